//! Measures reading and extracting 100,000 and 1,000,000 constraints, on Linux.
//!
//! ```text
//! cargo run --release -p tenon-harness --example million
//! ```
//!
//! Each run is a process of its own, so that the peak of memory is its own. Times are CPU times, which other
//! work on the machine disturbs least. `million N` makes one run with `N` constraints, for a profiler, and
//! `million N FILE` one on another model that has the parameter `n`.

// The allocator of the `tenon` command.
#[expect(dead_code, reason = "it has no memory limit")]
#[path = "../../src/process/memory.rs"]
mod memory;

use std::error::Error;
use std::process::{Command, ExitCode};
use std::{env, fs};

use tenon_extract::extract;
use tenon_formats::{Data, Document};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SIZES: [usize; 2] = [100_000, 1_000_000];
const RUNS: usize = 3;
const MAX_SECONDS: f64 = 3.0;
const MAX_MEGABYTES: f64 = 1000.0;
const MAX_GROWTH: f64 = 12.0;

/// The first number after `key` in a file of `/proc/self`.
fn figure(file: &str, key: &str) -> Result<f64> {
    let text = fs::read_to_string(format!("/proc/self/{file}"))?;
    let word = text.split_once(key).and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(word.ok_or_else(|| format!("/proc/self/{file} has no `{key}`"))?.parse()?)
}

/// The user and system time so far, which Linux gives in hundredths of a second.
fn cpu_seconds() -> Result<f64> {
    if let Ok(nanoseconds) = figure("schedstat", "")
        && nanoseconds > 0.0
    {
        return Ok(nanoseconds / 1e9);
    }
    let stat = fs::read_to_string("/proc/self/stat")?;
    let fields = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
    fields.skip(11).take(2).map(|ticks| Ok(ticks.parse::<f64>()? / 100.0)).sum()
}

/// Prints the seconds of reading and of extraction, and the peak of memory in megabytes.
fn run(constraints: usize, file: Option<&String>) -> Result<()> {
    let mut data = Data::default();
    data.set(&format!("n={}", constraints / 10))?;
    let document = match file {
        Some(file) => Document::read(file.as_ref())?,
        None => Document::parse("million.ron", include_str!("million.ron"))?,
    };
    let model = document.flatten(&data, &[])?.model;
    drop(document);
    if model.rules.len() != constraints {
        return Err(format!("the model has {} constraints", model.rules.len()).into());
    }
    let read = cpu_seconds()?;
    let mut engine = tenon_constraints::new_engine::<true>();
    extract(&model, &[], |_| {}, &mut engine).map_err(|stop| format!("extraction stopped: {stop:?}"))?;
    println!("{read} {} {}", cpu_seconds()? - read, figure("status", "VmHWM:")? * 1024.0 / 1e6);
    std::process::exit(0)
}

/// The figures of the fastest run.
fn measure(constraints: usize) -> Result<[f64; 3]> {
    let mut best = [f64::INFINITY; 3];
    for _ in 0..RUNS {
        let output = Command::new(env::current_exe()?).arg(constraints.to_string()).output()?;
        let figures: Vec<_> = str::from_utf8(&output.stdout)?.split_whitespace().flat_map(str::parse).collect();
        let figures: [f64; 3] = figures.try_into().map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())?;
        if figures[0] + figures[1] < best[0] + best[1] {
            best = figures;
        }
    }
    Ok(best)
}

fn main() -> Result<ExitCode> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    if let Some(constraints) = arguments.first() {
        return run(constraints.parse()?, arguments.get(1)).map(|()| ExitCode::SUCCESS);
    }
    println!("constraints     read  extract    total   memory");
    let mut costs = Vec::new();
    for size in SIZES {
        let [read, extracted, memory] = measure(size)?;
        println!("{size:>11} {read:>6.2} s {extracted:>6.2} s {:>6.2} s {memory:>5.0} MB", read + extracted);
        costs.push((read + extracted, memory));
    }
    let (seconds, megabytes) = costs[1];
    let targets = [
        ("seconds", seconds, MAX_SECONDS),
        ("megabytes", megabytes, MAX_MEGABYTES),
        ("growth of time", seconds / costs[0].0, MAX_GROWTH),
        ("growth of memory", megabytes / costs[0].1, MAX_GROWTH),
    ];
    for (name, value, most) in targets {
        println!("{name}: {value:.1} of at most {most}, {}", if value <= most { "met" } else { "MISSED" });
    }
    Ok(if targets.iter().all(|target| target.1 <= target.2) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
