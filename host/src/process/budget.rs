//! How much memory the process may hold, and what happens when that or the system's memory runs out.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, OnceLock, PoisonError};

/// What is set aside for writing the result. It is never touched, so it takes only addresses.
const RESERVE_BYTES: usize = 8 << 20;

/// By how much work may overshoot the limit while it ends, beside a share of the limit.
const LEEWAY_BYTES: u64 = 8 << 20;

static FLAG: OnceLock<Option<u64>> = OnceLock::new();
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());
static WAS_REFUSED: AtomicBool = AtomicBool::new(false);

/// Call it once, with `--memory-limit`.
pub fn begin(limit: Option<u64>) {
    FLAG.get_or_init(|| limit);
    let _ = RESERVE.lock().unwrap_or_else(PoisonError::into_inner).try_reserve_exact(RESERVE_BYTES);
}

/// The limit on the command line.
pub fn flag() -> Option<u64> {
    FLAG.get().copied().flatten()
}

/// Notes that the system has refused memory. It is safe in a signal handler.
pub fn note_refusal() {
    WAS_REFUSED.store(true, SeqCst);
}

pub fn was_refused() -> bool {
    WAS_REFUSED.load(SeqCst)
}

/// How the process stands against its limit.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    Within,
    Over,
    /// There is no waiting for the work to end.
    FarOver,
}

pub fn usage(limit: Option<u64>) -> Usage {
    if was_refused() {
        *RESERVE.lock().unwrap_or_else(PoisonError::into_inner) = Vec::new();
        return Usage::FarOver;
    }
    match limit.and_then(|limit| Some((resident_bytes()?.checked_sub(limit)?, limit))) {
        Some((excess, limit)) if excess > LEEWAY_BYTES + limit / 32 => Usage::FarOver,
        Some(_) => Usage::Over,
        None => Usage::Within,
    }
}

fn resident_bytes() -> Option<u64> {
    memory_stats::memory_stats().map(|stats| stats.physical_mem as u64)
}
