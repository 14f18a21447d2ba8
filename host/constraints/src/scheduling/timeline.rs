//! Ties the ranks of a long sequence to its times, without a variable for each pair.
//!
//! A member starts after all those whose ranks are surely lower, which one sweep by rank finds. Its rank is at
//! least the number of members that must start before it can end, which one sweep by time finds. Both run
//! again on the mirrored schedule.

use std::sync::Arc;

use tenon_engine::Engine;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Slopes};

use super::disjunctive::symbolic::neighbours;
use crate::planning::{Kind, Stretches};

/// The least time between a member of one type and any later one of another.
#[derive(Clone, Default)]
pub struct Gaps {
    /// The rows of a square matrix, end to end. Empty if all gaps are 0.
    pub cells: Arc<[i64]>,
    /// The length of a row.
    pub width: usize,
}

impl Gaps {
    /// The longest gap.
    pub fn widest(&self) -> i64 {
        self.cells.iter().copied().max().unwrap_or(0)
    }

    /// The gap from one type to another, if the matrix has both.
    pub fn get(&self, from: i64, to: i64) -> Option<i64> {
        let [from, to] = [from, to].map(|kind| usize::try_from(kind).ok().filter(|&kind| kind < self.width));
        Some(self.cells[from? * self.width + to?])
    }

    /// The gap from `a` to a later `b`.
    #[inline]
    pub fn between(&self, a: &Member, b: &Member) -> i64 {
        if self.cells.is_empty() { 0 } else { self.cells[a.kind as usize * self.width + b.kind as usize] }
    }
}

/// While `guard` is true, each member ends, plus the gap, no later than every later one starts.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, sequence: Sequence, gaps: Gaps) {
    let items: Vec<_> =
        sequence.members.iter().map(|member| (member.interval.into(), Kind::Member(member.kind))).collect();
    let timeline = Timeline { sequence, gaps: gaps.clone(), widest: gaps.widest(), sweep: Sweep::default() };
    if !engine.is_large(items.len()) {
        return engine.post_if(guard, timeline);
    }
    let planner = Stretches::new(items, gaps);
    let parts = planner.parts();
    engine.planned(guard, planner, parts, |engine| engine.post_if(guard, timeline));
}

#[derive(Scope)]
struct Timeline {
    sequence: Sequence,
    #[state]
    gaps: Gaps,
    widest: i64,
    #[state]
    sweep: Sweep,
}

/// One pass over the members, in the order of one of their ranks.
#[derive(Default)]
struct Sweep {
    /// Members with the keys that they are sorted by.
    pushers: Vec<(i64, usize)>,
    pushed: Vec<(i64, usize)>,
    /// How many of the pushers have been passed.
    passed: usize,
    /// Those whose gaps may reach past the latest end among them, and that end.
    recent: Vec<(i64, usize)>,
    latest: i64,
}

/// A side to push away from, and the end from which the ranks are counted that tell which member is nearer to it.
#[derive(Clone, Copy)]
struct View {
    side: Side,
    ranks: Side,
}

impl View {
    fn key(self, member: &Member) -> IntVar {
        if self.ranks == self.side { member.rank(self.side) } else { -member.rank(self.ranks) }
    }

    /// Why `a` is present and nearer to the side than `b`.
    fn order(self, cx: &impl Read, a: &Member, b: &Member) -> [Atom; 3] {
        let last = cx.max(self.key(a));
        [a.interval.present.atom(), self.key(a).at_most(last), self.key(b).at_least(last + 1)]
    }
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
    /// One view from a side, or two if the ranks from the two ends are not one variable.
    fn views(&self, side: Side) -> impl Iterator<Item = View> + use<> {
        let other = if side == Side::Head { Side::Tail } else { Side::Head };
        let count = if self.sequence.count.shares_variable(0.into()) { 1 } else { 2 };
        [side, other].into_iter().take(count).map(move |ranks| View { side, ranks })
    }

    fn begin(&self, cx: &impl Read, view: View, sweep: &mut Sweep) {
        let members = &self.sequence.members;
        sort_by(&mut sweep.pushers, members, |a| cx.is_present(a.interval).then(|| cx.max(view.key(a))));
        sort_by(&mut sweep.pushed, members, |b| (!cx.is_absent(b.interval)).then(|| cx.min(view.key(b))));
        sweep.recent.clear();
        (sweep.passed, sweep.latest) = (0, i64::MIN);
    }

