//! The elementary functions on ranges: their values, their arguments for given values, and their slopes.
//!
//! `libm` gives the same results on every platform, within two units in the last place. They are widened by four.

use std::f64::consts::PI as NEAREST_PI;

use tenon_plugin::RealRange as Range;

const PI: Range = Range { low: NEAREST_PI, high: NEAREST_PI.next_up() };
const UNIT: Range = Range { low: -1.0, high: 1.0 };
const FROM_ONE: Range = Range { low: 1.0, high: f64::INFINITY };
const ONE: Range = Range { low: 1.0, high: 1.0 };

/// Beyond this the periods of an argument are not counted.
const FAR: f64 = 1e12;

/// A function of one real number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "they have their usual names; `Log` is the natural logarithm")]
pub enum Function {
    Abs,
    Floor,
    Sqrt,
    Exp,
    Log,
    /// `x * log(x)`, which as a product would have no bound near 0.
    Entropy,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
}

/// At 0 and 1, every whole value of these functions is exact.
fn at(function: fn(f64) -> f64, x: f64) -> Range {
    let y = function(x);
    if (x == 0.0 || x == 1.0) && y.fract() == 0.0 { y.into() } else { Range::about(y) }
}

/// The values of a function between those at the ends.
fn between(function: fn(f64) -> f64, x: Range) -> Range {
    match x {
        _ if x.is_empty() => x,
        Range { low, high } if low == high => at(function, low),
        Range { low, high } => at(function, low).hull(at(function, high)),
    }
}

/// Whether `x` may have `phase` plus a multiple of `period`.
fn meets(x: Range, phase: Range, period: Range) -> bool {
    let turns = (x - phase) / period;
    turns.low.ceil() <= turns.high
}

/// The values of the sine or the cosine, which has a crest at `crest`.
fn wave(function: fn(f64) -> f64, x: Range, crest: Range) -> Range {
    if !x.width().is_finite() {
        return UNIT;
    }
    let extremes = [(crest, 1.0), (crest + PI, -1.0)]
        .into_iter()
        .filter(|&(phase, _)| x.low < x.high && meets(x, phase, PI * 2.0));
    extremes.fold(between(function, x), |all, (_, value)| all.hull(value.into())).intersect(UNIT)
}

/// The numbers of `x` that are in one of `pieces`, up to a multiple of `period`.
fn repeated(x: Range, pieces: &[Range], period: Range) -> Range {
    let near = |end: f64| {
        if end.abs() > FAR {
            return Range::about(end);
        }
        let turns = (-2..=2).map(|turn| period * ((end / period.low).floor() + f64::from(turn)));
        let copies = turns.flat_map(|shift| pieces.iter().map(move |&piece| x.intersect(piece + shift)));
        copies.fold(Range::EMPTY, Range::hull)
    };
    near(x.low).hull(near(x.high)).intersect(x)
}

/// The numbers of `x` whose absolute values are in `sizes`.
fn either_sign(x: Range, sizes: Range) -> Range {
    let sizes = sizes.intersect(Range::NOT_NEGATIVE);
    x.intersect(sizes).hull(x.intersect(-sizes))
}

impl Function {
    /// Its values on the part of `x` where it is defined.
    pub fn image(self, x: Range) -> Range {
        match self {
            _ if x.is_empty() => x,
            Self::Abs => x.abs(),
            Self::Floor => Range::new(x.low.floor(), x.high.floor()),
            Self::Sqrt => x.sqrt(),
            Self::Exp => between(libm::exp, x).intersect(Range::NOT_NEGATIVE),
            Self::Log | Self::Entropy if x.high <= 0.0 => Range::EMPTY,
            Self::Entropy => {
                let value = |x: f64| match x {
                    ..=0.0 => 0.0.into(),
                    f64::INFINITY => Range::about(x),
                    _ => at(libm::log, x) * x,
                };
                let (ends, trough) = (value(x.low).hull(value(x.high)), at(libm::exp, -1.0));
                if x.intersect(trough).is_empty() { ends } else { ends.hull(-trough) }
            }
            Self::Log => between(libm::log, x.intersect(Range::NOT_NEGATIVE)),
            Self::Sin => wave(libm::sin, x, PI * 0.5),
            Self::Cos => wave(libm::cos, x, 0.0.into()),
            Self::Tan if !self.is_defined_on(x) => Range::ALL,
            Self::Tan => between(libm::tan, x),
            Self::Asin => between(libm::asin, x.intersect(UNIT)),
            Self::Acos => between(libm::acos, x.intersect(UNIT)),
            Self::Atan => between(libm::atan, x),
            Self::Sinh => between(libm::sinh, x),
            Self::Cosh => between(libm::cosh, x.abs()).intersect(FROM_ONE),
            Self::Tanh => between(libm::tanh, x).intersect(UNIT),
            Self::Asinh => between(libm::asinh, x),
            Self::Acosh => between(libm::acosh, x.intersect(FROM_ONE)),
            Self::Atanh if x.low >= 1.0 || x.high <= -1.0 => Range::EMPTY,
            Self::Atanh => between(libm::atanh, x.intersect(UNIT)),
        }
    }

