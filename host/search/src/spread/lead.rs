//! The process that has the ledger and the result.

use std::collections::{BTreeMap, VecDeque};

use tenon_engine::Counts;

use super::exchange::{Lesson, NOGOODS_AT_ONCE};
use super::ledger::{Ledger, Receipt};
use super::listed::Listed;
use super::{Left, News, Orders, Role, Sharing, Subproblem, Tally};
use crate::board::{Facts, Incumbent};
use crate::solve::Shared;
use crate::{Error, Solve};

/// The number of nogoods that are kept for members to catch up with, and for a snapshot.
const NOGOODS_KEPT: usize = 10_000;

/// The open subproblems for each worker below which those that come back are split.
const STOCK_PER_WORKER: usize = 4;

/// The limits that a member can reach by itself.
const MEMBERS_LIMITS: [&str; 3] = ["node", "failure", "memory"];

pub struct Lead {
    /// The stage that has begun last.
    stage: Option<usize>,
    pub(super) ledger: Ledger,
    pub(super) listed: Listed,
    pub(super) lessons: Lessons,
    tallies: BTreeMap<usize, Tally>,
}

impl Default for Lead {
    fn default() -> Self {
        Self {
            stage: None,
            ledger: Ledger::new(0, vec![Subproblem::default()]),
            listed: Listed::default(),
            lessons: Lessons::default(),
            tallies: BTreeMap::new(),
        }
    }
}

/// The nogoods of the ledger's stage.
#[derive(Default)]
pub struct Lessons {
    /// The shortest.
    pub best: Vec<Lesson>,
    /// The latest, each with the rank that learnt it.
    latest: VecDeque<(usize, Lesson)>,
    /// The number that came before those.
    forgotten: usize,
    /// For each member, how many it is past.
    told: BTreeMap<usize, usize>,
}

impl Lessons {
    pub fn extend(&mut self, rank: usize, lessons: Vec<Lesson>) {
        self.best.extend_from_slice(&lessons);
        if self.best.len() > 2 * NOGOODS_KEPT {
            self.best.sort_by_key(|lesson| lesson.atoms.len());
            self.best.truncate(NOGOODS_KEPT);
        }
        self.latest.extend(lessons.into_iter().map(|lesson| (rank, lesson)));
        self.forgotten += self.latest.drain(..self.latest.len().saturating_sub(2 * NOGOODS_KEPT)).len();
    }

    fn next_for(&mut self, rank: usize) -> Vec<Lesson> {
        let told = self.told.entry(rank).or_default();
        let start = told.saturating_sub(self.forgotten);
        let end = self.latest.len().min(start + NOGOODS_AT_ONCE);
        *told = self.forgotten + end;
        self.latest.range(start..end).filter(|entry| entry.0 != rank).map(|entry| entry.1.clone()).collect()
    }
}

impl Facts {
    pub(super) fn lead(&mut self) -> &mut Lead {
        let Role::Lead(lead) = &mut self.role else { unreachable!("only the lead is asked this") };
        lead
    }

    /// Notes the nogoods that this process has learnt, and gives its workers those of `rank`.
    pub(super) fn collect_nogoods(&mut self, rank: usize, theirs: Vec<Lesson>) {
        let ours = self.take_nogoods();
        self.give_nogoods(&theirs);
        self.lead().lessons.extend(0, ours);
        self.lead().lessons.extend(rank, theirs);
    }
}

impl Shared {
    /// Runs the stages that are not proved yet.
    pub fn lead(&self, stages: usize) {
        let first = self.board.lock().proved;
        for stage in first..stages {
            let mut facts = self.board.lock();
            self.apply_limits(&mut facts);
            if !self.control.resume() || (stage > 0 && facts.best.is_none()) || self.is_satisfied(&facts) {
                break;
            }
            let lead = facts.lead();
            lead.stage = Some(stage);
            if lead.ledger.stage != stage {
                (lead.ledger, lead.lessons) = (Ledger::new(stage, vec![Subproblem::default()]), Lessons::default());
            }
            let known = lead.lessons.best.clone();
            self.open_inboxes(&mut facts);
            facts.give_nogoods(&known);
            self.conclude(&mut facts);
            drop(facts);
            self.run_stage(stage);
        }
    }

    /// Whether it has the one solution that was wanted.
    fn is_satisfied(&self, facts: &Facts) -> bool {
        !self.options.all && self.problem.model().objectives.is_empty() && facts.best.is_some()
    }

    /// From here on solutions are turned away, so nothing that comes after them can be believed.
    fn is_full(&self, facts: &Facts) -> bool {
        self.options.limits.solutions.is_some_and(|limit| self.solution_count(facts) >= limit)
    }

    /// Keeps a checked solution that no worker of this process found.
    pub(super) fn admit(&self, facts: &mut Facts, found: Incumbent) {
        if self.options.all {
            if !facts.enumerate(self.problem.model(), &found) {
                return;
            }
            facts.all.push(found.solution.clone());
        }
        facts.adopt(found);
    }

