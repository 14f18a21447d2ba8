//! Extraction: posting a presolved model into an engine.
//!
//! A number becomes a view, with a Boolean variable that says whether it is defined. A condition is
//! enforced under a guard, in one direction at a time, so nothing is reified that need not be. The result
//! is the same for both regimes, variable for variable, so engines can exchange atoms.

mod aliases;
mod arithmetic;
mod calls;
mod conditions;
mod counts;
mod globals;
mod mapping;
mod numbers;
mod parities;
mod plugins;
mod reals;
mod rewrites;
mod scheduling;
mod sources;
mod state;

use std::any::Any;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_constraints::linear::Sum;
use tenon_engine::{Engine, Plan, Source};
use tenon_plugin::abi::Maker;
use tenon_plugin::{Atom, BoolVar, Domains, Fail, IntVar, Outcome, Post};

pub use globals::Tables;
pub use mapping::{Mapping, Order, Resource, StrategyHandles};
pub use plugins::{Operand, PluginCall, PluginJudge};
pub use rewrites::Rewrites;
pub use sources::Sources;
pub use state::State;

use tenon_model::{Expr, IntSet, Model};
use tenon_presolve::{Presolved, Usage};

/// Why extraction did not finish.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The engine failed: the model has no solution, unless the engine has halted.
    Failed,
    /// A part of the model is beyond a limit.
    Refused(Source, String),
}

impl From<Fail> for Stop {
    fn from(_: Fail) -> Self {
        Self::Failed
    }
}

type Posted<T = ()> = Result<T, Stop>;

/// A model in an engine.
pub struct Extracted {
    /// Where the model's variables went.
    pub mapping: Mapping,
    /// The model's goal, if it has one, followed by `complete()`.
    pub plan: Plan,
}

/// Presolves a copy of `model` and posts it. This is [`Extraction::post`] for a model that is used once.
pub fn extract<const LEARN: bool>(
    model: &Model,
    makers: &[Maker],
    print: fn(&str),
    engine: &mut Engine<LEARN>,
) -> Posted<Extracted> {
    let presolved = &Presolved::new(Arc::new(model.clone()));
    Extraction { presolved, tables: &Tables::default(), makers, print }.post(engine, None)
}

/// What is posted, into as many engines as a solve needs.
#[derive(Clone, Copy)]
pub struct Extraction<'a> {
    /// The model.
    pub presolved: &'a Presolved,
    /// Its tables, which are prepared for the first engine that needs them.
    pub tables: &'a Tables,
    /// One for each of its callees.
    pub makers: &'a [Maker],
    /// Is given each line that its goal prints.
    pub print: fn(&str),
}

/// What confines an engine to some of a model's solutions.
pub struct Restriction<'a, const LEARN: bool> {
    /// Posts it.
    pub narrow: &'a dyn Fn(&mut Engine<LEARN>, &Mapping) -> Outcome,
    /// For each interval, whether `narrow` decides its presence and keeps it apart from the others that
    /// are marked, as far as machines and capacities require.
    pub ordered: &'a [bool],
}

impl Extraction<'_> {
    /// Posts the model into a new engine, and propagates.
    pub fn post<const LEARN: bool>(
        self,
        engine: &mut Engine<LEARN>,
        restriction: Option<Restriction<LEARN>>,
    ) -> Posted<Extracted> {
        let narrow = |engine: &mut dyn Any, mapping: &Mapping| {
            restriction.as_ref().map_or(Ok(()), |restriction| (restriction.narrow)(regime(engine), mapping))
        };
        extract_either(self, engine, restriction.as_ref().map(|restriction| (&narrow as &Narrow, restriction.ordered)))
    }
}

type Narrow<'a> = dyn Fn(&mut dyn Any, &Mapping) -> Outcome + 'a;

fn regime<const LEARN: bool>(engine: &mut dyn Any) -> &mut Engine<LEARN> {
    engine.downcast_mut().expect("the engine keeps its regime")
}

/// Not generic, so that all the constraints are compiled here once, and not again in each crate that extracts.
#[inline(never)]
fn extract_either(
    what: Extraction,
    engine: &mut dyn Any,
    restriction: Option<(&Narrow, &[bool])>,
) -> Posted<Extracted> {
    if engine.is::<Engine<true>>() {
        extract_into::<true>(what, regime(engine), restriction)
    } else {
        extract_into::<false>(what, regime(engine), restriction)
    }
}

fn extract_into<const LEARN: bool>(
    Extraction { presolved, tables, makers, print }: Extraction,
    engine: &mut Engine<LEARN>,
    restriction: Option<(&Narrow, &[bool])>,
) -> Posted<Extracted> {
    let model = presolved.model();
    let nodes = model.exprs.nodes().len();
    let mut extractor = Extractor {
        model,
        makers,
        engine,
        mapping: Mapping::default(),
        presolved,
        usage: &presolved.usage,
        numbers: numbers::Numbers::new(nodes),
        literals: vec![None; nodes],
        booleans: FxHashMap::default(),
        aliases: aliases::Aliases::default(),
        tables,
        counts: counts::Counts::default(),
        reals: reals::Reals::default(),
        scheduling: scheduling::State::default(),
        schedule: scheduling::Notes::default(),
    };
    extractor.variables_and_rewrites()?;
    extractor.rules()?;
    extractor.post_parities()?;
    extractor.objectives()?;
    extractor.group_counts()?;
    let plan = extractor.plan(print)?;
    extractor.finish_reals();
    extractor.mapping.aliases = extractor.aliases.unmade();
    extractor.mapping.derived = extractor.derived();
    extractor.mapping.common_vars = extractor.engine.var_count();
    if let Some((narrow, _)) = restriction {
        narrow(extractor.engine, &extractor.mapping)?;
        extractor.engine.propagate()?;
    }
    extractor.finish_scheduling(restriction.map(|restriction| restriction.1))?;
    extractor.finish_sequences()?;
    extractor.engine.pack();
    extractor.engine.propagate()?;
    Ok(Extracted { mapping: extractor.mapping, plan })
}

