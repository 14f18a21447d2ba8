//! One model, both regimes, against its definition.

use std::collections::BTreeMap;
use std::fmt;

use fastrand::Rng;
use tenon_engine::{Brancher, Decision, End, Engine, Fault, GoalSearch, Halt, Probe};
use tenon_extract::PluginJudge;
use tenon_extract::{Extracted, Stop, extract};
use tenon_model::check::check;
use tenon_model::{Model, Solution};
use tenon_plugin::abi::Maker;
use tenon_plugin::prelude::*;
use tenon_relaxation::Relaxation;

use crate::symbolic::{Witness, find_flaw};

/// The most full assignments of the engine, auxiliary variables included, that reasons are checked against.
const MAX_WITNESSES: usize = 4000;

/// The most solutions that are enumerated with learning.
const MAX_DIVES: u32 = 1000;

/// The most conflicts whose reasons and nogoods are checked.
const MAX_CHECKED_CONFLICTS: u64 = 150;

/// The most nodes whose slopes and dilemmas are checked.
const MAX_SYMBOLIC_NODES: u64 = 12;

/// A way in which the solver disagrees with the definition.
#[derive(Clone, Debug)]
pub enum Flaw {
    /// A solution was not found, with learning on or off.
    Lost(Solution, bool),
    /// An assignment that is no solution was accepted, with learning on or off.
    Accepted(Solution, bool),
    /// The premises hold in the solution, and the conclusion does not.
    Unsound(Vec<Atom>, Atom, Solution),
    /// A reason has a premise that was not true before its conclusion.
    Premature(Vec<Atom>, Atom),
    /// A plugin panicked or broke a rule.
    Fault(Fault),
    /// Extraction refused the model.
    Refused(String),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let regime = |learning: &bool| if *learning { "with learning" } else { "without learning" };
        match self {
            Self::Lost(solution, learning) => write!(f, "{}, this solution is lost: {solution:?}", regime(learning)),
            Self::Accepted(values, learning) => {
                write!(f, "{}, this is taken for a solution: {values:?}", regime(learning))
            }
            Self::Unsound(premises, atom, solution) => {
                write!(f, "{premises:?} does not imply {atom:?}; see {solution:?}")
            }
            Self::Premature(premises, atom) => write!(f, "{premises:?} was not all true before {atom:?}"),
            Self::Fault(fault) => f.write_str(&fault.message),
            Self::Refused(message) => write!(f, "refused: {message}"),
        }
    }
}

/// Checks a small model and returns its number of solutions. `makers` has an entry for each of its callees.
pub fn audit(model: &Model, makers: &[Maker], seed: u64) -> Result<usize, Flaw> {
    audit_as(model, makers, seed, false)
}

/// As [`audit`]. If `is_large`, each constraint takes the form that it has with many variables.
pub(crate) fn audit_as(model: &Model, makers: &[Maker], seed: u64, is_large: bool) -> Result<usize, Flaw> {
    let eager = seed.is_multiple_of(5);
    let mut audit = Audit {
        model,
        makers,
        eager,
        is_large,
        relaxed: seed % 5 >= 3 && makers.is_empty() || !model.objectives.is_empty(),
        rng: Rng::with_seed(seed),
        expected: BTreeMap::new(),
        witnesses: Vec::new(),
    };
    let mut judge = PluginJudge { makers, probe: &Probe::default(), fault: None };
    crate::assignments(model, &mut |solution| {
        if check(model, solution, &mut judge).is_ok() {
            audit.expected.entry(solution.identity(model)).or_insert_with(|| solution.clone());
        }
    });
    judge.fault.map_or(Ok(()), |fault| Err(Flaw::Fault(fault)))?;
    audit.plain()?;
    audit.learning()?;
    Ok(audit.expected.len())
}

struct Audit<'a> {
    model: &'a Model,
    makers: &'a [Maker],
    /// Whether the engines look for cycles all the time, since bounds never creep for long in domains this small.
    eager: bool,
    is_large: bool,
    /// Whether the learning engine has a linear relaxation.
    relaxed: bool,
    rng: Rng,
    /// The solutions by their identities.
    expected: BTreeMap<Vec<i64>, Solution>,
    /// Solutions with the value of each of the engine's variables; `None` for one that is absent.
    witnesses: Vec<(Solution, Vec<Option<i64>>)>,
}

/// Branches on any kind of atom of any variable, auxiliary ones included.
struct Random {
    rng: Rng,
    /// After these are fixed, one completion is enough. Empty while all completions are wanted.
    declared: Vec<IntVar>,
}

