//! The options of a solve, and the code that a model may call.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::Duration;

use tenon_loader::{Digest, Folders, Image, Location, Plugin};
use tenon_plugin::{Args, Constraint, Goal, abi, bridge};
use tenon_search::Options;

use crate::error::{Error, Result};
use crate::setup::{self, Stops};
use crate::{Answer, Model, Solutions};

/// The plugin that the program's own constraints and goals belong to, in messages and in `program::name`.
const PROGRAM: &str = "program";

/// How to solve. Its options win over a model's `settings`. It can solve any number of models, also at once.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Solver {
    items: Vec<fn() -> abi::Item>,
    folders: Vec<PathBuf>,
    threads: Option<usize>,
    seed: Option<u64>,
    time_limit: Option<Duration>,
}

impl Solver {
    /// A solver with all available cores, no time limit and no plugins.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets every RON model call a constraint of this program, by the type's name in snake case.
    pub fn constraint<C: Args + Constraint>(mut self) -> Self {
        self.items.push(bridge::constraint_item::<C>);
        self
    }

    /// As [`constraint`](Self::constraint), for a search goal.
    pub fn goal<G: Args + Goal>(mut self) -> Self {
        self.items.push(bridge::goal_item::<G>);
        self
    }

    /// Adds a folder to take the plugins that a model names from. An earlier one wins.
    ///
    /// Each solve uses a plugin as it is then, and builds it first if it is a crate that has changed.
    pub fn plugins(mut self, folder: impl Into<PathBuf>) -> Self {
        self.folders.push(folder.into());
        self
    }

    /// Sets the number of search threads, from 1 to 1024.
    pub fn threads(self, count: usize) -> Self {
        Self { threads: Some(count), ..self }
    }

    /// Sets the seed of all random choices. One thread with one seed does the same in every run.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Limits the time of the search. The program's own time between two [`Solutions`] does not count.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Finds the best solution, or any one if the model has no objective.
    pub fn solve(&self, model: &Model) -> Result<Answer> {
        let mut search = self.start(model, false)?;
        search.try_for_each(|solution| solution.map(drop))?;
        search.finish()
    }

    /// Steps through every solution, or if the model has an objective through ever better ones.
    pub fn solutions(&self, model: &Model) -> Result<Solutions> {
        self.start(model, true)
    }

    fn start(&self, model: &Model, is_stepping: bool) -> Result<Solutions> {
        self.threads.map(setup::threads).transpose().map_err(Error::Input)?;
        let own = Plugin::linked(PROGRAM, self.items.iter().map(|item| item()).collect(), Vec::new());
        let (problem, warnings) = model.expand(own.map_err(Error::input)?, |name| self.load(name))?;
        let settings = &problem.model().settings;
        let Stops { time, limits } = Stops::read(settings, &model.name).map_err(Error::Input)?;
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let options = Options {
            all: is_stepping && problem.model().objectives.is_empty(),
            threads: self.threads.or(settings.threads).unwrap_or_else(cores),
            seed: self.seed.or(settings.seed).unwrap_or(0),
            learning: settings.learning,
            limits,
            ..Options::default()
        };
        let warnings = warnings.iter().map(ToString::to_string).collect();
        Ok(Solutions::new(problem, options, self.time_limit.or(time), is_stepping, warnings))
    }

    fn load(&self, name: &str) -> Result<Plugin> {
        /// A library is never unloaded, so each version is loaded only once.
        static LOADED: LazyLock<Mutex<HashMap<(String, Digest), Plugin>>> = LazyLock::new(Mutex::default);
        if self.folders.is_empty() {
            return Err(Error::Input(format!("there is no folder to take `{name}` from\n`Solver::plugins` adds one")));
        }
        let library = match Folders::new(self.folders.clone()).find(name).map_err(Error::input)? {
            Location::Library(path) => Ok(path),
            Location::Crate(source) => source.fresh_library().map_or_else(|| source.build(&|| false), Ok),
        };
        let image = library.and_then(|library| Image::read(&library)).map_err(Error::input)?;
        let (key, mut loaded) = ((name.into(), image.digest()), LOADED.lock().unwrap_or_else(PoisonError::into_inner));
        if !loaded.contains_key(&key) {
            loaded.insert(key.clone(), Plugin::load(name, &image).map_err(Error::input)?);
        }
        Ok(loaded[&key].clone())
    }
}
