//! `tenon test`. The harness's own tests cover each kind of defect.

use crate::fixtures::place_of_faults;
use crate::support::plugins::{SPREAD, gap};
use crate::support::{Place, Running};

#[test]
fn the_scaffold_passes() {
    let place = Place::new();
    place.run("test gap").refuses(&["no plugin `gap`"]);
    place.install("gap", &gap(3));
    place.run("test gap --cases 50 --seed 1").exits(0).shows(&["apart: ok, 50 cases", "fee: ok", "lowest_first: ok"]);
    place.write("m.ron", SPREAD);
    place
        .run("test gap --model m.ron --cases 20")
        .exits(0)
        .shows(&["apart: ok, 20", "not covered: the function `fee`"]);
}

#[test]
fn a_defect_comes_with_a_model_that_shows_it() {
    let place = place_of_faults("none");
    let ran = place.run("test faulty --cases 20").exits(3).shows(&["greedy: FAILED: lost solution"]);
    let (start, end) = (ran.stdout.find("Model(").unwrap(), ran.stdout.find("\n)").unwrap());
    place.write("m.ron", &ran.stdout[start..end + 2]);
    place.run("solve m.ron").exits(1).shows(&["infeasible"]);
}

#[test]
fn a_crash_or_a_loop_names_the_constraint() {
    let place = place_of_faults("none");
    for (how, limit, what) in [("segfault", "1m", "SIGSEGV"), ("loop", "100ms", "endless loop")] {
        let mut command = place.command(&format!("test faulty --time-limit {limit}"));
        Running::new(command.env("GREEDY", how)).finish().exits(3).says(&["plugin `faulty`: `greedy`", what]);
    }
}
