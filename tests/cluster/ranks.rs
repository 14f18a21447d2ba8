//! Jobs under `mpirun`.

use rustix::process::{Signal, kill_process};

use crate::models::{IN_ORDER, TWO_OBJECTIVES, answer, await_save, queens, queens_text, rebuilt_plugin, trapped};
use crate::mpirun::mpirun;
use crate::support::plugins::{SPREAD, Scaffold, shared_target};
use crate::support::{Place, Ran, Running};

const ALL: &str = "solve m.ron --json --all --threads 1";

fn run(place: &Place, groups: &[(usize, &str)]) -> Ran {
    Running::new(&mut mpirun(place, groups)).finish()
}

/// Starts two ranks, of which the second gets work and is caught in the plugin's trap.
fn start_trapped(place: &Place, line: &str, how: &str) -> Running {
    Running::new(mpirun(place, &[(2, line)]).envs([("TRAP", how), ("TRAP_RANK", "1")]))
}

#[test]
fn two_and_four_ranks_give_the_solutions_and_optima_of_one_process() {
    let plain = format!("{TWO_OBJECTIVES} settings: (learning: false),");
    for (rest, flags) in [
        ("", "--all"),
        (r#"search: Goal("downwards(q)"),"#, "--all"),
        (TWO_OBJECTIVES, "--set n=8 --threads 1"),
        (&plain, "--threads 2"),
    ] {
        let (place, line, all) = (queens(rest), format!("solve m.ron --json {flags}"), flags == "--all");
        let alone = answer(&place.run(&line).exits(0).json(), all);
        assert!(alone.0 == "optimal" || alone.3.len() == 352);
        for ranks in [2, 4] {
            let ran = run(&place, &[(ranks, &line)]).exits(0);
            assert_eq!((answer(&ran.json(), all), &*ran.stderr), (alone.clone(), ""), "{ranks} ranks, {rest}");
        }
    }
}

#[test]
fn both_of_two_ranks_search_and_only_the_first_prints() {
    let place = queens(IN_ORDER);
    let ran = start_trapped(&place, &format!("{ALL} --cluster-stats --profile"), "pass").finish().exits(0);
    assert_eq!(answer(&ran.json(), true), answer(&place.run(ALL).json(), true));
    assert!(place.path("trapped").exists() && !ran.stderr.contains("chatter"), "{}", ran.stderr);
    assert!(!ran.says(&["rank 0: ", "rank 1: ", "messages: "]).stderr.contains(": 0 subproblems"));
}

#[test]
fn a_killed_job_resumes_to_the_same_answer() {
    for (rest, flags, ranks) in [(IN_ORDER, "--all", 4), (TWO_OBJECTIVES, "--set n=8", 2)] {
        let (place, line, all) = (queens(rest), format!("solve m.ron --json --threads 1 {flags}"), flags == "--all");
        let alone = answer(&place.run(&line).exits(0).json(), all);
        let line = format!("{line} --checkpoint c");
        // An enumeration cannot end without the subproblem of rank 1. A proof could, so there all ranks hang.
        let doomed = match all {
            true => start_trapped(&place, &line, "hang"),
            false => Running::new(mpirun(&place, &[(2, &line)]).env("TRAP", "hang")),
        };
        let victim = trapped(&place);
        await_save(&place);
        kill_process(victim, Signal::KILL).unwrap();
        assert!(!doomed.finish().stdout.contains(alone.0.as_str().unwrap()));
        let resumed = run(&place, &[(ranks, &line)]).exits(0).says(&["resuming from `c`"]);
        assert!(
            !resumed.stderr.contains(" 0 solutions") && resumed.json()["stats"]["nodes"] != 0,
            "{}",
            resumed.stderr
        );
        assert_eq!(answer(&resumed.json(), all), alone);
    }
}

#[test]
fn the_others_take_over_from_a_rank_that_goes_silent() {
    let place = queens(IN_ORDER);
    let job = start_trapped(&place, &format!("{ALL} --rank-timeout 2s"), "hang");
    kill_process(trapped(&place), Signal::STOP).unwrap();
    let ran = job.finish().exits(0).says(&["rank 1 has been silent"]);
    assert_eq!(answer(&ran.json(), true), answer(&place.run(ALL).json(), true));
}

#[test]
fn a_fault_on_one_rank_ends_the_job_and_proves_nothing() {
    for (how, message) in [("panic", "as requested"), ("abort", "SIGABRT")] {
        let place = queens(IN_ORDER);
        let ran = start_trapped(&place, ALL, how).finish().exits(3).says(&["on rank 1", "plugin `trap`", message]);
        assert!(["satisfied", "unknown"].contains(&ran.json()["status"].as_str().unwrap()));
    }
}

#[test]
fn limits_and_signals_stop_all_ranks() {
    let (place, line) = (queens(""), format!("{ALL} --set n=30 --checkpoint c"));
    for (flag, name) in [("--time-limit 300ms", "time_limit"), ("--node-limit 300", "node_limit")] {
        let ran = run(&place, &[(2, &format!("{line} {flag}"))]);
        assert_eq!(ran.json()["stopped"], name);
    }
    let place = queens(IN_ORDER);
    let job = start_trapped(&place, &format!("{ALL} --set n=14"), "pass");
    kill_process(trapped(&place), Signal::TERM).unwrap();
    assert_eq!(job.finish().json()["stopped"], "interrupt");
}

#[test]
fn ranks_that_differ_are_refused_by_name() {
    let place = queens("");
    place.write("other.ron", queens_text(IN_ORDER));
    place.write("newer/libtrap.so", rebuilt_plugin());
    for (odd, parts) in [
        ("solve other.ron", ["rank 2 differs", "the model (`m.ron`)"]),
        ("solve m.ron --plugins newer", ["rank 2 differs", "the plugin `trap`"]),
        ("solve missing.ron", ["on rank 2", "cannot read `missing.ron`"]),
    ] {
        run(&place, &[(2, "solve m.ron"), (1, odd)]).refuses(&parts);
    }
}

#[test]
fn bad_input_is_reported_once() {
    let place = Place::with("Model(vars: 3)");
    let ran = run(&place, &[(3, "solve m.ron")]).exits(2);
    assert_eq!(ran.stderr.matches("m.ron:1").count(), 1, "{}", ran.stderr);
    run(&place, &[(2, "explain m.ron")]).refuses(&["`explain` cannot be spread"]);
}

#[test]
fn a_goal_that_prints_runs_once() {
    let place = queens(r#"search: Goal("downwards(q) && print('found')"),"#);
    let ran = run(&place, &[(2, "solve m.ron --json")]).exits(0).says(&["only rank 0 runs it"]);
    assert_eq!(ran.stderr.matches("found").count(), 1);
    assert_eq!(answer(&ran.json(), true), answer(&place.run("solve m.ron --json").json(), true));
}

#[test]
fn only_the_first_rank_builds_a_plugin() {
    let (place, scaffold) = (Place::with(&SPREAD.replace("gap", "ranked")), Scaffold::new("ranked"));
    std::os::unix::fs::symlink(scaffold.path(".."), place.path("plugins")).unwrap();
    scaffold.edit("GAP: i64 = 3", &format!("GAP: i64 = 5 + 0 * {}", std::process::id()));
    let ran =
        Running::new(mpirun(&place, &[(3, "solve m.ron --json")]).env("TENON_TARGET_DIR", shared_target())).finish();
    assert_eq!(ran.stderr.matches("building the plugin").count(), 1, "{}", ran.stderr);
    assert_eq!(ran.exits(0).json()["objective"], 5);
}
