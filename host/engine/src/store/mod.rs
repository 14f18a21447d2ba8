//! The domains, the log of their changes, and undoing them.
//!
//! A variable may be optional. Its domain then holds *if it is present*, so every atom on it reads
//! "absent, or …", and emptying the domain makes it absent instead of failing.

mod history;
mod holes;

use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::raw::{self, Read as _};
use tenon_plugin::{Atom, BoolVar, Fail, Outcome, Read, abi};

pub use history::{Cause, GAP, NONE, Past, Record};
use holes::HoleStore;

/// One change of one domain.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    /// As the key of an atom. Equality is logged only when it was asserted as such and the engine learns.
    pub key: u32,
    /// A side's bound before, or the first value removed.
    pub old: i64,
    /// A side's bound after, the last value removed, or the value assigned.
    pub new: i64,
}

impl Change {
    #[inline]
    pub fn side(&self) -> u32 {
        self.key >> 2
    }

    #[inline]
    pub fn kind(&self) -> u32 {
        self.key & 3
    }
}

/// A bound as it was before its first change at a level.
#[derive(Clone, Copy)]
struct Saved {
    side: u32,
    stamp: u32,
    low: i64,
}

/// The lengths to return to.
#[derive(Clone, Copy)]
struct Mark {
    trail: u32,
    holes: u32,
    reasons: u32,
    emptied: u32,
    vars: u32,
}

#[derive(Default)]
pub struct Store<const LEARN: bool> {
    lows: Vec<i64>,
    /// The bounds at the root, or where the variable was made.
    root_lows: Vec<i64>,
    holes: HoleStore,
    presence: Vec<BoolVar>,
    /// With learning, the trail. Without, and at the root, only what the engine has yet to react to.
    pub changes: Vec<Change>,
    marks: Vec<Mark>,
    /// The atom that could not be made true, from a failure until the next backtrack.
    pub conflict: Option<(Atom, Cause)>,

    /// Counts the times that the arrays which plugins read were resized.
    pub layout: u64,

    // Without learning.
    saved: Vec<Saved>,
    /// The level at which each side was last saved.
    stamps: Vec<u32>,

    // With learning.
    /// One for each change.
    records: Vec<Record>,
    /// The latest change of each side above the root.
    last: Vec<u32>,
    /// The change that asserted each variable's value as such.
    assigned_at: Vec<u32>,
    /// The atoms of [`Cause::Atoms`].
    pub reasons: Vec<Atom>,
    /// What [`Cause::Emptied`] points to.
    emptied: Vec<(Atom, Cause)>,
}

impl<const LEARN: bool> Store<LEARN> {
    #[inline]
    pub fn level(&self) -> u32 {
        self.marks.len() as u32
    }

    #[inline]
    pub fn var_count(&self) -> u32 {
        self.presence.len() as u32
    }

    #[inline]
    pub fn presence(&self, var: u32) -> BoolVar {
        self.presence[var as usize]
    }

    #[inline]
    pub fn root_low(&self, side: u32) -> i64 {
        self.root_lows[side as usize]
    }

    /// Adds a variable and returns its even side.
    pub fn new_var(&mut self, min: i64, max: i64, present: BoolVar) -> u32 {
        let side = self.lows.len() as u32;
        assert!(side < 1 << 30, "an atom's key has room for the variable");
        self.layout += 1;
        self.lows.extend([min, -max]);
        self.root_lows.extend([min, -max]);
        self.holes.add_var();
        self.presence.push(present);
        if LEARN {
            self.last.extend([NONE; 2]);
            self.assigned_at.push(NONE);
        } else {
            self.stamps.extend([self.level(); 2]);
        }
        side
    }

    /// Makes true an atom that is not yet.
    #[inline(always)]
    pub fn assert(&mut self, atom: Atom, cause: Cause) -> Outcome {
        match atom.kind() {
            Kind::AT_LEAST => self.raise(atom.side(), atom.value(), cause),
            Kind::EQUAL => self.assign(atom, cause),
            _ => self.remove(atom, cause),
        }
    }

    /// Raises a side's bound, which is below `value`.
    #[inline]
    pub fn raise(&mut self, side: u32, value: i64, cause: Cause) -> Outcome {
        if value > -self.low(side ^ 1) {
            return self.wipe_out(Atom::bound(side, value), cause);
        }
        let landing = if self.holes.has_any(side >> 1) { self.skip(side, value) } else { value };
        if LEARN && landing != value {
            // The cause only implies `value`; the holes explain the rest.
            self.move_bound(side, value, cause);
            self.move_bound(side, landing, Cause::Hop);
        } else {
            self.move_bound(side, landing, cause);
        }
        Ok(())
    }

