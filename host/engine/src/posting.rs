//! Adding constraints. None of these functions propagates.

use std::rc::Rc;

use tenon_plugin::{Atom, BoolVar, Checked, Constraint, Domains, IntVar, Outcome, Read, abi};

use crate::Engine;
use crate::clauses::Literal;
use crate::definition::{Defined, Definition};
use crate::differences::Link;
use crate::engine::{OUTSIDE, interest};
use crate::foreign::Foreign;
use crate::propagator::{Native, Propagator, Sentinel, Slot};

impl<const LEARN: bool> Engine<LEARN> {
    /// Adds a constraint whose propagator enforces it in full.
    pub fn post(&mut self, constraint: impl Constraint) {
        self.post_if(BoolVar::TRUE, constraint);
    }

    /// Adds "`guard` implies `constraint`". The constraint runs while the guard is true, and the guard
    /// becomes false once the constraint is violated.
    pub fn post_if(&mut self, guard: BoolVar, constraint: impl Constraint) {
        self.install(guard, Box::new(Native(constraint)), false);
    }

    /// As [`Engine::post_if`], for a compiled-in constraint that is treated as a plugin's would be.
    pub fn post_checked(&mut self, guard: BoolVar, constraint: impl Constraint) {
        self.install(guard, Box::new(Native(Checked(constraint))), true);
    }

    /// As [`Engine::post_if`], for a constraint that a plugin made.
    pub fn post_foreign(&mut self, guard: BoolVar, posting: Rc<abi::Posting>) -> Outcome {
        self.post_call(guard, posting, None)
    }

    /// Adds a propagator that works from a definition alone, and enforces it in full while `guard` is true.
    pub fn post_definition(&mut self, guard: BoolVar, definition: Box<dyn Definition<LEARN>>) {
        self.install(guard, Box::new(Defined(definition)), false);
    }

    /// As [`Engine::post_foreign`]. With a definition, the engine propagates a constraint that has no propagator,
    /// and finds reasons for one that gives none.
    pub fn post_call(
        &mut self,
        guard: BoolVar,
        posting: Rc<abi::Posting>,
        definition: Option<Box<dyn Definition<LEARN>>>,
    ) -> Outcome {
        match &*posting {
            abi::Posting::Object(_) => {
                self.install(guard, Box::new(Foreign::new(posting, self.new_source(), definition)), true);
                self.not_failed()
            }
            abi::Posting::Builtin(name, words) => (self.builtins)(self, name, words, guard).unwrap_or_else(|| {
                let message = format!("asked for the built-in constraint `{name}`, which this version of tenon lacks, or gave it a variable that no longer exists");
                Err(self.fault(self.new_source(), message))
            }),
        }
    }

    /// The source of what the running constraint, or else the caller, adds.
    pub(crate) fn new_source(&self) -> crate::Source {
        if self.running == OUTSIDE { self.source } else { self.slots[self.running as usize].source }
    }

    fn install(&mut self, guard: BoolVar, propagator: Box<dyn Propagator<LEARN>>, untrusted: bool) {
        if self.is_false(guard) {
            return;
        }
        // What a constraint adds follows from it, so only its own `holds` needs checking.
        if untrusted && self.running == OUTSIDE {
            self.untrusted.push(self.slots.len() as u32);
        }
        let settled = self.is_true(guard) && (!LEARN || self.level() == 0);
        let target = self.add_slot(if settled { BoolVar::TRUE } else { guard }, propagator);
        let sentinel = Sentinel { target, guard, is_foreign: untrusted };
        let first = if settled { target } else { self.add_slot(BoolVar::TRUE, Box::new(sentinel)) };
        self.queue.set_asleep(first, false, self.level());
    }

    fn add_slot(&mut self, guard: BoolVar, mut propagator: Box<dyn Propagator<LEARN>>) -> u32 {
        let (slot, parent) = (self.slots.len() as u32, self.running);
        // What is added at the root holds everywhere, unless it may involve private variables.
        let sharp = parent == OUTSIDE || (self.level() == 0 && self.slots[parent as usize].sharp);
        let family = if sharp { slot } else { self.slots[parent as usize].family };
        self.slots.push(Slot { guard, family, sharp, source: self.new_source(), ..Slot::outside() });
        self.queue.add_slot();
        self.running = slot;
        propagator.post(self);
        self.running = parent;
        if self.slots[slot as usize].idempotent {
            let mut vars = propagator.scope(&self.probe).unwrap_or_default();
            vars.retain(|&side| side > 1);
            vars.sort_unstable();
            self.slots[slot as usize].idempotent = vars.windows(2).all(|pair| pair[0] >> 1 != pair[1] >> 1);
        }
        self.slots[slot as usize].propagator = Some(propagator);
        slot
    }

