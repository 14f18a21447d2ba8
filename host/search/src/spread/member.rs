//! A process that searches for the lead.

use std::collections::VecDeque;
use std::time::Duration;

use tenon_engine::Counts;

use super::desk::IDLE;
use super::exchange::{Found, Merit, NOGOODS_AT_ONCE, merit};
use super::ledger::Receipt;
use super::{Loan, News, Orders, Role, Sharing};
use crate::Solve;
use crate::board::{Facts, Incumbent};
use crate::solve::Shared;

/// About the most values of solutions in one message.
const VALUES_AT_ONCE: usize = 1 << 20;

#[derive(Default)]
pub struct Member {
    /// The stage that the lead is in.
    ordered: Option<usize>,
    /// Those that the lead has not been sent, if all are wanted.
    pub(super) solutions: VecDeque<Incumbent>,
    /// The best solution that the lead is known to have.
    told: Option<Merit>,
    /// The nodes, failures and propagations that it has been told of.
    reported: [u64; 3],
    /// Whether the lead should be told before the usual time.
    pub(super) is_urgent: bool,
    pub(super) work: Work,
}

/// What belongs to one stage.
#[derive(Default)]
pub struct Work {
    stage: Option<usize>,
    has_left: bool,
    /// The number of workers that take subproblems. One is kept in stock for each, so that none has to wait.
    pub takers: usize,
    pub stock: VecDeque<Loan>,
    pub receipts: Vec<Receipt>,
    pub is_scarce: bool,
}

impl Facts {
    fn member(&mut self) -> &mut Member {
        let Role::Member(member) = &mut self.role else { unreachable!("only a member is asked this") };
        member
    }
}

impl Shared {
    /// Runs each stage that the lead is in, until it is stopped.
    pub fn follow(&self) {
        let mut facts = self.board.lock();
        while self.control.resume() {
            let member = facts.member();
            let Some(stage) = member.ordered.filter(|_| member.ordered > member.work.stage) else {
                facts = self.board.wait(facts, IDLE);
                continue;
            };
            member.work = Work { stage: Some(stage), ..Work::default() };
            self.open_inboxes(&mut facts);
            if self.sharing().is_some_and(Sharing::needs_members) && (stage == 0 || facts.best.is_some()) {
                drop(facts);
                self.run_stage(stage);
                facts = self.board.lock();
            }
            let member = facts.member();
            (member.work.has_left, member.is_urgent) = (true, true);
            self.board.wake();
        }
    }
}

impl Solve {
    /// For a member: waits until it has news that should not wait, for at most `time`.
    pub fn await_news(&self, time: Duration) {
        let (start, mut facts) = (std::time::Instant::now(), self.0.board.lock());
        while let Some(rest) = time.checked_sub(start.elapsed()).filter(|_| !facts.member().is_urgent) {
            facts = self.0.board.wait(facts, rest);
        }
    }

    /// For a member: what the lead has not been told. It must be given all news, in order.
    pub fn news(&self) -> News {
        let (shared, facts) = (&*self.0, &mut *self.0.board.lock());
        let model = shared.problem.model();
        let size = 1 + model.vars.len() + 4 * model.intervals.len();
        facts.all.clear();
        let (best, told) = (facts.best.as_ref().map(merit), facts.member().told.clone());
        let mut solutions = Vec::from_iter(facts.best_beyond(told.as_ref()).filter(|_| !shared.options.all));
        let stats = [facts.stats.nodes, facts.stats.failures, facts.stats.propagations];
        let counts = |(name, Counts { calls, prunings, failures, time })| (name, [calls, prunings, failures], time);
        let profile = std::mem::take(&mut facts.profile).into_iter().map(counts).collect();
        let (limit, error, proved) = (facts.limit.map(String::from), facts.error.clone(), facts.proved);
        let bound = facts.member().work.stage.and_then(|stage| facts.bounds.get(stage).copied());
        let mut nogoods = facts.take_nogoods();
        nogoods.sort_by_key(|lesson| lesson.atoms.len());
        nogoods.truncate(NOGOODS_AT_ONCE);

        let member = facts.member();
        let count = member.solutions.len().min(1 + VALUES_AT_ONCE / size);
        solutions.extend(member.solutions.drain(..count).map(|found| Found::from(&found)));
        let reported = std::mem::replace(&mut member.reported, stats);
        let stats = std::array::from_fn(|index| stats[index] - reported[index]);
        (member.told, member.is_urgent) = (best.clone(), !member.solutions.is_empty());
        let work = &mut member.work;
        let news = News { stage: work.stage, solutions, best, stats, profile, limit, error, ..News::default() };
        if member.is_urgent {
            return News { has_more: true, ..news };
        }
        News {
            bound,
            is_proved: work.stage.is_some_and(|stage| proved > stage),
            has_left: work.has_left,
            receipts: std::mem::take(&mut work.receipts),
            wanted: if work.has_left { 0 } else { work.takers.saturating_sub(work.stock.len()) },
            nogoods,
            ..news
        }
    }

    /// For a member: takes in the answer to its last news.
    pub fn obey(&self, orders: Orders) {
        let (shared, facts) = (&*self.0, &mut *self.0.board.lock());
        if let Some(best) = orders.best.map(Incumbent::from) {
            facts.member().told = Some(merit(&best));
            facts.adopt(best);
        }
        facts.proved = facts.proved.max(orders.proved);
        let member = facts.member();
        member.ordered = orders.stage;
        if member.work.stage != orders.stage {
            shared.control.finish();
        } else if let Some(stage) = orders.stage {
            member.work.stock.extend(orders.loans);
            member.work.is_scarce = orders.is_scarce;
            orders.bound.into_iter().for_each(|bound| facts.raise_bound(stage, bound));
            facts.give_nogoods(&orders.nogoods);
        }
        shared.board.wake();
    }
}
