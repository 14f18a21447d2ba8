//! The precedences that a timetable follows: those that form no cycle, and keep one task from starting before
//! another. Any other is left to become a link.

use tenon_model::{Expr, IntervalId, Measure, Model, Node, Point, Relation, Scheduling};

use super::{MAX_TIME, NONE, Precedence, Shop, linear};

/// The most precedences that one between spans is expanded to.
const MAX_PAIRS: usize = 10_000;

/// `from + delay <= to`
#[derive(Clone, Copy)]
struct Difference {
    from: (Point, IntervalId),
    to: (Point, IntervalId),
    delay: i64,
}

impl Difference {
    fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, delay: -self.delay }
    }
}

impl Shop {
    pub(super) fn take_precedences(&mut self, model: &Model) {
        let (mut arcs, mut is_taken) = (Vec::new(), vec![false; self.rules.len()]);
        for (index, &rule) in self.rules.iter().enumerate() {
            let Some((difference, is_exact, says_all)) = self.difference(model, rule) else { continue };
            is_taken[index] = says_all;
            for difference in [difference].into_iter().chain(is_exact.then(|| difference.reversed())) {
                // Many precedences between large spans stay rules.
                let has_room = arcs.len() < 1_000_000 + 4 * self.rules.len();
                let expanded = has_room.then(|| self.between_tasks(difference)).flatten();
                is_taken[index] &= expanded.is_some();
                arcs.extend(expanded.into_iter().flatten().map(|difference| (index, difference)));
            }
        }
        let ends = |shop: &Self, arc: &Difference| (shop.owners[arc.from.1.index()], shop.owners[arc.to.1.index()]);
        let (forward, backward): (Vec<_>, Vec<_>) = arcs.into_iter().partition(|arc| self.is_forward(&arc.1));
        self.sort_tasks(forward.iter().map(|arc| ends(self, &arc.1)).collect());
        let mut ranks = vec![0; self.tasks.len()];
        self.order.iter().enumerate().for_each(|(rank, &task)| ranks[task as usize] = rank);
        for (rule, arc) in forward {
            let (a, b) = ends(self, &arc);
            if ranks[a as usize] < ranks[b as usize] {
                self.add_precedence(arc);
            } else {
                is_taken[rule] = false;
            }
        }
        for (rule, arc) in backward {
            is_taken[rule] = false;
            self.note_follower(arc);
        }
        let mut is_taken = is_taken.into_iter();
        self.rules.retain(|_| is_taken.next() != Some(true));
        for task in &mut self.tasks {
            for list in [&mut task.predecessors, &mut task.successors] {
                list.sort_unstable();
                list.dedup();
            }
        }
        self.find_jobs();
        self.take_tiers(model);
    }

    /// The difference that a rule asks for, whether that is exact, and whether the rule asks for nothing else.
    fn difference(&self, model: &Model, rule: Expr) -> Option<(Difference, bool, bool)> {
        let ordered = |a, b| Difference { from: (Point::End, a), to: (Point::Start, b), delay: 0 };
        let found = match &model.exprs[rule] {
            Node::Scheduling(constraint) => match **constraint {
                Scheduling::Precedence { from, to, delay, exact } => {
                    (Difference { from, to, delay: self.fixed(model, delay)? }, exact, true)
                }
                Scheduling::Before(on, a, b) if self.machines[on.index()] != NONE => (ordered(a, b), false, true),
                Scheduling::Previous(on, a, b) if self.machines[on.index()] != NONE => (ordered(a, b), false, false),
                _ => return None,
            },
            &Node::Compare(relation, a, b) if relation != Relation::NotEqual => {
                let point = |expr: Expr| match model.exprs[expr] {
                    Node::Measure(_, interval, _) if model.intervals[interval.index()].optional => None,
                    Node::Measure(Measure::Start, interval, _) => Some((Point::Start, interval)),
                    Node::Measure(Measure::End, interval, _) => Some((Point::End, interval)),
                    _ => None,
                };
                let (terms, constant) = linear(model, &[(1, a), (-1, b)])?;
                let ([(1, from), (-1, to)] | [(-1, to), (1, from)]) = terms[..] else { return None };
                let delay = constant + i64::from(relation == Relation::Less);
                (Difference { from: point(from)?, to: point(to)?, delay }, relation == Relation::Equal, true)
            }
            _ => return None,
        };
        (found.0.delay.abs() < MAX_TIME).then_some(found)
    }

    /// What is after a span is after each of its parts, and likewise for what is before it.
    fn between_tasks(&self, difference: Difference) -> Option<Vec<Difference>> {
        let Difference { from, to, .. } = difference;
        if (self.owner(from.1).is_none() && from.0 == Point::Start)
            || (self.owner(to.1).is_none() && to.0 == Point::End)
        {
            return None;
        }
        let (firsts, seconds) = (self.leaves(from.1), self.leaves(to.1));
        let pairs = firsts.iter().flat_map(|&a| seconds.iter().map(move |&b| ((from.0, a), (to.0, b))));
        (firsts.len() * seconds.len() <= MAX_PAIRS)
            .then(|| pairs.map(|(from, to)| Difference { from, to, ..difference }).collect())
    }

