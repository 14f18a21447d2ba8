//! The `tenon` command.

mod ampl;
mod args;
mod cluster;
mod commands;
mod failure;
mod input;
mod limits;
mod minizinc;
mod process;
mod result;
mod scaffold;
mod solving;
mod terminal;
mod watch;

use clap::Parser;

use args::Cli;
use failure::{Exit, Failure, Result};

fn main() {
    let exit = run().unwrap_or_else(|failure| {
        failure.report();
        failure.exit()
    });
    process::crash::leave(exit)
}

fn run() -> Result<Exit> {
    process::interrupt::listen().map_err(|cause| Failure::Internal(format!("cannot listen for Ctrl-C: {cause}")))?;
    process::crash::catch();
    if let Some(ended) = ampl::run(&std::env::args_os().skip(1).collect::<Vec<_>>()) {
        return ended;
    }
    let Cli { command, memory_limit } = Cli::parse();
    process::budget::begin(memory_limit);
    cluster::allow(&command)?;
    commands::run(command)
}
