//! A model with its data, and its expansion into a problem.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;

use serde::Serialize;
use tenon_formats::{Data, Document};
use tenon_loader::Plugin;

use crate::builder::datum;
use crate::error::{Error, Result};
use crate::pipeline::{Expanded, Format, STACK_BYTES, Source};

/// A model and its data. Clones share the model, so one can be solved for many sets of data.
#[derive(Clone)]
pub struct Model {
    /// What messages call it.
    pub(crate) name: String,
    source: Source,
    data: Data,
}

impl Model {
    /// Reads a `.ron`, `.fzn`, `.fzn.json` or `.nl` file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let format = Format::of(path).map_err(Error::Input)?;
        let source = with_room(|| Source::read(path, format).map_err(Error::input))?;
        Ok(Self { name: path.display().to_string(), source, data: Data::default() })
    }

    /// Reads the text of a RON model.
    pub fn parse(text: &str) -> Result<Self> {
        let document = with_room(|| Document::parse("model", text).map_err(Error::input))?;
        Ok(Self { name: "model".into(), source: Source::Ron(document.into()), data: Data::default() })
    }

    /// Gives a parameter its value, as `--set` does. It wins over data files.
    pub fn set(&mut self, name: &str, value: impl Serialize) -> Result<()> {
        let assignment = format!("{name}={}", datum(name, value)?);
        self.parameters()?.set(&assignment).map_err(Error::input)
    }

    /// Reads parameters as `--data` does, from `FILE` or `NAME=FILE`. A later file wins.
    pub fn data(&mut self, file: impl AsRef<OsStr>) -> Result<()> {
        self.parameters()?.add_file(file.as_ref()).map_err(Error::input)
    }

    fn parameters(&mut self) -> Result<&mut Data> {
        match self.source {
            Source::Ron(_) => Ok(&mut self.data),
            _ => Err(Error::Input(format!("`{}` has no parameters", self.name))),
        }
    }

    /// The flat model, with the items of `own` and of the plugins that `load` gives. A `question` is its last rule.
    pub(crate) fn expand(
        &self,
        question: Option<&str>,
        own: Plugin,
        load: impl Fn(&str) -> Result<Plugin> + Sync,
    ) -> Result<Expanded> {
        if question.is_some() && !matches!(self.source, Source::Ron(_)) {
            return Err(Error::Input(format!("a question needs a RON model, which `{}` is not", self.name)));
        }
        let load = |name: &str| load(name).map_err(|error| error.to_string());
        with_room(|| self.source.clone().expand(&self.data, question, Some(own), load).map_err(Error::input))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Runs `work` on a stack that the deepest model fits, however small the caller's is.
pub(crate) fn with_room<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| Error::Internal(format!("cannot start a thread: {cause}")))?;
        thread.join().unwrap_or_else(|_| Err(Error::Internal("a panic, whose message is above".into())))
    })
}
