//! Splits the objective into what each task costs by itself, and the rest.

use tenon_model::{Expr, Measure, Model, Node};

use super::{MAX_TIME, Shop, linear};

/// How many definitions and maxima are followed, one within the other.
const MAX_DEPTH: usize = 8;

/// A term of the objective that is the latest of some ends, such as the makespan or the greatest lateness.
#[derive(Clone, Debug)]
pub struct Peak {
    pub factor: i64,
    /// Each task, with what is added to its end.
    pub ends: Vec<(u32, i64)>,
}

impl Shop {
    pub(super) fn take_costs(&mut self, model: &Model) {
        let mut terms = self.goal.terms.clone();
        for depth in 0..=MAX_DEPTH {
            let Some((opened, constant)) = linear(model, &terms) else { break };
            self.goal.constant = self.goal.constant.saturating_add(constant);
            terms.clear();
            for (factor, expr) in opened {
                let total = self.total(model, factor, expr).filter(|_| depth < MAX_DEPTH);
                let (inner, constant) = total.unwrap_or((vec![(factor, expr)], 0));
                self.goal.constant = self.goal.constant.saturating_add(constant);
                terms.extend(inner);
            }
        }
        let is_alone = terms.len() == 1;
        for (factor, expr) in terms {
            let task = self.sole_task(model, [expr]);
            let curves = task.and_then(|task| self.curves(model, task, |tracer| tracer.curve(expr)));
            let mut ends = Vec::new();
            if factor > 0 && (is_alone || curves.is_none()) && self.add_ends(model, expr, 0, 0, &mut ends).is_some() {
                self.peaks.push(Peak { factor, ends });
            }
            let (Some(task), Some(curves)) = (task.map(|task| &mut self.tasks[task]), curves) else {
                self.terms.push((factor, expr));
                continue;
            };
            task.cost_if_absent += factor as f64 * curves[task.modes.len()].at(0);
            task.modes
                .iter_mut()
                .zip(curves)
                .for_each(|(mode, curve)| mode.cost = mode.cost.plus(factor as f64, &curve));
        }
        self.peaks.retain(|peak| !peak.ends.is_empty());
        self.is_makespan = is_alone && !self.peaks.is_empty();
    }

    /// Whether no formula can gain by a task's being later.
    pub(crate) fn is_regular(&self) -> bool {
        self.rules.is_empty() && self.terms.len() <= self.peaks.len()
    }

    /// A term as the sum that an equation makes it.
    fn total(&self, model: &Model, factor: i64, expr: Expr) -> Option<super::Linear> {
        let Node::Var(var) = model.exprs[expr] else { return None };
        let bound = &self.definitions[var.index()].as_ref().filter(|found| found.origin.is_none())?.bounds[0];
        let terms = bound.terms.iter().map(|&(inner, term)| Some((factor.checked_mul(inner)?, term)));
        Some((terms.collect::<Option<_>>()?, factor.checked_mul(bound.constant)?))
    }

    /// Adds the ends of which an expression plus `shift` is the greatest, apart from constants.
    fn add_ends(&self, model: &Model, expr: Expr, shift: i64, depth: usize, ends: &mut Vec<(u32, i64)>) -> Option<()> {
        if depth > MAX_DEPTH || shift.abs() > MAX_TIME / 4 || ends.len() > 8 * model.intervals.len() {
            return None;
        }
        let mut follow = |terms: &[(i64, Expr)], constant: i64| match *terms {
            [] => Some(()),
            [(1, inner)] => self.add_ends(model, inner, shift.checked_add(constant)?, depth + 1, ends),
            _ => None,
        };
        match &model.exprs[expr] {
            Node::Const(_) => {}
            Node::Sum(terms, constant) => follow(terms, *constant)?,
            Node::Max(items) => items.iter().try_for_each(|&item| follow(&[(1, item)], 0))?,
            Node::Var(var) => {
                let definition = self.definitions[var.index()].as_ref().filter(|found| found.sign > 0)?;
                let mut bounds = definition.bounds.iter();
                bounds
                    .try_for_each(|bound| follow(&bound.terms, Some(bound.constant).filter(|_| bound.divisor == 1)?))?;
            }
            Node::Measure(measure @ (Measure::End | Measure::Start), interval, _) => {
                for leaf in self.leaves(*interval) {
                    let task = &self.tasks[self.owner(leaf)?];
                    let is_steady = leaf == *interval && task.modes.iter().all(|mode| mode.length == task.length());
                    let length =
                        if *measure == Measure::End { 0 } else { Some(task.length()).filter(|_| is_steady)? };
                    ends.push((self.owners[leaf.index()], shift - length));
                }
            }
            _ => return None,
        }
        Some(())
    }
}
