//! The process that has the ledger and the result.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use tenon_engine::{Counts, Stats};

use super::exchange::{IDLE, NOGOODS_AT_ONCE, News, Orders, PlainNogood, best_beyond, open_inboxes, trade_nogoods};
use super::ledger::{Ledger, Left, Loan, Receipt, Subproblem, Tally};
use crate::findings::Spent;
use crate::kind::Sharing;
use crate::shared::Shared;

/// The number of nogoods that are kept for members to catch up with, and for a snapshot.
const NOGOODS_KEPT: usize = 10_000;

/// The open subproblems for each worker below which those that come back are split.
const STOCK_PER_WORKER: usize = 4;

/// The limits that a member can reach by itself.
const MEMBERS_LIMITS: [&str; 3] = ["node", "failure", "memory"];

pub struct Lead {
    pub shared: Arc<Shared>,
    pub sharing: Sharing,
    books: Mutex<Books>,
    /// Signals that subproblems have come in.
    restocked: Condvar,
}

pub struct Books {
    /// The stage that has begun last.
    stage: Option<usize>,
    pub ledger: Ledger,
    pub nogoods: Nogoods,
    tallies: BTreeMap<usize, Tally>,
}

/// The nogoods of the ledger's stage.
#[derive(Default)]
pub struct Nogoods {
    /// The shortest.
    pub best: Vec<PlainNogood>,
    /// The latest, each with the rank that learnt it.
    latest: VecDeque<(usize, PlainNogood)>,
    /// The number that came before those.
    forgotten: usize,
    /// For each member, how many it is past.
    told: BTreeMap<usize, usize>,
}

impl Nogoods {
    pub fn extend(&mut self, rank: usize, nogoods: Vec<PlainNogood>) {
        self.best.extend_from_slice(&nogoods);
        if self.best.len() > 2 * NOGOODS_KEPT {
            self.best.sort_by_key(|nogood| nogood.atoms.len());
            self.best.truncate(NOGOODS_KEPT);
        }
        self.latest.extend(nogoods.into_iter().map(|nogood| (rank, nogood)));
        self.forgotten += self.latest.drain(..self.latest.len().saturating_sub(2 * NOGOODS_KEPT)).len();
    }

    fn next_for(&mut self, rank: usize) -> Vec<PlainNogood> {
        let told = self.told.entry(rank).or_default();
        let start = told.saturating_sub(self.forgotten);
        let end = self.latest.len().min(start + NOGOODS_AT_ONCE);
        *told = self.forgotten + end;
        self.latest.range(start..end).filter(|entry| entry.0 != rank).map(|entry| entry.1.clone()).collect()
    }
}

impl Lead {
    pub fn new(shared: Shared, sharing: Sharing) -> Self {
        // Work can be done twice.
        shared.drop_repeats();
        let ledger = Ledger::new(0, vec![Subproblem::default()]);
        let books = Books { stage: None, ledger, nogoods: Nogoods::default(), tallies: BTreeMap::new() };
        Self { shared: shared.into(), sharing, books: books.into(), restocked: Condvar::new() }
    }

    pub fn lock(&self) -> MutexGuard<'_, Books> {
        self.books.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs the stages that are not proved yet.
    pub fn run(&self, stages: usize, run_stage: impl Fn(usize)) {
        let shared = &*self.shared;
        for stage in shared.proofs().proved..stages {
            let mut books = self.lock();
            // What a snapshot brought may have reached a limit.
            shared.count(Stats::default());
            if !shared.control.resume() || (stage > 0 && shared.incumbent().is_none()) || self.is_satisfied() {
                break;
            }
            books.stage = Some(stage);
            if books.ledger.stage != stage {
                (books.ledger, books.nogoods) = (Ledger::new(stage, vec![Subproblem::default()]), Nogoods::default());
            }
            open_inboxes(shared, self.sharing);
            trade_nogoods(shared, &books.nogoods.best);
            self.conclude(&books.ledger);
            drop(books);
            run_stage(stage);
        }
    }

    /// Whether it has the one solution that was wanted.
    fn is_satisfied(&self) -> bool {
        let shared = &self.shared;
        !shared.options.all && shared.problem.model().objectives.is_empty() && shared.incumbent().is_some()
    }

    pub fn borrow(&self, waits: bool) -> Option<Loan> {
        let mut books = self.lock();
        while !self.shared.control.is_stopped() {
            match books.ledger.lend(0) {
                None if waits => books = self.restocked.wait_timeout(books, IDLE).ok()?.0,
                loan => return loan,
            }
        }
        None
    }

