//! What the end-to-end tests and the benchmark share: a folder to run `tenon` in, and plugins to give it.

pub mod plugins;
mod running;

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::pty;
use serde_json::Value;
use tempfile::TempDir;

pub use running::Running;

/// A model that prints `found` before each solution, and is never solved to the end.
pub const ENDLESS: &str = include_str!("../fixtures/ruler.ron");

/// The checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// What is shown on a new terminal, and the terminal for a process to write to.
pub fn terminal() -> (File, File) {
    let screen = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY | pty::OpenptFlags::CLOEXEC).unwrap();
    pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
    let name = pty::ptsname(&screen, Vec::new()).unwrap();
    (screen.into(), File::options().write(true).open(OsStr::from_bytes(name.as_bytes())).unwrap())
}

/// An empty working folder.
pub struct Place(TempDir);

impl Place {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("tenon test ").tempdir().unwrap())
    }

    /// With `model` as its m.ron.
    pub fn with(model: &str) -> Self {
        let place = Self::new();
        place.write("m.ron", model);
        place
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    /// Saves by renaming, as editors do.
    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) {
        let (draft, path) = (self.path(".draft"), self.path(file));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&draft, contents).unwrap();
        fs::rename(draft, path).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    /// `tenon` with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tenon"));
        command
            .args(line.split_whitespace())
            .current_dir(&self.0)
            .env_remove("TENON_TARGET_DIR")
            .env_remove("RUST_BACKTRACE");
        command
    }

    pub fn start(&self, line: &str) -> Running {
        Running::new(&mut self.command(line))
    }

    pub fn run(&self, line: &str) -> Ran {
        self.start(line).finish()
    }
}

/// A process that has ended.
#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{self:#?}");
        self
    }

    /// Asserts that standard error has all of `parts`.
    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        assert!(parts.iter().all(|part| self.stderr.contains(part)), "wanted {parts:?} in:\n{}", self.stderr);
        self
    }

    /// Asserts that standard output has all of `parts`.
    #[track_caller]
    pub fn shows(self, parts: &[&str]) -> Self {
        assert!(parts.iter().all(|part| self.stdout.contains(part)), "wanted {parts:?} in:\n{}", self.stdout);
        self
    }

    /// Asserts that the input was refused with a message that has all of `parts`, and with no result.
    #[track_caller]
    pub fn refuses(self, parts: &[&str]) {
        assert_eq!(self.exits(2).says(parts).stdout, "");
    }

    /// Standard output, which must be one line of JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.stdout.lines().count(), 1, "{self:#?}");
        serde_json::from_str(&self.stdout).unwrap()
    }
}