impl<const LEARN: bool> Brancher<LEARN> for Random {
    fn decide(&mut self, engine: &mut Engine<LEARN>) -> Option<Decision> {
        let open = |x: &IntVar| engine.is_open(*x);
        let mut candidates: Vec<_> = self.declared.iter().copied().filter(open).collect();
        let once = candidates.is_empty() && !self.declared.is_empty();
        if candidates.is_empty() {
            candidates.extend((1..engine.var_count()).map(|number| engine.var(number)).filter(open));
        }
        let x = self.rng.choice(candidates)?;
        // Deferred propagators must catch up whether or not their planners' advice is taken.
        if engine.is_large(1) && !once && self.rng.u32(..4) > 0 {
            engine.defer();
            if self.declared.is_empty() && self.rng.bool() {
                return Some(Decision { atom: engine.lowest_fit(x), once });
            }
        }
        let below_max =
            engine.next_value(x, self.rng.i64(engine.min(x)..engine.max(x)) - 1).filter(|&value| value < engine.max(x));
        let value = below_max.unwrap_or(engine.min(x));
        let atom = if self.rng.bool() { x.is(value) } else { x.at_most(value) };
        Some(Decision { atom: if self.rng.bool() { atom } else { !atom }, once })
    }
}

fn halted<const LEARN: bool>(engine: &Engine<LEARN>) -> Result<(), Flaw> {
    match engine.halted() {
        Some(Halt::Fault(fault)) => Err(Flaw::Fault(fault.clone())),
        _ => Ok(()),
    }
}

