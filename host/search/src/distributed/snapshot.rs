//! All that the lead knows at one moment, for a later solve to go on from.

use serde::{Deserialize, Serialize};
use tenon_model::{Model, Solution};

use super::exchange::{Found, PlainNogood, SharedSolution, best_beyond};
use super::lead::Lead;
use super::ledger::{Ledger, Subproblem};
use crate::error::Error;
use crate::findings::turned;
use crate::incumbent::Incumbent;
use crate::kind::Sharing;
use crate::shared::Proofs;

/// The solutions, bounds and proofs of a solve, and its subproblems that are not finished.
///
/// Checkpoints store it field by field, so neither it nor a type in it may change without a new version of that format.
#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    /// Every solution, if all are wanted.
    all: Vec<SharedSolution>,
    /// Otherwise, the best.
    best: Option<Found>,
    bounds: Vec<i64>,
    proved: usize,
    /// Of the first stage that is not proved.
    unfinished: Vec<Subproblem>,
    has_skipped: bool,
    nogoods: Vec<PlainNogood>,
}

/// How much the program that took a snapshot has in common with this one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// It had the same files, but made another flat model of them, or had another library for a plugin.
    Unsure,
    /// It had the same flat model, but numbered the engine's variables differently.
    SameInput,
    /// It gave the model's variables and orders the same numbers.
    SameLayout,
    /// It is this very program.
    SameBuild,
}

/// What could not be carried over from a snapshot.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Restored {
    /// Whether subproblems that were finished are searched again.
    pub repeats_search: bool,
    /// Whether bounds and proofs have to be found again.
    pub has_lost_bounds: bool,
    /// What is wrong with each solution that was left out.
    pub lost_solutions: Vec<String>,
}

impl Snapshot {
    pub(crate) fn of(lead: &Lead) -> Option<Self> {
        let (shared, books) = (&*lead.shared, &mut *lead.lock());
        lead.collect_nogoods(books, 0, Vec::new());
        let Proofs { mut bounds, proved } = shared.proofs();
        bounds.truncate(proved + 1);
        // A search that begins again could find real solutions that are next to these, and pass for others.
        let keeps_all = proved > 0 || !shared.problem.model().has_reals();
        let is_current = books.ledger.stage == proved;
        // The solutions are read after all that rests on them.
        let listed = shared.listed().into_iter().filter(|_| keeps_all);
        let snapshot = Self {
            all: listed.map(|found| SharedSolution(found.solution.clone())).collect(),
            best: best_beyond(shared, None),
            bounds,
            proved,
            unfinished: if is_current { books.ledger.unfinished() } else { vec![Subproblem::default()] },
            has_skipped: is_current && books.ledger.has_skipped,
            nogoods: if is_current { books.nogoods.best.clone() } else { Vec::new() },
        };
        shared.error().is_none().then_some(snapshot)
    }

    pub(crate) fn restore(self, lead: &Lead, likeness: Likeness) -> Result<Restored, Error> {
        let (shared, model, mut restored) = (&*lead.shared, lead.shared.problem.model(), Restored::default());
        let Self { all, best, mut bounds, mut proved, mut unfinished, mut has_skipped, mut nogoods } = self;
        let listed = all.into_iter().map(|solution| Incumbent::new(solution.0, Vec::new()));
        for mut found in listed.chain(best.map(Incumbent::from)) {
            if likeness < Likeness::SameBuild {
                found.state.take();
            }
            if !fits(model, &found.solution) {
                restored.lost_solutions.push("it has other variables than the model's".into());
                continue;
            }
            match shared.problem.check(&found.solution)? {
                Ok(values) => shared.adopt(Incumbent { costs: turned(model, values), ..found }),
                Err(violations) => restored.lost_solutions.push(violations[0].to_string()),
            }
        }
        let keeps_proofs = restored.lost_solutions.is_empty() && likeness > Likeness::Unsure;
        if !keeps_proofs {
            restored.has_lost_bounds = proved > 0 || !bounds.is_empty();
            (bounds, proved) = (Vec::new(), 0);
        }
        // A learning search cuts on variables of the engine's own making, which the layout does not pin down.
        let needed = if lead.sharing == Sharing::Portfolio { Likeness::SameBuild } else { Likeness::SameLayout };
        if likeness < needed || !keeps_proofs {
            let has_begun = !unfinished.iter().any(Subproblem::is_whole);
            restored.repeats_search = has_begun && (proved == 0 || !unfinished.is_empty());
            (unfinished, has_skipped, nogoods) = (vec![Subproblem::default()], false, Vec::new());
        }
        shared.adopt_proofs(Proofs { bounds, proved });
        let mut books = lead.lock();
        books.ledger = Ledger::new(proved, unfinished);
        books.ledger.has_skipped = has_skipped;
        books.nogoods.extend(0, nogoods);
        Ok(restored)
    }
}

fn fits(model: &Model, solution: &Solution) -> bool {
    (solution.values.len(), solution.intervals.len(), solution.sequences.len())
        == (model.vars.len(), model.intervals.len(), model.sequences.len())
}
