//! Why a plugin cannot be used.

use std::io;
use std::path::{Path, PathBuf};

/// Why a plugin cannot be used. The first line of the message is the cause; any others say what to do.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it all")]
pub enum Error {
    #[error("there is no plugin `{name}` in {folders}\n{hint}")]
    NotFound { name: String, folders: String, hint: String },
    #[error("both `{0}` and `{1}` could be the plugin\nremove or rename one of them")]
    Ambiguous(PathBuf, PathBuf),
    #[error("cannot {action} `{path}`: {cause}")]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
    #[error(
        "`{folder}` has to be built, but cargo cannot be run: {cause}\n\
         install Rust, or put the built library in place of the crate's folder"
    )]
    NoCargo { folder: PathBuf, cause: io::Error },
    #[error("`{0}` does not compile\ncargo's messages are above")]
    Build(PathBuf),
    #[error("the build of `{0}` was interrupted")]
    Cancelled(PathBuf),
    #[error("`{0}` builds no plugin library\nits Cargo.toml needs `crate-type = [\"cdylib\"]` under `[lib]`")]
    NoLibrary(PathBuf),
    #[error(
        "`{0}` is not a shared library of this platform\na plugin is a `cdylib` crate that calls `tenon_plugin::export!`"
    )]
    NotALibrary(PathBuf),
    #[error("`{0}` is incomplete or damaged\nif it is still being written, wait; otherwise build or copy it again")]
    Truncated(PathBuf),
    #[error("`{0}` is a library, but not a Tenon plugin\na plugin's crate calls `tenon_plugin::export!`")]
    Foreign(PathBuf),
    #[error("`{path}` is incompatible: {difference}\n{remedy}")]
    Incompatible { path: PathBuf, difference: String, remedy: &'static str },
    #[error("the system cannot load `{path}`: {cause}")]
    Open { path: PathBuf, cause: String },
    #[error("`{path}` exports two items called `{name}`\nrename one, or list it once in `export!`")]
    Duplicate { path: PathBuf, name: String },
}

pub type Result<T> = std::result::Result<T, Error>;

/// Says what was being done to `path` when an operation failed.
pub fn failed_to(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Io { action, path: path.into(), cause }
}
