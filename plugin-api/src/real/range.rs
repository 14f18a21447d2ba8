//! Closed ranges of real numbers, with arithmetic that rounds outward.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// Below this a product or a quotient may have lost bits that no remainder shows.
const TINY: f64 = 1e-290;

/// The real numbers from `low` to `high`. An infinite end is no bound.
///
/// The result of an operation holds every exact result for operands within the ranges. It is exact where that can be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RealRange {
    /// The lower bound.
    pub low: f64,
    /// The upper bound.
    pub high: f64,
}

impl RealRange {
    /// No number.
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
    /// Every number.
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    /// 0 and all above.
    pub const NOT_NEGATIVE: Self = Self { low: 0.0, high: f64::INFINITY };

    /// The numbers from `low` to `high`, if there are any. An end that is NaN is no bound.
    #[inline]
    pub fn new(low: f64, high: f64) -> Self {
        let (low, high) = (low.max(f64::NEG_INFINITY), high.min(f64::INFINITY));
        if low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY { Self { low, high } } else { Self::EMPTY }
    }

    /// Exactly `value`.
    #[inline]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// A number that `value` is within four units in the last place of, such as the result of `exp`.
    pub fn about(value: f64) -> Self {
        (0..4).fold(Self { low: value, high: value }, |near, _| Self::new(near.low.next_down(), near.high.next_up()))
    }

    /// The integers from `low` to `high`, and all between them.
    #[inline]
    pub fn whole(low: i64, high: i64) -> Self {
        let down = |end: i64| if end.unsigned_abs() < 1 << 53 { end as f64 } else { (end as f64).next_down() };
        Self::new(down(low), 0.0 - down(high.saturating_neg()))
    }

    /// Whether it has no number.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// Whether it has `value`.
    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// `high - low`, rounded to the nearest.
    #[inline]
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The number halfway between finite ends, or else the one that is nearest to 0. It is not empty.
    #[inline]
    pub fn middle(self) -> f64 {
        if self.low.is_finite() && self.high.is_finite() { self.low.midpoint(self.high) } else { self.nearest(0.0) }
    }

    /// Its number that is nearest to `value`. It is not empty.
    #[inline]
    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// The numbers of both.
    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// The smallest range that has the numbers of either.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The absolute values.
    #[inline]
    pub fn abs(self) -> Self {
        self.intersect(Self::NOT_NEGATIVE).hull((-self).intersect(Self::NOT_NEGATIVE))
    }

    /// The squares. Unlike `x * x`, they are never negative.
    #[inline]
    pub fn square(self) -> Self {
        self.abs() * self.abs()
    }

    /// The square roots of those that are not negative.
    pub fn sqrt(self) -> Self {
        let Self { low, high } = self.intersect(Self::NOT_NEGATIVE);
        let is_exact = |x: f64| x == 0.0 || x > TINY && x.sqrt().mul_add(x.sqrt(), -x) == 0.0;
        if low > high {
            return Self::EMPTY;
        }
        Self {
            low: if is_exact(low) { low.sqrt() } else { low.sqrt().next_down() },
            high: if is_exact(high) { high.sqrt() } else { high.sqrt().next_up() },
        }
    }

    /// The numbers of this range that give one of `product` when they are multiplied by one of `other`.
    pub fn factors(self, product: Self, other: Self) -> Self {
        if product.contains(0.0) && other.contains(0.0) {
            return self;
        }
        let [above, below] = [Self::NOT_NEGATIVE, -Self::NOT_NEGATIVE].map(|half| product / other.intersect(half));
        self.intersect(above).hull(self.intersect(below))
    }

    /// The quotients by the positive numbers of `divisor`.
    #[inline]
    fn over_positive(self, divisor: Self) -> Self {
        if divisor.high <= 0.0 || self.is_empty() {
            return Self::EMPTY;
        }
        let least = if divisor.low > 0.0 { divisor.low } else { 0.0 };
        let down = |end: f64| quotient_down(end, if end >= 0.0 { divisor.high } else { least });
        Self { low: down(self.low), high: -down(-self.high) }
    }
}

/// `rounded` if it is no more than the exact result, which is `rounded + error`, and else the number below it.
#[inline]
fn down(rounded: f64, error: f64) -> f64 {
    if error >= 0.0 && rounded < f64::INFINITY { rounded } else { rounded.next_down() }
}

#[inline]
fn sum_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let from_b = sum - a;
    down(sum, (a - (sum - from_b)) + (b - from_b))
}

/// An infinite end is not a number of its range, so 0 times it is 0.
#[inline]
fn product_down(a: f64, b: f64) -> f64 {
    match a * b {
        _ if a == 0.0 || b == 0.0 => 0.0,
        product if product.abs() > TINY => down(product, a.mul_add(b, -product)),
        product if (a < 0.0) == (b < 0.0) => product.next_down().max(0.0),
        product => product.next_down(),
    }
}

/// `b` is not negative, and only one of the two may be infinite.
#[inline]
fn quotient_down(a: f64, b: f64) -> f64 {
    match a / b {
        _ if a == 0.0 || b == f64::INFINITY => 0.0,
        quotient if quotient.abs() > TINY && a.abs() > TINY => down(quotient, (-quotient).mul_add(b, a)),
        quotient if a > 0.0 => quotient.next_down().max(0.0),
        quotient => quotient.next_down(),
    }
}

impl From<f64> for RealRange {
    #[inline]
    fn from(value: f64) -> Self {
        Self::point(value)
    }
}

impl Neg for RealRange {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl<T: Into<Self>> Add<T> for RealRange {
    type Output = Self;

    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self { low: sum_down(self.low, other.low), high: -sum_down(-self.high, -other.high) }
    }
}

impl<T: Into<Self>> Sub<T> for RealRange {
    type Output = Self;

    #[inline]
    fn sub(self, other: T) -> Self {
        self.add(-other.into())
    }
}

impl<T: Into<Self>> Mul<T> for RealRange {
    type Output = Self;

    #[inline]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let least = |a: Self| {
            // With a factor of one sign, the other's lower end always gives the least product.
            let (a, b) = if other.high <= 0.0 { (-a, -other) } else { (a, other) };
            match (a.low >= 0.0, b.low >= 0.0) {
                (true, true) => product_down(a.low, b.low),
                (false, true) => product_down(a.low, b.high),
                (true, false) => product_down(a.high, b.low),
                (false, false) => product_down(a.low, b.high).min(product_down(a.high, b.low)),
            }
        };
        Self { low: least(self), high: -least(-self) }
    }
}

/// The quotients by all numbers of the divisor but 0.
impl<T: Into<Self>> Div<T> for RealRange {
    type Output = Self;

    #[inline]
    fn div(self, divisor: T) -> Self {
        let divisor = divisor.into();
        self.over_positive(divisor).hull((-self).over_positive(-divisor))
    }
}
