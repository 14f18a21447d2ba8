//! Tabu search on the orders of a shop, in which each task takes one machine at most. The moves are the N7 of Zhang,
//! Li, Guan and Rao (2007), and the estimates are those of Balas and Vazacopoulos (1998).
//!
//! Only a change to a critical path can shorten the schedule. A move takes one task of such a path to either
//! end of its block on the machine, an end of the block inside it, or the task to another of its machines.
//! Moves are ranked by an estimate from heads and tails, and one that would restore an order or a mode that
//! was given up recently is forbidden.

use fastrand::Rng;

use super::outline::{Outline, Schedule};
use crate::shop::NONE;

/// An order stays forbidden for between one and three times this many moves.
const TENURE: u32 = 4;

/// A mode stays forbidden for up to this many more.
const MODE_TENURE: u32 = 10;

/// The size of the table of forbidden things, which are hashed into it.
const TABLE: usize = 1 << 15;

/// Shorter than any path.
const NO_PATH: i64 = i64::MIN / 4;

/// What is on one side of a task. Side 0 looks back in time and 1 ahead.
#[derive(Clone, Copy)]
struct Side {
    origin: i64,
    /// The other task of its first precedence, and the delay.
    linked: u32,
    delay: i64,
    has_more_arcs: bool,
    /// Its neighbour on the machine, and the transition time.
    beside: u32,
    gap: i64,
    length: i64,
}

#[derive(Clone, Copy)]
struct Node {
    machine: u32,
    kind: u32,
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
    /// How many tasks the estimates have looked at.
    work: u64,
}

