//! The fixed arcs form chains, and a chain must not close into a wrong cycle. The reason is its arcs.

use tenon_plugin::prelude::*;

use super::{Routes, Shape};
use crate::support::{keep_positions, position};

const NONE: usize = usize::MAX;

/// The fixed arcs, taken apart.
#[derive(Clone, Default)]
pub struct Chains {
    successors: Vec<usize>,
    predecessors: Vec<usize>,
    /// The first node of each node's chain or cycle.
    heads: Vec<usize>,
    /// The first node, the last node and the number of nodes of each chain that has an arc.
    open: Vec<(usize, usize, usize)>,
    /// A node and the length of each cycle.
    cycles: Vec<(usize, usize)>,
}

impl Chains {
    /// Fails with the arc that leads to a node for the second time.
    fn find(&mut self, nodes: usize, successor: impl Fn(usize) -> Option<usize>) -> Result<(), usize> {
        self.successors.clear();
        self.successors.extend((0..nodes).map(|node| successor(node).unwrap_or(NONE)));
        for list in [&mut self.predecessors, &mut self.heads] {
            list.clear();
            list.resize(nodes, NONE);
        }
        for (node, &next) in self.successors.iter().enumerate().filter(|arc| *arc.1 != NONE) {
            if self.predecessors[next] != NONE {
                return Err(node);
            }
            self.predecessors[next] = node;
        }
        self.open.clear();
        self.cycles.clear();
        for head in 0..nodes {
            if self.predecessors[head] == NONE
                && let (last, length @ 2..) = self.walk(head)
            {
                self.open.push((head, last, length));
            }
        }
        for head in 0..nodes {
            if self.heads[head] == NONE {
                let (_, length) = self.walk(head);
                self.cycles.push((head, length));
            }
        }
        Ok(())
    }

    fn walk(&mut self, head: usize) -> (usize, usize) {
        let (mut node, mut length) = (head, 1);
        self.heads[head] = head;
        while ![NONE, head].contains(&self.successors[node]) {
            (node, length) = (self.successors[node], length + 1);
            self.heads[node] = head;
        }
        (node, length)
    }

    /// The first `count` arcs from `head`.
    fn arcs(&self, next: &[IntVar], head: usize, count: usize) -> impl Iterator<Item = Atom> {
        let nodes = std::iter::successors(Some(head), |&node| self.successors.get(node).copied());
        nodes.take(count).map(|node| next[node].is(self.successors[node] as i64))
    }

    fn has_wrong_cycle(&self, shape: Shape) -> bool {
        match shape {
            Shape::Circuit => self.cycles.iter().any(|cycle| cycle.1 < self.heads.len()),
            Shape::Subcircuit => self.cycles.iter().filter(|cycle| cycle.1 > 1).count() > 1,
            Shape::Paths => !self.cycles.is_empty(),
        }
    }
}

impl Routes {
    fn prune_subcircuit(&self, cx: &mut impl Domains, chains: &Chains) -> Outcome {
        if let Some(&(head, length)) = chains.cycles.iter().find(|cycle| cycle.1 > 1) {
            let mut outside = (0..self.nodes).filter(|&node| chains.heads[node] != head);
            return outside.try_for_each(|node| cx.infer(self.skips(node), chains.arcs(&self.next, head, length)));
        }
        // Of two visited nodes on different chains, one is outside any chain.
        let mut visited = (0..self.nodes).filter(|&node| self.is_visited(cx, node));
        let first = visited.next();
        let witnesses = [first, visited.find(|&node| first.is_some_and(|at| chains.heads[at] != chains.heads[node]))];
        for &(head, last, length) in &chains.open {
            if let Some(outside) = witnesses.into_iter().flatten().find(|&node| chains.heads[node] != head) {
                let reason = chains.arcs(&self.next, head, length - 1).chain([!self.skips(outside)]);
                cx.infer(self.next[last].is_not(head as i64), reason)?;
            }
        }
        Ok(())
    }
}

impl Constraint for Routes {
    fn holds(&self, s: &impl Values) -> bool {
        let mut chains = self.chains.borrow_mut();
        self.next.iter().all(|&x| position(s, x, self.nodes).is_some())
            && chains.find(self.nodes, |node| position(s, *self.next.get(node)?, self.nodes)).is_ok()
            && !chains.has_wrong_cycle(self.shape)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_value(self.vars());
        if self.shape == Shape::Subcircuit {
            // A node can become visited without becoming fixed.
            self.next.iter().enumerate().for_each(|(node, &x)| cx.on_domain(x, node));
        }
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        keep_positions(cx, &self.next, self.nodes)?;
        if self.shape == Shape::Paths || (self.shape == Shape::Circuit && self.nodes > 1) {
            (0..self.next.len()).try_for_each(|node| cx.infer(!self.skips(node), []))?;
        }
        self.propagate(cx)
    }

    fn demon(&mut self, cx: &mut impl Domains, node: usize, delta: &Delta) -> Outcome {
        if delta.removed_ranges().any(|(low, high)| (low..=high).contains(&(node as i64))) {
            cx.push();
        }
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (next, mut chains) = (&self.next, self.chains.borrow_mut());
        if let Err(node) = chains.find(self.nodes, |node| self.successor(cx, node)) {
            let shared = chains.successors[node];
            return cx.infer(Atom::FALSE, [node, chains.predecessors[shared]].map(|from| next[from].is(shared as i64)));
        }
        if self.shape == Shape::Subcircuit {
            return self.prune_subcircuit(cx, &chains);
        }
        let is_wrong = |length: usize| self.shape == Shape::Paths || length < self.nodes;
        if let Some(&(head, length)) = chains.cycles.iter().filter(|cycle| is_wrong(cycle.1)).min_by_key(|c| c.1) {
            return cx.infer(Atom::FALSE, chains.arcs(next, head, length));
        }
        for &(head, last, length) in chains.open.iter().filter(|chain| chain.1 < next.len() && is_wrong(chain.2)) {
            cx.infer(next[last].is_not(head as i64), chains.arcs(next, head, length - 1))?;
        }
        Ok(())
    }

    fn violated(&self, cx: &impl Read) -> bool {
        let mut chains = self.chains.borrow_mut();
        self.next.iter().any(|&x| cx.max(x) < 0 || cx.min(x) >= self.nodes as i64)
            || chains.find(self.nodes, |node| self.successor(cx, node)).is_err()
            || chains.has_wrong_cycle(self.shape)
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_value(self.vars());
    }
}
