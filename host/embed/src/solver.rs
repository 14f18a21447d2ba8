//! The options of a solve, and the code that a model may call.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::Duration;

use serde::Serialize;
use tenon_formats::value::Names;
use tenon_loader::{Digest, Folders, Image, Location, Plugin};
use tenon_plugin::bridge::lists::{self, Exports, Listed};
use tenon_plugin::{Args, Constraint, Goal, search};
use tenon_search::{Limits, Options, Problem};

use crate::error::{Error, Result};
use crate::pipeline::{Entries, Reader, Request, Stops};
use crate::{Answer, Explanation, Model, Solutions};

/// The plugin that the program's own constraints and goals belong to, in messages and in `program::name`.
const PROGRAM: &str = "program";

/// How to solve. Its options win over a model's `settings`. It can solve any number of models, also at once.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Solver {
    entries: Vec<fn() -> Listed>,
    folders: Vec<PathBuf>,
    request: Request,
    time_limit: Option<Duration>,
    /// The values to start from, or why they could not be serialized.
    start: Option<std::result::Result<Entries, String>>,
}

/// Defines a method for each kind of search part.
macro_rules! search_parts {
    ($($method:ident: $bound:ident in $list:ident,)*) => {$(
        #[doc = concat!("As [`constraint`](Self::constraint), for a [`", stringify!($bound), "`](search::", stringify!($bound), ") of a strategy.")]
        pub fn $method<T: Args + search::$bound>(mut self) -> Self {
            self.entries.push(|| lists::$list::<T>().into());
            self
        }
    )*};
}

/// A model that is ready for its solve.
struct Prepared {
    problem: Problem,
    options: Options,
    time_limit: Option<Duration>,
    warnings: Vec<String>,
}

impl Solver {
    /// A solver with all available cores, no time limit and no plugins.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets every RON model call a constraint of this program, by the type's name in snake case.
    pub fn constraint<C: Args + Constraint>(mut self) -> Self {
        self.entries.push(|| lists::constraints::<C>().into());
        self
    }

    /// As [`constraint`](Self::constraint), for a function.
    pub fn function<F: Args + tenon_plugin::Function>(mut self) -> Self {
        self.entries.push(|| lists::functions::<F>().into());
        self
    }

    /// As [`constraint`](Self::constraint), for a search goal.
    pub fn goal<G: Args + Goal>(mut self) -> Self {
        self.entries.push(|| lists::goals::<G>().into());
        self
    }

    search_parts! {
        evaluator: Evaluator in evaluators,
        value_selector: ValueSelector in value_selectors,
        operator: DecisionOperator in operators,
        search_move: Move in moves,
        learner: Learner in learners,
        neighbourhood: Neighbourhood in neighbourhoods,
        fragment: Fragment in fragments,
        monitor: Monitor in monitors,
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
        Self { request: Request { threads: Some(count), ..self.request }, ..self }
    }

    /// Sets the seed of all random choices. One thread with one seed does the same in every run.
    pub fn seed(self, seed: u64) -> Self {
        Self { request: Request { seed: Some(seed), ..self.request }, ..self }
    }

    /// Limits the time of the search. The program's own time between two [`Solutions`] does not count.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Stops after so many branches.
    pub fn node_limit(self, count: u64) -> Self {
        self.limited(|limits| limits.nodes = Some(count))
    }

    /// Stops after so many failures.
    pub fn failure_limit(self, count: u64) -> Self {
        self.limited(|limits| limits.failures = Some(count))
    }

    /// Stops after so many solutions; with an objective, improving ones.
    pub fn solution_limit(self, count: u64) -> Self {
        self.limited(|limits| limits.solutions = Some(count))
    }

    /// Stops when the whole process holds this much memory.
    pub fn memory_limit(self, bytes: u64) -> Self {
        self.limited(|limits| limits.memory = Some(bytes))
    }

    /// Stops when the bound is within this share of the best value, from 0 to 1.
    pub fn gap(self, share: f64) -> Self {
        self.limited(|limits| limits.gap = Some(share))
    }

    /// Stops when no better solution has come for this long.
    pub fn stall_limit(self, limit: Duration) -> Self {
        self.limited(|limits| limits.stall = Some(limit))
    }

    fn limited(mut self, set: impl FnOnce(&mut Limits)) -> Self {
        set(&mut self.request.limits);
        self
    }

    /// Runs only the named methods of the automatic search.
    pub fn subsolvers(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.request.subsolvers = names.into_iter().map(Into::into).collect();
        self
    }

