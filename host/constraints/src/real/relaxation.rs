//! What the comparisons that are in force imply together.
//!
//! Each is enclosed between planes through corners of the box (X-Newton), which are tighter the smaller the box is, and
//! where it is convex also by tangents.
//! A linear program then finds weights for the planes. Their weighted sum is computed with outward rounding, so it
//! is true whatever the program's own errors (Neumaier and Shcherbina). It bounds the cost, narrows the columns
//! that would raise the cost, or cannot hold at all.

use std::rc::Rc;

use tenon_engine::Control;
use tenon_plugin::RealRange as Range;
use tenon_plugin::prelude::*;

use super::formula::{Column, Values as Scratch};
use super::simplex::{self, Inequality, Variable};
use super::system::{Row, System};

/// The fewest planes for which a program starts from the basis of the last one.
const MIN_WARM: usize = 30;

/// Real columns are not narrowed for longer reasons, which would cost far more to learn from than that gains.
const MAX_PREMISES: usize = 200;

/// A cost for each column with one bound. It keeps rounding from giving the column a weight that meets its infinite end.
/// The larger is tried if the smaller was not enough.
const NUDGES: [f64; 2] = [1e-11, 1e-7];

/// The share by which the program tightens a strict comparison, so that it refutes `x < y < z < x`.
const STRICTER: f64 = 1e-8;

/// Which end of each column's range a plane goes through.
#[derive(Clone, Copy)]
enum Corner {
    Low,
    High,
    /// Low and high in turn, which suits the other side of a product.
    Mixed(usize),
    NearZero,
}

pub struct Relaxation {
    system: Rc<System>,
    control: Control,
    ranges: Vec<Range>,
    /// Each with the row that it comes from.
    planes: Vec<(Inequality, usize)>,
    scratch: Scratch,
    slopes: Vec<Range>,
    /// For each column of the system, and for each of its rows, whether it was basic in the last program.
    basis: [Vec<bool>; 2],
}

impl Relaxation {
    pub fn new(system: Rc<System>, control: Control) -> Self {
        Self {
            basis: [vec![false; system.columns.len()], vec![true; system.rows.len()]],
            system,
            control,
            ranges: Vec::new(),
            planes: Vec::new(),
            scratch: Scratch::default(),
            slopes: Vec::new(),
        }
    }

    fn enclose(&mut self, at: usize, row: &Row) {
        row.evaluate(&mut self.scratch, |place| self.ranges[place]);
        let (target, result) = (row.comparison.signs.closure(), self.scratch.result());
        if !self.scratch.is_total() || target.intersect(result) == result {
            return;
        }
        row.comparison.formula.slopes(&mut self.scratch, &mut self.slopes);
        let open = row.places.iter().zip(&self.slopes).filter(|&(&place, _)| self.ranges[place].width() > 0.0);
        let bent =
            open.filter(|(_, slope)| !slope.width().is_finite() || slope.width() > 1e-12 * slope.abs().high).count();
        let corners = match bent {
            0 => &[Corner::NearZero][..],
            1 => &[Corner::Low, Corner::High],
            _ => &[Corner::Low, Corner::High, Corner::Mixed(0), Corner::Mixed(1)],
        };
        for &corner in corners {
            for is_upper in [true, false] {
                let is_binding = if is_upper { result.high > target.high } else { result.low < target.low };
                let Some(plane) = is_binding.then(|| self.plane(row, corner, is_upper)).flatten() else { continue };
                let serves_both = bent == 0 && plane.bounds.width().is_finite();
                self.planes.push((plane, at));
                if serves_both {
                    break;
                }
            }
        }
        if bent > 0 {
            let (system, own) =
                (self.system.clone(), Vec::from_iter(row.places.iter().map(|&place| self.ranges[place])));
            self.tangents(at, &own, &Vec::from_iter(own.iter().map(|range| range.middle())));
            for hint in system.hints.borrow().iter() {
                let pairs = || row.places.iter().zip(&own).map(|(&place, &range)| (hint[place], range));
                // A tangent from outside the box is the better one, if the shape is the same as far as there.
                let reach =
                    |(value, range): (f64, Range)| if range.width() > 0.0 { range.hull(value.into()) } else { range };
                let wider: Vec<_> = pairs().map(reach).collect();
                for ranges in [&wider, &own] {
                    if self.tangents(
                        at,
                        ranges,
                        &Vec::from_iter(pairs().zip(ranges).map(|((value, _), range)| range.nearest(value))),
                    ) {
                        break;
                    }
                }
            }
        }
    }

