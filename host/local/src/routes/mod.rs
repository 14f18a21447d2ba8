//! Searches on routes alone, with the costs, loads and windows that presolve has found.

mod fleet;
mod ruin;
mod tour;

use fastrand::Rng;
use tenon_presolve::structure::routes::{Routes, UNLINKED};

use ruin::RuinAndRecreate;
use tour::Tour;

/// The cost of an arc that is not allowed, or of a route that breaks a window. No routes without one cost as much.
const BANNED: i64 = 1 << 49;

/// The length of a list of neighbours.
const NEIGHBOURS: usize = 64;

/// The costs of arcs, and the nearest nodes.
struct Network {
    nodes: usize,
    costs: Vec<i64>,
}

impl Network {
    fn new(routes: &Routes) -> Self {
        let costs =
            routes.costs.iter().zip(&routes.allowed).map(|(&cost, &allowed)| if allowed { cost } else { BANNED });
        Self { nodes: routes.nodes, costs: costs.collect() }
    }

    #[inline]
    fn cost(&self, from: usize, to: usize) -> i64 {
        self.costs[from * self.nodes + to]
    }

    /// For each node, up to `count` others that `distance` has a value for, nearest first.
    fn neighbours<D: Ord>(&self, count: usize, distance: impl Fn(usize, usize) -> Option<D>) -> Vec<Vec<usize>> {
        let list = |from: usize| {
            let others = (0..self.nodes).filter(|&to| to != from);
            let mut others: Vec<_> = others.filter_map(|to| Some((distance(from, to)?, to))).collect();
            if others.len() > count {
                others.select_nth_unstable(count);
                others.truncate(count);
            }
            others.sort_unstable();
            others.iter().map(|it| it.1).collect()
        };
        (0..self.nodes).map(list).collect()
    }
}

enum Improver {
    Tour(Tour),
    Fleet(Box<RuinAndRecreate>),
}

/// The best routes so far, and a search for better ones.
pub(crate) struct Planner {
    network: Network,
    improver: Improver,
    rng: Rng,
    /// The successor of each node, and the cost.
    best: (Vec<usize>, i64),
}

impl Planner {
    pub fn new(routes: &Routes, seed: u64) -> Self {
        let network = Network::new(routes);
        let may_skip = routes.allowed.iter().step_by(routes.nodes + 1).any(|&allowed| allowed);
        let is_linked = routes.dimensions.iter().any(|it| it.transit.iter().any(|&transit| transit != UNLINKED));
        let improver = match may_skip || is_linked || !routes.budgets.is_empty() || routes.nodes < 8 {
            true => Improver::Fleet(Box::new(RuinAndRecreate::new(routes, &network))),
            false => Improver::Tour(Tour::new(&network)),
        };
        Self { network, improver, rng: Rng::with_seed(seed), best: (Vec::new(), BANNED / 2) }
    }

    pub fn best(&self) -> &[usize] {
        &self.best.0
    }

    /// Takes note of a solution from elsewhere, if it is cheaper.
    pub fn adopt(&mut self, routes: &Routes, next: &[usize]) {
        if next.len() < routes.nodes || next.iter().any(|&to| to >= routes.nodes) {
            return;
        }
        let cost = next.iter().enumerate().map(|(from, &to)| self.network.cost(from, to)).sum();
        if cost < self.best.1 {
            self.best = (next.to_vec(), cost);
            match &mut self.improver {
                Improver::Tour(tour) => tour.adopt(&self.network, next),
                Improver::Fleet(search) => search.adopt(routes, &self.network, next),
            }
        }
    }

    /// One perturbation and its repair. Returns whether the best routes have changed.
    pub fn step(&mut self, routes: &Routes, effort: &mut u64) -> bool {
        let cost = match &mut self.improver {
            Improver::Tour(tour) => tour.step(&self.network, &mut self.rng, effort),
            Improver::Fleet(search) => search.step(routes, &self.network, &mut self.rng, effort),
        };
        if cost >= self.best.1 {
            return false;
        }
        let next = match &self.improver {
            Improver::Tour(tour) => tour.successors(),
            Improver::Fleet(search) => search.successors(),
        };
        *effort += routes.nodes as u64;
        self.best = (next, cost);
        true
    }
}
