//! One solve: its stages, its threads and its report.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use tenon_engine::{Control, Probe};
use tenon_model::{INFINITY, Model, PartialSolution, Search, Solution};

use crate::board::{Board, Facts, Incumbent};
use crate::split::Subproblems;
use crate::worker::Worker;
use crate::{Error, Limits, Problem, Progress, Report, Seat, Sharing, Status, plain, portfolio, split, strategy};

/// How long the first worker has a problem to itself. Easy ones thus get the same answer on any number of threads.
const HEAD_START: Duration = Duration::from_millis(10);

/// The stack of each further worker. Plugins recurse on it.
const STACK_SIZE: usize = 256 << 20;

/// How to solve.
#[derive(Clone, Debug)]
pub struct Options {
    /// Whether every solution is wanted.
    pub all: bool,
    /// The number of workers, where the search can use more than one.
    pub threads: usize,
    /// The seed of all random choices.
    pub seed: u64,
    /// Whether a search without a goal learns. By default it does unless `all` is set.
    pub learning: Option<bool>,
    /// Values to try first. If they are a whole solution, nothing worse is reported.
    pub start: Option<PartialSolution>,
    /// When to stop early.
    pub limits: Limits,
    /// Whether to count and trace the calls of propagators.
    pub profile: bool,
    /// Whether the goal `print` writes to standard error, and not to standard output.
    pub print_to_stderr: bool,
    /// Is told of solutions as they are found. The report then holds only one, even under `all`.
    pub listener: Option<Listener>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            all: false,
            threads: 1,
            seed: 0,
            learning: None,
            start: None,
            limits: Limits::default(),
            profile: false,
            print_to_stderr: false,
            listener: None,
        }
    }
}

/// Takes each improving solution, or under [`Options::all`] each one, and says whether the solve should go on.
/// Calls come in order, one at a time, and must not ask the solve for its report.
#[derive(Clone)]
pub struct Listener(pub Arc<dyn Fn(&Solution) -> bool + Send + Sync>);

impl std::fmt::Debug for Listener {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Listener")
    }
}

/// A solve. Clones share it, so other threads can watch and stop it.
#[derive(Clone)]
pub struct Solve(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub problem: Problem,
    pub options: Options,
    /// Values that every solution must have.
    pub pinned: PartialSolution,
    pub control: Control,
    pub probes: Vec<Probe>,
    pub board: Board,
    pub subproblems: Subproblems,
    /// Set if the solve has a ledger.
    pub spread: Option<(Seat, Sharing)>,
}

thread_local! {
    static PROBE: RefCell<Option<Probe>> = const { RefCell::new(None) };
}

/// The probe of the worker on this thread. It allocates nothing, so a crash handler can call it.
pub fn current_probe() -> Option<Probe> {
    PROBE.try_with(|probe| probe.try_borrow().ok()?.clone()).ok().flatten()
}

/// Runs `work` with `probe` showing the plugin code that this thread is in, in a solve or outside one.
pub fn with_probe<T>(probe: Probe, work: impl FnOnce() -> T) -> T {
    let outer = PROBE.replace(Some(probe));
    let result = work();
    PROBE.set(outer);
    result
}

impl Solve {
    /// Prepares a solve.
    pub fn new(problem: Problem, options: Options) -> Self {
        Self::pinned(problem, options, PartialSolution::default())
    }

    pub(crate) fn pinned(problem: Problem, options: Options, pinned: PartialSolution) -> Self {
        Self(Arc::new(Shared::new(problem, options, pinned)))
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.0.problem
    }

    /// Stops the solve.
    pub fn control(&self) -> &Control {
        &self.0.control
    }

    /// For each worker, the plugin code that it is in. [`Problem::culprit`] names it.
    pub fn probes(&self) -> &[Probe] {
        &self.0.probes
    }

    /// Extracts and searches until the answer is known or the solve is stopped. The first worker runs on
    /// the calling thread.
    pub fn run(&self) {
        let shared = &*self.0;
        let is_over = AtomicBool::new(false);
        thread::scope(|scope| {
            let watch = || shared.watch_limits(|| is_over.load(Ordering::Relaxed));
            let watcher = shared.options.limits.need_watching().then(|| scope.spawn(watch));
            shared.run_stages();
            is_over.store(true, Ordering::Relaxed);
            watcher.iter().for_each(|watcher| watcher.thread().unpark());
        });
    }

