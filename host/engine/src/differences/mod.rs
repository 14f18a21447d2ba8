//! One graph of all constraints `x <= y` between views, each possibly under a guard.
//!
//! An edge joins two sides and pushes one lower bound, so a constraint is two edges: one for lower bounds
//! and its mirror for upper bounds. Bounds spread in Bellman-Ford order. Each time that the number of
//! pushes doubles, the latest push is traced back in search of a positive cycle, which then fails at once
//! however wide the domains are. The tracing costs no more than the pushes did.
//!
//! A cycle that also passes through propagators is left to [`drift`].

mod dilemmas;
mod drift;
mod system;

use std::collections::VecDeque;

use tenon_plugin::raw::Read as _;
use tenon_plugin::{Atom, BoolVar, IntVar, Outcome, Read};

use crate::lists::Lists;
use crate::store::{Cause, NONE, Past, Store};

/// While `guard` is true, the lower bound of `from` is one of `to`.
///
/// With optional variables this must hold whenever `to` is present, so `guard` and the presence of `to`
/// together must imply the presence of `from`.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// The view that pushes.
    pub from: IntVar,
    /// The view that is pushed.
    pub to: IntVar,
    /// The condition.
    pub guard: BoolVar,
    /// Whether `guard` implies that `to` is present, so that it is false if `to` cannot follow.
    pub guard_implies_presence: bool,
}

#[derive(Clone, Copy)]
struct Edge {
    to: u32,
    /// The guard's side, with [`IMPLIES_PRESENCE`].
    guard: u32,
    weight: i64,
}

const IMPLIES_PRESENCE: u32 = 1 << 31;

impl Edge {
    #[inline]
    fn guard(self) -> BoolVar {
        BoolVar::from_side(self.guard & !IMPLIES_PRESENCE)
    }

    /// What besides the bounds it takes to refute the guard.
    #[inline]
    fn presence<const LEARN: bool>(self, store: &Store<LEARN>) -> BoolVar {
        if self.guard & IMPLIES_PRESENCE != 0 { BoolVar::TRUE } else { store.presence(self.to >> 1) }
    }
}

/// How a side was last pushed.
#[derive(Clone, Copy)]
struct Push {
    from: u32,
    index: u32,
}

#[derive(Default)]
pub struct Differences {
    /// For each side, the edges that leave it.
    out: Lists<Edge>,
    /// For each side, the edges that it guards, each as its source and index.
    guards: Lists<(u32, u32)>,
    pushes: Vec<Push>,
    queue: VecDeque<u32>,
    queued: Vec<bool>,
    /// The number of pushes in this propagation.
    work: u64,
    /// The source of each edge added above the root.
    added: Vec<u32>,
    pub drift: drift::Drift,
}

impl Differences {
    /// Adds an edge and queues it.
    pub fn add<const LEARN: bool>(&mut self, link: Link, store: &Store<LEARN>) {
        let (from, to) = (link.from.side(), link.to.side());
        let sides = 1 + from.max(to).max(link.guard.side()) as usize;
        if self.pushes.len() < sides {
            self.pushes.resize(sides, Push { from: NONE, index: 0 });
            self.queued.resize(sides, false);
        }
        let guard = link.guard.side() | if link.guard_implies_presence { IMPLIES_PRESENCE } else { 0 };
        if link.guard != BoolVar::TRUE {
            self.guards.push(link.guard.side() as usize, (from, self.out(from).len() as u32));
        }
        self.out.push(from as usize, Edge { to, guard, weight: link.from.offset().saturating_sub(link.to.offset()) });
        if store.level() > 0 {
            self.added.push(from);
        }
        self.enqueue(from);
    }

    pub fn edge_count(&self) -> usize {
        self.sides().map(|side| self.out(side).len()).sum()
    }

    pub fn pack(&mut self) {
        self.out.pack();
        self.guards.pack();
    }

    /// No later side has an edge.
    fn sides(&self) -> std::ops::Range<u32> {
        0..self.pushes.len() as u32
    }

    #[inline(always)]
    fn out(&self, side: u32) -> &[Edge] {
        self.out.get(side as usize)
    }

    #[inline]
    pub fn mark(&self) -> u32 {
        self.added.len() as u32
    }

    #[inline]
    pub fn undo(&mut self, mark: u32) {
        self.queue.drain(..).for_each(|side| self.queued[side as usize] = false);
        for from in self.added.drain(mark as usize..).rev() {
            let guard = self.out.pop(from as usize).guard();
            if guard != BoolVar::TRUE {
                self.guards.pop(guard.side() as usize);
            }
        }
    }

    /// Starts counting pushes afresh.
    #[inline]
    pub fn new_round(&mut self) {
        self.work = 0;
    }

