//! The linear program, kept in step with the engine's domains and solved again as they change.

use tenon_engine::Control;
use tenon_lp::{Limits, Simplex, Status};
use tenon_plugin::prelude::*;

use crate::branching::PseudoCosts;
use crate::build::{Formulation, Objective};
use crate::changes::Changes;
use crate::column::Column;
use crate::cuts::{self, Structure};
use crate::pool::Pool;
use crate::row::{Role, magnitude};

/// The simplex's work that takes about as long as one unit of the engine's effort.
pub const WORK_PER_EFFORT: u64 = 50;

/// A value that is further than this from a whole number is fractional.
pub const FRACTIONAL: f64 = 1e-5;

/// The most times that rows are added after a solve above the root.
const MAX_ROUNDS: usize = 4;

pub struct Program {
    pub columns: Vec<Column>,
    /// The columns' bounds at the root, and in the simplex.
    pub root: Vec<[i64; 2]>,
    pub bounds: Vec<[i64; 2]>,
    /// The columns that rows may have. The others are fixed, and add `settled` to the objective.
    pub live: Vec<u32>,
    pub settled: i128,
    pub objective: Option<Objective>,
    /// At least the magnitude of the objective's terms.
    pub objective_magnitude: f64,
    pub pool: Pool,
    pub structures: Vec<Structure>,
    pub lp: Simplex,
    pub costs: PseudoCosts,
    /// How the last solve ended, while it still answers for the present bounds.
    pub status: Option<Status>,
    /// The columns' values, and the objective, in the last solve.
    pub values: Vec<f64>,
    pub minimum: f64,
    pub control: Control,
    /// The work outside the simplex, and the total that has been counted as effort.
    pub work: u64,
    charged: u64,
    /// The total work at which the waiting rows, and the structures, are next looked at above the root.
    due: [u64; 2],
}

impl Program {
    pub fn new(Formulation { columns, bounds, rows, objective, structures }: Formulation, control: Control) -> Self {
        let factor = |column: usize| objective.as_ref().map_or(0, |objective| objective.factors[column]);
        let mut lp = Simplex::new(bounds.iter().enumerate().map(|(column, &[lower, upper])| tenon_lp::Column {
            lower: lower as f64,
            upper: upper as f64,
            cost: factor(column) as f64,
        }));
        let mut pool = Pool::default();
        let work = rows.iter().map(|row| 300 + 150 * row.terms.len() as u64).sum();
        for row in rows {
            let is_core = row.role == Role::Core;
            pool.insert(row).filter(|_| is_core).into_iter().for_each(|position| pool.activate(position, &mut lp));
        }
        let live: Vec<_> = (0..columns.len() as u32).filter(|&column| bounds[column as usize] != [0, 0]).collect();
        Self {
            objective_magnitude: magnitude(live.iter().map(|&column| (column, factor(column as usize))), &bounds),
            values: vec![0.0; columns.len()],
            root: bounds.clone(),
            settled: 0,
            costs: PseudoCosts::default(),
            status: None,
            minimum: f64::NEG_INFINITY,
            charged: 0,
            due: [0; 2],
            columns,
            bounds,
            live,
            objective,
            pool,
            structures,
            lp,
            control,
            work,
        }
    }

    pub fn total_work(&self) -> u64 {
        self.work + self.lp.work()
    }

    /// Counts the work since the last call as the engine's effort.
    pub fn charge(&mut self, cx: &mut impl Domains) {
        let effort = (self.total_work() - self.charged) / WORK_PER_EFFORT;
        self.charged += effort * WORK_PER_EFFORT;
        cx.spend(effort as usize);
    }

    /// Takes over the engine's bounds.
    pub fn follow(&mut self, cx: &mut impl Post, changes: &mut Changes, is_root: bool) {
        changes.read(cx, |cx, columns| {
            let mut is_narrowed = false;
            self.work += 10 * columns.len() as u64;
            for column in columns.iter().map(|&column| column as usize) {
                let new = self.columns[column].bounds(cx);
                let old = std::mem::replace(&mut self.bounds[column], new);
                if new != old {
                    let ([lower, upper], value) = (new.map(|bound| bound as f64), self.values[column]);
                    self.lp.set_bounds(column, lower, upper);
                    if new[0] < old[0] || new[1] > old[1] || value < lower - FRACTIONAL || value > upper + FRACTIONAL {
                        self.status = None;
                    }
                }
                if is_root {
                    self.root[column] = new;
                }
                is_narrowed |= new != self.root[column];
            }
            is_narrowed
        });
    }

