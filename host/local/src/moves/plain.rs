//! Plain assignments: where a walk starts, and what a constraint that only says yes or no is likely to accept.

use rustc_hash::FxHashSet;
use tenon_model::IntervalId;

use super::Mover;
use crate::globals::rotation;
use crate::graph::{Decision, Graph, Group, Op, View};
use crate::state::nearest;

/// A start is never further from 0 than this, if the domain allows.
const NEAR: i64 = 1 << 20;

/// The patterns that are tried in order, as the length of a run and whether values fall. After them come random ones.
const PATTERNS: [(usize, bool); 8] =
    [(usize::MAX, false), (usize::MAX, true), (1, false), (1, true), (2, false), (2, true), (3, false), (3, true)];

impl Graph {
    /// The inputs of the plugin call that `row` stands for.
    pub(crate) fn call_of(&self, row: u32) -> Option<&[View]> {
        match *self.rows[row as usize].terms {
            [term] if self.is_verdict(term.index) => {
                if let Op::Call(_, inputs) = &self.ops[term.index as usize] {
                    Some(inputs)
                } else {
                    None
                }
            }
            _ => None,
        }
    }
}

fn cheapest(decision: &Decision) -> i64 {
    let wanted = decision.favourites.first().copied();
    wanted.unwrap_or_else(|| nearest(&decision.domain, if decision.slope < 0.0 { NEAR } else { 0 }))
}

