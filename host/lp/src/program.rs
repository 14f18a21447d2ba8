//! The program and its basis, and the changes that can be made between solves.
//!
//! The variables are the columns, and then for each row a *logical* one that is minus its activity. All that is stored
//! here is scaled.

use crate::factors::Factors;
use crate::markowitz::Elimination;
use crate::ratio::Candidate;
use crate::{Entry, NONE, Tolerances};

/// A column's bounds, which may be infinite, and its coefficient in what is minimised.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the type's comment names its fields")]
pub struct Column {
    pub lower: f64,
    pub upper: f64,
    pub cost: f64,
}

/// Where a variable is. A nonbasic one's number is the direction in which it can move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i8)]
pub(crate) enum Seat {
    Upper = -1,
    /// Basic, or with equal bounds.
    Still = 0,
    Lower = 1,
    /// Between its bounds, with no reduced cost.
    Free = 2,
}

/// Which variables are basic, to return to while the rows stay the same.
#[derive(Clone, Debug, Default)]
pub struct Basis {
    basic: Vec<u32>,
    weights: Vec<f64>,
}

/// A linear program, with the state of the method.
#[derive(Default)]
pub struct Simplex {
    pub(crate) rows: Vec<Vec<Entry>>,
    pub(crate) columns: Vec<Vec<Entry>>,
    /// For each variable, what a stored value of 1 stands for. Each is a power of two.
    pub(crate) units: Vec<f64>,
    pub(crate) cost_unit: f64,
    pub(crate) is_scaled: bool,
    pub(crate) scales_rows: bool,
    pub(crate) tolerances: Tolerances,
    pub(crate) bounds: Vec<[f64; 2]>,
    /// The columns' costs as given and as perturbed, and all variables' costs as the method has shifted them.
    pub(crate) true_costs: Vec<f64>,
    pub(crate) perturbed: Vec<f64>,
    pub(crate) costs: Vec<f64>,

    pub(crate) values: Vec<f64>,
    pub(crate) reduced: Vec<f64>,
    pub(crate) seats: Vec<Seat>,
    /// For each variable, its position in the basis, or [`NONE`].
    pub(crate) positions: Vec<u32>,
    /// For each position, its variable, its squared distance from its bounds, and its squared row norm in `B⁻¹`.
    pub(crate) basic: Vec<u32>,
    pub(crate) misses: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    /// The shifted costs times the values.
    pub(crate) dual_objective: f64,
    /// How far out a nonbasic variable sits if its bound is further, and those that may sit there.
    pub(crate) reach: f64,
    pub(crate) parked: Vec<u32>,
    /// The variables whose bounds have changed since the last solve. If they outnumber all variables, others may have too.
    pub(crate) moved: Vec<u32>,

    pub(crate) factors: Factors,
    pub(crate) elimination: Elimination,
    /// Whether the factors and all that is computed with them are outdated.
    pub(crate) is_stale: bool,
    /// The work of the last factorisation.
    pub(crate) refresh_work: usize,

    /// A row of `B⁻¹`, dense and as a list; the same row of the tableau; and dense columns.
    pub(crate) inverse_row: Vec<f64>,
    pub(crate) inverse_entries: Vec<Entry>,
    pub(crate) pivot_row: Vec<Entry>,
    pub(crate) sums: Vec<f64>,
    pub(crate) column: Vec<f64>,
    pub(crate) shifts: Vec<f64>,
    pub(crate) candidates: Vec<Candidate>,
    pub(crate) multipliers: Vec<(usize, f64)>,
    /// Which way the row that showed infeasibility points.
    pub(crate) ray_sign: f64,

    pub(crate) work: u64,
    pub(crate) pivots: u64,
}

impl Simplex {
    /// A program with no rows. The rows that it has at its first solve decide how the columns are scaled.
    pub fn new(columns: impl IntoIterator<Item = Column>) -> Self {
        let mut this = Self { cost_unit: 1.0, is_stale: true, reach: crate::vertex::FIRST_REACH, ..Self::default() };
        for Column { lower, upper, cost } in columns {
            this.push_variable([lower, upper], 1.0, NONE);
            this.true_costs.push(cost);
            this.columns.push(Vec::new());
        }
        this.sums.resize(this.width(), 0.0);
        Self { tolerances: Tolerances { primal: 1e-7, dual: 1e-9 }, ..this }
    }

    /// A program whose typical values and largest cost are 1. Its tolerances are tighter, and its costs are not perturbed.
    pub fn prescaled(columns: impl IntoIterator<Item = Column>) -> Self {
        let (this, tolerances) = (Self::new(columns), Tolerances { primal: 1e-9, dual: 1e-12 });
        Self { is_scaled: true, perturbed: this.true_costs.clone(), tolerances, ..this }
    }

    fn push_variable(&mut self, bounds: [f64; 2], unit: f64, position: u32) {
        self.bounds.push(bounds.map(|bound| bound / unit));
        self.units.push(unit);
        self.positions.push(position);
        self.seats.push(Seat::Still);
        self.values.push(0.0);
    }

