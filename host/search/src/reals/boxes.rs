//! Branch and prune on the real variables, once the integers are fixed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;
use std::sync::Arc;

use tenon_constraints::real::{Column, System};
use tenon_model::{Solution, cell};
use tenon_plugin::RealRange as Range;
use tenon_plugin::prelude::*;

use super::found::Found;
use super::local::Local;
use super::splitting::{Splitter, centre};
use crate::findings::turned;
use crate::incumbent::Incumbent;
use crate::worker::{Ending, Exit, Worker};

/// The most boxes that wait by their bounds. Further ones wait on a stack, which keeps memory level.
const MAX_WAITING: usize = 100_000;

/// Beyond this a variable with no bound suggests that the objective has none.
const FAR: f64 = 1e15;

/// A box. The one with the lowest bound comes first, and then the largest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    bound: i64,
    depth: u32,
    atoms: Vec<Atom>,
}

/// The search of the real variables for one assignment of the integers.
pub struct Leaf {
    /// What the engine lacks of that assignment.
    atoms: Vec<Atom>,
    waiting: BinaryHeap<Reverse<Node>>,
    /// These come first, so that each box from the heap begins a dive.
    stack: Vec<Node>,
    visited: u64,
}

impl Leaf {
    pub fn new(atoms: Vec<Atom>) -> Self {
        let whole = Node { bound: i64::MIN, depth: 0, atoms: Vec::new() };
        Self { atoms, waiting: BinaryHeap::new(), stack: vec![whole], visited: 0 }
    }

    /// The lowest cost that a solution in it can have.
    pub fn bound(&self) -> i64 {
        let nodes = self.stack.iter().chain(self.waiting.peek().map(|node| &node.0));
        nodes.map(|node| node.bound).min().unwrap_or(i64::MAX)
    }
}

/// How the visit of a leaf ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Visit {
    /// It has no solution that would beat the best, and this visit saw none.
    Refuted,
    /// Nothing more is to be had from it.
    Finished,
    Unfinished,
}

pub struct Boxes {
    system: Rc<System>,
    /// What this stage minimises.
    cost: Option<IntVar>,
    /// The optimality gap, if that is real.
    gap: Option<f64>,
    stage: usize,
    pub best: Option<Arc<Incumbent>>,
    /// The lowest bound of a box that was too small to split.
    undecided: Option<i64>,
    /// The solutions so far, if all are wanted.
    found: Option<Found>,
}

impl Boxes {
    pub fn new(worker: &Worker<false>) -> Self {
        let (model, all) = (worker.model(), worker.shared.options.all);
        let cost = worker.mapping.costs.get(worker.stage).copied().filter(|_| !all);
        let this = Self {
            system: worker.mapping.reals.clone().expect("the model has real numbers"),
            cost,
            gap: (cost.is_some() && worker.cost.is_none()).then_some(model.settings.optimality_gap),
            stage: worker.stage,
            best: worker.shared.incumbent(),
            undecided: None,
            found: all.then(|| Found::new(model)),
        };
        this.report_bound(worker, cost.map_or(0, |cost| worker.engine.min(cost)));
        this
    }

    /// The integers that the real part depends on, if they are known.
    pub fn linked_integers(&self) -> Option<Vec<IntVar>> {
        let System { columns, rows, has_plugins, own, .. } = &*self.system;
        let columns =
            columns[..own.0].iter().filter_map(|&column| if let Column::Int(x) = column { Some(x) } else { None });
        // An integer that is only used where it is defined has a column for that too.
        (!has_plugins).then(|| columns.chain(rows.iter().map(|row| row.guard.as_int())).collect())
    }

    /// The highest cost that is still of interest.
    fn ceiling(&self) -> i64 {
        let Some(best) = self.best_cost() else { return i64::MAX };
        let below = |gap: f64| cell::of(cell::value(best) - gap * cell::value(best).abs().max(1.0));
        self.gap.map_or(best, below).min(best - 1)
    }

    /// The fact that a solution is of interest.
    pub fn cut(&self) -> Atom {
        self.cost.filter(|_| self.best.is_some()).map_or(Atom::TRUE, |cost| cost.at_most(self.ceiling()))
    }

    /// A cost that beats the best by twice as much as that beat an `earlier` one.
    pub fn leap(&self, earlier: i64) -> Atom {
        let Some((cost, best)) = self.cost.zip(self.best_cost()) else { return Atom::TRUE };
        match self.gap {
            Some(_) => RealVar::from_cells(cost).at_most(3.0 * cell::value(best) - 2.0 * cell::value(earlier)),
            None => cost.at_most(best.saturating_sub((earlier - best).saturating_mul(2)).max(-tenon_model::LIMIT)),
        }
    }

    pub fn best_cost(&self) -> Option<i64> {
        self.cost.and(self.best.as_ref()).map(|best| best.costs[self.stage])
    }

