//! No two variables take the same value.
//!
//! [`DistinctValues`] enforces the constraint. The filters on bounds and domains run beside it and leave
//! the values of fixed variables to it.

mod bounds;
mod domain;

use std::cell::RefCell;

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::logic::post_clause;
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
    let is_scarce = || xs.iter().all(|&x| engine.size(x) <= count) && is_union_small(engine, &xs, count + count / 4);
    let filter_domains = match filter {
        Filter::Value => None,
        Filter::Adaptive if xs.len() < 3 || (except.is_some() && xs.len() > MAX_MATCHED) => None,
        // Hall intervals know no exception.
        _ if except.is_some() => Some(true),
        Filter::Adaptive => Some(xs.len() <= MAX_MATCHED && is_scarce()),
        _ => Some(filter == Filter::Domain),
    };
    engine.post_if(guard, DistinctValues::new(xs.clone(), except));
    let (base, may_skip) = (DistinctValues::new(xs, except), filter == Filter::Adaptive);
    match filter_domains {
        Some(true) => engine.post_if(guard, Sparing::new(domain::DistinctDomains::new(base, (low, high)), may_skip)),
        Some(false) => engine.post_if(guard, Sparing::new(bounds::DistinctBounds::new(base), may_skip)),
        None => {}
    }
    Ok(())
}

fn is_union_small(cx: &impl Read, xs: &[IntVar], most: u64) -> bool {
    let mut values: Vec<_> = xs.iter().flat_map(|&x| cx.values(x)).collect();
    values.sort_unstable();
    values.dedup();
    values.len() as u64 <= most
}

/// The propagator of [`post_values`].
#[derive(Scope)]
pub struct DistinctValues {
    xs: Vec<IntVar>,
    except: Option<i64>,
    #[state]
    sorted: RefCell<Vec<i64>>,
}

impl DistinctValues {
    /// No two of `xs` are equal, unless to `except`.
    pub fn new(xs: Vec<IntVar>, except: Option<i64>) -> Self {
        Self { xs, except, sorted: RefCell::default() }
    }

    #[inline]
    fn spread(&self, cx: &mut impl Domains, fixed: usize) -> Outcome {
        let (x, value) = (self.xs[fixed], cx.min(self.xs[fixed]));
        if Some(value) == self.except {
            return Ok(());
        }
        let mut others = self.xs[..fixed].iter().chain(&self.xs[fixed + 1..]);
        others.try_for_each(|other| cx.infer(other.is_not(value), [x.is(value)]))
    }

    fn has_repeats(&self, values: impl Iterator<Item = i64>) -> bool {
        let mut sorted = self.sorted.borrow_mut();
        sorted.clear();
        sorted.extend(values.filter(|&value| Some(value) != self.except));
        sorted.sort_unstable();
        sorted.windows(2).any(|pair| pair[0] == pair[1])
    }
}

impl Constraint for DistinctValues {
    fn holds(&self, s: &impl Values) -> bool {
        !self.has_repeats(self.xs.iter().map(|&x| s.value(x)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.xs.iter().enumerate().for_each(|(index, &x)| cx.on_value(x, index));
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        (0..self.xs.len())
            .try_for_each(|index| if cx.is_fixed(self.xs[index]) { self.spread(cx, index) } else { Ok(()) })
    }

    fn demon(&mut self, cx: &mut impl Domains, index: usize, _: &Delta) -> Outcome {
        self.spread(cx, index)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.has_repeats(self.xs.iter().filter_map(|&x| cx.fixed(x)))
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_value(self.vars());
    }
}
