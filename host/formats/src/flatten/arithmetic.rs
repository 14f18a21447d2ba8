//! Exact arithmetic on constants and on numbers that depend on variables.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};
use tenon_math::gcd;
use tenon_model::{CumulPart, Expr, Node, Operator};

use super::Flattener;
use super::value::{Linear, Value};
use crate::error::{Error, Result};
use crate::number::{Number, lcm, plus, times};

const ONE: Number = Number::Exact(1, 1);

/// The terms of a constant that meets a variable.
fn exact(number: Number) -> Result<(i64, i64)> {
    match number {
        Number::Exact(numerator, denominator) => Ok((numerator, denominator)),
        Number::Rounded(value) => {
            Err(Error::new(format!("expected an integer, found {value}")).help("use `floor`, `ceil` or `round`"))
        }
    }
}

/// A denominator that makes `value` whole.
pub fn divisor(value: &Value) -> Result<i64> {
    match value {
        Value::Number(number) => Ok(exact(*number)?.1),
        Value::Linear(linear) => Ok(linear.divisor),
        _ => Ok(1),
    }
}

impl Linear {
    fn zero() -> Self {
        Self { terms: SmallVec::new(), constant: 0, divisor: 1 }
    }

    fn scale_numerator(&mut self, factor: i64) -> Result<()> {
        if factor != 1 {
            for coefficient in self.terms.iter_mut().map(|term| &mut term.0).chain([&mut self.constant]) {
                *coefficient = times(*coefficient, factor)?;
            }
        }
        Ok(())
    }

    /// Adds `factor * (terms + constant) / divisor`.
    fn add(&mut self, terms: &[(i64, Expr)], constant: i64, divisor: i64, factor: Number) -> Result<()> {
        let (mut factor, denominator) = exact(factor)?;
        let divisor = times(divisor, denominator)?;
        if divisor != self.divisor {
            let common = lcm(self.divisor, divisor)?;
            self.scale_numerator(common / self.divisor)?;
            self.divisor = common;
            factor = times(factor, common / divisor)?;
        }
        self.terms.reserve(terms.len());
        for &(coefficient, term) in terms {
            self.terms.push((times(coefficient, factor)?, term));
        }
        self.constant = plus(self.constant, times(constant, factor)?)?;
        Ok(())
    }

    /// Whether it is a whole sum that merging and reducing would leave as it is.
    fn is_plain(&self) -> bool {
        self.divisor == 1
            && self.terms.len() + usize::from(self.constant != 0) >= 2
            && self.terms.is_sorted_by(|a, b| a.1 < b.1)
            && self.terms.iter().all(|term| term.0 != 0)
    }

    fn reduce(&mut self) {
        if self.divisor == 1 {
            return;
        }
        let numerators = self.terms.iter().map(|term| term.0).chain([self.constant]);
        let common = numerators.fold(self.divisor.into(), |common, next| gcd(common, next.into())) as i64;
        let all = self.terms.iter_mut().map(|term| &mut term.0).chain([&mut self.constant, &mut self.divisor]);
        all.for_each(|number| *number /= common);
    }
}

impl Flattener {
    /// Adds `factor * value` to `sum`.
    fn accumulate(&mut self, sum: &mut Linear, value: &Value, factor: Number) -> Result<()> {
        match value {
            Value::Bool(value) => sum.add(&[], (*value).into(), 1, factor),
            Value::Number(number) => exact(*number).and_then(|(over, under)| sum.add(&[], over, under, factor)),
            Value::Term(expr) | Value::Condition(expr) => sum.add(&[(1, *expr)], 0, 1, factor),
            Value::Undefined => sum.add(&[(1, self.node(Node::Undefined))], 0, 1, factor),
            Value::Linear(other) => {
                self.steps += other.terms.len() as u64;
                sum.add(&other.terms, other.constant, other.divisor, factor)
            }
            Value::Quotient(..) => Err(value
                .mismatch("a number with a constant denominator")
                .help("such a quotient can only be compared; `div` divides whole numbers anywhere")),
            Value::Real(_) => {
                Err(value.mismatch("an integer").help("make an `Int` variable equal to its `floor`, `ceil` or `round`"))
            }
            _ => Err(value.mismatch("a number")),
        }
    }

