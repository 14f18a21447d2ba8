//! Adaptive LNS (Ropke and Pisinger, 2006): which generator comes next, and how much it sets free.
//!
//! Each generator's size adapts so that about half of its neighbourhoods can be searched to the end.

use std::sync::Arc;

use fastrand::Rng;

use super::generator::{Generator, Neighbourhood};
use crate::incumbent::Incumbent;
use crate::shared::Stopwatch;
use crate::worker::{Exit, Worker};

/// How the next generator is chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Selection {
    InTurn,
    /// As a bandit: with a chance that follows its recent improvements for their effort.
    ByGain,
}

/// How the search of one neighbourhood went.
pub struct Attempt {
    /// Whether it could have been larger, or else should have been smaller. `None` keeps the size.
    pub was_easy: Option<bool>,
    pub has_improved: bool,
    pub effort: u64,
}

/// A generator with its record.
struct Arm<const LEARN: bool> {
    generator: Box<dyn Generator<LEARN>>,
    /// The name of its row in the statistics.
    row: String,
    size: f64,
    /// A moving average of its improvements.
    gain: f64,
    /// A moving average of its effort.
    effort: f64,
    uses: u32,
}

pub struct Lns<const LEARN: bool> {
    arms: Vec<Arm<LEARN>>,
    selection: Selection,
    steps: usize,
    rng: Rng,
}

impl<const LEARN: bool> Lns<LEARN> {
    /// There is at least one generator.
    pub fn new(generators: Vec<Box<dyn Generator<LEARN>>>, selection: Selection, rng: Rng) -> Self {
        let arm = |generator: Box<dyn Generator<LEARN>>| {
            let (row, size) = (format!("lns/{}", generator.name()), (generator.units() as f64 / 4.0).clamp(2.0, 40.0));
            Arm { generator, row, size, gain: 1.0, effort: 1.0, uses: 0 }
        };
        Self { arms: generators.into_iter().map(arm).collect(), selection, steps: 0, rng }
    }

    /// Has `search` search one neighbourhood of `base`. The worker is at its root.
    pub fn step<'a>(
        &mut self,
        worker: &mut Worker<'a, LEARN>,
        base: &Arc<Incumbent>,
        search: impl FnOnce(&mut Worker<'a, LEARN>, Neighbourhood, &mut Rng) -> Result<Attempt, Exit>,
    ) -> Result<(), Exit> {
        let (chosen, watch) = (self.choose(), Stopwatch::start(worker.shared, worker.index));
        let arm = &mut self.arms[chosen];
        let before = worker.engine.effort;
        let neighbourhood = arm.generator.generate(worker, base, arm.size as usize, &mut self.rng);
        let generation = worker.engine.effort - before;
        let attempt =
            search(worker, neighbourhood, &mut self.rng).map(|it| Attempt { effort: it.effort + generation, ..it });
        watch.record(worker.shared, &arm.row, attempt.as_ref().map_or(0, |attempt| attempt.effort));
        let attempt = attempt?;
        if !attempt.has_improved {
            arm.generator.found_nothing(worker);
        }
        arm.learn(&attempt);
        self.steps += 1;
        Ok(())
    }

    fn choose(&mut self) -> usize {
        if self.selection == Selection::InTurn {
            return self.steps % self.arms.len();
        }
        let rates: Vec<_> = self.arms.iter().map(|arm| (arm.gain + 0.01) / arm.effort).collect();
        let floor = rates.iter().copied().fold(0.0, f64::max) / 10.0;
        let mut draw = self.rng.f64() * rates.iter().map(|rate| rate.max(floor)).sum::<f64>();
        let drawn = rates.iter().position(|rate| {
            draw -= rate.max(floor);
            draw <= 0.0
        });
        drawn.unwrap_or(0)
    }
}

impl<const LEARN: bool> Arm<LEARN> {
    fn learn(&mut self, attempt: &Attempt) {
        self.uses += 1;
        let step = 1.0 + (0.5 / f64::from(self.uses).sqrt()).max(0.03);
        let size =
            attempt.was_easy.map_or(self.size, |was_easy| if was_easy { self.size * step } else { self.size / step });
        self.size = size.min(self.generator.units() as f64).max(2.0);
        let weight = (1.0 / f64::from(self.uses)).max(0.03);
        self.gain += weight * (f64::from(u8::from(attempt.has_improved)) - self.gain);
        self.effort += weight * (attempt.effort.max(1) as f64 - self.effort);
    }
}