/// A number in the engine. Its value means nothing, but is never impossible, while it is undefined.
#[derive(Clone, Copy)]
struct Number {
    value: IntVar,
    defined: BoolVar,
}

/// A Boolean variable for a condition.
#[derive(Clone, Copy)]
struct Literal {
    variable: BoolVar,
    /// Whether its being false, and its being true, already force the same on the condition.
    enforced: [bool; 2],
}

struct Extractor<'a, const LEARN: bool> {
    model: &'a Model,
    makers: &'a [Maker],
    engine: &'a mut Engine<LEARN>,
    mapping: Mapping,
    presolved: &'a Presolved,
    usage: &'a Usage,
    numbers: numbers::Numbers,
    literals: Vec<Option<Literal>>,
    /// The variables that stand for atoms.
    booleans: FxHashMap<Atom, BoolVar>,
    aliases: aliases::Aliases,
    tables: &'a Tables,
    counts: counts::Counts,
    reals: reals::Reals,
    scheduling: scheduling::State,
    schedule: scheduling::Notes,
}

/// Runs one level of a recursion over expressions, which can be as deep as a model is large.
fn deeper<T>(body: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, body)
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    fn new_var_in(&mut self, domain: &IntSet) -> Posted<IntVar> {
        let Some((min, max)) = domain.bounds() else { return Ok(self.engine.fail()?) };
        let x = self.engine.new_var(min, max);
        domain.gaps().try_for_each(|(low, high)| self.engine.remove_range(x, low, high))?;
        Ok(x)
    }

    fn rules(&mut self) -> Posted {
        for (number, rule) in (0..).zip(&self.model.rules) {
            self.engine.source = Source(number);
            self.imply(BoolVar::TRUE, rule.condition, true)?;
            if self.engine.control.is_stopped() {
                self.engine.propagate()?;
            }
        }
        Ok(())
    }

    fn objectives(&mut self) -> Posted {
        for (index, objective) in self.model.objectives.iter().enumerate() {
            self.engine.source = crate::sources::objective(self.model, index);
            if self.model.is_real(objective.expr) {
                if index + 1 < self.model.objectives.len() {
                    return self.refuse(
                        "a real objective must be the last, because its best value is only known to within a gap",
                    );
                }
                let cost = self.real_cost(objective.expr, objective.maximize)?;
                self.mapping.costs.push(cost);
                continue;
            }
            let Number { value, defined } = self.number(objective.expr)?;
            self.engine.impose(defined)?;
            self.mapping.costs.push(if objective.maximize { -value } else { value });
            let cost = self.presolved.objective(index);
            // Terms that cancel can have a wider range than the objective has.
            let mut sum = match self.linear(&cost.terms, cost.constant) {
                Err(Stop::Refused(..)) => Sum { terms: vec![(1, self.mapping.costs[index])], constant: 0 },
                outcome => outcome?.0,
            };
            sum.normalise(self.engine);
            self.mapping.cost_terms.push(sum);
        }
        Ok(())
    }

    fn refuse<T>(&self, message: impl Into<String>) -> Posted<T> {
        Err(Stop::Refused(self.engine.source, message.into()))
    }

    fn too_large<T>(&self) -> Posted<T> {
        self.refuse(format!(
            "a value could pass the limit of ±{}; give its variables narrower domains",
            tenon_model::LIMIT
        ))
    }

    /// The sum, if it can be computed without overflow.
    fn checked(&self, sum: Sum) -> Posted<Sum> {
        if sum.fits(self.engine) { Ok(sum) } else { self.too_large() }
    }

    /// The guard under which to enforce `holds == positive`, for a condition that is false when `defined` is.
    fn where_defined(&mut self, guard: BoolVar, defined: BoolVar, positive: bool) -> Posted<BoolVar> {
        if positive {
            self.engine.add_clause([(!guard).atom(), defined.atom()])?;
            Ok(guard)
        } else {
            self.all([guard.atom(), defined.atom()])
        }
    }

    /// The views of some numbers, and whether all are defined.
    fn operands(&mut self, exprs: &[Expr]) -> Posted<(Vec<IntVar>, BoolVar)> {
        let numbers: Vec<_> = exprs.iter().map(|&expr| self.number(expr)).collect::<Posted<_>>()?;
        let defined = self.all(numbers.iter().map(|number| number.defined.atom()))?;
        Ok((numbers.iter().map(|number| number.value).collect(), defined))
    }
}
