//! The order in which the tree is visited: a sequence of moves, each in passes, each with restarts.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use tenon_model::{Cutoff, Move, Restart, Strategy};
use tenon_plugin::abi::Question;
use tenon_plugin::prelude::*;

use super::tree::{Pass, Stop, Tree};
use crate::restarts::luby;
use crate::worker::{Exit, Worker};

/// The most failures of one probe of best-first search.
const MAX_PROBE: u64 = 10_000;

/// What to search, and for how long.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    /// The facts that mark it out.
    pub givens: &'a [Atom],
    /// The engine's count of failures at which to give up. Only a search without one restarts.
    pub limit: Option<u64>,
    pub stops_at_solution: bool,
}

impl Region<'_> {
    pub fn whole() -> Self {
        Self { givens: &[], limit: None, stops_at_solution: false }
    }
}

pub struct Explorer<'s> {
    pub tree: Tree,
    pub strategy: &'s Strategy,
    /// The number of the current run, from 1.
    run: u64,
    /// Multiplies the cutoff. It doubles after a run that left no nogood, so that even a constant one ends.
    stretch: u64,
}

impl<'s> Explorer<'s> {
    pub fn new(tree: Tree, strategy: &'s Strategy) -> Self {
        Self { tree, strategy, run: 1, stretch: 1 }
    }

    /// Makes the moves one after the other, until one has seen all of the region.
    pub fn explore<const LEARN: bool>(&mut self, worker: &mut Worker<LEARN>, region: Region) -> Result<Stop, Exit> {
        let moves = if self.strategy.moves.is_empty() { &[Move::DepthFirst] } else { &self.strategy.moves[..] };
        for &kind in moves {
            for number in 0..=u32::MAX {
                let has_pass = match kind {
                    Move::BestFirst => return self.best_first(worker, region),
                    Move::DepthFirst => number == 0,
                    Move::LimitedDiscrepancy(most) | Move::DepthBoundedDiscrepancy(most) => number <= most,
                    Move::Plugin(part) => {
                        worker.engine.ask(&self.tree.parts[part], Question::HasPass(number)).is_some()
                    }
                };
                if !has_pass {
                    break;
                }
                match self.pass(worker, region, Pass(kind, number))? {
                    Stop::Skimmed => {}
                    stop => return Ok(stop),
                }
            }
        }
        Ok(Stop::Skimmed)
    }

    fn pass<const LEARN: bool>(
        &mut self,
        worker: &mut Worker<LEARN>,
        region: Region,
        pass: Pass,
    ) -> Result<Stop, Exit> {
        let Restart { on_solution, nogoods, .. } = self.strategy.restart;
        self.tree.begin(worker, region.givens, false)?;
        loop {
            let limit = region.limit.unwrap_or_else(|| worker.engine.stats.failures.saturating_add(self.cutoff()));
            let stop = loop {
                match self.tree.run(worker, pass, limit)? {
                    Stop::Solution if region.stops_at_solution => return Ok(Stop::Solution),
                    Stop::Solution if !on_solution || region.limit.is_some() => {}
                    Stop::Spent if region.limit.is_some() => return Ok(Stop::Spent),
                    stop @ (Stop::Solution | Stop::Spent) => break stop,
                    stop => return Ok(stop),
                }
            };
            let recorded = self.tree.begin(worker, region.givens, nogoods)?;
            if stop == Stop::Spent {
                self.run += 1;
                // Depth-first search with nogoods refutes nothing on the path, but keeps what it has learnt.
                let has_learnt = self.tree.learn == tenon_model::Learn::Nogoods && pass.0 == Move::DepthFirst;
                if nogoods && recorded == 0 && !has_learnt {
                    self.stretch = self.stretch.saturating_mul(2);
                }
            }
        }
    }

    /// The failures that the current run is allowed.
    fn cutoff(&self) -> u64 {
        let failures = match self.strategy.restart.cutoff {
            Cutoff::Never => u64::MAX,
            Cutoff::Constant(scale) => scale,
            Cutoff::Linear(scale) => scale.saturating_mul(self.run),
            Cutoff::Geometric(scale, base) => (scale as f64 * base.powf((self.run - 1) as f64)) as u64,
            Cutoff::Luby(scale) => scale.saturating_mul(luby(self.run)),
        };
        failures.max(1).saturating_mul(self.stretch)
    }

    /// Hybrid best-first search. It probes depth-first from the open node with the lowest bound, and what a probe
    /// leaves undone becomes open nodes. Probes lengthen while getting to their nodes is much of the work.
    fn best_first<const LEARN: bool>(&mut self, worker: &mut Worker<LEARN>, region: Region) -> Result<Stop, Exit> {
        let root = OpenNode { bound: Reverse(i64::MIN), length: region.givens.len(), path: region.givens.into() };
        let (mut open, mut probe) = (BinaryHeap::from([root]), 1);
        let limit = region.limit.unwrap_or(u64::MAX);
        while let Some(OpenNode { bound: Reverse(bound), length, path }) = open.pop() {
            if let Some(cost) = worker.cost {
                if bound > -worker.engine.root_min(-cost) {
                    break;
                }
                if region.givens.is_empty() && !worker.is_restricted {
                    worker.shared.raise_bound(Some(worker.index), worker.stage, bound);
                }
            }
            let before = worker.engine.stats;
            if before.failures >= limit {
                return Ok(Stop::Spent);
            }
            let givens: Vec<_> = path[..length].iter().copied().chain(path.get(length).map(|&atom| !atom)).collect();
            self.tree.begin(worker, &givens, false)?;
            let stop = loop {
                match self.tree.run(worker, Pass(Move::BestFirst, 0), limit.min(before.failures + probe))? {
                    Stop::Solution if region.stops_at_solution => return Ok(Stop::Solution),
                    Stop::Solution => {}
                    stop => break stop,
                }
            };
            if stop == Stop::Spent {
                let path: Rc<[_]> = self.tree.path.all_atoms().collect();
                let node =
                    |(length, own): (_, i64)| OpenNode { bound: Reverse(own.max(bound)), length, path: path.clone() };
                open.extend(self.tree.path.forks().map(node));
                let is_short = worker.engine.stats.nodes - before.nodes < 10 * givens.len() as u64;
                probe = if is_short { (probe * 2).min(MAX_PROBE) } else { (probe / 2).max(1) };
            }
        }
        Ok(Stop::Refuted)
    }
}

/// The node after the first `length` atoms of `path`, and the negation of the next if there is one. Of two with
/// one bound, the deeper comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct OpenNode {
    bound: Reverse<i64>,
    length: usize,
    path: Rc<[Atom]>,
}
