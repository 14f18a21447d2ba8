//! Survives a crash on another thread for long enough to report it.
//!
//! The crashed thread notes which plugin call it was in, and stays parked in its signal handler.

#![allow(unsafe_code, reason = "signal-hook refuses the signals of crashes")]

use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicU64, AtomicUsize};

use tenon_search::Source;

use crate::failure::Exit;

const SIGNALS: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "crashed with SIGSEGV (a bad memory access, or a stack overflow)"),
    (libc::SIGBUS, "crashed with SIGBUS (a bad memory access)"),
    (libc::SIGABRT, "crashed with SIGABRT (it aborted, or ran out of memory)"),
    (libc::SIGILL, "crashed with SIGILL (an illegal instruction)"),
    (libc::SIGFPE, "crashed with SIGFPE (an arithmetic fault)"),
    (libc::SIGTRAP, "crashed with SIGTRAP (a breakpoint)"),
];

/// Stands in for a signal when the thread called `exit`.
const EXITED: c_int = -1;

/// How long the report may take. It never comes if the crashed thread holds a lock that it needs.
const PATIENCE_SECONDS: u32 = 3;

static CAUSE: AtomicI32 = AtomicI32::new(0);
/// Beyond `u32` while no plugin call is to blame.
static SOURCE: AtomicU64 = AtomicU64::new(u64::MAX);
static MAIN_THREAD: AtomicUsize = AtomicUsize::new(0);

/// Catches the crashes of all threads but this one.
pub fn catch() {
    MAIN_THREAD.store(this_thread(), SeqCst);
    for (signal, _) in SIGNALS {
        // SAFETY: all zeros is a valid `sigaction`, and the handler only does what is safe in one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_signal as *const () as usize;
            // Every Rust thread has a spare stack for this, so an overflow is caught too.
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
    // SAFETY: the function is part of the program, so it is there for as long as the process.
    unsafe { libc::atexit(on_exit) };
}

/// What the first thread to crash did.
pub fn noticed() -> Option<&'static str> {
    match CAUSE.load(SeqCst) {
        EXITED => Some("tried to end the process"),
        cause => SIGNALS.iter().find(|(signal, _)| *signal == cause).map(|(_, what)| *what),
    }
}

/// The plugin call that the first thread to crash was in.
pub fn source() -> Option<Source> {
    SOURCE.load(SeqCst).try_into().ok().map(Source)
}

/// Says that any crash so far has been dealt with. Its thread stays parked, and the next one is noticed anew.
pub fn acknowledge() {
    SOURCE.store(u64::MAX, SeqCst);
    CAUSE.store(0, SeqCst);
}

/// Ends the process without waiting for any lock or running any plugin's destructors.
pub fn leave(exit: Exit) -> ! {
    signal_hook::low_level::exit(exit as c_int)
}

fn is_main_thread() -> bool {
    this_thread() == MAIN_THREAD.load(SeqCst)
}

fn this_thread() -> usize {
    // SAFETY: it has no preconditions.
    unsafe { libc::pthread_self() as usize }
}

extern "C" fn on_signal(signal: c_int) {
    if !is_main_thread() {
        // Rust aborts when an allocation fails, in Tenon as in a plugin, which has an allocator of its own.
        if signal == libc::SIGABRT && std::io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM) {
            super::budget::note_refusal();
        }
        park(signal);
    }
    // SAFETY: both are safe in a handler. The signal ends the process when the handler returns.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

extern "C" fn on_exit() {
    if !is_main_thread() {
        park(EXITED);
    }
}

fn park(cause: c_int) -> ! {
    if CAUSE.compare_exchange(0, cause, SeqCst, SeqCst).is_ok()
        && let Some(source) = tenon_search::current_probe().and_then(|probe| probe.current())
    {
        SOURCE.store(source.0.into(), SeqCst);
    }
    loop {
        // SAFETY: it is safe in a handler.
        let interrupted = unsafe { libc::sleep(PATIENCE_SECONDS) } > 0;
        if !interrupted && CAUSE.load(SeqCst) != 0 {
            let message = "error: a crash, most likely in a plugin, left the process unable to report its result\n";
            // SAFETY: it is safe in a handler, and the pointer and the length are those of `message`.
            unsafe { libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len()) };
            leave(Exit::PluginFault);
        }
    }
}
