//! The work of a rank other than 0. It builds nothing and prints nothing, and rank 0 reports what goes wrong.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use rustix::stdio::{dup2_stderr, dup2_stdout};
use tenon_cluster::{Ending, Network, Spoke};
use tenon_loader::{Image, Location};
use tenon_search::{Error, Solve};

use super::{beside, reading};
use crate::args::SolveArgs;
use crate::failure::{Exit, Failure, Result, refuse};
use crate::process::{Job, Stop, Supervisor};

/// The job's exit status is that of rank 0, so this one's is always success.
pub fn run(args: &SolveArgs, network: &mut dyn Network) -> Exit {
    let (spoke, complain) = (Arc::new(Spoke::default()), fall_silent(network.rank()));
    let talk = |network: &mut dyn Network, _: &dyn Fn() -> bool| {
        if let Err(cause) = spoke.call(network, args.cluster.rank_timeout()) {
            complain(&cause);
            network.abort(Exit::InternalFault as i32);
        }
    };
    beside(network, || spoke.end(work(args, &spoke)), talk);
    Exit::Success
}

/// Discards all output from now on. It returns a way to say what cannot go through rank 0, which a panic takes too.
fn fall_silent(rank: usize) -> impl Fn(&str) {
    let stderr = Arc::new(io::stderr().as_fd().try_clone_to_owned().ok().map(File::from));
    let complain = move |message: &str| {
        stderr
            .iter()
            .for_each(|mut stderr| drop(stderr.write_all(format!("error: on rank {rank}: {message}\n").as_bytes())));
    };
    if let Ok(nowhere) = File::options().write(true).open("/dev/null") {
        let _ = (dup2_stdout(&nowhere), dup2_stderr(&nowhere));
    }
    let on_panic = complain.clone();
    std::panic::set_hook(Box::new(move |panic| on_panic(&panic.to_string())));
    complain
}

fn work(args: &SolveArgs, spoke: &Arc<Spoke>) -> Ending {
    let (owned, shared) = (args.clone(), spoke.clone());
    // The clock that counts is that of rank 0.
    let supervisor =
        Supervisor { is_superseded: &|| spoke.is_cancelled(), ..Supervisor::with_limit(Some(Duration::MAX)) };
    let ended = supervisor.run(move |job| search(&owned, job, &shared));
    let error = ended.result.and_then(Result::err).map(|failure| match failure {
        Failure::Plugin(message) => Error::Plugin(message),
        Failure::Internal(message) => Error::Internal(message),
        failure => Error::Refused(failure.message().trim_start_matches("error: ").into()),
    });
    Ending {
        error,
        was_interrupted: ended.stop == Some(Stop::Interrupt),
        is_out_of_memory: ended.stop == Some(Stop::MEMORY),
    }
}

fn search(args: &SolveArgs, job: &Job, spoke: &Spoke) -> Result<()> {
    let (problem, hello) = reading::read(args, job, |name, location| built(name, location, spoke))?;
    if let Some(seat) = spoke.meet(hello) {
        let options = args.request(None).options(&problem)?;
        let solve = Solve::spread(problem, options, seat);
        spoke.attach(&solve);
        job.run(&solve);
    }
    Ok(())
}

/// The library of a plugin, once rank 0 has built it.
fn built(name: &str, location: &Location, spoke: &Spoke) -> Result<Image> {
    let Location::Crate(source) = location else { return Ok(Image::read(location.path())?) };
    let library = source.fresh_library().or_else(|| {
        spoke.await_builds();
        source.fresh_library()
    });
    let Some(library) = library else {
        refuse!(
            "the plugin `{name}` in `{}` has not been built from the sources that this rank sees\n\
             only rank 0 builds, so the ranks must share that folder or be given the library",
            source.folder().display()
        );
    };
    Ok(Image::read(&library)?)
}
