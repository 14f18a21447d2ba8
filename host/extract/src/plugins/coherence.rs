//! Keeps guessed values within what a plugin may rely on: an interval's length is its end less its start, a
//! sequence's ranks are those of an order, and a set's cardinality is the number of its elements.

use tenon_plugin::Read;

use super::explorer::{Explorer, Status};
use super::template::{END, Group, HEAD, LENGTH, MEMBER, START, TAIL};

impl Group {
    /// The operands that must agree.
    pub fn operands(&self) -> Vec<usize> {
        match self {
            &Self::Interval(first) => [0, START, END, LENGTH].map(|offset| first + offset).into(),
            Self::Sequence(members) => {
                let members_own = members.clone().step_by(MEMBER).flat_map(|first| [first, first + HEAD, first + TAIL]);
                members_own.chain([members.end]).collect()
            }
            Self::Set(members) => (members.start..=members.end).collect(),
        }
    }
}

impl Explorer {
    /// Changes guesses until the groups agree, and returns one that does not.
    pub(super) fn mend(&mut self, cx: &impl Read) -> Option<usize> {
        (0..self.groups.len()).for_each(|group| _ = self.agrees(cx, group, true));
        // Groups that share a variable can undo each other's work.
        (0..self.groups.len()).find(|&group| !self.agrees(cx, group, false))
    }

    fn agrees(&mut self, cx: &impl Read, group: usize, may_change: bool) -> bool {
        let get = |this: &Self, operand| this.oracle.cells.get(operand);
        let make = |this: &mut Self, operand, value| {
            get(this, operand) == value || may_change && this.guess(cx, operand, value)
        };
        match self.groups[group].clone() {
            Group::Interval(first) => {
                let [start, end, length] = [START, END, LENGTH].map(|offset| get(self, first + offset));
                get(self, first) == 0
                    || make(self, first + END, start + length)
                    || make(self, first + LENGTH, end - start)
                    || make(self, first + START, end - length)
            }
            Group::Set(members) => {
                let count = members.clone().map(|has| get(self, has)).sum();
                make(self, members.end, count)
            }
            Group::Sequence(members) => {
                let present = members.clone().step_by(MEMBER).filter(|&first| get(self, first) == 1);
                let is_open = |first: usize| self.var_of(first + HEAD).is_some_and(|var| var.status == Status::Open);
                let (mut open, placed): (Vec<_>, Vec<_>) = present.partition(|&first| may_change && is_open(first));
                let mut order = vec![None; open.len() + placed.len()];
                for first in placed {
                    match order.get_mut(get(self, first + HEAD) as usize) {
                        Some(place @ None) => *place = Some(first),
                        _ => return false,
                    }
                }
                // Each place goes to the member that has least room after it.
                let view = |first: usize| self.binding.views[first + HEAD];
                open.sort_unstable_by_key(|&first| std::cmp::Reverse((cx.max(view(first)), first)));
                let last = order.len() as i64 - 1;
                make(self, members.end, last + 1)
                    && (0..).zip(order).all(|(rank, first)| {
                        let first = first.or_else(|| open.pop());
                        first.is_some_and(|first| {
                            make(self, first + HEAD, rank) && make(self, first + TAIL, last - rank)
                        })
                    })
            }
        }
    }
}
