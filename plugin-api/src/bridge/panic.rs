//! Turns a panic into a message, because one that reached the boundary would end the process.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use abi_stable::std_types::RString;

thread_local! {
    static PLACE: Cell<Option<String>> = const { Cell::new(None) };
    static MESSAGE: Cell<String> = const { Cell::new(String::new()) };
}

/// Makes panics silent and remembers their place. A library has a panic hook of its own, so the host's stays.
pub fn install_hook() {
    std::panic::set_hook(Box::new(|info| PLACE.set(info.location().map(ToString::to_string))));
}

/// The result of `body`, or `None` if it panicked.
#[inline]
pub fn contain<T>(body: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(body)).map_err(remember).ok()
}

#[cold]
fn remember(payload: Box<dyn Any + Send>) {
    let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    let place = PLACE.take().map(|place| format!(" at {place}")).unwrap_or_default();
    MESSAGE.set(format!("panicked{place}: {}", text.unwrap_or("no message")));
}

/// The message of this thread's last contained panic.
pub extern "C" fn message() -> RString {
    MESSAGE.take().into()
}