    /// Whether clauses can be added: the engine is at the root and no constraint is running.
    pub fn takes_clauses(&self) -> bool {
        self.level() == 0 && self.running == OUTSIDE
    }

    /// Whether links can be added. Their reasons cannot say why a constraint added them.
    pub fn takes_links(&self) -> bool {
        !LEARN || self.takes_clauses()
    }

    /// Adds "one of `atoms` is true"; see [`Engine::takes_clauses`]. An atom on an optional variable
    /// stands for "present, and …".
    pub fn add_clause(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Outcome {
        self.add_clause_with_lbd(atoms, 0)
    }

    pub(crate) fn add_clause_with_lbd(&mut self, atoms: impl IntoIterator<Item = Atom>, lbd: u32) -> Outcome {
        assert!(self.takes_clauses(), "clauses are added at the root");
        let mut open = Vec::new();
        for atom in atoms {
            if self.is_true(atom) {
                return Ok(());
            }
            if !self.is_false(atom) {
                open.push(atom);
            }
        }
        self.state(BoolVar::TRUE, || crate::Statement::Clause(open.clone()));
        self.add_open_clause(&open, lbd)
    }

    /// Apart from its callers, so that it is not compiled again for each kind of iterator.
    #[inline(never)]
    fn add_open_clause(&mut self, open: &[Atom], lbd: u32) -> Outcome {
        if open.len() > 1 {
            // Literals made now must not be told of changes from before.
            self.dispatch();
            let mut clause: Vec<_> = open.iter().map(|&atom| self.intern(atom)).collect();
            clause.sort_unstable();
            clause.dedup();
            if clause.len() > 1 {
                if clause.windows(2).all(|pair| pair[0].pair() != pair[1].pair()) {
                    self.clauses.attach(&clause, lbd);
                }
                return Ok(());
            }
        }
        self.impose(open.first().copied().unwrap_or(Atom::FALSE))
    }

    /// Adds "`boolean` is true exactly when `atom` is"; see [`Engine::takes_clauses`]. Where it can, it gives both
    /// one literal.
    pub fn equate(&mut self, boolean: BoolVar, atom: Atom) -> Outcome {
        self.state(BoolVar::TRUE, || crate::Statement::Twin(boolean, atom));
        let is_open = |atom: Atom| {
            !self.is_true(atom) && !self.is_false(atom) && self.store.presence(atom.side() >> 1) == BoolVar::TRUE
        };
        if self.takes_clauses() && is_open(boolean.atom()) && is_open(atom) {
            self.dispatch();
            let literal = self.intern(atom);
            if self.clauses.literals.pair_up(boolean, literal) {
                self.note_interest(boolean.side(), interest::CLAUSES);
                self.note_interest(boolean.side() ^ 1, interest::CLAUSES);
                return Ok(());
            }
        }
        self.add_clause([(!boolean).atom(), atom])?;
        self.add_clause([boolean.atom(), !atom])
    }

    pub(crate) fn intern(&mut self, atom: Atom) -> Literal {
        self.note_interest(atom.side() & !1, interest::CLAUSES);
        self.note_interest(atom.side() | 1, interest::CLAUSES);
        self.clauses.intern(atom, &self.store)
    }

    #[inline]
    pub(crate) fn note_interest(&mut self, side: u32, interest: u8) {
        self.interests[side as usize] |= interest;
    }

    /// Adds one edge to the difference graph; see [`Engine::takes_links`].
    pub fn add_link(&mut self, link: Link) {
        assert!(self.takes_links(), "with learning, links are added at the root");
        if !self.is_false(link.guard) {
            let guard = if self.is_true(link.guard) { BoolVar::TRUE } else { link.guard };
            self.note_interest(link.from.side(), interest::DIFFERENCES);
            self.note_interest(guard.side(), interest::DIFFERENCES);
            self.differences.add(Link { guard, ..link }, &self.store);
        }
    }

    /// Adds "`guard` implies `x <= y`" to the difference graph. The guard implies that both are present.
    pub fn add_difference(&mut self, guard: BoolVar, x: IntVar, y: IntVar) {
        self.add_link(Link { from: x, to: y, guard, guard_implies_presence: true });
        self.add_link(Link { from: -y, to: -x, guard, guard_implies_presence: true });
    }
}
