//! Real numbers. Only variables, the objective and the arguments of plugins get a variable of the engine. Each
//! comparison is one constraint on its whole formula.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use tenon_constraints::real::{Column, Comparison, Formula, Step, System};
use tenon_plugin::{BoolVar, IntVar, Post, RealRange, RealVar};

use super::{Extractor, Posted};
use tenon_model::{Expr, Node, Real, Signs, cell};

/// The most steps of all formulas together. Each has its own copy of what it shares with others.
const MAX_STEPS: usize = 20_000_000;

/// How many earlier comparisons of one number a new one is tried against.
const MAX_RIVALS: usize = 16;

#[derive(Default)]
pub struct Reals {
    system: System,
    /// The formula of each number that is compared, with the guards of its comparisons.
    compared: FxHashMap<Expr, (Rc<Formula>, Vec<Claim>)>,
    steps: usize,
}

/// A guard, the signs that it allows, and whether it needs the number to be defined.
type Claim = (BoolVar, Signs, bool);

/// A formula under construction.
#[derive(Default)]
struct Draft {
    formula: Formula,
    steps: FxHashMap<Expr, usize>,
    columns: FxHashMap<Column, usize>,
}

impl Draft {
    fn push(&mut self, step: Step) -> usize {
        self.formula.steps.push(step);
        self.formula.steps.len() - 1
    }

    fn column(&mut self, column: Column) -> usize {
        *self.columns.entry(column).or_insert_with(|| {
            self.formula.columns.push(column);
            self.formula.columns.len() - 1
        })
    }

    /// `step`, which is undefined unless `defined` is true.
    fn only_if(&mut self, defined: BoolVar, step: Step) -> Step {
        if defined == BoolVar::TRUE {
            return step;
        }
        let item = self.push(step);
        Step::Choice(self.column(Column::Int(defined.as_int() - 1)), [item].into())
    }

