//! `--checkpoint` in one process.

use std::fs;
use std::process::Command;

use rustix::process::Signal;

use crate::models::{IN_ORDER, TWO_OBJECTIVES, answer, await_save, queens, queens_text, rebuilt_plugin, trapped};
use crate::support::{Place, Running};

const SMALL: &str = r#"Model(params: { "n": 3 }, vars: { "x": Int("0..=n") }, objective: Maximize("x"))"#;

#[test]
fn a_killed_solve_resumes_to_the_same_answer() {
    for (rest, all) in [(IN_ORDER, true), (TWO_OBJECTIVES, false)] {
        let place = queens(rest);
        let line = format!("solve m.ron --json --threads 1 {}", if all { "--all" } else { "--set n=8" });
        let whole = place.run(&line).exits(0).json();
        let line = format!("{line} --checkpoint c");
        let doomed = Running::new(place.command(&line).env("TRAP", "hang"));
        trapped(&place);
        await_save(&place);
        assert_eq!(doomed.end_by(Signal::KILL).stdout, "");

        let resumed = place.run(&line).exits(0).says(&["resuming from `c`"]);
        assert!(!resumed.stderr.contains(" 0 solutions"), "{}", resumed.stderr);
        assert_eq!(answer(&resumed.json(), all), answer(&whole, all));
        let nodes = |result: &serde_json::Value| result["stats"]["nodes"].as_u64().unwrap();
        assert!(nodes(&resumed.json()) > 0 && (!all || nodes(&resumed.json()) < nodes(&whole)));

        let again = place.run(&line).exits(0).json();
        assert_eq!((answer(&again, all), nodes(&again)), (answer(&whole, all), 0));
    }
}

#[test]
fn a_limit_saves_what_was_done_and_claims_no_more() {
    let place = queens("");
    let line = "solve m.ron --json --all --threads 2 --checkpoint c";
    let first = place.run(&format!("{line} --solution-limit 100")).exits(0).json();
    assert_eq!((first["status"].as_str(), first["stopped"].as_str()), (Some("satisfied"), Some("solution_limit")));
    assert_eq!(answer(&first, true).3.len(), 100);
    let rest = place.run(line).exits(0).says(&["100 solutions"]).json();
    assert_eq!(answer(&rest, true), answer(&place.run("solve m.ron --json --all").json(), true));
}

#[test]
fn a_fault_leaves_no_proof_in_the_checkpoint() {
    let (place, line) = (queens(IN_ORDER), "solve m.ron --all --checkpoint c");
    for how in ["panic", "abort"] {
        Running::new(place.command(line).env("TRAP", how)).finish().exits(3).says(&["plugin `trap`"]);
    }
    place.run(line).exits(0).shows(&["all solutions: 352 solutions"]);
}

