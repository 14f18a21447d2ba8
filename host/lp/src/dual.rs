//! The iteration of the dual simplex method, with the steepest-edge weights of Forrest and Goldfarb (1992).

use crate::program::Seat;
use crate::{NONE, Simplex, TINY};

/// The most updates of the factors.
const MAX_AGE: usize = 150;

/// How many times one solve starts again from fresh factors because of rounding errors.
const MAX_MISHAPS: usize = 20;

/// When a solve ends early.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// The most [work](Simplex::work).
    pub work: u64,
    /// The most pivots.
    pub pivots: u64,
    /// It is enough to know that the minimum is above this.
    pub cutoff: f64,
    /// Asked at every pivot whether to stop.
    pub stop: &'a dyn Fn() -> bool,
}

impl Limits<'_> {
    /// No limit.
    pub const NONE: Self = Self { work: u64::MAX, pivots: u64::MAX, cutoff: f64::INFINITY, stop: &|| false };
}

/// How a solve ended. In every case the [duals](Simplex::duals) bound the minimum, and the next solve goes on from there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The values are a minimum.
    Optimal,
    /// There is no solution, as the [ray](Simplex::ray) shows.
    Infeasible,
    /// The cost falls without end.
    Unbounded,
    /// The minimum is above the cutoff.
    CutOff,
    /// A limit or a stop came first.
    Unfinished,
    /// Rounding errors kept the method from going on.
    Unstable,
}

enum Step {
    Pivoted,
    Feasible,
    Infeasible,
    Inaccurate,
}

impl Simplex {
    /// Minimises the cost, starting from the last basis.
    pub fn solve(&mut self, limits: &Limits) -> Status {
        let (last_work, last_pivot) =
            (self.work().saturating_add(limits.work), self.pivots.saturating_add(limits.pivots));
        if !self.is_scaled {
            self.scale();
        }
        if self.is_stale {
            self.reach = crate::vertex::FIRST_REACH;
            self.reset_costs();
            self.refresh(limits.stop);
        } else {
            self.follow_bounds();
        }
        let (mut cutoff, mut mishaps) = (limits.cutoff / self.cost_unit, 0);
        loop {
            if self.dual_objective > cutoff && !self.has_parked() {
                let excess = (self.objective() - limits.cutoff) / self.cost_unit;
                if excess > 0.0 {
                    return Status::CutOff;
                }
                // The perturbation made the difference.
                cutoff = self.dual_objective - excess;
            }
            let is_spent = self.work() >= last_work || self.pivots >= last_pivot || (limits.stop)();
            if is_spent && self.misses.iter().any(|&miss| miss > 0.0) {
                return Status::Unfinished;
            }
            if self.is_refresh_due() {
                self.refresh(limits.stop);
            }
            match self.step() {
                Step::Pivoted => {}
                Step::Feasible if !self.has_parked() => return Status::Optimal,
                Step::Feasible if self.reach_further() => {}
                Step::Feasible => return Status::Unbounded,
                Step::Infeasible => {
                    let is_blocked =
                        self.pivot_row.iter().any(|entry| self.is_parked(entry.0 as usize) && entry.1.abs() > 1e-9);
                    if !is_blocked || !self.reach_further() {
                        return Status::Infeasible;
                    }
                }
                Step::Inaccurate if mishaps < MAX_MISHAPS => {
                    mishaps += 1;
                    self.refresh(limits.stop);
                }
                Step::Inaccurate => {
                    self.start_afresh();
                    self.refresh(limits.stop);
                    return Status::Unstable;
                }
            }
        }
    }

    /// Returns to the basis of the logical variables.
    fn start_afresh(&mut self) {
        self.basic = (self.width() as u32..self.bounds.len() as u32).collect();
        self.weights.fill(1.0);
        self.index_basis();
        self.reset_costs();
    }

    fn has_parked(&mut self) -> bool {
        while self.parked.last().is_some_and(|&variable| !self.is_parked(variable as usize)) {
            self.parked.pop();
        }
        !self.parked.is_empty()
    }

    /// Each update makes every later solve dearer, until together they have cost what fresh factors do.
    fn is_refresh_due(&self) -> bool {
        let age = self.factors.age();
        age >= MAX_AGE || age >= 10 && 3 * age * self.factors.updates.entries.len() > self.refresh_work
    }

    /// The position whose variable is furthest from its bounds for its weight, with its row of `B⁻¹` computed.
    fn choose_leaving(&mut self) -> Option<usize> {
        loop {
            let (mut best, mut merit) = (None, 0.0);
            for (position, (&miss, &weight)) in self.misses.iter().zip(&self.weights).enumerate() {
                if miss > merit * weight {
                    (best, merit) = (Some(position), miss / weight);
                }
            }
            self.work += 3 * self.height() as u64;
            let position = best?;
            self.factors.solve_leaving(position, &mut self.inverse_row);
            self.inverse_entries.clear();
            self.inverse_entries
                .extend((0..).zip(self.inverse_row.iter().copied()).filter(|entry| entry.1.abs() > TINY));
            let weight = self.inverse_entries.iter().map(|entry| entry.1 * entry.1).sum();
            // It may only have been chosen because its weight had drifted.
            let is_fair = std::mem::replace(&mut self.weights[position], weight) >= 0.25 * weight;
            if is_fair || weight.is_nan() {
                return Some(position);
            }
        }
    }

