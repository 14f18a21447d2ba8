//! The choice of the entering variable: the bound-flipping ratio test with Harris's tolerances (Koberstein, 2005).

use crate::program::Seat;
use crate::{Simplex, TINY};

/// The smallest entry that may be a pivot.
const PIVOT_TOLERANCE: f64 = 1e-9;

/// A nonbasic variable that can move the leaving one towards its bound.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub variable: u32,
    /// The magnitudes of its entry and of its reduced cost.
    size: f64,
    cost: f64,
    /// The latter with the tolerance.
    most: f64,
    /// How far its going to its other bound moves the leaving variable.
    relief: f64,
}

impl Simplex {
    /// Computes a row of the tableau from `inverse_entries`. It has entries for basic variables too.
    pub(crate) fn price(&mut self) {
        let width = self.width() as u32;
        let length: usize = self.inverse_entries.iter().map(|entry| self.rows[entry.0 as usize].len()).sum();
        self.pivot_row.clear();
        for &(row, factor) in &self.inverse_entries {
            self.rows[row as usize].iter().for_each(|&(column, value)| self.sums[column as usize] += factor * value);
        }
        // Entries are written and then kept or not, because a branch here could not be predicted.
        let (mut count, is_dense) = (0, length > self.sums.len());
        self.pivot_row.resize(length.min(self.sums.len()) + 1, (0, 0.0));
        let mut collect = |column: u32, sum: &mut f64| {
            self.pivot_row[count] = (column, *sum);
            count += usize::from(std::mem::take(sum).abs() > TINY);
        };
        if is_dense {
            (0..).zip(&mut self.sums).for_each(|(column, sum)| collect(column, sum));
        } else {
            for &(row, _) in &self.inverse_entries {
                self.rows[row as usize]
                    .iter()
                    .for_each(|&(column, _)| collect(column, &mut self.sums[column as usize]));
            }
        }
        self.pivot_row.truncate(count);
        self.pivot_row.extend(self.inverse_entries.iter().map(|&(row, value)| (width + row, value)));
        self.work += (length + length.min(self.sums.len()) + 3 * self.pivot_row.len()) as u64;
    }

    /// The entering variable, for a leaving one that is `miss` above its upper bound, or if negative below its lower.
    /// The variables that go to their other bounds are left in `candidates`. `None` if the row cannot be satisfied.
    pub(crate) fn choose_entering(&mut self, miss: f64) -> Option<usize> {
        let mut step = self.collect_candidates(miss.signum());
        let (candidates, mut work) = (&mut self.candidates, 0);
        // Most are far beyond the step that will be taken, so it is first bracketed roughly.
        let (mut count, mut relief) = (0, 0.0);
        while count < candidates.len() && relief < miss.abs() {
            work += candidates.len() - count;
            let (taken, next) = take_within(&mut candidates[count..], 10.0 * step);
            relief += candidates[count..count + taken].iter().map(|candidate| candidate.relief).sum::<f64>();
            (count, step) = (count + taken, next);
        }
        candidates.truncate(count);
        let largest = candidates.iter().fold(0.0, |largest, candidate| candidate.size.max(largest));
        let mut step = candidates.iter().map(Candidate::harris_ratio).fold(f64::INFINITY, f64::min);
        let (mut start, mut left) = (0, miss.abs());
        // Where the last group with a sound pivot starts, and that pivot.
        let mut sound = None;
        while left > self.tolerances.primal {
            work += candidates.len() - start;
            let (taken, next) = take_within(&mut candidates[start..], step);
            let group = &candidates[start..start + taken];
            let best = group.iter().max_by(|a, b| a.size.total_cmp(&b.size))?;
            if sound.is_none() || best.size > (0.05 * largest).min(0.1) {
                sound = Some((start, best.variable as usize));
            }
            left -= group.iter().map(|candidate| candidate.relief).sum::<f64>();
            (start, step) = (start + taken, next);
        }
        self.work += 3 * work as u64;
        let (start, entering) = sound?;
        candidates.truncate(start);
        Some(entering)
    }

    /// Returns the longest step that keeps all within the tolerance.
    fn collect_candidates(&mut self, sign: f64) -> f64 {
        self.candidates.clear();
        let mut step = f64::INFINITY;
        for &(variable, entry) in &self.pivot_row {
            let seat = self.seats[variable as usize];
            let direction = if seat == Seat::Free { (sign * entry).signum() } else { f64::from(seat as i8) };
            let size = sign * entry * direction;
            if size > PIVOT_TOLERANCE {
                let [lower, upper] = self.bounds[variable as usize];
                let relief = if upper - lower <= self.reach && seat != Seat::Free {
                    size * (upper - lower)
                } else {
                    f64::INFINITY
                };
                let cost = (direction * self.reduced[variable as usize]).max(0.0);
                let candidate = Candidate { variable, size, cost, most: cost + self.tolerances.dual, relief };
                if candidate.most < step * size {
                    step = candidate.harris_ratio();
                }
                self.candidates.push(candidate);
            }
        }
        step
    }
}

impl Candidate {
    fn harris_ratio(&self) -> f64 {
        self.most / self.size
    }
}

/// Moves to the front the candidates whose reduced costs `step` uses up. Returns their number, and the step for the rest.
fn take_within(candidates: &mut [Candidate], step: f64) -> (usize, f64) {
    let (mut taken, mut next) = (0, f64::INFINITY);
    for at in 0..candidates.len() {
        let candidate = candidates[at];
        if candidate.cost <= step * candidate.size * (1.0 + 1e-12) {
            candidates.swap(taken, at);
            taken += 1;
        } else if candidate.most < next * candidate.size {
            next = candidate.harris_ratio();
        }
    }
    (taken, next)
}
