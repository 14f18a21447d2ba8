//! A sum of pulses and steps that must stay at or below zero, in terms of which event comes before which.
//!
//! The propagators of such sums name moments, so that bounds and the search can creep from one to the next. What
//! is said here holds wherever in time the events are.

use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Slopes};

use super::period::{FOREVER, Period};
use super::profile::Term;

/// The terms add up to at most 0 throughout the window.
pub struct Load<'a> {
    pub terms: &'a [Term],
    pub window: Period,
}

/// Stands for the window where the position of a term is expected.
const WINDOW: usize = usize::MAX;

impl Load<'_> {
    /// What has been pushed out of an overload follows the first event that may end it.
    pub fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        let mirror = |period: Period| Period { from: -period.to, to: -period.from, ..period };
        let mirrored: Vec<_> = self.terms.iter().map(|term| Term { period: mirror(term.period), ..*term }).collect();
        for load in [self, &Load { terms: &mirrored, window: mirror(self.window) }] {
            load.hold_back(cx, WINDOW, slopes);
            (0..load.terms.len()).for_each(|index| load.hold_back(cx, index, slopes));
        }
    }

    /// The slope of the beginning of the window or of a positive term, or of the end of a negative one.
    fn hold_back(&self, cx: &impl Read, own: usize, slopes: &mut Slopes) {
        let Term { period, height } =
            self.terms.get(own).copied().unwrap_or(Term { period: self.window, height: 0.into() });
        let keeps_out = cx.min(height) >= 0;
        let to = if keeps_out { period.from } else { period.to };
        let has_moment = cx.min(period.length) > 0 && cx.min(period.to) >= cx.min(period.from);
        if (keeps_out && !has_moment) || !slopes.wants(to, self.terms.len()) {
            return;
        }
        // Whatever pushed it last was an overload of this moment. The premises say that all that counts has
        // begun by `since`, and that nothing of it ends by then.
        let moment = cx.min(to) - 1;
        let (mut premises, mut level, mut ends) = (Vec::new(), 0, Vec::new());
        if keeps_out {
            premises.extend([period.length.at_least(1), height.at_least(cx.min(height))]);
            level = cx.min(height);
        }
        let covers = |period: Period| period.covers((moment, moment + 1)).iter().all(|&atom| cx.is_true(atom));
        let mut begun = Vec::new();
        if own != WINDOW {
            if !covers(self.window) {
                return;
            }
            premises.push(self.window.present.atom());
            begun.push(self.window.from);
            ends.push(self.window.to);
        }
        // Each event that may lower the level: its time, a tie-break, the amount, and the term.
        let mut reliefs = Vec::new();
        for (index, &Term { period, height }) in self.terms.iter().enumerate().filter(|&(index, _)| index != own) {
            // No one order of simultaneous events shows every cycle, so it varies with the moment.
            let (least, tie) = (cx.min(height), (index as u64 ^ moment as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15));
            if least > 0 && covers(period) {
                level += least;
                reliefs.push((cx.min(period.to), tie, least, index));
            } else if least >= 0 {
                premises.push(height.at_least(0));
            } else if cx.is_false(period.present) {
                premises.push((!period.present).atom());
            } else if cx.max(period.to) <= moment {
                begun.push(period.to);
            } else if cx.min(period.from) > moment {
                reliefs.push((cx.min(period.from), tie, -least, index));
            } else {
                level += least;
                premises.push(height.at_least(least));
            }
        }
        if level <= 0 {
            return;
        }
        reliefs.sort_unstable();
        for (_, _, amount, index) in reliefs {
            let Term { period, height } = self.terms[index];
            if level > amount {
                level -= amount;
                premises.push(height.at_least(cx.min(height).min(0)));
            } else if cx.min(height) > 0 {
                premises.extend([period.present.atom(), height.at_least(amount)]);
                begun.push(period.from);
                ends.push(period.to);
            } else {
                ends.push(period.from);
            }
        }
        let since = begun.iter().map(|&x| cx.max(x)).fold(-FOREVER, i64::max);
        premises.extend(begun.iter().map(|x| x.at_most(since)));
        premises.extend(ends.iter().chain(keeps_out.then_some(&period.to)).map(|x| x.at_least(since + 1)));
        slopes.after_one(to, ends.into_iter().filter(|&x| cx.min(x) < FOREVER), premises);
    }

    /// A dilemma for each overload with all times at their earliest, as far as linear room allows.
    pub fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        // An event raises the level, or opens the window, if its flag is set. At one time those come last.
        let mut events = Vec::new();
        let periods = self.terms.iter().map(|term| (term.period, cx.min(term.height))).enumerate();
        for (index, (period, height)) in periods.chain([(WINDOW, (self.window, 1))]) {
            let (from, to) = (cx.min(period.from), cx.min(period.to));
            if cx.is_true(period.present) && from < to && height != 0 {
                events.extend([(from, height > 0, index), (to, height < 0, index)]);
            }
        }
        events.sort_unstable();
        let (mut counts, mut level, mut applies) = (vec![false; self.terms.len()], 0, false);
        let (mut pulses, mut room) = (std::collections::VecDeque::new(), 16 * self.terms.len());
        for (_, rises, index) in events {
            let Term { period, height } =
                self.terms.get(index).copied().unwrap_or(Term { period: self.window, height: 0.into() });
            let height = cx.min(height);
            if index == WINDOW {
                applies = rises;
            } else if counts[index] != (rises == (height > 0)) {
                counts[index] ^= true;
                level += if counts[index] { height } else { -height };
                pulses.extend((rises && height > 0).then_some(index));
            }
            if rises && applies && level > 0 {
                let event = (period.present, if height < 0 { period.to } else { period.from });
                let dilemma = self.overload(cx, event, &counts, level - 1);
                let left = room.checked_sub(dilemma.orders.len());
                found.push(dilemma);
                // The sweep goes on as if the oldest pulses had made way.
                while level > 0
                    && let Some(oldest) = pulses.pop_front()
                {
                    level -= if std::mem::take(&mut counts[oldest]) { cx.min(self.terms[oldest].height) } else { 0 };
                }
                let Some(left) = left.filter(|_| level <= 0) else { return };
                room = left;
            }
        }
    }

    /// The ways to avoid an overload at an event, where the terms that count exceed the limit by `spare + 1`.
    fn overload(&self, cx: &impl Read, event: super::Time, counts: &[bool], mut spare: i64) -> Dilemma {
        let mut dilemma = Dilemma { atoms: vec![(!event.0).atom()], orders: Vec::new() };
        let next = (event.0, event.1 + 1);
        let avoid = |dilemma: &mut Dilemma, Period { present, from, to, .. }| {
            dilemma.atoms.push((!present).atom());
            dilemma.orders.extend([[(present, to), event], [next, (present, from)]]);
        };
        avoid(&mut dilemma, self.window);
        for (&Term { period, height }, &counts) in self.terms.iter().zip(counts) {
            let least = cx.min(height);
            // A term is taken at its most helpful if the overload is there even so.
            let help = if counts { least.max(0) } else { -least.min(0) };
            if help <= spare {
                spare -= help;
                dilemma.atoms.push(height.at_most(least.min(0) - 1));
            } else if counts {
                dilemma.atoms.push(height.at_most(least - 1));
                avoid(&mut dilemma, period);
            } else if cx.min(period.to) <= cx.min(event.1) {
                dilemma.orders.push([next, (period.present, period.to)]);
            } else {
                dilemma.orders.push([(period.present, period.from), event]);
            }
        }
        dilemma
    }
}
