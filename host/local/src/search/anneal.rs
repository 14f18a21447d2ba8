//! Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over compound moves, on the objective plus weighted
//! violations.
//!
//! A row's weight rises while it is violated, and all weights fall while none is. So they settle near the prices that
//! a Lagrangian relaxation would give, and the walk keeps crossing the border of what is feasible.

use super::{Goal, is_opaque, unit_weight};
use crate::graph::{OPEN, Range};
use crate::moves::{Chain, Mover};

/// The kinds of move, which share the effort by what they achieve.
const CHAINS: [Chain; 6] = [
    Chain { samples: 0, patience: 0, forced: 0 },
    Chain { samples: 2, patience: 1, forced: 0 },
    Chain { samples: 8, patience: 1, forced: 1 },
    Chain { samples: 4, patience: 2, forced: 4 },
    Chain { samples: 8, patience: 6, forced: 1 },
    Chain { samples: 8, patience: 32, forced: 3 },
];

/// The temperatures that a cycle can start at, and the one that it ends at, in typical steps of the objective.
const HEATS: [f64; 4] = [0.01, 0.03, 0.1, 0.3];
const COLD: f64 = 0.003;

/// The effort for which one kind of move and one temperature are kept.
const BATCH: u64 = 4000;

/// The effort of the first cycle, beside that of evaluating the model some times.
const FIRST_CYCLE: u64 = 2_000_000;

/// How often in a cycle the weights change, and the share by which that of a violated row then rises.
const UPDATES: u64 = 500;
const RISE: f64 = 0.05;

#[derive(Default)]
pub(super) struct Anneal {
    /// The efforts at which this cycle began and ends. Both are 0 before the first.
    cycle: (u64, u64),
    length: u64,
    /// A position in `HEATS`.
    heat: usize,
    has_improved: bool,
    /// The effort at which the weights last changed, and whether the walk has been feasible since.
    reweighed: u64,
    was_feasible: bool,
    /// For each kind of move, the effort that it has had and the change of the objective that it has made.
    spent: [f64; CHAINS.len()],
    moved: [f64; CHAINS.len()],
}

impl Anneal {
    /// A cycle that is under way goes on. The next starts from the assignment.
    pub fn adopt(&mut self, mover: &mut Mover, assignment: Vec<i64>, is_first: bool) {
        if is_first {
            *self = Self::default();
            mover.jump_to(assignment);
        } else {
            mover.replace_saved(assignment);
        }
    }

    pub fn run(&mut self, mover: &mut Mover, goal: &mut Goal) {
        let Some(objective) = goal.row else { return };
        let (graph, unit) = (mover.graph, mover.graph.rows[objective].unit);
        if self.length == 0 {
            mover.walk.state.soft = Some(objective as u32);
            mover.walk.state.set_range(objective, Range::at_most(-OPEN / 2));
            (0..graph.rows.len()).for_each(|row| mover.walk.state.rows[row].weight = unit * unit_weight(mover, row));
            mover.walk.state.rows[objective].weight = 1.0;
            (self.length, self.heat) = (FIRST_CYCLE + 50 * graph.size(), 1);
        }
        while goal.is_on(mover) {
            let now = mover.walk.state.effort;
            if now >= self.cycle.1 {
                self.reheat(mover, goal);
                mover.walk.state.rows[objective].weight = 1.0;
            }
            let (hot, cold) = ((unit * HEATS[self.heat]).max(0.4), (unit * COLD).max(0.15));
            let progress = now.saturating_sub(self.cycle.0) as f64 / self.length as f64;
            let temperature = hot * (cold / hot).powf(progress) * mover.walk.state.rows[objective].weight;
            let yields = |kind: usize| 1e-9 + self.moved[kind] / (1.0 + self.spent[kind]);
            let clock = |kind: usize| self.spent[kind] / yields(kind).powf(0.25);
            let kind = (0..CHAINS.len()).min_by(|&a, &b| clock(a).total_cmp(&clock(b))).unwrap_or(0);
            while mover.walk.state.effort < now + BATCH && goal.is_on(mover) {
                if mover.walk.state.violated.is_empty() {
                    self.was_feasible = true;
                    self.has_improved |= goal.offer(mover);
                }
                self.moved[kind] += step(mover, objective, CHAINS[kind], temperature);
            }
            self.spent[kind] += (mover.walk.state.effort - now) as f64;
            if mover.walk.state.effort >= self.reweighed + (self.length / UPDATES).max(2 * graph.rows.len() as u64) {
                reweigh(mover, objective, progress, std::mem::take(&mut self.was_feasible));
                self.reweighed = mover.walk.state.effort;
            }
        }
    }

