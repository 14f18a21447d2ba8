//! Real numbers that depend on variables, for every format.

use std::sync::Arc;

use tenon_model::{
    Arg, Constant, Expr, Function, IntSet, Model, Node, Real, RealRange, RealVariable, Signs, VarId, cell,
};

use crate::error::{Result, bail};

/// A sum that has no node yet, so that adding to it takes constant time. Its terms are real numbers or integers.
#[derive(Clone, Default)]
pub struct RealSum {
    pub terms: Vec<(Constant, Expr)>,
    pub constant: Constant,
}

impl From<Constant> for RealSum {
    fn from(constant: Constant) -> Self {
        Self { terms: Vec::new(), constant }
    }
}

impl From<Expr> for RealSum {
    fn from(expr: Expr) -> Self {
        Self { terms: vec![(Constant::ONE, expr)], constant: Constant::ZERO }
    }
}

impl RealSum {
    /// `(terms + constant) / divisor`
    pub fn of_fraction(terms: &[(i64, Expr)], constant: i64, divisor: i64) -> Self {
        let terms = terms.iter().map(|&(factor, term)| (Constant::fraction(factor, divisor), term)).collect();
        Self { terms, constant: Constant::fraction(constant, divisor) }
    }

    /// Adds `factor * other`.
    pub fn add(&mut self, factor: Constant, other: &Self) {
        self.terms.extend(other.terms.iter().map(|&(own, term)| (own * factor, term)));
        self.constant = self.constant + other.constant * factor;
    }

    pub fn scaled(&self, factor: Constant) -> Self {
        let mut scaled = Self::default();
        scaled.add(factor, self);
        scaled
    }

    pub fn minus(mut self, other: &Self) -> Self {
        self.add(-Constant::ONE, other);
        self
    }

    pub fn as_constant(&self) -> Option<Constant> {
        self.terms.is_empty().then_some(self.constant)
    }
}

/// The function that has this name in formulas.
pub fn function_named(name: &str) -> Option<Function> {
    use Function::*;
    let all = [Abs, Floor, Sqrt, Exp, Log, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh];
    all.into_iter().find(|function| format!("{function:?}").to_lowercase() == name)
}

/// Adds the nodes of operations on real numbers to a model.
pub struct Reals<'a>(pub &'a mut Model);

