//! The values missing from inside domains: bits for narrow domains, ranges for wide ones.

use std::collections::BTreeMap;

use tenon_plugin::abi::Holes;

use super::NONE;

/// The widest domain that gets bits. They are allocated at its first hole.
const MAX_BITS: u64 = 4096;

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

    #[inline]
    pub fn has_any(&self, var: u32) -> bool {
        self.of_var[var as usize].start != Holes::NONE
    }

    /// Chooses the form of a variable's holes. Bits are never freed, so only a permanent variable gets them.
    pub fn allocate<const LEARN: bool>(&mut self, var: u32, (min, max): (i64, i64), permanent: bool) {
        let holes = &mut self.of_var[var as usize];
        if !permanent || max.abs_diff(min) >= MAX_BITS {
            holes.start = Holes::SPARSE;
            return;
        }
        *holes = Holes { base: min, start: self.words.len() as u32, len: (max - min) as u32 / 64 + 1 };
        self.words.resize(self.words.len() + holes.len as usize, !0);
        if LEARN {
            self.positions.resize(self.words.len() * 64, NONE);
        }
    }

    #[inline]
    pub fn punch<const LEARN: bool>(&mut self, var: u32, first: i64, last: i64, position: u32) {
        if position != NONE {
            self.trail.push((var, first));
        }
        let holes = self.of_var[var as usize];
        if holes.start == Holes::SPARSE {
            self.ranges.insert((var, first), (last, position));
            return;
        }
        let bit = bit(holes, first);
        self.words[bit / 64] &= !(1 << (bit % 64));
        if LEARN {
            self.positions[bit] = position;
        }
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
                let top = holes.base + i64::from(holes.len) * 64 - 1;
                let (first, last) = if side & 1 == 0 { (holes.base, top) } else { (-top, -holes.base) };
                (value.max(first)..=last).find_map(|value| self.at(side, value))
            }
        }
    }
}

#[inline]
fn bit(holes: Holes, value: i64) -> usize {
    holes.start as usize * 64 + (value - holes.base) as usize
}
