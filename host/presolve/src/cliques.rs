//! Cliques of `!=` become `all_different`.
//!
//! A vertex is a variable with a shift, and `x != y + 2` joins `x + s` to `y + 2 + s` for every `s`. So the
//! diagonals of the queens are cliques like their columns. Each edge that no clique covers yet is the seed
//! of one, which grows greedily from the common neighbours of its ends, those with the most edges among
//! themselves first. Edges that stay uncovered are posted as usual.

use std::cmp::Reverse;

use tenon_model::{Expr, INFINITY, Model, VarId};

use crate::candidates::{Pair, Required};
use crate::merge::Merged;

/// The look-ups of an edge that any graph is allowed, and those that each newly covered edge earns. So the
/// search goes on for as long as it pays, and soon leaves a graph that has no cliques.
const BUDGET: i64 = 20_000;
const EARNED: i64 = 32;

/// The most common neighbours that are considered, which bounds the work for one seed.
const MAX_NEIGHBOURS: usize = 2000;

/// The root of a class of merged variables, plus a shift.
type Vertex = (u32, i64);

/// The edges, each stored at both its ends.
struct Graph {
    /// Where the edges of each variable start in `arcs`.
    starts: Vec<usize>,
    /// For each variable without a shift, the vertices that differ from it, in order.
    arcs: Vec<Vertex>,
    covered: Vec<bool>,
    budget: i64,
}

impl Graph {
    fn new(vars: usize, edges: impl Iterator<Item = (u32, Vertex)> + Clone) -> Self {
        let both_ways = edges.flat_map(|(x, (y, shift))| [(x, (y, shift)), (y, (x, -shift))]);
        let mut starts = vec![0; vars + 1];
        both_ways.clone().for_each(|(x, _)| starts[x as usize] += 1);
        (0..vars).for_each(|x| starts[x + 1] += starts[x]);
        let mut arcs = vec![(0, 0); starts[vars]];
        for (x, to) in both_ways {
            starts[x as usize] -= 1;
            arcs[starts[x as usize]] = to;
        }
        starts.windows(2).for_each(|ends| arcs[ends[0]..ends[1]].sort_unstable());
        Self { covered: vec![false; arcs.len()], starts, arcs, budget: BUDGET }
    }

    fn arcs_of(&self, var: u32) -> &[Vertex] {
        &self.arcs[self.starts[var as usize]..self.starts[var as usize + 1]]
    }

    /// The position of the edge at its end with the lower variable. Of equal edges it is the first.
    fn edge(&self, a: Vertex, b: Vertex) -> Option<usize> {
        let (from, to) = (a.min(b), a.max(b));
        let (arcs, wanted) = (self.arcs_of(from.0), (to.0, to.1 - from.1));
        let at = arcs.partition_point(|&arc| arc < wanted);
        (arcs.get(at) == Some(&wanted)).then_some(self.starts[from.0 as usize] + at)
    }

    fn is_covered(&self, a: Vertex, b: Vertex) -> bool {
        self.edge(a, b).is_some_and(|edge| self.covered[edge])
    }

    /// A clique with the edge from `a` to `b`.
    fn grow(&mut self, a: Vertex, b: Vertex) -> Vec<Vertex> {
        let (sparse, other) = if self.arcs_of(a.0).len() <= self.arcs_of(b.0).len() { (a, b) } else { (b, a) };
        let near = self.arcs_of(sparse.0).iter().map(|&(var, shift)| (var, shift + sparse.1));
        let mut common: Vec<_> = near.filter(|&c| self.edge(other, c).is_some()).take(MAX_NEIGHBOURS).collect();
        common.dedup();
        self.budget -= (self.arcs_of(sparse.0).len() + common.len() * common.len()) as i64;
        let mut ranked: Vec<_> = common.iter().map(|&c| (Reverse(0), c)).collect();
        for (i, j) in (0..common.len()).flat_map(|j| (0..j).map(move |i| (i, j))) {
            // An edge that is still uncovered is worth more.
            let weight = self.edge(common[i], common[j]).map_or(0, |edge| 2 - u32::from(self.covered[edge]));
            ranked[i].0.0 += weight;
            ranked[j].0.0 += weight;
        }
        ranked.sort_unstable();
        let mut clique = vec![a, b];
        for (_, c) in ranked {
            if clique[2..].iter().all(|&member| self.edge(member, c).is_some()) {
                clique.push(c);
            }
        }
        clique
    }

    /// Covers the edges of a clique, unless it is only one edge or mostly repeats other cliques.
    fn cover(&mut self, clique: &[Vertex]) -> bool {
        let pairs = (0..clique.len()).flat_map(|j| (0..j).map(move |i| (clique[i], clique[j])));
        let fresh: Vec<_> = pairs.filter_map(|(a, b)| self.edge(a, b)).filter(|&edge| !self.covered[edge]).collect();
        let is_worth_it = clique.len() > 2 && 4 * fresh.len() >= clique.len() * (clique.len() - 1);
        if is_worth_it {
            self.budget += EARNED * fresh.len() as i64;
            fresh.into_iter().for_each(|edge| self.covered[edge] = true);
        }
        is_worth_it
    }
}

/// `x != y` as an edge. There is none between views of one variable, nor between views of opposite sign.
fn as_edge(merged: &Merged, pair: Pair) -> Option<(u32, Vertex)> {
    let (x, y) = (merged.view(pair.x), merged.view(pair.y));
    let shift = if pair.negated { -y.offset } else { y.offset } + pair.offset - x.offset;
    (x.negated == (y.negated != pair.negated) && x.root != y.root && shift.abs() <= INFINITY)
        .then_some((x.root.0, (y.root.0, if x.negated { -shift } else { shift })))
}

/// Variables that differ pairwise, once each is shifted.
pub struct Clique {
    /// A rule that it is made of.
    pub rule: u32,
    /// Each variable with its shift.
    pub members: Vec<(VarId, i64)>,
}

/// The cliques of a model.
#[derive(Default)]
pub struct Cliques {
    /// The cliques.
    pub found: Vec<Clique>,
    /// The `!=` that they imply.
    pub covered: Vec<Expr>,
}

impl Cliques {
    pub(crate) fn new(model: &Model, merged: &Merged, different: &[(Required, Pair)]) -> Self {
        let mut this = Self::default();
        if different.len() < 3 {
            return this;
        }
        let edges: Vec<_> =
            different.iter().filter_map(|&(required, pair)| Some((required, as_edge(merged, pair)?))).collect();
        let mut graph = Graph::new(model.vars.len(), edges.iter().map(|edge| edge.1));
        for &(required, (x, y)) in &edges {
            if graph.budget <= 0 {
                break;
            }
            if !graph.is_covered((x, 0), y) {
                let mut clique = graph.grow((x, 0), y);
                if graph.cover(&clique) {
                    clique.sort_unstable();
                    let members = clique.into_iter().map(|(var, shift)| (VarId(var), shift)).collect();
                    this.found.push(Clique { rule: required.rule, members });
                }
            }
        }
        if !this.found.is_empty() {
            let covered = edges.iter().filter(|&&(_, (x, y))| graph.is_covered((x, 0), y));
            this.covered = covered.map(|(required, _)| required.condition).collect();
        }
        this
    }
}
