//! The value of a fixed variable leaves the others.

use std::cell::RefCell;

use tenon_plugin::prelude::*;

const VALUES_PER_CALL: usize = 8;

/// The propagator of [`post_values`](super::post_values).
#[derive(Scope)]
pub struct DistinctValues {
    pub(super) xs: Vec<IntVar>,
    pub(super) except: Option<i64>,
    /// Whether it works in `propagate`, which can be deferred, and not in demons.
    is_deferred: bool,
    /// The variables with their positions. The first `open` have not had their values spread; the others need
    /// not be looked at again.
    #[state]
    order: Vec<(IntVar, u32)>,
    #[state]
    open: Rev<usize>,
    /// The place of each variable in `order`.
    #[state]
    places: Vec<u32>,
    #[state]
    sorted: RefCell<Vec<i64>>,
}

impl DistinctValues {
    /// No two of `xs` are equal, unless to `except`.
    pub fn new(xs: Vec<IntVar>, except: Option<i64>) -> Self {
        let (order, open, places, sorted) = Default::default();
        Self { xs, except, is_deferred: false, order, open, places, sorted }
    }

    pub(super) fn deferred(self, is_deferred: bool) -> Self {
        Self { is_deferred, ..self }
    }

    /// Spreads a few values a call, so that catching up with many can be cut short.
    fn spread_some(&mut self, cx: &mut impl Domains) -> Outcome {
        let unspread = &self.order[..cx.get(self.open)];
        let mut fixed: Vec<_> = unspread.iter().filter(|entry| cx.is_fixed(entry.0)).copied().collect();
        fixed.sort_unstable_by_key(|entry| (cx.min(entry.0), entry.1));
        let is_repeat =
            |pair: &&[(IntVar, u32)]| cx.min(pair[0].0) == cx.min(pair[1].0) && Some(cx.min(pair[0].0)) != self.except;
        if let Some(pair) = fixed.windows(2).find(is_repeat) {
            return cx.infer(Atom::FALSE, [pair[0].0, pair[1].0].map(|x| x.is(cx.min(x))));
        }
        if fixed.len() < unspread.len() {
            cx.spend(unspread.len() / 4);
            fixed.iter().take(VALUES_PER_CALL).try_for_each(|entry| self.spread(cx, entry.1 as usize))?;
            if fixed.len() > VALUES_PER_CALL {
                cx.push();
            }
        }
        Ok(())
    }

    #[inline]
    fn spread(&mut self, cx: &mut impl Domains, fixed: usize) -> Outcome {
        let (place, open) = (self.places[fixed] as usize, cx.get(self.open));
        if place >= open {
            return Ok(());
        }
        self.order.swap(place, open - 1);
        (self.places[self.order[place].1 as usize], self.places[fixed]) = (place as u32, open as u32 - 1);
        cx.set(self.open, open - 1);
        let (x, value) = (self.xs[fixed], cx.min(self.xs[fixed]));
        if Some(value) == self.except {
            return Ok(());
        }
        for &(other, _) in &self.order[..open - 1] {
            if cx.contains(other, value) {
                cx.infer(other.is_not(value), [x.is(value)])?;
            }
        }
        Ok(())
    }

    fn has_repeats(&self, values: impl Iterator<Item = i64>) -> bool {
        let mut sorted = self.sorted.borrow_mut();
        sorted.clear();
        sorted.extend(values.filter(|&value| Some(value) != self.except));
        sorted.sort_unstable();
        sorted.windows(2).any(|pair| pair[0] == pair[1])
    }
}

impl Constraint for DistinctValues {
    fn holds(&self, s: &impl Values) -> bool {
        !self.has_repeats(self.xs.iter().map(|&x| s.value(x)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        if self.is_deferred {
            cx.when_value(self.vars());
        } else {
            self.xs.iter().enumerate().for_each(|(index, &x)| cx.on_value(x, index));
        }
        self.order = self.xs.iter().copied().zip(0..).collect();
        self.places = (0..self.xs.len() as u32).collect();
        self.open = cx.new_rev(self.xs.len());
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if self.is_deferred {
            return self.spread_some(cx);
        }
        (0..self.xs.len())
            .try_for_each(|index| if cx.is_fixed(self.xs[index]) { self.spread(cx, index) } else { Ok(()) })
    }

    fn demon(&mut self, cx: &mut impl Domains, index: usize, _: &Delta) -> Outcome {
        self.spread(cx, index)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.has_repeats(self.xs.iter().filter_map(|&x| cx.fixed(x)))
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_value(self.vars());
    }
}