    /// The member that pushes the one at `position` of the sweep furthest, with its end and the gap, unless none
    /// comes within `slack` of its start. The positions must be asked for in order.
    #[inline]
    fn pusher(
        &self,
        cx: &impl Read,
        view: View,
        sweep: &mut Sweep,
        position: usize,
        slack: i64,
    ) -> Option<(i64, i64, &Member)> {
        let (members, (place, b)) = (&self.sequence.members, sweep.pushed[position]);
        while let Some(&(_, a)) = sweep.pushers.get(sweep.passed).filter(|pusher| pusher.0 < place) {
            sweep.passed += 1;
            let end = cx.min(facing(&members[a], view.side).1);
            if end > sweep.latest {
                sweep.latest = end;
                sweep.recent.retain(|&(other, _)| other + self.widest > end);
                sweep.recent.push((end, a));
            } else if end + self.widest > sweep.latest {
                sweep.recent.push((end, a));
            }
        }
        let b = &members[b];
        if sweep.latest.saturating_add(self.widest) <= cx.min(facing(b, view.side).0) - slack {
            return None;
        }
        let gap = |a| if view.side == Side::Head { self.gaps.between(a, b) } else { self.gaps.between(b, a) };
        let pushers = sweep.recent.iter().map(|&(end, a)| (end, gap(&members[a]), &members[a]));
        pushers.max_by_key(|&(end, gap, _)| end + gap)
    }

    /// Pushes each member away from a side by those that are nearer to it.
    fn push_times(&self, cx: &mut impl Domains, view: View, sweep: &mut Sweep) -> Outcome {
        self.begin(cx, view, sweep);
        for position in 0..sweep.pushed.len() {
            let Some((end, gap, a)) = self.pusher(cx, view, sweep, position, 0) else { continue };
            let b = &self.sequence.members[sweep.pushed[position].1];
            cx.infer_with(facing(b, view.side).0.at_least(end + gap), |cx, why| {
                why.push(facing(a, view.side).1.at_least(end));
                why.extend(view.order(cx, a, b));
            })?;
        }
        Ok(())
    }

    /// Ranks each member after those that must start before it can end.
    fn push_ranks(&self, cx: &mut impl Domains, side: Side, pushers: &mut Vec<(i64, usize)>) -> Outcome {
        let members = &self.sequence.members;
        sort_by(pushers, members, |a| cx.is_present(a.interval).then(|| cx.max(facing(a, side).0)));
        for (index, b) in members.iter().enumerate() {
            if !cx.is_absent(b.interval) {
                let (start, end) = facing(b, side);
                let itself = cx.is_present(b.interval) && cx.max(start) < cx.min(end);
                let before = pushers.partition_point(|pusher| pusher.0 < cx.min(end)) as i64 - i64::from(itself);
                cx.infer_lazily(b.rank(side).at_least(before), 2 * index as u32 + side as u32)?;
            }
        }
        Ok(())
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
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let mut sweep = std::mem::take(&mut self.sweep);
        let outcome = [Side::Head, Side::Tail].into_iter().try_for_each(|side| {
            self.views(side).try_for_each(|view| self.push_times(cx, view, &mut sweep))?;
            self.push_ranks(cx, side, &mut sweep.pushers)
        });
        self.sweep = sweep;
        outcome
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

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        let mut sweep = Sweep::default();
        for view in [Side::Head, Side::Tail].into_iter().flat_map(|side| self.views(side)) {
            self.begin(cx, view, &mut sweep);
            for position in 0..sweep.pushed.len() {
                let Some((_, gap, a)) = self.pusher(cx, view, &mut sweep, position, 1) else { continue };
                let b = &self.sequence.members[sweep.pushed[position].1];
                slopes.after_one(facing(b, view.side).0, [facing(a, view.side).1 + gap], view.order(cx, a, b));
            }
        }
    }

    fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        let members = &self.sequence.members;
        let intervals: Vec<_> = members.iter().map(|member| member.interval).collect();
        neighbours(cx, &intervals, |a, b| self.gaps.between(&members[a], &members[b]), found);
    }
}
