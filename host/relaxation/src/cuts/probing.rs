//! Clique and implied-bound cuts. The engine is asked what follows from each value of a fractional binary column, so they
//! also use the constraints that have no rows.

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use super::Cuts;
use crate::column::{Linear, View};
use crate::program::{FRACTIONAL, Program};
use crate::propagator::Shared;

/// The engine's effort for the probes of one round.
const MAX_EFFORT: u64 = 100_000;

/// The most consequences that are kept of one probe, and of all.
const MAX_CONSEQUENCES: usize = 1000;
const MAX_KEPT: usize = 1_000_000;

/// A column with one of its sides. As a literal it says that a binary column is at its upper bound, or its lower.
type Side = (u32, bool);

pub struct Implications {
    shared: std::rc::Rc<Shared>,
    /// For each literal that has been probed, the new bounds of other columns, in order. `true` is an upper bound.
    consequences: FxHashMap<Side, Vec<(Side, i64)>>,
    kept: usize,
    /// The literals of the columns that are fractional now.
    literals: Vec<Side>,
}

impl Implications {
    pub fn new(shared: std::rc::Rc<Shared>) -> Self {
        Self { shared, consequences: FxHashMap::default(), kept: 0, literals: Vec::new() }
    }

    /// Probes the literals that are new. One that fails is made false in the engine. The program's bounds stay as they are.
    pub fn probe(&mut self, program: &Program, engine: &mut Engine<true>) -> Outcome {
        let binary = program.fractional().filter(|&column| program.is_binary(column));
        self.literals = binary.flat_map(|column| [(column as u32, true), (column as u32, false)]).collect();
        let last = engine.effort + MAX_EFFORT;
        for &literal in &self.literals {
            let (column, is_high) = (literal.0 as usize, literal.1);
            let atom = program.columns[column].bound(!is_high, program.root[column][usize::from(is_high)]);
            let is_open = !engine.is_true(atom) && !engine.is_false(atom);
            if !is_open || engine.effort > last || self.kept > MAX_KEPT || self.consequences.contains_key(&literal) {
                continue;
            }
            let before = self.shared.changes.borrow_mut().take_pending();
            let outcome = engine.decide(atom);
            let mut changes = self.shared.changes.borrow_mut();
            let (groups, mut found) = (changes.take_pending(), Vec::new());
            for &other in groups.iter().flat_map(|&group| &changes.groups[group as usize].columns) {
                let (bounds, root) = (program.columns[other as usize].bounds(engine), program.root[other as usize]);
                let sides = (0..2).filter(|&side| bounds[side] != root[side] && other != literal.0);
                found.extend(sides.map(|side| ((other, side == 1), bounds[side])));
            }
            before.into_iter().for_each(|group| changes.note(group as usize));
            drop(changes);
            engine.effort += found.len() as u64 / 2;
            engine.backtrack(0);
            if outcome.is_err() {
                // A failure proves nothing once the engine has halted.
                engine.halted().map_or(Ok(()), |_| outcome)?;
                engine.impose(!atom)?;
                engine.propagate()?;
                continue;
            }
            found.truncate(MAX_CONSEQUENCES);
            found.sort_unstable();
            self.kept += found.len();
            self.consequences.insert(literal, found);
        }
        Ok(())
    }

    /// Whether two literals of columns that are binary now cannot both be true.
    fn clash(&self, a: Side, b: Side, bounds: &[[i64; 2]]) -> bool {
        let excludes = |a: Side, b: Side| {
            let Some(list) = self.consequences.get(&a) else { return false };
            let found = list.binary_search_by_key(&b, |consequence| consequence.0);
            found.is_ok_and(|at| rules_out(list[at], bounds))
        };
        excludes(a, b) || excludes(b, a)
    }

    pub fn separate(&self, cuts: &mut Cuts) {
        let (values, bounds, mut covered) = (cuts.values, cuts.bounds, FxHashSet::default());
        let truth = |(column, is_high): Side| {
            let [lower, upper] = bounds[column as usize];
            if is_high { View { offset: -lower, ..View::of(column) } } else { View::of(column).from(upper) }
        };
        for &literal in &self.literals {
            let Some(consequences) = self.consequences.get(&literal) else { continue };
            let (own, mut rivals) = (truth(literal).value(values), Vec::new());
            cuts.work += 5 * consequences.len();
            for &consequence @ (side @ (column, is_upper), bound) in
                consequences.iter().filter(|&&c| rules_out(c, bounds))
            {
                let [lower, upper] = bounds[column as usize];
                // The distance from the column's own bound is at least the step, if the literal is true.
                let (distance, step) =
                    (truth((column, !is_upper)), if is_upper { upper - bound } else { bound - lower });
                if upper - lower == 1 {
                    rivals
                        .extend(Some((truth(side).value(values), consequence.0)).filter(|rival| rival.0 > FRACTIONAL));
                } else if step < 1 << 20 && step as f64 * own > distance.value(values) + 0.01 {
                    cuts.offer(Linear::of([(step.into(), truth(literal)), (-1, distance)]));
                }
            }
            rivals.sort_by(|a, b| b.0.total_cmp(&a.0));
            rivals.truncate(100);
            for (at, &(value, first)) in rivals.iter().enumerate() {
                let pair = (literal.min(first), literal.max(first));
                if at > 0 && own + value < 1.01 || cuts.work > 20_000_000 || !covered.insert(pair) {
                    continue;
                }
                let (mut clique, mut total) = (vec![literal, first], own + value);
                for &(value, rival) in rivals.iter().filter(|rival| rival.1 != first) {
                    cuts.work += 60;
                    if clique[1..].iter().all(|&member| self.clash(member, rival, bounds)) {
                        clique.push(rival);
                        total += value;
                    }
                }
                if total > 1.01 {
                    cuts.offer(Linear::of(clique.iter().map(|&member| (1, truth(member)))).plus(-1, View::ONE));
                }
            }
        }
    }
}

/// Whether a bound keeps its column from the end of its range on that side.
fn rules_out(((column, is_upper), bound): (Side, i64), bounds: &[[i64; 2]]) -> bool {
    let [lower, upper] = bounds[column as usize];
    lower < upper && if is_upper { bound < upper } else { bound > lower }
}