    /// `factor * value`, with like terms merged and in lowest terms.
    fn linear(&mut self, value: &Value, factor: Number) -> Result<Linear> {
        let mut sum = Linear::zero();
        self.accumulate(&mut sum, value, factor)?;
        sum.terms.sort_unstable_by_key(|term| term.1);
        let mut outcome = Ok(());
        sum.terms.dedup_by(|next, kept| {
            if next.1 == kept.1 {
                plus(kept.0, next.0).map(|total| kept.0 = total).unwrap_or_else(|error| outcome = Err(error));
            }
            next.1 == kept.1
        });
        // A term that may be undefined stays even with a coefficient of 0, since the sum then is too.
        sum.terms
            .retain(|&mut (coefficient, term)| coefficient != 0 || !matches!(self.model.exprs[term], Node::Var(_)));
        sum.reduce();
        outcome.map(|()| sum)
    }

    /// `factor * value` as an expression and the constant that it is to be divided by.
    pub(super) fn scaled(&mut self, value: &Value, factor: i64) -> Result<(Expr, i64)> {
        match (value, factor) {
            (Value::Term(expr) | Value::Condition(expr), 1) => return Ok((*expr, 1)),
            (Value::Number(Number::Exact(whole, 1)), 1) => return Ok((self.constant(*whole), 1)),
            _ => {}
        }
        if let (Value::Linear(sum), 1) = (value, factor)
            && sum.is_plain()
        {
            return Ok((self.node(Node::Sum(sum.terms[..].into(), sum.constant)), 1));
        }
        let Linear { terms, constant, divisor } = self.linear(value, Number::Exact(factor, 1))?;
        let expr = match terms[..] {
            [] => self.constant(constant),
            [(1, only)] if constant == 0 => only,
            _ => self.node(Node::Sum(terms[..].into(), constant)),
        };
        Ok((expr, divisor))
    }

    /// The expression for a value that must be a whole number.
    pub(super) fn integer(&mut self, value: &Value) -> Result<Expr> {
        match self.scaled(value, 1)? {
            (expr, 1) => Ok(expr),
            _ => Err(Error::new("expected an integer, found a number that may be fractional")
                .help("use `div`, `floor`, `ceil` or `round`")),
        }
    }

    /// The numerators of `values` over their common denominator, and that denominator.
    pub(super) fn over_common_divisor(&mut self, values: &[Value]) -> Result<(Vec<Expr>, i64)> {
        let common = values.iter().try_fold(1, |common, value| lcm(common, divisor(value)?))?;
        let numerators = values.iter().map(|value| Ok(self.scaled(value, common)?.0)).collect::<Result<_>>()?;
        Ok((numerators, common))
    }

    /// The value of `numerator / divisor`.
    pub(super) fn fraction(numerator: Expr, divisor: i64) -> Value {
        match divisor {
            1 => Value::Term(numerator),
            _ => Value::Linear(Rc::new(Linear { terms: smallvec![(1, numerator)], constant: 0, divisor })),
        }
    }

    /// Gives a long sum its node, so that using it copies one term. Running totals then take linear time.
    pub(super) fn settled(&mut self, value: Value) -> Result<Value> {
        match &value {
            Value::Linear(linear) if linear.terms.len() > 16 => {
                self.scaled(&value, 1).map(|(numerator, divisor)| Self::fraction(numerator, divisor))
            }
            Value::Real(sum) if sum.terms.len() > 16 => {
                self.real(&[&value], |reals, sum| Ok(reals.node(&sum[0])?.into()))
            }
            _ => Ok(value),
        }
    }

    /// A whole numerator and a positive whole denominator.
    pub(super) fn parts(&mut self, value: &Value) -> Result<(Value, Value)> {
        if let Value::Quotient(numerator, denominator) = *value {
            return Ok((Value::Term(numerator), Value::Term(denominator)));
        }
        let denominator = Value::int(divisor(value)?);
        Ok((self.multiply(value, &denominator)?, denominator))
    }