    pub fn settle(&self, receipt: Receipt) {
        self.take_receipt(&mut self.lock(), 0, receipt);
    }

    /// Takes in a receipt for the ledger's stage, unless solutions that it rests on may have been turned away.
    fn take_receipt(&self, books: &mut Books, rank: usize, Receipt { id, left, time }: Receipt) {
        if self.shared.is_full() {
            return;
        }
        if !matches!(left, Left::Kept(_)) {
            let tally = books.tallies.entry(rank).or_default();
            *tally = Tally { count: tally.count + 1, time: tally.time + time, longest: tally.longest.max(time) };
        }
        let workers = self.shared.all_workers;
        let is_shared = self.sharing == Sharing::Split && workers > 1;
        books.ledger.settle(id, left, if is_shared { STOCK_PER_WORKER * workers } else { 0 });
        self.conclude(&books.ledger);
        self.restocked.notify_all();
    }

    /// Ends the stage if nothing is left of it.
    fn conclude(&self, ledger: &Ledger) {
        match (ledger.is_empty(), ledger.has_skipped) {
            (true, false) => self.shared.prove(ledger.stage),
            (true, true) => self.shared.control.finish(),
            (false, _) => {}
        }
    }

    /// Notes the nogoods that this process has learnt, and gives its workers those of `rank`.
    pub fn collect_nogoods(&self, books: &mut Books, rank: usize, theirs: Vec<PlainNogood>) {
        books.nogoods.extend(0, trade_nogoods(&self.shared, &theirs));
        books.nogoods.extend(rank, theirs);
    }

    /// Takes in all of the news that holds in any stage.
    fn take_findings(&self, rank: usize, news: &mut News) {
        let shared = &*self.shared;
        for found in news.solutions.drain(..) {
            shared.admit(found.into());
        }
        let [nodes, failures, propagations] = news.stats;
        let counts = |(name, [calls, prunings, failures], time): (_, [u64; 3], _)| {
            (name, Counts { calls, prunings, failures, time })
        };
        shared.spend(Spent {
            stats: Stats { nodes, failures, propagations },
            profile: news.profile.drain(..).map(counts).collect(),
            subsolvers: news.subsolvers.drain(..).collect(),
        });
        if let Some(limit) = MEMBERS_LIMITS.into_iter().find(|&name| news.limit.as_deref() == Some(name)) {
            shared.stop_at(limit);
        }
        news.error.take().into_iter().for_each(|error| shared.fail(error.on_rank(rank)));
        if self.is_satisfied() {
            shared.control.finish();
        }
    }

    /// Takes in the rest of the news, which is of the current stage.
    fn take_progress(&self, books: &mut Books, rank: usize, stage: usize, news: News) {
        news.bound.into_iter().for_each(|bound| self.shared.raise_bound(None, stage, bound));
        news.receipts.into_iter().for_each(|receipt| self.take_receipt(books, rank, receipt));
        if news.is_proved {
            self.shared.prove(stage);
        }
        if news.has_left {
            books.ledger.reclaim(rank);
        }
        self.collect_nogoods(books, rank, news.nogoods);
    }

    pub fn answer(&self, rank: usize, mut news: News) -> Orders {
        let (shared, books) = (&*self.shared, &mut *self.lock());
        self.take_findings(rank, &mut news);
        let (known, mut orders) = (news.best.take(), Orders { stage: books.stage, ..Orders::default() });
        let is_believed = news.stage == books.stage && !shared.is_full() && shared.error().is_none();
        if let Some(stage) = books.stage.filter(|_| is_believed) {
            let wanted = news.wanted;
            self.take_progress(books, rank, stage, news);
            orders.bound = shared.bound(stage);
            orders.loans = (0..wanted).map_while(|_| books.ledger.lend(rank)).collect();
            orders.is_scarce = books.ledger.is_scarce;
            orders.nogoods = books.nogoods.next_for(rank);
        }
        orders.proved = shared.proofs().proved;
        // Read last, so that nothing above overtakes it.
        orders.best = best_beyond(shared, known.as_ref());
        orders
    }

    pub fn write_off(&self, rank: usize) {
        self.lock().ledger.reclaim(rank);
        self.restocked.notify_all();
    }

    pub fn tally(&self, rank: usize) -> Tally {
        self.lock().tallies.get(&rank).copied().unwrap_or_default()
    }
}
