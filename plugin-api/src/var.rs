//! Handles of variables, and the facts that can be stated about them.

use std::fmt;
use std::ops::{Add, Neg, Not, Sub};

use crate::abi;

/// The largest magnitude of a variable's value. The sum of any two values fits in an `i64`.
pub const LIMIT: i64 = (1 << 62) - 1;

/// An integer variable, or a view of one: `-x`, `x + 3` and constants are `IntVar`s too, and cost nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct IntVar {
    side: u32,
    offset: i64,
}

impl IntVar {
    /// The variable that is always `value`.
    #[inline]
    pub const fn constant(value: i64) -> Self {
        Self { side: 0, offset: value }
    }

    /// `self >= value`
    #[inline]
    pub fn at_least(self, value: i64) -> Atom {
        Atom::bound(self.side, value.saturating_sub(self.offset))
    }

    /// `self <= value`
    #[inline]
    pub fn at_most(self, value: i64) -> Atom {
        Atom::bound(self.side ^ 1, self.offset.saturating_sub(value))
    }

    /// `self == value`
    #[inline]
    pub fn is(self, value: i64) -> Atom {
        Atom::from_parts(self.side & !1, abi::Atom::EQUAL, self.to_base(value))
    }

    /// `self != value`
    #[inline]
    pub fn is_not(self, value: i64) -> Atom {
        Atom::from_parts(self.side & !1, abi::Atom::NOT_EQUAL, self.to_base(value))
    }

    /// Whether both are views of one variable.
    #[inline]
    pub fn shares_variable(self, other: Self) -> bool {
        self.side >> 1 == other.side >> 1
    }

    /// `self - other`, if one is the other plus a constant. Narrowing the bounds of such a pair against
    /// each other can take a step per value, so look for it first.
    #[inline]
    pub fn offset_from(self, other: Self) -> Option<i64> {
        (self.side == other.side).then(|| self.offset.saturating_sub(other.offset))
    }

    #[doc(hidden)]
    #[inline]
    pub const fn from_parts(side: u32, offset: i64) -> Self {
        Self { side, offset }
    }

    #[doc(hidden)]
    #[inline]
    pub const fn side(self) -> u32 {
        self.side
    }

    #[doc(hidden)]
    #[inline]
    pub const fn offset(self) -> i64 {
        self.offset
    }

    /// The value of the underlying variable when the view is `value`.
    #[doc(hidden)]
    #[inline]
    pub fn to_base(self, value: i64) -> i64 {
        if self.side & 1 == 0 { value.saturating_sub(self.offset) } else { self.offset.saturating_sub(value) }
    }

    /// The value of the view when the underlying variable is `value`.
    #[doc(hidden)]
    #[inline]
    pub fn at_base(self, value: i64) -> i64 {
        if self.side & 1 == 0 { self.offset + value } else { self.offset - value }
    }
}

/// The constant 0.
impl Default for IntVar {
    fn default() -> Self {
        Self::constant(0)
    }
}

impl From<i64> for IntVar {
    fn from(value: i64) -> Self {
        Self::constant(value)
    }
}

impl Neg for IntVar {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { side: self.side ^ 1, offset: -self.offset }
    }
}

impl Add<i64> for IntVar {
    type Output = Self;

    #[inline]
    fn add(self, shift: i64) -> Self {
        Self { side: self.side, offset: self.offset + shift }
    }
}

impl Sub<i64> for IntVar {
    type Output = Self;

    #[inline]
    fn sub(self, shift: i64) -> Self {
        Self { side: self.side, offset: self.offset - shift }
    }
}

impl fmt::Debug for IntVar {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let sign = if self.side & 1 == 0 { "" } else { "-" };
        match (self.side >> 1, self.offset) {
            (0, offset) => write!(f, "{offset}"),
            (var, 0) => write!(f, "{sign}v{var}"),
            (var, offset) => write!(f, "{sign}v{var}{offset:+}"),
        }
    }
}

/// A Boolean variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BoolVar(u32);

impl BoolVar {
    /// Always true.
    pub const TRUE: Self = Self(1);
    /// Always false.
    pub const FALSE: Self = Self(0);

