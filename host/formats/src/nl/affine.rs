//! Exact sums of integer expressions with fractional coefficients.

use tenon_math::gcd;
use tenon_model::{Expr, Exprs, Node};

use crate::error::{Result, bail};
use crate::number::{Number, bounded, lcm, plus, times};

/// `(terms + constant) / divisor`, with a positive divisor.
#[derive(Clone)]
pub struct Affine {
    pub terms: Vec<(i64, Expr)>,
    pub constant: i64,
    pub divisor: i64,
}

/// The numerator and denominator that a double stands for.
///
/// A decimal of up to 13 digits means what it says. A longer one is taken for the result of arithmetic, such as
/// `1/3` or `0.1 * 3`, if a fraction with a small denominator is within a few roundings of it.
pub fn fraction(value: f64) -> Result<(i64, i64)> {
    if value.fract() == 0.0 || value.is_infinite() {
        return Ok((bounded(value as i128)?, 1));
    }
    let digits = format!("{value:e}").bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
    if let Some(simple) = (digits > 13).then(|| simple_fraction(value)).flatten() {
        return Ok(simple);
    }
    match Number::written_as(value)? {
        Number::Exact(numerator, denominator) => Ok((numerator, denominator)),
        Number::Rounded(_) => bail!("{value:e} has too many decimal places to be handled exactly"),
    }
}

/// The first convergent of the continued fraction that is close enough, while they are simple.
fn simple_fraction(value: f64) -> Option<(i64, i64)> {
    let (mut rest, mut before, mut last) = (value, (0.0, 1.0), (1.0, 0.0));
    loop {
        let whole = rest.floor();
        (before, last) = (last, (whole * last.0 + before.0, whole * last.1 + before.1));
        // Beyond this, almost any number has a fraction that close.
        if !(last.1 <= 1e6 && (last.0 * last.1).abs() <= 1e13) {
            return None;
        }
        if (last.0 / last.1 - value).abs() <= 4.0 * f64::EPSILON * value.abs() {
            return Some((last.0 as i64, last.1 as i64));
        }
        rest = 1.0 / (rest - whole);
    }
}

impl Affine {
    pub fn number((constant, divisor): (i64, i64)) -> Self {
        Self { terms: Vec::new(), constant, divisor }
    }

    /// `expr / divisor`
    pub fn of(expr: Expr, divisor: i64) -> Self {
        Self { terms: vec![(1, expr)], constant: 0, divisor }
    }

    /// The fraction that it is, if it has no terms.
    pub fn as_number(&self) -> Option<(i64, i64)> {
        self.terms.is_empty().then_some((self.constant, self.divisor))
    }

    /// The same value over a multiple of its divisor.
    pub fn over(mut self, divisor: i64) -> Result<Self> {
        if divisor != self.divisor {
            self.multiply(divisor / self.divisor)?;
            self.divisor = divisor;
        }
        Ok(self)
    }

    fn multiply(&mut self, by: i64) -> Result<()> {
        for term in &mut self.terms {
            term.0 = times(term.0, by)?;
        }
        self.constant = times(self.constant, by)?;
        Ok(())
    }

    pub fn plus(self, other: Self) -> Result<Self> {
        let divisor = lcm(self.divisor, other.divisor)?;
        // A long chain of additions then takes linear time, whichever way it leans.
        let (long, short) = if self.terms.len() >= other.terms.len() { (self, other) } else { (other, self) };
        let (mut sum, short) = (long.over(divisor)?, short.over(divisor)?);
        sum.terms.extend(short.terms);
        sum.constant = plus(sum.constant, short.constant)?;
        Ok(sum)
    }

    pub fn minus(self, other: Self) -> Result<Self> {
        self.plus(other.scaled((-1, 1))?)
    }

    /// The product with a fraction whose denominator is not 0.
    pub fn scaled(mut self, (numerator, denominator): (i64, i64)) -> Result<Self> {
        self.multiply(numerator * denominator.signum())?;
        self.divisor = times(self.divisor, denominator.abs())?;
        Ok(self.reduced())
    }

    /// In lowest terms.
    pub fn reduced(mut self) -> Self {
        if self.divisor > 1 {
            let numbers = self.terms.iter().map(|term| term.0).chain([self.constant]);
            let common = numbers.fold(self.divisor.into(), |common, number| gcd(common, number.into())) as i64;
            self.terms.iter_mut().for_each(|term| term.0 /= common);
            (self.constant, self.divisor) = (self.constant / common, self.divisor / common);
        }
        self
    }

    /// The value times the divisor.
    pub fn numerator(&self, exprs: &mut Exprs) -> Expr {
        let terms: Box<[_]> = self.terms.iter().copied().filter(|term| term.0 != 0).collect();
        match (&terms[..], self.constant) {
            ([], constant) => exprs.constant(constant),
            ([(1, only)], 0) => *only,
            _ => exprs.add(Node::Sum(terms, self.constant)),
        }
    }
}

#[test]
fn doubles_become_the_fractions_that_were_meant() {
    let cases = [
        (0.1, (1, 10)),
        (-2.5, (-5, 2)),
        (1.0 / 3.0, (1, 3)),
        (-22.0 / 7.0, (-22, 7)),
        (0.1 * 3.0, (3, 10)),
        (0.1 * 3.0 * 10.0, (3, 1)),
        (0.333333, (333_333, 1_000_000)),
        (1e-9, (1, 1_000_000_000)),
        (std::f64::consts::PI, (3_141_592_653_589_793, 1_000_000_000_000_000)),
    ];
    for (value, expected) in cases {
        assert_eq!(fraction(value).unwrap(), expected, "{value}");
    }
    assert!([1e-300, 1e300, f64::INFINITY].iter().all(|&value| fraction(value).is_err()));
}
