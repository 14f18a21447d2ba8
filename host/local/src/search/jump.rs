//! Local search on weighted violations: Morris's breakout method (1993), with the steps of Luteberget and Sartor's
//! "Feasibility Jump" (2023) and the compound moves of Davies, Didier and Perron's "ViolationLS" (2024).
//!
//! A step takes one violated row and tries moves that repair it. If none lowers the weighted violation, the row's
//! weight rises. With a solution known, the objective is a row that asks for a better one.

use super::{Goal, unit_weight};
use crate::graph::{OPEN, Range};
use crate::moves::{Chain, Mover};

/// The settings of one epoch.
#[derive(Clone, Copy, Debug)]
struct Style {
    /// The moves that a step tries.
    samples: u32,
    /// The compound moves that it tries before it raises a weight.
    chains: u32,
    /// How much each rise of a weight is larger than the last, so that old ones fade.
    growth: f64,
    /// The chance that the best move is made even though it is worse.
    noise: f64,
    /// The steps for which a decision that has changed stays.
    tenure: u64,
    /// Up to so many violated rows all get heavier with the one that is stuck.
    crowd: usize,
}

/// Epochs take these in turn. The second suits wide plateaus, and the third covering problems.
const STYLES: [Style; 4] = [
    Style { samples: 16, chains: 2, growth: 1e-4, noise: 0.0, tenure: 0, crowd: 0 },
    Style { samples: 16, chains: 0, growth: 1e-4, noise: 0.0, tenure: 0, crowd: 0 },
    Style { samples: 64, chains: 0, growth: 1e-4, noise: 1.0, tenure: 2, crowd: 20 },
    Style { samples: 32, chains: 1, growth: 1e-3, noise: 0.05, tenure: 2, crowd: 0 },
];

const CHAIN: Chain = Chain { samples: 8, patience: 1, forced: 2 };

/// The effort of the shortest epoch, beside that of evaluating the model some times.
const EPOCH: u64 = 2_000_000;

/// While better solutions come within so many steps, ever larger improvements are asked for.
const QUICK: u64 = 16;

/// Rounding errors are below this share of a rise.
const TOLERANCE: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Jump {
    style: Option<Style>,
    epochs: u64,
    /// The effort that an epoch goes on for without progress, and the effort at which this one ends.
    patience: u64,
    epoch_end: u64,
    /// The fewest violated rows in this epoch.
    fewest: usize,
    rise: f64,
    guide: Option<usize>,
    /// By how much more than 1 the next solution has to be better, and the step at which that was set.
    stride: (i64, u64),
}

impl Jump {
    pub fn adopt(&mut self, mover: &mut Mover, assignment: Vec<i64>) {
        mover.jump_to(assignment);
        self.fewest = usize::MAX;
    }

    /// Begins an epoch where the walk is.
    pub fn reweigh(&mut self, mover: &mut Mover) {
        let graph = mover.graph;
        (0..graph.rows.len()).for_each(|row| mover.walk.state.rows[row].weight = unit_weight(mover, row));
        mover.walk.state.effort += graph.rows.len() as u64;
        self.style = Some(STYLES[self.epochs as usize % STYLES.len()]);
        self.patience = (EPOCH + 50 * graph.size()) * (1 + self.epochs / STYLES.len() as u64);
        (self.rise, self.fewest, self.epochs) = (1.0, usize::MAX, self.epochs + 1);
        self.epoch_end = mover.walk.state.effort + self.patience;
    }

    pub fn run(&mut self, mover: &mut Mover, goal: &mut Goal) {
        if self.style.is_none() {
            self.reweigh(mover);
        }
        self.aim(mover, goal);
        while goal.is_on(mover) {
            let state = &mover.walk.state;
            if state.violated.len() < self.fewest {
                (self.fewest, self.epoch_end) = (state.violated.len(), state.effort + self.patience);
            }
            let is_guide = |row: &u32| self.guide == Some(*row as usize);
            if state.violated.iter().all(is_guide) {
                if !goal.offer(mover) {
                    return;
                }
                let is_quick = mover.walk.steps < self.stride.1 + QUICK;
                self.stride = (if is_quick { (2 * self.stride.0 + 1).min(1 << 60) } else { 0 }, mover.walk.steps);
                self.fewest = usize::MAX;
                self.drop_guide(mover);
                self.aim(mover, goal);
            } else if self.stride.0 > 0 && mover.walk.steps >= self.stride.1 + QUICK {
                self.stride = (self.stride.0 / 4, mover.walk.steps);
                self.aim(mover, goal);
            } else if state.effort > self.epoch_end {
                self.restart(mover, goal);
            } else {
                self.step(mover);
            }
        }
    }

