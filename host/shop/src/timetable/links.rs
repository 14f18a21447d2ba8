//! How long a task must wait for its links to hold.

use tenon_model::IntervalId;
use tenon_model::check::Judge;

use super::{Fit, Slot, Stage, Timetable};
use crate::formulas::{Values, legal_placement};
use crate::shop::{ABSENT, Link, MAX_TIME, NEVER, NONE, Part, Shop, Test};

/// The number of verdicts that are remembered.
const MEMORY: usize = 1 << 16;

/// The effort of evaluating a link, besides that for its nodes.
const EVALUATION_EFFORT: u64 = 8;

/// For evaluating links, which may call plugins.
pub struct Scratch {
    values: Values,
    /// For links of one task: the link, the mode and the start, with the delay that was found for them.
    memory: Vec<((u32, u32, i64), i64)>,
}

impl Scratch {
    pub fn new(values: Values) -> Box<Self> {
        Box::new(Self { values, memory: vec![((NONE, 0, 0), 0); MEMORY] })
    }
}

impl Timetable {
    /// Whether the trial has passed a task, so that it stays where it is.
    #[inline]
    pub(super) fn is_settled(&self, task: u32) -> bool {
        match self.stages[task as usize] {
            Stage::Untouched => self.ranks[task as usize] < self.position,
            stage => stage == Stage::Placed,
        }
    }

    /// The other task of a link, or this one if it has no other.
    #[inline]
    fn partner(link: &Link, task: u32) -> u32 {
        link.tasks[0] ^ link.tasks[1] ^ task
    }

    /// A delay before which some link cannot hold, and its other task. `None` if no link asks for one.
    pub(super) fn link_delay(
        &mut self,
        shop: &Shop,
        task: u32,
        fit: &mut Fit,
        judge: &mut dyn Judge,
    ) -> Option<(i64, u32)> {
        let old = self.slots[task as usize];
        self.slots[task as usize] = Slot { start: fit.start, end: fit.end, mode: fit.mode, ..old };
        let mut found = None;
        fit.is_linked = true;
        for &index in &shop.tasks[task as usize].links {
            let link = &shop.links[index as usize];
            let partner = Self::partner(link, task);
            if partner != task && !self.is_settled(partner) {
                continue;
            }
            self.effort += 1;
            let delay = match &link.test {
                Some(test) => self.delay(shop, test, task),
                None => self.probe(shop, index, task, judge),
            };
            if delay >= MAX_TIME - fit.start.max(0) {
                fit.is_linked = false;
            } else if delay > 0 {
                found = Some((delay, if partner == task { NONE } else { partner }));
                break;
            }
        }
        self.slots[task as usize] = old;
        found
    }

    /// Notes the violations of the links that a task has just completed, and has the trial visit the partners of the
    /// others if it has changed.
    pub(super) fn settle_links(
        &mut self,
        shop: &Shop,
        task: u32,
        all_hold: bool,
        has_changed: bool,
        judge: &mut dyn Judge,
    ) {
        for &index in &shop.tasks[task as usize].links {
            let link = &shop.links[index as usize];
            let partner = Self::partner(link, task);
            if !self.is_settled(partner) {
                if has_changed {
                    self.mark(partner);
                }
                continue;
            }
            let violation = match &link.test {
                _ if all_hold => 0.0,
                Some(test) => self.distance(shop, test) as f64,
                None => f64::from(!self.holds(shop, link, judge)) * shop.unit as f64,
            };
            let old = std::mem::replace(&mut self.links[index as usize], violation);
            if old != violation {
                self.old_links.push((index, old));
                self.sums.change_violation(old, violation);
            }
        }
    }

    #[inline]
    fn is_present(&self, shop: &Shop, part: Part) -> bool {
        let mode = self.slots[part.task as usize].mode;
        mode != ABSENT
            && (part.interval == NONE
                || shop.tasks[part.task as usize].modes[mode as usize].has(IntervalId(part.interval)))
    }

    /// The value of a sum, and how it changes for each moment by which a task is put off.
    #[inline]
    fn sum(&self, shop: &Shop, terms: &[crate::shop::Term], constant: i64, task: u32) -> (i64, i64) {
        terms.iter().fold((constant, 0), |(value, slope), term| {
            if !self.is_present(shop, term.part) {
                return (value + term.factor * term.if_absent, slope);
            }
            let slot = &self.slots[term.part.task as usize];
            let time = if term.is_end { slot.end } else { slot.start };
            (value + term.factor * time, if term.part.task == task { slope + term.factor } else { slope })
        })
    }

