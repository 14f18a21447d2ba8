//! Non-linear arithmetic.
//!
//! An operand that could leave the result undefined is replaced by a copy that cannot, so the propagators
//! see only total functions.

use tenon_constraints::arithmetic::{self, magnitude, power};
use tenon_constraints::element;
use tenon_constraints::linear::{self, Sum};
use tenon_plugin::{BoolVar, Domains, IntVar, Post, Read};

use super::{Extractor, Number, Posted};
use tenon_model::{Expr, LIMIT, Operator};

/// The widest dividend whose remainders by a constant are listed, which prunes single values.
const MAX_LISTED: i64 = 256;

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn binary(&mut self, expr: Expr, operator: Operator, a: Expr, b: Expr) -> Posted<Number> {
        let (left, right) = (self.number(a)?, self.number(b)?);
        let (a, b) = (left.value, right.value);
        let (low, high) = (self.engine.min(b), self.engine.max(b));
        // What the second operand must satisfy, the range that this leaves, and a value that does.
        let (need, range, fallback) = match operator {
            Operator::Times => (BoolVar::TRUE.atom(), (low, high), low),
            Operator::Div | Operator::Mod => (b.is_not(0), (low, high), if high == 0 { low } else { high }),
            Operator::Power => (b.at_least(0), (0, high), low.max(0)),
        };
        if self.engine.is_false(need) {
            return Ok(Number::UNDEFINED);
        }
        let valid = self.definedness(expr, [need])?;
        let b = self.guarded_copy(b, valid, range, fallback)?;
        let defined = self.definedness(expr, [left.defined, right.defined, valid].map(BoolVar::atom))?;
        let value = match operator {
            Operator::Times => self.product(expr, a, b)?,
            Operator::Div => self.quotient(Some(expr), a, b)?,
            Operator::Mod => self.remainder(Some(expr), a, b)?,
            Operator::Power => self.power(expr, a, b)?,
        };
        Ok(Number { value, defined })
    }

    pub(super) fn absolute(&mut self, expr: Expr, a: Expr) -> Posted<Number> {
        let number = self.number(a)?;
        Ok(Number { value: self.unsigned(Some(expr), number.value)?, ..number })
    }

    /// A variable in a range within the limit, for the value of `expr` if that is given.
    fn var_for(&mut self, expr: Option<Expr>, low: i64, high: i64) -> Posted<IntVar> {
        match expr {
            Some(expr) => self.result_var(expr, low.into(), high.into()),
            None => Ok(self.engine.new_var(low, high)),
        }
    }

    /// `|x|`
    fn unsigned(&mut self, expr: Option<Expr>, x: IntVar) -> Posted<IntVar> {
        if let Some(view) = [x, -x].into_iter().find(|&view| self.engine.min(view) >= 0) {
            return Ok(view);
        }
        let result = self.var_for(expr, 0, magnitude(self.engine, x))?;
        let holes_matter = expr.is_none_or(|expr| self.usage.of(expr).holes_matter || self.reads_holes_below(expr));
        arithmetic::post_absolute(self.engine, result, x, holes_matter)?;
        Ok(result)
    }

    /// Whether others could use holes in the operand of an absolute value.
    fn reads_holes_below(&self, absolute: Expr) -> bool {
        matches!(self.model.exprs[absolute], tenon_model::Node::Abs(x) if self.usage.of(x).holes_matter)
    }

    fn product(&mut self, expr: Expr, x: IntVar, y: IntVar) -> Posted<IntVar> {
        let orders = [(x, y), (y, x)];
        if let Some(term) = orders.iter().find_map(|&(x, y)| Some((self.engine.fixed(x)?.into(), y))) {
            let sum = self.checked(Sum { terms: vec![term], constant: 0 })?;
            return self.sum_var(Some(expr), sum);
        }
        let is_binary = |x: IntVar| (self.engine.min(x), self.engine.max(x)) == (0, 1);
        let switch = orders.into_iter().find(|order| is_binary(order.0));
        if is_binary(x) && is_binary(y) {
            return Ok(self.all([x.at_least(1), y.at_least(1)])?.as_int());
        }
        if x == y {
            return self.power(expr, x, 2.into());
        }
        let (low, high) = arithmetic::product_bounds(self.engine, x, y);
        let result = self.result_var(expr, low, high)?;
        match switch {
            Some((switch, other)) => element::post(self.engine, result, switch, &[0.into(), other])?,
            None => arithmetic::post_product(self.engine, result, x, y)?,
        }
        Ok(result)
    }

    fn quotient(&mut self, expr: Option<Expr>, a: IntVar, b: IntVar) -> Posted<IntVar> {
        self.engine.remove_value(b, 0)?;
        let (low, high) = (self.engine.min(b), self.engine.max(b));
        if low == high && low.abs() == 1 {
            return Ok(if low == 1 { a } else { -a });
        }
        let divisors = [low, high, 1, -1].into_iter().filter(|divisor| (low..=high).contains(divisor));
        let corners = divisors.flat_map(|divisor| [self.engine.min(a) / divisor, self.engine.max(a) / divisor]);
        let (low, high) = corners.fold((LIMIT, -LIMIT), |(low, high), corner| (low.min(corner), high.max(corner)));
        let result = self.var_for(expr, low, high)?;
        arithmetic::post_quotient(self.engine, result, a, b)?;
        Ok(result)
    }

    /// `a - (a div |b|) * |b|`, with the bounds and the sign that the sum alone would not give.
    fn remainder(&mut self, expr: Option<Expr>, a: IntVar, b: IntVar) -> Posted<IntVar> {
        self.engine.remove_value(b, 0)?;
        let b = self.unsigned(None, b)?;
        self.engine.set_min(b, 1)?;
        let (low, high, most) = (self.engine.min(a), self.engine.max(a), self.engine.max(b) - 1);
        if magnitude(self.engine, a) < self.engine.min(b) {
            return Ok(a);
        }
        let result = self.var_for(expr, low.clamp(-most, 0), high.clamp(0, most))?;
        let divisor = self.engine.fixed(b);
        if let Some(divisor) = divisor.filter(|_| high - low < MAX_LISTED) {
            let remainders: Vec<_> = (low..=high).map(|value| (value % divisor).into()).collect();
            element::post(self.engine, result, a - low, &remainders)?;
            return Ok(result);
        }
        let quotient = self.quotient(None, a, b)?;
        let multiple = match divisor {
            Some(divisor) => (i128::from(divisor), quotient),
            None => {
                let multiple = self.engine.new_var(low.min(0), high.max(0));
                arithmetic::post_product(self.engine, multiple, quotient, b)?;
                (1, multiple)
            }
        };
        let sum = self.checked(Sum { terms: vec![multiple, (1, result), (-1, a)], constant: 0 })?;
        linear::post_equal(self.engine, BoolVar::TRUE, sum)?;
        for (a, result) in [(a, result), (-a, -result)] {
            linear::post_at_most(self.engine, BoolVar::TRUE, Sum::difference(result, b).plus(1))?;
            self.engine.add_clause([a.at_least(1), result.at_most(0)])?;
            if self.engine.min(a) >= 0 {
                linear::post_at_most(self.engine, BoolVar::TRUE, Sum::difference(result, a))?;
            }
        }
        Ok(result)
    }

    /// `e` is not negative.
    fn power(&mut self, expr: Expr, x: IntVar, e: IntVar) -> Posted<IntVar> {
        let exponent = self.engine.fixed(e);
        let x = match exponent {
            Some(0) => return Ok(1.into()),
            Some(1) => return Ok(x),
            Some(exponent) if exponent % 2 == 0 => self.unsigned(None, x)?,
            _ => x,
        };
        let (low, high) = (self.engine.min(x), self.engine.max(x));
        let most = power(magnitude(self.engine, x).max(1), self.engine.max(e));
        let result = match exponent {
            Some(exponent) => self.result_var(expr, power(low, exponent), power(high, exponent))?,
            None => self.result_var(expr, if low < 0 { -most } else { 0 }, most)?,
        };
        if exponent.is_some() || low >= 0 {
            arithmetic::post_power(self.engine, result, x, e)?;
            return Ok(result);
        }
        // The size and the sign are found apart.
        let (base, size) = (self.unsigned(None, x)?, self.unsigned(None, result)?);
        arithmetic::post_power(self.engine, size, base, e)?;
        let parity = self.remainder(None, e, 2.into())?;
        let negative = self.all([x.at_most(-1), parity.at_least(1)])?;
        self.engine.add_clause([(!negative).atom(), result.at_most(-1)])?;
        self.engine.add_clause([negative.atom(), result.at_least(0)])?;
        Ok(result)
    }
}
