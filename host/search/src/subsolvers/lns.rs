//! LNS with CDCL in each fragment. Where a fragment holds nothing better, the search moves to another solution that
//! is as good, which is what gets it off plateaus.

use std::sync::Arc;

use fastrand::Rng;
use tenon_plugin::prelude::*;
use tenon_presolve::fragment::Fragment;

use crate::cdcl::{Cdcl, ObjectiveStep, RunEnd};
use crate::error::Error;
use crate::incumbent::Incumbent;
use crate::lns::{self, Attempt, Kept, Lns, Neighbourhood, Selection};
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    cx.worker().cost.map(|_| Box::new(Search::default()) as _)
}

/// The same search with checkers that prune by guesses. It waits for `guess` to find that there are any.
pub fn make_guessing<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let is_possible = cx.worker().cost.is_some() && !cx.model().callees.is_empty();
    is_possible.then(|| Box::new(Search { walk: Walk { guesses: true, ..Walk::default() }, ..Search::default() }) as _)
}

#[derive(Default)]
struct Search {
    /// Made for the first turn.
    driver: Option<Lns<true>>,
    walk: Walk,
    effort: u64,
}

/// The solutions that the search passes through. None is better than the incumbent.
#[derive(Default)]
struct Walk {
    /// Whether checkers prune by guesses.
    guesses: bool,
    current: Option<Arc<Incumbent>>,
    /// The steps since the incumbent changed.
    stale: u64,
}

impl<'a> Subsolver<'a> for Search {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        match (cx.can_improve(), cx.has_specialist) {
            (false, _) => Weight::None,
            _ if self.walk.guesses && !cx.shared.problem.has_guesses() => Weight::None,
            _ if self.walk.guesses => Weight::Adaptive { proving: (60, 300), improving: (200, 600) },
            (true, true) => Weight::Adaptive { proving: (5, 60), improving: (5, 40) },
            (true, false) => Weight::Adaptive { proving: (10, 100), improving: (50, 200) },
        }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        let (stage, worker) = (cx.stage, &mut cx.main().worker);
        let Some(best) = worker.shared.incumbent() else { return Ok(()) };
        let driver =
            self.driver.get_or_insert_with(|| Lns::new(lns::automatic(worker), Selection::ByGain, worker.rng()));
        let base = match self.walk.current.take() {
            Some(current) if current.costs[stage] <= best.costs[stage] => current,
            _ => {
                self.walk.stale = 0;
                best
            }
        };
        (self.walk.current, self.walk.stale) = (Some(base.clone()), self.walk.stale + 1);
        driver.step(worker, &base, |whole, neighbourhood, rng| {
            let (cost, mut effort) = (base.costs[stage], 0);
            let is_exhausted = self.walk.search(whole, &base, neighbourhood, &mut effort, rng)?;
            self.effort += effort;
            let has_improved = self.walk.current.as_ref().is_some_and(|current| current.costs[stage] < cost);
            Ok(Attempt { was_easy: is_exhausted.or(Some(true)), has_improved, effort })
        })
    }

    fn effort(&self) -> u64 {
        self.effort
    }
}

impl Walk {
    /// Searches one neighbourhood. Returns whether it has nothing better, or `None` if propagation refutes it.
    fn search(
        &mut self,
        whole: &Worker<true>,
        base: &Incumbent,
        neighbourhood: Neighbourhood,
        effort: &mut u64,
        rng: &mut Rng,
    ) -> Result<Option<bool>, Error> {
        let ceiling = Some(base.costs[whole.stage]);
        let mut kept = match neighbourhood {
            Neighbourhood::Facts(atoms) => Kept::values(atoms),
            Neighbourhood::Order(kept) => kept,
            Neighbourhood::Whole => Kept::default(),
            Neighbourhood::Fragment(mut fragment) => {
                *effort += fragment.work as u64 / 8;
                let problem = whole.problem.fragment(std::mem::take(&mut fragment.model));
                let own_base = Incumbent::new(std::mem::take(&mut fragment.base).into(), base.costs.clone());
                let explore = |own: &mut Worker<true>| self.explore(own, &own_base, Some((&fragment, base)), rng);
                return match Kept::default().search_in(&problem, whole, ceiling, effort, explore) {
                    // The whole model's limits on values were met through constraints that the fragment lacks.
                    Err(Error::Refused(_)) => Ok(Some(false)),
                    outcome => outcome,
                };
            }
        };
        kept.guesses = self.guesses;
        kept.search(whole, ceiling, effort, |own| self.explore(own, base, None, rng))
    }

