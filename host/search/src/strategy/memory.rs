//! The conflicts that a plugin's learner has chosen to keep. The solver holds them, so all are true.

use tenon_engine::{Engine, SearchPart};
use tenon_plugin::abi::{self, Question};
use tenon_plugin::prelude::*;

struct Kept {
    atoms: Vec<abi::Atom>,
    /// The count of failures when it was last of use.
    used_at: u64,
}

#[derive(Default)]
pub struct Memory(Vec<Kept>);

impl Memory {
    pub fn record<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        learner: &SearchPart,
        conflict: impl Iterator<Item = Atom>,
    ) {
        let atoms: Vec<_> = conflict.map(|atom| atom.0).collect();
        if engine.ask(learner, Question::Record(atoms[..].into())).is_some() {
            self.0.push(Kept { atoms, used_at: engine.stats.failures });
        }
    }

    pub fn forget<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, learner: &SearchPart) {
        let now = engine.stats.failures;
        self.0
            .retain(|kept| engine.ask(learner, Question::Forget(kept.atoms[..].into(), now - kept.used_at)).is_none());
    }

    /// A conflict whose atoms are all true.
    pub fn recall<const LEARN: bool>(&mut self, engine: &Engine<LEARN>) -> Option<Vec<Atom>> {
        // The last atom is the latest decision, which is the least likely to hold.
        let kept = self.0.iter_mut().find(|kept| kept.atoms.iter().rev().all(|&atom| engine.is_true(Atom(atom))))?;
        kept.used_at = engine.stats.failures;
        Some(kept.atoms.iter().copied().map(Atom).collect())
    }
}
