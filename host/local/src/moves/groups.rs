//! Moves of several decisions, which keep a permutation, an assignment's counts, a circuit or a machine's order intact.

use tenon_model::IntervalId;

use super::{Move, Mover, Style};
use crate::graph::{Decision, Group, View};

/// The number of kinds of move on a circuit.
const CIRCUIT_STYLES: u8 = 8;

/// The most members that a move on a permutation shifts or reverses.
const LONGEST: usize = 64;

struct Circuit<'a> {
    group: u32,
    next: &'a [View],
    nodes: usize,
    may_skip: bool,
}

impl Mover<'_> {
    /// Chooses what else changes when a decision takes `value`.
    pub(super) fn style(&mut self, decision: &Decision, value: i64) -> Style {
        let (rng, state) = (&mut self.walk.rng, &mut self.walk.state);
        let group = decision.group.map(|(group, _)| &self.graph.groups[group as usize]);
        let is_loose = group.is_none_or(|group| matches!(group, Group::Assignment(_, values) if values.is_empty()));
        if decision.follower.is_some() && is_loose && rng.bool() {
            let longest = 2 << rng.u8(..4);
            return [Style::Fill(rng.u8(1..4)), Style::Insert(rng.u8(1..=longest)), Style::Remove(rng.u8(1..=longest))]
                [rng.usize(..3)];
        }
        match group {
            None => Style::Alone,
            Some(Group::Assignment(members, _)) if rng.u8(..if is_loose { 2 } else { 64 }) > 0 => {
                let mut tries = std::iter::repeat_with(|| rng.usize(..members.len())).take(members.len().min(512));
                let holder = tries.find(|&at| {
                    state.effort += 1;
                    state.values[members[at].cell as usize] == value
                });
                match holder {
                    Some(at) if !is_loose && rng.u8(..8) == 0 => Style::Reorder(at as u32, rng.bool()),
                    Some(at) => {
                        Style::Swap(at as u32, if self.graph.groups.len() > 1 && rng.bool() { rng.u8(1..7) } else { 0 })
                    }
                    None => Style::Alone,
                }
            }
            Some(Group::Assignment(..)) => Style::Alone,
            Some(Group::Permutation(_)) if rng.u8(..16) == 0 => Style::Alone,
            Some(Group::Permutation(_)) => Style::InGroup(rng.u8(..16).saturating_sub(13)),
            Some(Group::Circuit(..)) => Style::InGroup(rng.u8(..CIRCUIT_STYLES)),
            Some(Group::Machine(_)) => [Style::Alone, Style::InGroup(0)][rng.usize(..2)],
        }
    }

    /// Sets the decisions of a move. It sets none if one would leave its domain.
    pub(super) fn move_together(&mut self, step: Move) -> Option<()> {
        self.walk.changes.clear();
        let place = self.graph.decisions[step.decision as usize].group;
        let group = place.map(|(group, at)| (&self.graph.groups[group as usize], group, at as usize));
        let is_kept = match (step.style, group) {
            (Style::InGroup(style), Some((Group::Permutation(members), group, at))) => {
                let value = members[at].at(step.value);
                match self.holder(group, members, value) {
                    Some(other) => self.permute(members, at, other, style),
                    None => self.plan(members[at], value),
                }
            }
            (Style::InGroup(style), Some((Group::Circuit(next, nodes, may_skip), group, at))) => {
                let circuit = Circuit { group, next, nodes: *nodes, may_skip: *may_skip };
                self.reroute(circuit, at, next[at].at(step.value) as usize, style)
            }
            (Style::InGroup(_), Some((Group::Machine(intervals), _, at))) => self.reinsert(intervals, at, step.value),
            (Style::Swap(other, more), Some((Group::Assignment(members, _), ..))) => {
                self.swap([step.decision, self.graph.decision(members[other as usize])?], more)
            }
            (Style::Reorder(other, reverses), Some((Group::Assignment(members, _), _, at))) => {
                self.permute(members, at, other as usize, 1 + u8::from(reverses))
            }
            _ => self.rewrite(step),
        };
        if is_kept.is_none() {
            // Where the group's constraint is violated already, there is nothing to keep.
            if self.walk.state.violated.is_empty() || step.style != Style::InGroup(0) {
                return None;
            }
            self.walk.changes.clear();
            self.walk.changes.push((step.decision, step.value));
        }
        let walk = &mut *self.walk;
        if walk.changes.iter().any(|change| walk.ages[change.0 as usize] == u64::MAX) {
            return None;
        }
        walk.changes.iter().for_each(|&(decision, value)| walk.state.set(self.graph, decision, value));
        Some(())
    }

    fn plan(&mut self, member: View, value: i64) -> Option<()> {
        self.walk.state.effort += 2;
        if member.get(&self.walk.state.values) != value {
            self.walk.changes.push(self.graph.solve(member, value)?);
        }
        Some(())
    }

    /// A member that has `value`.
    fn holder(&mut self, group: u32, members: &[View], value: i64) -> Option<usize> {
        let walk = &mut *self.walk;
        let has_value = |at: &usize| members[*at].get(&walk.state.values) == value;
        if members.len() <= 16 {
            return (0..members.len()).find(has_value);
        }
        walk.partners.get(&(group, value)).map(|&at| at as usize).filter(has_value).or_else(|| {
            walk.state.effort += members.len() as u64 / 4;
            let at = (0..members.len()).find(has_value)?;
            if walk.partners.len() > 4 * walk.ages.len() {
                walk.partners.clear();
            }
            walk.partners.insert((group, value), at as u32);
            Some(at)
        })
    }

    /// Trades the values of two decisions, and of up to `more` pairs after them that share another group. In a roster
    /// that is a stretch of days between two people.
    fn swap(&mut self, mut pair: [u32; 2], more: u8) -> Option<()> {
        let decisions = &self.graph.decisions;
        let group = |at: u32| decisions.get(at as usize)?.group.map(|it| it.0);
        for _ in 0..=more {
            let [a, b] = pair.map(|at| View::of(decisions[at as usize].cell));
            self.plan(a, b.get(&self.walk.state.values))?;
            self.plan(b, a.get(&self.walk.state.values))?;
            let next = pair.map(|at| decisions[at as usize].follower.unwrap_or(at + 1));
            if group(next[0]).is_none_or(|own| Some(own) == group(pair[0]) || Some(own) != group(next[1])) {
                break;
            }
            pair = next;
        }
        Some(())
    }

    /// Changes a stretch of followers.
    fn rewrite(&mut self, step: Move) -> Option<()> {
        let (Style::Fill(more) | Style::Insert(more) | Style::Remove(more)) = step.style else { return None };
        let decisions = &self.graph.decisions;
        let line = std::iter::successors(Some(step.decision), |&at| decisions[at as usize].follower);
        let mut line = line.take(1 + more as usize).map(|at| View::of(decisions[at as usize].cell)).peekable();
        let mut before = step.value;
        while let Some(view) = line.next() {
            let value = match step.style {
                Style::Insert(_) => std::mem::replace(&mut before, view.get(&self.walk.state.values)),
                Style::Remove(_) => line.peek().map_or(step.value, |next| next.get(&self.walk.state.values)),
                _ => step.value,
            };
            self.plan(view, value)?;
        }
        Some(())
    }

    /// Swaps two members with the style 0, shifts those between them with 1, or reverses them.
    fn permute(&mut self, members: &[View], at: usize, other: usize, style: u8) -> Option<()> {
        let style = if at.abs_diff(other) > LONGEST { 0 } else { style };
        let positions = if style == 0 { at..=at } else { at.min(other)..=at.max(other) };
        for to in positions.chain((style == 0).then_some(other)) {
            let from = match style {
                1 if to != at && at < other => to - 1,
                1 if to != at => to + 1,
                _ => at + other - to,
            };
            self.plan(members[to], members[from].get(&self.walk.state.values))?;
        }
        Some(())
    }

    /// Makes `b` the successor of `a`: by relocating it with some followers (or-opt), by relocating `a`, by an
    /// exchange, by reversing what lies between them (2-opt), or by trading the stretches that follow them.
    fn reroute(
        &mut self,
        Circuit { group, next, nodes, may_skip }: Circuit,
        a: usize,
        b: usize,
        style: u8,
    ) -> Option<()> {
        let after = |this: &Self, node: usize| {
            Some(next.get(node)?.get(&this.walk.state.values) as usize).filter(|&it| it < nodes)
        };
        let before = |this: &mut Self, node: usize| this.holder(group, next, node as i64);
        // A path may start at any node, so no predecessor may have to change.
        let link = |this: &mut Self, from: Option<usize>, to: usize| match from {
            Some(from) => this.plan(*next.get(from)?, to as i64),
            None => (next.len() < nodes).then_some(()),
        };
        let (b, old) = (Some(b).filter(|&b| b < nodes)?, after(self, a)?);
        if may_skip && (b == a || old == a || after(self, b)? == b) {
            let (before_a, before_b) = (before(self, a), before(self, b));
            let arcs: &[_] = match (b == a, old == a, before_b == Some(b)) {
                (true, ..) => &[(before_a, old)],
                (_, true, true) => &[(Some(b), a)],
                (_, true, false) => &[(before_b, a)],
                _ if style % 2 == 1 && after(self, old)? != a => &[(Some(b), after(self, old)?), (Some(old), old)],
                _ => &[(Some(b), old)],
            };
            return arcs.iter().chain(&[(Some(a), b)]).try_for_each(|&(from, to)| link(self, from, to));
        }
        let before_b = before(self, b);
        match style {
            _ if a == b => return None,
            0..=3 => {
                let mut last = b;
                for _ in 0..if style == 3 { 3 + (self.walk.steps as usize + a) % 16 } else { style.into() } {
                    last = after(self, last).filter(|&node| node != a && node < next.len()).unwrap_or(last);
                }
                link(self, before_b, after(self, last)?)?;
                link(self, Some(last), old)?;
            }
            4 => {
                let before_a = before(self, a);
                link(self, before_a, old)?;
                link(self, before_b, a)?;
            }
            5 if after(self, old)? != b => {
                link(self, before_b, old)?;
                link(self, Some(old), after(self, b)?)?;
                link(self, Some(b), after(self, old)?)?;
            }
            7 if next.len() < nodes => link(self, before_b, old)?,
            _ => {
                let (mut node, mut new) = (old, after(self, b)?);
                for _ in 0..nodes {
                    link(self, Some(node), new)?;
                    if node == b {
                        return link(self, Some(a), b);
                    }
                    (new, node) = (node, after(self, node)?);
                }
                return None;
            }
        }
        link(self, Some(a), b)
    }

    /// Takes an interval out, closes its gap, and opens one at `time`.
    fn reinsert(&mut self, intervals: &[IntervalId], at: usize, time: i64) -> Option<()> {
        let own = self.graph.tasks[intervals[at].index()];
        let [old, length] = [own.start, own.length].map(|view| view.get(&self.walk.state.values));
        self.walk.state.effort += intervals.len() as u64;
        let mut new = None::<i64>;
        for task in intervals.iter().filter(|&&id| id != intervals[at]).map(|id| self.graph.tasks[id.index()]) {
            let [present, start, own] =
                [task.present, task.start, task.length].map(|it| it.get(&self.walk.state.values));
            if self.walk.changes.len() > LONGEST {
                return None;
            }
            if present == 1 && old < start && start < time.saturating_add(length) && old < time {
                self.plan(task.start, start - length)?;
                new = new.max(Some(start - length + own));
            } else if present == 1 && time < start.saturating_add(own) && start < old {
                self.plan(task.start, start + length)?;
                new = Some(new.map_or(start, |new| new.min(start)));
            }
        }
        self.plan(own.start, new.unwrap_or(time))
    }
}
