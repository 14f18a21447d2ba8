//! From a cause to the atoms that it stands for.

use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::{Atom, BoolVar, IntVar, Read, Reason};

use crate::Engine;
use crate::clauses::Literal;
use crate::control::Fault;
use crate::store::{Cause, GAP, Past};

/// One step of reasoning, for checking propagators: the premises imply the conclusion.
#[derive(Clone, Debug)]
pub struct Deduction {
    /// What was deduced; [`Atom::FALSE`] for a failure.
    pub conclusion: Atom,
    /// Why.
    pub premises: Vec<Atom>,
    /// Whether each premise was true before the conclusion.
    pub premises_held: bool,
}

impl Engine<true> {
    /// Appends the reason of the change at `position`, as far as `needed` asks. The change implies `needed`.
    #[inline]
    pub(super) fn explain_change(&self, position: u32, needed: Atom, why: &mut Reason) -> Result<(), Fault> {
        let change = self.store.changes[position as usize];
        let atom = if change.kind() == Kind::AT_LEAST {
            as_bound(needed, change.side())
        } else {
            self.store.atom_at(position)
        };
        match self.store.record(position).cause {
            Cause::Hop => {
                why.push(Atom::bound(change.side(), change.old));
                self.store.push_holes(change.side(), change.old, atom.value() - 1, position, &mut why.0);
                Ok(())
            }
            Cause::Assigned => {
                why.push(IntVar::from_parts(change.side(), 0).is(change.new));
                Ok(())
            }
            cause @ (Cause::Scope(_) | Cause::Violated(_)) if self.sharpen(atom, cause, position, why) => Ok(()),
            cause => self.explain(atom, cause, position, why),
        }
    }

    /// Appends atoms from before a position that rule out every value, given a cause that implies a false atom.
    pub(super) fn explain_clash(&self, atom: Atom, cause: Cause, before: u32, why: &mut Reason) -> Result<(), Fault> {
        // A scope holds the variable's own domain, unless that is private and must stay out of nogoods.
        if !matches!(cause, Cause::Scope(_)) {
            why.push(!atom);
        } else if self.sharpen(atom, cause, before, why) {
            why.push(!atom);
            return Ok(());
        }
        self.explain(atom, cause, before, why)
    }

    /// Appends a short reason for what a plugin deduced without giving one, if it can be found.
    fn sharpen(&self, atom: Atom, cause: Cause, before: u32, why: &mut Reason) -> bool {
        let (number, atom, guard) = match cause {
            Cause::Scope(slot) => (slot, atom, self.slots[slot as usize].guard),
            Cause::Violated(slot) => (slot, Atom::FALSE, BoolVar::TRUE),
            _ => return false,
        };
        let slot = &self.slots[number as usize];
        let propagator = slot.propagator.as_ref().filter(|_| !slot.sees_all && atom.kind() != GAP);
        let is_found = propagator.is_some_and(|propagator| propagator.sharpen(self, number, atom, before, why));
        why.extend(is_found.then(|| guard.atom()));
        is_found
    }

    #[inline]
    fn explain(&self, atom: Atom, cause: Cause, before: u32, why: &mut Reason) -> Result<(), Fault> {
        let past = Past { store: &self.store, before };
        match cause {
            Cause::Decision | Cause::Fact | Cause::Hop | Cause::Assigned => {}
            Cause::Atoms { start, len } => {
                why.0.extend_from_slice(&self.store.reasons[start as usize..][..len as usize])
            }
            Cause::Clause { clause, literal } => self.clauses.explain(clause, literal, &mut why.0),
            Cause::Binary(other) => why.push(self.clauses.literals.atom(!Literal(other))),
            Cause::Twin(literal) => why.extend(self.clauses.literals.twin(Literal(literal)).map(BoolVar::atom)),
            Cause::Edge { from, index } => why.extend(self.differences.explain_push(from, index, atom.value())),
            Cause::EdgeOff { from, index } => why.extend(self.differences.explain_off(from, index, &past)),
            Cause::Emptied(index) => {
                let (atom, cause) = self.store.emptied(index);
                return self.explain_clash(atom, cause, before, why);
            }
            Cause::Lazy { slot, token } => {
                let slot = &self.slots[slot as usize];
                why.push(slot.guard);
                if let Some(propagator) = &slot.propagator {
                    let explained = propagator.explain(&past, &self.probe, token, atom, why);
                    return explained.map_err(|message| Fault { source: slot.source, message });
                }
            }
            Cause::Scope(slot) if self.slots[slot as usize].sees_all => {
                let decisions = (1..=self.level()).map(|level| self.store.level_start(level));
                why.extend(
                    decisions.take_while(|&position| position < before).map(|position| self.store.atom_at(position)),
                );
            }
            Cause::Scope(slot) => return self.push_scope(slot, self.slots[slot as usize].guard, before, why),
            Cause::Violated(slot) => return self.push_scope(slot, BoolVar::TRUE, before, why),
        }
        Ok(())
    }

