//! Large neighbourhood search.
//!
//! Each neighbourhood is extracted into an engine of its own. What it keeps of the solution is then a fact
//! of that engine's root, so its nogoods are short, it needs order variables only for the pairs that are
//! open, and it leaves the complete search's nogoods and activities alone. Plugin constraints take part
//! like any other. The size of each kind adapts so that about half can be searched to the end.

mod schedule;
mod variables;

use fastrand::Rng;
use tenon_engine::{Engine, knob};
use tenon_model::extract::{Mapping, Part};
use tenon_plugin::prelude::*;

use crate::Error;
use crate::board::{Incumbent, State};
use crate::dive::{Dive, Diver, Stride};
use crate::worker::Worker;

/// What a neighbourhood keeps of a solution.
#[derive(Default)]
struct Kept {
    atoms: Vec<Atom>,
    /// The first of each two intervals ends before the second starts.
    precedences: Vec<(usize, usize)>,
    /// The intervals whose presence and mutual order are kept.
    ordered: Vec<bool>,
}

/// A family of neighbourhoods.
trait Neighbourhoods {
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
        let rng = Rng::with_seed(worker.shared.options.seed ^ (worker.index as u64) << 32);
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
        let slack = (self.record.abs() as f64 * knob("SLACK", 0) as f64 / 1e4 * self.rng.f64()).round() as i64;
        let kick = self.stale > knob("KICKAFTER", 100) as u64 && self.rng.i64(0..100) < knob("KICK", 10);
        let ceiling = if kick { cost.max(self.record + slack) } else { cost };
        let narrow = |engine: &mut Engine<true>, mapping: &Mapping| {
            engine.set_max(mapping.costs[stage], ceiling)?;
            kept.atoms.iter().try_for_each(|&atom| engine.impose(atom))?;
            for &(a, b) in &kept.precedences {
                engine.add_difference(BoolVar::TRUE, mapping.intervals[a].end, mapping.intervals[b].start);
            }
            Ok(())
        };
        let mut part = Worker::new(whole.shared, whole.index, stage);
        let (mut next, mut is_exhausted) = (current.clone(), true);
        if part.load(Some(Part { narrow: &narrow, ordered: &kept.ordered }))?.is_some() {
            is_exhausted = self.explore(&mut part, &mut next, ceiling > cost)?;
        }
        part.retire()?;
        let effort = part.engine.effort + knob("XC", 10) as u64 * u64::from(part.engine.var_count());
        self.effort += effort;
        self.learn(kind, is_exhausted, next.costs[stage] < cost, effort);
        if knob("V", 0) == 2 {
            eprintln!(
                "kind {kind} size {:.0} exh {is_exhausted} {cost} -> {} fails {} effort {effort} orders {}",
                self.arms[kind].size,
                next.costs[stage],
                part.engine.stats.failures,
                part.mapping.orders.len()
            );
        }
        self.current = Some(next);
        Ok(())
    }

    /// Improves `current` within a part, or else moves it to another solution there. Returns whether the
    /// part has nothing better.
    fn explore(&mut self, part: &mut Worker<true>, current: &mut Incumbent, kick: bool) -> Result<bool, Error> {
        let Some(cost) = part.cost else { return Ok(true) };
        let mut diver = Diver::new(part);
        part.engine.set_activity_decay(knob("LDECAY", 950) as f32 / 1000.0);
        diver.follow(part, current);
        let budget = knob("LB", 200) as u64 + self.stale * knob("LG", 0) as u64 / 100;
        let (mut stride, mut limit, mut has_moved) = (Stride::new(), budget, false);
        let mode = knob("PLAT", 1);
        if kick || mode == 2 {
            has_moved = self.wander(part, &mut diver, current);
            if current.costs[part.stage] < self.record {
                part.hand_in()?;
                self.record = current.costs[part.stage];
                self.stale = 0;
            }
            if part.engine.halted().is_some() || kick {
                return Ok(self.rng.bool());
            }
            diver.follow(part, current);
            part.engine.backtrack(0);
        }
        let is_exhausted = loop {
            let failures = part.engine.stats.failures;
            if failures >= limit {
                break false;
            }
            let (ambition, is_modest) =
                (stride.ambition(&part.engine, cost, current.costs[part.stage] - 1), stride.is_modest());
            let Ok(dive) = diver.dive(part, ambition, (limit - failures).min(knob("LR", 100) as u64)) else {
                return Ok(true);
            };
            stride.adapt(dive, part.engine.stats.failures - failures);
            if dive == Dive::Solution {
                (*current, has_moved) = (part.candidate(), true);
                limit = limit.max(part.engine.stats.failures + budget / 2);
                if current.costs[part.stage] < self.record {
                    part.hand_in()?;
                    (self.record, self.stale) = (current.costs[part.stage], 0);
                }
                diver.follow(part, current);
            }
            part.engine.backtrack(0);
            if dive == Dive::Refuted && is_modest {
                break true;
            }
        };
        if !has_moved && mode == 1 && self.wander(part, &mut diver, current) && current.costs[part.stage] < self.record
        {
            part.hand_in()?;
            (self.record, self.stale) = (current.costs[part.stage], 0);
        }
        Ok(is_exhausted)
    }

    /// Moves to a solution of the part that turns some choices round, if one is found quickly.
    fn wander(&mut self, part: &mut Worker<true>, diver: &mut Diver, current: &mut Incumbent) -> bool {
        let Some(guide) = &diver.completion.guide else { return false };
        let orders = part.mapping.orders.iter().map(|order| order.first[0].as_int());
        let presences = part.mapping.intervals.iter().map(|a| a.present.as_int());
        let choices =
            orders.chain(presences).chain(part.mapping.vars.iter().copied()).filter(|&x| !part.engine.is_fixed(x));
        let mut hints: Vec<_> = choices.map(|x| x.is_not(guide.value(x))).collect();
        self.rng.shuffle(&mut hints);
        hints.truncate(knob("WH", 20) as usize);
        diver.completion.hints = hints;
        let has_moved = diver.dive(part, Atom::TRUE, knob("WB", 50) as u64) == Ok(Dive::Solution);
        diver.completion.hints.clear();
        if has_moved {
            *current = part.candidate();
        }
        has_moved
    }

    /// A kind, with a chance that follows its gain per effort.
    fn choose(&mut self) -> usize {
        if knob("KIND", -1) >= 0 {
            return knob("KIND", 0) as usize;
        }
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