    #[inline]
    pub fn enqueue(&mut self, side: u32) {
        if !std::mem::replace(&mut self.queued[side as usize], true) {
            self.queue.push_back(side);
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        let side = self.queue.pop_front()?;
        self.queued[side as usize] = false;
        Some(side)
    }

    /// Follows the edges that leave a side or that it guards.
    pub fn propagate<const LEARN: bool>(&mut self, side: u32, store: &mut Store<LEARN>) -> Outcome {
        for place in 0..self.guards.get(side as usize).len() {
            let (from, index) = self.guards.get(side as usize)[place];
            let edge = self.edge(from, index);
            let reach = store.low(from).saturating_add(edge.weight);
            if reach > store.low(edge.to) && store.is_true(edge.guard()) {
                self.push(from, index, edge.to, reach, store)?;
            }
        }
        if self.out(side).is_empty() || store.is_false(store.presence(side >> 1)) {
            return Ok(());
        }
        let low = store.low(side);
        let mut next = 0;
        // Most edges have nothing to do, so the scan is kept apart from acting on one.
        while let Some((index, edge)) = first_with_work(self.out(side), next, low, store) {
            next = index + 1;
            let (index, reach) = (index as u32, low.saturating_add(edge.weight));
            if store.is_true(edge.guard()) {
                self.push(side, index, edge.to, reach, store)?;
            } else if store.is_true(edge.presence(store)) {
                store.assert((!edge.guard()).atom(), Cause::EdgeOff { from: side, index })?;
            }
        }
        Ok(())
    }

    #[inline]
    fn edge(&self, from: u32, index: u32) -> Edge {
        self.out(from)[index as usize]
    }

    #[inline]
    fn push<const LEARN: bool>(
        &mut self,
        from: u32,
        index: u32,
        to: u32,
        reach: i64,
        store: &mut Store<LEARN>,
    ) -> Outcome {
        store.raise(to, reach, Cause::Edge { from, index })?;
        self.pushes[to as usize] = Push { from, index };
        self.work += 1;
        if self.work < 256 || !self.work.is_power_of_two() {
            return Ok(());
        }
        if self.work >= self.pushes.len() as u64 {
            self.sort_queue(to, store);
        }
        self.refute_cycle(to, store)
    }

    /// Queues all that the waiting sides can reach, in topological order as far as there is one. One pass then
    /// settles long chains, which first-in first-out order would go over again and again.
    #[cold]
    fn sort_queue<const LEARN: bool>(&mut self, latest: u32, store: &Store<LEARN>) {
        let roots: Vec<_> = self.queue.drain(..).chain([latest]).collect();
        roots.iter().for_each(|&side| self.queued[side as usize] = false);
        let mut stack = Vec::new();
        for root in roots {
            if !std::mem::replace(&mut self.queued[root as usize], true) {
                stack.push((root, self.out.get(root as usize).iter()));
            }
            while let Some((side, edges)) = stack.last_mut() {
                match edges.find(|edge| !self.queued[edge.to as usize] && store.is_true(edge.guard())) {
                    Some(edge) => {
                        self.queued[edge.to as usize] = true;
                        stack.push((edge.to, self.out.get(edge.to as usize).iter()));
                    }
                    None => {
                        self.queue.push_front(*side);
                        stack.pop();
                    }
                }
            }
        }
    }

    /// Walks back along the latest pushes, by Brent's method. A cycle of positive weight refutes its
    /// guards, or the presence of its variables. An old push may be met; it counts if its guard is true.
    #[cold]
    fn refute_cycle<const LEARN: bool>(&self, latest: u32, store: &mut Store<LEARN>) -> Outcome {
        let step = |side: u32| {
            let push = self.pushes[side as usize];
            let edge = *self.out(push.from).get(push.index as usize)?;
            (edge.to == side && store.is_true(edge.guard())).then_some((push.from, edge))
        };
        let (mut start, mut side, mut cycle) = (latest, latest, Vec::new());
        for steps in 1..=self.work {
            let Some((from, edge)) = step(side) else { return Ok(()) };
            side = from;
            cycle.push(edge);
            if side == start {
                break;
            }
            if steps.is_power_of_two() {
                start = side;
                cycle.clear();
            }
        }
        // `work` is a power of two, so a walk that met no cycle has ended with an empty one.
        let absent = !store.presence(start >> 1);
        if cycle.iter().map(|edge| i128::from(edge.weight)).sum::<i128>() <= 0 || store.is_true(absent) {
            return Ok(());
        }
        let cause = Cause::Atoms { start: store.reasons.len() as u32, len: cycle.len() as u32 };
        if LEARN {
            store.reasons.extend(cycle.iter().map(|edge| edge.guard().atom()));
        }
        store.assert(absent.atom(), cause)
    }

    /// Why an edge pushed its target to `value`.
    #[inline]
    pub fn explain_push(&self, from: u32, index: u32, value: i64) -> [Atom; 2] {
        let edge = self.edge(from, index);
        [Atom::bound(from, value.saturating_sub(edge.weight)), edge.guard().atom()]
    }

    /// Why an edge could not hold.
    #[inline]
    pub fn explain_off<const LEARN: bool>(&self, from: u32, index: u32, past: &Past<LEARN>) -> [Atom; 3] {
        let edge = self.edge(from, index);
        let ceiling = past.low(edge.to ^ 1);
        let enough = (1 - ceiling).saturating_sub(edge.weight);
        [Atom::bound(from, enough), Atom::bound(edge.to ^ 1, ceiling), edge.presence(past.store).atom()]
    }
}

/// The first edge from `next` on that pushes its target, or whose open guard is impossible.
#[inline]
fn first_with_work<const LEARN: bool>(
    edges: &[Edge],
    next: usize,
    low: i64,
    store: &Store<LEARN>,
) -> Option<(usize, Edge)> {
    let has_work = |edge: &Edge| {
        let (reach, guard) = (low.saturating_add(edge.weight), edge.guard());
        // Without branches, which the processor could not predict here.
        let (pushes, overshoots) = (reach > store.low(edge.to), reach > -store.low(edge.to ^ 1));
        (pushes & store.is_true(guard)) | (overshoots & !store.is_false(guard))
    };
    edges[next..].iter().position(has_work).map(|place| (next + place, edges[next + place]))
}