    /// Adds the tangents at a point of `ranges`, which include the box, on the sides where the row curves away from
    /// them over all of those. Returns whether there is such a side.
    fn tangents(&mut self, at: usize, ranges: &[Range], point: &[f64]) -> bool {
        let row = &self.system.rows[at];
        let (formula, target) = (&row.comparison.formula, row.comparison.signs.closure());
        self.scratch.columns.clear();
        self.scratch.columns.extend(ranges);
        formula.evaluate(&mut self.scratch, |_, _| true);
        let shape = formula.curvature(&self.scratch);
        let sides = [(true, shape.convex && target.high == 0.0), (false, shape.concave && target.low == 0.0)];
        if !self.scratch.is_total() || sides.iter().all(|side| !side.1) {
            return false;
        }
        self.scratch.columns.iter_mut().zip(point).for_each(|(range, &value)| *range = value.into());
        formula.evaluate(&mut self.scratch, |_, _| true);
        formula.slopes(&mut self.scratch, &mut self.slopes);
        for (is_upper, _) in sides.into_iter().filter(|side| side.1 && self.scratch.is_total()) {
            let start = if is_upper { -Range::NOT_NEGATIVE } else { Range::NOT_NEGATIVE } - self.scratch.result();
            let ends = row.places.iter().zip(point).map(|(&place, &value)| (value, self.ranges[place].low.is_finite()));
            self.planes.extend(self.through(row, ends, start, is_upper).map(|plane| (plane, at)));
        }
        true
    }

    /// `f(x) = f(c) + Σ s (x - c)` for some slopes `s`. So for any `a`, `Σ a x = f(x) - f(c) + Σ a c - Σ (s - a) (x - c)`.
    /// With `c` at a corner and `a` at the right end of the slopes, the last sum has one sign.
    fn plane(&mut self, row: &Row, corner: Corner, is_upper: bool) -> Option<Inequality> {
        let end = |(at, &place): (usize, &usize)| {
            let range = self.ranges[place];
            let wants_low = match corner {
                Corner::Low => true,
                Corner::High => false,
                Corner::Mixed(first) => (at + first).is_multiple_of(2),
                Corner::NearZero => range.low.abs() <= range.high.abs(),
            };
            let is_low = range.low.is_finite() && (wants_low || !range.high.is_finite());
            (Some(if is_low { range.low } else { range.high }).filter(|end| end.is_finite()).unwrap_or(0.0), is_low)
        };
        let ends: Vec<_> = row.places.iter().enumerate().map(end).collect();
        self.scratch.columns.iter_mut().zip(&ends).for_each(|(range, end)| *range = end.0.into());
        row.comparison.formula.evaluate(&mut self.scratch, |_, _| true);
        self.through(row, ends.into_iter(), row.comparison.signs.closure() - self.scratch.result(), is_upper)
    }

    /// The plane through a point, given the bounds on `f(x) - f(c)`. Each coordinate says whether the column's range lies above it.
    fn through(
        &self,
        row: &Row,
        point: impl Iterator<Item = (f64, bool)>,
        mut bounds: Range,
        is_upper: bool,
    ) -> Option<Inequality> {
        let mut terms = Vec::new();
        for ((&place, &slope), (end, is_low)) in row.places.iter().zip(&self.slopes).zip(point) {
            let range = self.ranges[place];
            if range.width() > 0.0 {
                let factor =
                    Some(if is_low == is_upper { slope.low } else { slope.high }).filter(|a| a.abs() < 1e100)?;
                bounds = bounds + Range::point(factor) * end - (slope - factor) * (range - end);
                terms.extend((factor != 0.0).then_some((factor, place)));
            }
        }
        let is_useful =
            !terms.is_empty() && !bounds.is_empty() && if is_upper { bounds.high } else { bounds.low }.is_finite();
        is_useful.then_some(Inequality { terms, bounds })
    }

