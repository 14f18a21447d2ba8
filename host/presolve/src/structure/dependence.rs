//! Splits the variables into decisions and those that follow from them, without a cycle.
//!
//! This is the view of a method that assigns decisions and computes the rest. It may lose solutions: a Boolean that
//! only implies a condition is taken to equal it. An assignment that meets `conditions`, and leaves each defined
//! variable within its domain, is a solution.

use tenon_model::{Expr, Global, Model, Node, Relation, Shape, VarId};

/// Terms with their coefficients, plus a constant.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Terms {
    /// The terms.
    pub terms: Vec<(i64, Expr)>,
    /// The constant.
    pub constant: i64,
}

/// What a variable follows from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Follows {
    /// It is a sum, which may have a single term.
    Sum(Terms),
    /// It is a load of a `pack`, a count of a `distribute` or in the second list of an `inverse`. Or it is a predecessor:
    /// the subscript at which the successors of a circuit have a constant value.
    Output {
        /// The global constraint or the subscripted list. Its condition stays among the conditions.
        global: Expr,
        /// The position in its list, or the constant value.
        position: usize,
        /// What the list adds to the variable.
        shift: i64,
    },
}

/// The decisions of a model, and what is left to satisfy.
#[derive(Clone, Debug, Default)]
pub struct Dependence {
    /// Each condition with the truth value that it must have. None is a conjunction or a definition.
    pub conditions: Vec<(Expr, bool)>,
    /// For each variable, what it follows from; `None` for a decision.
    pub follows: Vec<Option<Follows>>,
    /// Every expression, after its operands and, if it is a variable, after what it follows from.
    pub order: Vec<Expr>,
}

/// The variable and the shift, if `expr` is a variable plus a constant.
pub fn shifted_variable(model: &Model, expr: Expr) -> Option<(VarId, i64)> {
    match &model.exprs[expr] {
        Node::Var(var) => Some((*var, 0)),
        Node::Sum(terms, shift) => match terms[..] {
            [(1, term)] => variable(model, term).map(|var| (var, *shift)),
            _ => None,
        },
        _ => None,
    }
}

fn variable(model: &Model, expr: Expr) -> Option<VarId> {
    if let Node::Var(var) = model.exprs[expr] { Some(var) } else { None }
}

fn width(model: &Model, var: VarId) -> u64 {
    model.vars[var.index()].bounds().map_or(0, |(low, high)| high.abs_diff(low))
}

/// The inputs and the outputs of a global constraint that is a function.
fn as_function(node: &Node) -> Option<(&[Expr], &[Expr])> {
    let Node::Global(global) = node else { return None };
    match &**global {
        Global::Pack { bin_of: xs, loads: ys, .. }
        | Global::Distribute { xs, counts: ys, .. }
        | Global::Inverse { xs, ys } => Some((xs, ys)),
        _ => None,
    }
}

/// Multiplies out nested sums, and the definitions in `follows`. A term whose factors cancel stays unless it is a
/// variable, since it may be undefined. `None` on overflow, or after about `fuel` sums: those that share sums could take
/// exponential time.
fn expand(model: &Model, follows: &[Option<Follows>], roots: &[(i64, Expr)], mut fuel: usize) -> Option<Terms> {
    let (mut open, mut sum) = (roots.to_vec(), Terms::default());
    while let Some((factor, expr)) = open.pop() {
        let (terms, constant) = match &model.exprs[expr] {
            Node::Const(value) => (&[][..], *value),
            Node::Sum(terms, constant) => (&terms[..], *constant),
            Node::Var(var) => match (follows.get(var.index()), model.vars[var.index()].bounds()) {
                (Some(Some(Follows::Sum(sum))), _) => (&sum.terms[..], sum.constant),
                (_, Some((low, high))) if low == high => (&[][..], low),
                _ => {
                    sum.terms.push((factor, expr));
                    continue;
                }
            },
            _ => {
                sum.terms.push((factor, expr));
                continue;
            }
        };
        fuel = fuel.checked_sub(terms.len().min(2))?;
        sum.constant = sum.constant.checked_add(factor.checked_mul(constant)?)?;
        for &(inner, term) in terms {
            open.push((factor.checked_mul(inner)?, term));
        }
    }
    sum.terms.sort_unstable_by_key(|term| term.1);
    let mut merged = Vec::with_capacity(sum.terms.len());
    for same in sum.terms.chunk_by(|a, b| a.1 == b.1) {
        let factor = same.iter().try_fold(0_i64, |total, term| total.checked_add(term.0))?;
        if factor != 0 || variable(model, same[0].1).is_none() {
            merged.push((factor, same[0].1));
        }
    }
    let fits = merged.iter().all(|term| term.0 != i64::MIN) && sum.constant != i64::MIN;
    fits.then_some(Terms { terms: merged, constant: sum.constant })
}

