//! Ties the ranks of a long sequence to its times, without a variable for each pair.
//!
//! A member starts after all those whose ranks are surely lower, which one sweep by rank finds. Its rank is at
//! least the number of members that must start before it can end, which one sweep by time finds. Both run
//! again on the mirrored schedule.

use std::sync::Arc;

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use super::patience::{Patience, Slack};

/// The least time between a member of one type and any later one of another.
#[derive(Clone, Default)]
pub struct Gaps {
    /// The rows of a square matrix, end to end. Empty if all gaps are 0.
    pub cells: Arc<[i64]>,
    /// The length of a row.
    pub width: usize,
}

impl Gaps {
    /// The gap from `a` to a later `b`.
    #[inline]
    pub fn between(&self, a: &Member, b: &Member) -> i64 {
        if self.cells.is_empty() { 0 } else { self.cells[a.kind as usize * self.width + b.kind as usize] }
    }
}

/// While `guard` is true, each member ends, plus the gap, no later than every later one starts.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, sequence: Sequence, gaps: Gaps) {
    let widest = gaps.cells.iter().copied().max().unwrap_or(0);
    let (pushers, pushed, recent, patience) = Default::default();
    engine.post_if(guard, Timeline { sequence, gaps, widest, adds_links: !LEARN, pushers, pushed, recent, patience });
}

/// The rounds after which pushes are taken to go round a cycle.
const PATIENCE: usize = 64;

#[derive(Scope)]
struct Timeline {
    sequence: Sequence,
    #[state]
    gaps: Gaps,
    widest: i64,
    /// Whether the graph of differences takes precedences during search.
    adds_links: bool,
    /// Members with the keys that they are sorted by.
    #[state]
    pushers: Vec<(i64, usize)>,
    #[state]
    pushed: Vec<(i64, usize)>,
    /// The pushers so far whose gaps may reach past the latest end among them.
    #[state]
    recent: Vec<(i64, usize)>,
    #[state]
    patience: Patience,
}

/// The start and the end as seen from one side.
fn facing(member: &Member, side: Side) -> (IntVar, IntVar) {
    let Interval { start, end, .. } = member.interval;
    if side == Side::Head { (start, end) } else { (-end, -start) }
}

fn sort_by(list: &mut Vec<(i64, usize)>, members: &[Member], key: impl Fn(&Member) -> Option<i64>) {
    list.clear();
    list.extend(members.iter().enumerate().filter_map(|(index, member)| Some((key(member)?, index))));
    list.sort_unstable();
}

impl Timeline {
    /// Pushes each member away from `side` by those that `key` puts nearer to it.
    fn push_times(
        &mut self,
        cx: &mut impl Domains,
        side: Side,
        key: impl Fn(&Member) -> IntVar,
        cycling: bool,
    ) -> Outcome {
        let members = &self.sequence.members;
        sort_by(&mut self.pushers, members, |a| cx.is_present(a.interval).then(|| cx.max(key(a))));
        sort_by(&mut self.pushed, members, |b| (!cx.is_absent(b.interval)).then(|| cx.min(key(b))));
        self.recent.clear();
        let (mut pushers, mut latest) = (self.pushers.iter().peekable(), i64::MIN);
        for &(place, b) in &self.pushed {
            while let Some(&(_, a)) = pushers.next_if(|pusher| pusher.0 < place) {
                let end = cx.min(facing(&members[a], side).1);
                if end > latest {
                    latest = end;
                    self.recent.retain(|&(other, _)| other + self.widest > end);
                    self.recent.push((end, a));
                } else if end + self.widest > latest {
                    self.recent.push((end, a));
                }
            }
            let (b, start) = (&members[b], facing(&members[b], side).0);
            // In a cycle that the graph cannot be told of, times are only checked.
            if latest.saturating_add(self.widest) <= cx.min(start)
                || (cycling && !self.adds_links && !cx.is_fixed(start))
            {
                continue;
            }
            let gap = |a| if side == Side::Head { self.gaps.between(a, b) } else { self.gaps.between(b, a) };
            let pushers = self.recent.iter().map(|&(end, a)| (end, gap(&members[a]), &members[a]));
            let Some((end, gap, a)) = pushers.max_by_key(|&(end, gap, _)| end + gap) else { continue };
            if cycling && self.adds_links && end + gap > cx.min(start) {
                cx.add(builtin::precedence(a.interval, facing(a, side).1 + gap, b.interval, start))?;
            }
            cx.infer_with(start.at_least(end + gap), |cx, why| {
                let last = cx.max(key(a));
                why.extend([a.interval.present.atom(), facing(a, side).1.at_least(end)]);
                why.extend([key(a).at_most(last), key(b).at_least(last + 1)]);
            })?;
        }
        Ok(())
    }

