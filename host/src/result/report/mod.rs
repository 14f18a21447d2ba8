//! `--report`: when the page is written, and where.

mod content;

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use tenon_report::html::{self, Edition};
use tenon_report::{Content, History};
use tenon_search::Solve;

use super::destination::{Destination, starts_with};
use super::explanation::Explanation;
use super::{Outcome, has_extension};
use crate::args::{self, SolveArgs};
use crate::failure::{Result, refuse};
use crate::process::Supervisor;
use crate::terminal;

/// With no time limit, a conflict may take this long to find, or this many times as long as the solve.
const PATIENCE: (Duration, u32) = (Duration::from_secs(10), 20);
/// The least time between two pages of a running solve, and the same in multiples of the time to write one.
const PAUSE: (Duration, u32) = (Duration::from_secs(2), 20);

pub struct Report {
    file: Destination,
    args: SolveArgs,
    /// Whether a browser that shows the page should look for newer ones.
    is_live: bool,
    /// When the next page of a running solve is due, and the time of the last sample that a page showed.
    interim: Cell<(Duration, Option<Duration>)>,
}

impl SolveArgs {
    /// Where the flags ask for a report to be written.
    pub fn report(&self) -> Result<Option<Report>> {
        let Some(path) = &self.report else { return Ok(None) };
        let file = Destination { path: path.clone(), noun: "report", is_ours: |file| starts_with(file, html::MARK) };
        file.spare(&self.input.files())?;
        if !Report::suits(path) {
            refuse!("cannot write a report to `{}`\nthe name of a report ends in .html", path.display());
        }
        file.try_out()?;
        Ok(Some(Report { file, args: self.clone(), is_live: false, interim: Cell::new((PAUSE.0 / 2, None)) }))
    }
}

impl Report {
    pub fn suits(path: &Path) -> bool {
        has_extension(path, "html") || has_extension(path, "htm")
    }

    /// The same report for `watch`: an open page follows its file.
    pub fn live(self) -> Self {
        Self { is_live: true, ..self }
    }

    /// The conflict of an infeasible outcome, as far as it can be found in what is left of the time limit.
    pub fn explain(&self, outcome: &Outcome, is_superseded: &dyn Fn() -> bool) -> Option<Explanation> {
        let problem = outcome.problem.clone().filter(|_| outcome.is_infeasible())?;
        let spent = Duration::from_secs_f64(outcome.stats.seconds);
        let own = || args::duration(problem.model().settings.time_limit.as_ref()?).ok();
        let limit = self.args.common.time_limit.or_else(own);
        let limit = limit.map_or(PATIENCE.0.max(spent * PATIENCE.1), |limit| limit.saturating_sub(spent));
        terminal::status("there is no solution; looking for the conflict, to put it in the report");
        let supervisor = Supervisor { is_superseded, ..Supervisor::with_limit(Some(limit)) };
        let explanation = Explanation::find(&supervisor, &self.args, None, move |_| Ok(problem));
        explanation.fault.iter().for_each(|fault| fault.report());
        Some(explanation)
    }

    pub fn save(&self, outcome: &Outcome, explanation: Option<&Explanation>) -> Result<()> {
        self.write(&content::of_solve(&self.args, outcome, explanation), None)
    }

    pub fn save_explanation(&self, explanation: &Explanation) -> Result<()> {
        self.write(&content::of_explanation(&self.args, explanation), None)
    }

    /// Shows a solve that is still running, if it has news and it is time to. Only the last page reports a failure.
    pub fn save_so_far(&self, solve: &Solve, elapsed: Duration, history: &History) {
        let ((due, shown), latest) = (self.interim.get(), history.0.last().map(|sample| sample.time));
        if elapsed < due || latest == shown {
            return;
        }
        let (began, outcome) = (Instant::now(), Outcome::so_far(solve, elapsed, history));
        if !outcome.solutions.is_empty() {
            let _ = self.write(&content::running(content::of_solve(&self.args, &outcome, None)), None);
        }
        self.interim.set((elapsed + PAUSE.0.max(began.elapsed() * PAUSE.1), latest));
    }

    /// Puts `problem` above the page as it is, or on an empty page if there is none yet.
    pub fn warn_of(&self, problem: &str) -> Result<()> {
        let edition = Edition::new(self.is_live, Some(problem));
        match fs::read_to_string(&self.file.path).ok().and_then(|page| html::reissued(&page, &edition)) {
            Some(page) => self.file.replace(|out| out.write_all(page.as_bytes())),
            None => self.write(&content::empty(&self.args, None), Some(problem)),
        }
    }

    fn write(&self, content: &Content, problem: Option<&str>) -> Result<()> {
        self.file.replace(|out| html::write(out, &Edition::new(self.is_live, problem), content))
    }
}
