//! Choosing a phase's next variable. Each criterion is a score, and keeps the candidates that score lowest.

use fastrand::Rng;
use tenon_engine::Engine;
use tenon_model::{Select, Strategy};
use tenon_plugin::prelude::*;

use super::parts::Parts;
use crate::worker::Worker;

/// What is left of a variable's activity after a decision that did not narrow it.
const DECAY: f64 = 0.999;

/// What the search has shown of one variable.
#[derive(Clone, Copy, Default)]
struct Record {
    uses: u32,
    failures: u32,
    activity: f64,
    /// The number of its values when it was last looked at.
    size: u64,
}

/// The history that the criteria of all phases draw on.
pub struct Scores {
    /// By the variable's number.
    records: Vec<Record>,
    counts_failures: bool,
    pub last_choice: IntVar,
    pub last_conflict: IntVar,
}

impl Scores {
    pub fn new<const LEARN: bool>(worker: &Worker<LEARN>, strategy: &Strategy) -> Self {
        let nodes = worker.model().exprs.nodes();
        let mut uses = vec![0u32; nodes.len()];
        nodes.iter().for_each(|node| node.operands(&mut |operand| uses[operand.index()] += 1));
        let mut records = vec![Record::default(); worker.engine.var_count() as usize];
        for (phase, vars) in strategy.phases.iter().zip(&worker.mapping.strategy.phases) {
            phase.vars.iter().zip(vars).for_each(|(expr, &x)| records[number(x)].uses = uses[expr.index()]);
        }
        let counts_failures = strategy.phases.iter().any(|phase| phase.select.contains(&Select::DomWDeg));
        Self { records, counts_failures, last_choice: IntVar::default(), last_conflict: IntVar::default() }
    }

    #[inline]
    pub fn failed<const LEARN: bool>(&mut self, engine: &Engine<LEARN>) {
        self.last_conflict = self.last_choice;
        if self.counts_failures {
            // The variable that was decided counts too, because the constraint may be on auxiliary ones only.
            for x in engine.failed_scope().chain([self.last_choice]) {
                if let Some(record) = self.records.get_mut(number(x)) {
                    record.failures = record.failures.saturating_add(1);
                }
            }
        }
    }

    pub fn uses(&self, x: IntVar) -> u32 {
        self.records[number(x)].uses
    }

    pub fn failures(&self, x: IntVar) -> u32 {
        self.records[number(x)].failures
    }

    /// Raises the activity of the variables that have lost values since the last decision.
    fn note_activity(&mut self, cx: &impl Read, vars: &[IntVar]) {
        for &x in vars {
            let (record, size) = (&mut self.records[number(x)], cx.size(x));
            record.activity = if size < record.size { record.activity + 1.0 } else { record.activity * DECAY };
            record.size = size;
        }
    }
}

pub struct Selector {
    vars: Vec<IntVar>,
    /// The position before which no variable is open.
    first_open: Rev<usize>,
    criteria: Vec<Select>,
    /// Kept to spare each decision an allocation.
    candidates: Vec<IntVar>,
}

impl Selector {
    pub fn new<const LEARN: bool>(engine: &mut Engine<LEARN>, vars: Vec<IntVar>, criteria: &[Select]) -> Self {
        let criteria = criteria.iter().copied().take_while(|&criterion| criterion != Select::InputOrder).collect();
        Self { vars, first_open: engine.new_rev(0), criteria, candidates: Vec::new() }
    }

    /// The best of the open variables.
    #[inline]
    pub fn select<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        scores: &mut Scores,
        parts: &Parts,
        rng: &mut Rng,
    ) -> Option<IntVar> {
        let first = (engine.get(self.first_open)..self.vars.len()).find(|&index| engine.is_open(self.vars[index]))?;
        engine.set(self.first_open, first);
        scores.last_choice = match self.criteria[..] {
            [] => self.vars[first],
            [Select::FirstFail] => first_fail(engine, &self.vars[first..]),
            _ => self.compare(engine, first, scores, parts, rng),
        };
        Some(scores.last_choice)
    }

    fn compare<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        first: usize,
        scores: &mut Scores,
        parts: &Parts,
        rng: &mut Rng,
    ) -> IntVar {
        let xs = &mut self.candidates;
        xs.clear();
        xs.extend(self.vars[first..].iter().filter(|&&x| engine.is_open(x)));
        if self.criteria.contains(&Select::Activity) {
            scores.note_activity(engine, &self.vars);
        }
        let record = |x| &scores.records[number(x)];
        for &criterion in &self.criteria {
            match criterion {
                _ if xs.len() == 1 => break,
                Select::InputOrder => break,
                Select::Plugin(part) => keep_lowest(xs, |x| parts.score(engine, part, x)),
                Select::FirstFail => keep_lowest(xs, |x| engine.size(x)),
                Select::AntiFirstFail => keep_lowest(xs, |x| !engine.size(x)),
                Select::Smallest => keep_lowest(xs, |x| engine.min(x)),
                Select::Largest => keep_lowest(xs, |x| -engine.max(x)),
                Select::Occurrence => keep_lowest(xs, |x| !record(x).uses),
                Select::MaxRegret => {
                    keep_lowest(xs, |x| engine.next_value(x, engine.min(x)).map(|next| engine.min(x) - next))
                }
                Select::DomWDeg => keep_lowest(xs, |x| {
                    engine.size(x) as f64 / (f64::from(record(x).uses.max(1)) + f64::from(record(x).failures))
                }),
                Select::Activity => keep_lowest(xs, |x| engine.size(x) as f64 / (1.0 + record(x).activity)),
                Select::LastConflict => keep_lowest(xs, |x| x != scores.last_conflict),
                Select::Random => return xs[rng.usize(..xs.len())],
            }
        }
        xs[0]
    }
}

fn number(x: IntVar) -> usize {
    x.side() as usize >> 1
}

/// The first open variable with the fewest values. `vars` starts with an open one.
#[inline]
fn first_fail<const LEARN: bool>(engine: &Engine<LEARN>, vars: &[IntVar]) -> IntVar {
    let (mut best, mut fewest) = (vars[0], engine.size(vars[0]));
    for &x in &vars[1..] {
        if fewest == 2 {
            break;
        }
        if !engine.is_fixed(x) {
            let size = engine.size(x);
            if size < fewest && engine.is_open(x) {
                (best, fewest) = (x, size);
            }
        }
    }
    best
}

/// Keeps, in order, the variables with the lowest score. There is at least one.
#[inline]
fn keep_lowest<T: PartialOrd>(xs: &mut Vec<IntVar>, mut score: impl FnMut(IntVar) -> T) {
    let (mut lowest, mut kept) = (score(xs[0]), 1);
    for index in 1..xs.len() {
        let (x, score) = (xs[index], score(xs[index]));
        if score < lowest {
            (lowest, xs[0], kept) = (score, x, 1);
        } else if score == lowest {
            xs[kept] = x;
            kept += 1;
        }
    }
    xs.truncate(kept);
}
