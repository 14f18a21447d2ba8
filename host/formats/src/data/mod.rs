//! The parameters that the user supplies from files and from the command line.

mod csv;
mod datum;
mod instances;
mod job_shop;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use datum::Datum;

use crate::document::syntax::from_ron;
use crate::error::{Error, Result, bail};
use crate::formula::is_name;
use crate::limits::too_deep_in_data;
use crate::source::{Source, Span};
use crate::text::{normalize, read_text};

/// Values for the parameters of a model. A later file wins over an earlier one, and
/// [`set`](Self::set) wins over all files.
#[derive(Clone, Debug, Default)]
pub struct Data {
    from_files: Vec<Supplied>,
    assigned: Vec<Supplied>,
}

/// The value given for one name.
#[derive(Clone, Debug)]
pub(crate) struct Supplied {
    pub name: String,
    pub datum: Datum,
    source: Arc<Source>,
    reading: Option<String>,
    pub warnings: Vec<Error>,
}

/// What a file holds.
struct Contents {
    parameters: Vec<(String, Datum)>,
    /// What the file was taken for, if its layout decided that.
    reading: Option<String>,
    /// The guesses that may be wrong.
    warnings: Vec<Error>,
}

impl From<Vec<(String, Datum)>> for Contents {
    fn from(parameters: Vec<(String, Datum)>) -> Self {
        Self { parameters, reading: None, warnings: Vec::new() }
    }
}

impl Supplied {
    /// Adds to `error` how the value was read, if the layout of its file decided that.
    pub fn explain(&self, error: Error) -> Error {
        let Some(reading) = &self.reading else { return error };
        let error = error.note(format!("`{}` was read from `{}` as {reading}", self.name, self.source.name));
        self.warnings.iter().fold(error, Error::with_doubt)
    }

    /// Points `error` at where the name was given.
    pub fn blame(&self, error: Error) -> Error {
        let text = &self.source.text;
        let is_key = |&(at, _): &(usize, &str)| {
            !text[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_')
                && text[at + self.name.len()..].trim_start_matches(['"', ' ']).starts_with([':', '='])
        };
        let key = text.match_indices(&self.name).find(is_key).map(|(_, key)| self.source.span_of(key));
        key.into_iter().fold(error.within(&self.source), Error::at)
    }
}

impl Data {
    /// Reads a `--data` argument: `FILE` holds parameters by name, and `NAME=FILE` the value of one.
    pub fn add_file(&mut self, spec: &OsStr) -> Result<()> {
        let (name, path) = split(spec);
        let source = Source::new(&path.to_string_lossy(), read_text(path)?);
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let contents = read(&source, &extension, name).map_err(|error| error.within(&source))?;
        let mut warnings: Vec<_> = contents.warnings.into_iter().map(|warning| warning.within(&source)).collect();
        self.from_files.extend(contents.parameters.into_iter().map(|(name, datum)| Supplied {
            name,
            datum,
            source: source.clone(),
            reading: contents.reading.clone(),
            warnings: std::mem::take(&mut warnings),
        }));
        Ok(())
    }

    /// Reads a `--set` argument, `NAME=VALUE`. The value is RON, or else a plain word or phrase.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let source = Source::new("--set", normalize(assignment));
        let Some((name, value)) = source.text.split_once('=').filter(|(name, _)| is_name(name.trim())) else {
            bail!("`--set {assignment}` is not of the form NAME=VALUE");
        };
        let datum = match from_ron(&source, value) {
            Ok(datum) => datum,
            Err(_) if value.trim().starts_with(char::is_alphabetic) => Datum::Text(value.trim().into()),
            Err(error) => {
                let help = "a value is written as in RON: `8`, `0.5`, `[1, 2]` or `\"text\"`";
                return Err(error.help(help).within(&source));
            }
        };
        let (name, source) = (name.trim().into(), source.clone());
        self.assigned.push(Supplied { name, datum, source, reading: None, warnings: Vec::new() });
        Ok(())
    }

    /// The file that a `--data` argument names.
    pub fn path_of(spec: &OsStr) -> PathBuf {
        split(spec).1.into()
    }

    /// All that was supplied. Of two values for a name, the later one counts.
    pub(crate) fn supplied(&self) -> impl Iterator<Item = &Supplied> {
        self.from_files.iter().chain(&self.assigned)
    }
}

/// The name and the file of a `--data` argument. A file that exists is never taken apart at a `=`.
fn split(spec: &OsStr) -> (Option<&str>, &Path) {
    let whole = Path::new(spec);
    match spec.to_str().and_then(|spec| spec.split_once('=')) {
        Some((name, file)) if is_name(name) && !whole.exists() => (Some(name), Path::new(file)),
        _ => (None, whole),
    }
}

/// The parameters in a file, whose kind is told by its extension, or else by its content.
fn read(source: &Source, extension: &str, name: Option<&str>) -> Result<Contents> {
    if source.text.trim().is_empty() {
        bail!("the file is empty");
    }
    let is_unmarked = !matches!(extension, "ron" | "json");
    match (extension, name) {
        ("csv" | "tsv", Some(name)) => return csv::read(source, name),
        ("csv" | "tsv", None) => return Err(not_a_map(source)),
        ("fjs" | "sm", Some(name)) => bail!("this file names its own parameters, so leave out `{name}=`"),
        ("fjs", None) => return instances::flexible_shop(source).map(Contents::from),
        ("sm", None) => return instances::project(source).map(Contents::from),
        (_, None) if is_unmarked && job_shop::is_likely(source) => return job_shop::read(source),
        (_, Some(name)) if is_unmarked && !source.text.trim_start().starts_with(['[', '{', '(', '/']) => {
            return csv::read(source, name);
        }
        _ => {}
    }
    let is_json = extension == "json" || (is_unmarked && from_json(source).is_ok());
    let datum = if is_json { from_json(source)? } else { from_ron(source, &source.text)? };
    let mut entries = match (name, datum) {
        (Some(name), datum) => vec![(name.into(), datum)],
        (None, Datum::Map(entries)) => {
            let named = |(key, datum)| match key {
                Datum::Text(name) => Ok((name.to_string(), datum)),
                _ => Err(not_a_map(source)),
            };
            entries.into_iter().map(named).collect::<Result<_>>()?
        }
        (None, _) => return Err(not_a_map(source)),
    };
    if is_json {
        entries.iter_mut().for_each(|entry| entry.1.restore_integer_keys());
    }
    Ok(entries.into())
}

fn not_a_map(source: &Source) -> Error {
    Error::new("the file does not say which parameter it is for")
        .help(format!("write `--data NAME={}`, or give a map of names to values", source.name))
}

fn from_json(source: &Source) -> Result<Datum> {
    serde_json::from_str(&source.text).map_err(|error| {
        let (line, start) = source.line(error.line());
        let end = start + error.column().max(1).min(line.len());
        let message = error.to_string();
        let error = match message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause) {
            "recursion limit exceeded" => too_deep_in_data(),
            cause => Error::new(cause),
        };
        error.at(Span::new(end.saturating_sub(1).max(start), end))
    })
}
