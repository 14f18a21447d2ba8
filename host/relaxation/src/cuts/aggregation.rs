//! Which sums of rows are rounded: rows of the tableau (Gomory), and short paths of rows in which columns with many values
//! cancel (Marchand and Wolsey, 2001). With variable bounds substituted, the latter include flow covers and the
//! inequalities of lot sizing.

use rustc_hash::FxHashMap;
use tenon_math::gcd;

use super::Cuts;
use super::combination::{Combination, MAX_MAGNITUDE};
use crate::program::Program;
use crate::row::Role;

/// The most rows in a path, and the most rows of the tableau in a round.
const MAX_PATH: usize = 6;
const MAX_TABLEAU_ROWS: usize = 60;

/// The rows of the tableau are given up after so many in a row have given no cut.
const MAX_MISSES: usize = 6;

/// The most work for each of the two in a round.
const MAX_WORK: usize = 20_000_000;

/// A column that is further than this from its bounds is worth cancelling.
const INSIDE: f64 = 1e-4;

/// The multipliers of the tableau's rows for the most fractional columns.
pub fn tableau_rows(program: &mut Program, round: usize) -> Vec<(usize, Vec<(usize, f64)>)> {
    let mut columns: Vec<_> = program.fractional().collect();
    let distance = |column: usize| (program.values[column] - program.values[column].round()).abs();
    columns.retain(|&column| distance(column) > 0.02);
    columns.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
    // Where there are many, each round takes others.
    let step = columns.len().div_ceil(MAX_TABLEAU_ROWS).max(1);
    let chosen = columns.into_iter().skip(round % step).step_by(step);
    chosen.map(|column| (column, program.lp.tableau_row(column).to_vec())).collect()
}

pub fn separate_gomory(combination: &mut Combination, cuts: &mut Cuts, tableau: &[(usize, Vec<(usize, f64)>)]) {
    let (program, last) = (combination.program, cuts.work + MAX_WORK);
    let longest = 150 + program.live.len() / 8;
    let mut misses = 0;
    for (column, multipliers) in tableau {
        if cuts.work > last || misses >= MAX_MISSES || program.control.is_stopped() {
            return;
        }
        let rows = || multipliers.iter().map(|&(index, weight)| (program.pool.active_row(index), weight.abs()));
        let largest = rows().fold(0.0, |largest, (_, weight)| weight.max(largest));
        let magnitude: f64 = rows().map(|(row, weight)| row.magnitude * weight).sum();
        // A scale with all small divisors makes most rows exact, and so their cuts short.
        let most = (2f64.powi(42) / largest).min(MAX_MAGNITUDE / 4.0 / magnitude).min(2f64.powi(62));
        let scale = 45_045.0 * (most / 45_045.0).log2().floor().exp2();
        combination.clear();
        let weights =
            multipliers.iter().map(|&(index, weight)| (program.pool.active[index], (weight * scale).round() as i64));
        let added = weights
            .filter(|row| row.1 != 0)
            .try_for_each(|(position, weight)| combination.add(position, weight.into()));
        cuts.work += 4 * rows().map(|(row, _)| row.terms.len()).sum::<usize>();
        let divisor = combination.factor(*column as u32);
        if added.is_none() || divisor < 2 {
            continue;
        }
        let mut knapsack = combination.knapsack(1);
        cuts.work += 80 * knapsack.terms.len();
        knapsack.relax(|term| term.range.is_some_and(|range| term.factor.abs() * i128::from(range) < divisor >> 20));
        // One that is too long even without its slacks is not worth writing out.
        let is_cut =
            knapsack.terms.len() <= 2 * longest && combination.offer(&knapsack.rounded(divisor), cuts, longest);
        misses = if is_cut { 0 } else { misses + 1 };
    }
}

/// The rows that paths are made of.
struct Network {
    /// For a column with many values, the rows that have it and that the point is on, shortest first.
    rows: FxHashMap<u32, Vec<(u32, i64)>>,
    /// For such a column, the nearest row that bounds it by a binary column.
    switches: FxHashMap<u32, Switch>,
}

#[derive(Clone, Copy)]
struct Switch {
    position: u32,
    /// The column's factor there, which is 1 or -1.
    factor: i64,
    slack: f64,
    /// How far the binary column is towards the value that leaves the column more room.
    share: f64,
}

impl Network {
    fn new(combination: &mut Combination, starts: &[u32]) -> Self {
        let program = combination.program;
        let mut this = Self { rows: FxHashMap::default(), switches: FxHashMap::default() };
        for (position, row) in (0..).zip(&program.pool.rows) {
            let [a, b] = row.terms[..] else { continue };
            for ((column, factor), (switch, reach)) in [(a, b), (b, a)] {
                if factor.abs() == 1 && program.is_binary(switch as usize) && !program.is_binary(column as usize) {
                    let value = program.values[switch as usize] - program.root[switch as usize][0] as f64;
                    let share = if (factor > 0) == (reach > 0) { 1.0 - value } else { value };
                    let new = Switch { position, factor, slack: combination.slack(position).1, share };
                    let known = this.switches.entry(column).or_insert(new);
                    *known = if new.slack < known.slack { new } else { *known };
                }
            }
        }
        for &position in starts {
            let row = &program.pool.rows[position as usize];
            for &(column, factor) in row.terms.iter().filter(|term| !program.is_binary(term.0 as usize)) {
                if row.role != Role::Cut && this.switches.get(&column).is_none_or(|switch| switch.position != position)
                {
                    this.rows.entry(column).or_default().push((position, factor));
                }
            }
        }
        this
    }

