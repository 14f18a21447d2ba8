//! The head-tail graph of a sequence, with its events and deltas.

use super::{Sequence, Side};
use crate::{Post, Read, RevArray};

const SIDES: [Side; 2] = [Side::Head, Side::Tail];

/// What is known of a member, as bits.
mod fact {
    use super::Side;

    pub const PRESENT: u64 = 1;
    pub const ABSENT: u64 = 2;

    pub const fn chained(side: Side) -> u64 {
        4 << side as u64
    }

    pub const fn candidate(side: Side) -> u64 {
        16 << side as u64
    }
}

/// What is known of a sequence from its two ends. It is a copy, so the sequence may change while it is read.
///
/// The head is the run of present members whose places are known from the beginning, and the tail is the same
/// from the end. They grow towards each other. Once the order is complete, each holds all of it.
#[derive(Clone, Debug)]
pub struct HeadTail {
    chains: [Vec<usize>; 2],
    facts: Vec<u64>,
    /// For each member, its places in the chains that it is in.
    places: Vec<[usize; 2]>,
}

impl Sequence {
    /// Its head-tail graph, in linear time and memory.
    pub fn graph(&self, cx: &impl Read) -> HeadTail {
        let chains = SIDES.map(|side| self.chain(cx, side));
        let presence = |member: &super::Member| match member.interval.presence(cx) {
            Some(true) => fact::PRESENT,
            Some(false) => fact::ABSENT,
            None => 0,
        };
        let mut facts: Vec<_> = self.members.iter().map(presence).collect();
        let mut places = vec![[0; 2]; facts.len()];
        for (side, chain) in SIDES.into_iter().zip(&chains) {
            for (place, &member) in chain.iter().enumerate() {
                facts[member] |= fact::chained(side);
                places[member][side as usize] = place;
            }
            for (facts, member) in facts.iter_mut().zip(self.members.iter()) {
                if *facts & (fact::ABSENT | fact::chained(side)) == 0
                    && cx.contains(member.rank(side), chain.len() as i64)
                {
                    *facts |= fact::candidate(side);
                }
            }
        }
        HeadTail { chains, facts, places }
    }

    /// Runs a demon when `event` may have happened. A [`SequenceWatch`] tells what did.
    pub fn on(&self, cx: &mut impl Post, event: SequenceEvent, tag: usize) {
        for member in self.members.iter() {
            member.interval.on_presence(cx, tag);
            match event {
                SequenceEvent::Presence => {}
                SequenceEvent::Extension(side) => cx.on_value(member.rank(side), tag),
                SequenceEvent::Unsequenced => member.ranks.iter().for_each(|&rank| cx.on_min(rank, tag)),
            }
        }
        // A member joins a chain when its rank is fixed, which an upper bound can do.
        if event == SequenceEvent::Unsequenced {
            self.members.iter().flat_map(|member| member.ranks).for_each(|rank| cx.on_value(rank, tag));
        }
    }

    /// Propagate when the head-tail graph may have changed.
    pub fn when_change(&self, cx: &mut impl Post) {
        for member in self.members.iter() {
            cx.when_range([member.interval.present.as_int(), member.ranks[0], member.ranks[1]]);
        }
    }
}

impl HeadTail {
    /// The members of the head, first to last.
    pub fn head(&self) -> &[usize] {
        self.chain(Side::Head)
    }

    /// The members of the tail, last to first.
    pub fn tail(&self) -> &[usize] {
        self.chain(Side::Tail)
    }

    /// The head or the tail, outermost first.
    pub fn chain(&self, side: Side) -> &[usize] {
        &self.chains[side as usize]
    }

    /// The members that are not absent, and in neither the head nor the tail.
    pub fn unsequenced(&self) -> impl Iterator<Item = usize> {
        let placed = fact::ABSENT | fact::chained(Side::Head) | fact::chained(Side::Tail);
        (0..self.facts.len()).filter(move |&member| self.facts[member] & placed == 0)
    }

    /// The members that may be the next of the head or the tail. The innermost of the other chain is
    /// among them if all that lies between may be absent.
    pub fn candidates(&self, side: Side) -> impl Iterator<Item = usize> {
        (0..self.facts.len()).filter(move |&member| self.is_candidate(side, member))
    }

