//! Tabu search on the orders of a shop, in which each task takes one machine at most.
//!
//! Only a change to a critical path can shorten the schedule. A move takes one task of such a path to either
//! end of its block on the machine, an end of the block inside it, or the task to another of its machines.
//! Moves are ranked by an estimate from heads and tails, and one that would restore an order or a mode that
//! was given up recently is forbidden.

use fastrand::Rng;

use super::outline::{NONE, Outline, Schedule};

/// An order stays forbidden for between one and three times this many moves.
const TENURE: u32 = 4;

/// A mode stays forbidden for up to this many more.
const MODE_TENURE: u32 = 10;

/// The size of the table of forbidden things, which are hashed into it.
const TABLE: usize = 1 << 15;

/// A task's place in the graph. Index 0 looks back in time and 1 ahead.
#[derive(Clone, Copy)]
struct Node {
    length: i64,
    /// The longest path that reaches it, and the longest that leaves it, both without itself.
    reach: [i64; 2],
    /// Its neighbours on the machine.
    beside: [u32; 2],
    machine: u32,
    /// Its position in a topological order.
    rank: u32,
}

/// Puts `task`, in `mode`, between two neighbours.
#[derive(Clone, Copy)]
struct Move {
    task: u32,
    mode: u32,
    between: [u32; 2],
}

/// The best move seen, and a random one for when all are forbidden.
struct Choice {
    best: Option<(i64, Move)>,
    ties: u32,
    any: Option<Move>,
    seen: u32,
}

pub struct Tabu {
    nodes: Vec<Node>,
    modes: Vec<u32>,
    /// The first task of each machine.
    firsts: Vec<u32>,
    order: Vec<u32>,
    makespan: i64,
    /// The iteration until which each hashed order or mode is forbidden.
    forbidden: Vec<u32>,
    iteration: u32,
    path: Vec<u32>,
    scratch: Vec<u32>,
    heads: Vec<i64>,
    marks: Vec<bool>,
    pub best: Schedule,
    /// The iterations since `best` improved.
    pub stalled: u64,
}

#[inline]
fn slot(a: u32, b: u32) -> usize {
    (a.wrapping_mul(0x9E37_79B1).wrapping_add(b).wrapping_mul(0x85EB_CA6B) >> 17) as usize % TABLE
}

fn machine_of(outline: &Outline, task: u32, mode: u32) -> u32 {
    outline.tasks[task as usize].modes[mode as usize].uses.first().map_or(NONE, |used| used.0 as u32)
}

impl Tabu {
    /// Starts from the orders of a list in which each task follows its predecessors.
    pub fn new(outline: &Outline, order: Vec<u32>, modes: Vec<u32>) -> Self {
        let node = |task| Node {
            length: outline.mode(task, &modes).length,
            reach: [0; 2],
            beside: [NONE; 2],
            machine: machine_of(outline, task as u32, modes[task]),
            rank: 0,
        };
        let count = order.len();
        let mut this = Self {
            nodes: (0..count).map(node).collect(),
            modes,
            firsts: vec![NONE; outline.capacities.len()],
            order,
            makespan: 0,
            forbidden: vec![0; TABLE],
            iteration: 0,
            path: Vec::new(),
            scratch: Vec::new(),
            heads: Vec::new(),
            marks: vec![false; count],
            best: Schedule { makespan: i64::MAX, ..Schedule::default() },
            stalled: 0,
        };
        for rank in (0..count).rev() {
            let task = this.order[rank];
            this.nodes[task as usize].rank = rank as u32;
            let first = this.firsts.get(this.node(task).machine as usize).copied().unwrap_or(NONE);
            this.insert(task, [NONE, first]);
        }
        this.renew(outline, 0, count - 1);
        this
    }

    #[inline]
    fn node(&self, task: u32) -> &Node {
        &self.nodes[task as usize]
    }

    /// The longest path through a machine neighbour on one side, which may be missing.
    #[inline]
    fn through(&self, task: u32, side: usize) -> i64 {
        self.nodes.get(task as usize).map_or(i64::MIN, |node| node.reach[side] + node.length)
    }

