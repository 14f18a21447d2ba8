//! Cuts for circuits and routes: subtours, rounded capacities, sets that one route cannot serve in one go, and paths that
//! are too long (Ascheuer, Fischetti and Grötschel, 2000).

use rustc_hash::FxHashMap;
use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use super::Cuts;
use super::subtours::{self, Graph};
use crate::column::{Linear, View};

/// By how much a cut must be violated.
const VIOLATED: f64 = 0.01;

/// The largest set whose orders are searched, and the most steps of such a search.
const MAX_SEARCHED: usize = 14;
const MAX_STEPS: usize = 3000;

/// Something that grows along routes, such as a load or a time.
pub struct Quantity {
    /// Its variable at each node that has one.
    vars: Vec<Option<IntVar>>,
    /// For each pair of nodes, by how much it grows at least if that arc is taken.
    gaps: Vec<Option<i64>>,
    /// The bounds at the root.
    ranges: Vec<[i128; 2]>,
    /// What each node adds, as it is entered and as it is left, with the most that one stretch of such nodes adds in all.
    demands: [(Vec<Option<i128>>, i128); 2],
}

impl Quantity {
    pub fn new(vars: Vec<Option<IntVar>>, gaps: Vec<Option<i64>>) -> Self {
        Self { vars, gaps, ranges: Vec::new(), demands: Default::default() }
    }

    fn refresh(&mut self, engine: &Engine<true>, is_open: &[bool]) {
        let nodes = self.vars.len();
        self.ranges =
            self.vars.iter().map(|x| x.map_or([0; 2], |x| [engine.min(x).into(), engine.max(x).into()])).collect();
        // Where it starts afresh, as at a depot, a node is no part of a stretch.
        let grows = |node: usize| (0..nodes).any(|to| self.gaps[node * nodes + to].is_some());
        let inner: Vec<_> = (0..nodes).filter(|&node| grows(node)).collect();
        for way in 0..2 {
            let mut demands = vec![None; nodes];
            for &node in &inner {
                let arcs = inner.iter().map(|&other| if way == 0 { (other, node) } else { (node, other) });
                let gap = |(from, to): (usize, usize)| {
                    let implied = self.ranges[to][0] - self.ranges[from][1];
                    self.gaps[from * nodes + to].map_or(implied, |gap| implied.max(gap.into()))
                };
                demands[node] = Some(
                    arcs.filter(|arc| arc.0 != arc.1 && is_open[arc.0 * nodes + arc.1]).map(gap).min().unwrap_or(0),
                );
            }
            let end = |node: usize, side: usize| {
                let own = if side == way { demands[node].unwrap_or(0) } else { 0 };
                if side == 0 { own - self.ranges[node][0] } else { own + self.ranges[node][1] }
            };
            let room = (0..2).map(|side| inner.iter().map(|&node| end(node, side)).max().unwrap_or(0)).sum();
            self.demands[way] = (demands, room);
        }
    }

    /// The least value after an arc, given that before it, if there is one.
    fn after(&self, value: i128, from: usize, to: usize) -> Option<i128> {
        let [least, most] = self.ranges[to];
        Some(self.gaps[from * self.vars.len() + to].map_or(least, |gap| least.max(value + i128::from(gap))))
            .filter(|&value| value <= most)
    }
}

pub struct Routes {
    /// For each node that has a successor, the possible ones with their truths.
    arcs: Vec<Vec<(u32, View)>>,
    nodes: usize,
    quantities: Vec<Quantity>,
    /// For each pair of nodes, whether the root has that arc. Only with quantities.
    is_open: Vec<bool>,
    /// Whether a set of nodes can be visited in one go.
    verdicts: FxHashMap<Vec<u32>, bool>,
}

/// The values of all quantities at a node.
type Label = [i128; 4];

impl Routes {
    /// There are at most four quantities.
    pub fn new(arcs: Vec<Vec<(u32, View)>>, nodes: usize, quantities: Vec<Quantity>) -> Self {
        Self { arcs, nodes, quantities, is_open: Vec::new(), verdicts: FxHashMap::default() }
    }

    pub fn refresh(&mut self, engine: &Engine<true>, bounds: &[[i64; 2]]) {
        let highest = |view: View| {
            let end = || bounds[view.column as usize][usize::from(view.sign > 0)];
            view.offset + if view.sign == 0 { 0 } else { i64::from(view.sign) * end() }
        };
        self.arcs.iter_mut().for_each(|arcs| arcs.retain(|arc| highest(arc.1) > 0));
        if !self.quantities.is_empty() {
            self.is_open = vec![false; self.nodes * self.nodes];
            for (from, arcs) in self.arcs.iter().enumerate() {
                arcs.iter().for_each(|arc| self.is_open[from * self.nodes + arc.0 as usize] = true);
            }
            self.quantities.iter_mut().for_each(|quantity| quantity.refresh(engine, &self.is_open));
        }
    }

