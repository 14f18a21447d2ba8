//! The solve of rank 0, or of a process that is alone with a checkpoint.

use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use tenon_cluster::{Checkpoint, Hello, Hub, Keeper, Saved, Traffic, Urgency};
use tenon_search::{Error, Restored, Seat, Sharing, Solve};

use super::reading;
use crate::args::SolveArgs;
use crate::failure::{Failure, Result, refuse};
use crate::input;
use crate::process::{Ended, Job, Stop, Supervisor};
use crate::terminal::{self, counted, printable};

/// How the solve ended, and whether its checkpoint was saved after that.
pub fn solve(args: &SolveArgs, hub: Option<&Arc<Hub>>) -> (Ended<()>, Result<()>) {
    let (owned, shared, (keep, kept)) = (args.clone(), hub.cloned(), mpsc::channel());
    let is_superseded = &|| hub.is_some_and(|hub| hub.was_interrupted() || hub.is_out_of_memory());
    let mut ended = Supervisor { is_superseded, ..args.supervisor() }.run(move |job| {
        let Some((solve, keeper)) = prepare(&owned, job, shared.as_deref())? else { return Ok(()) };
        keeper.into_iter().for_each(|keeper| drop(keep.send(keeper)));
        shared.iter().for_each(|hub| hub.attach(&solve));
        job.run(&solve);
        Ok(())
    });
    let elsewhere = if hub.is_some_and(|hub| hub.is_out_of_memory()) { Stop::MEMORY } else { Stop::Interrupt };
    ended.stop = ended.stop.map(|stop| if stop == Stop::Change { elsewhere } else { stop });
    // A crash is known only to the supervisor, and must not leave a proof in the checkpoint either.
    if let (Some(solve), Some(Err(Failure::Plugin(message)))) = (&ended.solve, &ended.result) {
        solve.fail(Error::Plugin(message.clone()));
    }
    if let Some(hub) = hub {
        let traffic = hub.gather(if ended.stop.is_some() { Urgency::Urgent } else { Urgency::Calm });
        if let Some(solve) = ended.solve.as_ref().filter(|_| args.cluster.cluster_stats) {
            show_stats(solve, hub.ranks(), traffic);
        }
    }
    (ended, kept.try_recv().map_or(Ok(()), Keeper::finish).map_err(Failure::Input))
}

/// `None` if the job is stopped before all ranks are ready.
fn prepare(args: &SolveArgs, job: &Job, hub: Option<&Hub>) -> Result<Option<(Solve, Option<Keeper>)>> {
    let path = args.cluster.checkpoint.as_deref();
    let is_taken = |path: &&Path| args.output.iter().chain(&args.report).any(|output| is_same_place(path, output));
    if let Some(path) = path.filter(is_taken) {
        refuse!("`{}` cannot be both the checkpoint and the output", path.display());
    }
    let (problem, hello) = reading::read(args, job, |name, place| input::image(name, place, &|| job.is_stopped()))?;
    let options = args.request(args.read_start(&problem)?).options(&problem)?;
    let open = |path| Checkpoint::open(path, &hello.identity, hello.build.clone()).map_err(Failure::Input);
    let checkpoint = path.map(open).transpose()?;
    let Some(seat) = seat(hub, hello, options.threads, job)? else { return Ok(None) };

    let sharing = Sharing::of(&problem, &options);
    if hub.is_some() && !sharing.needs_members() {
        terminal::warning("the search of this model cannot be shared, so only rank 0 runs it");
    }
    let solve = Solve::spread(problem, options, seat);
    let Some(((checkpoint, saved), path)) = checkpoint.zip(path) else { return Ok(Some((solve, None))) };
    saved.map_or(Ok(()), |saved| resume(&solve, &checkpoint, saved, path))?;
    if !sharing.keeps_place() {
        terminal::warning("the search of this model has no subproblems, so a checkpoint keeps only what it has found");
    }
    let keeper = Keeper::start(checkpoint, solve.clone(), terminal::warning).map_err(Failure::Input)?;
    Ok(Some((solve, Some(keeper))))
}

/// Takes up what a checkpoint holds, and says what has to be done again.
fn resume(solve: &Solve, checkpoint: &Checkpoint, saved: Saved, path: &Path) -> Result<()> {
    let Restored { repeats_search, has_lost_bounds, lost_solutions } = solve.restore(saved.snapshot, saved.likeness)?;
    if let (Some(cause), None) = (lost_solutions.first(), &saved.other_version) {
        return Err(Failure::Input(checkpoint.refusal(&format!("it has a solution that is none: {cause}"))));
    }
    let writer =
        saved.other_version.map_or(String::new(), |version| format!(", written by Tenon {}", printable(&version)));
    let solutions = counted(solve.progress().solutions, "solution");
    terminal::status(&format!("resuming from `{}`{writer}, which has {solutions}", path.display()));
    if let Some(cause) = lost_solutions.first() {
        let count = counted(lost_solutions.len() as u64, "solution");
        terminal::warning(&format!("{count} of the checkpoint cannot be used, the first because {cause}"));
    }
    if has_lost_bounds {
        terminal::warning(
            "the model or a plugin may have meant something else to that release, so the bounds are proved again",
        );
    }
    if has_lost_bounds || !lost_solutions.is_empty() {
        let copy = checkpoint.keep_copy().map_err(Failure::Input)?;
        terminal::status(&format!("the checkpoint as it was is kept in `{}`", copy.display()));
    } else if repeats_search {
        terminal::warning(
            "its solutions and bounds are kept, but this build cannot read its subproblems, so they are searched again",
        );
    }
    Ok(())
}

fn seat(hub: Option<&Hub>, hello: Hello, threads: usize, job: &Job) -> Result<Option<Seat>> {
    hub.map_or(Ok(Some(Seat::only(threads))), |hub| Ok(hub.meet(hello, || job.is_stopped())?))
}

/// Neither file need exist.
fn is_same_place(one: &Path, other: &Path) -> bool {
    let place = |path: &Path| {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path)).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    place(one).is_some() && place(one) == place(other)
}

fn show_stats(solve: &Solve, ranks: usize, Traffic { messages, bytes, time }: Traffic) {
    let millis = |time: Duration| time.as_secs_f64() * 1e3;
    for rank in 0..ranks {
        let tally = solve.tally(rank);
        let (total, longest) = (millis(tally.time), millis(tally.longest));
        let count = counted(tally.count, "subproblem");
        terminal::status(&format!("rank {rank}: {count} in {total:.3} ms, the longest in {longest:.3} ms"));
    }
    terminal::status(&format!("messages: {messages} with {bytes} bytes, which took rank 0 {:.3} ms", millis(time)));
}
