//! Finding a point that satisfies the comparisons, and moving it downhill.
//!
//! Newton's method takes the shortest step that satisfies the linearised comparisons. Successive linear programs then
//! improve the point, each within limits that halve where it oscillates. Nothing here proves anything.

use tenon_constraints::real::simplex::{Inequality, Variable, minimise};
use tenon_constraints::real::{Column, Row, System, Values};
use tenon_engine::Control;
use tenon_plugin::RealRange as Range;

use crate::worker::Worker;

const NEWTON_STEPS: usize = 40;
const DOWNHILL_STEPS: usize = 120;

/// An error that is only rounding.
const EXACT: f64 = 2.0 * f64::EPSILON;

/// What stands in for the slope of an upright tangent.
const STEEP: f64 = 1e8;

/// A value for each column.
type Point = Vec<f64>;

/// The comparisons near a point.
struct Linearised {
    /// What each asks of a step.
    rows: Vec<Inequality>,
    /// The largest share of its scale by which one fails at the point.
    error: f64,
}

pub struct Local<'a> {
    system: &'a System,
    /// The rows that are in force, without that of the objective.
    rows: Vec<&'a Row>,
    /// The range of each column. That of the cost is 0, so that its row gives the objective.
    whole: Vec<Range>,
    /// The columns that can move.
    free: Vec<usize>,
    tolerance: f64,
    control: Control,
    /// The side that `!=` takes where both are as near.
    leans_up: bool,
    scratch: Values,
    slopes: Vec<Range>,
}

impl<'a> Local<'a> {
    pub fn new(system: &'a System, rows: &[usize], worker: &Worker<false>, whole: &[Range]) -> Self {
        let (model, mut whole) = (worker.model(), whole.to_vec());
        for (range, real) in whole.iter_mut().zip(&model.reals) {
            *range = Range::new(real.bounds.nearest(range.low), real.bounds.nearest(range.high));
        }
        system.objective.iter().for_each(|&(_, cost)| whole[cost] = 0.0.into());
        let is_free = |&place: &usize| matches!(system.columns[place], Column::Real(_)) && whole[place].width() > 0.0;
        let is_constraint = |&&row: &&usize| system.objective.is_none_or(|objective| objective.0 != row);
        Self {
            system,
            rows: rows.iter().filter(is_constraint).map(|&row| &system.rows[row]).collect(),
            free: (0..whole.len()).filter(is_free).collect(),
            whole,
            tolerance: model.settings.tolerance,
            control: worker.shared.control.clone(),
            leans_up: false,
            scratch: Values::default(),
            slopes: Vec::new(),
        }
    }

    /// The value of a row, and its slopes along the free columns. `None` where it is undefined.
    fn tangent(&mut self, row: &Row, point: &[f64]) -> Option<(f64, Vec<(f64, usize)>)> {
        row.evaluate(&mut self.scratch, |place| point[place].into());
        let value = Some(self.scratch.result()).filter(|result| result.width().is_finite())?.middle();
        row.comparison.formula.slopes(&mut self.scratch, &mut self.slopes);
        let slope = |slope: &Range| {
            if slope.width().is_finite() { slope.middle() } else { slope.middle().clamp(-STEEP, STEEP) }
        };
        let terms = row.places.iter().zip(&self.slopes).filter(|(_, range)| !range.is_empty());
        let terms = terms.filter_map(|(place, range)| Some((slope(range), self.free.binary_search(place).ok()?)));
        Some((value, terms.filter(|term| term.0 != 0.0).collect()))
    }