    fn arc(&self, from: u32, to: u32) -> View {
        let arcs = self.arcs.get(from as usize).map_or(&[][..], |arcs| arcs);
        arcs.binary_search_by_key(&to, |arc| arc.0).map_or(View::default(), |at| arcs[at].1)
    }

    pub fn separate(&mut self, cuts: &mut Cuts) {
        let (mut graph, mut support): (Graph, Graph) = (vec![Vec::new(); self.nodes], vec![Vec::new(); self.nodes]);
        for (from, arcs) in (0..).zip(&self.arcs) {
            cuts.work += 50 + 3 * arcs.len();
            for (to, value) in
                arcs.iter().map(|arc| (arc.0, arc.1.value(cuts.values))).filter(|arc| arc.1 > 1e-6 && arc.0 != from)
            {
                support[from as usize].push((to, value));
                graph[from as usize].push((to, value));
                graph[to as usize].push((from, value));
            }
        }
        let has_loops = (0..self.arcs.len() as u32).any(|node| self.arc(node, node) != View::default());
        let mut sets = Vec::new();
        subtours::candidates(&graph, &mut cuts.work, |set, border| {
            sets.extend((border < 2.0 - VIOLATED).then(|| set.to_vec()))
        });
        sets.iter().filter(|set| set.len() < self.nodes).for_each(|set| self.subtour(set, has_loops, cuts));
        if !has_loops && !self.quantities.is_empty() {
            (0..self.arcs.len() as u32).for_each(|seed| self.grow(seed, &graph, cuts));
            for first in 0..self.arcs.len() {
                self.follow(&mut vec![first as u32], self.label(first), 0.0, &support, &mut 200, cuts);
            }
        }
    }

    fn members(&self, set: &[u32]) -> Vec<bool> {
        let mut is_member = vec![false; self.nodes];
        set.iter().for_each(|&node| is_member[node as usize] = true);
        is_member
    }

    /// The arcs within a set, minus its size: minus the number of times that it is left, and minus its nodes that end routes.
    fn within(&self, set: &[u32], cuts: &mut Cuts) -> Linear {
        let is_member = self.members(set);
        let arcs = set.iter().filter_map(|&node| self.arcs.get(node as usize)).flatten();
        cuts.work += 2 * arcs.clone().count();
        Linear::of(arcs.filter(|arc| is_member[arc.0 as usize]).map(|arc| (1, arc.1)))
            .plus(-(set.len() as i128), View::ONE)
    }

    /// A set is left, unless a node inside or a node outside is not on the circuit.
    fn subtour(&self, set: &[u32], has_loops: bool, cuts: &mut Cuts) {
        let is_member = self.members(set);
        let others: Vec<_> = (0..self.nodes as u32).filter(|&node| !is_member[node as usize]).collect();
        let is_circuit = self.arcs.len() == self.nodes;
        let mut sum =
            self.within(if is_circuit && others.len() < set.len() { &others } else { set }, cuts).plus(1, View::ONE);
        for side in [set, &others].into_iter().filter(|_| has_loops && is_circuit) {
            let skips = side.iter().map(|&node| self.arc(node, node));
            sum.add(-1, skips.min_by(|a, b| a.value(cuts.values).total_cmp(&b.value(cuts.values))).unwrap_or_default());
        }
        cuts.offer(sum);
    }

