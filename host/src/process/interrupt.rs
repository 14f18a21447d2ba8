//! Ctrl-C and other requests to end.

use std::sync::OnceLock;
use std::time::{Duration, Instant};
use std::{io, thread};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// Tools such as `timeout` send their signal twice at once, which is still one request.
const ECHO: Duration = Duration::from_millis(500);

static FIRST: OnceLock<Instant> = OnceLock::new();

/// From now on a signal only makes [`requested`] true. A later one ends the process as usual.
pub fn listen() -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    let listen = move || {
        for signal in &mut signals {
            if FIRST.get_or_init(Instant::now).elapsed() > ECHO {
                let _ = emulate_default_handler(signal);
            }
        }
    };
    thread::Builder::new().name("signals".into()).spawn(listen).map(drop)
}

pub fn requested() -> bool {
    FIRST.get().is_some()
}
