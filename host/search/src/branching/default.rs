//! The default branching, which fixes whatever is open. It is all that plain search has, and what CDCL falls back
//! on while no atom has been in a conflict.
//!
//! Intervals come first, in chronological order. The declared variables follow by dom/wdeg (Boussemart, Hemery,
//! Lecoutre and Sais, "Boosting systematic search by weighting constraints", 2004), with the weights kept on the
//! variables. Each takes the value of the guiding solution, or else the end of its domain that the objective favours.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use tenon_engine::{Brancher, Decision, Engine};
use tenon_extract::State;
use tenon_model::Node;
use tenon_plugin::prelude::*;

use crate::worker::Worker;

/// Variables with a reversible position before which all are fixed.
struct Group {
    vars: Vec<IntVar>,
    first_open: Rev<usize>,
}

pub struct DefaultBranching {
    /// Atoms to decide first, in order.
    pub hints: Vec<Atom>,
    next_hint: Rev<usize>,
    /// A solution whose values are tried first.
    pub guide: Option<State>,
    /// Whether all solutions are wanted, so that the declared variables must come strictly first.
    enumerates: bool,
    /// The number of times that nothing was left open.
    completed: u64,
    /// Halved before anything else once plain branch and bound seems to be improving by ones.
    cost: Option<IntVar>,
    chronology: Chronology,
    /// Each faces so that low values are good.
    declared: Group,
    /// The first of all the engine's variables that may be open.
    first_other: Rev<usize>,
    /// For each variable, the failures that it took part in.
    weights: Vec<u32>,
    last: IntVar,
    /// From the parameters.
    window: usize,
    wide: i64,
    solutions_before_bisection: u64,
}

impl DefaultBranching {
    pub fn new<const LEARN: bool>(worker: &mut Worker<LEARN>) -> Self {
        let (model, enumerates) = (worker.model(), worker.shared.options.all);
        let (rising, parameters) = (rising_sides(worker), worker.parameters());
        let (mapping, engine) = (&worker.mapping, &mut worker.engine);
        let face = |x: IntVar| if rising[x.side() as usize] { -x } else { x };
        let vars = mapping.declared(model).into_iter().map(face).filter(|&x| !engine.is_fixed(x)).collect();
        let mut intervals = if enumerates { Vec::new() } else { mapping.intervals.clone() };
        // Of an alternative and its option, it is the option that a planner can place.
        intervals.sort_by_key(|a| !engine.is_deferred(a.start));
        Self {
            hints: Vec::new(),
            next_hint: engine.new_rev(0),
            guide: None,
            enumerates,
            completed: 0,
            cost: worker.cost.filter(|_| !LEARN),
            chronology: Chronology { intervals, heap: BinaryHeap::new(), pops: 0, valid_for: engine.new_rev(u64::MAX) },
            declared: Group { vars, first_open: engine.new_rev(0) },
            first_other: engine.new_rev(1),
            weights: Vec::new(),
            last: IntVar::default(),
            window: parameters.branching_window,
            wide: parameters.wide_domain,
            solutions_before_bisection: parameters.solutions_before_bisection,
        }
    }

    /// Breaks ties between the declared variables differently.
    pub fn shuffle(&mut self, rng: &mut fastrand::Rng) {
        self.declared.vars.chunks_mut(self.window).for_each(|window| rng.shuffle(window));
    }

    /// Forgets its failures, and starts from another variable. The engine is at the root.
    pub fn reset(&mut self, engine: &mut Engine<true>, rng: &mut fastrand::Rng) {
        self.weights.clear();
        let first = rng.usize(..=self.declared.vars.len());
        self.declared.vars.rotate_left(first);
        self.shuffle(rng);
        engine.set(self.declared.first_open, 0);
    }

    fn weight(&self, x: IntVar) -> u32 {
        self.weights.get(x.side() as usize >> 1).copied().unwrap_or(0)
    }

