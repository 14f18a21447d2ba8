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
    pub is_quoted: bool,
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
        let text = if is_wide_number { text.chars().map(narrow).collect() } else { text.into() };
        Self { text, datum: None, is_quoted: false }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.datum, Some(Datum::Text(_)))
    }

    /// Whether it is a number or a Boolean.
    pub fn is_value(&self) -> bool {
        self.datum.is_some() && !self.is_text()
    }

    /// Whether it is a number with either decimal mark.
    pub fn may_be_number(&self) -> bool {
        !self.text.is_empty() && ['.', ','].into_iter().any(|mark| number(&self.text, mark).is_some())
    }

    /// Takes a number or a Boolean for the string that spells it.
    pub fn keep_spelling(&mut self) {
        if self.is_value() {
            self.datum = Some(Datum::Text(self.text.as_str().into()));
        }
    }

    /// Whether it is what people and spreadsheets write for a missing number, which must not pass for a header.
    pub fn is_placeholder(&self) -> bool {
        const WORDS: [&str; 11] = ["n/a", "na", "nan", "null", "none", "inf", "infinity", "-inf", "-", "?", "tbd"];
        /// The errors of spreadsheets that have no `!`, `?` or `/`, which are those for "not available".
        const ERRORS: [&str; 9] = ["NA", "NV", "ND", "NB", "YOK", "SAKNAS", "PUUTTUU", "HIÁNYZIK", "NENÍ_K_DISPOZICI"];
        let is_error = |name: &str| {
            name.ends_with(['!', '?'])
                || ERRORS.contains(&name)
                || (name.contains('/') && !name.contains(char::is_lowercase))
                || (name.len() > 1 && name.bytes().all(|byte| byte == b'#'))
        };
        WORDS.iter().any(|word| self.text.eq_ignore_ascii_case(word))
            || self.text.strip_prefix('#').is_some_and(is_error)
            || self.text.strip_prefix("Err:").is_some_and(is_digits)
    }

    /// Whether it may be a number with something stuck to it, such as `ca. 5`.
    pub fn may_be_spoilt_number(&self) -> bool {
        self.is_placeholder() || self.text.contains(|c: char| c.is_ascii_digit())
    }

    /// Whether it looks more like a spoilt number than like a heading: `5 kg`, `$5`, `#ERROR` or `—`.
    pub fn is_unlikely_heading(&self) -> bool {
        let is_shouted = |name: &str| name.len() > 1 && !name.contains(char::is_lowercase);
        match self.text.chars().find(|c| c.is_alphanumeric()) {
            Some(first) => first.is_ascii_digit() || self.text.strip_prefix('#').is_some_and(is_shouted),
            None => self.text.contains(['-', '–', '—', '.', '?']),
        }
    }

    /// Whether it is a number that nobody would write so, unless as an identifier: `007` or `12E3`.
    pub fn has_telling_spelling(&self) -> bool {
        match self.text.split_once(['E', 'e']) {
            Some((digits, exponent)) => digits.len() > 1 && is_digits(digits) && is_digits(exponent),
            None => self.text.len() > 1 && self.text.starts_with('0') && is_digits(&self.text),
        }
    }

    /// Whether it is one word with a digit in it, as `A12`, `4711` and `10-200` are.
    pub fn may_be_identifier(&self) -> bool {
        let is_part = |c: char| c.is_alphanumeric() || (self.is_text() && "-_./".contains(c));
        self.text.starts_with(char::is_alphanumeric)
            && self.text.chars().all(is_part)
            && self.text.contains(|c: char| c.is_ascii_digit())
    }

    pub fn quoted(&self) -> String {
        shorten(&self.text)
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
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
    let is_group = |group: &&str| group.len() == 3 && is_digits(group);
    let leads = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    if groups.len() > 1 && !(leads && groups[1..].iter().all(is_group)) {
        return None;
    }
    Number::parse(&format!("{sign}{}{}", groups.concat(), decimals.map_or(String::new(), |rest| format!(".{rest}"))))
}

/// The decimal mark that the cells prove, or else the one that goes with the separator.
pub fn decimal_mark(rows: &[Row], separator: u8, warnings: &mut Vec<Error>) -> Result<char> {
    let marked = || {
        let cells = rows.iter().flat_map(|row| row.cells.iter().enumerate().map(move |(at, cell)| (row, at, cell)));
        cells.filter(|(.., cell)| cell.text.contains(['.', ',']))
    };
    let reads = |cell: &Cell, mark| number(&cell.text, mark).is_some();
    let proof = |mark, other| marked().find(|(.., cell)| reads(cell, mark) && !reads(cell, other));
    match (proof('.', ','), proof(',', '.')) {
        (Some((.., point)), Some((row, _, comma))) => {
            let message = format!("`{}` has a decimal comma, but `{}` a decimal point", comma.quoted(), point.quoted());
            return Err(Error::new(message).at(row.span));
        }
        (Some(_), None) => return Ok('.'),
        (None, Some(_)) => return Ok(','),
        (None, None) => {}
    }
    let settle = |error: Error| error.help("put a line `decimal=,` or `decimal=.` at the top of the file");
    let (usual, other) = if separator == b';' { (',', '.') } else { ('.', ',') };
    let doubtful = |mark| marked().filter(move |(.., cell)| cell.text.contains(mark) && reads(cell, mark));
    if let Some((row, _, cell)) = doubtful(other).next() {
        let message = format!("`{}` may have decimals or grouped thousands", cell.quoted());
        return Err(settle(Error::new(message).at(row.span)));
    }
    // A format that pads `1.200` with zeros would have padded `950` too.
    let mut has_whole = Vec::new();
    for row in rows {
        has_whole.resize(has_whole.len().max(row.cells.len()), false);
        has_whole.iter_mut().zip(&row.cells).for_each(|(has, cell)| *has |= is_digits(&cell.text));
    }
    let separator_tells = matches!(separator, b',' | b';') && has_whole.len() > 1;
    let suspect =
        doubtful(usual).find(|(_, at, cell)| !separator_tells || (has_whole[*at] && cell.text.ends_with('0')));
    warnings.extend(suspect.map(|(row, _, cell)| {
        let message = format!("`{}` is read with a decimal mark, but it may have grouped thousands", cell.quoted());
        settle(Error::warning(message).at(row.span))
    }));
    Ok(usual)
}

/// Gives every cell that is not empty its datum.
pub fn interpret(row: &mut Row, mark: char) -> Result<()> {
    for cell in row.cells.iter_mut().filter(|cell| !cell.text.is_empty()) {
        cell.datum = Some(match number(&cell.text, mark) {
            // A long barcode, or `12E345`.
            Some(Err(_)) if cell.has_telling_spelling() || (cell.is_quoted && is_digits(&cell.text)) => {
                Datum::Text(cell.text.as_str().into())
            }
            Some(number) => Datum::Number(number.map_err(|error| error.at(row.span))?),
            None if cell.text.eq_ignore_ascii_case("true") => Datum::Bool(true),
            None if cell.text.eq_ignore_ascii_case("false") => Datum::Bool(false),
            None => Datum::Text(cell.text.as_str().into()),
        });
    }
    Ok(())
}
