//! The searches that use the linear relaxation. They share one engine that has it, and take turns there.
//!
//! It gets most of a proving thread where its branches decide the search and its bound closes half of the gap, and a
//! few percent where it gives no bound.

mod fragments;
mod guided;
mod tree;

use tenon_plugin::prelude::*;

use crate::cdcl::RunEnd;
use crate::shared::Stopwatch;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};
use fragments::Fragments;
use guided::{Guided, Style};
use tree::Tree;

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let worker = cx.worker();
    let is_sum = worker.mapping.cost_terms.get(cx.stage).is_some_and(|sum| sum.terms.len() > 2);
    let is_promising = is_sum && worker.mapping.orders.is_empty();
    // Where it seldom pays, one thread tries it, and only when its extraction is a small part of the effort.
    let extractions = if is_promising { 0 } else { cx.parameters().lp_delay };
    let due = extractions * (worker.extraction_effort() + cx.parameters().warm_up);
    (is_promising || cx.is_named || cx.number() == 0)
        .then(|| Box::new(Linear { due, is_promising, search: None, spent: 0 }) as _)
}

struct Linear<'a> {
    /// The thread's effort at which it starts.
    due: u64,
    is_promising: bool,
    search: Option<Search<'a>>,
    /// The effort of an extraction that gave no relaxation.
    spent: u64,
}

impl<'a> Subsolver<'a> for Linear<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        let most = match (self.is_promising, cx.number().is_multiple_of(2)) {
            (true, true) => 700.0,
            (true, false) => 250.0,
            (false, _) => 150.0,
        };
        match &self.search {
            None if self.spent > 0 || !cx.is_named && cx.effort < self.due => Weight::None,
            // It is only judged after its first cuts.
            Some(search) if search.is_solved && !search.is_cut && self.is_promising => Weight::Fixed(most),
            Some(search) if search.is_solved && search.closes_gap() && search.decides() => Weight::Fixed(most),
            Some(search) if search.is_solved && search.leads() => {
                Weight::Adaptive { proving: (8, 80), improving: (5, 50) }
            }
            Some(search) if search.is_solved || !self.is_promising || search.is_cut => {
                Weight::Adaptive { proving: (3, 10), improving: (1, 5) }
            }
            _ => Weight::Fixed(if self.is_promising { most / 2.0 } else { 20.0 }),
        }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        if let Some(search) = &mut self.search {
            return search.step();
        }
        let mut worker = Worker::new(cx.shared, cx.index, cx.stage);
        worker.engine.record_statements();
        worker.load(None)?.ok_or(Exit::Exhausted)?;
        worker.synchronise()?;
        worker.engine.effort += worker.extraction_effort();
        match Guided::new(&mut worker) {
            Some(guided) => self.search = Some(Search::new(worker, guided)),
            None => self.spent = worker.engine.effort + 1,
        }
        Ok(())
    }

    fn effort(&self) -> u64 {
        self.search.as_ref().map_or(self.spent, Search::effort)
    }

    fn bound(&self) -> Option<i64> {
        self.search.as_ref().map(Search::bound)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Cut,
    Dive,
    Fragment,
    BestBound,
    DepthFirst,
}

/// In the order of their first turns. A dive's solution fixes many columns, which makes cuts cheaper.
const METHODS: [(Method, &str); 5] = [
    (Method::Dive, "lp/dive"),
    (Method::Fragment, "lp/rins"),
    (Method::Cut, "lp/cuts"),
    (Method::BestBound, "lp/best-bound"),
    (Method::DepthFirst, "lp/depth-first"),
];

struct Search<'a> {
    worker: Worker<'a, true>,
    guided: Guided,
    tree: Tree,
    fragments: Fragments,
    /// The method that has the engine away from its root, the effort until which it may stay, and the solutions that it knows of.
    running: Option<(usize, u64, u64)>,
    /// For each method, its effort divided by its weight, and the effort of all when it last found a solution.
    clocks: [f64; METHODS.len()],
    gained_at: [u64; METHODS.len()],
    dives: usize,
    /// Whether the root has been solved, and whether its first cuts are done.
    is_solved: bool,
    is_cut: bool,
    /// The cost's bound before the relaxation, and the best that its root has proved.
    floor: i64,
    raised_to: i64,
    /// The open columns when the tree was begun.
    columns: usize,
}

