//! Runs work on another thread, and comes back in time whatever that thread does.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use tenon::pipeline::{Conclusion, STACK_BYTES, Stop};
use tenon_report::{History, Sample};
use tenon_search::{Control, Probe, Problem, Progress, Solve, Source, with_probe};

use super::budget::{self, Usage};
use super::progress::ProgressLine;
use super::{crash, interrupt, memory};
use crate::failure::{Failure, Result};
use crate::terminal;

/// How often the supervisor looks at the clock and the flags.
const TICK: Duration = Duration::from_millis(5);
/// How long the work has to end once it is told to.
const GRACE: Duration = Duration::from_millis(120);
/// A plugin call that has lasted this long by then counts as endless.
const ENDLESS: Duration = Duration::from_millis(90);
/// The same, for a call on one worker when another has the answer. Nobody is in a hurry then.
const ENDLESS_AFTER_ANSWER: Duration = Duration::from_secs(5);

/// What the work tells its supervisor.
#[derive(Clone, Default)]
pub struct Job {
    state: Arc<Mutex<State>>,
    control: Control,
    /// That of the work's own thread.
    probe: Probe,
}

#[derive(Clone, Default)]
struct State {
    limit: Option<Duration>,
    /// The limit on memory, in bytes.
    memory: Option<u64>,
    /// The time that did not count, and the start of the present stretch that does not.
    excused: (Duration, Option<Instant>),
    loading: Option<String>,
    problem: Option<Problem>,
    solve: Option<Solve>,
}

impl Job {
    /// Sets the time limit, unless the command line has.
    pub fn limit_by_default(&self, limit: Duration) {
        self.state().limit.get_or_insert(limit);
    }

    /// Sets the limit on memory, unless the command line has.
    pub fn limit_memory_by_default(&self, bytes: u64) {
        self.state().memory.get_or_insert(bytes);
    }

    /// Runs `build` with the clock stopped.
    pub fn off_the_clock<T>(&self, build: impl FnOnce() -> T) -> T {
        let since = Instant::now();
        self.state().excused.1 = Some(since);
        let result = build();
        let excused = &mut self.state().excused;
        *excused = (excused.0 + since.elapsed(), None);
        result
    }

    /// Runs `load`, blaming a crash or a hang in it on `plugin`.
    pub fn loading<T>(&self, plugin: &str, load: impl FnOnce() -> T) -> T {
        self.state().loading = Some(plugin.into());
        let result = load();
        self.state().loading = None;
        result
    }

    /// Gives the problem, whose plugin calls can be blamed by name from now on.
    pub fn is_about(&self, problem: &Problem) {
        self.state().problem = Some(problem.clone());
    }

    /// Runs `solve` so that it can be stopped, shown and blamed.
    pub fn run(&self, solve: &Solve) {
        self.state().solve = Some(solve.clone());
        if self.is_stopped() {
            solve.control().stop();
        }
        solve.run();
    }

    /// As [`Job::run`], for one of a series of solves. It keeps nothing of the solve afterwards.
    pub fn run_step(&self, solve: &Solve) {
        self.is_about(solve.problem());
        self.run(solve);
        self.let_go();
    }

    /// Keeps no share of the problem, so that its model can be changed without a copy.
    pub fn let_go(&self) {
        let mut state = self.state();
        (state.problem, state.solve) = (None, None);
    }

    pub fn is_stopped(&self) -> bool {
        self.control.is_stopped()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stop(&self) {
        self.control.stop();
        self.state().solve.iter().for_each(|solve| solve.control().stop());
    }

    fn elapsed(&self, started: Instant) -> Duration {
        let (excused, since) = self.state().excused;
        since.unwrap_or_else(Instant::now).duration_since(started).saturating_sub(excused)
    }

    fn probes(&self) -> Vec<Probe> {
        self.state().solve.as_ref().map_or_else(|| vec![self.probe.clone()], |solve| solve.probes().to_vec())
    }
}

/// How supervised work ended.
pub struct Ended<T> {
    /// What the work returned, or the fault that cut it short. `None` if it was stopped and did not return.
    pub result: Option<Result<T>>,
    /// Whether a thread is still running or parked, so that the process is of no further use.
    pub is_abandoned: bool,
    /// What a thread that crashed did.
    pub crash: Option<&'static str>,
    pub stop: Option<Stop>,
    /// The solve, if the work got as far as to run one.
    pub solve: Option<Solve>,
    /// The time taken, less that of builds.
    pub elapsed: Duration,
    pub history: History,
}

impl<T> Ended<T> {
    /// What the solve has found, and the fault of that or of the work around it.
    pub fn conclude(&mut self) -> (Conclusion, Option<Failure>) {
        let mut conclusion = Conclusion::new(self.solve.as_ref(), self.stop);
        let fault = conclusion.report.error.take().map(Failure::from).or(self.result.take().and_then(Result::err));
        (conclusion, fault)
    }