impl Mover<'_> {
    /// Goes to the cheapest values, or to random ones, with each group as its constraint wants it where that is easy.
    pub fn start(&mut self, is_random: bool) {
        let graph = self.graph;
        let mut random = |decision: &Decision| {
            let [low, high] = [-NEAR, NEAR].map(|end| nearest(&decision.domain, end));
            nearest(&decision.domain, self.walk.rng.i64(low..=high))
        };
        let mut assignment: Vec<_> =
            graph.decisions.iter().map(|it| if is_random { random(it) } else { cheapest(it) }).collect();
        for group in &graph.groups {
            let wanted = match group {
                Group::Permutation(members) => self.distinct_values(members),
                Group::Assignment(members, values) => {
                    let mut values = values.clone();
                    self.walk.rng.shuffle(&mut values);
                    members.iter().copied().zip(values).collect()
                }
                Group::Circuit(next, nodes, may_skip) => self.round_trip(next, *nodes, *may_skip),
                Group::Machine(intervals) => self.back_to_back(intervals, is_random),
            };
            let solved = wanted.into_iter().filter_map(|(view, value)| graph.solve(view, value));
            solved.for_each(|(decision, value)| assignment[decision as usize] = value);
        }
        self.jump_to(assignment);
        for row in self.walk.state.violated.clone() {
            let mut patterns = PATTERNS.into_iter();
            while self.walk.state.rows[row as usize].violation() > 0
                && let Some((run, falls)) = patterns.next().filter(|_| graph.call_of(row).is_some())
            {
                self.try_pattern(row, run, falls, usize::MAX, 0);
            }
        }
    }

    /// Tries a random pattern on the call of a violated row.
    pub fn try_any_pattern(&mut self, row: u32) {
        let rng = &mut self.walk.rng;
        let (run, falls, period, phase) = (rng.usize(1..=8), rng.bool(), rng.usize(2..=9), rng.usize(..64));
        self.try_pattern(row, run, falls, period, phase);
    }

    /// Gives the decisions of a call runs of equal values, and keeps them if it then holds.
    fn try_pattern(&mut self, row: u32, run: usize, falls: bool, period: usize, phase: usize) {
        let graph = self.graph;
        let members = graph.call_of(row).into_iter().flatten().filter_map(|&input| graph.decision(input));
        let members = members.filter(|&it| {
            let group = graph.decisions[it as usize].group.map(|group| &graph.groups[group.0 as usize]);
            group.is_none_or(|group| matches!(group, Group::Assignment(..))) && self.walk.ages[it as usize] < u64::MAX
        });
        let changes: Vec<_> = (phase..)
            .zip(members)
            .map(|(at, decision)| {
                let domain = &graph.decisions[decision as usize].domain;
                let [low, high] = [-NEAR, NEAR].map(|end| nearest(domain, end));
                let rank = (at / run % period.min(high.abs_diff(low) as usize + 1)) as i64;
                (decision, nearest(domain, if falls { high - rank } else { low + rank }))
            })
            .collect();
        self.assign(changes);
        if self.walk.state.rows[row as usize].violation() == 0 { self.commit() } else { self.reject() }
    }

    /// Random values, all different if a greedy choice finds such.
    fn distinct_values(&mut self, members: &[View]) -> Vec<(View, i64)> {
        let graph = self.graph;
        let mut taken: FxHashSet<_> = members.iter().filter_map(|member| member.as_constant()).collect();
        let domain = |&member: &View| Some((member, &graph.decisions[graph.decision(member)? as usize].domain));
        let mut open: Vec<_> = members.iter().filter_map(domain).collect();
        self.walk.rng.shuffle(&mut open);
        open.sort_by_key(|it| it.1.len());
        let mut wanted = Vec::new();
        for (member, domain) in open {
            let low = nearest(domain, -NEAR);
            let width = nearest(domain, NEAR).abs_diff(low).min(4 * members.len() as u64) as usize + 1;
            let values = rotation(width, &mut self.walk.rng).map(|at| low + at as i64);
            let mut values = values.inspect(|_| self.walk.state.effort += 1).filter(|&value| domain.contains(value));
            wanted.extend(values.find(|&value| taken.insert(member.at(value))).map(|value| (member, member.at(value))));
        }
        wanted
    }

    /// Visits the nodes that have to be visited, each time the cheapest or the next one that can follow.
    fn round_trip(&mut self, next: &[View], nodes: usize, may_skip: bool) -> Vec<(View, i64)> {
        let graph = self.graph;
        let allows = |from: usize, to: usize| {
            next.get(from).is_none_or(|&it| it.as_constant() == Some(to as i64) || graph.solve(it, to as i64).is_some())
        };
        let mut is_visited: Vec<_> = (0..nodes).map(|node| may_skip && allows(node, node)).collect();
        let mut wanted: Vec<_> = (0..next.len()).filter(|&at| is_visited[at]).map(|at| (next[at], at as i64)).collect();
        let Some(first) = is_visited.iter().position(|is_visited| !is_visited) else { return wanted };
        let mut is_promised = vec![false; nodes];
        let fixed = next.iter().filter_map(|it| it.as_constant()).filter(|&to| (0..nodes as i64).contains(&to));
        fixed.for_each(|to| is_promised[to as usize] = true);
        let mut node = first;
        loop {
            is_visited[node] = true;
            let view = next.get(node).copied().unwrap_or(View::constant(-1));
            let favourites = graph.decision(view).map_or(&[][..], |it| &graph.decisions[it as usize].favourites);
            let mut order = favourites.iter().map(|&value| view.at(value) as usize).chain(node..nodes).chain(0..node);
            let is_open = |to: usize| to < nodes && !is_visited[to] && (!is_promised[to] || view.offset == to as i64);
            let to =
                order.find(|&to| is_open(to) && allows(node, to)).or_else(|| (0..nodes).find(|&to| !is_visited[to]));
            wanted.push((view, to.unwrap_or(first) as i64));
            let Some(to) = to else { return wanted };
            node = to;
        }
    }

    /// Places the intervals one after the other.
    fn back_to_back(&mut self, intervals: &[IntervalId], is_random: bool) -> Vec<(View, i64)> {
        let graph = self.graph;
        let least = |view: View| view.at(graph.bounds[view.cell as usize].0);
        let mut tasks: Vec<_> = intervals.iter().map(|id| graph.tasks[id.index()]).collect();
        if is_random {
            self.walk.rng.shuffle(&mut tasks);
        }
        tasks.sort_by_key(|task| least(task.start));
        let mut time = i64::MIN;
        let mut wanted = Vec::new();
        for task in tasks.into_iter().filter(|task| task.present == View::ONE) {
            wanted.push((task.start, time.max(least(task.start))));
            time = time.max(least(task.start)).saturating_add(least(task.length));
        }
        wanted
    }
}
