//! What the workers of a solve share. Each method locks for a moment, and calls no other code meanwhile.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tenon_engine::{Control, Probe, Stats};
use tenon_model::{LIMIT, PartialSolution, Solution};

use crate::error::Error;
use crate::findings::{Findings, Spent, turned};
use crate::incumbent::Incumbent;
use crate::listener::Queue;
use crate::nogoods::Inboxes;
use crate::options::Options;
use crate::probe::current_probe;
use crate::problem::Problem;
use crate::report::{Progress, Report, Work};

pub struct Shared {
    pub problem: Problem,
    pub options: Options,
    /// Values that every solution must have.
    pub pinned: PartialSolution,
    pub control: Control,
    /// One for each thread.
    pub probes: Vec<Probe>,
    /// The number of this solve's first worker, and the number of all workers, if other solves work with it.
    pub first_worker: usize,
    pub all_workers: usize,
    pub inboxes: Inboxes,
    findings: Mutex<Findings>,
    /// For each thread, its solutions and bounds.
    gains: Vec<[AtomicU64; 2]>,
    listeners_queue: Queue,
    tickets: AtomicU64,
}

/// What is proved, as [`Findings`] has it.
#[derive(Clone, Default)]
pub struct Proofs {
    pub bounds: Vec<i64>,
    pub proved: usize,
}

impl Shared {
    pub fn new(problem: Problem, options: Options, pinned: PartialSolution) -> Self {
        let others = (1..options.threads).map(|_| Probe::default());
        let probes: Vec<_> = [current_probe().unwrap_or_default()].into_iter().chain(others).collect();
        Self {
            problem,
            options,
            pinned,
            control: Control::default(),
            first_worker: 0,
            all_workers: probes.len(),
            inboxes: Inboxes::default(),
            findings: Mutex::default(),
            gains: probes.iter().map(|_| Default::default()).collect(),
            listeners_queue: Queue::default(),
            tickets: AtomicU64::new(0),
            probes,
        }
    }

    /// The findings stay usable after a worker's panic, so that the best solution can still be reported.
    fn lock(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn apply_limits(&self, findings: &mut Findings) {
        if let Some(limit) = findings.reached(&self.options.limits, self.problem.model()) {
            findings.limit.get_or_insert(limit);
            self.control.stop();
        }
    }

    pub fn progress(&self) -> Progress {
        self.lock().progress(self.problem.model())
    }

    pub fn report(&self) -> Report {
        self.lock().report(self.problem.model(), self.options.all)
    }

    /// A source of random choices that differs between seeds and threads.
    pub fn rng(&self, thread: usize) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.options.seed ^ (thread as u64) << 32)
    }
}

/// Solutions.
impl Shared {
    pub fn incumbent(&self) -> Option<Arc<Incumbent>> {
        self.lock().best.clone()
    }

    /// The number of solutions that count towards the limit.
    pub fn solution_count(&self) -> u64 {
        self.lock().count
    }

    /// Whether further solutions are turned away.
    pub fn is_full(&self) -> bool {
        self.options.limits.solutions.is_some_and(|limit| self.solution_count() >= limit)
    }

    /// The solution with its costs, unless the independent check rejects it.
    pub fn checked(&self, solution: Arc<Solution>) -> Result<Option<Incumbent>, Error> {
        let verdict = self.problem.check(&solution)?.ok();
        let values = verdict.filter(|values| values.iter().all(|value| value.unsigned_abs() <= LIMIT as u64));
        let found = values.map(|values| Incumbent::new(solution, turned(self.problem.model(), values)));
        Ok(found.map(|found| Incumbent { nears_limit: self.problem.nears_limit(&found), ..found }))
    }

    /// Takes in a checked solution that a thread has found, and tells the listener if it is news. One that equals
    /// the incumbent takes its place. Returns `false` if the limit on solutions turns it away.
    pub fn publish(&self, thread: usize, found: Incumbent) -> bool {
        let (found, mut findings) = (Arc::new(found), self.lock());
        // Another worker may have found the last one that was wanted.
        let is_full = self.options.limits.solutions.is_some_and(|limit| findings.count >= limit);
        let is_news = !is_full && self.keep(&mut findings, &found);
        self.apply_limits(&mut findings);
        let listener = self.options.listener.as_ref().filter(|_| is_news);
        let ticket = self.tickets.fetch_add(listener.is_some().into(), Relaxed);
        drop(findings);
        self.gains[thread][0].fetch_add(is_news.into(), Relaxed);
        if listener.is_some_and(|listener| !self.listeners_queue.deliver(ticket, listener, &found.solution)) {
            self.control.stop();
        }
        !is_full
    }

    /// Takes in a checked solution that no thread of this solve found, whatever the limits.
    pub fn adopt(&self, found: Incumbent) {
        self.keep_if_news(&mut self.lock(), found);
    }

    /// As [`Shared::adopt`], but within the limit on solutions.
    pub fn admit(&self, found: Incumbent) {
        let mut findings = self.lock();
        if self.options.limits.solutions.is_none_or(|limit| findings.count < limit) {
            self.keep_if_news(&mut findings, found);
        }
    }

    fn keep_if_news(&self, findings: &mut Findings, found: Incumbent) {
        if self.options.all || findings.best.as_ref().is_none_or(|best| found.costs < best.costs) {
            self.keep(findings, &Arc::new(found));
        }
    }

    /// Returns whether the solution counts.
    fn keep(&self, findings: &mut Findings, found: &Arc<Incumbent>) -> bool {
        let Findings { listed, all, best, count, .. } = findings;
        if self.options.all {
            if listed.as_mut().is_some_and(|listed| !listed.insert(self.problem.model(), all, &found.solution)) {
                return false;
            }
            all.extend(self.options.listener.is_none().then(|| found.clone()));
        }
        let is_news = self.options.all || best.as_ref().is_none_or(|best| found.costs < best.costs);
        *count += u64::from(is_news);
        if best.as_ref().is_none_or(|best| found.costs <= best.costs) {
            *best = Some(found.clone());
        }
        is_news
    }

