//! Splits a CSV file into rows and cells, and finds out what separates them.

use super::cells::Cell;
use super::grid::Row;
use crate::error::{Error, Result};
use crate::limits::{ITEMS, too_many};
use crate::source::Source;

/// The rows of `body`, a slice of `source`, that have anything in them. At most `limit` are read, comments aside.
pub fn split(source: &Source, body: &str, separator: u8, mut limit: usize) -> Result<Vec<Row>> {
    let mut reader = csv::ReaderBuilder::new();
    let mut reader = reader.delimiter(separator).has_headers(false).flexible(true).from_reader(body.as_bytes());
    let (mut line, mut counted) = (1, 0);
    let (mut rows, mut record, mut cells) = (Vec::new(), csv::StringRecord::new(), 0);
    let (mut start, mut follows_gap) = (0, false);
    while limit > 0 && reader.read_record(&mut record).map_err(|error| Error::new(error.to_string()))? {
        let end = reader.position().byte() as usize;
        follows_gap |= body[start..end].starts_with('\n');
        let written = body[start..end].trim_matches('\n');
        let span = source.span_of(written);
        line += source.text[counted..span.start as usize].matches('\n').count() as u64;
        (counted, start) = (span.start as usize, end);
        if written.contains('\n') && written.matches('"').count() % 2 == 1 {
            let first_line = source.span_of(written.lines().next().unwrap_or(written));
            return Err(Error::new("a quote in this row is never closed").at(first_line));
        }
        let is_comment = written.starts_with("# ");
        let mut row = Row { cells: record.iter().map(Cell::new).collect(), span, line, is_comment, follows_gap };
        if written.contains('"') {
            mark_quoted(&mut row.cells, written, separator);
        }
        follows_gap = row.filled() == 0;
        if !follows_gap {
            cells += row.cells.len() as u64;
            limit -= usize::from(!is_comment);
            rows.push(row);
        }
        if cells > ITEMS {
            return Err(too_many());
        }
    }
    Ok(rows)
}

/// The CSV reader drops quotes without a trace, but they tell `"007"` from a number.
fn mark_quoted(cells: &mut [Cell], written: &str, separator: u8) {
    let mut is_inside = false;
    let fields = written.as_bytes().split(|&byte| {
        is_inside ^= byte == b'"';
        byte == separator && !is_inside
    });
    cells.iter_mut().zip(fields).for_each(|(cell, field)| cell.is_quoted = field.trim_ascii().starts_with(b"\""));
}

/// The first rows of a file as one separator splits them.
struct Sample {
    separator: u8,
    titles: usize,
    /// From the first row that has several cells.
    table: Vec<Row>,
}

impl Sample {
    fn new(source: &Source, body: &str, separator: u8) -> Self {
        let mut table = split(source, body, separator, 50).unwrap_or_default();
        table.retain(|row| !row.is_comment);
        let titles = table.iter().take_while(|row| row.cells.len() == 1).count();
        table.drain(..titles);
        Self { separator, titles, table }
    }

    fn divided(&self) -> usize {
        self.table.iter().filter(|row| row.cells.len() > 1).count()
    }

    fn is_plausible(&self) -> bool {
        2 * self.divided() > self.table.len() && (self.divided() > 1 || self.titles + self.table.len() <= 3)
    }

    fn has_numbers(&self) -> bool {
        self.table.iter().any(|row| row.cells.iter().any(Cell::may_be_number))
    }

    /// Whether it splits the same rows so much better that the separator of `other` must be part of their cells.
    fn overrules(&self, other: &Self, source: &Source) -> bool {
        let [first, .., last] = &self.table[..] else { return false };
        if self.titles > other.titles || self.table.iter().any(|row| row.cells.len() != first.cells.len()) {
            return false;
        }
        // A title may have a comma too, but a blank follows that.
        let is_spaced = |row: &Row| source.text[source.range(row.span)].contains(", ");
        let has_header = self.titles + 1 == other.titles
            && first.cells.iter().all(|cell| !cell.may_be_number())
            && first.filled() > 1
            && is_spaced(first) == is_spaced(last);
        has_header || other.divided() < other.table.len() || (self.has_numbers() && !other.has_numbers())
    }
}

/// The separator that splits most of the first rows. Commas come last, since they also occur in numbers.
pub fn separator(source: &Source, body: &str) -> Option<u8> {
    let samples = [b'\t', b';', b'|', b','].map(|separator| Sample::new(source, body, separator));
    let first = samples[..3].iter().position(Sample::is_plausible)?;
    let better = samples[first + 1..].iter().find(|rival| rival.overrules(&samples[first], source));
    Some(better.unwrap_or(&samples[first]).separator)
}
