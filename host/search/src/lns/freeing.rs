//! A plugin's neighbourhood that only names what to set free.

use std::sync::Arc;

use fastrand::Rng;
use rustc_hash::FxHashSet;
use tenon_model::PartId;
use tenon_plugin::prelude::*;

use super::generator::{Generator, Neighbourhood};
use super::schedule::Tasks;
use crate::branching::Parts;
use crate::incumbent::Incumbent;
use crate::worker::Worker;

pub struct Freeing {
    parts: Parts,
    part: PartId,
    /// The variables that keep their values unless they are named.
    vars: Vec<IntVar>,
    tasks: Tasks,
}

impl Freeing {
    pub fn new<const LEARN: bool>(worker: &Worker<LEARN>, parts: &Parts, part: PartId, vars: &[IntVar]) -> Self {
        // A variable that a rule defines follows the others.
        let (definitions, mapping) = (worker.problem.presolved().definitions(), &worker.mapping);
        let defined = (0..).zip(&mapping.vars).filter(|&(var, _)| definitions.of(tenon_model::VarId(var)).is_some());
        let following: FxHashSet<_> = defined.map(|(_, x)| x).chain(&mapping.costs).map(|x| x.side() >> 1).collect();
        let vars = vars.iter().copied().filter(|x| !following.contains(&(x.side() >> 1))).collect();
        Self { parts: parts.clone(), part, vars, tasks: Tasks::new(worker) }
    }
}

impl<const LEARN: bool> Generator<LEARN> for Freeing {
    fn name(&self) -> &str {
        self.parts.name(self.part)
    }

    fn units(&self) -> usize {
        if self.tasks.count() > 0 { self.tasks.count() } else { self.vars.len() }
    }

    fn generate(
        &mut self,
        worker: &mut Worker<LEARN>,
        base: &Arc<Incumbent>,
        size: usize,
        rng: &mut Rng,
    ) -> Neighbourhood {
        let state = worker.state_of(base);
        let freed = worker.engine.freed_by(&self.parts[self.part], &state.0, size, rng.u64(..)).unwrap_or_default();
        let freed: FxHashSet<_> = freed.iter().map(|x| x.side() >> 1).filter(|&var| var > 0).collect();
        let is_freed = |x: IntVar| freed.contains(&(x.side() >> 1));
        let mut free = vec![false; self.tasks.count()];
        for (a, &task) in worker.mapping.intervals.iter().zip(&self.tasks.task_of) {
            free[task] |= a.vars().into_iter().any(is_freed);
        }
        if free.contains(&true) {
            let spans: Vec<_> = worker.mapping.intervals.iter().map(|&a| state.span(a)).collect();
            return self.tasks.keep_rest(worker, &state, &spans, &free);
        }
        let kept = self.vars.iter().filter(|&&x| !is_freed(x) && state.knows(x.side()));
        Neighbourhood::Facts(kept.map(|&x| x.is(state.value(x))).collect())
    }
}
