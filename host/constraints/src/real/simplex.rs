//! Small linear programs, by the dual simplex method on a dense tableau.
//!
//! Its answers are only advice. Those who use its multipliers prove their conclusions again with outward rounding,
//! and those who use its values check them.

use tenon_engine::Control;
use tenon_plugin::RealRange as Range;

/// The most cells of a tableau.
const MAX_CELLS: usize = 4_000_000;

/// What stands in for no bound, in a variable's units.
const FAR: f64 = 1e9;

/// The error that is borne in a bound or a reduced cost, and the smallest pivot.
const SLACK: f64 = 1e-9;

/// A cost that is negligible beside the largest.
const FAINT: f64 = 1e-6;

/// A variable.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// Its bounds, which have 0 between them.
    pub bounds: Range,
    /// The size of a typical value, which is positive.
    pub unit: f64,
    /// Its coefficient in what is minimised.
    pub cost: f64,
}

/// A weighted sum of variables, and its bounds.
#[derive(Clone, Debug)]
pub struct Inequality {
    /// The coefficients, each with the position of its variable.
    pub terms: Vec<(f64, usize)>,
    /// The bounds.
    pub bounds: Range,
}

/// Where the method ended.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The value of each variable, if they satisfy all bounds.
    pub values: Option<Vec<f64>>,
    /// A weight for each inequality that bounds the cost. A positive one takes its lower bound.
    pub multipliers: Vec<f64>,
    /// If there seems to be no solution, weights that show it.
    pub refutation: Option<Vec<f64>>,
}

/// The sum of each inequality counts as a further variable. All are scaled to about 1.
struct Tableau {
    /// Row after row, each basic variable in terms of the others.
    cells: Vec<f64>,
    reduced_costs: Vec<f64>,
    basic: Vec<usize>,
    others: Vec<usize>,
    bounds: Vec<Range>,
    values: Vec<f64>,
}

/// Minimises the cost. `None` if the program is too large, or the solve is stopped.
pub fn minimise(variables: &[Variable], rows: &[Inequality], control: &Control) -> Option<Answer> {
    let (width, height) = (variables.len(), rows.len());
    if width == 0 || width * height > MAX_CELLS {
        return None;
    }
    let largest = |sizes: &mut dyn Iterator<Item = f64>| sizes.map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
    let norms: Vec<_> =
        rows.iter().map(|row| largest(&mut row.terms.iter().map(|&(factor, x)| factor * variables[x].unit))).collect();
    let cost_norm = largest(&mut variables.iter().map(|x| x.cost * x.unit));
    let mut tableau = Tableau::new(variables, rows, &norms, cost_norm);
    let (mut is_solved, mut refutation) = (false, None);
    for _ in 0..4 * (width + height) + 50 {
        if control.is_stopped() {
            return None;
        }
        let Some((row, direction)) = tableau.leaving() else {
            is_solved = true;
            break;
        };
        let Some(column) = tableau.entering(row, direction) else {
            let weights = tableau.others.iter().zip(tableau.row(row)).map(|(&x, &cell)| (x, -direction * cell));
            refutation = Some(unscaled(weights.chain([(tableau.basic[row], direction)]), width, &norms));
            break;
        };
        tableau.pivot(row, column, direction);
    }
    let weights = tableau.others.iter().zip(&tableau.reduced_costs).map(|(&x, &cost)| (x, cost * cost_norm));
    let values = variables.iter().zip(&tableau.values).map(|(x, value)| x.bounds.nearest(value * x.unit));
    Some(Answer {
        values: is_solved.then(|| values.collect()),
        multipliers: unscaled(weights, width, &norms),
        refutation,
    })
}

/// The weights of those variables that are inequalities.
fn unscaled(weights: impl Iterator<Item = (usize, f64)>, width: usize, norms: &[f64]) -> Vec<f64> {
    let mut unscaled = vec![0.0; norms.len()];
    weights.filter(|weight| weight.0 >= width).for_each(|(x, weight)| unscaled[x - width] = weight / norms[x - width]);
    unscaled
}

