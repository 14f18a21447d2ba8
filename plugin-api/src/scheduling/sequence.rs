//! Sequence variables and their modifiers.
//!
//! Each member has a rank from either end, so the whole takes linear memory, and every change to the head-tail
//! graph is a change of a bound: with `k` members in the head, the candidates are those whose rank can be `k`.

use std::sync::Arc;

use crate::builtin::{coincidence, end_before_start, precedence};
use crate::{Arg, BoolVar, Domains, Goal, IntVar, Interval, Next, Outcome, Read, Scope, Step, Values};

/// One end of a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The beginning.
    Head,
    /// The end.
    Tail,
}

/// An interval of a sequence. Like its times, its ranks hold *if it is present*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Member {
    /// The interval.
    pub interval: Interval,
    /// Its type in the model.
    pub kind: i64,
    /// The number of present members before it, and the number after it.
    pub ranks: [IntVar; 2],
}

impl Member {
    /// The number of present members between it and one end.
    #[inline]
    pub fn rank(&self, side: Side) -> IntVar {
        self.ranks[side as usize]
    }
}

/// A sequence variable: an order of those of its members that are present. A member is named by its position
/// in [`Sequence::members`]. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Sequence {
    /// The members, in the order in which the model lists them.
    pub members: Arc<[Member]>,
    /// The number that are present.
    pub count: IntVar,
    /// Whether the model requires `no_overlap` of the sequence, so that its order is one in time.
    pub timed: bool,
}

impl Sequence {
    /// The present members in order, for [`holds`](crate::Constraint::holds).
    pub fn order(&self, s: &impl Values) -> Vec<usize> {
        let mut order: Vec<_> =
            (0..self.members.len()).filter(|&i| s.truth(self.members[i].interval.present)).collect();
        order.sort_by_key(|&i| s.value(self.members[i].rank(Side::Head)));
        order
    }

    /// As [`Sequence::order`], one member at a time. A `holds` that stops at the first breach then depends only on
    /// the members that it has taken, so the solver can reject a bad beginning without ordering the rest.
    pub fn walk(&self, s: &impl Values) -> impl Iterator<Item = usize> {
        let peek = |x: IntVar| x.offset() + s.peek(x.side());
        let mut order: Vec<_> =
            (0..self.members.len()).filter(|&i| peek(self.members[i].interval.present.as_int()) == 1).collect();
        order.sort_by_key(|&i| peek(self.members[i].rank(Side::Head)));
        let mut order = order.into_iter();
        // No two present members share a rank, so these readings alone say who is next, or that nobody is.
        std::iter::from_fn(move || {
            let next = order.next();
            match next.map(|member| self.members[member]) {
                Some(member) => _ = (s.truth(member.interval.present), s.value(member.rank(Side::Head))),
                None => _ = s.value(self.count),
            }
            next
        })
    }

    /// The members whose place is known from one end, outermost first. All are present.
    pub fn chain(&self, cx: &impl Read, side: Side) -> Vec<usize> {
        let mut places = vec![None; self.members.len()];
        for (index, member) in self.members.iter().enumerate().filter(|(_, member)| cx.is_present(member.interval)) {
            if let Some(place) = cx.fixed(member.rank(side)).and_then(|rank| places.get_mut(rank as usize)) {
                place.get_or_insert(index);
            }
        }
        places.into_iter().map_while(|place| place).collect()
    }

    /// Makes a member present and the next of the head or the tail.
    pub fn extend(&self, cx: &mut impl Domains, side: Side, member: usize) -> Outcome {
        let (place, member) = (self.chain(cx, side).len() as i64, self.members[member]);
        cx.impose(member.interval.present)?;
        cx.set_value(member.rank(side), place)
    }

    /// Rules a member out as the next of the head or the tail. It becomes absent if it has no other place.
    pub fn remove_candidate(&self, cx: &mut impl Domains, side: Side, member: usize) -> Outcome {
        let chain = self.chain(cx, side);
        if chain.contains(&member) {
            return Ok(());
        }
        cx.set_min(self.members[member].rank(side), chain.len() as i64 + 1)
    }

    /// A choice point that skips no solution: [`Sequence::extend`], or else [`Sequence::remove_candidate`].
    pub fn try_extend(&self, side: Side, member: usize) -> Step {
        TryExtend { sequence: self.clone(), side, member }.into()
    }

    /// Until the search backtracks, `a` comes somewhere before `b` if both are present.
    pub fn set_before(&self, cx: &mut impl Domains, a: usize, b: usize) -> Outcome {
        self.relate(cx, [a, b], precedence)
    }

    /// Until the search backtracks, `a` comes directly before `b` if both are present.
    pub fn set_previous(&self, cx: &mut impl Domains, a: usize, b: usize) -> Outcome {
        self.relate(cx, [a, b], coincidence)
    }

    fn relate(
        &self,
        cx: &mut impl Domains,
        pair: [usize; 2],
        relation: fn(Interval, IntVar, Interval, IntVar) -> crate::Posting,
    ) -> Outcome {
        let [a, b] = pair.map(|member| self.members[member]);
        cx.add(relation(a.interval, a.rank(Side::Head) + 1, b.interval, b.rank(Side::Head)))?;
        // With a known count the two ranks are one variable.
        if !a.ranks[0].shares_variable(a.ranks[1]) {
            cx.add(relation(b.interval, b.rank(Side::Tail) + 1, a.interval, a.rank(Side::Tail)))?;
        }
        if self.timed { cx.add(end_before_start(a.interval, b.interval, 0)) } else { Ok(()) }
    }
}

struct TryExtend {
    sequence: Sequence,
    side: Side,
    member: usize,
}

impl Goal for TryExtend {
    // The second branch reads "absent, or later", which is all that the first leaves.
    const COMPLETE: bool = true;

    fn execute(&self, cx: &mut impl Domains) -> Next {
        let (chain, member) = (self.sequence.chain(cx, self.side), self.sequence.members[self.member]);
        if chain.contains(&self.member) {
            return Ok(Step::done());
        }
        let (rank, place) = (member.rank(self.side), chain.len() as i64);
        Ok(Step::from(member.interval.present).and(rank.at_most(place)).or(rank.at_least(place + 1)))
    }
}

impl Scope for Member {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.interval.all_vars(test) && self.ranks.iter().all(|&rank| test(rank, self.interval.present))
    }
}

impl Scope for Sequence {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.members.all_vars(test) && self.count.all_vars(test)
    }
}

impl Arg for Sequence {
    fn kind() -> String {
        "sequence".into()
    }

    fn read(words: &mut &[i64]) -> Self {
        let members = (0..i64::read(words)).map(|_| Member {
            interval: Interval::read(words),
            kind: i64::read(words),
            ranks: [IntVar::read(words), IntVar::read(words)],
        });
        Self { members: members.collect(), count: IntVar::read(words), timed: bool::read(words) }
    }

    fn write(&self, words: &mut Vec<i64>) {
        words.push(self.members.len() as i64);
        for member in self.members.iter() {
            member.interval.write(words);
            member.kind.write(words);
            member.ranks.iter().for_each(|rank| rank.write(words));
        }
        self.count.write(words);
        self.timed.write(words);
    }
}
