//! Large neighbourhood search.
//!
//! The size of each kind of neighbourhood adapts so that about half can be searched to the end, and kinds are
//! drawn by what they have gained for their effort. Where a neighbourhood holds nothing better, the search
//! moves to another solution that is as good, which is what gets it off plateaus.

mod schedule;
mod variables;

use fastrand::Rng;
use tenon_extract::Mapping;
use tenon_plugin::prelude::*;

use crate::Error;
use crate::board::{Incumbent, State};
use crate::dive::{Dive, Diver, Stride};
use crate::part::Kept;
use crate::worker::Worker;
pub use schedule::Schedule;
pub use variables::Variables;

/// The conflicts of one neighbourhood. They grow while the best solution stays the same.
const CONFLICTS: u64 = 100;

/// The most choices that are turned round in search of an equal solution.
const MAX_TURNED: usize = 8;

/// The conflicts of that search.
const WANDER_CONFLICTS: u64 = 30;

/// The effort after which a dive in a neighbourhood is given up, however few its conflicts.
const MAX_DIVE_EFFORT: u64 = 2_000_000;

/// A family of neighbourhoods.
pub trait Neighbourhoods {
    /// The number of kinds.
    fn kinds(&self) -> usize;
    /// The number of things that can be set free.
    fn units(&self) -> usize;
    /// Sets about `size` things free.
    fn relax(&self, kind: usize, size: usize, solution: &State, mapping: &Mapping, rng: &mut Rng) -> Kept;
}

/// The record of one kind.
#[derive(Clone)]
struct Arm {
    size: f64,
    /// A moving average of its improvements.
    gain: f64,
    /// A moving average of its effort.
    effort: f64,
    uses: u32,
}

pub struct Lns {
    family: Box<dyn Neighbourhoods>,
    arms: Vec<Arm>,
    rng: Rng,
    /// Where the search is. It walks across solutions that are no better than the best.
    current: Option<Incumbent>,
    /// The cost of the best solution when it was last looked at.
    record: i64,
    /// The steps since the best solution changed.
    stale: u64,
    pub effort: u64,
}

impl Lns {
    pub fn new(worker: &Worker<true>) -> Self {
        let family: Box<dyn Neighbourhoods> = if worker.mapping.resources.is_empty() {
            Box::new(variables::Variables::new(worker))
        } else {
            Box::new(schedule::Schedule::new(worker))
        };
        let arm = Arm { size: (family.units() as f64 / 4.0).clamp(2.0, 40.0), gain: 1.0, effort: 1.0, uses: 0 };
        let rng = worker.rng();
        Self { arms: vec![arm; family.kinds()], family, rng, current: None, record: i64::MAX, stale: 0, effort: 0 }
    }

    /// Searches one neighbourhood, and hands in what beats `best`.
    pub fn step(&mut self, whole: &Worker<true>, best: &Incumbent) -> Result<(), Error> {
        let stage = whole.stage;
        if best.costs[stage] < self.record {
            (self.current, self.record, self.stale) = (Some(best.clone()), best.costs[stage], 0);
        }
        self.stale += 1;
        let current = self.current.take().unwrap_or_else(|| best.clone());
        let Some(state) = &current.state else { return Ok(()) };
        let kind = self.choose();
        let kept = self.family.relax(kind, self.arms[kind].size as usize, state, &whole.mapping, &mut self.rng);
        let cost = current.costs[stage];
        let (mut next, mut effort) = (current.clone(), 0);
        let is_exhausted =
            kept.search(whole, Some(cost), &mut effort, |part| self.explore(part, &mut next))?.unwrap_or(true);
        self.effort += effort;
        self.learn(kind, is_exhausted, next.costs[stage] < cost, effort);
        self.current = Some(next);
        Ok(())
    }

