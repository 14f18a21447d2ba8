//! Real variables, from the command line.

use serde_json::{Value, json};

use crate::support::Place;

/// A model over `x` and `y` in `domain`, and `n` in `0..=5`. `rest` has its further fields.
fn model(domain: &str, rule: &str, rest: &str) -> Place {
    let vars = format!(r#""x": Real("{domain}"), "y": Real("{domain}"), "n": Int("0..=5")"#);
    Place::with(&format!(r#"Model(vars: {{{vars}}}, constraints: {{"rule": "{rule}"}}, {rest})"#))
}

fn solve(place: &Place, flags: &str) -> Value {
    place.run(&format!("solve m.ron --json --time-limit 60s {flags}")).json()
}

#[track_caller]
fn assert_optimum(result: &Value, optimum: f64) {
    let [value, bound] = ["objective", "bound"].map(|key| result[key].as_f64().unwrap_or(f64::NAN));
    let gap = 1.01e-6 * optimum.abs().max(1.0);
    assert!(
        result["status"] == "optimal" && (value - optimum).abs() <= gap && (bound - value).abs() <= gap,
        "{optimum}: {result}"
    );
}

#[test]
fn optima_are_found_and_proved() {
    for (domain, rule, objective, optimum) in [
        ("-2.0..=2.0", "x ^ 2 + y ^ 2 <= 1", "-x - y", -std::f64::consts::SQRT_2),
        ("-3..=3", "true", "(4 - 2.1 * x ^ 2 + x ^ 4 / 3) * x ^ 2 + x * y + (4 * y ^ 2 - 4) * y ^ 2", -1.031_628_453_5),
        ("0..=inf", "0.3 * x + 0.7 * y >= 5.1 && 0.9 * x + 0.2 * y >= 7.3", "1.1 * x + 1.3 * y", 401.0 / 30.0),
        ("-inf..=inf", "true", "(x - 1) ^ 2 + (y + 2.5) ^ 2 + 3", 3.0),
        ("0..=1", "x + y == 1", "x * log(x) + y * log(y)", -std::f64::consts::LN_2),
        ("-9..=9", "x > 1 && y != x", "x + abs(y - x)", 1.0),
        ("-9..=9", "!(sqrt(x) >= 0)", "-x", 0.0),
        ("-9..=9", "x >= [1.5, sqrt(2), 3][n]", "if x > 2 then x / 2 else x + n / 10", 1.0),
        ("-9..=9", "y in -0.5..=0.5", "piecewise(x, [-1, 2.5], [-2, -0.5, 3]) + y", -1.75),
        ("-9..=9", "(x <= 1 || x >= n) && x * n <= 12 && (x >= 2.5 => n >= 3)", "-x - n", -7.0),
        ("0..=9", "n == floor(x) && x * x == 30", "6 / n", 1.2),
    ] {
        let strategy = r#"search: Strategy(phases: [Phase(vars: "[x, n]", value: Max)])"#;
        for search in ["", r#"search: Goal("generate([x, n])")"#, strategy] {
            let place = model(domain, rule, &format!(r#"objective: Minimize("{objective}"), {search}"#));
            assert_optimum(&solve(&place, "--threads 2"), optimum);
        }
    }
    assert_optimum(&solve(&Place::with(include_str!("../../models/vessel.ron")), ""), 6_059.714_335);
}

#[test]
fn all_gives_each_isolated_solution_once() {
    for (rule, count) in [
        ("x * x == 2 && y == 0 && n == 0", 2),
        ("x * x - 2 * x + 1 == 0 && y in {0, 1} && n < 3", 6),
        ("sin(x) == 0.5 && y == x && n == 0", 7),
        ("x ^ 2 + y ^ 2 == n && y == x ^ 2 && n in 1..=2", 4),
    ] {
        let result = solve(&model("-10..=10", rule, ""), "--all");
        assert_eq!(
            (&result["status"], result["solutions"].as_array().unwrap().len()),
            (&json!("all_solutions"), count),
            "{rule}"
        );
    }
    let result = solve(&model("0..=1", "y == 0.1 && n == 0", "settings: (precision: 0.1)"), "--all");
    let xs: Vec<_> =
        result["solutions"].as_array().unwrap().iter().map(|solution| solution["x"].as_f64().unwrap()).collect();
    assert!(
        (0..=100).all(|step| xs.iter().any(|x| (x - f64::from(step) / 100.0).abs() <= 0.2)) && xs.len() <= 10,
        "{xs:?}"
    );
    assert_eq!(result["solutions"][0]["y"], 0.1);
}

#[test]
fn only_what_is_proved_is_claimed() {
    for rule in
        ["x ^ 2 + y ^ 2 <= 1 && x + y >= 1.5", "x > 0.1 && x <= 0.1", "x >= y + 1 && y >= x + 1", "log(-abs(x)) < 9"]
    {
        assert_eq!(solve(&model("-inf..=inf", rule, ""), "")["status"], "infeasible", "{rule}");
    }
    for rule in ["x < y && y < n + 1 && n + 1 < x", "x == y && 3 * x > 3 * y", "x + y < 1 && x > 2 * y && 3 * y >= 1"] {
        assert_eq!(solve(&model("-9..=9", rule, ""), "")["status"], "infeasible", "{rule}");
    }
    // There are solutions, but none that the tolerance can tell from 0.
    let thin = "0 < x < 1e-12 && y == 0";
    model("-1..=1", thin, "").run("solve m.ron").exits(1).says(&["nothing is proved"]).shows(&["unknown"]);
    model("-1..=1", thin, "settings: (tolerance: 1e-14)").run("solve m.ron").exits(0);
    let unbounded = model("0..=inf", "x - y <= n", r#"objective: Maximize("x")"#)
        .run("solve m.ron --json")
        .says(&["unbounded"])
        .json();
    assert_eq!((&unbounded["status"], &unbounded["bound"]), (&json!("satisfied"), &Value::Null));
}

#[test]
fn results_are_saved_verified_and_explained() {
    let place = model("0..=2", "x * x == 2 && x * y == n && n > 0", r#"objective: [Minimize("n"), Maximize("y")]"#);
    for file in ["out.json", "out.csv"] {
        place.run(&format!("solve m.ron --output {file}")).exits(0).shows(&["x = 1.41421356237309", "optimal"]);
        place.run(&format!("verify m.ron {file}")).exits(0);
        assert_eq!(solve(&place, &format!("--start {file}"))["status"], "optimal");
    }
    place.write("rough.json", r#"{"x": 1.4142, "y": 0.7071, "n": 1}"#);
    place.run("verify m.ron rough.json").exits(1).shows(&["`rule`"]);
    place.write("outside.json", r#"{"x": -1, "y": 0, "n": 1}"#);
    place.run("verify m.ron outside.json").exits(1).shows(&["`x`", "outside its domain"]);
    let rules = r#""disc": "x ^ 2 + y ^ 2 <= 1", "idle": "x <= y", "far": "x + y >= 1.5""#;
    let text = format!(
        r#"Model(vars: {{"x": Real("-2..=2"), "y": Real("-2..=2")}}, constraints: {{{rules}}}, objective: Minimize("x"))"#
    );
    assert_eq!(Place::with(&text).run("explain m.ron --json").json()["conflict"], json!(["disc", "far"]));
}

#[test]
fn mistakes_with_real_numbers_are_named() {
    for (domain, rule, rest, words) in [
        ("0.0..<1.0", "true", "", "has both its ends"),
        ("{0, 1}", "true", "", "expected a range as the domain"),
        ("0..=sqrt(-1)", "true", "", "undefined for -1"),
        ("0..=1", "all_different([x, y])", "", "expected an integer, found a real number"),
        ("0..=1", "x div 2 == 0", "", "expected an integer"),
        ("0..=1", "x in S", r#"defs: {"S": "0..=1"}"#, "could be a range or only its integers"),
        ("0..=1", "true", r#"objective: [Minimize("x"), Minimize("n")]"#, "must be the last"),
        ("0..=1", "true", "settings: (tolerance: NaN)", "`tolerance` must be from"),
        ("0..=1", "true", "search: Strategy(learn: Nogoods)", "can only have phases"),
    ] {
        model(domain, rule, rest).run("solve m.ron").refuses(&[words]);
    }
}

#[test]
fn flatzinc_has_floats() {
    let place = Place::new();
    let text = "var 0.5..4.0: x :: output_var; var float: root; var float: half; var 1..3: i :: output_var; var bool: b;
        array [1..2] of var float: pair :: output_array([1..2]) = [x, 1e-7];
        constraint float_sqrt(x, root); constraint array_float_element(i, [0.5, 1.25, 3.0], root);
        constraint float_lin_le_reif([2.0], [x], 2.0, b); constraint bool_eq(b, false); constraint float_div(x, 2.0, half);
        solve :: float_search([x], 0.001, input_order, indomain_split) minimize half;";
    place.write("m.fzn", text);
    let shown = "x = 1.5625;\ni = 2;\npair = array1d(1..2, [1.5625, 1.0e-7]);\n----------\n==========\n";
    assert_eq!(place.run("flatzinc m.fzn").exits(0).stdout, shown);
    assert_optimum(&place.run("solve m.fzn --json --output out.json").json(), 0.78125);
    place.run("verify m.fzn out.json").exits(0);
}

#[test]
fn nl_has_continuous_variables() {
    // Minimise exp(v0) + 1 / v0 + v1 where v0 * v1 >= 1.5, for a continuous v0 in [0.1, 3] and an integer v1 in 1..=3.
    let header = "g3 1 1 0\n2 1 1 0 0\n1 1\n0 0\n2 2 2\n0 0 0 1\n0 0 1 0 0\n2 2\n0 0\n0 0 0 0 0\n";
    let body = "C0\no2\nv0\nv1\nO0 0\no0\no44\nv0\no3\nn1\nv0\nr\n2 1.5\nb\n0 0.1 3\n0 1 3\nk1\n1\nJ0 2\n0 0\n1 0\nG0 2\n0 0\n1 1\n";
    let place = Place::new();
    place.write("m.nl", format!("{header}{body}"));
    assert_optimum(&place.run("solve m.nl --json").json(), 0.75_f64.exp() + 1.0 / 0.75 + 2.0);
    place.run("m -AMPL").exits(0);
    assert!(place.read("m.sol").ends_with("\n2\n2\n0.75\n2\nobjno 0 0\n"), "{}", place.read("m.sol"));
}

#[test]
fn a_dive_ends_though_each_branch_makes_another_integer_fractional() {
    let place = Place::with(
        r#"Model(
            vars: {"x": Int("0..=1000000000"), "y": Int("0..=1000000000"),
                "a": Real("0.0..=inf"), "b": Real("0.0..=inf"), "r": Real("0.0..=1.0")},
            constraints: {"ax": "a == x", "by": "b == y", "gap": "a - b + r == 0.5"},
            objective: Minimize("a + b + 10 * r"),
        )"#,
    );
    assert_optimum(&solve(&place, "--node-limit 100000"), 5.0);
}
