//! Best-bound search. The tree is kept beside the engine, so the search can leave a branch and come back to it, and the
//! least bound of its leaves is a bound on the cost. From a best leaf it plunges for a while, which spares most jumps.

use tenon_engine::Engine;
use tenon_model::LIMIT;
use tenon_plugin::prelude::*;

use super::guided::{Guided, Style, goes_up};
use crate::cdcl::RunEnd;
use crate::parameters::Parameters;

/// The bound of a branch that has no solution left.
const CLOSED: i64 = i64::MAX;

/// The child of a branch that is a leaf. It is the top's number, which is no node's child.
const LEAF: u32 = 0;

/// An atom, with a branch for its being false and one for its being true.
struct Node {
    atom: Atom,
    bounds: [i64; 2],
    children: [u32; 2],
}

pub struct Tree {
    /// The first has the atom that is always true.
    nodes: Vec<Node>,
    /// The way to the present leaf: each node with the branch taken.
    path: Vec<(u32, bool)>,
    /// The engine's decisions, as far as they are this search's.
    decisions: Vec<Atom>,
    /// The leaves since the last jump to a best one.
    plunged: usize,
    /// Whether CDCL has already had its try at the present leaf.
    is_tried: bool,
}

impl Tree {
    pub fn new() -> Self {
        let top = Node { atom: Atom::TRUE, bounds: [CLOSED, -LIMIT], children: [LEAF; 2] };
        Self { nodes: vec![top], path: vec![(0, true)], decisions: Vec::new(), plunged: 0, is_tried: false }
    }

    /// No solution that the engine's root admits costs less.
    pub fn bound(&self) -> i64 {
        self.nodes[0].bounds[1]
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Visits leaves for about so much effort. The engine is at its root, or where the last call left it.
    /// [`RunEnd::Refuted`] says that no leaf is left. It fails if the root does.
    pub fn run(
        &mut self,
        engine: &mut Engine<true>,
        search: &mut Guided,
        cost: IntVar,
        effort: u64,
        parameters: &Parameters,
    ) -> Result<RunEnd, Fail> {
        let (last, ceiling) = (engine.effort + effort, -engine.root_min(-cost));
        self.decisions.truncate(engine.level() as usize);
        while self.bound() <= ceiling {
            if engine.effort >= last || engine.must_tidy() {
                return Ok(RunEnd::Spent);
            }
            self.plunged = (self.plunged + 1) % parameters.lp_plunge_length;
            let leeway = (i128::from(ceiling) - i128::from(self.bound())) / i128::from(parameters.lp_plunge_divisor);
            self.choose_leaf(self.bound() + if self.plunged == 0 { 0 } else { leeway as i64 });
            engine.effort += 1 + self.path.len() as u64 / 4;
            if self.descend(engine, search)? && self.visit(engine, search, cost, parameters)? {
                return Ok(RunEnd::Solution);
            }
        }
        Ok(RunEnd::Refuted)
    }

    /// Keeps to the path while its bounds are at most `acceptable`, and goes on by the lower bounds.
    fn choose_leaf(&mut self, acceptable: i64) {
        let bound = |&(node, way): &(u32, bool)| self.nodes[node as usize].bounds[usize::from(way)];
        if let Some(depth) = self.path.iter().position(|step| bound(step) > acceptable) {
            self.path.truncate(depth);
            self.is_tried = false;
        }
        while let Some(child) = self
            .path
            .last()
            .map(|&(node, way)| self.nodes[node as usize].children[usize::from(way)])
            .filter(|&child| child != LEAF)
        {
            let [no, yes] = self.nodes[child as usize].bounds;
            self.path.push((child, yes <= no));
        }
    }

    fn atoms(&self) -> Vec<Atom> {
        let atom = |&(node, way): &(u32, bool)| {
            if way { self.nodes[node as usize].atom } else { !self.nodes[node as usize].atom }
        };
        self.path.iter().map(atom).collect()
    }

    /// Takes the engine to the leaf, keeping the decisions that lie on the way. If a branch fails, it is closed instead.
    fn descend(&mut self, engine: &mut Engine<true>, search: &Guided) -> Result<bool, Fail> {
        let (atoms, mut kept, mut deepest) = (self.atoms(), 0, 0);
        for (depth, atom) in atoms.iter().enumerate().take_while(|(_, atom)| engine.is_true(**atom)) {
            if self.decisions.get(kept) == Some(atom) {
                (kept, deepest) = (kept + 1, depth);
            }
        }
        engine.backtrack(kept as u32);
        self.decisions.truncate(kept);
        for (depth, &atom) in atoms.iter().enumerate() {
            if engine.is_true(atom) {
                continue;
            }
            if !engine.is_false(atom) {
                self.decisions.push(atom);
                let is_last = depth + 1 == atoms.len();
                if if is_last { engine.decide(atom) } else { search.relaxation.paused(|| engine.decide(atom)) }.is_ok()
                {
                    continue;
                }
                search.relaxation.paused(|| engine.recover(|_| {}))?;
                self.decisions.truncate(engine.level() as usize);
            }
            // All decisions are atoms of the path down to here.
            self.raise(depth.max(deepest), CLOSED);
            return Ok(false);
        }
        Ok(true)
    }

    /// Bounds the leaf, and splits it. Returns whether the engine is at a solution.
    fn visit(
        &mut self,
        engine: &mut Engine<true>,
        search: &mut Guided,
        cost: IntVar,
        parameters: &Parameters,
    ) -> Result<bool, Fail> {
        let (depth, bound) = (self.path.len() - 1, search.relaxation.bound(engine).max(engine.min(cost)));
        let bound = self.raise(depth, if bound > engine.max(cost) { CLOSED } else { bound });
        if bound == CLOSED {
            engine.stats.failures += 1;
            return Ok(false);
        }
        let choice = match search.relaxation.branch(engine) {
            Some(branch) => Some((branch.up, goes_up(&branch, None))),
            None if self.is_tried => search.cdcl.decision(engine).map(|atom| (atom, true)),
            None => None,
        };
        self.is_tried = choice.is_none();
        if let Some((atom, way)) = choice {
            let (number, (parent, side)) = (self.nodes.len() as u32, self.path[depth]);
            self.nodes[parent as usize].children[usize::from(side)] = number;
            self.nodes.push(Node { atom, bounds: [bound; 2], children: [LEAF; 2] });
            self.path.push((number, way));
            return Ok(false);
        }
        // The point is whole, so it may be a solution.
        let end = search.run(
            engine,
            Style::Proof,
            &self.atoms(),
            (parameters.lp_leaf_conflicts, 10 * parameters.lp_effort),
        )?;
        self.decisions.clear();
        if end == RunEnd::Refuted {
            self.raise(depth, CLOSED);
        }
        Ok(end == RunEnd::Solution)
    }

    /// Raises the bound of the path's branch at a depth, and of those above it. Returns its new bound.
    fn raise(&mut self, depth: usize, mut bound: i64) -> i64 {
        for &(node, way) in self.path[..=depth].iter().rev() {
            let bounds = &mut self.nodes[node as usize].bounds;
            bounds[usize::from(way)] = bounds[usize::from(way)].max(bound);
            bound = bounds[0].min(bounds[1]);
        }
        let (node, way) = self.path[depth];
        self.nodes[node as usize].bounds[usize::from(way)]
    }
}
