//! The definitions of real numbers, in plain floating-point arithmetic.

use super::Evaluation;
use crate::{Expr, Function, Node, Real, Signs, cell};

impl Evaluation<'_> {
    /// The value of any number, if it is defined.
    pub fn real(&self, expr: Expr) -> Option<f64> {
        let value = self.value(expr)?;
        Some(if self.model.is_real(expr) { f64::from_bits(value as u64) } else { value as f64 })
    }

    pub(super) fn compute(&self, real: &Real) -> Option<f64> {
        let value = match *real {
            Real::Var(var) => cell::value(self.solution.values[var.index()]),
            Real::Cell(a) => cell::value(self.number(a)?),
            Real::Sum(ref terms, constant) => terms
                .iter()
                .try_fold(constant.value, |sum, &(factor, term)| Some(sum + factor.value * self.real(term)?))?,
            Real::Times(a, b) => self.real(a)? * self.real(b)?,
            Real::Over(a, b) => self.real(a)? / self.real(b).filter(|&divisor| divisor != 0.0)?,
            Real::Power(a, b) => match (self.real(a)?, self.real(b)?) {
                (base, exponent) if base == 0.0 && exponent < 0.0 || base < 0.0 && self.model.is_real(b) => {
                    return None;
                }
                (base, exponent) => base.powf(exponent),
            },
            Real::Apply(function, a) => apply(function, self.real(a)?)?,
            Real::Extreme(is_max, ref items) => {
                let values = items.iter().map(|&item| self.real(item)).collect::<Option<Vec<_>>>()?;
                values.into_iter().reduce(if is_max { f64::max } else { f64::min })?
            }
            Real::Element(position, ref items) => {
                self.real(*items.get(usize::try_from(self.number(position)?).ok()?)?)?
            }
        };
        (!value.is_nan()).then_some(value)
    }

    /// A number counts as 0 within the tolerance, which is a share of its largest term, or of 1.
    pub(super) fn has_sign(&self, signs: Signs, expr: Expr) -> bool {
        let Some(value) = self.real(expr) else { return false };
        let mut scale = 1.0;
        if let Node::Real(real) = &self.model.exprs[expr]
            && let Real::Sum(terms, constant) = &**real
        {
            let terms = terms.iter().filter_map(|&(factor, term)| Some(factor.value * self.real(term)?));
            scale = terms.chain([constant.value]).map(f64::abs).filter(|size| size.is_finite()).fold(scale, f64::max);
        }
        match value {
            _ if value.abs() <= self.model.settings.tolerance * scale => signs.zero,
            ..0.0 => signs.below,
            _ => signs.above,
        }
    }
}

/// The value of a function, if it is defined at `x`.
pub fn apply(function: Function, x: f64) -> Option<f64> {
    let value = match function {
        Function::Log | Function::Entropy if x == 0.0 => return None,
        Function::Atanh if x.abs() == 1.0 => return None,
        Function::Abs => x.abs(),
        Function::Floor => x.floor(),
        Function::Sqrt => x.sqrt(),
        Function::Exp => x.exp(),
        Function::Log => x.ln(),
        Function::Entropy => x * x.ln(),
        Function::Sin => x.sin(),
        Function::Cos => x.cos(),
        Function::Tan => x.tan(),
        Function::Asin => x.asin(),
        Function::Acos => x.acos(),
        Function::Atan => x.atan(),
        Function::Sinh => x.sinh(),
        Function::Cosh => x.cosh(),
        Function::Tanh => x.tanh(),
        Function::Asinh => x.asinh(),
        Function::Acosh => x.acosh(),
        Function::Atanh => x.signum() * x.abs().atanh(),
    };
    (!value.is_nan()).then_some(value)
}
