//! `tenon solve`.

use std::sync::Arc;

use tenon_cluster::Hub;

use crate::args::SolveArgs;
use crate::cluster;
use crate::failure::{Exit, Result};
use crate::process::{Ended, Supervisor};
use crate::result::{Outcome, Stream};
use crate::terminal::{self, Stdout};

pub fn run(args: &SolveArgs) -> Result<Exit> {
    cluster::run(args, |hub| answer(args, hub))
}

/// Solves, with the other ranks of a job if there is a `hub`, and writes the result.
fn answer(args: &SolveArgs, hub: Option<&Arc<Hub>>) -> Result<Exit> {
    let (stdout, output) = (Stdout::take(args.common.json)?, args.output()?);
    args.start_tracing();
    let is_spread = hub.is_some() || args.cluster.checkpoint.is_some();
    let stream = if is_spread { None } else { Stream::open(args, &stdout)? };
    let (ended, kept) =
        if is_spread { cluster::solve(args, hub) } else { (alone(args.clone(), stream.clone()), Ok(())) };
    let outcome = Outcome::new(ended, args);
    let (stream, outcome) = (stream.filter(|stream| stream.close(outcome.is_ok())), outcome?);
    // The file comes first, because standard output may be a pipe that nobody reads.
    let (saved, shown) = stream.map_or_else(
        || {
            (
                output.map_or(Ok(()), |output| output.save(&outcome)),
                stdout.write(|out| outcome.write(out, args)).map(drop),
            )
        },
        |stream| stream.finish(&outcome),
    );
    if outcome.is_infeasible() && !args.common.json {
        terminal::status("`tenon explain`, with the same arguments, names the constraints that conflict");
    }
    let failures: Vec<_> =
        [outcome.fault.clone(), saved.err(), shown.err(), kept.err()].into_iter().flatten().collect();
    failures.iter().for_each(|failure| failure.report());
    Ok(failures.first().map_or(outcome.exit(), |failure| failure.exit()))
}

fn alone(args: SolveArgs, stream: Option<Stream>) -> Ended<()> {
    let (written, mut supervisor) = (stream.clone(), args.supervisor());
    // The line of progress would land among the solutions.
    supervisor.shows_progress &= !stream.as_ref().is_some_and(Stream::is_terminal);
    Supervisor { on_progress: &|_, _, _| written.iter().for_each(Stream::flush), ..supervisor }.run(move |job| {
        let problem = args.input.read(job)?;
        let start = args.read_start(&problem)?;
        let listener = stream.and_then(|stream| stream.listener(&problem));
        args.solve(job, problem, start, listener)
    })
}
