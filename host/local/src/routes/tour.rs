//! One tour with no side constraint: chained Lin-Kernighan (Martin, Otto and Felten, 1991). Its moves are chains of
//! 2-opt moves where costs are symmetric, and the exchange of two adjacent stretches, which reverses nothing and
//! includes or-opt.

use fastrand::Rng;

use super::Network;

/// The neighbours that are tried at each depth of a chain.
const BREADTH: [usize; 8] = [6, 4, 2, 1, 1, 1, 1, 1];

/// The longest stretch that a kick moves.
const KICK: usize = 50;

pub(super) struct Tour {
    order: Vec<usize>,
    places: Vec<usize>,
    cost: i64,
    /// The order to go back to, and its cost.
    kept: (Vec<usize>, i64),
    neighbours: Vec<Vec<usize>>,
    is_symmetric: bool,
    /// The nodes around which a move may be found.
    active: Vec<usize>,
    is_active: Vec<bool>,
    /// The kicks since the last that has gained.
    failures: usize,
    effort: u64,
}

impl Tour {
    /// Starts by going to the nearest node each time.
    pub fn new(network: &Network) -> Self {
        let nodes = network.nodes;
        let mut order: Vec<_> = (0..nodes).collect();
        for at in 1..nodes {
            let nearest = (at..nodes).min_by_key(|&other| network.cost(order[at - 1], order[other])).unwrap_or(at);
            order.swap(at, nearest);
        }
        let mut tour = Self {
            order: Vec::new(),
            places: vec![0; nodes],
            cost: 0,
            kept: (Vec::new(), 0),
            neighbours: network.neighbours(10, |from, to| Some(network.cost(from, to))),
            is_symmetric: (0..nodes).all(|a| (0..a).all(|b| network.cost(a, b) == network.cost(b, a))),
            active: Vec::new(),
            is_active: vec![false; nodes],
            failures: 0,
            effort: (nodes * nodes) as u64,
        };
        tour.follow(network, order);
        tour
    }

    fn follow(&mut self, network: &Network, order: Vec<usize>) {
        self.order = order;
        self.order.iter().enumerate().for_each(|(place, &node)| self.places[node] = place);
        self.cost = (0..network.nodes).map(|node| network.cost(node, self.next(node))).sum();
        self.kept = (self.order.clone(), self.cost);
        (0..network.nodes).for_each(|node| self.activate([node]));
    }

    pub fn adopt(&mut self, network: &Network, next: &[usize]) {
        let order: Vec<_> = std::iter::successors(Some(0), |&node| Some(next[node])).take(next.len()).collect();
        if !order[1..].contains(&0) && next[order[order.len() - 1]] == 0 {
            self.follow(network, order);
        }
    }

    pub fn successors(&self) -> Vec<usize> {
        (0..self.order.len()).map(|node| self.next(node)).collect()
    }

    #[inline]
    fn wrap(&self, place: usize) -> usize {
        if place >= self.order.len() { place - self.order.len() } else { place }
    }

    #[inline]
    fn next(&self, node: usize) -> usize {
        self.order[self.wrap(self.places[node] + 1)]
    }

    #[inline]
    fn previous(&self, node: usize) -> usize {
        self.order[self.wrap(self.places[node] + self.order.len() - 1)]
    }

    /// The number of steps from one node to another.
    #[inline]
    fn steps(&self, from: usize, to: usize) -> usize {
        self.wrap(self.places[to] + self.order.len() - self.places[from])
    }

    fn activate<const N: usize>(&mut self, nodes: [usize; N]) {
        self.active.extend(nodes.into_iter().filter(|&node| !std::mem::replace(&mut self.is_active[node], true)));
    }

    fn reverse(&mut self, first: usize, len: usize) {
        self.effort += 2 + len as u64 / 2;
        for step in 0..len / 2 {
            let (a, b) = (self.wrap(first + step), self.wrap(first + len - 1 - step));
            self.order.swap(a, b);
            (self.places[self.order[a]], self.places[self.order[b]]) = (a, b);
        }
    }

    /// Exchanges the stretches that follow `a` up to `b`, and `b` up to `c`.
    fn exchange(&mut self, network: &Network, mut ends: [usize; 3]) {
        let after = ends.map(|node| self.next(node));
        self.cost += (0..3)
            .map(|at| network.cost(ends[at], after[(at + 1) % 3]) - network.cost(ends[at], after[at]))
            .sum::<i64>();
        self.activate(ends);
        self.activate(after);
        // Any two of the three stretches will do, so the longest stays.
        let longest = (0..3).max_by_key(|&at| self.steps(ends[(at + 2) % 3], ends[at])).unwrap_or(0);
        ends.rotate_left(longest);
        let (first, one, two) =
            (self.wrap(self.places[ends[0]] + 1), self.steps(ends[0], ends[1]), self.steps(ends[1], ends[2]));
        self.reverse(first, one + two);
        self.reverse(first, two);
        self.reverse(self.wrap(first + two), one);
    }

