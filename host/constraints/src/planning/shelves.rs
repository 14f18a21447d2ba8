//! The planner of rectangles, by a bottom-left rule. The search fixes one coordinate at a time, so a rectangle's whole
//! place is reserved when it is first asked about.

use std::collections::BTreeSet;

use tenon_engine::{Advice, Booking, Planner, Trial};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Bounds;

use crate::rectangles::Rectangle;

/// The start and the end on each axis.
type Place = [(i64, i64); 2];

/// The parts of an item are its two coordinates.
pub struct Shelves {
    rectangles: Vec<Rectangle>,
    /// The axis with more room, along which shelves are stacked.
    up: usize,
    places: Vec<Option<Place>>,
    /// The items that have a place, by where they start along `up`.
    stacked: BTreeSet<(i64, usize)>,
    tallest: i64,
    /// Where along `up` the last place was found.
    shelf: i64,
}

impl Shelves {
    /// It takes each rectangle to be as large as it can be.
    pub fn new(cx: &impl Read, rectangles: Vec<Rectangle>) -> Self {
        let room = |axis: usize| {
            let width =
                |sides: &Rectangle| i128::from(cx.max(sides[axis].start)) - i128::from(cx.min(sides[axis].start));
            rectangles.iter().map(width).sum::<i128>()
        };
        let up = usize::from(room(1) >= room(0));
        Self { rectangles, up, places: Vec::new(), stacked: BTreeSet::new(), tallest: 0, shelf: i64::MIN }
    }

    /// The places that meet a band across `up`.
    fn within(&self, (bottom, top): (i64, i64)) -> impl Iterator<Item = Place> {
        let near = self.stacked.range((bottom.saturating_sub(self.tallest), 0)..(top.max(bottom), 0));
        near.filter_map(|entry| self.places[entry.1]).filter(move |place| place[self.up].1 > bottom)
    }

    /// The first free place for an item whose corner is at `lowest` or beyond.
    fn find(&self, cx: &Bounds, item: usize, lowest: [i64; 2]) -> Option<Place> {
        let (sides, up, across) = (self.rectangles[item], self.up, 1 - self.up);
        let extent = |axis: usize, start: i64| (start, start.saturating_add(cx.max(sides[axis].size)));
        let mut bottom = lowest[up];
        while bottom <= cx.max(sides[up].start) {
            let mut others: Vec<_> = self.within(extent(up, bottom)).collect();
            others.sort_unstable_by_key(|place| place[across]);
            let pass = |left: i64, place: &Place| {
                if place[across].0 < extent(across, left).1 { left.max(place[across].1) } else { left }
            };
            let left = others.iter().fold(lowest[across], pass);
            if left <= cx.max(sides[across].start) {
                return Some([0, 1].map(|axis| extent(axis, if axis == up { bottom } else { left })));
            }
            bottom = others.iter().map(|place| place[up].1).min()?;
        }
        None
    }

    fn reserve(&mut self, item: usize, place: Option<Place>) {
        if let Some(old) = std::mem::replace(&mut self.places[item], place) {
            self.stacked.remove(&(old[self.up].0, item));
        }
        if let Some((bottom, top)) = place.map(|place| place[self.up]) {
            self.stacked.insert((bottom, item));
            self.tallest = self.tallest.max(top.saturating_sub(bottom));
        }
    }
}

impl Planner for Shelves {
    fn clear(&mut self, _: &Bounds) {
        (self.places, self.stacked) = (vec![None; self.rectangles.len()], BTreeSet::new());
        (self.tallest, self.shelf) = (0, i64::MIN);
    }

    fn book(&mut self, cx: &Bounds, item: usize) -> Booking {
        let sides = self.rectangles[item];
        if sides.iter().any(|side| !cx.is_fixed(side.start)) {
            return Booking::Open;
        }
        self.reserve(item, None);
        let fits = self.find(cx, item, sides.map(|side| cx.min(side.start))).is_some();
        self.reserve(item, Some(sides.map(|side| (cx.min(side.start), cx.max(side.end)))));
        if fits { Booking::Done } else { Booking::Clash }
    }

    fn advise(&mut self, cx: &Bounds, item: usize, axis: usize, trial: Trial) -> Advice {
        if trial.falls {
            return Advice::Stuck;
        }
        let sides = self.rectangles[item];
        let mut lowest = sides.map(|side| cx.min(side.start));
        lowest[axis] = trial.value;
        let is_open = |place: &Place| (0..2).all(|at| (lowest[at]..=cx.max(sides[at].start)).contains(&place[at].0));
        let place = self.places[item].filter(is_open).or_else(|| {
            self.reserve(item, None);
            let mut on_shelf = lowest;
            on_shelf[self.up] = lowest[self.up].max(self.shelf);
            let place = self.find(cx, item, on_shelf).or_else(|| self.find(cx, item, lowest))?;
            self.reserve(item, Some(place));
            self.shelf = place[self.up].0;
            Some(place)
        });
        match place.map(|place| place[axis].0) {
            Some(start) if start == trial.value => Advice::Fits,
            Some(start) => Advice::Skip(start),
            None => Advice::Stuck,
        }
    }
}
