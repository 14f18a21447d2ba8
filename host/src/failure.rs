//! How a command ends.

use crate::terminal;

/// The exit statuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    NoSolution = 1,
    BadInput = 2,
    PluginFault = 3,
    InternalFault = 4,
}

/// Why a command could not do its work. Lines of a message after the first are notes.
#[derive(Clone, Debug)]
pub enum Failure {
    /// Bad input, with its place in a model or its data.
    Placed(tenon_formats::Error),
    Input(String),
    /// A limit or Ctrl-C came before the answer.
    Stopped(String),
    Plugin(String),
    Internal(String),
}

pub type Result<T> = std::result::Result<T, Failure>;

/// Returns a [`Failure::Input`].
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::failure::Failure::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;

impl Failure {
    pub fn exit(&self) -> Exit {
        match self {
            Self::Placed(_) | Self::Input(_) => Exit::BadInput,
            Self::Stopped(_) => Exit::NoSolution,
            Self::Plugin(_) => Exit::PluginFault,
            Self::Internal(_) => Exit::InternalFault,
        }
    }

    pub fn message(&self) -> String {
        match self {
            Self::Placed(error) => error.render(false),
            Self::Input(message) | Self::Stopped(message) | Self::Plugin(message) => message.clone(),
            Self::Internal(message) => {
                format!("internal fault: {message}\nno result is shown; please report this, with the model")
            }
        }
    }

    /// Writes the message to standard error.
    pub fn report(&self) {
        match self {
            Self::Placed(error) => terminal::diagnostic(error),
            _ => terminal::error(&self.message()),
        }
    }
}

impl From<tenon_formats::Error> for Failure {
    fn from(error: tenon_formats::Error) -> Self {
        Self::Placed(error)
    }
}

impl From<tenon_search::Error> for Failure {
    fn from(error: tenon_search::Error) -> Self {
        match error {
            tenon_search::Error::Refused(message) => Self::Input(message),
            tenon_search::Error::Plugin(message) => Self::Plugin(message),
            tenon_search::Error::Internal(message) => Self::Internal(message),
        }
    }
}

impl From<tenon_loader::Error> for Failure {
    fn from(error: tenon_loader::Error) -> Self {
        Self::Input(error.to_string())
    }
}
