//! Non-linear arithmetic.

use super::{Extractor, Number, Posted};
use crate::{Expr, Operator};

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn binary(&mut self, _: Expr, _: Operator, _: Expr, _: Expr) -> Posted<Number> {
        self.refuse("non-linear arithmetic is not supported yet")
    }

    pub(super) fn absolute(&mut self, _: Expr, _: Expr) -> Posted<Number> {
        self.refuse("`abs` is not supported yet")
    }
}
