//! Measures how soon `tenon` starts, stops and reloads, and its memory over many reloads.
//!
//! Run `cargo bench -p tenon-cp --bench latency` on an idle machine. `RELOADS` sets the number of reloads.

#[path = "../support/mod.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod support;

use std::process::Command;
use std::time::{Duration, Instant};

use rustix::process::Signal;

use support::plugins::{SPREAD, Scaffold, gap};
use support::{ENDLESS, Place, Running};

fn main() {
    println!("{:<44} {:>10} {:>10} {:>10}", "", "median", "worst", "target");
    crate_start_and_rebuild();
    stops();
    reloads(std::env::var("RELOADS").map_or(1000, |count| count.parse().expect("RELOADS is a number")));
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn report(what: &str, target_millis: u32, times: impl Iterator<Item = Duration>) {
    let mut millis: Vec<_> = times.map(|time| time.as_secs_f64() * 1e3).collect();
    millis.sort_by(f64::total_cmp);
    let (median, worst) = (millis[millis.len() / 2], millis[millis.len() - 1]);
    println!("{what:<44} {median:>7.1} ms {worst:>7.1} ms {target_millis:>7} ms");
}

fn crate_start_and_rebuild() {
    let scaffold = Scaffold::new("timed");
    let solve = || {
        let mut command = scaffold.command("solve plugins/timed/model.ron --json");
        timed(|| assert!(command.output().unwrap().status.success()))
    };
    solve();
    report("start to answer, with a built plugin crate", 20, (0..50).map(|_| solve()));

    let watch = Running::new(&mut scaffold.command("watch plugins/timed/model.ron --json"));
    watch.result();
    let edit = |gap: i64| {
        timed(|| {
            scaffold.edit(&format!("GAP: i64 = {};", gap - 1), &format!("GAP: i64 = {gap};"));
            assert_eq!(watch.result()["objective"], 3 * gap);
        })
    };
    report("saved source to new answer", 3000, (4..11).map(edit));
}

fn stops() {
    // Reading this takes far longer than the limit.
    const LARGE: &str = r#"Model(
        vars: { "x[i in 0..<2000]": Int("0..=1000000") },
        constraints: { "c[i in 0..<2000, j in 0..<2000 where i < j]": "x[i] + 2 * x[j] != i * j" },
    )"#;
    let limit = Duration::from_millis(300);
    for (what, model) in [("time limit to exit, in search", ENDLESS), ("time limit to exit, in reading", LARGE)] {
        let place = Place::with(model);
        let solve = || drop(place.run(&format!("solve m.ron --time-limit {limit:?}")).shows(&["the time limit"]));
        report(what, 200, (0..10).map(|_| timed(solve).saturating_sub(limit)));
    }
    let place = Place::with(ENDLESS);
    let interrupt = |_| {
        let solving = place.start("solve m.ron --json");
        solving.await_solution();
        timed(|| drop(solving.end_by(Signal::INT).exits(0)))
    };
    report("Ctrl-C to exit", 200, (0..10).map(interrupt));
}

fn reloads(count: usize) {
    let (place, gaps) = (Place::with(SPREAD), [(5, gap(5)), (3, gap(3))]);
    place.install("gap", &gaps[1].1);
    let watch = place.start("watch m.ron --json");
    watch.result();
    let mut memory = Vec::new();
    let reload = |round: usize| {
        // A different tail makes each a library that was never loaded before.
        let (objective, library) = &gaps[round % 2];
        let library = [library, &round.to_le_bytes()[..]].concat();
        let time = timed(|| {
            place.install("gap", &library);
            assert_eq!(watch.result()["objective"], *objective);
        });
        memory.push(resident_megabytes(&watch));
        time
    };
    report("replaced library to new answer", 300, (0..count).map(reload));
    let peaks = memory.chunks(count.div_ceil(5)).map(|part| format!("{:.0}", part.iter().copied().fold(0.0, f64::max)));
    println!("peak memory in each fifth of {count} reloads: {} MB", peaks.collect::<Vec<_>>().join(", "));
}

/// Of the supervisor and its solving process together.
fn resident_megabytes(watch: &Running) -> f64 {
    let pids: Vec<_> = watch.children().into_iter().chain([watch.pid()]).map(|pid| pid.to_string()).collect();
    let listed = Command::new("ps").args(["-o", "rss=", "-p", &pids.join(",")]).output().unwrap().stdout;
    String::from_utf8_lossy(&listed).split_whitespace().flat_map(str::parse::<f64>).sum::<f64>() / 1024.0
}
