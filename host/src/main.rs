//! The `tenon` command.

mod args;
mod commands;
mod failure;
mod input;
mod limits;
mod process;
mod result;
mod scaffold;
mod terminal;
mod watch;

use clap::Parser;

use args::{Cli, Command};
use failure::{Exit, Failure, Result};

fn main() {
    let exit = run(Cli::parse().command).unwrap_or_else(|failure| {
        failure.report();
        failure.exit()
    });
    process::crash::leave(exit)
}

fn run(command: Command) -> Result<Exit> {
    process::interrupt::listen().map_err(|cause| Failure::Internal(format!("cannot listen for Ctrl-C: {cause}")))?;
    process::crash::catch();
    match command {
        Command::Solve(args) => commands::solve::run(&args),
        Command::Watch(args) if args.worker => watch::worker::run(&args.solve),
        Command::Watch(args) => watch::run(&args),
        Command::Check(args) => commands::check::run(args),
        Command::Verify(args) => commands::verify::run(args),
        Command::New(args) => scaffold::run(&args),
        Command::Test(args) => commands::test::run(&args),
        Command::Plugins(args) => commands::plugins::run(&args),
    }
}
