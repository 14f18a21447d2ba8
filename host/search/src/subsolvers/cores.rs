//! Core-guided search for an objective that is a sum: stratified OLL (Morgado, Dodaro and Marques-Silva, 2014), on
//! integers as in Gange, Berg, Demirović and Stuckey, "Core-guided and core-boosted search for CP", 2020.
//!
//! It assumes that every term is at its lowest. A *core* is a set of those assumptions that cannot hold
//! together, so the sum of its terms is one higher than they allow. That sum becomes a variable of its own and
//! takes over their common weight, which leaves the objective's value as it was and raises its bound. Heavy
//! terms are assumed first, which gives large steps and solutions on the way. The new variables would be of
//! no use to the other methods, so this has an engine of its own.

use tenon_constraints::linear::{self, Sum};
use tenon_model::LIMIT;
use tenon_plugin::prelude::*;

use crate::cdcl::{self, Cdcl, RunEnd};
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let sum = cx.worker().mapping.cost_terms.get(cx.stage)?;
    (sum.terms.len() > 2).then(|| Box::new(Cores(None)) as _)
}

/// Its engine is extracted for its first turn.
struct Cores<'a>(Option<Oll<'a>>);

impl<'a> Subsolver<'a> for Cores<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        let is_due = cx.is_named || cx.can_improve() && cx.is_warm();
        if is_due { Weight::Adaptive { proving: (8, 150), improving: (0, 0) } } else { Weight::None }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        match &mut self.0 {
            Some(oll) => oll.advance(),
            None => self.0.insert(Oll::new(cx.new_worker()?.0)).advance(),
        }
    }

    fn effort(&self) -> u64 {
        self.0.as_ref().map_or(0, |oll| oll.worker.engine.effort)
    }

    fn bound(&self) -> Option<i64> {
        self.0.as_ref().map(|oll| oll.bound)
    }
}

struct Oll<'a> {
    worker: Worker<'a, true>,
    cdcl: Cdcl,
    /// The objective as it has been rewritten. Its factors are positive.
    objective: Sum,
    /// The least weight that is assumed.
    stratum: i128,
    /// The least that the rewritten objective can be.
    bound: i64,
}

impl<'a> Oll<'a> {
    fn new(mut worker: Worker<'a, true>) -> Self {
        let objective = worker.mapping.cost_terms[worker.stage].clone();
        let stratum = objective.terms.iter().map(|term| term.0).max().unwrap_or(1) / 2 + 1;
        Self { cdcl: Cdcl::new(&mut worker), worker, objective, stratum, bound: -LIMIT }
    }

    fn advance(&mut self) -> Result<(), Exit> {
        self.settle()?;
        let engine = &self.worker.engine;
        let heavy = self.objective.terms.iter().filter(|term| term.0 >= self.stratum && !engine.is_fixed(term.1));
        let assumptions: Vec<_> = heavy.map(|&(_, x)| x.at_most(engine.min(x))).collect();
        let conflicts = self.worker.parameters().core_conflicts;
        match self.cdcl.run(&mut self.worker, &assumptions, conflicts, u64::MAX)? {
            // Heavy terms that give no core in time make way as well, because a better solution may not exist.
            run @ (RunEnd::Solution | RunEnd::Spent) => {
                if run == RunEnd::Solution {
                    self.worker.hand_in()?;
                }
                let lighter = self.objective.terms.iter().map(|term| term.0).filter(|&weight| weight < self.stratum);
                self.stratum = lighter.max().unwrap_or(0) / 2 + 1;
            }
            RunEnd::Refuted => {
                let core = self.core(&assumptions)?;
                let core = self.trim(core)?;
                self.rewrite(&core)?;
            }
        }
        Ok(self.settle()?)
    }

    /// Returns to the root, and trades bounds with the other methods.
    fn settle(&mut self) -> Outcome {
        let worker = &mut self.worker;
        let Some(cost) = worker.cost else { return Ok(()) };
        worker.synchronise()?;
        let lowest = self.objective.bounds(&worker.engine).0;
        self.bound = lowest.clamp((-LIMIT).into(), LIMIT.into()) as i64;
        worker.engine.set_min(cost, lowest.clamp((-LIMIT).into(), i64::MAX.into()) as i64)?;
        // No term can rise by more than the gap allows.
        let gap = i128::from(worker.engine.max(cost)) - lowest;
        let limits: Vec<_> = self
            .objective
            .terms
            .iter()
            .map(|&(weight, x)| (x, i128::from(worker.engine.min(x)) + gap / weight))
            .collect();
        limits.into_iter().try_for_each(|(x, max)| worker.engine.set_max(x, max.min(LIMIT.into()) as i64))?;
        worker.engine.propagate()?;
        self.cdcl.follow_incumbent(worker);
        worker.report_bound();
        Ok(())
    }

    /// The core of a run that has refuted the assumptions. The engine returns to the root.
    fn core(&mut self, assumptions: &[Atom]) -> Result<Vec<Atom>, Fail> {
        let core = cdcl::core(&mut self.worker.engine, assumptions)?;
        self.worker.engine.backtrack(0);
        Ok(core)
    }

    /// Tries to do without each member in turn. A small core makes a much stronger sum.
    fn trim(&mut self, mut core: Vec<Atom>) -> Result<Vec<Atom>, Fail> {
        let parameters = self.worker.parameters();
        for member in core.clone() {
            let rest: Vec<_> = core.iter().rev().copied().filter(|&atom| atom != member).collect();
            if (1..core.len().min(parameters.core_trim_size)).contains(&rest.len()) {
                if self.cdcl.run(&mut self.worker, &rest, parameters.core_trim_conflicts, 5000)? == RunEnd::Refuted {
                    core = self.core(&rest)?;
                }
                self.worker.engine.backtrack(0);
            }
        }
        Ok(core)
    }

    /// Moves the common weight of a core's terms to their sum.
    fn rewrite(&mut self, core: &[Atom]) -> Outcome {
        let engine = &mut self.worker.engine;
        engine.add_clause(core.iter().map(|&atom| !atom))?;
        // If the root has meanwhile refuted a member, that has raised the bound already.
        if core.len() < 2 || core.iter().any(|&atom| engine.is_false(atom)) {
            return Ok(());
        }
        let sides: rustc_hash::FxHashSet<_> = core.iter().map(|atom| atom.side() ^ 1).collect();
        let mut members: Vec<_> =
            self.objective.terms.iter_mut().filter(|term| sides.contains(&term.1.side())).collect();
        let weight = members.iter().map(|term| term.0).min().unwrap_or(0);
        let mut sum = Sum { terms: members.iter().map(|term| (1, term.1)).collect(), constant: 0 };
        let (low, high) = sum.bounds(engine);
        if low < (-LIMIT).into() || high > LIMIT.into() || low == high {
            return Ok(());
        }
        members.iter_mut().for_each(|term| term.0 -= weight);
        let total = engine.new_var(low as i64 + 1, high as i64);
        self.objective.terms.retain(|term| term.0 > 0);
        self.objective.terms.push((weight, total));
        sum.terms.push((-1, total));
        linear::post_equal(engine, BoolVar::TRUE, sum)
    }
}
