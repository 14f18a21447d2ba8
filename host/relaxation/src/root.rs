//! The rounds of cuts at the root, and when they end.

use std::rc::Rc;

use tenon_engine::Engine;
use tenon_lp::Status;
use tenon_plugin::prelude::*;

use crate::Relaxation;
use crate::cuts::Separators;
use crate::program::WORK_PER_EFFORT;
use crate::propagator::Shared;

/// The rounds end after so many in a row have each gained less than this share of the gap, or of what all have gained.
const PATIENCE: usize = 3;
const PROGRESS: f64 = 0.01;

/// The most rounds between two searches.
const MAX_ROUNDS: usize = 60;

/// The most solves at the root in a row, while each lets propagation move the point.
const MAX_SOLVES: usize = 20;

pub struct Rounds {
    separators: Separators,
    /// How many more may pass without progress, and how many more in all.
    patience: usize,
    left: usize,
    /// The objective before the first round and after the last.
    minima: Option<[f64; 2]>,
    /// The number of open columns when the structures last read the domains.
    refreshed_at: usize,
}

impl Rounds {
    pub fn new(shared: &Rc<Shared>) -> Self {
        let separators = Separators::new(shared.clone());
        Self { separators, patience: PATIENCE, left: MAX_ROUNDS, minima: None, refreshed_at: usize::MAX }
    }

    fn judge(&mut self, minimum: f64, cutoff: f64) {
        let [first, last] = self.minima.get_or_insert([minimum, f64::NEG_INFINITY]);
        let gain = minimum - std::mem::replace(last, minimum);
        let is_progress = gain > PROGRESS * (cutoff - minimum).min(minimum - *first) + 1e-7 * (1.0 + minimum.abs());
        self.patience = if is_progress { PATIENCE } else { self.patience.saturating_sub(1) };
    }
}

impl Relaxation {
    /// Solves the relaxation at the root, for about so much effort at most, and drops the columns that are fixed there. Returns
    /// whether it has finished. The engine has propagated afterwards. It fails if the root does.
    pub fn solve_root(&mut self, engine: &mut Engine<true>, effort: u64) -> Result<bool, Fail> {
        assert!(engine.level() == 0, "the engine is at the root");
        let (shared, rounds, last) = (&*self.shared, &mut self.rounds, engine.effort.saturating_add(effort));
        let program = &mut *shared.program.borrow_mut();
        engine.propagate()?;
        for _ in 0..MAX_SOLVES {
            shared.update(program, engine, last.saturating_sub(engine.effort).saturating_mul(WORK_PER_EFFORT))?;
            engine.propagate()?;
            let status = program.status;
            program.follow(engine, &mut shared.changes.borrow_mut(), true);
            if program.shrink() {
                (rounds.patience, rounds.left) = (rounds.patience.max(2), rounds.left.max(5));
                rounds.separators.wake();
            }
            if std::mem::replace(&mut rounds.refreshed_at, program.live.len()) != program.live.len() {
                program.structures.iter_mut().for_each(|structure| structure.refresh(engine, &program.root));
            }
            if status != Some(Status::Optimal) || program.status.is_some() {
                return Ok(status != Some(Status::Unfinished));
            }
        }
        Ok(true)
    }

    /// Whether further cuts may pay. They do again once the root has fixed many columns.
    pub fn wants_cuts(&self) -> bool {
        self.rounds.patience > 0 && self.rounds.left > 0
    }

    /// As [`Relaxation::solve_root`], with rounds of cuts while they pay and the effort lasts.
    pub fn cut(&mut self, engine: &mut Engine<true>, effort: u64) -> Outcome {
        let last = engine.effort.saturating_add(effort);
        while self.solve_root(engine, effort)? && self.wants_cuts() && engine.effort < last {
            let (program, rounds) = (&mut *self.shared.program.borrow_mut(), &mut self.rounds);
            rounds.left -= 1;
            rounds.judge(program.minimum, program.cutoff(engine));
            let is_fractional = program.status == Some(Status::Optimal) && program.fractional().next().is_some();
            if !is_fractional || rounds.patience > 0 && !rounds.separators.separate(program, engine)? {
                rounds.patience = 0;
            }
            program.charge(engine);
        }
        Ok(())
    }
}