    /// The least and the most time from the start of an interval to a point of it.
    fn offsets(&self, (point, interval): (Point, IntervalId)) -> (i64, i64) {
        let modes = self.tasks[self.owners[interval.index()] as usize].modes.iter();
        let lengths = modes.filter(|mode| point == Point::End && mode.has(interval));
        let ranges =
            lengths.map(|mode| (mode.length, if mode.intensity.is_some() { 4 * MAX_TIME } else { mode.length }));
        ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0, 0))
    }

    fn is_forward(&self, arc: &Difference) -> bool {
        self.owner(arc.from.1) != self.owner(arc.to.1) && self.offsets(arc.from).0 + arc.delay >= self.offsets(arc.to).1
    }

    fn add_precedence(&mut self, Difference { from, to, delay }: Difference) {
        let (a, b) = (self.owners[from.1.index()], self.owners[to.1.index()]);
        let only_with = if self.tasks[a as usize].modes.iter().all(|mode| mode.has(from.1)) { NONE } else { from.1.0 };
        for mode in self.modes_with(to.1) {
            let lag = delay - if to.0 == Point::End { mode.length } else { 0 };
            mode.precedences.push(Precedence { task: a, only_with, from_end: from.0 == Point::End, lag });
        }
        self.tasks[a as usize].successors.push(b);
        self.tasks[b as usize].predecessors.push(a);
    }

    /// Notes the longest wait between a task and a successor.
    fn note_follower(&mut self, Difference { from, to, delay }: Difference) {
        let (later, earlier) = (self.owners[from.1.index()], self.owners[to.1.index()] as usize);
        let are_roots = self.tasks[later as usize].root == from.1 && self.tasks[earlier].root == to.1;
        if are_roots && self.tasks[earlier].successors.contains(&later) {
            let rest = if to.0 == Point::Start { self.tasks[earlier].length() } else { 0 };
            let wait = -delay - self.offsets(from).0 - rest;
            self.tasks[earlier].followers.push((later, wait));
        }
    }

    /// Puts the tasks in an order that all arcs follow, but for some on each cycle.
    fn sort_tasks(&mut self, arcs: Vec<(u32, u32)>) {
        let mut before = vec![Vec::new(); self.tasks.len()];
        arcs.into_iter().for_each(|(a, b)| before[b as usize].push(a));
        let (mut is_seen, mut path) = (vec![false; self.tasks.len()], Vec::new());
        for root in 0..self.tasks.len() as u32 {
            path.extend((!std::mem::replace(&mut is_seen[root as usize], true)).then_some(root));
            while let Some(&task) = path.last() {
                match before[task as usize].pop() {
                    Some(next) => path.extend((!std::mem::replace(&mut is_seen[next as usize], true)).then_some(next)),
                    None => self.order.extend(path.pop()),
                }
            }
        }
    }

    fn find_jobs(&mut self) {
        let (mut is_seen, mut pending) = (vec![false; self.tasks.len()], Vec::new());
        for root in 0..self.tasks.len() {
            if is_seen[root] {
                continue;
            }
            pending.push(root as u32);
            while let Some(index) = pending.pop() {
                if !std::mem::replace(&mut is_seen[index as usize], true) {
                    let task = &mut self.tasks[index as usize];
                    task.job = self.jobs.len() as u32;
                    pending.extend(task.predecessors.iter().chain(&task.successors));
                }
            }
            self.jobs.push(Vec::new());
        }
        self.order.iter().for_each(|&task| self.jobs[self.tasks[task as usize].job as usize].push(task));
    }

    /// Takes `first` and `last` for the tasks that have nothing to do with others but on that machine, as the two
    /// ends of a route do.
    fn take_tiers(&mut self, model: &Model) {
        let mut taken = rustc_hash::FxHashSet::default();
        self.take(model, |shop, _, node| {
            let Node::Scheduling(constraint) = node else { return false };
            let (tier, machine, interval) = match **constraint {
                Scheduling::First(sequence, interval) => (-1, shop.machines[sequence.index()], interval),
                Scheduling::Last(sequence, interval) => (1, shop.machines[sequence.index()], interval),
                _ => return false,
            };
            let Some(task) = shop.owner(interval).map(|task| &mut shop.tasks[task]) else { return false };
            let is_apart = task.tier == 0
                && if tier < 0 { &task.predecessors } else { &task.successors }.is_empty()
                && task.modes.iter().all(|mode| matches!(mode.uses[..], [only] if only.resource == machine));
            if !is_apart || !taken.insert((machine, tier)) {
                return false;
            }
            task.tier = tier;
            shop.resources.get_mut(machine as usize).into_iter().for_each(|machine| machine.has_gaps_to_fill = false);
            true
        });
    }
}
