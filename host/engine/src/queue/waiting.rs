//! The slots that wait to run, first in first out within each of four priorities.

use super::status::{ASLEEP, PRIORITY_SHIFT, QUEUED};

/// Four rings, each with more places than there are slots, so that none is ever full.
#[derive(Default)]
pub struct Waiting {
    /// The places of the rings, interleaved.
    places: Vec<[u32; 4]>,
    heads: [usize; 4],
    tails: [usize; 4],
}

impl Waiting {
    /// Makes room for so many slots.
    pub fn reserve(&mut self, slots: usize) {
        if slots >= self.places.len() {
            let mut places = vec![[0; 4]; (slots + 1).next_power_of_two()];
            for priority in 0..4 {
                self.ring(priority).zip(&mut places).for_each(|(slot, place)| place[priority] = slot);
                (self.heads[priority], self.tails[priority]) = (0, self.tails[priority] - self.heads[priority]);
            }
            self.places = places;
        }
    }

    fn ring(&self, priority: usize) -> impl Iterator<Item = u32> {
        (self.heads[priority]..self.tails[priority]).map(move |at| self.places[at & (self.places.len() - 1)][priority])
    }

    pub fn contains(&self, slot: u32) -> bool {
        (0..4).any(|priority| self.ring(priority).any(|other| other == slot))
    }

    /// Queues the slots that are neither queued nor asleep. No processor could predict which those are, so they are
    /// first gathered as bits, without a branch.
    #[inline(always)]
    pub fn wake(&mut self, statuses: &mut [u8], slots: &[u32]) {
        for slots in slots.chunks(64) {
            let is_idle = |&slot: &u32| u64::from(statuses[slot as usize] & (QUEUED | ASLEEP) == 0);
            let mut idle = slots.iter().rev().fold(0, |idle, slot| 2 * idle + is_idle(slot));
            while idle != 0 {
                self.push(statuses, slots[idle.trailing_zeros() as usize]);
                idle &= idle - 1;
            }
        }
    }

    #[inline(always)]
    pub fn push(&mut self, statuses: &mut [u8], slot: u32) {
        let status = statuses[slot as usize];
        if status & (QUEUED | ASLEEP) == 0 {
            statuses[slot as usize] = status | QUEUED;
            let (priority, mask) = (usize::from(status >> PRIORITY_SHIFT & 3), self.places.len() - 1);
            self.places[self.tails[priority] & mask][priority] = slot;
            self.tails[priority] += 1;
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<u32> {
        let priority = (0..4).find(|&priority| self.heads[priority] != self.tails[priority])?;
        let slot = self.places[self.heads[priority] & (self.places.len() - 1)][priority];
        self.heads[priority] += 1;
        Some(slot)
    }
}
