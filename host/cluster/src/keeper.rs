//! Saves a running solve from time to time.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tenon_search::Solve;

use crate::Checkpoint;

/// The shortest time between two saves.
const TICK: Duration = Duration::from_millis(200);

/// The wait for the next save is the time so far divided by this, up to [`LONGEST_WAIT`].
const SHARE_AT_RISK: u32 = 10;
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// The wait if there is a better solution.
const WAIT_WITH_NEWS: Duration = Duration::from_secs(1);

/// In any case the wait is this times as long as the last save took.
const REST: u32 = 20;

/// The thread that does so.
pub struct Keeper {
    stop: Sender<()>,
    /// It hands back the way to save.
    thread: JoinHandle<Box<dyn Fn() -> Result<(), String> + Send>>,
}

impl Keeper {
    /// Saves `solve` now, to find out that it can, and from now on. `warn` is told when saving begins to fail.
    pub fn start(checkpoint: Checkpoint, solve: Solve, warn: fn(&str)) -> Result<Self, String> {
        let started = Instant::now();
        let save = {
            let solve = solve.clone();
            move || solve.snapshot().map_or(Ok(()), |snapshot| checkpoint.save(&snapshot))
        };
        save()?;
        let (stop, stopped) = mpsc::channel();
        let keep = move || {
            let (mut saved, mut took, mut is_failing) = (Instant::now(), started.elapsed(), false);
            let mut saved_best = solve.progress().objectives;
            while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let best = solve.progress().objectives;
                let longest = if best == saved_best { LONGEST_WAIT } else { WAIT_WITH_NEWS };
                if saved.elapsed() >= (started.elapsed() / SHARE_AT_RISK).min(longest).max(took * REST) {
                    let (start, outcome) = (Instant::now(), save());
                    if let Some(cause) = outcome.as_ref().err().filter(|_| !is_failing) {
                        warn(&format!("{cause}\nthe solve goes on, and will try again"));
                    }
                    (saved, took, saved_best, is_failing) = (Instant::now(), start.elapsed(), best, outcome.is_err());
                }
            }
            Box::new(save) as _
        };
        let thread = thread::Builder::new().name("checkpoint".into()).spawn(keep);
        Ok(Self { stop, thread: thread.map_err(|cause| format!("cannot start a thread: {cause}"))? })
    }

    /// Saves for the last time, on the calling thread.
    pub fn finish(self) -> Result<(), String> {
        drop(self.stop);
        self.thread.join().map_or_else(|_| Err("a panic kept the checkpoint from being saved".into()), |save| save())
    }
}
