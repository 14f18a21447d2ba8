//! One run of a learning search from the root: activity branching, guided by a solution.

use tenon_engine::{Brancher, Nogood};
use tenon_plugin::prelude::*;

use crate::board::{Incumbent, State};
use crate::branching::Completion;
use crate::strategy::Phases;
use crate::worker::Worker;

/// The largest nogoods that are passed on to other workers.
const SHARED_LBD: u32 = 2;
const SHARED_LENGTH: usize = 40;

/// How a dive ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dive {
    /// The engine is at a solution.
    Solution,
    /// The assumptions have no solution. The engine is where the first that is not true is false.
    Refuted,
    /// Its conflicts or its effort are spent, or the engine must tidy its nogoods.
    Spent,
}

pub struct Diver {
    pub completion: Completion,
    /// Whether an active atom is tried as the guide has it, or else as it last was.
    pub follows_guide: bool,
    /// The model's advice, and whether it comes before activity.
    pub advice: Option<Phases>,
    pub follows_advice: bool,
    /// The total LBD of its nogoods.
    pub levels: u64,
    /// The nogoods that are worth passing on, if anyone listens.
    pub outbox: Option<Vec<Nogood>>,
    /// The first assumption that may not be true yet.
    next_assumption: Rev<usize>,
}

impl Diver {
    pub fn new(worker: &mut Worker<true>) -> Self {
        Self {
            completion: Completion::new(worker),
            follows_guide: true,
            advice: None,
            follows_advice: false,
            levels: 0,
            outbox: None,
            next_assumption: worker.engine.new_rev(0),
        }
    }

    /// Makes the search stay close to a solution.
    pub fn follow(&mut self, worker: &Worker<true>, solution: &Incumbent) {
        let Some(state) = &solution.state else { return };
        let mut lows = state.0.to_vec();
        lows.resize(2 * worker.engine.var_count() as usize, 0);
        for order in worker.mapping.orders.iter().filter(|order| order.first[0].side() as usize >= state.0.len()) {
            let spans = order.intervals.map(|a| state.span(worker.mapping.intervals[a]));
            let first_leads = spans[0].zip(spans[1]).map(|(a, b)| a.1 <= b.0);
            for (before, truth) in order.first.into_iter().zip([true, false]) {
                let value = before.as_int().to_base((first_leads == Some(truth)).into());
                lows[before.side() as usize & !1..][..2].copy_from_slice(&[value, -value]);
            }
        }
        self.completion.guide = Some(State(lows.into()));
    }

    /// Searches from the root, under assumptions, for about so many conflicts and so much effort. It fails if the root does.
    pub fn dive(
        &mut self,
        worker: &mut Worker<true>,
        assumptions: &[Atom],
        conflicts: u64,
        effort: u64,
    ) -> Result<Dive, Fail> {
        let engine = &mut worker.engine;
        let limits = (engine.stats.failures + conflicts, engine.effort.saturating_add(effort));
        engine.set(self.next_assumption, 0);
        loop {
            let next = (engine.get(self.next_assumption)..assumptions.len())
                .find(|&index| !engine.is_true(assumptions[index]));
            engine.set(self.next_assumption, next.unwrap_or(assumptions.len()));
            let assumption = next.map(|index| assumptions[index]);
            if assumption.is_some_and(|atom| engine.is_false(atom)) {
                return Ok(Dive::Refuted);
            }
            if engine.stats.failures >= limits.0 || engine.effort >= limits.1 || engine.must_tidy() {
                return Ok(Dive::Spent);
            }
            let decision = assumption.or_else(|| self.decision(engine));
            match decision {
                Some(atom) if engine.decide(atom).is_ok() => continue,
                None if engine.verify().is_ok() => return Ok(Dive::Solution),
                _ => self.completion.failed(engine),
            }
            self.advice.iter_mut().for_each(|advice| advice.failed(engine));
            engine.recover(|nogood| {
                self.levels += u64::from(nogood.lbd);
                if let Some(outbox) =
                    self.outbox.as_mut().filter(|_| nogood.lbd <= SHARED_LBD && nogood.atoms.len() <= SHARED_LENGTH)
                {
                    outbox.push(nogood.clone());
                }
            })?;
        }
    }

    #[inline]
    fn decision(&mut self, engine: &mut tenon_engine::Engine<true>) -> Option<Atom> {
        if let Some(atom) = self.completion.hint(engine) {
            return Some(atom);
        }
        if let Some(atom) = self.advice.as_mut().filter(|_| self.follows_advice).and_then(|advice| advice.next(engine))
        {
            return Some(atom);
        }
        let Some(atom) = engine.most_active() else {
            return self.completion.decide(engine).map(|decision| decision.atom);
        };
        let guide = self.completion.guide.as_ref().filter(|_| self.follows_guide);
        let is_wanted = match guide {
            Some(guide) => guide.satisfies(atom),
            // Taking a value propagates much more than ruling it out.
            None => atom.as_removal_from(IntVar::from_parts(atom.side(), 0)).is_none(),
        };
        Some(if is_wanted { atom } else { !atom })
    }
}

/// How much better than the best the next solution is asked to be. It grows while solutions come easily, so
/// that a wide objective is not improved by ones.
pub struct Stride(i64);

impl Stride {
    pub fn new() -> Self {
        Self(1)
    }

    /// The assumption for the next dive, given the highest cost that would be an improvement.
    pub fn ambition(&self, cx: &impl Read, cost: IntVar, acceptable: i64) -> Atom {
        cost.at_most((acceptable - (self.0 - 1)).max(cx.min(cost).midpoint(acceptable).min(acceptable)))
    }

    pub fn is_modest(&self) -> bool {
        self.0 == 1
    }

    pub fn adapt(&mut self, dive: Dive, conflicts: u64) {
        self.0 = match dive {
            Dive::Solution if conflicts < 30 => (self.0 * 2).min(1 << 60),
            Dive::Solution => self.0,
            Dive::Refuted | Dive::Spent => (self.0 / 4).max(1),
        };
    }
}

/// The sequence 1, 1, 2, 1, 1, 2, 4, …, from position 1.
pub fn luby(mut position: u64) -> u64 {
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}
