//! The example models, with the sample plugins.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::plugins::with_samples;
use crate::support::{Place, Running};

/// The result for an example that needs no plugin.
fn solve(name: &str, flags: &str) -> Value {
    let model = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../models/{name}.ron"));
    let ran = Place::with(&fs::read_to_string(model).unwrap()).run(&format!("solve m.ron --json {flags}")).exits(0);
    assert_eq!(ran.stderr, "", "{name}");
    ran.json()
}

#[test]
fn examples_have_their_known_optima() {
    for (name, optimum) in [
        ("assignment", json!(32)),
        ("golomb", json!(25)),
        ("knapsack", json!([86, 9.1])),
        ("sequencing", json!(11)),
        ("tour", json!(285)),
        ("transshipment", json!(136)),
        ("warehouses", json!(106)),
        ("warehouses-binary", json!(106)),
    ] {
        let result = solve(name, "");
        assert_eq!((&result["status"], &result["objective"]), (&json!("optimal"), &optimum), "{name}");
    }
}

#[test]
fn examples_have_their_known_numbers_of_solutions() {
    for (name, count) in [("cars", 58), ("magic-square", 8), ("sequencing", 15), ("sudoku", 1), ("teams", 14)] {
        let result = solve(name, "--all");
        let found = result["solutions"].as_array().unwrap().len();
        assert_eq!((&result["status"], found), (&json!("all_solutions"), count), "{name}");
    }
}

#[test]
fn check_shows_what_presolve_did() {
    let result = Place::with(include_str!("../../models/assignment.ron")).run("check m.ron --json").exits(0).json();
    assert_eq!(
        result["presolve"],
        json!({"cliques of != as all_different": 1, "groups of number_of as distribute": 1})
    );
}

#[test]
fn every_example_model_has_a_solution_that_verifies() {
    let (root, place) = (Path::new(env!("CARGO_MANIFEST_DIR")).join(".."), Place::new());
    let files = fs::read_dir(root.join("models")).unwrap().map(|entry| entry.unwrap().path());
    let is_model = |path: &Path| fs::read_to_string(path).is_ok_and(|text| text.lines().any(|line| line == "Model("));
    let models: Vec<_> = files.filter(|path| is_model(path)).collect();
    assert!(!models.is_empty());
    for model in models {
        for (command, rest) in [("solve", "--time-limit 5s --output out.json"), ("verify", "out.json")] {
            Running::new(with_samples(place.command(command).arg(&model).args(rest.split(' ')))).finish().exits(0);
        }
    }
}
