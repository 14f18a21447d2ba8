//! CDCL that branches where the linear relaxation is fractional: branch and cut with learning, and dives.

use tenon_engine::{Brancher, Engine};
use tenon_extract::State;
use tenon_plugin::prelude::*;
use tenon_relaxation::{Branch, Relaxation};

use crate::cdcl::{Cdcl, RunEnd};
use crate::worker::Worker;

/// How a fractional column is chosen and rounded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// For a short proof, by pseudo-costs and strong branching.
    Proof,
    /// The one that is nearest to the whole number above it goes there.
    Upwards,
    /// The one with the clearest difference between its pseudo-costs goes the cheap way.
    Cheapest,
    /// The one that is nearest to its value in the incumbent goes there.
    Incumbent,
}

/// The search of one engine that has a relaxation.
pub struct Guided {
    pub relaxation: Relaxation,
    /// It decides what the relaxation leaves open.
    pub cdcl: Cdcl,
    /// While a whole point is being tried, the atoms that are left of it, last first.
    point: Option<Vec<Atom>>,
    /// For how many conflicts whole points are ignored after one has failed, and until which.
    distrust: u64,
    trusted_from: u64,
    /// The conflicts that followed a branch of the relaxation's, and all others.
    pub conflicts: [u64; 2],
    is_fractional: bool,
    rng: fastrand::Rng,
}

/// Whether to go up first: as the incumbent does, or else where the objective is expected to rise less.
pub fn goes_up(branch: &Branch, guide: Option<&State>) -> bool {
    match (branch.rises, guide.filter(|guide| guide.knows(branch.up.side()))) {
        // A branch that fails at once is taken, so that its reason is learnt.
        ([_, f64::INFINITY], _) => true,
        ([f64::INFINITY, _], _) => false,
        (_, Some(guide)) => guide.satisfies(branch.up),
        ([down, up], None) => up <= 2.0 * down,
    }
}

impl Guided {
    /// Attaches the relaxation to an engine that has recorded its statements. `None` if nothing is linear.
    pub fn new(worker: &mut Worker<true>) -> Option<Self> {
        let relaxation = Relaxation::attach(&mut worker.engine, worker.cost)?;
        let (cdcl, rng) = (Cdcl::new(worker), worker.rng());
        Some(Self {
            relaxation,
            cdcl,
            point: None,
            distrust: 0,
            trusted_from: 0,
            conflicts: [0; 2],
            is_fractional: false,
            rng,
        })
    }

    /// Searches on from where the engine is, under assumptions, for about so many conflicts and so much effort. It fails if
    /// the root does.
    pub fn run(
        &mut self,
        engine: &mut Engine<true>,
        style: Style,
        assumptions: &[Atom],
        limits: (u64, u64),
    ) -> Result<RunEnd, Fail> {
        let limits = (engine.stats.failures + limits.0, engine.effort.saturating_add(limits.1));
        let mut held = 0;
        self.point = None;
        loop {
            held += assumptions[held..].iter().take_while(|&&atom| engine.is_true(atom)).count();
            if assumptions.get(held).is_some_and(|&atom| engine.is_false(atom)) {
                return Ok(RunEnd::Refuted);
            }
            if engine.stats.failures >= limits.0
                || engine.effort >= limits.1 && self.point.as_ref().is_none_or(Vec::is_empty)
                || engine.must_tidy()
            {
                return Ok(RunEnd::Spent);
            }
            match assumptions.get(held).copied().or_else(|| self.decision(engine, style)) {
                Some(atom) if engine.decide(atom).is_ok() => continue,
                None if engine.verify().is_ok() => {
                    self.distrust = 0;
                    return Ok(RunEnd::Solution);
                }
                _ => self.cdcl.branching.failed(engine),
            }
            self.conflicts[usize::from(!self.is_fractional)] += 1;
            if self.point.take().is_some() {
                self.distrust = (2 * self.distrust + 1).min(200);
                self.trusted_from = engine.stats.failures + self.distrust;
            }
            engine.recover(|_| {})?;
            held = 0;
        }
    }

    fn decision(&mut self, engine: &mut Engine<true>, style: Style) -> Option<Atom> {
        let fractional = self.fractional(engine, style);
        self.is_fractional = fractional.is_some();
        if fractional.is_some() {
            self.point = None;
            return fractional;
        }
        if self.point.is_none() && engine.stats.failures >= self.trusted_from {
            self.point = Some(self.relaxation.whole_values(engine).into_iter().rev().map(|value| value.atom).collect());
        }
        while let Some(atom) = self.point.as_mut().and_then(Vec::pop) {
            if !engine.is_true(atom) && !engine.is_false(atom) {
                return Some(atom);
            }
        }
        self.cdcl.decision(engine)
    }

    fn fractional(&mut self, engine: &mut Engine<true>, style: Style) -> Option<Atom> {
        let (guide, rng) = (self.cdcl.branching.guide.as_ref(), &mut self.rng);
        // Whether to go up.
        let way = |branch: &Branch| match style {
            Style::Proof | Style::Incumbent => goes_up(branch, guide),
            Style::Upwards => true,
            Style::Cheapest => branch.fraction > 0.7 || branch.fraction > 0.3 && branch.rises[1] < branch.rises[0],
        };
        let mut rate = |branch: &Branch| {
            let (is_up, [down, up]) = (way(branch), branch.rises.map(|rise| rise + 1e-6));
            let nearness = if is_up { branch.fraction } else { 1.0 - branch.fraction };
            let merit = match style {
                Style::Cheapest if is_up => 10.0 * down / up,
                Style::Cheapest => up / down,
                _ => nearness,
            };
            merit * (1.0 + 0.2 * rng.f64())
        };
        let branch = if style == Style::Proof {
            self.relaxation.branch(engine)
        } else {
            self.relaxation.branch_by(engine, &mut rate)
        }?;
        Some(if way(&branch) { branch.up } else { !branch.up })
    }
}