    /// The result of work that is of no use unless it is whole.
    pub fn whole(self) -> Result<T> {
        match (self.result, self.stop) {
            (Some(result), _) => result,
            (None, Some(Stop::TimeLimit)) => Err(Failure::Stopped("the time limit came first".into())),
            (None, Some(Stop::MEMORY)) => Err(Failure::Stopped("the memory limit came first".into())),
            (None, _) => Err(Failure::Stopped("interrupted".into())),
        }
    }
}

/// When to stop work, beside Ctrl-C.
pub struct Supervisor<'a> {
    pub limit: Option<Duration>,
    pub is_superseded: &'a dyn Fn() -> bool,
    /// Whether to follow the solve: to show it on a terminal, and to keep its history.
    pub shows_progress: bool,
    /// Is told of a solve that is followed, and of its time, at each look.
    pub on_progress: &'a dyn Fn(&Solve, Duration, &History),
}

impl Supervisor<'_> {
    pub fn with_limit(limit: Option<Duration>) -> Self {
        Self { limit, is_superseded: &|| false, shows_progress: false, on_progress: &|_, _, _| {} }
    }

    /// Runs `work`, and returns at most [`GRACE`] after a stop or a crash.
    pub fn run<T: Send + 'static>(&self, work: impl FnOnce(&Job) -> Result<T> + Send + 'static) -> Ended<T> {
        let (started, job) = (Instant::now(), Job::default());
        job.state().limit = self.limit;
        job.state().memory = budget::flag();
        let results = spawn(job.clone(), work);
        let (mut progress, mut history) = (ProgressLine::new(self.shows_progress), History::default());
        let (mut stop, mut told, mut calls) = (None, None, Calls::default());
        let returned = loop {
            // A solve improves fastest at first, and its history should show that.
            let tick = if self.shows_progress { TICK.min(TICK / 20 + started.elapsed() / 8) } else { TICK };
            if let Ok(result) = results.recv_timeout(tick) {
                break Some(result);
            }
            let (elapsed, State { limit, memory, solve, .. }) = (job.elapsed(started), job.state().clone());
            let usage = budget::usage(memory);
            let reasons = [
                (interrupt::requested(), Stop::Interrupt),
                ((self.is_superseded)(), Stop::Change),
                (limit.is_some_and(|limit| elapsed >= limit), Stop::TimeLimit),
                (usage > Usage::Within, Stop::MEMORY),
            ];
            stop = stop.or(reasons.into_iter().find_map(|(applies, reason)| applies.then_some(reason)));
            if stop.is_some() || crash::noticed().is_some() {
                job.stop();
                calls.sample(&job);
                if usage > Usage::Within {
                    memory::brake();
                }
                if told.get_or_insert_with(Instant::now).elapsed() >= GRACE || usage == Usage::FarOver {
                    break None;
                }
            } else if let Some(solve) = solve.as_ref().filter(|solve| solve.control().is_stopped()) {
                // One worker has the answer or an error, and the solve waits for the others.
                calls.sample(&job);
                let has_failed = || calls.longer_than(ENDLESS).is_some() && solve.report().error.is_some();
                if calls.longer_than(ENDLESS_AFTER_ANSWER).is_some() || has_failed() {
                    job.stop();
                    break None;
                }
            } else {
                calls = Calls::default();
                if let Some(solve) = solve.filter(|_| self.shows_progress) {
                    progress.show(elapsed, &solve);
                    let Progress { objectives, bounds, .. } = solve.progress();
                    history.add(Sample { time: elapsed, objectives, bounds });
                    (self.on_progress)(&solve, elapsed, &history);
                }
            }
        };
        drop(progress);

        let state = job.state().clone();
        let crash = crash::noticed();
        // Memory that was freed need not have gone back to the system.
        let is_out_of_memory = stop == Some(Stop::MEMORY);
        let is_abandoned = returned.is_none() || crash.is_some() || is_out_of_memory;
        let is_excused = is_out_of_memory && (crash.is_none() || budget::was_refused());
        let fault = (is_abandoned && !is_excused).then(|| blame(&state, calls.longer_than(ENDLESS))).flatten();
        if is_excused && let Some((problem, source)) = state.problem.as_ref().zip(calls.longer_than(Duration::ZERO)) {
            terminal::warning(&format!("{} was running when memory ran out", problem.culprit(source)));
        }
        // A build that was cancelled has failed, but not through any fault of the input.
        let was_building = |result: &Result<T>| {
            stop == Some(Stop::Interrupt) && matches!(result, Err(Failure::Placed(_) | Failure::Input(_)))
        };
        let result = fault.map(Err).or(returned.filter(|result| !was_building(result)));
        crash::acknowledge();
        Ended { result, is_abandoned, crash, stop, solve: state.solve, elapsed: job.elapsed(started), history }
    }
}