impl Audit<'_> {
    /// The model in a new engine, or `None` if the root fails.
    fn build<const LEARN: bool>(&self) -> Result<Option<(Engine<LEARN>, Extracted)>, Flaw> {
        let mut engine = tenon_constraints::new_engine();
        if self.eager {
            engine.expect_cycles();
        }
        if self.is_large {
            engine.expect_large();
        }
        if LEARN && self.relaxed {
            engine.record_statements();
        }
        match extract(self.model, self.makers, |_| {}, &mut engine) {
            Ok(extracted) => Ok(Some((engine, extracted))),
            Err(Stop::Failed) => halted(&engine).map(|()| None),
            Err(Stop::Refused(_, message)) => Err(Flaw::Refused(message)),
        }
    }

    /// Ticks a solution off.
    fn found(
        &self,
        solution: &Solution,
        learning: bool,
        missing: &mut BTreeMap<Vec<i64>, Solution>,
    ) -> Result<(), Flaw> {
        let mut judge = PluginJudge { makers: self.makers, probe: &Probe::default(), fault: None };
        if check(self.model, solution, &mut judge).is_err() {
            return Err(Flaw::Accepted(solution.clone(), learning));
        }
        missing.remove(&solution.identity(self.model));
        Ok(())
    }

    /// Enumerates without learning: first all full assignments, as witnesses, and if those are too many,
    /// again with one for each solution.
    fn plain(&mut self) -> Result<(), Flaw> {
        let mut missing = self.expected.clone();
        for gather in [true, false] {
            let Some((mut engine, Extracted { mapping, plan })) = self.build::<false>()? else { break };
            let declared = if gather { Vec::new() } else { [mapping.declared(self.model), vec![0.into()]].concat() };
            let mut brancher = Random { rng: self.rng.fork(), declared };
            let mut search = GoalSearch::new(&engine, plan);
            while (!gather || self.witnesses.len() < MAX_WITNESSES)
                && search.next(&mut engine, &mut brancher) == End::Solution
            {
                let solution = mapping.solution(&engine);
                self.found(&solution, false, &mut missing)?;
                if gather {
                    let value = |x| engine.is_true(engine.presence(x)).then(|| engine.min(x));
                    self.witnesses
                        .push((solution, (0..engine.var_count()).map(|number| value(engine.var(number))).collect()));
                }
            }
            halted(&engine)?;
            if self.witnesses.len() < MAX_WITNESSES {
                break;
            }
        }
        missing.into_values().next().map_or(Ok(()), |solution| Err(Flaw::Lost(solution, false)))
    }

    /// Dives at random to check reasons and nogoods, and then enumerates by ruling out each solution.
    fn learning(&mut self) -> Result<(), Flaw> {
        let mut missing = self.expected.clone();
        if let Some((mut engine, Extracted { mapping, .. })) = self.build::<true>()?
            && self.relax(&mut engine, mapping.costs.first().copied())?
        {
            let declared = mapping.declared(self.model);
            let mut brancher = Random { rng: self.rng.fork(), declared: Vec::new() };
            let mut dives = 0;
            while self.dive(&mut engine, &mut brancher, dives < 25)? {
                let solution = mapping.solution(&engine);
                self.found(&solution, true, &mut missing)?;
                let exists = |x: &&IntVar| engine.is_true(engine.presence(**x));
                let others: Vec<_> = declared.iter().filter(exists).map(|&x| x.is_not(engine.min(x))).collect();
                engine.backtrack(0);
                dives += 1;
                if dives > 25 && engine.add_clause(others).and_then(|()| engine.propagate()).is_err() {
                    break;
                }
                // Each solution costs a dive from the root, so a long enumeration is left to plain search.
                if dives > MAX_DIVES {
                    return Ok(());
                }
                if dives % 16 == 0 {
                    engine.forget(engine.nogood_count() / 2);
                }
            }
            halted(&engine)?;
        }
        missing.into_values().next().map_or(Ok(()), |solution| Err(Flaw::Lost(solution, true)))
    }

    /// Attaches a relaxation of whatever was recorded, cuts it, and checks its rows. Returns whether the root stands.
    fn relax(&mut self, engine: &mut Engine<true>, cost: Option<IntVar>) -> Result<bool, Flaw> {
        // Any variable can be the cost, since nothing asks for a better solution.
        let any = engine.var(self.rng.u32(..engine.var_count()));
        let cost = cost.unwrap_or(if self.rng.bool() { any } else { -any });
        let Some(mut relaxation) = Relaxation::attach(engine, Some(cost)) else { return Ok(true) };
        let stands = relaxation.cut(engine, u64::MAX).is_ok();
        let least = self.witnesses.iter().filter_map(|witness| Witness(&witness.1).value(cost)).min();
        assert!(
            !stands || least.is_none_or(|least| relaxation.bound(engine) <= least),
            "the bound is above a solution"
        );
        for (solution, values) in self.witnesses.iter().step_by(1 + self.witnesses.len() / 500) {
            let witness = Witness(values);
            let row = relaxation.violated_row(|x| witness.value(x).unwrap_or(0), |atom| witness.satisfies(atom));
            assert_eq!(row, None, "a row of the relaxation cuts off {solution:?}");
        }
        halted(engine).map(|()| stands)
    }

    /// Searches until it has a solution, if there is one. `checking` requires that none has been ruled out.
    fn dive(&self, engine: &mut Engine<true>, brancher: &mut Random, checking: bool) -> Result<bool, Flaw> {
        loop {
            if checking && self.eager && engine.stats.nodes < MAX_SYMBOLIC_NODES {
                let flaw = find_flaw(engine, self.witnesses.iter().map(|witness| Witness(&witness.1)));
                assert_eq!(flaw, None, "only built-in constraints have slopes and dilemmas");
            }
            let decision = brancher.decide(engine);
            let outcome = match decision {
                Some(decision) => engine.decide(decision.atom),
                None => engine.verify(),
            };
            halted(engine)?;
            let checking = checking && engine.stats.failures < MAX_CHECKED_CONFLICTS;
            if checking {
                for deduction in engine.deductions().map_err(Flaw::Fault)? {
                    if !deduction.premises_held {
                        return Err(Flaw::Premature(deduction.premises, deduction.conclusion));
                    }
                    self.implies(&deduction.premises, deduction.conclusion)?;
                }
            }
            if outcome.is_ok() && decision.is_none() {
                return Ok(true);
            }
            if outcome.is_err() {
                let mut nogoods = Vec::new();
                let recovered = engine.recover(|nogood| nogoods.extend(checking.then(|| nogood.atoms.clone())));
                nogoods.iter().try_for_each(|nogood| self.implies(nogood, Atom::FALSE))?;
                if recovered.is_err() {
                    return Ok(false);
                }
            }
        }
    }

    fn implies(&self, premises: &[Atom], conclusion: Atom) -> Result<(), Flaw> {
        let holds = |values: &[Option<i64>], atom: Atom| Witness(values).satisfies(atom);
        let refutes =
            |(_, values): &&(_, Vec<_>)| !holds(values, conclusion) && premises.iter().all(|&atom| holds(values, atom));
        self.witnesses
            .iter()
            .find(refutes)
            .map_or(Ok(()), |witness| Err(Flaw::Unsound(premises.to_vec(), conclusion, witness.0.clone())))
    }
}
