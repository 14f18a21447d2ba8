//! What can be read after a solve, in the units of the caller.
//!
//! Multipliers are lists of rows with their weights. A positive weight takes its row's lower bound, and a negative one its
//! upper bound.

use crate::{NONE, Simplex, TINY};

impl Simplex {
    /// The value of a column.
    #[inline]
    pub fn value(&self, column: usize) -> f64 {
        self.values[column] * self.units[column]
    }

    /// The value of a row's sum.
    #[inline]
    pub fn activity(&self, row: usize) -> f64 {
        -self.value(self.width() + row)
    }

    /// The cost of the values. Unless they are optimal, it estimates the minimum from below.
    pub fn objective(&self) -> f64 {
        let mut sums = [0.0; 4];
        for (costs, values) in self.true_costs.chunks(4).zip(self.values.chunks(4)) {
            sums.iter_mut().zip(costs.iter().zip(values)).for_each(|(sum, (cost, value))| *sum += cost * value);
        }
        sums.iter().sum::<f64>() * self.cost_unit
    }

    /// About how much the cost rises as a nonbasic column does.
    #[inline]
    pub fn reduced_cost(&self, column: usize) -> f64 {
        self.reduced[column] * self.cost_unit / self.units[column]
    }

    /// The basic columns. All others are at a bound, unless they have none.
    pub fn basic_columns(&self) -> impl Iterator<Item = usize> {
        self.basic.iter().map(|&variable| variable as usize).filter(|&variable| variable < self.width())
    }

    /// Whether the basis holds a row at one of its bounds.
    #[inline]
    pub fn is_binding(&self, row: usize) -> bool {
        self.positions[self.width() + row] == NONE
    }

    /// The multipliers whose sum of rows, with the columns' bounds, bounds the cost. No row has changed since the solve.
    pub fn duals(&mut self) -> &[(usize, f64)] {
        assert!(!self.is_stale, "duals are read after a solve");
        let cost = |variable: u32| self.true_costs.get(variable as usize).copied().unwrap_or(0.0);
        self.column.iter_mut().zip(&self.basic).for_each(|(dual, &variable)| *dual = cost(variable));
        self.factors.solve_transposed(&mut self.column);
        self.unscale(self.cost_unit)
    }

    /// After [`Status::Infeasible`](crate::Status), the multipliers whose sum of rows no columns within their bounds satisfy.
    pub fn ray(&mut self) -> &[(usize, f64)] {
        self.column.clone_from(&self.inverse_row);
        self.unscale(self.ray_sign)
    }

    /// The multipliers whose sum of rows has the coefficient 1 for a basic column, and 0 for all other basic ones. No row has
    /// changed since the solve.
    pub fn tableau_row(&mut self, column: usize) -> &[(usize, f64)] {
        assert!(!self.is_stale, "the tableau is read after a solve");
        self.factors.solve_leaving(self.positions[column] as usize, &mut self.column);
        self.unscale(self.units[column])
    }

    fn unscale(&mut self, factor: f64) -> &[(usize, f64)] {
        let weights = self.column.iter().zip(&self.units[self.columns.len()..]).enumerate();
        let weights = weights.filter(|(_, (weight, _))| weight.abs() > 10.0 * TINY && weight.is_finite());
        self.multipliers.clear();
        self.multipliers.extend(weights.map(|(row, (weight, unit))| (row, factor * weight / unit)));
        self.work += 2 * self.column.len() as u64;
        &self.multipliers
    }
}
