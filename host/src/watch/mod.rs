//! `tenon watch`: the supervisor, which follows the files, builds the plugins and runs none of their code.

mod child;
mod files;
mod protocol;
pub mod worker;

use std::collections::HashMap;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use tenon_formats::Document;
use tenon_loader::{Digest, Folders, Image, Location};

use crate::args::{Input, WatchArgs};
use crate::failure::{Exit, Failure, Result, refuse};
use crate::input;
use crate::process::interrupt;
use crate::result::report::Report;
use crate::terminal::{self, Stdout};
use child::{Child, PATIENCE};
use files::Files;
use protocol::{Library, Reply};

const TICK: Duration = Duration::from_millis(5);

pub fn run(args: &WatchArgs) -> Result<Exit> {
    let input = &args.solve.input;
    if input.format()? != input::Format::Ron {
        refuse!("cannot watch `{}`: only RON models can be watched", input.model.display());
    }
    for path in input.files() {
        match path.metadata() {
            Ok(file) if file.is_file() => {}
            Ok(_) => refuse!("cannot watch `{}`: it is not a plain file", path.display()),
            Err(cause) => refuse!("cannot read `{}`: {cause}", path.display()),
        }
    }
    args.solve.output()?;
    let mut watch = Watch {
        input,
        folders: input.folders(),
        stdout: Stdout::take(false)?,
        is_read: true,
        files: Files::new(args.poll),
        child: None,
        running: None,
        good: HashMap::new(),
        answered: None,
        best: None,
        report: args.solve.report()?.map(Report::live),
        problem: None,
    };
    watch.begin()?;
    while !interrupt::requested() && watch.is_read {
        if let Some(path) = watch.files.changed() {
            watch.cancel()?;
            terminal::status(&format!("`{}` changed", path.display()));
            watch.begin()?;
        } else if let Some(retry) = watch.wait(TICK)? {
            watch.solve(retry)?;
        }
    }
    watch.cancel()?;
    Ok(Exit::Success)
}

struct Watch<'a> {
    input: &'a Input,
    folders: Folders,
    stdout: Stdout,
    /// Whether anybody still reads standard output.
    is_read: bool,
    files: Files,
    child: Option<Child>,
    running: Option<Plan>,
    /// The last version of each plugin that loaded.
    good: HashMap<String, Arc<Image>>,
    /// The fingerprint of the last solve, unless it was cut short.
    answered: Option<Vec<Option<Digest>>>,
    /// The last solution, to start from.
    best: Option<String>,
    report: Option<Report>,
    /// What went wrong since the last change, for the report to say.
    problem: Option<String>,
}

/// What one solve uses.
struct Plan {
    /// The hashes of the model and its data.
    inputs: Vec<Option<Digest>>,
    libraries: Vec<Library>,
    /// Whether the last good version of a plugin stands in for a broken one.
    falls_back: bool,
}

impl Plan {
    fn fingerprint(&self) -> Vec<Option<Digest>> {
        self.inputs.iter().copied().chain(self.libraries.iter().map(|(_, image)| Some(image.digest()))).collect()
    }
}