    /// The first hint that is open.
    #[inline]
    pub fn hint<const LEARN: bool>(&self, engine: &mut Engine<LEARN>) -> Option<Atom> {
        if self.hints.is_empty() {
            return None;
        }
        let is_open = |&index: &usize| !engine.is_true(self.hints[index]) && !engine.is_false(self.hints[index]);
        let index = (engine.get(self.next_hint)..self.hints.len()).find(is_open);
        engine.set(self.next_hint, index.unwrap_or(self.hints.len()));
        index.map(|index| self.hints[index])
    }

    /// The declared variable with the fewest values for its failures.
    pub fn hardest<const LEARN: bool>(&self, engine: &mut Engine<LEARN>) -> Option<IntVar> {
        let Group { vars, first_open } = &self.declared;
        let first =
            (engine.get(*first_open)..vars.len()).find(|&index| engine.is_open(vars[index])).unwrap_or(vars.len());
        engine.set(*first_open, first);
        engine.effort += (vars.len() - first).min(self.window) as u64 / 4;
        // The times of an interval wait for its presence, which is declared too.
        let ready = vars[first..].iter().filter(|&&x| !engine.is_fixed(x) && engine.is_true(engine.presence(x)));
        // Deferred propagators leave domains as they were, so comparing many would tell little.
        let is_stale = vars.get(first).is_some_and(|&x| engine.is_deferred(x));
        let scored = ready
            .take(if is_stale { self.window / 16 } else { self.window })
            .map(|&x| (engine.size(x) as f32 / (1.0 + self.weight(x) as f32), x));
        scored.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, x)| x)
    }

    fn other<const LEARN: bool>(&self, engine: &mut Engine<LEARN>) -> Option<IntVar> {
        let number = (engine.get(self.first_other) as u32..engine.var_count())
            .find(|&number| engine.is_open(engine.var(number)))?;
        engine.set(self.first_other, number as usize);
        let (x, present) = (engine.var(number), engine.presence(engine.var(number)));
        Some(if engine.is_true(present) { x } else { present.as_int() })
    }

    fn split<const LEARN: bool>(&self, engine: &mut Engine<LEARN>, x: IntVar) -> Atom {
        let (min, max) = (engine.min(x), engine.max(x));
        let guided =
            self.guide.as_ref().filter(|guide| guide.knows(x.side())).map(|guide| guide.value(x).clamp(min, max));
        let is_wide = engine.root_min(x) + engine.root_min(-x) < -self.wide;
        match guided {
            _ if max - min > 4 && is_wide && self.weight(x) > 1 => x.at_most(min.midpoint(max - 1)),
            Some(value) if value == max => x.at_least(max),
            Some(value) => x.at_most(value),
            // A domain that is open at its low end is entered near 0.
            None if min <= -tenon_model::INFINITY / 2 && max > min / 2 => x.at_least(max.min(0)),
            None => engine.lowest_fit(x),
        }
    }
}

impl<const LEARN: bool> Brancher<LEARN> for DefaultBranching {
    fn decide(&mut self, engine: &mut Engine<LEARN>) -> Option<Decision> {
        let plain = |atom| Some(Decision { atom, once: false });
        if let Some(atom) = self.hint(engine) {
            return plain(atom);
        }
        if let Some(cost) =
            self.cost.filter(|&cost| self.completed > self.solutions_before_bisection && !engine.is_fixed(cost))
        {
            return plain(cost.at_most(engine.min(cost).midpoint(engine.max(cost) - 1).max(engine.min(cost))));
        }
        let awaited = engine.awaited().filter(|&x| !self.enumerates && engine.is_true(engine.presence(x)));
        let (x, once) = match self.chronology.next(engine).or(awaited).or_else(|| self.hardest(engine)) {
            Some(x) => (x, false),
            None if let Some(x) = self.other(engine) => (x, self.enumerates),
            None => {
                self.completed += 1;
                return None;
            }
        };
        self.last = x;
        if !self.enumerates {
            engine.defer();
        }
        Some(Decision { atom: self.split(engine, x), once })
    }

