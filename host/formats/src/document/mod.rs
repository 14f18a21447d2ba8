//! A model file with its formulas parsed and its names resolved.

pub(crate) mod order;
mod read;
pub(crate) mod strategy;
pub(crate) mod syntax;

use std::path::Path;
use std::sync::Arc;

use tenon_model::{Label, Settings, Signature};

use crate::data::{Data, Datum};
use crate::error::{Error, Result};
use crate::flatten::{Flattened, flatten};
use crate::formula::{Ast, Generator};
use crate::source::{Source, Span};
use crate::text::{normalize, read_text};

/// A RON model that is known to be well formed. It needs its data and plugins to become a flat model.
#[derive(Debug)]
pub struct Document {
    pub(crate) source: Arc<Source>,
    pub(crate) name: Option<String>,
    plugins: Vec<String>,
    plugin_spans: Vec<Span>,
    settings: Settings,
    /// The parameters, definitions and variables, each group in the file's order.
    pub(crate) globals: Vec<Declaration<Global>>,
    /// The positions of `globals`, each after those that it uses.
    pub(crate) order: Vec<usize>,
    pub(crate) constraints: Vec<Declaration<Ast>>,
    /// Each formula, with whether it is maximised.
    pub(crate) objectives: Vec<Declaration<(Ast, bool)>>,
    pub(crate) goal: Option<Declaration<Ast>>,
    pub(crate) strategy: Option<Declaration<strategy::Recipe>>,
    /// The name and first call of each function that the formulas call.
    pub(crate) functions: Vec<(String, Span)>,
}

/// An entry of the file.
#[derive(Debug)]
pub(crate) struct Declaration<T> {
    pub label: Arc<Label>,
    /// The place of the name.
    pub span: Span,
    /// Empty if the name has no index.
    pub index: Vec<Generator>,
    pub body: T,
    /// The globals that the index and the body refer to, and where.
    pub uses: Vec<(usize, Span)>,
}

/// What a name in a formula can stand for.
#[derive(Debug)]
pub(crate) enum Global {
    /// `None` has to be supplied.
    Param(Option<Datum>),
    Def(Ast),
    Var(Var),
}

#[derive(Debug)]
pub(crate) enum Var {
    Bool,
    Int(Field),
    OneOf(Field),
    Set(Field),
    Real(Field),
    Interval(Box<IntervalFields>),
    Sequence { of: Field, types: Option<Field> },
    State { transitions: Option<Field> },
}

#[derive(Debug)]
pub(crate) struct IntervalFields {
    pub size: Option<Field>,
    pub length: Option<Field>,
    pub start: Option<Field>,
    pub end: Option<Field>,
    pub optional: Option<Field>,
    pub intensity: Option<Field>,
}

/// A formula in a variable's declaration.
#[derive(Debug)]
pub(crate) struct Field {
    pub formula: Ast,
    /// Whether it refers to the index. If not, one evaluation serves all members.
    pub varies: bool,
}

impl Document {
    /// Reads a model file in any encoding that [`decode`](crate::decode) knows.
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&path.to_string_lossy(), &read_text(path)?)
    }

    /// Reads a model from text. Messages call it `file_name`.
    pub fn parse(file_name: &str, text: &str) -> Result<Self> {
        let source = Source::new(file_name, normalize(text));
        read::document(&source).map_err(|error| error.within(&source))
    }

    /// The same model with another `search`, which is written as in a model.
    pub fn with_search(&self, search: &str) -> Result<Self> {
        Self::parse(&self.source.name, &strategy::with_search(&self.source, search)?)
    }

    /// The plugins that the model names. A name has only letters, digits, `_` and `-`, so it is never a path.
    pub fn plugins(&self) -> &[String] {
        &self.plugins
    }

    /// An error that points at the name of the plugin at `index` of [`plugins`](Self::plugins). Lines of
    /// `message` after the first become notes.
    pub fn plugin_error(&self, index: usize, message: &str) -> Error {
        let mut lines = message.lines();
        let error = Error::new(lines.next().unwrap_or_default()).within(&self.source);
        self.plugin_spans.get(index).copied().into_iter().fold(lines.fold(error, Error::note), Error::at)
    }

    /// The model's own settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Expands the model for `data`. `callees` are the constraints and goals of its plugins.
    pub fn flatten(&self, data: &Data, callees: &[Signature]) -> Result<Flattened> {
        self.flatten_asking(data, callees, None)
    }

    /// As [`flatten`](Self::flatten). `question` is a condition over the model's names, from the flag `--why`.
    /// It becomes the last rule, even if it is always true.
    pub fn flatten_asking(&self, data: &Data, callees: &[Signature], question: Option<&str>) -> Result<Flattened> {
        flatten(self, data, callees, question).map_err(|error| error.within(&self.source))
    }
}
