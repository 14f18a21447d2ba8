//! Formulas that speak of one task alone, as curves over its end. A rule of that kind becomes part of a calendar.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_model::{Expr, IntSet, IntervalId, Measure, Model, Node, Operator, Relation, Scheduling};

use super::{Ban, Bound, Definition, MAX_TIME, Mode, Shop};
use crate::curve::Curve;

/// The most nodes of a formula that is made into a curve, and the most pieces of that.
const MAX_NODES: usize = 256;

/// The curves of formulas for one mode of a task, or for its absence.
pub(super) struct Tracer<'a> {
    model: &'a Model,
    definitions: &'a [Option<Definition>],
    mode: Option<&'a Mode>,
    /// `None` also while the formula is being traced, which ends a cycle of definitions.
    known: FxHashMap<Expr, Option<Curve>>,
}

impl<'a> Tracer<'a> {
    pub fn new(model: &'a Model, shop: &'a Shop, mode: Option<&'a Mode>) -> Self {
        Self { model, definitions: &shop.definitions, mode, known: FxHashMap::default() }
    }

    /// The curve of a formula that speaks of no other task, if it is piecewise linear and always defined.
    pub fn curve(&mut self, expr: Expr) -> Option<Curve> {
        if let Node::Const(value) = self.model.exprs[expr] {
            return Some(Curve::constant(value as f64));
        }
        if let Some(known) = self.known.get(&expr) {
            return known.clone();
        }
        self.known.insert(expr, None);
        let curve = self.trace(expr).filter(|curve| curve.pieces().len() <= MAX_NODES);
        self.known.insert(expr, curve.clone());
        curve
    }

    fn has(&self, interval: IntervalId) -> bool {
        self.mode.is_some_and(|mode| mode.has(interval))
    }

    fn sum(&mut self, terms: &[(i64, Expr)], constant: i64) -> Option<Curve> {
        let start = Curve::constant(constant as f64);
        terms.iter().try_fold(start, |sum, &(factor, term)| Some(sum.plus(factor as f64, &self.curve(term)?)))
    }

    fn fold(&mut self, items: &[Expr], join: fn(&Curve, &Curve) -> Curve) -> Option<Curve> {
        let (first, rest) = items.split_first()?;
        rest.iter().try_fold(self.curve(*first)?, |joined, &item| Some(join(&joined, &self.curve(item)?)))
    }

    fn trace(&mut self, expr: Expr) -> Option<Curve> {
        let not = |truth: &Curve| Curve::constant(1.0).plus(-1.0, truth);
        Some(match &self.model.exprs[expr] {
            Node::Var(var) => self.definition(var.index())?,
            Node::Present(interval) => Curve::constant(u8::from(self.has(*interval)).into()),
            Node::Measure(_, interval, absent) if !self.has(*interval) => self.curve(*absent)?,
            Node::Measure(Measure::End, ..) => Curve::line(0.0, 1.0),
            Node::Measure(measure, ..) => {
                let length = self.mode.filter(|mode| mode.intensity.is_none())?.length as f64;
                if *measure == Measure::Start { Curve::line(-length, 1.0) } else { Curve::constant(length) }
            }
            Node::Sum(terms, constant) => self.sum(terms, *constant)?,
            Node::Binary(Operator::Times, a, b) => self.curve(*a)?.times(&self.curve(*b)?)?,
            Node::Abs(a) => self.curve(*a).map(|a| a.max(&a.scaled(-1.0)))?,
            Node::Min(items) | Node::And(items) => self.fold(items, Curve::min)?,
            Node::Max(items) | Node::Or(items) => self.fold(items, Curve::max)?,
            Node::Not(a) => not(&self.curve(*a)?),
            Node::If(truth, a, b) => self.curve(*truth)?.choose(&self.curve(*a)?, &self.curve(*b)?),
            Node::Compare(relation, a, b) => {
                let (a, b) = (self.curve(*a)?, self.curve(*b)?);
                match relation {
                    Relation::LessEqual => a.at_most(&b),
                    Relation::Less => not(&b.at_most(&a)),
                    Relation::Equal => a.at_most(&b).min(&b.at_most(&a)),
                    Relation::NotEqual => not(&a.at_most(&b).min(&b.at_most(&a))),
                }
            }
            Node::In(a, set) => within(&self.curve(*a)?, set)?,
            _ => return None,
        })
    }

    /// The curve of a defined variable, which may leave its domain.
    fn definition(&mut self, var: usize) -> Option<Curve> {
        let definition = self.definitions[var].as_ref()?;
        let mut value = definition.origin.map(|origin| Curve::constant(origin as f64));
        for Bound { unless, terms, constant, divisor } in &definition.bounds {
            let bound = self.sum(terms, *constant).filter(|_| *divisor == 1)?;
            value = Some(match value {
                Some(value) if unless.is_empty() => value.max(&bound),
                Some(value) => self.fold(unless, Curve::max)?.choose(&value, &value.max(&bound)),
                None => bound,
            });
        }
        Some(value?.scaled(definition.sign as f64))
    }
}

