//! Carries changes through the graph, level by level.

use std::hash::Hasher;

use rustc_hash::FxHasher;
use tenon_model::{Expr, IntSet, Operator};

use super::State;
use crate::globals::{Global, Memory};
use crate::graph::{Cell, Edge, Graph, Op, Term, View};
use crate::{Arguments, Host};

/// The number of plugin answers that are remembered.
const ANSWERS: usize = 1 << 16;

pub(super) fn sum(terms: &[Term], values: &[i64]) -> i64 {
    terms.iter().fold(0, |sum, term| sum.wrapping_add(term.factor.wrapping_mul(values[term.index as usize])))
}

#[inline]
fn position(index: i64, len: usize) -> usize {
    index.clamp(0, len as i64 - 1) as usize
}

impl State {
    #[inline]
    pub(super) fn write(&mut self, graph: &Graph, cell: Cell, new: i64) {
        let old = self.values[cell as usize];
        if old != new {
            self.values[cell as usize] = new;
            self.trail.push((cell, old));
            self.notify(graph, cell, old, new);
        }
    }

    fn notify(&mut self, graph: &Graph, cell: Cell, old: i64, new: i64) {
        let (uses, edges, change) = (graph.uses.of(cell), graph.edges.of(cell), new.wrapping_sub(old));
        self.effort += (2 + uses.len() + edges.len()) as u64;
        let (rows, mut score) = (&mut self.rows[..], self.score);
        self.changed_rows.extend(uses.iter().map(|term| {
            let row = &mut rows[term.index as usize];
            let (old, before) = (row.value, row.violation());
            row.value = old.wrapping_add(term.factor.wrapping_mul(change));
            score += row.weight * (row.violation() - before) as f64;
            (term.index, old)
        }));
        self.score = score;
        for &edge in edges {
            match edge {
                Edge::Add(sum, factor) => self.add(graph, sum, factor.wrapping_mul(change)),
                Edge::Now(user) => self.write(graph, user, compute(&graph.ops[user as usize], &self.values)),
                Edge::Wake(user) => self.enqueue(graph, user),
                Edge::Operand(user, at) => self.operand_changed(graph, user, at, old, new),
                Edge::Literals(literals) => {
                    for (value, truth) in [(old, 0), (new, 1)] {
                        let literal = graph.literals[literals as usize].get(value);
                        if literal != 0 {
                            self.write(graph, literal, truth);
                        }
                    }
                }
            }
        }
    }

    #[inline]
    fn add(&mut self, graph: &Graph, sum: Cell, amount: i64) {
        self.pending[sum as usize] = self.pending[sum as usize].wrapping_add(amount);
        self.enqueue(graph, sum);
    }

    #[inline]
    fn enqueue(&mut self, graph: &Graph, cell: Cell) {
        if !std::mem::replace(&mut self.is_queued[cell as usize], true) {
            self.queue[graph.levels[cell as usize] as usize].push(cell);
            self.queued += 1;
        }
    }

    fn operand_changed(&mut self, graph: &Graph, user: Cell, at: u32, old: i64, new: i64) {
        let matters = match &graph.ops[user as usize] {
            // If the index changes later, that wakes the cell.
            Op::Element(index, items) => position(index.get(&self.values), items.len()) == at as usize,
            Op::Max(items) => items[at as usize].at(old).max(items[at as usize].at(new)) >= self.values[user as usize],
            Op::Counter(counter) => {
                let (item, weight) = counter.items[at as usize];
                for (value, amount) in [(old, -weight), (new, weight)] {
                    counter.slot(item.at(value)).into_iter().for_each(|slot| self.add(graph, user + 1 + slot, amount));
                }
                false
            }
            _ => {
                if self.pending[user as usize] == 0 {
                    self.open_globals += 1;
                    self.pending[user as usize] = self.open_globals as i64;
                    self.changed_inputs.resize_with(self.changed_inputs.len().max(self.open_globals), Vec::new);
                }
                self.changed_inputs[self.pending[user as usize] as usize - 1].push(at);
                true
            }
        };
        if matters {
            self.enqueue(graph, user);
        }
    }

    /// Brings all cells and rows up to date. If the score is sure to end above `cutoff`, it may spare the plugins and
    /// return false, and then the trial has to be undone.
    #[inline]
    pub fn propagate(&mut self, graph: &Graph, host: &mut dyn Host, cutoff: f64) -> bool {
        self.queued == 0 || self.drain(graph, host, cutoff)
    }

    fn drain(&mut self, graph: &Graph, host: &mut dyn Host, cutoff: f64) -> bool {
        let (mut level, mut is_complete) = (0, true);
        while self.queued > 0 {
            level += 1;
            self.effort += 1;
            while let Some(cell) = self.queue[level].pop() {
                self.is_queued[cell as usize] = false;
                self.queued -= 1;
                if level == graph.last_level as usize && self.score > cutoff && is_complete {
                    is_complete = self.queue[level].iter().chain([&cell]).any(|&call| self.values[call as usize] != 0);
                }
                let value = match &graph.ops[cell as usize] {
                    _ if !is_complete => continue,
                    Op::Sum(_) | Op::Count(_) => {
                        self.values[cell as usize].wrapping_add(std::mem::take(&mut self.pending[cell as usize]))
                    }
                    Op::Global(global) => self.update(graph, cell, &**global),
                    Op::Call(call, inputs) => self.call(graph, host, cell, *call, inputs),
                    op => {
                        self.effort += if let Op::Max(items) = op { items.len() as u64 / 2 } else { 1 };
                        compute(op, &self.values)
                    }
                };
                self.write(graph, cell, value);
            }
        }
        self.open_globals = 0;
        is_complete
    }

