//! The segments after the header, as they are written.

use super::cursor::Cursor;
use super::header::Header;
use super::operators::{self, Operands};
use crate::error::{Error, Result, bail};

#[derive(Clone, Copy)]
pub enum Token {
    Number(f64),
    /// Past the variables come the defined ones.
    Variable(usize),
    /// A code, and the number of operands.
    Operator(i64, usize),
}

/// An expression in prefix order, with the place of each token.
pub type Tokens = Vec<(Token, usize)>;

/// A constraint, an objective or a defined variable: an expression plus linear terms.
#[derive(Clone, Default)]
pub struct Row {
    /// Empty until its segment is read.
    pub tokens: Tokens,
    pub terms: Vec<(usize, f64)>,
    pub at: usize,
    pub line: u32,
    pub maximize: bool,
}

/// A lower and an upper bound, which may be infinite, and their place.
#[derive(Clone, Copy)]
pub struct Bounds(pub f64, pub f64, pub usize);

#[derive(Default)]
pub struct Parts {
    pub constraints: Vec<Row>,
    pub logical_constraints: Vec<Row>,
    pub objectives: Vec<Row>,
    /// In the order of the file, each with its index.
    pub defined_variables: Vec<(usize, Row)>,
    pub ranges: Vec<Bounds>,
    pub bounds: Vec<Bounds>,
    pub initial: Vec<(usize, f64)>,
}

pub fn read(cursor: &mut Cursor, header: &Header) -> Result<Parts> {
    let mut parts = Parts {
        constraints: vec![Row::default(); header.constraints],
        logical_constraints: vec![Row::default(); header.logical_constraints],
        objectives: vec![Row::default(); header.objectives],
        ..Parts::default()
    };
    while !cursor.is_at_end() {
        segment(cursor, header, &mut parts)?;
    }
    let lacks = |what: String| Err(Error::new(format!("the file ends too early: it lacks {what}")));
    for (key, rows) in [('C', &parts.constraints), ('L', &parts.logical_constraints), ('O', &parts.objectives)] {
        if let Some(index) = rows.iter().position(|row| row.tokens.is_empty()) {
            return lacks(format!("the segment `{key}{index}`"));
        }
    }
    let terms = |rows: &[Row]| rows.iter().map(|row| row.terms.len()).sum();
    // AMPL's header may count terms of objectives that it does not write, so the last segment is proof enough.
    let has_last_gradient = parts.objectives.last().is_none_or(|row| !row.terms.is_empty());
    for (key, found, wanted) in [
        ('r', parts.ranges.len(), header.constraints),
        ('b', parts.bounds.len(), header.variables),
        ('J', terms(&parts.constraints), header.terms[0]),
        ('G', terms(&parts.objectives), if has_last_gradient { 0 } else { header.terms[1] }),
    ] {
        if found < wanted {
            return lacks(format!("{} of the {wanted} entries of `{key}` segments", wanted - found));
        }
    }
    Ok(parts)
}

