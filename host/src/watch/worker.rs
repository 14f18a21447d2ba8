//! The solving process of `watch`. It loads new plugin code into itself for as long as it lives.

use std::collections::HashMap;
use std::io::{self, BufReader};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use tenon_loader::{Digest, Plugin};
use tenon_model::PartialSolution;
use tenon_search::{Control, Problem};

use super::protocol::{self, Library, Reply, Request};
use crate::args::SolveArgs;
use crate::failure::{Exit, Failure, Result};
use crate::process::{Job, Stop, Supervisor, crash, interrupt};
use crate::result::report::Report;
use crate::result::{Names, Outcome, Reader, Saved};
use crate::terminal::Stdout;

/// A library is never unloaded, so only a new process frees it. These bound the memory that they take.
const MOST_LIBRARIES: usize = 32;
const MOST_LIBRARY_BYTES: usize = 256 << 20;
/// This bounds what a plugin leaks in its solves.
const MOST_SOLVES: usize = 100;

struct Task {
    libraries: Vec<Library>,
    start: Option<String>,
    cancel: Control,
}

/// Every library that this process has tried to load.
#[derive(Default)]
struct Loaded {
    plugins: HashMap<(String, Digest), Plugin>,
    attempts: usize,
    bytes: usize,
}

pub fn run(args: &SolveArgs) -> Result<Exit> {
    let broken = |cause: io::Error| Failure::Input(format!("lost touch with `watch`: {cause}"));
    let mut socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned().map_err(broken)?);
    let (sender, tasks) = mpsc::channel();
    let requests = socket.try_clone().map_err(broken)?;
    thread::spawn(move || {
        let _ = listen(requests, &sender);
        // The supervisor is gone, by whatever cause, and no solve may outlive it.
        crash::leave(Exit::Success)
    });
    Stdout::take(args.common.json)?;
    args.start_tracing();

    let loaded = Arc::new(Mutex::new(Loaded::default()));
    for (count, task) in (1..).zip(tasks) {
        let (needed, mut reply) = (task.libraries.len(), perform(args, &task, &loaded));
        let loaded = loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let is_full = loaded.attempts >= needed + MOST_LIBRARIES || loaded.bytes >= MOST_LIBRARY_BYTES;
        reply.is_spent |= is_full || count >= MOST_SOLVES || interrupt::requested();
        if protocol::send(&mut socket, &reply).is_err() {
            break;
        }
    }
    Ok(Exit::Success)
}

fn listen(socket: UnixStream, tasks: &Sender<Task>) -> io::Result<()> {
    let (mut socket, mut cancel) = (BufReader::new(socket), Control::default());
    loop {
        match protocol::receive(&mut socket)? {
            Request::Cancel => cancel.stop(),
            Request::Solve { libraries, start } => {
                let libraries = libraries.into_iter().map(|heading| protocol::receive_library(&mut socket, heading));
                cancel = Control::default();
                let _ = tasks.send(Task {
                    libraries: libraries.collect::<io::Result<_>>()?,
                    start,
                    cancel: cancel.clone(),
                });
            }
        }
    }
}

fn perform(args: &SolveArgs, task: &Task, loaded: &Arc<Mutex<Loaded>>) -> Reply {
    let is_superseded = &|| task.cancel.is_stopped();
    let mut plugins = HashMap::new();
    for (position, library) in task.libraries.iter().enumerate() {
        let (owned, loaded) = (library.clone(), loaded.clone());
        let supervisor = Supervisor { is_superseded, ..Supervisor::with_limit(None) };
        let ended = supervisor.run(move |job| load(job, &owned, &loaded));
        let is_spent = ended.is_abandoned;
        match ended.whole() {
            Ok(plugin) => plugins.insert(library.0.clone(), plugin),
            Err(failure) => {
                failure.report();
                return Reply {
                    refused: Some(position),
                    problem: Some(failure.message()),
                    is_spent,
                    ..Reply::default()
                };
            }
        };
    }

    let (owned, last) = (args.clone(), task.start.clone());
    let report = args.report().map(|report| report.map(Report::live));
    let on_progress = &|solve: &_, elapsed, history: &_| {
        report.iter().flatten().for_each(|report| report.save_so_far(solve, elapsed, history));
    };
    let ended = Supervisor { is_superseded, on_progress, ..args.supervisor() }.run(move |job| {
        let changed = || Failure::Input("the model changed while it was being read".into());
        let problem = owned.input.read_with(job, |name| plugins.get(name).cloned().ok_or_else(changed))?;
        let start = last.map_or_else(|| owned.read_start(&problem), |last| Ok(carry_over(&last, &problem)))?;
        owned.solve(job, problem, start, None)
    });
    let mut reply = Reply { is_spent: ended.is_abandoned, ..Reply::default() };
    let answered = Outcome::new(ended, args).and_then(|outcome| {
        let mut output = Vec::new();
        outcome.write(&mut output, args).expect("memory can be written to");
        reply.output = String::from_utf8_lossy(&output).into();
        reply.best = outcome.best();
        reply.was_cut_short = outcome.stopped == Some(Stop::Change);
        // A plugin that panicked may have poisoned its own statics.
        reply.is_spent |= outcome.fault.is_some();
        outcome.fault.iter().for_each(Failure::report);
        let saved = args.result_file().and_then(|file| file.map_or(Ok(()), |file| file.save(&outcome)));
        // A solve that a change cut short before it had anything leaves the page to the next one.
        let Some(report) = report?.filter(|_| !reply.was_cut_short || reply.best.is_some()) else { return saved };
        let explanation = report.explain(&outcome, is_superseded);
        reply.is_spent |= explanation.as_ref().is_some_and(|it| it.is_abandoned || it.fault.is_some());
        saved.and(report.save(&outcome, explanation.as_ref()))
    });
    if let Err(failure) = answered {
        failure.report();
        reply.problem = Some(failure.message());
    }
    reply
}

fn load(job: &Job, (name, image): &Library, loaded: &Mutex<Loaded>) -> Result<Plugin> {
    let (key, loaded) = ((name.clone(), image.digest()), || loaded.lock().unwrap_or_else(PoisonError::into_inner));
    if let Some(plugin) = loaded().plugins.get(&key) {
        return Ok(plugin.clone());
    }
    loaded().attempts += 1;
    loaded().bytes += image.bytes().len();
    let plugin = job.loading(name, || Plugin::load(name, image))?;
    loaded().plugins.insert(key, plugin.clone());
    Ok(plugin)
}

/// As much of the last solution as still means something in the model as it is now.
fn carry_over(last: &str, problem: &Problem) -> Option<PartialSolution> {
    let (saved, names) = (Saved::from_json(last).ok()?, Names::new(problem.model()));
    Some(Reader::new(&names, false).assign(saved.solutions.last()?).values)
}
