//! A `tenon` process, which can be waited on line by line.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use super::Ran;

/// Only there to end a test that hangs. It allows for a first build of the plugins' dependencies.
const PATIENCE: Duration = Duration::from_secs(600);

/// Dropping it kills the process.
pub struct Running {
    child: Child,
    stdout: Receiver<String>,
    stderr: Receiver<String>,
}

fn lines(stream: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || BufReader::new(stream).lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
    lines
}

/// `None` once every process that had the stream is gone.
#[track_caller]
fn next(lines: &Receiver<String>) -> Option<String> {
    let line = lines.recv_timeout(PATIENCE);
    assert_ne!(line, Err(RecvTimeoutError::Timeout), "tenon hangs");
    line.ok()
}

impl Running {
    pub fn new(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Self { stdout: lines(child.stdout.take().unwrap()), stderr: lines(child.stderr.take().unwrap()), child }
    }

    /// The next line of standard output.
    #[track_caller]
    pub fn line(&self) -> String {
        next(&self.stdout).unwrap_or_else(|| panic!("it ended: {:#?}", Vec::from_iter(&self.stderr)))
    }

    /// The same as JSON.
    #[track_caller]
    pub fn result(&self) -> Value {
        serde_json::from_str(&self.line()).unwrap()
    }

    /// Reads standard error up to a line that has `part`, and returns what it read.
    #[track_caller]
    pub fn await_message(&self, part: &str) -> String {
        let mut read = String::new();
        while let Some(line) = next(&self.stderr) {
            read += &format!("{line}\n");
            if line.contains(part) {
                return read;
            }
        }
        panic!("it ended without saying {part:?}:\n{read}")
    }

    /// Waits until a solve of [`ENDLESS`](super::ENDLESS) has a solution, as it has when it finds its second.
    pub fn await_solution(&self) {
        self.await_message("found");
        self.await_message("found");
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    /// The processes that it has started and not yet seen end.
    pub fn children(&self) -> Vec<Pid> {
        let listed = Command::new("pgrep").args(["-P", &self.child.id().to_string()]).output().unwrap().stdout;
        String::from_utf8(listed).unwrap().lines().flat_map(|pid| Pid::from_raw(pid.parse().unwrap())).collect()
    }

    pub fn end_by(self, signal: Signal) -> Ran {
        kill_process(self.pid(), signal).unwrap();
        self.finish()
    }

    /// Waits for the end of the process and of all that it started, which share its standard error.
    pub fn finish(mut self) -> Ran {
        let rest = |lines| std::iter::from_fn(|| next(lines)).map(|line| line + "\n").collect();
        Ran { stdout: rest(&self.stdout), stderr: rest(&self.stderr), status: self.child.wait().unwrap().code() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
