//! Tracing a conflict, or a true atom, back to the decisions that it rests on.

use std::collections::BTreeMap;

use tenon_plugin::{Atom, Reason};

use super::analysis::merge;
use crate::Engine;
use crate::control::Fault;
use crate::store::Cause;

impl Engine<true> {
    /// The decisions that imply `atom`, which is true, or with `None` the current conflict. They come latest
    /// first, each as it was given to [`Engine::decide`] or in a form that is equivalent at the root.
    pub fn blame(&self, atom: Option<Atom>) -> Result<Vec<Atom>, Fault> {
        let levels = self.blame_levels(atom)?;
        Ok(levels.into_iter().map(|level| self.store.atom_at(self.store.level_start(level))).collect())
    }

    /// The levels of the decisions that [`Engine::blame`] gives, highest first.
    pub fn blame_levels(&self, atom: Option<Atom>) -> Result<Vec<u32>, Fault> {
        let (mut levels, mut why) = (Vec::new(), Reason::default());
        match (atom, self.store.conflict) {
            _ if self.level() == 0 => {}
            (Some(atom), _) => why.push(atom),
            (None, Some((atom, cause))) => {
                self.explain_clash(atom, cause, self.store.changes.len() as u32, &mut why)?
            }
            (None, None) => return Ok((1..=self.level()).rev().collect()),
        }
        // The weakest atom that is needed of each change. The latest is explained first, so each is only once.
        let mut needs = BTreeMap::new();
        loop {
            for premise in why.0.drain(..) {
                self.store.locate(premise, |position, atom| {
                    let need = needs.entry(position).or_insert(atom);
                    *need = merge(&self.store, position, *need, atom);
                });
            }
            let Some((position, need)) = needs.pop_last() else { return Ok(levels) };
            let record = self.store.record(position);
            match record.cause {
                Cause::Decision if levels.last() == Some(&record.level) => {}
                Cause::Decision => levels.push(record.level),
                _ => self.explain_change(position, need, &mut why)?,
            }
        }
    }
}
