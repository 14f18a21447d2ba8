//! The propagation loop: clauses, then differences, then demons, then constraints by priority.

use tenon_plugin::raw::Read as _;
use tenon_plugin::{Atom, Delta, Domains, Fail, Outcome, abi};

use crate::control::{Halt, Source};
use crate::engine::{Engine, interest};
use crate::foreign::Entry;
use crate::propagator::{Propagator, Slot};
use crate::queue::Call;
use crate::queue::status::{ASLEEP, FRESH, QUEUED};
use crate::store::Cause;

/// One in so many calls takes the long way into a plugin, on which it is timed.
const TIMED: u64 = 256;

impl<const LEARN: bool> Engine<LEARN> {
    /// Propagates until nothing changes. It also fails when the engine has [halted](Self::halted).
    pub fn propagate(&mut self) -> Outcome {
        self.not_failed()?;
        if self.stats.nodes > self.allowance.nodes || self.stats.failures >= self.allowance.failures {
            self.control.stop();
        }
        self.differences.new_round();
        let (mut runs, mut due) = (0, self.differences.drift.patience);
        loop {
            if self.control.is_stopped() {
                self.halt.get_or_insert(Halt::Stopped);
                return self.store.fail(Atom::FALSE, Cause::Fact);
            }
            self.dispatch();
            if !self.clauses.is_idle() {
                self.clauses.propagate(&mut self.store)?;
            } else if let Some(side) = self.differences.pop() {
                self.differences.propagate(side, &mut self.store)?;
            } else if let Some(call) = self.queue.next_call(&self.store, self.nesting > 0) {
                self.run_demon(call)?;
            } else if let Some(slot) = self.queue.pop() {
                self.run_propagator(slot)?;
                runs += 1;
                if runs >= due {
                    due = self.watch_drift(slot, runs)?;
                }
            } else {
                return Ok(());
            }
        }
    }

    /// As [`Engine::propagate`], for an engine of one plugin's constraint. `None` if that takes more than so many steps.
    pub(crate) fn propagate_within(&mut self, steps: u32) -> Option<Outcome> {
        self.differences.new_round();
        for _ in 0..steps {
            self.dispatch();
            let outcome = if !self.clauses.is_idle() {
                self.clauses.propagate(&mut self.store)
            } else if let Some(side) = self.differences.pop() {
                self.differences.propagate(side, &mut self.store)
            } else if let Some(call) = self.queue.next_call(&self.store, false) {
                self.run_demon(call)
            } else if let Some(slot) = self.queue.pop() {
                self.run_propagator(slot)
            } else {
                return Some(Ok(()));
            };
            if outcome.is_err() {
                return self.halt.is_none().then_some(outcome);
            }
        }
        None
    }

    /// Tells each part of the engine of the changes that it has not seen.
    #[inline]
    pub(crate) fn dispatch(&mut self) {
        if self.head < self.store.changes.len() {
            self.dispatch_changes();
        }
    }

    fn dispatch_changes(&mut self) {
        self.effort += (self.store.changes.len() - self.head) as u64;
        for &change in &self.store.changes[self.head..] {
            let interests = self.interests[change.side() as usize];
            if interests & interest::CLAUSES != 0 {
                self.clauses.literals.follow(change, &self.store);
            }
            if change.kind() == abi::Atom::AT_LEAST {
                if interests & interest::DIFFERENCES != 0 {
                    self.differences.enqueue(change.side());
                }
                if interests & interest::PLANNERS != 0 && self.store.low(change.side() ^ 1) == -change.new {
                    self.deferral.touch(change.side() >> 1);
                }
                if interests & interest::TALLIES != 0 {
                    let (steps, level) = (change.new - change.old, self.store.level());
                    self.tallies.rise(change.side(), steps, level, &mut self.words, &mut self.queue);
                }
            }
            if interests & interest::WATCHERS != 0 {
                self.queue.notify(change, &self.store);
            }
            if interests & interest::DEMONS != 0 {
                self.queue.tell_demons(change, &self.store);
            }
        }
        self.head = if self.store.conflict.is_some() { self.store.changes.len() } else { self.store.forget_changes() };
    }

