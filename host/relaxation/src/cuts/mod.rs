//! Cutting planes: rows that every solution satisfies and the simplex's point does not.
//!
//! Floating point chooses a cut, and exact integers derive it. Each rests only on the domains at the root, so it holds
//! in the whole search.

mod aggregation;
mod combination;
mod knapsack;
mod probing;
mod resources;
mod routes;
mod subtours;
mod zero_half;

use std::rc::Rc;

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

pub use resources::{Resource, Task};
pub use routes::{Quantity, Routes};

use crate::column::{Linear, View};
use crate::program::Program;
use crate::propagator::Shared;
use crate::row::{Role, Row};
use combination::Combination;
use probing::Implications;

/// The distance by which a cut must cut off the point.
const MIN_EFFICACY: f64 = 2e-4;

/// Of two cuts whose directions have a higher cosine, one is enough.
const MAX_PARALLELISM: f64 = 0.92;

/// A constraint with too many rows to list, which finds the violated ones on demand.
pub enum Structure {
    Convex(Convex),
    Resource(Resource),
    Routes(Routes),
}

impl Structure {
    /// Takes in the domains at the root.
    pub fn refresh(&mut self, engine: &Engine<true>, bounds: &[[i64; 2]]) {
        match self {
            Self::Convex(_) => {}
            Self::Resource(resource) => resource.refresh(engine),
            Self::Routes(routes) => routes.refresh(engine, bounds),
        }
    }
}

/// `result == x ^ exponent`, where that is convex.
pub struct Convex {
    pub result: View,
    pub x: View,
    pub exponent: u32,
}

impl Convex {
    /// No whole point is below the line through two neighbouring ones.
    fn separate(&self, cuts: &mut Cuts) -> Option<()> {
        let floor = self.x.value(cuts.values).floor() as i64;
        let left = i128::from(if self.exponent % 2 == 1 { floor.max(0) } else { floor });
        let (low, high) = (left.checked_pow(self.exponent)?, (left + 1).checked_pow(self.exponent)?);
        let mut sum = Linear::of([(high - low, self.x), (-1, self.result), (low, View::ONE)]);
        sum.add_product(low - high, left);
        cuts.offer(sum);
        Some(())
    }
}

/// The cuts of one round, with the point that they cut off.
pub struct Cuts<'a> {
    values: &'a [f64],
    bounds: &'a [[i64; 2]],
    found: Vec<(f64, Row)>,
    work: usize,
}

impl<'a> Cuts<'a> {
    fn new(program: &'a Program) -> Self {
        Self { values: &program.values, bounds: &program.root, found: Vec::new(), work: 0 }
    }

    /// Keeps `sum <= 0` if it cuts off the point, and says so.
    fn offer(&mut self, sum: Linear) -> bool {
        self.work += 100 + 40 * sum.terms.len();
        let Some(row) = Row::new(sum, false, Role::Cut, self.bounds) else { return false };
        let efficacy = row.efficacy(self.values);
        self.found.extend((efficacy > MIN_EFFICACY).then_some((efficacy, row)));
        efficacy > MIN_EFFICACY
    }

    /// The deepest cuts that are not nearly parallel, and the work. Long cuts slow every later solve, so they count for less.
    fn select(mut self, most: usize) -> (Vec<Row>, usize) {
        let merit = |cut: &(f64, Row)| cut.0 / (cut.1.terms.len() as f64 + 20.0).sqrt();
        self.found.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
        // For each column, the chosen cuts that have it, with their normalised factors.
        let (mut chosen, mut users) = (Vec::new(), rustc_hash::FxHashMap::<u32, Vec<(usize, f64)>>::default());
        for (_, row) in self.found.into_iter().take(5 * most) {
            let scale = if row.bound(1).is_some() { 1.0 } else { -1.0 } / row.norm;
            let mut cosines = vec![0.0; chosen.len()];
            for &(column, factor) in &row.terms {
                let others = users.get(&column).map_or(&[][..], |others| others);
                others.iter().for_each(|&(other, theirs)| cosines[other] += theirs * scale * factor as f64);
                self.work += 20 + others.len();
            }
            if chosen.len() < most && cosines.iter().all(|&cosine| cosine < MAX_PARALLELISM) {
                row.terms.iter().for_each(|&(column, factor)| {
                    users.entry(column).or_default().push((chosen.len(), scale * factor as f64))
                });
                chosen.push(row);
            }
        }
        (chosen, self.work)
    }
}