impl Dependence {
    /// Finds the definitions among the rules of `model`.
    pub fn of(model: &Model) -> Self {
        let conditions = conjuncts(model);
        let mut finder = Finder {
            model,
            follows: vec![None; model.vars.len()],
            sources: vec![None; model.vars.len()],
            is_pinned: vec![false; model.vars.len()],
            groups: vec![usize::MAX; model.vars.len()],
            visits: vec![Visit::New; model.exprs.nodes().len()],
            order: Vec::with_capacity(model.exprs.nodes().len()),
        };
        finder.note_groups(&conditions);
        let equations = finder.functions(&conditions);
        finder.implications(&conditions);
        finder.outputs(&conditions);
        // A cycle is cut at the variable where the walk entered it, and an equation is the best place for that.
        let solved = finder.equations(equations);
        for expr in solved.into_iter().chain((0..model.exprs.nodes().len() as u32).map(Expr)) {
            finder.visit(expr);
        }
        let mut is_used = vec![false; conditions.len()];
        finder.sources.iter().flatten().for_each(|&source| is_used[source] = true);
        let conditions = conditions.into_iter().zip(is_used).filter(|pair| !pair.1).map(|pair| pair.0).collect();
        Self { conditions, follows: finder.follows, order: finder.order }
    }

    /// A weighted sum of expressions as a sum of decisions and non-linear terms. `None` if it overflows.
    pub fn expand(&self, model: &Model, terms: &[(i64, Expr)]) -> Option<Terms> {
        expand(model, &self.follows, terms, 2 * model.exprs.nodes().len())
    }

    /// The same, but `None` if it is built of many sums, such as a stock balance over many periods.
    pub fn expand_shallow(&self, model: &Model, terms: &[(i64, Expr)]) -> Option<Terms> {
        expand(model, &self.follows, terms, 256)
    }

    /// The expression that `expr` is another name for.
    pub fn resolve(&self, model: &Model, mut expr: Expr) -> Expr {
        while let Some(var) = variable(model, expr)
            && let Some(Follows::Sum(Terms { terms, constant: 0 })) = &self.follows[var.index()]
            && let [(1, other)] = terms[..]
        {
            expr = other;
        }
        expr
    }

    /// Calls `visit` on the operands of `expr`, or on what it follows from.
    pub fn inputs(&self, model: &Model, expr: Expr, visit: &mut impl FnMut(Expr)) {
        inputs(model, &self.follows, expr, visit);
    }
}

fn inputs(model: &Model, follows: &[Option<Follows>], expr: Expr, visit: &mut impl FnMut(Expr)) {
    match variable(model, expr).and_then(|var| follows[var.index()].as_ref()) {
        Some(Follows::Sum(sum)) => sum.terms.iter().for_each(|term| visit(term.1)),
        Some(Follows::Output { global, .. }) => {
            let node = &model.exprs[*global];
            let items = if let Node::Element(_, items) = node { Some(&items[..]) } else { None };
            items.or(as_function(node).map(|lists| lists.0)).into_iter().flatten().copied().for_each(visit);
        }
        None => model.exprs[expr].operands(visit),
    }
}

fn conjuncts(model: &Model) -> Vec<(Expr, bool)> {
    let mut open: Vec<_> = model.rules.iter().rev().map(|rule| (rule.condition, true)).collect();
    let (mut seen, mut found) = (vec![[false; 2]; model.exprs.nodes().len()], Vec::new());
    while let Some((expr, truth)) = open.pop() {
        if std::mem::replace(&mut seen[expr.index()][usize::from(truth)], true) {
            continue;
        }
        match (&model.exprs[expr], truth) {
            (Node::Not(inner), _) => open.push((*inner, !truth)),
            (Node::And(items), true) | (Node::Or(items), false) => {
                open.extend(items.iter().rev().map(|&item| (item, truth)));
            }
            _ => found.push((expr, truth)),
        }
    }
    found
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    New,
    Open,
    Done,
}

