//! Optima that rest on where Tenon cuts off a variable with no bound.

use tenon_model::{INFINITY, Model};
use tenon_search::Report;

/// Why the best solution may not be the optimum of the model as it was meant.
///
/// Models from MiniZinc and AMPL often have unbounded variables that are not shown, and one that is a multiple of
/// another stops short of the very end.
pub fn doubt(model: &Model, report: &Report) -> Option<String> {
    let best = report.solutions.last().filter(|_| !model.objectives.is_empty())?;
    let is_far_out = model.vars.iter().zip(&best.values).any(|(domain, &value)| {
        let (low, high) = domain.bounds().unwrap_or_default();
        low == -INFINITY && value < -INFINITY / 2 || high == INFINITY && value > INFINITY / 2
    });
    is_far_out
        .then(|| format!("a variable with no bound is near the limit of ±{INFINITY}; the objective may be unbounded"))
}
