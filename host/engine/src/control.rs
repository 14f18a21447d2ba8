//! How a solve is stopped and watched from other threads, and why an engine gives up.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// The part of the model that a constraint or goal came from. The engine only hands it back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Source(pub u32);

/// A request to stop, shared by all engines of a solve. They look at it between any two propagators.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<AtomicU8>);

const CANCELLED: u8 = 1;
const FINISHED: u8 = 2;

impl Control {
    /// Asks every engine to stop for good. Safe to call from a signal handler.
    pub fn stop(&self) {
        self.0.fetch_or(CANCELLED, Relaxed);
    }

    /// Stops the engines because one of them has the answer.
    pub fn finish(&self) {
        self.0.fetch_or(FINISHED, Relaxed);
    }

    /// Takes back [`Control::finish`] for the next stage of a solve. Returns whether that may run.
    pub fn resume(&self) -> bool {
        self.0.fetch_and(!FINISHED, Relaxed) & CANCELLED == 0
    }

    /// Whether the engines are to stop.
    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.0.load(Relaxed) != 0
    }
}

/// Shows which plugin code one engine is running, so that a crash or an endless loop can be named.
#[derive(Clone, Debug, Default)]
pub struct Probe(Arc<Padded>);

/// Alone on its cache line, because each engine writes its own all the time.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Padded(AtomicU32);

impl Probe {
    /// The source of the plugin code that is running now. Safe to call from a signal handler.
    pub fn current(&self) -> Option<Source> {
        self.0.0.load(Relaxed).checked_sub(1).map(Source)
    }

    /// Runs `call`, which is plugin code from `source`.
    #[inline]
    pub fn during<T>(&self, source: Source, call: impl FnOnce() -> T) -> T {
        let outer = self.enter(source);
        let result = call();
        self.leave(outer);
        result
    }

    #[inline]
    pub(crate) fn enter(&self, source: Source) -> u32 {
        let outer = self.0.0.load(Relaxed);
        self.0.0.store(source.0 + 1, Relaxed);
        outer
    }

    #[inline]
    pub(crate) fn leave(&self, outer: u32) {
        self.0.0.store(outer, Relaxed);
    }
}

/// A plugin panicked or broke a rule of the interface.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Where its constraint or goal was called.
    pub source: Source,
    /// What happened.
    pub message: String,
}

/// Why an engine gave up. Its last failure then proves nothing, and it is of no further use.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Halt {
    /// [`Control::stop`] was called.
    Stopped,
    /// A plugin is at fault.
    Fault(Fault),
}
