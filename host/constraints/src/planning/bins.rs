//! The planner of loads and counts: an item goes where there is room, as long as enough is left for the bins that
//! still lack some.

use tenon_engine::{Advice, Booking, Planner, Trial};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Bounds;

/// Its items are the weighted variables, and then the loads.
pub struct Bins {
    items: Vec<(i64, IntVar)>,
    /// The value and the load of each bin, by rising value.
    bins: Vec<(i64, IntVar)>,
    /// For each bin, what it lacks and what it has room for.
    wants: Vec<(i64, i64)>,
    /// The open weight that no bin lacks.
    spare: i128,
    /// No item before this one is open.
    next_open: usize,
}

impl Bins {
    /// An item is a weight and a variable, and a bin is a value and a load.
    pub fn new(items: Vec<(i64, IntVar)>, bins: Vec<(i64, IntVar)>) -> Self {
        Self { items, bins, wants: Vec::new(), spare: 0, next_open: 0 }
    }

    /// The variable of each item.
    pub fn parts(&self) -> Vec<[IntVar; 1]> {
        self.items.iter().chain(&self.bins).map(|item| [item.1]).collect()
    }

    fn bin(&self, value: i64) -> Option<usize> {
        self.bins.binary_search_by_key(&value, |bin| bin.0).ok()
    }

    /// The weight that `bin` would take beyond what it lacks, if it has room.
    fn surplus(&self, weight: i64, bin: Option<usize>) -> Option<i128> {
        let (lack, room) = bin.map_or((0, i64::MAX), |bin| self.wants[bin]);
        (weight <= room).then(|| (weight - lack.max(0)).max(0).into())
    }
}

impl Planner for Bins {
    fn clear(&mut self, cx: &Bounds) {
        self.wants = self.bins.iter().map(|bin| (cx.min(bin.1), cx.max(bin.1))).collect();
        let weights = self.items.iter().map(|item| item.0).chain(self.wants.iter().map(|wants| -wants.0.max(0)));
        (self.spare, self.next_open) = (weights.map(i128::from).sum(), 0);
    }

    fn book(&mut self, cx: &Bounds, item: usize) -> Booking {
        // A load is only known to the planner so that it is not decided before the items.
        let Some(&(weight, x)) = self.items.get(item) else { return Booking::Open };
        let Some(bin) = cx.fixed(x).map(|value| self.bin(value)) else { return Booking::Open };
        let surplus = self.surplus(weight, bin);
        self.spare -= surplus.unwrap_or(0);
        if let Some((lack, room)) = bin.map(|bin| &mut self.wants[bin]) {
            (*lack, *room) = (*lack - weight, *room - weight);
        }
        self.next_open += self.items[self.next_open..].iter().take_while(|item| cx.is_fixed(item.1)).count();
        let is_last = self.next_open == self.items.len();
        if surplus.is_some() && self.spare >= 0 && !is_last { Booking::Done } else { Booking::Clash }
    }

    fn advise(&mut self, _: &Bounds, item: usize, _: usize, Trial { value, falls, .. }: Trial) -> Advice {
        let Some(&(weight, _)) = self.items.get(item) else {
            return self.items.get(self.next_open).map_or(Advice::Stuck, |item| Advice::First(item.1));
        };
        if self.surplus(weight, self.bin(value)).is_some_and(|surplus| surplus <= self.spare) {
            return Advice::Fits;
        }
        if self.bin(value).is_some() {
            return Advice::Skip(if falls { value - 1 } else { value + 1 });
        }
        let later = self.bins.partition_point(|bin| bin.0 < value);
        self.bins
            .get(if falls { later.wrapping_sub(1) } else { later })
            .map_or(Advice::Stuck, |bin| Advice::Skip(bin.0))
    }
}
