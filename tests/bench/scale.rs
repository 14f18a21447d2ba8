//! Each global constraint at a usual size and at ten times that: the CPU time to a first solution, and the memory.
//!
//! `cargo bench -p tenon-cp --bench scale [NAME]...` fails if either grows more than twenty times, unless
//! docs/constraints.md says why it must.

#[path = "../support/scale.rs"]
mod scale;

use std::process::{Command, ExitCode, Stdio};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use scale::{CASES, Case};

const MOST_GROWTH: f64 = 20.0;

/// The first argument of the process that runs one solve, so that its children's usage is that solve's.
const ONE: &str = "--one";

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    if let [flag, model] = &args[..]
        && flag == ONE
    {
        return solve(model);
    }
    println!("| constraint | size | seconds | MB | ten times that: seconds | MB | growth of time | of memory |");
    println!("| --- | --- | --- | --- | --- | --- | --- | --- |");
    let mut holds = true;
    for case in CASES.iter().filter(|case| args.is_empty() || args.iter().any(|name| case.name.contains(name))) {
        let Some(((time, memory), (more_time, more_memory))) = measure(case, 1).zip(measure(case, 10)) else {
            println!("| `{}` | {} | no solution |", case.name, case.size);
            holds = false;
            continue;
        };
        let growth = [more_time / time, more_memory / memory];
        holds &= case.is_quadratic || growth.iter().all(|&growth| growth <= MOST_GROWTH);
        println!(
            "| `{}` | {} | {time:.3} | {memory:.0} | {more_time:.3} | {more_memory:.0} | {:.1} | {:.1} |",
            case.name, case.size, growth[0], growth[1]
        );
    }
    ExitCode::from(u8::from(!holds))
}

/// The least seconds and megabytes of three runs.
fn measure(case: &Case, factor: usize) -> Option<(f64, f64)> {
    let file = tempfile::Builder::new().suffix(".ron").tempfile().ok()?;
    std::fs::write(&file, case.model(factor * case.size)).ok()?;
    (0..3).try_fold((f64::INFINITY, f64::INFINITY), |(time, memory): (f64, f64), _| {
        let output = Command::new(std::env::current_exe().ok()?).arg(ONE).arg(file.path()).output().ok()?;
        let text = String::from_utf8(output.stdout).ok()?;
        let (seconds, megabytes) = text.trim().split_once(' ')?;
        Some((time.min(seconds.parse().ok()?), memory.min(megabytes.parse().ok()?)))
    })
}

fn solve(model: &str) -> ExitCode {
    let flags = ["--threads", "1", "--solution-limit", "1", "--time-limit", "30s", "--memory-limit", "3GB"];
    let status =
        Command::new(env!("CARGO_BIN_EXE_tenon")).args(["solve", model]).args(flags).stdout(Stdio::null()).status();
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("the call is valid");
    if !status.is_ok_and(|status| status.success()) {
        return ExitCode::FAILURE;
    }
    let seconds = (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6;
    println!("{seconds} {}", usage.max_rss() as f64 / 1024.0);
    ExitCode::SUCCESS
}
