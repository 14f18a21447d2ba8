//! Global constraints, and the numbers that count or look up.

use tenon_constraints::all_different::{self, DistinctValues};
use tenon_plugin::{BoolVar, Negated};

use super::{Extractor, Number, Posted};
use crate::{Expr, Global, Lookup};

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// While `guard` is true, the truth of `global` is `positive`.
    pub(super) fn global(&mut self, guard: BoolVar, global: &Global, positive: bool) -> Posted {
        let Global::AllDifferent { xs, except_zero: false, .. } = global else {
            return self.refuse("this global constraint is not supported yet");
        };
        let (xs, defined) = self.operands(xs)?;
        let guard = self.where_defined(guard, defined, positive)?;
        if positive {
            return Ok(all_different::post_values(self.engine, guard, xs)?);
        }
        self.engine.post_if(guard, Negated(DistinctValues { xs }));
        Ok(())
    }

    pub(super) fn lookup(&mut self, _: Expr, _: &Lookup) -> Posted<Number> {
        self.refuse("a variable key is not supported yet")
    }

    pub(super) fn number_of(&mut self, _: Expr, _: Expr, _: &[Expr]) -> Posted<Number> {
        self.refuse("`number_of` is not supported yet")
    }

    pub(super) fn n_values(&mut self, _: Expr, _: &[Expr]) -> Posted<Number> {
        self.refuse("`n_values` is not supported yet")
    }
}