impl Tableau {
    /// Each variable starts at the bound that its cost favours, or else at 0.
    fn new(variables: &[Variable], rows: &[Inequality], norms: &[f64], cost_norm: f64) -> Self {
        let width = variables.len();
        let mut cells = vec![0.0; width * rows.len()];
        for (at, row) in rows.iter().enumerate() {
            row.terms.iter().for_each(|&(factor, x)| cells[at * width + x] += factor * variables[x].unit / norms[at]);
        }
        let scaled = |bounds: Range, unit: f64| Range { low: bounds.low / unit, high: bounds.high / unit };
        let mut bounds: Vec<_> =
            variables.iter().map(|x| scaled(x.bounds, x.unit).intersect(Range::new(-FAR, FAR))).collect();
        let reduced_costs: Vec<_> = variables.iter().map(|x| x.cost * x.unit / cost_norm).collect();
        let start = |(bounds, &cost): (&Range, &f64)| {
            let favoured = bounds.nearest(-cost.signum() * FAR);
            // A faint cost is not worth the digits that a start so far out would lose.
            if cost.abs() <= if favoured.abs() == FAR { FAINT } else { SLACK } { 0.0 } else { favoured }
        };
        let mut values: Vec<_> = bounds.iter().zip(&reduced_costs).map(start).collect();
        values.resize(width + rows.len(), 0.0);
        bounds.extend(rows.iter().zip(norms).map(|(row, &norm)| scaled(row.bounds, norm)));
        let (others, basic) = ((0..width).collect(), (width..values.len()).collect());
        let mut this = Self { cells, reduced_costs, basic, others, bounds, values };
        this.refresh();
        this
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.cells[row * self.others.len()..][..self.others.len()]
    }

    /// Computes the basic variables afresh, without the errors that have built up.
    fn refresh(&mut self) {
        for row in 0..self.basic.len() {
            self.values[self.basic[row]] =
                self.row(row).iter().zip(&self.others).map(|(cell, &x)| cell * self.values[x]).sum();
        }
    }

    /// The row that is furthest outside its bounds, and the direction in which it has to move.
    fn leaving(&mut self) -> Option<(usize, f64)> {
        let worst = |this: &Self| {
            let misses =
                this.basic.iter().map(|&x| this.bounds[x].nearest(this.values[x]) - this.values[x]).enumerate();
            let is_missed =
                |&(row, miss): &(usize, f64)| miss.abs() > SLACK + 1e-13 * this.values[this.basic[row]].abs();
            misses.filter(is_missed).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        };
        let (row, miss) = worst(self).or_else(|| {
            self.refresh();
            worst(self)
        })?;
        Some((row, miss.signum()))
    }

    /// Of the variables that move a row most cheaply, the one with the largest pivot (Harris's test).
    fn entering(&self, row: usize, direction: f64) -> Option<usize> {
        let movable = self.row(row).iter().zip(&self.others).enumerate().filter_map(|(column, (&cell, &x))| {
            let (step, Range { low, high }) = ((cell * direction).signum(), self.bounds[x]);
            let can_move = cell.abs() > SLACK && if step > 0.0 { self.values[x] < high } else { self.values[x] > low };
            can_move.then(|| (column, cell.abs(), (self.reduced_costs[column] * step).max(0.0)))
        });
        let most = movable.clone().map(|(_, size, cost)| (cost + 1e-3 * SLACK) / size).fold(f64::INFINITY, f64::min);
        movable.filter(|&(_, size, cost)| cost / size <= most).max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
    }

    fn pivot(&mut self, row: usize, column: usize, direction: f64) {
        let (width, leaving, entering) = (self.others.len(), self.basic[row], self.others[column]);
        let (pivot, bounds) = (self.row(row)[column], self.bounds[leaving]);
        let goal = if direction > 0.0 { bounds.low } else { bounds.high };
        let step = (goal - self.values[leaving]) / pivot;
        self.values[entering] += step;
        self.basic.iter().zip(self.cells.chunks(width)).for_each(|(&x, cells)| self.values[x] += cells[column] * step);
        self.values[leaving] = goal;

        let mut solved: Vec<_> = self.row(row).iter().map(|cell| -cell / pivot).collect();
        solved[column] = 1.0 / pivot;
        for cells in self.cells.chunks_mut(width).chain([&mut self.reduced_costs[..]]) {
            let factor = std::mem::take(&mut cells[column]);
            if factor != 0.0 {
                cells.iter_mut().zip(&solved).for_each(|(cell, part)| *cell += factor * part);
            }
        }
        self.cells[row * width..][..width].copy_from_slice(&solved);
        (self.basic[row], self.others[column]) = (entering, leaving);
    }
}
