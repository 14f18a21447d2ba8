//! The values of expressions under an assignment that keeps changing.

use rustc_hash::FxHashMap;
use tenon_model::check::{Evaluation, Judge, UNDEFINED, evaluate_again};
use tenon_model::{Call, Expr, IntervalId, Measure, Model, Node, Operator, Placement, Relation, Scheduling, Solution};

use crate::shop::{Definition, Reads, size_of};

/// How deep the violation of a rule looks into `&&` and `||`.
pub const DEPTH: usize = 3;

pub struct Values {
    pub solution: Solution,
    /// For each expression, as the checker keeps them. Only those that have been evaluated mean anything.
    pub numbers: Vec<i128>,
    /// For each plugin constraint, its violation when it was last evaluated. Only a guide: undoing a move leaves it.
    breaches: FxHashMap<Expr, i64>,
}

pub fn placement(model: &Model, interval: IntervalId, start: i64, end: i64) -> Placement {
    let intensity = model.intervals[interval.index()].intensity.as_ref();
    Placement { start, end, size: intensity.map_or(end - start, |steps| size_of(steps, start, end)) }
}

/// The same, moved into the ranges of the interval's declaration. A plugin may rely on those, and a task that is
/// outside them counts as a violation anyway.
#[inline]
pub fn legal_placement(model: &Model, interval: IntervalId, start: i64, end: i64) -> Placement {
    let declared = &model.intervals[interval.index()];
    let within = |value: i64, (low, high): (i64, i64)| value.min(high).max(low);
    let length = within((end - start).min(declared.end.1 - declared.start.0), declared.length);
    let start = within(within(start + length, declared.end) - length, declared.start);
    let placed = placement(model, interval, start, start + length);
    Placement { size: within(placed.size, declared.size), ..placed }
}

impl Values {
    /// All intervals are absent, and each variable is as near to 0 as it can be.
    pub fn new(model: &Model) -> Self {
        let nearest =
            |ranges: &[(i64, i64)]| ranges.iter().map(|&(low, high)| 0.clamp(low, high)).min_by_key(|v| v.abs());
        let solution = Solution {
            values: model.vars.iter().map(|domain| nearest(domain.ranges()).unwrap_or(0)).collect(),
            intervals: vec![None; model.intervals.len()],
            sequences: vec![Vec::new(); model.sequences.len()],
        };
        let number = |node: &Node| match node {
            Node::Const(value) => (*value).into(),
            Node::Neighbour(neighbour) => neighbour.absent.into(),
            _ => UNDEFINED,
        };
        Self { solution, breaches: FxHashMap::default(), numbers: model.exprs.nodes().iter().map(number).collect() }
    }

    #[inline]
    pub fn of(&self, expr: Expr) -> i128 {
        self.numbers[expr.index()]
    }

    #[inline]
    fn small(&self, expr: Expr) -> Option<i64> {
        self.of(expr).try_into().ok()
    }

    #[inline]
    fn sum(&self, terms: &[(i64, Expr)], constant: i64) -> Option<i128> {
        let add = |sum: i128, &(factor, term): &(i64, Expr)| {
            sum.checked_add(i128::from(factor) * i128::from(self.small(term)?))
        };
        terms.iter().try_fold(constant.into(), add)
    }

    /// The value of a node from those of its operands. All but the common cases are left to the checker.
    #[inline]
    pub fn evaluate(&mut self, model: &Model, expr: Expr, judge: &mut dyn Judge) -> i128 {
        let quick = |node: &Node| -> Option<i128> {
            Some(match node {
                Node::Sum(terms, constant) => self.sum(terms, *constant)?,
                Node::Present(interval) => self.solution.intervals[interval.index()].is_some().into(),
                Node::Measure(Measure::End, interval, _) => self.solution.intervals[interval.index()]?.end.into(),
                Node::Max(items) => {
                    items.iter().try_fold(None, |max, &item| Some(max.max(Some(self.small(item)?))))??.into()
                }
                Node::Element(index, items) => self.of(*items.get(usize::try_from(self.of(*index)).ok()?)?),
                Node::Binary(Operator::Times, a, b) => i128::from(self.small(*a)?) * i128::from(self.small(*b)?),
                _ => return None,
            })
        };
        match &model.exprs[expr] {
            node if let Some(value) = quick(node) => value,
            node @ Node::Call(_) if !self.can_show(model, node) => 0,
            node @ Node::Apply(_) if !self.can_show(model, node) => UNDEFINED,
            Node::Call(_) => {
                let breach = self.breaches.entry(expr).or_default();
                let mut holds = |call: &Call, values: &Evaluation| {
                    *breach = judge.violation(call, values);
                    *breach == 0
                };
                evaluate_again(model, &self.solution, &mut self.numbers, expr, &mut holds)
            }
            _ => evaluate_again(model, &self.solution, &mut self.numbers, expr, judge),
        }
    }

