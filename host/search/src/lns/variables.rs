//! Neighbourhoods of any model: most declared variables keep their values.

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};
use tenon_extract::Mapping;
use tenon_model::{Expr, Exprs, Node};
use tenon_plugin::prelude::*;

use super::{Neighbourhoods, grow};
use crate::board::State;
use crate::part::Kept;
use crate::worker::Worker;

/// How many steps through the expressions are taken from a variable in search of a related one.
const WALK: usize = 12;

pub struct Variables {
    /// The declared or advised variables that the root leaves open, but not the cost.
    vars: Vec<IntVar>,
    /// For each, the expression that is it.
    nodes: Vec<Option<Expr>>,
    /// For each expression that is one of them, its position.
    places: FxHashMap<Expr, usize>,
    graph: Graph,
}

/// For each expression, its operands and its users, but no constants.
struct Graph {
    /// Where each expression's neighbours start, and then where the last one's end.
    starts: Vec<usize>,
    neighbours: Vec<Expr>,
}

impl Graph {
    fn new(exprs: &Exprs) -> Self {
        let each_link = |visit: &mut dyn FnMut(Expr, Expr)| {
            for (expr, node) in (0..).map(Expr).zip(exprs.nodes()) {
                node.operands(&mut |operand| {
                    if !matches!(exprs[operand], Node::Const(_)) {
                        visit(expr, operand);
                        visit(operand, expr);
                    }
                });
            }
        };
        let mut starts = vec![0; exprs.nodes().len() + 1];
        each_link(&mut |from, _| starts[from.index()] += 1);
        // Each is first the end of its list, which is then filled from the back.
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut neighbours = vec![Expr(0); starts[starts.len() - 1]];
        each_link(&mut |from, to| {
            starts[from.index()] -= 1;
            neighbours[starts[from.index()]] = to;
        });
        Self { starts, neighbours }
    }

    fn next_to(&self, expr: Expr) -> &[Expr] {
        &self.neighbours[self.starts[expr.index()]..self.starts[expr.index() + 1]]
    }
}

impl Variables {
    pub fn new<const LEARN: bool>(worker: &Worker<LEARN>) -> Self {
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
        Self { vars, nodes, places, graph: Graph::new(&model.exprs) }
    }

    /// Another variable that a random walk through the expressions meets.
    fn related(&self, place: usize, rng: &mut Rng) -> Option<usize> {
        let walk = std::iter::successors(self.nodes[place], |&expr| rng.choice(self.graph.next_to(expr)).copied());
        walk.take(WALK).filter_map(|expr| self.places.get(&expr).copied()).find(|&other| other != place)
    }
}

impl Neighbourhoods for Variables {
    fn kinds(&self) -> usize {
        4
    }

    fn units(&self) -> usize {
        self.vars.len()
    }

    fn relax(&self, kind: usize, size: usize, solution: &State, _: &Mapping, rng: &mut Rng) -> Kept {
        let count = self.vars.len();
        let mut by_value: Vec<_> = if kind == 3 {
            (0..count).map(|place| (solution.value(self.vars[place]), place)).collect()
        } else {
            Vec::new()
        };
        by_value.sort_unstable();
        let free = grow(size, count, rng, |place, frontier, rng| match kind {
            // At random.
            0 => {}
            // Declared next to each other.
            1 => frontier.extend([(place + 1) % count, (place + count - 1) % count]),
            // In the same constraints.
            2 => frontier.extend((0..3).filter_map(|_| self.related(place, rng))),
            // With similar values, or at the position that the value is, as along a route.
            _ => {
                let value = solution.value(self.vars[place]);
                let rank = by_value.partition_point(|&entry| entry < (value, place));
                frontier.extend([(rank + 1) % count, (rank + count - 1) % count].map(|rank| by_value[rank].1));
                frontier.extend(usize::try_from(value).ok().filter(|&position| position < count));
            }
        });
        let kept = self.vars.iter().zip(free).filter(|(_, free)| !free);
        Kept::values(kept.map(|(&x, _)| x.is(solution.value(x))).collect())
    }
}
