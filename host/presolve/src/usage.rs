//! What is known of each expression from where it is used.

use rustc_hash::FxHashMap;

use tenon_model::{Expr, INFINITY, Model, Node, Relation, Shape, VarId};

/// What is known of one expression.
#[derive(Clone, Copy, Default)]
pub struct Facts {
    /// The number of nodes built on it, up to 255.
    pub uses: u8,
    /// A condition that every solution makes true.
    pub holds: bool,
    /// A number that every solution defines, so what it needs to be defined can simply be imposed.
    pub defined: bool,
    /// It depends on a variable whose domain is open-ended.
    pub unbounded: bool,
    /// A number that is declared, or that something uses value by value and not just by its bounds.
    pub holes_matter: bool,
}

/// The facts of all expressions.
pub struct Usage {
    facts: Vec<Facts>,
    /// The variable that a rule equates a node with, which can then hold the node's value.
    pub named: FxHashMap<Expr, VarId>,
    /// The number of operations with more than one use, if sharing them is switched on.
    pub shared: usize,
}

impl Usage {
    pub(crate) fn new(model: &Model) -> Self {
        let nodes = model.exprs.nodes();
        let mut facts = vec![Facts::default(); nodes.len()];
        let (mut named, mut shared) = (FxHashMap::default(), 0);
        for (index, node) in nodes.iter().enumerate() {
            let mut unbounded = is_open_ended(model, node);
            node.operands(&mut |operand| {
                let operand = &mut facts[operand.index()];
                operand.uses = operand.uses.saturating_add(1);
                unbounded |= operand.unbounded;
            });
            facts[index].unbounded = unbounded;
        }
        model.rules.iter().for_each(|rule| facts[rule.condition.index()].holds = true);
        model.objectives.iter().for_each(|objective| facts[objective.expr.index()].defined = true);
        for (index, node) in nodes.iter().enumerate().rev() {
            let Facts { holds, defined, uses, holes_matter, .. } = facts[index];
            if reads_holes(model, node, holds, holes_matter) {
                node.operands(&mut |operand| facts[operand.index()].holes_matter = true);
            }
            shared += usize::from(uses > 1 && !matches!(node, Node::Const(_) | Node::Var(_)));
            let mut define = |operand: Expr| facts[operand.index()].defined = true;
            match node {
                Node::And(items) if holds => items.iter().for_each(|item| facts[item.index()].holds = true),
                Node::Compare(..) | Node::In(..) | Node::Global(_) | Node::Scheduling(_) | Node::Call(_) if holds => {
                    node.operands(&mut define);
                }
                Node::Sum(..)
                | Node::Binary(..)
                | Node::Abs(_)
                | Node::Min(_)
                | Node::Max(_)
                | Node::NumberOf(..)
                | Node::NValues(_)
                | Node::Apply(_)
                    if defined =>
                {
                    node.operands(&mut define);
                }
                Node::Element(position, _) if defined => define(*position),
                Node::Lookup(lookup) if defined => lookup.key.iter().copied().for_each(define),
                _ => {}
            }
            if let (&Node::Compare(Relation::Equal, a, b), true) = (node, holds) {
                for (name, value) in [(a, b), (b, a)] {
                    if let Node::Var(var) = model.exprs[name] {
                        named.insert(value, var);
                    }
                }
            }
        }
        let mut is_read = vec![false; model.vars.len()];
        for declared in &model.declared {
            if let Shape::Int(var) | Shape::Symbol(var) = declared.shape {
                is_read[var.index()] = true;
            }
        }
        for (node, facts) in nodes.iter().zip(&mut facts) {
            if let Node::Var(var) = node {
                is_read[var.index()] |= facts.holes_matter;
                facts.holes_matter = is_read[var.index()];
            }
        }
        named
            .iter()
            .for_each(|(value, var): (&Expr, &VarId)| facts[value.index()].holes_matter |= is_read[var.index()]);
        let is_sharing = model.settings.presolve && model.settings.share_subexpressions;
        Self { facts, named, shared: if is_sharing { shared } else { 0 } }
    }

    /// The facts of an expression.
    pub fn of(&self, expr: Expr) -> Facts {
        self.facts[expr.index()]
    }
}

/// Whether a node can make use of holes in its operands. A rule that names a value only passes on what the name needs.
fn reads_holes(model: &Model, node: &Node, holds: bool, own_holes_matter: bool) -> bool {
    let is_name = |name: Expr, value: Expr| {
        matches!(model.exprs[name], Node::Var(_))
            && matches!(
                model.exprs[value],
                Node::Element(..) | Node::Abs(_) | Node::Min(_) | Node::Max(_) | Node::Binary(..)
            )
    };
    match *node {
        Node::Sum(ref terms, _) => own_holes_matter && terms.len() <= 2,
        Node::Abs(_) => own_holes_matter,
        Node::Compare(Relation::Equal, a, b) if holds => !is_name(a, b) && !is_name(b, a),
        Node::Compare(Relation::Less | Relation::LessEqual, ..) | Node::Min(_) | Node::Max(_) | Node::Binary(..) => {
            false
        }
        _ => true,
    }
}

fn is_open_ended(model: &Model, node: &Node) -> bool {
    let reaches_infinity = |(low, high): (i64, i64)| low == -INFINITY || high == INFINITY;
    match node {
        Node::Var(var) => model.vars[var.index()].bounds().is_some_and(reaches_infinity),
        Node::Apply(_) => true,
        Node::Measure(_, interval, _) => reaches_infinity(model.intervals[interval.index()].end),
        _ => false,
    }
}
