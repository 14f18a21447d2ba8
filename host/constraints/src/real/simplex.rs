//! Linear programs over reals, in units that make a typical value 1.
//!
//! The answers are only advice. Those who use the multipliers prove their conclusions again with outward rounding,
//! and those who use the values check them.

use tenon_engine::Control;
use tenon_lp::{Column, Limits, Simplex, Status};
use tenon_plugin::RealRange as Range;

/// What stands in for no bound, in a variable's units.
const FAR: f64 = 1e9;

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

/// A weighted sum of distinct variables, and its bounds.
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
    /// For each variable and then each inequality, whether it is basic.
    pub basis: Vec<bool>,
    /// The work that it took.
    pub work: u64,
}

/// Minimises the cost. `None` if the solve is stopped.
pub fn minimise(variables: &[Variable], rows: &[Inequality], control: &Control) -> Option<Answer> {
    minimise_from(variables, rows, None, control)
}

/// The same, starting as near to a basis as is possible.
pub fn minimise_from(
    variables: &[Variable],
    rows: &[Inequality],
    basis: Option<&[bool]>,
    control: &Control,
) -> Option<Answer> {
    let largest = |sizes: &mut dyn Iterator<Item = f64>| sizes.map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
    let cost_norm = largest(&mut variables.iter().map(|x| x.cost * x.unit));
    let mut lp = Simplex::prescaled(variables.iter().map(|x| Column {
        lower: (x.bounds.low / x.unit).clamp(-FAR, FAR),
        upper: (x.bounds.high / x.unit).clamp(-FAR, FAR),
        cost: x.cost * x.unit / cost_norm,
    }));
    let mut norms = Vec::new();
    for Inequality { terms, bounds } in rows {
        let terms = || terms.iter().map(|&(factor, x)| (x, factor * variables[x].unit));
        let norm = largest(&mut terms().map(|term| term.1));
        lp.add_row(terms().map(|(x, factor)| (x, factor / norm)), bounds.low / norm, bounds.high / norm);
        norms.push(norm);
    }
    basis.into_iter().for_each(|basis| lp.suggest_basis(basis));
    let pivots = 4 * (variables.len() + rows.len()) as u64 + 50;
    let status = lp.solve(&Limits { pivots, stop: &|| control.is_stopped(), ..Limits::NONE });
    let unscaled = |weights: &[(usize, f64)], factor: f64| {
        let mut all = vec![0.0; rows.len()];
        weights.iter().for_each(|&(row, weight)| all[row] = weight * factor / norms[row]);
        all
    };
    let values = variables.iter().enumerate().map(|(at, x)| x.bounds.nearest(lp.value(at) * x.unit));
    let values = (status == Status::Optimal).then(|| values.collect());
    let mut basis =
        Vec::from_iter(variables.iter().map(|_| false).chain((0..rows.len()).map(|row| !lp.is_binding(row))));
    lp.basic_columns().for_each(|column| basis[column] = true);
    (!control.is_stopped() && !variables.is_empty()).then(|| Answer {
        refutation: (status == Status::Infeasible).then(|| unscaled(lp.ray(), 1.0)),
        multipliers: unscaled(lp.duals(), cost_norm),
        work: lp.work(),
        values,
        basis,
    })
}