    /// Whether a plugin would find each mandatory interval present, and each present one in its sequence.
    fn can_show(&self, model: &Model, node: &Node) -> bool {
        let is_present = |interval: &&IntervalId| self.solution.intervals[interval.index()].is_some();
        let Reads { intervals, sequences } = Reads::of(node);
        intervals.iter().all(|interval| is_present(&interval) || model.intervals[interval.index()].optional)
            && sequences.iter().map(|sequence| sequence.index()).all(|sequence| {
                model.sequences[sequence].intervals.iter().filter(is_present).count()
                    == self.solution.sequences[sequence].len()
            })
    }

    /// What a definition makes its variable, which may be outside the domain.
    pub fn defined(&self, definition: &Definition) -> Option<i128> {
        let mut value = definition.origin.map(i128::from);
        for bound in definition.bounds.iter().filter(|bound| bound.unless.iter().all(|&unless| self.of(unless) != 1)) {
            let (sum, divisor) = (self.sum(&bound.terms, bound.constant)?, i128::from(bound.divisor));
            value =
                value.max(Some(if divisor == 1 { sum } else { sum.saturating_add(divisor - 1).div_euclid(divisor) }));
        }
        value?.checked_mul(definition.sign.into())
    }

    /// How far a condition is from holding. It reads the values of the condition's [`inputs`].
    pub fn violation(&self, model: &Model, condition: Expr, depth: usize) -> f64 {
        let each = |&item: &Expr| self.violation(model, item, depth - 1);
        match &model.exprs[condition] {
            Node::And(items) if depth > 0 => items.iter().map(each).sum(),
            Node::Or(items) if depth > 0 => items.iter().map(each).reduce(f64::min).unwrap_or(1.0),
            &Node::Compare(relation, a, b) => {
                let (a, b) = (self.of(a), self.of(b));
                let excess = match relation {
                    _ if a == UNDEFINED || b == UNDEFINED => 1,
                    Relation::Equal => a.saturating_sub(b).saturating_abs(),
                    Relation::NotEqual => (a == b).into(),
                    Relation::LessEqual => a.saturating_sub(b),
                    Relation::Less => a.saturating_sub(b).saturating_add(1),
                };
                excess.clamp(0, i64::MAX.into()) as i64 as f64
            }
            _ if self.of(condition) == 1 => 0.0,
            Node::Scheduling(constraint) => self.overlap(constraint).max(1.0),
            Node::Call(_) => self.breaches.get(&condition).map_or(1.0, |&breach| breach.max(1) as f64),
            _ => 1.0,
        }
    }

    /// By how much time some constraints on intervals are broken.
    fn overlap(&self, constraint: &Scheduling) -> f64 {
        let placed = |interval: &IntervalId| self.solution.intervals[interval.index()];
        match constraint {
            Scheduling::NoOverlap(intervals) => {
                let mut spans: Vec<_> = intervals.iter().filter_map(placed).collect();
                spans.sort_unstable();
                spans.windows(2).map(|pair| (pair[0].end - pair[1].start).max(0) as f64).sum()
            }
            Scheduling::Precedence { from, to, delay, .. } => {
                let time = |(point, interval): &(tenon_model::Point, IntervalId)| {
                    placed(interval).map_or(0, |p| if *point == tenon_model::Point::Start { p.start } else { p.end })
                };
                ((time(from) - time(to)) as f64 + self.small(*delay).unwrap_or(0) as f64).abs()
            }
            _ => 1.0,
        }
    }
}

/// Adds the expressions whose values the violation of a condition is worked out from.
pub fn inputs(model: &Model, condition: Expr, depth: usize, found: &mut Vec<Expr>) {
    match &model.exprs[condition] {
        Node::And(items) | Node::Or(items) if depth > 0 => {
            items.iter().for_each(|&item| inputs(model, item, depth - 1, found))
        }
        Node::Compare(_, a, b) => found.extend([a, b]),
        _ => found.push(condition),
    }
}
