//! Ruin and recreate under simulated annealing: Christiaens and Vanden Berghe, "Slack Induction by String Removals for
//! Vehicle Routing Problems" (2020).
//!
//! A stop that is in no route costs its arc to itself, which is banned unless it may be left out.

use fastrand::Rng;
use tenon_presolve::structure::routes::{Routes, UNLINKED};

use super::fleet::{Route, depots};
use super::{BANNED, NEIGHBOURS, Network};

/// The mean number of stops that a step removes, and the most in one string.
const REMOVED: f64 = 10.0;
const STRING: f64 = 10.0;

/// One in so many places is overlooked.
const BLINK: u8 = 100;

/// The temperatures of a cycle, in mean costs of an arc.
const HOT: f64 = 0.5;
const COLD: f64 = 0.01;

/// With more nodes, a stop is offered only to the routes of its neighbours, and to empty ones.
const MANY: usize = 250;

const NO_ROUTE: usize = usize::MAX;

pub(super) struct RuinAndRecreate {
    routes: Vec<Route>,
    /// The stops in no route.
    absent: Vec<usize>,
    route_of: Vec<usize>,
    stops: Vec<usize>,
    neighbours: Vec<Vec<usize>>,
    /// The costs of the arcs into each node, so that a scan stays in two rows.
    inward: Vec<i64>,
    /// The steps for which each stop that has to be visited was not.
    absences: Vec<i64>,
    /// What is used of each budget.
    used: Vec<i64>,
    cost: i64,
    /// The routes that this step has changed, as they were. Those beyond `changed` are spare.
    earlier: Vec<(usize, Vec<usize>)>,
    changed: usize,
    /// The routes of the lowest cost.
    best: (Vec<Vec<usize>>, i64),
    /// The steps that this cycle has taken, and will take.
    cycle: (u64, u64),
    /// The mean cost of an arc, and what a unit of each budget counts beside the cost.
    scale: f64,
    prices: Vec<f64>,
    effort: u64,
}

impl RuinAndRecreate {
    pub fn new(problem: &Routes, network: &Network) -> Self {
        let (nodes, depots) = (problem.nodes, depots(problem));
        let mut is_stop = vec![true; nodes];
        depots.iter().for_each(|&depot| is_stop[depot] = false);
        let nearness = |a: usize, b: usize| {
            let arcs = [a * nodes + b, b * nodes + a].into_iter().filter(|&arc| problem.allowed[arc]);
            let usage = |arc: usize| {
                let transits = problem.dimensions.iter().map(|it| it.transit[arc]).filter(|&it| it != UNLINKED);
                problem.budgets.iter().map(|budget| budget.usage[arc]).chain(transits).sum::<i64>()
            };
            arcs.map(|arc| (problem.costs[arc], usage(arc))).min().filter(|_| is_stop[b])
        };
        let mut search = Self {
            routes: depots.iter().map(|_| Route::default()).collect(),
            absent: Vec::new(),
            route_of: vec![NO_ROUTE; nodes],
            stops: (0..nodes).filter(|&node| is_stop[node]).collect(),
            neighbours: network.neighbours(NEIGHBOURS, nearness),
            inward: (0..nodes * nodes).map(|arc| network.cost(arc % nodes, arc / nodes)).collect(),
            absences: vec![0; nodes],
            used: vec![0; problem.budgets.len()],
            cost: 0,
            earlier: Vec::new(),
            changed: 0,
            best: (Vec::new(), i64::MAX),
            cycle: (0, 0),
            scale: 1.0,
            prices: vec![0.0; problem.budgets.len()],
            effort: 8 * (nodes * nodes) as u64,
        };
        let empty = (0..depots.len()).map(|at| vec![depots[at], depots[(at + 1) % depots.len()]]);
        search.follow(problem, network, empty.collect());
        search
    }

    fn follow(&mut self, problem: &Routes, network: &Network, routes: Vec<Vec<usize>>) {
        self.route_of.fill(NO_ROUTE);
        for (at, nodes) in routes.into_iter().enumerate() {
            self.routes[at].nodes = nodes;
            self.settle(problem, network, at);
        }
        self.absent = self.stops.iter().copied().filter(|&stop| self.route_of[stop] == NO_ROUTE).collect();
        self.count_usage(problem);
        self.cost = self.total(problem, network);
    }