    #[inline(always)]
    fn move_bound(&mut self, side: u32, new: i64, cause: Cause) {
        let (index, level) = (side as usize, self.level());
        let old = std::mem::replace(&mut self.lows[index], new);
        let mut previous = NONE;
        if level == 0 {
            self.root_lows[index] = new;
        } else if LEARN {
            previous = std::mem::replace(&mut self.last[index], self.changes.len() as u32);
        } else if self.stamps[index] != level {
            self.saved.push(Saved { side, stamp: std::mem::replace(&mut self.stamps[index], level), low: old });
        }
        self.log(Change { key: side << 2, old, new }, cause, previous);
    }

    #[inline(always)]
    fn log(&mut self, change: Change, cause: Cause, previous: u32) {
        self.changes.push(change);
        if LEARN {
            self.records.push(Record { cause, previous, level: self.level() });
        }
    }

    fn assign(&mut self, atom: Atom, cause: Cause) -> Outcome {
        let (side, value) = (atom.side(), atom.value());
        if self.is_false(atom) {
            return self.wipe_out(atom, cause);
        }
        // At a bound that the root already has, equality is just the other bound.
        let is_bound = self.root_low(side) == value || self.root_low(side ^ 1) == -value;
        let mut cause = cause;
        if LEARN && self.level() > 0 && (!is_bound || matches!(cause, Cause::Lazy { .. })) {
            self.assigned_at[side as usize >> 1] = self.changes.len() as u32;
            self.log(Change { key: atom.0.key, old: value, new: value }, cause, NONE);
            cause = Cause::Assigned;
        }
        for (side, value) in [(side, value), (side ^ 1, -value)] {
            if self.low(side) < value {
                self.move_bound(side, value, cause);
            }
        }
        Ok(())
    }

    fn remove(&mut self, atom: Atom, cause: Cause) -> Outcome {
        let (even, value) = (atom.side(), atom.value());
        let (at_min, at_max) = (self.low(even) == value, self.low(even ^ 1) == -value);
        if at_min && at_max {
            return self.wipe_out(atom, cause);
        }
        if !at_min && !at_max {
            self.punch(even >> 1, value, value, cause);
            return Ok(());
        }
        let (side, bound) = if at_min { (even, value) } else { (even ^ 1, -value) };
        // The cause does not imply the new bound unless the old one holds everywhere. A lazy cause is
        // asked for the atom that it gave.
        if LEARN && self.level() > 0 && (self.root_low(side) != bound || matches!(cause, Cause::Lazy { .. })) {
            self.punch(even >> 1, value, value, cause);
            self.move_bound(side, self.skip(side, bound), Cause::Hop);
            return Ok(());
        }
        self.raise(side, bound + 1, cause)
    }

    /// Removes `low..=high` of a side, a range within its bounds. The cause covers the variable's own domain.
    pub fn remove_range(&mut self, side: u32, low: i64, high: i64, cause: Cause) -> Outcome {
        if low <= self.low(side) {
            return self.raise(side, high + 1, cause);
        }
        if -high <= self.low(side ^ 1) {
            return self.raise(side ^ 1, 1 - low, cause);
        }
        let (even, (low, high)) = (side & !1, if side & 1 == 0 { (low, high) } else { (-high, -low) });
        self.prepare_holes(even >> 1);
        let mut from = self.skip(even, low);
        while from <= high {
            let to = match self.holes(even >> 1) {
                raw::Holes::Sparse => high.min(self.next_sparse_hole(even, from) - 1),
                _ => from,
            };
            self.punch(even >> 1, from, to, cause);
            from = self.skip(even, to + 1);
        }
        Ok(())
    }

    #[inline]
    fn prepare_holes(&mut self, var: u32) {
        if !self.holes.has_any(var) {
            self.expect_holes(var, 0);
        }
    }

    /// Chooses the form of a variable's holes, unless it has one.
    #[cold]
    pub fn expect_holes(&mut self, var: u32, count: u64) {
        if self.holes.has_any(var) {
            return;
        }
        let permanent = self.marks.first().is_none_or(|mark| var < mark.vars);
        let bounds = (self.root_low(var << 1), -self.root_low(var << 1 | 1));
        self.layout += 1;
        self.holes.allocate::<LEARN>(var, bounds, permanent, count);
    }

    /// Makes a hole of values that are all in the domain. Only a sparse domain takes more than one.
    #[inline(always)]
    fn punch(&mut self, var: u32, low: i64, high: i64, cause: Cause) {
        self.prepare_holes(var);
        let position = if self.level() == 0 { NONE } else { self.changes.len() as u32 };
        self.holes.punch::<LEARN>(var, low, high, position);
        self.log(Change { key: var << 3 | Kind::NOT_EQUAL, old: low, new: high }, cause, NONE);
    }

