//! How a solve has ended.

use serde::Serialize;
use tenon_model::Model;
use tenon_search::{Problem, Report, Solve, Status};

/// Why work was told to end early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    TimeLimit,
    Interrupt,
    /// `watch` saw a file change.
    Change,
    /// A limit of the search itself, which reports it.
    #[serde(untagged)]
    Limit(#[serde(serialize_with = "limit_name")] &'static str),
}

impl Stop {
    /// The limit on memory.
    pub const MEMORY: Self = Self::Limit("memory");
}

fn limit_name<S: serde::Serializer>(name: &str, to: S) -> std::result::Result<S::Ok, S::Error> {
    to.collect_str(&format_args!("{name}_limit"))
}

/// The report of a solve, together with what only its caller knows.
#[derive(Default)]
pub struct Conclusion {
    /// `None` if it was stopped while the model was being read.
    pub problem: Option<Problem>,
    pub report: Report,
    /// Why the search ended before it had its answer.
    pub stopped: Option<Stop>,
}

impl Conclusion {
    /// `stop` is why the caller has stopped the solve, if it has.
    pub fn new(solve: Option<&Solve>, stop: Option<Stop>) -> Self {
        let Some(solve) = solve else { return Self { stopped: stop, ..Self::default() } };
        let report = solve.report();
        let wanted_more = solve.options().all || !report.progress.objectives.is_empty();
        let is_open = report.status == Status::Unknown || report.status == Status::Satisfied && wanted_more;
        let stopped = report.limit.map(Stop::Limit).or(stop).filter(|_| is_open);
        Self { problem: Some(solve.problem().clone()), report, stopped }
    }

    /// The model, or an empty one if there is none.
    pub fn model(&self) -> &Model {
        static EMPTY: std::sync::LazyLock<Model> = std::sync::LazyLock::new(Model::default);
        self.problem.as_ref().map_or(&EMPTY, Problem::model)
    }
}
