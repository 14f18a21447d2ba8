//! `--output`, `--start` and `verify`.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::{Value, json};

use crate::solving::KINDS;
use crate::support::Place;

const SUM: &str = r#"Model(
    vars: { "x[i in 0..<3]": Int("0..=9") },
    constraints: { "total": "sum(x) == 12", "rising[i in 1..<3]": "x[i - 1] < x[i]" },
)"#;

#[test]
fn a_saved_result_is_versioned_verifies_and_is_replaced_by_the_next() {
    let place = Place::with(KINDS);
    for file in ["out.json", "out.csv", "out.json", "out.csv"] {
        place.run(&format!("solve m.ron --output {file}")).exits(0);
        place.run(&format!("verify m.ron {file}")).exits(0).shows(&["valid: 1 solution, objective 8"]);
        assert_eq!(place.run(&format!("solve m.ron --json --start {file}")).exits(0).json()["objective"], 8);
    }
    let saved: Value = serde_json::from_str(&place.read("out.json")).unwrap();
    assert_eq!((&saved["format"], &saved["version"]), (&json!("tenon-result"), &json!(1)));
    assert_eq!(fs::read_dir(place.path("")).unwrap().count(), 3, "no draft is left");
}

#[test]
fn in_a_table_formulas_stay_text_and_numbers_stay_numbers() {
    let place = Place::with(KINDS);
    place.run("solve m.ron --output out.csv").exits(0);
    let table = place.read("out.csv");
    for row in ["1,site,'=1+1,", "1,x,-2,", "1,op[1],,3,6,3,3,optimal,8", "1,spare,absent,"] {
        assert!(table.contains(row), "{row} in {table}");
    }
    let respelt = table.replace(',', ";").replace("true", "TRUE").replace('\n', "\r\n");
    place.write("sheet.csv", format!("\u{feff}{respelt};;;;;;;;\r\n"));
    place.run("verify m.ron sheet.csv").exits(0);
}

