//! Tells whether two processes mean the same by an atom.

use std::hash::{Hash, Hasher};

use crate::{Error, Problem};

impl Problem {
    /// Extracts the model, and hashes how the engine numbers its variables. Subproblems and nogoods can pass
    /// only between solves that agree on that.
    pub fn hash_layout(&self, state: &mut impl Hasher) -> Result<(), Error> {
        let mut engine = tenon_constraints::new_engine::<false>();
        engine.probe = crate::current_probe().unwrap_or_default();
        if let Some(extracted) = self.extract(&mut engine, |_| {}, None)? {
            let mapping = extracted.mapping;
            (&mapping.vars, mapping.declared(self.model()), &mapping.costs, mapping.common_vars).hash(state);
            mapping.orders.iter().for_each(|order| (order.intervals, order.first).hash(state));
            engine.lows()[..2 * engine.var_count() as usize].hash(state);
        }
        Ok(())
    }
}
