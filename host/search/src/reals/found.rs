//! The solutions of an enumeration, which keeps those apart that differ by more than the precision.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_model::{Model, Shape, Solution, VarId, cell};
use tenon_plugin::RealRange as Range;

use super::splitting::spread;

pub struct Found {
    /// The model without its expressions, and without real variables among those that it declares.
    discrete: Model,
    /// The declared real variables, each with its column.
    reals: Vec<(usize, VarId)>,
    precision: f64,
    /// For each assignment of the other variables, the points by their [`projection`].
    points: FxHashMap<Vec<i64>, BTreeMap<i64, Vec<Vec<f64>>>>,
}

/// A weighted mean in which points seldom coincide, and on a scale where the precision is the same everywhere.
fn projection(point: impl Iterator<Item = f64>) -> f64 {
    point.zip(2..).map(|(value, at)| value.asinh() / (f64::from(at) * f64::from(at - 1)).powf(1.1)).sum()
}

impl Found {
    pub fn new(model: &Model) -> Self {
        let real = |shape| if let Shape::Real(var) = shape { Some(var) } else { None };
        let declared: FxHashSet<_> = model.declared.iter().filter_map(|declared| real(declared.shape)).collect();
        let others = model.declared.iter().filter(|declared| real(declared.shape).is_none()).cloned().collect();
        Self {
            discrete: Model { declared: others, sets: model.sets.clone(), ..Model::default() },
            reals: model
                .reals
                .iter()
                .map(|real| real.var)
                .enumerate()
                .filter(|real| declared.contains(&real.1))
                .collect(),
            precision: model.settings.precision,
            points: FxHashMap::default(),
        }
    }

    /// The column of the widest declared variable, if that is wider than the precision.
    pub fn too_wide(&self, ranges: &[Range]) -> Option<usize> {
        let wide = self.reals.iter().map(|real| real.0).filter(|&place| spread(ranges[place]) > self.precision);
        wide.rev().max_by(|&a, &b| spread(ranges[a]).total_cmp(&spread(ranges[b])))
    }

    /// Whether all of a box is within twice the precision of one solution. `others` has the other variables' values.
    pub fn covers(&self, others: &Solution, ranges: &[Range]) -> bool {
        self.has_near(others, &Vec::from_iter(self.reals.iter().map(|real| ranges[real.0])), 2.0 * self.precision)
    }

    fn has_near(&self, others: &Solution, ranges: &[Range], reach: f64) -> bool {
        let Some(points) = self.points.get(&others.identity(&self.discrete)) else { return false };
        let key = projection(ranges.iter().map(|range| range.middle()));
        let is_near = |(&value, &range): (&f64, &Range)| (range - value).abs().high <= reach * value.abs().max(1.0);
        let mut near =
            points.range(cell::of(key - 4.0 * reach)..=cell::of(key + 4.0 * reach)).flat_map(|entry| entry.1);
        near.any(|point| point.iter().zip(ranges).all(is_near))
    }

    /// Keeps a solution and returns `true`, unless one is within the precision of it.
    pub fn insert(&mut self, solution: &Solution) -> bool {
        let point: Vec<_> = self.reals.iter().map(|real| cell::value(solution.values[real.1.index()])).collect();
        let is_new = !self.has_near(solution, &Vec::from_iter(point.iter().copied().map(Range::point)), self.precision);
        if is_new {
            let points = self.points.entry(solution.identity(&self.discrete)).or_default();
            points.entry(cell::of(projection(point.iter().copied()))).or_default().push(point);
        }
        is_new
    }
}