    /// Improves on `base` within a fragment, or else moves to another solution there. Returns whether the fragment
    /// has nothing better.
    fn explore(&mut self, own: &mut Worker<true>, base: &Incumbent, cut: Cut, rng: &mut Rng) -> Result<bool, Error> {
        let (Some(cost), parameters) = (own.cost, own.parameters()) else { return Ok(true) };
        let (mut cdcl, mut record) = (Cdcl::new(own), base.costs[own.stage]);
        cdcl.follow(own, base);
        let budget = parameters.lns_conflicts + self.stale / 5;
        let (mut step, mut limit) = (ObjectiveStep::new(), budget);
        let is_exhausted = loop {
            let failures = own.engine.stats.failures;
            if failures >= limit {
                break false;
            }
            let (target, is_modest) = (step.target(&own.engine, cost, record - 1), step.is_modest());
            let Ok(end) = cdcl.run(own, &[target], (limit - failures).min(100), parameters.lns_run_effort) else {
                return Ok(true);
            };
            step.adapt(end, own.engine.stats.failures - failures);
            match end {
                RunEnd::Solution => {
                    let found = self.move_to(own, cut, record)?;
                    (limit, record) = (limit.max(own.engine.stats.failures + budget / 2), found.costs[own.stage]);
                    cdcl.follow(own, &found);
                }
                RunEnd::Spent if own.engine.stats.failures == failures => return Ok(false),
                _ => {}
            }
            own.engine.backtrack(0);
            if end == RunEnd::Refuted && is_modest {
                break true;
            }
            own.engine.tidy();
        };
        if record == base.costs[own.stage] && wander(own, &mut cdcl, rng) {
            self.move_to(own, cut, record)?;
        }
        Ok(is_exhausted)
    }

    /// Makes the solution that the engine is at the current one, and hands it in if it costs less than `record`.
    /// Returns it in the engine's own variables.
    fn move_to(&mut self, own: &mut Worker<true>, cut: Cut, record: i64) -> Result<Arc<Incumbent>, Error> {
        let found = Arc::new(own.candidate());
        let current = cut.map_or_else(|| found.clone(), |(fragment, base)| lifted(own, fragment, base, &found).into());
        if found.costs[own.stage] < record {
            self.stale = 0;
            own.check_and_publish(current.as_ref().clone())?;
        }
        self.current = Some(current);
        Ok(found)
    }
}

/// The fragment that an engine has, if it has one, and the solution that it was cut from.
type Cut<'a> = Option<(&'a Fragment, &'a Incumbent)>;

/// A solution of a fragment as one of the whole model.
fn lifted(own: &Worker<true>, fragment: &Fragment, base: &Incumbent, found: &Incumbent) -> Incumbent {
    let (mut solution, mut values) = (base.solution.as_ref().clone(), own.shared.problem.values_of(base).clone());
    fragment.lift(&own.problem.evaluate(&found.solution), &mut solution, &mut values);
    let lifted = Incumbent { values: values.into(), ..Incumbent::new(solution.into(), found.costs.clone()) };
    Incumbent {
        nears_limit: found.nears_limit || base.nears_limit && own.shared.problem.nears_limit(&lifted),
        ..lifted
    }
}

/// Looks briefly for a solution of the fragment that turns some choices round.
fn wander(own: &mut Worker<true>, cdcl: &mut Cdcl, rng: &mut Rng) -> bool {
    let (Some(guide), parameters) = (&cdcl.branching.guide, own.parameters()) else { return false };
    let orders = own.mapping.orders.iter().map(|order| order.first[0].as_int());
    let presences = own.mapping.intervals.iter().map(|a| a.present.as_int());
    let choices = orders.chain(presences).chain(own.mapping.vars.iter().copied()).filter(|&x| !own.engine.is_fixed(x));
    let mut hints: Vec<_> = choices.filter(|x| guide.knows(x.side())).map(|x| x.is_not(guide.value(x))).collect();
    rng.shuffle(&mut hints);
    hints.truncate(rng.usize(1..=parameters.plateau_choices));
    cdcl.branching.hints = hints;
    cdcl.run(own, &[], parameters.plateau_conflicts, parameters.lns_run_effort) == Ok(RunEnd::Solution)
}