    /// Keeps a solution for crossing, if it is among the few best that differ.
    pub fn add_to_pool(&self, found: Arc<Incumbent>) {
        let pool = &mut self.lock().pool;
        if pool.iter().all(|other| other.costs != found.costs || other.solution != found.solution) {
            pool.insert(pool.partition_point(|other| other.costs < found.costs), found);
            pool.truncate(self.options.parameters.pool_size);
        }
    }

    pub fn pool(&self) -> Vec<Arc<Incumbent>> {
        self.lock().pool.clone()
    }

    /// From now on a solution that is listed already is dropped. There must be no listener.
    pub fn drop_repeats(&self) {
        self.lock().listed = Some(Default::default());
    }

    /// Every solution so far, if all are wanted.
    pub fn listed(&self) -> Vec<Arc<Incumbent>> {
        self.lock().all.clone()
    }

    /// Takes those out of the list.
    pub fn take_listed(&self) -> Vec<Arc<Incumbent>> {
        std::mem::take(&mut self.lock().all)
    }
}

/// Bounds and proofs. Each objective has a *stage*, in which those before it keep their best values.
impl Shared {
    /// No solution that beats the incumbent costs less.
    pub fn bound(&self, stage: usize) -> Option<i64> {
        self.lock().bounds.get(stage).copied().filter(|&bound| bound > i64::MIN)
    }

    /// Takes in such a bound, from a thread or from elsewhere. It counts only if the earlier stages are proved.
    pub fn raise_bound(&self, thread: Option<usize>, stage: usize, bound: i64) {
        let mut findings = self.lock();
        if findings.proved == stage && findings.raise_bound(stage, bound) {
            thread.into_iter().for_each(|thread| _ = self.gains[thread][1].fetch_add(1, Relaxed));
            self.apply_limits(&mut findings);
        }
    }

    /// Ends a stage whose search is complete. That proves something only if the values that it kept were the best.
    pub fn prove(&self, stage: usize) {
        let mut findings = self.lock();
        if findings.proved == stage {
            findings.proved += 1;
            if !self.problem.model().objectives.is_empty() {
                findings.raise_bound(stage, -LIMIT);
            }
        }
        self.control.finish();
    }

    pub fn proofs(&self) -> Proofs {
        let findings = self.lock();
        Proofs { bounds: findings.bounds.clone(), proved: findings.proved }
    }

    /// Takes in what was proved elsewhere. The solutions that it rests on are in already.
    pub fn adopt_proofs(&self, Proofs { bounds, proved }: Proofs) {
        let mut findings = self.lock();
        findings.proved = findings.proved.max(proved);
        bounds.into_iter().enumerate().for_each(|(stage, bound)| _ = findings.raise_bound(stage, bound));
    }

    /// Notes that a box of real numbers could be neither solved nor refuted.
    pub fn leave_undecided(&self) {
        self.lock().is_undecided = true;
    }
}

/// Costs, limits and faults.
impl Shared {
    /// Adds to the counts, and stops the solve if one has reached its limit. Returns the totals.
    pub fn count(&self, stats: Stats) -> Stats {
        self.spend(Spent { stats, ..Spent::default() })
    }

    /// The same, with a profile or the rows of methods.
    pub fn spend(&self, spent: Spent) -> Stats {
        let mut findings = self.lock();
        findings.spent.add(spent);
        self.apply_limits(&mut findings);
        findings.spent.stats
    }

    /// The total counts. The profile and the rows are handed over, and begin anew.
    pub fn take_spent(&self) -> Spent {
        let spent = &mut self.lock().spent;
        std::mem::replace(spent, Spent { stats: spent.stats, ..Spent::default() })
    }

    /// A thread's solutions and bounds so far.
    pub fn gains(&self, thread: usize) -> [u64; 2] {
        self.gains[thread].each_ref().map(|count| count.load(Relaxed))
    }

    /// Adds to a method's row.
    pub fn record(&self, name: &str, work: Work) {
        let rows = &mut self.lock().spent.subsolvers;
        match rows.get_mut(name) {
            Some(row) => *row += work,
            None => drop(rows.insert(name.into(), work)),
        }
    }

    pub fn stop_at(&self, limit: &'static str) {
        self.lock().limit.get_or_insert(limit);
        self.control.stop();
    }

    pub fn limit(&self) -> Option<&'static str> {
        self.lock().limit
    }

    /// Ends the solve. Of several errors the first is kept.
    pub fn fail(&self, error: Error) {
        self.lock().error.get_or_insert(error);
        self.control.stop();
    }

    pub fn error(&self) -> Option<Error> {
        self.lock().error.clone()
    }
}

/// Measures one turn of a method on one thread.
pub struct Stopwatch {
    start: std::time::Instant,
    thread: usize,
    gains: [u64; 2],
}

impl Stopwatch {
    pub fn start(shared: &Shared, thread: usize) -> Self {
        Self { start: std::time::Instant::now(), thread, gains: shared.gains(thread) }
    }

    /// Adds the turn to the method's row, and returns it.
    pub fn record(self, shared: &Shared, name: &str, effort: u64) -> Work {
        let [solutions, bounds] = shared.gains(self.thread);
        let (solutions, bounds) = (solutions - self.gains[0], bounds - self.gains[1]);
        let work = Work { effort, time: self.start.elapsed(), solutions, bounds };
        shared.record(name, work);
        work
    }
}
