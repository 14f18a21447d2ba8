//! Conflict-driven clause learning (CDCL) over lazily generated atoms: one run from the root to the next restart.
//!
//! It branches by VSIDS (Moskewicz et al., "Chaff", 2001). An atom takes the truth that it has in the incumbent
//! (Demirović, Chu and Stuckey, "Solution-based phase saving for CP", 2018), or else its saved phase.

use tenon_engine::Brancher;
use tenon_extract::State;
use tenon_plugin::prelude::*;

use crate::branching::{DefaultBranching, Phases};
use crate::incumbent::{Costs, Incumbent};
use crate::worker::{Exit, Worker};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunEnd {
    /// The engine is at a solution.
    Solution,
    /// The assumptions have no solution. The engine is where the first that is not true is false.
    Refuted,
    /// Its conflicts or its effort are spent, or the engine must tidy its nogoods.
    Spent,
}

pub struct Cdcl {
    pub branching: DefaultBranching,
    /// Whether an active atom is tried as the guide has it, or else as it last was.
    pub follows_guide: bool,
    /// The model's advice, and whether it comes before activity.
    pub advice: Option<Phases>,
    pub follows_advice: bool,
    /// The total LBD of its nogoods.
    pub levels: u64,
    /// The costs of the solution that guides it.
    guided_by: Option<Costs>,
    /// The first assumption that may not be true yet.
    next_assumption: Rev<usize>,
}

impl Cdcl {
    pub fn new(worker: &mut Worker<true>) -> Self {
        Self {
            branching: DefaultBranching::new(worker),
            follows_guide: true,
            advice: None,
            follows_advice: false,
            levels: 0,
            guided_by: None,
            next_assumption: worker.engine.new_rev(0),
        }
    }

    /// The search of a thread's main engine, which starts from the hints and differs from those of other threads.
    pub fn for_thread(worker: &mut Worker<true>) -> Self {
        let mut this = Self::new(worker);
        this.branching.hints = if worker.shared.solution_count() == 0 { worker.hints() } else { Vec::new() };
        this.advice = Phases::advised(worker);
        // Workers of one kind would repeat each other, so further pairs forget faster and ignore the guide in turn.
        let pair = worker.number() / 2;
        this.follows_guide = pair.is_multiple_of(2);
        // With no objective the problem never changes, so old conflicts stay of use for longer.
        let usual = if worker.cost.is_some() { 0.95 } else { 0.975 };
        worker.engine.set_activity_decay([usual, usual, 0.9, 0.98][pair % 4]);
        if worker.index > 0 || worker.shared.options.seed > 0 {
            this.branching.shuffle(&mut worker.rng());
        }
        this
    }

    /// Searches for a solution under one assumption, and hands it in.
    pub fn improve(&mut self, worker: &mut Worker<true>, assumption: Atom, conflicts: u64) -> Result<RunEnd, Exit> {
        self.follow_incumbent(worker);
        // Until there is a solution, only a whole descent is of any use.
        let per_conflict = worker.parameters().effort_per_conflict;
        let effort = if self.branching.guide.is_some() { conflicts * per_conflict } else { u64::MAX };
        let end = self.run(worker, &[assumption], conflicts, effort)?;
        if end == RunEnd::Solution {
            worker.hand_in_or_finish()?;
        }
        Ok(end)
    }

    /// Makes the search stay close to the incumbent, and returns whether that is new.
    pub fn follow_incumbent(&mut self, worker: &Worker<true>) -> bool {
        let best = worker.shared.incumbent().filter(|best| Some(&best.costs) != self.guided_by.as_ref());
        best.filter(|_| !worker.shared.options.all).map(|best| self.follow(worker, &best)).is_some()
    }

    /// Makes the search stay close to a solution.
    pub fn follow(&mut self, worker: &Worker<true>, solution: &Incumbent) {
        let state = worker.state_of(solution);
        self.guided_by = Some(solution.costs.clone());
        let mut lows = state.0.to_vec();
        lows.resize(2 * worker.engine.var_count() as usize, 0);
        for order in worker.mapping.orders.iter().filter(|order| order.first[0].side() as usize >= state.0.len()) {
            let spans = order.intervals.map(|a| state.span(worker.mapping.intervals[a]));
            let first_leads = spans[0].zip(spans[1]).map(|(a, b)| a.1 <= b.0);
            for (before, truth) in order.first.into_iter().zip([true, false]) {
                let value = before.as_int().to_base((first_leads == Some(truth)).into());
                lows[before.side() as usize & !1..][..2].copy_from_slice(&[value, -value]);
            }
        }
        self.branching.guide = Some(State(lows.into()));
    }