    /// Starts a longer cycle from the best solution: as hot as the last if that has improved, or else hotter.
    fn reheat(&mut self, mover: &mut Mover, goal: &Goal) {
        if self.cycle.1 > 0 && !std::mem::take(&mut self.has_improved) {
            self.heat = (self.heat + 1) % HEATS.len();
            self.length += self.length / 4;
        }
        self.length += self.length / 4;
        if goal.best.is_some() {
            mover.recall();
            mover.commit();
        }
        self.cycle = (mover.walk.state.effort, mover.walk.state.effort + self.length);
        self.spent.iter_mut().chain(&mut self.moved).for_each(|total| *total /= 2.0);
    }
}

/// Tries one compound move. Returns how far it has moved the objective.
#[inline]
fn step(mover: &mut Mover, objective: usize, chain: Chain, temperature: f64) -> f64 {
    let walk = &mut *mover.walk;
    let before = walk.state.rows[objective].value;
    walk.state.effort += 6;
    let first = match walk.rng.u8(..8) {
        0 | 1 if !walk.state.violated.is_empty() => {
            let row = walk.state.violated[walk.rng.usize(..walk.state.violated.len())];
            if mover.graph.call_of(row).is_some() && walk.rng.u8(..16) == 0 {
                mover.try_any_pattern(row);
                return 0.0;
            }
            let amount = mover.repair(row);
            mover.suggest(row, amount)
        }
        2 | 3 => {
            let most = 16.0 * mover.graph.rows[objective].unit;
            let amount = -(1.0 + most * walk.rng.f64().powi(3)) as i64;
            mover.suggest(objective as u32, amount)
        }
        4 => {
            let row = walk.rng.usize(..mover.graph.first_guide);
            let amount = (1.0 + mover.graph.rows[row].unit * walk.rng.f64()) as i64;
            let amount = if walk.rng.bool() { amount } else { -amount };
            mover.suggest(row as u32, amount)
        }
        _ => mover.any_move(),
    };
    let threshold = -temperature * f64::from(mover.walk.rng.f32().max(1e-9).ln());
    let cutoff = if chain.patience == 0 { threshold } else { f64::INFINITY };
    if first.is_some_and(|first| mover.apply(first, cutoff)) {
        if chain.patience > 0 && mover.walk.state.score > 0.0 {
            mover.extend(chain);
        }
        if mover.walk.state.score <= threshold {
            mover.commit();
            return mover.walk.state.rows[objective].value.abs_diff(before) as f64;
        }
    }
    mover.reject();
    0.0
}

fn reweigh(mover: &mut Mover, objective: usize, progress: f64, was_feasible: bool) {
    let (graph, unit, rate) = (mover.graph, mover.graph.rows[objective].unit, RISE * (1.5 - progress));
    let state = &mut mover.walk.state;
    state.violated.iter().for_each(|&row| state.rows[row as usize].weight *= 1.0 + rate);
    state.effort += graph.first_guide as u64 / 2;
    // A cycle has to end at a solution, so near its end the objective gives way.
    if progress > 0.9 {
        let weight = &mut state.rows[objective].weight;
        *weight = (*weight * if was_feasible { 1.05 } else { 0.8 }).min(1.0);
    }
    let factor = 1.0 + rate * if was_feasible { -0.2 } else { 0.02 };
    for row in (0..graph.first_guide).filter(|&row| row != objective) {
        let least = if is_opaque(mover, row) { unit_weight(mover, row) } else { 1e-3 / graph.rows[row].unit };
        let weight = &mut mover.walk.state.rows[row].weight;
        *weight = (*weight * factor).clamp(least * unit, 1e9 * unit);
    }
}
