//! Deferred propagation, which keeps an easy dive through a large constraint linear.
//!
//! When one of n tasks is placed, a machine pushes all the others, so a dive that never fails still makes n²/2
//! changes and keeps their reasons. A large constraint therefore comes with a [`Planner`], which books what is fixed
//! and tells the search where the next item fits. While the search takes that advice, the constraint's propagators
//! are skipped. A failure, an item that does not fit, or the last item wakes them for a ration of work.
//!
//! A planner only advises. It gives no reasons, and [`Engine::verify`] runs whatever was skipped.

use rustc_hash::FxHashMap;
use tenon_plugin::symbolic::Bounds;
use tenon_plugin::{Atom, BoolVar, IntVar, Outcome, Read};

use crate::Engine;
use crate::engine::interest;

/// The work for which propagators are first woken. It doubles with each failure that follows a skip.
const FIRST_RATION: u64 = 1 << 20;
const MAX_DOUBLINGS: u32 = 3;

/// The values that are tried from the bottom of a domain, before going on from where the last item went.
const FIRST_FIT_TRIES: usize = 12;

/// How often one piece of advice may pass the decision on to another variable.
const MAX_REFERRALS: usize = 4;

/// Keeps track of the items of a constraint that are fixed. The domains that it is shown have no holes.
pub trait Planner {
    /// Forgets all bookings.
    fn clear(&mut self, cx: &Bounds);

    /// One of the variables of an item that is still open has become fixed, or may have.
    fn book(&mut self, cx: &Bounds, item: usize) -> Booking;

    /// Judges a value of the view that was registered as the item's `part`.
    fn advise(&mut self, cx: &Bounds, item: usize, part: usize, trial: Trial) -> Advice;
}

/// What has become of an item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Booking {
    /// It has no place yet.
    Open,
    /// It is absent, or fits where it is.
    Done,
    /// It has a place, but may not fit there.
    Clash,
}

/// A value that the search is about to choose.
#[derive(Clone, Copy)]
pub struct Trial {
    /// The value.
    pub value: i64,
    /// Whether lower values would be tried after it, and not higher ones.
    pub falls: bool,
    /// If it is a start, how long earlier planners have said that the interval would last. Or else 0.
    pub length: i64,
}

/// What a planner says to a [`Trial`].
pub enum Advice {
    /// It has no objection.
    Fits,
    /// It fits as a start, and the interval would last this long.
    Lasts(i64),
    /// The next value that may fit.
    Skip(i64),
    /// Another variable should be decided first.
    First(IntVar),
    /// It knows no way on.
    Stuck,
}

/// A planner, and the propagators that it stands in for.
struct Group {
    planner: Box<dyn Planner>,
    slots: std::ops::Range<u32>,
    is_booked: Vec<bool>,
    open: usize,
    /// Whether the bookings are from another branch.
    is_stale: bool,
    has_skipped: bool,
    ration: u64,
    /// The work at which the propagators are skipped again.
    awake_until: u64,
    /// The value that each part was last advised.
    recent: FxHashMap<u32, i64>,
}

/// A view that a planner knows.
#[derive(Clone, Copy)]
struct Use {
    group: u32,
    item: u32,
    part: u32,
    view: IntVar,
}

pub(crate) struct Deferral {
    /// The most items of a constraint that gets no planner.
    most_plain: usize,
    first_ration: u64,
    groups: Vec<Group>,
    /// By variable.
    uses: FxHashMap<u32, Vec<Use>>,
    /// The variables that have become fixed since the planners were last told.
    touched: Vec<u32>,
    /// The level that an advised decision has opened, while the search is on that branch. Or else 0.
    pub level: u32,
    /// Whether any planner has bookings.
    is_live: bool,
    failures: u64,
    /// The items that the propagators have gone through, which the engine's effort does not count.
    spent: u64,
}

impl Default for Deferral {
    fn default() -> Self {
        let (groups, uses, touched) = Default::default();
        Self {
            most_plain: 400,
            first_ration: FIRST_RATION,
            groups,
            uses,
            touched,
            level: 0,
            is_live: false,
            failures: 0,
            spent: 0,
        }
    }
}

impl Deferral {
    #[inline]
    pub fn touch(&mut self, var: u32) {
        self.touched.extend(self.is_live.then_some(var));
    }

    #[inline]
    pub fn undo(&mut self) {
        self.level = 0;
        if std::mem::take(&mut self.is_live) {
            self.touched.clear();
            self.groups.iter_mut().for_each(|group| group.is_stale = true);
        }
    }
}

