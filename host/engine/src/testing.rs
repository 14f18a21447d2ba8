//! What the plugin tester needs to know of an engine, and no search does.

use tenon_plugin::{IntVar, Outcome, Read};

use crate::Engine;
use crate::queue::status::ASLEEP;

impl<const LEARN: bool> Engine<LEARN> {
    /// Runs `propagate` of each plugin constraint that is in force, although nothing woke it. At a
    /// fixpoint that changes nothing.
    pub fn wake_plugins(&mut self) -> Outcome {
        for slot in 0..self.slots.len() as u32 {
            let is_plugin = self.slots[slot as usize].propagator.as_ref().is_some_and(|it| it.kind() == Some("plugin"));
            if !is_plugin || self.queue.has(slot, ASLEEP) {
                continue;
            }
            // A constraint with demons need not have a `propagate` of its own. It is left alone in the
            // states where the default one would prune.
            if !self.queue.has_demons(slot) || (self.has_two_open(slot) && !self.is_violated(slot)?) {
                self.queue.push(slot);
            }
        }
        self.propagate()
    }

    fn has_two_open(&self, slot: u32) -> bool {
        let scope = self.slots[slot as usize].propagator.as_ref().and_then(|it| it.scope(&self.probe).ok());
        let vars = scope.into_iter().flatten().map(|side| IntVar::from_parts(side, 0));
        let mut open = vars.filter(|&x| !self.is_fixed(x) && !self.is_false(self.presence(x)));
        open.next().is_some_and(|first| open.any(|x| !x.shares_variable(first)))
    }

    /// Withdraws every claim of idempotency so far, and propagates as if none had been made.
    pub fn distrust_idempotency(&mut self) -> Outcome {
        for slot in 0..self.slots.len() {
            if std::mem::take(&mut self.slots[slot].idempotent) {
                self.queue.push(slot as u32);
            }
        }
        self.propagate()
    }
}
