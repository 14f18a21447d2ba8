//! Branching by phases: the first with an open variable chooses one, a value, and an atom of the two.

use fastrand::Rng;
use rustc_hash::FxHashSet;
use tenon_engine::{Brancher, Decision, Engine};
use tenon_model::{Branch, Phase, Pick, Strategy};
use tenon_plugin::prelude::*;

use super::default::DefaultBranching;
use super::parts::Parts;
use super::select::{Scores, Selector};
use super::sets::SetPhase;
use crate::incumbent::Incumbent;
use crate::worker::Worker;
use tenon_extract::State;

enum Stage {
    Numbers(Selector, Pick, Branch),
    Sets(SetPhase),
}

pub struct Phases {
    phases: Vec<Stage>,
    /// The first phase that may have an open variable.
    current: Rev<usize>,
    scores: Scores,
    best: Option<std::sync::Arc<State>>,
    rng: Rng,
    parts: Parts,
    branching: DefaultBranching,
}

impl Phases {
    pub fn new<const LEARN: bool>(worker: &mut Worker<LEARN>, strategy: &Strategy, parts: Parts) -> Self {
        let lists = worker.mapping.strategy.phases.clone();
        if worker.shared.options.all {
            // Branches on any other variable may hold the same solution.
            let declared: FxHashSet<_> =
                worker.mapping.declared(worker.model()).iter().map(|x| x.side() >> 1).collect();
            let is_foreign = |&x: &IntVar| !worker.engine.is_fixed(x) && !declared.contains(&(x.side() >> 1));
            let is_free = |phase: &Phase| matches!(phase.operator, Branch::Plugin(_));
            if lists.iter().flatten().any(is_foreign) || strategy.phases.iter().any(is_free) {
                worker.seen = Some(Default::default());
            }
        }
        let mut branching = DefaultBranching::new(worker);
        branching.hints = worker.hints();
        let scores = Scores::new(worker, strategy);
        let phase = |(phase, vars): (&Phase, _)| match phase.sets[..] {
            [] => Stage::Numbers(Selector::new(&mut worker.engine, vars, &phase.select), phase.value, phase.operator),
            _ => Stage::Sets(SetPhase::new(&mut worker.engine, phase, vars)),
        };
        let phases = strategy.phases.iter().zip(lists).map(phase).collect();
        Self { phases, current: worker.engine.new_rev(0), scores, best: None, rng: worker.rng(), parts, branching }
    }

    /// The model's advice to the automatic search, if it has any.
    pub fn advised<const LEARN: bool>(worker: &mut Worker<LEARN>) -> Option<Self> {
        let strategy =
            worker.model().advice.as_ref().filter(|it| !worker.shared.options.all && !it.phases.is_empty())?;
        let parts = Parts::new(worker, strategy).ok()?;
        Some(Self::new(worker, strategy, parts))
    }

    /// The decision of the first phase that has an open variable.
    #[inline]
    pub fn next<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Option<Atom> {
        for index in engine.get(self.current)..self.phases.len() {
            let atom = match self.phases[index] {
                Stage::Numbers(ref mut selector, pick, operator) => selector
                    .select(engine, &mut self.scores, &self.parts, &mut self.rng)
                    .map(|x| self.branch(engine, x, pick, operator)),
                Stage::Sets(ref phase) => phase.decide(engine, &mut self.scores, self.best.as_deref(), &mut self.rng),
            };
            if atom.is_some() {
                return atom;
            }
            engine.set(self.current, index + 1);
        }
        None
    }

    /// Is told of the best solution after each new one.
    pub fn found(&mut self, best: Option<&Incumbent>) {
        self.branching.hints.clear();
        self.best = best.and_then(|best| best.state.get().cloned());
    }

    /// A value between the bounds of `x`, which is open.
    #[inline]
    fn pick<const LEARN: bool>(&mut self, cx: &mut Engine<LEARN>, x: IntVar, pick: Pick, operator: Branch) -> i64 {
        let (min, max) = (cx.min(x), cx.max(x));
        let half = min + (max - min) / 2;
        match pick {
            Pick::Plugin(part) => self.parts.value(cx, part, x),
            Pick::Min => min,
            Pick::Max => max,
            Pick::Half => half + i64::from(operator == Branch::ReverseSplit),
            Pick::Middle => {
                let (below, above) =
                    (cx.previous_value(x, half + 1).unwrap_or(min), cx.next_value(x, half).unwrap_or(max));
                if below - min >= max - above { below } else { above }
            }
            Pick::Median => nth_value(cx, x, (cx.size(x) - 1) / 2),
            Pick::Random => nth_value(cx, x, self.rng.u64(..cx.size(x))),
            Pick::Best => {
                self.best.as_ref().map(|best| best.value(x)).filter(|&value| cx.contains(x, value)).unwrap_or(min)
            }
        }
    }

    /// An open atom on `x`, which is open.
    #[inline]
    fn branch<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        x: IntVar,
        pick: Pick,
        operator: Branch,
    ) -> Atom {
        if !engine.is_true(engine.presence(x)) {
            return engine.presence(x).atom();
        }
        let value = self.pick(engine, x, pick, operator);
        let member = || engine.next_value(x, value - 1).unwrap_or(value);
        match operator {
            Branch::Plugin(part) => self.parts.decide(engine, part, x, value),
            Branch::Equal => x.is(member()),
            Branch::NotEqual => x.is_not(member()),
            Branch::Split => x.at_most(value.min(engine.max(x) - 1)),
            Branch::ReverseSplit => x.at_least(value.max(engine.min(x) + 1)),
        }
    }
}

impl<const LEARN: bool> Brancher<LEARN> for Phases {
    #[inline]
    fn decide(&mut self, engine: &mut Engine<LEARN>) -> Option<Decision> {
        let atom = self.branching.hint(engine).or_else(|| self.next(engine));
        atom.map(|atom| Decision { atom, once: false }).or_else(|| self.branching.decide(engine))
    }

    #[inline]
    fn failed(&mut self, engine: &Engine<LEARN>) {
        self.scores.failed(engine);
        self.branching.failed(engine);
    }
}

/// The value of `x` that has `rank` values below it.
fn nth_value(cx: &impl Read, x: IntVar, mut rank: u64) -> i64 {
    for (low, high) in cx.ranges(x) {
        match rank.checked_sub(high.abs_diff(low) + 1) {
            Some(rest) => rank = rest,
            None => return low + rank as i64,
        }
    }
    cx.max(x)
}
