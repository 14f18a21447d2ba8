//! The files that `--output` and `--report` name.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use serde::Deserialize;
use tenon_search::Status;

use super::destination::{Destination, starts_with};
use super::report::Report;
use super::{Outcome, has_extension, json, table};
use crate::args::SolveArgs;
use crate::failure::{Result, refuse};
use crate::terminal;

impl SolveArgs {
    /// Where the flags ask for the result to be saved.
    pub fn output(&self) -> Result<Option<Output>> {
        let (result, report) = (self.result_file()?, self.report()?);
        Ok((result.is_some() || report.is_some()).then_some(Output { result, report }))
    }

    pub fn result_file(&self) -> Result<Option<ResultFile>> {
        self.output.as_ref().map(|path| ResultFile::new(path, self)).transpose()
    }
}

/// All the files that a solve is to write.
pub struct Output {
    result: Option<ResultFile>,
    report: Option<Report>,
}

impl Output {
    /// Tries each file, even if the other fails.
    pub fn save(&self, outcome: &Outcome) -> Result<()> {
        let saved = self.result.as_ref().map_or(Ok(()), |file| file.save(outcome));
        let Some(report) = &self.report else { return saved };
        saved.and(report.save(outcome, report.explain(outcome, &|| false).as_ref()))
    }
}

pub struct ResultFile {
    pub file: Destination,
    pub is_csv: bool,
}

impl ResultFile {
    fn new(path: &Path, args: &SolveArgs) -> Result<Self> {
        let is_csv = has_extension(path, "csv");
        let file = Destination { path: path.into(), noun: "result", is_ours: if is_csv { is_table } else { is_json } };
        file.spare(&args.input.files())?;
        if !is_csv && !has_extension(path, "json") {
            let hint = if Report::suits(path) { "; a page is written by --report" } else { "" };
            refuse!("cannot tell the format of `{}`\nthe name of a result ends in .json or .csv{hint}", path.display());
        }
        file.try_out()?;
        Ok(Self { file, is_csv })
    }

    /// A solve that found and proved nothing leaves an earlier result alone.
    pub fn save(&self, outcome: &Outcome) -> Result<()> {
        if outcome.status == Status::Unknown && self.file.path.exists() {
            terminal::warning(&format!("no solution was found, so `{}` stays as it was", self.file.path.display()));
            return Ok(());
        }
        self.file.replace(|out| if self.is_csv { table::write(out, outcome) } else { json::write(out, outcome, true) })
    }
}

fn is_json(file: File) -> bool {
    #[derive(Deserialize)]
    struct Marked {
        format: String,
    }

    serde_json::from_reader(BufReader::new(file)).is_ok_and(|file: Marked| file.format == json::FORMAT)
}

fn is_table(file: File) -> bool {
    starts_with(file, &(table::HEADER.join(",") + "\n"))
}
