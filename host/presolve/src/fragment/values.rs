//! The values that a fragment is cut from.

use tenon_model::check::Evaluation;
use tenon_model::{Expr, LIMIT};

const UNDEFINED: i64 = i64::MIN;

/// The value of every expression of a model at one solution.
#[derive(Clone)]
pub struct Values {
    numbers: Box<[i64]>,
    /// Whether some sum or product is beyond the limit, and is given as undefined. No constant can stand for it.
    pub is_inexact: bool,
}

impl Values {
    /// Takes them from the checker.
    pub fn new(evaluation: &Evaluation) -> Self {
        let mut this =
            Self { numbers: vec![UNDEFINED; evaluation.model.exprs.nodes().len()].into(), is_inexact: false };
        (0..this.numbers.len() as u32).map(Expr).for_each(|expr| this.set(expr, evaluation, expr));
        this
    }

    /// The value of an expression, if it is defined.
    #[inline]
    pub fn get(&self, expr: Expr) -> Option<i64> {
        Some(self.numbers[expr.index()]).filter(|&value| value != UNDEFINED)
    }

    /// Gives `expr` the value that `source` has in an evaluation.
    pub(super) fn set(&mut self, expr: Expr, evaluation: &Evaluation, source: Expr) {
        let value = evaluation.number(source).filter(|value| value.unsigned_abs() <= LIMIT as u64);
        self.is_inexact |= value.is_none() && evaluation.value(source).is_some();
        self.numbers[expr.index()] = value.unwrap_or(UNDEFINED);
    }
}