    /// Replaces columns by their variable bounds: those that are nearer than their own, or else those of the terms that
    /// carry more than their switches' share of the whole demand, as in a flow cover. Returns whether the two ways differ.
    fn substitute(&self, combination: &mut Combination, is_by_demand: bool) -> bool {
        let (program, terms) = (combination.program, Vec::from_iter(combination.terms()));
        let flow = |&(column, factor): &(u32, i128)| {
            factor as f64 * (program.values[column as usize] - program.root[column as usize][0] as f64)
        };
        let (demand, mut differs) = (terms.iter().map(flow).sum::<f64>().abs(), false);
        for term @ &(column, factor) in &terms {
            let Some(switch) = self.switches.get(&column) else { continue };
            let is_nearer = switch.slack <= own_distance(program, column) + 1e-9;
            let is_overloaded = flow(term).abs() > demand * switch.share + INSIDE;
            differs |= is_overloaded != is_nearer;
            if if is_by_demand { is_overloaded } else { is_nearer } {
                combination.add(switch.position, -factor * i128::from(switch.factor));
            }
        }
        differs
    }

    /// Cancels a column that is between its bounds with a further row.
    fn extend(&self, combination: &mut Combination, prefers_short: bool) -> Option<()> {
        let program = combination.program;
        let candidates = combination.terms().filter_map(|(column, own)| {
            let distance =
                own_distance(program, column).min(self.switches.get(&column).map_or(f64::MAX, |switch| switch.slack));
            let is_unused = |row: &&(u32, i64)| combination.rows.iter().all(|used| used.0 != row.0);
            let &(position, factor) = self.rows.get(&column).filter(|_| distance > INSIDE)?.iter().find(is_unused)?;
            let length = program.pool.rows[position as usize].terms.len() as f64;
            Some((distance / if prefers_short { length.powi(4) } else { length }, own, position, i128::from(factor)))
        });
        let (_, own, position, factor) = candidates.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let common = gcd(own, factor);
        combination.multiply(factor.abs() / common)?;
        combination.add(position, -own * factor.signum() / common)
    }
}

fn own_distance(program: &Program, column: u32) -> f64 {
    let ([lower, upper], value) = (program.root[column as usize], program.values[column as usize]);
    (value - lower as f64).min(upper as f64 - value)
}

pub fn separate_paths(combination: &mut Combination, cuts: &mut Cuts, round: usize) {
    let (program, last) = (combination.program, cuts.work + MAX_WORK);
    let row = |position: u32| &program.pool.rows[position as usize];
    let mut starts = program.pool.active.clone();
    starts.retain(|&position| combination.slack(position).1 < 0.05 * row(position).norm.min(1e3));
    starts.sort_by_key(|&position| row(position).terms.len());
    let network = Network::new(combination, &starts);
    cuts.work += 30 * starts.iter().map(|&position| row(position).terms.len()).sum::<usize>();
    let count = starts.len().max(1);
    starts.rotate_left(round.wrapping_mul(7919) % count);
    for position in starts {
        if cuts.work > last || program.control.is_stopped() {
            return;
        }
        let is_plain = |&(column, factor): &(u32, i64)| factor.abs() == 1 && program.is_binary(column as usize);
        if row(position).terms.iter().all(is_plain) {
            continue;
        }
        combination.clear();
        let (side, _) = combination.slack(position);
        let mut next = combination.add(position, if side == 1 { 1 } else { -1 });
        while next.is_some() {
            let length = combination.rows.len();
            let signs = if length == 1 && !row(position).is_equation() { &[1][..] } else { &[1, -1] };
            for is_by_demand in [false, true] {
                let differs = network.substitute(combination, is_by_demand);
                signs.iter().for_each(|&sign| round_off(combination, cuts, sign, length == 1));
                combination.truncate(length);
                if !differs {
                    break;
                }
            }
            let goes_on = length < MAX_PATH && row(position).role != Role::Cut;
            next = goes_on.then(|| network.extend(combination, round.is_multiple_of(2))).flatten();
        }
    }
}

fn round_off(combination: &mut Combination, cuts: &mut Cuts, sign: i128, tries_cover: bool) {
    let knapsack = combination.knapsack(sign);
    let longest = 500 + combination.program.live.len() / 4;
    cuts.work += 100 + 30 * knapsack.terms.len();
    let is_weighted = knapsack.terms.iter().any(|term| term.factor.abs() > 1);
    if let Some(cover) = (tries_cover && is_weighted).then(|| knapsack.clone().lifted_cover()).flatten() {
        combination.offer(&cover, cuts, longest);
    }
    if let Some(rounding) = is_weighted.then(|| knapsack.best_rounding(&mut cuts.work)).flatten() {
        combination.offer(&rounding, cuts, longest);
    }
}
