//! Columns for the atoms of a variable, and the rows that tie them to each other and to its value.

use std::collections::BTreeMap;

use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::prelude::*;

use super::{Builder, base};
use crate::column::{Column, Linear, View};
use crate::row::Role;

/// With more thresholds times values, each threshold of a variable is stated in terms of the next, and not of all values.
const MAX_THRESHOLD_TERMS: usize = 2000;

/// The most values of a variable that gets a column for each.
const MAX_VALUES: u64 = 2000;

/// The columns for `x == v` and for `x >= v`, by `v`.
#[derive(Default)]
pub struct Encoding {
    values: BTreeMap<i64, View>,
    thresholds: BTreeMap<i64, View>,
}

impl Builder<'_> {
    /// 1 if an atom of a variable that exists is true, and else 0.
    pub(super) fn truth(&mut self, atom: Atom) -> View {
        let (engine, x) = (self.engine, IntVar::from_parts(atom.side() & !1, 0));
        if engine.is_true(atom) || engine.is_false(atom) {
            return View::constant(engine.is_true(atom).into());
        }
        if atom.kind() == Kind::NOT_EQUAL || atom.side() & 1 == 1 {
            return self.truth(!atom).from(1);
        }
        let (min, is_value) = (engine.min(x), atom.kind() == Kind::EQUAL);
        if engine.max(x) == min + 1 {
            let is_high = self.number(x - min);
            return if atom.value() == min { is_high.from(1) } else { is_high };
        }
        let value = engine.next_value(x, atom.value() - 1).unwrap_or(atom.value());
        let fresh = View::of(self.columns.len() as u32);
        let encoding = self.encodings.entry(x.side() >> 1).or_default();
        let view =
            *if is_value { &mut encoding.values } else { &mut encoding.thresholds }.entry(value).or_insert(fresh);
        if view == fresh {
            self.new_column(Column::Truth(if is_value { atom } else { x.at_least(value) }));
        }
        view
    }

    /// Each value of `x` with its truth, if there is room for them.
    pub(super) fn encode(&mut self, x: IntVar) -> Option<Vec<(i64, View)>> {
        let (engine, size) = (self.engine, self.engine.size(x));
        let fits = size <= MAX_VALUES && (self.is_encoded(x) || self.has_room(size as usize));
        fits.then(|| engine.values(x).map(|value| (value, self.truth(x.is(value)))).collect())
    }

    /// Whether at least about half of the values of `x` have columns, so that all will.
    pub(super) fn is_encoded(&self, x: IntVar) -> bool {
        let known = self.encodings.get(&(x.side() >> 1)).map_or(0, |encoding| encoding.values.len() as u64);
        self.engine.size(x) <= 2 * known + 2
    }

    pub(super) fn link_encodings(&mut self) {
        let others = std::mem::take(&mut self.definitions);
        for var in Vec::from_iter(self.encodings.keys().copied()) {
            if self.engine.control.is_stopped() {
                break;
            }
            let x = base(self.engine.var(var));
            let values = self.is_encoded(x).then(|| self.encode(x)).flatten();
            let encoding = self.encodings.remove(&var).unwrap_or_default();
            match values {
                Some(values) => self.link_to_values(x, &values, &encoding),
                None => self.link_to_number(x, &encoding),
            }
        }
        // The others may use these.
        self.definitions.extend(others);
    }

    fn link_to_values(&mut self, x: IntVar, values: &[(i64, View)], encoding: &Encoding) {
        let any = |values: &[(i64, View)]| Linear::of(values.iter().map(|value| (1, value.1)));
        self.push(any(values).plus(-1, View::ONE), true, Role::Core);
        let is_large = encoding.thresholds.len() * values.len() > MAX_THRESHOLD_TERMS;
        for (&threshold, &view) in &encoding.thresholds {
            let (below, above) = values.split_at(values.partition_point(|value| value.0 < threshold));
            if is_large && let Some((&next, &passed)) = encoding.thresholds.range(threshold + 1..).next() {
                let between = &above[..above.partition_point(|value| value.0 < next)];
                self.push(any(between).plus(1, passed).plus(-1, view), true, Role::Core);
            } else if below.len() < above.len() {
                self.define(view.from(1), any(below))
            } else {
                self.define(view, any(above))
            }
        }
        if let Some(number) = self.numbers[x.side() as usize >> 1] {
            let least = values[0].0;
            let steps = Linear::of(values.iter().map(|&(value, view)| ((value - least).into(), view)));
            self.define(number, steps.plus(least.into(), View::ONE));
        }
    }

    fn link_to_number(&mut self, x: IntVar, Encoding { values, thresholds }: &Encoding) {
        let (engine, number) = (self.engine, self.number(x));
        if !values.is_empty() {
            self.at_most(Linear::of(values.values().map(|&view| (1, view))).plus(-1, View::ONE));
            for (sign, facing) in [(1, x), (-1, -x)] {
                // Unless it takes one of those values, it is at least its first other one.
                let other = engine.values(facing).find(|value| !values.contains_key(&(sign * value)));
                let floor = i128::from(other.unwrap_or(engine.min(facing)));
                let steps = Linear::of(values.iter().map(|(&value, &view)| (i128::from(sign * value) - floor, view)));
                self.at_most(steps.plus(floor, View::ONE).plus((-sign).into(), number));
            }
        }
        for (&value, &view) in values {
            if let Some((_, &reached)) = thresholds.range(..=value).next_back() {
                self.at_most(Linear::of([(1, view), (-1, reached)]));
            }
            if let Some((_, &passed)) = thresholds.range(value + 1..).next() {
                self.at_most(Linear::of([(1, view), (1, passed), (-1, View::ONE)]));
            }
        }
        if thresholds.is_empty() {
            return;
        }
        let [min, max] = self.range(x);
        let below = |threshold: i64| i128::from(engine.previous_value(x, threshold).unwrap_or(threshold));
        let rungs: Vec<_> = thresholds.iter().map(|(&threshold, &view)| (threshold, view)).collect();
        let mut floor = Linear::of([(min, View::ONE), (-1, number)]);
        let mut ceiling = Linear::of([(1, number), (-below(rungs[0].0), View::ONE)]);
        for (at, &(threshold, view)) in rungs.iter().enumerate() {
            let (before, after) = (at.checked_sub(1).map(|at| rungs[at]), rungs.get(at + 1));
            floor.add(i128::from(threshold) - before.map_or(min, |rung| rung.0.into()), view);
            ceiling.add(below(threshold) - after.map_or(max, |rung| below(rung.0)), view);
            if let Some((_, lower)) = before {
                self.at_most(Linear::of([(1, view), (-1, lower)]));
            }
        }
        for sum in [floor, ceiling] {
            if sum.terms.iter().all(|term| term.1.abs() <= super::MAX_BIG_M) {
                self.at_most(sum);
            }
        }
    }
}
