//! What can go wrong.

use std::fmt;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. Each kind holds a whole message, as the `tenon` command would show it.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The model, its data or an argument is wrong, or a plugin cannot be built or loaded.
    Input(String),
    /// A constraint or a goal, of a plugin or of the program, panicked or broke a rule.
    Plugin(String),
    /// A fault in Tenon, such as a solution that failed the independent check.
    Internal(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self::Input(message) | Self::Plugin(message) | Self::Internal(message)) = self;
        f.write_str(message)
    }
}

/// The message too, because that is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

// These are not `From`, which would make the inner crates a part of the public interface.
impl Error {
    pub(crate) fn input(cause: impl fmt::Display) -> Self {
        Self::Input(cause.to_string())
    }

    pub(crate) fn of_search(error: tenon_search::Error) -> Self {
        match error {
            tenon_search::Error::Refused(message) => Self::Input(message),
            tenon_search::Error::Plugin(message) => Self::Plugin(message),
            tenon_search::Error::Internal(message) => Self::Internal(message),
        }
    }
}
