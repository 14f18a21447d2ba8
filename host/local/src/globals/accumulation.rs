//! A load or a time along routes.

use fastrand::Rng;
use tenon_presolve::structure::routes::{Dimension, UNLINKED};

use super::{Advice, Global, Memory};
use crate::graph::View;

/// Its words are the least quantity at each node that its window and the nodes before it allow. Its value is what
/// the arcs then lack.
pub(crate) struct Accumulation {
    next: Vec<View>,
    dimension: Dimension,
}

const UNSEEN: i64 = i64::MIN;
const LINKED: i64 = i64::MIN + 1;

impl Accumulation {
    pub fn new(next: Vec<View>, dimension: Dimension) -> Self {
        Self { next, dimension }
    }

    /// The successor of a node and the transit to it, if they are linked.
    #[inline]
    fn link(&self, from: usize, values: &[i64]) -> Option<(usize, i64)> {
        let nodes = self.dimension.windows.len();
        let to = Some(self.next.get(from)?.get(values) as usize).filter(|&to| to < nodes)?;
        Some((to, self.dimension.transit[from * nodes + to])).filter(|link| link.1 != UNLINKED)
    }

    fn lack(&self, from: usize, memory: &Memory) -> i64 {
        self.link(from, memory.values).map_or(0, |(to, transit)| {
            let lack = memory.words()[from] + transit - memory.words()[to];
            if self.dimension.is_exact { lack.abs() } else { lack.max(0) }
        })
    }
}

impl Global for Accumulation {
    fn inputs(&self) -> &[View] {
        &self.next
    }

    fn words(&self) -> Vec<(i64, i64)> {
        self.dimension.windows.clone()
    }

    fn evaluate(&self, memory: &mut Memory) -> i64 {
        let (windows, values, amounts) = (&self.dimension.windows, &*memory.values, &mut *memory.scratch);
        let nodes = windows.len();
        amounts.clear();
        amounts.resize(nodes, UNSEEN);
        for (to, _) in (0..nodes).filter_map(|from| self.link(from, values)) {
            amounts[to] = if windows[to].0 < windows[to].1 { LINKED } else { UNSEEN };
        }
        // The second pass enters the cycles. The path that is being followed is kept behind the amounts.
        for entry in [UNSEEN, LINKED] {
            for first in 0..nodes {
                if amounts[first] != entry {
                    continue;
                }
                let mut node = first;
                amounts[first] = windows[first].0;
                amounts.push(first as i64);
                while let Some((to, transit)) = self.link(node, values).filter(|link| amounts[link.0] == LINKED) {
                    amounts[to] = (amounts[node] + transit).clamp(windows[to].0, windows[to].1);
                    amounts.push(to as i64);
                    node = to;
                }
                // An exact quantity cannot wait, so it has to start higher.
                for at in (nodes..amounts.len()).rev().take_while(|_| self.dimension.is_exact) {
                    let from = amounts[at] as usize;
                    if let Some((to, transit)) = self.link(from, values) {
                        let later = amounts[to].max(windows[to].0);
                        amounts[from] = amounts[from].max(later - transit).min(windows[from].1);
                    }
                }
                amounts.truncate(nodes);
            }
        }
        memory.spend(4 * nodes);
        (0..nodes).for_each(|node| memory.set(node, memory.scratch[node]));
        (0..nodes).map(|from| self.lack(from, memory)).sum()
    }

    /// Changes a successor at or near an arc that lacks something.
    fn advise(&self, _: i64, memory: &mut Memory, rng: &mut Rng) -> Option<Advice> {
        memory.spend(self.next.len());
        let mut node = super::rotation(self.next.len(), rng).find(|&from| self.lack(from, memory) > 0)?;
        while rng.u8(..3) > 0 {
            memory.spend(self.next.len() / 4);
            node = self.next.iter().position(|&next| memory.get(next) == node as i64).unwrap_or(node);
        }
        Some(Advice::Change(self.next[node]))
    }

    fn unit(&self) -> f64 {
        let linked = || self.dimension.transit.iter().filter(|&&transit| transit != UNLINKED);
        linked().map(|transit| transit.abs() as f64).sum::<f64>() / linked().count().max(1) as f64 / 2.0
    }
}
