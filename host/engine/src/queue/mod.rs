//! Who watches which variable, and who is waiting to run.

mod waiting;

use std::collections::VecDeque;

use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::abi::event::{HOLE, MAX, MIN, NO_DEMON, VALUE};
use tenon_plugin::raw::{Holes, Read as _};
use tenon_plugin::{IntVar, Priority};

use crate::lists::Lists;
use crate::store::{Change, Store};
use waiting::Waiting;

/// The bits of a slot's status. Its priority is kept above them.
pub mod status {
    /// It is in the queue, or it is idempotent and running.
    pub const QUEUED: u8 = 1;
    /// It is entailed, or its guard is not true.
    pub const ASLEEP: u8 = 2;
    /// It has come into force and has not run since.
    pub const FRESH: u8 = 4;
    pub(super) const PRIORITY_SHIFT: u8 = 4;
}
use status::{ASLEEP, FRESH, PRIORITY_SHIFT, QUEUED};

#[derive(Clone, Copy)]
struct Demon {
    slot: u32,
    /// In terms of the even side.
    events: u32,
    tag: usize,
    view: IntVar,
}

/// The demons of one variable, and what they have yet to be told.
#[derive(Default)]
struct Demons {
    list: Vec<Demon>,
    /// All events that any of them has watched.
    watched: u32,
    events: u32,
    old_lows: [i64; 2],
    holes: Vec<[i64; 2]>,
}

/// One demon that is due.
#[derive(Clone)]
pub struct Call {
    pub slot: u32,
    pub tag: usize,
    pub view: IntVar,
    pub old_min: i64,
    pub old_max: i64,
    /// A slice of [`Queue::removed`].
    pub removed: std::ops::Range<usize>,
}

/// The lengths to return to.
#[derive(Clone, Copy)]
pub struct Mark {
    slots: u32,
    flipped: u32,
    watches: u32,
}

#[derive(Default)]
pub struct Queue {
    /// The slots to wake, in four lists for each variable, by the bit of the event: lower bound, upper bound, value, hole.
    watchers: Lists<u32>,
    demons: Vec<Option<Box<Demons>>>,
    /// The number of demons that have ever been added.
    pub demon_count: u64,
    status: Vec<u8>,
    waiting: Waiting,
    /// The variables whose demons have news.
    changed: VecDeque<u32>,
    pub calls: VecDeque<Call>,
    pub removed: Vec<[i64; 2]>,
    /// The slots that fell asleep or woke above the root.
    flipped: Vec<u32>,
    /// The variable and list of each watch added above the root; list 4 is the demons.
    added: Vec<(u32, u8)>,
}

impl Queue {
    pub fn drop_vars(&mut self, kept: u32) {
        self.demons.truncate(kept as usize);
    }

    pub fn pack(&mut self) {
        self.watchers.pack();
    }

    /// Adds a slot that is asleep.
    pub fn add_slot(&mut self) {
        self.status.push(ASLEEP | (Priority::Normal as u8) << PRIORITY_SHIFT);
        self.waiting.reserve(self.status.len());
    }

    pub fn set_priority(&mut self, slot: u32, priority: u8) {
        let status = &mut self.status[slot as usize];
        *status = *status & (QUEUED | ASLEEP | FRESH) | priority.min(3) << PRIORITY_SHIFT;
    }

    #[inline]
    pub fn has(&self, slot: u32, bits: u8) -> bool {
        self.status[slot as usize] & bits != 0
    }

    #[inline]
    pub fn clear(&mut self, slot: u32, bits: u8) {
        self.status[slot as usize] &= !bits;
    }

    pub fn watch(&mut self, slot: u32, view: IntVar, events: u32, tag: usize, level: u32) {
        let var = view.side() >> 1;
        let mirrored = events & !(MIN | MAX) | (events & MIN) << 1 | (events & MAX) >> 1;
        let events = if view.side() & 1 == 0 { events } else { mirrored };
        let mut note = |list| self.added.extend((level > 0).then_some((var, list)));
        if tag != NO_DEMON {
            self.demons.resize_with(self.demons.len().max(var as usize + 1), || None);
            let demons = self.demons[var as usize].get_or_insert_default();
            demons.list.push(Demon { slot, events, tag, view });
            demons.watched |= events;
            self.demon_count += 1;
            return note(4);
        }
        for event in 0..4 {
            let list = 4 * var as usize + usize::from(event);
            if events >> event & 1 == 1 && self.watchers.get(list).last() != Some(&slot) {
                self.watchers.push(list, slot);
                note(event);
            }
        }
    }

    /// Whether a slot has a demon on any variable. It looks at them all.
    pub fn has_demons(&self, slot: u32) -> bool {
        self.demons.iter().flatten().flat_map(|demons| &demons.list).any(|demon| demon.slot == slot)
    }

    /// Puts a slot to sleep, or wakes it for a fresh start, until this level is undone.
    #[inline]
    pub fn set_asleep(&mut self, slot: u32, asleep: bool, level: u32) {
        if self.has(slot, ASLEEP) == asleep {
            return;
        }
        self.status[slot as usize] ^= ASLEEP;
        if level > 0 {
            self.flipped.push(slot);
        }
        if !asleep {
            self.status[slot as usize] |= FRESH;
            self.push(slot);
        }
    }

    #[inline]
    pub fn push(&mut self, slot: u32) {
        self.waiting.push(&mut self.status, slot);
    }

    /// Whether the slot is really in the queue, and not just marked so while it runs.
    pub fn is_waiting(&self, slot: u32) -> bool {
        self.waiting.contains(slot)
    }

