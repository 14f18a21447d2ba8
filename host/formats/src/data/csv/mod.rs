//! Tables as spreadsheets save them. The layout of a table decides whether it is a list, a matrix or a map.

mod cells;
mod grid;

use rustc_hash::FxHashMap;

use self::grid::{Grid, Row};
use super::Datum;
use crate::error::{Error, Result};
use crate::source::Source;

/// The value of the parameter `name`.
pub fn read(source: &Source, name: &str) -> Result<Datum> {
    let Grid { mut rows, has_header } = grid::read(source)?;
    let names_parameter = |label: &str| {
        let plain = |text: &str| text.to_lowercase().replace([' ', '-'], "_");
        plain(label) == plain(name)
    };
    let has_header = match has_header {
        Some(stated) => stated,
        None => rows[0].cells.iter().any(|cell| names_parameter(&cell.text)) || starts_with_header(&rows)?,
    };
    let header = has_header.then(|| rows.remove(0));
    if header.is_none() && rows.len() == 1 {
        return list(&rows[0], 0);
    }
    let named = header.as_ref().and_then(|header| header.cells.iter().position(|cell| names_parameter(&cell.text)));
    let width = header.iter().chain(&rows).map(|row| row.cells.len()).max().unwrap_or(0);
    refuse_total(&rows)?;
    let texts = (0..width).map(|column| unify_column(&mut rows, column)).collect::<Result<Vec<_>>>()?;
    let key_width = |before: usize| texts[..before].iter().rposition(|&is_text| is_text).map_or(0, |last| last + 1);

    if let Some(header) = header.as_ref().filter(|header| width > 1 && labels_columns(header)) {
        return cross_table(header, &rows, 1);
    }
    match (named, key_width(width), &header) {
        _ if width == 1 => column(&rows, 0),
        (Some(0), ..) if texts[0] => column(&rows, 0),
        (Some(0), _, Some(header)) => {
            Err(Error::new(format!("the other columns may be the key of `{name}`, or unrelated"))
                .at(header.span)
                .help("put key columns before it, or save it alone for a list"))
        }
        (Some(value @ 1..), ..) => {
            // The columns of text are the key if they tell the rows apart. Or else numbers are part of it.
            let by_text = (key_width(value) > 0).then(|| keyed(&rows, key_width(value), |row| row.value(value)));
            by_text.and_then(Result::ok).map_or_else(|| keyed(&rows, value, |row| row.value(value)), Ok)
        }
        (_, keys, _) if keys == 0 || keys == width => {
            rows.iter().map(|row| list(row, 0)).collect::<Result<_>>().map(Datum::List)
        }
        (_, keys, _) if keys + 1 == width => keyed(&rows, keys, |row| row.value(keys)),
        (_, keys, Some(header)) => cross_table(header, &rows, keys)
            .map_err(|error| error.help(format!("if the other columns are the key of one, head that one `{name}`"))),
        (_, keys, None) => keyed(&rows, keys, |row| list(row, keys)),
    }
}

/// Whether a first row has only column labels after a corner: it is empty, or the labels are numbers.
fn labels_columns(row: &Row) -> bool {
    row.cells[0].datum.is_none() || (row.cells[0].is_text() && row.cells[1..].iter().all(|cell| cell.is_value()))
}

/// A header is text above numbers.
fn starts_with_header(rows: &[Row]) -> Result<bool> {
    let (first, rest) = (&rows[0], &rows[1..]);
    let has_values = |column: usize| rest.iter().any(|row| row.cells[column].is_value());
    let columns = 0..first.cells.len();
    if rest.is_empty() || columns.clone().any(|column| first.cells[column].is_placeholder() && has_values(column)) {
        return Ok(false);
    }
    let is_corner = has_values(0) && labels_columns(first) && !first.cells[0].may_be_spoilt_number();
    if first.cells[0].datum.is_none() || is_corner {
        return Ok(true);
    }
    if first.cells.iter().any(|cell| cell.is_value()) {
        return Ok(false);
    }
    if columns.clone().any(has_values) {
        return Ok(columns.into_iter().any(|column| first.cells[column].is_text() && has_values(column)));
    }
    Err(Error::new("the table has only text, so this row may be a header or data")
        .at(first.span)
        .help("put a line `header=yes` or `header=no` at the top of the file"))
}