    fn restart(&mut self, mover: &mut Mover, goal: &Goal) {
        if goal.best.is_some() {
            mover.recall();
            mover.commit();
        } else if self.epochs.is_multiple_of(3) {
            mover.start(self.epochs.is_multiple_of(2));
        }
        self.reweigh(mover);
        self.drop_guide(mover);
        self.aim(mover, goal);
    }

    fn drop_guide(&mut self, mover: &mut Mover) {
        self.guide.take().into_iter().for_each(|guide| mover.walk.state.set_range(guide, Range::ALL));
    }

    /// Asks for a better solution. If the objective counts conditions, it also asks for one that is nearly off to go off.
    fn aim(&mut self, mover: &mut Mover, goal: &Goal) {
        let (Some(row), Some(best)) = (goal.row, goal.best) else { return };
        let (graph, walk) = (mover.graph, &mut *mover.walk);
        walk.state.set_range(row, Range::at_most(best.saturating_sub(1 + self.stride.0).max(-OPEN)));
        if row > 0 || self.guide.is_some() || 2 * (graph.rows.len() - graph.first_guide) < graph.rows[0].terms.len() {
            return;
        }
        let distances = (graph.first_guide..graph.rows.len()).filter_map(|guide| {
            let distance = graph.rows[guide].range.violation(walk.state.rows[guide].value);
            (distance > 0).then(|| (distance as f64 * (1.0 + walk.rng.f64()), guide))
        });
        self.guide = distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1);
        walk.state.effort += (graph.rows.len() - graph.first_guide) as u64;
        self.guide.into_iter().for_each(|guide| walk.state.set_range(guide, graph.rows[guide].range));
    }

    /// One step on a violated row.
    pub fn step(&mut self, mover: &mut Mover) {
        let (Some(style), Some(&row)) = (self.style, mover.walk.rng.choice(&mover.walk.state.violated)) else { return };
        mover.walk.state.effort += 10;
        if mover.graph.call_of(row).is_some() && mover.walk.rng.u8(..4) == 0 {
            return mover.try_any_pattern(row);
        }
        let (amount, gain) = (mover.repair(row), -TOLERANCE * self.rise);
        let best = mover.best_move(row, amount, style.samples, style.tenure);
        if best.is_none_or(|best| best.1 >= gain) {
            let mut firsts = std::mem::take(&mut mover.walk.tried);
            firsts.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
            for &(first, _) in firsts.iter().take(style.chains as usize) {
                if mover.apply(first, f64::INFINITY) {
                    mover.extend(CHAIN);
                    if mover.walk.state.score < gain {
                        return mover.commit();
                    }
                }
                mover.reject();
            }
            mover.walk.tried = firsts;
            self.raise(mover, row, style);
        }
        match best {
            Some((step, score)) if score <= -gain || score < 1e5 * self.rise && mover.walk.rng.f64() < style.noise => {
                mover.apply(step, f64::INFINITY);
                mover.commit();
            }
            _ => mover.walk.steps += 1,
        }
    }

    fn raise(&mut self, mover: &mut Mover, stuck: u32, style: Style) {
        let crowd = Some(mover.walk.state.violated.len()).filter(|&count| count <= style.crowd);
        for at in 0..crowd.unwrap_or(1) {
            let row = crowd.map_or(stuck, |_| mover.walk.state.violated[at]) as usize;
            mover.walk.state.rows[row].weight += self.rise * unit_weight(mover, row);
        }
        self.rise *= 1.0 + style.growth;
        if self.rise > 1e3 {
            for row in 0..mover.graph.rows.len() {
                let (least, weight) = (unit_weight(mover, row), &mut mover.walk.state.rows[row].weight);
                *weight = least.max(*weight / self.rise);
            }
            mover.walk.state.effort += mover.graph.rows.len() as u64;
            self.rise = 1.0;
        }
    }
}
