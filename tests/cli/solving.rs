//! Results, flags, exit statuses and bad input.

use std::fs::File;

use serde_json::json;

use crate::support::Place;

pub const KINDS: &str = r#"Model(
    params: { "Sites": ["north", "=1+1"] },
    vars: {
        "x": Int("-5..=9"),
        "open": Bool,
        "site": OneOf("Sites"),
        "op[i in 0..<2]": Interval(size: 3),
        "spare": Interval(size: 2, optional: true),
    },
    constraints: {
        "low": "x <= -2",
        "opened": "open",
        "away": "site != 'north'",
        "order": "end_before_start(op[0], op[1])",
        "unused": "!present(spare)",
    },
    objective: Minimize("end(op[1]) - x"),
)"#;

const PAIRS: &str = r#"Model(
    params: { "n": 3 },
    vars: { "x": Int("1..=n"), "y": Int("1..=n") },
    constraints: { "less": "x < y" },
)"#;

#[test]
fn json_has_every_kind_of_value() {
    let result = Place::with(KINDS).run("solve m.ron --json").exits(0).json();
    assert_eq!((&result["status"], &result["objective"], &result["bound"]), (&json!("optimal"), &json!(8), &json!(8)));
    let best = json!({
        "x": -2, "open": true, "site": "=1+1", "spare": null,
        "op[0]": {"start": 0, "end": 3, "length": 3, "size": 3},
        "op[1]": {"start": 3, "end": 6, "length": 3, "size": 3},
    });
    assert_eq!(result["solutions"], json!([best]));
    assert!(["nodes", "failures", "seconds"].iter().all(|key| result["stats"][key].is_number()));
}

#[test]
fn text_lists_the_variables_and_sums_up() {
    let lines = ["x = -2\n", "open = true\n", "op[1] = start 3, end 6, length 3\n", "spare = absent\n"];
    Place::with(KINDS).run("solve m.ron").exits(0).shows(&lines).shows(&["optimal: objective 8 ("]);
}

