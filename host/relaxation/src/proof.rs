//! From the simplex's multipliers to deductions and their reasons, in exact integers.
//!
//! The multipliers are rounded to integers, and the rows are added up with them. Whatever the multipliers are, the result
//! is an inequality that every solution satisfies, so a rounding error can only make it weaker. It is then propagated like
//! any sum: it fails, or bounds the cost, or narrows the columns with high reduced costs.

use tenon_plugin::LIMIT;
use tenon_plugin::prelude::*;

use crate::build::Objective;
use crate::column::Column;
use crate::program::Program;

/// No sum or product here may be larger.
const MAX_MAGNITUDE: f64 = (1u128 << 120) as f64;

/// Has all small odd divisors, so that a multiplier which is a simple fraction is scaled to an exact integer.
const ROUND: f64 = 45_045.0;

/// The number of values from which a column is so wide that a leftover of rounding in its factor would spoil a proof.
const WIDE: f64 = 1e12;

/// The column of the premise on the cost, and the column that a failure is about.
const COST: u32 = u32::MAX;
const NO_COLUMN: u32 = u32::MAX - 1;

/// A bound that an inequality's slack rests on.
#[derive(Clone, Copy)]
struct Premise {
    atom: Atom,
    column: u32,
    /// The slack that each step of the bound takes, and that all its steps from the root take.
    factor: i128,
    gain: i128,
}

/// What an inequality has said of one column.
#[derive(Clone, Copy)]
struct Deduction {
    /// Where the inequality's premises are.
    premises: [u32; 2],
    column: u32,
    /// What a bound that is one step weaker would add to the spare slack.
    factor: i128,
    /// The bound that was deduced, and the slack that could be added before it no longer follows.
    atom: Atom,
    spare: i128,
}

/// The deductions on the current branch.
pub struct Proofs {
    /// The least cost of a better solution, by the last inequality. It is `i64::MAX` if there is none.
    pub bound: i64,
    premises: Vec<Premise>,
    deductions: Vec<Deduction>,
    count: Rev<usize>,
    /// For each column, its factor in the inequality that is being made.
    factors: Vec<i128>,
    /// The columns that it narrows, each with its factor.
    narrowed: Vec<(u32, i128)>,
    multipliers: Vec<(usize, f64)>,
}

impl Proofs {
    pub fn new(width: usize, cx: &mut impl Post) -> Self {
        let (premises, deductions, narrowed, multipliers) = Default::default();
        Self {
            bound: -LIMIT,
            premises,
            deductions,
            count: cx.new_rev(0),
            factors: vec![0; width],
            narrowed,
            multipliers,
        }
    }

    /// Makes the inequality of the last solve's ray, or else of its dual values, and sets the bound that it proves. Returns
    /// its slack and where its premises are.
    pub fn combine(&mut self, program: &mut Program, cx: &impl Post, is_ray: bool) -> Option<(i128, [u32; 2])> {
        self.multipliers.clear();
        self.multipliers.extend_from_slice(if is_ray { program.lp.ray() } else { program.lp.duals() });
        self.bound = -LIMIT;
        let ceiling = program.ceiling(cx).filter(|_| !is_ray);
        let scale = self.scale(program, ceiling)?;
        let weight = if ceiling.is_some() { scale as i128 } else { 0 };
        // Σ factors * columns + least <= weight * objective
        let mut least = self.add_rows(program, scale) + weight * program.settled;
        let objective = program.objective.as_ref().filter(|_| !is_ray);
        self.deductions.truncate(cx.get(self.count));
        self.premises.truncate(self.deductions.last().map_or(0, |last| last.premises[1] as usize));
        let (start, mut widest) = (self.premises.len(), 0);
        for &number in &program.live {
            let (column, factor) = (number as usize, &mut self.factors[number as usize]);
            if let Some(objective) = objective {
                *factor += weight * i128::from(objective.factors[column]);
            }
            let (is_upper, bounds) = (*factor < 0, program.bounds[column]);
            let (bound, root) = (bounds[usize::from(is_upper)], program.root[column][usize::from(is_upper)]);
            least += *factor * i128::from(bound);
            widest = widest.max(factor.abs() * i128::from(bounds[1] - bounds[0]));
            if bound != root && *factor != 0 {
                let (atom, gain) = (program.columns[column].bound(is_upper, bound), *factor * i128::from(bound - root));
                self.premises.push(Premise { atom, column: number, factor: factor.abs(), gain });
            }
        }
        let slack = weight * ceiling.unwrap_or(0) - least;
        self.narrowed.clear();
        for &column in &program.live {
            let (factor, [lower, upper]) =
                (std::mem::take(&mut self.factors[column as usize]), program.bounds[column as usize]);
            if (0..widest).contains(&slack) && lower < upper && factor.abs() * i128::from(upper - lower) > slack {
                self.narrowed.push((column, factor));
            }
        }
        if let Some((&Objective { cost, unit, constant, .. }, ceiling)) = objective.zip(ceiling) {
            let clamp = |value: i128| value.clamp((-LIMIT).into(), LIMIT.into()) as i64;
            let atom = cost.at_most(clamp(constant + unit * ceiling + unit - 1));
            self.premises.push(Premise { atom, column: COST, factor: i128::MAX, gain: i128::MAX });
            self.bound = clamp((ceiling - slack / weight).saturating_mul(unit).saturating_add(constant));
        }
        if slack < 0 {
            self.bound = i64::MAX;
        }
        program.work += 8 * program.live.len() as u64;
        Some((slack, [start as u32, self.premises.len() as u32]))
    }