    /// The longest path on one side of a task through its precedences alone.
    #[inline]
    fn by_arcs(&self, outline: &Outline, task: u32, side: usize) -> i64 {
        let task = &outline.tasks[task as usize];
        let origin = if side == 0 { task.release } else { 0 };
        task.arcs[side].iter().fold(origin, |longest, &(other, delay)| longest.max(self.through(other, side) + delay))
    }

    /// Makes one move. Returns `false` if there is none.
    pub fn step(&mut self, outline: &Outline, rng: &mut Rng) -> bool {
        self.iteration += 1;
        self.stalled += 1;
        self.find_path(outline, rng);
        let mut choice = Choice { best: None, ties: 0, any: None, seen: 0 };
        let path = std::mem::take(&mut self.path);
        let mut first = 0;
        while first < path.len() {
            let len = 1 + path[first..].windows(2).take_while(|pair| self.node(pair[0]).beside[1] == pair[1]).count();
            self.block_moves(outline, &path[first..first + len], &mut choice, rng);
            first += len;
        }
        for &task in path.iter().filter(|&&task| outline.tasks[task as usize].modes.len() > 1) {
            self.mode_moves(outline, task, &mut choice, rng);
        }
        self.path = path;
        let Some(chosen) = choice.best.map(|best| best.1).or(choice.any) else { return false };
        self.apply(outline, chosen, rng);
        true
    }

    /// Picks a critical path at random.
    fn find_path(&mut self, outline: &Outline, rng: &mut Rng) {
        self.path.clear();
        let is_last = |&task: &u32| self.through(task, 0) == self.makespan;
        let mut next = pick((0..self.nodes.len() as u32).filter(is_last), rng);
        while let Some(task) = next {
            self.path.push(task);
            let node = self.node(task);
            let arcs = outline.tasks[task as usize].arcs[0].iter().copied().chain([(node.beside[0], 0)]);
            next = pick(
                arcs.filter(|&(other, delay)| self.through(other, 0) + delay == node.reach[0]).map(|arc| arc.0),
                rng,
            );
        }
        self.path.reverse();
    }

    /// Whether `other` can be put on the machine's far side of `task`: before it for `side` 1, and after it
    /// for 0. That fails only if a precedence of the task leads to it, which this rules out cheaply.
    #[inline]
    fn can_pass(&self, outline: &Outline, task: u32, other: u32, side: usize) -> bool {
        let Some(far) = self.nodes.get(other as usize) else { return true };
        outline.tasks[task as usize].arcs[side].iter().all(|&(linked, _)| {
            let near = self.node(linked);
            linked != other
                && ((near.rank > far.rank) == (side == 1)
                    || far.reach[1 - side] < near.reach[1 - side] + near.length
                    || near.reach[side] < far.reach[side] + far.length)
        })
    }

    fn block_moves(&mut self, outline: &Outline, block: &[u32], choice: &mut Choice, rng: &mut Rng) {
        let last = block.len() - 1;
        for place in 0..last {
            self.shift(outline, &block[place..], 1, choice, rng);
            if place > 0 {
                self.shift(outline, &block[..=place], 1, choice, rng);
            }
            // With two tasks, moving either past the other is one move.
            if place + 1 < last {
                self.shift(outline, &block[place..], 0, choice, rng);
            }
            if place > 1 {
                self.shift(outline, &block[..=place], 0, choice, rng);
            }
        }
    }

