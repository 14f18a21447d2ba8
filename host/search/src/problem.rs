//! A model together with its plugins.

use std::sync::Arc;

use tenon_engine::{Engine, Fault, Halt, Probe};
use tenon_extract::{Extracted, Part, Rewrites, Stop, Tables, extract_part};
use tenon_extract::{PluginJudge, Sources};
use tenon_model::check::{Violation, check};
use tenon_model::{Model, PartialSolution, Search, Solution};
use tenon_plugin::abi::Maker;

use crate::{Error, Options, Solve};

/// A model that is ready to be solved. Clones share it.
#[derive(Clone)]
pub struct Problem {
    model: Arc<Model>,
    makers: Arc<[Maker]>,
    tables: Arc<Tables>,
}

/// What a model became in the engine.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// Whether propagation alone shows that it has no solution. The counts then stop where that was seen.
    pub infeasible: bool,
    /// How many there are of each kind of variable and constraint.
    pub counts: Vec<(String, usize)>,
    /// What presolve did; nothing if the model was seen to be infeasible.
    pub rewrites: Rewrites,
}

impl Problem {
    /// `makers` has an entry for each of the model's callees.
    pub fn new(model: Model, makers: Vec<Maker>) -> Self {
        assert_eq!(makers.len(), model.callees.len(), "each callee has a maker");
        Self { model: Arc::new(model), makers: makers.into(), tables: Arc::default() }
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The model to change. It is copied first if a clone of the problem still shares it.
    pub(crate) fn model_mut(&mut self) -> &mut Model {
        self.tables = Arc::default();
        Arc::make_mut(&mut self.model)
    }

    pub(crate) fn maker(&self, callee: usize) -> Maker {
        self.makers[callee]
    }

    /// Names the plugin and the constraint that a [`Probe`] shows.
    pub fn culprit(&self, source: tenon_engine::Source) -> String {
        Sources::new(&self.model).culprit(source)
    }

    pub(crate) fn blame(&self, fault: &Fault) -> Error {
        Error::Plugin(format!("{} {}", self.culprit(fault.source), fault.message))
    }

    /// Checks a solution against the model as written: the objectives' values, or all that is wrong.
    pub fn check(&self, solution: &Solution) -> Result<Result<Vec<i64>, Vec<Violation>>, Error> {
        self.check_with(solution, &crate::current_probe().unwrap_or_default())
    }

    pub(crate) fn check_with(
        &self,
        solution: &Solution,
        probe: &Probe,
    ) -> Result<Result<Vec<i64>, Vec<Violation>>, Error> {
        let mut judge = PluginJudge { makers: &self.makers, probe, fault: None };
        let verdict = check(&self.model, solution, &mut judge);
        judge.fault.map_or(Ok(verdict), |fault| Err(self.blame(&fault)))
    }

    /// Extracts the model. `None` if the engine fails or is stopped.
    pub(crate) fn extract<const LEARN: bool>(
        &self,
        engine: &mut Engine<LEARN>,
        print: fn(&str),
        part: Option<Part<LEARN>>,
    ) -> Result<Option<Extracted>, Error> {
        let _span = tracing::debug_span!("extract").entered();
        match (extract_part(&self.model, &self.tables, &self.makers, print, engine, part), engine.halted()) {
            (_, Some(Halt::Fault(fault))) => Err(self.blame(fault)),
            (Ok(extracted), _) => Ok(Some(extracted)),
            (Err(Stop::Failed), _) => Ok(None),
            (Err(Stop::Refused(source, message)), _) => {
                Err(Error::Refused(format!("{}: {message}", self.culprit(source))))
            }
        }
    }

    /// Extracts the model without solving it.
    pub fn summary(&self) -> Result<Summary, Error> {
        let mut engine = tenon_constraints::new_engine::<true>();
        engine.probe = crate::current_probe().unwrap_or_default();
        let rewrites = self.extract(&mut engine, |_| {}, None)?.map(|extracted| extracted.mapping.rewrites);
        Ok(Summary { infeasible: rewrites.is_none(), counts: engine.census(), rewrites: rewrites.unwrap_or_default() })
    }

    /// A solution that has the values of `partial`, if there is one. Objectives and goals play no part.
    pub fn complete(&self, partial: &PartialSolution) -> Result<Option<Solution>, Error> {
        let model = Model { objectives: Vec::new(), search: Search::Auto, ..self.model().clone() };
        let solve = Solve::pinned(Self::new(model, self.makers.to_vec()), Options::default(), partial.clone());
        solve.run();
        let mut report = solve.report();
        report.error.map_or_else(|| Ok(report.solutions.pop().map(Arc::unwrap_or_clone)), Err)
    }
}