/// A last row that adds up the others would pass for one more key.
fn refuse_total(rows: &[Row]) -> Result<()> {
    let Some((last, others @ [_, ..])) = rows.split_last() else { return Ok(()) };
    let number = |row: &Row, column: usize| match row.cells[column].datum {
        Some(Datum::Number(number)) => Some(number.to_f64()),
        _ => None,
    };
    let adds_up = |column| {
        let sum: f64 = others.iter().filter_map(|row| number(row, column)).sum();
        number(last, column).is_some_and(|total| (total - sum).abs() <= 0.005 * sum.abs())
    };
    let label = last.cells[0].text.to_lowercase();
    let is_labelled = ["total", "sum", "gesamt", "somme"].iter().any(|word| label.contains(word));
    if is_labelled && (1..last.cells.len()).any(adds_up) {
        return Err(Error::new("this row is a total of the others, not data").at(last.span).help("remove it"));
    }
    Ok(())
}

/// Tells whether a column is text. Numbers among text are names too, but text among numbers is a mistake.
fn unify_column(rows: &mut [Row], column: usize) -> Result<bool> {
    let values = rows.iter().filter(|row| row.cells[column].is_value()).count();
    let texts: Vec<_> = rows.iter().filter(|row| row.cells[column].is_text()).collect();
    let Some(first) = texts.first() else { return Ok(false) };
    if values >= texts.len() {
        let message = format!("`{}` in column {} is not a number", first.cells[column].quoted(), column + 1);
        return Err(Error::new(message).at(first.span).note("the rest of the column has numbers"));
    }
    for cell in rows.iter_mut().map(|row| &mut row.cells[column]).filter(|cell| cell.is_value()) {
        cell.datum = Some(Datum::Text(cell.text.as_str().into()));
    }
    Ok(true)
}

fn column(rows: &[Row], column: usize) -> Result<Datum> {
    rows.iter().map(|row| row.value(column)).collect::<Result<_>>().map(Datum::List)
}

/// The cells of `row` from the column `from` on.
fn list(row: &Row, from: usize) -> Result<Datum> {
    (from..row.cells.len()).map(|column| row.value(column)).collect::<Result<_>>().map(Datum::List)
}

/// The first `width` cells of each row, which must tell the rows apart.
fn keys(rows: &[Row], width: usize) -> Result<Vec<Vec<Datum>>> {
    let mut seen = FxHashMap::default();
    let key = |row: &Row| {
        let parts = (0..width).map(|column| row.value(column)).collect::<Result<Vec<_>>>()?;
        let shown = parts.iter().map(Datum::to_string).collect::<Vec<_>>().join(", ");
        match seen.insert(shown.clone(), row.line) {
            Some(line) => Err(Error::new(format!("the key {shown} is repeated from line {line}")).at(row.span)),
            None => Ok(parts),
        }
    };
    rows.iter().map(key).collect()
}

fn keyed(rows: &[Row], width: usize, value: impl Fn(&Row) -> Result<Datum>) -> Result<Datum> {
    let entries = keys(rows, width)?.into_iter().zip(rows).map(|(key, row)| Ok((Datum::List(key), value(row)?)));
    entries.collect::<Result<_>>().map(Datum::Map)
}

/// The map from a row's key and a column's label to the cell. An empty cell is no entry.
fn cross_table(header: &Row, rows: &[Row], width: usize) -> Result<Datum> {
    let labels = (width..header.cells.len()).map(|column| header.value(column)).collect::<Result<Vec<_>>>()?;
    let mut seen = rustc_hash::FxHashSet::default();
    if let Some(label) = labels.iter().find(|label| !seen.insert(label.to_string())) {
        return Err(Error::new(format!("the column {label} is repeated")).at(header.span));
    }
    let mut entries = Vec::new();
    for (key, row) in keys(rows, width)?.into_iter().zip(rows) {
        for (label, cell) in labels.iter().zip(&row.cells[width..]) {
            let key = || Datum::List(key.iter().chain([label]).cloned().collect());
            entries.extend(cell.datum.clone().map(|value| (key(), value)));
        }
    }
    Ok(Datum::Map(entries))
}
