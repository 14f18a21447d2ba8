//! Core-guided search, for an objective that is a sum.
//!
//! It assumes that every term is at its lowest. A *core* is a set of those assumptions that cannot hold
//! together, so the sum of its terms is one higher than they allow. That sum becomes a variable of its own and
//! takes over their common weight, which leaves the objective's value as it was and raises its bound. Heavy
//! terms are assumed first, which gives large steps and solutions on the way. The new variables would be of
//! no use to the other methods, so this has an engine of its own.

use tenon_constraints::linear::{self, Sum};
use tenon_engine::Plan;
use tenon_model::LIMIT;
use tenon_plugin::prelude::*;

use super::Exit;
use crate::dive::{Dive, Diver};
use crate::worker::Worker;

/// The conflicts of one turn.
const CONFLICTS: u64 = 300;

/// The conflicts that are spent on showing that a core needs not one of its members.
const TRIM_CONFLICTS: u64 = 10;

/// The largest core that is trimmed.
const MAX_TRIMMED: usize = 40;

pub struct Cores<'a> {
    pub worker: Worker<'a, true>,
    diver: Diver,
    /// The objective as it has been rewritten. Its factors are positive.
    objective: Sum,
    /// The least weight that is assumed.
    stratum: i128,
    pub bound: i64,
}

impl<'a> Cores<'a> {
    pub fn new(mut worker: Worker<'a, true>, _: Plan) -> Self {
        let objective = worker.mapping.cost_terms[worker.stage].clone();
        let stratum = objective.terms.iter().map(|term| term.0).max().unwrap_or(1) / 2 + 1;
        Self { diver: Diver::new(&mut worker), worker, objective, stratum, bound: -LIMIT }
    }

    pub fn step(&mut self) -> Result<(), Exit> {
        match self.advance() {
            Err(Exit::Exhausted) => Exit::of(&mut self.worker),
            outcome => outcome,
        }
    }

    fn advance(&mut self) -> Result<(), Exit> {
        self.settle()?;
        let engine = &self.worker.engine;
        let heavy = self.objective.terms.iter().filter(|term| term.0 >= self.stratum && !engine.is_fixed(term.1));
        let assumptions: Vec<_> = heavy.map(|&(_, x)| x.at_most(engine.min(x))).collect();
        match self.diver.dive(&mut self.worker, &assumptions, CONFLICTS, u64::MAX)? {
            // Heavy terms that give no core in time make way as well, because a better solution may not exist.
            dive @ (Dive::Solution | Dive::Spent) => {
                if dive == Dive::Solution {
                    self.worker.hand_in()?;
                }
                let lighter = self.objective.terms.iter().map(|term| term.0).filter(|&weight| weight < self.stratum);
                self.stratum = lighter.max().unwrap_or(0) / 2 + 1;
            }
            Dive::Refuted => {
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
        worker.engine.backtrack(0);
        let Some(cost) = worker.cost else { return Ok(()) };
        let best = worker.shared.board.lock().best.clone();
        worker.engine.impose(worker.better_than(best.as_ref()))?;
        worker.engine.propagate()?;
        let lowest = self.objective.bounds(&worker.engine).0;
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
        worker.engine.tidy();
        best.iter().for_each(|best| self.diver.follow(worker, best));
        self.bound = worker.engine.min(cost);
        let mut facts = worker.shared.board.lock();
        worker.report_bound(&mut facts);
        worker.report_stats(&mut facts);
        Ok(())
    }

    /// The assumptions that rule one of them out, with that one. The engine is where it found it false.
    fn core(&mut self, assumptions: &[Atom]) -> Result<Vec<Atom>, Fail> {
        let engine = &mut self.worker.engine;
        let refuted = assumptions.iter().copied().find(|&atom| !engine.is_true(atom)).unwrap_or(Atom::FALSE);
        let mut core = engine.blame(Some(!refuted)).map_err(|fault| engine.fault(fault.source, fault.message))?;
        core.push(refuted);
        engine.backtrack(0);
        Ok(core)
    }

    /// Tries to do without each member in turn. A small core makes a much stronger sum.
    fn trim(&mut self, mut core: Vec<Atom>) -> Result<Vec<Atom>, Fail> {
        for member in core.clone() {
            let rest: Vec<_> = core.iter().rev().copied().filter(|&atom| atom != member).collect();
            if (1..core.len().min(MAX_TRIMMED)).contains(&rest.len()) {
                if self.diver.dive(&mut self.worker, &rest, TRIM_CONFLICTS, 5000)? == Dive::Refuted {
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
