//! The independent check of a solution against the model as written.
//!
//! It evaluates definitions on plain numbers and shares no code with extraction or the propagators.

mod global;
mod real;
mod schedule;

use std::fmt;

pub use real::apply;

use crate::{Arg, Call, Expr, Model, Node, Operator, Origin, Relation, Scheduling, Shape, Solution};

/// Decides the plugin constraints of a model, and evaluates its plugin functions.
pub trait Judge {
    /// Whether `call` holds. All of its arguments are defined.
    fn holds(&mut self, call: &Call, values: &Evaluation) -> bool;

    /// For a local search: 0 if `call` holds, and else how far it is from that.
    fn violation(&mut self, call: &Call, values: &Evaluation) -> i64 {
        (!self.holds(call, values)).into()
    }

    /// The value of a function, or `None` if this judge cannot tell. All of its arguments are defined.
    fn value(&mut self, _call: &Call, _values: &Evaluation) -> Option<i64> {
        None
    }
}

impl<F: FnMut(&Call, &Evaluation) -> bool> Judge for F {
    fn holds(&mut self, call: &Call, values: &Evaluation) -> bool {
        self(call, values)
    }
}

/// Why an assignment is no solution.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Violation {
    /// The variable has a value that its declaration does not allow. `None` for one that is not declared.
    Domain(Option<Origin>),
    /// The constraint does not hold.
    Rule(Origin),
    /// The objective is undefined.
    Objective(Origin),
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Domain(Some(origin)) => write!(f, "the variable {} is outside its domain", origin.with_place()),
            Self::Domain(None) => f.write_str("an auxiliary variable is outside its domain"),
            Self::Rule(origin) => write!(f, "the constraint {} does not hold", origin.with_place()),
            Self::Objective(origin) => write!(f, "the objective {} is undefined", origin.with_place()),
        }
    }
}

/// Checks a solution, which has a value for every variable. Returns the value of each objective's
/// expression, or all that is wrong.
pub fn check(model: &Model, solution: &Solution, judge: &mut impl Judge) -> Result<Vec<i64>, Vec<Violation>> {
    let mut violations = domain_violations(model, solution);
    if !violations.is_empty() {
        return Err(violations);
    }
    let values = Evaluation::new(model, solution, judge);
    let broken = model.rules.iter().filter(|rule| !values.holds(rule.condition));
    violations.extend(broken.map(|rule| Violation::Rule(rule.origin.clone())));
    let mut objectives = Vec::new();
    for objective in &model.objectives {
        match values.number(objective.expr) {
            Some(value) => objectives.push(value),
            None => violations.push(Violation::Objective(objective.origin.clone())),
        }
    }
    if violations.is_empty() { Ok(objectives) } else { Err(violations) }
}

fn domain_violations(model: &Model, solution: &Solution) -> Vec<Violation> {
    let var_fits = |index: usize| model.vars[index].contains(solution.values[index]);
    let interval_fits = |index: usize| schedule::interval_fits(&model.intervals[index], solution.intervals[index]);
    let sequence_fits =
        |index: usize| schedule::is_order(&model.sequences[index], &solution.sequences[index], solution);
    let fits = |shape| match shape {
        Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) | Shape::Real(var) => var_fits(var.index()),
        Shape::Interval(interval) => interval_fits(interval.index()),
        Shape::Sequence(sequence) => sequence_fits(sequence.index()),
        Shape::Set(set) => model.sets[set.index()].vars().all(|var| var_fits(var.index())),
    };
    if (0..model.vars.len()).all(var_fits)
        && (0..model.intervals.len()).all(interval_fits)
        && (0..model.sequences.len()).all(sequence_fits)
    {
        return Vec::new();
    }
    let misfits = model.declared.iter().filter(|declared| !fits(declared.shape));
    let violations: Vec<_> = misfits.map(|declared| Violation::Domain(Some(declared.origin.clone()))).collect();
    if violations.is_empty() { vec![Violation::Domain(None)] } else { violations }
}

