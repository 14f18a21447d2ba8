//! Conflict analysis to the first unique implication point.
//!
//! The working nogood is a set of trail positions. Each has the weakest atom that is needed of its change,
//! and that atom, not the change's own, is what is explained or ends up in the nogood.

use std::collections::BinaryHeap;

use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::{Atom, Fail, IntVar, Reason};

use super::Nogood;
use super::explain::as_bound;
use crate::Engine;
use crate::clauses::Literal;
use crate::control::Fault;
use crate::store::{Cause, GAP, NONE, Store};

/// What is known of a position in the current analysis.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum State {
    #[default]
    Unseen,
    /// Its needed atom is in the nogood, or follows from atoms that are.
    Implied,
    /// It does not follow from the nogood.
    Foreign,
}

#[derive(Default)]
pub struct Analysis {
    pub(super) states: Vec<State>,
    pub(super) needs: Vec<Atom>,
    /// The positions whose state must be reset.
    pub(super) touched: Vec<u32>,
    pending: BinaryHeap<u32>,
    /// The positions of the nogood, latest first.
    pub(super) kept: Vec<u32>,
    /// For each side, the position of the nogood's bound or value on it.
    pub(super) strongest: Vec<u32>,
    pub(super) why: Reason,
    pub nogood: Nogood,
    pub clause: Vec<Literal>,
}

impl Analysis {
    /// Fills `nogood` from the engine's conflict, and returns the level at which it first implies something.
    pub fn run(&mut self, engine: &mut Engine<true>) -> Result<u32, Fail> {
        let len = engine.store.changes.len();
        if self.states.len() < len {
            self.states.resize(len, State::Unseen);
            self.needs.resize(len, Atom::TRUE);
        }
        self.strongest.resize(2 * engine.var_count() as usize, NONE);
        let level = self.resolve(engine).and_then(|()| self.minimise(engine)).map(|()| self.finish(&engine.store));
        self.touched.drain(..).for_each(|position| self.states[position as usize] = State::Unseen);
        level.map_err(|fault| engine.fault(fault.source, fault.message))
    }

    fn resolve(&mut self, engine: &mut Engine<true>) -> Result<(), Fault> {
        self.kept.clear();
        self.pending.clear();
        self.why.0.clear();
        if let Some((atom, cause)) = engine.store.conflict {
            note_use(engine, cause);
            engine.explain_clash(atom, cause, engine.store.changes.len() as u32, &mut self.why)?;
        }
        self.absorb(&engine.store);
        while let Some(position) = self.pending.pop() {
            let (need, record) = (self.needs[position as usize], *engine.store.record(position));
            let is_alone = || self.pending.peek().is_none_or(|&next| engine.store.record(next).level < record.level);
            if need.kind() != GAP && (!self.kept.is_empty() || is_alone()) {
                self.kept.push(position);
                continue;
            }
            self.states[position as usize] = State::Unseen;
            let cause = record.cause;
            note_use(engine, cause);
            if let Some(literal) = engine.clauses.literals.find(need) {
                engine.clauses.literals.activity.bump(literal.pair());
            }
            engine.explain_change(position, need, &mut self.why)?;
            // A propagator may read all its variables to give a short reason.
            let read = if let Cause::Lazy { slot, .. } = cause { engine.scope_of(slot)?.len() } else { 0 };
            engine.effort += (self.why.0.len() / 4).max(read / 16) as u64;
            self.absorb(&engine.store);
        }
        Ok(())
    }

    /// Moves the atoms of `why` into the working nogood.
    #[inline]
    fn absorb(&mut self, store: &Store<true>) {
        for atom in self.why.0.drain(..) {
            store.locate(atom, |position, atom| {
                let (state, need) = (&mut self.states[position as usize], &mut self.needs[position as usize]);
                if *state == State::Unseen {
                    (*state, *need) = (State::Implied, atom);
                    self.touched.push(position);
                    self.pending.push(position);
                } else {
                    *need = merge(store, position, *need, atom);
                }
            });
        }
    }

    /// Writes the nogood and returns the level of its second atom.
    fn finish(&mut self, store: &Store<true>) -> u32 {
        let Nogood { atoms, lbd } = &mut self.nogood;
        atoms.clear();
        let (mut last_level, mut second_level) = (0, 0);
        *lbd = 0;
        for &position in &self.kept {
            let mut atom = self.needs[position as usize];
            // Two bounds that meet are one equality, which is written at the later of them.
            let partner = self.strongest[atom.side() as usize ^ 1];
            if atom.kind() == Kind::AT_LEAST
                && partner != NONE
                && self.needs[partner as usize] == Atom::bound(atom.side() ^ 1, -atom.value())
            {
                if partner > position {
                    continue;
                }
                atom = IntVar::from_parts(atom.side(), 0).is(atom.value());
            }
            let level = store.record(position).level;
            *lbd += u32::from(level != last_level);
            last_level = level;
            if atoms.len() == 1 {
                second_level = level;
            }
            atoms.push(atom);
        }
        for &position in &self.kept {
            self.strongest[self.needs[position as usize].side() as usize] = NONE;
        }
        second_level
    }
}

fn note_use(engine: &mut Engine<true>, cause: Cause) {
    if let Cause::Clause { clause, .. } = cause {
        engine.clauses.touch(clause);
    }
}

/// The weakest atom of the change at `position` that implies both `a` and `b`.
#[inline]
pub(super) fn merge(store: &Store<true>, position: u32, a: Atom, b: Atom) -> Atom {
    if a == b {
        return a;
    }
    let change = &store.changes[position as usize];
    if change.kind() == Kind::AT_LEAST {
        as_bound(a, change.side()).max(as_bound(b, change.side()))
    } else {
        store.atom_at(position)
    }
}