impl Program {
    /// Returns whether any is new.
    fn add_cuts(&mut self, (rows, work): (Vec<Row>, usize)) -> bool {
        self.work += work as u64;
        if rows.is_empty() {
            return false;
        }
        self.pool.forget_cuts();
        let positions: Vec<_> = rows.into_iter().filter_map(|row| self.pool.insert(row)).collect();
        positions.iter().for_each(|&position| self.pool.activate(position, &mut self.lp));
        self.status = self.status.filter(|_| positions.is_empty());
        !positions.is_empty()
    }

    fn cuts_per_round(&self) -> usize {
        40 + self.lp.height() / 2
    }
}

/// Adds the structures' rows that the point violates. Returns whether there is one.
pub fn separate_anywhere(program: &mut Program) -> bool {
    let mut structures = std::mem::take(&mut program.structures);
    let mut cuts = Cuts::new(program);
    for structure in structures.iter_mut().take_while(|_| !program.control.is_stopped()) {
        match structure {
            Structure::Convex(convex) => convex.separate(&mut cuts).unwrap_or_default(),
            Structure::Resource(resource) => resource.separate(&mut cuts),
            Structure::Routes(routes) => routes.separate(&mut cuts),
        }
    }
    let chosen = cuts.select(program.cuts_per_round());
    program.structures = structures;
    program.add_cuts(chosen)
}

/// The families of cuts that any rows give. One that finds nothing rests for ever more rounds.
pub struct Separators {
    implications: Implications,
    round: usize,
    /// For each family, the round in which it is next tried, and how long it last rested.
    rests: [(usize, usize); 4],
}

impl Separators {
    pub fn new(shared: Rc<Shared>) -> Self {
        Self { implications: Implications::new(shared), round: 0, rests: [(0, 0); 4] }
    }

    /// Ends all rests.
    pub fn wake(&mut self) {
        self.rests.iter_mut().for_each(|rest| *rest = (0, rest.1 / 2));
    }

    /// One round, at the root and after an optimal solve. Returns whether it has found a cut.
    pub fn separate(&mut self, program: &mut Program, engine: &mut Engine<true>) -> Result<bool, Fail> {
        self.round += 1;
        let (round, is_due) = (self.round, self.rests.map(|rest| rest.0 <= self.round));
        if is_due[0] {
            self.implications.probe(program, engine)?;
        }
        let tableau = if is_due[2] { aggregation::tableau_rows(program, round) } else { Vec::new() };
        let (mut cuts, mut combination) = (Cuts::new(program), Combination::new(program));
        for (family, rest) in self.rests.iter_mut().enumerate().filter(|&(family, _)| is_due[family]) {
            let before = cuts.found.len();
            match family {
                0 => self.implications.separate(&mut cuts),
                1 => aggregation::separate_paths(&mut combination, &mut cuts, round),
                2 => aggregation::separate_gomory(&mut combination, &mut cuts, &tableau),
                _ => zero_half::separate(&mut combination, &mut cuts),
            }
            let length = if cuts.found.len() == before { 2 * rest.1 + 1 } else { 0 };
            *rest = (round + 1 + length.min(20), length.min(20));
        }
        let chosen = cuts.select(program.cuts_per_round());
        let is_found = program.add_cuts(chosen);
        program.pool.retire_idle(true, &mut program.lp);
        program.status = None;
        Ok(is_found)
    }
}