    /// Grows a set by the node that is tied to it most, and offers the most violated bound on how often it is left.
    fn grow(&mut self, seed: u32, graph: &Graph, cuts: &mut Cuts) {
        let is_inner =
            |node: u32| self.quantities.iter().any(|quantity| quantity.demands[0].0[node as usize].is_some());
        let (mut set, mut frontier, mut inside) = (Vec::new(), vec![(seed, 0.0)], 0.0);
        let (mut is_member, mut totals) = (vec![false; self.nodes], [[Some(0); 2]; 4]);
        let (mut best, mut doubtful) = ((VIOLATED, 0, 0), Vec::new());
        frontier.retain(|node| is_inner(node.0));
        while let Some(at) = (0..frontier.len()).max_by(|&a, &b| f64::total_cmp(&frontier[a].1, &frontier[b].1)) {
            let (node, tie) = frontier.swap_remove(at);
            (is_member[node as usize], inside) = (true, inside + tie);
            set.push(node);
            for &(other, weight) in
                graph[node as usize].iter().filter(|edge| !is_member[edge.0 as usize] && is_inner(edge.0))
            {
                match frontier.iter_mut().find(|known| known.0 == other) {
                    Some(known) => known.1 += weight,
                    None => frontier.push((other, weight)),
                }
            }
            let (mut needed, exits) = (1, set.len() as f64 - inside);
            for ((demands, room), total) in
                self.quantities.iter().flat_map(|quantity| &quantity.demands).zip(totals.as_flattened_mut())
            {
                *total = total.zip(demands[node as usize]).map(|(total, demand)| total + demand);
                needed = needed.max(
                    total
                        .filter(|&total| *room > 0 && total > needed * room)
                        .map_or(0, |total| (total + room - 1) / room),
                );
            }
            cuts.work += 80 + 8 * frontier.len();
            if set.len() < self.nodes && needed as f64 - exits > best.0 {
                best = (needed as f64 - exits, set.len(), needed);
            } else if needed == 1 && exits < 1.95 && (3..=MAX_SEARCHED.min(self.nodes - 1)).contains(&set.len()) {
                doubtful.push((2.0 - exits, set.len(), 2));
            }
        }
        let split = doubtful.into_iter().find(|doubt| doubt.0 > best.0 && !self.is_one_stretch(&set[..doubt.1], cuts));
        if let (_, size @ 1.., needed) = split.unwrap_or(best) {
            let sum = self.within(&set[..size], cuts);
            cuts.offer(sum.plus(needed, View::ONE));
        }
    }

    fn label(&self, node: usize) -> Label {
        std::array::from_fn(|at| self.quantities.get(at).map_or(0, |quantity| quantity.ranges[node][0]))
    }

    fn step(&self, mut label: Label, from: u32, to: u32) -> Option<Label> {
        self.is_open[from as usize * self.nodes + to as usize].then_some(())?;
        for (value, quantity) in label.iter_mut().zip(&self.quantities) {
            *value = quantity.after(*value, from as usize, to as usize)?;
        }
        Some(label)
    }

    /// Whether the nodes may be visited one after another in some order. If the search is too long, they may.
    fn is_one_stretch(&mut self, set: &[u32], cuts: &mut Cuts) -> bool {
        let mut key = set.to_vec();
        key.sort_unstable();
        cuts.work += 100;
        if let Some(&verdict) = self.verdicts.get(&key) {
            return verdict;
        }
        // Of the orders with the same nodes and the same last one, only the least value of each quantity is kept.
        let mut layer: Vec<_> = (0..set.len()).map(|at| ((1u32 << at, at), self.label(set[at] as usize))).collect();
        let mut steps = 0;
        for _ in 1..set.len() {
            steps += layer.len();
            if steps > MAX_STEPS {
                break;
            }
            let mut next = Vec::new();
            for &((visited, last), label) in &layer {
                let open = (0..set.len()).filter(|at| visited >> at & 1 == 0);
                next.extend(
                    open.filter_map(|at| Some(((visited | 1 << at, at), self.step(label, set[last], set[at])?))),
                );
            }
            cuts.work += 10 * layer.len() * set.len() + 60 * next.len();
            next.sort_unstable_by_key(|state| state.0);
            next.dedup_by(|other, kept| {
                if other.0 == kept.0 {
                    kept.1 = std::array::from_fn(|at| kept.1[at].min(other.1[at]));
                }
                other.0 == kept.0
            });
            layer = next;
        }
        if self.verdicts.len() > 100_000 {
            self.verdicts.clear();
        }
        self.verdicts.insert(key, !layer.is_empty());
        !layer.is_empty()
    }

    /// Extends a path while its arcs lack less than 1 in all. If it cannot be driven, not even all its arcs that point
    /// forwards can add up to its length.
    fn follow(
        &self,
        path: &mut Vec<u32>,
        label: Label,
        lack: f64,
        support: &Graph,
        steps: &mut usize,
        cuts: &mut Cuts,
    ) {
        let last = path[path.len() - 1];
        for &(to, _) in &support[last as usize] {
            let into = |&from: &u32| support[from as usize].iter().find(|arc| arc.0 == to).map_or(0.0, |arc| arc.1);
            let lack = lack + 1.0 - path.iter().map(into).sum::<f64>();
            cuts.work += 30 + 5 * path.len();
            if lack > 1.0 - VIOLATED || *steps == 0 || path.contains(&to) {
                continue;
            }
            *steps -= 1;
            path.push(to);
            match self.step(label, last, to) {
                Some(label) => self.follow(path, label, lack, support, steps, cuts),
                None => {
                    let pairs = (0..path.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
                    let forward = Linear::of(pairs.map(|(a, b)| (1, self.arc(path[a], path[b]))));
                    cuts.offer(forward.plus(2 - path.len() as i128, View::ONE));
                }
            }
            path.pop();
        }
    }
}