    /// Whether it is sure to be defined on all of `x`.
    pub fn is_defined_on(self, x: Range) -> bool {
        match self {
            Self::Sqrt => x.low >= 0.0,
            Self::Log | Self::Entropy => x.low > 0.0,
            Self::Tan => !meets(x, PI * 0.5, PI),
            Self::Asin | Self::Acos => x.abs().high <= 1.0,
            Self::Acosh => x.low >= 1.0,
            Self::Atanh => x.abs().high < 1.0,
            _ => true,
        }
    }

    /// The numbers of `x` at which its value may be in `y`, which is a part of its image of `x`.
    pub fn preimage(self, y: Range, x: Range) -> Range {
        x.intersect(match self {
            _ if x.is_empty() || y.is_empty() => Range::EMPTY,
            Self::Abs => either_sign(x, y),
            Self::Floor => Range::new(y.low.ceil(), y.high.floor()) + Range::new(0.0, 1.0),
            Self::Sqrt => y.square(),
            Self::Exp => Self::Log.image(y),
            Self::Log => Self::Exp.image(y),
            // It is at least `x - 1`.
            Self::Entropy => Range::new(0.0, (y + 1.0).high),
            Self::Sin => repeated(x, &[Self::Asin.image(y), PI - Self::Asin.image(y)], PI * 2.0),
            Self::Cos => repeated(x, &[Self::Acos.image(y), -Self::Acos.image(y)], PI * 2.0),
            Self::Tan => repeated(x, &[Self::Atan.image(y)], PI),
            Self::Asin => Self::Sin.image(y),
            Self::Acos => Self::Cos.image(y),
            Self::Atan => {
                let end = |y: f64| match y {
                    _ if y <= -0.5 * PI.high => f64::NEG_INFINITY,
                    _ => at(libm::tan, y.min(0.5 * PI.low)).low,
                };
                Range::new(end(y.low), -end(-y.high))
            }
            Self::Sinh => Self::Asinh.image(y),
            Self::Cosh => either_sign(x, Self::Acosh.image(y)),
            Self::Tanh => Self::Atanh.image(y),
            Self::Asinh => Self::Sinh.image(y),
            Self::Acosh => Self::Cosh.image(y),
            Self::Atanh => Self::Tanh.image(y),
        })
    }

    /// A range that holds the slope between any two points of `x`, on which it is defined.
    pub fn slope(self, x: Range) -> Range {
        let slope = match self {
            Self::Abs if x.low >= 0.0 => ONE,
            Self::Abs if x.high <= 0.0 => -ONE,
            Self::Abs => UNIT,
            Self::Floor if x.low.floor() == x.high.floor() => 0.0.into(),
            Self::Floor => Range::NOT_NEGATIVE,
            Self::Sqrt => ONE / (x.sqrt() * 2.0),
            Self::Exp => self.image(x),
            Self::Log => ONE / x,
            Self::Entropy => Self::Log.image(x) + 1.0,
            Self::Sin => Self::Cos.image(x),
            Self::Cos => -Self::Sin.image(x),
            Self::Tan => ONE + self.image(x).square(),
            Self::Asin => ONE / (ONE - x.square()).sqrt(),
            Self::Acos => -Self::Asin.slope(x),
            Self::Atan => ONE / (ONE + x.square()),
            Self::Sinh => Self::Cosh.image(x),
            Self::Cosh => Self::Sinh.image(x),
            Self::Tanh => ONE - self.image(x).square(),
            Self::Asinh => ONE / (x.square() + 1.0).sqrt(),
            Self::Acosh => ONE / (x.square() - 1.0).sqrt(),
            Self::Atanh => ONE / (ONE - x.square()),
        };
        // At a single point where the tangent is upright.
        if slope.is_empty() { Range { low: f64::MAX, high: f64::INFINITY } } else { slope }
    }
}

