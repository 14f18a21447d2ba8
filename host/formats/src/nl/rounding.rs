//! Objectives over integers whose coefficients have more digits than 62 bits can hold.
//!
//! Rounding them keeps the model an integer one, which is solved far faster than one with a real objective.

use tenon_model::{Expr, LIMIT, Model, Node, Operator};

use super::affine::Affine;
use crate::reals::RealSum;

/// Each coefficient must keep at least this many units, which is nine digits.
const LEAST_UNITS: f64 = 1e8;

/// The magnitude that a sum may have in units. The first leaves room for the engine's own multiples of it.
const MOST_UNITS: [f64; 2] = [1e15, 1e18];

/// The largest absolute value of an integer expression, if its top few levels tell.
fn magnitude(model: &Model, expr: Expr, depth: u32) -> Option<f64> {
    let inner = |&expr: &Expr| magnitude(model, expr, depth.checked_sub(1)?);
    let largest = |items: &[Expr]| items.iter().try_fold(0.0_f64, |most, item| Some(most.max(inner(item)?)));
    match &model.exprs[expr] {
        Node::Const(value) => Some(value.abs() as f64),
        Node::Var(var) => model.vars[var.index()].bounds().map(|(low, high)| high.max(-low) as f64),
        Node::Sum(terms, constant) => {
            terms.iter().try_fold(constant.abs() as f64, |sum, term| Some(sum + term.0.abs() as f64 * inner(&term.1)?))
        }
        Node::Binary(Operator::Times, a, b) => Some(inner(a)? * inner(b)?),
        Node::Binary(Operator::Power, base, exponent) => Some(inner(base)?.max(1.0).powf(inner(exponent)?)),
        Node::Binary(Operator::Div | Operator::Mod, a, _) | Node::Abs(a) => inner(a),
        Node::Min(items) | Node::Max(items) => largest(items),
        Node::If(_, a, b) => largest(&[*a, *b]),
        Node::NumberOf(_, items) => Some(items.len() as f64),
        Node::Compare(..) | Node::Sign(..) | Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Global(_) => Some(1.0),
        _ => None,
    }
}

fn total(model: &Model, mut terms: impl Iterator<Item = (f64, Expr)>, constant: f64) -> Option<f64> {
    terms.try_fold(constant.abs(), |sum, (factor, term)| Some(sum + factor.abs() * magnitude(model, term, 3)?.max(1.0)))
}

/// Whether it is the divisor that takes the numerator of `sum` past the limit.
pub fn has_too_many_digits(model: &Model, sum: &Affine) -> bool {
    let terms = sum.terms.iter().map(|&(factor, term)| (factor as f64, term));
    // A wide variable is more likely the cause than a short decimal is, and its constraints may still narrow it.
    sum.divisor > 1_000_000 && total(model, terms, sum.constant as f64).is_some_and(|total| total > LIMIT as f64)
}

/// `sum` with as many decimal places as fit, if its terms are integers and that leaves enough digits.
pub fn rounded(model: &Model, sum: &RealSum) -> Option<Affine> {
    let terms = || sum.terms.iter().map(|&(factor, term)| (factor.value, term)).filter(|term| term.0 != 0.0);
    let total = total(model, terms(), sum.constant.value)?.max(1.0);
    let smallest = terms().map(|term| term.0.abs()).fold(f64::INFINITY, f64::min);
    let places = MOST_UNITS.map(|most| (most / total).log10().floor() as i32);
    let places = places.into_iter().find(|&places| places >= 0 && smallest * 10_f64.powi(places) >= LEAST_UNITS)?;
    let units = |value: f64| (value * 10_f64.powi(places)).round() as i64;
    let terms = terms().map(|(factor, term)| (units(factor), term)).collect();
    Some(Affine { terms, constant: units(sum.constant.value), divisor: 10_i64.pow(places as u32) }.reduced())
}
