//! Finds the table in a CSV file: its rows without titles, comments and empty margins.

use super::cells::{self, Cell};
use super::records;
use crate::data::Datum;
use crate::error::{Error, Result, bail};
use crate::limits::{ITEMS, too_many};
use crate::source::{Source, Span};

pub struct Grid {
    /// At least one, all equally wide.
    pub rows: Vec<Row>,
    pub separator: u8,
    /// What the file says about its first row, if anything.
    pub has_header: Option<bool>,
    /// The columns that it says are text, from 1.
    pub text_columns: Option<Vec<usize>>,
}

pub struct Row {
    pub cells: Vec<Cell>,
    pub span: Span,
    pub line: u64,
    /// Whether it starts with `# `.
    pub is_comment: bool,
    /// Whether the row above it is empty.
    pub follows_gap: bool,
}

impl Row {
    /// The content of a cell that must not be empty.
    pub fn value(&self, column: usize) -> Result<Datum> {
        let empty = || Error::new(format!("column {} of this row is empty", column + 1)).at(self.span);
        self.cells[column].datum.clone().ok_or_else(empty)
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.text.is_empty()).count()
    }
}

/// What the lines at the top of a file settle. `sep=` is Excel's; the others follow its example.
#[derive(Default)]
struct Options {
    separator: Option<u8>,
    decimal_mark: Option<char>,
    has_header: Option<bool>,
    has_comments: Option<bool>,
    text_columns: Option<Vec<usize>>,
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
            ("comments", [b'y', b'e', b's', ..]) => options.has_comments = Some(true),
            ("comments", [b'n', b'o', ..]) => options.has_comments = Some(false),
            ("text", [b'1'..=b'9', ..] | [b'n', b'o', b'n', b'e', ..]) => {
                let numbers = value.split(|c: char| !c.is_ascii_digit()).filter_map(|word| word.parse().ok());
                options.text_columns = Some(numbers.collect());
            }
            _ if line.trim().is_empty() => {}
            _ => break,
        }
        text = rest;
    }
    (options, text)
}

pub fn read(source: &Source, warnings: &mut Vec<Error>) -> Result<Grid> {
    let (options, body) = options(&source.text);
    let fallback = if options.decimal_mark == Some(',') { b';' } else { b',' };
    let separator = options.separator.or_else(|| records::separator(source, body)).unwrap_or(fallback);
    let mut rows = records::split(source, body, separator, usize::MAX)?;
    match options.has_comments {
        Some(has_comments) => rows.retain(|row| !(has_comments && row.is_comment)),
        None => drop_comments(&mut rows, warnings),
    }
    if options.separator.is_none() && separator == b',' {
        refuse_split_decimals(&rows)?;
    }
    let mark = options.decimal_mark.map_or_else(|| cells::decimal_mark(&rows, separator, warnings), Ok)?;
    rows.iter_mut().try_for_each(|row| cells::interpret(row, mark))?;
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
    if let Some(column) = options.text_columns.iter().flatten().find(|&&column| column > last + 1 - first) {
        bail!("`text=` names column {column}, but the table has only {}", last + 1 - first);
    }
    Ok(Grid { rows, separator, has_header: options.has_header, text_columns: options.text_columns })
}

/// A line that starts with `# ` and has the shape of the rows is either a row that was put aside, or has a key such
/// as `# 1 pipe`. It is the latter if a digit follows, unless other keys start with one too.
fn drop_comments(rows: &mut Vec<Row>, warnings: &mut Vec<Error>) {
    let shape = |row: &Row| {
        let filled = row.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1);
        Vec::from_iter(row.cells[..filled].iter().map(Cell::may_be_number))
    };
    let data = || rows.iter().filter(|row| !row.is_comment);
    let (usual, first_line) = (data().next_back().map(shape), data().next().map_or(0, |row| row.line));
    let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    let has_numbered_keys = data().any(|row| starts_with_digit(&row.cells[0].text));
    let mut warned = [false; 2];
    rows.retain(|row| {
        if !row.is_comment {
            return true;
        }
        let shape = shape(row);
        if usual.as_ref() != Some(&shape) || (row.line < first_line && !shape.contains(&true)) {
            return false;
        }
        // `# 1 pipe` is a name, where `# 2nd shift` and `# 2023 rate` are more likely rows that were commented out.
        let word = row.cells[0].text.trim_start_matches(['#', ' ']).split(' ').next().unwrap_or_default();
        let is_data =
            !has_numbered_keys && (1..=3).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_digit());
        if !std::mem::replace(&mut warned[usize::from(is_data)], true) {
            let message = match is_data {
                true => "this line is read as a row, but with its `# ` it may be a comment",
                false => "this line is skipped as a comment, but it may be a row whose key starts with `# `",
            };
            let help = "put a line `comments=yes` or `comments=no` at the top of the file";
            warnings.push(Error::warning(message).at(row.span).help(help));
        }
        is_data
    });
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
