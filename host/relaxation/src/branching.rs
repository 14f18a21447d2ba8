//! Which fractional column to branch on: pseudo-costs, which strong branching starts off (Achterberg, Koch and Martin, 2005).

use tenon_lp::{Limits, Status};
use tenon_plugin::prelude::*;

use crate::program::Program;

/// The observations in each direction from which a column's pseudo-costs are trusted.
const RELIABLE: u32 = 2;

/// Strong branching ends after so many columns that are no better, and takes at most so many pivots for a branch.
const LOOKAHEAD: usize = 5;
const PIVOTS: u64 = 30;

/// The work that strong branching may take beyond its third of all.
const ALLOWANCE: u64 = 2_000_000;

/// A choice between two bounds of a column, each of which cuts off the relaxation's point.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    /// The column is above its value. The opposite puts it below.
    pub up: Atom,
    /// How far its value is above the whole number below it.
    pub fraction: f64,
    /// By how much the objective is expected to rise if it goes down, and if it goes up.
    pub rises: [f64; 2],
}

/// The mean rise of the objective for a whole step in one direction.
#[derive(Clone, Copy, Default)]
struct Mean {
    total: f64,
    count: u32,
}

impl Mean {
    fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.total / f64::from(self.count))
    }
}

#[derive(Default)]
pub struct PseudoCosts {
    means: Vec<[Mean; 2]>,
    overall: [Mean; 2],
    /// The last choice: the column, its value, and the objective before it.
    pending: Option<(usize, f64, f64)>,
    strong_work: u64,
}

fn steps(value: f64) -> [f64; 2] {
    [value - value.floor(), value.ceil() - value]
}

fn score([down, up]: [f64; 2]) -> f64 {
    down.max(1e-6) * up.max(1e-6)
}

impl PseudoCosts {
    fn note(&mut self, column: usize, way: usize, value: f64, rise: f64) {
        for mean in [&mut self.means[column][way], &mut self.overall[way]].into_iter().filter(|_| rise.is_finite()) {
            *mean = Mean {
                total: mean.total + rise.max(0.0) / steps(value)[way].max(0.01),
                count: mean.count.saturating_add(1),
            };
        }
    }

    fn rises(&self, column: usize, value: f64) -> [f64; 2] {
        [0, 1]
            .map(|way| steps(value)[way] * self.means[column][way].value().or(self.overall[way].value()).unwrap_or(1.0))
    }
}

impl Program {
    /// Learns from the solve that follows a branch.
    pub fn observe(&mut self, cutoff: f64) {
        let Some((column, value, before)) = self.costs.pending.take() else { return };
        let [lower, upper] = self.bounds[column].map(|bound| bound as f64);
        let after =
            if matches!(self.status, Some(Status::Infeasible | Status::CutOff)) { cutoff } else { self.minimum };
        if upper < value || lower > value {
            self.costs.note(column, usize::from(lower > value), value, after - before);
        }
    }

    /// The branch on one column.
    pub fn branch_on(&mut self, column: usize) -> Branch {
        let value = self.values[column];
        self.costs.means.resize(self.columns.len(), Default::default());
        self.costs.pending = Some((column, value, self.minimum));
        let [lower, upper] = self.bounds[column];
        let up = self.columns[column].bound(false, (value.ceil() as i64).clamp(lower + 1, upper));
        Branch { up, fraction: steps(value)[0], rises: self.costs.rises(column, value) }
    }

    /// The fractional columns, or only the binary ones if there are any.
    pub fn candidates(&self) -> Vec<usize> {
        let mut columns: Vec<_> = self.fractional().collect();
        if columns.iter().any(|&column| self.is_binary(column)) {
            columns.retain(|&column| self.is_binary(column));
        }
        columns
    }

    /// The branch that is expected to raise the objective most in both directions. The last solve was optimal.
    pub fn best_branch(&mut self, cutoff: f64) -> Option<Branch> {
        self.costs.means.resize(self.columns.len(), Default::default());
        let rated = self.candidates().into_iter().map(|column| (self.costs.rises(column, self.values[column]), column));
        let mut rated: Vec<_> = rated.collect();
        rated.sort_by(|a, b| score(b.0).total_cmp(&score(a.0)));
        self.work += 60 * rated.len() as u64 + self.lp.height() as u64;
        let (mut best, mut basis, mut idle) = (None::<([f64; 2], usize)>, None, 0);
        let (before, is_wanted) = (self.total_work(), rated.len() > 1 && self.objective.is_some());
        for &(mut rises, column) in &rated {
            let spent = self.costs.strong_work + self.total_work() - before;
            if is_wanted
                && 3 * spent < self.total_work() + ALLOWANCE
                && self.costs.means[column].iter().any(|mean| mean.count < RELIABLE)
            {
                let basis = basis.get_or_insert_with(|| self.lp.basis());
                rises = [0, 1].map(|way| {
                    self.lp.set_basis(basis);
                    self.try_branch(column, way, cutoff)
                });
            }
            idle += 1;
            if best.is_none_or(|best| score(rises) > score(best.0)) {
                (best, idle) = (Some((rises, column)), 0);
            }
            if idle >= LOOKAHEAD || rises.contains(&f64::INFINITY) {
                break;
            }
        }
        if let Some(basis) = basis {
            self.lp.set_basis(&basis);
            self.status = None;
            self.costs.strong_work += self.total_work() - before;
        }
        best.map(|(rises, column)| Branch { rises, ..self.branch_on(column) })
    }

    /// How much a few pivots raise the objective after one branch. It is infinite if that seems to fail.
    fn try_branch(&mut self, column: usize, way: usize, cutoff: f64) -> f64 {
        let ([lower, upper], value) = (self.bounds[column].map(|bound| bound as f64), self.values[column]);
        let (low, high) = if way == 0 { (lower, value.floor()) } else { (value.ceil(), upper) };
        self.lp.set_bounds(column, low, high);
        let status =
            self.lp.solve(&Limits { pivots: PIVOTS, cutoff, stop: &|| self.control.is_stopped(), ..Limits::NONE });
        let fails = matches!(status, Status::Infeasible | Status::CutOff);
        let rise = if fails { cutoff } else { self.lp.objective() } - self.minimum;
        self.lp.set_bounds(column, lower, upper);
        self.costs.note(column, way, value, rise);
        if fails { f64::INFINITY } else { rise }
    }
}
