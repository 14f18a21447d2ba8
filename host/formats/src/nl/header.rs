//! The ten lines of text that open every file.

use std::ops::Range;

use super::cursor::{Cursor, Encoding};
use crate::error::{Result, bail};

pub struct Header {
    pub options: Vec<i64>,
    pub bound_tolerance: Option<f64>,
    pub variables: usize,
    pub constraints: usize,
    pub logical_constraints: usize,
    pub objectives: usize,
    pub defined_variables: usize,
    /// The number of linear terms in all constraints, and in all objectives.
    pub terms: [usize; 2],
    pub binary: Range<usize>,
    /// The other variables that are integers.
    pub integer: [Range<usize>; 4],
}

pub fn read(cursor: &mut Cursor) -> Result<Header> {
    let is_binary = match cursor.key()? {
        b'g' => false,
        b'b' => true,
        _ => bail!("this is not an .nl file, which starts with `g` or `b`"),
    };
    let (options, bound_tolerance) = options(cursor)?;
    let [variables, constraints, objectives, _, _, logical_constraints] = counts(cursor, 3)?;
    let [_, _, complementarities] = counts(cursor, 2)?;
    if complementarities > 0 {
        bail!("complementarity constraints are not supported");
    }
    let [_, _] = counts(cursor, 2)?;
    let [in_constraints, in_objectives, in_both] = counts(cursor, 3)?;
    let [_, _, arithmetic] = counts(cursor, 2)?;
    let [binary, integer, integer_in_both, integer_in_constraints, integer_in_objectives] = counts(cursor, 5)?;

    // The variables come in groups, each with its integers last: those that are non-linear in both constraints
    // and objectives, in constraints alone and in objectives alone, and then the linear ones.
    let ends = [in_both, in_constraints, in_objectives.max(in_constraints), variables];
    let sizes = [integer_in_both, integer_in_constraints, integer_in_objectives, binary + integer];
    if (0..4).any(|group| ends[..group].last().unwrap_or(&0) + sizes[group] > ends[group]) {
        bail!("the numbers of variables of each kind do not add up");
    }
    let binary = variables - integer - binary..variables - integer;
    let integer = [0, 1, 2, 3].map(|group| ends[group] - sizes[group]..ends[group]);

    let terms = counts(cursor, 2)?;
    let [_, _] = line(cursor, 2, |cursor| cursor.int().map(|_| 0))?;
    let defined_variables = counts::<5>(cursor, 5)?.iter().sum();
    cursor.encoding = match (is_binary, arithmetic) {
        (false, _) => Encoding::Text,
        (true, 0) if cfg!(target_endian = "big") => Encoding::BigEndian,
        (true, 0 | 1) => Encoding::LittleEndian,
        (true, 2) => Encoding::BigEndian,
        _ => bail!("the file's numbers are not in the IEEE format"),
    };
    Ok(Header {
        options,
        bound_tolerance,
        variables,
        constraints,
        logical_constraints,
        objectives,
        defined_variables,
        terms,
        binary,
        integer,
    })
}

fn options(cursor: &mut Cursor) -> Result<(Vec<i64>, Option<f64>)> {
    let (count, mut options) =
        (if cursor.has_word() { cursor.index(10, "possible counts of options")? } else { 0 }, Vec::new());
    while cursor.has_word() {
        options.push(cursor.real()?);
    }
    options.resize(count + 1, 0.0);
    let bound_tolerance = options.pop().filter(|_| options.get(1) == Some(&3.0));
    cursor.end_line().map(|()| (options.into_iter().map(|option| option as i64).collect(), bound_tolerance))
}

fn counts<const N: usize>(cursor: &mut Cursor, required: usize) -> Result<[usize; N]> {
    line(cursor, required, Cursor::count)
}

/// The first numbers of a line. Old writers leave some out, and new ones add some.
fn line<'a, const N: usize>(
    cursor: &mut Cursor<'a>,
    required: usize,
    number: impl Fn(&mut Cursor<'a>) -> Result<usize>,
) -> Result<[usize; N]> {
    let mut numbers = [0; N];
    for (position, slot) in numbers.iter_mut().enumerate() {
        if position < required || cursor.has_word() {
            *slot = number(cursor)?;
        }
    }
    while cursor.has_word() {
        cursor.int()?;
    }
    cursor.end_line().map(|()| numbers)
}
