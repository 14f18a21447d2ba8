//! Measures the automatic search on generated models: huge schedules, long durations, threads and LNS.
//!
//! Run `cargo bench -p tenon-cp --bench search` on an idle machine. It takes about two minutes.

mod shop;
#[path = "../support/mod.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod support;

use std::time::Instant;

use fastrand::Rng;
use serde_json::{Value, json};

use shop::{JOB_SHOP, job_shop};
use support::Place;

const QUEENS: &str = r#"Model(
    vars: { "q[r in 0..<13]": Int("0..<13") },
    constraints: { "columns": "all_different(q)", "rising": "all_different(q[r] + r for r in 0..<13)",
        "falling": "all_different(q[r] - r for r in 0..<13)" },
)"#;

const TOUR: &str = r#"Model(
    params: { "distance": None },
    defs: { "Towns": "0..<len(distance)" },
    vars: { "next[t in Towns]": Int("Towns") },
    constraints: { "tour": "circuit(next)" },
    objective: Minimize("sum(distance[t, next[t]] for t in Towns)"),
    SETTINGS
)"#;

fn main() {
    // The smaller comes first, because the system only tells the largest memory of any child so far.
    first_schedule(100, 100, "2 s, 500 MB");
    first_schedule(1000, 100, "30 s, 4 GB");
    long_durations();
    threads();
    neighbourhoods();
}

/// The result of a solve, and the seconds that the whole process took.
fn solve(model: &str, data: &Value, flags: &str) -> (Value, f64) {
    let place = Place::with(model);
    place.write("data.json", data.to_string());
    let mut command = place.command(&format!("solve m.ron --data data.json --json {flags}"));
    let start = Instant::now();
    let output = command.output().unwrap();
    let seconds = start.elapsed().as_secs_f64();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (serde_json::from_slice(&output.stdout).unwrap(), seconds)
}

fn first_schedule(jobs: usize, machines: usize, target: &str) {
    let (result, seconds) = solve(JOB_SHOP, &job_shop(0, jobs, machines, 1), "--solution-limit 1");
    let megabytes =
        nix::sys::resource::getrusage(nix::sys::resource::UsageWho::RUSAGE_CHILDREN).unwrap().max_rss() / 1024;
    let makespan = &result["objective"];
    println!(
        "first schedule of {jobs} x {machines}: {seconds:.2} s, {megabytes} MB, makespan {makespan} (target {target})"
    );
}

fn long_durations() {
    let total = |scale| {
        let proof = |seed| {
            let (result, seconds) = solve(JOB_SHOP, &job_shop(seed, 13, 13, scale), "");
            assert_eq!(result["status"], "optimal");
            seconds
        };
        (0..12).map(proof).sum::<f64>()
    };
    let (short, long) = (total(1), total(1000));
    println!(
        "proofs of twelve 13 x 13 job shops: {short:.2} s, with durations x 1,000 {long:.2} s: {:.2} times (target under 2)",
        long / short
    );
}

fn threads() {
    let median = |threads| {
        let mut times: Vec<_> =
            (0..5).map(|_| solve(QUEENS, &json!({}), &format!("--all --threads {threads}")).1).collect();
        times.sort_by(f64::total_cmp);
        times[2]
    };
    let (one, two) = (median(1), median(2));
    println!(
        "all of 13 queens: {one:.2} s on one thread, {two:.2} s on two: {:.2} times as fast (target 1.8)",
        one / two
    );
}

fn neighbourhoods() {
    let mut rng = Rng::with_seed(0);
    let towns: Vec<_> = (0..100).map(|_| (rng.f64() * 1000.0, rng.f64() * 1000.0)).collect();
    let row = |a: &(f64, f64)| towns.iter().map(|b| (a.0 - b.0).hypot(a.1 - b.1).round() as i64).collect::<Vec<_>>();
    let data = json!({ "distance": towns.iter().map(row).collect::<Vec<_>>() });
    let length = |settings| {
        solve(&TOUR.replace("SETTINGS", settings), &data, "--threads 1 --time-limit 20s").0["objective"].clone()
    };
    println!(
        "tour of 100 towns after 20 s: {} with LNS, {} by plain branch and bound",
        length(""),
        length("settings: (learning: false)")
    );
}
