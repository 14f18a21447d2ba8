//! Geometric scaling by powers of two, which changes no digit, and the perturbation of the costs against degeneracy.

use crate::{Entry, Simplex};

const PASSES: usize = 3;

/// The most by which a column is scaled. Its tolerance is scaled with it.
const MOST: f64 = 1024.0;

/// The size of a perturbation, beside a typical cost.
const PERTURBATION: f64 = 2e-7;

fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { size.log2().round().exp2() } else { 1.0 }
}

/// The geometric mean of the largest and the smallest magnitude. One that is negligible does not count in full.
fn middle(sizes: impl Iterator<Item = f64>) -> f64 {
    let (least, most) = sizes.map(f64::abs).fold((f64::MAX, 0.0), |(least, most), x| (x.min(least), x.max(most)));
    if most == 0.0 { 1.0 } else { least.max(most * 1e-6).sqrt() * most.sqrt() }
}

/// What a row is divided by.
pub fn row_unit(row: &[Entry]) -> f64 {
    power_of_two(middle(row.iter().map(|entry| entry.1)))
}

impl Simplex {
    /// Scales a program that has not been scaled yet.
    pub(crate) fn scale(&mut self) {
        let width = self.width();
        let (column_units, row_units) = self.units.split_at_mut(width);
        for _ in 0..PASSES {
            for (unit, row) in row_units.iter_mut().zip(&self.rows) {
                *unit = middle(row.iter().map(|&(column, value)| value * column_units[column as usize]));
            }
            for (unit, column) in column_units.iter_mut().zip(&self.columns) {
                let size = middle(column.iter().map(|&(row, value)| value / row_units[row as usize]));
                *unit = power_of_two(size.recip()).clamp(MOST.recip(), MOST);
            }
        }
        for (unit, row) in row_units.iter_mut().zip(&mut self.rows) {
            row.iter_mut().for_each(|(column, value)| *value *= column_units[*column as usize]);
            *unit = row_unit(row);
            row.iter_mut().for_each(|entry| entry.1 /= *unit);
            self.work += 30 * row.len() as u64;
        }
        self.bounds.iter_mut().zip(&self.units).for_each(|(bounds, unit)| *bounds = bounds.map(|bound| bound / unit));
        self.true_costs.iter_mut().zip(&self.units).for_each(|(cost, unit)| *cost *= unit);
        let logarithms: Vec<_> = self.true_costs.iter().filter(|&&cost| cost != 0.0).map(|c| c.abs().log2()).collect();
        self.cost_unit = (logarithms.iter().sum::<f64>() / logarithms.len().max(1) as f64).round().exp2();
        self.true_costs.iter_mut().for_each(|cost| *cost /= self.cost_unit);
        self.index_columns();
        self.perturb();
        (self.is_scaled, self.scales_rows) = (true, true);
    }

    /// Each cost moves towards the bound that its column starts at.
    fn perturb(&mut self) {
        let mut rng = fastrand::Rng::with_seed(1);
        let perturbed = self.true_costs.iter().zip(&self.bounds).map(|(&cost, &[lower, upper])| {
            let sign = match [lower, upper].map(|bound| bound.abs() < self.reach) {
                [false, false] => 0.0,
                [true, true] if cost != 0.0 => cost.signum(),
                [true, _] => 1.0,
                [false, true] => -1.0,
            };
            cost + sign * PERTURBATION * (1.0 + cost.abs()).min(100.0) * (1.0 + rng.f64())
        });
        self.perturbed = perturbed.collect();
    }
}
