//! What the text of a cell means: a number in one of the ways that countries write it, a Boolean, or a string.

use super::grid::Row;
use crate::data::Datum;
use crate::error::{Error, Result};
use crate::number::Number;
use crate::source::shorten;

pub struct Cell {
    pub text: String,
    /// `None` if the cell is empty.
    pub datum: Option<Datum>,
}

impl Cell {
    /// A cell that is not interpreted yet.
    pub fn new(text: &str) -> Self {
        // A quote after a blank is none to a CSV reader, but people type `a, "b"`.
        let text = text.trim();
        let text = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
        let narrow =
            |c| if ('０'..='９').contains(&c) { char::from((c as u32 - '０' as u32) as u8 + b'0') } else { c };
        let is_wide_number = !text.is_ascii() && !text.contains(char::is_alphabetic);
        Self { text: if is_wide_number { text.chars().map(narrow).collect() } else { text.into() }, datum: None }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.datum, Some(Datum::Text(_)))
    }

    /// Whether it is a number or a Boolean.
    pub fn is_value(&self) -> bool {
        self.datum.is_some() && !self.is_text()
    }

    /// Whether it is what people and spreadsheets write for a missing number, which must not pass for a header.
    pub fn is_placeholder(&self) -> bool {
        const WORDS: [&str; 11] = ["n/a", "na", "nan", "null", "none", "inf", "infinity", "-inf", "-", "?", "tbd"];
        WORDS.iter().any(|word| self.text.eq_ignore_ascii_case(word))
            || (self.text.starts_with('#') && self.text.ends_with(['!', '?', 'A']))
    }

    /// Whether it may be a number with something stuck to it, such as `ca. 5`.
    pub fn may_be_spoilt_number(&self) -> bool {
        self.is_placeholder() || self.text.contains(|c: char| c.is_ascii_digit())
    }

    pub fn quoted(&self) -> String {
        shorten(&self.text)
    }
}

/// `text` as a number with this decimal mark. The other mark, blanks or apostrophes may group thousands.
fn number(text: &str, mark: char) -> Option<Result<Number>> {
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Number::parse(text);
    }
    let digits = text.trim_start_matches(['-', '\u{2212}', '+']);
    let sign = text[..text.len() - digits.len()].replace('\u{2212}', "-");
    let (whole, decimals) = digits.split_once(mark).map_or((digits, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<_> = whole.split(['.', ',', ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}']).collect();
    let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    if groups.len() > 1 && !(leads && groups[1..].iter().all(is_group)) {
        return None;
    }
    Number::parse(&format!("{sign}{}{}", groups.concat(), decimals.map_or(String::new(), |rest| format!(".{rest}"))))
}

/// The decimal mark that the cells prove, or else the one that goes with the separator.
fn decimal_mark(rows: &[Row], separator: u8) -> Result<char> {
    let marked = || {
        let cells = rows.iter().flat_map(|row| row.cells.iter().map(move |cell| (row, cell)));
        cells.filter(|(_, cell)| cell.text.contains(['.', ',']))
    };
    let reads = |cell: &Cell, mark| number(&cell.text, mark).is_some();
    let proof = |mark, other| marked().find(|(_, cell)| reads(cell, mark) && !reads(cell, other));
    let settle = |error: Error| error.help("put a line `decimal=,` or `decimal=.` at the top of the file");
    match (proof('.', ','), proof(',', '.')) {
        (Some((_, point)), Some((row, comma))) => {
            let message = format!("`{}` has a decimal comma, but `{}` a decimal point", comma.quoted(), point.quoted());
            Err(Error::new(message).at(row.span))
        }
        (Some(_), None) => Ok('.'),
        (None, Some(_)) => Ok(','),
        (None, None) => {
            let (usual, other) = if separator == b';' { (',', '.') } else { ('.', ',') };
            match marked().find(|(_, cell)| cell.text.contains(other) && reads(cell, other)) {
                Some((row, cell)) => {
                    let message = format!("`{}` may have decimals or grouped thousands", cell.quoted());
                    Err(settle(Error::new(message).at(row.span)))
                }
                None => Ok(usual),
            }
        }
    }
}

/// Gives every cell that is not empty its datum.
pub fn interpret(rows: &mut [Row], stated_mark: Option<char>, separator: u8) -> Result<()> {
    let mark = stated_mark.map_or_else(|| decimal_mark(rows, separator), Ok)?;
    for row in rows {
        for cell in row.cells.iter_mut().filter(|cell| !cell.text.is_empty()) {
            cell.datum = Some(match number(&cell.text, mark) {
                Some(number) => Datum::Number(number.map_err(|error| error.at(row.span))?),
                None if cell.text.eq_ignore_ascii_case("true") => Datum::Bool(true),
                None if cell.text.eq_ignore_ascii_case("false") => Datum::Bool(false),
                None => Datum::Text(cell.text.as_str().into()),
            });
        }
    }
    Ok(())
}
