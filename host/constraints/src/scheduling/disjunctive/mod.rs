//! Intervals of which no two overlap.
//!
//! A variable for the order of each pair is what a learning search does best with, but their number is
//! quadratic. The filters over the whole machine need none, and alone enforce the constraint.

mod filters;
mod ordered;
pub(super) mod symbolic;
mod tree;

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use filters::Rule;

use super::period::Period;
use super::profile::Term;
use crate::planning::Levels;

/// The most intervals on a machine whose pairs should all have order variables.
pub const MAX_ORDERED: usize = 64;

/// Variables for "`a` ends before `b` starts" and for the reverse, of which one is true if both are
/// present. Each implies that they are. `gaps` is the least time between them in either order. Only at the root.
pub fn post_pair<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    a: Interval,
    b: Interval,
    gaps: [i64; 2],
) -> Result<[BoolVar; 2], Fail> {
    let first = engine.new_bool();
    let second = if engine.is_present(a) && engine.is_present(b) { !first } else { engine.new_bool() };
    // A clause that says nothing still gives its variable a literal, without which it would gain no activity.
    for (order, present) in
        [(first, a.present), (first, b.present), (second, a.present), (second, b.present), (first, !second)]
    {
        engine.add_clause([(!order).atom(), present.atom()])?;
    }
    engine.add_clause([first, second, !a.present, !b.present].map(BoolVar::atom))?;
    engine.add_difference(first, a.end + gaps[0], b.start);
    engine.add_difference(second, b.end + gaps[1], a.start);
    Ok([first, second])
}

/// Overload checking, edge finding, detectable precedences and not-first/not-last, in O(n log n) each.
pub fn post_filters<const LEARN: bool>(engine: &mut Engine<LEARN>, intervals: &[Interval]) {
    let terms = intervals.iter().map(|&a| Term { period: a.into(), height: 1.into() });
    Levels::plan(engine, BoolVar::TRUE, terms, (1.into(), Period::ALWAYS), |engine| {
        engine.post(filters::Machine::new(intervals, &[Rule::Precedences]));
        engine.post(filters::Machine::new(intervals, &[Rule::EdgeFinding, Rule::NotLast]));
    });
}

/// Reasoning on the total length of several intervals, for a machine of at most [`MAX_ORDERED`] whose pairs have
/// order variables.
/// `before(a, b)` is true only if the interval at `a` comes before that at `b`, and implies that it is present.
pub fn post_energy<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    intervals: &[Interval],
    before: impl Fn(usize, usize) -> BoolVar,
) {
    engine.post(ordered::Predecessors::new(intervals, before));
    engine.post(filters::Machine::new(intervals, &[Rule::EdgeFinding]));
}

/// Whether no two of the present intervals overlap.
fn are_apart(intervals: &[Interval], s: &impl Values) -> bool {
    let mut spans: Vec<_> = intervals.iter().filter_map(|&a| s.span(a)).collect();
    spans.sort_unstable();
    spans.windows(2).all(|pair| pair[0].1 <= pair[1].0)
}

/// The interval as it is, or with time running backwards, so that one rule serves both bounds.
fn facing(a: Interval, backwards: bool) -> Interval {
    if backwards { Interval { start: -a.end, end: -a.start, ..a } } else { a }
}

/// Sorts positions that were sorted by a similar key a moment ago.
#[inline]
fn resort(order: &mut [u32], key: impl Fn(usize) -> i64) {
    if order.len() > 32 {
        return order.sort_by_key(|&index| key(index as usize));
    }
    for sorted in 1..order.len() {
        let (moved, mut place) = (order[sorted], sorted);
        let own = key(moved as usize);
        while place > 0 && key(order[place - 1] as usize) > own {
            order[place] = order[place - 1];
            place -= 1;
        }
        order[place] = moved;
    }
}
