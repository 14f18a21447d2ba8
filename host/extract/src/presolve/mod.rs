//! Presolve: stronger or cheaper forms for conditions that must hold.
//!
//! The model itself is never changed, so the checker and every message still see it as written. One pass
//! over the rules sorts their conditions by the rewrite that could use them, and each rewrite has a budget
//! of work, because a model is extracted again for every neighbourhood. No choice depends on the regime, on
//! the clock or on the order of a hash table, so every extraction makes the same variables.

mod aliases;
mod cliques;
mod counts;
mod formula;
mod merge;
mod tabulate;

pub use aliases::Aliases;
use aliases::{Alias, is_boolean};
pub use counts::Counts;
use rustc_hash::FxHashSet;
use tenon_engine::Source;
use tenon_plugin::BoolVar;

use super::{Extractor, Literal};
use tenon_model::{Expr, INFINITY, Model, Node, Relation, VarId};

/// What presolve did to a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rewrites {
    /// The operations that have more than one use.
    pub shared: usize,
    /// The variables that became views of others.
    pub merged: usize,
    /// The lists whose `number_of` became one `distribute`.
    pub distributes: usize,
    /// The cliques of `!=` that became `all_different`.
    pub cliques: usize,
    /// The formulas that became tables.
    pub tables: usize,
    /// The conditions that are enforced in one direction only.
    pub half_reified: usize,
}

impl Rewrites {
    /// The counts that are not zero, with their names.
    pub fn named(&self) -> Vec<(String, usize)> {
        let counts = [
            ("shared subexpressions", self.shared),
            ("merged variables", self.merged),
            ("groups of number_of as distribute", self.distributes),
            ("cliques of != as all_different", self.cliques),
            ("formulas as tables", self.tables),
            ("half-reified conditions", self.half_reified),
        ];
        counts.into_iter().filter(|count| count.1 > 0).map(|(name, count)| (name.into(), count)).collect()
    }
}

/// A condition that must hold, and the rule that it is a part of.
#[derive(Clone, Copy)]
struct Required {
    source: Source,
    condition: Expr,
}

/// `x` compared with `y + offset`, or if `negated` with `-y + offset`.
#[derive(Clone, Copy)]
struct Pair {
    x: VarId,
    y: VarId,
    negated: bool,
    offset: i64,
}

/// The conditions that each rewrite will look at. The list of one that is switched off is empty.
#[derive(Default)]
pub struct Candidates {
    equal: Vec<Pair>,
    different: Vec<(Required, Pair)>,
    aliases: Vec<Alias>,
    formulas: Vec<Required>,
}

impl Candidates {
    pub fn new(model: &Model) -> Self {
        let mut this = Self::default();
        if !model.settings.presolve {
            return this;
        }
        let (mut pending, mut opened) = (Vec::new(), FxHashSet::default());
        for (number, rule) in (0..).zip(&model.rules) {
            pending.push(rule.condition);
            while let Some(condition) = pending.pop() {
                match &model.exprs[condition] {
                    Node::And(items) if opened.insert(condition) => pending.extend(items.iter().rev()),
                    Node::And(_) | Node::Global(_) | Node::Scheduling(_) | Node::Call(_) => {}
                    _ => this.add(model, Required { source: Source(number), condition }),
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
        Node::Sum(terms, _) if terms.len() > tabulate::MAX_STEPS => true,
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

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// Notes that a rewrite enforces the condition, so that its rule has nothing left to post.
    fn settle(&mut self, condition: Expr) {
        self.literals[condition.index()] = Some(Literal { variable: BoolVar::TRUE, enforced: [true; 2] });
    }
}
