//! Incremental evaluation of what a timetable does not keep by itself: the terms of the objective that join tasks,
//! the rules, and the variables that these read.
//!
//! The *items* are sorted so that each comes after its inputs, and a change marks its users. A defined variable is
//! the exception: its definition feeds the value back, and sweeps are repeated until nothing changes. So a
//! definition may read other variables in any order, as a load does that is carried along a route.

mod build;
mod values;

use tenon_model::check::Judge;
use tenon_model::{Expr, IntSet, IntervalId, Model, Node, Placement};

pub use values::{Values, legal_placement, placement};

use crate::bits::Bits;
use crate::shop::{NONE, Shop};

#[derive(Clone, Copy)]
enum Item {
    /// A position in [`Shop::spans`].
    Span(u32),
    Node(Expr),
    /// A node that counts as changed whenever it is evaluated, because a violation looks behind its value.
    Constraint(Expr),
    /// Feeds a variable.
    Definition(u32),
    Term(i64, Expr),
    Rule(Expr),
    /// A position in [`Goal::ceilings`](crate::Goal::ceilings).
    Ceiling(u32),
}

/// What a change replaced.
enum Old {
    Number(Expr, i128),
    Variable(u32, i64),
    Interval(IntervalId, Option<Placement>),
    Order(u32, Vec<IntervalId>),
    Score(u32, f64),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub cost: f64,
    /// The weighted sum of the violations.
    pub violation: f64,
    /// How many there are.
    pub broken: u32,
}

/// The items that read an interval or a sequence.
#[derive(Clone, Default)]
struct Readers {
    /// Those that read only an interval's presence.
    of_presence: Vec<u32>,
    of_all: Vec<u32>,
}

pub struct Formulas {
    pub values: Values,
    pub totals: Totals,
    items: Vec<Item>,
    /// Where the items of the objective end, and those that only rules need begin.
    boundary: u32,
    users: Vec<Vec<u32>>,
    interval_readers: Vec<Readers>,
    sequence_readers: Vec<Vec<u32>>,
    /// For each sequence, if any is read, and each member: the nodes of its neighbours with their items.
    neighbours: Vec<Vec<Vec<(Expr, u32)>>>,
    /// The item of each variable's node, or `NONE`.
    variable_items: Vec<u32>,
    /// The variables that the search chooses.
    pub free: Vec<u32>,
    /// The most sweeps that definitions can need.
    max_sweeps: usize,
    /// For each item, its cost or its violation.
    scores: Vec<f64>,
    weights: Vec<f64>,
    dirty: Bits,
    journal: Vec<Old>,
    saved: Totals,
    pub effort: u64,
}

impl Formulas {
    /// Whether anything reads the times of an interval.
    pub fn reads_times(&self, interval: IntervalId) -> bool {
        !self.interval_readers[interval.index()].of_all.is_empty()
    }

