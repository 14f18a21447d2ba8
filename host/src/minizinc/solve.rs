//! `tenon flatzinc`: one solve, with MiniZinc's flags and output.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use clap::Args;
use tenon::pipeline::{Format, Request, Source};
use tenon_formats::Data;
use tenon_model::{Model, Search};
use tenon_search::{Listener, Report, Status, Work};

use super::printer::Printer;
use crate::args::{self, PluginFolders};
use crate::failure::{Exit, Result};
use crate::input;
use crate::process::{Job, Supervisor};
use crate::result::objective;
use crate::terminal::{self, Stdout};

#[derive(Args, Clone)]
pub struct FlatZincArgs {
    /// The FlatZinc file, as text or JSON
    file: PathBuf,
    /// Print every solution, or with an objective every improving one
    #[arg(short, long = "all-solutions")]
    all: bool,
    /// Print every improving solution
    #[arg(short, long)]
    intermediate: bool,
    /// Print solutions as with -a, and stop after so many; 0 is no limit
    #[arg(short, long, value_name = "N")]
    num_solutions: Option<u64>,
    /// Search automatically, and take the search annotations only as advice
    #[arg(short, long)]
    free_search: bool,
    /// The number of search threads
    #[arg(short, long, value_name = "N", default_value = "1")]
    #[arg(value_parser = |text: &str| args::threads(text.parse().unwrap_or(0)))]
    parallel: NonZeroUsize,
    /// The seed of all random choices
    #[arg(short, long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    random_seed: i128,
    /// Print statistics
    #[arg(short, long)]
    statistics: bool,
    /// Stop after so many milliseconds; 0 is no limit
    #[arg(short, long, value_name = "MS", default_value_t = 0)]
    time_limit: u64,
    /// Tell of the progress on standard error
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    plugins: PluginFolders,
}

/// What the solving thread shares with the main one.
struct Session {
    args: FlatZincArgs,
    printer: Mutex<Printer>,
    /// When the file had been read.
    ready: OnceLock<Instant>,
}

pub fn run(args: FlatZincArgs) -> Result<Exit> {
    let most = args.num_solutions.filter(|&most| most > 0).unwrap_or(u64::MAX);
    let printer = Printer { stdout: Stdout::take(true)?, outputs: Vec::new(), printed: 0, most, failure: None };
    let limit = (args.time_limit > 0).then(|| Duration::from_millis(args.time_limit));
    let session = Arc::new(Session { args, printer: Mutex::new(printer), ready: OnceLock::new() });
    let shared = session.clone();
    let mut ended = Supervisor::with_limit(limit).run(move |job| shared.solve(job));
    let searched = session.ready.get().map_or(Duration::ZERO, Instant::elapsed);

    let (conclusion, fault) = ended.conclude();
    let (report, model) = (&conclusion.report, conclusion.model());
    let mut printer = session.printer();
    if let Some(best) = report.solutions.last().filter(|_| printer.printed == 0) {
        printer.solution(model, best);
    }
    // A thread that did not stop in time must not print after the verdict.
    printer.most = 0;
    if let Some(failure) = fault.or(printer.failure.take()) {
        return Err(failure);
    }
    report.doubt.iter().for_each(|doubt| terminal::warning(doubt));
    let verdict = match report.status {
        Status::Optimal | Status::AllSolutions if printer.printed < most => Some("=========="),
        Status::Infeasible => Some("=====UNSATISFIABLE====="),
        _ => (printer.printed == 0).then_some("=====UNKNOWN====="),
    };
    printer.stdout.lines(verdict)?;
    if session.args.statistics {
        let times = [ended.elapsed.saturating_sub(searched), searched];
        printer.stdout.lines(statistics(model, report, printer.printed, times))?;
    }
    session.tell(|| format!("{} after {:.3} s", report.status.name(), ended.elapsed.as_secs_f64()));
    Ok(Exit::Success)
}

impl Session {
    fn printer(&self) -> MutexGuard<'_, Printer> {
        self.printer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn tell(&self, message: impl FnOnce() -> String) {
        if self.args.verbose {
            terminal::status(&message());
        }
    }

    fn solve(self: Arc<Self>, job: &Job) -> Result<()> {
        let (args, folders) = (&self.args, self.args.plugins.open());
        let load = |name: &str| input::load(&folders, name, job).map_err(|failure| failure.message());
        let mut file = Source::read(&args.file, Format::FlatZinc)?.expand(&Data::default(), None, None, load)?;
        if args.free_search {
            if let Search::Strategy(strategy, _) = std::mem::take(&mut file.model.search) {
                file.model.advice = Some(strategy);
            }
        } else {
            file.warnings.iter().for_each(terminal::diagnostic);
        }
        self.printer().outputs = std::mem::take(&mut file.outputs);
        let (start, problem) = (file.start.take(), file.into_problem());
        job.is_about(&problem);
        let Model { vars, rules, objectives, .. } = problem.model();
        self.tell(|| format!("read {} variables and {} constraints", vars.len(), rules.len()));

        let wants_many = args.all || args.num_solutions.is_some();
        let streams = wants_many || args.intermediate;
        let (session, shown) = (self.clone(), problem.clone());
        let listener = Listener(Arc::new(move |solution| {
            let searched = || session.ready.get().map_or(0.0, |ready| ready.elapsed().as_secs_f64());
            session.tell(|| format!("a solution after {:.3} s of search", searched()));
            !streams || session.printer().solution(shown.model(), solution)
        }));
        let request = Request {
            all: wants_many && objectives.is_empty() && args.num_solutions != Some(1),
            threads: Some(args.parallel.get()),
            seed: Some(args.random_seed as u64),
            hints: start,
            print_to_stderr: true,
            listener: Some(listener),
            ..Request::default()
        };
        self.ready.get_or_init(Instant::now);
        job.run(&request.solve(problem)?);
        Ok(())
    }
}

fn statistics(model: &Model, report: &Report, printed: u64, [init, search]: [Duration; 2]) -> Vec<String> {
    let progress = &report.progress;
    let mut figures = vec![
        format!("initTime={:.6}", init.as_secs_f64()),
        format!("solveTime={:.6}", search.as_secs_f64()),
        format!("solutions={}", progress.solutions.max(printed)),
        format!("variables={}", model.vars.len()),
        format!("nodes={}", progress.stats.nodes),
        format!("failures={}", progress.stats.failures),
        format!("propagations={}", progress.stats.propagations),
    ];
    figures.extend(objective(model, &progress.objectives).map(|value| format!("objective={value}")));
    figures.extend(objective(model, &progress.bounds).map(|value| format!("objectiveBound={value}")));
    for (name, work) in &report.subsolvers {
        let name: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        let Work { effort, time, solutions, bounds } = work;
        let seconds = time.as_secs_f64();
        figures.push(format!(
            r#"subsolver_{name}="effort {effort}, {seconds:.3} s, {solutions} solutions, {bounds} bounds""#
        ));
    }
    figures.iter().map(|figure| format!("%%%mzn-stat: {figure}")).chain(["%%%mzn-stat-end".into()]).collect()
}
