//! Models in which bounds or the search could go from moment to moment. Each must cost about the same number of
//! propagations with a horizon and with none, with learning and without.

use tenon_loader::Plugin;
use tenon_plugin::prelude::*;
use tenon_search::{Limits, Options, Status};

use crate::support::{join, kit, read, solve};

/// Once `go` is true, each of the two comes after the other, by an arc and by a sum that are added then.
#[derive(Args)]
struct Circle {
    go: BoolVar,
    a: Interval,
    b: Interval,
}

impl Constraint for Circle {
    fn holds(&self, s: &impl Values) -> bool {
        !s.truth(self.go) || s.span(self.a).zip(s.span(self.b)).is_none_or(|(a, b)| a.1 <= b.0 && b.1 <= a.0)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if cx.is_true(self.go) {
            cx.sleep();
            cx.add(builtin::end_before_start(self.a, self.b, 0))?;
            let between = cx.new_var(0, tenon_model::INFINITY);
            cx.add(builtin::less_equal(self.b.end, between))?;
            cx.add(builtin::less_equal(between, self.a.start))?;
        }
        Ok(())
    }
}

fn plugins() -> Plugin {
    join(super::samples(), kit!(Circle))
}

/// The short horizon. A cost of a step for each moment would pass the allowance here, and not hang.
const SHORT: i64 = 1_000_000;

/// The propagations that any of these models may take.
const ALLOWANCE: u64 = 100_000;

/// Solves a model for its optimum, or for `None` if it has no solution. `vars` has the intervals without their horizon.
fn check(vars: &str, rule: &str, rest: &str, expected: Option<i64>) {
    check_with(&[true, false], vars, rule, rest, expected);
}

