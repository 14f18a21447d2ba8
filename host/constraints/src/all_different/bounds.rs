//! Bounds consistency by Hall intervals, in O(n log n).
//!
//! In the order of their upper bounds, the variables each take the lowest free value from their lower
//! bound on. When that fills a run of values up to the current upper bound, the run is a Hall interval,
//! and later variables that start in it move past it. Values are counted in buckets between consecutive
//! lower bounds, so the width of a domain costs nothing. Upper bounds are lower bounds of the mirror image.

use tenon_plugin::prelude::*;

use super::DistinctValues;
use crate::support::{Redundant, facing};

/// The values from one lower bound up to the next.
#[derive(Clone, Copy)]
struct Bucket {
    /// Its lowest free value.
    free: i64,
    /// The first value beyond it.
    end: i64,
    /// The start of the run of taken values that ends at `free`.
    run: i64,
    /// Itself, or a later bucket if it is full.
    next: u32,
}

#[derive(Scope)]
pub struct DistinctBounds {
    base: DistinctValues,
    /// The lower bound of each variable and that of its mirror image, in order, with their positions.
    #[state]
    sorted: [Vec<(i64, u32)>; 2],
    /// For each variable, its bounds in the current pass and the bucket of the lower.
    #[state]
    ranges: Vec<(i64, i64, u32)>,
    #[state]
    buckets: Vec<Bucket>,
    /// The maximal Hall intervals so far, in order.
    #[state]
    halls: Vec<(i64, i64)>,
}

impl DistinctBounds {
    pub fn new(base: DistinctValues) -> Self {
        let order: Vec<_> = (0..base.xs.len() as u32).map(|index| (0, index)).collect();
        let ranges = vec![(0, 0, 0); order.len()];
        Self { base, sorted: [order.clone(), order], ranges, buckets: Vec::new(), halls: Vec::new() }
    }

    fn raise(&mut self, cx: &mut impl Domains, mirrored: bool) -> Result<bool, Fail> {
        let (by_min, by_falling_max) = (&self.sorted[usize::from(mirrored)], &self.sorted[usize::from(!mirrored)]);
        let (buckets, ranges) = (&mut self.buckets, &mut self.ranges);
        buckets.clear();
        self.halls.clear();
        by_falling_max.iter().for_each(|&(low, index)| ranges[index as usize].1 = -low);
        for &(min, index) in by_min {
            if buckets.last().is_none_or(|last| last.free < min) {
                buckets.last_mut().into_iter().for_each(|last| last.end = min);
                buckets.push(Bucket { free: min, end: i64::MAX, run: min, next: buckets.len() as u32 });
            }
            ranges[index as usize] = (min, ranges[index as usize].1, buckets.len() as u32 - 1);
        }
        let mut pruned = false;
        for &(_, index) in by_falling_max.iter().rev() {
            let (min, max, bucket) = ranges[index as usize];
            let mut at = first_with_room(buckets, bucket as usize);
            // A variable that finds no free value lies within a Hall interval, so this fails.
            if let Some(&(_, end)) =
                self.halls.get(self.halls.partition_point(|hall| hall.1 < min)).filter(|hall| hall.0 <= min)
            {
                let x = |index: u32| facing(self.base.xs[index as usize], mirrored);
                pruned |= cx.min(x(index)) <= end;
                cx.infer_with(x(index).at_least(end + 1), |_, why| {
                    let inside = by_min.iter().rev().filter(|y| y.1 != index && ranges[y.1 as usize].1 <= end);
                    // The shortest Hall interval that holds the lower bound.
                    let mut counted = inside.clone().zip(1..);
                    let (&(start, _), count) = counted
                        .find(|&(&(start, _), count)| start <= min && count > end - start)
                        .expect("the variables that filled the interval lie within it");
                    why.push(x(index).at_least(start));
                    why.extend(inside.take(count as usize).flat_map(|y| [x(y.1).at_least(start), x(y.1).at_most(end)]));
                })?;
            }
            buckets[at].free += 1;
            if buckets[at].free == buckets[at].end {
                let run = buckets[at].run;
                buckets[at].next += 1;
                at = first_with_room(buckets, at);
                buckets[at].run = run;
            }
            if buckets[at].free > max {
                let start = buckets[at].run;
                self.halls.truncate(self.halls.partition_point(|hall| hall.0 < start));
                self.halls.push((start, max));
            }
        }
        Ok(pruned)
    }
}

/// Sorts by the first field. Few have moved since the last call, so insertion comes first, as long as it pays.
fn sort_again(entries: &mut [(i64, u32)]) {
    let mut moves_left = 8 * entries.len();
    for next in 1..entries.len() {
        let (entry, mut place) = (entries[next], next);
        while place > 0 && entries[place - 1].0 > entry.0 {
            entries[place] = entries[place - 1];
            place -= 1;
        }
        entries[place] = entry;
        let Some(left) = moves_left.checked_sub(next - place) else {
            return entries.sort_unstable_by_key(|entry| entry.0);
        };
        moves_left = left;
    }
}

/// Union-find with path halving.
#[inline]
fn first_with_room(buckets: &mut [Bucket], mut at: usize) -> usize {
    while buckets[at].next as usize != at {
        buckets[at].next = buckets[buckets[at].next as usize].next;
        at = buckets[at].next as usize;
    }
    at
}

impl Redundant for DistinctBounds {
    fn holds(&self, s: &impl Values) -> bool {
        self.base.holds(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.vars());
    }

    fn filter(&mut self, cx: &mut impl Domains) -> Result<bool, Fail> {
        for (sorted, mirrored) in self.sorted.iter_mut().zip([false, true]) {
            sorted.iter_mut().for_each(|entry| entry.0 = cx.min(facing(self.base.xs[entry.1 as usize], mirrored)));
            sort_again(sorted);
        }
        Ok(self.raise(cx, false)? | self.raise(cx, true)?)
    }
}
