//! Finds the table in a CSV file: its separator, and its rows without titles, comments and empty margins.

use super::cells::{self, Cell};
use crate::data::Datum;
use crate::error::{Error, Result, bail};
use crate::limits::{ITEMS, too_many};
use crate::source::{Source, Span};

pub struct Grid {
    /// At least one, all equally wide.
    pub rows: Vec<Row>,
    /// What the file says about its first row, if anything.
    pub has_header: Option<bool>,
}

pub struct Row {
    pub cells: Vec<Cell>,
    pub span: Span,
    pub line: u64,
}

impl Row {
    /// The content of a cell that must not be empty.
    pub fn value(&self, column: usize) -> Result<Datum> {
        let empty = || Error::new(format!("column {} of this row is empty", column + 1)).at(self.span);
        self.cells[column].datum.clone().ok_or_else(empty)
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.text.is_empty()).count()
    }
}

/// What the lines at the top of a file settle. `sep=` is Excel's; the others follow its example.
#[derive(Default)]
struct Options {
    separator: Option<u8>,
    decimal_mark: Option<char>,
    has_header: Option<bool>,
}

/// The options, and the text after them.
fn options(mut text: &str) -> (Options, &str) {
    let mut options = Options::default();
    while let Some((line, rest)) = text.split_once('\n') {
        // A spreadsheet pads the line with separators when it saves the file again.
        let (key, value) = line.trim_start_matches('"').split_once('=').unwrap_or_default();
        match (key, value.as_bytes()) {
            ("sep", [separator, ..]) if separator.is_ascii() => options.separator = Some(*separator),
            ("decimal", [mark @ (b',' | b'.'), ..]) => options.decimal_mark = Some(char::from(*mark)),
            ("header", [b'y', b'e', b's', ..]) => options.has_header = Some(true),
            ("header", [b'n', b'o', ..]) => options.has_header = Some(false),
            _ if line.trim().is_empty() => {}
            _ => break,
        }
        text = rest;
    }
    (options, text)
}

/// The rows of `body`, a slice of `source`, that have anything in them. At most `limit` are read.
fn split(source: &Source, body: &str, separator: u8, limit: usize) -> Result<Vec<Row>> {
    let mut reader = csv::ReaderBuilder::new();
    let mut reader = reader.delimiter(separator).has_headers(false).flexible(true).from_reader(body.as_bytes());
    let (mut line, mut counted) = (1, 0);
    let (mut rows, mut record, mut cells) = (Vec::new(), csv::StringRecord::new(), 0);
    let mut start = 0;
    while rows.len() < limit && reader.read_record(&mut record).map_err(|error| Error::new(error.to_string()))? {
        let end = reader.position().byte() as usize;
        let written = body[start..end].trim_matches('\n');
        let span = source.span_of(written);
        line += source.text[counted..span.start as usize].matches('\n').count() as u64;
        (counted, start) = (span.start as usize, end);
        if written.contains('\n') && written.matches('"').count() % 2 == 1 {
            let first_line = source.span_of(written.lines().next().unwrap_or(written));
            return Err(Error::new("a quote in this row is never closed").at(first_line));
        }
        let row = Row { cells: record.iter().map(Cell::new).collect(), span, line };
        if row.filled() > 0 && !written.starts_with("# ") {
            cells += row.cells.len() as u64;
            rows.push(row);
        }
        if cells > ITEMS {
            return Err(too_many());
        }
    }
    Ok(rows)
}

/// The separator that splits most of the first rows. Commas prove nothing, since they also occur in numbers.
fn separator(source: &Source, body: &str) -> Option<u8> {
    let splits = |&separator: &u8| {
        let rows = split(source, body, separator, 50).unwrap_or_default();
        let table = rows.iter().skip_while(|row| row.cells.len() == 1);
        let (all, divided) = (table.clone().count(), table.filter(|row| row.cells.len() > 1).count());
        2 * divided > all && (divided > 1 || rows.len() <= 3)
    };
    [b'\t', b';', b'|'].into_iter().find(splits)
}

pub fn read(source: &Source) -> Result<Grid> {
    let (options, body) = options(&source.text);
    let fallback = if options.decimal_mark == Some(',') { b';' } else { b',' };
    let separator = options.separator.or_else(|| separator(source, body)).unwrap_or(fallback);
    let mut rows = split(source, body, separator, usize::MAX)?;
    if options.separator.is_none() && separator == b',' {
        refuse_split_decimals(&rows)?;
    }
    cells::interpret(&mut rows, options.decimal_mark, separator)?;
    drop_titles(&mut rows);

    // Margins are columns with nothing in them.
    let is_filled = |cell: &Cell| cell.datum.is_some();
    let first = rows.iter().filter_map(|row| row.cells.iter().position(is_filled)).min();
    let last = rows.iter().filter_map(|row| row.cells.iter().rposition(is_filled)).max();
    let Some((first, last)) = first.zip(last) else { bail!("the table is empty") };
    if (rows.len() * (last + 1)) as u64 > ITEMS {
        return Err(too_many());
    }
    let expected = rows[0].cells.len();
    if let Some(row) = rows.iter().find(|row| row.cells.iter().skip(expected).any(is_filled)) {
        let message = format!("this row has {} cells, but the first has {expected}", row.cells.len());
        return Err(Error::new(message).at(row.span).help("a cell that contains the separator needs double quotes"));
    }
    for row in &mut rows {
        row.cells.resize_with(last + 1, || Cell::new(""));
        row.cells.drain(..first);
    }
    Ok(Grid { rows, has_header: options.has_header })
}

/// Drops the lines with one cell of text above a wider table, or above the header of a column of numbers.
fn drop_titles(rows: &mut Vec<Row>) {
    let is_lone_text = |row: &&Row| row.filled() == 1 && row.cells.iter().any(Cell::is_text);
    let lone = rows.iter().take_while(is_lone_text).count();
    let titles = match rows.get(lone) {
        Some(_) if rows[lone..].iter().any(|row| row.filled() > 1) => lone,
        // What looks like a header under a title may be a spoilt first number under a header.
        Some(_) if rows[..lone].last().is_some_and(|row| row.cells.iter().any(Cell::may_be_spoilt_number)) => {
            lone.saturating_sub(2)
        }
        Some(_) => lone.saturating_sub(1),
        None => 0,
    };
    rows.drain(..titles);
}

/// Under a single heading, `1,5` is as likely one number as two.
fn refuse_split_decimals(rows: &[Row]) -> Result<()> {
    let is_digits = |cell: &Cell| cell.text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    let headings = rows.iter().take_while(|row| row.cells.len() == 1 && !is_digits(&row.cells[0])).count();
    let numbers = &rows[headings..];
    let is_ragged = numbers.iter().any(|row| row.cells.len() == 1);
    match numbers.iter().find(|row| row.cells.len() == 2) {
        Some(row)
            if (headings > 0 || is_ragged)
                && numbers.iter().all(|row| row.cells.len() <= 2 && row.cells.iter().all(is_digits)) =>
        {
            Err(Error::new("this may be two columns, or one number with a decimal comma")
                .at(row.span)
                .help("put a line `sep=,` at the top of the file for two columns, or `decimal=,` for one"))
        }
        _ => Ok(()),
    }
}