impl<'a> Search<'a> {
    fn new(worker: Worker<'a, true>, guided: Guided) -> Self {
        let floor = worker.cost.map_or(0, |cost| worker.engine.min(cost));
        let (fragments, (clocks, gained_at)) = (Fragments::new(worker.rng()), Default::default());
        Self {
            worker,
            guided,
            tree: Tree::new(),
            fragments,
            running: None,
            clocks,
            gained_at,
            dives: 0,
            is_cut: false,
            is_solved: false,
            floor,
            raised_to: floor,
            columns: 0,
        }
    }

    fn effort(&self) -> u64 {
        self.worker.engine.effort + self.fragments.effort
    }

    fn bound(&self) -> i64 {
        self.worker.cost.map_or(0, |cost| self.worker.engine.root_min(cost).max(self.tree.bound()))
    }

    /// Whether most conflicts follow a branch of the relaxation's, so that it has a grip on the problem.
    fn decides(&self) -> bool {
        let [own, other] = self.guided.conflicts;
        2 * other < 3 * own + 50
    }

    /// Whether the relaxation has raised the bound, and no other method has done much better.
    fn leads(&self) -> bool {
        let best = self.worker.shared.bound(self.worker.stage).unwrap_or(i64::MIN);
        self.raised_to > self.floor && self.raised_to.max(self.tree.bound()) >= best.midpoint(self.floor).midpoint(best)
    }

    /// Whether the root's bound has closed half of the gap.
    fn closes_gap(&self) -> bool {
        let best = self.worker.shared.incumbent().and_then(|best| best.costs.get(self.worker.stage).copied());
        self.leads() && best.is_none_or(|best| self.raised_to >= best.midpoint(self.floor))
    }

    fn weight(&self, index: usize) -> f64 {
        let (proves, optimises) = (self.worker.number().is_multiple_of(2), self.worker.cost.is_some());
        let freshness = (self.gained_at[index] as f64 / self.effort().max(1) as f64).powi(2);
        let has_solution = self.worker.shared.solution_count() > 0;
        let (lowest, highest) = match METHODS[index].0 {
            Method::Cut if !self.guided.relaxation.wants_cuts() => (0.0, 0.0),
            Method::Cut if proves => (150.0, 150.0),
            Method::Cut => (40.0, 40.0),
            Method::BestBound | Method::DepthFirst if !self.is_cut => (0.0, 0.0),
            Method::Dive if !has_solution => (30.0, 30.0),
            Method::Dive => (3.0, 20.0),
            Method::Fragment if !optimises || !self.decides() => (0.0, 0.0),
            Method::Fragment if !self.is_cut && self.effort() < 20 * self.worker.parameters().lp_effort => (0.0, 0.0),
            Method::Fragment if proves => (10.0, 100.0),
            Method::Fragment => (100.0, 200.0),
            Method::BestBound if proves && optimises && self.decides() => (100.0, 100.0),
            Method::BestBound => (0.0, 0.0),
            Method::DepthFirst if optimises && self.decides() => (10.0, 10.0),
            Method::DepthFirst => (100.0, 100.0),
        };
        lowest + (highest - lowest) * freshness
    }