    fn linearise(&mut self, point: &[f64]) -> Option<Linearised> {
        let mut all = Linearised { rows: Vec::new(), error: 0.0 };
        for at in 0..self.rows.len() {
            let row = self.rows[at];
            let Some((value, terms)) = self.tangent(row, point) else {
                // A value may also be too large to compute, and hold all the same.
                let (result, signs) = (self.scratch.result(), row.comparison.signs);
                if if result.is_empty() { row.comparison.if_undefined } else { !(!signs).meet(result) } {
                    continue;
                }
                return None;
            };
            let (mut signs, scale) = (row.comparison.signs, row.comparison.formula.scale(&self.scratch));
            // A strict comparison only counts beyond the tolerance.
            let margin = if signs.zero { 0.0 } else { 4.0 * self.tolerance * scale };
            if signs.below && signs.above && !signs.zero {
                signs.above = if value.abs() < margin / 2.0 { self.leans_up } else { value > 0.0 };
                signs.below = !signs.above;
            }
            let target = signs.closure() + if signs.above { margin } else { -margin };
            all.error = all.error.max((target.nearest(value) - value).abs() / scale);
            all.rows.extend((!terms.is_empty()).then(|| Inequality { terms, bounds: target - value }));
        }
        Some(all)
    }

    /// The objective, turned so that less is better. It is infinite where it is undefined.
    pub fn cost(&mut self, point: &[f64]) -> f64 {
        self.objective(point).map_or(f64::INFINITY, |tangent| tangent.0)
    }

    fn objective(&mut self, point: &[f64]) -> Option<(f64, Vec<(f64, usize)>)> {
        self.tangent(&self.system.rows[self.system.objective?.0], point)
    }

    /// A point near `start` that seems to satisfy every comparison, within `ranges` if they are given.
    pub fn feasible(&mut self, start: Point, ranges: Option<&[Range]>) -> Option<Point> {
        let within = |(place, whole): (usize, &Range)| {
            ranges.map_or(*whole, |ranges| {
                Range::new(whole.nearest(ranges[place].low), whole.nearest(ranges[place].high))
            })
        };
        let ranges: Vec<_> = self.whole.iter().enumerate().map(within).collect();
        self.leans_up = !self.leans_up;
        self.newton(start.iter().zip(&ranges).map(|(&value, range)| range.nearest(value)).collect(), &ranges)
    }

    fn newton(&mut self, mut point: Point, ranges: &[Range]) -> Option<Point> {
        let mut now = self.linearise(&point)?;
        let (mut best, mut setbacks) = ((now.error, point.clone()), 0);
        for _ in 0..NEWTON_STEPS {
            if now.error <= EXACT || setbacks > if best.0 < self.tolerance * 1e-3 { 0 } else { 3 } {
                break;
            }
            let Some(step) = self.shortest_step(&point, &now.rows, ranges) else { break };
            // A step may leave the domain of a function.
            let mut tries = [1.0, 0.5, 0.1, 0.01]
                .into_iter()
                .map(|share| self.moved(&point, &step, share, ranges))
                .collect::<Vec<_>>();
            let Some((at, next)) = tries.iter().enumerate().find_map(|(at, next)| Some((at, self.linearise(next)?)))
            else {
                break;
            };
            (point, now) = (tries.swap_remove(at), next);
            setbacks += usize::from(now.error > 0.7 * best.0);
            if now.error < best.0 {
                best = (now.error, point.clone());
            }
        }
        (best.0 <= self.tolerance / 2.0).then_some(best.1)
    }

    fn moved(&self, point: &[f64], step: &[f64], share: f64, ranges: &[Range]) -> Point {
        let mut moved = point.to_vec();
        for (&place, step) in self.free.iter().zip(step) {
            moved[place] = ranges[place].nearest(point[place] + share * step).clamp(-f64::MAX, f64::MAX);
        }
        moved
    }

