//! One solve, as its caller sees it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use tenon_engine::{Control, Probe};
use tenon_model::{PartialSolution, Search, Solution};

use crate::distributed::{Likeness, News, Orders, Process, Restored, Seat, Snapshot, Tally};
use crate::error::Error;
use crate::limits::Limits;
use crate::options::Options;
use crate::problem::Problem;
use crate::report::{Progress, Report};
use crate::shared::Shared;
use crate::{stage, subsolvers};

/// How often memory and the time without improvement are looked at.
const TICK: Duration = Duration::from_millis(10);

/// A solve. Clones share it, so other threads can watch and stop it.
#[derive(Clone)]
pub struct Solve {
    shared: Arc<Shared>,
    /// Set if the solve has a ledger.
    process: Option<Arc<Process>>,
}

impl Solve {
    /// Prepares a solve.
    pub fn new(problem: Problem, options: Options) -> Self {
        Self { shared: Shared::new(problem, options, PartialSolution::default()).into(), process: None }
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.shared.problem
    }

    /// How it is solved.
    pub fn options(&self) -> &Options {
        &self.shared.options
    }

    /// Stops the solve.
    pub fn control(&self) -> &Control {
        &self.shared.control
    }

    /// For each worker, the plugin code that it is in. [`Problem::culprit`] names it.
    pub fn probes(&self) -> &[Probe] {
        &self.shared.probes
    }

    /// Presolves, extracts and searches until the answer is known or the solve is stopped. The first worker runs on
    /// the calling thread.
    pub fn run(&self) {
        let is_over = AtomicBool::new(false);
        thread::scope(|scope| {
            let watcher = self.shared.options.limits.need_watching().then(|| scope.spawn(|| self.watch(&is_over)));
            self.run_stages();
            is_over.store(true, Ordering::Relaxed);
            watcher.iter().for_each(|watcher| watcher.thread().unpark());
        });
    }

    /// The figures so far.
    pub fn progress(&self) -> Progress {
        self.shared.progress()
    }

    /// The result so far.
    pub fn report(&self) -> Report {
        self.shared.report()
    }

    /// Ends the solve with an error from outside its search.
    pub fn fail(&self, error: Error) {
        self.shared.fail(error);
    }

    fn run_stages(&self) {
        let (shared, options) = (&*self.shared, &self.shared.options);
        stage::guard(shared, 0, || subsolvers::chosen(shared).and_then(|_| self.adopt_start()));
        let stages = if options.all { 1 } else { self.problem().model().objectives.len().max(1) };
        let run_stage = |stage| stage::run(shared, self.process.as_deref(), stage);
        if let Some(process) = &self.process {
            return process.run(stages, run_stage);
        }
        for stage in 0..stages {
            if !shared.control.resume() || (stage > 0 && shared.incumbent().is_none()) {
                break;
            }
            shared.inboxes.open(if options.all { 1 } else { shared.probes.len() });
            run_stage(stage);
        }
    }

    /// Hands in the start, if it is a solution.
    fn adopt_start(&self) -> Result<(), Error> {
        let (shared, problem) = (&*self.shared, self.problem());
        let Some(start) = shared.options.start.as_ref().filter(|_| !shared.options.all) else { return Ok(()) };
        let whole = match start.whole(problem.model()) {
            None if shared.options.completes_start => problem.complete_under(start, shared.control.clone())?,
            whole => whole,
        };
        if let Some(found) = whole.map(|solution| shared.checked(solution.into())).transpose()?.flatten() {
            shared.publish(0, found);
        }
        Ok(())
    }

    /// Watches the limits that no worker would notice, until one is reached or the solve is over.
    fn watch(&self, is_over: &AtomicBool) {
        let Limits { memory, stall, .. } = self.shared.options.limits;
        let (mut solutions, mut since) = (0, Instant::now());
        while !is_over.load(Ordering::Relaxed) {
            if self.shared.solution_count() > solutions {
                (solutions, since) = (self.shared.solution_count(), Instant::now());
            }
            if memory.and_then(|_| memory_stats::memory_stats()).map(|stats| stats.physical_mem as u64) > memory {
                return self.shared.stop_at("memory");
            }
            if solutions > 0 && stall.is_some_and(|limit| since.elapsed() >= limit) {
                return self.shared.stop_at("stall");
            }
            thread::park_timeout(TICK);
        }
    }
}

/// A solve that processes share, or that a later one takes up. The *lead* has the result, and the others are *members*.
impl Solve {
    /// Prepares this process's share of a solve. The lead's limits on solutions, gap and stalling are the ones
    /// that count, and no listener is called.
    pub fn spread(problem: Problem, options: Options, seat: Seat) -> Self {
        let process = Process::new(problem, options, seat);
        Self { shared: process.shared(), process: Some(process.into()) }
    }

    fn process(&self) -> &Process {
        self.process.as_ref().expect("the solve was made by `spread`")
    }

    /// For the lead: takes in a member's news, and says what it is to do.
    pub fn answer(&self, rank: usize, news: News) -> Orders {
        self.process().lead().answer(rank, news)
    }

    /// For the lead: gives the subproblems of a member that has gone silent to the others.
    pub fn write_off(&self, rank: usize) {
        self.process().lead().write_off(rank);
    }

    /// For the lead: the subproblems that a rank has handed back.
    pub fn tally(&self, rank: usize) -> Tally {
        self.process().lead().tally(rank)
    }

    /// For the lead: its state now. `None` after a fault, because nothing that took part in one is a proof.
    pub fn snapshot(&self) -> Option<Snapshot> {
        Snapshot::of(self.process().lead())
    }

    /// For the lead, before it runs: takes up a snapshot of the same problem, as far as `likeness` allows. Its
    /// solutions are checked again.
    pub fn restore(&self, snapshot: Snapshot, likeness: Likeness) -> Result<Restored, Error> {
        snapshot.restore(self.process().lead(), likeness)
    }

    /// For a member: waits until it has news that should not wait, for at most `time`.
    pub fn await_news(&self, time: Duration) {
        self.process().member().await_news(time);
    }

    /// For a member: what the lead has not been told. It must be given all news, in order.
    pub fn news(&self) -> News {
        self.process().member().news()
    }

    /// For a member: takes in the answer to its last news.
    pub fn obey(&self, orders: Orders) {
        self.process().member().obey(orders);
    }
}

impl Problem {
    /// A solution that has the values of `partial`, if there is one. Objectives and goals play no part.
    pub fn complete(&self, partial: &PartialSolution) -> Result<Option<Solution>, Error> {
        self.complete_under(partial, Control::default())
    }

    /// The same, until `control` stops it.
    fn complete_under(&self, partial: &PartialSolution, control: Control) -> Result<Option<Solution>, Error> {
        let mut problem = self.clone();
        let model = problem.model_mut();
        (model.objectives, model.search, model.settings.subsolvers) = (Vec::new(), Search::Auto, Vec::new());
        let mut shared = Shared::new(problem, Options::default(), partial.clone());
        shared.control = control;
        let solve = Solve { shared: shared.into(), process: None };
        solve.run();
        let mut report = solve.report();
        report.error.map_or_else(|| Ok(report.solutions.pop().map(Arc::unwrap_or_clone)), Err)
    }
}
