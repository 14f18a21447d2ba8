//! Tells columns of numbers from columns of names, which may be spelt like numbers.

use rustc_hash::FxHashSet;

use super::cells::Cell;
use super::grid::Row;
use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Values,
    /// Mostly words.
    Text,
    /// Mostly digits, which keep their spelling.
    Identifiers,
}

/// Gives all cells of a column one kind. `stated` lists the columns of text, from 1, if the file does.
pub fn unify(rows: &mut [Row], stated: Option<&[usize]>, warnings: &mut Vec<Error>) -> Result<Vec<Kind>> {
    let width = rows.first().map_or(0, |row| row.cells.len());
    // Some programs quote every cell, and then a quote says nothing.
    let is_needlessly_quoted = |cell: &Cell| cell.is_quoted && cell.is_value() && !cell.text.contains(',');
    let quotes: Vec<_> = (0..width)
        .map(|column| {
            let mut cells = rows.iter().map(|row| &row.cells[column]);
            cells.clone().any(is_needlessly_quoted) && !cells.any(Cell::has_telling_spelling)
        })
        .collect();
    let all_are_quoted = rows.iter().flat_map(|row| &row.cells).all(|cell| cell.is_quoted || cell.text.is_empty());
    let quotes_tell = !all_are_quoted && !quotes.last().is_some_and(|&is_quoted| is_quoted);
    let mut kinds = Vec::new();
    for column in 0..width {
        let kind = match stated {
            Some(stated) if stated.contains(&(column + 1)) => Kind::Identifiers,
            Some(_) => by_majority(rows, column)?,
            None => guess(rows, column, quotes_tell, warnings)?,
        };
        if kind != Kind::Values {
            rows.iter_mut().for_each(|row| row.cells[column].keep_spelling());
        }
        kinds.push(kind);
    }
    Ok(kinds)
}

/// Numbers among text are names too, but text among numbers is a mistake.
fn by_majority(rows: &[Row], column: usize) -> Result<Kind> {
    let values = rows.iter().filter(|row| row.cells[column].is_value()).count();
    let mut texts = rows.iter().filter(|row| row.cells[column].is_text());
    let Some(first) = texts.next() else { return Ok(Kind::Values) };
    if values <= texts.count() {
        return Ok(Kind::Text);
    }
    let message = format!("`{}` in column {} is not a number", first.cells[column].quoted(), column + 1);
    let error = Error::new(message).at(first.span).note("the rest of the column has numbers");
    Err(if first.cells[column].is_placeholder() { error } else { error.help(how_to_state(column)) })
}

fn guess(rows: &[Row], column: usize, quotes_tell: bool, warnings: &mut Vec<Error>) -> Result<Kind> {
    let cells = || rows.iter().map(|row| (row, &row.cells[column])).filter(|(_, cell)| cell.datum.is_some());
    let spelt = cells().find(|(_, cell)| cell.has_telling_spelling());
    let (by_majority, is_last) = (by_majority(rows, column), column + 1 == rows[0].cells.len());
    let may_be_identifiers = || cells().all(|(_, cell)| cell.may_be_identifier());
    match (by_majority, spelt) {
        (Ok(Kind::Values), Some((_, cell))) if cell.is_quoted && quotes_tell && may_be_identifiers() => {
            Ok(Kind::Identifiers)
        }
        (Ok(Kind::Values), Some((row, cell))) => {
            warnings.push(lost_spelling(row, cell).help(how_to_state(column) + ", and if not, `text=none`"));
            Ok(Kind::Values)
        }
        (Ok(Kind::Text), Some(_)) => Ok(Kind::Identifiers),
        (Err(_), Some(_)) if may_be_identifiers() => Ok(Kind::Identifiers),
        (Err(error), None) if !is_last && may_be_identifiers() => {
            // `12A` may be a number with a slip or a unit, but hardly so in the first column or as `A12`.
            let (row, cell) = cells().find(|(_, cell)| cell.is_text()).expect("the error is about one");
            let is_prefixed = cell.text.starts_with(char::is_uppercase);
            if column > 0 && !is_prefixed {
                return Err(error);
            }
            let message = format!("column {} is read as names, because `{}` is no number", column + 1, cell.quoted());
            warnings.push(Error::warning(message).at(row.span).help(how_to_state(column)));
            Ok(Kind::Identifiers)
        }
        (kind, _) => kind,
    }
}

/// Spells the labels of the columns from `from` on as the rows are spelt, whose last key is of this `kind`.
pub fn unify_labels(header: &mut Row, rows: &[Row], from: usize, kind: Kind, warnings: &mut Vec<Error>) {
    let keys: FxHashSet<_> = rows.iter().map(|row| row.cells[from - 1].text.as_str()).collect();
    let labels = &mut header.cells[from..];
    let has_text = labels.iter().any(Cell::is_text);
    let values_are_quoted = rows.iter().any(|row| row.cells[from..].iter().all(|cell| cell.is_quoted));
    let is_name = |label: &Cell| {
        (kind == Kind::Identifiers && keys.contains(label.text.as_str()))
            || (label.has_telling_spelling() && (has_text || (label.is_quoted && !values_are_quoted)))
    };
    if labels.iter().any(is_name) {
        labels.iter_mut().for_each(Cell::keep_spelling);
    } else if let Some(label) = header.cells[from..].iter().find(|label| label.has_telling_spelling()) {
        warnings.push(lost_spelling(header, label).help("put the labels in double quotes to keep them as names"));
    }
}

fn lost_spelling(row: &Row, cell: &Cell) -> Error {
    let number = cell.datum.as_ref().map(ToString::to_string).unwrap_or_default();
    Error::warning(format!("`{}` is read as the number {number}, but it may be an identifier", cell.quoted()))
        .at(row.span)
}

fn how_to_state(column: usize) -> String {
    format!("if the column has names, put a line `text={}` at the top of the file", column + 1)
}
