//! `lengths[i] + transit[i][next[i]] <= lengths[next[i]]` along routes.
//!
//! Bounds travel along each chain of fixed arcs in one call. An arc goes when it would arrive too late,
//! and a length is at most what its best successor allows.

use std::sync::Arc;

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;

use super::Routes;
use crate::support::keep_positions;

/// How often the bound by the best successor is applied while no arc goes. Around a cycle of possible arcs
/// it would otherwise crawl down the whole domain.
const MAX_ROUNDS: u64 = 8;

/// [`Routes`] with lengths.
#[derive(Scope)]
pub struct Transit {
    routes: Routes,
    lengths: Vec<IntVar>,
    #[state]
    transit: Arc<[i64]>,
    #[state]
    predecessors: Vec<Option<usize>>,
    /// The number of possible arcs in the last call, and the calls since that changed.
    #[state]
    progress: [Rev<u64>; 2],
}

impl Transit {
    pub(super) fn new(routes: Routes, lengths: Vec<IntVar>, transit: Arc<[i64]>) -> Self {
        Self { predecessors: vec![None; lengths.len()], routes, lengths, transit, progress: Default::default() }
    }

    /// Posts it with all its filters.
    pub fn post<const LEARN: bool>(self, engine: &mut Engine<LEARN>, guard: BoolVar) -> Outcome {
        self.routes.clone().post(engine, guard)?;
        engine.state(guard, || Statement::Transit {
            next: self.routes.next.clone(),
            lengths: self.lengths.clone(),
            transit: self.transit.clone(),
        });
        engine.post_if(guard, self);
        Ok(())
    }

    #[inline]
    fn cost(&self, from: usize, to: usize) -> i64 {
        self.transit[from * self.lengths.len() + to]
    }

    /// Carries a lower bound forwards, or an upper bound backwards, for as long as it is news.
    fn carry(&self, cx: &mut impl Domains, mut node: usize, backwards: bool) -> Outcome {
        for _ in 0..self.lengths.len() {
            let neighbour = if backwards { self.predecessors[node] } else { self.routes.successor(cx, node) };
            let Some(other) = neighbour else { break };
            let (source, target) = (self.lengths[node], self.lengths[other]);
            let (from, to, source, target) =
                if backwards { (other, node, -source, -target) } else { (node, other, source, target) };
            let bound = cx.min(source).saturating_add(self.cost(from, to));
            if bound <= cx.min(target) {
                break;
            }
            cx.infer(target.at_least(bound), [self.routes.next[from].is(to as i64), source.at_least(cx.min(source))])?;
            node = other;
        }
        Ok(())
    }

    /// Removes the arcs from a node that arrive too late, and returns the latest departure on any other.
    fn prune_arcs(&self, cx: &mut impl Domains, from: usize) -> Result<i64, Fail> {
        let (x, own) = (self.routes.next[from], self.lengths[from]);
        let (mut latest, mut next) = (i64::MIN, Some(cx.min(x)));
        while let Some(to) = next {
            let arrival = self.lengths[to as usize];
            let departure = cx.max(arrival).saturating_sub(self.cost(from, to as usize));
            if departure < cx.min(own) {
                cx.infer(x.is_not(to), [own.at_least(departure + 1), arrival.at_most(cx.max(arrival))])?;
            }
            (latest, next) = (latest.max(departure), cx.next_value(x, to));
        }
        Ok(latest)
    }
}

impl Constraint for Transit {
    fn holds(&self, s: &impl Values) -> bool {
        let is_in_time = |(from, &x): (usize, &IntVar)| {
            let to = s.value(x) as usize;
            s.value(self.lengths[to]) - s.value(self.lengths[from]) >= self.cost(from, to)
        };
        self.routes.holds(s) && self.routes.next.iter().enumerate().all(is_in_time)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_value(self.routes.vars());
        cx.when_range(self.lengths.iter().copied());
        cx.set_priority(Priority::Slow);
        self.progress = [cx.new_rev(0), cx.new_rev(0)];
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        keep_positions(cx, &self.routes.next, self.routes.nodes)?;
        self.propagate(cx)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let next = &self.routes.next;
        self.predecessors.fill(None);
        for from in 0..next.len() {
            self.routes.successor(cx, from).into_iter().for_each(|to| self.predecessors[to] = Some(from));
        }
        for node in 0..self.lengths.len() {
            self.carry(cx, node, false)?;
            self.carry(cx, node, true)?;
        }
        let arcs = next.iter().map(|&x| cx.size(x)).sum();
        let rounds = if arcs == cx.get(self.progress[0]) { cx.get(self.progress[1]) + 1 } else { 0 };
        cx.set(self.progress[0], arcs);
        cx.set(self.progress[1], rounds);
        for (from, &x) in next.iter().enumerate() {
            if cx.is_fixed(x) {
                continue;
            }
            let latest = self.prune_arcs(cx, from)?;
            if rounds < MAX_ROUNDS {
                cx.infer_with(self.lengths[from].at_most(latest), |cx, why| {
                    why.extend(self.lengths.iter().enumerate().map(|(to, arrival)| {
                        let early = arrival.at_most(latest.saturating_add(self.cost(from, to)));
                        if cx.contains(x, to as i64) { early } else { x.is_not(to as i64) }
                    }));
                })?;
            }
        }
        Ok(())
    }

    fn violated(&self, cx: &impl Read) -> bool {
        let is_late = |from: usize| {
            let slack = |to: usize| cx.max(self.lengths[to]) - cx.min(self.lengths[from]);
            self.routes.successor(cx, from).is_some_and(|to| slack(to) < self.cost(from, to))
        };
        (0..self.routes.next.len()).any(is_late) || self.routes.violated(cx)
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_value(self.routes.vars());
        cx.when_range(self.lengths.iter().copied());
    }
}
