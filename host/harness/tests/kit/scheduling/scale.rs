//! Costs that must not grow with the horizon, or with the square of a sequence.

use tenon_search::{Options, Problem, Report, Status};

use super::samples;
use crate::support::{read, solve};

fn run(fields: &str) -> Report {
    let report = solve(&samples(), read(&samples(), &format!("Model({fields})"), &[]), Options::default());
    assert_eq!(report.error, None);
    report
}

fn assert_optimum(fields: &str, best: i64) {
    let report = run(fields);
    assert_eq!((report.status, report.progress.objectives), (Status::Optimal, vec![best]));
}

#[test]
fn a_short_interval_jumps_over_a_slow_stretch() {
    // It needs the full rate for all but its first 4 moments.
    assert_optimum(
        r#"vars: {"a": Interval(size: 10, length: "0..=12", intensity: "[(0, 50), (1000000000000, 100)]")},
        objective: Minimize("start(a)")"#,
        1_000_000_000_000 - 4,
    );
}

#[test]
fn an_interval_jumps_over_a_long_break() {
    assert_optimum(
        r#"vars: {"a": Interval(size: "5..=9")}, constraints: {"c": "forbid_extent(a, [4..<1000000000000])"},
        objective: Minimize("end(a)")"#,
        1_000_000_000_005,
    );
}

#[test]
fn a_cycle_of_variable_delays_is_refuted_at_once() {
    let report =
        run(r#"vars: {"a": Interval(size: 1), "b": Interval(size: 1), "d": Int("0..=3"), "e": Int("-4..=-1")},
        constraints: {"c": "end_before_start(a, b, d) && end_before_start(b, a, e) && d + e >= -1"}"#);
    assert_eq!(report.status, Status::Infeasible);
}

/// Each task borrows from a fund and pays back, with a gain, at its end.
fn fund(cash: i64) -> String {
    format!(
        r#"params: {{"stake": [2, 3, 5, 2], "gain": [1, 2, 0, -1]}},
        vars: {{"t[i in 0..<4]": Interval(size: "1000000 * (i + 1)")}},
        constraints: {{"c": "step(0, {cash}) + sum(step_at_end(t[i], stake[i] + gain[i]) - step_at_start(t[i], stake[i]) for i in 0..<4) <= 99"}},
        objective: Minimize("max(end(a) for a in t)")"#
    )
}

#[test]
fn a_reservoir_deadlock_is_seen_without_a_horizon() {
    assert_eq!(run(&fund(1)).status, Status::Infeasible);
    // Each task needs all the cash that those before it have left.
    assert_optimum(&fund(2), 10_000_000);
}

const LONG_LINE: &str = r#"params: {"n": 0, "gaps": [[0, 2], [1, 0]]},
    vars: {"t[i in 0..<n]": Interval(size: "1 + i mod 3"), "line": Sequence(of: "t", types: "[i mod 2 for i in 0..<n]")},
    constraints: {"c": "no_overlap(line, gaps) && previous(line, t[7], t[2])"}"#;

#[test]
fn a_long_sequence_takes_linear_room() {
    let size = |members: usize| {
        let model = read(&samples(), &format!("Model({LONG_LINE})"), &[&format!("n={members}")]);
        let summary = Problem::new(model, samples().makers).summary().unwrap();
        summary.counts.iter().map(|count| count.1).sum::<usize>()
    };
    let (short, long) = (size(1000), size(4000));
    assert!(short >= 1000 && long <= 5 * short, "{short} {long}");
}

#[test]
fn a_long_sequence_is_solved_by_either_search() {
    for search in ["Auto", r#"Goal("sequence_and_schedule([line])")"#] {
        let report = run(&format!("{}, search: {search}", LONG_LINE.replace("\"n\": 0", "\"n\": 200")));
        assert_eq!(report.solutions[0].sequences[0].len(), 200);
    }
}

#[test]
fn a_long_sequence_refutes_an_order_that_contradicts_a_precedence() {
    // The goal tries the first member first, and it can start as early as the one that it must follow.
    let report = run(r#"vars: {"t[i in 0..<70]": Interval(size: 1), "line": Sequence(of: "t")},
        constraints: {"c": "no_overlap(line) && start_before_start(t[1], t[0])"},
        search: Goal("sequence_and_schedule([line])")"#);
    assert_eq!(report.solutions[0].sequences[0][0].0, 1);
}