    /// Tells the others the bound, given the lowest cost in all that is still to be searched.
    pub fn report_bound(&self, worker: &Worker<false>, open: i64) {
        let bound = open.min(self.undecided.unwrap_or(i64::MAX)).min(self.ceiling().saturating_add(1));
        if self.cost.is_some() && (1 - cell::LAST..i64::MAX).contains(&bound) {
            worker.shared.raise_bound(Some(worker.index), self.stage, bound);
        }
    }

    /// What it means that every leaf has been searched.
    pub fn ending(&self, worker: &Worker<false>) -> Ending {
        if self.undecided.is_some_and(|bound| bound <= self.ceiling()) {
            self.report_bound(worker, i64::MAX);
            worker.shared.leave_undecided();
            return Ending::Done;
        }
        if self.gap.is_some() && self.best.is_some() {
            worker.shared.raise_bound(Some(worker.index), self.stage, self.ceiling());
        }
        Ending::Proved
    }

    /// Looks at up to so many boxes of a leaf, and leaves the engine as it was.
    pub fn visit(&mut self, worker: &mut Worker<false>, leaf: &mut Leaf, boxes: u64) -> Result<Visit, Exit> {
        let level = worker.engine.level();
        let visit = match enter(worker, leaf.atoms.iter().copied())? {
            true => self.explore(worker, leaf, boxes),
            false => Ok(Visit::Finished),
        };
        worker.engine.backtrack(level);
        worker.report_stats();
        visit
    }

    fn ranges(&self, cx: &impl Read) -> Vec<Range> {
        self.system.columns.iter().map(|column| column.range(cx)).collect()
    }

    fn explore(&mut self, worker: &mut Worker<false>, leaf: &mut Leaf, boxes: u64) -> Result<Visit, Exit> {
        let (system, level, whole) = (self.system.clone(), worker.engine.level(), self.ranges(&worker.engine));
        let rows: Vec<_> = (0..system.own.1).filter(|&row| worker.engine.is_true(system.rows[row].guard)).collect();
        let mut local = Local::new(&system, &rows, worker, &whole);
        let mut splitter = Splitter::new(&system, &rows, worker.model().settings.precision, &whole);
        let mut ending = if worker.engine.is_false(self.cut()) { Visit::Finished } else { Visit::Refuted };
        for _ in 0..boxes {
            let Some(node) = leaf.stack.pop().or_else(|| leaf.waiting.pop().map(|node| node.0)) else {
                return Ok(ending);
            };
            worker.engine.backtrack(level);
            if node.bound > self.ceiling() || worker.engine.is_false(self.cut()) {
                ending = Visit::Finished;
                continue;
            }
            worker.engine.stats.nodes += u64::from(node.depth > 0);
            if !enter(worker, node.atoms.iter().copied().chain([self.cut()]))? {
                continue;
            }
            leaf.visited += 1;
            let (ranges, ceiling) = (self.ranges(&worker.engine), self.ceiling());
            if self.look_into(worker, &mut local, &ranges, leaf.visited)? {
                continue;
            }
            let bound = self.cost.map_or(0, |cost| worker.engine.min(cost));
            let mut atoms = bounds(&system, &worker.engine);
            // A better solution may let propagation do what a split would.
            if self.ceiling() < ceiling {
                ending = Visit::Finished;
                leaf.stack.push(Node { bound, atoms, ..node });
                continue;
            }
            let coarse = self.found.as_ref().and_then(|found| found.too_wide(&ranges));
            let Some(atom) = splitter.split(&worker.engine, &ranges, node.depth, coarse) else {
                (ending, self.undecided) = (Visit::Finished, Some(bound.min(self.undecided.unwrap_or(bound))));
                continue;
            };
            let other = Node { bound, depth: node.depth + 1, atoms: [&atoms[..], &[!atom]].concat() };
            if self.found.is_some() || leaf.waiting.len() >= MAX_WAITING {
                leaf.stack.push(other);
            } else {
                leaf.waiting.push(Reverse(other));
            }
            atoms.push(atom);
            leaf.stack.push(Node { bound, depth: node.depth + 1, atoms });
        }
        Ok(Visit::Unfinished)
    }

