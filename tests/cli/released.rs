//! The files that release 0.1.0 wrote open in this one.

use std::collections::HashSet;
use std::fs;

use crate::support::{Place, root};

/// A folder with a copy of them.
fn released() -> Place {
    let place = Place::new();
    for entry in fs::read_dir(root().join("tests/fixtures/released/0.1.0")).unwrap().map(Result::unwrap) {
        place.write(entry.file_name().to_str().unwrap(), fs::read(entry.path()).unwrap());
    }
    place
}

#[test]
fn a_saved_result_is_verified_and_started_from() {
    let place = released();
    for file in ["shop.json", "shop.csv"] {
        place.run(&format!("verify shop.ron {file}")).exits(0);
        assert_eq!(place.run(&format!("solve shop.ron --start {file} --node-limit 1 --json")).json()["objective"], 57);
    }
}

#[test]
fn a_checkpoint_of_a_proof_keeps_its_solution_and_bound() {
    let (place, line) = (released(), "solve ruler.ron --checkpoint ruler.checkpoint --node-limit 1 --json");
    for notes in [&["written by Tenon 0.1.0"][..], &["resuming"]] {
        let result = place.run(line).exits(0).says(notes).json();
        assert!(result["objective"].as_i64() <= Some(61) && result["bound"].as_i64() >= Some(42), "{result}");
    }
}

#[test]
fn a_checkpoint_of_an_enumeration_is_finished_with_each_solution_once() {
    let ran = released().run("solve queens.ron --all --checkpoint queens.checkpoint --json").says(&["0.1.0"]);
    let (result, nothing_kept) = (ran.json(), ran.stderr.contains("has 0 solutions"));
    let solutions = result["solutions"].as_array().unwrap();
    assert_eq!((solutions.len(), solutions.iter().collect::<HashSet<_>>().len(), nothing_kept), (724, 724, false));
}

#[test]
fn a_checkpoint_of_another_model_is_still_refused() {
    released().run("solve queens.ron --checkpoint ruler.checkpoint").refuses(&["the model (`queens.ron`)"]);
}
