//! What follows from the times of intervals. A list of them has the presence, start and length of each.

use std::sync::Arc;

use fastrand::Rng;
use tenon_model::Rows;

use super::{Advice, Global, MOST, Memory};
use crate::graph::View;

/// The start, end and position of each present interval, in order.
fn sorted(inputs: &[View], memory: &mut Memory) -> Vec<(i64, i64, usize)> {
    memory.spend(3 * inputs.len());
    let present = inputs.chunks(3).zip(0..).filter(|it| memory.get(it.0[0]) == 1);
    let spans = present.map(|(it, at)| (memory.get(it[1]), memory.get(it[1]).wrapping_add(memory.get(it[2])), at));
    let mut spans: Vec<_> = spans.collect();
    spans.sort_unstable();
    spans
}

/// Its words are the rank of each interval, the one before it and the one after it. Their number stands for none.
pub(crate) struct Order(pub Vec<View>);

impl Global for Order {
    fn inputs(&self) -> &[View] {
        &self.0
    }

    fn words(&self) -> Vec<(i64, i64)> {
        vec![(0, self.0.len() as i64 / 3); self.0.len()]
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        let (spans, none) = (sorted(&self.0, memory), self.0.len() / 3);
        let member = |rank: usize| spans.get(rank).map_or(none, |span| span.2);
        for (rank, span) in spans.iter().enumerate() {
            let words = [rank, member(rank.wrapping_sub(1)), member(rank + 1)];
            (0..3).for_each(|at| memory.set(3 * span.2 + at, words[at] as i64));
        }
        for absent in 0..none {
            if memory.get(self.0[3 * absent]) != 1 {
                (0..3).for_each(|at| memory.set(3 * absent + at, 0));
            }
        }
        0
    }
}

/// The sum of the times by which intervals start too soon after earlier ones.
pub(crate) struct Setups {
    inputs: Vec<View>,
    types: Vec<usize>,
    gaps: Rows,
    widest: i64,
}

impl Setups {
    pub fn new(inputs: Vec<View>, types: &[i64], gaps: &Rows) -> Self {
        let widest = gaps.cells().iter().copied().max().unwrap_or(0);
        Self { inputs, types: types.iter().map(|&kind| kind as usize).collect(), gaps: gaps.clone(), widest }
    }

    /// Calls `visit` with each interval that starts too soon, the one that it is too near to, and the time it lacks.
    fn clashes(&self, memory: &mut Memory, mut visit: impl FnMut(usize, usize, i64)) {
        let (spans, mut first) = (sorted(&self.inputs, memory), 0);
        for (rank, &(start, _, later)) in spans.iter().enumerate() {
            while first < rank && spans[first].1.saturating_add(self.widest) <= start {
                first += 1;
            }
            memory.spend(rank - first);
            let lack = |&(_, end, earlier): &(i64, i64, usize)| {
                let gap = self.gaps.row(self.types[earlier])[self.types[later]];
                (end.saturating_add(gap).saturating_sub(start).min(MOST), earlier)
            };
            if let Some((lack @ 1.., earlier)) = spans[first..rank].iter().map(lack).max() {
                visit(later, earlier, lack);
            }
        }
    }
}

impl Global for Setups {
    fn inputs(&self) -> &[View] {
        &self.inputs
    }

    fn work(&self) -> usize {
        self.types.len().pow(2)
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        let mut total = 0;
        self.clashes(memory, |_, _, lack| total += lack);
        total
    }

    fn advise(&self, _: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        let mut clashes = Vec::new();
        self.clashes(memory, |later, earlier, lack| clashes.extend([(later, lack), (earlier, -lack)]));
        let (interval, shift) = rng.choice(clashes)?;
        let start = self.inputs[3 * interval + 1];
        Some(match rng.u8(..4) {
            0 => Advice::Change(self.inputs[3 * interval + rng.usize(..3)]),
            _ => Advice::Set(start, memory.get(start).wrapping_add(shift)),
        })
    }

    fn unit(&self) -> f64 {
        self.widest as f64
    }
}

/// The work between two times, at a rate that is 100 percent before the first step.
pub(crate) struct Work {
    pub ends: [View; 2],
    pub steps: Arc<[(i64, i64)]>,
}

impl Global for Work {
    fn inputs(&self) -> &[View] {
        &self.ends
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        let [mut since, end] = self.ends.map(|view| memory.get(view));
        let first = self.steps.partition_point(|step| step.0 <= since);
        let (mut rate, mut work) = (first.checked_sub(1).map_or(100, |at| self.steps[at].1), 0);
        for &(time, percent) in self.steps[first..].iter().take_while(|step| step.0 < end).chain(&[(end, 0)]) {
            memory.spend(2);
            work += i128::from(rate) * (i128::from(time) - i128::from(since));
            (since, rate) = (time, percent);
        }
        (work / 100) as i64
    }
}
