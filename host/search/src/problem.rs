//! A model together with its plugins.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use tenon_engine::{Engine, Fault, Halt};
use tenon_extract::{Extracted, Extraction, PluginJudge, Restriction, Rewrites, Sources, Stop, Tables};
use tenon_local::Graph;
use tenon_model::check::{Evaluation, Violation, check};
use tenon_model::{Expr, Model, Node, Solution};
use tenon_plugin::abi::Maker;
use tenon_presolve::Presolved;
use tenon_presolve::fragment::Values;

use crate::error::Error;
use crate::incumbent::{Incumbent, NEAR_LIMIT};
use crate::probe::current_probe;

/// A model that is ready to be solved. Clones share it, and what presolve has made of it.
#[derive(Clone)]
pub struct Problem {
    model: Arc<Model>,
    makers: Arc<[Maker]>,
    presolved: Arc<OnceLock<Presolved>>,
    tables: Arc<Tables>,
    graph: Arc<OnceLock<Option<Graph>>>,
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
        Self {
            model: Arc::new(model),
            makers: makers.into(),
            presolved: Arc::default(),
            tables: Arc::default(),
            graph: Arc::default(),
        }
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    pub(crate) fn shared_model(&self) -> Arc<Model> {
        self.model.clone()
    }

    /// The model with its rewrites and structure. The first thread to ask presolves it, and the others wait.
    pub(crate) fn presolved(&self) -> &Presolved {
        self.presolved.get_or_init(|| tracing::debug_span!("presolve").in_scope(|| Presolved::new(self.model.clone())))
    }

    /// The model as local search sees it, if that can take it. The first thread to ask compiles it.
    pub(crate) fn graph(&self) -> Option<&Graph> {
        self.graph.get_or_init(|| tracing::debug_span!("compile").in_scope(|| Graph::new(&self.model))).as_ref()
    }

    /// The model to change. It is copied first if a clone of the problem still shares it.
    pub(crate) fn model_mut(&mut self) -> &mut Model {
        (self.presolved, self.tables, self.graph) = Default::default();
        Arc::make_mut(&mut self.model)
    }

    /// Whether an engine that guesses has found a checker to guess about.
    pub(crate) fn has_guesses(&self) -> bool {
        self.tables.has_guesses()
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
        let probe = current_probe().unwrap_or_default();
        let mut judge = self.judge(&probe);
        let verdict = check(&self.model, solution, &mut judge);
        judge.fault.map_or(Ok(verdict), |fault| Err(self.blame(&fault)))
    }

    /// Decides the model's plugin constraints on plain numbers.
    pub(crate) fn judge<'a>(&'a self, probe: &'a tenon_engine::Probe) -> PluginJudge<'a> {
        PluginJudge { makers: &self.makers, probe, fault: None }
    }

    /// The value of every expression at a solution that has passed the check.
    pub fn evaluate<'a>(&'a self, solution: &'a Solution) -> Evaluation<'a> {
        Evaluation::new(&self.model, solution, &mut self.judge(&current_probe().unwrap_or_default()))
    }

    /// The same, kept with a solution.
    pub(crate) fn values_of<'a>(&self, found: &'a Incumbent) -> &'a Values {
        // The plugins that this asks must not run while other threads wait for the answer.
        if found.values.get().is_none() {
            let _ = found.values.set(Values::new(&self.evaluate(&found.solution)));
        }
        found.values.wait()
    }

    /// Whether a sum or product over `inf` is near the limit that engines keep it within.
    pub(crate) fn nears_limit(&self, found: &Incumbent) -> bool {
        let is_clamped = |&(expr, node): &(Expr, &Node)| {
            matches!(node, Node::Sum(..) | Node::Binary(..)) && self.presolved().usage.of(expr).unbounded
        };
        let mut clamped = (0..).map(Expr).zip(self.model.exprs.nodes()).filter(is_clamped);
        let is_near =
            |values: &Values, expr| values.is_inexact || values.get(expr).is_some_and(|value| value.abs() > NEAR_LIMIT);
        !self.model.objectives.is_empty() && clamped.any(|(expr, _)| is_near(self.values_of(found), expr))
    }

    /// A fragment of this problem, which uses the tables that have been prepared for it.
    pub(crate) fn fragment(&self, model: Model) -> Self {
        Self { tables: Arc::new(Tables::within(self.tables.clone())), ..Self::new(model, Vec::new()) }
    }

    /// Extracts the model. `None` if the engine fails or is stopped.
    pub(crate) fn extract<const LEARN: bool>(
        &self,
        engine: &mut Engine<LEARN>,
        print: fn(&str),
        restriction: Option<Restriction<LEARN>>,
    ) -> Result<Option<Extracted>, Error> {
        let _span = tracing::debug_span!("extract").entered();
        let extraction = Extraction { presolved: self.presolved(), tables: &self.tables, makers: &self.makers, print };
        match (extraction.post(engine, restriction), engine.halted()) {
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
        engine.probe = current_probe().unwrap_or_default();
        let rewrites = self.extract(&mut engine, |_| {}, None)?.map(|extracted| extracted.mapping.rewrites);
        Ok(Summary { infeasible: rewrites.is_none(), counts: engine.census(), rewrites: rewrites.unwrap_or_default() })
    }

    /// Extracts the model, and hashes how the engine numbers its variables. Subproblems and nogoods can pass
    /// only between solves that agree on that.
    pub fn hash_layout(&self, state: &mut impl Hasher) -> Result<(), Error> {
        let mut engine = tenon_constraints::new_engine::<false>();
        engine.probe = current_probe().unwrap_or_default();
        if let Some(extracted) = self.extract(&mut engine, |_| {}, None)? {
            let mapping = extracted.mapping;
            (&mapping.vars, mapping.declared(self.model()), &mapping.costs, mapping.common_vars).hash(state);
            mapping.orders.iter().for_each(|order| (order.intervals, order.first).hash(state));
            engine.lows()[..2 * engine.var_count() as usize].hash(state);
        }
        Ok(())
    }
}