    /// A delay of a task before which a test cannot hold. It is 0 only if the test holds now.
    fn delay(&self, shop: &Shop, test: &Test, task: u32) -> i64 {
        match test {
            Test::Any(tests) => {
                let mut least = NEVER;
                for test in tests.iter().rev() {
                    least = least.min(self.delay(shop, test, task));
                    if least == 0 {
                        break;
                    }
                }
                least
            }
            Test::All(tests) => tests.iter().map(|test| self.delay(shop, test, task)).max().unwrap_or(0),
            Test::Is(part, wanted) if self.is_present(shop, *part) == *wanted => 0,
            Test::Is(..) => NEVER,
            Test::AtMost(terms, constant) => match self.sum(shop, terms, *constant, task) {
                (..=0, _) => 0,
                (_, 0..) => NEVER,
                (value, -1) => value,
                (value, slope) => (value - slope - 1) / -slope,
            },
        }
    }

    /// By how much time a test fails.
    fn distance(&self, shop: &Shop, test: &Test) -> i64 {
        match test {
            Test::Any(tests) => tests.iter().map(|test| self.distance(shop, test)).min().unwrap_or(1),
            Test::All(tests) => tests.iter().map(|test| self.distance(shop, test)).max().unwrap_or(0),
            Test::Is(part, wanted) => i64::from(self.is_present(shop, *part) != *wanted) * (8 * shop.unit),
            Test::AtMost(terms, constant) => self.sum(shop, terms, *constant, NONE).0.max(0),
        }
    }

    fn holds(&mut self, shop: &Shop, link: &Link, judge: &mut dyn Judge) -> bool {
        let Some(Scratch { values, .. }) = self.scratch.as_deref_mut() else { return false };
        for &interval in &link.intervals {
            let task = shop.owners[interval.index()] as usize;
            let slot = &self.slots[task];
            let mode = shop.tasks[task].mode(slot.mode).filter(|mode| mode.has(interval));
            values.solution.intervals[interval.index()] =
                mode.map(|_| legal_placement(&self.model, interval, slot.start, slot.end));
        }
        for &node in &link.nodes {
            values.numbers[node.index()] = values.evaluate(&self.model, node, judge);
        }
        self.effort += EVALUATION_EFFORT + link.nodes.len() as u64;
        link.nodes.last().is_some_and(|&rule| values.of(rule) == 1)
    }

    /// A delay at which a link holds and just before which it does not, found by doubling and then halving.
    fn probe(&mut self, shop: &Shop, index: u32, task: u32, judge: &mut dyn Judge) -> i64 {
        let (link, slot) = (&shop.links[index as usize], self.slots[task as usize]);
        let key = (index, slot.mode, slot.start);
        let hash = (u64::from(index) << 32 ^ u64::from(slot.mode) << 24 ^ slot.start as u64)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let (place, is_unary) = ((hash >> 40) as usize % MEMORY, link.tasks[0] == link.tasks[1]);
        if let Some((_, delay)) =
            self.scratch.as_ref().map(|scratch| scratch.memory[place]).filter(|known| known.0 == key)
        {
            return delay;
        }
        let mode = &shop.tasks[task as usize].modes[slot.mode as usize];
        let mut holds_after = |delay: i64| {
            self.slots[task as usize] = Slot { start: slot.start + delay, end: slot.end + delay, ..slot };
            self.holds(shop, link, judge)
        };
        // Plugins are only asked about times that the model allows.
        let room = (mode.deadline - slot.end).min(1024 * shop.unit);
        let (mut low, mut high) = (-1, if room < 0 { NEVER } else { 0 });
        while high != NEVER && !holds_after(high) {
            (low, high) = (high, if high >= room { NEVER } else { (high + high / 2 + 1).min(room) });
        }
        while high != NEVER && high - low > 1 {
            let middle = low.midpoint(high);
            *if holds_after(middle) { &mut high } else { &mut low } = middle;
        }
        self.slots[task as usize] = slot;
        if let Some(scratch) = self.scratch.as_mut().filter(|_| is_unary) {
            scratch.memory[place] = (key, high);
        }
        high
    }
}