fn check_with(regimes: &[bool], vars: &str, rule: &str, rest: &str, expected: Option<i64>) {
    for &learning in regimes {
        for horizon in [SHORT, tenon_model::INFINITY] {
            let vars = vars.replace("Interval(", &format!("Interval(end: \"0..={horizon}\", "));
            let text = format!(r#"Model(vars: {{{vars}}}, constraints: {{"c": "{rule}"}}, {rest})"#);
            let limits = Limits { failures: Some(ALLOWANCE / 10), ..Limits::default() };
            let options = Options { learning: Some(learning), limits, threads: 1, ..Options::default() };
            let report = solve(&plugins(), read(&plugins(), &text, &[]), options);
            let (found, stats) = (report.progress.objectives.first().copied(), report.progress.stats);
            // A goal that adds constraints proves nothing by running out.
            let nothing = if rest.contains("||") { Status::Unknown } else { Status::Infeasible };
            let status = if expected.is_some() { Status::Optimal } else { nothing };
            assert_eq!((report.error, report.status, found), (None, status, expected), "learning {learning}: {text}");
            assert!(
                stats.propagations <= ALLOWANCE && stats.failures < ALLOWANCE / 10,
                "learning {learning}: {stats:?} for {text}"
            );
        }
    }
}

fn refute(vars: &str, rule: &str) {
    check(vars, rule, "", None);
}

fn minimise(vars: &str, rule: &str, cost: &str, best: i64) {
    check(vars, rule, &format!("objective: Minimize({cost:?})"), Some(best));
}

const PAIR: &str = r#""a": Interval(size: 3), "b": Interval(size: 4)"#;

#[test]
fn wide_delays() {
    let vars = &format!(r#"{PAIR}, "d": Int("0..=500"), "e": Int("-100..=100")"#);
    refute(vars, "end_before_start(a, b, d) && end_before_start(b, a, e) && d >= 94");
    refute(vars, "end_at_start(a, b, d) && end_at_start(b, a, e) && d + e != -7 && d <= 35 && e in -42..=-7");
    minimise(vars, "end_before_start(a, b, d) && end_before_start(b, a, e)", "-d", -93);
    let vars = &format!(r#"{PAIR}, "d": Int("0..=inf")"#);
    minimise(vars, "end_before_start(a, b, d) && start_before_start(b, a, -500000)", "-d", -499_997);
}

#[test]
fn variable_lengths() {
    let vars = r#""a": Interval(size: "1..=900"), "b": Interval(size: "1..=900")"#;
    let rule = "end_before_start(a, b) && end_before_start(b, a, -500)";
    refute(vars, &format!("{rule} && length(a) >= 500"));
    minimise(vars, rule, "-length(a)", -499);
    let vars = r#""a": Interval(size: "1..=900", optional: true), "b": Interval(size: 1)"#;
    minimise(vars, &format!("{rule} && length(a, 600) >= 500"), "-present(a)", 0);
}

#[test]
fn formulas_over_times() {
    let vars = &format!(r#"{PAIR}, "d": Int("5..=500"), "on": Bool, "i": Int("0..=1")"#);
    for rule in [
        "end(a) + d <= start(b) && start(b) <= start(a) + 7",
        "2 * start(b) >= 2 * end(a) + d && 3 * start(a) >= 3 * start(b) - d div 100 - 5",
        "max(end(a), end(b)) > end(a) + d && end(b) <= end(a)",
        "min(start(a), start(b)) + d <= start(a) && start(a) <= start(b)",
        "[end(a), end(b)][i] <= start(a) && start(a) <= start(b)",
        "start(b) >= end(a) * on && start(a) >= start(b) && on",
        "start(b) >= end(a) * (i + 1) && start(a) >= start(b)",
        "abs(start(a) - start(b)) >= d && start_before_end(a, b, 1) && start_before_end(b, a, 1)",
        "start(a) mod 8 == 0 && start(b) mod 8 == 0 && end_at_start(a, b)",
        "start(b) div 3 == end(b) div 3",
        "start(a) != start(b) && start_at_start(a, b)",
    ] {
        refute(vars, rule);
    }
    refute(
        &format!(r#"{PAIR}, "c": Interval(size: 1)"#),
        "2 * start(c) >= end(a) + end(b) && start(a) >= start(c) && start(b) >= start(c)",
    );
}

#[test]
fn totals_of_differences() {
    let vars = r#""t[j in 0..<2, k in 0..<2]": Interval(size: "2 + j + 3 * k")"#;
    let chains = "all(end_before_start(t[j, 0], t[j, 1]) for j in 0..<2) && start_at_start(t[0, 0], t[1, 0])";
    let flow = "sum(end(t[j, 1]) - start(t[j, 0]) for j in 0..<2)";
    // The second job waits for the first to end at 7.
    minimise(vars, &format!("{chains} && no_overlap([t[0, 1], t[1, 1]])"), flow, 7 + 13);
    minimise(vars, &format!("{chains} && sum(pulse(t[j, k], 1 + k) for j in 0..<2, k in 0..<2) <= 3"), flow, 7 + 13);
    let vars = r#""a": Interval(size: "1..=inf"), "b": Interval(size: "1..=inf"), "w": Interval(length: "0..=20")"#;
    minimise(vars, "span(w, [a, b]) && end_before_start(a, b)", "-length(a) - length(b)", -20);
}

#[test]
fn a_cost_that_does_not_bound_the_times() {
    // Once one start is fixed, the cost leaves the others little room, but still a value for each moment.
    let vars = r#""a": Interval(size: 1000), "b": Interval(size: 6002), "c": Interval(size: 6002)"#;
    let rule = "no_overlap([a, b, c]) && start_before_start(c, b) && start_before_start(a, b, -7001)";
    minimise(vars, rule, "abs(start(a) - end(b)) + abs(end(a) - start(c))", 13004);
}

#[test]
fn spans_and_alternatives() {
    let vars = &format!(r#"{PAIR}, "w": Interval()"#);
    refute(vars, "span(w, [a, b]) && end_before_end(a, w, 1) && end_before_end(b, w, 1)");
    refute(vars, "span(w, [a, b]) && start_before_start(w, a, 1) && start_before_start(w, b, 1)");
    minimise(vars, "span(w, [a, b]) && no_overlap([a, b])", "length(w)", 7);
    // Here the cycle has an end, and the solutions are there.
    minimise(vars, "span(w, [a, b]) && end_before_end(a, w, 1) && end(b) <= 50", "-end(a)", -49);
    minimise(vars, "span(w, [a, b]) && start_before_start(w, a, 1) && start(b) >= 500000", "start(a)", 500_001);
    let vars = r#""w": Interval(), "x": Interval(size: 1), "o[i in 0..<3]": Interval(size: "2 + i", optional: true)"#;
    refute(vars, "alternative(w, o) && start_before_start(w, x) && all(end_before_start(x, a) for a in o)");
    refute(
        vars,
        "alternative(w, o) && end_before_start(w, x) && start_before_start(x, w, -3) && !present(o[0]) && !present(o[1])",
    );
}

#[test]
fn calendars() {
    let vars = r#""a": Interval(size: 10, intensity: "[(0, 50), (300000, 30), (600000, 50), (900000, 100)]"), "b": Interval(size: 1)"#;
    refute(vars, "end_before_start(a, b) && start_before_start(b, a, -15) && end(a) <= 900000");
    minimise(vars, "end_before_start(a, b) && start_before_start(b, a, -15)", "start(a)", 899_990);
    minimise(vars, "end_before_start(a, b)", "start(b) - start(a)", 10);
}

#[test]
fn capacities() {
    let vars = r#""t[i in 0..<3]": Interval(size: "3 + i"), "w": Interval(), "idle": Interval(size: 1)"#;
    let rule = "sum(pulse(a, 1) for a in t) <= 2";
    refute(vars, &format!("{rule} && all(start_before_end(a, b, 1) for a in t, b in t)"));
    minimise(vars, &format!("{rule} && span(w, t)"), "length(w)", 7);
    // The parts that must overlap are long, and each pushes the other by one moment.
    let vars = r#""t[i in 0..<3]": Interval(size: 300000)"#;
    refute(vars, &format!("{rule} && all(start_before_end(a, b, 1) for a in t, b in t) && start(t[0]) < 300000"));
}

#[test]
fn machines_without_order_variables() {
    let rest = "settings: (order_variables: false)";
    let rule = "no_overlap([a, b]) && start_before_end(a, b, 1) && start_before_end(b, a, 1)";
    check(PAIR, rule, rest, None);
    check(
        r#""a": Interval(size: 300000), "b": Interval(size: 300000)"#,
        &format!("{rule} && start(a) < 300000"),
        rest,
        None,
    );
}

#[test]
fn machines_with_order_variables() {
    let vars = r#""t[i in 0..<4]": Interval(size: "1 + i"), "w": Interval(), "line": Sequence(of: "t", types: "[0, 1, 0, 1]")"#;
    minimise(vars, "no_overlap(t) && span(w, t)", "length(w)", 10);
    minimise(vars, "no_overlap(line, [[0, 50], [70, 0]]) && span(w, t)", "length(w)", 60);
}

#[test]
fn state_functions() {
    let vars =
        &format!(r#"{PAIR}, "s": Int("1..=2"), "f": State(transitions: "[[0, 50, 900], [60, 0, 0], [800, 0, 0]]")"#);
    let rule = "always_equal(f, a, 0) && always_equal(f, b, s) && start_before_start(a, b)";
    refute(vars, &format!("{rule} && start_before_start(b, a, -52)"));
    minimise(vars, rule, "start(b) - start(a)", 53);
}

#[test]
fn large_reservoirs() {
    // Each task takes its stake at its start, and gives it back with a gain at its end.
    let vars = r#""t[i in 0..<70]": Interval(size: "1 + i mod 5")"#;
    let fund = |cash: i64, stake: &str, gain: &str| {
        let task = format!("step_at_end(t[i], ({stake}) + ({gain})) - step_at_start(t[i], {stake})");
        format!("step(0, {cash}) + sum({task} for i in 0..<70) >= 0")
    };
    refute(vars, &fund(1, "2", "1"));
    refute(vars, &fund(2, "if i < 60 then 1 else 70", "1"));
    // Either of the first two can be paid for, but they start together.
    refute(vars, &format!("{} && start_at_start(t[0], t[1])", fund(190, "if i < 2 then 100 else 1", "i < 2")));
    // Each consumer waits for a supplier, and each supplier for a consumer.
    let stock = "sum(step_at_end(t[i], 1) - step_at_start(t[i + 35], 1) for i in 0..<35) >= 0";
    refute(vars, &format!("{stock} && all(start_before_start(t[i + 35], t[i]) for i in 0..<35)"));
}

const LINE: &str =
    r#""t[i in 0..<66]": Interval(size: 2), "line": Sequence(of: "t", types: "[i mod 2 for i in 0..<66]")"#;

#[test]
fn long_sequences() {
    refute(LINE, "no_overlap(line) && first(line, t[0]) && start_before_start(t[1], t[0])");
    refute(LINE, "no_overlap(line, [[0, 9], [9, 0]]) && last(line, t[1]) && start_before_start(t[1], t[0], -10)");
    // Without learning, each order of the other members would be tried, whatever the horizon.
    let rule =
        "no_overlap(line, [[0, 9], [9, 0]]) && start_before_end(t[0], t[1], -5) && start_before_end(t[1], t[0], -5)";
    check_with(&[true], LINE, rule, "", None);
}

#[test]
fn what_plugins_add() {
    let vars = &format!(r#"{PAIR}, "go": Bool"#);
    minimise(vars, "circle(go, a, b)", "-go", 0);
}

#[test]
fn goals() {
    let vars = &format!(r#"{PAIR}, "d": Int("5..=500")"#);
    check_with(
        &[false],
        vars,
        "end_before_start(a, b, d)",
        r#"search: Goal("start(b) <= start(a) + 7 || end(b) + d <= start(a)")"#,
        None,
    );
    let rule = "no_overlap([a, b]) && start_before_end(a, b, 1) && start_before_end(b, a, 1)";
    check_with(&[false], vars, rule, r#"search: Goal("complete()")"#, None);
}
