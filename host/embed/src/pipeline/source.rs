//! A model in any format, and its expansion into a problem.

use std::path::Path;
use std::sync::Arc;

use tenon_formats::flatzinc::{FlatZinc, Output};
use tenon_formats::{Data, Document, Error, Nl};
use tenon_loader::Plugin;
use tenon_model::{Model, PartialSolution};
use tenon_plugin::abi::Maker;
use tenon_search::Problem;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Ron,
    FlatZinc,
    Nl,
}

impl Format {
    /// By the file's extension.
    pub fn of(path: &Path) -> Result<Self, String> {
        match &*path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase() {
            "mzn" => Err(format!(
                "cannot read `{}`\nrun `tenon minizinc` once, then `minizinc --solver tenon`",
                path.display()
            )),
            "fzn" | "json" => Ok(Self::FlatZinc),
            "nl" => Ok(Self::Nl),
            _ => Ok(Self::Ron),
        }
    }
}

/// A model as far as it can be read without its data and plugins. Clones share it.
#[derive(Clone)]
pub enum Source {
    Ron(Arc<Document>),
    /// Its name and text. It can only be parsed once its plugins are known.
    FlatZinc(String, Arc<String>),
    Nl(Arc<Model>, Option<PartialSolution>),
}

/// A flat model, with all that its file said beside it.
#[derive(Default)]
pub struct Expanded {
    pub model: Model,
    /// One for each of its callees.
    makers: Vec<Maker>,
    pub warnings: Vec<Error>,
    /// The values that the file gives to try first.
    pub start: Option<PartialSolution>,
    /// What MiniZinc is to be shown of a solution.
    pub outputs: Vec<Output>,
}

impl Source {
    pub fn read(path: &Path, format: Format) -> Result<Self, Error> {
        Ok(match format {
            Format::Ron => Self::Ron(Document::read(path)?.into()),
            Format::FlatZinc => Self::FlatZinc(path.to_string_lossy().into(), tenon_formats::read_text(path)?.into()),
            Format::Nl => {
                let Nl { mut model, start, .. } = Nl::read(path)?;
                // As in AMPL, any objectives after the first are alternatives to it.
                model.objectives.truncate(1);
                Self::Nl(model.into(), start)
            }
        })
    }

    /// Flattens it, with the plugins that `load` gives by name. Only RON takes `data`, the items of `own`, and a
    /// `question`, which becomes its last rule.
    pub fn expand(
        self,
        data: &Data,
        question: Option<&str>,
        own: Option<Plugin>,
        mut load: impl FnMut(&str) -> Result<Plugin, String>,
    ) -> Result<Expanded, Error> {
        match self {
            Self::Ron(document) => {
                let (mut signatures, mut makers) = own.map(|own| (own.signatures, own.makers)).unwrap_or_default();
                for (index, name) in document.plugins().iter().enumerate() {
                    let plugin = load(name).map_err(|message| document.plugin_error(index, &message))?;
                    signatures.extend(plugin.signatures);
                    makers.extend(plugin.makers);
                }
                let flat = document.flatten_asking(data, &signatures, question)?;
                Ok(Expanded { model: flat.model, makers, warnings: flat.warnings, ..Expanded::default() })
            }
            Self::FlatZinc(name, text) => {
                let mut makers = Vec::new();
                let file = FlatZinc::parse(&name, Arc::unwrap_or_clone(text), &mut |name| {
                    let plugin = load(name)?;
                    makers.extend(plugin.makers);
                    Ok(plugin.signatures)
                });
                file.map(|FlatZinc { model, outputs, start, warnings }| Expanded {
                    model,
                    makers,
                    warnings,
                    start,
                    outputs,
                })
            }
            Self::Nl(model, start) => Ok(Expanded { model: Arc::unwrap_or_clone(model), start, ..Expanded::default() }),
        }
    }
}

impl Expanded {
    pub fn into_problem(self) -> Problem {
        Problem::new(self.model, self.makers)
    }
}
