//! Standard output and standard error. Nothing here panics when one of them is closed.

use std::env;
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::os::fd::AsFd;

pub use tenon_model::text::{printable, steers};

use crate::failure::{Failure, Result};

/// `3 nodes`, or `1 node`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Whether standard error is a terminal that understands escape codes.
pub fn is_interactive() -> bool {
    io::stderr().is_terminal() && !is_dumb()
}

fn is_dumb() -> bool {
    env::var_os("TERM").is_some_and(|term| term == "dumb")
}

/// Whether the environment allows colours on a terminal.
pub fn allows_color() -> bool {
    !is_dumb() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn has_color() -> bool {
    io::stderr().is_terminal() && allows_color()
}

/// Writes to standard error as it is. It takes no lock, which a crashed thread might hold.
pub fn raw(text: &str) {
    if let Ok(stderr) = io::stderr().as_fd().try_clone_to_owned() {
        let _ = File::from(stderr).write_all(text.as_bytes());
    }
}

fn labelled(label: &str, color: u8, message: &str) {
    let label = if has_color() { format!("\x1b[1;{color}m{label}\x1b[0m") } else { label.into() };
    let lines: Vec<_> = message.lines().map(printable).collect();
    raw(&format!("{label}: {}\n", lines.join("\n  = note: ")));
}

pub fn error(message: &str) {
    labelled("error", 91, message);
}

pub fn warning(message: &str) {
    labelled("warning", 93, message);
}

/// Says what is going on.
pub fn status(message: &str) {
    labelled("tenon", 92, message);
}

pub fn diagnostic(error: &tenon_formats::Error) {
    raw(&(error.render(has_color()) + "\n"));
}

/// Where results go.
pub struct Stdout(File);

impl Stdout {
    /// With `exclusive`, whatever else is printed, by a plugin for instance, goes to standard error.
    pub fn take(exclusive: bool) -> Result<Self> {
        let file = io::stdout().as_fd().try_clone_to_owned().map_err(cannot_write)?;
        if exclusive {
            rustix::stdio::dup2_stdout(io::stderr()).map_err(|cause| cannot_write(cause.into()))?;
        }
        Ok(Self(file.into()))
    }

    /// The same stream, for a writer that keeps a buffer of its own.
    pub fn share(&self) -> Result<File> {
        self.0.try_clone().map_err(cannot_write)
    }

    /// Returns whether anybody is still reading.
    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<bool> {
        let mut out = BufWriter::with_capacity(1 << 16, &self.0);
        match write(&mut out).and_then(|()| out.flush()) {
            Ok(()) => Ok(true),
            Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(false),
            Err(cause) => Err(cannot_write(cause)),
        }
    }

    /// Writes each line as text.
    pub fn lines(&self, lines: impl IntoIterator<Item = impl AsRef<str>>) -> Result<bool> {
        self.write(|out| lines.into_iter().try_for_each(|line| writeln!(out, "{}", printable(line.as_ref()))))
    }
}

pub fn cannot_write(cause: io::Error) -> Failure {
    Failure::Input(format!("cannot write to standard output: {cause}"))
}
