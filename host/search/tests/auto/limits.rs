//! Each limit ends a search, says so, and leaves no false proof.

use std::time::Duration;

use tenon_search::{Limits, Options, Report, Status};

use crate::{queens, solve, threads};

fn enumerate(limits: Limits, count: usize) -> Report {
    solve(&queens(30), Options { all: true, limits, ..threads(count) })
}

/// A ruler whose optimum no test could prove.
fn ruler(limits: Limits) -> Report {
    let model = r#"vars: { "mark[i in 0..<16]": Int("0..=400") },
        constraints: { "rising[i in 1..<16]": "mark[i - 1] < mark[i]",
            "apart": "all_different(mark[j] - mark[i] for j in 0..<16, i in 0..<j)" },
        objective: Minimize("mark[15]")"#;
    solve(model, Options { limits, ..threads(2) })
}

#[test]
fn counts_are_exact_on_one_thread() {
    let by_failures = enumerate(Limits { failures: Some(500), ..Limits::default() }, 1);
    assert_eq!(by_failures.limit, Some("failure"));
    assert!((500..=501).contains(&by_failures.progress.stats.failures));
    let by_nodes = enumerate(Limits { nodes: Some(300), ..Limits::default() }, 1);
    assert_eq!(by_nodes.limit, Some("node"));
    assert!((300..=301).contains(&by_nodes.progress.stats.nodes));
}

#[test]
fn no_more_solutions_come_than_were_asked_for() {
    for count in [1, 3] {
        let report = enumerate(Limits { solutions: Some(200), ..Limits::default() }, count);
        assert_eq!((report.status, report.solutions.len(), report.limit), (Status::Satisfied, 200, Some("solution")));
    }
}

#[test]
fn an_optimisation_ends_at_a_gap_a_stall_or_its_memory() {
    let report = ruler(Limits { gap: Some(0.97), ..Limits::default() });
    assert_eq!((report.status, report.limit), (Status::Satisfied, Some("gap")));
    let (best, bound) = (report.progress.objectives[0], report.progress.bounds[0]);
    assert!((best - bound) as f64 <= 0.97 * best as f64);
    let report = ruler(Limits { stall: Some(Duration::from_millis(50)), ..Limits::default() });
    assert_eq!((report.status, report.limit), (Status::Satisfied, Some("stall")));
    assert_eq!(ruler(Limits { memory: Some(1), ..Limits::default() }).limit, Some("memory"));
}
