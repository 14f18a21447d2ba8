//! No two variables take the same value.
//!
//! [`DistinctValues`] enforces the constraint. The filters on bounds and domains run beside it and leave
//! the values of fixed variables to it.

mod bounds;
mod domain;
mod narrow;
mod values;

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
pub use values::DistinctValues;

use crate::logic::post_clause;
use crate::planning;
use crate::support::Sparing;

/// How much is pruned beyond the values of fixed variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    /// Nothing.
    Value,
    /// Bounds without support.
    Bounds,
    /// Values without support.
    Domain,
    /// Domains if values are scarce and else bounds, and less often while that finds nothing.
    Adaptive,
}

/// The most variables that [`Filter::Adaptive`] filters by matching, which takes quadratic time.
const MAX_MATCHED: usize = 400;

/// The most variables for which a permutation also gets clauses.
const MAX_COVERED: usize = 64;

/// The value of each fixed variable leaves the others.
pub fn post_values<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, xs: Vec<IntVar>) -> Outcome {
    post(engine, guard, xs, None, Filter::Value)
}

/// No two of `xs` are equal, unless to `except`.
pub fn post<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    guard: BoolVar,
    xs: Vec<IntVar>,
    except: Option<i64>,
    filter: Filter,
) -> Outcome {
    planning::Values::plan(engine, guard, &xs, (except, None), |engine| {
        post_unplanned(engine, guard, xs.clone(), except, filter)
    })
}

/// As [`post`], for a caller that has a planner of its own.
pub(crate) fn post_unplanned<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    guard: BoolVar,
    xs: Vec<IntVar>,
    except: Option<i64>,
    filter: Filter,
) -> Outcome {
    engine.state(guard, || Statement::AllDifferent { xs: xs.clone(), except });
    let mut sorted = xs.clone();
    sorted.sort_unstable();
    for pair in sorted.windows(2).filter(|pair| pair[0] == pair[1]) {
        post_clause(engine, [(!guard).atom(), except.map_or(Atom::FALSE, |value| pair[0].is(value))])?;
    }
    let (Some(low), Some(high)) = (xs.iter().map(|&x| engine.min(x)).min(), xs.iter().map(|&x| engine.max(x)).max())
    else {
        return Ok(());
    };
    let except = except.filter(|&value| xs.iter().any(|&x| engine.contains(x, value)));
    let count = xs.len() as u64;
    // With gaps between them, values can be scarce though their range is wide.
    let is_scarce =
        || xs.iter().all(|&x| engine.size(x) <= count) && union(engine, &xs).len() as u64 <= count + count / 4;
    let filter_domains = match filter {
        Filter::Value => None,
        Filter::Adaptive if xs.len() < 3 || (except.is_some() && xs.len() > MAX_MATCHED) => None,
        // Hall intervals know no exception.
        _ if except.is_some() => Some(true),
        Filter::Adaptive => Some(xs.len() <= MAX_MATCHED && is_scarce()),
        _ => Some(filter == Filter::Domain),
    };
    if LEARN && filter_domains == Some(true) && except.is_none() && xs.len() <= MAX_COVERED && engine.takes_clauses() {
        cover_values(engine, guard, &xs)?;
    }
    engine.post_if(guard, DistinctValues::new(xs.clone(), except).deferred(engine.is_large(xs.len())));
    let (base, may_skip) = (DistinctValues::new(xs, except), filter == Filter::Adaptive);
    match filter_domains {
        Some(true) if except.is_none() && count.max(high.abs_diff(low) + 1) <= narrow::MOST as u64 => {
            engine.post_if(guard, Sparing::new(narrow::DistinctWords::new(base, low), may_skip));
        }
        Some(true) => engine.post_if(guard, Sparing::new(domain::DistinctDomains::new(base, (low, high)), may_skip)),
        Some(false) => engine.post_if(guard, Sparing::new(bounds::DistinctBounds::new(base), may_skip)),
        None => {}
    }
    Ok(())
}

/// Of a permutation, a clause for each value says that some variable takes it. That is the filter's commonest
/// deduction, with its shortest reason, and it gives the search these atoms to branch on.
fn cover_values<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, xs: &[IntVar]) -> Outcome {
    if xs.iter().any(|&x| engine.size(x) > xs.len() as u64 || engine.presence(x) != BoolVar::TRUE) {
        return Ok(());
    }
    let values = Some(union(engine, xs)).filter(|values| values.len() == xs.len());
    let taken = |value| xs.iter().map(move |x| x.is(value)).chain([(!guard).atom()]);
    values.into_iter().flatten().try_for_each(|value| engine.add_clause(taken(value)))
}

fn union(cx: &impl Read, xs: &[IntVar]) -> Vec<i64> {
    let mut values: Vec<_> = xs.iter().flat_map(|&x| cx.values(x)).collect();
    values.sort_unstable();
    values.dedup();
    values
}