    /// Considers moving the first task of a run behind its last (`side` 1), or the last before the first (0).
    #[inline]
    fn shift(&mut self, outline: &Outline, run: &[u32], side: usize, choice: &mut Choice, rng: &mut Rng) {
        let (first, last) = (run[0], run[run.len() - 1]);
        let (task, passed) = if side == 1 { (first, &run[1..]) } else { (last, &run[..run.len() - 1]) };
        if !self.can_pass(outline, task, if side == 1 { last } else { first }, side) {
            return;
        }
        let outside = [self.node(first).beside[0], self.node(last).beside[1]];
        let at = |place: usize| {
            if side == 1 { passed.get(place) } else { passed.get(place.wrapping_sub(1)) }.copied().unwrap_or(task)
        };
        let mut heads = std::mem::take(&mut self.heads);
        heads.clear();
        let mut time = self.through(outside[0], 0);
        for member in (0..run.len()).map(at) {
            time = time.max(self.by_arcs(outline, member, 0));
            heads.push(time);
            time += self.node(member).length;
        }
        let (mut tail, mut estimate) = (self.through(outside[1], 1), i64::MIN);
        for (place, &head) in heads.iter().enumerate().rev() {
            tail = tail.max(self.by_arcs(outline, at(place), 1)) + self.node(at(place)).length;
            estimate = estimate.max(head + tail);
        }
        self.heads = heads;
        let restores = |&other: &u32| {
            self.forbidden[if side == 1 { slot(other, task) } else { slot(task, other) }] > self.iteration
        };
        let between = if side == 1 { [last, outside[1]] } else { [outside[0], first] };
        let candidate = Move { task, mode: self.modes[task as usize], between };
        choice.offer(candidate, estimate, || estimate >= self.best.makespan && passed.iter().any(restores), rng);
    }

    /// Considers the best place for a task in each of its other modes.
    fn mode_moves(&self, outline: &Outline, task: u32, choice: &mut Choice, rng: &mut Rng) {
        let (head, tail) = (self.by_arcs(outline, task, 0), self.by_arcs(outline, task, 1));
        for (mode, details) in (0..).zip(&outline.tasks[task as usize].modes) {
            let machine = machine_of(outline, task, mode);
            if mode == self.modes[task as usize] {
                continue;
            }
            let is_own = machine == self.node(task).machine;
            let mut between = if is_own {
                self.node(task).beside
            } else {
                [NONE, self.firsts.get(machine as usize).copied().unwrap_or(NONE)]
            };
            let mut best: Option<(i64, [u32; 2])> = None;
            loop {
                let estimate =
                    head.max(self.through(between[0], 0)) + details.length + tail.max(self.through(between[1], 1));
                let is_safe = || {
                    is_own || self.can_pass(outline, task, between[0], 1) && self.can_pass(outline, task, between[1], 0)
                };
                if best.is_none_or(|best| estimate < best.0) && is_safe() {
                    best = Some((estimate, between));
                }
                if is_own || between[1] == NONE || (best.is_some() && self.through(between[1], 1) <= tail) {
                    break;
                }
                between = [between[1], self.node(between[1]).beside[1]];
            }
            if let Some((estimate, between)) = best {
                let is_forbidden = || self.forbidden[slot(task, !mode)] > self.iteration;
                choice.offer(Move { task, mode, between }, estimate, is_forbidden, rng);
            }
        }
    }

    fn insert(&mut self, task: u32, between: [u32; 2]) {
        self.join([between[0], task], self.node(task).machine);
        self.join([task, between[1]], self.node(task).machine);
    }

    /// Makes two tasks neighbours on a machine. Either may be missing.
    fn join(&mut self, [a, b]: [u32; 2], machine: u32) {
        match (self.nodes.get_mut(a as usize), self.firsts.get_mut(machine as usize)) {
            (Some(node), _) => node.beside[1] = b,
            (None, Some(first)) => *first = b,
            (None, None) => {}
        }
        if let Some(node) = self.nodes.get_mut(b as usize) {
            node.beside[0] = a;
        }
    }

