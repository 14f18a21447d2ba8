//! Plugins that panic, crash, hang or lie.

use rustix::process::Signal;
use serde_json::json;

use crate::fixtures::{crashes_on_loading, model_of_faults, place_of_faults};
use crate::support::{Place, Ran};

const CULPRIT: &str = "plugin `faulty`: `misbehave` in `risky[7]` (m.ron:4)";

#[track_caller]
fn assert_blamed_with_best(ran: Ran, what: &str) {
    let result = ran.exits(3).says(&[CULPRIT, what]).json();
    assert_eq!((&result["status"], &result["solutions"]), (&json!("satisfied"), &json!([{"x": 2}])));
    assert!(result["error"].as_str().unwrap().contains(CULPRIT));
}

#[test]
fn a_panic_or_a_crash_names_the_constraint_and_keeps_the_best_solution() {
    for (how, what) in [
        ("panic", "as requested"),
        ("segfault", "SIGSEGV"),
        ("overflow", "stack overflow"),
        ("abort", "SIGABRT"),
        ("exit", "tried to end the process"),
    ] {
        assert_blamed_with_best(place_of_faults(how).run("solve m.ron --json"), what);
    }
}

#[test]
fn an_endless_loop_is_named_at_the_stop() {
    let place = place_of_faults("loop");
    let solving = place.start("solve m.ron --json");
    solving.await_message("looping");
    assert_blamed_with_best(solving.end_by(Signal::INT), "did not return");
    assert_blamed_with_best(place.run("solve m.ron --json --time-limit 2s"), "did not return");
}

#[test]
fn a_crash_is_named_in_a_portfolio_in_a_goal_and_in_a_check() {
    let place = place_of_faults("segfault");
    place.write("m.ron", model_of_faults("segfault").replace(r#"Goal("generate([x])")"#, "Auto"));
    place.run("solve m.ron --threads 4").exits(3).says(&[CULPRIT]);
    place.write("four.json", r#"{"x": 4}"#);
    place.run("verify m.ron four.json").exits(3).says(&[CULPRIT]);
    place.write("m.ron", model_of_faults("segfault").replace("0..=5", "3..=5"));
    place.run("check m.ron").exits(3).says(&[CULPRIT]);
    place.write("m.ron", model_of_faults("none").replace("generate([x])", "stumble('abort')"));
    place.run("solve m.ron").exits(3).says(&["plugin `faulty`: `stumble`", "SIGABRT"]);
}

#[test]
fn a_crash_while_loading_names_the_plugin() {
    let place = Place::with(r#"Model(plugins: ["elder"])"#);
    place.install("elder", &crashes_on_loading());
    place.run("solve m.ron").exits(3).says(&["plugin `elder`", "while it was being loaded"]);
}

#[test]
fn a_solution_that_fails_the_check_is_a_loud_fault_and_no_result() {
    let place = place_of_faults("fickle");
    let ran = place.run("solve m.ron --json --output out.json").exits(4).says(&["internal fault", "risky[7]"]);
    assert!(ran.stdout.is_empty() && !place.path("out.json").exists());
}

#[test]
fn what_a_plugin_prints_stays_out_of_the_json() {
    let ran = place_of_faults("chatter").run("solve m.ron --json").exits(0).says(&["chatter"]);
    assert_eq!(ran.json()["objective"], 5);
}

#[test]
fn a_plugin_that_uses_up_memory_is_stopped_and_the_best_solution_kept() {
    for (how, flags) in [("hoard", "--memory-limit 200MB"), ("gorge", "")] {
        let result = place_of_faults(how).run(&format!("solve m.ron --json {flags}")).exits(0).json();
        assert_eq!((&result["stopped"], &result["solutions"]), (&json!("memory_limit"), &json!([{"x": 2}])));
    }
}
