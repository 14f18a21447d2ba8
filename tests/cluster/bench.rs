//! Races two single-thread ranks against one process on an enumeration, and gives the subproblem times and
//! message counts from which docs/cluster.md estimates where scaling stops.
//!
//! Run `cargo bench -p tenon-cp --features mpi --bench cluster` on an idle machine with two cores or more. It
//! takes about three minutes. A number after `--` is the number of queens.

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

/// A machine's speed drifts, so the two take turns, and the pair with the median ratio is the one that is shown.
const PAIRS: usize = 9;

struct Run {
    /// Those of the whole command.
    seconds: f64,
    nodes: f64,
    /// In a fixed order.
    solutions: Vec<String>,
    stderr: String,
}

fn time(mut command: Command) -> Run {
    let start = Instant::now();
    let output = command.output().unwrap();
    let (seconds, stderr) = (start.elapsed().as_secs_f64(), String::from_utf8(output.stderr).unwrap());
    assert!(output.status.success(), "{stderr}");
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["status"], "all_solutions");
    let mut solutions: Vec<_> = result["solutions"].as_array().unwrap().iter().map(ToString::to_string).collect();
    solutions.sort();
    Run { seconds, nodes: result["stats"]["nodes"].as_f64().unwrap(), solutions, stderr }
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
    let speed_up = |(one, two): &(Run, Run)| one.seconds / two.seconds;
    let mut pairs = Vec::new();
    for _ in 0..PAIRS {
        let one = time(place.command(&line));
        let two = time(mpirun::mpirun(&place, &[(2, &format!("{line} --cluster-stats"))]));
        assert!(one.solutions == two.solutions, "the solutions differ");
        eprintln!("{:.2} s, {:.2} s", one.seconds, two.seconds);
        pairs.push((one, two));
    }
    pairs.sort_by(|a, b| speed_up(a).total_cmp(&speed_up(b)));
    let [least, median, most] = [0, PAIRS / 2, PAIRS - 1].map(|rank| speed_up(&pairs[rank]));
    let (one, two) = &pairs[PAIRS / 2];
    let startup = time(mpirun::mpirun(&place, &[(2, "solve m.ron --set n=1 --all --json --threads 1")])).seconds;

    let ranks = figures(&two.stderr, "rank");
    let (subproblems, millis) = (ranks[0][0] + ranks[1][0], ranks[0][1] + ranks[1][1]);
    let (mean, longest) = (millis / subproblems, ranks[0][2].max(ranks[1][2]));
    let traffic = &figures(&two.stderr, "messages")[0];
    let (messages, bytes, busy) = (traffic[0], traffic[1], traffic[traffic.len() - 1]);
    let exchange = busy / (messages / 2.0);
    println!("| all {} solutions of {queens} queens | |\n| --- | --- |", one.solutions.len());
    println!("| one process | {:.2} s, {:.2} million nodes |", one.seconds, one.nodes / 1e6);
    println!("| two ranks, with their start | {:.2} s, {:.2} million nodes |", two.seconds, two.nodes / 1e6);
    println!("| speed-up (target 1.7) | **{median:.2}**; over {PAIRS} pairs from {least:.2} to {most:.2} |");
    println!("| the same in nodes a second | {:.2} |", median * two.nodes / one.nodes);
    println!("| starting and ending a job | {startup:.2} s |");
    println!("| subproblems | {subproblems}: {mean:.0} ms on average, the longest {longest:.0} ms |");
    println!(
        "| messages | {messages}: {:.0} a second, {:.0} bytes on average |",
        messages / two.seconds,
        bytes / messages
    );
    println!("| rank 0's time for one exchange, `c` | {:.0} µs |", exchange * 1e3);
    // A worker whose subproblems are split as fast as they can be causes one exchange in each 5 ms.
    println!(
        "| estimate: workers that rank 0 can serve, `t / c` | {:.0} at that mean, {:.0} at 5 ms |",
        mean / exchange,
        5.0 / exchange
    );
}
