//! A constraint on head-tail graphs, with their events and deltas.

use tenon_plugin::prelude::*;
use tenon_plugin::scheduling::{HeadTail, SequenceEvent, SequenceWatch};

/// The members at one position of the two sequences are twins. Twins that are both present have the same order in both.
#[derive(Args)]
pub struct SameOrder {
    pub first: Sequence,
    pub second: Sequence,
    #[state]
    watches: [SequenceWatch; 2],
}

impl SameOrder {
    /// Whether a member and its twin are both present. Only such members are ordered by this constraint.
    fn counts(&self, cx: &impl Read, member: usize) -> bool {
        [&self.first, &self.second].iter().all(|sequence| cx.is_present(sequence.members[member].interval))
    }

    /// Makes `follower` keep up with the head or the tail of `leader`.
    fn follow(
        &self,
        cx: &mut impl Domains,
        leader: (&Sequence, &HeadTail),
        follower: &Sequence,
        side: Side,
    ) -> Outcome {
        let (graph, chain) = (follower.graph(cx), leader.1.chain(side));
        let counted = |chain: &[usize]| Vec::from_iter(chain.iter().copied().filter(|&member| self.counts(cx, member)));
        let (led, followed) = (counted(chain), counted(graph.chain(side)));
        cx.fail_if(led.iter().zip(&followed).any(|(a, b)| a != b))?;
        let Some(&due) = led.get(followed.len()) else { return Ok(()) };
        // Until `due` has its place, no twin of a member that the leader has after it can take one.
        let earlier = chain.split(|&member| member == due).next().unwrap_or_default();
        for member in graph.candidates(side) {
            if member != due && cx.is_present(leader.0.members[member].interval) && !earlier.contains(&member) {
                follower.remove_candidate(cx, side, member)?;
            }
        }
        Ok(())
    }
}

impl Constraint for SameOrder {
    fn holds(&self, s: &impl Values) -> bool {
        assert!(self.first.members.len() == self.second.members.len(), "the sequences must be equally long");
        let [mut first, mut second] = [self.first.order(s), self.second.order(s)];
        first.retain(|member| second.contains(member));
        second.retain(|member| first.contains(member));
        first == second
    }

    fn post(&mut self, cx: &mut impl Post) {
        assert!(self.first.members.len() == self.second.members.len(), "the sequences must be equally long");
        self.watches = [&self.first, &self.second].map(|sequence| {
            // The default demon pushes `propagate`, which then runs once for all the events.
            for event in
                [SequenceEvent::Presence, SequenceEvent::Extension(Side::Head), SequenceEvent::Extension(Side::Tail)]
            {
                sequence.on(cx, event, 0);
            }
            SequenceWatch::new(cx, sequence)
        });
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        for (watch, (leader, follower)) in
            self.watches.iter().zip([(&self.first, &self.second), (&self.second, &self.first)])
        {
            let delta = watch.delta(cx, leader);
            for side in [Side::Head, Side::Tail] {
                // Each new neighbour becomes an arc, which also moves the follower's times.
                let chain = delta.graph.chain(side);
                let known = chain.len() - delta.extension(side).len();
                for pair in chain[known.saturating_sub(1)..].windows(2) {
                    let (a, b) = if side == Side::Head { (pair[0], pair[1]) } else { (pair[1], pair[0]) };
                    follower.set_before(cx, a, b)?;
                }
                self.follow(cx, (leader, &delta.graph), follower, side)?;
            }
        }
        Ok(())
    }
}
