//! Reading domains.

use std::iter::successors;

use crate::raw::{self, Holes};
use crate::{Atom, BoolVar, IntVar, Interval, abi};

pub use crate::bridge::Snapshot;

/// The domains of variables. They are read in place, without a call into the host.
pub trait Read: raw::Read {
    /// The lowest value.
    #[inline]
    fn min(&self, x: IntVar) -> i64 {
        x.offset() + self.low(x.side())
    }

    /// The highest value.
    #[inline]
    fn max(&self, x: IntVar) -> i64 {
        x.offset() - self.low(x.side() ^ 1)
    }

    /// Whether one value is left.
    #[inline]
    fn is_fixed(&self, x: IntVar) -> bool {
        self.low(x.side()) + self.low(x.side() ^ 1) == 0
    }

    /// The value, if only one is left.
    #[inline]
    fn fixed(&self, x: IntVar) -> Option<i64> {
        self.is_fixed(x).then(|| self.min(x))
    }

    /// Whether `value` is still possible.
    #[inline(always)]
    fn contains(&self, x: IntVar, value: i64) -> bool {
        self.min(x) <= value && value <= self.max(x) && !self.is_hole(x.side() >> 1, x.to_base(value))
    }

    /// The number of values.
    #[inline]
    fn size(&self, x: IntVar) -> u64 {
        let (min, max) = (self.low(x.side() & !1), -self.low(x.side() | 1));
        match self.holes(x.side() >> 1) {
            Holes::None => max.abs_diff(min) + 1,
            Holes::Bits(base, words) => {
                let (first, last) = ((min - base) as usize, (max - base) as usize);
                let all: u32 = words[first / 64..=last / 64].iter().map(|word| word.count_ones()).sum();
                let below = words[first / 64] & !(!0 << (first % 64));
                let above = words[last / 64] & !1 << (last % 64);
                u64::from(all - below.count_ones() - above.count_ones())
            }
            Holes::Sparse => self.ranges(x).map(|(low, high)| high.abs_diff(low) + 1).sum(),
        }
    }

    /// The lowest value above `value`.
    #[inline]
    fn next_value(&self, x: IntVar, value: i64) -> Option<i64> {
        if value < self.min(x) {
            return Some(self.min(x));
        }
        (value < self.max(x)).then(|| x.offset() + self.skip(x.side(), value + 1 - x.offset()))
    }

    /// The highest value below `value`.
    #[inline]
    fn previous_value(&self, x: IntVar, value: i64) -> Option<i64> {
        self.next_value(-x, value.saturating_neg()).map(|value| -value)
    }

    /// The values, lowest first. To change domains on the way, step with [`Read::next_value`] or use
    /// [`Domains::retain`](crate::Domains::retain).
    #[inline]
    fn values(&self, x: IntVar) -> impl Iterator<Item = i64> {
        successors(Some(self.min(x)), move |&value| self.next_value(x, value))
    }

    /// The values as inclusive ranges, lowest first.
    fn ranges(&self, x: IntVar) -> impl Iterator<Item = (i64, i64)> {
        let range_from = move |low: i64| {
            let hole = self.next_hole(x.side(), low - x.offset(), self.max(x) - x.offset());
            (low, hole.map_or(self.max(x), |hole| hole + x.offset() - 1))
        };
        successors(Some(range_from(self.min(x))), move |&(_, high)| self.next_value(x, high).map(range_from))
    }

    /// Whether the atom or Boolean variable is known to be true.
    #[inline(always)]
    fn is_true(&self, atom: impl Into<Atom>) -> bool {
        let atom: Atom = atom.into();
        let x = IntVar::from_parts(atom.side(), 0);
        match atom.kind() {
            abi::Atom::AT_LEAST => self.low(atom.side()) >= atom.value(),
            abi::Atom::EQUAL => self.fixed(x) == Some(atom.value()),
            _ => !self.contains(x, atom.value()),
        }
    }

    /// Whether the atom or Boolean variable is known to be false.
    #[inline]
    fn is_false(&self, atom: impl Into<Atom>) -> bool {
        self.is_true(!atom.into())
    }

    /// Whether the interval is known to take place.
    #[inline]
    fn is_present(&self, interval: Interval) -> bool {
        self.is_true(interval.present)
    }

    /// Whether the interval is known not to take place.
    #[inline]
    fn is_absent(&self, interval: Interval) -> bool {
        self.is_false(interval.present)
    }
}

impl<T: raw::Read> Read for T {}

/// One value for each variable of a constraint.
pub trait Values: raw::Read {
    /// The value of an integer variable.
    #[inline]
    fn value(&self, x: IntVar) -> i64 {
        x.offset() + self.low(x.side())
    }

    /// The value of a Boolean variable.
    #[inline]
    fn truth(&self, condition: BoolVar) -> bool {
        self.value(condition.as_int()) == 1
    }

    /// Whether the values make an atom true.
    #[inline]
    fn satisfies(&self, atom: Atom) -> bool {
        let value = self.low(atom.side());
        match atom.kind() {
            abi::Atom::AT_LEAST => value >= atom.value(),
            kind => (value == atom.value()) == (kind == abi::Atom::EQUAL),
        }
    }

    /// The start and end of an interval, or `None` if it is absent.
    #[inline]
    fn span(&self, interval: Interval) -> Option<(i64, i64)> {
        self.truth(interval.present).then(|| (self.value(interval.start), self.value(interval.end)))
    }
}

impl<T: raw::Read> Values for T {}
