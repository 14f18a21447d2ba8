//! Telling the caller of solutions as they are found.

use std::fmt;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use tenon_model::Solution;

/// Takes each improving solution, or if all are wanted each one, and says whether the solve should go on.
///
/// Calls come in order and one at a time, on the thread that found the solution. No lock is held meanwhile, so
/// the listener may ask the solve for its report, or stop it.
#[derive(Clone)]
pub struct Listener(pub Arc<dyn Fn(&Solution) -> bool + Send + Sync>);

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Listener")
    }
}

/// Lets threads call a listener in the order of their tickets, which count from 0.
#[derive(Default)]
pub struct Queue {
    state: Mutex<Serving>,
    advanced: Condvar,
}

#[derive(Default)]
struct Serving {
    ticket: u64,
    /// Whether the listener has had enough, or has panicked.
    is_closed: bool,
}

/// Serves the next ticket when it is dropped, so that a panic leaves nobody waiting.
struct Call<'a> {
    queue: &'a Queue,
    goes_on: bool,
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        let mut serving = self.queue.lock();
        *serving = Serving { ticket: serving.ticket + 1, is_closed: !self.goes_on };
        self.queue.advanced.notify_all();
    }
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, Serving> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the earlier tickets, and calls the listener. Returns whether the solve should go on.
    pub fn deliver(&self, ticket: u64, listener: &Listener, solution: &Solution) -> bool {
        let serving = self.advanced.wait_while(self.lock(), |serving| serving.ticket < ticket);
        let is_closed = serving.map_or(true, |serving| serving.is_closed);
        let mut call = Call { queue: self, goes_on: false };
        call.goes_on = !is_closed && listener.0(solution);
        call.goes_on
    }
}
