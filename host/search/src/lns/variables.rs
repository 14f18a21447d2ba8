//! Neighbourhoods of any model: most decision variables keep their values.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::FxHashMap;
use tenon_model::{Expr, Global, Node, Shape};
use tenon_presolve::structure::required;

use super::costly::costly_term;
use super::decisions::{Decisions, candidates, is_quantity};
use super::generator::{Generator, Neighbourhood};
use super::growth::Growth;
use crate::incumbent::Incumbent;
use crate::worker::Worker;

/// What is set free together.
enum Kind {
    Random,
    /// Variables that are declared next to each other.
    Adjacent,
    /// A few variables from each of many constraints that share some.
    ConstraintGraph,
    /// The active terms of a few constraints that share variables.
    Constraints,
    /// The variables of costly terms of the objective, and their neighbours.
    Objective,
    /// Variables with the same or nearly the same values, such as the items of a few bins.
    Values,
    /// The places that have each key at one position of their indices, such as a day or a nurse.
    Index(Vec<Vec<usize>>),
    /// Stretches of the routes that these successors form.
    Routes(Vec<Expr>),
    /// The variables in which another good solution differs.
    Crossover,
}

struct Variables {
    decisions: Rc<Decisions>,
    name: String,
    kind: Kind,
}

/// The generators of `Auto`. If some decisions are quantities, further generators let those follow the choices.
pub fn generators<const LEARN: bool>(worker: &Worker<LEARN>) -> Vec<Box<dyn Generator<LEARN>>> {
    let (presolved, all) = (worker.problem.presolved(), candidates(worker));
    let choices: Vec<_> =
        all.iter().copied().filter(|it| it.var.is_none_or(|(_, node)| !is_quantity(presolved, node))).collect();
    let mixed = (1..all.len()).contains(&choices.len()).then_some((choices, " of choices"));
    let mut generators = Vec::new();
    for (list, suffix) in [(all, "")].into_iter().chain(mixed) {
        let decisions = Rc::new(Decisions::new(presolved, list, true));
        let general = [
            ("random", Kind::Random),
            ("adjacent", Kind::Adjacent),
            ("constraint graph", Kind::ConstraintGraph),
            ("constraints", Kind::Constraints),
            ("objective terms", Kind::Objective),
            ("values", Kind::Values),
            ("crossover", Kind::Crossover),
        ];
        let indices = (1..)
            .zip(index_groups(worker, &decisions))
            .map(|(at, groups)| (format!("index {at}"), Kind::Index(groups)));
        let routes = successors(worker).map(|next| ("routes".into(), Kind::Routes(next)));
        let kinds = general.into_iter().map(|(name, kind)| (name.to_owned(), kind)).chain(indices).chain(routes);
        generators.extend(
            kinds.map(|(name, kind)| {
                Box::new(Variables { decisions: decisions.clone(), name: name + suffix, kind }) as _
            }),
        );
    }
    generators
}

/// Those that a strategy's `Related` draws from.
pub fn related<const LEARN: bool>(worker: &Worker<LEARN>) -> Vec<Box<dyn Generator<LEARN>>> {
    let decisions = Rc::new(Decisions::new(worker.problem.presolved(), candidates(worker), false));
    let kinds =
        [Kind::Adjacent, Kind::ConstraintGraph, Kind::Values].into_iter().chain(successors(worker).map(Kind::Routes));
    kinds.map(|kind| Box::new(Variables { decisions: decisions.clone(), name: String::new(), kind }) as _).collect()
}

/// For each of the first three positions in the indices of variables with several, the places of each key, in the order in
/// which the keys are declared.
fn index_groups<const LEARN: bool>(worker: &Worker<LEARN>, decisions: &Decisions) -> Vec<Vec<Vec<usize>>> {
    let mut positions = BTreeMap::<usize, (FxHashMap<&str, usize>, Vec<Vec<usize>>)>::new();
    for declared in worker.model().declared.iter().filter(|declared| declared.origin.indices.contains(',')) {
        let (Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var)) = declared.shape else { continue };
        let Some(place) = worker.problem.presolved().users().node(var).and_then(|node| decisions.place(node)) else {
            continue;
        };
        for (position, key) in declared.origin.indices.split(',').take(3).enumerate() {
            let (keys, groups) = positions.entry(position).or_default();
            let group = *keys.entry(key).or_insert(groups.len());
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push(place);
        }
    }
    positions.into_values().map(|(_, groups)| groups).collect()
}

/// The successors of the model's largest circuit or set of routes.
fn successors<const LEARN: bool>(worker: &Worker<LEARN>) -> Option<Vec<Expr>> {
    let lists = required(worker.model()).filter_map(|(_, node)| match node {
        Node::Global(global) => match &**global {
            Global::Circuit { next } | Global::Subcircuit { next } | Global::PathLength { next, .. } => Some(next),
            _ => None,
        },
        _ => None,
    });
    lists.max_by_key(|next| next.len()).filter(|next| !next.is_empty()).cloned()
}

