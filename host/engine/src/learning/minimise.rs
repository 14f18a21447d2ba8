//! Shortening a nogood: first by what its atoms say, then by what their reasons say.

use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::{Atom, IntVar};

use super::analysis::{Analysis, State, merge};
use crate::Engine;
use crate::control::Fault;
use crate::store::{Cause, NONE};

/// How many reasons deep an atom is followed.
const MAX_DEPTH: u32 = 40;

impl Analysis {
    pub(super) fn minimise(&mut self, engine: &Engine<true>) -> Result<(), Fault> {
        let mut kept = std::mem::take(&mut self.kept);
        let first = kept.first().copied().unwrap_or(NONE);
        kept.retain(|&position| self.adds_information(position, first));
        // A reason that reaches a level with no atom in the nogood ends at that level's decision.
        let levels = kept.iter().skip(1).fold(0, |levels, &position| levels | level_bit(engine, position));
        let (mut dropped, mut outcome) = (Vec::new(), Ok(()));
        kept.retain(|&position| {
            let redundant = position != first
                && self.follows(engine, position, self.needs[position as usize], levels, 0).unwrap_or_else(|fault| {
                    outcome = Err(fault);
                    false
                });
            if redundant {
                dropped.push(position);
            }
            !redundant
        });
        for position in dropped {
            let strongest = &mut self.strongest[self.needs[position as usize].side() as usize];
            if *strongest == position {
                *strongest = NONE;
            }
        }
        self.kept = kept;
        outcome
    }

    /// Whether no later atom of the nogood on the same variable implies the one at `position`.
    fn adds_information(&mut self, position: u32, first: u32) -> bool {
        let atom = self.needs[position as usize];
        let stronger = [0, 1].map(|flip| self.strongest[atom.side() as usize ^ flip]);
        match stronger.into_iter().find(|&other| other != NONE && implies(self.needs[other as usize], atom)) {
            Some(other) => {
                // The stronger atom may itself be dropped for following from this one, unless it is the first.
                if other != first {
                    self.states[position as usize] = State::Unseen;
                }
                false
            }
            None => {
                if atom.kind() != Kind::NOT_EQUAL && stronger[0] == NONE {
                    self.strongest[atom.side() as usize] = position;
                }
                true
            }
        }
    }

    /// Whether `need` follows, by the reason at `position`, from earlier atoms of the nogood.
    fn follows(
        &mut self,
        engine: &Engine<true>,
        position: u32,
        need: Atom,
        levels: u64,
        depth: u32,
    ) -> Result<bool, Fault> {
        if depth > MAX_DEPTH || matches!(engine.store.record(position).cause, Cause::Decision) {
            return Ok(false);
        }
        // The reasons of all depths share one stack.
        let start = self.why.0.len();
        engine.explain_change(position, need, &mut self.why)?;
        let mut follows = true;
        'premises: for index in start..self.why.0.len() {
            let (mut sources, mut count) = ([(NONE, Atom::TRUE); 2], 0);
            engine.store.locate(self.why.0[index], |source, atom| {
                sources[count] = (source, atom);
                count += 1;
            });
            for &(source, atom) in &sources[..count] {
                follows = self.is_implied(engine, source, atom, position, levels, depth)?;
                if !follows {
                    break 'premises;
                }
            }
        }
        self.why.0.truncate(start);
        Ok(follows)
    }

    /// Whether `atom`, which the change at `source` made true, follows from the nogood's atoms before `before`.
    #[inline]
    fn is_implied(
        &mut self,
        engine: &Engine<true>,
        source: u32,
        atom: Atom,
        before: u32,
        levels: u64,
        depth: u32,
    ) -> Result<bool, Fault> {
        let strongest = self.strongest[atom.side() as usize];
        if strongest < before && implies(self.needs[strongest as usize], atom) {
            return Ok(true);
        }
        let (state, need) = (self.states[source as usize], self.needs[source as usize]);
        if state != State::Unseen {
            return Ok(state == State::Implied && merge(&engine.store, source, need, atom) == need);
        }
        let implied =
            levels & level_bit(engine, source) != 0 && self.follows(engine, source, atom, levels, depth + 1)?;
        self.states[source as usize] = if implied { State::Implied } else { State::Foreign };
        self.needs[source as usize] = atom;
        self.touched.push(source);
        Ok(implied)
    }
}

#[inline]
fn level_bit(engine: &Engine<true>, position: u32) -> u64 {
    1 << (engine.store.record(position).level % 64)
}

/// Whether `strong`, a bound or a value, implies `weak`. Both are true and on the same variable.
#[inline]
fn implies(strong: Atom, weak: Atom) -> bool {
    match (strong.kind(), weak.kind()) {
        (Kind::EQUAL, kind) => kind <= Kind::NOT_EQUAL,
        (_, Kind::AT_LEAST) => strong.side() == weak.side() && strong.value() >= weak.value(),
        (_, Kind::NOT_EQUAL) => IntVar::from_parts(strong.side(), 0).at_base(weak.value()) < strong.value(),
        _ => false,
    }
}
