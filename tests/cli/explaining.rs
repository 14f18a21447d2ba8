//! `tenon explain`.

use serde_json::json;

use crate::fixtures::place_of_faults;
use crate::support::Place;

const BUDGET: &str = r#"Model(
    params: { "low": [0, 5, 6], "most": 10 },
    vars: { "x[i in 0..<3]": Int("0..=9") },
    constraints: {
        "need[i in 0..<3]": "x[i] >= low[i]",
        "budget": "sum(x) <= most",
        "spread": "x[0] != 4",
    },
    objective: Maximize("x[0]"),
)"#;

/// Without `never` it is still infeasible, but no search can prove that in time.
const HARD: &str = r#"Model(
    vars: { "at[p in 0..=30, h in 0..<30]": Bool },
    constraints: {
        "housed": "all(any(at[p]) for p in 0..=30)",
        "alone": "all(!at[p, h] || !at[q, h] for h in 0..<30, p in 0..=30, q in 0..<p)",
        "never": "!any(at[0])",
    },
)"#;

#[test]
fn an_infeasible_solve_points_to_the_conflict() {
    let place = Place::with(BUDGET);
    place.run("solve m.ron").exits(1).says(&["tenon explain"]);
    let lines =
        ["cannot hold together:\n  need[1]  m.ron:5\n  need[2]  m.ron:5\n  budget   m.ron:6\n", "a minimal conflict"];
    place.run("explain m.ron --all").exits(1).shows(&lines).says(&["`--all` has no effect"]);
    let result = place.run("explain m.ron --json --threads 2").exits(1).json();
    let expected = json!(["infeasible", [], ["need[1]", "need[2]", "budget"], [5, 5, 6], true]);
    assert_eq!(json!(["status", "solutions", "conflict", "lines", "minimal"].map(|key| &result[key])), expected);
}

#[test]
fn a_model_with_a_solution_has_no_conflict() {
    let place = Place::with(BUDGET);
    place.run("explain m.ron --set most=11").exits(0).shows(&["x[2] = 6", "there is no conflict"]);
    let result = place.run("explain m.ron --set most=11 --json").exits(0).json();
    assert_eq!((&result["conflict"], &result["solutions"]), (&json!([]), &json!([{"x[0]": 0, "x[1]": 5, "x[2]": 6}])));
}

#[test]
fn why_names_what_rules_a_condition_out() {
    let place = Place::with(BUDGET);
    let why = |condition: &str| place.run(&format!("explain m.ron --set most=13 --why {condition}"));
    assert_eq!(why("x[2]==9 --json").exits(1).json()["conflict"], json!(["need[1]", "budget"]));
    place
        .run("explain m.ron --set most=15 --why max(x[0],3)==4")
        .exits(1)
        .shows(&["`max(x[0],3)==4` is ruled out by:\n  spread  m.ron:7\n"]);
    why("x[2]==8").exits(0).shows(&["x[2] = 8", "nothing rules out `x[2]==8`"]);
    why("x[0]>most").exits(1).shows(&["by the declarations alone"]);
    why("true").exits(0);
    place.run("explain m.ron --why x[0]==1").exits(1).shows(&["with or without `x[0]==1`"]);
    why("xs[0]==1").refuses(&["--why", "`xs`", "`x`"]);
    why("x[3]==1").refuses(&["--why", "x[3]"]);
    why("x[0]==").refuses(&["--why"]);
    why("x[0]+2").refuses(&["--why", "condition"]);
}

#[test]
fn a_stop_leaves_a_true_conflict_that_is_not_called_minimal() {
    let place = Place::with(HARD);
    let result = place.run("explain m.ron --json --failure-limit 50 --threads 1").exits(1).json();
    assert_eq!((&result["conflict"], &result["minimal"]), (&json!(["housed", "never"]), &json!(false)));
    let result = place.run("explain m.ron --json --time-limit 1s").exits(1).json();
    assert!(result["stopped"] == "time_limit" && result["minimal"] != true, "{result}");
}

#[test]
fn a_crash_of_a_plugin_is_named() {
    place_of_faults("segfault").run("explain m.ron --why x==3").exits(3).says(&["`misbehave` in `risky[7]` (m.ron:4)"]);
}