impl Reals<'_> {
    fn add(&mut self, real: Real) -> Expr {
        self.0.exprs.add(Node::Real(Box::new(real)))
    }

    /// A new variable from `low` to `high`, which are infinite where it has no bound.
    pub fn variable(&mut self, low: Constant, high: Constant) -> (VarId, Expr) {
        let is_empty = RealRange::new(low.value, high.value).is_empty();
        let cells = if is_empty {
            IntSet::default()
        } else {
            IntSet::range(cell::of(low.range.low), cell::of(high.range.high))
        };
        let var = self.0.add_var(cells);
        self.0.reals.push(RealVariable { var, bounds: RealRange::new(low.value, high.value) });
        (var, self.add(Real::Var(var)))
    }

    /// With like terms merged, which also spares interval arithmetic from taking them as independent.
    fn merged(&self, sum: &RealSum) -> Result<RealSum> {
        let mut sum = sum.clone();
        sum.terms.sort_by_key(|term| term.1);
        sum.terms.dedup_by(|next, kept| {
            kept.0 = if next.1 == kept.1 { kept.0 + next.0 } else { kept.0 };
            next.1 == kept.1
        });
        // A term that may be undefined stays even with a coefficient of 0, since the sum then is too.
        let is_variable = |term: Expr| match &self.0.exprs[term] {
            Node::Real(real) => matches!(**real, Real::Var(_)),
            node => matches!(node, Node::Var(_)),
        };
        sum.terms.retain(|&(factor, term)| factor != Constant::ZERO || !is_variable(term));
        if sum.terms.iter().map(|term| term.0).chain([sum.constant]).any(|number| !number.value.is_finite()) {
            bail!("a constant here is beyond the limit of real numbers, ±{:e}", f64::MAX);
        }
        Ok(sum)
    }

    /// The sum as a real number.
    pub fn node(&mut self, sum: &RealSum) -> Result<Expr> {
        let RealSum { terms, constant } = self.merged(sum)?;
        Ok(match terms[..] {
            [(Constant::ONE, only)] if constant == Constant::ZERO && self.0.is_real(only) => only,
            _ => self.add(Real::Sum(terms.into(), constant)),
        })
    }

    pub fn times(&mut self, a: &RealSum, b: &RealSum) -> Result<RealSum> {
        if let Some((factor, other)) = a.as_constant().map(|a| (a, b)).or(b.as_constant().map(|b| (b, a))) {
            return Ok(other.scaled(factor));
        }
        // Coefficients move outside, so that `2 * x * x` is seen to be a square.
        let mut apart = |sum: &RealSum| match sum.terms[..] {
            [(factor, term)] if sum.constant == Constant::ZERO => Ok((factor, term)),
            _ => self.node(sum).map(|node| (Constant::ONE, node)),
        };
        let ((of_a, a), (of_b, b)) = (apart(a)?, apart(b)?);
        let product = match (a.min(b), a.max(b)) {
            _ if a == b => Real::Power(a, self.0.exprs.constant(2)),
            (x, log) if matches!(&self.0.exprs[log], Node::Real(real) if **real == Real::Apply(Function::Log, x)) => {
                Real::Apply(Function::Entropy, x)
            }
            (a, b) => Real::Times(a, b),
        };
        Ok(RealSum::from(self.add(product)).scaled(of_a * of_b))
    }

    pub fn over(&mut self, a: &RealSum, b: &RealSum) -> Result<RealSum> {
        if let Some(reciprocal) = b.as_constant().and_then(Constant::reciprocal) {
            return Ok(a.scaled(reciprocal));
        }
        let quotient = Real::Over(self.node(a)?, self.node(b)?);
        Ok(self.add(quotient).into())
    }

    /// A negative base needs an exponent that is an integer expression, or a whole constant.
    pub fn power(&mut self, base: &RealSum, exponent: &RealSum) -> Result<RealSum> {
        let whole = |number: Constant| {
            let is_whole = number.range.width() == 0.0 && number.value.fract() == 0.0 && number.value.abs() < 1e15;
            is_whole.then_some(number.value as i64)
        };
        let terms =
            exponent.terms.iter().map(|&(factor, term)| Some((whole(factor).filter(|_| !self.0.is_real(term))?, term)));
        let exponent = match terms.collect::<Option<Box<[_]>>>().zip(whole(exponent.constant)) {
            Some((terms, constant)) if terms.is_empty() => self.0.exprs.constant(constant),
            Some((terms, constant)) => self.0.exprs.add(Node::Sum(terms, constant)),
            None => self.node(exponent)?,
        };
        let power = Real::Power(self.node(base)?, exponent);
        Ok(self.add(power).into())
    }

    pub fn apply(&mut self, function: Function, x: &RealSum) -> Result<RealSum> {
        let applied = Real::Apply(function, self.node(x)?);
        Ok(self.add(applied).into())
    }

    pub fn ceil(&mut self, x: &RealSum) -> Result<RealSum> {
        Ok(self.apply(Function::Floor, &x.scaled(-Constant::ONE))?.scaled(-Constant::ONE))
    }

    /// The logarithm to a base whose natural logarithm is given.
    pub fn log(&mut self, x: &RealSum, of_base: f64) -> Result<RealSum> {
        let natural = self.apply(Function::Log, x)?;
        self.over(&natural, &Constant::rounded(of_base).into())
    }

    pub fn extreme(&mut self, is_max: bool, items: &[RealSum]) -> Result<RealSum> {
        if items.is_empty() {
            bail!("an empty list has no {}", if is_max { "maximum" } else { "minimum" });
        }
        let items = items.iter().map(|item| self.node(item)).collect::<Result<_>>()?;
        Ok(self.add(Real::Extreme(is_max, items)).into())
    }

    /// The item at a position that an integer gives.
    pub fn element(&mut self, position: Expr, items: &[RealSum]) -> Result<RealSum> {
        let items: Arc<[_]> = items.iter().map(|item| self.node(item)).collect::<Result<_>>()?;
        Ok(self.add(Real::Element(position, items)).into())
    }

    /// The condition that `a - b` has one of `signs`. All comparisons of two numbers share one difference.
    pub fn compare(&mut self, signs: Signs, a: &RealSum, b: &RealSum) -> Result<Expr> {
        let mut difference = self.merged(&a.clone().minus(b))?;
        let is_turned = difference.terms.first().is_some_and(|term| term.0.value < 0.0);
        if is_turned {
            difference = difference.scaled(-Constant::ONE);
        }
        let difference = self.add(Real::Sum(difference.terms.into(), difference.constant));
        Ok(self.0.exprs.add(Node::Sign(if is_turned { -signs } else { signs }, difference)))
    }

    /// The condition that `x` is within one of some ranges, whose ends may be infinite.
    pub fn within(&mut self, x: &RealSum, ranges: &[(f64, f64)]) -> Result<Expr> {
        let mut options = Vec::new();
        for &(low, high) in ranges.iter().filter(|range| !RealRange::new(range.0, range.1).is_empty()) {
            let sides =
                if low == high { &[(Signs::ZERO, low)][..] } else { &[(-Signs::AT_MOST, low), (Signs::AT_MOST, high)] };
            let sides = sides.iter().filter(|side| side.1.is_finite());
            let sides = sides
                .map(|&(signs, end)| self.compare(signs, x, &Constant::rounded(end).into()))
                .collect::<Result<_>>()?;
            options.push(self.0.exprs.add(Node::And(sides)));
        }
        Ok(if let [only] = options[..] { only } else { self.0.exprs.add(Node::Or(options.into())) })
    }

    /// A real number, and the condition that it is defined.
    pub fn with_definedness(&mut self, x: &RealSum) -> Result<(Expr, Expr)> {
        let number = self.node(x)?;
        Ok((number, self.0.exprs.add(Node::Sign(Signs::ANY, number))))
    }

    /// The number as an argument of a plugin.
    pub fn argument(&mut self, x: &RealSum) -> Result<Arg> {
        self.with_definedness(x).map(|(number, defined)| Arg::RealVar(number, defined))
    }
}
