//! Lists of allowed or forbidden rows, by the compact-table algorithm.
//!
//! The rows that are still possible are a reversible sparse bitset, and each value of a column has the
//! bitset of its rows. Everything is indexed by the values in the table, never by a domain's.

mod allowed;
mod dense;
mod forbidden;
mod live;
mod tuples;

use std::sync::Arc;

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
pub use tuples::Tuples;

use crate::logic::post_clause;

/// The most rows of a table that a linear relaxation is told of.
const MAX_STATED: usize = 2500;

/// `xs` is one of the rows. A value that is in no row of its column only fails once it is chosen, so the
/// caller does well to rule those out; see [`Tuples::column`].
pub fn post_allowed<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    guard: BoolVar,
    xs: Vec<IntVar>,
    tuples: Arc<Tuples>,
) -> Outcome {
    if tuples.count() == 0 {
        return post_clause(engine, [(!guard).atom()]);
    }
    if tuples.count() <= MAX_STATED {
        engine.state(guard, || Statement::Table { xs: xs.clone(), cells: tuples.plain_cells() });
    }
    match tuples.dense() {
        _ if xs.is_empty() => {}
        Some(supports) => engine.post_if(guard, dense::Dense::new(xs, tuples, supports)),
        None => engine.post_if(guard, allowed::Allowed::new(xs, tuples)),
    }
    Ok(())
}

/// `xs` is none of the rows.
pub fn post_forbidden<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    guard: BoolVar,
    xs: Vec<IntVar>,
    tuples: Arc<Tuples>,
) -> Outcome {
    match tuples.count() {
        0 => {}
        1 => {
            let differences = xs.iter().zip(tuples.row(0)).map(|(x, &id)| x.is_not(tuples.values[id as usize]));
            post_clause(engine, differences.chain([(!guard).atom()]))?;
        }
        _ => engine.post_if(guard, forbidden::Forbidden::new(xs, tuples)),
    }
    Ok(())
}

/// The same table with each open variable in one column, which the filters need for their full strength.
pub fn without_repeats(cx: &impl Read, xs: Vec<IntVar>, tuples: Arc<Tuples>) -> (Vec<IntVar>, Arc<Tuples>) {
    let mut firsts = std::collections::HashMap::new();
    let first_of = |(column, &x): (usize, &IntVar)| {
        if cx.is_fixed(x) { column } else { *firsts.entry(x.side() >> 1).or_insert(column) }
    };
    let first: Vec<_> = xs.iter().enumerate().map(first_of).collect();
    let kept: Vec<_> = (0..xs.len()).filter(|&column| first[column] == column).collect();
    if kept.len() == xs.len() {
        return (xs, tuples);
    }
    let cell = |row: usize, column: usize| tuples.values[tuples.row(row)[column] as usize];
    let base = |row: usize, column: usize| xs[column].to_base(cell(row, column));
    let agreeing = (0..tuples.count()).filter(|&row| (0..xs.len()).all(|at| base(row, at) == base(row, first[at])));
    let cells: Vec<_> = agreeing.flat_map(|row| kept.iter().map(move |&column| cell(row, column))).collect();
    (kept.iter().map(|&column| xs[column]).collect(), Arc::new(Tuples::new(kept.len(), cells.chunks(kept.len()))))
}
