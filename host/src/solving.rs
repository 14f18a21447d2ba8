//! From the flags to a solve, for every command that runs one.

use std::num::NonZeroUsize;
use std::{io, thread};

use tenon_model::PartialSolution;
use tenon_search::{Options, Problem, Solve};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::args::SolveArgs;
use crate::failure::Result;
use crate::process::{Job, Supervisor};
use crate::result::{Names, Reader, Saved, missing};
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
        let start = saved.solutions.last().map(|best| reader.assign_all(best, file)).transpose()?;
        if let Some(whole) = start.as_ref().and_then(|start| start.whole(problem.model()))
            && let Err(violations) = problem.check(&whole)?
        {
            terminal::warning(&format!("`{}` is only a hint, because {}", file.display(), violations[0]));
        }
        Ok(start)
    }

    /// Solves until the search ends or `job` is stopped. Flags win over the model's settings.
    pub fn solve(&self, job: &Job, problem: Problem, start: Option<PartialSolution>) -> Result<()> {
        let start = start.map(|start| completed(&problem, start)).transpose()?;
        let options = self.options(&problem, start);
        job.run(&Solve::new(problem, options));
        Ok(())
    }

    pub fn options(&self, problem: &Problem, start: Option<PartialSolution>) -> Options {
        let settings = &problem.model().settings;
        let cores = || thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Options {
            all: self.all,
            threads: self.threads.map(NonZeroUsize::get).or(settings.threads).unwrap_or_else(cores),
            seed: self.seed.or(settings.seed).unwrap_or(0),
            learning: settings.learning,
            start,
            limits: self.limits.over(settings).unwrap_or_default(),
            profile: self.profile || self.trace || self.report.is_some(),
            print_to_stderr: self.common.json,
            ..Options::default()
        }
    }
}

/// A start that lacks only variables which are not declared is given those, so that it counts as a solution.
pub fn completed(problem: &Problem, start: PartialSolution) -> Result<PartialSolution> {
    let model = problem.model();
    if start.whole(model).is_some() || missing(model, &start).next().is_some() {
        return Ok(start);
    }
    Ok(problem.complete(&start)?.as_ref().map_or(start, PartialSolution::from))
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