    /// The step with the least sum of relative changes that satisfies `rows`, or else that comes nearer to it.
    fn shortest_step(&self, point: &[f64], rows: &[Inequality], ranges: &[Range]) -> Option<Vec<f64>> {
        let units: Vec<_> =
            self.free.iter().map(|&place| point[place].abs().max(self.whole[place].width().min(1.0))).collect();
        let norm = |row: &Inequality| row.terms.iter().map(|&(slope, x)| (slope * units[x]).abs()).fold(0.0, f64::max);
        let distance = rows.iter().map(|row| row.bounds.abs().low / norm(row)).fold(0.0, f64::max);
        if !distance.is_normal() {
            return None;
        }
        // Each column has a variable for rising and one for falling.
        let ways = self.free.iter().zip(&units).flat_map(|(&place, &unit)| {
            let way = |room: f64| Variable { bounds: Range::new(0.0, room), unit: unit * distance, cost: 1.0 / unit };
            [way(ranges[place].high - point[place]), way(point[place] - ranges[place].low)]
        });
        let ways: Vec<_> = ways.collect();
        [0.0, 0.1, 0.6].into_iter().find_map(|left| {
            let relaxed = |row: &Inequality| Inequality {
                terms: row.terms.iter().flat_map(|&(slope, x)| [(slope, 2 * x), (-slope, 2 * x + 1)]).collect(),
                bounds: row.bounds + Range::new(-1.0, 1.0) * (left * distance * norm(row)),
            };
            let values = minimise(&ways, &Vec::from_iter(rows.iter().map(relaxed)), &self.control)?.values?;
            Some(values.chunks(2).map(|ways| ways[0] - ways[1]).collect())
        })
    }

    /// A feasible point that is at least as good as this one.
    pub fn improved(&mut self, mut point: Point) -> Point {
        let whole = self.whole.clone();
        let first = |&place: &usize| whole[place].width().min(100.0 * point[place].abs().max(1.0));
        let (mut limits, mut last): (Vec<_>, _) = (self.free.iter().map(first).collect(), vec![0.0; self.free.len()]);
        for _ in 0..DOWNHILL_STEPS {
            let (Some((cost, slopes)), Some(near)) = (self.objective(&point), self.linearise(&point)) else { break };
            let variable = |(&place, &limit): (&usize, &f64)| Variable {
                bounds: (whole[place] - point[place]).intersect(Range::new(-limit, limit)),
                unit: limit.max(f64::MIN_POSITIVE),
                cost: 0.0,
            };
            let mut variables: Vec<_> = self.free.iter().zip(&limits).map(variable).collect();
            slopes.iter().for_each(|&(slope, x)| variables[x].cost = slope);
            // The point counts as feasible, though rounding may leave it just outside.
            let rows = near.rows.into_iter().map(|row| Inequality { bounds: row.bounds.hull(0.0.into()), ..row });
            let answer = minimise(&variables, &Vec::from_iter(rows), &self.control);
            let Some(step) = answer.and_then(|answer| answer.values) else { break };
            let gain: f64 = slopes.iter().map(|&(slope, x)| -slope * step[x]).sum();
            if gain <= 1e-14 * cost.abs().max(1e-3) || point.iter().any(|value| value.abs() > 1e18) {
                break;
            }
            let next = self.newton(self.moved(&point, &step, 1.0, &whole), &whole);
            let Some(next) = next.filter(|next| self.cost(next) < cost) else {
                limits.iter_mut().for_each(|limit| *limit /= 4.0);
                continue;
            };
            for ((limit, &step), last) in limits.iter_mut().zip(&step).zip(&mut last) {
                *limit *= if step * *last < 0.0 {
                    0.5
                } else {
                    1.0 + f64::from(step * *last > 0.0 && step.abs() >= 0.99 * *limit) * 0.8
                };
                *last = step;
            }
            point = next;
        }
        point
    }

    /// The point with fewer digits, if that is as good: 2 and not 1.9999999999999998.
    pub fn rounded(&mut self, point: &[f64]) -> Option<Point> {
        let (error, cost) = (self.linearise(point)?.error, self.cost(point));
        [6, 12].into_iter().find_map(|digits: usize| {
            let mut short = point.to_vec();
            for &place in &self.free {
                let text = if point[place].abs() < 1.0 {
                    format!("{:.digits$}", point[place])
                } else {
                    format!("{:.digits$e}", point[place])
                };
                short[place] = self.whole[place].nearest(text.parse().ok()?);
            }
            let is_as_good = self.linearise(&short)?.error <= error.max(2.0 * EXACT)
                && self.cost(&short) <= cost + 1e-13 * cost.abs().max(1e-3);
            is_as_good.then_some(short)
        })
    }
}