fn segment(cursor: &mut Cursor, header: &Header, parts: &mut Parts) -> Result<()> {
    let all_variables = header.variables + header.defined_variables;
    let (key, at, line) = (cursor.key()?, cursor.token(), cursor.line());
    let first_time = |is_new: bool| if is_new { Ok(()) } else { Err(Error::new("this segment comes twice")) };
    match key {
        b'C' | b'L' | b'O' | b'J' | b'G' => {
            let (rows, things) = match key {
                b'C' | b'J' => (&mut parts.constraints, "constraints"),
                b'L' => (&mut parts.logical_constraints, "logical constraints"),
                _ => (&mut parts.objectives, "objectives"),
            };
            let index = cursor.index(rows.len(), things)?;
            let row = &mut rows[index];
            if matches!(key, b'J' | b'G') {
                first_time(row.terms.is_empty())?;
                let count = cursor.count()?;
                row.terms = pairs(cursor, count, header.variables, "variables")?;
            } else {
                first_time(row.tokens.is_empty())?;
                (row.at, row.line, row.maximize) = (at, line, key == b'O' && cursor.index(2, "senses")? == 1);
                cursor.end_line()?;
                row.tokens = expression(cursor, all_variables)?;
            }
        }
        b'V' => {
            let (index, count, _) = (cursor.index(all_variables, "variables")?, cursor.count()?, cursor.int()?);
            let terms = pairs(cursor, count, all_variables, "variables")?;
            let row = Row { tokens: expression(cursor, all_variables)?, terms, at, line, maximize: false };
            parts.defined_variables.push((index, row));
        }
        b'r' | b'b' => {
            let (list, count) = match key {
                b'r' => (&mut parts.ranges, header.constraints),
                _ => (&mut parts.bounds, header.variables),
            };
            first_time(list.is_empty())?;
            cursor.end_line()?;
            *list = (0..count).map(|_| bounds(cursor)).collect::<Result<_>>()?;
        }
        b'x' => {
            let count = cursor.count()?;
            parts.initial.extend(pairs(cursor, count, header.variables, "variables")?);
        }
        b'd' => {
            let count = cursor.count()?;
            pairs(cursor, count, header.constraints, "constraints")?;
        }
        b'k' | b'K' => {
            // With no variables, some writers give -1.
            let count = cursor.int()?;
            cursor.end_line()?;
            (0..count).try_for_each(|_| cursor.int().and_then(|_| cursor.end_line()))?;
        }
        b'S' => suffix(cursor)?,
        b'F' => {
            let (_, _, _, name) = (cursor.int()?, cursor.int()?, cursor.int()?, cursor.name()?);
            bail!("the imported function `{}` is not supported", crate::source::shorten(name));
        }
        _ => bail!("expected the letter of a segment"),
    }
    Ok(())
}

/// Ends a segment's first line, and reads lines of an index and a number.
fn pairs(cursor: &mut Cursor, count: usize, indices: usize, things: &str) -> Result<Vec<(usize, f64)>> {
    cursor.end_line()?;
    let pair = |_| {
        let pair = (cursor.index(indices, things)?, cursor.real()?);
        cursor.end_line().map(|()| pair)
    };
    (0..count).map(pair).collect()
}

fn bounds(cursor: &mut Cursor) -> Result<Bounds> {
    let (key, at) = (cursor.key()?, cursor.token());
    let (low, high) = match key {
        b'0' => (cursor.real()?, cursor.real()?),
        b'1' => (f64::NEG_INFINITY, cursor.real()?),
        b'2' => (cursor.real()?, f64::INFINITY),
        b'3' => (f64::NEG_INFINITY, f64::INFINITY),
        b'4' => cursor.real().map(|value| (value, value))?,
        b'5' => bail!("complementarity constraints are not supported"),
        _ => bail!("expected a kind of bound, from 0 to 4"),
    };
    cursor.end_line().map(|()| Bounds(low, high, at))
}

/// Passes over a suffix, unless it states a constraint. `sos` does not: AMPL adds it to rows that say the same.
fn suffix(cursor: &mut Cursor) -> Result<()> {
    const IS_REAL: i64 = 4;
    let (kind, count, name) = (cursor.int()?, cursor.count()?, cursor.name()?);
    if name == "sosno" {
        bail!("special ordered sets (the suffix `{name}`) are not supported");
    }
    for _ in 0..count {
        cursor.end_line()?;
        cursor.int()?;
        if kind & IS_REAL == 0 { cursor.int().map(drop) } else { cursor.real().map(drop) }?;
    }
    cursor.end_line()
}

fn expression(cursor: &mut Cursor, variables: usize) -> Result<Tokens> {
    let (mut tokens, mut open) = (Vec::new(), 1);
    while open > 0 {
        let (key, at) = (cursor.key()?, cursor.token());
        let token = match key {
            b'n' => Token::Number(cursor.real()?),
            b's' => Token::Number(cursor.short()? as f64),
            b'l' => Token::Number(cursor.int()? as f64),
            b'v' => Token::Variable(cursor.index(variables, "variables")?),
            b'o' => {
                let code = cursor.int()?;
                let count = match operators::operands(code)? {
                    Operands::Fixed(count) => count,
                    Operands::Counted(each) => cursor.end_line().and_then(|()| cursor.count())? * each,
                };
                open += count;
                Token::Operator(code, count)
            }
            b'f' => bail!("calls of imported functions are not supported"),
            b'h' => bail!("strings are not supported"),
            _ => bail!("expected an expression"),
        };
        cursor.end_line()?;
        tokens.push((token, at));
        open -= 1;
    }
    Ok(tokens)
}