    /// Improves `current` within a part, or else moves it to another solution there. Returns whether the
    /// part has nothing better.
    fn explore(&mut self, part: &mut Worker<true>, current: &mut Incumbent) -> Result<bool, Error> {
        let Some(cost) = part.cost else { return Ok(true) };
        let mut diver = Diver::new(part);
        diver.follow(part, current);
        let budget = CONFLICTS + self.stale / 5;
        let (mut stride, mut limit, mut has_moved) = (Stride::new(), budget, false);
        let is_exhausted = loop {
            let failures = part.engine.stats.failures;
            if failures >= limit {
                break false;
            }
            let (ambition, is_modest) =
                (stride.ambition(&part.engine, cost, current.costs[part.stage] - 1), stride.is_modest());
            let Ok(dive) = diver.dive(part, &[ambition], (limit - failures).min(100), MAX_DIVE_EFFORT) else {
                return Ok(true);
            };
            stride.adapt(dive, part.engine.stats.failures - failures);
            match dive {
                Dive::Solution => {
                    self.move_to(part, current)?;
                    (limit, has_moved) = (limit.max(part.engine.stats.failures + budget / 2), true);
                    diver.follow(part, current);
                }
                Dive::Spent if part.engine.stats.failures == failures => return Ok(false),
                _ => {}
            }
            part.engine.backtrack(0);
            if dive == Dive::Refuted && is_modest {
                break true;
            }
            part.engine.tidy();
        };
        if !has_moved && self.wander(part, &mut diver) {
            self.move_to(part, current)?;
        }
        Ok(is_exhausted)
    }

    /// Makes the solution that the part is at the current one.
    fn move_to(&mut self, part: &mut Worker<true>, current: &mut Incumbent) -> Result<(), Error> {
        *current = part.candidate();
        if current.costs[part.stage] < self.record {
            (self.record, self.stale) = (current.costs[part.stage], 0);
            part.hand_in()?;
        }
        Ok(())
    }

    /// Looks briefly for a solution of the part that turns some choices round.
    fn wander(&mut self, part: &mut Worker<true>, diver: &mut Diver) -> bool {
        let Some(guide) = &diver.completion.guide else { return false };
        let orders = part.mapping.orders.iter().map(|order| order.first[0].as_int());
        let presences = part.mapping.intervals.iter().map(|a| a.present.as_int());
        let choices =
            orders.chain(presences).chain(part.mapping.vars.iter().copied()).filter(|&x| !part.engine.is_fixed(x));
        let mut hints: Vec<_> = choices.map(|x| x.is_not(guide.value(x))).collect();
        self.rng.shuffle(&mut hints);
        hints.truncate(self.rng.usize(1..=MAX_TURNED));
        diver.completion.hints = hints;
        diver.dive(part, &[], WANDER_CONFLICTS, MAX_DIVE_EFFORT) == Ok(Dive::Solution)
    }

    /// A kind, with a chance that follows its gain per effort.
    fn choose(&mut self) -> usize {
        let rates: Vec<_> = self.arms.iter().map(|arm| (arm.gain + 0.01) / arm.effort).collect();
        let floor = rates.iter().copied().fold(0.0, f64::max) / 10.0;
        let mut draw = self.rng.f64() * rates.iter().map(|rate| rate.max(floor)).sum::<f64>();
        let drawn = rates.iter().position(|rate| {
            draw -= rate.max(floor);
            draw <= 0.0
        });
        drawn.unwrap_or(0)
    }

    fn learn(&mut self, kind: usize, is_exhausted: bool, has_improved: bool, effort: u64) {
        let arm = &mut self.arms[kind];
        arm.uses += 1;
        let step = 1.0 + (0.5 / f64::from(arm.uses).sqrt()).max(0.03);
        arm.size =
            (if is_exhausted { arm.size * step } else { arm.size / step }).min(self.family.units() as f64).max(2.0);
        let weight = (1.0 / f64::from(arm.uses)).max(0.03);
        arm.gain += weight * (f64::from(u8::from(has_improved)) - arm.gain);
        arm.effort += weight * (effort as f64 - arm.effort);
    }
}

/// Up to `size` nodes of a graph, grown at random from random seeds.
fn grow(
    size: usize,
    nodes: usize,
    rng: &mut Rng,
    mut neighbours: impl FnMut(usize, &mut Vec<usize>, &mut Rng),
) -> Vec<bool> {
    let (mut chosen, mut frontier, mut count) = (vec![false; nodes], Vec::new(), 0);
    while count < size.min(nodes) {
        let node =
            if frontier.is_empty() { rng.usize(..nodes) } else { frontier.swap_remove(rng.usize(..frontier.len())) };
        if !std::mem::replace(&mut chosen[node], true) {
            count += 1;
            neighbours(node, &mut frontier, rng);
        }
    }
    chosen
}
