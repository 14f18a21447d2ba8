//! Results as CSV: one row for each variable of each solution.

use std::collections::HashMap;
use std::io::{self, Write};

use serde_json::Value as Json;
use tenon_model::Solution;

use super::Outcome;
use super::value::{MEASURES, Names, Value, measures};
use tenon::pipeline::Entries;

pub const HEADER: [&str; 9] =
    ["solution", "variable", "value", "start", "end", "length", "size", "status", "objective"];

pub fn write(out: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
    let names = outcome.names();
    write_header(out)?;
    (1..).zip(&outcome.solutions).try_for_each(|(number, solution)| {
        write_solution(out, &names, number, solution, Some(outcome).filter(|_| number == outcome.solutions.len()))
    })
}

pub fn write_header(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", HEADER.join(","))
}

/// The last solution, which is the best, gets the status and the objective of the `outcome`.
pub fn write_solution(
    out: &mut dyn Write,
    names: &Names,
    number: usize,
    solution: &Solution,
    outcome: Option<&Outcome>,
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let status = outcome.map_or("", |outcome| outcome.status.name());
    let objective = outcome.and_then(|outcome| outcome.objective.as_ref()).map(Json::to_string).unwrap_or_default();
    for (name, value) in names.values(solution) {
        let (cell, numbers) = match value {
            Value::Interval(Some(placement)) => (String::new(), measures(placement).map(|n| n.to_string())),
            Value::Symbol(_) => (guard(value.cell()), Default::default()),
            _ => (value.cell(), Default::default()),
        };
        let row = [number.to_string(), guard(name.into()), cell].into_iter().chain(numbers);
        table.write_record(row.chain([status.into(), objective.clone()]))?;
    }
    out.write_all(&table.into_inner().map_err(|failure| failure.into_error())?)
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula. Text that starts with one
/// gets another, so that [`unguard`] can always take the first away.
fn guard(text: String) -> String {
    let is_risky = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\'', '\t', '\r']);
    if is_risky { format!("'{text}") } else { text }
}

fn unguard(cell: &str) -> String {
    cell.strip_prefix('\'').unwrap_or(cell).into()
}

/// Reads the solutions of a table, in the order in which they first appear. Values stay text, except that
/// the columns of a present interval become a map. Only `variable` must be among the columns.
pub fn read(text: &str) -> Result<Vec<Entries>, String> {
    let first_line = text.lines().find(|line| !line.is_empty()).unwrap_or_default();
    let delimiter = [b',', b';', b'\t'].into_iter().find(|&byte| first_line.contains(char::from(byte)));
    let mut table = csv::ReaderBuilder::new().delimiter(delimiter.unwrap_or(b',')).from_reader(text.as_bytes());
    let header = table.headers().map_err(|cause| cause.to_string())?.clone();
    let column = |name: &str| header.iter().position(|title| title.trim().eq_ignore_ascii_case(name));
    let variable = column("variable").ok_or("its first row has no column `variable`")?;
    let (number, value, measures) = (column("solution"), column("value"), MEASURES.map(column));

    let (mut solutions, mut positions) = (Vec::<Entries>::new(), HashMap::new());
    for row in table.records() {
        let row = row.map_err(|cause| cause.to_string())?;
        if row.iter().all(|cell| cell.trim().is_empty()) {
            continue;
        }
        let cell = |column: Option<usize>| column.map_or("", |column| &row[column]);
        let given = MEASURES.into_iter().zip(measures).filter(|&(_, column)| !cell(column).trim().is_empty());
        let interval: serde_json::Map<_, _> = given.map(|(key, column)| (key.into(), cell(column).into())).collect();
        let name = unguard(&row[variable]);
        let value = match (cell(value), interval.is_empty()) {
            (text, true) => Json::String(unguard(text)),
            ("", false) => Json::Object(interval),
            _ => return Err(format!("`{name}` has both a value and the columns of an interval")),
        };
        let position = *positions.entry(cell(number).trim().to_owned()).or_insert_with(|| {
            solutions.push(Entries::default());
            solutions.len() - 1
        });
        solutions[position].0.push((name, value));
    }
    Ok(solutions)
}