pub struct Tabu {
    nodes: Vec<Node>,
    sides: [Vec<Side>; 2],
    /// For each side and task, the longest path on that side with the task itself. A last entry stands for no task.
    paths: [Vec<i64>; 2],
    has_gaps: bool,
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
    marks: Vec<bool>,
    pub best: Schedule,
    /// The iterations since `best` improved.
    pub stalled: u64,
    pub effort: u64,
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
        let count = order.len();
        let node = |task| Node {
            machine: machine_of(outline, task as u32, modes[task]),
            kind: outline.mode(task, &modes).kind,
            rank: 0,
        };
        let side = |task: usize, side: usize| {
            let (origin, arcs) = (outline.tasks[task].origins[side], &outline.tasks[task].arcs[side]);
            let ((linked, delay), length) =
                (arcs.first().copied().unwrap_or((NONE, 0)), outline.mode(task, &modes).length);
            Side { origin, linked, delay, has_more_arcs: arcs.len() > 1, beside: NONE, gap: 0, length }
        };
        let mut this = Self {
            nodes: (0..count).map(node).collect(),
            sides: [0, 1].map(|which| (0..count).map(|task| side(task, which)).collect()),
            paths: [0, 1].map(|_| vec![NO_PATH; count + 1]),
            has_gaps: outline.gaps.iter().any(Option::is_some),
            modes,
            firsts: vec![NONE; outline.capacities.len()],
            order,
            makespan: 0,
            forbidden: vec![0; TABLE],
            iteration: 0,
            path: Vec::new(),
            scratch: Vec::new(),
            marks: vec![false; count],
            best: Schedule { makespan: i64::MAX, ..Schedule::default() },
            stalled: 0,
            effort: (count + TABLE / 512) as u64,
        };
        for rank in (0..count).rev() {
            let task = this.order[rank];
            this.nodes[task as usize].rank = rank as u32;
            let first = this.firsts.get(this.node(task).machine as usize).copied().unwrap_or(NONE);
            this.insert(outline, task, [NONE, first]);
        }
        this.renew(outline, 0, count - 1);
        this
    }

    #[inline]
    fn node(&self, task: u32) -> &Node {
        &self.nodes[task as usize]
    }

    #[inline]
    fn beside(&self, task: u32, side: usize) -> u32 {
        self.sides[side][task as usize].beside
    }

    #[inline]
    fn length(&self, task: u32) -> i64 {
        self.sides[0][task as usize].length
    }

    /// The longest path on one side of a task, with the task, which may be missing.
    #[inline]
    fn through(&self, task: u32, side: usize) -> i64 {
        through(&self.paths[side], task)
    }

    /// The longest path on one side of a task, without the task.
    #[inline]
    fn reach(&self, task: u32, side: usize) -> i64 {
        self.paths[side][task as usize] - self.length(task)
    }

    /// The longest path on one side of a task through its precedences alone.
    #[inline]
    fn by_arcs(&self, outline: &Outline, task: u32, side: usize) -> i64 {
        self.sides[side][task as usize].by_arcs(&self.paths[side], || &outline.tasks[task as usize].arcs[side])
    }

    /// The transition time between two types on a machine, either of which may be missing.
    #[inline]
    fn gap(&self, outline: &Outline, machine: u32, kinds: impl FnOnce() -> [Option<u32>; 2]) -> i64 {
        let gap = || {
            let ([from, to], gaps) = (kinds(), outline.gaps.get(machine as usize)?.as_ref()?);
            Some(gaps.cells()[from? as usize * gaps.width() + to? as usize])
        };
        if self.has_gaps { gap().unwrap_or(0) } else { 0 }
    }

    #[inline]
    fn kind(&self, task: u32) -> Option<u32> {
        self.nodes.get(task as usize).map(|node| node.kind)
    }

    /// Makes one move. Returns `false` if there is none.
    pub fn step(&mut self, outline: &Outline, rng: &mut Rng) -> bool {
        self.iteration += 1;
        self.stalled += 1;
        self.find_path(outline, rng);
        let mut choice = Choice { best: None, ties: 0, any: None, seen: 0, work: 0 };
        let path = std::mem::take(&mut self.path);
        let mut first = 0;
        while first < path.len() {
            let len = 1 + path[first..].windows(2).take_while(|pair| self.beside(pair[0], 1) == pair[1]).count();
            self.block_moves(outline, &path[first..first + len], &mut choice, rng);
            first += len;
        }
        for &task in path.iter().filter(|&&task| outline.tasks[task as usize].modes.len() > 1) {
            self.mode_moves(outline, task, &mut choice, rng);
        }
        self.effort += 4 + (3 * choice.work + 4 * path.len() as u64 + self.nodes.len() as u64) / 24;
        self.path = path;
        let Some(chosen) = choice.best.map(|best| best.1).or(choice.any) else { return false };
        self.apply(outline, chosen, rng);
        true
    }

    /// What a task's end makes the makespan.
    #[inline]
    fn end(&self, task: u32) -> i64 {
        self.paths[0][task as usize] + self.sides[1][task as usize].origin
    }

    /// Picks a critical path at random.
    fn find_path(&mut self, outline: &Outline, rng: &mut Rng) {
        self.path.clear();
        let is_last = |&task: &u32| self.end(task) == self.makespan;
        let mut next = pick(outline.lasts.iter().copied().filter(is_last), rng);
        while let Some(task) = next {
            self.path.push(task);
            let (side, head) = (&self.sides[0][task as usize], self.reach(task, 0));
            let is_tight = |&(other, delay): &(u32, i64)| self.through(other, 0) + delay == head;
            let others = if side.has_more_arcs { &outline.tasks[task as usize].arcs[0][1..] } else { &[] };
            let arcs = [(side.beside, side.gap), (side.linked, side.delay)].into_iter().chain(others.iter().copied());
            next = pick(arcs.filter(is_tight).map(|arc| arc.0), rng);
        }
        self.path.reverse();
    }

    /// Whether `other` can be put on the machine's far side of `task`: before it for `side` 1, and after it
    /// for 0. That fails only if a precedence of the task leads to it, which this rules out cheaply.
    #[inline]
    fn can_pass(&self, outline: &Outline, task: u32, other: u32, side: usize) -> bool {
        let Some(far) = self.nodes.get(other as usize) else { return true };
        let is_safe = |linked: u32| {
            linked != other
                && ((self.node(linked).rank > far.rank) == (side == 1)
                    || self.reach(other, 1 - side) < self.through(linked, 1 - side)
                    || self.reach(linked, side) < self.through(other, side))
        };
        match self.sides[side][task as usize] {
            Side { linked: NONE, .. } => true,
            Side { linked, has_more_arcs: false, .. } => is_safe(linked),
            _ => outline.tasks[task as usize].arcs[side].iter().all(|arc| is_safe(arc.0)),
        }
    }

    fn block_moves(&self, outline: &Outline, block: &[u32], choice: &mut Choice, rng: &mut Rng) {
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
    fn shift(&self, outline: &Outline, run: &[u32], side: usize, choice: &mut Choice, rng: &mut Rng) {
        let (first, last) = (run[0], run[run.len() - 1]);
        let (task, passed) = if side == 1 { (first, &run[1..]) } else { (last, &run[..run.len() - 1]) };
        if !self.can_pass(outline, task, if side == 1 { last } else { first }, side) {
            return;
        }
        let outside = [self.beside(first, 0), self.beside(last, 1)];
        let at = |place: usize| {
            if side == 1 { passed.get(place) } else { passed.get(place.wrapping_sub(1)) }.copied().unwrap_or(task)
        };
        // Each task's head is final when the walk reaches it, so one pass finds the longest path through any of them.
        let machine = self.node(task).machine;
        let (mut time, mut before, mut estimate) = (self.through(outside[0], 0), outside[0], NO_PATH);
        for member in (0..run.len()).map(at) {
            time += self.gap(outline, machine, || [self.kind(before), self.kind(member)]);
            time = time.max(self.by_arcs(outline, member, 0)) + self.length(member);
            choice.work += 1;
            (estimate, before) = (estimate.max(time + self.by_arcs(outline, member, 1)), member);
            if choice.best.is_some_and(|best| estimate > best.0) {
                return;
            }
        }
        time += self.gap(outline, machine, || [self.kind(before), self.kind(outside[1])]);
        let estimate = estimate.max(time + self.through(outside[1], 1));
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
                [self.beside(task, 0), self.beside(task, 1)]
            } else {
                [NONE, self.firsts.get(machine as usize).copied().unwrap_or(NONE)]
            };
            let mut best: Option<(i64, [u32; 2])> = None;
            loop {
                choice.work += 1;
                let before = self.gap(outline, machine, || [self.kind(between[0]), Some(details.kind)]);
                let after = self.gap(outline, machine, || [Some(details.kind), self.kind(between[1])]);
                let estimate = head.max(self.through(between[0], 0) + before)
                    + details.length
                    + tail.max(self.through(between[1], 1) + after);
                let is_safe = || {
                    is_own || self.can_pass(outline, task, between[0], 1) && self.can_pass(outline, task, between[1], 0)
                };
                if best.is_none_or(|best| estimate < best.0) && is_safe() {
                    best = Some((estimate, between));
                }
                if is_own || between[1] == NONE || (best.is_some() && self.through(between[1], 1) <= tail) {
                    break;
                }
                between = [between[1], self.beside(between[1], 1)];
            }
            if let Some((estimate, between)) = best {
                let is_forbidden = || self.forbidden[slot(task, !mode)] > self.iteration;
                choice.offer(Move { task, mode, between }, estimate, is_forbidden, rng);
            }
        }
    }

    fn insert(&mut self, outline: &Outline, task: u32, between: [u32; 2]) {
        self.join(outline, [between[0], task], self.node(task).machine);
        self.join(outline, [task, between[1]], self.node(task).machine);
    }

    /// Makes two tasks neighbours on a machine. Either may be missing.
    fn join(&mut self, outline: &Outline, [a, b]: [u32; 2], machine: u32) {
        let gap = self.gap(outline, machine, || [self.kind(a), self.kind(b)]);
        match (self.sides[1].get_mut(a as usize), self.firsts.get_mut(machine as usize)) {
            (Some(side), _) => (side.beside, side.gap) = (b, gap),
            (None, Some(first)) => *first = b,
            (None, None) => {}
        }
        if let Some(side) = self.sides[0].get_mut(b as usize) {
            (side.beside, side.gap) = (a, gap);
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
                other = self.beside(other, side);
                self.forbidden[if side == 1 { slot(task, other) } else { slot(other, task) }] = until;
            }
        } else {
            self.forbidden[slot(task, !old_mode)] = until + rng.u32(..=MODE_TENURE);
        }
        self.join(outline, [self.beside(task, 0), self.beside(task, 1)], old.machine);
        let details = outline.mode(task as usize, &self.modes);
        self.nodes[task as usize] = Node { machine: machine_of(outline, task, mode), kind: details.kind, ..old };
        self.sides.iter_mut().for_each(|sides| sides[task as usize].length = details.length);
        self.insert(outline, task, between);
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
            let near = &self.sides[1 - side][member as usize];
            if member == task
                || is_marked(near.beside)
                || is_marked(near.linked)
                || (near.has_more_arcs
                    && outline.tasks[member as usize].arcs[1 - side].iter().any(|arc| is_marked(arc.0)))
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
        let relax = |paths: &mut [i64], sides: &[Side], which: usize, task: u32| {
            let side = &sides[task as usize];
            let by_arcs = side.by_arcs(paths, || &outline.tasks[task as usize].arcs[which]);
            paths[task as usize] = by_arcs.max(through(paths, side.beside) + side.gap) + side.length;
        };
        let [heads, tails] = &mut self.paths;
        self.order[low..].iter().for_each(|&task| relax(heads, &self.sides[0], 0, task));
        self.order[..=high].iter().rev().for_each(|&task| relax(tails, &self.sides[1], 1, task));
        self.makespan = outline.lasts.iter().map(|&task| self.end(task)).max().unwrap_or(0);
        if self.makespan < self.best.makespan {
            self.stalled = 0;
            self.best.makespan = self.makespan;
            self.best.modes.clone_from(&self.modes);
            self.best.starts.clear();
            self.best.starts.extend(self.paths[0].iter().zip(&self.sides[0]).map(|(path, side)| path - side.length));
        }
    }
}

#[inline]
fn through(paths: &[i64], task: u32) -> i64 {
    paths[(task as usize).min(paths.len() - 1)]
}

impl Side {
    #[inline]
    fn by_arcs<'a>(&self, paths: &[i64], all: impl FnOnce() -> &'a Vec<(u32, i64)>) -> i64 {
        let first = self.origin.max(through(paths, self.linked) + self.delay);
        if !self.has_more_arcs {
            return first;
        }
        all().iter().fold(first, |longest, &(other, delay)| longest.max(through(paths, other) + delay))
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
