//! Noticing that bounds creep round a cycle through propagators, and taking them to its end in one step.
//!
//! An ordinary propagation only counts its runs of propagators. A long one is sampled each time that its length
//! doubles. If the same propagators keep coming back, the bounds are watched for a spell. Those propagators then
//! give the slopes between the bounds that moved, and [`System`] looks for a cycle among these and the edges.

use tenon_plugin::raw::Read as _;
use tenon_plugin::symbolic::{Relation, Slope, Slopes};
use tenon_plugin::{Atom, Fail, IntVar, LIMIT, Outcome, Read};

use super::system::{Leap, System};
use crate::Engine;
use crate::engine::OUTSIDE;
use crate::store::Cause;

/// The runs before a propagation is first sampled: the fewest in an engine that has just met a cycle, and the
/// most in one that keeps meeting none.
const PATIENCE: (u64, u64) = (32, 512);

/// The work that is always allowed for a search for cycles.
const BUDGET: usize = 4096;

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Idle,
    /// Counting how often one slot runs again.
    Sampling { slot: u32, repeats: u32 },
    /// Noting the slots that run.
    Watching,
}

pub struct Drift {
    /// The runs after which a propagation first calls [`Engine::watch_drift`].
    pub patience: u64,
    /// For tests: every bound counts as creeping, after every run.
    eager: bool,
    phase: Phase,
    /// The run at which the next call is expected. Any other belongs to a new propagation.
    due: u64,
    /// The runs that a phase takes, and the run at which this one ends.
    spell: u64,
    until: u64,
    /// The bounds when the watch began, and the slots that have run since.
    lows: Vec<i64>,
    slots: Vec<u32>,
    /// The engine's work when the previous watch ended.
    work: u64,
}

