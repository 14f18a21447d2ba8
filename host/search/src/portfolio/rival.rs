//! Plain depth-first search beside the learning one. Where nogoods do not pay it is several times faster,
//! which shows in how much of its tree it has covered, and it gets its weight by that.

use tenon_engine::{Brancher, Decision, End, Engine, GoalSearch, Plan};
use tenon_plugin::prelude::*;

use super::Exit;
use crate::branching::Completion;
use crate::worker::Worker;

/// The failures of one turn.
const FAILURES: u64 = 1000;

pub struct Rival<'a> {
    pub worker: Worker<'a, false>,
    search: GoalSearch,
    brancher: Measured,
    turns: u64,
    /// The turn and the share covered at the last two powers of two.
    milestones: [(u64, f64); 2],
}

/// A brancher that keeps track of the share of the tree that lies behind it, taking all values to be alike.
struct Measured {
    completion: Completion,
    /// For each level: the share behind the node, the node's own, and the part of that under its decision.
    nodes: Vec<[f64; 3]>,
}

impl Brancher<false> for Measured {
    fn decide(&mut self, engine: &mut Engine<false>) -> Option<Decision> {
        let (decision, level) = (self.completion.decide(engine)?, engine.level() as usize);
        let (behind, own) = match (self.nodes.get(level), level.checked_sub(1).map(|parent| self.nodes[parent])) {
            // The search is back at this level, on the other side of its last decision here.
            (Some(&[behind, own, first]), _) => (behind + first, own - first),
            (None, Some([behind, _, first])) => (behind, first),
            (None, None) => (0.0, 1.0),
        };
        let x = IntVar::from_parts(decision.atom.side(), 0);
        let values = decision.atom.as_min_of(x).map_or(1, |min| engine.max(x) - min + 1);
        self.nodes.truncate(level);
        self.nodes.push([behind, own, own * (values as f64 / engine.size(x) as f64).min(0.5)]);
        Some(decision)
    }

    fn failed(&mut self, engine: &Engine<false>) {
        self.completion.failed(engine);
    }
}

impl<'a> Rival<'a> {
    pub fn new(mut worker: Worker<'a, false>, plan: Plan) -> Self {
        let brancher = Measured { completion: Completion::new(&mut worker), nodes: Vec::new() };
        Self { search: GoalSearch::new(&worker.engine, plan), worker, brancher, turns: 0, milestones: [(0, 0.0); 2] }
    }

    /// A change costs it about a third of what it costs a learning engine.
    pub fn effort(&self) -> u64 {
        (self.worker.engine.effort + self.worker.engine.stats.propagations) / 3
    }

    fn covered(&self) -> f64 {
        self.brancher.nodes.last().map_or(0.0, |node| node[0])
    }

    /// It goes by the pace of the later turns, because the first branches of a tree are often the easiest.
    pub fn weight(&self) -> f64 {
        let (covered, (since, before)) = (self.covered(), self.milestones[0]);
        let pace = (covered - before) / (self.turns - since).max(1) as f64;
        // The turns so far, as a share of those that are left.
        let nearness = pace * self.turns as f64 / (1.0 - covered).max(1e-9);
        // It has its full weight once the end is within ten times the turns so far.
        (nearness * 3000.0).clamp(4.0, 300.0)
    }

    pub fn step(&mut self) -> Result<(), Exit> {
        if self.turns.is_power_of_two() {
            self.milestones = [self.milestones[1], (self.turns, self.covered())];
        }
        self.turns += 1;
        let Self { worker, search, brancher, .. } = self;
        let mut facts = worker.shared.board.lock();
        worker.report_stats(&mut facts);
        search.cut = worker.better_than(facts.best.as_ref());
        drop(facts);
        search.failure_limit = worker.engine.stats.failures + FAILURES;
        match search.next(&mut worker.engine, brancher) {
            End::Solution => {
                worker.hand_in()?;
                if worker.cost.is_none() { Err(Exit::Satisfied) } else { Ok(()) }
            }
            End::Limit => Ok(()),
            End::Exhausted | End::Halted => Exit::of(worker),
        }
    }
}