    /// Tries to find a solution from the engine's box. Returns whether the box is of no further interest.
    fn look_into(
        &mut self,
        worker: &mut Worker<false>,
        local: &mut Local,
        ranges: &[Range],
        count: u64,
    ) -> Result<bool, Exit> {
        let is_covered = |this: &Self, worker: &Worker<false>| {
            this.found.as_ref().is_some_and(|found| found.covers(&worker.mapping.solution(&worker.engine), ranges))
        };
        match &self.found {
            Some(found) if found.too_wide(ranges).is_some() => return Ok(false),
            Some(_) if is_covered(self, worker) => return Ok(true),
            _ => {}
        }
        let mut start: Vec<_> = ranges.iter().map(|&range| centre(range)).collect();
        if let Some(given) = worker.shared.options.start.as_ref().filter(|_| count == 1 && self.found.is_none()) {
            for (at, real) in worker.model().reals.iter().enumerate() {
                start[at] = given.values.get(real.var.index()).copied().flatten().map_or(start[at], cell::value);
            }
        }
        // Among all solutions, one that lies just outside the box stands for it too.
        let point = local.feasible(start.clone(), Some(ranges).filter(|_| self.found.is_none()));
        let mut points = Vec::new();
        if let Some(point) = &point {
            let to_beat = self.best.as_ref().filter(|_| self.gap.is_some()).map(|_| cell::value(self.ceiling()));
            if self.gap.is_some() && (count.is_power_of_two() || to_beat.is_none_or(|best| local.cost(point) < best)) {
                let improved = local.improved(point.clone());
                self.system.hint(&improved);
                points.extend([local.rounded(&improved), Some(improved)].into_iter().flatten());
            }
            if self.gap.is_none() || to_beat.is_none_or(|best| local.cost(point) < best) {
                points.extend(local.rounded(point).into_iter().chain([point.clone()]));
            }
        }
        let mut is_done = self.offer_any(worker, &points)?;
        if self.system.has_plugins && !is_done {
            for wish in point.iter().chain([&start]) {
                let fixed = self.fix_in_turn(worker, wish)?;
                is_done = is_done || self.offer_any(worker, fixed.as_slice())?;
            }
        }
        Ok(is_covered(self, worker))
    }

    /// A point near `wish` that propagation allows. It is the only way to heed the constraints of plugins.
    fn fix_in_turn(&self, worker: &mut Worker<false>, wish: &[f64]) -> Result<Option<Vec<f64>>, Exit> {
        let (level, mut point) = (worker.engine.level(), Vec::new());
        for (&column, &wish) in self.system.columns.iter().zip(wish).take(worker.model().reals.len()) {
            let (range, before) = (column.range(&worker.engine), worker.engine.level());
            for value in [range.nearest(wish), centre(range)] {
                worker.engine.backtrack(before);
                if enter(worker, [column.var().is(cell::of(value))])? {
                    point.push(value);
                    break;
                }
                worker.engine.backtrack(before);
            }
            if worker.engine.level() == before {
                break;
            }
        }
        worker.engine.backtrack(level);
        Ok(Some(point).filter(|point| point.len() == worker.model().reals.len()))
    }

    /// Hands in the first of some points that is a solution, if it is news. Returns whether one was.
    fn offer_any(&mut self, worker: &mut Worker<false>, points: &[Vec<f64>]) -> Result<bool, Exit> {
        let model = worker.model();
        for point in points {
            let mut candidate = worker.candidate();
            let solution: &mut Solution = Arc::make_mut(&mut candidate.solution);
            for (real, &value) in model.reals.iter().zip(point) {
                solution.values[real.var.index()] = cell::of(real.bounds.nearest(value));
                let is_open = if value < 0.0 { real.bounds.low } else { real.bounds.high }.is_infinite();
                candidate.nears_limit |= is_open && value.abs() > FAR;
            }
            let Ok(values) = worker.shared.problem.check(solution)? else { continue };
            candidate.costs = turned(model, values);
            let is_news = match &mut self.found {
                Some(found) => found.insert(solution),
                None => self.cost.is_none() || self.best.as_ref().is_none_or(|best| candidate.costs < best.costs),
            };
            if !is_news {
                return Ok(false);
            }
            let runs_away = self.gap.is_some() && candidate.nears_limit && candidate.costs[self.stage] < cell::of(-1e3);
            self.best = worker.publish(candidate);
            return if runs_away || self.cost.is_none() && self.found.is_none() {
                Err(Exit::Satisfied)
            } else {
                Ok(true)
            };
        }
        Ok(false)
    }
}

/// Opens a level with some atoms. Returns whether propagation succeeds, and ends the search if the engine has halted.
fn enter(worker: &mut Worker<false>, atoms: impl IntoIterator<Item = Atom>) -> Result<bool, Exit> {
    let engine = &mut worker.engine;
    engine.push_level();
    let is_open = atoms.into_iter().try_for_each(|atom| engine.impose(atom)).and_then(|()| engine.propagate()).is_ok();
    engine.stats.failures += u64::from(!is_open);
    if engine.halted().is_some() { Err(Exit::Satisfied) } else { Ok(is_open) }
}

/// The bounds of the real columns.
fn bounds(system: &System, cx: &impl Read) -> Vec<Atom> {
    let reals = system.columns.iter().filter(|column| matches!(column, Column::Real(_))).map(|column| column.var());
    reals.flat_map(|x| [x.at_least(cx.min(x)), x.at_most(cx.max(x))]).collect()
}
