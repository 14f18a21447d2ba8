//! FlatZinc, as text or as JSON. Both syntaxes feed one builder, item by item, with no tree in between.

mod builder;
mod builtins;
mod domain_sum;
mod floats;
mod globals;
mod json;
mod plugins;
mod scanner;
mod scheduling;
mod search;
mod sets;
mod text;
mod universes;
mod value;

use std::ops::Range;
use std::path::Path;

use rustc_hash::FxHashMap;
use tenon_model::{Model, PartialSolution, Signature};

pub use plugins::declarations;

use crate::error::{Error, Result};
use crate::source::Source;
use builder::Builder;
use scanner::Scanner;
use universes::Universes;

/// Gives the signatures of the plugin with a name, or says why it cannot. It is asked once for each plugin, and
/// the model's callees are its answers in order.
pub type Plugins<'a> = &'a mut dyn FnMut(&str) -> std::result::Result<Vec<Signature>, String>;

/// A FlatZinc model.
#[derive(Debug)]
pub struct FlatZinc {
    /// The model. It declares the output variables.
    pub model: Model,
    /// What to print of each solution.
    pub outputs: Vec<Output>,
    /// The values of the warm-start annotations.
    pub start: Option<PartialSolution>,
    /// The search annotations that are not followed.
    pub warnings: Vec<Error>,
}

/// A variable or an array to print.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    /// Its identifier.
    pub name: String,
    /// The first and last index in each dimension; none for a single variable.
    pub dimensions: Vec<(i64, i64)>,
    /// Its members, as positions in [`Model::declared`].
    pub members: Range<usize>,
}

impl FlatZinc {
    /// Reads a file in either syntax.
    pub fn read(path: &Path, plugins: Plugins) -> Result<Self> {
        Self::parse(&path.to_string_lossy(), crate::read_text(path)?, plugins)
    }

    /// Reads a text in either syntax. Messages call it `name`.
    pub fn parse(name: &str, text: String, plugins: Plugins) -> Result<Self> {
        let source = Source::new(name, text);
        let (mut universes, mut known) = (Universes::default(), FxHashMap::default());
        let mut plugins = |name: &str| known.entry(name.to_owned()).or_insert_with(|| plugins(name)).clone();
        // A file with sets that have no universe is read again once those are inferred.
        loop {
            let (mut scanner, mut builder) =
                (Scanner::new(&source.text), Builder::new(&source, &mut plugins, universes));
            let read = if scanner.peek() == Some(b'{') { json::read } else { text::read };
            read(&mut scanner, &mut builder).map_err(|error| error.at(scanner.last()).within(&source))?;
            if !builder.universes.are_wanted() {
                return Ok(builder.finish());
            }
            universes = builder.universes.inferred();
        }
    }
}
