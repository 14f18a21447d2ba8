//! The members of an indexed variable, and their arrangement in rows and columns.

use std::collections::HashMap;

use tenon_model::Solution;

use tenon_formats::value::{Names, Value};

/// A grid has at most this many cells for each member.
const MOST_CELLS: usize = 4;

/// One declaration.
pub struct Family<'a> {
    pub name: &'a str,
    pub members: Vec<Member<'a>>,
}

pub struct Member<'a> {
    /// With its indices.
    pub name: &'a str,
    pub value: Value<'a>,
}

/// The last index runs along the columns, and all others down the rows.
pub struct Grid<'a> {
    /// One empty name, if there is only one index.
    pub rows: Vec<&'a str>,
    pub columns: Vec<&'a str>,
    /// By row and column.
    pub cells: Vec<Vec<Option<&'a Value<'a>>>>,
}

/// `op[1,2]` is `op` and `1,2`.
pub fn split_name(name: &str) -> (&str, Option<&str>) {
    let split = name.strip_suffix(']').and_then(|rest| rest.split_once('['));
    split.map_or((name, None), |(family, indices)| (family, Some(indices)))
}

/// The indices one by one. A comma before a space is part of a text, as in `Smith, Ann`.
pub fn parts(indices: &str) -> Vec<&str> {
    let commas = indices.match_indices(',').map(|(at, _)| at).filter(|&at| !indices[at + 1..].starts_with(' '));
    let mut start = 0;
    commas.chain([indices.len()]).map(|end| &indices[std::mem::replace(&mut start, end + 1)..end]).collect()
}

/// The declared variables, in the model's order.
pub fn families<'a>(names: &'a Names, solution: &'a Solution) -> Vec<Family<'a>> {
    let mut families: Vec<Family> = Vec::new();
    for (name, value) in names.values(solution) {
        let (family, member) = (split_name(name).0, Member { name, value });
        match families.last_mut().filter(|last| last.name == family) {
            Some(last) => last.members.push(member),
            None => families.push(Family { name: family, members: vec![member] }),
        }
    }
    families
}

impl Family<'_> {
    pub fn is_indexed(&self) -> bool {
        self.members[0].name != self.name
    }

    /// `None` if the indices do not make one, or if it would be mostly empty.
    pub fn grid(&self) -> Option<Grid<'_>> {
        let (mut keys, mut depth) = (Vec::new(), None);
        for member in &self.members {
            let indices = split_name(member.name).1?;
            let parts = parts(indices);
            if *depth.get_or_insert(parts.len()) != parts.len() {
                return None;
            }
            let column = parts[parts.len() - 1];
            keys.push((&indices[..(indices.len() - column.len()).saturating_sub(1)], column));
        }
        let (rows, row_of) = axis(keys.iter().map(|key| key.0));
        let (columns, column_of) = axis(keys.iter().map(|key| key.1));
        if rows.len() * columns.len() > MOST_CELLS * keys.len() {
            return None;
        }
        let mut cells = vec![vec![None; columns.len()]; rows.len()];
        for ((row, column), member) in keys.iter().zip(&self.members) {
            // Texts with commas can give two members one name, and neither may be hidden.
            if cells[row_of[row]][column_of[column]].replace(&member.value).is_some() {
                return None;
            }
        }
        Some(Grid { rows, columns, cells })
    }
}

/// The distinct keys, numbers in rising order and others as they first come, and the position of each.
fn axis<'a>(keys: impl Iterator<Item = &'a str>) -> (Vec<&'a str>, HashMap<&'a str, usize>) {
    let mut positions = HashMap::new();
    let mut distinct: Vec<_> = keys.filter(|&key| positions.insert(key, 0).is_none()).collect();
    distinct.sort_by_cached_key(|key| key.parse::<i64>().ok());
    positions.extend(distinct.iter().copied().zip(0..));
    (distinct, positions)
}

#[test]
fn indices_are_split_at_commas_that_are_not_part_of_a_text() {
    assert_eq!(split_name("op[1,a[2]]"), ("op", Some("1,a[2]")));
    assert_eq!(parts("3,Smith, Ann,"), ["3", "Smith, Ann", ""]);
    assert_eq!(axis(["10", "2", "10", "-1"].into_iter()).0, ["-1", "2", "10"]);
}
