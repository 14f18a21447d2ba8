//! Reads a model with its data and reports its size and the time taken.
//!
//! ```text
//! cargo run --release -p tenon-formats --example flatten -- MODEL [NAME=VALUE]...
//! ```

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use tenon_formats::{Data, Document, Error, Flattened};

fn flatten(model: &str, assignments: &[String]) -> Result<Flattened, Error> {
    let mut data = Data::default();
    assignments.iter().try_for_each(|assignment| data.set(assignment))?;
    Document::read(Path::new(model))?.flatten(&data, &[])
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let Some((model, assignments)) = arguments.split_first() else {
        eprintln!("usage: flatten MODEL [NAME=VALUE]...");
        return ExitCode::from(2);
    };
    let started = Instant::now();
    match flatten(model, assignments) {
        Ok(Flattened { model, warnings }) => {
            let (variables, rules, nodes) = (model.declared.len(), model.rules.len(), model.exprs.nodes().len());
            println!("{variables} variables, {rules} constraints, {nodes} nodes in {:.2?}", started.elapsed());
            warnings.iter().for_each(|warning| eprintln!("{warning}"));
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}