fn spawn<T: Send + 'static>(job: Job, work: impl FnOnce(&Job) -> Result<T> + Send + 'static) -> Receiver<Result<T>> {
    let (sender, results) = mpsc::channel();
    let on_failure = sender.clone();
    let run = move || {
        let result = catch_unwind(AssertUnwindSafe(|| with_probe(job.probe.clone(), || work(&job))));
        let _ =
            sender.send(result.unwrap_or_else(|_| Err(Failure::Internal("a panic, whose message is above".into()))));
    };
    if let Err(cause) = thread::Builder::new().name("solve".into()).stack_size(STACK_BYTES).spawn(run) {
        let _ = on_failure.send(Err(Failure::Input(format!("cannot start a thread: {cause}"))));
    }
    results
}

/// For each worker, the plugin call that it was last seen in, and the first and last time of seeing it there.
#[derive(Default)]
struct Calls(Vec<Option<(Source, Instant, Instant)>>);

impl Calls {
    fn sample(&mut self, job: &Job) {
        let (probes, now) = (job.probes(), Instant::now());
        self.0.resize(probes.len(), None);
        for (call, probe) in self.0.iter_mut().zip(probes) {
            let since = |source| call.filter(|call| call.0 == source).map_or(now, |call| call.1);
            *call = probe.current().map(|source| (source, since(source), now));
        }
    }

    fn longer_than(&self, time: Duration) -> Option<Source> {
        self.0.iter().flatten().find(|(_, first, last)| *last - *first >= time).map(|call| call.0)
    }
}

/// The fault of work that did not end. There is none if it was merely busy in Tenon's own code.
fn blame(state: &State, stuck: Option<Source>) -> Option<Failure> {
    let what = crash::noticed().unwrap_or("did not return when it was told to stop");
    // A thread that calls `exit` has lost its thread-locals before it is parked, but is seen to be stuck.
    let culprit = crash::source().or(stuck);
    let model = state.problem.as_ref().map(Problem::model);
    if let Some(plugin) = &state.loading {
        return Some(Failure::Plugin(format!("plugin `{plugin}` {what} while it was being loaded")));
    }
    if let Some((problem, source)) = state.problem.as_ref().zip(culprit) {
        return Some(Failure::Plugin(format!("{} {what}", problem.culprit(source))));
    }
    crash::noticed()?;
    let mut plugins: Vec<_> = model.iter().flat_map(|model| &model.callees).map(|callee| &*callee.plugin).collect();
    plugins.dedup();
    Some(match plugins.join("`, `") {
        names if names.is_empty() => Failure::Internal(format!("the solver {what}")),
        names => Failure::Plugin(format!(
            "a thread {what} outside any call of a constraint or goal\n\
             the cause may be in a plugin (`{names}`), such as in a thread or a destructor of its own, or in Tenon"
        )),
    })
}