    /// The next cycle starts from these routes.
    pub fn adopt(&mut self, problem: &Routes, network: &Network, next: &[usize]) {
        let (mut routes, mut is_seen) = (Vec::new(), vec![false; next.len()]);
        for route in &self.routes {
            let mut nodes = vec![route.nodes[0], next[route.nodes[0]]];
            while let Some(&last) = nodes.last().filter(|last| self.stops.binary_search(last).is_ok()) {
                if std::mem::replace(&mut is_seen[last], true) {
                    return;
                }
                nodes.push(next[last]);
            }
            routes.push(nodes);
        }
        self.best = (routes, (0..problem.nodes).map(|from| network.cost(from, next[from])).sum());
    }

    pub fn successors(&self) -> Vec<usize> {
        let mut next: Vec<_> = (0..self.route_of.len()).collect();
        self.routes.iter().flat_map(|route| route.nodes.windows(2)).for_each(|arc| next[arc[0]] = arc[1]);
        next
    }

    fn settle(&mut self, problem: &Routes, network: &Network, at: usize) {
        self.routes[at].refresh(problem, network);
        self.routes[at].stops().iter().for_each(|&stop| self.route_of[stop] = at);
        self.effort += (4 + self.routes[at].nodes.len() * (1 + problem.dimensions.len())) as u64;
    }

    fn count_usage(&mut self, problem: &Routes) {
        for (used, budget) in self.used.iter_mut().zip(&problem.budgets) {
            let arcs = self.routes.iter().flat_map(|route| route.nodes.windows(2)).map(|arc| (arc[0], arc[1]));
            let arcs = arcs.chain(self.absent.iter().map(|&stop| (stop, stop)));
            *used = arcs.map(|(from, to)| budget.usage[from * problem.nodes + to]).sum();
            self.effort += problem.nodes as u64;
        }
    }

    fn total(&self, problem: &Routes, network: &Network) -> i64 {
        let excess = self.used.iter().zip(&problem.budgets).filter(|(used, budget)| **used > budget.limit).count();
        let absent: i64 = self.absent.iter().map(|&stop| network.cost(stop, stop)).sum();
        self.routes.iter().map(|route| route.cost).sum::<i64>() + absent + excess as i64 * BANNED
    }

    /// What counts beside the cost: budget that is left, and stops that have long been left out.
    fn surcharge(&self) -> f64 {
        let absences: i64 = self.absent.iter().map(|&stop| self.absences[stop]).sum();
        self.used.iter().zip(&self.prices).map(|(&used, price)| used as f64 * price).sum::<f64>()
            + absences as f64 * self.scale
    }

    fn remember(&mut self, at: usize) {
        if self.earlier[..self.changed].iter().all(|known| known.0 != at) {
            self.earlier.resize_with(self.earlier.len().max(self.changed + 1), Default::default);
            self.earlier[self.changed].0 = at;
            self.earlier[self.changed].1.clone_from(&self.routes[at].nodes);
            self.changed += 1;
        }
    }

    /// Removes strings of stops near a random one. Returns that stop.
    fn ruin(&mut self, problem: &Routes, network: &Network, rng: &mut Rng) -> Option<usize> {
        let seed = *rng.choice(&self.absent).filter(|_| self.cost >= BANNED / 2).or_else(|| rng.choice(&self.stops))?;
        let in_use = self.routes.iter().filter(|route| route.nodes.len() > 2).count();
        let longest = STRING.min((self.stops.len() - self.absent.len()) as f64 / in_use.max(1) as f64);
        let mut strings = (rng.f64() * (4.0 * REMOVED / (1.0 + longest) - 1.0)) as usize + 1;
        for rank in 0..=self.neighbours[seed].len() {
            let stop = if rank == 0 { seed } else { self.neighbours[seed][rank - 1] };
            let at = self.route_of[stop];
            // A long route passes one place more than once.
            let is_ruined = |this: &Self| this.earlier[..this.changed].iter().any(|it| it.0 == at && it.1.len() < 40);
            if at == NO_ROUTE || is_ruined(self) {
                continue;
            }
            self.remember(at);
            let nodes = &mut self.routes[at].nodes;
            let (count, place) = (nodes.len() - 2, nodes.iter().position(|&node| node == stop)?);
            let len = (rng.f64() * longest.min(count as f64)) as usize + 1;
            let spared = if len > 1 && len < count && rng.bool() { rng.usize(1..=count - len) } else { 0 };
            let first =
                rng.usize((place + 1).saturating_sub(len + spared).max(1)..=place.min(count + 1 - len - spared));
            let split = if spared > 0 { rng.usize(1..len) } else { len };
            for range in [first + split + spared..first + len + spared, first..first + split] {
                self.absent.extend(nodes.drain(range).inspect(|&stop| self.route_of[stop] = NO_ROUTE));
            }
            self.settle(problem, network, at);
            strings -= 1;
            if strings == 0 {
                break;
            }
        }
        Some(seed)
    }