    /// Ranks each member after those that must start before it can end.
    fn push_ranks(&mut self, cx: &mut impl Domains, side: Side) -> Outcome {
        let members = &self.sequence.members;
        sort_by(&mut self.pushers, members, |a| cx.is_present(a.interval).then(|| cx.max(facing(a, side).0)));
        for (index, b) in members.iter().enumerate() {
            if !cx.is_absent(b.interval) {
                let (start, end) = facing(b, side);
                let itself = cx.is_present(b.interval) && cx.max(start) < cx.min(end);
                let before = self.pushers.partition_point(|pusher| pusher.0 < cx.min(end)) as i64 - i64::from(itself);
                cx.infer_lazily(b.rank(side).at_least(before), 2 * index as u32 + side as u32)?;
            }
        }
        Ok(())
    }

    fn slack(&self, cx: &impl Read) -> Slack {
        Slack::of(cx, self.sequence.members.iter().flat_map(|a| [a.interval.start, a.interval.end, a.ranks[0]]))
    }
}

impl Constraint for Timeline {
    fn holds(&self, s: &impl Values) -> bool {
        let order: Vec<_> = self.sequence.order(s).into_iter().map(|member| &self.sequence.members[member]).collect();
        let follows =
            |a: &Member, b: &Member| s.value(a.interval.end) + self.gaps.between(a, b) <= s.value(b.interval.start);
        order.iter().enumerate().all(|(place, b)| order[..place].iter().all(|a| follows(a, b)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.sequence.when_change(cx);
        cx.when_range(self.sequence.members.iter().flat_map(|a| [a.interval.start, a.interval.end]));
        cx.set_priority(Priority::Slow);
        self.patience = Patience::new(cx);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let before = self.slack(cx);
        let cycling = self.patience.rounds(cx, before) >= PATIENCE;
        let has_two_ranks = !self.sequence.count.shares_variable(0.into());
        for (side, other) in [(Side::Head, Side::Tail), (Side::Tail, Side::Head)] {
            self.push_times(cx, side, |member| member.rank(side), cycling)?;
            if has_two_ranks {
                self.push_times(cx, side, |member| -member.rank(other), cycling)?;
            }
            self.push_ranks(cx, side)?;
        }
        self.patience.note(cx, before, self.slack(cx));
        Ok(())
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let (members, side) = (&self.sequence.members, [Side::Head, Side::Tail][token as usize % 2]);
        let b = &members[token as usize / 2];
        let mut earlier = Vec::new();
        sort_by(&mut earlier, members, |a| {
            (a != b && past.is_present(a.interval)).then(|| past.max(facing(a, side).0))
        });
        earlier.truncate(atom.as_min_of(b.rank(side)).unwrap_or(0) as usize);
        let Some(&(latest, _)) = earlier.last() else { return };
        why.push(facing(b, side).1.at_least(latest + 1));
        for (_, a) in earlier {
            why.extend([members[a].interval.present.atom(), facing(&members[a], side).0.at_most(latest)]);
        }
    }
}
