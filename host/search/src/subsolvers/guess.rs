//! CDCL in an engine whose checkers prune by guesses (see `tenon_extract`'s `plugins/guess.rs`). Its solutions are as good
//! as any, but it proves nothing, so it shares no bound and no nogood.

use tenon_model::Node;
use tenon_plugin::prelude::*;

use crate::cdcl::{Cdcl, ObjectiveStep};
use crate::restarts::luby;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let has_calls = cx.model().exprs.nodes().iter().any(|node| matches!(node, Node::Call(_)));
    has_calls.then(|| Box::new(Guess { search: None, is_over: false, runs: 0, effort: 0 }) as _)
}

struct Guess<'a> {
    /// Its engine is extracted for its first turn.
    search: Option<(Worker<'a, true>, Cdcl, ObjectiveStep)>,
    /// Whether there is nothing to guess about, or nothing better under the guesses.
    is_over: bool,
    runs: u64,
    effort: u64,
}

impl<'a> Subsolver<'a> for Guess<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        match () {
            () if self.is_over || !cx.is_warm() => Weight::None,
            () if cx.shared.solution_count() == 0 => Weight::Fixed(400.0),
            () => Weight::Adaptive { proving: (100, 300), improving: (40, 200) },
        }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        let outcome = self.run(cx);
        if let Some((worker, ..)) = &mut self.search {
            worker.report_stats();
            self.effort = worker.engine.effort + worker.extraction_effort();
        }
        if let Err(Exit::Exhausted) = outcome {
            (self.search, self.is_over) = (None, true);
            return Ok(());
        }
        outcome
    }

    fn effort(&self) -> u64 {
        self.effort
    }
}

impl<'a> Guess<'a> {
    fn run(&mut self, cx: &Context<'a>) -> Result<(), Exit> {
        let (worker, cdcl, step) = match &mut self.search {
            Some(search) => search,
            none => {
                let mut worker = Worker::new(cx.shared, cx.index, cx.stage);
                (worker.engine.guesses, worker.is_restricted) = (true, true);
                worker.load(None)?.filter(|_| cx.shared.problem.has_guesses()).ok_or(Exit::Exhausted)?;
                let cdcl = Cdcl::for_thread(&mut worker);
                none.insert((worker, cdcl, ObjectiveStep::new()))
            }
        };
        worker.synchronise()?;
        self.runs += 1;
        let (engine, failures) = (&worker.engine, worker.engine.stats.failures);
        let target = worker.cost.map_or(Atom::TRUE, |cost| step.target(engine, cost, engine.max(cost)));
        let end = cdcl.improve(worker, target, cx.parameters().restart_unit * luby(self.runs).min(16))?;
        step.adapt(end, worker.engine.stats.failures - failures);
        cdcl.branching.hints.clear();
        Ok(())
    }
}