    /// The numerators of two numbers over the product of their denominators.
    pub(super) fn cross_multiplied(&mut self, a: &Value, b: &Value) -> Result<[Value; 2]> {
        let ((a, under_a), (b, under_b)) = (self.parts(a)?, self.parts(b)?);
        Ok([self.multiply(&a, &under_b)?, self.multiply(&b, &under_a)?])
    }

    /// `numerator` over the product of the denominators of `a` and `b`.
    fn over_both(&mut self, numerator: &Value, a: &Value, b: &Value) -> Result<Value> {
        let (under_a, under_b) = (self.parts(a)?.1, self.parts(b)?.1);
        let denominator = self.multiply(&under_a, &under_b)?;
        Ok(Value::Quotient(self.integer(numerator)?, self.integer(&denominator)?))
    }

    /// `a + b` or `a - b`. A sum that nothing else holds grows in place.
    pub(super) fn add(&mut self, a: Value, b: &Value, subtract: bool) -> Result<Value> {
        if let Some((a, b)) = a.number().zip(b.number()) {
            return a.plus(if subtract { b.negated() } else { b }).map(Value::Number);
        }
        let mut sum = match (a, b) {
            (a @ Value::Cumul(_), _) | (a, Value::Cumul(_)) => return self.add_cumul(a, b, subtract),
            (a, _) if a.is_inexact() || b.is_inexact() => return self.add_reals(a, b, subtract),
            (a @ Value::Quotient(..), _) | (a, Value::Quotient(..)) => {
                let [left, right] = self.cross_multiplied(&a, b)?;
                let numerator = self.add(left, &right, subtract)?;
                return self.over_both(&numerator, &a, b);
            }
            (Value::Linear(sum), _) => sum,
            (a, _) => {
                let mut sum = Linear::zero();
                self.accumulate(&mut sum, &a, ONE)?;
                Rc::new(sum)
            }
        };
        self.accumulate(Rc::make_mut(&mut sum), b, if subtract { ONE.negated() } else { ONE })?;
        Ok(Value::Linear(sum))
    }

    fn add_cumul(&mut self, a: Value, b: &Value, subtract: bool) -> Result<Value> {
        let (mut sum, added) = (cumul_parts(&a)?, cumul_parts(b)?);
        drop(a);
        self.steps += (added.len() + if Rc::strong_count(&sum) > 1 { sum.len() } else { 0 }) as u64;
        if (sum.len() + added.len()) as u64 > crate::limits::ITEMS {
            return Err(crate::limits::too_many());
        }
        Rc::make_mut(&mut sum)
            .extend(added.iter().map(|part| CumulPart { negated: part.negated != subtract, ..*part }));
        Ok(Value::Cumul(sum))
    }

    pub(super) fn multiply(&mut self, a: &Value, b: &Value) -> Result<Value> {
        if let Some((a, b)) = a.number().zip(b.number()) {
            return a.times(b).map(Value::Number);
        }
        if a.is_inexact() || b.is_inexact() {
            return self.real(&[a, b], |reals, both| reals.times(&both[0], &both[1]));
        }
        if matches!(a, Value::Quotient(..)) || matches!(b, Value::Quotient(..)) {
            let (over_a, over_b) = (self.parts(a)?.0, self.parts(b)?.0);
            let numerator = self.multiply(&over_a, &over_b)?;
            return self.over_both(&numerator, a, b);
        }
        if let Some((factor, value)) = a.number().map(|a| (a, b)).or(b.number().map(|b| (b, a))) {
            if let (Number::Exact(coefficient, 1), Value::Term(expr) | Value::Condition(expr)) = (factor, value) {
                let terms = smallvec![(coefficient, *expr)];
                return Ok(Value::Linear(Rc::new(Linear { terms, constant: 0, divisor: 1 })));
            }
            return Ok(Value::Linear(Rc::new(self.linear(value, factor)?)));
        }
        let ((a, under_a), (b, under_b)) = (self.scaled(a, 1)?, self.scaled(b, 1)?);
        Ok(Self::fraction(self.node(Node::Binary(Operator::Times, a, b)), times(under_a, under_b)?))
    }