struct Finder<'a> {
    model: &'a Model,
    follows: Vec<Option<Follows>>,
    /// The condition that each definition replaces.
    sources: Vec<Option<usize>>,
    /// The successors in the longest circuit stay decisions.
    is_pinned: Vec<bool>,
    /// The first `all_different` that each variable is in.
    groups: Vec<usize>,
    visits: Vec<Visit>,
    order: Vec<Expr>,
}

impl Finder<'_> {
    fn is_free(&self, var: VarId) -> bool {
        self.follows[var.index()].is_none() && !self.is_pinned[var.index()] && width(self.model, var) > 0
    }

    fn define(&mut self, var: VarId, terms: Vec<(i64, Expr)>, constant: i64, source: usize) {
        self.follows[var.index()] = Some(Follows::Sum(Terms { terms, constant }));
        self.sources[var.index()] = Some(source);
    }

    fn note_groups(&mut self, conditions: &[(Expr, bool)]) {
        let (model, mut successors) = (self.model, &[][..]);
        for (index, &(expr, truth)) in conditions.iter().enumerate() {
            let (Node::Global(global), true) = (&model.exprs[expr], truth) else { continue };
            match &**global {
                Global::AllDifferent { xs, .. } => {
                    for var in xs.iter().filter_map(|&x| variable(model, x)) {
                        self.groups[var.index()] = self.groups[var.index()].min(index);
                    }
                }
                Global::Circuit { next } | Global::Subcircuit { next } | Global::PathLength { next, .. }
                    if next.len() > successors.len() =>
                {
                    successors = next;
                }
                _ => {}
            }
        }
        let vars = successors.iter().filter_map(|&x| shifted_variable(model, x));
        vars.for_each(|(var, _)| self.is_pinned[var.index()] = true);
    }

    /// Defines `x` by each `x == f(..)` where `f` is not linear. Returns the other equations.
    fn functions(&mut self, conditions: &[(Expr, bool)]) -> Vec<(usize, Terms)> {
        let (model, mut equations) = (self.model, Vec::new());
        for (index, &(expr, truth)) in conditions.iter().enumerate() {
            let (&Node::Compare(Relation::Equal, a, b), true) = (&model.exprs[expr], truth) else { continue };
            if self.predecessor(a, b).or_else(|| self.predecessor(b, a)).is_some() {
                continue;
            }
            let is_function = |expr| !matches!(model.exprs[expr], Node::Var(_) | Node::Const(_) | Node::Sum(..));
            let defined = [(a, b), (b, a)].into_iter().find_map(|(result, value)| {
                variable(model, result).filter(|&var| self.is_free(var) && is_function(value)).zip(Some(value))
            });
            match defined {
                Some((var, value)) => self.define(var, vec![(1, value)], 0, index),
                None => equations.extend(
                    expand(model, &[], &[(1, a), (-1, b)], 2 * model.exprs.nodes().len()).map(|sum| (index, sum)),
                ),
            }
        }
        equations
    }

    /// Defines `before` by `next[before] == node`.
    fn predecessor(&mut self, global: Expr, node: Expr) -> Option<()> {
        let model = self.model;
        let (Node::Element(index, items), &Node::Const(node)) = (&model.exprs[global], &model.exprs[node]) else {
            return None;
        };
        let is_successor = |&item: &Expr| match variable(model, item) {
            Some(var) => self.is_pinned[var.index()],
            None => matches!(model.exprs[item], Node::Const(_)),
        };
        let (var, shift) = shifted_variable(model, *index).filter(|it| self.is_free(it.0))?;
        let position = usize::try_from(node).ok().filter(|&node| node <= items.len())?;
        let is_circuit = items.iter().all(is_successor) && items.iter().any(|&item| variable(model, item).is_some());
        is_circuit.then(|| self.follows[var.index()] = Some(Follows::Output { global, position, shift }))
    }

    /// Defines each Boolean that FlatZinc has introduced for a half reification.
    fn implications(&mut self, conditions: &[(Expr, bool)]) {
        let model = self.model;
        let mut is_declared = vec![false; model.vars.len()];
        for declared in &model.declared {
            if let Shape::Bool(var) | Shape::Int(var) = declared.shape {
                is_declared[var.index()] = true;
            }
        }
        let mut found = Vec::new();
        for (index, &(expr, truth)) in conditions.iter().enumerate() {
            if let (Node::Or(items), true) = (&model.exprs[expr], truth)
                && let [premise, conclusion] = items[..]
                && let Node::Not(control) = model.exprs[premise]
                && let Some(var) = variable(model, control).filter(|var| !is_declared[var.index()])
                && !matches!(model.exprs[conclusion], Node::Var(_) | Node::Not(_) | Node::Const(_))
            {
                found.push((var, conclusion, index));
            }
        }
        found.sort_unstable();
        for same in found.chunk_by(|a, b| a.0 == b.0) {
            if let [(var, conclusion, index)] = *same
                && self.is_free(var)
            {
                self.define(var, vec![(1, conclusion)], 0, index);
            }
        }
    }

    fn outputs(&mut self, conditions: &[(Expr, bool)]) {
        for &(global, _) in conditions.iter().filter(|condition| condition.1) {
            let Some((_, outputs)) = as_function(&self.model.exprs[global]) else { continue };
            for (position, &output) in outputs.iter().enumerate() {
                if let Some((var, shift)) = shifted_variable(self.model, output).filter(|it| self.is_free(it.0)) {
                    self.follows[var.index()] = Some(Follows::Output { global, position, shift });
                }
            }
        }
    }

    /// Solves equations for a variable with a factor of 1 or -1. Returns those variables.
    fn equations(&mut self, mut equations: Vec<(usize, Terms)>) -> Vec<Expr> {
        let (model, mut solved) = (self.model, Vec::new());
        let mut uses = vec![0_u32; model.vars.len()];
        let vars = |sum: &Terms| sum.terms.iter().filter_map(|term| variable(model, term.1)).collect::<Vec<_>>();
        equations.iter().flat_map(|equation| vars(&equation.1)).for_each(|var| uses[var.index()] += 1);
        equations.sort_by_key(|equation| equation.1.terms.len() > 2);
        for (index, sum) in equations {
            let mut groups: Vec<_> = vars(&sum).into_iter().map(|var| self.groups[var.index()]).collect();
            groups.sort_unstable();
            let positive = sum.terms.iter().filter(|term| term.0 > 0).count();
            let is_candidate = |factor: i64, var: VarId| {
                let group = self.groups[var.index()];
                let is_permuted =
                    group != usize::MAX && groups.get(groups.partition_point(|&g| g < group) + 1) == Some(&group);
                let alike = if factor > 0 { positive } else { sum.terms.len() - positive };
                let is_counted = width(model, var) == 1 && sum.terms.len() > 2 && alike > 1;
                factor.abs() == 1 && self.is_free(var) && !is_permuted && !is_counted
            };
            let candidates = sum.terms.iter().filter_map(|&(factor, expr)| {
                variable(model, expr).filter(|&var| is_candidate(factor, var)).map(|var| (factor, expr, var))
            });
            // A result has room for what it sums, and is in few other equations.
            let widest = candidates.clone().map(|it| width(model, it.2)).max().unwrap_or(0);
            let chosen = candidates
                .filter(|it| width(model, it.2) > widest / 2)
                .max_by_key(|it| (std::cmp::Reverse(uses[it.2.index()]), width(model, it.2), it.2));
            if let Some((sign, result, var)) = chosen.filter(|_| sum.terms.len() > 1) {
                let others = sum.terms.iter().filter(|term| term.1 != result);
                self.define(var, others.map(|term| (-sign * term.0, term.1)).collect(), -sign * sum.constant, index);
                solved.push(result);
            }
        }
        solved
    }

    /// Puts `expr` in order, and makes a variable on each cycle a decision. False if the last variable on the way here
    /// has to become one.
    fn visit(&mut self, expr: Expr) -> bool {
        let var = variable(self.model, expr);
        let is_acyclic = match self.visits[expr.index()] {
            Visit::Done => return true,
            Visit::Open if var.is_none() => return false,
            Visit::Open => false,
            Visit::New => {
                self.visits[expr.index()] = Visit::Open;
                let mut open = Vec::new();
                inputs(self.model, &self.follows, expr, &mut |input| {
                    open.extend((self.visits[input.index()] != Visit::Done).then_some(input));
                });
                open.is_empty() || stacker::maybe_grow(1 << 16, 1 << 22, || open.iter().all(|&input| self.visit(input)))
            }
        };
        match var {
            Some(var) if !is_acyclic => (self.follows[var.index()], self.sources[var.index()]) = (None, None),
            None if !is_acyclic => {
                self.visits[expr.index()] = Visit::New;
                return false;
            }
            _ => {}
        }
        if std::mem::replace(&mut self.visits[expr.index()], Visit::Done) != Visit::Done {
            self.order.push(expr);
        }
        true
    }
}