    fn push_scope(&self, slot: u32, guard: BoolVar, before: u32, why: &mut Reason) -> Result<(), Fault> {
        why.push(guard);
        for &var in self.scope_of(slot)? {
            self.store.push_domain(var, before, &mut why.0);
        }
        Ok(())
    }

    /// The deductions of the current level and its failure, if any. A bound also appears in its weakest
    /// form, because lazy reasons are asked for those.
    pub fn deductions(&self) -> Result<Vec<Deduction>, Fault> {
        let end = self.store.changes.len() as u32;
        let mut deductions = Vec::new();
        let first = if self.level() == 0 { end } else { self.store.level_start(self.level()) + 1 };
        // The bounds that spell out an assignment are no steps of their own.
        for position in (first..end).filter(|&position| !matches!(self.store.record(position).cause, Cause::Assigned)) {
            let (change, atom) = (self.store.changes[position as usize], self.store.atom_at(position));
            let conclusions = match atom.kind() {
                Kind::AT_LEAST => [atom, Atom::bound(atom.side(), change.old + 1)],
                GAP => [change.old, change.new].map(|value| IntVar::from_parts(atom.side(), 0).is_not(value)),
                _ => [atom; 2],
            };
            for &conclusion in &conclusions[..if conclusions[0] == conclusions[1] { 1 } else { 2 }] {
                let mut why = Reason::default();
                self.explain_change(position, conclusion, &mut why)?;
                deductions.push(self.deduction(conclusion, why, position)?);
            }
        }
        if let Some((atom, cause)) = self.store.conflict.filter(|_| self.level() > 0) {
            let mut why = Reason::default();
            self.explain_clash(atom, cause, end, &mut why)?;
            deductions.push(self.deduction(Atom::FALSE, why, end)?);
        }
        // What a constraint deduces of its private variables is never used as a reason.
        deductions.retain(|deduction| !self.private[deduction.conclusion.side() as usize >> 1]);
        Ok(deductions)
    }

    fn deduction(&self, conclusion: Atom, mut why: Reason, before: u32) -> Result<Deduction, Fault> {
        while let Some(index) = why.0.iter().position(|atom| atom.kind() == GAP) {
            let gap = why.0.swap_remove(index);
            self.explain_change(gap.value() as u32, gap, &mut why)?;
            why.0.sort_unstable();
            why.0.dedup();
        }
        let past = Past { store: &self.store, before };
        Ok(Deduction { conclusion, premises_held: why.0.iter().all(|&atom| past.is_true(atom)), premises: why.0 })
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    /// The numbers of a slot's variables.
    pub(crate) fn scope_of(&self, slot: u32) -> Result<&[u32], Fault> {
        let slot = &self.slots[slot as usize];
        if slot.vars.get().is_none() {
            let sides = slot.propagator.as_ref().map_or(Ok(Vec::new()), |propagator| propagator.scope(&self.probe));
            let mut vars = sides.map_err(|message| Fault { source: slot.source, message })?;
            vars.iter_mut().for_each(|side| *side >>= 1);
            vars.retain(|&var| var < self.var_count() && !self.private[var as usize]);
            vars.sort_unstable();
            vars.dedup();
            slot.vars.get_or_init(|| vars.into());
        }
        Ok(slot.vars.get().map_or(&[], |vars| vars))
    }
}

/// The weakest bound of `side` that implies `atom`, which is such a bound or a value that it has passed.
#[inline]
pub(super) fn as_bound(atom: Atom, side: u32) -> Atom {
    if atom.kind() == Kind::AT_LEAST {
        return atom;
    }
    Atom::bound(side, IntVar::from_parts(side, 0).at_base(atom.value()) + 1)
}