impl Watch<'_> {
    /// Reads what has to be read and starts a solve, or else says what is wrong and leaves it to be mended.
    fn begin(&mut self) -> Result<()> {
        self.problem = None;
        match self.plan() {
            _ if interrupt::requested() => {}
            Ok(plan) => self.solve(plan)?,
            Err(failure) => {
                failure.report();
                (self.answered, self.problem) = (None, Some(failure.message()));
                self.announce_waiting();
            }
        }
        Ok(())
    }

    fn plan(&mut self) -> Result<Plan> {
        self.follow(&[]);
        let document = Document::read(&self.input.model)?;
        let names = document.plugins();
        self.follow(names);
        let inputs = self.input.files().iter().map(|path| self.files.digest(path)).collect();
        let mut plan = Plan { inputs, libraries: Vec::new(), falls_back: false };
        for (index, name) in names.iter().enumerate() {
            let location = self.folders.find(name);
            if matches!(location, Err(tenon_loader::Error::NotFound { .. })) {
                self.good.remove(name);
            }
            let image = location.map_err(Failure::from).and_then(|at| input::image(name, &at, &interrupt::requested));
            let image = match image {
                Ok(image) => image.into(),
                Err(failure) => {
                    let failure = Failure::from(document.plugin_error(index, &failure.message()));
                    if !self.good.contains_key(name) || interrupt::requested() {
                        return Err(failure);
                    }
                    failure.report();
                    (plan.falls_back, self.problem) = (true, Some(failure.message()));
                    self.last_good(name)
                }
            };
            plan.libraries.push((name.clone(), image));
        }
        // A build that succeeded has told which other files its crate depends on.
        if !plan.falls_back {
            self.follow(names);
        }
        Ok(plan)
    }

    /// Follows the model, its data, and all the places where the plugins in `names` are or could appear.
    fn follow(&mut self, names: &[String]) {
        let candidates = names.iter().flat_map(|name| self.folders.candidates(name));
        let crates = names.iter().filter_map(|name| match self.folders.find(name) {
            Ok(Location::Crate(source)) => Some(source),
            _ => None,
        });
        self.files.follow(self.input.files().into_iter().chain(candidates).collect(), crates.collect());
    }

    fn last_good(&self, name: &str) -> Arc<Image> {
        terminal::status(&format!("keeping the last good version of `{name}`"));
        self.good[name].clone()
    }

    fn solve(&mut self, plan: Plan) -> Result<()> {
        if plan.falls_back && self.answered == Some(plan.fingerprint()) {
            self.announce_waiting();
            return Ok(());
        }
        let living = self.child.take().and_then(|mut child| child.is_alive().then_some(child));
        let child = living.map_or_else(Child::spawn, Ok);
        let child = child.map_err(|cause| Failure::Input(format!("cannot start the solving process: {cause}")))?;
        self.child.insert(child).solve(&plan.libraries, self.best.clone());
        self.running = Some(plan);
        Ok(())
    }

    /// Ends the running solve, and shows what it found.
    fn cancel(&mut self) -> Result<()> {
        if let (Some(child), Some(_)) = (&mut self.child, &self.running) {
            child.cancel();
            let reply = child.reply(PATIENCE).unwrap_or(Err("did not answer, and was ended".into()));
            self.conclude(reply)?;
        }
        Ok(())
    }

    /// Waits at most `time` for the running solve. Returns a plan that is to be tried in its place.
    fn wait(&mut self, time: Duration) -> Result<Option<Plan>> {
        let (Some(child), Some(_)) = (&mut self.child, &self.running) else {
            thread::sleep(time);
            return Ok(None);
        };
        let Some(reply) = child.reply(time) else { return Ok(None) };
        let retry = self.conclude(reply)?;
        if retry.is_none() && !interrupt::requested() {
            self.announce_waiting();
        }
        Ok(retry)
    }

    fn conclude(&mut self, reply: std::result::Result<Reply, String>) -> Result<Option<Plan>> {
        let Some(mut plan) = self.running.take() else { return Ok(None) };
        let reply = match reply.map_err(|fate| format!("the solving process {fate}")) {
            Ok(reply) => reply,
            Err(message) => {
                terminal::error(&message);
                (self.child, self.answered, self.problem) = (None, None, Some(message));
                return Ok(None);
            }
        };
        self.problem = reply.problem.or(self.problem.take());
        if reply.is_spent {
            self.child = None;
        }
        let loaded = reply.refused.unwrap_or(plan.libraries.len());
        self.good.extend(plan.libraries[..loaded].iter().cloned());
        let Some((name, refused)) = plan.libraries.get_mut(loaded) else {
            self.answered = (!reply.was_cut_short).then(|| plan.fingerprint());
            self.best = reply.best.or(self.best.take());
            self.is_read = self.stdout.write(|out| out.write_all(reply.output.as_bytes()))?;
            return Ok(None);
        };
        if self.good.get(name).is_none_or(|good| good.digest() == refused.digest()) {
            return Ok(None);
        }
        *refused = self.last_good(name);
        Ok(Some(Plan { falls_back: true, ..plan }))
    }

    fn announce_waiting(&self) {
        if let Some((report, problem)) = self.report.as_ref().zip(self.problem.as_ref()) {
            report.warn_of(problem).unwrap_or_else(|failure| failure.report());
        }
        terminal::status("waiting for a change; Ctrl-C ends");
    }
}
