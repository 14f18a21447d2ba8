//! Neighbourhoods of any model: most declared variables keep their values.

use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};
use tenon_model::{Expr, Node};
use tenon_plugin::prelude::*;
use tenon_presolve::Presolved;

use super::generator::{Generator, Neighbourhood};
use crate::incumbent::Incumbent;
use crate::worker::Worker;

/// How many steps through the expressions are taken from a variable in search of a related one.
const WALK: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Random,
    /// Declared next to each other.
    Adjacent,
    /// In the same constraints.
    ConstraintGraph,
    /// With similar values, or at the position that the value is, as along a route.
    Values,
}

const KINDS: [(&str, Kind); 4] = [
    ("random", Kind::Random),
    ("adjacent", Kind::Adjacent),
    ("constraint graph", Kind::ConstraintGraph),
    ("similar values", Kind::Values),
];

/// A generator for each kind, the random one first.
pub fn generators<const LEARN: bool>(worker: &Worker<LEARN>) -> Vec<Box<dyn Generator<LEARN>>> {
    let variables = Rc::new(Variables::new(worker));
    KINDS.into_iter().map(|(name, kind)| Box::new(Grown { variables: variables.clone(), name, kind }) as _).collect()
}

struct Grown {
    variables: Rc<Variables>,
    name: &'static str,
    kind: Kind,
}

struct Variables {
    /// The declared or advised variables that the root leaves open, but not the cost.
    vars: Vec<IntVar>,
    /// For each, the expression that is it.
    nodes: Vec<Option<Expr>>,
    /// For each expression that is one of them, its position.
    places: FxHashMap<Expr, usize>,
}

impl Variables {
    fn new<const LEARN: bool>(worker: &Worker<LEARN>) -> Self {
        let (model, mapping) = (worker.model(), &worker.mapping);
        // What a model advises to branch on is what it decides; the rest follows.
        let mut vars = if model.advice.is_some() { mapping.strategy.phases.concat() } else { Vec::new() };
        if vars.is_empty() {
            vars = mapping.declared(model);
        }
        let mut seen: FxHashSet<_> = worker.cost.map(|cost| cost.side() >> 1).into_iter().collect();
        vars.retain(|&x| !worker.engine.is_fixed(x) && seen.insert(x.side() >> 1));
        let place_of: FxHashMap<_, _> = vars.iter().copied().zip(0..).collect();
        let (mut nodes, mut places) = (vec![None; vars.len()], FxHashMap::default());
        for (expr, node) in (0..).map(Expr).zip(model.exprs.nodes()) {
            if let Node::Var(var) = node
                && let Some(&place) = place_of.get(&mapping.vars[var.index()])
            {
                nodes[place] = Some(expr);
                places.insert(expr, place);
            }
        }
        Self { vars, nodes, places }
    }

    /// Another variable that a random walk through the expressions meets.
    fn related(&self, presolved: &Presolved, place: usize, rng: &mut Rng) -> Option<usize> {
        let step = |&expr: &Expr| {
            let (exprs, mut next) = (&presolved.model().exprs, presolved.users().of(expr).to_vec());
            exprs[expr]
                .operands(&mut |operand| next.extend((!matches!(exprs[operand], Node::Const(_))).then_some(operand)));
            rng.choice(next)
        };
        let walk = std::iter::successors(self.nodes[place], step);
        walk.take(WALK).filter_map(|expr| self.places.get(&expr).copied()).find(|&other| other != place)
    }
}

impl<const LEARN: bool> Generator<LEARN> for Grown {
    fn name(&self) -> &str {
        self.name
    }

    fn units(&self) -> usize {
        self.variables.vars.len()
    }

    fn generate(
        &mut self,
        worker: &mut Worker<LEARN>,
        base: &Arc<Incumbent>,
        size: usize,
        rng: &mut Rng,
    ) -> Neighbourhood {
        let (vars, solution, presolved) = (&self.variables.vars, worker.state_of(base), worker.problem.presolved());
        let count = vars.len();
        let mut by_value: Vec<_> =
            vars.iter().filter(|_| self.kind == Kind::Values).map(|&x| solution.value(x)).zip(0..).collect();
        by_value.sort_unstable();
        let free = grow(size, count, rng, |place, frontier, rng| match self.kind {
            Kind::Random => {}
            Kind::Adjacent => frontier.extend([(place + 1) % count, (place + count - 1) % count]),
            Kind::ConstraintGraph => {
                frontier.extend((0..3).filter_map(|_| self.variables.related(presolved, place, rng)))
            }
            Kind::Values => {
                let value = solution.value(vars[place]);
                let rank = by_value.partition_point(|&entry| entry < (value, place));
                frontier.extend([(rank + 1) % count, (rank + count - 1) % count].map(|rank| by_value[rank].1));
                frontier.extend(usize::try_from(value).ok().filter(|&position| position < count));
            }
        });
        let kept = vars.iter().zip(free).filter(|(_, free)| !free);
        Neighbourhood::Facts(kept.map(|(&x, _)| x.is(solution.value(x))).collect())
    }
}

/// Up to `size` nodes of a graph, grown at random from random seeds.
fn grow(
    size: usize,
    nodes: usize,
    rng: &mut Rng,
    mut neighbours: impl FnMut(usize, &mut Vec<usize>, &mut Rng),
) -> Vec<bool> {
    let (mut chosen, mut frontier, mut count) = (vec![false; nodes], Vec::new(), 0);
    while count < size.min(nodes) {
        let node =
            if frontier.is_empty() { rng.usize(..nodes) } else { frontier.swap_remove(rng.usize(..frontier.len())) };
        if !std::mem::replace(&mut chosen[node], true) {
            count += 1;
            neighbours(node, &mut frontier, rng);
        }
    }
    chosen
}