impl<const LEARN: bool> Generator<LEARN> for Variables {
    fn name(&self) -> &str {
        &self.name
    }

    fn units(&self) -> usize {
        self.decisions.list.len()
    }

    fn generate(
        &mut self,
        worker: &mut Worker<LEARN>,
        base: &Arc<Incumbent>,
        size: usize,
        rng: &mut Rng,
    ) -> Neighbourhood {
        let (decisions, presolved, values) =
            (&*self.decisions, worker.problem.presolved(), worker.problem.values_of(base));
        let (count, value, growth) = (
            decisions.list.len(),
            decisions.values(worker, base),
            Growth::new(presolved, decisions, values, size, rng),
        );
        let free = match &self.kind {
            Kind::Random => growth.fill(|_| {}),
            Kind::Adjacent => growth.fill(|growth| {
                let (first, length) = (growth.any_place(), growth.rng.usize(size.div_ceil(3)..=size));
                (first..first + length).for_each(|place| growth.take(place % count));
            }),
            Kind::ConstraintGraph => growth.fill(|growth| spread(growth, 3, false)),
            Kind::Constraints => growth.fill(|growth| spread(growth, size.div_ceil(2), true)),
            Kind::Objective => growth.fill(|growth| {
                if growth.free.is_empty() || growth.rng.u8(..3) == 0 {
                    let term = costly_term(presolved, worker.stage, values, growth.rng);
                    term.into_iter().for_each(|term| growth.take_from(term, size.div_ceil(3), true));
                } else {
                    spread(growth, size.div_ceil(4), true);
                }
            }),
            Kind::Values => by_values(growth, (0..count).map(|place| (value(place), place)).collect()),
            Kind::Index(groups) => by_index(growth, groups),
            Kind::Routes(next) => growth.fill(|growth| {
                let mut stop = growth.rng.usize(..next.len());
                for _ in 0..growth.rng.usize(1..=size.div_ceil(2)) {
                    let Some(&successor) = next.get(stop) else { break };
                    growth.take_from(successor, 1, false);
                    stop = values.get(successor).unwrap_or(0) as usize;
                }
            }),
            Kind::Crossover => {
                let mut growth = growth;
                worker.shared.add_to_pool(base.clone());
                if let Some(other) = growth.rng.choice(worker.shared.pool()) {
                    let (theirs, first) = (decisions.values(worker, &other), growth.rng.usize(..=count));
                    (first..count)
                        .chain(0..first)
                        .filter(|&place| theirs(place) != value(place))
                        .for_each(|place| growth.take(place));
                }
                growth.fill(|growth| spread(growth, 3, true))
            }
        };
        // These two look at every variable.
        worker.engine.effort += if matches!(self.kind, Kind::Values | Kind::Crossover) { count as u64 / 2 } else { 0 };
        decisions.neighbourhood(worker, base, &free)
    }
}

/// Takes up to `most` variables of a constraint that a free variable is in.
fn spread(growth: &mut Growth, most: usize, prefers_active: bool) {
    if let Some(constraint) = growth.neighbouring_constraint() {
        growth.take_from(constraint, most, prefers_active);
    }
}

/// Takes stretches of the places in the order of their values. One begins where a value does.
fn by_values(growth: Growth, mut ranked: Vec<(i64, usize)>) -> Vec<usize> {
    growth.rng.shuffle(&mut ranked);
    ranked.sort_by_key(|entry| entry.0);
    let (size, is_window) = (growth.room(), growth.rng.u8(..3) == 0);
    growth.fill(|growth| {
        // Of two values each has the same chance, however rare it is.
        let ends = [0, ranked.len() - 1].map(|rank| ranked[rank].0);
        let value = if ends[1] - ends[0] <= 1 { ends[growth.rng.usize(..2)] } else { ranked[growth.any_place()].0 };
        let same = ranked.partition_point(|entry| entry.0 < value)..ranked.partition_point(|entry| entry.0 <= value);
        let length = if is_window && ends[1] - ends[0] > 1 { size } else { same.len().min(size.div_ceil(2)) };
        let first = growth.rng.usize(same.start..=same.end.saturating_sub(length).max(same.start));
        (first..first + length).for_each(|rank| growth.take(ranked[rank % ranked.len()].1));
    })
}

/// Takes the places of a few keys, which follow each other or are drawn. Of keys that have too many, it takes the same stretch.
fn by_index(growth: Growth, groups: &[Vec<usize>]) -> Vec<usize> {
    let (mut key, is_window) = (growth.rng.usize(..groups.len()), growth.rng.bool());
    let (most, start) = (growth.room().div_ceil(growth.rng.usize(1..=4)), growth.rng.f64());
    growth.fill(|growth| {
        let group = &groups[key];
        let first = (start * (1 + group.len().saturating_sub(most)) as f64) as usize;
        group.iter().skip(first).take(most).for_each(|&place| growth.take(place));
        key = if is_window { (key + 1) % groups.len() } else { growth.rng.usize(..groups.len()) };
    })
}
