//! Reads the solutions in a saved result, without yet knowing the model.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value as Json;
use tenon::pipeline::Entries;

use super::{has_extension, json, table};
use crate::failure::{Failure, Result};

/// The solutions of a file, best last. There is at least one.
pub struct Saved {
    pub solutions: Vec<Entries>,
    /// The objective that the file gives for the last solution.
    pub objective: Option<Json>,
    /// Whether the values are the cells of a table, which do not say what type they have.
    pub is_table: bool,
}

impl Saved {
    /// Reads what `--output` saves or `--json` prints, or else a JSON map from names to values.
    pub fn read(path: &Path) -> Result<Self> {
        let text = tenon_formats::read_text(path)?;
        let saved = if has_extension(path, "csv") {
            table::read(&text).map(|solutions| Self { solutions, objective: None, is_table: true })
        } else {
            Self::from_json(&text)
        };
        let saved =
            saved.and_then(|saved| if saved.solutions.is_empty() { Err("it holds none".into()) } else { Ok(saved) });
        saved.map_err(|cause| Failure::Input(format!("cannot read a solution from `{}`: {cause}", path.display())))
    }

    pub fn from_json(text: &str) -> std::result::Result<Self, String> {
        #[derive(Deserialize)]
        struct Document {
            solutions: Vec<Entries>,
            objective: Option<Json>,
        }

        let top: Entries = serde_json::from_str(text).map_err(|cause| cause.to_string())?;
        let field = |name| top.0.iter().find(|(key, _)| key == name).map(|(_, value)| value);
        let is_marked = field("format").is_some_and(|format| format == json::FORMAT);
        if is_marked && field("version").is_none_or(|version| version != json::VERSION) {
            let version = field("version").unwrap_or(&Json::Null);
            return Err(format!(
                "it has version {version} of the format, and this Tenon reads version {}",
                json::VERSION
            ));
        }
        // No variable's value is a list of maps, but a set's may be an empty list.
        let lists_solutions = field("solutions").and_then(Json::as_array).is_some_and(|list| {
            list.iter().all(Json::is_object) && (!list.is_empty() || field("status").is_some() || top.0.len() == 1)
        });
        if !is_marked && !lists_solutions {
            return Ok(Self { solutions: vec![top], objective: None, is_table: false });
        }
        let Document { solutions, objective } = serde_json::from_str(text).map_err(|cause| cause.to_string())?;
        Ok(Self { solutions, objective, is_table: false })
    }
}
