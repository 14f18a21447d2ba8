//! Which columns may have other bounds in the engine than in the simplex.

use rustc_hash::FxHashMap;
use tenon_plugin::prelude::*;

use crate::column::Column;

/// The columns of one variable.
pub struct Group {
    pub var: IntVar,
    pub columns: Vec<u32>,
    is_changed: bool,
}

pub struct Changes {
    pub groups: Vec<Group>,
    changed: Vec<u32>,
    /// The groups that were read above the root. Those beyond the reversible length have been undone since.
    trail: Vec<u32>,
    length: Rev<usize>,
}

impl Changes {
    pub fn new(columns: &[Column], cx: &mut impl Post) -> Self {
        let (mut places, mut groups) = (FxHashMap::default(), Vec::new());
        for (column, var) in (0..).zip(columns).filter_map(|(number, column)| Some((number, column.var()?))) {
            let place = *places.entry(var.side() >> 1).or_insert_with(|| {
                groups.push(Group { var, columns: Vec::new(), is_changed: false });
                groups.len() - 1
            });
            groups[place].columns.push(column);
        }
        Self { groups, changed: Vec::new(), trail: Vec::new(), length: cx.new_rev(0) }
    }

    #[inline]
    pub fn note(&mut self, group: usize) {
        if !std::mem::replace(&mut self.groups[group].is_changed, true) {
            self.changed.push(group as u32);
        }
    }

    /// Hands over the groups that have changed, which then count as read.
    pub fn take_pending(&mut self) -> Vec<u32> {
        self.changed.iter().for_each(|&group| self.groups[group as usize].is_changed = false);
        std::mem::take(&mut self.changed)
    }

    /// Calls `read` on the columns of each group that has changed or been undone. It returns whether the group must be read
    /// again after backtracking.
    pub fn read<C: Post>(&mut self, cx: &mut C, mut read: impl FnMut(&C, &[u32]) -> bool) {
        let length = cx.get(self.length);
        while self.trail.len() > length {
            self.trail.pop().into_iter().for_each(|group| self.note(group as usize));
        }
        for number in self.changed.drain(..) {
            let group = &mut self.groups[number as usize];
            group.is_changed = false;
            if read(cx, &group.columns) {
                self.trail.push(number);
            }
        }
        if self.trail.len() != length {
            cx.set(self.length, self.trail.len());
        }
    }
}
