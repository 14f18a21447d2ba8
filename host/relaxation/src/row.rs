//! Rows in exact integers, and how a sum becomes one: fixed columns go, coefficients are tightened and common divisors leave.

use tenon_math::gcd;

use crate::column::Linear;

/// The largest coefficient. A double holds it exactly.
const MAX_FACTOR: u128 = 1 << 53;

/// The bounds that stand for none.
pub const UNBOUNDED: [i64; 2] = [i64::MIN, i64::MAX];

/// Where a row comes from, which decides when it is in the simplex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// From the start.
    Core,
    /// Once it is violated.
    Lazy,
    /// The same, and it is forgotten if it stays of no use.
    Cut,
}

/// Bounds on a sum of columns, which every solution keeps.
#[derive(Clone, Debug)]
pub struct Row {
    /// In the order of their columns.
    pub terms: Vec<(u32, i64)>,
    pub bounds: [i64; 2],
    /// At least the magnitude of its bounds, plus that of each term at any value of its column.
    pub magnitude: f64,
    /// The Euclidean norm of the factors.
    pub norm: f64,
    pub role: Role,
    pub is_active: bool,
    /// The number of the last solve in which it was binding.
    pub last_use: u64,
}

impl Row {
    /// `sum <= 0`, or `sum == 0`, for columns within `bounds`. `None` if it always holds or its numbers are too large.
    pub fn new(mut sum: Linear, is_equal: bool, role: Role, bounds: &[[i64; 2]]) -> Option<Self> {
        sum.merge();
        for (column, factor) in std::mem::take(&mut sum.terms) {
            match bounds[column as usize] {
                [lower, upper] if lower == upper => sum.add_product(factor, lower.into()),
                _ => sum.terms.push((column, factor)),
            }
        }
        if !is_equal {
            tighten(&mut sum, bounds)?;
        }
        let divisor = sum.terms.iter().fold(0, |divisor, term| gcd(divisor, term.1)).max(1);
        let upper = (-sum.constant).div_euclid(divisor);
        let is_exact = is_equal && sum.constant % divisor == 0;
        let is_small = sum.terms.iter().all(|term| term.1.unsigned_abs() <= MAX_FACTOR * divisor.min(1 << 70) as u128);
        if sum.is_spoilt || !is_small || upper.unsigned_abs() >= 1 << 62 || sum.terms.is_empty() {
            return None;
        }
        let divided = |factor: i128| if divisor == 1 { factor } else { factor / divisor } as i64;
        let terms: Vec<_> = sum.terms.iter().map(|&(column, factor)| (column, divided(factor))).collect();
        let own = [if is_exact { upper as i64 } else { UNBOUNDED[0] }, upper as i64];
        let mut row = Self { terms, bounds: own, magnitude: 0.0, norm: 0.0, role, is_active: false, last_use: 0 };
        if row.terms[0].1 < 0 {
            row.terms.iter_mut().for_each(|term| term.1 = -term.1);
            row.bounds = [-own[1], if is_exact { -own[0] } else { UNBOUNDED[1] }];
        }
        row.measure(bounds);
        Some(row)
    }

    /// Computes its magnitude and norm.
    pub fn measure(&mut self, bounds: &[[i64; 2]]) {
        let own = (0..2).filter_map(|side| self.bound(side)).map(|bound| bound.abs() as f64).sum::<f64>();
        self.magnitude = own + magnitude(self.terms.iter().copied(), bounds);
        self.norm = self.terms.iter().map(|term| (term.1 as f64).powi(2)).sum::<f64>().sqrt();
    }

    /// The lower bound for side 0, and the upper for side 1.
    #[inline]
    pub fn bound(&self, side: usize) -> Option<i64> {
        Some(self.bounds[side]).filter(|&bound| bound != UNBOUNDED[side])
    }

    pub fn is_equation(&self) -> bool {
        self.bounds[0] == self.bounds[1]
    }

    pub fn float_bounds(&self) -> [f64; 2] {
        [self.bound(0).map_or(f64::NEG_INFINITY, |b| b as f64), self.bound(1).map_or(f64::INFINITY, |b| b as f64)]
    }

    #[inline]
    pub fn activity(&self, values: &[f64]) -> f64 {
        self.terms.iter().map(|&(column, factor)| factor as f64 * values[column as usize]).sum()
    }

    /// The distance by which it cuts off a point, which is negative if it does not.
    #[inline]
    pub fn efficacy(&self, values: &[f64]) -> f64 {
        let (activity, [lower, upper]) = (self.activity(values), self.float_bounds());
        ((lower - activity).max(activity - upper) - 1e-11 * activity.abs()) / self.norm
    }

    /// Turns the fixed columns into constants. Returns whether it can still be violated.
    pub fn drop_fixed(&mut self, bounds: &[[i64; 2]]) -> bool {
        let fixed = self.terms.extract_if(.., |term| bounds[term.0 as usize][0] == bounds[term.0 as usize][1]);
        let fixed =
            Linear { terms: fixed.map(|(column, factor)| (column, factor.into())).collect(), ..Linear::default() };
        let mut open =
            Linear { terms: self.terms.iter().map(|term| (term.0, term.1.into())).collect(), ..Linear::default() };
        let Some(constant) = fixed.highest(bounds).filter(|constant| constant.unsigned_abs() < 1 << 61) else {
            return false;
        };
        let highest = open.highest(bounds).unwrap_or(i128::MAX);
        open = open.negated();
        let lowest = open.highest(bounds).map_or(i128::MIN, i128::saturating_neg);
        let shifted = [0, 1].map(|side| self.bound(side).map(|bound| i128::from(bound) - constant));
        self.bounds = [0, 1].map(|side| shifted[side].map_or(UNBOUNDED[side], |bound| bound as i64));
        self.measure(bounds);
        let can_fail =
            shifted[0].is_some_and(|bound| lowest < bound) || shifted[1].is_some_and(|bound| highest > bound);
        can_fail && !self.terms.is_empty() && shifted.iter().flatten().all(|bound| bound.unsigned_abs() < 1 << 62)
    }
}

/// At least the magnitude of the sum of the terms, and of their factors, for columns within `bounds`.
pub fn magnitude(terms: impl Iterator<Item = (u32, i64)>, bounds: &[[i64; 2]]) -> f64 {
    let size = |[lower, upper]: [i64; 2]| lower.abs().max(upper.abs()).max(1) as f64;
    terms.map(|(column, factor)| factor.abs() as f64 * size(bounds[column as usize])).sum()
}

/// Lowers each factor of `sum <= 0` that is larger than the most by which the sum can be positive. The whole points are
/// the same. `None` if it always holds.
fn tighten(sum: &mut Linear, bounds: &[[i64; 2]]) -> Option<()> {
    let excess = sum.highest(bounds).filter(|&excess| excess > 0)?;
    for at in 0..sum.terms.len() {
        let (column, factor) = sum.terms[at];
        if factor.abs() > excess {
            sum.terms[at].1 = factor.signum() * excess;
            sum.add_product(factor - sum.terms[at].1, bounds[column as usize][usize::from(factor > 0)].into());
        }
    }
    Some(())
}
