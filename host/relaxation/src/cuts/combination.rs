//! Rows added up with whole weights, and the way from such a sum to a knapsack and back.

use super::Cuts;
use super::knapsack::{Knapsack, Origin, Term};
use crate::column::{Linear, View};
use crate::program::Program;

/// The largest magnitude of a combination. Rounding it multiplies that by less than 2^32.
pub const MAX_MAGNITUDE: f64 = (1u128 << 90) as f64;

/// The largest factor of a cut, and the ratio to it below which a factor is relaxed away.
const MAX_FACTOR: i128 = 1 << 26;
const MAX_RATIO: i128 = 1 << 20;

/// The equation `Σ factors * columns == Σ weight * the activity of a row`.
pub struct Combination<'a> {
    pub program: &'a Program,
    factors: Vec<i128>,
    is_listed: Vec<bool>,
    support: Vec<u32>,
    /// Positions in the pool, with their weights.
    pub rows: Vec<(u32, i128)>,
    /// The activity of each row in the pool, once it has been needed.
    activities: Vec<f64>,
    magnitude: f64,
}

impl<'a> Combination<'a> {
    pub fn new(program: &'a Program) -> Self {
        let (width, activities) = (program.columns.len(), vec![f64::NAN; program.pool.rows.len()]);
        let (factors, is_listed) = (vec![0; width], vec![false; width]);
        Self { program, factors, is_listed, support: Vec::new(), rows: Vec::new(), activities, magnitude: 0.0 }
    }

    pub fn clear(&mut self) {
        for column in self.support.drain(..) {
            (self.factors[column as usize], self.is_listed[column as usize]) = (0, false);
        }
        self.rows.clear();
        self.magnitude = 0.0;
    }

    /// The columns with their factors.
    pub fn terms(&self) -> impl Iterator<Item = (u32, i128)> {
        self.support.iter().map(|&column| (column, self.factors[column as usize])).filter(|term| term.1 != 0)
    }

    pub fn factor(&self, column: u32) -> i128 {
        self.factors[column as usize]
    }

    /// Adds a row, unless the numbers would get too large.
    pub fn add(&mut self, position: u32, weight: i128) -> Option<()> {
        let row = &self.program.pool.rows[position as usize];
        self.magnitude =
            Some(self.magnitude + row.magnitude * weight.abs() as f64).filter(|&sum| sum < MAX_MAGNITUDE)?;
        self.rows.push((position, weight));
        self.add_terms(&row.terms, weight);
        Some(())
    }

    fn add_terms(&mut self, terms: &[(u32, i64)], weight: i128) {
        for &(column, factor) in terms {
            self.factors[column as usize] += weight * i128::from(factor);
            if !std::mem::replace(&mut self.is_listed[column as usize], true) {
                self.support.push(column);
            }
        }
    }

    /// Takes back the rows after the first `count`.
    pub fn truncate(&mut self, count: usize) {
        for (position, weight) in self.rows.split_off(count) {
            self.add_terms(&self.program.pool.rows[position as usize].terms, -weight);
        }
    }

    pub fn multiply(&mut self, factor: i128) -> Option<()> {
        self.magnitude = Some(self.magnitude * factor.abs() as f64).filter(|&product| product < MAX_MAGNITUDE)?;
        self.support.iter().for_each(|&column| self.factors[column as usize] *= factor);
        self.rows.iter_mut().for_each(|row| row.1 *= factor);
        Some(())
    }

    /// The side of a row that the point is nearer to, and its distance from that.
    pub fn slack(&mut self, position: u32) -> (usize, f64) {
        let (row, activity) = (&self.program.pool.rows[position as usize], &mut self.activities[position as usize]);
        if activity.is_nan() {
            *activity = row.activity(&self.program.values);
        }
        let [lower, upper] = row.float_bounds();
        if *activity - lower < upper - *activity { (0, *activity - lower) } else { (1, upper - *activity) }
    }

