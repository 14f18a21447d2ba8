//! From the flags to a solve, for every command that runs one.

use std::io;
use std::num::NonZeroUsize;

use tenon::pipeline::{Reader, Request};
use tenon_model::PartialSolution;
use tenon_search::{Listener, Problem};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::args::SolveArgs;
use crate::failure::{Failure, Result};
use crate::process::{Job, Supervisor};
use crate::result::{Names, Saved};
use crate::terminal;

impl SolveArgs {
    pub fn supervisor(&self) -> Supervisor<'static> {
        Supervisor { shows_progress: !self.trace, ..Supervisor::with_limit(self.common.time_limit) }
    }

    pub fn start_tracing(&self) {
        if self.trace {
            let lines = tracing_subscriber::fmt::layer().without_time().with_level(false).with_target(false);
            let lines = lines.log_internal_errors(false).with_writer(|| TraceLine);
            let wanted = Targets::new().with_target("tenon::propagation", Level::TRACE);
            tracing_subscriber::registry().with(lines.with_filter(wanted)).init();
        }
    }

    /// The best solution in the file of `--start`.
    pub fn read_start(&self, problem: &Problem) -> Result<Option<PartialSolution>> {
        let Some(file) = &self.start else { return Ok(None) };
        let (saved, names) = (Saved::read(file)?, Names::new(problem.model()));
        let reader = Reader::new(&names, saved.is_table);
        let name = format!("`{}`", file.display());
        let start =
            saved.solutions.last().map(|best| reader.assign_all(best, &name)).transpose().map_err(Failure::Input)?;
        if let Some(whole) = start.as_ref().and_then(|start| start.whole(problem.model()))
            && let Err(violations) = problem.check(&whole)?
        {
            terminal::warning(&format!("`{}` is only a hint, because {}", file.display(), violations[0]));
        }
        Ok(start)
    }

    /// Solves until the search ends or `job` is stopped. Flags win over the model's settings.
    pub fn solve(
        &self,
        job: &Job,
        problem: Problem,
        start: Option<PartialSolution>,
        listener: Option<Listener>,
    ) -> Result<()> {
        job.run(&Request { listener, ..self.request(start) }.solve(problem)?);
        Ok(())
    }

    pub fn request(&self, start: Option<PartialSolution>) -> Request {
        Request {
            all: self.all,
            threads: self.threads.map(NonZeroUsize::get),
            seed: self.seed,
            limits: self.limits.limits(),
            subsolvers: self.subsolvers.clone(),
            start,
            hints: None,
            profile: self.profile || self.trace || self.report.is_some(),
            print_to_stderr: self.common.json,
            listener: None,
        }
    }
}

/// Takes one whole event at a time, whose names are the user's text.
struct TraceLine;

impl io::Write for TraceLine {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        terminal::raw(&format!("{}\n", terminal::printable(String::from_utf8_lossy(line).trim())));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
