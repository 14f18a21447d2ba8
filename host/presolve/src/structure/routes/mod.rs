//! Finds the vehicle routing problem in a model with a `circuit`, a `subcircuit` or a `path_length`.
//!
//! No shape of formula is looked for. Whatever depends on a single successor is evaluated for each of its values, and
//! what is left on that arc is a cost, a ban, or an inequality between a variable at each end.

mod dimensions;
mod reduce;

use tenon_model::{Expr, Global, Model, Node, Relation, VarId};

use super::dependence::{Dependence, shifted_variable};
use dimensions::Link;
use reduce::{Affine, Failure, Reducer, Residue};

/// The most nodes, since costs and transits are square matrices.
const MOST_NODES: usize = 2500;

/// The most inequalities on single arcs. Conditions beyond them are not looked into.
const MOST_LINKS: usize = 4_000_000;

/// The largest cost, transit or bound. Sums of them along a route cannot overflow.
pub const LARGEST: i64 = 1 << 36;

/// The transit of an arc whose ends are independent.
pub const UNLINKED: i64 = -(1 << 56);

/// A quantity that accumulates along routes, such as a load or a time.
#[derive(Clone, Debug)]
pub struct Dimension {
    /// The variable of each node. The quantity is `sign` times it, or 0 where there is none.
    pub vars: Vec<Option<VarId>>,
    /// 1 or -1.
    pub sign: i64,
    /// The range of the quantity at each node.
    pub windows: Vec<(i64, i64)>,
    /// The least that each arc adds, or [`UNLINKED`].
    pub transit: Vec<i64>,
    /// Whether an arc adds just that.
    pub is_exact: bool,
}

/// A limit on a sum over the arcs that are used.
#[derive(Clone, Debug)]
pub struct Budget {
    /// What each arc uses.
    pub usage: Vec<i64>,
    /// The most for all together.
    pub limit: i64,
}

/// One cycle through the nodes. Matrices have the arc from `a` to `b` at `a * nodes + b`.
#[derive(Clone, Debug)]
pub struct Routes {
    /// The global constraint.
    pub global: Expr,
    /// The number of nodes.
    pub nodes: usize,
    /// The successors. The nodes beyond them end a path, and count as leading to the start of another.
    pub next: Vec<Expr>,
    /// The arcs that can be used. A node that may be left out has an arc to itself.
    pub allowed: Vec<bool>,
    /// What each arc adds to the first objective, as a cost. Parts of the objective may be missing.
    pub costs: Vec<i64>,
    /// The quantities.
    pub dimensions: Vec<Dimension>,
    /// The limits on sums over arcs.
    pub budgets: Vec<Budget>,
    /// The positions in [`Dependence::conditions`], rising, of those that the dimensions and `allowed` imply.
    pub implied: Vec<usize>,
    /// Whether `dimensions` has the lengths of a `path_length`.
    pub has_lengths: bool,
}

/// The successors that an expression depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reads {
    Nothing,
    Only(u32),
    Several,
}

struct Finder<'a> {
    model: &'a Model,
    dependence: &'a Dependence,
    routes: Routes,
    /// The variable of each successor that has one, and what is added to it.
    vars: Vec<Option<(VarId, i64)>>,
    reads: Vec<Reads>,
    links: Vec<Link>,
}

impl Routes {
    /// The routes of the largest constraint that must hold, if its successors are distinct decisions or constants.
    pub fn find(model: &Model, dependence: &Dependence) -> Option<Self> {
        let required = dependence.conditions.iter().enumerate().filter(|it| it.1.1);
        let candidates = required.filter_map(|(at, &(expr, _))| match &model.exprs[expr] {
            Node::Global(global) => match &**global {
                Global::Circuit { next } | Global::Subcircuit { next } => Some((next.len(), next, expr, at, &**global)),
                Global::PathLength { next, lengths, .. } => Some((lengths.len(), next, expr, at, &**global)),
                _ => None,
            },
            _ => None,
        });
        let (nodes, next, expr, at, global) =
            candidates.filter(|it| (3..=MOST_NODES).contains(&it.0)).min_by_key(|it| std::cmp::Reverse(it.0))?;
        let mut allowed = vec![true; nodes * nodes];
        let (mut vars, mut owners) = (Vec::new(), vec![Reads::Nothing; model.vars.len()]);
        for (from, &successor) in next.iter().enumerate() {
            let row = (0..).zip(&mut allowed[from * nodes..][..nodes]);
            let var = shifted_variable(model, successor);
            if let Some((var, shift)) = var {
                if std::mem::replace(&mut owners[var.index()], Reads::Only(from as u32)) != Reads::Nothing
                    || dependence.follows[var.index()].is_some()
                {
                    return None;
                }
                row.for_each(|(to, cell)| *cell = model.vars[var.index()].contains(to - shift));
            } else {
                let fixed = Reducer::new(model, dependence, VarId(u32::MAX), 0).constant(successor).ok()?;
                row.for_each(|(to, cell)| *cell = to == fixed);
            }
            vars.push(var);
        }
        if !matches!(global, Global::Subcircuit { .. }) {
            allowed.iter_mut().step_by(nodes + 1).for_each(|cell| *cell = false);
        }
        let routes = Self {
            global: expr,
            nodes,
            next: next.clone(),
            allowed,
            costs: vec![0; nodes * nodes],
            dimensions: Vec::new(),
            budgets: Vec::new(),
            implied: Vec::new(),
            has_lengths: false,
        };
        let reads = reads(model, dependence, &owners);
        let mut finder = Finder { model, dependence, routes, vars, reads, links: Vec::new() };
        finder.constrain(at, global);
        finder.price();
        Some(finder.routes)
    }
}

