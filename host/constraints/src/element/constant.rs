//! A list of constants, kept domain consistent. Each value watches one position that holds it, so a lost position
//! costs a search only if it was watched.

use tenon_plugin::prelude::*;

use crate::support::{ones, window};

/// The positions that hold one value.
struct Group {
    value: i64,
    /// A slice of [`ConstantElement::positions`].
    members: std::ops::Range<u32>,
    /// The index has this position for as long as the result has the value.
    watched: u32,
}

#[derive(Scope)]
pub struct ConstantElement {
    result: IntVar,
    index: IntVar,
    #[state]
    groups: Vec<Group>,
    #[state]
    positions: Vec<u32>,
    /// The group of each position that the index had at first.
    #[state]
    group_of: Vec<u32>,
    /// The index's positions and the number of the result's values at the end of the last call.
    #[state]
    seen: RevArray<u64>,
    #[state]
    size: Rev<u64>,
}

impl ConstantElement {
    /// `entries` has each position of the index after its value, sorted. The result has no other values.
    pub fn new(result: IntVar, index: IntVar, entries: &[(i64, i64)]) -> Self {
        let positions: Vec<_> = entries.iter().map(|entry| entry.1 as u32).collect();
        let mut group_of = vec![0; positions.iter().max().map_or(0, |&last| last as usize + 1)];
        let mut groups = Vec::<Group>::new();
        for members in entries.chunk_by(|a, b| a.0 == b.0) {
            let start = groups.last().map_or(0, |last| last.members.end);
            members.iter().for_each(|entry| group_of[entry.1 as usize] = groups.len() as u32);
            let (value, watched) = (members[0].0, members[0].1 as u32);
            groups.push(Group { value, members: start..start + members.len() as u32, watched });
        }
        Self { result, index, groups, positions, group_of, seen: RevArray::default(), size: Rev::default() }
    }

    #[inline]
    fn value_at(&self, position: i64) -> i64 {
        self.groups[self.group_of[position as usize] as usize].value
    }

    #[inline]
    fn members(&self, group: usize) -> impl Iterator<Item = i64> {
        let members = &self.groups[group].members;
        self.positions[members.start as usize..members.end as usize].iter().map(|&position| position.into())
    }

    /// The result loses the value of a lost position, unless another holds it.
    #[inline]
    fn lose(&mut self, cx: &mut impl Domains, position: usize) -> Outcome {
        let group = self.group_of[position] as usize;
        let Group { value, watched, .. } = self.groups[group];
        if watched as usize == position && cx.contains(self.result, value) {
            let other = self.members(group).find(|&other| cx.contains(self.index, other));
            match other {
                Some(other) => self.groups[group].watched = other as u32,
                None => cx.infer_lazily(self.result.is_not(value), group as u32)?,
            }
        }
        Ok(())
    }
}

impl Constraint for ConstantElement {
    fn holds(&self, s: &impl Values) -> bool {
        self.value_at(s.value(self.index)) == s.value(self.result)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain([self.result, self.index]);
        cx.set_idempotent();
        (self.seen, self.size) = (cx.new_rev_array(self.group_of.len().div_ceil(64), 0), cx.new_rev(0));
        for position in self.positions.iter().map(|&position| position as usize) {
            let word = self.seen.at(position / 64);
            cx.set(word, cx.get(word) | 1 << (position % 64));
        }
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (result, index) = (self.result, self.index);
        if let Some(position) = cx.fixed(index) {
            cx.sleep();
            return cx.infer(result.is(self.value_at(position)), [index.is(position)]);
        }
        let has_lost_values = cx.size(result) != cx.get(self.size);
        for word in 0..self.group_of.len().div_ceil(64) {
            let (old, first) = (cx.get(self.seen.at(word)), 64 * word as i64);
            if old == 0 {
                continue;
            }
            let mut kept = old & window(cx, index, first);
            ones(old ^ kept).try_for_each(|at| self.lose(cx, 64 * word + at))?;
            for at in ones(if has_lost_values { kept } else { 0 }) {
                let value = self.value_at(first + at as i64);
                if !cx.contains(result, value) {
                    cx.infer(index.is_not(first + at as i64), [result.is_not(value)])?;
                    kept ^= 1 << at;
                }
            }
            if kept != old {
                cx.set(self.seen.at(word), kept);
            }
        }
        cx.set(self.size, cx.size(result));
        Ok(())
    }

    fn explain(&self, _: &impl Read, token: u32, _: Atom, why: &mut Reason) {
        why.extend(self.members(token as usize).map(|position| self.index.is_not(position)));
    }
}