    fn try_exchange(&mut self, network: &Network, a: usize) -> bool {
        let after_a = self.next(a);
        for &after_b in &self.neighbours[a] {
            let gain = network.cost(a, after_a) - network.cost(a, after_b);
            if gain <= 0 {
                break;
            }
            let b = self.previous(after_b);
            let gain = gain + network.cost(b, after_b);
            for &after_c in self.neighbours[b].iter().take_while(|&&node| network.cost(b, node) < gain) {
                self.effort += 4;
                let c = self.previous(after_c);
                if self.steps(a, c) > self.steps(a, b)
                    && gain - network.cost(b, after_c) + network.cost(c, after_c) > network.cost(c, after_a)
                {
                    self.exchange(network, [a, b, c]);
                    return true;
                }
            }
        }
        false
    }

    /// Goes on with a chain that has gained `gain` if the edge between `base` and `end` is left out.
    fn try_chain(&mut self, network: &Network, base: usize, end: usize, gain: i64, depth: usize, last: usize) -> bool {
        let mut tried = 0;
        for at in 0..self.neighbours[end].len() {
            let (joined, is_forward) = (self.neighbours[end][at], self.next(base) == end);
            let freed = if is_forward { self.previous(joined) } else { self.next(joined) };
            let gain = gain - network.cost(end, joined);
            self.effort += 4;
            if gain <= 0 || tried == BREADTH[depth] {
                break;
            }
            if joined == base || freed == end || joined == last {
                continue;
            }
            tried += 1;
            let gain = gain + network.cost(joined, freed);
            let is_gain = gain > network.cost(freed, base);
            if !is_gain && (depth + 1 == BREADTH.len() || gain <= network.cost(freed, self.neighbours[freed][0])) {
                continue;
            }
            let (from, to) = if is_forward { (end, freed) } else { (freed, end) };
            let (mut first, mut len) = (self.places[from], self.steps(from, to) + 1);
            if 2 * len > self.order.len() {
                (first, len) = (self.wrap(first + len), self.order.len() - len);
            }
            self.reverse(first, len);
            if is_gain || self.try_chain(network, base, freed, gain, depth + 1, joined) {
                self.cost -= if is_gain { gain - network.cost(freed, base) } else { 0 };
                self.activate([base, end, joined, freed]);
                return true;
            }
            self.reverse(first, len);
        }
        false
    }

    /// Looks at some active nodes. Once there is none, it keeps or drops the tour and kicks it. Returns the cost.
    pub fn step(&mut self, network: &Network, rng: &mut Rng, effort: &mut u64) -> i64 {
        let nodes = self.order.len();
        if self.active.is_empty() {
            self.failures = if self.cost < self.kept.1 { 0 } else { self.failures + 1 };
            // After many failures, a worse tour is the way on.
            if self.cost <= self.kept.1 || self.failures.is_multiple_of(2 * nodes) && self.cost < super::BANNED / 2 {
                self.kept.0.clone_from(&self.order);
                self.kept.1 = self.cost;
            } else {
                self.order.clone_from(&self.kept.0);
                self.order.iter().enumerate().for_each(|(place, &node)| self.places[node] = place);
                self.cost = self.kept.1;
            }
            self.effort += nodes as u64 / 4;
            // No chain takes an exchange back, but without chains it takes two to get away.
            let first = rng.usize(..nodes);
            for _ in 0..if self.is_symmetric { 1 } else { 2 } {
                let [one, two] = [0; 2].map(|_| rng.usize(1..=KICK.min((nodes - 2) / 2)));
                self.exchange(network, [0, one, one + two].map(|step| self.order[(first + step) % nodes]));
            }
        }
        for _ in 0..256 {
            let Some(node) = self.active.pop() else { break };
            self.is_active[node] = false;
            self.effort += 8;
            let ends = [self.next(node), self.previous(node)];
            let has_chain = self.is_symmetric
                && ends.into_iter().any(|end| self.try_chain(network, node, end, network.cost(node, end), 0, node));
            if !has_chain {
                self.try_exchange(network, node);
            }
        }
        *effort += std::mem::take(&mut self.effort);
        self.cost
    }
}
