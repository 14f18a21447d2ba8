//! Boxes that must not overlap, on a line or in the plane.

use fastrand::Rng;

use super::{Advice, Global, MOST, Memory, rotation};
use crate::graph::{OPEN, View};

/// The sum, over all pairs, of the least shift that parts them. A changed box is compared with all others.
///
/// Each box is its presence, then a start and a size for each axis. The words are a copy of those, and then each box's
/// own share of the sum.
pub(crate) struct Overlaps {
    inputs: Vec<View>,
    stride: usize,
}

#[inline]
fn depth(a: &[i64], b: &[i64]) -> i64 {
    let on = |at: usize| {
        a[at].wrapping_add(a[at + 1]).wrapping_sub(b[at]).min(b[at].wrapping_add(b[at + 1]).wrapping_sub(a[at]))
    };
    let depth = if a.len() > 3 { on(1).min(on(3)) } else { on(1) };
    if a[0] == 1 && b[0] == 1 { depth.clamp(0, MOST) } else { 0 }
}

impl Overlaps {
    pub fn new(inputs: Vec<View>, axes: usize) -> Self {
        Self { inputs, stride: 1 + 2 * axes }
    }

    fn count(&self) -> usize {
        self.inputs.len() / self.stride
    }

    /// Brings the copy of one box up to date. Returns the change of the sum.
    fn refresh(&self, item: usize, memory: &mut Memory) -> i64 {
        let (stride, shares) = (self.stride, self.inputs.len());
        let (mut old, mut new) = ([0; 5], [0; 5]);
        for at in 0..stride {
            (old[at], new[at]) = (memory.words()[item * stride + at], memory.get(self.inputs[item * stride + at]));
            memory.set(item * stride + at, new[at]);
        }
        if old == new {
            return 0;
        }
        memory.spend(self.count());
        let mut total = 0;
        for other in (0..self.count()).filter(|&other| other != item) {
            let copy = &memory.words()[other * stride..][..stride];
            let change = depth(&new[..stride], copy) - depth(&old[..stride], copy);
            if change != 0 {
                total += change;
                memory.set(shares + other, memory.words()[shares + other] + change);
            }
        }
        memory.set(shares + item, memory.words()[shares + item] + total);
        total
    }
}

impl Global for Overlaps {
    fn inputs(&self) -> &[View] {
        &self.inputs
    }

    fn words(&self) -> Vec<(i64, i64)> {
        vec![(-OPEN, OPEN); self.inputs.len() + self.count()]
    }

    fn work(&self) -> usize {
        self.count().pow(2)
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        (0..self.inputs.len() + self.count()).for_each(|word| memory.set(word, 0));
        let mut total = 0;
        for item in 0..self.count() {
            // From scratch there is nothing to undo, and the trail would grow with the square of the boxes.
            let trailed = memory.trail.len();
            total += self.refresh(item, memory);
            memory.trail.truncate(trailed);
        }
        total
    }

    fn update(&self, changed: &[u32], memory: &mut Memory) -> i64 {
        changed.iter().fold(memory.value(), |total, &input| total + self.refresh(input as usize / self.stride, memory))
    }

    /// Puts a box that overlaps beside another, or changes it.
    fn advise(&self, _: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        memory.spend(self.count() / 2);
        let (stride, words) = (self.stride, memory.words());
        let copy = |item: usize| &words[item * stride..][..stride];
        let item = rotation(self.count(), rng).find(|item| words[self.inputs.len() + item] > 0)?;
        let is_any = rng.bool();
        let is_beside = |&other: &usize| other != item && (is_any || depth(copy(item), copy(other)) > 0);
        let other = copy(rotation(self.count(), rng).find(is_beside)?);
        let (own, at) = (&self.inputs[item * stride..][..stride], 1 + 2 * rng.usize(..stride / 2));
        Some(match rng.u8(..8) {
            0..3 => Advice::Set(own[at], other[at].wrapping_add(other[at + 1])),
            3..6 => Advice::Set(own[at], other[at].wrapping_sub(copy(item)[at + 1])),
            _ => Advice::Change(rotation(stride, rng).map(|at| own[at]).find(|view| view.scale != 0)?),
        })
    }

    fn unit(&self) -> f64 {
        let sizes = self.inputs.chunks(self.stride).map(|item| item[2].offset as f64);
        sizes.sum::<f64>() / self.count().max(1) as f64 / 2.0
    }
}