    #[inline(always)]
    fn run_propagator(&mut self, slot: u32) -> Outcome {
        let (fresh, asleep) = (self.queue.has(slot, FRESH), self.queue.has(slot, ASLEEP));
        if let Some(planner) = self.slots[slot as usize].planner
            && (!fresh && self.deferral.level > 0 && self.deferral.level == self.level())
            && self.skips(planner)
        {
            self.queue.clear(slot, QUEUED);
            return Ok(());
        }
        // An idempotent propagator counts as queued until its own changes have been dispatched.
        let idempotent = self.slots[slot as usize].idempotent && !asleep;
        self.queue.clear(slot, if idempotent { FRESH } else { FRESH | QUEUED });
        if asleep {
            return Ok(());
        }
        let outcome = self.run(slot, None, |propagator, plugin, engine| match plugin {
            _ if fresh => propagator.start(engine),
            Some((entry, source)) => entry.propagate(engine, source),
            None => propagator.propagate(engine),
        });
        // A nested solve withdraws the claim and does this itself.
        if idempotent && self.slots[slot as usize].idempotent {
            if outcome.is_ok() {
                self.dispatch();
            }
            self.queue.clear(slot, QUEUED);
        }
        outcome
    }

    #[inline(always)]
    fn run_demon(&mut self, call: Call) -> Outcome {
        if self.queue.has(call.slot, ASLEEP) {
            return Ok(());
        }
        let mut removed = std::mem::take(&mut self.spare_removed);
        removed.clear();
        if !call.removed.is_empty() {
            removed.extend_from_slice(&self.queue.removed[call.removed.clone()]);
        }
        let (side, offset) = (call.view.side(), call.view.offset());
        let delta = Delta(abi::Delta {
            side,
            offset,
            old_min: call.old_min,
            old_max: call.old_max,
            removed: removed[..].into(),
        });
        let outcome = self.run(call.slot, Some(&call), |propagator, plugin, engine| match plugin {
            Some((entry, source)) => entry.demon(engine, source, call.tag, &delta),
            None => propagator.demon(engine, call.tag, &delta),
        });
        self.spare_removed = removed;
        outcome
    }

    /// Lends the engine to a slot's propagator.
    #[inline(always)]
    fn run(
        &mut self,
        slot: u32,
        call: Option<&Call>,
        body: impl FnOnce(&mut dyn Propagator<LEARN>, Option<(Entry, Source)>, &mut Self) -> Outcome,
    ) -> Outcome {
        let Slot { propagator, entry, source, .. } = &mut self.slots[slot as usize];
        let plugin = entry.filter(|_| !self.stats.propagations.is_multiple_of(TIMED)).map(|entry| (entry, *source));
        let Some(mut propagator) = propagator.take() else {
            self.set_aside.push((slot, call.cloned()));
            return Ok(());
        };
        self.stats.propagations += 1;
        let outer = std::mem::replace(&mut self.running, slot);
        let begun = self.profile.is_some().then(|| self.begin_call());
        let outcome = match body(&mut *propagator, plugin, self) {
            // A failure that the engine has not seen was kept from an earlier call.
            Err(_) if self.store.conflict.is_none() => self.fail(),
            _ => self.not_failed(),
        };
        if outcome.is_err() {
            self.failed_slot = slot;
        }
        if let Some(begun) = begun {
            self.end_call(slot, begun, outcome);
        }
        self.running = outer;
        // The slot is empty, and saying so spares the hot path a test for dropping it.
        std::mem::forget(self.slots[slot as usize].propagator.replace(propagator));
        outcome
    }

    /// Whether a slot's constraint says that it can no longer hold.
    pub(crate) fn is_violated(&mut self, slot: u32) -> Result<bool, Fail> {
        let slot = &self.slots[slot as usize];
        let (source, answer) =
            (slot.source, slot.propagator.as_ref().map_or(Ok(false), |target| target.violated(self)));
        answer.map_err(|message| self.fault(source, message))
    }

    /// Fails if a plugin's constraint rejects the current values. Its propagator need not have noticed,
    /// and others may have been deferred, so a search calls this before it accepts a solution.
    pub fn verify(&mut self) -> Outcome {
        self.catch_up()?;
        for index in 0..self.untrusted.len() {
            let slot = self.untrusted[index];
            if tenon_plugin::Read::is_true(self, self.slots[slot as usize].guard) && self.is_violated(slot)? {
                return self.store.fail(Atom::FALSE, Cause::Scope(slot));
            }
        }
        Ok(())
    }
}
