//! The conditions that a model requires outright.

use tenon_model::{Expr, Model, Node, Scheduling};

/// The rules, and their parts under `&&`, each once.
pub fn required(model: &Model) -> impl Iterator<Item = (Expr, &Node)> {
    let mut pending: Vec<_> = model.rules.iter().rev().map(|rule| rule.condition).collect();
    let mut seen = vec![false; model.exprs.nodes().len()];
    std::iter::from_fn(move || {
        loop {
            let expr = pending.pop()?;
            match &model.exprs[expr] {
                _ if std::mem::replace(&mut seen[expr.index()], true) => {}
                Node::And(items) => pending.extend(items),
                node => return Some((expr, node)),
            }
        }
    })
}

/// Those that are constraints on intervals.
pub fn required_scheduling(model: &Model) -> impl Iterator<Item = &Scheduling> {
    required(model)
        .filter_map(|(_, node)| if let Node::Scheduling(constraint) = node { Some(&**constraint) } else { None })
}
