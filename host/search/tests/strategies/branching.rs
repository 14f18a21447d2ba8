//! What phases choose, seen in the order of the solutions.

use tenon_search::Status;

use crate::support::{all, queens, solve, values};

#[test]
fn values_and_branches_give_their_orders() {
    let cases: [(&str, &[i64]); 11] = [
        ("value: Min", &[0, 1, 2, 6, 10]),
        ("value: Max", &[10, 6, 2, 1, 0]),
        ("value: Middle", &[6, 2, 1, 0, 10]),
        ("value: Median", &[2, 1, 6, 0, 10]),
        ("value: Half, branch: Split", &[0, 1, 2, 6, 10]),
        ("value: Half, branch: ReverseSplit", &[10, 6, 2, 1, 0]),
        ("value: Max, branch: Split", &[0, 1, 2, 6, 10]),
        ("value: Min, branch: NotEqual", &[10, 6, 2, 1, 0]),
        ("value: Max, branch: NotEqual", &[0, 1, 2, 6, 10]),
        (r#"value: Plugin("cheapest([x], [[5, 3, 4, 0, 0, 0, 1, 0, 0, 0, 2]])")"#, &[6, 10, 1, 2, 0]),
        (r#"value: Middle, branch: Plugin("towards()")"#, &[6, 10, 0, 1, 2]),
    ];
    for (choice, expected) in cases {
        for learn in ["Nothing", "Nogoods"] {
            let strategy = format!(r#"phases: [(vars: "x", {choice})], learn: {learn}"#);
            let report = solve(r#"vars: {"x": Int("{0, 1, 2, 6, 10}")}"#, &strategy, all());
            assert_eq!(values(&report).concat(), expected, "{strategy}");
        }
    }
}

#[test]
fn criteria_choose_their_variables_and_break_ties() {
    let fields = r#"vars: {"a": Int("1..=3"), "b": Int("2..=3"), "c": Int("0..=4"), "d": Int("{1, 5}"), "e": Int("{2, 3, 9}")},
        constraints: {"idle": "e + a < 99 && e + b < 99 && e + c < 99 && e + d < 99"}"#;
    let cases = [
        ("InputOrder", 0),
        ("FirstFail", 1),
        ("AntiFirstFail", 2),
        ("Smallest", 2),
        ("Largest", 4),
        ("MaxRegret", 3),
        ("Occurrence", 4),
        ("DomWDeg", 4),
        ("[FirstFail, Smallest]", 3),
        ("[LastConflict, FirstFail, InputOrder, Smallest]", 1),
        (r#"Plugin("heaviest([a, b, c, d, e], [1, 1, 9, 1, 1])")"#, 2),
    ];
    for (select, first) in cases {
        // The variable that is chosen first keeps its lowest value for longest.
        let strategy = format!(r#"phases: [(vars: "[a, b, c, d, e]", select: {select})]"#);
        let found = values(&solve(fields, &strategy, all()));
        let lasts = |&var: &usize| found.iter().position(|solution| solution[var] != found[0][var]);
        assert_eq!((0..5).max_by_key(lasts), Some(first), "{select}");
    }
}

#[test]
fn phases_run_in_order_and_the_rest_is_completed() {
    let strategy = r#"phases: [(vars: "x[2]", value: Max), (vars: "x[0] == 1")]"#;
    let found = values(&solve(r#"vars: {"x[i in 0..<3]": Int("0..=1")}"#, strategy, all()));
    assert_eq!(found[..5], [[0, 0, 1], [0, 1, 1], [1, 0, 1], [1, 1, 1], [0, 0, 0]]);
}

#[test]
fn criteria_that_follow_failures_get_to_the_hard_part() {
    // Ten free variables come before a triangle that two colours cannot colour.
    let fields = r#"vars: {"x[i in 0..<13]": Int("0..=1")},
        constraints: {"apart[i in 10..<13, j in 10..<i]": "abs(x[i] - x[j]) * (x[i] + x[j]) == 1"}, settings: (presolve: false)"#;
    let failures = |select: &str| {
        let report = solve(fields, &format!(r#"phases: [(vars: "x", select: {select})]"#), all());
        assert_eq!(report.status, Status::Infeasible);
        report.progress.stats.failures
    };
    assert!(failures("InputOrder") > 2000);
    for select in ["LastConflict", "DomWDeg"] {
        assert!(failures(select) < 200, "{select}: {}", failures(select));
    }
}

#[test]
fn activity_prefers_the_variable_that_propagation_has_narrowed() {
    let fields = r#"vars: {"a": Int("0..=1"), "b": Int("0..=2"), "c": Int("0..=4")}, constraints: {"apart": "a != c"}"#;
    let second = |select| {
        values(&solve(fields, &format!(r#"phases: [(vars: "[a, b, c]", select: {select})]"#), all())).remove(1)
    };
    assert_eq!([second("FirstFail"), second("Activity")], [[0, 0, 2], [0, 1, 1]]);
}

#[test]
fn the_general_loop_walks_the_same_tree_as_the_fast_one() {
    let run = |rest| solve(&queens(7), &format!(r#"phases: [(vars: "x", select: FirstFail)], {rest}"#), all());
    let (fast, general) = (run(""), run("restart: (cutoff: Constant(1000000))"));
    assert_eq!(values(&fast).len(), 40);
    assert_eq!(values(&fast), values(&general));
    let counts = [fast, general].map(|report| (report.progress.stats.nodes, report.progress.stats.failures));
    assert_eq!(counts[0], counts[1]);
}
