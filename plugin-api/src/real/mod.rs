//! Real variables.

#[doc(hidden)]
pub mod cell;
mod range;

use std::ops::Neg;

pub use range::RealRange;

use crate::{Arg, Atom, BoolVar, Delta, Domains, IntVar, Outcome, Post, Read, Reason, Scope, Step, Values};

/// A variable over the real numbers. Its domain is a range, whose ends are kept to 15 digits and rounded outward.
///
/// The solver reports a point that is only within a tolerance of a solution, so `holds` must allow for that in an
/// equation, and `propagate` must not: it keeps every exact solution, by computing with [`RealRange`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RealVar(IntVar);

impl RealVar {
    /// `cells` is a variable over [cells](cell).
    #[doc(hidden)]
    #[inline]
    pub const fn from_cells(cells: IntVar) -> Self {
        Self(cells)
    }

    #[doc(hidden)]
    #[inline]
    pub const fn cells(self) -> IntVar {
        self.0
    }

    /// Its domain.
    #[inline]
    pub fn range(self, cx: &impl Read) -> RealRange {
        cell::range(cx.min(self.0), cx.max(self.0))
    }

    /// Its value in a solution.
    pub fn value(self, s: &impl Values) -> f64 {
        cell::value(s.value(self.0))
    }

    /// `self >= bound`, rounded outward. It says nothing if `bound` is NaN.
    #[inline]
    pub fn at_least(self, bound: f64) -> Atom {
        match bound {
            f64::INFINITY => Atom::FALSE,
            _ if bound.is_nan() => Atom::TRUE,
            _ => self.0.at_least(cell::of(bound)),
        }
    }

    /// `self <= bound`, rounded outward. It says nothing if `bound` is NaN.
    #[inline]
    pub fn at_most(self, bound: f64) -> Atom {
        (-self).at_least(-bound)
    }

    /// Removes the numbers outside `range`.
    pub fn set_range(self, cx: &mut impl Domains, range: RealRange) -> Outcome {
        cx.impose(self.at_least(range.low))?;
        cx.impose(self.at_most(range.high))
    }

    /// As [`RealVar::set_range`], but only if that gains enough. Constraints that narrow each other by ever
    /// smaller steps would otherwise take almost for ever.
    pub fn narrow(self, cx: &mut impl Domains, range: RealRange) -> Outcome {
        if self.gains_from(cx, range) { self.set_range(cx, range) } else { Ok(()) }
    }

    /// Whether keeping only `range` would empty the domain, cut off a tenth of it, or give it a bound.
    pub fn gains_from(self, cx: &impl Read, range: RealRange) -> bool {
        let old = self.range(cx);
        let new = old.intersect(range);
        let leaps = |old: f64, new: f64| new - old > 0.1 * old.abs().clamp(1.0, f64::MAX) && old < 1e12;
        match old.width() {
            _ if new.is_empty() => true,
            f64::INFINITY => leaps(old.low, new.low) || leaps(-old.high, -new.high),
            width => new.width() < 0.9 * width && width > 1e-13 * old.abs().high.max(1e-3),
        }
    }

    /// Adds both bounds to a reason.
    pub fn push_bounds(self, cx: &impl Read, why: &mut Reason) {
        why.push_bounds(cx, self.0);
    }

    /// Tries the numbers up to `point`, and then those above it.
    pub fn split(self, point: f64) -> Step {
        Step::branch(self.at_most(point))
    }

    /// Propagate when its lower bound rises.
    pub fn when_min(self, cx: &mut impl Post) {
        cx.when_min([self.0]);
    }

    /// Propagate when its upper bound falls.
    pub fn when_max(self, cx: &mut impl Post) {
        cx.when_max([self.0]);
    }

    /// Propagate when either bound moves.
    pub fn when_range(self, cx: &mut impl Post) {
        cx.when_range([self.0]);
    }

    /// Run a demon when either bound moves. [`Delta::old_real_range`] tells it the domain before.
    pub fn on_range(self, cx: &mut impl Post, tag: usize) {
        cx.on_range(self.0, tag);
    }
}

impl Delta<'_> {
    /// The domain that a real variable had before, for a demon of [`RealVar::on_range`].
    pub fn old_real_range(&self) -> RealRange {
        cell::range(self.old_min(), self.old_max())
    }
}

/// A view, which costs nothing.
impl Neg for RealVar {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Scope for RealVar {
    #[inline]
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.0.all_vars(test)
    }
}

impl Arg for RealVar {
    fn kind() -> String {
        "var real".into()
    }

    fn read(words: &mut &[i64]) -> Self {
        Self(IntVar::read(words))
    }

    fn write(&self, words: &mut Vec<i64>) {
        self.0.write(words);
    }
}
