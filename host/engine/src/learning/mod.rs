//! Learning a nogood from a conflict, and what a search can do with nogoods and their activity.

mod analysis;
mod blame;
mod explain;
mod forgetting;
mod minimise;
mod replay;

use tenon_plugin::{Atom, Domains, Fail, Outcome, Read};

pub use analysis::Analysis;
pub use explain::Deduction;
pub use replay::Replay;

use crate::Engine;
use crate::store::Cause;

/// Atoms that cannot all be true.
#[derive(Clone, Debug, Default)]
pub struct Nogood {
    /// The atoms, latest first.
    pub atoms: Vec<Atom>,
    /// The number of levels among them. The lower, the more useful.
    pub lbd: u32,
}

impl Engine<true> {
    /// After a failure, learns nogoods and backjumps until propagation succeeds. `learnt` sees each one.
    /// It fails if the root does, or if the engine has halted.
    pub fn recover(&mut self, mut learnt: impl FnMut(&Nogood)) -> Outcome {
        loop {
            self.stats.failures += 1;
            if self.halt.is_some() || self.level() == 0 {
                return Err(Fail(()));
            }
            let mut analysis = std::mem::take(&mut self.analysis);
            let outcome = match analysis.run(self) {
                Ok(level) => {
                    learnt(&analysis.nogood);
                    self.backtrack(level);
                    self.assert_nogood(&mut analysis)
                }
                Err(fail) => Err(fail),
            };
            self.analysis = analysis;
            let replays = self.replays.0.get();
            self.effort += replay::EFFORT * (replays - std::mem::replace(&mut self.replays.1, replays));
            if outcome.and_then(|()| self.propagate()).is_ok() {
                return Ok(());
            }
        }
    }

    fn assert_nogood(&mut self, analysis: &mut Analysis) -> Outcome {
        let (nogood, clause) = (&analysis.nogood, &mut analysis.clause);
        clause.clear();
        if nogood.atoms.is_empty() {
            return self.fail();
        }
        clause.extend(nogood.atoms.iter().map(|&atom| self.intern(!atom)));
        let activity = &mut self.clauses.literals.activity;
        clause.iter().for_each(|literal| activity.bump(literal.pair()));
        activity.age();
        let cause = if clause.len() == 1 { Cause::Fact } else { self.clauses.attach(clause, nogood.lbd.max(1)) };
        self.clauses.imply(clause[0], cause, &mut self.store)
    }

    /// Adds a nogood from an engine with the same variables, at the root.
    pub fn import(&mut self, nogood: &Nogood) -> Outcome {
        self.add_clause_with_lbd(nogood.atoms.iter().map(|&atom| !atom), nogood.lbd.max(1))
    }

    /// The open atom that took most part in recent conflicts, as it was last true.
    #[inline]
    pub fn most_active(&mut self) -> Option<Atom> {
        loop {
            let literals = &mut self.clauses.literals;
            let literal = literals.activity.peek()?;
            let atom = literals.atom(literal);
            if literals.truth(literal) == 0 {
                let absent = !self.store.presence(atom.side() >> 1);
                if !self.store.is_true(absent) {
                    return Some(atom);
                }
                literals.reset_with(self.store.level_of(absent.atom()), literal);
            }
            literals.activity.pop();
        }
    }

    /// Leaves no atom active, so that a search turns to other conflicts. The nogoods stay.
    pub fn clear_activity(&mut self) {
        self.clauses.literals.activity.clear();
    }

    /// Sets how fast old conflicts lose their weight: the factor per conflict, just below 1.
    pub fn set_activity_decay(&mut self, decay: f32) {
        self.clauses.literals.activity.decay = decay;
    }
}