#[test]
fn objectives_keep_their_fractions_and_their_order() {
    let objective = |objective: &str| {
        let model = PAIRS.replace("constraints:", &format!("objective: {objective}, constraints:"));
        Place::with(&model).run("solve m.ron --json").exits(0).json()["objective"].clone()
    };
    assert_eq!(objective(r#"Maximize("0.5 * y")"#), json!(1.5));
    assert_eq!(objective(r#"[Maximize("x"), Minimize("y")]"#), json!([2, 3]));
}

#[test]
fn the_status_tells_one_solution_from_all_and_from_none() {
    let place = Place::with(PAIRS);
    for (flags, exit, status, count) in
        [("", 0, "satisfied", 1), ("--all", 0, "all_solutions", 3), ("--set n=1", 1, "infeasible", 0)]
    {
        let result = place.run(&format!("solve m.ron --json {flags}")).exits(exit).json();
        assert_eq!((result["status"].as_str(), result["solutions"].as_array().unwrap().len()), (Some(status), count));
        assert!(result.get("objective").is_none() && result.get("stopped").is_none());
    }
    place.run("solve m.ron --all").shows(&["solution 3\n  x = ", "all solutions: 3 solutions"]);
}

#[test]
fn set_wins_over_data_which_wins_over_the_model() {
    let place = Place::with(PAIRS);
    place.write("four.json", r#"{"n": 4}"#);
    place.run("solve m.ron --all --data four.json --threads 2 --seed 7").shows(&[": 6 solutions"]);
    place.run("solve m.ron --all --set n=5 --data four.json").shows(&[": 10 solutions"]);
}

#[test]
fn bad_input_is_refused_with_its_cause_and_place() {
    let place = Place::with(PAIRS);
    place.write("syntax.ron", "Model(\n  vars: {\"x\" Bool},\n)");
    place.write("name.ron", PAIRS.replace("x < y", "x < why"));
    place.write("time.ron", r#"Model(settings: (time_limit: "soon"))"#);
    place.write("threads.ron", "Model(settings: (threads: 0))");
    for (line, parts) in [
        ("solve", &["MODEL"][..]),
        ("solve none.ron", &["cannot read `none.ron`"]),
        ("watch none.ron", &["cannot read `none.ron`"]),
        ("solve .", &["cannot read `.`"]),
        ("solve syntax.ron", &["syntax.ron:2"]),
        ("check name.ron", &["name.ron:4", "`why`"]),
        ("solve time.ron", &["time_limit", "time.ron", "soon"]),
        ("solve threads.ron", &["threads", "threads.ron"]),
        ("solve m.ron --data none.json", &["none.json"]),
        ("solve m.ron --set size=3", &["size"]),
        ("solve m.ron --time-limit soon", &["--time-limit", "10s"]),
        ("solve m.ron --threads 0", &["--threads"]),
        ("solve m.ron --threads 1000000", &["limit"]),
        ("solve m.mzn", &["m.mzn", "minizinc --solver tenon"]),
        ("solve m.nl --set n=1", &["m.nl", "no parameters"]),
    ] {
        place.run(line).refuses(parts);
    }
}

#[test]
fn control_characters_in_the_users_text_never_reach_the_terminal() {
    let place = Place::with(r#"Model(params: {"S": ["\u{1b}[2J\u{9b}\u{202e}"]}, vars: {"s[k in S]": OneOf("S")})"#);
    for line in ["solve m.ron", "solve m.ron --json", "solve m.ron --start \u{1b}[2J", "solve m.ron --output \u{1b}"] {
        let ran = place.run(line);
        assert!(!(ran.stdout + &ran.stderr).contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{line}");
    }
    let result = place.run("solve m.ron --json").exits(0).json();
    assert_eq!(result["solutions"][0].as_object().unwrap().values().next().unwrap(), "\u{1b}[2J\u{9b}\u{202e}");
}

#[test]
fn a_closed_pipe_is_no_error_but_a_full_disk_is() {
    let place = Place::with(PAIRS);
    let (_, closed) = std::io::pipe().unwrap();
    let ran = place.command("solve m.ron --all").stdout(closed).output().unwrap();
    assert_eq!((ran.status.code(), &ran.stderr[..]), (Some(0), &b""[..]));
    if let Ok(full) = File::options().write(true).open("/dev/full") {
        let ran = place.command("solve m.ron").stdout(full).output().unwrap();
        assert_eq!(ran.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&ran.stderr).contains("cannot write to standard output"));
    }
}

#[test]
fn profile_and_trace_name_the_constraints() {
    let model = r#"Model(
        vars: {"x[i in 0..<3]": Int("0..=2")},
        constraints: {"distinct": "all_different(x)"},
        search: Goal("generate(x)"),
    )"#;
    let place = Place::with(model);
    let result = place.run("solve m.ron --all --profile --json").exits(0).json();
    let line = result["profile"].as_array().unwrap().iter().find(|line| line["constraint"] == "distinct").unwrap();
    assert!(line["calls"].as_u64() > Some(0) && line["prunings"].as_u64() > Some(0), "{line}");
    place.run("solve m.ron --profile").shows(&["prunings", "  distinct\n"]);
    let traced = place.run("solve m.ron --trace --json").exits(0).says(&["constraint=distinct", "x[1] >= 1"]);
    assert!(traced.json().get("profile").is_none());
}

#[test]
fn check_shows_what_the_model_became_without_solving() {
    let place = Place::with(crate::support::ENDLESS);
    place.run("check m.ron").exits(0).shows(&["is a valid model", "24  Int", "23  rising", "engine:", "minimize"]);
    assert_eq!(place.run("check m.ron --json").exits(0).json()["constraints"], json!({"distinct": 1, "rising": 23}));
    Place::with(PAIRS).run("check m.ron --set n=1").exits(0).shows(&["has no solution"]);
}

#[test]
fn print_shows_a_choice_by_its_symbols() {
    let place = Place::with(
        r#"Model(
            vars: { "site": OneOf("['east', 'north', 'west']"), "arc": OneOf("[('a', 1), ('b', 2)]") },
            constraints: { "c": "site != 'north' && arc[1] == 2" },
            search: Goal("print(site) && instantiate(site) && print(site, arc, arc[0])"),
        )"#,
    );
    place.run("solve m.ron").exits(0).shows(&["{east, west}\neast (b, 2) b\n"]);
}

#[test]
fn stats_has_a_row_for_each_subsolver_that_ran() {
    let place = Place::with(
        r#"Model(vars: { "x[i in 0..<5]": Int("0..=9") }, constraints: { "c": "all_different(x)" }, objective: Minimize("sum(x)"))"#,
    );
    place.run("solve m.ron --stats --threads 1").exits(0).shows(&["effort", "  subsolver\n", "  cdcl\n"]);
    let result = place.run("solve m.ron --stats --subsolvers cores --threads 1 --json").json();
    assert_eq!((&result["objective"], &result["subsolvers"][0]["name"]), (&10.into(), &"cores".into()));
    assert!(place.run("solve m.ron --json").json().get("subsolvers").is_none());
    place.run("solve m.ron --subsolvers magic").refuses(&["magic", "cdcl"]);
}
