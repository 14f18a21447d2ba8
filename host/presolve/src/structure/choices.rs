//! Groups of Boolean decisions of which at most one, or exactly one, is true.

use tenon_model::{Model, Node, Relation, VarId};

use super::dependence::Dependence;

/// One group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    /// The Booleans.
    pub options: Vec<VarId>,
    /// Whether one has to be true.
    pub is_exact: bool,
    /// The position in [`Dependence::conditions`] of the condition that says just this.
    pub condition: usize,
}

/// Groups that share no variable. Exact and long ones are preferred.
pub fn disjoint_choices(model: &Model, dependence: &Dependence) -> Vec<Choice> {
    let mut choices: Vec<_> = (0..dependence.conditions.len()).filter_map(|at| choice(model, dependence, at)).collect();
    choices.sort_by_key(|choice| (!choice.is_exact, std::cmp::Reverse(choice.options.len())));
    let mut is_taken = vec![false; model.vars.len()];
    choices.retain(|choice| {
        let is_new = choice.options.iter().all(|var| !is_taken[var.index()]);
        choice.options.iter().for_each(|var| is_taken[var.index()] |= is_new);
        is_new
    });
    choices
}

fn choice(model: &Model, dependence: &Dependence, condition: usize) -> Option<Choice> {
    let (expr, truth) = dependence.conditions[condition];
    let (&Node::Compare(relation, a, b), true) = (&model.exprs[expr], truth) else { return None };
    let is_constant = |expr| matches!(model.exprs[expr], Node::Const(_));
    if relation == Relation::NotEqual || !is_constant(a) && !is_constant(b) {
        return None;
    }
    let sum = dependence.expand_shallow(model, &[(1, a), (-1, b)])?;
    let (is_exact, factor) = (relation == Relation::Equal, sum.terms.first()?.0);
    let limit = -i128::from(sum.constant) - i128::from(relation == Relation::Less);
    if limit != factor.into() || !is_exact && (factor <= 0 || sum.terms.len() < 3) {
        return None;
    }
    let option = |&(own, term): &(i64, _)| match model.exprs[term] {
        Node::Var(var) if own == factor && dependence.follows[var.index()].is_none() => {
            (model.vars[var.index()].bounds() == Some((0, 1))).then_some(var)
        }
        _ => None,
    };
    Some(Choice { options: sum.terms.iter().map(option).collect::<Option<_>>()?, is_exact, condition })
}