#[test]
fn a_goal_that_skips_solutions_proves_nothing_however_often_it_resumes() {
    let place = queens(r#"search: Goal("q[0] == 0 && downwards(q)"),"#);
    let alone = answer(&place.run("solve m.ron --json --all").json(), true);
    assert_eq!(alone.0, "satisfied");
    for _ in 0..2 {
        let ran = place.run("solve m.ron --json --all --checkpoint c").says(&["keeps only what it has found"]);
        assert_eq!(answer(&ran.json(), true), alone);
    }
}

/// Asserts that `line` is refused with all of `parts`, and leaves the file `c` as it is.
#[track_caller]
fn is_refused(place: &Place, line: &str, parts: &[&str]) {
    let before = fs::read(place.path("c")).unwrap();
    place.run(&format!("solve {line} --checkpoint c")).says(&["`c`"]).refuses(parts);
    assert_eq!(fs::read(place.path("c")).unwrap(), before);
}

#[test]
fn a_checkpoint_of_another_solve_is_refused_by_name() {
    let place = queens("");
    place.write("d.json", r#"{"n": 5}"#);
    place.write("e.json", r#"{"n": 6}"#);
    place.write("other.ron", queens_text(IN_ORDER));
    place.write("moved/same.ron", queens_text(""));
    place.run("solve m.ron --data d.json --checkpoint c").exits(0);
    place.run("solve moved/same.ron --data d.json --seed 7 --threads 3 --checkpoint c").exits(0).says(&["resuming"]);
    is_refused(&place, "other.ron --data d.json", &["the model (`other.ron`)"]);
    is_refused(&place, "m.ron --data e.json", &["data file 1 (`e.json`)"]);
    is_refused(&place, "m.ron", &["data file 1"]);
    is_refused(&place, "m.ron --data d.json --set n=6", &["--set"]);
    is_refused(&place, "m.ron --data d.json --all", &["--all"]);
    place.install("trap", &rebuilt_plugin());
    is_refused(&place, "m.ron --data d.json", &["the plugin `trap`"]);
}

#[test]
fn a_damaged_checkpoint_or_any_other_file_is_refused_and_kept() {
    let place = Place::with(SMALL);
    place.run("solve m.ron --checkpoint c").exits(0);
    let good = fs::read(place.path("c")).unwrap();
    assert!(good.starts_with(b"tenon-checkpoint 1\n"));
    let flipped = |at: usize| [&good[..at], &[good[at] ^ 1], &good[at + 1..]].concat();
    let cases = [
        (good[..good.len() - 1].to_vec(), "damaged"),
        (good[..19].to_vec(), "damaged"),
        (flipped(40), "damaged"),
        (flipped(good.len() - 20), "damaged"),
        ([&good[..], b"\n"].concat(), "damaged"),
        ([b"tenon-checkpoint 2\n", &good[19..]].concat(), "version 2 of the format"),
        (b"my notes".to_vec(), "is not a checkpoint"),
        (SMALL.into(), "is not a checkpoint"),
    ];
    for (bytes, message) in cases {
        place.write("c", bytes);
        is_refused(&place, "m.ron", &[message]);
    }
}

#[test]
fn a_place_that_cannot_hold_a_checkpoint_is_refused_before_the_search() {
    let place = Place::with(SMALL);
    assert!(Command::new("mkfifo").arg(place.path("pipe")).status().unwrap().success());
    std::os::unix::fs::symlink("nothing", place.path("link")).unwrap();
    for (path, message) in [
        (".", "not a plain file"),
        ("pipe", "not a plain file"),
        ("link", "a link to nothing"),
        ("no/c", "cannot save the checkpoint `no/c`"),
        ("./r.json --output r.json", "both the checkpoint and the output"),
    ] {
        place.run(&format!("solve m.ron --checkpoint {path}")).refuses(&[message]);
    }
    place.write("nothing", "");
    place.run("solve m.ron --checkpoint link").exits(0);
    assert!(place.path("link").is_symlink() && fs::read(place.path("nothing")).unwrap().starts_with(b"tenon"));
}

#[test]
fn a_file_that_takes_the_place_of_the_checkpoint_is_not_overwritten() {
    let place = Place::with(crate::support::ENDLESS);
    let solving = place.start("solve m.ron --json --checkpoint c");
    solving.await_solution();
    // Just after a save, so as not to fall between its look at the file and its rename.
    await_save(&place);
    place.write("c", "my notes");
    solving.await_message("another file has taken its place");
    assert_eq!(solving.end_by(Signal::INT).exits(2).json()["status"], "satisfied");
    assert_eq!(place.read("c"), "my notes");
}

#[test]
fn other_commands_refuse_the_flags() {
    let place = Place::with(SMALL);
    for command in ["watch", "explain"] {
        place.run(&format!("{command} m.ron --checkpoint c")).refuses(&["--checkpoint", command]);
    }
    assert!(!place.path("c").exists());
}

#[test]
fn processes_that_cannot_be_joined_say_so() {
    let place = Place::with(SMALL);
    let under_slurm = |line: &str| {
        Running::new(place.command(line).envs([("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")])).finish()
    };
    under_slurm("solve m.ron --checkpoint c").refuses(&["4 processes", "without MPI", "--no-mpi"]);
    assert_eq!(under_slurm("solve m.ron --no-mpi").exits(0).stderr, "");
}