    /// The route and position after which `stop` costs least, with that cost.
    fn cheapest_place(
        &mut self,
        problem: &Routes,
        network: &Network,
        stop: usize,
        rng: &mut Rng,
    ) -> Option<(usize, usize, i64)> {
        let nodes = problem.nodes;
        let (outward, inward) = (&network.costs[stop * nodes..][..nodes], &self.inward[stop * nodes..][..nodes]);
        let (mut best, mut least) = (None, (BANNED / 2, 0));
        let mut is_near = vec![false; if nodes > MANY && self.absences[stop] == 0 { self.routes.len() } else { 0 }];
        for &other in self.neighbours[stop].iter().take(if is_near.is_empty() { 0 } else { NEIGHBOURS / 2 }) {
            is_near.get_mut(self.route_of[other]).into_iter().for_each(|is_near| *is_near = true);
        }
        for (index, route) in self.routes.iter().enumerate() {
            if is_near.get(index) == Some(&false) && route.nodes.len() > 2 {
                continue;
            }
            self.effort += 1 + route.arcs.len() as u64 / 2;
            for (at, (arc, &old)) in route.nodes.windows(2).zip(&route.arcs).enumerate() {
                let cost = inward[arc[0]] + outward[arc[1]] - old;
                if cost > least.0 {
                    continue;
                }
                self.effort += 3;
                let (mut usage, mut fits) = (0, true);
                for (budget, used) in problem.budgets.iter().zip(&self.used) {
                    let more = extra(&budget.usage, nodes, arc[0], stop, arc[1]);
                    (usage, fits) = (usage + more, fits && (more <= 0 || used + more <= budget.limit));
                }
                if fits && (cost, usage) < least && route.admits(problem, at, stop) && rng.u8(..BLINK) > 0 {
                    (best, least) = (Some((index, at, cost)), (cost, usage));
                }
            }
        }
        best
    }

    fn recreate(&mut self, problem: &Routes, network: &Network, known: usize, seed: usize, rng: &mut Rng) {
        let mut open = std::mem::take(&mut self.absent);
        // Of the stops that were left out by choice, only those near the ruin get another chance.
        let is_near = |stop: usize| stop == seed || self.neighbours[seed].iter().take(24).any(|&it| it == stop);
        let mut rank = 0;
        self.absent.extend(open.extract_if(.., |&mut stop| {
            rank += 1;
            rank <= known && known > 24 && self.cycle.0 > 1 && !is_near(stop) && rng.usize(..known) >= 4
        }));
        rng.shuffle(&mut open);
        let depot = self.routes[0].nodes[0];
        match (rng.u8(..12), rng.choice(&problem.dimensions)) {
            (0..3, Some(dimension)) => open.sort_by_key(|&stop| dimension.windows[stop].1 - dimension.windows[stop].0),
            (3, Some(dimension)) => open.sort_by_key(|&stop| dimension.windows[stop].1),
            (4..6, _) => open.sort_by_key(|&stop| -network.cost(depot, stop)),
            (6, _) => open.sort_by_key(|&stop| network.cost(depot, stop)),
            (7, _) => open.sort_by_key(|&stop| (-self.absences[stop], -network.cost(stop, stop))),
            _ => {}
        }
        // Stops that do not pay alone may pay together.
        let bonus = if rng.u8(..8) == 0 { (4.0 * self.scale * rng.f64()) as i64 } else { 0 };
        for stop in open {
            let place = self.cheapest_place(problem, network, stop, rng);
            let Some((index, at, _)) = place.filter(|place| place.2 <= network.cost(stop, stop) + bonus) else {
                self.absent.push(stop);
                continue;
            };
            self.remember(index);
            let nodes = &mut self.routes[index].nodes;
            for (used, budget) in self.used.iter_mut().zip(&problem.budgets) {
                *used += extra(&budget.usage, problem.nodes, nodes[at], stop, nodes[at + 1]);
            }
            nodes.insert(at + 1, stop);
            self.settle(problem, network, index);
        }
    }

