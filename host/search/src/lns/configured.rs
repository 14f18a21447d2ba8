//! The generators that a model can name in `neighbourhoods`.

use std::sync::Arc;

use fastrand::Rng;
use tenon_engine::Engine;
use tenon_extract::State;
use tenon_model::{Neighbourhood as Named, PartId};
use tenon_plugin::abi::Question;
use tenon_plugin::prelude::*;

use super::freeing::Freeing;
use super::generator::{Generator, Neighbourhood};
use super::{schedule, variables};
use crate::branching::Parts;
use crate::incumbent::Incumbent;
use crate::worker::Worker;

/// How many variables are watched for the effect of fixing one, which keeps a step linear in a huge model.
const WATCHED: usize = 256;

/// The generator of one entry. `vars` are those that `Random`, `Keep` and `PropagationGuided` fix.
pub fn configured<const LEARN: bool>(
    worker: &Worker<LEARN>,
    named: Named,
    vars: &[IntVar],
    parts: &Parts,
) -> Box<dyn Generator<LEARN>> {
    let fixing = |name, choice| Box::new(Fixing { name, choice, vars: vars.to_vec() });
    match named {
        Named::Random => fixing("Random", Choice::Random),
        Named::Keep(percent) => fixing("Keep", Choice::Percent(percent)),
        Named::PropagationGuided => fixing("PropagationGuided", Choice::Guided),
        Named::Related => Box::new(AnyOf("Related", variables::related(worker))),
        Named::Schedule => Box::new(AnyOf("Schedule", schedule::generators(worker))),
        Named::Plugin(part) if parts[part].is_fragment() => Box::new(Freeing::new(worker, parts, part, vars)),
        Named::Plugin(part) => Box::new(Plugin { parts: parts.clone(), part, shown: None }),
    }
}

/// Which variables keep their values.
enum Choice {
    Random,
    Percent(u8),
    Guided,
}

struct Fixing {
    name: &'static str,
    choice: Choice,
    vars: Vec<IntVar>,
}

impl<const LEARN: bool> Generator<LEARN> for Fixing {
    fn name(&self) -> &str {
        self.name
    }

    fn units(&self) -> usize {
        self.vars.len()
    }

    fn generate(
        &mut self,
        worker: &mut Worker<LEARN>,
        base: &Arc<Incumbent>,
        size: usize,
        rng: &mut Rng,
    ) -> Neighbourhood {
        let (state, vars) = (worker.state_of(base), &mut self.vars);
        let keep = |x: &IntVar| x.is(state.value(*x));
        rng.shuffle(vars);
        Neighbourhood::Facts(match self.choice {
            Choice::Percent(percent) => vars.iter().filter(|_| rng.u8(..100) < percent).map(keep).collect(),
            _ if size >= vars.len() => Vec::new(),
            Choice::Random => vars[size..].iter().map(keep).collect(),
            Choice::Guided => guided(&mut worker.engine, vars, &state, size),
        })
    }
}

/// One of several generators over the same things, at random.
struct AnyOf<const LEARN: bool>(&'static str, Vec<Box<dyn Generator<LEARN>>>);

impl<const LEARN: bool> Generator<LEARN> for AnyOf<LEARN> {
    fn name(&self) -> &str {
        self.0
    }

    fn units(&self) -> usize {
        self.1[0].units()
    }

    fn generate(
        &mut self,
        worker: &mut Worker<LEARN>,
        base: &Arc<Incumbent>,
        size: usize,
        rng: &mut Rng,
    ) -> Neighbourhood {
        if size >= self.units() {
            return Neighbourhood::Facts(Vec::new());
        }
        let drawn = rng.usize(..self.1.len());
        self.1[drawn].generate(worker, base, size, rng)
    }
}

/// A plugin's neighbourhood, which chooses its own size.
struct Plugin {
    parts: Parts,
    part: PartId,
    /// The solution that it was last shown.
    shown: Option<Arc<Incumbent>>,
}

impl<const LEARN: bool> Generator<LEARN> for Plugin {
    fn name(&self) -> &str {
        self.parts.name(self.part)
    }

    fn units(&self) -> usize {
        0
    }

    fn generate(
        &mut self,
        worker: &mut Worker<LEARN>,
        base: &Arc<Incumbent>,
        _: usize,
        rng: &mut Rng,
    ) -> Neighbourhood {
        let (state, engine, part) = (worker.state_of(base), &mut worker.engine, &self.parts[self.part]);
        if self.shown.replace(base.clone()).is_none_or(|shown| !Arc::ptr_eq(&shown, base)) {
            engine.show_solution(part, &state.0);
        }
        if engine.ask(part, Question::IsComplete).is_some() {
            return Neighbourhood::Whole;
        }
        let answer = engine.ask(part, Question::Fix(rng.u64(..))).unwrap_or_default();
        Neighbourhood::Facts(answer.atoms.into_iter().map(Atom).collect())
    }

    fn found_nothing(&mut self, worker: &mut Worker<LEARN>) {
        worker.engine.ask(&self.parts[self.part], Question::RestrictLess);
    }
}

/// Propagation-guided LNS (Perron, Shaw and Furnon, 2004): fixes variables until `size` are open, each time the one that the last has
/// narrowed most. One that cannot keep its value in a better solution stays free.
fn guided<const LEARN: bool>(engine: &mut Engine<LEARN>, vars: &[IntVar], solution: &State, size: usize) -> Vec<Atom> {
    let is_open = |engine: &Engine<LEARN>, x| !engine.is_fixed(x) && !engine.is_false(engine.presence(x));
    let (mut waiting, mut atoms, mut freed, nodes) = (vars.to_vec(), Vec::new(), 0, engine.stats.nodes);
    let mut watched: Vec<(IntVar, u64)> = Vec::new();
    while engine.halted().is_none() {
        watched.retain(|&(x, _)| is_open(engine, x));
        while watched.len() < WATCHED
            && let Some(x) = waiting.pop()
        {
            watched.extend(is_open(engine, x).then(|| (x, engine.size(x))));
        }
        let left = |place: usize| engine.size(watched[place].0) as f64 / watched[place].1 as f64;
        let next = (0..watched.len()).min_by(|&a, &b| left(a).total_cmp(&left(b)));
        let Some(next) = next.filter(|_| watched.len() + waiting.len() + freed > size) else { break };
        let (x, _) = watched.swap_remove(next);
        watched.iter_mut().for_each(|(x, size)| *size = engine.size(*x));
        let (atom, level) = (x.is(solution.value(x)), engine.level());
        if !engine.is_false(atom) && engine.decide(atom).is_ok() {
            atoms.push(atom);
        } else {
            engine.backtrack(level);
            freed += 1;
        }
    }
    engine.backtrack(0);
    engine.stats.nodes = nodes;
    atoms
}
