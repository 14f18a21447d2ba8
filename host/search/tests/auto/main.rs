//! The automatic search, against answers that are known by other means.

mod counting;
mod cubes;
mod limits;
mod lns;
mod proofs;
mod schedules;
mod subsolvers;
mod sums;

use tenon_formats::{Data, Document};
use tenon_search::{Options, Problem, Report, Solve};

/// The model with the given fields.
fn problem(fields: &str) -> Problem {
    let document = Document::parse("model.ron", &format!("Model({fields})")).unwrap_or_else(|error| panic!("{error}"));
    let model = document.flatten(&Data::default(), &[]).unwrap_or_else(|error| panic!("{error}")).model;
    Problem::new(model, Vec::new())
}

fn solve(fields: &str, options: Options) -> Report {
    let solve = Solve::new(problem(fields), options);
    solve.run();
    let report = solve.report();
    assert_eq!(report.error, None);
    report
}

fn threads(threads: usize) -> Options {
    Options { threads, ..Options::default() }
}

/// The proved optimum of each objective.
fn optimum(fields: &str, options: Options) -> Vec<i64> {
    let report = solve(fields, options);
    assert_eq!(report.status, tenon_search::Status::Optimal, "{fields}");
    assert_eq!(report.progress.bounds, report.progress.objectives);
    report.progress.objectives
}

fn queens(n: usize) -> String {
    format!(
        r#"vars: {{ "q[r in 0..<{n}]": Int("0..<{n}") }},
        constraints: {{ "a": "all_different(q)", "b": "all_different(q[r] + r for r in 0..<{n})",
            "c": "all_different(q[r] - r for r in 0..<{n})" }},"#
    )
}
