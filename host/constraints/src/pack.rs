//! What the load sums of a packing do not see: loads that no subset of a bin's candidates reaches, and a
//! lower bound on the number of bins. It is redundant, and runs beside those sums.

use std::cell::RefCell;

use tenon_plugin::prelude::*;

use crate::support::{Redundant, Sparing, position};

/// The most room in a bin for which all sums of candidates are listed.
const MAX_ROOM: i64 = 4096;

/// The most pairs of an item and a bin for which loads are narrowed to sums of candidates.
const MAX_PAIRS: usize = 1 << 18;

/// Each load is the weight of the items in its bin. An item is a weight and a bin. The weights are not
/// negative, and their sum is within the limit on values.
pub fn filter(mut items: Vec<(i64, IntVar)>, loads: Vec<IntVar>) -> impl Constraint {
    items.sort_by_key(|item| -item.0);
    Sparing::new(Pack { items, loads, scratch: RefCell::default() }, true)
}

#[derive(Scope)]
struct Pack {
    /// The weight and the bin of each item, heaviest first.
    items: Vec<(i64, IntVar)>,
    loads: Vec<IntVar>,
    #[state]
    scratch: RefCell<Scratch>,
}

#[derive(Default)]
struct Scratch {
    /// The weight that is fixed in each bin.
    packed: Vec<i64>,
    /// A bin's candidates, or the sizes that the bound on bins is about; heaviest first.
    sizes: Vec<i64>,
    /// A bit for each sum of candidates.
    sums: Vec<u64>,
}

impl Scratch {
    /// Narrows `low..=high` to what a subset of `sizes` may weigh.
    fn reachable(&mut self, low: i64, high: i64) -> (i64, i64) {
        if high >= MAX_ROOM {
            // No sum lies between the heaviest `k` and the lightest `k + 1`.
            let (mut range, mut heaviest, mut lightest) = ((low, high), 0, 0);
            for (heavy, light) in self.sizes.iter().zip(self.sizes.iter().rev()) {
                lightest += light;
                let gap = heaviest + 1..lightest;
                range.0 = if gap.contains(&low) { lightest } else { range.0 };
                range.1 = if gap.contains(&high) { heaviest } else { range.1 };
                heaviest += heavy;
            }
            return range;
        }
        let sums = &mut self.sums;
        sums.clear();
        sums.resize(high as usize / 64 + 1, 0);
        sums[0] = 1;
        for &size in self.sizes.iter().filter(|&&size| size <= high) {
            let (words, bits) = (size as usize / 64, size % 64);
            for at in (words..sums.len()).rev() {
                let carried = if at > words && bits > 0 { sums[at - words - 1] >> (64 - bits) } else { 0 };
                sums[at] |= sums[at - words] << bits | carried;
            }
        }
        let is_sum = |&sum: &i64| sums[sum as usize / 64] >> (sum % 64) & 1 == 1;
        ((low..=high).find(is_sum).unwrap_or(high + 1), (0..=high).rfind(is_sum).unwrap_or(0))
    }

    /// Whether `sizes` need more than `bins` bins, by Martello and Toth's bound L2: items above half the
    /// capacity each have a bin, and the items from some size on must fit in the room that can take one.
    fn overflows(&self, capacity: i64, bins: usize) -> bool {
        let (large, small) = self.sizes.split_at(self.sizes.partition_point(|&size| size > capacity / 2));
        let Some(empty) = bins.checked_sub(large.len()) else { return true };
        let mut rooms = large.iter().rev().map(|&size| capacity - size).peekable();
        let mut room = empty as i128 * i128::from(capacity);
        small.iter().any(|&size| {
            while let Some(usable) = rooms.next_if(|&left| left >= size) {
                room += i128::from(usable);
            }
            room -= i128::from(size);
            room < 0
        })
    }
}

impl Pack {
    /// Adds up the given items by bin, unless one is in no bin.
    fn weigh<'a>(&self, s: &impl Values, mut items: impl Iterator<Item = &'a (i64, IntVar)>) -> bool {
        let packed = &mut self.scratch.borrow_mut().packed;
        packed.clear();
        packed.resize(self.loads.len(), 0);
        items.all(|&(weight, x)| position(s, x, self.loads.len()).inspect(|&bin| packed[bin] += weight).is_some())
    }

    fn tighten_load(&self, cx: &mut impl Domains, bin: i64, load: IntVar) -> Result<bool, Fail> {
        let (scratch, mut packed) = (&mut *self.scratch.borrow_mut(), 0);
        scratch.sizes.clear();
        for &(weight, x) in self.items.iter().filter(|item| item.0 > 0 && cx.contains(item.1, bin)) {
            if cx.is_fixed(x) { packed += weight } else { scratch.sizes.push(weight) }
        }
        cx.spend((self.items.len() + scratch.sizes.len()) / 16);
        let (min, max) = (cx.min(load), cx.max(load));
        if scratch.sizes.is_empty() || min < packed {
            return Ok(false);
        }
        let (low, high) = scratch.reachable(min - packed, max - packed);
        for (atom, old) in
            [(load.at_least(packed + low), load.at_least(min)), (load.at_most(packed + high), load.at_most(max))]
        {
            cx.infer_with(atom, |cx, why| {
                let placed =
                    self.items.iter().filter(|item| item.0 > 0).flat_map(|item| [item.1.is(bin), item.1.is_not(bin)]);
                why.extend(placed.filter(|&atom| cx.is_true(atom)).chain([old]));
            })?;
        }
        Ok(packed + low > min || packed + high < max)
    }

    /// Makes all bins as large as the largest, with one item in each for what is packed or missing.
    fn count_bins(&self, cx: &mut impl Domains) -> Outcome {
        cx.spend((self.items.len() + self.loads.len()) / 4);
        let capacity = self.loads.iter().map(|&load| cx.max(load)).max().unwrap_or(0);
        if !self.weigh(cx, self.items.iter().filter(|item| cx.is_fixed(item.1))) {
            return Ok(());
        }
        let scratch = &mut *self.scratch.borrow_mut();
        let taken = |(&load, packed): (&IntVar, &i64)| capacity - (cx.max(load) - packed).max(0);
        scratch.sizes.clear();
        scratch.sizes.extend(self.loads.iter().zip(&scratch.packed).map(taken));
        scratch.sizes.extend(self.items.iter().filter(|item| !cx.is_fixed(item.1)).map(|item| item.0));
        scratch.sizes.sort_unstable_by_key(|&size| -size);
        if capacity <= 0 || scratch.sizes[0] > capacity || !scratch.overflows(capacity, self.loads.len()) {
            return Ok(());
        }
        cx.infer_with(Atom::FALSE, |cx, why| {
            self.loads.iter().for_each(|&load| why.push_max(cx, load));
            why.extend(self.items.iter().filter_map(|&(_, x)| Some(x.is(cx.fixed(x)?))));
        })
    }
}

impl Redundant for Pack {
    fn holds(&self, s: &impl Values) -> bool {
        self.weigh(s, self.items.iter())
            && self.loads.iter().map(|&load| s.value(load)).eq(self.scratch.borrow().packed.iter().copied())
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.items.iter().map(|item| item.1));
        cx.when_range(self.loads.iter().copied());
    }

    fn filter(&mut self, cx: &mut impl Domains) -> Result<bool, Fail> {
        let mut pruned = false;
        for (bin, &load) in (0..).zip(&self.loads).filter(|_| self.items.len() * self.loads.len() <= MAX_PAIRS) {
            pruned |= self.tighten_load(cx, bin, load)?;
        }
        self.count_bins(cx).map(|()| pruned)
    }
}