#[test]
fn every_solution_of_a_file_is_verified() {
    let place = Place::with(SUM);
    place.run("solve m.ron --all --output all.csv").exits(0);
    place.run("verify m.ron all.csv").exits(0).shows(&["valid: 10 solutions"]);
    place.write("two.json", r#"{"solutions": [{"x[0]": 0, "x[1]": 1, "x[2]": 2}, {"x[0]": 3, "x[1]": 4, "x[2]": 5}]}"#);
    place.run("verify m.ron two.json").exits(1).shows(&["solution 1: the constraint `total`"]);
}

#[test]
fn output_never_replaces_anything_but_a_result() {
    let place = Place::with(SUM);
    let mine = [("data.json", "{}"), ("notes.json", r#"{"status": "mine"}"#), ("sheet.csv", "a,b\n1,2\n")];
    mine.iter().for_each(|(file, text)| place.write(file, text));
    symlink("m.ron", place.path("link.json")).unwrap();
    fs::create_dir(place.path("folder.json")).unwrap();
    for (file, cause) in [
        ("m.ron", "the model or its data"),
        ("link.json", "the model or its data"),
        ("./data.json", "the model or its data"),
        ("notes.json", "not an earlier result"),
        ("sheet.csv", "not an earlier result"),
        ("folder.json", "not an earlier result"),
        ("nowhere/out.json", "not found"),
        ("out.txt", ".json or .csv"),
    ] {
        place.run(&format!("solve m.ron --data data.json --output {file}")).refuses(&[file, cause]);
    }
    assert!(mine.iter().all(|(file, text)| place.read(file) == *text) && place.read("m.ron") == SUM);
}

#[test]
fn output_keeps_links_permissions_and_a_solution_that_it_cannot_better() {
    let place = Place::with(SUM);
    place.run("solve m.ron --output real.json").exits(0);
    fs::set_permissions(place.path("real.json"), fs::Permissions::from_mode(0o600)).unwrap();
    symlink("real.json", place.path("link.json")).unwrap();
    place.run("solve m.ron --all --output link.json").exits(0);
    let saved = place.read("real.json");
    assert!(saved.contains("all_solutions") && place.path("link.json").is_symlink());
    assert_eq!(fs::metadata(place.path("real.json")).unwrap().permissions().mode() & 0o777, 0o600);

    place.write("m.ron", SUM.replace("constraints:", r#"search: Goal("fail()"), constraints:"#));
    place.run("solve m.ron --output real.json").exits(1).says(&["stays as it was"]);
    assert_eq!(place.read("real.json"), saved);
}

#[test]
fn verify_names_each_broken_constraint() {
    let place = Place::with(SUM);
    place.write("bad.json", r#"{"x[0]": 1, "x[1]": 5, "x[2]": 5}"#);
    place.run("verify m.ron bad.json").exits(1).shows(&["`total` (m.ron:3)", "`rising[2]`", "invalid: 2 violations"]);
    place.write("far.json", r#"{"x[0]": -1, "x[1]": 4, "x[2]": 9}"#);
    let verdict = place.run("verify m.ron far.json --json").exits(1).json();
    assert_eq!((&verdict["valid"], &verdict["violations"][0]["name"]), (&json!(false), &json!("x[0]")));
}

#[test]
fn verify_finds_the_variables_that_are_not_declared() {
    let model = r#"Model(
        vars: { "a": Interval(size: 2), "b": Interval(size: 2) },
        constraints: { "room": "pulse(a, 2..=3) + pulse(b, 2..=3) <= 3" },
    )"#;
    let place = Place::with(model);
    place.write("apart.json", r#"{"a": {"start": 0}, "b": {"start": 2}}"#);
    place.run("verify m.ron apart.json").exits(0);
    place.write("together.json", r#"{"a": {"start": 0}, "b": {"start": 1}}"#);
    place.run("verify m.ron together.json").exits(1).shows(&["`room`"]);
}

#[test]
fn a_file_that_does_not_fit_is_refused() {
    let place = Place::with(KINDS);
    for (file, text, cause) in [
        ("s.json", r#"{"x": -2}"#, "no value for `open`"),
        ("s.json", r#"{"why": 1}"#, "no variable `why`"),
        ("s.json", r#"{"x": 1, "x": 2}"#, "given twice"),
        ("s.json", r#"{"x": 1.5}"#, "`x` must be an integer"),
        ("s.json", r#"{"open": 1}"#, "true or false"),
        ("s.json", r#"{"op[0]": {"start": 0, "end": 3, "length": 4}}"#, "`op[0]` must be"),
        ("s.json", r#"{"format": "tenon-result", "version": 2}"#, "version 2"),
        ("s.json", r#"{"status": "unknown", "solutions": []}"#, "holds none"),
        ("s.json", "{\n\"x\": ", "line 2"),
        ("s.csv", "a,b\n1,2\n", "no column `variable`"),
        ("s.csv", "variable,value\nx,1,5\n", "line: 2"),
    ] {
        place.write(file, text);
        place.run(&format!("verify m.ron {file}")).refuses(&[file, cause]);
    }
    place.run("solve m.ron --start none.json").refuses(&["none.json"]);
}

#[test]
fn a_start_is_kept_completed_or_mended() {
    let place = Place::with(SUM);
    let from = |start: Value| {
        place.write("start.json", start.to_string());
        place.run("solve m.ron --json --threads 1 --start start.json").exits(0)
    };
    for whole in [json!({"x[0]": 2, "x[1]": 4, "x[2]": 6}), json!({"x[0]": 1, "x[1]": 3, "x[2]": 8})] {
        assert_eq!(from(whole.clone()).json()["solutions"][0], whole);
    }
    assert_eq!(from(json!({"x[0]": 3})).json()["solutions"][0], json!({"x[0]": 3, "x[1]": 4, "x[2]": 5}));
    let mended = from(json!({"x[0]": 9, "x[1]": 9, "x[2]": 99})).says(&["only a hint", "x[2]"]);
    assert_eq!(mended.json()["status"], "satisfied");
}

#[test]
fn tuples_and_sequences_are_lists_in_both_formats() {
    let model = r#"Model(
        params: { "Arcs": [(1, "a"), (2, "b")] },
        vars: { "arc": OneOf("Arcs"), "op[i in 0..<2]": Interval(size: 3), "order": Sequence(of: "op") },
        constraints: { "far": "arc != (1, 'a')", "one": "no_overlap(order)", "swap": "first(order, op[1])" },
    )"#;
    let place = Place::with(model);
    for file in ["out.json", "out.csv"] {
        let best = &place.run(&format!("solve m.ron --json --output {file}")).exits(0).json()["solutions"][0];
        assert_eq!((&best["arc"], &best["order"]), (&json!([2, "b"]), &json!(["op[1]", "op[0]"])));
        place.run(&format!("verify m.ron {file}")).exits(0);
    }
    place.run("solve m.ron").shows(&["arc = (2, b)\n", "order = [op[1], op[0]]\n"]);
}
