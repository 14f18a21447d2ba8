//! Orders in the search that does not learn.

use tenon_engine::{Brancher, Decision, Engine};
use tenon_plugin::prelude::*;

use crate::branching::DefaultBranching;
use crate::ordering::{Ordering, Room};
use crate::worker::Worker;

/// The default branching of plain search, which turns to orders if it keeps failing where there is ample room.
pub struct OrderFallback {
    pub branching: DefaultBranching,
    /// `None` if there is no such room, or if every solution is wanted, since orders could give one twice.
    fallback: Option<(Room, Ordering)>,
    cost: Option<IntVar>,
    /// Whether a bound on the cost bounds the times, as one on a makespan does.
    is_anchored: bool,
    has_solution: bool,
    /// Whether no decision has followed the last solution.
    has_improved: bool,
    /// The failures when the room was last looked at.
    failures: u64,
    has_turned: bool,
}

impl OrderFallback {
    pub fn new(worker: &mut Worker<false>, branching: DefaultBranching) -> Self {
        let (engine, mapping) = (&mut worker.engine, &worker.mapping);
        let room = Some(Room::new(engine, mapping)).filter(|room| !worker.shared.options.all && room.is_ample(engine));
        let is_anchored = room.as_ref().zip(worker.cost).is_some_and(|(room, cost)| anchors(engine, room, cost));
        let fallback = room.map(|room| (room, Ordering::new(engine, mapping)));
        Self {
            branching,
            fallback,
            cost: worker.cost,
            is_anchored,
            has_solution: false,
            has_improved: false,
            failures: worker.parameters().suspicious_failures,
            has_turned: false,
        }
    }
}

/// Whether every start loses half of its range once the cost is small. The engine is at the root.
fn anchors(engine: &mut Engine<false>, room: &Room, cost: IntVar) -> bool {
    let widest =
        |cx: &Engine<false>| room.intervals.iter().map(|a| cx.max(a.start) - cx.min(a.start)).max().unwrap_or(0);
    let (before, floor) = (widest(engine), engine.min(cost).max(0));
    let range = (engine.max(cost) - floor).max(0);
    // A bound that is refuted shows nothing.
    let probe = |share: i64| {
        engine.push_level();
        let outcome = engine.set_max(cost, floor + range / share).and_then(|()| engine.propagate());
        let shrinks = outcome.ok().map(|()| widest(engine) < before / 2);
        engine.backtrack(0);
        shrinks
    };
    [1024, 64, 4].into_iter().find_map(probe).unwrap_or(true)
}

impl Brancher<false> for OrderFallback {
    fn decide(&mut self, engine: &mut Engine<false>) -> Option<Decision> {
        if let Some((room, ordering)) = &mut self.fallback {
            if !self.has_turned && engine.stats.failures > self.failures {
                self.failures = engine.stats.failures;
                self.has_turned = !(self.has_solution && self.is_anchored) || room.is_ample(engine);
            }
            // Orders know nothing of the cost, which would improve by ones if it were not halved after each solution.
            let halves = std::mem::take(&mut self.has_improved) && self.has_turned;
            if let Some(cost) = self.cost.filter(|&cost| halves && !engine.is_fixed(cost)) {
                let middle = engine.min(cost) + (engine.max(cost) - engine.min(cost)) / 2;
                return Some(Decision { atom: cost.at_most(middle), once: false });
            }
            if let Some(atom) = self.has_turned.then(|| ordering.decide(engine)).flatten() {
                return Some(Decision { atom, once: false });
            }
        }
        let decision = self.branching.decide(engine);
        self.has_improved = decision.is_none();
        self.has_solution |= self.has_improved;
        decision
    }

    fn failed(&mut self, engine: &Engine<false>) {
        self.branching.failed(engine);
    }
}
