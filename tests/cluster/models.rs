//! The model of the end-to-end tests, and ways to compare and interrupt its solves.

use std::os::unix::fs::MetadataExt;
use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::Value;

use crate::support::Place;
use crate::support::plugins::library;

const QUEENS: &str = r#"Model(
    plugins: ["trap"],
    params: { "n": 9 },
    vars: { "q[r in 0..<n]": Int("0..<n") },
    constraints: {
        "columns[a in 0..<n, b in 0..<a]": "differ(q[a], q[b])",
        "rising": "all_different(q[r] + r for r in 0..<n)",
        "falling": "all_different(q[r] - r for r in 0..<n)",
    },
    REST
)"#;

pub const IN_ORDER: &str = r#"search: Strategy(phases: [(vars: "q")]),"#;

/// The first has many best solutions, so the second matters.
pub const TWO_OBJECTIVES: &str =
    r#"objective: [Minimize("sum(abs(q[r] - r) for r in 0..<n)"), Maximize("sum(r * r * q[r] for r in 0..<n)")],"#;

pub fn plugin() -> Vec<u8> {
    library("trap", |scaffold| fs::write(scaffold.path("src/lib.rs"), include_str!("trap.rs")).unwrap())
}

/// The plugin with another hash.
pub fn rebuilt_plugin() -> Vec<u8> {
    [plugin(), vec![0]].concat()
}

pub fn queens_text(rest: &str) -> String {
    QUEENS.replace("REST", rest)
}

/// A place whose m.ron is queens with a plugin, and has the fields `rest`.
pub fn queens(rest: &str) -> Place {
    let place = Place::with(&queens_text(rest));
    place.install("trap", &plugin());
    place
}

/// The status, objective and bound, and with `all` the solutions in a fixed order.
pub fn answer(result: &Value, all: bool) -> (Value, Value, Value, Vec<String>) {
    let solutions = result["solutions"].as_array().unwrap().iter().filter(|_| all);
    let mut solutions: Vec<_> = solutions.map(Value::to_string).collect();
    solutions.sort();
    (result["status"].clone(), result["objective"].clone(), result["bound"].clone(), solutions)
}

#[track_caller]
pub fn until<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < Duration::from_secs(120), "it never came");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Waits until a process is in the plugin's trap, and returns its id.
pub fn trapped(place: &Place) -> rustix::process::Pid {
    until(|| rustix::process::Pid::from_raw(fs::read_to_string(place.path("trapped")).ok()?.parse().ok()?))
}

/// Waits until the checkpoint `c` has all that was done before now. The save that is under way may not.
pub fn await_save(place: &Place) {
    let version = || fs::metadata(place.path("c")).ok().map(|file| (file.ino(), file.mtime(), file.mtime_nsec()));
    for _ in 0..2 {
        let before = version();
        until(|| version().filter(|&now| Some(now) != before));
    }
}
