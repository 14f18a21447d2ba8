//! Neighbourhoods of the relaxation's point, each searched by branch and cut in an engine of its own.
//!
//! RENS (Berthold, 2014) keeps the columns that are whole there, and RINS (Danna, Rothberg and Le Pape, 2005) those on which
//! the incumbent agrees. Both also free the columns with the least reduced costs, as many as can be searched to the end about
//! half of the time.

use fastrand::Rng;
use tenon_engine::Engine;
use tenon_extract::{Mapping, Restriction};
use tenon_plugin::prelude::*;
use tenon_relaxation::WholeValue;

use super::guided::{Guided, Style};
use crate::cdcl::RunEnd;
use crate::error::Error;
use crate::worker::Worker;

pub struct Fragments {
    /// How many columns are freed for their reduced costs, by RENS and by RINS.
    sizes: [f64; 2],
    count: u64,
    /// The effort in all their engines.
    pub effort: u64,
    rng: Rng,
}

impl Fragments {
    pub fn new(rng: Rng) -> Self {
        Self { sizes: [20.0; 2], count: 0, effort: 0, rng }
    }

    /// Searches one neighbourhood. The worker is at its root.
    pub fn step(&mut self, worker: &mut Worker<true>, search: &Guided) -> Result<(), Error> {
        let mut values = search.relaxation.whole_values(&mut worker.engine);
        values.retain(|value| value.is_binary && value.atom.side() >> 1 < worker.mapping.common_vars);
        let guide = search.cdcl.branching.guide.as_ref().filter(|_| !self.count.is_multiple_of(3));
        if let Some(guide) = guide {
            values.retain(|value| guide.knows(value.atom.side()) && guide.satisfies(value.atom));
        }
        let spread = self.rng.f64() * self.count.min(20) as f64 / 10.0;
        let noisy = |value: WholeValue| ((value.price + 1e-9) * (spread * self.rng.f64()).exp(), value.atom);
        let mut ranked: Vec<_> = values.into_iter().map(noisy).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let size = &mut self.sizes[usize::from(guide.is_some())];
        let atoms: Vec<_> = ranked.iter().skip(*size as usize).map(|value| value.1).collect();
        self.count += 1;
        let conflicts = worker.parameters().lp_fragment_conflicts + 2 * self.count;
        // None takes more than a part of what the whole search has so far.
        let most =
            (conflicts * worker.parameters().lp_effort_per_conflict).min(worker.engine.effort / 4 + self.effort / 4);
        let is_exhausted = explore(worker, &atoms, (conflicts, most), &mut self.effort)?;
        let step = 1.1 + 1.0 / (self.count as f64).sqrt();
        *size = if is_exhausted { *size * step + 2.0 } else { *size / step }.min(ranked.len() as f64);
        Ok(())
    }
}

/// Looks for better solutions that keep `atoms`. Returns whether none is left.
fn explore(whole: &Worker<true>, atoms: &[Atom], limits: (u64, u64), effort: &mut u64) -> Result<bool, Error> {
    // The whole engine's root has already lost the columns whose reduced costs are too high.
    let narrow = |engine: &mut Engine<true>, mapping: &Mapping| {
        for x in (1..mapping.common_vars).map(|number| whole.engine.var(number)) {
            if whole.engine.presence(x) == BoolVar::TRUE {
                engine.set_range(x, whole.engine.min(x), whole.engine.max(x))?;
            }
        }
        atoms.iter().try_for_each(|&atom| engine.impose(atom))
    };
    let mut own = Worker::new(whole.shared, whole.index, whole.stage);
    own.engine.record_statements();
    let is_loaded = own.load(Some(Restriction { narrow: &narrow, ordered: &[] }))?.is_some();
    let is_exhausted = !is_loaded || branch_and_cut(&mut own, limits)?;
    *effort += own.engine.effort + own.extraction_effort();
    Ok(is_exhausted)
}

/// Hands in ever better solutions of an engine that has recorded its statements, for about so many conflicts and so much effort
/// after the last. Returns whether none is left.
pub fn branch_and_cut(worker: &mut Worker<true>, (conflicts, most): (u64, u64)) -> Result<bool, Error> {
    let (parameters, mut last) = (worker.parameters(), conflicts);
    let Some(mut search) = Guided::new(worker) else {
        // Nothing is open, or nothing linear.
        let mut cdcl = crate::cdcl::Cdcl::new(worker);
        let end = cdcl.run(worker, &[], conflicts, parameters.lns_run_effort);
        if end == Ok(RunEnd::Solution) {
            worker.hand_in()?;
        }
        return Ok(end != Ok(RunEnd::Spent));
    };
    let end = worker.engine.effort + 2 * most + 1;
    while worker.engine.stats.failures < last && worker.engine.effort < end {
        search.cdcl.follow_incumbent(worker);
        let mut round = || {
            search.relaxation.paused(|| worker.synchronise())?;
            search.relaxation.cut(&mut worker.engine, most / 4)?;
            let left = last.saturating_sub(worker.engine.stats.failures);
            search.run(&mut worker.engine, Style::Proof, &[], (left, most))
        };
        match round() {
            Err(_) => return Ok(true),
            Ok(RunEnd::Solution) => {
                worker.hand_in()?;
                last = last.max(worker.engine.stats.failures + conflicts / 2);
            }
            Ok(_) => break,
        }
    }
    Ok(false)
}
