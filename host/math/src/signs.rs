//! The signs that a comparison with zero allows.

use std::ops::{Neg, Not};

use tenon_plugin::RealRange as Range;

/// The signs that a number may have. `!` gives the others, and `-` those of its negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signs {
    /// It may be below zero.
    pub below: bool,
    /// It may be zero.
    pub zero: bool,
    /// It may be above zero.
    pub above: bool,
}

impl Signs {
    /// `< 0`
    pub const BELOW: Self = Self { below: true, zero: false, above: false };
    /// `<= 0`
    pub const AT_MOST: Self = Self { zero: true, ..Self::BELOW };
    /// `== 0`
    pub const ZERO: Self = Self { below: false, ..Self::AT_MOST };
    /// Any, so that a comparison only asks for its formula to be defined.
    pub const ANY: Self = Self { above: true, ..Self::AT_MOST };

    /// The smallest closed range with these signs.
    pub fn closure(self) -> Range {
        let end = |is_open: bool| if is_open { f64::INFINITY } else { 0.0 };
        Range { low: -end(self.below), high: end(self.above) }
    }

    /// Whether a number of `range` has one of them.
    pub fn meet(self, range: Range) -> bool {
        self.below && range.low < 0.0 || self.zero && range.contains(0.0) || self.above && range.high > 0.0
    }

    /// Whether a number can have one of these and one of `other`.
    pub fn overlap(self, other: Self) -> bool {
        self.below && other.below || self.zero && other.zero || self.above && other.above
    }
}

impl Not for Signs {
    type Output = Self;

    fn not(self) -> Self {
        Self { below: !self.below, zero: !self.zero, above: !self.above }
    }
}

impl Neg for Signs {
    type Output = Self;

    fn neg(self) -> Self {
        Self { below: self.above, zero: self.zero, above: self.below }
    }
}
