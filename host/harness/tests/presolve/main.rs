//! Presolve and explanations, against brute force.

mod explain;
mod firing;
mod sweeps;

use tenon_formats::{Data, Document};
use tenon_model::Model;

/// A model from its fields.
fn read(fields: &str) -> Model {
    let flatten = |document: Document| document.flatten(&Data::default(), &[]);
    Document::parse("m.ron", &format!("Model({fields})"))
        .and_then(flatten)
        .unwrap_or_else(|error| panic!("{error}"))
        .model
}
