//! The values missing from inside domains: bits for narrow domains, ranges for wide ones.

use std::collections::BTreeMap;

use tenon_plugin::abi::Holes;

use super::NONE;

/// The widest domain that gets bits. They are allocated at its first hole.
const MAX_BITS: u64 = 4096;

/// A wider domain gets bits too if a hole is expected for every so many.
const BITS_PER_HOLE: u64 = 16;

/// Missing values of one side that were removed together.
#[derive(Clone, Copy)]
pub struct Hole {
    /// The first, or the value that was asked about if that is later.
    pub first: i64,
    pub last: i64,
    /// The change that made it, or `NONE` for one of the root. Only known with learning.
    pub position: u32,
    /// Whether the change removed one value only.
    pub single: bool,
}

#[derive(Default)]
pub struct HoleStore {
    of_var: Vec<Holes>,
    words: Vec<u64>,
    /// For each bit of `words`, the change that cleared it.
    positions: Vec<u32>,
    /// From a variable and a first value to the last value and the change. The ranges may touch.
    ranges: BTreeMap<(u32, i64), (i64, u32)>,
    /// The variable and first value of each hole above the root.
    trail: Vec<(u32, i64)>,
}

impl HoleStore {
    pub fn add_var(&mut self) {
        self.of_var.push(Holes { base: 0, start: Holes::NONE, len: 0 });
    }

    pub fn drop_vars(&mut self, kept: usize) {
        self.of_var.truncate(kept);
    }

    #[inline]
    pub fn arrays(&self) -> (&[Holes], &[u64]) {
        (&self.of_var, &self.words)
    }

    /// The same arrays as pointers, which stay valid while their items are changed in place.
    #[inline]
    pub fn pointers(&self) -> (*const Holes, *const u64, usize) {
        (self.of_var.as_ptr(), self.words.as_ptr(), self.words.len())
    }

    #[inline]
    pub fn has_any(&self, var: u32) -> bool {
        self.of_var[var as usize].start != Holes::NONE
    }

    /// Whether a value within the first bounds of a variable is a hole.
    #[inline(always)]
    pub fn has(&self, var: u32, value: i64) -> bool {
        let holes = self.of_var[var as usize];
        if matches!(holes.start, Holes::SPARSE | Holes::NONE) {
            return holes.start == Holes::SPARSE && self.has_sparse(var, value);
        }
        let bit = bit(holes, value);
        self.words[bit / 64] >> (bit % 64) & 1 == 0
    }

    #[inline(never)]
    fn has_sparse(&self, var: u32, value: i64) -> bool {
        self.at(var << 1, value).is_some()
    }

    /// Chooses the form of a variable's holes. Bits are never freed, so only a permanent variable gets them.
    pub fn allocate<const LEARN: bool>(&mut self, var: u32, (min, max): (i64, i64), permanent: bool, expected: u64) {
        let holes = &mut self.of_var[var as usize];
        if !permanent || max.abs_diff(min) >= MAX_BITS.max(BITS_PER_HOLE * expected) {
            holes.start = Holes::SPARSE;
            return;
        }
        *holes = Holes { base: min, start: self.words.len() as u32, len: (max - min) as u32 / 64 + 1 };
        self.words.resize(self.words.len() + holes.len as usize, !0);
        if LEARN {
            self.positions.resize(self.words.len() * 64, NONE);
        }
    }

    #[inline(always)]
    pub fn punch<const LEARN: bool>(&mut self, var: u32, first: i64, last: i64, position: u32) {
        if position != NONE {
            self.trail.push((var, first));
        }
        let holes = self.of_var[var as usize];
        if holes.start == Holes::SPARSE {
            return self.punch_sparse(var, first, last, position);
        }
        let bit = bit(holes, first);
        self.words[bit / 64] &= !(1 << (bit % 64));
        if LEARN {
            self.positions[bit] = position;
        }
    }

    #[inline(never)]
    fn punch_sparse(&mut self, var: u32, first: i64, last: i64, position: u32) {
        self.ranges.insert((var, first), (last, position));
    }

    #[inline]
    pub fn trail_len(&self) -> u32 {
        self.trail.len() as u32
    }

    #[inline]
    pub fn undo(&mut self, kept: u32) {
        for (var, first) in self.trail.drain(kept as usize..) {
            let holes = self.of_var[var as usize];
            if holes.start == Holes::SPARSE {
                self.ranges.remove(&(var, first));
            } else {
                let bit = bit(holes, first);
                self.words[bit / 64] |= 1 << (bit % 64);
            }
        }
    }