    /// Counts and times the propagators of each constraint, for [`Answer::profile`].
    pub fn profile(mut self) -> Self {
        self.request.profile = true;
        self
    }

    /// Starts from a [`Solution`](crate::Solution), or from any map of some variables' names to their values.
    ///
    /// If the values are a whole solution, nothing worse is reported. Otherwise they are tried first.
    pub fn start(self, values: impl Serialize) -> Self {
        let entries = serde_json::to_value(values).and_then(serde_json::from_value);
        Self { start: Some(entries.map_err(|cause| format!("cannot read the start: {cause}"))), ..self }
    }

    /// Finds the best solution, or any one if the model has no objective.
    pub fn solve(&self, model: &Model) -> Result<Answer> {
        let mut search = self.begin(model, false)?;
        search.try_for_each(|solution| solution.map(drop))?;
        search.finish()
    }

    /// Steps through every solution, or if the model has an objective through ever better ones.
    pub fn solutions(&self, model: &Model) -> Result<Solutions> {
        self.begin(model, true)
    }

    /// Finds a minimal set of named constraints that cannot hold together. The limits on counts hold for each of
    /// the solves that this takes, and the time limit for all together.
    pub fn explain(&self, model: &Model) -> Result<Explanation> {
        let Prepared { problem, options, time_limit, .. } = self.prepare(model, None, false)?;
        Explanation::find(problem, false, options, time_limit)
    }

    /// As [`explain`](Self::explain), for the constraints that rule out a condition such as `x[2] == 5`.
    pub fn why_not(&self, model: &Model, condition: &str) -> Result<Explanation> {
        let Prepared { problem, options, time_limit, .. } = self.prepare(model, Some(condition), false)?;
        Explanation::find(problem, true, options, time_limit)
    }

    fn begin(&self, model: &Model, is_stepping: bool) -> Result<Solutions> {
        let Prepared { problem, options, time_limit, warnings } = self.prepare(model, None, is_stepping)?;
        Ok(Solutions::new(problem, options, time_limit, is_stepping, warnings))
    }

    fn prepare(&self, model: &Model, question: Option<&str>, is_stepping: bool) -> Result<Prepared> {
        let expanded = model.expand(question, self.own_plugin()?, |name| self.load(name))?;
        let Stops { time, .. } = Stops::read(&expanded.model.settings, &model.name).map_err(Error::Input)?;
        let warnings = expanded.warnings.iter().map(ToString::to_string).collect();
        let start = match self.start.as_ref() {
            Some(entries) => {
                let (entries, names) = (entries.as_ref().map_err(Error::input)?, Names::new(&expanded.model));
                Some(Reader::new(&names, false).assign_all(entries, "the start").map_err(Error::Input)?)
            }
            None => None,
        };
        let all = is_stepping && expanded.model.objectives.is_empty();
        let (problem, request) = (expanded.into_problem(), Request { all, start, ..self.request.clone() });
        let options = request.options(&problem).map_err(Error::of_search)?;
        Ok(Prepared { problem, options, time_limit: self.time_limit.or(time), warnings })
    }

    fn own_plugin(&self) -> Result<Plugin> {
        let exports = Exports::new(self.entries.iter().map(|entry| entry()).collect());
        Plugin::from_exports(PROGRAM, exports).map_err(Error::input)
    }

    fn load(&self, name: &str) -> Result<Plugin> {
        /// A library is never unloaded, so each version is kept.
        static LOADED: LazyLock<Mutex<HashMap<(String, Digest), Plugin>>> = LazyLock::new(Mutex::default);
        if self.folders.is_empty() {
            return Err(Error::Input(format!("there is no folder to take `{name}` from\n`Solver::plugins` adds one")));
        }
        let library = match Folders::new(self.folders.clone()).find(name).map_err(Error::input)? {
            Location::Library(path) => Ok(path),
            Location::Crate(source) => source.fresh_library().map_or_else(|| source.build(&|| false), Ok),
        };
        let image = library.and_then(|library| Image::read(&library)).map_err(Error::input)?;
        let (key, loaded) = ((name.into(), image.digest()), || LOADED.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(plugin) = loaded().get(&key) {
            return Ok(plugin.clone());
        }
        // Loading runs the plugin's own code, so no lock is held meanwhile.
        let plugin = Plugin::load(name, &image).map_err(Error::input)?;
        Ok(loaded().entry(key).or_insert(plugin).clone())
    }
}
