//! Where a worker gets subproblems and hands them back: the ledger itself, or a member's stock.

use std::time::Duration;

use super::ledger::Receipt;
use super::{Left, Loan, Role};
use crate::board::Facts;
use crate::solve::Shared;

/// How long a thread with nothing to do sleeps, unless it is woken, before it looks for a stop.
pub const IDLE: Duration = Duration::from_millis(10);

impl Shared {
    /// Says that one more worker takes subproblems.
    pub fn enrol(&self) {
        if let Role::Member(member) = &mut self.board.lock().role {
            member.work.takers += 1;
            member.is_urgent = true;
            self.board.wake();
        }
    }

    /// A subproblem, if one is to be had now.
    pub fn borrow(&self, facts: &mut Facts) -> Option<Loan> {
        match &mut facts.role {
            Role::Ordinary => None,
            Role::Lead(lead) => lead.ledger.lend(0),
            Role::Member(member) => member.work.stock.pop_front().inspect(|_| {
                member.is_urgent = true;
                self.board.wake();
            }),
        }
    }

    /// The next subproblem. `None` once the stage is over.
    pub fn await_loan(&self) -> Option<Loan> {
        let mut facts = self.board.lock();
        while !self.control.is_stopped() {
            match self.borrow(&mut facts) {
                None => facts = self.board.wait(facts, IDLE),
                loan => return loan,
            }
        }
        None
    }

    /// Says what is left of a loan after `time`. All solutions of the rest have been handed in.
    pub fn settle(&self, facts: &mut Facts, id: u64, left: Left, time: Duration) {
        let receipt = Receipt { id, left, time };
        let Role::Member(member) = &mut facts.role else { return self.take_receipt(facts, 0, receipt) };
        member.is_urgent |= !matches!(receipt.left, Left::Kept(_));
        member.work.receipts.push(receipt);
        self.board.wake();
    }
}

impl Facts {
    /// Whether some worker lacks a subproblem.
    pub fn is_scarce(&self) -> bool {
        match &self.role {
            Role::Ordinary => false,
            Role::Lead(lead) => lead.ledger.is_scarce,
            Role::Member(member) => member.work.is_scarce,
        }
    }
}
