//! Why a solve ends early.

use std::fmt;

/// Why a solve ended early. Each holds a whole message.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Error {
    /// The model is beyond a limit.
    Refused(String),
    /// A plugin panicked or broke a rule.
    Plugin(String),
    /// A fault of the solver itself, such as a solution that failed the independent check.
    Internal(String),
}

impl Error {
    /// The same, saying which process it happened in.
    pub fn on_rank(mut self, rank: usize) -> Self {
        let (Self::Refused(message) | Self::Plugin(message) | Self::Internal(message)) = &mut self;
        *message = format!("on rank {rank}: {message}");
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self::Refused(message) | Self::Plugin(message) | Self::Internal(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Error {}
