//! Plain depth-first search beside the learning one. Where nogoods do not pay it is several times faster,
//! which shows in how much of its tree it has covered, and it gets its weight by that.

use tenon_engine::{Brancher, Decision, End, Engine, GoalSearch, Plan};
use tenon_plugin::prelude::*;

use crate::branching::DefaultBranching;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let is_its_thread = cx.number() == usize::from(cx.shared.all_workers > 1);
    let suits = cx.shared.options.learning.is_none() && cx.worker().mapping.intervals.is_empty();
    (is_its_thread && (suits || cx.is_named)).then(|| Box::new(Dfs(None)) as _)
}

/// Its engine is extracted for its first turn.
struct Dfs<'a>(Option<Search<'a>>);

impl<'a> Subsolver<'a> for Dfs<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        // Its turns are counted in failures, which are dear and teach it nothing where a checker reads everything.
        let is_of_use = cx.is_named || !cx.shared.problem.has_guesses();
        if cx.is_warm() && is_of_use {
            Weight::Fixed(self.0.as_ref().map_or(10.0, Search::weight))
        } else {
            Weight::None
        }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        match &mut self.0 {
            Some(search) => search.step(),
            None => self.0.insert(Search::new(cx.new_worker()?)).step(),
        }
    }

    /// A change costs it about a third of what it costs a learning engine.
    fn effort(&self) -> u64 {
        self.0.as_ref().map_or(0, |search| (search.worker.engine.effort + search.worker.engine.stats.propagations) / 3)
    }
}

struct Search<'a> {
    worker: Worker<'a, false>,
    search: GoalSearch,
    brancher: Measured,
    turns: u64,
    /// The turn and the share covered at the last two powers of two.
    milestones: [(u64, f64); 2],
}

/// A brancher that keeps track of the share of the tree that lies behind it, taking all values to be alike.
struct Measured {
    branching: DefaultBranching,
    /// For each level: the share behind the node, the node's own, and the part of that under its decision.
    nodes: Vec<[f64; 3]>,
}

impl Brancher<false> for Measured {
    fn decide(&mut self, engine: &mut Engine<false>) -> Option<Decision> {
        let (decision, level) = (self.branching.decide(engine)?, engine.level() as usize);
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
        self.branching.failed(engine);
    }
}

impl<'a> Search<'a> {
    fn new((mut worker, plan): (Worker<'a, false>, Plan)) -> Self {
        let brancher = Measured { branching: DefaultBranching::new(&mut worker), nodes: Vec::new() };
        Self { search: GoalSearch::new(&worker.engine, plan), worker, brancher, turns: 0, milestones: [(0, 0.0); 2] }
    }

    fn covered(&self) -> f64 {
        self.brancher.nodes.last().map_or(0.0, |node| node[0])
    }

    /// It goes by the pace of the later turns, because the first branches of a tree are often the easiest.
    fn weight(&self) -> f64 {
        let (covered, (since, before)) = (self.covered(), self.milestones[0]);
        let pace = (covered - before) / (self.turns - since).max(1) as f64;
        // The turns so far, as a share of those that are left.
        let nearness = pace * self.turns as f64 / (1.0 - covered).max(1e-9);
        // It has its full weight once the end is within ten times the turns so far.
        (nearness * 3000.0).clamp(4.0, 300.0)
    }

    fn step(&mut self) -> Result<(), Exit> {
        if self.turns.is_power_of_two() {
            self.milestones = [self.milestones[1], (self.turns, self.covered())];
        }
        self.turns += 1;
        let Self { worker, search, brancher, .. } = self;
        worker.report_stats();
        search.cut = worker.better_than(worker.shared.incumbent().as_deref());
        search.failure_limit = worker.engine.stats.failures + worker.parameters().dfs_failures;
        match search.next(&mut worker.engine, brancher) {
            End::Solution => worker.hand_in_or_finish(),
            End::Limit => Ok(()),
            End::Exhausted | End::Halted => Err(Exit::Exhausted),
        }
    }
}
