//! Branching on the integers that are fractional in the relaxation of a model with reals.

use tenon_constraints::real::Column;
use tenon_plugin::prelude::*;

use crate::worker::Worker;

/// A value that is further than this from a whole number is fractional.
const FRACTIONAL: f64 = 1e-6;

/// Searches until the relaxation's point is whole, or for so many conflicts, and stays there. Returns the atoms that
/// complete the point. It fails if the root does.
pub fn descend(worker: &mut Worker<true>, conflicts: u64) -> Result<Vec<Atom>, Fail> {
    let (engine, Some(system)) = (&mut worker.engine, &worker.mapping.reals) else { return Ok(Vec::new()) };
    let last = engine.stats.failures + conflicts;
    loop {
        let point = system.point.borrow().clone();
        let open = system.columns.iter().zip(point).filter_map(|(&column, value)| match column {
            Column::Int(x) if engine.is_open(x) => Some((x, value.clamp(engine.min(x) as f64, engine.max(x) as f64))),
            _ => None,
        });
        let (open, distance) = (Vec::from_iter(open), |value: f64| (value - value.round()).abs());
        let fractional = open.iter().filter(|(_, value)| distance(*value) > FRACTIONAL);
        let chosen = fractional.max_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
        // Going up may only ever make another integer fractional, with no conflict.
        let is_shallow = engine.level() as usize <= 2 * system.columns.len() + 20;
        let goes_on = is_shallow && engine.stats.failures < last && !engine.must_tidy();
        let Some(&(x, value)) = chosen.filter(|_| goes_on) else {
            return Ok(open.into_iter().map(|(x, value)| x.is(value.round() as i64)).collect());
        };
        if engine.decide(x.at_least((value.ceil() as i64).clamp(engine.min(x) + 1, engine.max(x)))).is_err() {
            engine.recover(|_| {})?;
        }
    }
}
