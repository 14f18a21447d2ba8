//! `tenon solve`.

use std::sync::Arc;

use tenon_cluster::Hub;

use crate::args::SolveArgs;
use crate::cluster;
use crate::failure::{Exit, Result};
use crate::process::Ended;
use crate::result::Outcome;
use crate::terminal::{self, Stdout};

pub fn run(args: &SolveArgs) -> Result<Exit> {
    cluster::run(args, |hub| answer(args, hub))
}

/// Solves, with the other ranks of a job if there is a `hub`, and writes the result.
fn answer(args: &SolveArgs, hub: Option<&Arc<Hub>>) -> Result<Exit> {
    let (stdout, output) = (Stdout::take(args.common.json)?, args.output()?);
    args.start_tracing();
    let is_spread = hub.is_some() || args.cluster.checkpoint.is_some();
    let (ended, kept) = if is_spread { cluster::solve(args, hub) } else { (alone(args.clone()), Ok(())) };
    let outcome = Outcome::new(ended, args)?;
    // The file comes first, because standard output may be a pipe that nobody reads.
    let saved = output.map_or(Ok(()), |output| output.save(&outcome));
    let shown = stdout.write(|out| outcome.write(out, args));
    if outcome.is_infeasible() && !args.common.json {
        terminal::status("`tenon explain`, with the same arguments, names the constraints that conflict");
    }
    let failures: Vec<_> =
        [outcome.fault.clone(), saved.err(), shown.err(), kept.err()].into_iter().flatten().collect();
    failures.iter().for_each(|failure| failure.report());
    Ok(failures.first().map_or(outcome.exit(), |failure| failure.exit()))
}

fn alone(args: SolveArgs) -> Ended<()> {
    args.supervisor().run(move |job| {
        let problem = args.input.read(job)?;
        let start = args.read_start(&problem)?;
        args.solve(job, problem, start)
    })
}