    /// The fact that it is true.
    #[inline]
    pub fn atom(self) -> Atom {
        Atom::bound(self.0, i64::from(!self.0 & 1))
    }

    /// It as 0 or 1.
    #[inline]
    pub fn as_int(self) -> IntVar {
        IntVar::from_parts(self.0, i64::from(self.0 & 1))
    }

    #[doc(hidden)]
    #[inline]
    pub const fn from_side(side: u32) -> Self {
        Self(side)
    }

    #[doc(hidden)]
    #[inline]
    pub const fn side(self) -> u32 {
        self.0
    }
}

/// [`BoolVar::FALSE`].
impl Default for BoolVar {
    fn default() -> Self {
        Self::FALSE
    }
}

impl Not for BoolVar {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A fact about one variable: `x >= v`, `x <= v`, `x == v` or `x != v`. Deductions, reasons and
/// decisions are made of atoms. `!atom` is the opposite fact.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Atom(#[doc(hidden)] pub abi::Atom);

impl Atom {
    /// Always true.
    pub const TRUE: Self = Self::bound(1, 0);
    /// Always false. To deduce it is to fail.
    pub const FALSE: Self = Self::bound(0, 1);

    /// `v`, if this atom is `x >= v`.
    #[inline]
    pub fn as_min_of(self, x: IntVar) -> Option<i64> {
        (self.0.key == x.side << 2).then(|| self.0.value.saturating_add(x.offset))
    }

    /// `v`, if this atom is `x <= v`.
    #[inline]
    pub fn as_max_of(self, x: IntVar) -> Option<i64> {
        self.as_min_of(-x).map(i64::saturating_neg)
    }

    /// `v`, if this atom is `x != v`.
    #[inline]
    pub fn as_removal_from(self, x: IntVar) -> Option<i64> {
        (self.0.key == x.is_not(0).0.key).then(|| x.at_base(self.0.value))
    }

    #[doc(hidden)]
    #[inline]
    pub const fn from_parts(side: u32, kind: u32, value: i64) -> Self {
        Self(abi::Atom { key: side << 2 | kind, value })
    }

    #[doc(hidden)]
    #[inline]
    pub const fn bound(side: u32, value: i64) -> Self {
        Self::from_parts(side, abi::Atom::AT_LEAST, value)
    }

    #[doc(hidden)]
    #[inline]
    pub const fn side(self) -> u32 {
        self.0.key >> 2
    }

    #[doc(hidden)]
    #[inline]
    pub const fn kind(self) -> u32 {
        self.0.key & 3
    }

    #[doc(hidden)]
    #[inline]
    pub const fn value(self) -> i64 {
        self.0.value
    }
}

impl Not for Atom {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        match self.kind() {
            abi::Atom::AT_LEAST => Self::bound(self.side() ^ 1, 1i64.saturating_sub(self.value())),
            kind => Self::from_parts(self.side(), kind ^ 3, self.value()),
        }
    }
}

impl From<BoolVar> for Atom {
    #[inline]
    fn from(condition: BoolVar) -> Self {
        condition.atom()
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (var, value) = (self.side() >> 1, self.value());
        match self.kind() {
            abi::Atom::AT_LEAST if self.side() & 1 == 0 => write!(f, "v{var} >= {value}"),
            abi::Atom::AT_LEAST => write!(f, "v{var} <= {}", value.saturating_neg()),
            abi::Atom::EQUAL => write!(f, "v{var} == {value}"),
            abi::Atom::NOT_EQUAL => write!(f, "v{var} != {value}"),
            _ => write!(f, "v{var} lost a range"),
        }
    }
}

/// An interval variable. The domains of its numbers hold *if it is present*: emptying one makes the
/// interval absent, and they mean nothing once it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    /// Whether it takes place.
    pub present: BoolVar,
    /// Its first moment.
    pub start: IntVar,
    /// The moment after its last.
    pub end: IntVar,
    /// `end - start`
    pub length: IntVar,
    /// The work done in it, which is the length unless it has an intensity.
    pub size: IntVar,
}
