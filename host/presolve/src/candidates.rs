//! The conditions that must hold, sorted by the rewrite that could use them.

use rustc_hash::FxHashSet;
use tenon_model::{Expr, INFINITY, Model, Node, Relation, VarId};

/// The most uses of a node in a formula that a rewrite looks at.
pub const MAX_STEPS: usize = 64;

/// A condition that must hold, and the rule that it is a part of.
#[derive(Clone, Copy)]
pub struct Required {
    /// A position in [`Model::rules`].
    pub rule: u32,
    /// The condition.
    pub condition: Expr,
}

/// `x` compared with `y + offset`, or if `negated` with `-y + offset`.
#[derive(Clone, Copy)]
pub struct Pair {
    pub x: VarId,
    pub y: VarId,
    pub negated: bool,
    pub offset: i64,
}

/// The conditions that each rewrite will look at. The list of one that is switched off is empty.
#[derive(Default)]
pub struct Candidates {
    pub equal: Vec<Pair>,
    pub different: Vec<(Required, Pair)>,
    pub aliases: Vec<Alias>,
    pub formulas: Vec<Required>,
}

impl Candidates {
    pub fn new(model: &Model) -> Self {
        let mut this = Self::default();
        if !model.settings.presolve {
            return this;
        }
        let (mut pending, mut opened) = (Vec::new(), FxHashSet::default());
        for rule in 0..model.rules.len() as u32 {
            pending.push(model.rules[rule as usize].condition);
            while let Some(condition) = pending.pop() {
                match &model.exprs[condition] {
                    Node::And(items) if opened.insert(condition) => pending.extend(items.iter().rev()),
                    Node::And(_) | Node::Global(_) | Node::Scheduling(_) | Node::Call(_) => {}
                    _ => this.add(model, Required { rule, condition }),
                }
            }
        }
        this
    }

    fn add(&mut self, model: &Model, required: Required) {
        let (node, positive) = match &model.exprs[required.condition] {
            Node::Not(inner) => (&model.exprs[*inner], false),
            node => (node, true),
        };
        let settings = &model.settings;
        match *node {
            _ if let Some(alias) = Alias::new(model, required).filter(|_| settings.merge_variables) => {
                self.aliases.push(alias)
            }
            Node::Compare(relation, a, b) if is_linear(model, a) && is_linear(model, b) => {
                if matches!(relation, Relation::Equal | Relation::NotEqual)
                    && let Some(pair) = Pair::new(model, a, b)
                {
                    if (relation == Relation::Equal) == positive {
                        self.equal.extend(settings.merge_variables.then_some(pair));
                    } else if (pair.negated, pair.offset) == (false, 0)
                        && is_boolean(model, pair.x)
                        && is_boolean(model, pair.y)
                    {
                        self.equal.extend(settings.merge_variables.then_some(Pair {
                            negated: true,
                            offset: 1,
                            ..pair
                        }));
                    } else {
                        self.different.extend(settings.find_cliques.then_some((required, pair)));
                    }
                }
            }
            _ => self.formulas.extend(settings.tabulate.then_some(required)),
        }
    }
}

/// Whether it is a constant, a variable, or a weighted sum of variables. A long sum passes unseen: no rewrite
/// can use it, and every rule may share it.
fn is_linear(model: &Model, expr: Expr) -> bool {
    match &model.exprs[expr] {
        Node::Sum(terms, _) if terms.len() > MAX_STEPS => true,
        Node::Sum(terms, _) => terms.iter().all(|term| matches!(model.exprs[term.1], Node::Var(_))),
        node => matches!(node, Node::Const(_) | Node::Var(_)),
    }
}

impl Pair {
    /// The comparison of two linear expressions, if it has this form. Values beyond `inf` are left alone,
    /// which keeps every view that is made of a pair far from overflow.
    fn new(model: &Model, a: Expr, b: Expr) -> Option<Self> {
        let (mut terms, mut count, mut constant) = ([(0, VarId(0)); 2], 0, 0);
        for (sign, side) in [(1, a), (-1, b)] {
            let (parts, shift) = match &model.exprs[side] {
                Node::Const(value) => (&[][..], *value),
                Node::Sum(parts, shift) => (&parts[..], *shift),
                _ => (&[(1, side)][..], 0),
            };
            constant += sign * i128::from(shift);
            for &(factor, part) in parts {
                let Node::Var(var) = model.exprs[part] else { return None };
                *terms.get_mut(count)? = (sign * i128::from(factor), var);
                count += 1;
            }
        }
        let [(factor, x), (other, y)] = terms;
        if factor == 0 || factor.abs() != other.abs() || constant % factor != 0 {
            return None;
        }
        let is_modest = |value: i128| value.abs() <= INFINITY.into();
        let has_modest_values = |var: VarId| {
            model.vars[var.index()].bounds().is_some_and(|(low, high)| is_modest(low.into()) && is_modest(high.into()))
        };
        let offset = -constant / factor;
        (is_modest(offset) && has_modest_values(x) && has_modest_values(y)).then_some(Self {
            x,
            y,
            negated: factor == other,
            offset: offset as i64,
        })
    }
}

/// A rule that defines a Boolean as `x == v`, `x != v`, `x <= v` or `x >= v`.
#[derive(Clone, Copy)]
pub struct Alias {
    /// The rule's `var == condition`.
    pub required: Required,
    /// The Boolean.
    pub var: VarId,
    /// The comparison.
    pub condition: Expr,
}

impl Alias {
    fn new(model: &Model, required: Required) -> Option<Self> {
        let Node::Compare(Relation::Equal, name, condition) = model.exprs[required.condition] else { return None };
        let (&Node::Var(var), &Node::Compare(_, a, b)) = (&model.exprs[name], &model.exprs[condition]) else {
            return None;
        };
        // An operand that could be a Boolean could be an alias itself.
        let is_integer = |expr: Expr| matches!(model.exprs[expr], Node::Var(x) if !is_boolean(model, x));
        let is_view = |expr: Expr| match &model.exprs[expr] {
            Node::Sum(terms, _) => matches!(terms[..], [(_, x)] if is_integer(x)),
            _ => is_integer(expr),
        };
        let is_atom = |view, bound| is_view(view) && matches!(model.exprs[bound], Node::Const(_));
        (is_boolean(model, var) && (is_atom(a, b) || is_atom(b, a))).then_some(Self { required, var, condition })
    }
}

fn is_boolean(model: &Model, var: VarId) -> bool {
    model.vars[var.index()].bounds() == Some((0, 1))
}
