//! One stage of a solve: its threads, and the search that each of them runs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;
use std::time::Instant;

use tenon_engine::Plan;
use tenon_model::Learn;

use crate::distributed::Process;
use crate::error::Error;
use crate::kind::{Choice, Kind};
use crate::probe::with_probe;
use crate::shared::{Shared, Stopwatch};
use crate::worker::{Ending, Worker};
use crate::{dfs, portfolio, reals, strategy};

/// The stack of each further thread. Plugins recurse on it.
const STACK_SIZE: usize = 256 << 20;

/// Searches until the stage is proved, has its solution, or is stopped. `process` is set if the solve has a ledger.
pub fn run(shared: &Shared, process: Option<&Process>, stage: usize) {
    let _span = tracing::debug_span!("stage", stage).entered();
    let Choice { kind, workers, sharing } = Choice::of(shared.problem.model(), &shared.options, process.is_some());
    let (ledger, subproblems) = (process.filter(|_| sharing.splits()), dfs::Subproblems::default());
    on_threads(shared, workers, |index| {
        let alone = Alone { shared, index, stage, name: kind.name() };
        let ending = match kind {
            Kind::Portfolio => portfolio::search(shared, process.filter(|_| sharing.keeps_place()), index, stage),
            Kind::Boxes => alone.run(reals::with_learning),
            Kind::DepthFirst(strategy) => alone.run(|worker, plan| dfs::search(worker, plan, strategy, ledger)),
            Kind::Enumeration => alone.run(|worker, _| dfs::enumerate(worker, &subproblems)),
            Kind::Tree(chosen, Learn::Nothing) => {
                alone.run::<false>(|worker, _| strategy::search(worker, chosen, Learn::Nothing))
            }
            Kind::Tree(chosen, learn) => alone.run::<true>(|worker, _| strategy::search(worker, chosen, learn)),
        };
        match ending? {
            Ending::Proved => shared.prove(stage),
            Ending::Done => shared.control.finish(),
            Ending::Idle => {}
        }
        Ok(())
    });
}

/// A search that has its thread to itself.
struct Alone<'a> {
    shared: &'a Shared,
    index: usize,
    stage: usize,
    name: &'static str,
}

impl<'a> Alone<'a> {
    fn run<const LEARN: bool>(
        self,
        search: impl FnOnce(&mut Worker<'a, LEARN>, Plan) -> Result<Ending, Error>,
    ) -> Result<Ending, Error> {
        let watch = Stopwatch::start(self.shared, self.index);
        let mut worker = Worker::new(self.shared, self.index, self.stage);
        let ending = worker.load(None)?.map_or(Ok(Ending::Proved), |plan| search(&mut worker, plan));
        watch.record(self.shared, self.name, worker.engine.effort);
        ending.map(|ending| if worker.engine.halted().is_some() { Ending::Done } else { ending })
    }
}

/// Runs the first worker on this thread, and the others on threads of their own after its head start.
fn on_threads(shared: &Shared, workers: usize, work: impl Fn(usize) -> Result<(), Error> + Sync) {
    let work = &|index| guard(shared, index, || work(index));
    thread::scope(|scope| {
        let later = |index| {
            move || {
                let start = Instant::now();
                while !shared.control.is_stopped() {
                    match shared.options.parameters.head_start.checked_sub(start.elapsed()) {
                        Some(rest) => thread::park_timeout(rest),
                        None => return work(index),
                    }
                }
            }
        };
        // A thread that cannot be had only makes the portfolio smaller.
        let others: Vec<_> = (1..workers)
            .map_while(|index| thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, later(index)).ok())
            .collect();
        work(0);
        others.iter().for_each(|other| other.thread().unpark());
    });
}

/// Runs work of one thread. Its error or panic ends the solve.
pub fn guard(shared: &Shared, index: usize, work: impl FnOnce() -> Result<(), Error>) {
    let outcome = with_probe(shared.probes[index].clone(), || catch_unwind(AssertUnwindSafe(work)));
    if let Err(error) = outcome.unwrap_or_else(|_| Err(Error::Internal("a search thread panicked".into()))) {
        shared.fail(error);
    }
}