fn reads(model: &Model, dependence: &Dependence, owners: &[Reads]) -> Vec<Reads> {
    let mut reads = vec![Reads::Nothing; model.exprs.nodes().len()];
    for &expr in &dependence.order {
        let mut own = if let Node::Var(var) = model.exprs[expr] { owners[var.index()] } else { Reads::Nothing };
        dependence.inputs(model, expr, &mut |input| match reads[input.index()] {
            Reads::Nothing => {}
            other => own = if own == Reads::Nothing || own == other { other } else { Reads::Several },
        });
        reads[expr.index()] = own;
    }
    reads
}

impl<'a> Finder<'a> {
    /// Evaluates with the arc from `from` to `to` in use.
    fn on_arc(&self, from: usize, to: usize) -> Reducer<'a> {
        let (var, shift) = self.vars[from].unwrap_or((VarId(u32::MAX), 0));
        Reducer::new(self.model, self.dependence, var, to as i64 - shift)
    }

    fn successors(&self, from: usize) -> Vec<usize> {
        (0..self.routes.nodes).filter(|to| self.routes.allowed[from * self.routes.nodes + to]).collect()
    }

    fn constrain(&mut self, own: usize, global: &Global) {
        let mut understood = Vec::new();
        for (at, &(expr, truth)) in self.dependence.conditions.iter().enumerate() {
            let reads = self.reads[expr.index()];
            match reads {
                Reads::Only(from) if self.restrict(at, from as usize, expr, truth) => understood.push(at),
                Reads::Several if truth && self.routes.budgets.len() < 4 => {
                    let budget = self.budget(expr);
                    self.routes.budgets.extend(budget);
                }
                _ => {}
            }
        }
        let known = self.links.len();
        let has_lengths = self.link_lengths(own, global).is_some();
        self.links.truncate(if has_lengths { usize::MAX } else { known });
        let (dimensions, mut unused) = dimensions::gather(self.model, self.routes.nodes, &self.links);
        unused.sort_unstable();
        understood.retain(|at| unused.binary_search(at).is_err());
        self.routes.has_lengths = has_lengths && unused.binary_search(&own).is_err();
        (self.routes.dimensions, self.routes.implied) = (dimensions, understood);
    }

    fn link_lengths(&mut self, condition: usize, global: &Global) -> Option<()> {
        let Global::PathLength { next, lengths, transit } = global else { return None };
        let affine = |&length: &Expr| self.on_arc(0, 0).number(length).ok();
        let is_plain = lengths.iter().all(|length| self.reads[length.index()] == Reads::Nothing);
        let lengths = lengths
            .iter()
            .map(affine)
            .collect::<Option<Vec<_>>>()
            .filter(|_| is_plain && self.links.len() < MOST_LINKS)?;
        for from in 0..next.len() {
            for to in self.successors(from) {
                let sum = Affine::constant(transit.row(from)[to]).plus(1, lengths[from])?.plus(-1, lengths[to])?;
                match sum.as_constant() {
                    Some(excess) => self.routes.allowed[from * self.routes.nodes + to] = excess <= 0,
                    None => self.links.push(Link { from: from as u32, to: to as u32, sum, is_exact: false, condition }),
                }
            }
        }
        Some(())
    }

    /// The one successor for which a clause such as `next != 3 || ..` is not true already.
    fn premise(&self, from: usize, expr: Expr) -> Option<i64> {
        let (Node::Or(items), (var, shift)) = (&self.model.exprs[expr], self.vars[from]?) else { return None };
        let node = |expr| &self.model.exprs[self.dependence.resolve(self.model, expr)];
        items.iter().find_map(|&item| {
            let (node, wanted) = match node(item) {
                Node::Not(inner) => (node(*inner), Relation::Equal),
                other => (other, Relation::NotEqual),
            };
            let &Node::Compare(relation, a, b) = node else { return None };
            match (&self.model.exprs[a], &self.model.exprs[b]) {
                (&Node::Var(x), &Node::Const(value)) if x == var && relation == wanted => value.checked_add(shift),
                _ => None,
            }
        })
    }

    /// Turns a condition on one successor into bans and links. Returns whether they say all that it does.
    fn restrict(&mut self, condition: usize, from: usize, expr: Expr, truth: bool) -> bool {
        let (nodes, known) = (self.routes.nodes, self.links.len());
        let candidates = match self.premise(from, expr).filter(|_| truth) {
            Some(to) => usize::try_from(to).into_iter().filter(|&to| to < nodes).collect(),
            None => self.successors(from),
        };
        for to in candidates {
            match self.on_arc(from, to).condition(expr, truth) {
                _ if !self.routes.allowed[from * nodes + to] => {}
                Some(Residue::Decided(holds)) => self.routes.allowed[from * nodes + to] = holds,
                Some(Residue::Bounded(sum, is_exact)) if from != to && known < MOST_LINKS => {
                    self.links.push(Link { from: from as u32, to: to as u32, sum, is_exact, condition });
                }
                _ => {
                    self.links.truncate(known);
                    return false;
                }
            }
        }
        true
    }

    /// Adds a term to `matrix` if it is a function of one successor. An arc on which it is undefined is banned.
    fn tabulate(&mut self, (factor, term): (i64, Expr), matrix: &mut [i64]) -> Option<()> {
        let Reads::Only(from) = self.reads[term.index()] else { return None };
        let (from, nodes) = (from as usize, self.routes.nodes);
        // A sum over all arcs has a term like this for each.
        let only = match self.model.exprs[term] {
            Node::Compare(Relation::Equal, a, b) => match (&self.model.exprs[a], &self.model.exprs[b], self.vars[from])
            {
                (&Node::Var(x), &Node::Const(value), Some((var, shift))) if x == var => value.checked_add(shift),
                _ => None,
            },
            _ => None,
        };
        let candidates = match only {
            Some(to) => usize::try_from(to).into_iter().filter(|&to| to < nodes).collect(),
            None => self.successors(from),
        };
        let mut row = Vec::new();
        for to in candidates {
            match self.on_arc(from, to).constant(term) {
                Ok(value) => {
                    let total = value.checked_mul(factor)?.checked_add(matrix[from * nodes + to])?;
                    row.push((to, Some(total).filter(|total| (-LARGEST..=LARGEST).contains(total))?));
                }
                Err(Failure::Undefined) => self.routes.allowed[from * nodes + to] = false,
                Err(Failure::Unknown) => return None,
            }
        }
        row.into_iter().for_each(|(to, total)| matrix[from * nodes + to] = total);
        Some(())
    }

    fn budget(&mut self, expr: Expr) -> Option<Budget> {
        let Node::Compare(relation @ (Relation::LessEqual | Relation::Less), a, b) = self.model.exprs[expr] else {
            return None;
        };
        let sum = self.dependence.expand(self.model, &[(1, a), (-1, b)])?;
        let is_on_arcs = sum.terms.iter().all(|term| matches!(self.reads[term.1.index()], Reads::Only(_)));
        if !is_on_arcs || sum.terms.len() < self.routes.nodes / 2 {
            return None;
        }
        let mut usage = vec![0; self.routes.costs.len()];
        sum.terms.iter().try_for_each(|&term| self.tabulate(term, &mut usage))?;
        Some(Budget { usage, limit: (-sum.constant).saturating_sub((relation == Relation::Less).into()) })
    }

    /// Fills in the costs. A price on a quantity where a route ends is spread over the arcs that add to it.
    fn price(&mut self) {
        let Some(objective) = self.model.objectives.first() else { return };
        let root = (if objective.maximize { -1 } else { 1 }, objective.expr);
        let Some(sum) = self.dependence.expand(self.model, &[root]) else { return };
        let mut costs = std::mem::take(&mut self.routes.costs);
        let mut prices = rustc_hash::FxHashMap::default();
        for (factor, term) in sum.terms {
            if let (None, &Node::Var(var)) = (self.tabulate((factor, term), &mut costs), &self.model.exprs[term]) {
                prices.insert(var, factor);
            }
        }
        for dimension in &self.routes.dimensions {
            let is_end = |row: &[i64]| row.iter().all(|&amount| amount == UNLINKED);
            let ends = dimension.vars.iter().zip(dimension.transit.chunks(self.routes.nodes)).filter(|it| is_end(it.1));
            let price = ends.filter_map(|(var, _)| prices.get(var.as_ref()?)).map(|price| price * dimension.sign).max();
            let Some(price) = price.filter(|&price| price > 0) else { continue };
            for (cost, &amount) in costs.iter_mut().zip(&dimension.transit).filter(|it| *it.1 != UNLINKED) {
                *cost = amount.saturating_mul(price).saturating_add(*cost).clamp(-LARGEST, LARGEST);
            }
        }
        self.routes.costs = costs;
    }
}