/// The value of every expression of a model under one assignment.
pub struct Evaluation<'a> {
    /// The model.
    pub model: &'a Model,
    /// The assignment.
    pub solution: &'a Solution,
    /// A real number is kept as its bits.
    values: Vec<i128>,
    /// By sequence.
    members: Vec<schedule::Members>,
    /// The expression that is being evaluated, if that is not the one after the last of `values`.
    current: Option<Expr>,
}

/// Stands for a value that is undefined. So is a result beyond 127 bits, which extraction has refused beforehand.
pub const UNDEFINED: i128 = i128::MIN;

impl<'a> Evaluation<'a> {
    /// Evaluates every node. The assignment respects the declarations.
    pub fn new(model: &'a Model, solution: &'a Solution, judge: &mut impl Judge) -> Self {
        let orders = model.sequences.iter().zip(&solution.sequences);
        let members = orders.map(|(sequence, order)| schedule::members(sequence, order)).collect();
        let values = Vec::with_capacity(model.exprs.nodes().len());
        let mut this = Self { model, solution, members, values, current: None };
        for node in model.exprs.nodes() {
            let value = this.node(node, judge);
            this.values.push(value);
        }
        this
    }

    fn node(&self, node: &Node, judge: &mut (impl Judge + ?Sized)) -> i128 {
        match node {
            Node::Call(call) => (call.args.iter().all(|a| self.defined(a)) && judge.holds(call, self)).into(),
            Node::Apply(call) if call.args.iter().all(|a| self.defined(a)) => {
                judge.value(call, self).map_or(UNDEFINED, i128::from)
            }
            _ => evaluate(node, &|expr| self.value(expr), Some(self)).unwrap_or(UNDEFINED),
        }
    }

    /// The value of an integer or a condition, if it is defined.
    pub fn value(&self, expr: Expr) -> Option<i128> {
        Some(self.values[expr.index()]).filter(|&value| value != UNDEFINED)
    }

    /// The value of a number, if it is defined and fits in 64 bits. That of a real number is its cell.
    pub fn number(&self, expr: Expr) -> Option<i64> {
        if self.model.is_real(expr) {
            return self.real(expr).filter(|value| value.is_finite()).map(crate::cell::of);
        }
        self.value(expr).and_then(|value| value.try_into().ok())
    }

    /// The expression that a [`Judge`] is being asked about.
    pub fn current(&self) -> Expr {
        self.current.unwrap_or(Expr(self.values.len() as u32))
    }

    /// Whether a condition holds.
    pub fn holds(&self, expr: Expr) -> bool {
        self.value(expr) == Some(1)
    }

    fn defined(&self, arg: &Arg) -> bool {
        let mut defined = true;
        arg.operands(&mut |expr| defined &= self.number(expr).is_some());
        defined
    }
}

/// The value of one expression, for a search that keeps `values` itself, with one for each expression. Only those of
/// the operands are read.
pub fn evaluate_again(
    model: &Model,
    solution: &Solution,
    values: &mut Vec<i128>,
    expr: Expr,
    judge: &mut dyn Judge,
) -> i128 {
    let sequence = match &model.exprs[expr] {
        Node::Neighbour(neighbour) => Some(neighbour.sequence),
        Node::Scheduling(constraint) => match **constraint {
            Scheduling::Ordered { sequence, .. }
            | Scheduling::First(sequence, _)
            | Scheduling::Last(sequence, _)
            | Scheduling::Before(sequence, ..)
            | Scheduling::Previous(sequence, ..) => Some(sequence),
            _ => None,
        },
        _ => None,
    };
    let mut members = Vec::new();
    if let Some(index) = sequence.map(|sequence| sequence.index()) {
        members.resize_with(index, Default::default);
        members.push(schedule::members(&model.sequences[index], &solution.sequences[index]));
    }
    let evaluation = Evaluation { model, solution, members, values: std::mem::take(values), current: Some(expr) };
    let value = evaluation.node(&model.exprs[expr], judge);
    *values = evaluation.values;
    value
}

