//! Which expressions some free variables can change.

use tenon_model::{Expr, Node, VarId};

use super::residue::{Fragment, Residue, is_supported};
use super::values::Values;
use crate::Presolved;

/// Cuts fragments out of one model, for one choice of its *decision variables*.
///
/// A decision variable is free only if it is named. A defined one is free if its definition can change. Any other
/// variable, such as a slack or the load of a bin, *follows*: it is free if a constraint on it can change.
pub struct Cutter {
    /// For each expression, whether a follower can change it.
    has_follower: Vec<bool>,
    is_follower: Vec<bool>,
    /// The variable that each defining equation defines.
    defines: rustc_hash::FxHashMap<Expr, Expr>,
    /// For each expression, the last cut that could change it, and the last that looked for followers in it.
    changed_in: Vec<u32>,
    searched_in: Vec<u32>,
    cuts: u32,
    residue: Residue,
}

impl Cutter {
    /// `None` for a model with intervals, reals or plugins, whose fragments need an engine with the whole model.
    pub fn new(presolved: &Presolved, decisions: &[VarId]) -> Option<Self> {
        let (model, definitions) = (presolved.model(), presolved.definitions());
        let nodes = model.exprs.nodes();
        if !model.intervals.is_empty() || !model.reals.is_empty() || !nodes.iter().all(is_supported) {
            return None;
        }
        let vars = || (0..model.vars.len() as u32).map(VarId);
        let mut is_follower: Vec<_> = vars().map(|var| definitions.of(var).is_none()).collect();
        decisions.iter().for_each(|var| is_follower[var.index()] = false);
        let mut this = Self {
            has_follower: vec![false; nodes.len()],
            defines: vars().filter_map(|var| definitions.of(var)).map(|it| (it.equation, it.name)).collect(),
            changed_in: vec![0; nodes.len()],
            searched_in: vec![0; nodes.len()],
            cuts: 0,
            residue: Residue::new(model),
            is_follower,
        };
        let mut pending: Vec<_> =
            vars().filter(|var| this.is_follower[var.index()]).filter_map(|var| presolved.users().node(var)).collect();
        while let Some(expr) = pending.pop() {
            if !std::mem::replace(&mut this.has_follower[expr.index()], true) {
                pending.extend(presolved.users().of(expr).iter().chain(this.defines.get(&expr)));
            }
        }
        Some(this)
    }

    /// The fragment in which `free` may differ from a solution. Each of its solutions gives one of the whole model.
    pub fn cut(&mut self, presolved: &Presolved, values: &Values, free: &[VarId]) -> Fragment {
        self.cuts += 1;
        let (exprs, users) = (&presolved.model().exprs, presolved.users());
        let mut rising: Vec<_> = free.iter().filter_map(|&var| users.node(var)).collect();
        let (mut changed, mut falling, mut steps) = (Vec::new(), Vec::new(), 0);
        loop {
            while let Some(expr) = rising.pop() {
                if std::mem::replace(&mut self.changed_in[expr.index()], self.cuts) == self.cuts {
                    continue;
                }
                changed.push(expr);
                // A constraint is true in every solution, so nothing that is built on it changes.
                if presolved.usage.of(expr).holds && !matches!(exprs[expr], Node::Var(_)) {
                    rising.extend(self.defines.get(&expr));
                    falling.push(expr);
                } else {
                    steps += users.of(expr).len();
                    rising.extend(users.of(expr).iter().filter(|&&user| reads(&exprs[user], expr, values)));
                }
            }
            let Some(expr) = falling.pop() else { break };
            if !self.has_follower[expr.index()]
                || std::mem::replace(&mut self.searched_in[expr.index()], self.cuts) == self.cuts
            {
                continue;
            }
            match &exprs[expr] {
                Node::Var(var) if self.is_follower[var.index()] => rising.push(expr),
                Node::Var(var) => falling.extend(presolved.definitions().of(*var).map(|it| it.equation)),
                node @ Node::Element(position, _) if self.changed_in[position.index()] != self.cuts => {
                    falling.extend(chosen(node, values).into_iter().chain([*position]));
                }
                node => node.operands(&mut |operand| falling.push(operand)),
            }
        }
        changed.sort_unstable();
        self.residue.build(presolved, values, &changed, &self.is_follower, steps)
    }
}

/// The item that a subscript has chosen.
fn chosen(node: &Node, values: &Values) -> Option<Expr> {
    let Node::Element(position, items) = node else { return None };
    items.get(usize::try_from(values.get(*position)?).ok()?).copied()
}

/// Whether a change of `operand` alone can change a node.
fn reads(node: &Node, operand: Expr, values: &Values) -> bool {
    match node {
        Node::Element(position, _) => *position == operand || chosen(node, values) == Some(operand),
        _ => true,
    }
}