    /// The equation times `sign` as an inequality, over each column's distance from its nearer bound and each row's slack.
    pub fn knapsack(&mut self, sign: i128) -> Knapsack {
        let (program, mut knapsack) = (self.program, Knapsack::default());
        for (column, factor) in self.terms() {
            let ([lower, upper], value) = (program.root[column as usize], program.values[column as usize]);
            let origin = Origin::Column { column, is_upper: false };
            knapsack.limit -= sign * factor * i128::from(lower);
            if lower < upper {
                let term = Term {
                    factor: sign * factor,
                    value: value - lower as f64,
                    range: Some(upper - lower),
                    norm: 1.0,
                    origin,
                };
                knapsack.terms.push(term);
                if value - lower as f64 > upper as f64 - value {
                    knapsack.complement(knapsack.terms.len() - 1);
                }
            }
        }
        for at in 0..self.rows.len() {
            let (position, weight) = (self.rows[at].0, sign * self.rows[at].1);
            let (row, (side, value)) = (&program.pool.rows[position as usize], self.slack(position));
            let side = if row.bound(side).is_some() { side } else { 1 - side };
            knapsack.limit += weight * i128::from(row.bounds[side]);
            if !row.is_equation() {
                let (factor, origin) = (if side == 0 { -weight } else { weight }, Origin::Slack { position, side });
                knapsack.terms.push(Term { factor, value, range: None, norm: row.norm, origin });
            }
        }
        knapsack
    }

    /// Offers a cut over the terms of a knapsack, with the columns and rows put back.
    pub fn offer(&self, cut: &Knapsack, cuts: &mut Cuts, longest: usize) -> bool {
        let (program, mut sum) = (self.program, Linear::of([(-cut.limit, View::ONE)]));
        for &Term { factor, origin, .. } in cut.terms.iter().filter(|term| term.factor != 0) {
            match origin {
                Origin::Column { column, is_upper } => {
                    let [lower, upper] = program.root[column as usize];
                    sum.add(
                        factor,
                        if is_upper {
                            View::of(column).from(upper)
                        } else {
                            View { offset: -lower, ..View::of(column) }
                        },
                    );
                }
                Origin::Slack { position, side } => {
                    let (row, weight) =
                        (&program.pool.rows[position as usize], if side == 0 { factor } else { -factor });
                    row.terms
                        .iter()
                        .for_each(|&(column, own)| sum.add(weight.saturating_mul(own.into()), View::of(column)));
                    sum.add_product(-weight, row.bounds[side].into());
                }
            }
        }
        cuts.work += 30 * sum.terms.len();
        sum.merge();
        let sum = if sum.terms.iter().any(|term| term.1.abs() > MAX_RATIO) { self.coarsened(&sum) } else { sum };
        sum.terms.len() <= longest && cuts.offer(sum)
    }

    /// A slightly weaker `sum <= 0` with small factors that do not differ too much. Each is rounded down on the column's
    /// distance from a bound, which is never negative.
    fn coarsened(&self, sum: &Linear) -> Linear {
        let largest = sum.terms.iter().map(|term| term.1.abs()).max().unwrap_or(1);
        let (divisor, mut coarse) = (1 + largest / MAX_FACTOR, Linear::default());
        let mut rest = Linear::of([(sum.constant, View::ONE)]);
        for &(column, factor) in &sum.terms {
            let ([lower, upper], value) = (self.program.root[column as usize], self.program.values[column as usize]);
            let is_tiny = factor.abs() < largest / MAX_RATIO;
            let is_upper = if is_tiny { factor < 0 } else { value - lower as f64 > upper as f64 - value };
            rest.add_product(factor, if is_upper { upper } else { lower }.into());
            match (is_tiny, is_upper) {
                (true, _) => {}
                (_, true) => coarse.add((-factor).div_euclid(divisor), View::of(column).from(upper)),
                (_, false) => coarse.add(factor.div_euclid(divisor), View { offset: -lower, ..View::of(column) }),
            }
        }
        coarse.is_spoilt |= rest.is_spoilt;
        coarse.plus(-(-rest.constant).div_euclid(divisor), View::ONE)
    }
}
