//! The planner of distinct values, and of successors that must not close a cycle too soon.

use std::collections::BTreeMap;

use tenon_engine::{Advice, Booking, Engine, Planner, Trial};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Bounds;

use crate::routes::Shape;

/// A set of integers as inclusive ranges that do not touch, by their first members.
#[derive(Default)]
pub(super) struct Runs(BTreeMap<i64, i64>);

impl Runs {
    /// The last run that meets `low..=high`.
    pub fn meeting(&self, low: i64, high: i64) -> Option<(i64, i64)> {
        self.0.range(..=high).next_back().map(|(&first, &last)| (first, last)).filter(|run| run.1 >= low)
    }

    pub fn insert(&mut self, mut low: i64, mut high: i64) {
        while let Some((first, last)) = self.meeting(low - 1, high + 1) {
            self.0.remove(&first);
            (low, high) = (low.min(first), high.max(last));
        }
        self.0.insert(low, high);
    }
}

/// No two of `xs` are equal, unless to `except`.
pub struct Values {
    xs: Vec<IntVar>,
    except: Option<i64>,
    /// If the values are successors.
    shape: Option<Shape>,
    taken: Runs,
    /// For a node at either end of a chain of fixed arcs, the other end.
    other_ends: Vec<usize>,
    booked: usize,
}

impl Values {
    /// Runs `post`, with a planner for what it adds if the variables are many.
    pub fn plan<const LEARN: bool, T>(
        engine: &mut Engine<LEARN>,
        guard: BoolVar,
        xs: &[IntVar],
        (except, shape): (Option<i64>, Option<Shape>),
        post: impl FnOnce(&mut Engine<LEARN>) -> T,
    ) -> T {
        if !engine.is_large(xs.len()) {
            return post(engine);
        }
        let planner = Self { xs: xs.into(), except, shape, taken: Runs::default(), other_ends: Vec::new(), booked: 0 };
        engine.planned(guard, planner, xs.iter().map(|&x| [x]), post)
    }

    fn closes_too_soon(&self, node: usize, next: i64) -> bool {
        let is_allowed = match self.shape {
            None => return false,
            Some(Shape::Subcircuit) if next == node as i64 => true,
            Some(shape) => shape != Shape::Paths && self.booked + 1 == self.xs.len(),
        };
        !is_allowed && self.other_ends[node] as i64 == next
    }
}

impl Planner for Values {
    fn clear(&mut self, _: &Bounds) {
        (self.taken, self.booked) = Default::default();
        self.other_ends = self.shape.map_or(Vec::new(), |_| (0..self.xs.len()).collect());
    }

    fn book(&mut self, cx: &Bounds, item: usize) -> Booking {
        let Some(value) = cx.fixed(self.xs[item]) else { return Booking::Open };
        let fits = self.taken.meeting(value, value).is_none() && !self.closes_too_soon(item, value);
        if Some(value) != self.except {
            self.taken.insert(value, value);
        }
        if let Some(&head) = self.other_ends.get(item) {
            // The ends of routes have no variable.
            let tail = self.other_ends.get(value as usize).copied().unwrap_or(usize::MAX);
            for (end, other) in [(head, tail), (tail, head)] {
                self.other_ends.get_mut(end).into_iter().for_each(|slot| *slot = other);
            }
        }
        self.booked += 1;
        if fits { Booking::Done } else { Booking::Clash }
    }

    fn advise(&mut self, _: &Bounds, item: usize, _: usize, Trial { value, falls, .. }: Trial) -> Advice {
        match self.taken.meeting(value, value).or(self.closes_too_soon(item, value).then_some((value, value))) {
            Some((first, last)) => Advice::Skip(if falls { first - 1 } else { last + 1 }),
            None => Advice::Fits,
        }
    }
}