    /// The number of columns.
    #[inline]
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The number of rows.
    #[inline]
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// Adds `lower <= Σ coefficient * column <= upper` as the last row. No column may occur twice.
    pub fn add_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        let terms = terms.into_iter().filter(|term| term.1 != 0.0);
        let mut row: Vec<_> = terms.map(|(column, value)| (column as u32, value * self.units[column])).collect();
        let (unit, number) =
            (if self.scales_rows { crate::scaling::row_unit(&row) } else { 1.0 }, self.height() as u32);
        for (column, value) in &mut row {
            *value /= unit;
            self.columns[*column as usize].push((number, *value));
        }
        self.work += 8 * row.len() as u64;
        self.basic.push(self.bounds.len() as u32);
        self.weights.push(1.0);
        self.push_variable([-upper, -lower], unit, number);
        self.rows.push(row);
        self.is_stale = true;
    }

    /// Removes the rows that `keep` refuses, and numbers the rest in order. Removing one that
    /// [is binding](Self::is_binding) costs pivots.
    pub fn retain_rows(&mut self, keep: impl FnMut(usize) -> bool) {
        let width = self.width();
        let kept: Vec<_> = std::iter::repeat_n(true, width).chain((0..self.height()).map(keep)).collect();
        if !kept.contains(&false) {
            return;
        }
        fn retain<T>(items: &mut Vec<T>, kept: &[bool]) {
            let mut flags = kept.iter();
            items.retain(|_| flags.next() == Some(&true));
        }
        let numbers = kept.iter().scan(0, |next, &is_kept| Some(std::mem::replace(next, *next + u32::from(is_kept))));
        let numbers: Vec<_> = numbers.collect();
        let stays: Vec<_> = self.basic.iter().map(|&variable| kept[variable as usize]).collect();
        retain(&mut self.basic, &stays);
        retain(&mut self.weights, &stays);
        self.basic.iter_mut().for_each(|variable| *variable = numbers[*variable as usize]);
        retain(&mut self.rows, &kept[width..]);
        retain(&mut self.bounds, &kept);
        retain(&mut self.units, &kept);
        retain(&mut self.seats, &kept);
        retain(&mut self.values, &kept);
        self.index_columns();
        self.index_basis();
    }

    /// Takes the columns that `is_gone` names out of all rows, as constants at their lower bounds.
    pub fn drop_columns(&mut self, is_gone: impl Fn(usize) -> bool) {
        let width = self.width();
        for (number, row) in self.rows.iter_mut().enumerate() {
            let gone = row.extract_if(.., |entry| is_gone(entry.0 as usize));
            let constant: f64 = gone.map(|(column, value)| value * self.bounds[column as usize][0]).sum();
            self.bounds[width + number].iter_mut().for_each(|bound| *bound += constant);
        }
        self.index_columns();
        self.is_stale = true;
    }

    pub(crate) fn index_columns(&mut self) {
        self.columns.iter_mut().for_each(Vec::clear);
        for (number, row) in (0..).zip(&self.rows) {
            row.iter().for_each(|&(column, value)| self.columns[column as usize].push((number, value)));
            self.work += 4 * row.len() as u64;
        }
    }

    pub(crate) fn index_basis(&mut self) {
        self.positions.clear();
        self.positions.resize(self.bounds.len(), NONE);
        (0..).zip(&self.basic).for_each(|(position, &variable)| self.positions[variable as usize] = position);
        self.is_stale = true;
    }

    /// Changes a column's bounds. `lower` is at most `upper`.
    #[inline]
    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        self.bounds[column] = [lower, upper].map(|bound| bound / self.units[column]);
        if !self.is_stale && self.moved.len() <= self.bounds.len() {
            self.moved.push(column as u32);
        }
    }

    /// The current basis.
    pub fn basis(&self) -> Basis {
        Basis { basic: self.basic.clone(), weights: self.weights.clone() }
    }

    /// Returns to a basis of the same rows.
    pub fn set_basis(&mut self, basis: &Basis) {
        if self.basic != basis.basic {
            self.basic.clone_from(&basis.basic);
            self.weights.clone_from(&basis.weights);
            self.index_basis();
        }
    }

    /// Starts the next solve from as much of a basis as is independent. It has a flag for each column and then each row.
    pub fn suggest_basis(&mut self, is_basic: &[bool]) {
        self.basic = (0..self.bounds.len() as u32).filter(|&variable| is_basic[variable as usize]).collect();
        self.weights = vec![1.0; self.basic.len()];
        self.index_basis();
    }

    /// About the number of entries that have been visited: a measure of time that is the same in every run.
    #[inline]
    pub fn work(&self) -> u64 {
        self.work + self.factors.work as u64
    }

    /// The number of pivots in all solves.
    #[inline]
    pub fn pivots(&self) -> u64 {
        self.pivots
    }
}
