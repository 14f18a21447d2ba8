//! Races two single-thread ranks against one process on an enumeration, and gives the subproblem times and
//! message counts from which docs/cluster.md estimates where scaling stops.
//!
//! Run `cargo bench -p tenon-cp --features mpi --bench cluster` on an idle machine with two cores or more. It
//! takes a minute or two. A number after `--` is the number of queens.

mod mpirun;
#[path = "../support/mod.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod support;

use std::process::Command;
use std::time::Instant;

use support::Place;

/// The last rule leaves few solutions, so that the time is that of the search and not of writing them.
const QUEENS: &str = r#"Model(
    params: { "n": None },
    vars: { "q[r in 0..<n]": Int("0..<n") },
    constraints: {
        "columns": "all_different(q)",
        "rising": "all_different(q[r] + r for r in 0..<n)",
        "falling": "all_different(q[r] - r for r in 0..<n)",
        "weighed": "sum(r * q[r] for r in 0..<n) mod 16 == 0",
    },
)"#;

const ROUNDS: usize = 3;

/// The seconds of the whole command, the solutions in a fixed order, and standard error.
fn time(mut command: Command) -> (f64, Vec<String>, String) {
    let start = Instant::now();
    let output = command.output().unwrap();
    let (seconds, stderr) = (start.elapsed().as_secs_f64(), String::from_utf8(output.stderr).unwrap());
    assert!(output.status.success(), "{stderr}");
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["status"], "all_solutions");
    let mut solutions: Vec<_> = result["solutions"].as_array().unwrap().iter().map(ToString::to_string).collect();
    solutions.sort();
    (seconds, solutions, stderr)
}

/// The numbers after the colon, in each line of `--cluster-stats` that starts with `label`.
fn figures(stats: &str, label: &str) -> Vec<Vec<f64>> {
    let lines = stats.lines().filter_map(|line| line.strip_prefix("tenon: ")?.strip_prefix(label)?.split_once(": "));
    lines.map(|(_, line)| line.split(' ').flat_map(str::parse).collect()).collect()
}

fn main() {
    let queens: u32 = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(14);
    let place = Place::with(QUEENS);
    let line = format!("solve m.ron --set n={queens} --all --json --threads 1");
    let (mut ones, mut twos, mut count) = (Vec::new(), Vec::new(), 0);
    for _ in 0..ROUNDS {
        let one = time(place.command(&line));
        let two = time(mpirun::mpirun(&place, &[(2, &format!("{line} --cluster-stats"))]));
        assert!(one.1 == two.1, "the solutions differ");
        count = one.1.len();
        ones.push(one.0);
        twos.push((two.0, two.2));
    }
    ones.sort_by(f64::total_cmp);
    twos.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (one, (two, stats)) = (ones[ROUNDS / 2], &twos[ROUNDS / 2]);
    let startup = time(mpirun::mpirun(&place, &[(2, "solve m.ron --set n=1 --all --json --threads 1")])).0;

    let ranks = figures(stats, "rank");
    let (subproblems, millis) = (ranks[0][0] + ranks[1][0], ranks[0][1] + ranks[1][1]);
    let (mean, longest) = (millis / subproblems, ranks[0][2].max(ranks[1][2]));
    let traffic = &figures(stats, "messages")[0];
    let (messages, bytes, busy) = (traffic[0], traffic[1], traffic[traffic.len() - 1]);
    let exchange = busy / (messages / 2.0);
    println!("| all {count} solutions of {queens} queens, median of {ROUNDS} | |\n| --- | --- |");
    println!("| one process | {one:.2} s |");
    println!("| two ranks, with their start | {two:.2} s: {:.2} times as fast (target 1.7) |", one / two);
    println!("| starting and ending a job | {startup:.2} s |");
    println!("| subproblems | {subproblems}: {mean:.0} ms on average, the longest {longest:.0} ms |");
    println!("| messages | {messages}: {:.0} a second, {:.0} bytes on average |", messages / two, bytes / messages);
    println!("| rank 0's time for one exchange, `c` | {:.0} µs |", exchange * 1e3);
    // A worker whose subproblems are split as fast as they can be causes one exchange in each 5 ms.
    println!(
        "| estimate: workers that rank 0 can serve, `t / c` | {:.0} at that mean, {:.0} at 5 ms |",
        mean / exchange,
        5.0 / exchange
    );
}