    fn step(&mut self) -> Step {
        let Some(position) = self.choose_leaving() else {
            return if self.dual_objective.is_finite() { Step::Feasible } else { Step::Inaccurate };
        };
        let leaving = self.basic[position] as usize;
        let [lower, upper] = self.bounds[leaving];
        let (target, seat) = if self.values[leaving] < lower { (lower, Seat::Lower) } else { (upper, Seat::Upper) };
        let miss = self.values[leaving] - target;
        self.price();
        let Some(entering) = self.choose_entering(miss) else {
            self.ray_sign = miss.signum();
            return if self.is_row_balanced(miss) { Step::Infeasible } else { Step::Inaccurate };
        };
        self.column.fill(0.0);
        match self.columns.get(entering) {
            Some(entries) => entries.iter().for_each(|&(row, value)| self.column[row as usize] = value),
            None => self.column[entering - self.columns.len()] = 1.0,
        }
        self.factors.solve_entering(&mut self.column);
        let pivot = self.column[position];
        let entry = self.pivot_row.iter().find(|entry| entry.0 as usize == entering).map_or(0.0, |entry| entry.1);
        let tolerance = if self.factors.age() == 0 { 1e-3 } else { 1e-7 };
        if !pivot.is_finite() || (pivot - entry).abs() > tolerance * pivot.abs() {
            return Step::Inaccurate;
        }
        self.flip_bounds();
        if self.reduced[entering] * entry * miss < 0.0 {
            // A step backwards could cycle, so the cost is shifted to make it none.
            self.costs[entering] -= self.reduced[entering];
            self.dual_objective -= std::mem::take(&mut self.reduced[entering]) * self.values[entering];
        }
        let primal_step = (self.values[leaving] - target) / pivot;
        self.dual_objective += primal_step * self.reduced[entering];
        self.update_reduced_costs(entering, leaving, entry);
        self.update_values_and_weights(position, primal_step);
        self.values[entering] += primal_step;
        self.values[leaving] = target;
        (self.seats[entering], self.seats[leaving]) = (Seat::Still, if lower == upper { Seat::Still } else { seat });
        (self.positions[entering], self.positions[leaving]) = (position as u32, NONE);
        self.basic[position] = entering as u32;
        self.measure(position);
        self.factors.update(position, pivot);
        self.pivots += 1;
        self.work += 150;
        Step::Pivoted
    }

    /// Whether the values satisfy the pivot row well enough for its miss to be no rounding error.
    fn is_row_balanced(&self, miss: f64) -> bool {
        let residual: f64 =
            self.pivot_row.iter().map(|&(variable, entry)| entry * self.values[variable as usize]).sum();
        self.factors.age() == 0 || residual.abs() < 0.1 * miss.abs()
    }

    fn flip_bounds(&mut self) {
        if self.candidates.is_empty() {
            return;
        }
        self.shifts.fill(0.0);
        for at in 0..self.candidates.len() {
            let variable = self.candidates[at].variable as usize;
            let rises = self.seats[variable] == Seat::Lower;
            self.seats[variable] = if rises { Seat::Upper } else { Seat::Lower };
            self.shift(variable, self.bounds[variable][usize::from(rises)]);
        }
        self.follow_shifts();
    }

    fn update_reduced_costs(&mut self, entering: usize, leaving: usize, pivot: f64) {
        let step = self.reduced[entering] / pivot;
        if step != 0.0 {
            self.pivot_row.iter().for_each(|&(variable, entry)| self.reduced[variable as usize] -= step * entry);
        }
        (self.reduced[entering], self.reduced[leaving]) = (0.0, -step);
    }

    fn update_values_and_weights(&mut self, position: usize, step: f64) {
        self.factors.solve(&mut self.inverse_row);
        let (inverse, weight) = (self.column[position].recip(), self.weights[position]);
        let mut count = 0;
        for other in 0..self.height() {
            let entry = self.column[other];
            if entry != 0.0 {
                let ratio = entry * inverse;
                let updated = self.weights[other] + ratio * (ratio * weight - 2.0 * self.inverse_row[other]);
                self.weights[other] = updated.max(1e-4);
                self.values[self.basic[other] as usize] -= step * entry;
                self.measure(other);
                count += 1;
            }
        }
        self.weights[position] = (weight * inverse * inverse).max(1e-4);
        self.work += 2 * self.height() as u64 + 6 * count;
    }
}
