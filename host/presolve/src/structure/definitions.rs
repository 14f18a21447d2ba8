//! Variables that a rule defines: `bill == sum(x)`, or as FlatZinc has it, `3 x + 2 y - bill == 0`.

use tenon_math::Graph;
use tenon_model::{Expr, Model, Node, Relation, VarId};

use crate::usage::Usage;

/// An equation that gives a variable one value for all values of the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Definition {
    /// The equation, which must hold.
    pub equation: Expr,
    /// The expression that is the variable.
    pub name: Expr,
    /// Its factor in the [terms](Definition::terms), which is 1 or -1.
    pub factor: i64,
}

impl Definition {
    /// The equation as terms and a constant that add up to 0. The variable is one of the terms.
    pub fn terms(self, model: &Model) -> (Vec<(i64, Expr)>, i128) {
        difference(model, self.equation)
    }
}

/// The left side of a comparison less the right, with the sums that they are opened up.
fn difference(model: &Model, comparison: Expr) -> (Vec<(i64, Expr)>, i128) {
    let (mut terms, mut constant) = (Vec::new(), 0);
    let Node::Compare(_, left, right) = model.exprs[comparison] else { return (terms, constant) };
    for (sign, side) in [(1, left), (-1, right)] {
        match &model.exprs[side] {
            Node::Const(value) => constant += i128::from(sign * value),
            Node::Sum(parts, shift) => {
                terms.extend(parts.iter().map(|&(factor, part)| (sign * factor, part)));
                constant += i128::from(sign * shift);
            }
            _ => terms.push((sign, side)),
        }
    }
    (terms, constant)
}

/// The variables that an equation could define: those with a factor of ±1 that are alone with their sign. They
/// are totals of the others, where a variable of `x + y == 5` is only a share. Later variables come first.
pub(super) fn candidates(model: &Model, equation: Expr) -> Vec<(VarId, Definition)> {
    let terms = difference(model, equation).0;
    let alone = |sign: i64| {
        let mut same = terms.iter().filter(|term| term.0.signum() == sign);
        let (&(factor, name), None) = (same.next()?, same.next()) else { return None };
        let Node::Var(var) = model.exprs[name] else { return None };
        let is_once = terms.iter().filter(|term| term.1 == name).count() == 1;
        (factor == sign && is_once && terms.len() > 1).then_some((var, Definition { equation, name, factor }))
    };
    let mut found: Vec<_> = [1, -1].into_iter().filter_map(alone).collect();
    found.sort_unstable_by_key(|found| std::cmp::Reverse(found.0));
    found
}

/// The equations that must hold.
pub(super) fn equations<'a>(model: &'a Model, usage: &'a Usage) -> impl Iterator<Item = Expr> + 'a {
    let is_equation = |&expr: &Expr| matches!(model.exprs[expr], Node::Compare(Relation::Equal, ..));
    (0..model.exprs.nodes().len() as u32).map(Expr).filter(|&expr| usage.of(expr).holds).filter(is_equation)
}

/// The definition of each variable that has one. No variable depends on itself through them.
pub struct Definitions(Vec<Option<Definition>>);

impl Definitions {
    pub(crate) fn new(model: &Model, usage: &Usage) -> Self {
        let mut definitions = vec![None; model.vars.len()];
        for equation in equations(model, usage) {
            let open = candidates(model, equation).into_iter().find(|(var, _)| definitions[var.index()].is_none());
            open.into_iter().for_each(|(var, definition)| definitions[var.index()] = Some(definition));
        }
        let mut this = Self(definitions);
        if this.0.iter().any(Option::is_some) {
            this.drop_cycles(model);
        }
        this
    }

    fn drop_cycles(&mut self, model: &Model) {
        let inputs = |node: &Node| {
            let mut inputs = Vec::new();
            match node {
                Node::Var(var) if let Some(definition) = self.of(*var) => {
                    let others = definition.terms(model).0.into_iter().filter(|term| term.1 != definition.name);
                    inputs.extend(others.map(|term| term.1.index()));
                }
                _ => node.operands(&mut |operand| inputs.push(operand.index())),
            }
            inputs
        };
        let mut graph: Graph = model.exprs.nodes().iter().map(inputs).collect();
        for index in graph.cyclic_components().into_iter().flatten() {
            if let Node::Var(var) = model.exprs.nodes()[index] {
                self.0[var.index()] = None;
            }
        }
    }

    /// The definition of a variable.
    pub fn of(&self, var: VarId) -> Option<Definition> {
        self.0[var.index()]
    }
}
