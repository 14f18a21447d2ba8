//! Functions of variables, which formulas call like built-in ones.

use std::cell::Cell;
use std::ops::RangeInclusive;

use crate::raw::{self, Holes};
use crate::{IntVar, Read, Scope, Values, cell};

/// A function of variables. [`value`](Function::value) defines it and is enough for it to work. The rest lets the
/// solver prune before every argument is fixed. Export it under `functions`.
///
/// ```
/// use tenon_plugin::prelude::*;
///
/// /// The price of an amount, of which each unit beyond the first hundred costs half as much.
/// #[derive(Args)]
/// struct Price { amount: IntVar }
///
/// impl Function for Price {
///     type Output = i64;
///
///     fn value(&self, s: &impl Values) -> i64 { s.value(self.amount) + s.value(self.amount).min(100) }
///
///     fn rises_with(&self) -> Vec<IntVar> { vec![self.amount] }
/// }
/// ```
pub trait Function: Scope + 'static {
    /// `i64` or `f64`. An integer is within ±(2⁵³ − 1), and a real number is finite.
    type Output: Number;

    /// The value when each variable has one value.
    fn value(&self, s: &impl Values) -> Self::Output;

    /// A range that holds the value for all values left. `None` is always safe.
    fn bounds(&self, cx: &impl Read) -> Option<RangeInclusive<Self::Output>> {
        let _ = cx;
        None
    }

    /// The arguments whose rise never lowers the value. List `-x` for one whose rise never raises it. The solver
    /// then bounds the function by its values at the ends of their domains, once all else that it reads is fixed.
    fn rises_with(&self) -> Vec<IntVar> {
        Vec::new()
    }
}

/// What a [`Function`] can return: `i64` or `f64`.
pub trait Number: Copy {
    #[doc(hidden)]
    const IS_REAL: bool;

    /// As an integer, in the order of the numbers.
    #[doc(hidden)]
    fn to_word(self) -> i64;
}

impl Number for i64 {
    const IS_REAL: bool = false;

    fn to_word(self) -> i64 {
        self
    }
}

impl Number for f64 {
    const IS_REAL: bool = true;

    fn to_word(self) -> i64 {
        assert!(!self.is_nan(), "the function gave NaN");
        cell::of(self)
    }
}

/// The tightest bound that the author's `bounds` and `rises_with` give.
pub(crate) fn bound<F: Function>(function: &F, cx: &impl Read, is_upper: bool) -> Option<i64> {
    let declared = function.bounds(cx).map(|range| if is_upper { range.end() } else { range.start() }.to_word());
    let mut sides: Vec<_> = function.rises_with().iter().map(|x| x.side() ^ u32::from(is_upper)).collect();
    sides.sort_unstable();
    let corner = Corner { domains: cx, sides, is_exact: Cell::new(true) };
    let at_corner = (!corner.sides.is_empty()).then(|| function.value(&corner)).filter(|_| corner.is_exact.get());
    let both = declared.into_iter().chain(at_corner.map(Number::to_word));
    if is_upper { both.min() } else { both.max() }
}

/// The point of the domains at which each of some sides is lowest.
struct Corner<'a, D> {
    domains: &'a D,
    sides: Vec<u32>,
    /// Whether all other variables that were read are fixed.
    is_exact: Cell<bool>,
}

impl<D: Read> raw::Read for Corner<'_, D> {
    fn low(&self, side: u32) -> i64 {
        if self.sides.binary_search(&side).is_ok() {
            self.domains.low(side)
        } else if self.sides.binary_search(&(side ^ 1)).is_ok() {
            -self.domains.low(side ^ 1)
        } else {
            self.is_exact.set(self.is_exact.get() && self.domains.is_fixed(IntVar::from_parts(side, 0)));
            self.domains.low(side)
        }
    }

    fn holes(&self, _: u32) -> Holes<'_> {
        Holes::None
    }

    fn skip_sparse(&self, _: u32, value: i64) -> i64 {
        value
    }

    fn next_sparse_hole(&self, _: u32, _: i64) -> i64 {
        i64::MAX
    }
}
