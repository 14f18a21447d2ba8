//! CDCL in the whole model with Luby restarts, which is what proves most things.

use tenon_plugin::prelude::*;

use super::alternation::Alternation;
use super::cubes::Cubes;
use crate::cdcl::{ObjectiveStep, RunEnd};
use crate::subsolver::{Context, Main, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let has_advice = cx.main.as_ref()?.cdcl.advice.is_some();
    let (alternation, rng) = (Alternation::new(has_advice), cx.shared.rng(cx.index).fork());
    let whole = Whole { step: ObjectiveStep::new(), alternation, resets: 0, rng };
    Some(Box::new(Search { whole, cubes: cx.process.map(Cubes::new) }))
}

struct Search<'a> {
    whole: Whole,
    /// The search of the ledger's subproblems, which takes most turns once the proof has been cut up.
    cubes: Option<Cubes<'a>>,
}

struct Whole {
    step: ObjectiveStep,
    alternation: Alternation,
    /// How often the activities have been reset.
    resets: u64,
    rng: fastrand::Rng,
}

impl<'a> Subsolver<'a> for Search<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        match () {
            () if cx.can_improve() && cx.worker().mapping.intervals.len() > cx.parameters().many_intervals => {
                Weight::Adaptive { proving: (5, 50), improving: (1, 1) }
            }
            () if cx.has_specialist => Weight::Adaptive { proving: (100, 100), improving: (10, 10) },
            () => Weight::Adaptive { proving: (100, 100), improving: (40, 40) },
        }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        match &mut self.cubes {
            Some(cubes) => cubes.take_turn(cx.main(), |main| self.whole.run(main)),
            None => self.whole.run(cx.main()),
        }
    }
}

impl Whole {
    /// Searches until the next restart.
    fn run(&mut self, main: &mut Main) -> Result<(), Exit> {
        self.reset_if_due(main);
        let Main { worker, cdcl } = main;
        let (parameters, engine) = (worker.parameters(), &worker.engine);
        let target = worker.cost.map_or(Atom::TRUE, |cost| self.step.target(engine, cost, engine.max(cost)));
        let failures = engine.stats.failures;
        (cdcl.follows_advice, cdcl.levels) = (self.alternation.is_advised, 0);
        let end = cdcl.improve(worker, target, parameters.restart_unit * self.alternation.begin(parameters))?;
        let conflicts = worker.engine.stats.failures - failures;
        self.alternation.end(conflicts, cdcl.levels, parameters);
        self.step.adapt(end, conflicts);
        cdcl.follows_advice = false;
        cdcl.branching.hints.clear();
        if end == RunEnd::Solution && worker.shared.options.all {
            rule_out(worker)?;
        }
        Ok(())
    }

    /// A restart returns to the same conflicts, though a solution or a short proof may lie elsewhere. So while there
    /// is no solution, all that steers the search is sometimes forgotten.
    fn reset_if_due(&mut self, Main { worker, cdcl }: &mut Main) {
        let due = worker.parameters().reset_interval * (self.resets + 1) * (self.resets + 2) / 2;
        if worker.shared.solution_count() == 0 && !self.alternation.is_advised && worker.engine.stats.failures >= due {
            self.resets += 1;
            worker.engine.clear_activity();
            cdcl.branching.reset(&mut worker.engine, &mut self.rng);
        }
    }
}

/// Forbids the declared variables' current values.
fn rule_out(worker: &mut Worker<true>) -> Outcome {
    let (declared, engine) = (worker.mapping.declared(worker.model()), &mut worker.engine);
    let existing = declared.into_iter().filter(|&x| engine.is_true(engine.presence(x)));
    let clause: Vec<_> = existing.map(|x| x.is_not(engine.min(x))).collect();
    engine.backtrack(0);
    engine.add_clause(clause)
}
