//! Reasoning on the graph of possible arcs. Every reason says that no arc leaves some set of nodes.
//!
//! A circuit needs one strongly connected component. Beyond that, flooding from each successor of a root
//! in turn, without passing the root, splits the nodes into layers with no arc into a later one. The
//! circuit must cross them from the last to the first, so it has no arc that skips a layer. A subcircuit
//! stays in the component of any visited node, and a route must reach an end.

use tenon_math::Graph;
use tenon_plugin::prelude::*;

use super::{Routes, Shape};
use crate::support::{Redundant, Shared, SharedReasons, keep_positions};

/// A large graph with more arcs than this is not built, unless it is sparse. It is all but sure to be connected.
const MAX_ARCS: usize = 1 << 18;

/// The mark of the root, which is above every layer's.
const ROOT: u32 = u32::MAX;

#[derive(Scope)]
pub struct Connected {
    routes: Routes,
    #[state]
    graph: Graph,
    /// The reason of each layer or component, once it has pruned in this call.
    #[state]
    given: Vec<Option<Shared>>,
    #[state]
    reasons: SharedReasons,
}

/// Says that no arc leads from a marked node to one for which `is_beyond` holds, given both marks.
fn push_closed(cx: &impl Read, next: &[IntVar], marks: &[u32], is_beyond: impl Fn(u32, u32) -> bool, why: &mut Reason) {
    for (&x, &from) in next.iter().zip(marks).filter(|node| *node.1 != 0) {
        let mut beyond = (0..).zip(marks).filter(|&(_, &to)| is_beyond(from, to)).map(|(node, _)| x.is_not(node));
        match cx.fixed(x) {
            Some(node) => why.extend(beyond.next().map(|_| x.is(node))),
            None => why.extend(beyond),
        }
    }
}

impl Connected {
    pub fn new(routes: Routes) -> Self {
        let (graph, reasons) = Default::default();
        Self { given: vec![None; routes.nodes + 1], routes, graph, reasons }
    }

    /// The reason that `from` reaches no more than it does, and `also`.
    fn confinement(&mut self, cx: &mut impl Domains, from: usize, also: Atom) -> Shared {
        self.reasons.add(cx, |cx, why| {
            self.graph.reach(from);
            push_closed(cx, &self.routes.next, &self.graph.marks[..self.routes.nodes], |_, to| to == 0, why);
            why.push(also);
            true
        })
    }

    fn skip_unreachable(&mut self, cx: &mut impl Domains) -> Result<bool, Fail> {
        let nodes = self.routes.nodes;
        let Some(visited) = (0..nodes).find(|&node| self.routes.is_visited(cx, node)) else { return Ok(false) };
        let (own, mut pruned) = (self.graph.component(visited), false);
        for node in 0..nodes {
            let component = self.graph.component(node);
            if component != own && !cx.is_true(self.routes.skips(node)) {
                // No path leads to a component with a higher number.
                let (from, lower) = if component < own { (node, component) } else { (visited, own) };
                let reason = self.given[lower as usize]
                    .unwrap_or_else(|| self.confinement(cx, from, !self.routes.skips(visited)));
                self.given[lower as usize] = Some(reason);
                reason.infer(cx, self.routes.skips(node))?;
                pruned = true;
            }
        }
        Ok(pruned)
    }

    fn order_layers(&mut self, cx: &mut impl Domains, root: usize) -> Result<bool, Fail> {
        let (next, graph) = (&self.routes.next, &mut self.graph);
        graph.unmark();
        graph.marks[root] = ROOT;
        let mut layers = 0;
        for node in cx.values(next[root]) {
            if graph.marks[node as usize] == 0 {
                layers += 1;
                graph.flood(node as usize, layers);
            }
        }
        let mut pruned = false;
        for from in if layers > 1 { 0..next.len() } else { 0..0 } {
            // The root comes before the last layer and after the first.
            let layer = if from == root { layers + 1 } else { graph.marks[from] };
            for to in graph.successors(from).filter(|&to| if to == root { 0 } else { graph.marks[to] } + 1 < layer) {
                // The skipped layer could be neither left for `from` nor entered after `to`.
                let is_beyond = |a: u32, b: u32| b != ROOT && a < b && a < layer && b + 1 >= layer;
                let reason = *self.given[layer as usize].get_or_insert_with(|| {
                    self.reasons.add(cx, |cx, why| {
                        push_closed(cx, next, &graph.marks, is_beyond, why);
                        true
                    })
                });
                reason.infer(cx, next[from].is_not(to as i64))?;
                pruned = true;
            }
        }
        Ok(pruned)
    }
}

impl Redundant for Connected {
    fn holds(&self, s: &impl Values) -> bool {
        self.routes.holds(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
        cx.set_priority(Priority::Last);
        self.reasons = SharedReasons::new(cx);
    }

    fn filter(&mut self, cx: &mut impl Domains) -> Result<bool, Fail> {
        let Routes { ref next, nodes, shape, .. } = self.routes;
        keep_positions(cx, next, nodes)?;
        if nodes * nodes > MAX_ARCS
            && next.iter().map(|&x| cx.size(x) as usize).sum::<usize>() > MAX_ARCS.max(64 * nodes)
        {
            return Ok(false);
        }
        self.graph.clear();
        next.iter().for_each(|&x| self.graph.add_node(cx.values(x).map(|node| node as usize)));
        // One more node follows the ends of routes and precedes all, so that feasible means connected.
        if shape == Shape::Paths {
            (next.len()..nodes).for_each(|_| self.graph.add_node([nodes]));
            self.graph.add_node(0..nodes);
        }
        let components = self.graph.find_components();
        self.given.fill(None);
        if shape == Shape::Subcircuit {
            return if components > 1 { self.skip_unreachable(cx) } else { Ok(false) };
        }
        if components > 1 {
            let trapped = (0..).find(|&node| self.graph.component(node) == 0);
            let reason = self.confinement(cx, trapped.expect("no component is empty"), Atom::TRUE);
            reason.infer(cx, Atom::FALSE)?;
        }
        match self.routes.next.iter().position(|&x| !cx.is_fixed(x)) {
            Some(root) if shape == Shape::Circuit => self.order_layers(cx, root),
            _ => Ok(false),
        }
    }

    fn reasons(&self) -> Option<&SharedReasons> {
        Some(&self.reasons)
    }
}