    /// Propagates that inequality. The cost is only bounded at the root, because above it that would prune nothing.
    pub fn conclude(&mut self, program: &mut Program, cx: &mut impl Domains, is_ray: bool) -> Outcome {
        let Some((slack, premises)) = self.combine(program, cx, is_ray) else { return Ok(()) };
        self.deduce(program, cx, premises, slack)?;
        let objective = program.objective.as_ref().filter(|_| !cx.explains());
        objective.map_or(Ok(()), |objective| cx.set_min(objective.cost, self.bound))
    }

    /// What the multipliers are multiplied by before they are rounded. With a ceiling it is a whole number.
    fn scale(&self, program: &Program, ceiling: Option<i128>) -> Option<f64> {
        let mut magnitude = ceiling.map_or(0.0, |ceiling| program.objective_magnitude + (ceiling as f64).abs());
        let (mut largest, mut is_wide) = (if ceiling.is_some() { 1.0 } else { 0.0 }, false);
        for &(index, multiplier) in &self.multipliers {
            let row = program.pool.active_row(index);
            (magnitude, largest) = (magnitude + multiplier.abs() * row.magnitude, multiplier.abs().max(largest));
            is_wide |= row.magnitude > WIDE * row.norm;
        }
        // Fewer digits round off the simplex's errors, so that the factors of basic columns are exactly 0.
        let most = (if is_wide { 2f64.powi(38) } else { 2f64.powi(60) } / largest).min(MAX_MAGNITUDE / magnitude);
        let unit = if most >= ROUND || ceiling.is_none() { ROUND } else { 1.0 };
        let scale = unit * f64::from_bits((most / unit).to_bits() & !((1 << 52) - 1));
        (scale.is_normal() && (scale >= 1.0 || ceiling.is_none())).then_some(scale)
    }

    /// Subtracts the weighted rows from the factors. Returns the same sum of their bounds.
    fn add_rows(&mut self, program: &mut Program, scale: f64) -> i128 {
        let mut total = 0;
        for &(index, multiplier) in &self.multipliers {
            // Rounding at most doubles a weight, which the limit on the magnitude leaves room for.
            let (row, weight) =
                (program.pool.active_row(index), (multiplier * scale + 0.5f64.copysign(multiplier)) as i64);
            let Some(bound) = row.bound(usize::from(weight < 0)).filter(|_| weight != 0) else { continue };
            total += i128::from(weight) * i128::from(bound);
            row.terms
                .iter()
                .for_each(|&(column, factor)| self.factors[column as usize] -= i128::from(weight) * i128::from(factor));
            program.work += 10 + 2 * row.terms.len() as u64;
        }
        total
    }

    fn deduce(&mut self, program: &Program, cx: &mut impl Domains, premises: [u32; 2], slack: i128) -> Outcome {
        if slack < 0 {
            return self
                .infer(cx, Deduction { premises, column: NO_COLUMN, factor: 0, atom: Atom::FALSE, spare: -1 - slack });
        }
        for at in 0..self.narrowed.len() {
            let (column, signed) = self.narrowed[at];
            let (factor, [lower, upper]) = (signed.abs(), program.bounds[column as usize]);
            let room = if slack < factor { 0 } else { (slack / factor) as i64 };
            let atom = match program.columns[column as usize] {
                Column::Hidden => continue,
                own if signed > 0 => own.bound(true, lower + room),
                own => own.bound(false, upper - room),
            };
            let spare = factor * i128::from(room + 1) - slack - 1;
            let is_number = matches!(program.columns[column as usize], Column::Number(_));
            self.infer(cx, Deduction { premises, column, factor: if is_number { factor } else { 0 }, atom, spare })?;
        }
        Ok(())
    }

    fn infer(&mut self, cx: &mut impl Domains, deduction: Deduction) -> Outcome {
        if !cx.explains() || cx.is_true(deduction.atom) {
            return cx.impose(deduction.atom);
        }
        self.deductions.push(deduction);
        cx.set(self.count, self.deductions.len());
        cx.infer_lazily(deduction.atom, self.deductions.len() as u32 - 1)
    }

    /// Gives the premises of a deduction, without as many as it can spare. `needed` may be a weaker bound than was deduced.
    pub fn explain(&mut self, token: u32, needed: Atom, why: &mut Reason) {
        let Deduction { premises: [start, end], column, factor, atom, mut spare } = self.deductions[token as usize];
        if factor != 0 && needed.kind() == atom.kind() && needed.side() == atom.side() {
            spare += factor * i128::from(atom.value() - needed.value());
        }
        let premises = &mut self.premises[start as usize..end as usize];
        if !premises.is_sorted_by_key(|premise| premise.gain) {
            premises.sort_unstable_by_key(|premise| (premise.gain, premise.column));
        }
        for premise in premises.iter().filter(|premise| premise.column != column) {
            if premise.gain <= spare {
                spare -= premise.gain;
            } else if premise.factor <= spare {
                // Only a number's bound takes more than one step.
                why.push(Atom::bound(premise.atom.side(), premise.atom.value() - (spare / premise.factor) as i64));
                spare %= premise.factor;
            } else {
                why.push(premise.atom);
            }
        }
    }
}