    /// The highest value of the objective's terms that the cost's domain allows.
    pub fn ceiling(&self, cx: &impl Read) -> Option<i128> {
        let Objective { cost, unit, constant, .. } = self.objective.as_ref()?;
        let room = i128::from(cx.max(*cost)) - constant;
        Some(if *unit == 1 { room } else { room.div_euclid(*unit) })
    }

    /// The objective above which a node is of no use, with a margin for rounding errors.
    pub fn cutoff(&self, cx: &impl Read) -> f64 {
        self.ceiling(cx).map_or(f64::INFINITY, |ceiling| ceiling as f64 + 1e-3 + 1e-9 * (ceiling as f64).abs())
    }

    /// Solves the program, with the rows that it turns out to violate, for about so much work at most.
    pub fn solve(&mut self, cutoff: f64, work: u64, is_root: bool) -> Status {
        let (control, last) = (self.control.clone(), self.total_work().saturating_add(work));
        if self.pool.clock.is_multiple_of(16) {
            self.pool.retire_idle(false, &mut self.lp);
        }
        for round in 0.. {
            let work = last.saturating_sub(self.total_work());
            let status = self.lp.solve(&Limits { work, cutoff, stop: &|| control.is_stopped(), ..Limits::NONE });
            self.status = Some(status);
            self.pool.tick(&self.lp);
            self.work += 100 + 2 * (self.live.len() + self.lp.height()) as u64;
            if matches!(status, Status::Infeasible | Status::CutOff) {
                break;
            }
            self.minimum = self.lp.objective();
            self.live.iter().for_each(|&column| self.values[column as usize] = self.lp.value(column as usize));
            if status != Status::Optimal || (!is_root && round == MAX_ROUNDS) || !self.add_violated(is_root) {
                break;
            }
        }
        self.observe(cutoff);
        self.status.unwrap_or(Status::Unfinished)
    }

    /// Adds rows that are known and violated, or else those that the structures find. Above the root each of the two may
    /// take a quarter of the work, and more while it succeeds.
    fn add_violated(&mut self, is_root: bool) -> bool {
        (0..2).any(|source| {
            let before = self.total_work();
            if !is_root && before < self.due[source] {
                return false;
            }
            let is_found = if source == 0 {
                self.work += (self.pool.waiting_terms + 4 * self.pool.rows.len()) as u64;
                self.pool.activate_violated(&self.values, 50 + self.lp.height() / 2, &mut self.lp)
            } else {
                cuts::separate_anywhere(self)
            };
            self.due[source] = self.total_work() + if is_found { 0 } else { 3 * (self.total_work() - before) };
            is_found
        })
    }

    /// Takes the columns that the root has fixed out of the program, if they are many.
    pub fn shrink(&mut self) -> bool {
        let is_fixed = |column: u32| self.root[column as usize][0] == self.root[column as usize][1];
        let is_worth_it = 10 * self.live.iter().filter(|&&column| is_fixed(column)).count() > self.live.len();
        // The settled part of the objective must not overflow.
        if !is_worth_it || self.objective_magnitude > 2f64.powi(120) {
            return false;
        }
        for column in self.live.extract_if(.., |column| is_fixed(*column)).map(|column| column as usize) {
            let (value, objective) = (self.root[column][0], self.objective.as_ref());
            self.settled += objective.map_or(0, |objective| i128::from(objective.factors[column]) * i128::from(value));
            self.values[column] = value as f64;
        }
        self.work += self.pool.rows.iter().map(|row| 100 + 30 * row.terms.len() as u64).sum::<u64>();
        self.pool.drop_fixed(&self.root, &mut self.lp);
        self.status = None;
        true
    }

    /// The columns that the engine can branch on and whose values are fractional.
    pub fn fractional(&self) -> impl Iterator<Item = usize> {
        self.lp.basic_columns().filter(|&column| {
            let (value, [lower, upper]) = (self.values[column], self.bounds[column]);
            let is_inside = (lower as f64) < value && value < upper as f64;
            is_inside && (value - value.round()).abs() > FRACTIONAL && !matches!(self.columns[column], Column::Hidden)
        })
    }

    pub fn is_binary(&self, column: usize) -> bool {
        self.root[column][1] - self.root[column][0] == 1
    }
}