    fn failed(&mut self, engine: &Engine<LEARN>) {
        self.weights.resize(self.weights.len().max(engine.var_count() as usize), 0);
        for x in engine.failed_var().into_iter().chain([std::mem::take(&mut self.last)]) {
            if let Some(weight) = self.weights.get_mut(x.side() as usize >> 1) {
                *weight = weight.saturating_add(1);
            }
        }
    }
}

type Key = (i64, i64, i64);

/// Finds the open interval that can start first, in logarithmic time while the search descends.
struct Chronology {
    intervals: Vec<Interval>,
    /// Keys only grow along a branch, so an entry's is renewed when it comes to the top.
    heap: BinaryHeap<Reverse<(Key, u32)>>,
    /// Counts the uses of the heap. The reversible copy falls behind on backtracking, which outdates the heap.
    pops: u64,
    valid_for: Rev<u64>,
}

impl Chronology {
    /// The presence, start or end of that interval, facing so that its lowest value is wanted.
    fn next<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Option<IntVar> {
        if self.intervals.is_empty() {
            return None;
        }
        if engine.get(self.valid_for) != self.pops || engine.level() == 0 {
            let entries = (0..).zip(&self.intervals).filter_map(|(index, &a)| Some(Reverse((key(engine, a)?, index))));
            self.heap = entries.collect();
        }
        self.pops += 1;
        engine.set(self.valid_for, self.pops);
        loop {
            let mut top = self.heap.peek_mut()?;
            let a = self.intervals[top.0.1 as usize];
            match key(engine, a) {
                None => drop(std::collections::binary_heap::PeekMut::pop(top)),
                Some(key) if key > top.0.0 => top.0.0 = key,
                Some(_) => return [-a.present.as_int(), a.start, a.end].into_iter().find(|&x| !engine.is_fixed(x)),
            }
        }
    }
}

/// Earliest start first. Then rigid intervals, so that an alternative is placed through its options, and
/// of those the one that must start first.
fn key(cx: &impl Read, a: Interval) -> Option<Key> {
    let is_placed = cx.is_present(a) && cx.is_fixed(a.start) && cx.is_fixed(a.end);
    let urgency = if cx.is_present(a) { cx.max(a.start) } else { cx.min(a.end) };
    (!is_placed && !cx.is_absent(a)).then(|| (cx.min(a.start), i64::from(!cx.is_fixed(a.length)), urgency))
}

/// For each side, whether raising it tends to improve the objective of the worker's stage.
fn rising_sides<const LEARN: bool>(worker: &Worker<LEARN>) -> Vec<bool> {
    let (model, mapping) = (worker.model(), &worker.mapping);
    let mut rising = vec![false; 2 * worker.engine.var_count() as usize];
    if model.objectives.is_empty() {
        return rising;
    }
    let terms = &worker.problem.presolved().objective(worker.stage).terms;
    let mut gains = vec![0.0; terms.last().map_or(0, |term| term.1.index() + 1)];
    terms.iter().for_each(|&(factor, term)| gains[term.index()] = -factor as f64);
    for (index, node) in model.exprs.nodes().iter().enumerate().take(gains.len()).rev() {
        let gain: f64 = gains[index];
        match node {
            _ if gain == 0.0 => {}
            Node::Var(var) => rising[mapping.vars[var.index()].side() as usize ^ usize::from(gain < 0.0)] = true,
            Node::Sum(terms, _) => terms.iter().for_each(|&(factor, term)| gains[term.index()] += gain * factor as f64),
            Node::Not(inner) => gains[inner.index()] -= gain,
            Node::Min(_) | Node::Max(_) | Node::And(_) | Node::Or(_) => {
                node.operands(&mut |operand| gains[operand.index()] += gain)
            }
            _ => {}
        }
    }
    rising
}
