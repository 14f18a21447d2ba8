//! Set variables, from the command line.

use serde_json::json;

use crate::support::Place;

const TEAMS: &str = r#"Model(
    params: { "pay": { "ann": 5, "bo": 3, "cy": 4 } },
    vars: { "team": Set("keys(pay)"), "days": Set("1..=3") },
    constraints: { "two": "card(team) == 2 && 'ann' in team", "work": "card(days) == card(team) && !(2 in days)" },
    objective: Minimize("sum(pay[p] for p in team)"),
)"#;

#[test]
fn sets_are_shown_saved_and_verified() {
    let place = Place::with(TEAMS);
    assert_eq!(place.run("solve m.ron --json").json()["solutions"], json!([{"team": ["ann", "bo"], "days": [1, 3]}]));
    for file in ["out.json", "out.csv"] {
        place.run(&format!("solve m.ron --output {file}")).shows(&["team = {ann, bo}", "days = {1, 3}", "objective 8"]);
        place.run(&format!("verify m.ron {file}")).exits(0);
    }
    place.write("wrong.json", r#"{"team": ["bo", "cy"], "days": [1, 3]}"#);
    place.run("verify m.ron wrong.json").exits(1).shows(&["`two`"]);
    place.write("stranger.json", r#"{"team": ["ann", "di"], "days": []}"#);
    place.run("verify m.ron stranger.json").refuses(&["`team` must be a list of elements that it can have"]);
}

#[test]
fn decisions_force_and_remove() {
    let first = |search: &str| {
        let vars = r#""a": Set("1..=4"), "b": Set("1..=3")"#;
        let rule = "card(a) == 2 && card(b) == 1 && disjoint(a, b)";
        let place =
            Place::with(&format!(r#"Model(vars: {{{vars}}}, constraints: {{"r": "{rule}"}}, search: {search})"#));
        assert_eq!(place.run("solve m.ron --json --all").json()["solutions"].as_array().unwrap().len(), 9, "{search}");
        place.run("solve m.ron --json").json()["solutions"][0].clone()
    };
    let phase = |choices: &str| first(&format!(r#"Strategy(phases: [Phase(vars: "[a, b]", {choices})])"#));
    assert_eq!(first(r#"Goal("generate([a, b])")"#), json!({"a": [1, 2], "b": [3]}));
    assert_eq!(phase("branch: Force, value: Max"), json!({"a": [3, 4], "b": [2]}));
    assert_eq!(phase("branch: Remove"), json!({"a": [3, 4], "b": [2]}));
    assert_eq!(phase("select: FirstFail"), json!({"a": [2, 3], "b": [1]}));
    Place::with(r#"Model(vars: {"s": Set("1..=3")}, search: Goal("1 in s && !(2 in s) && print(s)"))"#)
        .run("solve m.ron")
        .shows(&["{1, 3?}"]);
}

#[test]
fn golfers_meet_once() {
    let result = Place::with(include_str!("../../models/golfers.ron")).run("solve m.ron --json").exits(0).json();
    let groups: Vec<_> =
        result["solutions"][0].as_object().unwrap().values().map(|group| group.as_array().unwrap()).collect();
    for (a, b) in (0..16).flat_map(|a| (0..a).map(move |b| (json!(a), json!(b)))) {
        assert_eq!(groups.iter().filter(|group| group.contains(&a) && group.contains(&b)).count(), 1);
    }
}

#[test]
fn flatzinc_has_sets() {
    let place = Place::new();
    let text = "var set of 1..3: s :: output_var; array [1..2] of var set of 1..4: t :: output_array([1..2]) = [s, {}];
        constraint set_card(s, 2); solve :: set_search([s], input_order, indomain_max, complete) satisfy;";
    place.write("m.fzn", text);
    assert_eq!(
        place.run("flatzinc m.fzn").exits(0).stdout,
        "s = {2,3};\nt = array1d(1..2, [{2,3}, {}]);\n----------\n"
    );
}

#[test]
fn mistakes_with_sets_are_named() {
    for (universe, rule, words) in [
        ("0..=inf", "true", "more than the limit of 1000000 elements"),
        ("1..=3", "s < {1}", "use `subset`, or `lex_less`"),
        ("1..=3", "s == 1", "expected a set"),
        ("1..=3", "s subset {'a'}", "cannot be combined"),
        ("1..=3", "all_different(e + 1 for e in s)", "only `sum`, `all`"),
        ("{'a'}", "max(s) > 0", "expected a set of integers"),
    ] {
        let text = format!(r#"Model(vars: {{"s": Set("{universe}")}}, constraints: {{"rule": "{rule}"}})"#);
        Place::with(&text).run("solve m.ron").refuses(&[words, "m.ron:1:"]);
    }
}
