//! Constant numbers. Decimals are exact fractions, so that `0.1 * x` means what it says.

use std::cmp::Ordering;
use std::fmt;

use tenon_math::gcd;
use tenon_model::LIMIT;

use crate::error::{Result, bail};
use crate::limits::too_large;

/// A number within [`LIMIT`]. A whole number is always exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// A numerator and a positive denominator, in lowest terms.
    Exact(i64, i64),
    /// The result of `sqrt` or the like, or a fraction whose terms outgrew the limit.
    Rounded(f64),
}

/// `value`, if it is within the limit.
pub fn bounded(value: i128) -> Result<i64> {
    if value.unsigned_abs() <= LIMIT as u128 { Ok(value as i64) } else { Err(too_large()) }
}

pub fn plus(a: i64, b: i64) -> Result<i64> {
    bounded(i128::from(a) + i128::from(b))
}

pub fn times(a: i64, b: i64) -> Result<i64> {
    bounded(i128::from(a) * i128::from(b))
}

/// The least common multiple of two denominators.
pub fn lcm(a: i64, b: i64) -> Result<i64> {
    if a == b {
        return Ok(a);
    }
    times(a / gcd(a.into(), b.into()) as i64, b)
        .map_err(|error| error.help("the common denominator is too large: round the fractions to fewer digits"))
}

impl Number {
    pub fn whole(value: i128) -> Result<Self> {
        Ok(Self::Exact(bounded(value)?, 1))
    }

    /// The denominator is not 0.
    pub fn fraction(numerator: i128, denominator: i128) -> Result<Self> {
        if denominator == 1 {
            return Self::whole(numerator);
        }
        let common = gcd(numerator, denominator) * denominator.signum();
        match (numerator / common, denominator / common) {
            (numerator, 1) => Self::whole(numerator),
            (numerator, denominator) => match (bounded(numerator), bounded(denominator)) {
                (Ok(numerator), Ok(denominator)) => Ok(Self::Exact(numerator, denominator)),
                _ => Self::rounded(numerator as f64 / denominator as f64),
            },
        }
    }

    pub fn rounded(value: f64) -> Result<Self> {
        if value.is_nan() {
            bail!("this is not a number");
        }
        if value.is_infinite() || value.fract() == 0.0 { Self::whole(value as i128) } else { Ok(Self::Rounded(value)) }
    }

    /// The decimal that a RON or JSON reader turned into `value`: the shortest one that does so.
    pub fn written_as(value: f64) -> Result<Self> {
        Self::parse(&format!("{value:e}")).unwrap_or_else(|| Self::rounded(value))
    }

    /// Reads `-12`, `0.25` or `1e6`. `None` if the text is no such number.
    pub fn parse(text: &str) -> Option<Result<Self>> {
        if let Ok(value) = text.parse::<i64>() {
            return Some(Self::whole(value.into()));
        }
        let nearest = text.parse::<f64>().ok().filter(|_| text.ends_with(|c: char| c.is_ascii_digit() || c == '.'))?;
        let exact = || {
            let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
            let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
            let digits: i128 = format!("{whole}{decimals}").parse().ok().filter(|&digits| digits != i128::MIN)?;
            let exponent = exponent.parse::<i32>().ok()?.checked_sub(decimals.len().try_into().ok()?)?;
            let scale = 10_i128.checked_pow(exponent.unsigned_abs())?;
            Some(if exponent < 0 { Self::fraction(digits, scale) } else { Self::whole(digits.checked_mul(scale)?) })
        };
        Some(exact().unwrap_or_else(|| Self::rounded(nearest)))
    }

    pub fn to_f64(self) -> f64 {
        match self {
            Self::Exact(numerator, denominator) => numerator as f64 / denominator as f64,
            Self::Rounded(value) => value,
        }
    }

    /// The terms of both numbers, widened so that no product or sum of two products overflows.
    fn terms(self, other: Self) -> Option<[i128; 4]> {
        let (Self::Exact(a, b), Self::Exact(c, d)) = (self, other) else { return None };
        Some([a, b, c, d].map(i128::from))
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Exact(numerator, denominator) => Self::Exact(-numerator, denominator),
            Self::Rounded(value) => Self::Rounded(-value),
        }
    }

    pub fn plus(self, other: Self) -> Result<Self> {
        match self.terms(other) {
            Some([a, b, c, d]) => Self::fraction(a * d + c * b, b * d),
            None => Self::rounded(self.to_f64() + other.to_f64()),
        }
    }

    pub fn times(self, other: Self) -> Result<Self> {
        match self.terms(other) {
            Some([a, b, c, d]) => Self::fraction(a * c, b * d),
            None => Self::rounded(self.to_f64() * other.to_f64()),
        }
    }

    /// `other` is not 0.
    pub fn over(self, other: Self) -> Result<Self> {
        match self.terms(other) {
            Some([a, b, c, d]) => Self::fraction(a * d, b * c),
            None => Self::rounded(self.to_f64() / other.to_f64()),
        }
    }

    /// `None` if it is undefined. As among variables, a whole number has no negative whole power.
    pub fn power(self, exponent: Self) -> Option<Result<Self>> {
        match self.terms(exponent) {
            Some([_, 1, exponent, 1]) if exponent < 0 => return None,
            Some([a, b, exponent, 1]) => {
                // Only the parity of a huge exponent matters to the bases that it leaves in range.
                let reduced = exponent.abs().min(128 + exponent.abs() % 2) as u32;
                let (a, b) = if exponent < 0 { (b, a) } else { (a, b) };
                let raised = |base: i128| base.checked_pow(reduced).filter(|&power| power != i128::MIN);
                if let Some((a, b)) = raised(a).zip(raised(b)) {
                    return Some(Self::fraction(a, b));
                }
            }
            _ => {}
        }
        let (base, exponent) = (self.to_f64(), exponent.to_f64());
        let power = base.powf(exponent);
        (!power.is_nan() && (base != 0.0 || exponent >= 0.0)).then(|| Self::rounded(power))
    }

    pub fn floor(self) -> i64 {
        match self {
            Self::Exact(numerator, denominator) => numerator.div_euclid(denominator),
            Self::Rounded(value) => value.floor() as i64,
        }
    }

    pub fn compare(self, other: Self) -> Ordering {
        match self.terms(other) {
            Some([a, b, c, d]) => (a * d).cmp(&(c * b)),
            None => self.to_f64().total_cmp(&other.to_f64()),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exact(whole, 1) => write!(f, "{whole}"),
            _ => write!(f, "{}", self.to_f64()),
        }
    }
}
