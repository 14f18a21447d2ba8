//! Routes between depots. Each position has the least quantity that the stretch before it needs and the most that the
//! stretch after it allows, so an insertion is judged in constant time (Savelsbergh, 1985).

use tenon_presolve::structure::routes::{Routes, UNLINKED};

use super::{BANNED, Network};

/// The nodes at which the cycle can be cut, since no quantity before them matters after them, in an order in which they
/// can follow each other. There is at least one.
pub(super) fn depots(routes: &Routes) -> Vec<usize> {
    let nodes = routes.nodes;
    let allowed = |from: usize, to: usize| routes.allowed[from * nodes + to];
    let is_cut = |node: usize| {
        routes.dimensions.iter().all(|dimension| {
            let is_free = |from, to| !allowed(from, to) || dimension.transit[from * nodes + to] == UNLINKED;
            dimension.windows[node].0 == dimension.windows[node].1
                || (0..nodes).all(|to| is_free(node, to))
                || (0..nodes).all(|from| is_free(from, node))
        })
    };
    let visited = || (0..nodes).filter(|&node| !allowed(node, node));
    let mut open: Vec<_> = visited().filter(|&node| !routes.dimensions.is_empty() && is_cut(node)).collect();
    if open.is_empty() || open.len() == nodes {
        return vec![visited().next().unwrap_or(0)];
    }
    let mut promised = vec![None; nodes];
    for from in 0..nodes {
        if let [to] = (0..nodes).filter(|&to| allowed(from, to)).take(2).collect::<Vec<_>>()[..] {
            promised[to] = Some(from);
        }
    }
    let has_entry: Vec<_> = (0..nodes).map(|to| (0..routes.next.len()).any(|from| allowed(from, to))).collect();
    let mut order = vec![open.remove(0)];
    while let Some(&last) = order.last().filter(|_| !open.is_empty()) {
        let unfit = |&at: &usize| {
            let to = open[at];
            (
                promised[to].is_some_and(|from| from != last),
                has_entry[to] == (last >= routes.next.len()),
                !allowed(last, to),
            )
        };
        order.push(open.remove((0..open.len()).min_by_key(unfit).unwrap_or(0)));
    }
    order
}

#[derive(Default)]
pub(super) struct Route {
    /// A depot, the stops, and the next depot.
    pub nodes: Vec<usize>,
    /// The least and the most, for each position and dimension.
    limits: Vec<(i64, i64)>,
    /// The cost of each arc.
    pub arcs: Vec<i64>,
    pub cost: i64,
}

impl Route {
    pub fn stops(&self) -> &[usize] {
        &self.nodes[1..self.nodes.len() - 1]
    }

    /// Computes the rest from `nodes`.
    pub fn refresh(&mut self, routes: &Routes, network: &Network) {
        let (nodes, width) = (&self.nodes, routes.dimensions.len());
        self.arcs.clear();
        self.arcs.extend(nodes.windows(2).map(|arc| network.cost(arc[0], arc[1])));
        self.limits.resize(nodes.len() * width, (0, 0));
        let mut is_late = false;
        for (index, dimension) in routes.dimensions.iter().enumerate() {
            let transit = |at: usize| dimension.transit[nodes[at] * routes.nodes + nodes[at + 1]];
            let (mut least, mut most) = (UNLINKED, -UNLINKED);
            for (at, &node) in nodes.iter().enumerate() {
                let (low, high) = dimension.windows[node];
                least = low.max(if at > 0 { least + transit(at - 1) } else { low });
                is_late |= least > high;
                self.limits[at * width + index].0 = least;
            }
            for at in (0..nodes.len()).rev() {
                let high = dimension.windows[nodes[at]].1;
                most = high.min(if at + 1 < nodes.len() { most - transit(at) } else { high });
                self.limits[at * width + index].1 = most;
            }
        }
        self.cost = self.arcs.iter().sum::<i64>() + if is_late { BANNED } else { 0 };
    }

    /// Whether the windows allow `node` after the position `at`.
    #[inline]
    pub fn admits(&self, routes: &Routes, at: usize, node: usize) -> bool {
        let (from, to, width) = (self.nodes[at], self.nodes[at + 1], routes.dimensions.len());
        routes.dimensions.iter().enumerate().all(|(index, dimension)| {
            let (low, high) = dimension.windows[node];
            let least = low.max(self.limits[at * width + index].0 + dimension.transit[from * routes.nodes + node]);
            least <= high
                && least + dimension.transit[node * routes.nodes + to] <= self.limits[(at + 1) * width + index].1
        })
    }
}