    /// `a / b`, exactly.
    pub(super) fn divide(&mut self, a: &Value, b: &Value) -> Result<Value> {
        match (a.number(), b.number()) {
            (_, Some(Number::Exact(0, _))) => self.by_zero(a),
            (Some(a), Some(b)) => a.over(b).map(Value::Number),
            _ if a.is_inexact() || b.is_inexact() => self.real(&[a, b], |reals, both| reals.over(&both[0], &both[1])),
            (None, Some(b)) => self.multiply(a, &Value::Number(ONE.over(b)?)),
            (_, None) => {
                let (over, under) = self.parts(b)?;
                let (mut over, mut under) = (self.integer(&over)?, self.integer(&under)?);
                // A divisor that is sure to be positive needs no sign, but it may still be undefined.
                let is_positive = matches!(self.model.exprs[over], Node::Var(var)
                    if self.model.vars[var.index()].bounds().is_some_and(|(low, _)| low > 0));
                if !is_positive || matches!(b, Value::Quotient(..)) {
                    // The sign moves to the numerator, and is undefined for a divisor of 0.
                    let magnitude = self.node(Node::Abs(over));
                    let sign = self.node(Node::Binary(Operator::Div, over, magnitude));
                    (over, under) = (magnitude, self.node(Node::Binary(Operator::Times, under, sign)));
                }
                self.multiply(a, &Value::Quotient(under, over))
            }
        }
    }

    fn by_zero(&mut self, dividend: &Value) -> Result<Value> {
        if dividend.number().is_some() {
            return self.fault(|| Error::new("division by zero"));
        }
        if dividend.is_real() { Ok(Value::Undefined) } else { self.parts(dividend).map(|_| Value::Undefined) }
    }

    /// `a div b` or `a mod b`.
    pub(super) fn divide_whole(&mut self, a: &Value, b: &Value, remainder: bool) -> Result<Value> {
        if b.number() == Some(Number::Exact(0, 1)) {
            return self.by_zero(a);
        }
        if a.number().is_some() && b.number().is_some() {
            let (a, b) = (a.as_int()?, b.as_int()?);
            return Ok(Value::int(if remainder { a % b } else { a / b }));
        }
        let node =
            Node::Binary(if remainder { Operator::Mod } else { Operator::Div }, self.integer(a)?, self.integer(b)?);
        Ok(Value::Term(self.node(node)))
    }

    pub(super) fn power(&mut self, base: &Value, exponent: &Value) -> Result<Value> {
        if let Some((a, b)) = base.number().zip(exponent.number()) {
            let undefined =
                || Error::new(format!("{a} ^ {b} is undefined")).help("for a reciprocal, write `1 / a ^ n`");
            return a.power(b).map_or_else(|| self.fault(undefined), |power| power.map(Value::Number));
        }
        let is_fraction = |value: &Value| matches!(value, Value::Quotient(..)) || !matches!(divisor(value), Ok(1));
        let is_natural = exponent.whole().is_some_and(|exponent| exponent >= 0);
        let stays_exact = !is_fraction(base) || is_natural && !matches!(base, Value::Quotient(..));
        if base.is_inexact() || exponent.is_real() || is_fraction(exponent) || !stays_exact {
            return self.real(&[base, exponent], |reals, both| reals.power(&both[0], &both[1]));
        }
        let (base, divisor) = match exponent.whole() {
            Some(exponent @ 0..) => {
                let (base, divisor) = self.scaled(base, 1)?;
                let raised = Number::Exact(divisor, 1).power(Number::Exact(exponent, 1));
                (base, raised.unwrap_or(Ok(ONE))?.floor())
            }
            _ => (self.integer(base)?, 1),
        };
        let exponent = self.integer(exponent)?;
        Ok(Self::fraction(self.node(Node::Binary(Operator::Power, base, exponent)), divisor))
    }
}

/// The parts of a cumul function. The sum of no functions is the number 0, so that is one too.
pub fn cumul_parts(value: &Value) -> Result<Rc<Vec<CumulPart>>> {
    match value {
        Value::Cumul(parts) => Ok(parts.clone()),
        _ if value.whole() == Some(0) => Ok(Rc::default()),
        _ => Err(value.mismatch("a cumul function").help("a level that holds from some time on is `step(time, h)`")),
    }
}
