//! Posting what presolve has found modulo 2.

use tenon_presolve::Parity;

use crate::{Extractor, Posted};

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// A clause against each assignment with the wrong parity.
    pub(crate) fn post_parities(&mut self) -> Posted {
        for Parity { vars, is_odd } in &self.presolved.parities {
            let atoms: Vec<_> = vars.iter().map(|&var| self.atom(var)).collect::<Posted<_>>()?;
            for ones in (0..1u32 << atoms.len()).filter(|ones| (ones.count_ones() % 2 == 1) != *is_odd) {
                self.engine.add_clause(
                    (0..).zip(&atoms).map(|(bit, &atom)| if ones >> bit & 1 == 1 { !atom } else { atom }),
                )?;
            }
        }
        Ok(())
    }
}
