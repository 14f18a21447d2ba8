//! The goal of `Auto(start: …)`, searched depth-first. It only supplies solutions, so it may skip any.

use tenon_engine::{End, GoalSearch};

use crate::branching::DefaultBranching;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let has_goal = cx.model().advice.as_ref().is_some_and(|advice| advice.start.is_some());
    // A goal does the same on every thread.
    (has_goal && cx.number() == 0).then(|| Box::new(Start { search: None, is_over: false, effort: 0 }) as _)
}

struct Start<'a> {
    /// Its engine is extracted for its first turn.
    search: Option<(Worker<'a, false>, GoalSearch, DefaultBranching)>,
    is_over: bool,
    effort: u64,
}

impl<'a> Subsolver<'a> for Start<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        match () {
            () if self.is_over => Weight::None,
            () if cx.shared.solution_count() == 0 => Weight::Fixed(300.0),
            () => Weight::Adaptive { proving: (2, 100), improving: (2, 100) },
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

impl<'a> Start<'a> {
    fn run(&mut self, cx: &Context<'a>) -> Result<(), Exit> {
        let (worker, search, branching) = match &mut self.search {
            Some(search) => search,
            none => {
                let (mut worker, _) = cx.new_worker()?;
                // A goal narrows the root as it likes.
                worker.is_restricted = true;
                let plan = worker.mapping.strategy.start.take().ok_or(Exit::Exhausted)?;
                let (search, branching) = (GoalSearch::new(&worker.engine, plan), DefaultBranching::new(&mut worker));
                none.insert((worker, search, branching))
            }
        };
        worker.report_stats();
        search.cut = worker.better_than(worker.shared.incumbent().as_deref());
        search.failure_limit = worker.engine.stats.failures + worker.parameters().dfs_failures;
        match search.next(&mut worker.engine, branching) {
            End::Solution => worker.hand_in_or_finish(),
            End::Limit => Ok(()),
            End::Exhausted | End::Halted => Err(Exit::Exhausted),
        }
    }
}
