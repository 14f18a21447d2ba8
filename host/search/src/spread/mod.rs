//! A solve whose work is kept account of, so that processes can share it and a later one can take it up.
//!
//! The *lead* has the [`ledger`] of open subproblems and the result. Any other process is a *member*: it
//! sends [`News`] and gets [`Orders`] in return. How those travel, and where a [`Snapshot`] is kept, is
//! for the caller to decide.
//!
//! Two rules keep the answer right whatever is lost. A subproblem stays in the ledger until its receipt is
//! in. And a receipt, bound, nogood or proof never overtakes the solutions that were found before it. Work
//! can thus be done twice, so the lead drops a solution that it has already.

mod desk;
mod exchange;
mod layout;
mod lead;
mod ledger;
mod listed;
mod member;
mod snapshot;
mod trail;
mod walk;

use std::sync::Arc;

use tenon_model::{Goal, Learn, Search};

pub use exchange::{News, Orders};
pub use ledger::{Left, Loan, Subproblem, Tally};
pub use snapshot::Snapshot;
pub use walk::search;

use crate::board::{Facts, Incumbent};
use crate::solve::Shared;
use crate::worker::Worker;
use crate::{Options, Problem, Solve, strategy};
use lead::Lead;
use member::Member;

/// The place of one process among those of a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Seat {
    /// Its number. The lead has 0.
    pub rank: usize,
    /// The number of workers in the processes before it.
    pub first_worker: usize,
    /// The number of its own workers.
    pub threads: usize,
    /// The number of workers in all.
    pub workers: usize,
}

impl Seat {
    /// That of the only process.
    pub fn only(threads: usize) -> Self {
        Self { rank: 0, first_worker: 0, threads, workers: threads }
    }
}

/// How a search is shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// Every worker runs the portfolio, and subproblems of the proof among its methods.
    Portfolio,
    /// Workers search subproblems depth-first.
    Split,
    /// Every worker runs the whole search with a seed of its own.
    Seeded,
    /// The lead searches subproblems in the model's order, which decides the solution.
    InOrder,
    /// The lead searches as if it were alone.
    Whole,
}

impl Sharing {
    /// The way that suits a model.
    pub fn of(problem: &Problem, options: &Options) -> Self {
        let (model, all) = (problem.model(), options.all);
        let wants_first = !all && model.objectives.is_empty();
        match &model.search {
            _ if model.has_reals() => Self::Whole,
            Search::Auto if !options.learning.unwrap_or(!all) => Self::Split,
            Search::Auto if all => Self::Whole,
            Search::Auto => Self::Portfolio,
            Search::Goal(goal, _) if !wants_first && can_be_split(goal, all) => Self::Split,
            Search::Goal(..) => Self::Whole,
            Search::Strategy(chosen, _) => {
                let learns = chosen.learn.map_or(options.learning == Some(true), |learn| learn != Learn::Nothing);
                match strategy::is_one_pass(chosen) && chosen.lns.is_none() && !learns {
                    _ if !chosen.monitors.is_empty() => Self::Whole,
                    _ if !all && strategy::is_random(chosen) => Self::Seeded,
                    true if wants_first => Self::InOrder,
                    true => Self::Split,
                    false => Self::Whole,
                }
            }
        }
    }

    /// Whether members have anything to do.
    pub fn needs_members(self) -> bool {
        !matches!(self, Self::InOrder | Self::Whole)
    }

    /// Whether a [`Snapshot`] says where the search has been, and not only what it has found.
    pub fn keeps_place(self) -> bool {
        !matches!(self, Self::Seeded | Self::Whole)
    }
}

/// Whether running a goal in each subproblem comes to the same as running it once. A plugin's goal that calls
/// itself complete may mean that it keeps an optimum, by an argument that a subproblem's bounds would break.
fn can_be_split(goal: &Goal, all: bool) -> bool {
    match goal {
        Goal::Generate(_) | Goal::Complete => true,
        Goal::Call(_) => all,
        Goal::And(goals) => goals.iter().all(|goal| can_be_split(goal, all)),
        _ => false,
    }
}

/// What a process knows beyond the [`Facts`] of an ordinary solve.
#[derive(Default)]
pub enum Role {
    #[default]
    Ordinary,
    Lead(Lead),
    Member(Member),
}

impl Solve {
    /// Prepares this process's share of a solve. The lead's limits on solutions, gap and stalling are the ones
    /// that count, and no listener is called.
    pub fn spread(problem: Problem, mut options: Options, seat: Seat) -> Self {
        (options.threads, options.listener) = (seat.threads, None);
        if seat.rank > 0 {
            options.seed = options.seed.wrapping_add((seat.rank as u64) << 44);
            (options.limits.solutions, options.limits.gap, options.limits.stall) = (None, None, None);
        }
        let sharing = Sharing::of(&problem, &options);
        let mut shared = Shared::new(problem, options, Default::default());
        shared.spread = Some((seat, sharing));
        shared.board.lock().role =
            if seat.rank == 0 { Role::Lead(Lead::default()) } else { Role::Member(Member::default()) };
        Self(Arc::new(shared))
    }
}

impl Shared {
    pub fn sharing(&self) -> Option<Sharing> {
        self.spread.map(|(_, sharing)| sharing)
    }

    /// Whether depth-first search goes through the ledger.
    pub fn splits(&self) -> bool {
        matches!(self.sharing(), Some(Sharing::Split | Sharing::InOrder))
    }

    /// The number of workers in all processes.
    pub fn all_workers(&self) -> usize {
        self.spread.map_or(self.probes.len(), |(seat, _)| seat.workers)
    }
}

impl<const LEARN: bool> Worker<'_, LEARN> {
    /// Its position among the workers of all processes.
    pub fn number(&self) -> usize {
        self.shared.spread.map_or(0, |(seat, _)| seat.first_worker) + self.index
    }
}

impl Facts {
    /// Counts a solution when all are wanted, unless it is a repeat. The caller then adds it to `all`.
    pub fn enumerate(&mut self, model: &tenon_model::Model, found: &Incumbent) -> bool {
        let is_new = match &mut self.role {
            Role::Ordinary => true,
            Role::Lead(lead) => lead.listed.insert(model, &self.all, &found.solution),
            Role::Member(member) => {
                member.solutions.push_back(found.clone());
                true
            }
        };
        self.enumerated += u64::from(is_new);
        is_new
    }
}