/// 1 where a curve's value is in a set.
fn within(curve: &Curve, set: &IntSet) -> Option<Curve> {
    let is_far = |limit: i64| limit.abs() >= MAX_TIME;
    let range = |&(low, high): &(i64, i64)| {
        let above = if is_far(low) { Curve::constant(1.0) } else { Curve::constant(low as f64).at_most(curve) };
        if is_far(high) { above } else { above.min(&curve.at_most(&Curve::constant(high as f64))) }
    };
    let ranges = Some(set.ranges()).filter(|ranges| ranges.len() <= MAX_NODES)?;
    Some(ranges.iter().fold(Curve::constant(0.0), |truth, bounds| truth.max(&range(bounds))))
}

impl Shop {
    /// The task that a small formula speaks of, directly or through defined variables, if there is just one.
    pub(super) fn sole_task(&self, model: &Model, formula: impl IntoIterator<Item = Expr>) -> Option<usize> {
        let (mut pending, mut found): (Vec<_>, _) = (formula.into_iter().collect(), None);
        for _ in 0..MAX_NODES {
            let Some(expr) = pending.pop() else { return found };
            let node = &model.exprs[expr];
            match node {
                Node::Present(interval) | Node::Measure(_, interval, _) => {
                    let task = self.owner(*interval)?;
                    found = Some(found.unwrap_or(task)).filter(|&known| known == task);
                    found?;
                }
                Node::Var(var) => pending.extend(self.definitions[var.index()].as_ref()?.operands()),
                Node::Neighbour(_)
                | Node::Scheduling(_)
                | Node::Call(_)
                | Node::Apply(_)
                | Node::Global(_)
                | Node::Element(..) => {
                    return None;
                }
                _ => {}
            }
            node.operands(&mut |operand| pending.push(operand));
        }
        None
    }

    /// What `trace` gives for each mode of a task, and then for its absence.
    pub(super) fn curves(
        &self,
        model: &Model,
        task: usize,
        trace: impl Fn(&mut Tracer) -> Option<Curve>,
    ) -> Option<Vec<Curve>> {
        let modes = self.tasks[task].modes.iter().map(Some).chain([None]);
        modes.map(|mode| trace(&mut Tracer::new(model, self, mode))).collect()
    }

    /// Takes the calendars, the other rules on one task, and the domains of variables that one task defines.
    pub(super) fn take_unary_rules(&mut self, model: &Model) {
        self.take(model, |shop, rule, node| {
            let Node::Scheduling(constraint) = node else {
                let task = shop.sole_task(model, [rule]);
                return task.is_some_and(|task| shop.restrict(model, task, |tracer| tracer.curve(rule)));
            };
            let (ban, interval, times) = match &**constraint {
                Scheduling::ForbidStart { interval, times } => (Ban::Start, interval, times),
                Scheduling::ForbidEnd { interval, times } => (Ban::End, interval, times),
                Scheduling::ForbidExtent { interval, times } => (Ban::Extent, interval, times),
                _ => return false,
            };
            shop.modes_with(*interval)
                .filter(|_| !times.is_empty())
                .for_each(|mode| mode.bans.push((ban, times.clone())));
            shop.owner(*interval).is_some()
        });
        for var in 0..model.vars.len() {
            let Some(definition) = &self.definitions[var] else { continue };
            let fits = |tracer: &mut Tracer| within(&tracer.definition(var)?, &model.vars[var]);
            if !self.sole_task(model, definition.operands()).is_some_and(|task| self.restrict(model, task, fits)) {
                self.bounded.push(var as u32);
            }
        }
        for task in &mut self.tasks {
            task.modes.retain(|mode| mode.next_opening(mode.release).is_some_and(|(_, end)| end <= mode.deadline));
        }
    }

    /// Keeps a task to the modes and times at which a curve is 1. Returns `false` if there is no such curve.
    fn restrict(&mut self, model: &Model, task: usize, truth: impl Fn(&mut Tracer) -> Option<Curve>) -> bool {
        let Some(curves) = self.curves(model, task, truth) else { return false };
        let task = &mut self.tasks[task];
        task.is_optional &= curves[task.modes.len()].at(0) != 0.0;
        for (mode, curve) in task.modes.iter_mut().zip(curves) {
            let mut last_moments = Vec::new();
            for (first, last) in curve.zeros() {
                if last >= mode.deadline {
                    mode.deadline = mode.deadline.min(first - 1);
                } else if first <= mode.release + mode.length && mode.intensity.is_none() {
                    mode.release = mode.release.max(last + 1 - mode.length);
                } else {
                    last_moments.push((first - 1, last - 1));
                }
            }
            if !last_moments.is_empty() {
                mode.bans.push((Ban::End, Arc::new(IntSet::from_ranges(last_moments))));
            }
        }
        true
    }
}
