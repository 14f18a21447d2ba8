//! Global constraints, and the numbers that count or look up.
//!
//! The negation of a constraint that nearly every assignment breaks, such as a circuit, is only checked.
//! The others have a negation that propagates.

mod counting;
mod distinct;
mod rectangles;
mod tables;

pub use tables::Tables;
use tenon_constraints::inverse::Inverse;
use tenon_constraints::lex;
use tenon_constraints::linear::{self, Sum};
use tenon_constraints::routes::{Routes, Shape};
use tenon_plugin::{Atom, BoolVar, Constraint, Negated, Post};

use super::{Extractor, Posted};
use tenon_model::Global;

/// Each pair of positions below `count`, once.
fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|b| (0..b).map(move |a| (a, b)))
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// While `guard` is true, the truth of `global` is `positive`.
    pub(super) fn global(&mut self, guard: BoolVar, global: &Global, positive: bool) -> Posted {
        let mut operands = Vec::new();
        global.operands(&mut |operand| operands.push(operand));
        // The views of all its lists, one after another.
        let (mut views, defined) = self.operands(&operands)?;
        let guard = self.where_defined(guard, defined, positive)?;
        match global {
            Global::AllDifferent { except_zero, strength, .. } => {
                self.all_different(guard, views, except_zero.then_some(0), *strength, positive)
            }
            Global::AllMinDistance { distance, .. } => self.min_distance(guard, views, *distance, positive),
            Global::Distribute { xs, values, .. } => {
                let counts = values.iter().copied().zip(views.split_off(xs.len())).collect();
                self.distribute(guard, views, counts, positive)
            }
            Global::Table { rows, .. } | Global::Forbidden { rows, .. } => {
                let tuples = self.tables.of(rows);
                self.table(guard, views, tuples, positive == matches!(global, Global::Table { .. }))
            }
            Global::Inverse { xs, .. } => {
                let ys = views.split_off(xs.len());
                let inverse = Inverse::new(views, ys);
                if positive { Ok(inverse.post(self.engine, guard)?) } else { self.refute(guard, inverse) }
            }
            Global::Circuit { next } | Global::Subcircuit { next } => {
                let shape = if matches!(global, Global::Circuit { .. }) { Shape::Circuit } else { Shape::Subcircuit };
                let routes = Routes::new(views, next.len(), shape);
                if positive { Ok(routes.post(self.engine, guard)?) } else { self.refute(guard, routes) }
            }
            Global::PathLength { next, transit, .. } => {
                let lengths = views.split_off(next.len());
                let paths =
                    Routes::new(views, lengths.len(), Shape::Paths).with_lengths(lengths, transit.cells().clone());
                if positive { Ok(paths.post(self.engine, guard)?) } else { self.refute(guard, paths) }
            }
            Global::Sequence { values, window, low, high, .. } => {
                self.sequence_of_windows(guard, &views, (values, *window), (*low, *high), positive)
            }
            Global::Regular { transitions, start, accepting, .. } if positive => {
                self.accepted(guard, &views, transitions, *start, accepting)
            }
            Global::Regular { transitions, start, accepting, .. } => {
                self.rejected(guard, &views, transitions, *start, accepting)
            }
            Global::Lex { xs, strict, .. } => {
                let (xs, ys) = views.split_at(xs.len());
                let (xs, ys, strict) = if positive { (xs, ys, *strict) } else { (ys, xs, !strict) };
                Ok(lex::post(self.engine, guard, xs, ys, strict)?)
            }
            Global::Pack { weights, .. } => {
                let loads = views.split_off(weights.len());
                self.pack(guard, weights.iter().copied().zip(views).collect(), loads, positive)
            }
            Global::ValuePrecedence { values, .. } => self.value_precedence(guard, values, &views, positive),
            Global::NoOverlap2d { xs, .. } => {
                let side =
                    |index: usize, axis: usize| (views[axis * xs.len() + index], views[(2 + axis) * xs.len() + index]);
                let rectangles: Vec<_> = (0..xs.len()).map(|index| [side(index, 0), side(index, 1)]).collect();
                self.rectangles(guard, &rectangles, positive)
            }
        }
    }

    /// While `guard` is true, the definition of `constraint` does not hold.
    fn refute(&mut self, guard: BoolVar, constraint: impl Constraint) -> Posted {
        self.engine.post_if(guard, Negated(constraint));
        Ok(())
    }

    /// An atom that, when true, keeps each sum at most 0, and can be true whenever they are.
    fn witness_of(&mut self, sums: impl IntoIterator<Item = Sum>) -> Posted<Atom> {
        let mut sums: Vec<_> = sums.into_iter().collect();
        if sums.iter().any(|sum| sum.bounds(self.engine).0 > 0) {
            return Ok(Atom::FALSE);
        }
        if let [sum] = &mut sums[..]
            && let Some(atom) = sum.at_most_atom(self.engine)
        {
            return Ok(atom);
        }
        let witness = self.engine.new_bool();
        sums.into_iter().try_for_each(|sum| linear::post_at_most(self.engine, witness, sum))?;
        Ok(witness.atom())
    }
}