    /// The change that made a hole of a value within the first bounds of a variable. Only with learning.
    #[inline(always)]
    pub fn made_at(&self, var: u32, value: i64) -> Option<u32> {
        let holes = self.of_var[var as usize];
        if matches!(holes.start, Holes::SPARSE | Holes::NONE) {
            return self.at(var << 1, value).map(|hole| hole.position);
        }
        let bit = bit(holes, value);
        (self.words[bit / 64] >> (bit % 64) & 1 == 0).then(|| self.positions[bit])
    }

    /// The hole of a side that `value` is in.
    #[inline]
    pub fn at(&self, side: u32, value: i64) -> Option<Hole> {
        let holes = self.of_var[side as usize >> 1];
        match holes.start {
            Holes::NONE => None,
            Holes::SPARSE => self.next(side, value).filter(|hole| hole.first == value),
            _ => {
                let own = if side & 1 == 0 { value } else { value.saturating_neg() };
                if own < holes.base || own.abs_diff(holes.base) >= u64::from(holes.len) * 64 {
                    return None;
                }
                let bit = bit(holes, own);
                let position = self.positions.get(bit).copied().unwrap_or(NONE);
                (self.words[bit / 64] >> (bit % 64) & 1 == 0).then_some(Hole {
                    first: value,
                    last: value,
                    position,
                    single: true,
                })
            }
        }
    }

    /// The first hole of a side from `value` on.
    pub fn next(&self, side: u32, value: i64) -> Option<Hole> {
        let (var, holes) = (side >> 1, self.of_var[side as usize >> 1]);
        let hole =
            |first: i64, last: i64, position| Hole { first: first.max(value), last, position, single: first == last };
        match holes.start {
            Holes::NONE => None,
            Holes::SPARSE if side & 1 == 0 => {
                let covering =
                    self.ranges.range((var, i64::MIN)..=(var, value)).next_back().filter(|(_, end)| end.0 >= value);
                let found = covering.or_else(|| self.ranges.range((var, value)..=(var, i64::MAX)).next());
                found.map(|(start, end)| hole(start.1, end.0, end.1))
            }
            Holes::SPARSE => {
                let found = self.ranges.range((var, i64::MIN)..=(var, value.saturating_neg())).next_back();
                found.map(|(start, end)| hole(-end.0, -start.1, end.1))
            }
            _ => {
                let words = &self.words[holes.start as usize..][..holes.len as usize];
                let top = words.len() as i64 * 64 - 1;
                let found = if side & 1 == 0 {
                    let from = value.saturating_sub(holes.base).clamp(0, top + 1) as usize;
                    let mut masks =
                        (from / 64..words.len()).map(|at| (at, !words[at] & !0 << from.saturating_sub(at * 64)));
                    masks
                        .find(|mask| mask.1 != 0)
                        .map(|(at, mask)| holes.base + (at * 64) as i64 + i64::from(mask.trailing_zeros()))
                } else {
                    let from = usize::try_from(value.saturating_neg().saturating_sub(holes.base).min(top)).ok()?;
                    let mut masks =
                        (0..=from / 64).rev().map(|at| (at, !words[at] & !0 >> (at * 64 + 63).saturating_sub(from)));
                    masks
                        .find(|mask| mask.1 != 0)
                        .map(|(at, mask)| -(holes.base + (at * 64) as i64 + i64::from(mask.ilog2())))
                };
                self.at(side, found?)
            }
        }
    }
}

#[inline]
fn bit(holes: Holes, value: i64) -> usize {
    holes.start as usize * 64 + (value - holes.base) as usize
}

#[test]
fn the_next_hole_is_found_across_words_on_both_sides() {
    let (mut store, holes) = (HoleStore::default(), [-70, -7, -6, 57, 58, 250]);
    store.add_var();
    store.allocate::<false>(0, (-70, 9000), true, 1000);
    assert_ne!(store.of_var[0].start, Holes::SPARSE);
    holes.iter().for_each(|&hole| store.punch::<false>(0, hole, hole, NONE));
    for (side, sign) in [(0, 1), (1, -1)] {
        for value in (-300..300).chain([-20_000, 20_000]) {
            let expected = holes.iter().map(|hole| sign * hole).filter(|&hole| hole >= value).min();
            assert_eq!(store.next(side, value).map(|hole| hole.first), expected);
        }
    }
}