    #[inline]
    pub fn memory(&mut self, head: Cell) -> Memory<'_> {
        let Self { values, trail, effort, scratch, .. } = self;
        Memory { values, trail, effort, scratch, head }
    }

    fn update(&mut self, graph: &Graph, head: Cell, global: &dyn Global) -> i64 {
        let list = std::mem::take(&mut self.pending[head as usize]) as usize - 1;
        let (mut changed, trailed) = (std::mem::take(&mut self.changed_inputs[list]), self.trail.len());
        changed.sort_unstable();
        let value = global.update(&changed, &mut self.memory(head));
        changed.clear();
        self.changed_inputs[list] = changed;
        // A word that anything reads is written once.
        for at in trailed..self.trail.len() {
            let (word, old) = self.trail[at];
            if !graph.uses.of(word).is_empty() || !graph.edges.of(word).is_empty() {
                self.notify(graph, word, old, self.values[word as usize]);
            }
        }
        value
    }

    fn call(&mut self, graph: &Graph, host: &mut dyn Host, cell: Cell, call: Expr, inputs: &[View]) -> i64 {
        if inputs[0].get(&self.values) != 0 || host.is_stopped() {
            return 1;
        }
        self.effort += inputs.len() as u64 / 2;
        let mut hasher = FxHasher::default();
        for word in inputs.iter().map(|input| input.get(&self.values)).chain([call.0.into()]) {
            hasher.write_u64(word as u64 ^ hasher.finish() >> 7 ^ 0x9e37_79b9);
        }
        self.answers.resize(ANSWERS, (0, 1));
        let (hash, answer) = (hasher.finish(), &mut self.answers[hasher.finish() as usize % ANSWERS]);
        if answer.0 != hash {
            let verdict = host.judge(call, &Arguments { graph, values: &self.values });
            *answer = (hash, if graph.is_verdict(cell) { verdict.value.min(1 << 40) } else { verdict.value });
            self.effort += verdict.effort;
            self.has_graded_calls |= verdict.value > 1 && graph.is_verdict(cell);
        }
        answer.1
    }

    /// The value of a cell from those before it. A counter or a global also writes the cells that follow it.
    pub(super) fn fresh(&mut self, graph: &Graph, host: &mut dyn Host, cell: Cell) -> i64 {
        match &graph.ops[cell as usize] {
            Op::Count(_) | Op::Word(_) => self.values[cell as usize],
            Op::Counter(counter) => {
                let first = cell as usize + 1;
                self.values[first..][..counter.slots as usize].fill(0);
                for &(item, weight) in &counter.items {
                    if let Some(slot) = counter.slot(item.get(&self.values)) {
                        self.values[first + slot as usize] = self.values[first + slot as usize].wrapping_add(weight);
                    }
                }
                0
            }
            Op::Global(global) => global.evaluate(&mut self.memory(cell)),
            Op::Call(call, inputs) => self.call(graph, host, cell, *call, inputs),
            op => compute(op, &self.values),
        }
    }
}

/// The value of a cell that keeps no state.
#[inline]
fn compute(op: &Op, values: &[i64]) -> i64 {
    match op {
        Op::Sum(terms) => sum(terms, values),
        Op::Is(cell, value) => (values[*cell as usize] == *value).into(),
        Op::Table(index, entries) => entries[position(index.get(values), entries.len())],
        Op::Element(index, items) => items[position(index.get(values), items.len())].get(values),
        Op::Excess(view) => view.get(values).max(0),
        Op::Abs(view) => view.get(values).saturating_abs(),
        Op::Positive(view) => (view.get(values) > 0).into(),
        Op::Distance(view, set) => nearest(set, view.get(values)).saturating_sub(view.get(values)).saturating_abs(),
        Op::Max(items) => items.iter().map(|item| item.get(values)).max().unwrap_or(0),
        Op::Binary(operator, a, b) => {
            let (a, b) = (a.get(values), b.get(values));
            match operator {
                Operator::Times => a.saturating_mul(b),
                Operator::Div => a.checked_div(b).unwrap_or(0),
                Operator::Mod => a.checked_rem(b).unwrap_or(0),
                Operator::Power => a.saturating_pow(if b > 128 { 128 + b % 2 } else { b.max(0) } as u32),
            }
        }
        Op::Decision(_) | Op::Counter(_) | Op::Count(_) | Op::Global(_) | Op::Word(_) | Op::Call(..) => 0,
    }
}

/// The members of a set that has some, next to `value` on each side. On a side with none, that of the other.
#[inline]
pub(crate) fn around(set: &IntSet, value: i64) -> [i64; 2] {
    let ranges = set.ranges();
    let at = ranges.partition_point(|range| range.1 < value);
    match ranges.get(at) {
        None => [ranges[at - 1].1; 2],
        Some(range) if range.0 <= value || at == 0 => [value.max(range.0); 2],
        Some(range) => [ranges[at - 1].1, range.0],
    }
}

pub(crate) fn nearest(set: &IntSet, value: i64) -> i64 {
    let [below, above] = around(set, value);
    if below.abs_diff(value) <= above.abs_diff(value) { below } else { above }
}