impl Default for Drift {
    fn default() -> Self {
        let (phase, lows, slots) = Default::default();
        Self { patience: PATIENCE.0, eager: false, phase, due: 0, spell: 0, until: 0, lows, slots, work: 0 }
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    /// For tests on small domains: looks for cycles after every run of a propagator.
    pub fn expect_cycles(&mut self) {
        self.differences.drift = Drift { patience: 0, eager: true, ..Drift::default() };
    }

    /// For tests: the slopes of every constraint in force whose premises are all that they rest on.
    pub fn slopes(&self) -> Vec<Slope> {
        self.gather(self.sharp_slots(), &self.all_creeping(), usize::MAX).0
    }

    /// Of those slopes the ones that take no search to find, which includes all sums, and the edges in force.
    pub fn linear_slopes(&self) -> Vec<Slope> {
        let mut slopes = self.gather(self.sharp_slots(), &self.all_creeping(), 0).0;
        for from in self.differences.sides() {
            let edges = self.differences.out(from).iter();
            slopes.extend(edges.filter(|edge| self.is_true(edge.guard())).map(|edge| edge.slope(from)));
        }
        slopes
    }

    /// Follows the run of `slot` that is number `runs` of its propagation. Returns the next run to be told of.
    #[cold]
    pub(crate) fn watch_drift(&mut self, slot: u32, runs: u64) -> Result<u64, Fail> {
        if self.differences.drift.eager {
            return self.end_cycles(0..self.slots.len() as u32, &self.all_creeping(), usize::MAX).map(|_| 0);
        }
        let (work, drift) = (self.effort + self.stats.propagations, &mut self.differences.drift);
        if runs != drift.due {
            (drift.phase, drift.spell) = (Phase::Idle, runs / 4);
        }
        drift.due = runs + 1;
        match &mut drift.phase {
            Phase::Idle => (drift.phase, drift.until) = (Phase::Sampling { slot, repeats: 0 }, runs + drift.spell),
            Phase::Sampling { slot: marked, repeats } => {
                *repeats += u32::from(*marked == slot);
                let lows = self.store.lows();
                // Copying all bounds has to be paid for by the work since the last copy.
                if *repeats >= 2 && work.saturating_sub(drift.work) >= lows.len() as u64 / 4 {
                    (drift.phase, drift.until) = (Phase::Watching, runs + drift.spell);
                    lows.clone_into(&mut drift.lows);
                    drift.slots.clear();
                } else if runs >= drift.until {
                    drift.rest(runs);
                }
            }
            Phase::Watching if runs < drift.until => drift.note(slot),
            Phase::Watching => {
                drift.note(slot);
                self.end_watch(runs, work)?;
            }
        }
        Ok(self.differences.drift.due)
    }

    fn end_watch(&mut self, runs: u64, work: u64) -> Outcome {
        let drift = &mut self.differences.drift;
        let budget = BUDGET + 8 * work.saturating_sub(std::mem::replace(&mut drift.work, work)) as usize;
        let mut slots = std::mem::take(&mut drift.slots);
        slots.sort_unstable();
        slots.dedup();
        // A bound that is about to meet the other one needs no help.
        let gain = |side: u32| {
            let (low, high) = (self.store.low(side), -self.store.low(side ^ 1));
            let gain = drift.lows.get(side as usize).map_or(0, |before| low - before);
            if gain > 0 && gain < (high - low) / 4 { gain } else { 0 }
        };
        let gains: Vec<_> = (0..2 * self.store.var_count()).map(gain).collect();
        let found = if gains.iter().any(|&gain| gain > 0) { self.end_cycles(slots, &gains, budget) } else { Ok(false) };
        let drift = &mut self.differences.drift;
        if found == Ok(false) {
            drift.rest(runs);
        } else {
            // A calendar may need a leap for each of its stretches, so the next one is looked for at once.
            (drift.phase, drift.patience) = (Phase::Idle, PATIENCE.0);
            drift.due = if found.is_ok() { runs + 1 } else { 0 };
        }
        found.map(drop)
    }

    fn all_creeping(&self) -> Vec<i64> {
        (0..2 * self.var_count()).map(|side| i64::from(side > 1)).collect()
    }

    /// The slopes of some slots, and the slot of each.
    fn gather(&self, slots: impl IntoIterator<Item = u32>, gains: &[i64], budget: usize) -> (Vec<Slope>, Vec<u32>) {
        let (mut slopes, mut owners) = (Slopes { gains, budget, found: Vec::new() }, Vec::new());
        for slot in slots {
            if let Some((propagator, guard)) = self.in_force(slot) {
                propagator.slopes(self, &mut slopes);
                slopes.found[owners.len()..].iter_mut().for_each(|slope| slope.premises.push(guard.atom()));
                owners.resize(slopes.found.len(), slot);
            }
        }
        (slopes.found, owners)
    }

    /// The edges in force between creeping bounds, but for those that are too slack to have pushed.
    fn creeping_edges(&self, gains: &[i64]) -> impl Iterator<Item = Slope> {
        let sides = self.differences.sides().zip(gains).filter(|(_, gain)| **gain > 0);
        sides.flat_map(move |(from, &gain)| {
            let pushes = move |edge: &&super::Edge| {
                let reach = self.low(from).saturating_add(edge.weight).saturating_add(gain);
                self.is_true(edge.guard()) && gains[edge.to as usize] > 0 && reach >= self.low(edge.to)
            };
            self.differences.out(from).iter().filter(pushes).map(move |edge| edge.slope(from))
        })
    }

    /// Makes each leap that saves steps, and says whether there was one.
    fn end_cycles(&mut self, slots: impl IntoIterator<Item = u32>, gains: &[i64], budget: usize) -> Result<bool, Fail> {
        let (mut slopes, mut owners) = self.gather(slots, gains, budget);
        if slopes.is_empty() {
            return Ok(false);
        }
        slopes.extend(self.creeping_edges(gains));
        owners.resize(slopes.len(), OUTSIDE);
        let mut leaps = System::new(&self.store, &slopes, gains, budget).leaps();
        leaps.retain(|leap| {
            leap.sides.iter().any(|&(side, gain)| gain.is_none_or(|g| g >= gains[side as usize].into()))
        });
        // Every reason is of the state before the first leap.
        let causes = leaps.iter().map(|leap| self.cause_of(leap, &owners)).collect::<Result<Vec<_>, _>>()?;
        let mut conclusions = Vec::new();
        for (leap, cause) in leaps.iter().zip(causes) {
            for &(side, gain) in &leap.sides {
                // What others bring about must not reach a constraint's own variables but through its arguments.
                if !LEARN || !self.private[side as usize >> 1] || matches!(cause, Cause::Scope(_)) {
                    let bound = |gain: i128| {
                        Atom::bound(side, (i128::from(self.low(side)) + gain).min((LIMIT + 1).into()) as i64)
                    };
                    conclusions.push((gain.map_or((!self.store.presence(side >> 1)).atom(), bound), cause));
                }
            }
        }
        conclusions.retain(|&(atom, _)| !self.is_true(atom));
        for &(atom, cause) in &conclusions {
            if !self.is_true(atom) {
                self.store.assert(atom, cause)?;
            }
        }
        Ok(!conclusions.is_empty())
    }

    fn cause_of(&mut self, leap: &Leap, owners: &[u32]) -> Result<Cause, Fail> {
        // Nothing is learnt at the root.
        if !LEARN || self.level() == 0 {
            return Ok(Cause::Fact);
        }
        let slots = leap.slopes.iter().map(|&slope| (owners[slope], &self.slots[owners[slope] as usize]));
        let mut families: Vec<_> =
            slots.filter(|(owner, slot)| *owner != OUTSIDE && !slot.sharp).map(|(_, slot)| slot.family).collect();
        families.sort_unstable();
        families.dedup();
        let is_private = |side: u32| self.private[side as usize >> 1];
        if let Some(&family) = families.first().filter(|_| leap.sides.iter().all(|&(side, _)| is_private(side))) {
            return Ok(Cause::Scope(family));
        }
        let mut why: Vec<_> = leap.premises.iter().copied().filter(|atom| !is_private(atom.side())).collect();
        // What a constraint has added holds only for the domains that its arguments have now.
        for family in families {
            let (slot, now) = (&self.slots[family as usize], self.store.changes.len() as u32);
            if slot.sees_all {
                let decisions = (1..=self.level()).map(|level| self.store.level_start(level));
                why.extend(decisions.filter(|&position| position < now).map(|position| self.store.atom_at(position)));
                continue;
            }
            why.push(slot.guard.atom());
            match self.scope_of(family) {
                Ok(vars) => vars.iter().for_each(|&var| self.store.push_domain(var, now, &mut why)),
                Err(fault) => return Err(self.fault(fault.source, fault.message)),
            }
        }
        let cause = Cause::Atoms { start: self.store.reasons.len() as u32, len: why.len() as u32 };
        self.store.reasons.extend(why);
        Ok(cause)
    }
}

impl super::Edge {
    fn slope(self, from: u32) -> Slope {
        let relation = Relation::AfterOne(IntVar::from_parts(self.to, 0), vec![IntVar::from_parts(from, self.weight)]);
        Slope { relation, premises: vec![self.guard().atom()] }
    }
}

impl Drift {
    fn note(&mut self, slot: u32) {
        if self.slots.len() == self.slots.capacity() {
            self.slots.sort_unstable();
            self.slots.dedup();
            self.slots.reserve(self.slots.len() + 64);
        }
        self.slots.push(slot);
    }

    /// Waits longer for the next sample, in this propagation and in later ones.
    fn rest(&mut self, runs: u64) {
        self.spell = self.spell.saturating_mul(2);
        (self.phase, self.due) = (Phase::Idle, runs.saturating_add(self.spell));
        self.patience = (2 * self.patience).min(PATIENCE.1);
    }
}