impl Group {
    /// Returns whether the propagators are needed.
    fn book(&mut self, cx: &Bounds, item: usize) -> bool {
        let booking = if self.is_booked[item] { Booking::Open } else { self.planner.book(cx, item) };
        if booking == Booking::Open {
            return false;
        }
        (self.is_booked[item], self.open) = (true, self.open - 1);
        booking == Booking::Clash || self.open == 0
    }

    fn book_afresh(&mut self, cx: &Bounds) -> bool {
        self.planner.clear(cx);
        self.is_booked.fill(false);
        self.recent.clear();
        (self.open, self.is_stale) = (self.is_booked.len(), false);
        (0..self.open).fold(false, |is_needed, item| self.book(cx, item) | is_needed)
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    /// Whether a constraint over so many items is large, and should take the form whose size is linear.
    pub fn is_large(&self, items: usize) -> bool {
        items > self.deferral.most_plain
    }

    /// For testing: from now on every constraint counts as large, and is only woken briefly.
    pub fn expect_large(&mut self) {
        (self.deferral.most_plain, self.deferral.first_ration) = (0, 1);
    }

    /// Runs `post`, and lets `planner` stand in for the propagators that this adds under `guard`, if that is true.
    /// `items` has the views of each item's parts.
    pub fn planned<T>(
        &mut self,
        guard: BoolVar,
        planner: impl Planner + 'static,
        items: impl IntoIterator<Item = impl IntoIterator<Item = IntVar>>,
        post: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (first, mut parts, mut count) = (self.slots.len() as u32, Vec::new(), 0);
        for item in items {
            parts.extend(item.into_iter().zip(0..).map(|(view, part)| (view, count, part)));
            count += 1;
        }
        let posted = post(self);
        if self.takes_clauses() && self.is_true(guard) {
            self.add_group(Box::new(planner), first, parts, count as usize);
        }
        posted
    }

    fn add_group(&mut self, planner: Box<dyn Planner>, first: u32, parts: Vec<(IntVar, u32, u32)>, items: usize) {
        let group = self.deferral.groups.len() as u32;
        for &(view, item, part) in parts.iter().filter(|part| part.0.side() > 1) {
            self.note_interest(view.side(), interest::PLANNERS);
            self.note_interest(view.side() ^ 1, interest::PLANNERS);
            self.deferral.uses.entry(view.side() >> 1).or_default().push(Use { group, item, part, view });
        }
        self.slots[first as usize..].iter_mut().for_each(|slot| slot.planner = slot.planner.or(Some(group)));
        self.deferral.groups.push(Group {
            planner,
            slots: first..self.slots.len() as u32,
            is_booked: vec![false; items],
            open: items,
            is_stale: true,
            has_skipped: false,
            ration: self.deferral.first_ration,
            awake_until: 0,
            recent: FxHashMap::default(),
        });
    }

    /// Lets the next decision skip the propagators that have planners. Only for a search that asks
    /// [`Engine::lowest_fit`], and does not need the domains to be as narrow as they could be.
    #[inline]
    pub fn defer(&mut self) {
        if self.deferral.groups.is_empty() || self.nesting > 0 {
            return;
        }
        self.deferral.level = self.level() + 1;
        if std::mem::replace(&mut self.deferral.failures, self.stats.failures) != self.stats.failures {
            let (now, most) = (self.work(), self.deferral.first_ration << MAX_DOUBLINGS);
            for group in &mut self.deferral.groups {
                group.ration = (group.ration << u32::from(std::mem::take(&mut group.has_skipped))).min(most);
                group.awake_until = now + group.ration;
            }
        }
    }

    /// The decision that gives the open `x` a low value which its planners accept, or that makes way for one.
    #[inline]
    pub fn lowest_fit(&mut self, x: IntVar) -> Atom {
        if self.deferral.level == 0 { x.at_most(self.min(x)) } else { self.advised(x) }
    }

    /// Whether some propagator of `x` would be skipped after a decision that [defers](Self::defer).
    #[inline]
    pub fn is_deferred(&self, x: IntVar) -> bool {
        let is_asleep = |group: &Group| !group.slots.is_empty() && group.awake_until <= self.work();
        let mut uses = self.deferral.uses.get(&(x.side() >> 1)).into_iter().flatten();
        uses.any(|used| is_asleep(&self.deferral.groups[used.group as usize]))
    }

    fn advised(&mut self, mut x: IntVar) -> Atom {
        for _ in 0..MAX_REFERRALS {
            if !self.is_deferred(x) {
                break;
            }
            let uses = self.deferral.uses[&(x.side() >> 1)].clone();
            uses.iter().for_each(|used| self.update_bookings(used.group));
            match self.first_fit(x, &uses, FIRST_FIT_TRIES).or_else(|| self.first_fit(x, &uses, usize::MAX)) {
                Some(Advice::Skip(value)) if value > self.min(x) => return x.is(value),
                Some(Advice::Skip(_)) => break,
                Some(Advice::First(other)) if self.is_open(other) => {
                    x = if self.is_true(self.presence(other)) { other } else { -self.presence(other).as_int() };
                }
                _ => {
                    uses.iter().for_each(|used| self.rouse(used.group));
                    break;
                }
            }
        }
        x.at_most(self.min(x))
    }

    /// A value of `x` that all planners accept, as a skip, or else the advice that ended the search for one. `None`
    /// if the domain ran out. After `tries` values it leaps to the one that was last advised.
    fn first_fit(&mut self, x: IntVar, uses: &[Use], tries: usize) -> Option<Advice> {
        // From a value of one view to that of another view of the same variable.
        let convert = |from: IntVar, to: IntVar, value: i64| {
            let shifted = value.saturating_sub(from.offset());
            if from.side() == to.side() { shifted } else { shifted.saturating_neg() }.saturating_add(to.offset())
        };
        let (mut value, mut length, mut agreed, mut tried) = (self.min(x), 0, 0, 0);
        while let Some(&Use { group, item, part, view }) = uses.get(agreed) {
            let group = &mut self.deferral.groups[group as usize];
            let trial = Trial { value: convert(x, view, value), falls: view.side() != x.side(), length };
            let advice = match group.is_booked[item as usize] {
                true => Advice::Fits,
                false => group.planner.advise(&Bounds(self.store.lows()), item as usize, part as usize, trial),
            };
            (agreed, self.effort) = (agreed + 1, self.effort + 1);
            match advice {
                Advice::Fits => {}
                Advice::Lasts(longer) => length = length.max(longer),
                Advice::Skip(next) if !self.control.is_stopped() => {
                    let recent = group.recent.get(&part).filter(|_| tried >= tries);
                    let next = recent.into_iter().chain([&next]).map(|&next| convert(view, x, next)).max()?;
                    (value, length, agreed) = (self.next_value(x, value.max(next.saturating_sub(1)))?, 0, 0);
                    tried += 1;
                }
                _ => return Some(advice),
            }
        }
        for used in uses {
            self.deferral.groups[used.group as usize].recent.insert(used.part, convert(x, used.view, value));
        }
        Some(Advice::Skip(value))
    }

    fn work(&self) -> u64 {
        self.effort + self.deferral.spent
    }

    fn rouse(&mut self, group: u32) {
        let now = self.work();
        let group = &mut self.deferral.groups[group as usize];
        group.awake_until = now + group.ration;
    }

    /// Brings the bookings of a group up to date, with those of all others that have any.
    fn update_bookings(&mut self, group: u32) {
        let Deferral { groups, uses, touched, is_live, .. } = &mut self.deferral;
        let (cx, mut needed) = (Bounds(self.store.lows()), Vec::new());
        for used in touched.drain(..).flat_map(|var| &uses[&var]) {
            let group = &mut groups[used.group as usize];
            needed.extend((!group.is_stale && group.book(&cx, used.item as usize)).then_some(used.group));
        }
        if groups[group as usize].is_stale {
            self.effort += groups[group as usize].is_booked.len() as u64;
            needed.extend(groups[group as usize].book_afresh(&cx).then_some(group));
            *is_live = true;
        }
        needed.into_iter().for_each(|group| self.rouse(group));
    }

    /// Whether to skip a propagator of a group, in the level of an advised decision.
    #[cold]
    pub(crate) fn skips(&mut self, group: u32) -> bool {
        if self.deferral.groups[group as usize].awake_until <= self.work() {
            self.update_bookings(group);
        }
        let now = self.work();
        let group = &mut self.deferral.groups[group as usize];
        let is_asleep = group.awake_until <= now;
        group.has_skipped |= is_asleep;
        self.deferral.spent += if is_asleep { 0 } else { group.is_booked.len() as u64 };
        is_asleep
    }

    /// Runs the propagators that may have been skipped on this branch.
    pub(crate) fn catch_up(&mut self) -> Outcome {
        if self.deferral.groups.is_empty() {
            return Ok(());
        }
        self.deferral.level = 0;
        for slot in self.deferral.groups.iter().flat_map(|group| group.slots.clone()) {
            self.queue.push(slot);
        }
        self.propagate()
    }
}