    /// Takes in a receipt for the ledger's stage.
    pub(super) fn take_receipt(&self, facts: &mut Facts, rank: usize, Receipt { id, left, time }: Receipt) {
        if self.is_full(facts) {
            return;
        }
        let lead = facts.lead();
        if !matches!(left, Left::Kept(_)) {
            let tally = lead.tallies.entry(rank).or_default();
            *tally = Tally { count: tally.count + 1, time: tally.time + time, longest: tally.longest.max(time) };
        }
        let is_shared = self.sharing() == Some(Sharing::Split) && self.all_workers() > 1;
        lead.ledger.settle(id, left, if is_shared { STOCK_PER_WORKER * self.all_workers() } else { 0 });
        self.conclude(facts);
        self.board.wake();
    }

    /// Ends the stage if nothing is left of it.
    fn conclude(&self, facts: &mut Facts) {
        let ledger = &facts.lead().ledger;
        let (stage, is_empty, has_skipped) = (ledger.stage, ledger.is_empty(), ledger.has_skipped);
        if is_empty && !has_skipped {
            self.prove(facts, stage);
        }
        if is_empty {
            self.control.finish();
        }
    }

    /// A later stage proves something only if the values that it kept were the best.
    fn prove(&self, facts: &mut Facts, stage: usize) {
        if facts.proved == stage {
            facts.proved += 1;
            if !self.problem.model().objectives.is_empty() {
                facts.raise_bound(stage, -tenon_model::LIMIT);
            }
        }
        self.control.finish();
    }

    /// Takes in all of the news that holds in any stage.
    fn take_findings(&self, facts: &mut Facts, rank: usize, news: &mut News) {
        for found in news.solutions.drain(..) {
            if !self.is_full(facts) {
                self.admit(facts, found.into());
            }
        }
        let [nodes, failures, propagations] = news.stats;
        facts.stats.nodes += nodes;
        facts.stats.failures += failures;
        facts.stats.propagations += propagations;
        for (name, [calls, prunings, failures], time) in news.profile.drain(..) {
            *facts.profile.entry(name).or_default() += Counts { calls, prunings, failures, time };
        }
        if let Some(limit) = MEMBERS_LIMITS.into_iter().find(|&name| news.limit.as_deref() == Some(name)) {
            facts.limit.get_or_insert(limit);
            self.control.stop();
        }
        if let Some(error) = news.error.take() {
            facts.error.get_or_insert(error.on_rank(rank));
            self.control.stop();
        }
        if self.is_satisfied(facts) {
            self.control.finish();
        }
    }

    /// Takes in the rest of the news, which is of the current stage.
    fn take_progress(&self, facts: &mut Facts, rank: usize, stage: usize, news: News) {
        if let Some(bound) = news.bound.filter(|_| facts.proved == stage) {
            facts.raise_bound(stage, bound);
        }
        news.receipts.into_iter().for_each(|receipt| self.take_receipt(facts, rank, receipt));
        if news.is_proved {
            self.prove(facts, stage);
        }
        if news.has_left {
            facts.lead().ledger.reclaim(rank);
        }
        facts.collect_nogoods(rank, news.nogoods);
    }
}

impl Solve {
    /// For the lead: takes in a member's news, and says what it is to do.
    pub fn answer(&self, rank: usize, mut news: News) -> Orders {
        let (shared, facts) = (&*self.0, &mut *self.0.board.lock());
        shared.take_findings(facts, rank, &mut news);
        let stage = facts.lead().stage;
        let best = facts.best_beyond(news.best.as_ref()).filter(|_| !shared.options.all);
        let mut orders = Orders { stage, best, ..Orders::default() };
        let is_believed = news.stage == stage && !shared.is_full(facts) && facts.error.is_none();
        if let Some(stage) = stage.filter(|_| is_believed) {
            let wanted = news.wanted;
            shared.take_progress(facts, rank, stage, news);
            orders.bound = facts.bounds.get(stage).copied();
            let lead = facts.lead();
            orders.loans = (0..wanted).map_while(|_| lead.ledger.lend(rank)).collect();
            orders.is_scarce = lead.ledger.is_scarce;
            orders.nogoods = lead.lessons.next_for(rank);
        }
        orders.proved = facts.proved;
        shared.apply_limits(facts);
        orders
    }

    /// For the lead: gives the subproblems of a member that has gone silent to the others.
    pub fn write_off(&self, rank: usize) {
        self.0.board.lock().lead().ledger.reclaim(rank);
        self.0.board.wake();
    }

    /// For the lead: ends the solve with an error from outside its search.
    pub fn fail(&self, error: Error) {
        self.0.board.lock().error.get_or_insert(error);
        self.0.control.stop();
    }

    /// For the lead: the subproblems that a rank has handed back.
    pub fn tally(&self, rank: usize) -> Tally {
        self.0.board.lock().lead().tallies.get(&rank).copied().unwrap_or_default()
    }
}
