//! Finding what costs in a solution.

use fastrand::Rng;
use tenon_model::{Expr, Node};
use tenon_presolve::Presolved;
use tenon_presolve::fragment::Values;

/// How many terms are drawn, of which the dearest is taken.
const TOURNAMENT: usize = 8;

/// A term of the objective, drawn with a liking for those that are far from the best that they could be.
pub fn costly_term(presolved: &Presolved, stage: usize, values: &Values, rng: &mut Rng) -> Option<Expr> {
    let (model, terms) = (presolved.model(), &presolved.objective(stage).terms);
    let regret = |&&(factor, term): &&(i64, Expr)| {
        // Most other terms are conditions, or penalties that can be 0.
        let (low, high) =
            if let Node::Var(var) = model.exprs[term] { model.vars[var.index()].bounds()? } else { (0, 1) };
        Some(i128::from(factor) * (i128::from(values.get(term)?) - i128::from(if factor > 0 { low } else { high })))
    };
    let mut term = (0..TOURNAMENT).filter_map(|_| rng.choice(terms)).max_by_key(regret)?.1;
    // Of a maximum, it is one that attains it.
    loop {
        let definition = if let Node::Var(var) = model.exprs[term] { presolved.definitions().of(var) } else { None };
        let named = definition.and_then(|it| match it.terms(model).0[..] {
            [(_, a), (_, b)] => Some(if a == it.name { b } else { a }),
            _ => None,
        });
        let attaining = |items: &[Expr]| {
            items.iter().copied().filter(|&item| values.get(item) == values.get(term)).collect::<Vec<_>>()
        };
        let inner = match &model.exprs[term] {
            Node::Max(items) | Node::Min(items) => rng.choice(attaining(items)),
            _ => named,
        };
        match inner.filter(|&inner| !matches!(model.exprs[inner], Node::Const(_))) {
            Some(inner) => term = inner,
            None => return Some(term),
        }
    }
}