/// The value of one node from those of its operands. Variables and intervals need `context`.
fn evaluate(node: &Node, value: &impl Fn(Expr) -> Option<i128>, context: Option<&Evaluation>) -> Option<i128> {
    let all = |items: &[Expr]| items.iter().map(|&item| value(item)).collect::<Option<Vec<_>>>();
    let holds = |expr: &Expr| value(*expr) == Some(1);
    let condition = match node {
        Node::Const(constant) => return Some((*constant).into()),
        Node::Var(var) => return Some(context?.solution.values[var.index()].into()),
        Node::Undefined | Node::Call(_) | Node::Apply(_) => return None,
        Node::Sum(terms, constant) => {
            let add =
                |sum: i128, &(factor, term): &(i64, Expr)| sum.checked_add(value(term)?.checked_mul(factor.into())?);
            return terms.iter().try_fold((*constant).into(), add);
        }
        Node::Binary(operator, a, b) => return operate(*operator, value(*a)?, value(*b)?),
        Node::Abs(a) => return value(*a)?.checked_abs(),
        Node::Min(items) => return all(items)?.into_iter().min(),
        Node::Max(items) => return all(items)?.into_iter().max(),
        Node::Element(index, items) => return value(*items.get(usize::try_from(value(*index)?).ok()?)?),
        Node::Lookup(lookup) => {
            let key = all(&lookup.key)?;
            let row =
                lookup.keys.iter().position(|row| row.iter().map(|&cell| i128::from(cell)).eq(key.iter().copied()));
            return value(lookup.values[row?]);
        }
        Node::If(condition, then, otherwise) => return value(*if holds(condition) { then } else { otherwise }),
        Node::NumberOf(wanted, items) => {
            let wanted = value(*wanted)?;
            return Some(all(items)?.into_iter().filter(|&item| item == wanted).count() as i128);
        }
        Node::NValues(items) => {
            return Some(all(items)?.into_iter().collect::<std::collections::BTreeSet<_>>().len() as i128);
        }
        Node::Measure(measure, interval, absent) => {
            return match context?.solution.intervals[interval.index()] {
                Some(placement) => Some(schedule::measure(*measure, placement).into()),
                None => value(*absent),
            };
        }
        Node::Neighbour(neighbour) => return Some(schedule::neighbour(neighbour, context?).into()),
        Node::Real(real) => return context?.compute(real).map(|value| value.to_bits().into()),
        Node::Sign(signs, a) => context?.has_sign(*signs, *a),
        Node::Compare(relation, a, b) => value(*a).zip(value(*b)).is_some_and(|(a, b)| match relation {
            Relation::Equal => a == b,
            Relation::NotEqual => a != b,
            Relation::LessEqual => a <= b,
            Relation::Less => a < b,
        }),
        Node::In(a, set) => value(*a).and_then(|a| a.try_into().ok()).is_some_and(|a| set.contains(a)),
        Node::Not(a) => !holds(a),
        Node::And(items) => items.iter().all(holds),
        Node::Or(items) => items.iter().any(holds),
        Node::Present(interval) => context?.solution.intervals[interval.index()].is_some(),
        Node::Global(constraint) => global::holds(constraint, &all) == Some(true),
        Node::Scheduling(constraint) => schedule::holds(constraint, context?) == Some(true),
    };
    Some(condition.into())
}

/// The value of a node whose operands have the given values, for folding constants. It must not be a
/// variable, speak of intervals or call a plugin. `None` is undefined, or beyond 128 bits.
pub fn fold(node: &Node, value: &impl Fn(Expr) -> Option<i128>) -> Option<i128> {
    evaluate(node, value, None)
}

fn operate(operator: Operator, a: i128, b: i128) -> Option<i128> {
    match operator {
        Operator::Times => a.checked_mul(b),
        Operator::Div => a.checked_div(b),
        Operator::Mod => a.checked_rem(b),
        Operator::Power if b < 0 => None,
        // Only the parity of a huge exponent matters to the bases that it leaves in range.
        Operator::Power => a.checked_pow(if b > 128 { 128 + (b % 2) as u32 } else { b as u32 }),
    }
}