    /// Whether the member is one of [`HeadTail::candidates`].
    pub fn is_candidate(&self, side: Side, member: usize) -> bool {
        self.facts[member] & fact::candidate(side) != 0
    }

    /// Whether the member is in the head, or the tail.
    pub fn is_in(&self, side: Side, member: usize) -> bool {
        self.facts[member] & fact::chained(side) != 0
    }

    /// Whether every member is absent or has its place.
    pub fn is_sequenced(&self) -> bool {
        self.unsequenced().next().is_none()
    }

    /// The member directly after `member`, if the head or the tail shows it.
    pub fn next(&self, member: usize) -> Option<usize> {
        self.neighbour(member, [1, -1])
    }

    /// The member directly before `member`, if the head or the tail shows it.
    pub fn previous(&self, member: usize) -> Option<usize> {
        self.neighbour(member, [-1, 1])
    }

    fn neighbour(&self, member: usize, steps: [isize; 2]) -> Option<usize> {
        SIDES.into_iter().filter(|&side| self.is_in(side, member)).find_map(|side| {
            let place = self.places[member][side as usize].checked_add_signed(steps[side as usize])?;
            self.chain(side).get(place).copied()
        })
    }
}

/// A kind of change to a head-tail graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SequenceEvent {
    /// The presence of a member is decided.
    Presence,
    /// The head, or the tail, grows.
    Extension(Side),
    /// The unsequenced members or the candidates change.
    Unsequenced,
}

/// Remembers the head-tail graph of a sequence, to tell what has changed. It follows the search back. The
/// default is a placeholder for a `#[state]` field until `post` makes the real one.
#[derive(Clone, Copy, Debug, Default)]
pub struct SequenceWatch {
    facts: RevArray<u64>,
}

impl SequenceWatch {
    /// Begins as if nothing were known and every member were a candidate, so the first delta tells all that is.
    /// It wakes nothing; see [`Sequence::on`].
    pub fn new(cx: &mut impl Post, sequence: &Sequence) -> Self {
        let open = fact::candidate(Side::Head) | fact::candidate(Side::Tail);
        Self { facts: cx.new_rev_array(sequence.members.len(), open) }
    }

    /// The changes to the watch's sequence since the previous call in this branch.
    pub fn delta(&self, cx: &mut impl Post, sequence: &Sequence) -> SequenceDelta {
        let graph = sequence.graph(cx);
        let old: Vec<_> = (0..graph.facts.len()).map(|member| cx.get(self.facts.at(member))).collect();
        for (member, &facts) in graph.facts.iter().enumerate().filter(|&(member, &facts)| facts != old[member]) {
            cx.set(self.facts.at(member), facts);
        }
        SequenceDelta { graph, old }
    }
}

/// How a head-tail graph has changed.
#[derive(Clone, Debug)]
pub struct SequenceDelta {
    /// The graph as it is now.
    pub graph: HeadTail,
    old: Vec<u64>,
}

impl SequenceDelta {
    /// The members that have joined the head or the tail, outermost first.
    pub fn extension(&self, side: Side) -> &[usize] {
        let chain = self.graph.chain(side);
        &chain[chain.iter().take_while(|&&member| self.old[member] & fact::chained(side) != 0).count()..]
    }

    /// The members that have become present.
    pub fn now_present(&self) -> impl Iterator<Item = usize> {
        self.gained(fact::PRESENT)
    }

    /// The members that have become absent.
    pub fn now_absent(&self) -> impl Iterator<Item = usize> {
        self.gained(fact::ABSENT)
    }

    /// The members that were candidates for the head or the tail, and are now neither that nor in it.
    pub fn removed_candidates(&self, side: Side) -> impl Iterator<Item = usize> {
        (0..self.old.len()).filter(move |&member| {
            self.old[member] & fact::candidate(side) != 0
                && !self.graph.is_candidate(side, member)
                && !self.graph.is_in(side, member)
        })
    }

    fn gained(&self, fact: u64) -> impl Iterator<Item = usize> {
        (0..self.old.len()).filter(move |&member| self.graph.facts[member] & !self.old[member] & fact != 0)
    }
}
