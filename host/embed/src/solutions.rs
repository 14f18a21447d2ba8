//! A search on threads of its own, which waits after each solution until the next is asked for.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tenon_search::{Listener, Options, Problem, Solve};

use crate::answer::Answer;
use crate::error::{Error, Result};
use crate::pipeline::{Conclusion, STACK_BYTES, Stop};
use crate::solution::{Index, Solution};

/// A solution, or `None` when the search has ended.
type News = Option<Result<Solution>>;

/// The solutions of a model, each searched for when it is asked for. An error is the last item.
///
/// Dropping it stops the search and waits for its threads.
pub struct Solutions {
    solve: Solve,
    index: Arc<Index>,
    warnings: Vec<String>,
    time_left: Option<Duration>,
    found: (Sender<News>, Receiver<News>),
    /// Lets the search go on from a solution. Without it the search is over.
    resume: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
    /// Whether the program has stopped the search.
    is_interrupted: Arc<AtomicBool>,
}

impl Solutions {
    /// Unless `is_stepping`, there are no items but an error.
    pub(crate) fn new(
        problem: Problem,
        options: Options,
        time_left: Option<Duration>,
        is_stepping: bool,
        warnings: Vec<String>,
    ) -> Self {
        let (found, (resume, resumed), index) = (mpsc::channel(), mpsc::channel(), Index::new(problem.model()));
        let (sender, resumed, names, shared) = (found.0.clone(), Mutex::new(resumed), index.clone(), problem.clone());
        let listener = Listener(Arc::new(move |values| {
            let solution = objectives(&shared, values).map(|it| Solution::new(&names, shared.model(), values, &it));
            sender.send(Some(solution)).is_ok() && resumed.lock().is_ok_and(|resumed| resumed.recv().is_ok())
        }));
        let solve = Solve::new(problem, Options { listener: is_stepping.then_some(listener), ..options });
        Self {
            solve,
            index,
            warnings,
            time_left,
            found,
            resume: Some(resume),
            thread: None,
            is_interrupted: Arc::default(),
        }
    }

    /// A function that stops the search, for another thread to call.
    pub fn stopper(&self) -> impl Fn() + Clone + Send + Sync + 'static {
        let (control, is_interrupted) = (self.solve.control().clone(), self.is_interrupted.clone());
        move || {
            is_interrupted.store(true, Ordering::Relaxed);
            control.stop();
        }
    }

    /// Stops the search if it is not over, and tells what it has found and proved.
    pub fn finish(mut self) -> Result<Answer> {
        let is_interrupted = self.resume.is_some() || self.is_interrupted.load(Ordering::Relaxed);
        self.stop();
        let stop = if self.time_left == Some(Duration::ZERO) {
            Some(Stop::TimeLimit)
        } else {
            is_interrupted.then_some(Stop::Interrupt)
        };
        Answer::new(&Conclusion::new(Some(&self.solve), stop), &self.index, std::mem::take(&mut self.warnings))
    }

    /// Starts or resumes the search, and waits for what it finds.
    fn step(&mut self) -> Option<Result<Solution>> {
        let resume = self.resume.as_ref()?;
        if self.thread.is_some() {
            let _ = resume.send(());
        } else if let Err(cause) = self.spawn() {
            return Some(Err(Error::Internal(format!("cannot start a thread: {cause}"))));
        }
        let began = Instant::now();
        let mut found = self.found.1.recv_timeout(self.time_left.unwrap_or(Duration::MAX));
        self.time_left = self.time_left.map(|left| left.saturating_sub(began.elapsed()));
        if self.time_left == Some(Duration::ZERO) {
            self.solve.control().stop();
        }
        if matches!(found, Err(RecvTimeoutError::Timeout)) {
            found = self.found.1.recv_timeout(Duration::MAX);
        }
        found.ok().flatten().or_else(|| self.solve.report().error.map(|error| Err(Error::of_search(error))))
    }

    fn spawn(&mut self) -> std::io::Result<()> {
        /// Tells of the end of the search, even if that is a panic.
        struct Herald(Sender<News>);

        impl Drop for Herald {
            fn drop(&mut self) {
                let _ = self.0.send(None);
            }
        }

        let (solve, herald) = (self.solve.clone(), Herald(self.found.0.clone()));
        let search = move || {
            let _herald = herald;
            solve.run();
        };
        self.thread = Some(thread::Builder::new().name("tenon".into()).stack_size(STACK_BYTES).spawn(search)?);
        Ok(())
    }

    fn stop(&mut self) {
        self.solve.control().stop();
        self.resume = None;
        self.thread.take().map(JoinHandle::join);
    }
}

/// A listener is only given the values of the variables.
fn objectives(problem: &Problem, solution: &tenon_model::Solution) -> Result<Vec<i64>> {
    if problem.model().objectives.is_empty() {
        return Ok(Vec::new());
    }
    let verdict = problem.check(solution).map_err(Error::of_search)?;
    verdict.map_err(|violations| Error::Plugin(format!("a `holds` gave changing answers: {}", violations[0])))
}

impl Iterator for Solutions {
    type Item = Result<Solution>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self.step();
        if !matches!(item, Some(Ok(_))) {
            self.stop();
        }
        item
    }
}

impl std::iter::FusedIterator for Solutions {}

impl Drop for Solutions {
    fn drop(&mut self) {
        self.stop();
    }
}
