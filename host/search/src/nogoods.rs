//! Nogoods on their way from one worker to the others.

use std::sync::{Mutex, MutexGuard, PoisonError};

use tenon_engine::Nogood;

/// The most nogoods that wait in one inbox. A worker that is that far behind would not profit from more.
const CAPACITY: usize = 20_000;

/// An inbox for each participant.
#[derive(Default)]
pub struct Inboxes(Mutex<Vec<Vec<Nogood>>>);

impl Inboxes {
    fn lock(&self) -> MutexGuard<'_, Vec<Vec<Nogood>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a stage with so many empty inboxes.
    pub fn open(&self, count: usize) {
        *self.lock() = vec![Vec::new(); count];
    }

    pub fn count(&self) -> usize {
        self.lock().len()
    }

    /// Hands a participant's new nogoods to the others, and gives it theirs in the same list.
    pub fn trade(&self, participant: usize, nogoods: &mut Vec<Nogood>) {
        let mut inboxes = self.lock();
        for (other, inbox) in inboxes.iter_mut().enumerate() {
            if other != participant && inbox.len() < CAPACITY {
                inbox.extend_from_slice(nogoods);
            }
        }
        nogoods.clear();
        inboxes.get_mut(participant).into_iter().for_each(|inbox| std::mem::swap(nogoods, inbox));
    }
}