    /// Starts a longer cycle from the best routes.
    fn reheat(&mut self, problem: &Routes, network: &Network) {
        if self.best.1 < BANNED / 2 {
            self.follow(problem, network, self.best.0.clone());
        }
        self.cycle = (0, (2 * self.cycle.1).max(50 * self.stops.len() as u64 + 2));
    }

    /// Takes the scale of costs from the present routes.
    fn calibrate(&mut self, problem: &Routes, network: &Network) {
        let arcs =
            self.routes.iter().filter(|route| route.nodes.len() > 2).flat_map(|route| route.arcs.iter().copied());
        let arcs: Vec<_> = arcs.filter(|&cost| cost < BANNED).collect();
        let least = arcs.iter().copied().min().unwrap_or(0).min(0);
        let prizes = self.stops.iter().map(|&stop| network.cost(stop, stop)).filter(|&cost| cost < BANNED);
        let mean = |costs: Vec<i64>| costs.iter().map(|it| it.abs() as f64).sum::<f64>() / costs.len().max(1) as f64;
        self.scale = mean(arcs.into_iter().map(|cost| cost - least).collect()).max(mean(prizes.collect())).max(1.0);
        let visits = (problem.nodes - self.absent.len()) as f64;
        self.prices = self.used.iter().map(|&used| 0.2 * self.scale * visits / (used.abs() as f64).max(1.0)).collect();
    }

    /// Ruins and recreates once. Returns the cost of the routes that it ends with.
    pub fn step(&mut self, problem: &Routes, network: &Network, rng: &mut Rng, effort: &mut u64) -> i64 {
        if self.cycle.0 >= self.cycle.1 {
            self.reheat(problem, network);
        }
        self.cycle.0 += 1;
        if self.cycle.0 == 2 {
            self.calibrate(problem, network);
        }
        let (absent, surcharge) = (self.absent.clone(), self.surcharge());
        self.changed = 0;
        if let Some(seed) = self.ruin(problem, network, rng) {
            self.count_usage(problem);
            self.recreate(problem, network, absent.len(), seed, rng);
        }
        let temperature = self.scale * HOT * (COLD / HOT).powf(self.cycle.0 as f64 / self.cycle.1 as f64);
        let cost = self.total(problem, network);
        let change = (cost - self.cost) as f64 + self.surcharge() - surcharge;
        if change <= -temperature * rng.f64().ln() {
            self.cost = cost;
        } else {
            for at in 0..self.changed {
                let (index, nodes) = &mut self.earlier[at];
                let index = *index;
                std::mem::swap(&mut self.routes[index].nodes, nodes);
                self.settle(problem, network, index);
            }
            absent.iter().for_each(|&stop| self.route_of[stop] = NO_ROUTE);
            self.absent = absent;
            self.count_usage(problem);
        }
        if self.cost < self.best.1 {
            self.best = (self.routes.iter().map(|route| route.nodes.clone()).collect(), self.cost);
        }
        if self.cost >= BANNED / 2 {
            self.absent.iter().for_each(|&stop| self.absences[stop] += i64::from(network.cost(stop, stop) == BANNED));
        }
        *effort += std::mem::take(&mut self.effort) + 100 + (self.routes.len() + 4 * self.absent.len()) as u64;
        self.cost
    }
}

/// What visiting `stop` between two nodes adds to a sum over arcs.
#[inline]
fn extra(matrix: &[i64], nodes: usize, from: usize, stop: usize, to: usize) -> i64 {
    matrix[from * nodes + stop] + matrix[stop * nodes + to] - matrix[from * nodes + to] - matrix[stop * nodes + stop]
}
