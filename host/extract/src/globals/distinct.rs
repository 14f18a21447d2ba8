//! Constraints that keep values apart.

use tenon_constraints::all_different::{self, DistinctValues, Filter};
use tenon_constraints::linear::{self, Sum};
use tenon_constraints::min_distance::MinDistance;
use tenon_plugin::{Atom, BoolVar, IntVar, Negated, Post, Read};

use super::pairs;
use crate::{Extractor, Posted};
use tenon_model::Strength;

/// The most variables for which a negation is a disjunction over all pairs.
const MAX_PAIRED: usize = 64;

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(crate) fn all_different(
        &mut self,
        guard: BoolVar,
        xs: Vec<IntVar>,
        except: Option<i64>,
        strength: Strength,
        positive: bool,
    ) -> Posted {
        if positive {
            let filter = match if strength == Strength::Auto { self.model.settings.all_different } else { strength } {
                Strength::Auto => Filter::Adaptive,
                Strength::Value => Filter::Value,
                Strength::Bounds => Filter::Bounds,
                Strength::Domain => Filter::Domain,
            };
            return Ok(all_different::post(self.engine, guard, xs, except, filter)?);
        }
        if xs.len() > MAX_PAIRED {
            self.engine.post_if(guard, Negated(DistinctValues::new(xs, except)));
            return Ok(());
        }
        let mut clause = vec![(!guard).atom()];
        for (a, b) in pairs(xs.len()) {
            let equal = self.engine.new_bool();
            linear::post_equal(self.engine, equal, Sum::difference(xs[a], xs[b]))?;
            self.engine.add_clause([(!equal).atom(), except.map_or(Atom::TRUE, |value| xs[a].is_not(value))])?;
            clause.push(equal.atom());
        }
        Ok(self.engine.add_clause(clause)?)
    }

    pub(super) fn min_distance(&mut self, guard: BoolVar, xs: Vec<IntVar>, distance: i64, positive: bool) -> Posted {
        if distance <= 0 || xs.len() < 2 {
            return Ok(self.engine.add_clause([(!guard).atom(), if positive { Atom::TRUE } else { Atom::FALSE }])?);
        }
        if distance == 1 {
            return self.all_different(guard, xs, None, Strength::Auto, positive);
        }
        if positive || xs.len() > MAX_PAIRED {
            // Two views of one variable would push each other along its whole domain.
            let mut sorted = xs.clone();
            sorted.sort_unstable();
            let is_near = |pair: &[IntVar]| {
                pair[0].side() == pair[1].side() && self.engine.min(pair[1]) - self.engine.min(pair[0]) < distance
            };
            match (positive, sorted.windows(2).any(is_near)) {
                (true, true) => self.engine.add_clause([(!guard).atom()])?,
                (true, false) => MinDistance::new(xs, distance).post(self.engine, guard),
                (false, _) => self.engine.post_if(guard, Negated(MinDistance::new(xs, distance))),
            }
            return Ok(());
        }
        let mut clause = vec![(!guard).atom()];
        for (a, b) in pairs(xs.len()) {
            let near = |x, y| Sum::difference(x, y).plus((1 - distance).into());
            clause.push(self.witness_of([near(xs[a], xs[b]), near(xs[b], xs[a])])?);
        }
        Ok(self.engine.add_clause(clause)?)
    }
}
