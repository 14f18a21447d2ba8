//! The time limit, Ctrl-C and live progress. How soon a stop takes effect is for the benchmark to say.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rustix::process::Signal;
use serde_json::json;

use crate::support::{ENDLESS, Place, terminal};

fn with_limit(limit: &str) -> String {
    ENDLESS.replace("objective:", &format!("settings: (time_limit: \"{limit}\"), objective:"))
}

#[test]
fn the_time_limit_of_the_flag_wins_and_leaves_the_best_solution() {
    let result = Place::with(&with_limit("100h")).run("solve m.ron --json --time-limit 2s").exits(0).json();
    assert_eq!((&result["status"], &result["stopped"]), (&json!("satisfied"), &json!("time_limit")));
    assert_eq!(result["objective"], result["solutions"][0]["mark[23]"]);
    assert!(result["bound"].as_i64() < result["objective"].as_i64());
}

#[test]
fn a_model_may_set_its_own_time_limit() {
    Place::with(&with_limit("50ms")).run("solve m.ron").shows(&["stopped by the time limit"]);
}

#[test]
fn a_signal_leaves_the_best_solution() {
    for signal in [Signal::INT, Signal::TERM] {
        let place = Place::with(ENDLESS);
        let solving = place.start("solve m.ron --json --output best.json");
        solving.await_solution();
        let result = solving.end_by(signal).exits(0).json();
        assert_eq!((&result["status"], &result["stopped"]), (&json!("satisfied"), &json!("interrupt")));
        place.run("verify m.ron best.json").exits(0);
    }
}

#[test]
fn the_time_limit_holds_while_the_data_is_still_being_read() {
    let place = Place::with(ENDLESS);
    assert!(Command::new("mkfifo").arg(place.path("never.json")).status().unwrap().success());
    let result = place.run("solve m.ron --data never.json --time-limit 100ms --json").exits(1).json();
    assert_eq!((&result["status"], &result["solutions"]), (&json!("unknown"), &json!([])));
    place.run("check m.ron --data never.json --time-limit 100ms").exits(1).says(&["time limit"]);
}

#[test]
fn a_terminal_shows_live_progress_and_a_pipe_does_not() {
    let place = Place::with(&ENDLESS.replace(" && print('found')", ""));
    assert_eq!(place.run("solve m.ron --time-limit 500ms").stderr, "");

    let (screen, terminal) = terminal();
    let line = "solve m.ron --time-limit 60s";
    let mut solving = place.command(line).env("TERM", "xterm").stdout(Stdio::null()).stderr(terminal).spawn().unwrap();
    let mut frames = BufReader::new(screen).split(b'\r').map_while(Result::ok).flat_map(String::from_utf8);
    let shown = frames.any(|frame| [" s ", "best ", "bound ", "gap "].iter().all(|part| frame.contains(part)));
    solving.kill().and_then(|()| solving.wait()).unwrap();
    assert!(shown);
}

#[test]
fn the_memory_limit_holds_in_every_command_while_the_model_is_expanded() {
    let model =
        r#"Model(vars: {"s[i in 0..<20]": Set("0..<1000000")}, constraints: {"c": "all(card(a) > 0 for a in s)"})"#;
    let place = Place::with(model);
    for command in ["solve", "explain"] {
        let result = place.run(&format!("{command} m.ron --memory-limit 60MB --json")).exits(1).json();
        assert_eq!((&result["status"], &result["stopped"]), (&json!("unknown"), &json!("memory_limit")));
    }
    place.write("none.json", "{}");
    for command in ["check m.ron", "verify m.ron none.json"] {
        place.run(&format!("{command} --memory-limit 60MB")).exits(1).says(&["memory limit"]);
    }
    place.write("m.ron", model.replace("vars:", r#"settings: (memory_limit: "60MB"), vars:"#));
    place.run("solve m.ron").exits(1).shows(&["stopped by the memory limit"]);
}

const COUNTLESS: &str = r#"Model(vars: {"x[i in 0..<60]": Bool}, constraints: {"c": "sum(x) >= 1"})"#;

#[test]
fn all_solutions_are_written_as_they_are_found_until_nobody_reads() {
    let place = Place::with(COUNTLESS);
    let mut solving = place.command("solve m.ron --all").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(solving.stdout.take().unwrap()).lines().map_while(Result::ok);
    assert!(lines.any(|line| line == "solution 1000"));
    drop(lines);
    assert!(solving.wait().unwrap().success());
}

#[test]
fn results_that_are_written_as_they_are_found_are_whole_after_a_stop() {
    let place = Place::with(COUNTLESS);
    for file in ["all.json", "all.csv"] {
        let result = place.run(&format!("solve m.ron --all --json --solution-limit 50 --threads 1 --output {file}"));
        let result = result.exits(0).json();
        assert_eq!((&result["stopped"], result["solutions"].as_array().unwrap().len()), (&json!("solution_limit"), 50));
        assert_eq!(place.run(&format!("verify m.ron {file} --json")).exits(0).json()["solutions"], 50);
    }
    assert_eq!(place.read("all.csv").matches("satisfied").count(), 60);
}
