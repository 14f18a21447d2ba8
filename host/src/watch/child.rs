//! The supervisor's hold on its solving process.

use std::io::{self, BufReader};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{self, Command};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

use super::protocol::{self, Library, Reply, Request};

/// How long a process that is working normally can take to read a request, or to answer a cancellation.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// Dropping it ends the process.
pub struct Child {
    process: process::Child,
    socket: UnixStream,
    replies: Receiver<Reply>,
}

impl Child {
    /// Runs this program again with the same arguments, as a worker.
    pub fn spawn() -> io::Result<Self> {
        let (socket, theirs) = UnixStream::pair()?;
        socket.set_write_timeout(Some(PATIENCE))?;
        let mut incoming = BufReader::new(socket.try_clone()?);
        // On Linux this is the running program even after its file has been replaced.
        let program = if cfg!(target_os = "linux") { "/proc/self/exe".into() } else { env::current_exe()? };
        let mut command = Command::new(program);
        let mut words: Vec<_> = env::args_os().skip(1).collect();
        // A flag that every command takes may come first.
        words.insert(words.iter().position(|word| word == "watch").map_or(0, |at| at + 1), "--worker".into());
        command.arg0("tenon").args(words);
        let process = command.stdin(OwnedFd::from(theirs)).spawn()?;
        let (sender, replies) = mpsc::channel();
        thread::spawn(move || while protocol::receive(&mut incoming).is_ok_and(|reply| sender.send(reply).is_ok()) {});
        Ok(Self { process, socket, replies })
    }

    pub fn is_alive(&mut self) -> bool {
        matches!(self.process.try_wait(), Ok(None))
    }

    /// A process that does not take the request is ended, which [`Child::reply`] then reports.
    pub fn solve(&mut self, libraries: &[Library], start: Option<String>) {
        if protocol::send_solve(&mut self.socket, libraries, start).is_err() {
            let _ = self.process.kill();
        }
    }

    pub fn cancel(&mut self) {
        let _ = protocol::send(&mut self.socket, &Request::Cancel);
    }

    /// The reply, if it comes within `time`. An error says how the process ended instead.
    pub fn reply(&mut self, time: Duration) -> Option<Result<Reply, String>> {
        match self.replies.recv_timeout(time) {
            Ok(reply) => Some(Ok(reply)),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => Some(Err(format!("ended ({})", self.end()))),
        }
    }

    fn end(&mut self) -> String {
        let _ = self.process.kill();
        self.process.wait().map_or_else(|cause| cause.to_string(), |status| status.to_string())
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.end();
    }
}
