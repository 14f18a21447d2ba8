//! The loads of many bins, without a Boolean for each item and bin. It prunes as a sum for each bin would.
//!
//! A load lies between the weight that is fixed in its bin and the weight that may go there. The latter is added up
//! over the ranges of the items' domains, so a call does not visit each pair.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::planning::Bins;

/// Whether a sum for each bin would take too many Booleans.
pub fn is_better<const LEARN: bool>(engine: &Engine<LEARN>, items: usize, bins: usize) -> bool {
    engine.is_large(items.saturating_mul(bins).div_ceil(200))
}

/// While `guard` is true, each load is the weight of the items that have its value. An item is a weight and a
/// variable, and a bin is a value and a load. The values rise. The weights are not negative, and their sum is within
/// the limit on values. `redundant` posts what only adds to that.
pub fn post<const LEARN: bool, T>(
    engine: &mut Engine<LEARN>,
    guard: BoolVar,
    mut items: Vec<(i64, IntVar)>,
    bins: Vec<(i64, IntVar)>,
    redundant: impl FnOnce(&mut Engine<LEARN>) -> T,
) -> T {
    items.retain(|item| item.0 > 0);
    let planner = Bins::new(items.clone(), bins.clone());
    let parts = planner.parts();
    items.sort_by_key(|item| -item.0);
    engine.planned(guard, planner, parts, |engine| {
        engine.post_if(guard, Loads { items, bins, packed: Vec::new(), possible: Vec::new(), open: Vec::new() });
        redundant(engine)
    })
}

#[derive(Scope)]
struct Loads {
    /// Heaviest first.
    items: Vec<(i64, IntVar)>,
    bins: Vec<(i64, IntVar)>,
    #[state]
    packed: Vec<i64>,
    #[state]
    possible: Vec<i64>,
    /// The positions of the items that are not fixed.
    #[state]
    open: Vec<u32>,
}

/// What a token stands for, beside its bin.
const AT_LEAST: u32 = 0;
const AT_MOST: u32 = 1;
const TOO_HEAVY: u32 = 2;
const NEEDED: u32 = 3;

impl Loads {
    fn weigh(&mut self, cx: &impl Read) {
        for totals in [&mut self.packed, &mut self.possible] {
            totals.clear();
            totals.resize(self.bins.len() + 1, 0);
        }
        self.open.clear();
        for (index, &(weight, x)) in (0..).zip(&self.items) {
            self.open.extend((!cx.is_fixed(x)).then_some(index));
            for (low, high) in cx.ranges(x) {
                let [first, end] = [low, high + 1].map(|value| self.bins.partition_point(|bin| bin.0 < value));
                self.possible[first] += weight;
                self.possible[end] -= weight;
                self.packed[first] += if cx.is_fixed(x) && first < end { weight } else { 0 };
            }
        }
        (1..self.possible.len()).for_each(|bin| self.possible[bin] += self.possible[bin - 1]);
    }
}

impl Constraint for Loads {
    fn holds(&self, s: &impl Values) -> bool {
        let mut packed = vec![0; self.bins.len()];
        for &(weight, x) in &self.items {
            let bin = self.bins.binary_search_by_key(&s.value(x), |bin| bin.0);
            bin.into_iter().for_each(|bin| packed[bin] += weight);
        }
        self.bins.iter().map(|bin| s.value(bin.1)).eq(packed)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.items.iter().map(|item| item.1));
        cx.when_range(self.bins.iter().map(|bin| bin.1));
        cx.set_priority(Priority::Slow);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.weigh(cx);
        cx.spend(self.items.len() / 4);
        // Many full bins would leave a hole each in every open item. The next call goes on from there.
        let mut holes = 0;
        for (bin, &(value, load)) in self.bins.iter().enumerate() {
            let (packed, possible, token) = (self.packed[bin], self.possible[bin], 4 * bin as u32);
            cx.infer_lazily(load.at_least(packed), token + AT_LEAST)?;
            cx.infer_lazily(load.at_most(possible), token + AT_MOST)?;
            let (room, spare) = (cx.max(load) - packed, possible - cx.min(load));
            if packed == possible || holes > 8 * self.items.len() {
                continue;
            }
            let open = self.open.iter().map(|&index| self.items[index as usize]);
            for (weight, x) in open.take_while(|item| item.0 > room.min(spare)) {
                // An item that this call has fixed is not in `packed`, and waits for the next.
                if !cx.is_fixed(x) && cx.contains(x, value) {
                    let (atom, kind) = if weight > room { (x.is_not(value), TOO_HEAVY) } else { (x.is(value), NEEDED) };
                    cx.infer_lazily(atom, token + kind)?;
                    holes += 1;
                }
            }
        }
        Ok(())
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let ((value, load), kind) = (self.bins[token as usize / 4], token % 4);
        let is_inside = matches!(kind, AT_LEAST | TOO_HEAVY);
        // A bound only takes the heaviest items that make it.
        let mut lacking = match kind {
            AT_LEAST => atom.as_min_of(load),
            AT_MOST => atom.as_max_of(load).map(|most| self.items.iter().map(|item| item.0).sum::<i64>() - most),
            _ => None,
        }
        .unwrap_or(i64::MAX);
        for &(weight, x) in &self.items {
            let fact = if is_inside { x.is(value) } else { x.is_not(value) };
            if lacking > 0 && past.is_true(fact) {
                why.push(fact);
                lacking -= weight;
            }
        }
        match kind {
            TOO_HEAVY => why.push_max(past, load),
            NEEDED => why.push_min(past, load),
            _ => {}
        }
    }
}
