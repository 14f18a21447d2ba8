//! Real numbers.
//!
//! A real variable is an entry of [`Model::vars`](super::Model::vars) too, whose values are [cells](cell) of the line
//! of real numbers. So is the value of a real objective. Cells are in the order of their numbers.

use std::hash::{Hash, Hasher};
use std::ops::{Add, Mul, Neg};
use std::sync::Arc;

pub use tenon_math::{Function, Signs};
pub use tenon_plugin::{RealRange, cell};

use super::{Expr, Model, Node, VarId};

/// A real variable.
#[derive(Clone, Copy, Debug)]
pub struct RealVariable {
    /// The variable over its cells.
    pub var: VarId,
    /// The doubles nearest to its bounds, which are infinite where it has none.
    pub bounds: RealRange,
}

/// A real constant, which no double may be equal to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constant {
    /// The nearest double. It is never NaN.
    pub value: f64,
    /// A range that is sure to hold it.
    pub range: RealRange,
}

impl Constant {
    /// 0
    pub const ZERO: Self = Self::exact(0.0);
    /// 1
    pub const ONE: Self = Self::exact(1.0);

    /// Just this double.
    pub const fn exact(value: f64) -> Self {
        Self { value, range: RealRange { low: value, high: value } }
    }

    /// The number that was rounded to this double. A short binary fraction is taken as it is.
    pub fn rounded(value: f64) -> Self {
        let is_short = value.abs() < 2f64.powi(53) && (value.fract() == 0.0 || value.to_bits().trailing_zeros() >= 26);
        if is_short { Self::exact(value) } else { Self { value, range: RealRange::about(value) } }
    }

    /// A fraction whose denominator is not 0.
    pub fn fraction(numerator: i64, denominator: i64) -> Self {
        let range = RealRange::whole(numerator, numerator) / RealRange::whole(denominator, denominator);
        Self { value: numerator as f64 / denominator as f64, range }
    }

    /// 1 over it, if it is sure not to be 0.
    pub fn reciprocal(self) -> Option<Self> {
        (!self.range.contains(0.0)).then(|| Self { value: 1.0 / self.value, range: Self::ONE.range / self.range })
    }
}

impl Default for Constant {
    fn default() -> Self {
        Self::ZERO
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        cell::of(self.value).hash(hasher);
    }
}

impl Neg for Constant {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, range: -self.range }
    }
}

impl Add for Constant {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, range: self.range + other.range }
    }
}

impl Mul for Constant {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, range: self.range * other.range }
    }
}

/// A real number. Its operands are real numbers, integers or conditions, but no other node has one as an operand
/// except [`Node::Sign`] and a call.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Real {
    /// One of [`Model::reals`].
    Var(VarId),
    /// Terms with their coefficients, plus a constant.
    Sum(Box<[(Constant, Expr)]>, Constant),
    /// The product.
    Times(Expr, Expr),
    /// The quotient. Undefined for a divisor of 0.
    Over(Expr, Expr),
    /// The power, with `0 ^ 0 = 1`. Undefined for a negative power of 0, and for a negative base unless the
    /// exponent is an integer expression.
    Power(Expr, Expr),
    /// A function. Undefined outside its domain.
    Apply(Function, Expr),
    /// The largest of at least one number if the flag is set, and else the smallest.
    Extreme(bool, Box<[Expr]>),
    /// The item at a position, which is an integer counted from 0. Only that item has to be defined.
    Element(Expr, Arc<[Expr]>),
    /// The number whose [cell] is an integer expression.
    Cell(Expr),
}

impl Real {
    /// Calls `visit` on each operand.
    pub fn operands(&self, visit: &mut impl FnMut(Expr)) {
        match self {
            Self::Var(_) => {}
            Self::Sum(terms, _) => terms.iter().for_each(|term| visit(term.1)),
            Self::Times(a, b) | Self::Over(a, b) | Self::Power(a, b) => [*a, *b].into_iter().for_each(visit),
            Self::Apply(_, a) | Self::Cell(a) => visit(*a),
            Self::Extreme(_, items) => items.iter().copied().for_each(visit),
            Self::Element(position, items) => [position].into_iter().chain(items.iter()).copied().for_each(visit),
        }
    }
}

impl Model {
    /// Whether it has real variables or real expressions.
    pub fn has_reals(&self) -> bool {
        self.exprs.has_reals()
    }

    /// Whether an expression is a real number.
    pub fn is_real(&self, expr: Expr) -> bool {
        matches!(self.exprs[expr], Node::Real(_))
    }

    /// What the value of an objective's expression stands for, if the objective is real.
    pub fn real_objective(&self, index: usize, value: i64) -> Option<f64> {
        self.is_real(self.objectives.get(index)?.expr).then(|| cell::value(value))
    }
}
