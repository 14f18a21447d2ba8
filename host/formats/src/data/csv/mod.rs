//! Tables as spreadsheets save them. The layout of a table decides whether it is a list, a matrix or a map.

mod cells;
mod columns;
mod grid;
mod records;

use rustc_hash::FxHashMap;

use self::columns::Kind;
use self::grid::{Grid, Row};
use super::{Contents, Datum};
use crate::error::{Error, Result};
use crate::source::{Source, shorten};

/// The value of the parameter `name`.
pub fn read(source: &Source, name: &str) -> Result<Contents> {
    let mut warnings = Vec::new();
    let Grid { mut rows, separator, has_header, text_columns } = grid::read(source, &mut warnings)?;
    let has_header = match has_header {
        Some(stated) => stated,
        None if named_column(&rows[0], name).is_some() => true,
        None => starts_with_header(&rows)?.then(|| warnings.extend(doubt_header(&rows))).is_some(),
    };
    let mut header = has_header.then(|| rows.remove(0));
    if let Some(header) = header.as_ref().filter(|_| rows.is_empty()) {
        warnings.push(Error::warning("the table has a header, but no rows").at(header.span));
    }
    let is_one_row = header.is_none() && rows.len() == 1;
    refuse_total(&rows)?;
    let kinds = columns::unify(&mut rows, text_columns.as_deref(), &mut warnings)?;
    let datum =
        if is_one_row { list(&rows[0], 0) } else { shape(header.as_mut(), &rows, &kinds, name, &mut warnings) }?;

    let header = header.map_or("no header".into(), |header| format!("a header in line {}", header.line));
    let cells = match separator {
        _ if kinds.len() <= 1 => "one column".into(),
        b'\t' => format!("{} columns between tabs", kinds.len()),
        _ => format!("{} columns between `{}`", kinds.len(), char::from(separator)),
    };
    let reading = format!("{}; the table has {cells} and {header}", describe(&datum, name));
    Ok(Contents { parameters: vec![(name.into(), datum)], reading: Some(reading), warnings })
}

/// The column whose heading is the name of the parameter.
fn named_column(header: &Row, name: &str) -> Option<usize> {
    let plain = |text: &str| text.to_lowercase().replace([' ', '-'], "_");
    header.cells.iter().position(|cell| plain(&cell.text) == plain(name))
}

fn shape(
    header: Option<&mut Row>,
    rows: &[Row],
    kinds: &[Kind],
    name: &str,
    warnings: &mut Vec<Error>,
) -> Result<Datum> {
    let named = header.as_ref().and_then(|header| named_column(header, name));
    let width = header.as_ref().map_or(kinds.len(), |header| header.cells.len());
    let is_text = |column: usize| kinds.get(column).is_some_and(|&kind| kind != Kind::Values);
    let key_width = |before: usize| (0..before).rfind(|&column| is_text(column)).map_or(0, |last| last + 1);
    if width == 1 {
        warnings.extend(doubt_gap(rows, header.is_some()));
        return column(rows, 0);
    }
    let mut by_row_and_column = |header: &mut Row, keys: usize| {
        columns::unify_labels(header, rows, keys, kinds.get(keys - 1).copied().unwrap_or(Kind::Values), warnings);
        cross_table(header, rows, keys)
    };
    match (named, key_width(width), header) {
        (.., Some(header)) if labels_columns(header) => by_row_and_column(header, 1),
        (Some(0), ..) if is_text(0) => column(rows, 0),
        (Some(0), _, Some(header)) => {
            Err(Error::new(format!("the other columns may be the key of `{name}`, or unrelated"))
                .at(header.span)
                .help("put key columns before it, or save it alone for a list"))
        }
        (Some(value @ 1..), ..) => {
            // The columns of text are the key if they tell the rows apart. Or else numbers are part of it.
            let by_text = (key_width(value) > 0).then(|| keyed(rows, key_width(value), |row| row.value(value)));
            by_text.and_then(Result::ok).map_or_else(|| keyed(rows, value, |row| row.value(value)), Ok)
        }
        (_, keys, _) if keys == 0 || keys == width => {
            rows.iter().map(|row| list(row, 0)).collect::<Result<_>>().map(Datum::List)
        }
        (_, keys, _) if keys + 1 == width => keyed(rows, keys, |row| row.value(keys)),
        (_, keys, Some(header)) => by_row_and_column(header, keys)
            .map_err(|error| error.help(format!("if the other columns are the key of one, head that one `{name}`"))),
        (_, keys, None) => keyed(rows, keys, |row| list(row, keys)),
    }
}

/// What a table became, with its first entry as an example.
fn describe(datum: &Datum, name: &str) -> String {
    let (what, key, value) = match datum {
        Datum::List(items) if let Some(first) = items.first() => {
            let kind = if matches!(first, Datum::List(_)) { "rows" } else { "values" };
            (format!("a list of {} {kind}", items.len()), "0".into(), first)
        }
        Datum::Map(entries) if let Some((Datum::List(key), first)) = entries.first() => {
            let parts = Vec::from_iter(key.iter().map(Datum::to_string));
            (format!("a map of {} entries", entries.len()), parts.join(", "), first)
        }
        _ => return "an empty collection".into(),
    };
    format!("{what}, in which `{name}[{}]` is {}", shorten(&key), shorten(&value.to_string())).replace('"', "'")
}

/// A spreadsheet saves an empty cell of a single column as an empty line, and so does a typist who leaves room.
fn doubt_gap(rows: &[Row], has_header: bool) -> Option<Error> {
    let inner = rows.get(usize::from(!has_header)..)?;
    let is_double_spaced = inner.len() > 2 && inner.iter().all(|row| row.follows_gap);
    let row = inner.iter().find(|row| row.follows_gap && !is_double_spaced)?;
    let warning = Error::warning("an empty cell above this one is skipped, which shifts all later positions");
    Some(warning.at(row.span).help("fill it in, or delete its line"))
}

/// A first row passes for a header when its numbers are spoilt.
fn doubt_header(rows: &[Row]) -> Option<Error> {
    let mut headings = (rows[0].cells.iter().enumerate())
        .filter(|&(column, cell)| cell.is_text() && rows[1..].iter().any(|row| row.cells[column].is_value()))
        .map(|(_, cell)| cell)
        .peekable();
    let first = headings.peek()?.quoted();
    headings.all(cells::Cell::is_unlikely_heading).then(|| {
        Error::warning(format!("this row is read as a header, but `{first}` may be a spoilt number"))
            .at(rows[0].span)
            .help("put a line `header=yes` at the top of the file if it is a header")
    })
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
    let is_labelled = label.split(|c: char| !c.is_alphabetic()).any(|word| {
        const WORDS: [&str; 5] = ["sum", "sums", "suma", "summa", "somme"];
        WORDS.contains(&word)
            || ["total", "subtotal", "summen", "gesamt", "insgesamt"].iter().any(|start| word.starts_with(start))
            || ["total", "summe"].iter().any(|end| word.ends_with(end))
    });
    if is_labelled && (1..last.cells.len()).any(adds_up) {
        return Err(Error::new("this row is a total of the others, not data").at(last.span).help("remove it"));
    }
    Ok(())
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