    /// The figures so far.
    pub fn progress(&self) -> Progress {
        self.0.progress(&self.0.board.lock())
    }

    /// The result so far.
    pub fn report(&self) -> Report {
        let (shared, facts) = (&*self.0, self.0.board.lock());
        let (model, all) = (shared.problem.model(), shared.options.all);
        let mut solutions = facts.all.clone();
        if let Some(best) = facts.best.as_ref().filter(|_| solutions.is_empty() || !model.objectives.is_empty()) {
            solutions.retain(|solution| !Arc::ptr_eq(solution, &best.solution));
            solutions.push(best.solution.clone());
        }
        let best = facts.best.as_ref().filter(|_| !model.objectives.is_empty());
        let doubt = best.filter(|best| best.nears_limit || is_far_out(model, &best.solution)).map(|_| {
            "a value with no bound is near the largest that Tenon has for it, so the objective may be unbounded"
                .to_owned()
        });
        let doubt = doubt.or(facts.is_undecided.then(|| crate::reals::UNDECIDED.to_owned()));
        let proved = |stages: usize| facts.proved >= stages && facts.error.is_none();
        let status = match solutions.is_empty() {
            true if proved(1) => Status::Infeasible,
            true => Status::Unknown,
            false if all && proved(1) => Status::AllSolutions,
            false if !all && !model.objectives.is_empty() && proved(model.objectives.len()) && doubt.is_none() => {
                Status::Optimal
            }
            false => Status::Satisfied,
        };
        let mut progress = shared.progress(&facts);
        if doubt.is_some() && !facts.is_undecided || status == Status::Infeasible {
            progress.bounds.clear();
        }
        let is_settled = matches!(status, Status::Optimal | Status::AllSolutions | Status::Infeasible);
        let limit = facts.limit.filter(|_| !is_settled);
        let mut profile: Vec<_> = facts.profile.clone().into_iter().collect();
        profile.sort_by_key(|(_, counts)| std::cmp::Reverse(counts.time));
        Report { status, solutions, progress, limit, error: facts.error.clone(), doubt, profile }
    }
}

impl Shared {
    pub fn new(problem: Problem, options: Options, pinned: PartialSolution) -> Self {
        let others = (1..options.threads).map(|_| Probe::default());
        let probes = [current_probe().unwrap_or_default()].into_iter().chain(others).collect();
        Self {
            problem,
            options,
            pinned,
            control: Control::default(),
            probes,
            board: Board::default(),
            subproblems: Subproblems::default(),
            spread: None,
        }
    }

    /// From objectives' values to costs, and back.
    pub fn turned(&self, values: impl IntoIterator<Item = i64>) -> Vec<i64> {
        let objectives = &self.problem.model().objectives;
        values
            .into_iter()
            .zip(objectives)
            .map(|(value, objective)| if objective.maximize { -value } else { value })
            .collect()
    }

    fn progress(&self, facts: &Facts) -> Progress {
        let costs = facts.best.as_ref().map_or(&[][..], |best| &best.costs);
        // A worker's bound is on the solutions that beat the best.
        let bound = |(stage, &bound): (usize, &i64)| match costs.get(stage) {
            // A real objective is only optimal to within a gap.
            Some(&cost) if stage < facts.proved && self.problem.model().real_objective(stage, cost).is_none() => cost,
            cost => bound.min(cost.copied().unwrap_or(i64::MAX)),
        };
        let bounds = facts.bounds.iter().take_while(|&&bound| bound > i64::MIN).enumerate().map(bound);
        Progress {
            solutions: self.solution_count(facts),
            objectives: self.turned(costs.iter().copied()),
            bounds: self.turned(bounds),
            stats: facts.stats,
        }
    }

