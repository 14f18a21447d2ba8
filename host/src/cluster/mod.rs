//! Solves that span processes: the ranks of an MPI job, or runs that follow each other through a checkpoint.

mod launch;
mod lead;
mod member;
mod reading;

use std::panic::resume_unwind;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use tenon_cluster::{Hub, Network};

pub use lead::solve;

use crate::args::{Command, SolveArgs, duration};
use crate::failure::{Exit, Failure, Result, refuse};
use crate::terminal;
use launch::Launch;

/// The silence after which a rank counts as lost, by default.
const RANK_TIMEOUT: Duration = Duration::from_secs(60);

/// That of the thread which does in a rank what the main thread does otherwise.
const STACK_BYTES: usize = 16 << 20;

/// The flags of such solves.
#[derive(clap::Args, Clone)]
pub struct ClusterArgs {
    /// Save the progress of `solve` in this file as it goes, and resume from the file if it exists
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// Under mpirun or srun, work alone and not with the other ranks
    #[arg(long)]
    no_mpi: bool,
    /// Under MPI, give a rank's work to the others after this much silence [default: 1m]
    #[arg(long, value_name = "TIME", value_parser = timeout)]
    rank_timeout: Option<Duration>,
    /// Under MPI, write the counts and times of subproblems and messages to standard error
    #[arg(long)]
    cluster_stats: bool,
}

impl ClusterArgs {
    fn rank_timeout(&self) -> Duration {
        self.rank_timeout.unwrap_or(RANK_TIMEOUT)
    }

    /// The job that this process is to work with.
    fn launch(&self) -> Option<Launch> {
        Launch::find().filter(|_| !self.no_mpi)
    }
}

/// Ranks call at intervals, so a shorter silence means nothing.
fn timeout(text: &str) -> std::result::Result<Duration, String> {
    Some(duration(text)?).filter(|time| time.as_secs() >= 1).ok_or_else(|| "the least is `1s`".into())
}

/// Refuses what only `solve` can do to the commands that share its flags.
pub fn allow(command: &Command) -> Result<()> {
    let (name, args) = match command {
        Command::Watch(args) => ("watch", &args.solve.cluster),
        Command::Explain(args) => ("explain", &args.solve.cluster),
        _ => return Ok(()),
    };
    let flags = [
        ("checkpoint", args.checkpoint.is_some()),
        ("rank-timeout", args.rank_timeout.is_some()),
        ("cluster-stats", args.cluster_stats),
    ];
    if let Some((flag, _)) = flags.into_iter().find(|flag| flag.1) {
        refuse!("`--{flag}` is for `solve`, and `{name}` cannot honour it");
    }
    if args.launch().is_some() && tenon_cluster::HAS_MPI {
        refuse!("`{name}` cannot be spread over ranks\nstart it once, or with --no-mpi if each rank has its own model");
    }
    Ok(())
}

/// Runs `answer` if this process is alone or is rank 0 of a job. Any other rank searches for that one.
pub fn run(args: &SolveArgs, answer: impl FnOnce(Option<&Arc<Hub>>) -> Result<Exit> + Send) -> Result<Exit> {
    let Some(launch) = args.cluster.launch() else { return answer(None) };
    if !tenon_cluster::HAS_MPI {
        if args.cluster.checkpoint.is_some() {
            refuse!("{}\neach would save its own progress in the checkpoint", launch.without_mpi());
        }
        if launch.rank == 0 {
            terminal::warning(&launch.without_mpi());
        }
        return answer(None);
    }
    let mut network = launch.join()?;
    let (exit, is_orderly) = match network.rank() {
        0 => {
            let hub = Arc::new(Hub::new(network.size(), args.cluster.rank_timeout(), terminal::warning));
            // The other ranks stay until the message is out, because a launcher may end the job when one leaves.
            let work = || answer(Some(&hub)).inspect_err(Failure::report).unwrap_or_else(|failure| failure.exit());
            beside(&mut *network, work, |network, is_done| hub.serve(network, is_done))
        }
        _ => (member::run(args, &mut *network), true),
    };
    if !is_orderly {
        terminal::warning("not all ranks have answered, so the job is aborted now that its result is written");
        network.abort(exit as i32);
    }
    network.close();
    Ok(exit)
}

/// Runs `work` on another thread, while this one, which is MPI's, does `talk`. That can ask whether the work is done.
fn beside<T: Send, U>(
    network: &mut dyn Network,
    work: impl FnOnce() -> T + Send,
    talk: impl FnOnce(&mut dyn Network, &dyn Fn() -> bool) -> U,
) -> (T, U) {
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).unwrap_or_else(|cause| {
            terminal::error(&format!("cannot start a thread: {cause}"));
            network.abort(Exit::BadInput as i32)
        });
        crate::process::memory::exempt();
        let talked = talk(network, &|| worker.is_finished());
        (worker.join().unwrap_or_else(|panic| resume_unwind(panic)), talked)
    })
}