    /// The formula so far times `sign`, minus `x`.
    fn minus(mut self, sign: f64, x: RealVar) -> Rc<Formula> {
        let (value, column) = (self.formula.steps.len() - 1, self.column(Column::Real(x)));
        let x = self.push(Step::Column(column));
        self.push(Step::Sum([(sign.into(), value), ((-1.0).into(), x)].into(), 0.0.into()));
        Rc::new(self.formula)
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// Makes the model's real variables the first columns, and leaves them to the search over boxes.
    pub(super) fn real_variables(&mut self) {
        for real in &self.model.reals {
            let x = self.mapping.vars[real.var.index()];
            self.engine.hide(x);
            self.reals.system.place(Column::Real(RealVar::from_cells(x)));
            self.mapping.real_vars.push(real.var);
        }
    }

    pub(super) fn finish_reals(&mut self) {
        if self.model.has_reals() {
            self.mapping.reals = Some(std::mem::take(&mut self.reals.system).finish(self.engine));
        }
    }

    /// While `guard` is true, whether a real number has one of `signs` is `positive`.
    pub(super) fn sign(&mut self, guard: BoolVar, signs: Signs, expr: Expr, positive: bool) -> Posted {
        if !self.reals.compared.contains_key(&expr) {
            let formula = Rc::new(self.draft(expr)?.formula);
            self.reals.compared.insert(expr, (formula, Vec::new()));
        }
        let (formula, claims) = self.reals.compared.get_mut(&expr).expect("it was just added");
        let comparison = Comparison::new(formula.clone(), signs, positive);
        // No rounding tells `x < 0.1` from `x >= 0.1` at the border, but logic does.
        for &(other, signs, is_defined) in claims.iter().take(MAX_RIVALS) {
            if (positive || is_defined) && !signs.overlap(comparison.signs) {
                self.engine.add_clause([!guard, !other].map(BoolVar::atom))?;
            }
        }
        claims.push((guard, comparison.signs, positive));
        self.reals.system.post(self.engine, guard, comparison);
        Ok(())
    }

    /// A variable over cells that is at least the objective, turned so that less is better.
    pub(super) fn real_cost(&mut self, expr: Expr, maximize: bool) -> Posted<IntVar> {
        let cost = self.new_real();
        let formula = self.draft(expr)?.minus(if maximize { -1.0 } else { 1.0 }, cost);
        self.reals.system.post(self.engine, BoolVar::TRUE, Comparison::of_cost(formula, cost));
        Ok(cost.cells())
    }

    /// A variable that equals a real number wherever `defined` holds, and that condition.
    pub(super) fn real_view(&mut self, expr: Expr, defined: Expr) -> Posted<(RealVar, BoolVar)> {
        if let Node::Real(real) = &self.model.exprs[expr]
            && let Real::Var(var) = **real
        {
            return Ok((RealVar::from_cells(self.mapping.vars[var.index()]), BoolVar::TRUE));
        }
        let (x, defined) = (self.new_real(), self.boolean(defined)?);
        let formula = self.draft(expr)?.minus(1.0, x);
        self.reals.system.post(self.engine, defined, Comparison::new(formula, Signs::ZERO, true));
        Ok((x, defined))
    }

    /// Lets the relaxation use a test of a sum against zero that always holds if `holds`, and else never.
    pub(super) fn note_sum(&mut self, sum: &tenon_constraints::linear::Sum, equal: bool, holds: bool) {
        match (equal, holds) {
            (true, false) => {}
            (false, false) => self.reals.system.note_sum(&sum.clone().negated().plus(1), Signs::AT_MOST),
            _ => self.reals.system.note_sum(sum, if equal { Signs::ZERO } else { Signs::AT_MOST }),
        }
    }

    pub(super) fn note_real_plugin(&mut self) {
        self.reals.system.has_plugins = true;
    }

    fn new_real(&mut self) -> RealVar {
        let cells = self.engine.new_var(-cell::LAST, cell::LAST);
        self.engine.hide(cells);
        RealVar::from_cells(cells)
    }

    /// The steps of a real number. Operands come before their uses in the model, so that order serves here too.
    fn draft(&mut self, root: Expr) -> Posted<Draft> {
        let (model, mut parts, mut pending) = (self.model, BTreeSet::new(), vec![root]);
        while let Some(expr) = pending.pop() {
            match &model.exprs[expr] {
                _ if !parts.insert(expr) => {}
                Node::Real(real) if let Real::Element(_, items) = &**real => pending.extend(items.iter()),
                Node::Real(real) if let Real::Cell(_) = **real => {}
                Node::Real(real) => real.operands(&mut |operand| pending.push(operand)),
                _ => {}
            }
        }
        self.reals.steps += parts.len();
        if self.reals.steps > MAX_STEPS {
            return self.refuse(format!(
                "the real expressions pass the limit of {MAX_STEPS} operations; give long shared ones a variable"
            ));
        }
        let mut draft = Draft::default();
        for expr in parts {
            let step = self.step(expr, &mut draft)?;
            let position = draft.push(step);
            draft.steps.insert(expr, position);
        }
        Ok(draft)
    }

    fn step(&mut self, expr: Expr, draft: &mut Draft) -> Posted<Step> {
        let real = match &self.model.exprs[expr] {
            Node::Real(real) => real,
            &Node::Const(value) => return Ok(Step::Sum([].into(), RealRange::whole(value, value))),
            _ => {
                let number = self.number(expr)?;
                let step = Step::Column(draft.column(Column::Int(number.value)));
                return Ok(draft.only_if(number.defined, step));
            }
        };
        let at = |operand: &Expr| draft.steps[operand];
        Ok(match &**real {
            Real::Var(var) => {
                Step::Column(draft.column(Column::Real(RealVar::from_cells(self.mapping.vars[var.index()]))))
            }
            &Real::Cell(cell) => {
                let number = self.number(cell)?;
                let step = Step::Column(draft.column(Column::Real(RealVar::from_cells(number.value))));
                draft.only_if(number.defined, step)
            }
            Real::Sum(terms, shift) => {
                Step::Sum(terms.iter().map(|term| (term.0.range, at(&term.1))).collect(), shift.range)
            }
            Real::Times(a, b) => Step::Times(at(a), at(b)),
            Real::Over(a, b) => Step::Over(at(a), at(b)),
            Real::Power(a, b) => Step::Power(at(a), at(b), !self.model.is_real(*b)),
            Real::Apply(function, a) => Step::Apply(*function, at(a)),
            Real::Extreme(is_max, items) => Step::Extreme(*is_max, items.iter().map(at).collect()),
            Real::Element(position, items) => {
                let (items, position) = (items.iter().map(at).collect(), self.number(*position)?);
                let step = Step::Choice(draft.column(Column::Int(position.value)), items);
                draft.only_if(position.defined, step)
            }
        })
    }
}
