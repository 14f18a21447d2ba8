//! Extraction: posting a flat model into an engine.
//!
//! A number becomes a view, with a Boolean variable that says whether it is defined. A condition is
//! enforced under a guard, in one direction at a time, so nothing is reified that need not be. The result
//! is the same for both regimes, variable for variable, so engines can exchange atoms.

mod arithmetic;
mod calls;
mod conditions;
mod globals;
mod mapping;
mod numbers;
mod plugins;
mod presolve;
mod reals;
mod scheduling;
mod sources;
mod usage;

use std::any::Any;

use rustc_hash::FxHashMap;
use tenon_constraints::linear::Sum;
use tenon_engine::{Engine, Plan, Source};
use tenon_plugin::abi::Maker;
use tenon_plugin::{Atom, BoolVar, Domains, Fail, IntVar, Outcome, Post};

pub use globals::Tables;
pub use mapping::{Mapping, Order, Resource, StrategyHandles};
pub use plugins::PluginJudge;
use presolve::Candidates;
pub use presolve::Rewrites;
pub use sources::Sources;
use usage::Usage;

use tenon_model::{Expr, IntSet, Model};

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

/// Posts `model` into a new engine and propagates. `makers` has an entry for each of its callees. `print`
/// is given each line that its goal prints.
pub fn extract<const LEARN: bool>(
    model: &Model,
    makers: &[Maker],
    print: fn(&str),
    engine: &mut Engine<LEARN>,
) -> Posted<Extracted> {
    extract_part(model, &Tables::default(), makers, print, engine, None)
}

/// A part of a model's solutions.
pub struct Part<'a, const LEARN: bool> {
    /// Posts what singles the part out.
    pub narrow: &'a dyn Fn(&mut Engine<LEARN>, &Mapping) -> Outcome,
    /// For each interval, whether `narrow` decides its presence and keeps it apart from the others that
    /// are marked, as far as machines and capacities require.
    pub ordered: &'a [bool],
}

/// As [`extract`], for a part of the model if one is given. The tables are only ever used with this model.
pub fn extract_part<const LEARN: bool>(
    model: &Model,
    tables: &Tables,
    makers: &[Maker],
    print: fn(&str),
    engine: &mut Engine<LEARN>,
    part: Option<Part<LEARN>>,
) -> Posted<Extracted> {
    let narrow = |engine: &mut dyn Any, mapping: &Mapping| {
        part.as_ref().map_or(Ok(()), |part| (part.narrow)(regime(engine), mapping))
    };
    extract_either(model, tables, makers, print, engine, part.as_ref().map(|part| (&narrow as &Narrow, part.ordered)))
}

type Narrow<'a> = dyn Fn(&mut dyn Any, &Mapping) -> Outcome + 'a;

fn regime<const LEARN: bool>(engine: &mut dyn Any) -> &mut Engine<LEARN> {
    engine.downcast_mut().expect("the engine keeps its regime")
}

/// Not generic, so that all the constraints are compiled here once, and not again in each crate that extracts.
#[inline(never)]
fn extract_either(
    model: &Model,
    tables: &Tables,
    makers: &[Maker],
    print: fn(&str),
    engine: &mut dyn Any,
    part: Option<(&Narrow, &[bool])>,
) -> Posted<Extracted> {
    if engine.is::<Engine<true>>() {
        extract_into::<true>(model, tables, makers, print, regime(engine), part)
    } else {
        extract_into::<false>(model, tables, makers, print, regime(engine), part)
    }
}

fn extract_into<const LEARN: bool>(
    model: &Model,
    tables: &Tables,
    makers: &[Maker],
    print: fn(&str),
    engine: &mut Engine<LEARN>,
    part: Option<(&Narrow, &[bool])>,
) -> Posted<Extracted> {
    let nodes = model.exprs.nodes().len();
    let mut extractor = Extractor {
        model,
        makers,
        engine,
        mapping: Mapping::default(),
        usage: Usage::new(model),
        numbers: numbers::Numbers::new(nodes),
        literals: vec![None; nodes],
        booleans: FxHashMap::default(),
        aliases: presolve::Aliases::default(),
        tables,
        counts: presolve::Counts::default(),
        reals: reals::Reals::default(),
        scheduling: scheduling::State::default(),
        schedule: scheduling::Notes::default(),
    };
    extractor.variables_and_rewrites()?;
    extractor.rules()?;
    extractor.objectives()?;
    extractor.group_counts()?;
    let plan = extractor.plan(print)?;
    extractor.finish_reals();
    extractor.mapping.aliases = extractor.aliases.unmade();
    extractor.mapping.common_vars = extractor.engine.var_count();
    if let Some((narrow, _)) = part {
        narrow(extractor.engine, &extractor.mapping)?;
        extractor.engine.propagate()?;
    }
    extractor.finish_scheduling(part.map(|part| part.1))?;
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
    usage: Usage,
    numbers: numbers::Numbers,
    literals: Vec<Option<Literal>>,
    /// The variables that stand for atoms.
    booleans: FxHashMap<Atom, BoolVar>,
    aliases: presolve::Aliases,
    tables: &'a Tables,
    counts: presolve::Counts,
    reals: reals::Reals,
    scheduling: scheduling::State,
    schedule: scheduling::Notes,
}

/// Runs one level of a recursion over expressions, which can be as deep as a model is large.
fn deeper<T>(body: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, body)
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// Makes the variables, and posts the conditions that presolve has a better form for.
    fn variables_and_rewrites(&mut self) -> Posted {
        let candidates = Candidates::new(self.model);
        self.mapping.rewrites.shared = self.usage.shared;
        let optional = candidates.optional_aliases(self.model);
        self.mapping.vars = self.merged_variables(&candidates, &optional)?;
        self.real_variables();
        self.find_aliases(&candidates, &optional)?;
        self.scheduling_variables()?;
        self.tabulate(&candidates)?;
        self.find_cliques(&candidates)
    }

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
            let mut sum = match &self.model.exprs[objective.expr] {
                tenon_model::Node::Sum(terms, constant) => self.linear(terms, *constant)?.0,
                _ => Sum { terms: vec![(1, value)], constant: 0 },
            };
            sum = if objective.maximize { sum.negated() } else { sum };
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
