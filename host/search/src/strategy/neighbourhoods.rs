//! What each kind of neighbourhood keeps of a solution.

use std::sync::Arc;

use fastrand::Rng;
use tenon_engine::Engine;
use tenon_model::{Neighbourhood, PartId};
use tenon_plugin::abi::Question;
use tenon_plugin::prelude::*;

use super::parts::Parts;
use super::tree::Stop;
use crate::board::State;
use crate::lns::{Neighbourhoods, Schedule, Variables};
use crate::part::Kept;
use crate::worker::Worker;

/// By how much a neighbourhood grows after it was refuted, and shrinks after it was given up.
const GROWTH: f64 = 1.1;

/// How many variables are watched for the effect of fixing one, which keeps a step linear in a huge model.
const WATCHED: usize = 256;

/// A neighbourhood of one solution.
pub enum Fragment {
    /// These facts hold.
    Facts(Vec<Atom>),
    /// Precedences hold too, which takes an engine of its own.
    Order(Kept),
    /// It is the whole problem, to be searched to the end.
    Complete,
}

enum Source {
    Random,
    Keep(u8),
    Guided,
    Related(Variables),
    Schedule(Schedule),
    /// With the solution that it was last shown.
    Plugin(PartId, Option<Arc<State>>),
}

/// One entry of `neighbourhoods`, with its history.
pub struct Relaxer {
    source: Source,
    /// How many things there are to set free, and how many it does.
    units: usize,
    size: f64,
    /// One more than the number of its improvements.
    pub weight: u64,
}

impl Relaxer {
    pub fn new<const LEARN: bool>(worker: &Worker<LEARN>, kind: Neighbourhood, vars: &[IntVar]) -> Self {
        let source = match kind {
            Neighbourhood::Random => Source::Random,
            Neighbourhood::Keep(percent) => Source::Keep(percent),
            Neighbourhood::PropagationGuided => Source::Guided,
            Neighbourhood::Related => Source::Related(Variables::new(worker)),
            Neighbourhood::Schedule => Source::Schedule(Schedule::new(worker)),
            Neighbourhood::Plugin(part) => Source::Plugin(part, None),
        };
        let units = match &source {
            Source::Related(family) => family.units(),
            Source::Schedule(family) => family.units(),
            _ => vars.len(),
        };
        Self { source, units, size: (units as f64 / 4.0).clamp(2.0, 20.0), weight: 1 }
    }

    /// The engine is at the root, and is left there. `vars` may be put in another order.
    pub fn relax<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        parts: &Parts,
        vars: &mut [IntVar],
        solution: &Arc<State>,
        rng: &mut Rng,
    ) -> Fragment {
        let (size, engine) = (self.size as usize, &mut worker.engine);
        let keep = |x: &IntVar| x.is(solution.value(*x));
        rng.shuffle(vars);
        Fragment::Facts(match &mut self.source {
            Source::Plugin(part, shown) => {
                if shown.replace(solution.clone()).is_none_or(|shown| !Arc::ptr_eq(&shown, solution)) {
                    engine.show_solution(&parts[*part], &solution.0);
                }
                if engine.ask(&parts[*part], Question::IsComplete).is_some() {
                    return Fragment::Complete;
                }
                let answer = engine.ask(&parts[*part], Question::Fix(rng.u64(..))).unwrap_or_default();
                answer.atoms.into_iter().map(Atom).collect()
            }
            Source::Keep(percent) => vars.iter().filter(|_| rng.u8(..100) < *percent).map(keep).collect(),
            _ if size >= self.units => Vec::new(),
            Source::Random => vars[size..].iter().map(keep).collect(),
            Source::Guided => guided(engine, vars, solution, size),
            Source::Related(family) => {
                family.relax(rng.usize(1..family.kinds()), size, solution, &worker.mapping, rng).atoms
            }
            Source::Schedule(family) => {
                return Fragment::Order(family.relax(
                    rng.usize(..family.kinds()),
                    size,
                    solution,
                    &worker.mapping,
                    rng,
                ));
            }
        })
    }

    /// Takes note of how the search of its last neighbourhood stopped.
    pub fn adapt<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        parts: &Parts,
        stop: Stop,
        has_improved: bool,
    ) {
        if has_improved {
            self.weight += 1;
        } else if let Source::Plugin(part, _) = self.source {
            engine.ask(&parts[part], Question::RestrictLess);
        } else {
            let size = if stop == Stop::Spent { self.size / GROWTH } else { self.size * GROWTH };
            self.size = size.min(self.units as f64).max(1.0);
        }
    }
}

/// Propagation-guided relaxation: fixes variables until `size` are open, each time the one that the last has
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
