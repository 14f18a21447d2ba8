//! A model with its data, and its expansion into a problem.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use tenon_formats::flatzinc::FlatZinc;
use tenon_formats::{Data, Document};
use tenon_loader::Plugin;
use tenon_search::Problem;

use crate::builder::datum;
use crate::error::{Error, Result};
use crate::setup::{self, Format};

/// A model and its data. Clones share the model, so one can be solved for many sets of data.
#[derive(Clone)]
pub struct Model {
    /// What messages call it.
    pub(crate) name: String,
    source: Source,
    data: Data,
}

#[derive(Clone)]
enum Source {
    Ron(Arc<Document>),
    /// It can only be parsed once its plugins are known.
    FlatZinc(Arc<str>),
    Nl(Problem),
}

impl Model {
    /// Reads a `.ron`, `.fzn`, `.fzn.json` or `.nl` file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let format = Format::of(path).map_err(Error::Input)?;
        let source = with_room(|| {
            let source = match format {
                Format::Ron => Document::read(path).map(|document| Source::Ron(document.into())),
                Format::FlatZinc => tenon_formats::read_text(path).map(|text| Source::FlatZinc(text.into())),
                Format::Nl => setup::read_nl(path).map(Source::Nl),
            };
            source.map_err(Error::input)
        })?;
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

    /// The problem and the warnings about it, with the items of `own` and of the plugins that `load` gives.
    pub(crate) fn expand(
        &self,
        own: Plugin,
        load: impl Fn(&str) -> Result<Plugin> + Sync,
    ) -> Result<(Problem, Vec<tenon_formats::Error>)> {
        with_room(|| match &self.source {
            Source::Ron(document) => {
                let Plugin { mut signatures, mut makers } = own;
                for (index, name) in document.plugins().iter().enumerate() {
                    let plugin =
                        load(name).map_err(|error| Error::input(document.plugin_error(index, &error.to_string())))?;
                    signatures.extend(plugin.signatures);
                    makers.extend(plugin.makers);
                }
                let flattened = document.flatten(&self.data, &signatures).map_err(Error::input)?;
                Ok((Problem::new(flattened.model, makers), flattened.warnings))
            }
            Source::FlatZinc(text) => {
                let mut makers = Vec::new();
                let file = FlatZinc::parse(&self.name, text.to_string(), &mut |name| {
                    let plugin = load(name).map_err(|error| error.to_string())?;
                    makers.extend(plugin.makers);
                    Ok(plugin.signatures)
                });
                file.map(|file| (Problem::new(file.model, makers), file.warnings)).map_err(Error::input)
            }
            Source::Nl(problem) => Ok((problem.clone(), Vec::new())),
        })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Runs `work` on a stack that the deepest model fits, however small the caller's is.
fn with_room<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(setup::STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| Error::Internal(format!("cannot start a thread: {cause}")))?;
        thread.join().unwrap_or_else(|_| Err(Error::Internal("a panic while the model was being read".into())))
    })
}