    /// The next slot to propagate. It stays marked as queued.
    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        self.waiting.pop()
    }

    /// Wakes the watchers of a change.
    #[inline(always)]
    pub fn notify<const LEARN: bool>(&mut self, change: Change, store: &Store<LEARN>) {
        let side = change.side();
        if change.kind() == Kind::AT_LEAST {
            self.wake(side, side & 1);
            if store.low(side) + store.low(side ^ 1) == 0 {
                self.wake(side, 2);
            }
        } else if change.kind() == Kind::NOT_EQUAL {
            self.wake(side, 3);
        }
    }

    #[inline(always)]
    fn wake(&mut self, side: u32, event: u32) {
        self.waiting.wake(&mut self.status, self.watchers.get((2 * (side & !1) + event) as usize));
    }

    /// Notes a change for the demons of its variable.
    #[inline(always)]
    pub fn tell_demons<const LEARN: bool>(&mut self, change: Change, store: &Store<LEARN>) {
        let side = change.side();
        let Some(demons) = &mut self.demons[side as usize >> 1] else { return };
        let events = match change.kind() {
            Kind::AT_LEAST => MIN << (side & 1) | if store.low(side) + store.low(side ^ 1) == 0 { VALUE } else { 0 },
            Kind::NOT_EQUAL => HOLE,
            _ => return,
        };
        // A demon on one bound is told of the other's old value too.
        if events & demons.watched == 0 && (events == HOLE || demons.watched == VALUE) {
            return;
        }
        if demons.events == 0 {
            self.changed.push_back(side >> 1);
        }
        if events == HOLE {
            demons.holes.push([change.old, change.new]);
        } else if demons.events & events & (MIN | MAX) == 0 {
            demons.old_lows[side as usize & 1] = change.old;
        }
        demons.events |= events;
    }

    /// The next demon to run. Every change has been notified.
    #[inline]
    pub fn next_call<const LEARN: bool>(&mut self, store: &Store<LEARN>, nested: bool) -> Option<Call> {
        loop {
            if let Some(call) = self.calls.pop_front() {
                return Some(call);
            }
            let var = self.changed.pop_front()?;
            // A nested solve sets aside the calls of the constraint that runs it, and they point in here.
            if !nested {
                self.removed.clear();
            }
            self.schedule_demons(var, store);
        }
    }

    fn schedule_demons<const LEARN: bool>(&mut self, var: u32, store: &Store<LEARN>) {
        let Some(demons) = &mut self.demons[var as usize] else { return };
        let events = std::mem::take(&mut demons.events);
        let old_low = |flip: u32| {
            if events & MIN << flip == 0 { store.low(var << 1 | flip) } else { demons.old_lows[flip as usize] }
        };
        let old_lows = [old_low(0), old_low(1)];
        let first_removed = self.removed.len();
        if demons.watched & HOLE != 0 {
            self.removed.append(&mut demons.holes);
            for (side, old) in (var << 1..).zip(old_lows) {
                push_trimmed(side, old, store, &mut self.removed);
            }
        }
        for demon in &demons.list {
            if demon.events & events != 0 && self.status[demon.slot as usize] & (ASLEEP | FRESH) == 0 {
                let Demon { slot, tag, view, .. } = *demon;
                let removed = if demon.events & HOLE == 0 { 0..0 } else { first_removed..self.removed.len() };
                self.calls.push_back(Call { slot, tag, view, old_min: old_lows[0], old_max: -old_lows[1], removed });
            }
        }
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { slots: self.status.len() as u32, flipped: self.flipped.len() as u32, watches: self.added.len() as u32 }
    }

    /// Drops all pending work and returns to a mark. Returns the number of slots left.
    #[inline]
    pub fn undo(&mut self, mark: Mark) -> usize {
        while let Some(slot) = self.pop() {
            self.clear(slot, QUEUED | FRESH);
        }
        self.calls.clear();
        while let Some(var) = self.changed.pop_front() {
            if let Some(demons) = &mut self.demons[var as usize] {
                demons.events = 0;
                demons.holes.clear();
            }
        }
        for slot in self.flipped.drain(mark.flipped as usize..) {
            self.status[slot as usize] ^= ASLEEP;
        }
        for (var, list) in self.added.drain(mark.watches as usize..).rev() {
            if list < 4 {
                self.watchers.pop(4 * var as usize + usize::from(list));
            } else if let Some(demons) = &mut self.demons[var as usize] {
                demons.list.pop();
            }
        }
        self.status.truncate(mark.slots as usize);
        self.status.len()
    }
}

/// Appends the values that a side's bound has passed since it was `old`, holes aside.
fn push_trimmed<const LEARN: bool>(side: u32, old: i64, store: &Store<LEARN>, removed: &mut Vec<[i64; 2]>) {
    let end = store.low(side);
    let mut push = |from: i64, to: i64| removed.push(if side & 1 == 0 { [from, to] } else { [-to, -from] });
    // Bits that were allocated after a bound moved at the root do not reach back to the old bound.
    let first_known = match store.holes(side >> 1) {
        Holes::Bits(base, _) if side & 1 == 0 => old.max(base),
        Holes::Bits(base, words) => old.max(1 - base - 64 * words.len() as i64),
        _ => old,
    };
    if old < first_known {
        push(old, first_known - 1);
    }
    let mut from = store.skip(side, first_known);
    while from < end {
        let to = store.next_hole(side, from, end - 1).unwrap_or(end) - 1;
        push(from, to);
        from = store.skip(side, to + 1);
    }
}