    fn apply(&mut self, outline: &Outline, Move { task, mode, between }: Move, rng: &mut Rng) {
        let old = *self.node(task);
        let until = self.iteration + rng.u32(TENURE..=3 * TENURE);
        let old_mode = std::mem::replace(&mut self.modes[task as usize], mode);
        let rank_of = |this: &Self, other: u32| this.nodes.get(other as usize).map(|node| node.rank);
        let side = usize::from(rank_of(self, between[0]).is_some_and(|rank| rank > old.rank));
        if old_mode == mode {
            let mut other = task;
            while other != between[1 - side] {
                other = self.node(other).beside[side];
                self.forbidden[if side == 1 { slot(task, other) } else { slot(other, task) }] = until;
            }
        } else {
            self.forbidden[slot(task, !old_mode)] = until + rng.u32(..=MODE_TENURE);
        }
        self.join(old.beside, old.machine);
        let node = &mut self.nodes[task as usize];
        (node.machine, node.length) =
            (machine_of(outline, task, mode), outline.mode(task as usize, &self.modes).length);
        self.insert(task, between);
        let far =
            rank_of(self, between[1 - side]).map_or(old.rank, |rank| if side == 1 { rank } else { rank.min(old.rank) });
        let (low, high) = (far.min(old.rank) as usize, far.max(old.rank) as usize);
        self.reorder(outline, task, side, low, high);
        self.renew(outline, low, high);
    }

    /// Mends the topological order within `low..=high`, by taking the task to one end of that stretch along
    /// with all that must stay on that side of it.
    fn reorder(&mut self, outline: &Outline, task: u32, side: usize, low: usize, high: usize) {
        let rank_at = |step: usize| if side == 1 { low + step } else { high - step };
        let mut kept = 0;
        self.scratch.clear();
        for step in 0..=high - low {
            let member = self.order[rank_at(step)];
            let is_marked = |other: u32| self.marks.get(other as usize) == Some(&true);
            let arcs = &outline.tasks[member as usize].arcs[1 - side];
            if member == task
                || is_marked(self.node(member).beside[1 - side])
                || arcs.iter().any(|arc| is_marked(arc.0))
            {
                self.marks[member as usize] = true;
                self.scratch.push(member);
            } else {
                self.order[rank_at(kept)] = member;
                kept += 1;
            }
        }
        for (step, &member) in (kept..).zip(&self.scratch) {
            self.order[rank_at(step)] = member;
            self.marks[member as usize] = false;
        }
        (low..=high).for_each(|rank| self.nodes[self.order[rank] as usize].rank = rank as u32);
    }

    /// Recomputes the heads from one rank on and the tails up to another.
    fn renew(&mut self, outline: &Outline, low: usize, high: usize) {
        let mut relax = |rank: usize, side: usize| {
            let task = self.order[rank];
            self.nodes[task as usize].reach[side] =
                self.by_arcs(outline, task, side).max(self.through(self.node(task).beside[side], side));
        };
        (low..outline.tasks.len()).for_each(|rank| relax(rank, 0));
        (0..=high).rev().for_each(|rank| relax(rank, 1));
        self.makespan = self.nodes.iter().map(|node| node.reach[0] + node.length).max().unwrap_or(0);
        if self.makespan < self.best.makespan {
            self.stalled = 0;
            self.best.makespan = self.makespan;
            self.best.modes.clone_from(&self.modes);
            self.best.starts.clear();
            self.best.starts.extend(self.nodes.iter().map(|node| node.reach[0]));
        }
    }
}

impl Choice {
    #[inline]
    fn offer(&mut self, candidate: Move, estimate: i64, is_forbidden: impl FnOnce() -> bool, rng: &mut Rng) {
        let to_beat = self.best.map_or(i64::MAX, |best| best.0);
        if estimate > to_beat {
            return;
        }
        if is_forbidden() {
            self.seen += 1;
            self.any = if rng.u32(..self.seen) == 0 { Some(candidate) } else { self.any };
            return;
        }
        self.ties = if estimate < to_beat { 1 } else { self.ties + 1 };
        if self.ties == 1 || rng.u32(..self.ties) == 0 {
            self.best = Some((estimate, candidate));
        }
    }
}

/// One of the items, each as likely.
#[inline]
fn pick(items: impl Iterator<Item = u32>, rng: &mut Rng) -> Option<u32> {
    items.zip(1..).filter(|&(_, count): &(u32, u32)| count == 1 || rng.u32(..count) == 0).last().map(|(item, _)| item)
}