    fn step(&mut self) -> Result<(), Exit> {
        let (shared, turn) = (self.worker.shared, self.worker.parameters().lp_effort);
        let is_current =
            |&(_, until, solutions): &(usize, u64, u64)| self.effort() < until && solutions == shared.solution_count();
        let index = match self.running.filter(|running| is_current(running) && !self.worker.engine.must_tidy()) {
            Some((index, ..)) => index,
            None => {
                let (watch, before, solutions) =
                    (Stopwatch::start(shared, self.worker.index), self.effort(), shared.solution_count());
                let outcome = self.return_to_root();
                watch.record(shared, "lp/root", self.effort() - before);
                if !outcome? {
                    return Ok(());
                }
                let open = (0..METHODS.len()).filter(|&index| self.weight(index) > 0.0);
                let index = open.min_by(|&a, &b| self.clocks[a].total_cmp(&self.clocks[b])).unwrap_or(0);
                // A search stays long enough that the way to the root and back is a small part.
                self.running = Some((index, self.effort() + turn.max(self.effort() / 8), solutions));
                index
            }
        };
        let (watch, before, weight) = (Stopwatch::start(shared, self.worker.index), self.effort(), self.weight(index));
        let outcome = self.take_turn(METHODS[index].0, turn);
        self.worker.report_stats();
        if watch.record(shared, METHODS[index].1, self.effort() - before).solutions > 0 {
            self.gained_at[index] = self.effort();
        }
        let now = self.clocks[index];
        self.clocks[index] += (self.effort() - before + 1) as f64 / weight.max(1.0);
        self.clocks.iter_mut().for_each(|clock| *clock = clock.max(now));
        outcome
    }

    /// Catches up with the others, and solves the root. Returns whether that is done.
    fn return_to_root(&mut self) -> Result<bool, Exit> {
        let Self { worker, guided, tree, .. } = self;
        self.running = None;
        guided.relaxation.paused(|| worker.synchronise())?;
        worker.cost.map_or(Ok(()), |cost| worker.engine.set_min(cost, tree.bound()))?;
        let effort = worker.parameters().lp_effort.max(worker.engine.effort / 4);
        let is_done = guided.relaxation.solve_root(&mut worker.engine, effort)?;
        worker.report_bound();
        guided.cdcl.follow_incumbent(worker);
        self.is_solved |= is_done;
        if worker.cost.is_some() {
            self.raised_to = self.raised_to.max(guided.relaxation.bound(&mut worker.engine));
        }
        // A tree is begun again if the root has fixed so much that its top is likely to be poor.
        let columns = guided.relaxation.width();
        if 3 * columns < 2 * self.columns && tree.size() < worker.parameters().lp_restart_nodes
            || tree.size() > worker.parameters().lp_most_nodes
        {
            *tree = Tree::new();
        }
        if tree.size() == 1 {
            self.columns = columns;
        }
        // Cuts that take very long are mixed with search.
        let is_late = worker.engine.effort > worker.parameters().lp_cut_effort;
        self.is_cut |= is_late || is_done && !guided.relaxation.wants_cuts();
        Ok(is_done || is_late)
    }

    fn take_turn(&mut self, method: Method, effort: u64) -> Result<(), Exit> {
        let Self { worker, guided, tree, .. } = self;
        let parameters = worker.parameters();
        let end = match (method, worker.cost) {
            (Method::Cut, _) => {
                self.running = None;
                return Ok(guided.relaxation.cut(&mut worker.engine, effort)?);
            }
            (Method::Dive, _) => {
                let style = [Style::Upwards, Style::Cheapest, Style::Incumbent][self.dives % 3];
                (self.dives, self.running) = (self.dives + 1, None);
                let most = (10 * effort).max(worker.engine.effort / 2);
                guided.run(&mut worker.engine, style, &[], (parameters.lp_dive_conflicts, most))?
            }
            (Method::Fragment, _) => {
                self.running = None;
                return Ok(self.fragments.step(worker, guided)?);
            }
            (Method::BestBound, Some(cost)) => {
                let end = tree.run(&mut worker.engine, guided, cost, effort, parameters)?;
                if end == RunEnd::Refuted {
                    return Err(Exit::Exhausted);
                }
                worker.shared.raise_bound(Some(worker.index), worker.stage, tree.bound());
                end
            }
            _ => guided.run(&mut worker.engine, Style::Proof, &[], (u32::MAX.into(), effort))?,
        };
        if end == RunEnd::Solution {
            self.running = None;
            worker.hand_in_or_finish()?;
        }
        Ok(())
    }
}
