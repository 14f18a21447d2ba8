//! The choice of command, and those that run once, one in each module.

pub mod check;
pub mod explain;
pub mod manual;
pub mod plugins;
pub mod solve;
pub mod test;
pub mod verify;

use crate::args::Command;
use crate::failure::{Exit, Result};
use crate::{minizinc, scaffold, watch};

pub fn run(command: Command) -> Result<Exit> {
    match command {
        Command::Solve(args) => solve::run(&args),
        Command::Watch(args) if args.worker => watch::worker::run(&args.solve),
        Command::Watch(args) => watch::run(&args),
        Command::Explain(args) => explain::run(args),
        Command::Check(args) => check::run(args),
        Command::Verify(args) => verify::run(args),
        Command::New(args) => scaffold::run(&args),
        Command::Test(args) => test::run(&args),
        Command::Plugins(args) => plugins::run(&args),
        Command::Minizinc(args) => minizinc::install::run(args),
        Command::Flatzinc(args) => minizinc::solve::run(args),
        Command::Completions(args) => manual::completions(&args),
        Command::Man(args) => manual::man(&args),
    }
}
