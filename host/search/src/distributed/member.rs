//! A process that searches for the lead.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tenon_engine::Counts;

use super::exchange::{
    Found, IDLE, NOGOODS_AT_ONCE, News, Orders, PlainNogood, best_beyond, open_inboxes, trade_nogoods,
};
use super::ledger::{Left, Loan, Receipt};
use crate::findings::Spent;
use crate::incumbent::{Costs, Incumbent};
use crate::kind::Sharing;
use crate::shared::{Proofs, Shared};

/// About the most values of solutions in one message.
const VALUES_AT_ONCE: usize = 1 << 20;

pub struct Member {
    pub shared: Arc<Shared>,
    sharing: Sharing,
    state: Mutex<Standing>,
    /// Signals orders and urgent news.
    changed: Condvar,
}

#[derive(Default)]
struct Standing {
    /// The stage that the lead is in.
    ordered: Option<usize>,
    /// Those that the lead has not been sent, if all are wanted.
    solutions: VecDeque<Arc<Incumbent>>,
    /// The costs of the best solution that the lead is known to have.
    told: Option<Costs>,
    /// The nodes, failures and propagations that it has been told of.
    reported: [u64; 3],
    /// Whether the lead should be told before the usual time.
    is_urgent: bool,
    share: Share,
}

/// What belongs to one stage.
#[derive(Default)]
struct Share {
    stage: Option<usize>,
    has_left: bool,
    /// The number of workers that take subproblems. One is kept in stock for each, so that none has to wait.
    takers: usize,
    stock: VecDeque<Loan>,
    receipts: Vec<Receipt>,
    /// Those that the lead has not been sent.
    nogoods: Vec<PlainNogood>,
    is_scarce: bool,
}

impl Member {
    pub fn new(shared: Shared, sharing: Sharing) -> Self {
        Self { shared: shared.into(), sharing, state: Mutex::default(), changed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, Standing> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'a>(&self, state: MutexGuard<'a, Standing>) -> MutexGuard<'a, Standing> {
        self.changed.wait_timeout(state, IDLE).unwrap_or_else(PoisonError::into_inner).0
    }

    fn hurry(&self, state: &mut Standing) {
        state.is_urgent = true;
        self.changed.notify_all();
    }

    /// Runs each stage that the lead is in, until it is stopped.
    pub fn run(&self, run_stage: impl Fn(usize)) {
        let mut state = self.lock();
        while self.shared.control.resume() {
            let Some(stage) = state.ordered.filter(|_| state.ordered > state.share.stage) else {
                state = self.wait(state);
                continue;
            };
            state.share = Share { stage: Some(stage), ..Share::default() };
            open_inboxes(&self.shared, self.sharing);
            if self.sharing.needs_members() && (stage == 0 || self.shared.incumbent().is_some()) {
                drop(state);
                run_stage(stage);
                state = self.lock();
            }
            state.share.has_left = true;
            self.hurry(&mut state);
        }
    }

    pub fn enrol(&self) {
        let mut state = self.lock();
        state.share.takers += 1;
        self.hurry(&mut state);
    }

    pub fn borrow(&self, waits: bool) -> Option<Loan> {
        let mut state = self.lock();
        while !self.shared.control.is_stopped() {
            match state.share.stock.pop_front() {
                None if waits => state = self.wait(state),
                loan => return loan.inspect(|_| self.hurry(&mut state)),
            }
        }
        None
    }

    pub fn settle(&self, receipt: Receipt) {
        let mut state = self.lock();
        if !matches!(receipt.left, Left::Kept(_)) {
            self.hurry(&mut state);
        }
        state.share.receipts.push(receipt);
    }

    pub fn is_scarce(&self) -> bool {
        self.lock().share.is_scarce
    }

    pub fn await_news(&self, time: Duration) {
        drop(self.changed.wait_timeout_while(self.lock(), time, |state| !state.is_urgent));
    }

    pub fn news(&self) -> News {
        let (shared, state) = (&*self.shared, &mut *self.lock());
        let (stage, Proofs { bounds, proved }) = (state.share.stage, shared.proofs());
        let mut nogoods = std::mem::take(&mut state.share.nogoods);
        nogoods.extend(trade_nogoods(shared, &[]));
        nogoods.sort_by_key(|nogood| nogood.atoms.len());
        nogoods.truncate(NOGOODS_AT_ONCE);

        // The solutions are read after all that rests on them, and the lock keeps further receipts out.
        let best = best_beyond(shared, state.told.as_ref());
        state.told = best.as_ref().map(|best| best.costs.clone()).or(state.told.take());
        state.solutions.extend(shared.take_listed());
        let model = shared.problem.model();
        let count = state.solutions.len().min(1 + VALUES_AT_ONCE / (1 + model.vars.len() + 4 * model.intervals.len()));
        let solutions =
            best.into_iter().chain(state.solutions.drain(..count).map(|found| Found::from(&*found))).collect();
        state.is_urgent = !state.solutions.is_empty();

        let Spent { stats, profile, subsolvers } = shared.take_spent();
        let stats = [stats.nodes, stats.failures, stats.propagations];
        let reported = std::mem::replace(&mut state.reported, stats);
        let counts = |(name, Counts { calls, prunings, failures, time })| (name, [calls, prunings, failures], time);
        let news = News {
            stage,
            solutions,
            best: state.told.clone(),
            stats: std::array::from_fn(|index| stats[index] - reported[index]),
            profile: profile.into_iter().map(counts).collect(),
            subsolvers: subsolvers.into_iter().collect(),
            limit: shared.limit().map(String::from),
            error: shared.error(),
            ..News::default()
        };
        if state.is_urgent {
            return News { has_more: true, ..news };
        }
        let share = &mut state.share;
        News {
            bound: stage.and_then(|stage| bounds.get(stage).copied()),
            is_proved: stage.is_some_and(|stage| proved > stage),
            has_left: share.has_left,
            receipts: std::mem::take(&mut share.receipts),
            wanted: if share.has_left { 0 } else { share.takers.saturating_sub(share.stock.len()) },
            nogoods,
            ..news
        }
    }

    pub fn obey(&self, orders: Orders) {
        let (shared, state) = (&*self.shared, &mut *self.lock());
        if let Some(best) = orders.best {
            state.told = Some(best.costs.clone());
            shared.adopt(best.into());
        }
        shared.adopt_proofs(Proofs { bounds: Vec::new(), proved: orders.proved });
        state.ordered = orders.stage;
        if state.share.stage != orders.stage {
            shared.control.finish();
        } else if let Some(stage) = orders.stage {
            state.share.stock.extend(orders.loans);
            state.share.is_scarce = orders.is_scarce;
            orders.bound.into_iter().for_each(|bound| shared.raise_bound(None, stage, bound));
            state.share.nogoods.extend(trade_nogoods(shared, &orders.nogoods));
        }
        self.changed.notify_all();
    }
}
