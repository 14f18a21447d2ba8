//! Dispatching rules and local search for schedules, from `tenon-shop`.

use std::sync::Arc;

use tenon_model::Solution;
use tenon_shop::{Goal, Search, Shop};

use crate::calls::Calls;
use crate::cdcl::{Cdcl, RunEnd};
use crate::error::Error;
use crate::incumbent::Costs;
use crate::lns::Kept;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    (!cx.model().intervals.is_empty()).then(|| Box::new(Schedule::default()) as _)
}

#[derive(Default)]
struct Schedule<'a> {
    /// Made in the first turn.
    calls: Option<Calls<'a>>,
    /// Made in the first turn, unless the model is no shop.
    search: Option<Search>,
    has_begun: bool,
    /// The costs of the incumbent that it has last looked at.
    noted: Option<Costs>,
    /// How many proposals in a row the checker has rejected.
    misses: u32,
    /// Its effort apart from the search's.
    effort: u64,
    /// The effort from which the engine may complete another of its schedules.
    next_completion: u64,
}

impl<'a> Subsolver<'a> for Schedule<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        let (proving, improving) = match &self.search {
            // The search that completes a partial start goes first.
            None if cx.shared.options.start.is_some() && cx.effort == 0 => return Weight::None,
            None if self.has_begun => return Weight::None,
            Some(_) if self.misses >= cx.parameters().schedule_misses => ((2, 50), (5, 50)),
            Some(search) if !search.has_solution() => ((10, 100), (40, 200)),
            Some(search) if search.has_population() => ((10, 100), (150, 150)),
            // A sum over many tasks is seldom proved, so the proving thread helps too.
            Some(search) if search.size() >= cx.parameters().unprovable_tasks => ((200, 400), (200, 400)),
            _ => ((10, 100), (100, 200)),
        };
        Weight::Adaptive { proving, improving }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        let (shared, incumbent) = (cx.shared, cx.shared.incumbent());
        let judge = self.calls.get_or_insert_with(|| Calls::new(shared, cx.index));
        if !std::mem::replace(&mut self.has_begun, true) {
            let (model, seed) = (shared.problem.shared_model(), shared.rng(cx.index).u64(..));
            self.effort += model.exprs.nodes().len() as u64;
            let shop = Shop::new(&model, goal(cx, incumbent.as_ref().map_or(&[], |best| &best.costs)));
            self.search = shop.map(|shop| Search::new(model, Arc::new(shop), seed));
        }
        let Some(search) = &mut self.search else { return Ok(()) };
        if let Some(best) = incumbent.filter(|best| self.noted.as_ref() != Some(&best.costs)) {
            search.adopt(&best.solution, best.costs.get(cx.stage).map_or(0.0, |&cost| cost as f64), judge);
            self.noted = Some(best.costs.clone());
        }
        // Turns are short while an easy model may still be solved at once.
        let effort = (cx.effort / 4).min(cx.parameters().schedule_turn).max(20 * search.size() as u64);
        search.work(effort, &|| shared.control.is_stopped(), judge);
        let proposal = search.propose(judge);
        // The search counts a quick call by itself, so only what is dearer than that is added.
        self.effort += std::mem::take(&mut judge.effort).saturating_sub(effort);
        if judge.has_panicked() {
            self.effort += search.effort();
            self.search = None;
            return Ok(());
        }
        let mut is_wanting = !search.has_solution() || !search.is_whole() && proposal.is_some();
        if let Some((solution, _)) = proposal {
            self.effort += cx.model().exprs.nodes().len() as u64;
            let is_rejected = cx.propose(solution)?.is_none();
            self.misses = if is_rejected { self.misses + 1 } else { 0 };
            is_wanting |= is_rejected;
        }
        let spent = self.effort + search.effort();
        if let Some(main) = cx.main.as_ref().filter(|_| is_wanting && spent >= self.next_completion)
            && let Some(draft) = search.draft(judge)
        {
            let (before, count) = (self.effort, shared.solution_count());
            let is_solved = complete(&main.worker, &draft, &mut self.effort)?;
            if is_solved && cx.model().objectives.is_empty() {
                return Err(Exit::Satisfied);
            }
            let wait = if shared.solution_count() > count { 0 } else { spent };
            self.next_completion = spent + wait + 2 * (self.effort - before);
        }
        Ok(())
    }

    fn effort(&self) -> u64 {
        self.effort + self.search.as_ref().map_or(0, Search::effort)
    }

    fn is_specialist(&self) -> bool {
        self.misses == 0 && self.search.as_ref().is_some_and(|search| search.has_solution() && search.is_whole())
    }
}

/// The objective of the stage, with the earlier ones held at their `costs`.
fn goal(cx: &Context, costs: &[i64]) -> Goal {
    let signed = |objective: &tenon_model::Objective| (if objective.maximize { -1 } else { 1 }, objective.expr);
    let objectives = &cx.model().objectives;
    let earlier = objectives.iter().map(signed).zip(costs).take(cx.stage);
    Goal {
        terms: objectives.get(cx.stage).map(signed).into_iter().collect(),
        ceilings: earlier.map(|((sign, expr), &most)| (sign, expr, most)).collect(),
        constant: 0,
    }
}

/// Has an engine keep the orders, modes and presence of a schedule, and work out the times and the variables.
/// Returns whether that gives a solution.
fn complete(whole: &Worker<true>, draft: &Solution, effort: &mut u64) -> Result<bool, Error> {
    let count = whole.mapping.intervals.len();
    let mut spans: Vec<_> = draft.intervals.iter().map(|placed| placed.map(|p| (p.start, p.end))).collect();
    // The intervals that extraction made for itself are not in the draft.
    let ordered = (0..count).map(|interval| interval < spans.len()).collect();
    spans.resize(count, None);
    let amounts = |x: tenon_plugin::IntVar, is_capacity| match is_capacity {
        true => -whole.engine.root_min(-x),
        false => whole.engine.root_min(x),
    };
    let found = Kept::schedule(&whole.mapping, &spans, ordered, amounts).search(whole, None, effort, |part| {
        let is_solved = Cdcl::new(part).run(part, &[], 200, u64::MAX) == Ok(RunEnd::Solution);
        if is_solved {
            part.hand_in()?;
        }
        Ok(is_solved)
    });
    Ok(found? == Some(true))
}
