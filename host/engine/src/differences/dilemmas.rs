//! Asking the constraints for choices of order.

use tenon_plugin::BoolVar;
use tenon_plugin::symbolic::{Bounds, Dilemma, Time};

use crate::Engine;
use crate::propagator::Propagator;
use crate::queue::status::ASLEEP;

impl<const LEARN: bool> Engine<LEARN> {
    /// A slot's constraint and guard, if it still exists and is awake.
    pub(super) fn in_force(&self, index: u32) -> Option<(&dyn Propagator<LEARN>, BoolVar)> {
        let slot = self.slots.get(index as usize).filter(|_| !self.queue.has(index, ASLEEP))?;
        Some((slot.propagator.as_deref()?, slot.guard))
    }

    /// The slots whose constraints hold in every solution, as one that another has added during search need not.
    pub(super) fn sharp_slots(&self) -> impl Iterator<Item = u32> {
        (0..self.slots.len() as u32).filter(|&slot| self.slots[slot as usize].sharp)
    }

    /// Choices that every solution makes, and that keep the lower bounds from being one.
    pub fn dilemmas(&self) -> Vec<Dilemma> {
        self.dilemmas_in(&Bounds(self.lows()))
    }

    /// The same for a value of each variable.
    pub fn dilemmas_at(&self, point: &[i64]) -> Vec<Dilemma> {
        self.dilemmas_in(&Bounds(&point.iter().flat_map(|&value| [value, -value]).collect::<Vec<_>>()))
    }

    fn dilemmas_in(&self, bounds: &Bounds) -> Vec<Dilemma> {
        let mut found = Vec::new();
        for slot in self.sharp_slots() {
            if let Some((propagator, guard)) = self.in_force(slot) {
                let first = found.len();
                propagator.dilemmas(bounds, &mut found);
                found[first..].iter_mut().for_each(|dilemma| dilemma.atoms.push((!guard).atom()));
            }
        }
        // A plugin can put optional variables into a constraint that knows nothing of presence.
        let is_honest = |&(present, x): &Time| [BoolVar::TRUE, present].contains(&self.presence(x));
        found.retain(|dilemma| !dilemma.is_met(bounds) && dilemma.orders.iter().flatten().all(is_honest));
        found
    }
}