    fn is_strict(&self, row: usize) -> bool {
        !self.system.rows[row].comparison.signs.zero
    }

    /// Solves the program, with each column measured from its number that is nearest to zero.
    fn weights(&mut self, nudge: f64) -> Option<simplex::Answer> {
        let cost = self.system.objective.map(|(_, cost)| cost);
        let (mut variables, mut numbers) = (Vec::new(), vec![None; self.ranges.len()]);
        let unit = |range: Range| range.width().min(range.abs().low.max(1.0));
        let cost_unit = cost.map_or(1.0, |cost| unit(self.ranges[cost]));
        let mut shifted = |(plane, row): &(Inequality, usize)| {
            let mut shift = 0.0;
            let mut term = |&(factor, place): &(f64, usize)| {
                let (range, origin) = (self.ranges[place], self.ranges[place].nearest(0.0));
                shift += factor * origin;
                let number = numbers[place].get_or_insert_with(|| {
                    let open_end = f64::from(range.low.is_infinite()) - f64::from(range.high.is_infinite());
                    let cost = if Some(place) == cost { 1.0 } else { nudge * open_end * cost_unit / unit(range) };
                    variables.push(Variable { bounds: range - origin, unit: unit(range), cost });
                    variables.len() - 1
                });
                (factor, *number)
            };
            let terms = plane.terms.iter().map(&mut term).collect();
            let sizes = plane.terms.iter().map(|&(factor, place)| factor.abs() * unit(self.ranges[place]));
            let margin = if self.is_strict(*row) { STRICTER * sizes.fold(0.0, f64::max) } else { 0.0 };
            Inequality {
                terms,
                bounds: Range { low: plane.bounds.low - shift + margin, high: plane.bounds.high - shift - margin },
            }
        };
        let rows: Vec<_> = self.planes.iter().map(&mut shifted).collect();
        // The nudges are only small beside a real cost.
        variables.push(Variable { bounds: 0.0.into(), unit: cost_unit.max(f64::MIN_POSITIVE), cost: 1.0 });
        let numbered = || numbers.iter().enumerate().filter_map(|(place, number)| Some((place, (*number)?)));
        let mut start = vec![false; variables.len()];
        numbered().for_each(|(place, number)| start[number] = self.basis[0][place]);
        start.extend(self.planes.iter().map(|plane| self.basis[1][plane.1]));
        let start = (rows.len() >= MIN_WARM).then_some(&start[..]);
        let answer = simplex::minimise_from(&variables, &rows, start, &self.control)?;
        numbered().for_each(|(place, number)| self.basis[0][place] = answer.basis[number]);
        self.planes
            .iter()
            .zip(&answer.basis[variables.len()..])
            .for_each(|(plane, &is_basic)| self.basis[1][plane.1] = is_basic);
        if let Some(values) = &answer.values {
            let mut point: Vec<_> = self.ranges.iter().map(|range| range.nearest(0.0)).collect();
            numbered().for_each(|(place, number)| point[place] += values[number]);
            self.system.point.replace(point);
        }
        Some(answer)
    }

    /// Solves the program and propagates what follows. Returns whether a larger nudge could give more.
    fn solve(&mut self, cx: &mut impl Domains, nudge: f64) -> Result<bool, Fail> {
        let Some(answer) = self.weights(nudge) else { return Ok(false) };
        cx.spend(answer.work as usize / 20);
        let Some(refutation) = answer.refutation else { return self.conclude(cx, &answer.multipliers) };
        // Mixed with the multipliers, the refutation keeps their nudges, which columns with an infinite end need.
        let size = |weights: &[f64]| weights.iter().fold(f64::MIN_POSITIVE, |most, weight| weight.abs().max(most));
        let share = 1e3 * size(&answer.multipliers) / size(&refutation);
        let mixed: Vec<_> = answer.multipliers.iter().zip(&refutation).map(|(a, b)| a + share * b).collect();
        self.conclude(cx, &refutation)?;
        if self.planes.iter().any(|plane| self.is_strict(plane.1)) {
            // `0 < 0` only follows if the columns cancel exactly, which they may with round weights.
            let largest = size(&refutation);
            let round: Vec<_> = refutation.iter().map(|weight| (weight / largest * 5040.0).round()).collect();
            self.conclude(cx, &round)?;
        }
        self.conclude(cx, &mixed)
    }

