//! When and why each atom became true. Only an engine that learns keeps this.

use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::raw::{self, Read as _};
use tenon_plugin::{Atom, IntVar, Read};

use super::Store;

/// No position: the fact holds at the root.
pub const NONE: u32 = u32::MAX;

/// A fourth kind of atom, used only while explaining: the whole range of values that one change removed.
/// Its value is the position of the change. A nogood cannot hold one, so it is always explained further.
pub const GAP: u32 = 3;

/// Why a change was made.
#[derive(Clone, Copy, Debug)]
pub enum Cause {
    Decision,
    /// It holds at the root.
    Fact,
    /// A slice of [`Store::reasons`].
    Atoms {
        start: u32,
        len: u32,
    },
    /// The constraint explains it on demand.
    Lazy {
        slot: u32,
        token: u32,
    },
    /// The constraint's guard and all the domains of its variables.
    Scope(u32),
    /// The domains of the constraint's variables, which violate it.
    Violated(u32),
    /// The clause implied the literal.
    Clause {
        clause: u32,
        literal: u32,
    },
    /// A clause of two, whose other literal is this one.
    Binary(u32),
    /// The Boolean variable that stands for this literal.
    Twin(u32),
    /// An edge of the difference graph pushed a bound.
    Edge {
        from: u32,
        index: u32,
    },
    /// An edge of the difference graph cannot hold, so its guard is false.
    EdgeOff {
        from: u32,
        index: u32,
    },
    /// A bound moved on across holes.
    Hop,
    /// A bound follows from the variable's assignment.
    Assigned,
    /// An optional variable lost its last value.
    Emptied(u32),
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub cause: Cause,
    /// The change of the same side before this one.
    pub previous: u32,
    pub level: u32,
}

impl<const LEARN: bool> Store<LEARN> {
    #[inline]
    pub fn record(&self, position: u32) -> &Record {
        &self.records[position as usize]
    }

    pub fn emptied(&self, index: u32) -> (Atom, Cause) {
        self.emptied[index as usize]
    }

    /// The position at which a level, from 1, starts.
    pub fn level_start(&self, level: u32) -> u32 {
        self.marks[level as usize - 1].trail
    }

    /// All that a change says.
    pub fn atom_at(&self, position: u32) -> Atom {
        let change = self.changes[position as usize];
        if change.kind() == Kind::NOT_EQUAL && change.old != change.new {
            return Atom::from_parts(change.side(), GAP, position.into());
        }
        Atom::from_parts(change.side(), change.kind(), change.new)
    }

    /// The first change that took a side's bound to `value` or above.
    #[inline]
    fn locate_bound(&self, side: u32, value: i64) -> u32 {
        if self.root_low(side) >= value {
            return NONE;
        }
        let mut position = self.last[side as usize];
        while position != NONE && self.changes[position as usize].old >= value {
            position = self.record(position).previous;
        }
        position
    }

    /// Calls `found` with the first change that implies a true atom, unless the root does. An equality
    /// that came about through two bounds gives those.
    #[inline]
    pub fn locate(&self, atom: Atom, mut found: impl FnMut(u32, Atom)) {
        let (side, value) = (atom.side(), atom.value());
        let mut report = |position, atom| {
            if position != NONE {
                found(position, atom);
            }
        };
        match atom.kind() {
            Kind::AT_LEAST => report(self.locate_bound(side, value), atom),
            Kind::EQUAL if self.assigned_at[side as usize >> 1] != NONE => {
                report(self.assigned_at[side as usize >> 1], atom)
            }
            Kind::EQUAL => {
                report(self.locate_bound(side, value), Atom::bound(side, value));
                report(self.locate_bound(side ^ 1, -value), Atom::bound(side ^ 1, -value));
            }
            Kind::NOT_EQUAL => report(self.locate_removal(side, value), atom),
            _ => report(value as u32, atom),
        }
    }

    fn locate_removal(&self, side: u32, value: i64) -> u32 {
        if value < self.root_low(side) || value > -self.root_low(side ^ 1) {
            return NONE;
        }
        if let Some(hole) = self.holes.at(side, value) {
            return hole.position;
        }
        let passed = if value < self.low(side) {
            self.locate_bound(side, value + 1)
        } else {
            self.locate_bound(side ^ 1, 1 - value)
        };
        if passed == NONE { NONE } else { passed.min(self.assigned_at[side as usize >> 1]) }
    }

    /// The level at which a true atom became true.
    pub fn level_of(&self, atom: Atom) -> u32 {
        let mut level = 0;
        if self.level() > 0 {
            self.locate(atom, |position, _| level = level.max(self.record(position).level));
        }
        level
    }

    /// Appends the holes of a side in `from..=to` that were made above the root and before `before`.
    pub fn push_holes(&self, side: u32, mut from: i64, to: i64, before: u32, atoms: &mut Vec<Atom>) {
        while from <= to
            && let Some(hole) = self.holes.next(side, from).filter(|hole| hole.first <= to)
        {
            if hole.position < before {
                let removed = IntVar::from_parts(side, 0).is_not(hole.first);
                atoms.push(if hole.single { removed } else { self.atom_at(hole.position) });
            }
            from = hole.last + 1;
        }
    }

    /// Appends all that was known of a variable before a position.
    pub fn push_domain(&self, var: u32, before: u32, atoms: &mut Vec<Atom>) {
        let (past, x) = (Past { store: self, before }, IntVar::from_parts(var << 1, 0));
        let (min, max) = (past.min(x), past.max(x));
        if min == max {
            atoms.push(x.is(min));
        } else {
            atoms.extend([x.at_least(min), x.at_most(max)]);
            self.push_holes(x.side(), min + 1, max - 1, before, atoms);
        }
    }
}

/// The domains as they were just before a position of the trail.
pub struct Past<'a, const LEARN: bool> {
    pub store: &'a Store<LEARN>,
    pub before: u32,
}

impl<const LEARN: bool> Past<'_, LEARN> {
    fn knows(&self, position: u32) -> bool {
        position == NONE || position < self.before
    }
}

impl<const LEARN: bool> raw::Read for Past<'_, LEARN> {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        let (mut position, mut low) = (self.store.last[side as usize], self.store.low(side));
        while !self.knows(position) {
            low = self.store.changes[position as usize].old;
            position = self.store.record(position).previous;
        }
        low
    }

    #[inline]
    fn root_low(&self, side: u32) -> i64 {
        self.store.root_low(side)
    }

    #[inline]
    fn holes(&self, var: u32) -> raw::Holes<'_> {
        if self.store.holes.has_any(var) { raw::Holes::Sparse } else { raw::Holes::None }
    }

    #[inline]
    fn is_hole(&self, var: u32, value: i64) -> bool {
        self.store.holes.made_at(var, value).is_some_and(|position| self.knows(position))
    }

    fn skip_sparse(&self, side: u32, mut value: i64) -> i64 {
        while let Some(hole) = self.store.holes.at(side, value).filter(|hole| self.knows(hole.position)) {
            value = hole.last + 1;
        }
        value
    }

    fn next_sparse_hole(&self, side: u32, mut value: i64) -> i64 {
        while let Some(hole) = self.store.holes.next(side, value) {
            if self.knows(hole.position) {
                return hole.first;
            }
            value = hole.last + 1;
        }
        i64::MAX
    }
}
