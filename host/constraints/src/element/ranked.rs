//! A list of constants, where only the result's bounds are wanted. The entries are in the order of their values,
//! and the two ends of the live ones only move inwards, so a whole branch takes linear time.

use tenon_plugin::prelude::*;

use crate::support::facing;

#[derive(Scope)]
pub struct RankedElement {
    pub result: IntVar,
    pub index: IntVar,
    /// Each value with a position that holds it, sorted.
    pub entries: Vec<(i64, i64)>,
    /// How many entries are gone from the low end and from the high end.
    #[state]
    pub gone: [Rev<usize>; 2],
}

impl RankedElement {
    /// The entry at a distance from the low end, or its mirror image at that distance from the high end.
    #[inline(always)]
    fn entry(&self, rank: usize, mirrored: bool) -> (i64, i64) {
        let (value, position) = self.entries[if mirrored { self.entries.len() - 1 - rank } else { rank }];
        (if mirrored { -value } else { value }, position)
    }

    #[inline(always)]
    fn trim(&self, cx: &mut impl Domains, mirrored: bool) -> Outcome {
        let (result, gone) = (facing(self.result, mirrored), self.gone[usize::from(mirrored)]);
        let first = cx.get(gone);
        // The index is never empty, so this ends at an entry that it has, or fails.
        for rank in first.. {
            let (value, position) = self.entry(rank, mirrored);
            if !cx.contains(self.index, position) {
                continue;
            }
            cx.infer_lazily(result.at_least(value), mirrored.into())?;
            if cx.min(result) == value {
                if rank > first {
                    cx.set(gone, rank);
                }
                break;
            }
            cx.infer(self.index.is_not(position), [result.at_least(value + 1)])?;
        }
        Ok(())
    }
}

impl Constraint for RankedElement {
    fn holds(&self, s: &impl Values) -> bool {
        self.entries.binary_search(&(s.value(self.result), s.value(self.index))).is_ok()
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain([self.index]);
        cx.when_range([self.result]);
        cx.set_priority(Priority::Fast);
        cx.set_idempotent();
        self.gone = [cx.new_rev(0), cx.new_rev(0)];
    }

    /// Each end stops at an entry that is within the result's bounds unless one of them fails, so the second
    /// cannot remove the entry of the first.
    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.trim(cx, false)?;
        self.trim(cx, true)
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let bound = atom.as_min_of(facing(self.result, token == 1)).unwrap_or(i64::MAX);
        let entries = (0..self.entries.len()).map(|rank| self.entry(rank, token == 1));
        let passed = entries.take_while(|entry| entry.0 < bound).map(|entry| entry.1);
        // One bound stands for all the positions beyond it.
        let (min, max, mut below, mut above) = (past.min(self.index), past.max(self.index), None, None);
        for position in passed {
            if position < min {
                below = below.max(Some(position + 1));
            } else if position > max {
                above = above.max(Some(1 - position));
            } else {
                why.push(self.index.is_not(position));
            }
        }
        why.extend(
            below.map(|min| self.index.at_least(min)).into_iter().chain(above.map(|min| (-self.index).at_least(min))),
        );
    }
}