/// Powers. A negative base needs an exponent that is `whole`, which says that it is an integer by its type.
/// 0 has no negative power, and `0 ^ 0` is 1.
pub mod power {
    use super::{Function, ONE, Range, either_sign};

    /// The exponent, if it is one modest integer.
    fn fixed(exponent: Range, whole: bool) -> Option<i32> {
        (whole && exponent.low == exponent.high && exponent.low.abs() < 1e9).then_some(exponent.low as i32)
    }

    /// `size` is not negative.
    fn raised(size: Range, exponent: u32) -> Range {
        match exponent {
            0 => ONE,
            1 => size,
            _ if exponent.is_multiple_of(2) => raised(size, exponent / 2).square(),
            _ => raised(size, exponent / 2).square() * size,
        }
    }

    /// An odd function, from its values on numbers that are not negative.
    fn odd(x: Range, function: impl Fn(Range) -> Range) -> Range {
        let half =
            |x: Range| Some(x.intersect(Range::NOT_NEGATIVE)).filter(|x| !x.is_empty()).map_or(Range::EMPTY, &function);
        half(x).hull(-half(-x))
    }

    /// The powers that are defined.
    pub fn image(base: Range, exponent: Range, whole: bool) -> Range {
        match fixed(exponent, whole) {
            _ if base.is_empty() || exponent.is_empty() => Range::EMPTY,
            Some(count @ ..0) => ONE / image(base, f64::from(-count).into(), true),
            Some(count) if count % 2 == 0 => raised(base.abs(), count as u32),
            Some(count) => odd(base, |size| raised(size, count as u32)),
            None if whole && base.low < 0.0 => {
                let sizes = image(base.abs(), exponent, false);
                sizes.hull(-sizes)
            }
            None => {
                let of_zero = [(exponent.high > 0.0, 0.0), (exponent.contains(0.0), 1.0)];
                let of_zero = of_zero.into_iter().filter(|case| case.0 && base.contains(0.0));
                of_zero.fold(Function::Exp.image(Function::Log.image(base) * exponent), |all, case| {
                    all.hull(case.1.into())
                })
            }
        }
    }

    /// Whether every power is sure to be defined.
    pub fn is_defined_on(base: Range, exponent: Range, whole: bool) -> bool {
        (whole || base.low >= 0.0) && (exponent.low >= 0.0 || !base.contains(0.0))
    }

    /// The bases and the exponents that may give one of `powers`.
    pub fn preimage(powers: Range, base: Range, exponent: Range, whole: bool) -> [Range; 2] {
        let roots = |powers: Range| image(powers, ONE / exponent, false);
        let bases = match fixed(exponent, whole) {
            _ if exponent.contains(0.0) => {
                if whole {
                    Range::ALL
                } else {
                    Range::NOT_NEGATIVE
                }
            }
            Some(2) => either_sign(base, powers.sqrt()),
            Some(count) if count % 2 != 0 => odd(powers, roots),
            _ if whole => either_sign(base, roots(powers.abs())),
            _ => roots(powers),
        };
        let base = base.intersect(bases);
        let is_telling = base.low > 0.0 && exponent.low < exponent.high;
        [
            base,
            if is_telling {
                exponent.factors(Function::Log.image(powers), Function::Log.image(base))
            } else {
                exponent
            },
        ]
    }

    /// Ranges that hold the slopes along the base and along the exponent, where every power is defined.
    pub fn slopes(base: Range, exponent: Range, whole: bool) -> [Range; 2] {
        let along_base = match image(base, exponent - 1.0, whole) {
            _ if exponent == 0.0.into() => exponent,
            lower if lower.is_empty() => Range { low: f64::MAX, high: f64::INFINITY },
            lower => exponent * lower,
        };
        let is_smooth = base.low > 0.0 && (exponent.low < exponent.high || !whole);
        [along_base, if is_smooth { Function::Log.image(base) * image(base, exponent, whole) } else { Range::ALL }]
    }
}