    /// `atom` is implied but false.
    #[inline(never)]
    fn wipe_out(&mut self, atom: Atom, cause: Cause) -> Outcome {
        let present = self.presence(atom.side() >> 1);
        if present == BoolVar::TRUE {
            return self.fail(atom, cause);
        }
        if self.is_false(present) {
            return Ok(());
        }
        let index = self.emptied.len() as u32;
        if LEARN {
            self.emptied.push((atom, cause));
        }
        self.assert((!present).atom(), Cause::Emptied(index))
    }

    /// Records that `cause` implies `atom`, whose negation is true.
    #[inline]
    pub fn fail(&mut self, atom: Atom, cause: Cause) -> Outcome {
        self.conflict = Some((atom, cause));
        Err(Fail(()))
    }

    /// Drops the log if it is not the trail. The engine has reacted to all of it. Returns its length.
    #[inline]
    pub fn forget_changes(&mut self) -> usize {
        if !LEARN {
            self.changes.clear();
        } else if self.marks.is_empty() {
            self.changes.clear();
            self.records.clear();
            self.reasons.clear();
            self.emptied.clear();
        }
        self.changes.len()
    }

    #[inline]
    pub fn push_level(&mut self) {
        self.marks.push(Mark {
            trail: if LEARN { self.changes.len() } else { self.saved.len() } as u32,
            holes: self.holes.trail_len(),
            reasons: self.reasons.len() as u32,
            emptied: self.emptied.len() as u32,
            vars: self.var_count(),
        });
    }

    /// Returns to a level below the current one.
    #[inline]
    pub fn backtrack(&mut self, level: u32) {
        let mark = self.marks[level as usize];
        self.marks.truncate(level as usize);
        self.conflict = None;
        self.holes.undo(mark.holes);
        let kept = mark.trail as usize;
        if LEARN {
            for (change, record) in self.changes.drain(kept..).zip(self.records.drain(kept..)).rev() {
                let side = change.side() as usize;
                if change.kind() == Kind::AT_LEAST {
                    self.lows[side] = change.old;
                    self.last[side] = record.previous;
                } else if change.kind() == Kind::EQUAL {
                    self.assigned_at[side >> 1] = NONE;
                }
            }
            self.reasons.truncate(mark.reasons as usize);
            self.emptied.truncate(mark.emptied as usize);
        } else {
            self.changes.clear();
            for saved in self.saved.drain(kept..).rev() {
                self.lows[saved.side as usize] = saved.low;
                self.stamps[saved.side as usize] = saved.stamp;
            }
        }
        if mark.vars < self.var_count() {
            self.drop_vars(mark.vars as usize);
        }
    }

    fn drop_vars(&mut self, kept: usize) {
        self.layout += 1;
        self.lows.truncate(2 * kept);
        self.root_lows.truncate(2 * kept);
        self.stamps.truncate(2 * kept);
        self.last.truncate(2 * kept);
        self.assigned_at.truncate(kept);
        self.presence.truncate(kept);
        self.holes.drop_vars(kept);
    }

    /// The lower bound of each side.
    #[inline]
    pub fn lows(&self) -> &[i64] {
        &self.lows
    }

    /// The arrays that plugins read in place: bounds, holes, and bits with their number. The pointers come from the
    /// vectors and not from slices, so they stay valid while items are changed in place.
    #[inline]
    pub fn pointers(&self) -> (*const i64, *const abi::Holes, *const u64, usize) {
        let (holes, words, word_count) = self.holes.pointers();
        (self.lows.as_ptr(), holes, words, word_count)
    }
}

impl<const LEARN: bool> raw::Read for Store<LEARN> {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        self.lows[side as usize]
    }

    #[inline]
    fn holes(&self, var: u32) -> raw::Holes<'_> {
        let (holes, words) = self.holes.arrays();
        raw::Holes::decode(&holes[var as usize], words)
    }

    #[inline(always)]
    fn is_hole(&self, var: u32, value: i64) -> bool {
        self.holes.has(var, value)
    }

    fn skip_sparse(&self, side: u32, mut value: i64) -> i64 {
        while let Some(hole) = self.holes.at(side, value) {
            value = hole.last + 1;
        }
        value
    }

    fn next_sparse_hole(&self, side: u32, value: i64) -> i64 {
        self.holes.next(side, value).map_or(i64::MAX, |hole| hole.first)
    }
}
