//! Which plugin code the current thread is in.

use std::cell::RefCell;

use tenon_engine::Probe;

thread_local! {
    static PROBE: RefCell<Option<Probe>> = const { RefCell::new(None) };
}

/// The probe of the worker on this thread. It allocates nothing, so a crash handler can call it.
pub fn current_probe() -> Option<Probe> {
    PROBE.try_with(|probe| probe.try_borrow().ok()?.clone()).ok().flatten()
}

/// Runs `work` with `probe` showing the plugin code that this thread is in, in a solve or outside one.
pub fn with_probe<T>(probe: Probe, work: impl FnOnce() -> T) -> T {
    let outer = PROBE.replace(Some(probe));
    let result = work();
    PROBE.set(outer);
    result
}
