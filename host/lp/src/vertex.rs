//! The values and reduced costs that belong to a basis.
//!
//! Any basis is made dual feasible by putting each nonbasic variable at the bound that its reduced cost favours. Where
//! that bound is very far, the variable is *parked* at an artificial one, which moves outwards if it is in the way. So
//! there is no first phase.

use crate::program::Seat;
use crate::{NONE, Simplex, TINY};

/// The first and the last distance of an artificial bound.
pub const FIRST_REACH: f64 = 1e7;
const LAST_REACH: f64 = 1e21;

/// A reduced cost of up to this size is shifted away rather than have its variable parked.
const SHIFTABLE: f64 = 1e-5;

impl Simplex {
    /// Factorises the basis and computes everything from it. Columns that depend on others leave it.
    pub(crate) fn refresh(&mut self, stop: &dyn Fn() -> bool) {
        let (width, height, before) = (self.width(), self.height(), self.work());
        let (mut structurals, mut basic) = (Vec::new(), vec![NONE; height]);
        for &variable in &self.basic {
            match (variable as usize).checked_sub(width) {
                Some(row) => basic[row] = variable,
                None => structurals.push(variable),
            }
        }
        self.work +=
            self.elimination.factorise(&self.columns, &structurals, &mut basic, &mut self.factors, stop) as u64;
        (width as u32..).zip(&mut basic).filter(|pair| *pair.1 == NONE).for_each(|(logical, slot)| *slot = logical);
        let weight = |&variable: &u32| self.weights.get(self.positions[variable as usize] as usize).map_or(1.0, |&w| w);
        self.weights = basic.iter().map(weight).collect();
        self.basic = basic;
        self.index_basis();
        for buffer in [&mut self.inverse_row, &mut self.column, &mut self.shifts, &mut self.misses] {
            buffer.resize(height, 0.0);
        }
        self.compute_reduced_costs();
        self.compute_values();
        self.is_stale = false;
        self.refresh_work = (self.work() - before) as usize;
    }

    /// Takes back all shifts of the costs.
    pub(crate) fn reset_costs(&mut self) {
        self.costs.clone_from(&self.perturbed);
        self.costs.resize(self.bounds.len(), 0.0);
    }

    fn compute_reduced_costs(&mut self) {
        let width = self.width();
        self.column.iter_mut().zip(&self.basic).for_each(|(dual, &variable)| *dual = self.costs[variable as usize]);
        self.factors.solve_transposed(&mut self.column);
        self.reduced.clone_from(&self.costs);
        for (number, &dual) in self.column.iter().enumerate().filter(|dual| dual.1.abs() > TINY) {
            self.reduced[width + number] -= dual;
            self.rows[number].iter().for_each(|&(column, value)| self.reduced[column as usize] -= dual * value);
            self.work += self.rows[number].len() as u64;
        }
        self.basic.iter().for_each(|&variable| self.reduced[variable as usize] = 0.0);
    }

    pub(crate) fn compute_values(&mut self) {
        self.moved.clear();
        self.parked.clear();
        self.shifts.fill(0.0);
        self.dual_objective = 0.0;
        self.values.fill(0.0);
        for variable in 0..self.bounds.len() {
            if self.positions[variable] == NONE {
                self.seat(variable);
            } else {
                self.seats[variable] = Seat::Still;
            }
        }
        self.work += 4 * self.bounds.len() as u64;
        self.follow_shifts();
        (0..self.height()).for_each(|position| self.measure(position));
    }

    /// Takes in the changes of bounds.
    pub(crate) fn follow_bounds(&mut self) {
        if self.moved.len() > self.bounds.len() {
            return self.compute_values();
        }
        self.shifts.fill(0.0);
        let (mut moved, mut is_shifted) = (std::mem::take(&mut self.moved), false);
        self.work += 6 * moved.len() as u64;
        for variable in moved.drain(..) {
            match self.positions[variable as usize] {
                NONE => is_shifted |= self.seat(variable as usize),
                position => self.measure(position as usize),
            }
        }
        self.moved = moved;
        if is_shifted {
            self.follow_shifts();
        }
    }

    /// Puts a nonbasic variable where its reduced cost wants it. Returns whether it moved.
    #[inline]
    fn seat(&mut self, variable: usize) -> bool {
        let ([lower, upper], reduced) = (self.bounds[variable], self.reduced[variable]);
        if lower == upper {
            self.seats[variable] = Seat::Still;
            return self.shift(variable, lower);
        }
        let anchor = lower.max(0.0).min(upper);
        let near = [anchor - lower <= self.reach, upper - anchor <= self.reach];
        let is_near = near[usize::from(reduced < 0.0)];
        if !is_near && reduced.abs() <= SHIFTABLE {
            self.costs[variable] -= reduced;
            self.dual_objective -= reduced * self.values[variable];
            self.reduced[variable] = 0.0;
        }
        let (seat, value) = match (self.reduced[variable], near) {
            (0.0, _) if variable < self.columns.len() && lower < 0.0 && upper > 0.0 => (Seat::Free, 0.0),
            (reduced, [true, true]) if reduced.abs() <= self.tolerances.dual && self.values[variable] >= upper => {
                (Seat::Upper, upper)
            }
            (reduced, [true, _]) if reduced >= -self.tolerances.dual => (Seat::Lower, lower),
            (reduced, [_, true]) if reduced <= self.tolerances.dual => (Seat::Upper, upper),
            (0.0, _) => (Seat::Free, anchor),
            (reduced, _) => {
                self.parked.push(variable as u32);
                if reduced > 0.0 { (Seat::Lower, anchor - self.reach) } else { (Seat::Upper, anchor + self.reach) }
            }
        };
        self.seats[variable] = seat;
        self.shift(variable, value)
    }

    /// Moves a nonbasic variable, and notes in `shifts` what the basic ones must make up for.
    #[inline]
    pub(crate) fn shift(&mut self, variable: usize, value: f64) -> bool {
        let step = value - std::mem::replace(&mut self.values[variable], value);
        if step == 0.0 {
            return false;
        }
        self.dual_objective += step * self.reduced[variable];
        match self.columns.get(variable) {
            Some(entries) => {
                entries.iter().for_each(|&(row, value)| self.shifts[row as usize] += step * value);
                self.work += entries.len() as u64;
            }
            None => self.shifts[variable - self.columns.len()] += step,
        }
        true
    }

    pub(crate) fn follow_shifts(&mut self) {
        self.factors.solve(&mut self.shifts);
        for position in 0..self.height() {
            if self.shifts[position] != 0.0 {
                self.values[self.basic[position] as usize] -= self.shifts[position];
                self.measure(position);
            }
        }
        self.work += 2 * self.height() as u64;
    }

    /// Notes how far a basic variable is outside its bounds.
    #[inline]
    pub(crate) fn measure(&mut self, position: usize) {
        let variable = self.basic[position] as usize;
        let (value, [lower, upper]) = (self.values[variable], self.bounds[variable]);
        let miss = (lower - value).max(value - upper);
        self.misses[position] = if miss > self.tolerances.primal + 1e-13 * value.abs() { miss * miss } else { 0.0 };
    }

    pub(crate) fn is_parked(&self, variable: usize) -> bool {
        matches!(self.seats[variable], Seat::Lower | Seat::Upper)
            && !self.bounds[variable].contains(&self.values[variable])
    }

    /// Moves the artificial bounds outwards, if they can still go further.
    pub(crate) fn reach_further(&mut self) -> bool {
        let can = self.reach < LAST_REACH;
        if can {
            self.reach *= 1e3;
            self.compute_values();
        }
        can
    }
}
