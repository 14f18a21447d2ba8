//! `--all`, written as the solutions are found, so that none has to be kept.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Seek, Write};
use std::mem::take;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tenon_model::Solution;
use tenon_search::{Listener, Problem};

use super::destination::Draft;
use super::output::ResultFile;
use super::{Names, Outcome, json, table, text};
use crate::args::SolveArgs;
use crate::failure::Result;
use crate::terminal::{Stdout, cannot_write};

/// Clones share it.
#[derive(Clone)]
pub struct Stream(Arc<Mutex<State>>);

struct State {
    args: SolveArgs,
    shown: Sink,
    /// Standard output, while `shown` is a temporary file. A pipe that nobody reads must not keep `--output` from being saved.
    deferred: Option<File>,
    /// A person is watching, and gets each solution at once.
    is_terminal: bool,
    saved: Option<(ResultFile, Draft, Sink)>,
    count: usize,
    /// A table gives the status on the rows of the last solution, so it runs one behind.
    held: Option<Solution>,
    is_closed: bool,
}

/// A file that is written until it first fails.
struct Sink {
    out: BufWriter<File>,
    failure: Option<io::Error>,
}

impl Sink {
    fn new(file: File) -> Self {
        Self { out: BufWriter::with_capacity(1 << 16, file), failure: None }
    }

    fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        if self.failure.is_none() {
            self.failure = write(&mut self.out).err();
        }
    }

    fn close(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        self.write(|out| write(out).and_then(|()| out.flush()));
        self.failure.take().map_or(Ok(()), Err)
    }
}

impl Stream {
    /// `None` unless the flags ask for all solutions, and for no page that shows them together.
    pub fn open(args: &SolveArgs, stdout: &Stdout) -> Result<Option<Self>> {
        if !args.all || args.report.is_some() {
            return Ok(None);
        }
        let draft = |file: ResultFile| file.file.draft().map(|(draft, out)| (file, draft, Sink::new(out)));
        let (saved, out) = (args.result_file()?.map(draft).transpose()?, stdout.share()?);
        let (args, is_terminal) = (args.clone(), out.is_terminal());
        let (shown, deferred) = match (saved.is_some() && !is_terminal).then(tempfile::tempfile) {
            Some(Ok(spool)) => (Sink::new(spool), Some(out)),
            _ => (Sink::new(out), None),
        };
        let state = State { args, shown, deferred, is_terminal, saved, count: 0, held: None, is_closed: false };
        Ok(Some(Self(Arc::new(Mutex::new(state)))))
    }

    pub fn is_terminal(&self) -> bool {
        self.state().is_terminal
    }

    /// `None` if the model has an objective, because the best solution must then come last.
    pub fn listener(&self, problem: &Problem) -> Option<Listener> {
        let (this, problem) = (self.clone(), Some(problem.clone()).filter(|it| it.model().objectives.is_empty())?);
        let Names { declared, intervals, .. } = Names::new(problem.model());
        let spelt = Mutex::new((declared, intervals));
        Some(Listener(Arc::new(move |solution| {
            let (declared, intervals) = &mut *spelt.lock().unwrap_or_else(PoisonError::into_inner);
            let names = Names { model: problem.model(), declared: take(declared), intervals: take(intervals) };
            let goes_on = this.state().add(&names, solution);
            (*declared, *intervals) = (names.declared, names.intervals);
            goes_on
        })))
    }

    /// Passes on what has gathered, unless a solution is being written.
    pub fn flush(&self) {
        self.0.try_lock().into_iter().for_each(|mut state| state.shown.write(|out| out.flush()));
    }

    /// Takes no more solutions, and tells whether it has any that are wanted.
    pub fn close(&self, is_wanted: bool) -> bool {
        let mut state = self.state();
        state.is_closed = true;
        // A thread that was abandoned keeps the stream alive, and with it the draft.
        let is_used = state.count > 0 && is_wanted;
        state.saved.take_if(|_| !is_used);
        is_used
    }

    /// Writes what follows the solutions. Returns how that went for the file, and for standard output.
    pub fn finish(&self, outcome: &Outcome) -> (Result<()>, Result<()>) {
        let State { args, shown, deferred, saved, count, held, .. } = &mut *self.state();
        let saved = saved.take().map_or(Ok(()), |(file, draft, mut sink)| {
            let written = sink.close(|out| match held {
                Some(last) => table::write_solution(out, &outcome.names(), *count, last, Some(outcome)),
                None => json::write_after_solutions(out, outcome),
            });
            file.file.adopt(draft, written)
        });
        let closed = shown.close(|out| match args.common.json {
            true => json::write_after_solutions(out, outcome),
            false => text::write_ending(out, outcome, Some(*count)),
        });
        let shown = closed.and_then(|()| {
            let Some(out) = deferred else { return Ok(()) };
            shown.out.rewind().and_then(|()| io::copy(shown.out.get_mut(), out).map(drop))
        });
        (
            saved,
            shown
                .or_else(|cause| if cause.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(cannot_write(cause)) }),
        )
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Returns whether more solutions are of use to anyone.
    fn add(&mut self, names: &Names, solution: &Solution) -> bool {
        if self.is_closed {
            return false;
        }
        self.count += 1;
        let Self { args, shown, is_terminal, saved, count, held, .. } = self;
        shown.write(|out| {
            match args.common.json {
                true => json::write_solution(out, names, *count, solution, false),
                false => text::write_solution(out, names, Some(*count), solution, args),
            }?;
            if *is_terminal { out.flush() } else { Ok(()) }
        });
        let Some((file, _, sink)) = saved else { return shown.failure.is_none() };
        sink.write(|out| match file.is_csv.then(|| held.replace(solution.clone())) {
            Some(Some(earlier)) => table::write_solution(out, names, *count - 1, &earlier, None),
            Some(None) => table::write_header(out),
            None => json::write_solution(out, names, *count, solution, true),
        });
        shown.failure.is_none() || sink.failure.is_none()
    }
}
