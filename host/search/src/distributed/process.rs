//! One process of such a solve, and where its workers get subproblems: the ledger itself, or a member's stock.

use std::sync::Arc;
use std::time::Duration;

use super::lead::Lead;
use super::ledger::{Left, Loan, Receipt};
use super::member::Member;
use crate::kind::Sharing;
use crate::options::Options;
use crate::problem::Problem;
use crate::shared::Shared;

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

pub enum Process {
    Lead(Lead),
    Member(Member),
}

impl Process {
    pub fn new(problem: Problem, mut options: Options, seat: Seat) -> Self {
        (options.threads, options.listener) = (seat.threads, None);
        if seat.rank > 0 {
            options.seed = options.seed.wrapping_add((seat.rank as u64) << 44);
            (options.limits.solutions, options.limits.gap, options.limits.stall) = (None, None, None);
        }
        let sharing = Sharing::of(&problem, &options);
        let mut shared = Shared::new(problem, options, Default::default());
        (shared.first_worker, shared.all_workers) = (seat.first_worker, seat.workers);
        if seat.rank == 0 { Self::Lead(Lead::new(shared, sharing)) } else { Self::Member(Member::new(shared, sharing)) }
    }

    pub fn shared(&self) -> Arc<Shared> {
        let (Self::Lead(Lead { shared, .. }) | Self::Member(Member { shared, .. })) = self;
        shared.clone()
    }

    pub fn lead(&self) -> &Lead {
        let Self::Lead(lead) = self else { unreachable!("only the lead is asked this") };
        lead
    }

    pub fn member(&self) -> &Member {
        let Self::Member(member) = self else { unreachable!("only a member is asked this") };
        member
    }

    /// Runs the stages that are this process's to run, of so many.
    pub fn run(&self, stages: usize, run_stage: impl Fn(usize)) {
        match self {
            Self::Lead(lead) => lead.run(stages, run_stage),
            Self::Member(member) => member.run(run_stage),
        }
    }

    /// Says that one more worker takes subproblems.
    pub fn enrol(&self) {
        if let Self::Member(member) = self {
            member.enrol();
        }
    }

    /// A subproblem. If there is none now, it `waits` for one until the stage is over.
    pub fn borrow(&self, waits: bool) -> Option<Loan> {
        match self {
            Self::Lead(lead) => lead.borrow(waits),
            Self::Member(member) => member.borrow(waits),
        }
    }

    /// Says what is left of a loan after `time`. All solutions of the rest have been handed in.
    pub fn settle(&self, id: u64, left: Left, time: Duration) {
        match self {
            Self::Lead(lead) => lead.settle(Receipt { id, left, time }),
            Self::Member(member) => member.settle(Receipt { id, left, time }),
        }
    }

    /// Whether some worker lacks a subproblem.
    pub fn is_scarce(&self) -> bool {
        match self {
            Self::Lead(lead) => lead.lock().ledger.is_scarce,
            Self::Member(member) => member.is_scarce(),
        }
    }
}