    /// Propagates the weighted sum of the planes. Returns whether a column with one bound stood in the way.
    fn conclude(&self, cx: &mut impl Domains, weights: &[f64]) -> Result<bool, Fail> {
        let (system, zero) = (&*self.system, Range::point(0.0));
        let (mut factors, mut least, mut used) = (vec![zero; self.ranges.len()], zero, Vec::new());
        for ((plane, row), &weight) in self.planes.iter().zip(weights) {
            let bound = (plane.bounds * weight).low;
            if weight != 0.0 && weight.is_finite() && bound.is_finite() {
                plane.terms.iter().for_each(|&(a, place)| factors[place] = factors[place] + Range::point(a) * weight);
                least = least + bound;
                used.push(*row);
            }
        }
        used.dedup();
        // The bounds are taken now, because the planes rest on those from before any deduction.
        let mut premises = Reason::default();
        for row in used.iter().map(|&row| &system.rows[row]).filter(|_| cx.explains()) {
            premises.push(row.guard);
            row.places.iter().for_each(|&place| premises.push_bounds(cx, system.columns[place].var()));
        }
        premises.0.sort_unstable();
        premises.0.dedup();
        let mosts: Vec<_> = factors.iter().zip(&self.ranges).map(|(&factor, &range)| (factor * range).high).collect();
        let unbounded = mosts.iter().filter(|most| most.is_infinite()).count();
        let missing = mosts.iter().filter(|most| most.is_finite()).fold(least, |missing, &most| missing - most);
        if unbounded == 0 && (missing.low > 0.0 || missing.low == 0.0 && used.iter().any(|&row| self.is_strict(row))) {
            cx.infer(Atom::FALSE, premises.0.iter().copied())?;
        }
        for (place, (&factor, &most)) in factors.iter().zip(&mosts).enumerate() {
            if factor.contains(0.0) || unbounded > usize::from(most.is_infinite()) {
                continue;
            }
            let own = if most.is_finite() { missing + most } else { missing };
            let (column, range) = (system.columns[place], Range::new(own.low, f64::INFINITY) / factor);
            let is_cost = system.objective.is_some_and(|(_, cost)| cost == place) && factor.low > 0.0;
            let is_affordable = premises.0.len() <= MAX_PREMISES || matches!(column, Column::Int(_));
            if is_cost || is_affordable && column.gains_from(cx, range) {
                column.within(range).into_iter().try_for_each(|atom| cx.infer(atom, premises.0.iter().copied()))?;
            }
        }
        let is_cost = |place| system.objective.is_some_and(|(_, cost)| cost == place);
        Ok((0..mosts.len())
            .any(|place| mosts[place].is_infinite() && self.ranges[place] != Range::ALL && !is_cost(place)))
    }
}

impl Scope for Relaxation {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.system.columns.iter().all(|column| column.var().all_vars(test))
            && self.system.rows.iter().all(|row| row.guard.all_vars(test))
    }
}

impl Constraint for Relaxation {
    /// It only repeats what the comparisons say.
    fn holds(&self, _: &impl Values) -> bool {
        true
    }

    fn post(&mut self, cx: &mut impl Post) {
        for (place, column) in self.system.columns.iter().enumerate() {
            let is_cost = self.system.objective.is_some_and(|(_, cost)| cost == place);
            if is_cost { cx.when_max([column.var()]) } else { cx.when_range([column.var()]) }
        }
        cx.when_min(self.system.rows.iter().map(|row| row.guard.as_int()));
        cx.set_priority(Priority::Last);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let system = self.system.clone();
        self.ranges.clear();
        self.ranges.extend(system.columns.iter().map(|column| column.range(cx)));
        self.planes.clear();
        system
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| cx.is_true(row.guard))
            .for_each(|(at, row)| self.enclose(at, row));
        cx.spend(self.planes.iter().map(|plane| 4 * plane.0.terms.len()).sum());
        for nudge in NUDGES {
            if self.planes.is_empty() || !self.solve(cx, nudge)? {
                break;
            }
        }
        Ok(())
    }
}
