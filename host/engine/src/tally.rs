//! Weighted sums of lower bounds that the engine keeps up to date, so that a long sum costs one subtraction for
//! each change and its constraint runs only when it may have something to do.

use tenon_plugin::{Constraint, IntVar, Rev, Reversible};

use crate::Engine;
use crate::engine::interest;
use crate::lists::Lists;
use crate::queue::Queue;
use crate::reversible::Words;

/// What a constraint shares with the engine.
#[derive(Clone, Copy)]
pub struct Tally {
    /// Falls by a term's factor for each step of its lower bound.
    pub slack: Rev<i64>,
    /// The constraint is woken when the slack falls below this. It starts at 0.
    pub alarm: Rev<i64>,
}

#[derive(Clone, Copy)]
struct Share {
    /// The word of the slack. The alarm and the constraint's slot follow it.
    word: u32,
    factor: u32,
}

/// For each side, the tallies that it is in.
#[derive(Default)]
pub struct Tallies(Lists<Share>);

impl Tallies {
    #[inline(always)]
    pub fn rise(&self, side: u32, steps: i64, level: u32, words: &mut Words, queue: &mut Queue) {
        for &Share { word, factor } in self.0.get(side as usize) {
            let &[slack, alarm, slot] = words.values()[word as usize..].first_chunk().expect("a tally has three words");
            let slack = slack - i64::from(factor) * steps;
            words.set(word, slack, level);
            if slack < alarm {
                queue.push(slot as u32);
            }
        }
    }

    pub fn pack(&mut self) {
        self.0.pack();
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    /// Adds a constraint with a tally of `terms`, whose slack is `slack` now and cannot overflow. Only where the
    /// engine [takes clauses](Self::takes_clauses).
    pub fn post_tallied<C: Constraint>(&mut self, terms: &[(u32, IntVar)], slack: i64, make: impl FnOnce(Tally) -> C) {
        assert!(self.takes_clauses(), "tallies are added at the root");
        // The slack already counts the changes from before.
        self.dispatch();
        let word = self.words.values().len() as u32;
        let [slack, alarm, _] = [slack, 0, self.slots.len() as i64].map(|value| self.new_rev(value));
        for &(factor, x) in terms {
            self.note_interest(x.side(), interest::TALLIES);
            self.tallies.0.push(x.side() as usize, Share { word, factor });
        }
        self.post(make(Tally { slack, alarm }));
    }
}
