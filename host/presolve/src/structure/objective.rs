//! The shape of an objective: the sum that it is, behind any chain of definitions.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use tenon_model::{Expr, LIMIT, Model, Node, VarId};

use super::definitions::{Definition, candidates, equations};
use crate::usage::Usage;

/// How many definitions are followed one behind the other. Each round takes time linear in the sum.
const MAX_ROUNDS: usize = 64;

/// A weighted sum of distinct expressions, plus a constant. No factor is 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Linear {
    /// The terms, in the order of their expressions.
    pub terms: Vec<(i64, Expr)>,
    /// The constant.
    pub constant: i64,
}

impl Linear {
    /// If the sum rises with one term alone, as `2 * makespan + 1` does, that term's value where the sum is `total`.
    pub fn sole_term_at(&self, total: i64) -> Option<i64> {
        let [(factor @ 1.., _)] = self.terms[..] else { return None };
        Some(total.checked_sub(self.constant)? / factor)
    }
}

pub fn objectives(model: &Model, usage: &Usage) -> Vec<Linear> {
    let totals = if model.objectives.is_empty() { FxHashMap::default() } else { totals(model, usage) };
    let shape = |objective: &tenon_model::Objective| {
        let whole = Linear { terms: vec![(if objective.maximize { -1 } else { 1 }, objective.expr)], constant: 0 };
        expand(model, &whole, totals.clone()).unwrap_or(whole)
    };
    model.objectives.iter().map(shape).collect()
}

/// The variables that just one equation could define. One that is a total in several, as a stock is in the
/// balances of two weeks, says more by its own bounds than any of those sums would.
fn totals(model: &Model, usage: &Usage) -> FxHashMap<VarId, Option<Definition>> {
    let mut totals = FxHashMap::default();
    for (var, definition) in equations(model, usage).flat_map(|equation| candidates(model, equation)) {
        let (terms, _) = definition.terms(model);
        let is_linear = |term: &(i64, Expr)| matches!(model.exprs[term.1], Node::Var(_) | Node::Sum(..));
        // A name for a maximum or a condition is a better term than that expression, which is the same variable.
        if terms.len() > 2 || terms.iter().all(is_linear) {
            totals.entry(var).or_insert_with(Vec::new).push((terms.len(), definition));
        }
    }
    // Of `cost == total` and `total == sum(x)`, the sum is the one that defines `total`.
    let choose = |(var, mut found): (VarId, Vec<(usize, Definition)>)| {
        if found.len() > 1 {
            found.retain(|definition| definition.0 > 2);
        }
        (var, (found.len() == 1).then(|| found[0].1))
    };
    totals.into_iter().map(choose).collect()
}

/// Opens up sums and totals. `None` if a number passes the limit.
fn expand(model: &Model, whole: &Linear, mut totals: FxHashMap<VarId, Option<Definition>>) -> Option<Linear> {
    let mut pending: BTreeMap<Expr, i64> = whole.terms.iter().map(|&(factor, expr)| (expr, factor)).collect();
    let (mut constant, mut used) = (0, rustc_hash::FxHashSet::default());
    let fit = |value: i128| i64::try_from(value).ok().filter(|value| value.abs() <= LIMIT);
    let add = |to: &mut i64, factor: i64, value: i128| {
        *to = fit(value.checked_mul(factor.into())?.checked_add((*to).into())?)?;
        Some(())
    };
    for round in 0.. {
        // Operands come before their users, so going backwards opens each sum once.
        let mut leaves = Vec::new();
        while let Some((expr, factor)) = pending.pop_last() {
            match &model.exprs[expr] {
                _ if factor == 0 => {}
                Node::Const(value) => add(&mut constant, factor, (*value).into())?,
                Node::Sum(terms, shift) => {
                    add(&mut constant, factor, (*shift).into())?;
                    for &(inner, term) in terms {
                        add(pending.entry(term).or_default(), factor, inner.into())?;
                    }
                }
                _ => leaves.push((factor, expr)),
            }
        }
        let before = used.len();
        for &(factor, expr) in &leaves {
            let definition = match model.exprs[expr] {
                Node::Var(var) if round < MAX_ROUNDS => totals.remove(&var).flatten(),
                _ => None,
            };
            add(pending.entry(expr).or_default(), factor, 1)?;
            // The equation's terms add up to 0, so a multiple of them cancels the variable and keeps the value.
            if let Some(definition) = definition.filter(|definition| used.insert(definition.equation)) {
                let ((terms, shift), multiple) = (definition.terms(model), -factor * definition.factor);
                add(&mut constant, multiple, shift)?;
                for (inner, term) in terms {
                    add(pending.entry(term).or_default(), multiple, inner.into())?;
                }
            }
        }
        if used.len() == before {
            break;
        }
    }
    Some(Linear { terms: pending.into_iter().map(|(expr, factor)| (factor, expr)).collect(), constant })
}