    fn adopt_start(&self) -> Result<(), Error> {
        let whole = self
            .options
            .start
            .as_ref()
            .filter(|_| !self.options.all)
            .and_then(|start| start.whole(self.problem.model()));
        if let Some(solution) = whole
            && let Ok(values) = self.problem.check(&solution)?
        {
            self.board.lock().offer(Incumbent {
                solution: Arc::new(solution),
                costs: self.turned(values),
                state: None,
                nears_limit: false,
            });
        }
        Ok(())
    }

    /// Each objective has a stage, in which those before it keep their best values.
    fn run_stages(&self) {
        self.board.lock().gains = vec![0; self.probes.len()];
        self.guard(0, || self.adopt_start());
        let stages = if self.options.all { 1 } else { self.problem.model().objectives.len().max(1) };
        match self.spread {
            Some((Seat { rank: 0, .. }, _)) => return self.lead(stages),
            Some(_) => return self.follow(),
            None => {}
        }
        for stage in 0..stages {
            if !self.control.resume() || (stage > 0 && self.board.lock().best.is_none()) {
                break;
            }
            self.open_inboxes(&mut self.board.lock());
            self.run_stage(stage);
        }
    }

    /// Gives each learning worker an empty inbox. A last one collects nogoods for other processes and snapshots.
    pub fn open_inboxes(&self, facts: &mut Facts) {
        let workers = if self.options.all { 1 } else { self.probes.len() };
        facts.inboxes = vec![Vec::new(); workers + usize::from(self.sharing() == Some(Sharing::Portfolio))];
    }

    pub fn run_stage(&self, stage: usize) {
        let _span = tracing::debug_span!("stage", stage).entered();
        if let Search::Strategy(chosen, _) = &self.problem.model().search {
            return strategy::run(self, stage, chosen);
        }
        if self.problem.model().has_reals() {
            return self.guard(0, || crate::reals::run(self, stage));
        }
        let (all, threads) = (self.options.all, self.probes.len());
        let is_auto = matches!(self.problem.model().search, Search::Auto);
        if is_auto && self.options.learning.unwrap_or(!all) {
            let workers = if all { 1 } else { threads };
            self.run_workers(workers, |index| Worker::run(self, index, stage, portfolio::search));
        } else if self.splits() {
            self.run_workers(threads, |index| Worker::run(self, index, stage, plain::search));
        } else if is_auto && all && threads > 1 {
            self.run_workers(threads, |index| Worker::run(self, index, stage, split::search));
        } else {
            self.guard(0, || Worker::run(self, 0, stage, plain::search));
        }
    }

    /// Runs the first worker on this thread, and the others on threads of their own after its head start.
    pub fn run_workers(&self, workers: usize, work: impl Fn(usize) -> Result<(), Error> + Sync) {
        let work = &|index| self.guard(index, || work(index));
        thread::scope(|scope| {
            let later = |index| {
                move || {
                    let start = Instant::now();
                    while !self.control.is_stopped() {
                        let Some(rest) = HEAD_START.checked_sub(start.elapsed()) else { return work(index) };
                        thread::park_timeout(rest);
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

    /// Runs work of one worker. Its error or panic ends the solve.
    fn guard(&self, worker: usize, work: impl FnOnce() -> Result<(), Error>) {
        let outcome = with_probe(self.probes[worker].clone(), || catch_unwind(AssertUnwindSafe(work)));
        if let Err(error) = outcome.unwrap_or_else(|_| Err(Error::Internal("a search thread panicked".into()))) {
            self.board.lock().error.get_or_insert(error);
            self.control.stop();
        }
    }
}

/// Whether a variable with no bound is in the outer half of what stands in for that. One that is a multiple
/// of another stops short of the very end.
fn is_far_out(model: &Model, solution: &Solution) -> bool {
    let is_far = |value: i64, (low, high)| low == -INFINITY && value < low / 2 || high == INFINITY && value > high / 2;
    let mut numbers = model.vars.iter().zip(&solution.values);
    let mut intervals = model.intervals.iter().zip(&solution.intervals);
    numbers.any(|(domain, &value)| is_far(value, domain.bounds().unwrap_or_default()))
        || intervals.any(|(a, placement)| placement.is_some_and(|p| is_far(p.start, a.start) || is_far(p.end, a.end)))
}