    /// Searches from the root, under assumptions, for about so many conflicts and so much effort. It fails if the root does.
    pub fn run(
        &mut self,
        worker: &mut Worker<true>,
        assumptions: &[Atom],
        conflicts: u64,
        effort: u64,
    ) -> Result<RunEnd, Fail> {
        let (parameters, Worker { engine, outbox, .. }) = (worker.parameters(), worker);
        let limits = (engine.stats.failures + conflicts, engine.effort.saturating_add(effort));
        engine.set(self.next_assumption, 0);
        loop {
            let next = (engine.get(self.next_assumption)..assumptions.len())
                .find(|&index| !engine.is_true(assumptions[index]));
            engine.set(self.next_assumption, next.unwrap_or(assumptions.len()));
            let assumption = next.map(|index| assumptions[index]);
            if assumption.is_some_and(|atom| engine.is_false(atom)) {
                return Ok(RunEnd::Refuted);
            }
            if engine.stats.failures >= limits.0 || engine.effort >= limits.1 || engine.must_tidy() {
                return Ok(RunEnd::Spent);
            }
            let decision = assumption.or_else(|| self.decision(engine));
            match decision {
                Some(atom) if engine.decide(atom).is_ok() => continue,
                None if engine.verify().is_ok() => return Ok(RunEnd::Solution),
                _ => self.branching.failed(engine),
            }
            self.advice.iter_mut().for_each(|advice| advice.failed(engine));
            engine.recover(|nogood| {
                self.levels += u64::from(nogood.lbd);
                let is_small = nogood.lbd <= parameters.shared_lbd && nogood.atoms.len() <= parameters.shared_length;
                outbox.iter_mut().filter(|_| is_small).for_each(|outbox| outbox.push(nogood.clone()));
            })?;
        }
    }

    /// The atom to branch on, unless all is fixed.
    #[inline]
    pub fn decision(&mut self, engine: &mut tenon_engine::Engine<true>) -> Option<Atom> {
        if let Some(atom) = self.branching.hint(engine) {
            return Some(atom);
        }
        if let Some(atom) = self.advice.as_mut().filter(|_| self.follows_advice).and_then(|advice| advice.next(engine))
        {
            return Some(atom);
        }
        let Some(atom) = engine.most_active() else {
            return self.branching.decide(engine).map(|decision| decision.atom);
        };
        let guide = self.branching.guide.as_ref().filter(|guide| self.follows_guide && guide.knows(atom.side()));
        let is_wanted = match guide {
            Some(guide) => guide.satisfies(atom),
            // Taking a value propagates much more than ruling it out.
            None => atom.as_removal_from(IntVar::from_parts(atom.side(), 0)).is_none(),
        };
        Some(if is_wanted { atom } else { !atom })
    }
}

/// The assumptions that rule one of them out, and that one last. The engine is where a run found it false.
pub fn core(engine: &mut tenon_engine::Engine<true>, assumptions: &[Atom]) -> Result<Vec<Atom>, Fail> {
    let refuted = assumptions.iter().copied().find(|&atom| !engine.is_true(atom)).unwrap_or(Atom::FALSE);
    let mut core = engine.blame(Some(!refuted)).map_err(|fault| engine.fault(fault.source, fault.message))?;
    core.push(refuted);
    Ok(core)
}

/// How much better than the best the next solution is asked to be. It grows while solutions come easily, so
/// that a wide objective is not improved by ones.
pub struct ObjectiveStep(i64);

impl ObjectiveStep {
    pub fn new() -> Self {
        Self(1)
    }

    /// The assumption for the next run, given the highest cost that would be an improvement.
    pub fn target(&self, cx: &impl Read, cost: IntVar, acceptable: i64) -> Atom {
        cost.at_most((acceptable - (self.0 - 1)).max(cx.min(cost).midpoint(acceptable).min(acceptable)))
    }

    pub fn is_modest(&self) -> bool {
        self.0 == 1
    }

    pub fn adapt(&mut self, run: RunEnd, conflicts: u64) {
        self.0 = match run {
            RunEnd::Solution if conflicts < 30 => (self.0 * 2).min(1 << 60),
            RunEnd::Solution => self.0,
            RunEnd::Refuted | RunEnd::Spent => (self.0 / 4).max(1),
        };
    }
}