    pub fn reads_order(&self, sequence: usize) -> bool {
        !self.sequence_readers[sequence].is_empty() || !self.neighbours[sequence].is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    #[inline]
    pub fn set_interval(&mut self, interval: IntervalId, placement: Option<Placement>) {
        let old = std::mem::replace(&mut self.values.solution.intervals[interval.index()], placement);
        if old != placement {
            self.journal.push(Old::Interval(interval, old));
            let readers = &self.interval_readers[interval.index()];
            readers.of_all.iter().for_each(|&item| self.dirty.insert(item));
            if old.is_some() != placement.is_some() {
                readers.of_presence.iter().for_each(|&item| self.dirty.insert(item));
            }
        }
    }

    pub fn set_variable(&mut self, var: u32, value: i64) {
        let old = std::mem::replace(&mut self.values.solution.values[var as usize], value);
        if old != value {
            self.journal.push(Old::Variable(var, old));
            if self.variable_items[var as usize] != NONE {
                self.dirty.insert(self.variable_items[var as usize]);
            }
        }
    }

    /// Changes the order of a sequence from `old` to `new`. `member` gives an entry's position in the sequence.
    pub fn set_order<T>(&mut self, model: &Model, sequence: usize, old: &[T], new: &[T], member: impl Fn(&T) -> usize) {
        let is_same = |pair: &(&T, &T)| member(pair.0) == member(pair.1);
        let head = old.iter().zip(new).take_while(is_same).count();
        if head == old.len() && head == new.len() {
            return;
        }
        let declared = &model.sequences[sequence];
        if !self.sequence_readers[sequence].is_empty() {
            let order = new.iter().map(|entry| declared.intervals[member(entry)]).collect();
            let order = std::mem::replace(&mut self.values.solution.sequences[sequence], order);
            self.journal.push(Old::Order(sequence as u32, order));
            self.sequence_readers[sequence].iter().for_each(|&item| self.dirty.insert(item));
        }
        let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(is_same).count();
        let neighbours = std::mem::take(&mut self.neighbours[sequence]);
        let nodes = |entry: &T| {
            neighbours.get(member(entry)).into_iter().flatten().filter_map(|&(expr, item)| match &model.exprs[expr] {
                Node::Neighbour(neighbour) => Some((expr, item, neighbour)),
                _ => None,
            })
        };
        for (expr, item, neighbour) in old[head..old.len() - tail].iter().flat_map(nodes) {
            if self.values.solution.intervals[neighbour.interval.index()].is_none() {
                self.set_number(expr, item, neighbour.absent.into());
            }
        }
        for place in head.saturating_sub(1)..new.len().min(new.len() - tail + 1) {
            for (expr, item, neighbour) in nodes(&new[place]) {
                let other = new.get(if neighbour.next { place + 1 } else { place.wrapping_sub(1) });
                self.set_number(
                    expr,
                    item,
                    other.map_or(neighbour.at_edge, |other| declared.types[member(other)]).into(),
                );
            }
        }
        self.effort += (new.len() - tail - head) as u64 / 2;
        self.neighbours[sequence] = neighbours;
    }

    #[inline]
    fn set_number(&mut self, expr: Expr, item: u32, value: i128) {
        let old = std::mem::replace(&mut self.values.numbers[expr.index()], value);
        if old != value {
            self.journal.push(Old::Number(expr, old));
            self.users[item as usize].iter().for_each(|&user| self.dirty.insert(user));
        }
    }

    /// Replaces an item's score, and returns the old one.
    #[inline]
    fn set_score(&mut self, item: u32, score: f64) -> f64 {
        let old = std::mem::replace(&mut self.scores[item as usize], score);
        if old != score {
            self.journal.push(Old::Score(item, old));
        }
        old
    }

    fn set_violation(&mut self, item: u32, violation: f64) {
        let old = self.set_score(item, violation);
        self.totals.violation += self.weights[item as usize] * (violation - old);
        self.totals.broken = self.totals.broken + u32::from(violation > 0.0) - u32::from(old > 0.0);
    }

    /// Brings the cost up to date, and with `is_whole` the violations too. Returns `false` if the definitions of
    /// the variables do not come to rest.
    pub fn update(&mut self, model: &Model, shop: &Shop, is_whole: bool, judge: &mut dyn Judge) -> bool {
        let end = if is_whole { self.items.len() as u32 } else { self.boundary };
        let limit = self.effort + 500_000 + 16 * self.items.len() as u64;
        for sweep in 0..self.max_sweeps {
            let mut item = self.dirty.next(0);
            if item >= end {
                return true;
            }
            // A long chain of definitions may advance by one link a sweep.
            if sweep >= 3 && self.effort > limit {
                return false;
            }
            while item < end {
                self.dirty.remove(item);
                self.evaluate(model, shop, item, judge);
                item = self.dirty.next(item);
            }
        }
        false
    }

    #[inline]
    fn evaluate(&mut self, model: &Model, shop: &Shop, item: u32, judge: &mut dyn Judge) {
        self.effort += 1;
        match self.items[item as usize] {
            Item::Node(expr) | Item::Constraint(expr) => {
                self.effort += self.weights[item as usize] as u64;
                let value = self.values.evaluate(model, expr, judge);
                self.set_number(expr, item, value);
                if value != 1 && matches!(self.items[item as usize], Item::Constraint(_)) {
                    self.users[item as usize].iter().for_each(|&user| self.dirty.insert(user));
                }
            }
            Item::Term(factor, expr) => {
                // A term that is undefined counts as a violation.
                let cost = i64::try_from(self.values.of(expr)).map_or(f64::NAN, |value| factor as f64 * value as f64);
                let (old, defined) = (self.set_score(item, cost), |cost: f64| if cost.is_nan() { 0.0 } else { cost });
                self.totals.cost += defined(cost) - defined(old);
                self.totals.broken = self.totals.broken + u32::from(cost.is_nan()) - u32::from(old.is_nan());
            }
            Item::Rule(rule) => self.set_violation(item, self.values.violation(model, rule, values::DEPTH)),
            Item::Ceiling(index) => {
                let (sign, expr, most) = shop.goal.ceilings[index as usize];
                let excess = self.values.of(expr).saturating_mul(sign.into()).saturating_sub(most.into());
                self.set_violation(item, excess.clamp(0, i64::MAX.into()) as f64);
            }
            Item::Definition(var) => {
                let Some(definition) = &shop.definitions[var as usize] else { return };
                self.effort += definition.bounds.len() as u64 / 2;
                let Some(wanted) = self.values.defined(definition) else { return self.set_violation(item, 1.0) };
                let wanted = wanted.clamp((i64::MIN + 1).into(), i64::MAX.into()) as i64;
                let value = nearest(&model.vars[var as usize], wanted, definition.sign);
                let is_allowed = definition.origin.is_some() && (value >= wanted) == (definition.sign > 0);
                self.set_variable(var, value);
                self.set_violation(item, if is_allowed { 0.0 } else { value.abs_diff(wanted) as f64 });
            }
            Item::Span(index) => self.evaluate_span(model, shop, index, item),
        }
    }

    fn evaluate_span(&mut self, model: &Model, shop: &Shop, index: u32, item: u32) {
        let span = &shop.spans[index as usize];
        self.effort += span.parts.len() as u64 / 4;
        let parts = span.parts.iter().filter_map(|part| self.values.solution.intervals[part.index()]);
        let hull = parts.map(|part| (part.start, part.end)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let placed = hull.map(|(start, end)| placement(model, span.whole, start, end));
        self.set_interval(span.whole, hull.map(|(start, end)| legal_placement(model, span.whole, start, end)));
        let declared = &model.intervals[span.whole.index()];
        let outside = |value: i64, (low, high): (i64, i64)| (low - value).max(value - high).max(0) as f64;
        let violation = placed.map_or(f64::from(!declared.optional), |Placement { start, end, size }| {
            outside(start, declared.start)
                + outside(end, declared.end)
                + outside(end - start, declared.length).max(outside(size, declared.size))
        });
        self.set_violation(item, violation);
    }

    /// Keeps the changes since the last call of this or of `undo`.
    pub fn commit(&mut self) {
        self.journal.clear();
        self.dirty.clear();
        if self.totals.broken == 0 {
            self.totals.violation = 0.0;
        }
        self.saved = self.totals;
    }

    pub fn undo(&mut self) {
        let Values { solution, numbers, .. } = &mut self.values;
        while let Some(old) = self.journal.pop() {
            match old {
                Old::Number(expr, value) => numbers[expr.index()] = value,
                Old::Variable(var, value) => solution.values[var as usize] = value,
                Old::Interval(interval, placement) => solution.intervals[interval.index()] = placement,
                Old::Order(sequence, order) => solution.sequences[sequence as usize] = order,
                Old::Score(item, score) => self.scores[item as usize] = score,
            }
        }
        self.dirty.clear();
        self.totals = self.saved;
    }

    /// Makes the rules that are broken weigh more. No change may be open.
    pub fn reweigh(&mut self) {
        self.totals.violation = 0.0;
        for ((item, score), weight) in self.items.iter().zip(&self.scores).zip(&mut self.weights) {
            if *score > 0.0 && !matches!(item, Item::Term(..)) {
                *weight = (*weight * 1.1).min(1e6);
                self.totals.violation += *weight * score;
            }
        }
        self.effort += self.items.len() as u64 / 16;
        self.saved = self.totals;
    }
}

/// The first member of a domain from `wanted` on in the direction of `sign`, or else its last.
pub fn nearest(domain: &IntSet, wanted: i64, sign: i64) -> i64 {
    let ranges = domain.ranges();
    let range = if sign > 0 {
        ranges.partition_point(|range| range.1 < wanted).min(ranges.len() - 1)
    } else {
        ranges.partition_point(|range| range.0 <= wanted).saturating_sub(1)
    };
    wanted.clamp(ranges[range].0, ranges[range].1)
}
