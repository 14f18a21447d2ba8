//! Intervals and the constraints on them. The decisions are presence, start and length, and a sequence is in the order
//! of its starts.

use std::sync::Arc;

use tenon_model::{
    CumulPart, Expr, Extent, INFINITY, IntSet, IntervalId, Measure, Neighbour, Point, Scheduling, SequenceId, Window,
};

use super::{Compiler, Number};
use crate::globals::{Order, Overlaps, Profile, Setups, Work};
use crate::graph::{Cell, Claim, OPEN, Task, View};

/// Before and after all times.
const FAR: i64 = OPEN / 2;

impl Compiler<'_> {
    pub(super) fn declare_intervals(&mut self) {
        let all = &self.model.intervals;
        let work = all.iter().fold(0_i64, |work, it| work.saturating_add(it.length.0.max(it.size.0).max(1)));
        let release = all.iter().map(|it| it.start.0.max(it.end.0)).max().unwrap_or(0).max(0);
        // Where a model has no horizon, one keeps the walk from straying.
        let horizon = release.saturating_add(work.saturating_mul(4)).saturating_add(1000);
        for interval in all {
            let (mut shortest, mut longest) = interval.length;
            if interval.intensity.is_none() {
                (shortest, longest) = (shortest.max(interval.size.0), longest.min(interval.size.1));
            }
            longest = longest.min(interval.end.1 - interval.start.0);
            let starts =
                (interval.start.0.max(interval.end.0 - longest), interval.start.1.min(interval.end.1 - shortest));
            let starts = (starts.0, if starts.1 > INFINITY / 2 { starts.1.min(horizon) } else { starts.1 });
            if shortest > longest || starts.0 > starts.1 {
                self.is_supported &= interval.optional;
                let zero = View::ZERO;
                self.cells.graph.tasks.push(Task { present: zero, start: zero, end: zero, length: zero, size: zero });
                continue;
            }
            let present = self.cells.decision(IntSet::range((!interval.optional).into(), 1));
            let start = self.cells.decision(IntSet::range(starts.0, starts.1));
            let length = self.cells.decision(IntSet::range(shortest, longest));
            let end = self.cells.sum([start, length]);
            let size = match &interval.intensity {
                Some(steps) => self.cells.global(Work { ends: [start, end], steps: steps.clone() }, 0, longest).0,
                None => length,
            };
            self.cells.graph.tasks.push(Task { present, start, end, length, size });
            let misfit = self.misfit(IntervalId(self.cells.graph.tasks.len() as u32 - 1));
            self.cells.post(Claim::at_most(misfit, 0));
        }
        self.cells.graph.sequences = self.model.sequences.iter().map(|sequence| sequence.intervals.clone()).collect();
    }

    fn task(&self, id: IntervalId) -> Task {
        self.cells.graph.tasks[id.index()]
    }

    /// How far an interval is from what its declaration allows.
    pub(super) fn misfit(&mut self, id: IntervalId) -> View {
        let (task, declared) = (self.task(id), &self.model.intervals[id.index()]);
        let ranges = [(task.end, declared.end), (task.size, declared.size)];
        let fits = self.cells.all(&ranges.map(|(view, (low, high))| Claim::within(view, low, high)));
        let fits = self.if_present(&[id], fits);
        self.cells.distance(fits)
    }

    fn if_present(&mut self, intervals: &[IntervalId], claim: Claim) -> Claim {
        let mut distances: Vec<_> = intervals.iter().map(|&id| self.task(id).present).collect();
        if distances.iter().all(|&present| present == View::ONE) {
            return claim;
        }
        // Being present is no nearer to absent than any violation is to 0.
        let distance = self.cells.distance(claim);
        distances = distances.into_iter().map(|present| present.times(self.cells.bounds(distance).1.max(1))).collect();
        distances.push(distance);
        self.cells.any(distances)
    }

    pub(super) fn measure(&mut self, measure: Measure, id: IntervalId, absent: Expr) -> Number {
        let (task, absent) = (self.task(id), self.number(absent));
        let value = match measure {
            Measure::Start => task.start,
            Measure::End => task.end,
            Measure::Length => task.length,
            Measure::Size => task.size,
        };
        self.choose(task.present, value.into(), absent)
    }

    fn boxes(&self, intervals: &[IntervalId]) -> Vec<View> {
        intervals.iter().map(|&id| self.task(id)).flat_map(|task| [task.present, task.start, task.length]).collect()
    }

    /// The rank of a member, the member before it and the one after it. The number of members stands for none.
    fn place(&mut self, sequence: SequenceId, id: IntervalId) -> [View; 3] {
        let members = &self.model.sequences[sequence.index()].intervals;
        if !self.orders.contains_key(&sequence) {
            let first = self.cells.global(Order(self.boxes(members)), 0, 0).1;
            self.orders.insert(sequence, first);
        }
        let at = members.iter().position(|&member| member == id).unwrap_or(0) as Cell;
        [0, 1, 2].map(|word| View::of(self.orders[&sequence] + 3 * at + word))
    }

    pub(super) fn neighbour(&mut self, neighbour: &Neighbour) -> View {
        let other = self.place(neighbour.sequence, neighbour.interval)[1 + usize::from(neighbour.next)];
        let types = self.model.sequences[neighbour.sequence.index()].types.iter().copied();
        let table = self.types.entry((neighbour.sequence, neighbour.at_edge));
        let table = table.or_insert_with(|| types.chain([neighbour.at_edge]).collect()).clone();
        let kind = self.cells.table(other, table);
        self.choose(self.task(neighbour.interval).present, kind.into(), View::constant(neighbour.absent).into()).value
    }

    fn time(&self, (point, id): (Point, IntervalId)) -> View {
        if point == Point::Start { self.task(id).start } else { self.task(id).end }
    }

    fn coincide(&mut self, a: IntervalId, b: IntervalId) -> [Claim; 2] {
        [Point::Start, Point::End].map(|point| {
            let gap = self.cells.difference(self.time((point, a)), self.time((point, b)));
            self.if_present(&[a, b], Claim::zero(gap))
        })
    }

    fn outside(&mut self, id: IntervalId, time: View, times: &IntSet) -> Vec<Claim> {
        let claim = self.cells.member(time, &times.complement());
        vec![self.if_present(&[id], claim)]
    }

    pub(super) fn scheduling(&mut self, constraint: &Scheduling) -> Vec<Claim> {
        match constraint {
            &Scheduling::Precedence { from, to, delay, exact } => {
                let delay = self.number(delay).value;
                let slack = self.cells.sum([self.time(to), self.time(from).times(-1), delay.times(-1)]);
                vec![self.if_present(&[from.1, to.1], Claim::within(slack, 0, if exact { 0 } else { OPEN }))]
            }
            Scheduling::Alternative { whole, options } => {
                let mut counted: Vec<_> = options.iter().map(|&id| self.task(id).present).collect();
                counted.push(self.task(*whole).present.times(-1));
                let mut claims = vec![Claim::zero(self.cells.sum(counted))];
                claims.extend(options.iter().flat_map(|&option| self.coincide(*whole, option)));
                claims
            }
            Scheduling::Synchronize { leader, others } => {
                others.iter().flat_map(|&other| self.coincide(*leader, other)).collect()
            }
            Scheduling::Span { whole, parts } => {
                let present = parts.iter().map(|&id| self.task(id).present).chain([View::ZERO]).collect();
                let any = self.cells.max(present);
                let mut claims = vec![Claim::zero(self.cells.difference(any, self.task(*whole).present))];
                for (point, sign) in [(Point::Start, -1), (Point::End, 1)] {
                    let times: Vec<_> = parts.iter().map(|&id| self.time((point, id)).times(sign)).collect();
                    let least = View::constant(self.cells.span(&times).0);
                    let mut items = vec![least];
                    for (&id, time) in parts.iter().zip(times) {
                        items.push(self.choose(self.task(id).present, time.into(), least.into()).value);
                    }
                    let outermost = self.cells.max(items);
                    let gap = self.cells.difference(outermost, self.time((point, *whole)).times(sign));
                    claims.push(self.if_present(&[*whole], Claim::zero(gap)));
                }
                claims
            }
            Scheduling::NoOverlap(intervals) => vec![self.cells.satisfied(Overlaps::new(self.boxes(intervals), 1))],
            Scheduling::Ordered { sequence, gaps } => {
                let sequence = &self.model.sequences[sequence.index()];
                let boxes = self.boxes(&sequence.intervals);
                vec![match gaps {
                    Some(gaps) => self.cells.satisfied(Setups::new(boxes, &sequence.types, gaps)),
                    None => self.cells.satisfied(Overlaps::new(boxes, 1)),
                }]
            }
            &(Scheduling::First(sequence, id) | Scheduling::Last(sequence, id)) => {
                let [rank, _, next] = self.place(sequence, id);
                let none = self.model.sequences[sequence.index()].intervals.len() as i64;
                let claim = match constraint {
                    Scheduling::First(..) => Claim::at_most(rank, 0),
                    _ => Claim::at_least(self.cells.is(next, none), 1),
                };
                vec![self.if_present(&[id], claim)]
            }
            &(Scheduling::Before(sequence, a, b) | Scheduling::Previous(sequence, a, b)) => {
                let (first, second) = (self.place(sequence, a)[0], self.place(sequence, b)[0]);
                let gap = self.cells.difference(second, first);
                let most = if let Scheduling::Before(..) = constraint { OPEN } else { 1 };
                vec![self.if_present(&[a, b], Claim::within(gap, 1, most))]
            }
            Scheduling::Cumul { parts, window, low, high } => vec![self.cumul(parts, *window, *low, *high)],
            Scheduling::ForbidStart { interval, times } => self.outside(*interval, self.task(*interval).start, times),
            Scheduling::ForbidEnd { interval, times } => {
                self.outside(*interval, self.task(*interval).end.plus(-1), times)
            }
            Scheduling::ForbidExtent { interval, times } => {
                // The work in the forbidden times has to be 0.
                let times = times.intersection(&IntSet::range(-FAR, FAR));
                let steps = times.ranges().iter().flat_map(|&(low, high)| [(low, 100), (high + 1, 0)]);
                let (steps, task): (Arc<[_]>, _) =
                    ([(-OPEN, 0)].into_iter().chain(steps).collect(), self.task(*interval));
                let longest = self.cells.bounds(task.length).1;
                let work = self.cells.global(Work { ends: [task.start, task.end], steps }, 0, longest).0;
                vec![self.if_present(&[*interval], Claim::at_most(work, 0))]
            }
            _ => {
                self.is_supported = false;
                Vec::new()
            }
        }
    }

    fn cumul(&mut self, parts: &[CumulPart], window: Window, low: Option<Expr>, high: Option<Expr>) -> Claim {
        let (present, from, to) = match window {
            Window::Always => (View::ONE, View::constant(-OPEN), View::constant(OPEN)),
            Window::Fixed(from, to) => (View::ONE, View::constant(from), View::constant(to)),
            Window::During(id) => (self.task(id).present, self.task(id).start, self.task(id).end),
        };
        let mut limit = |limit: Option<Expr>, open| limit.map_or(View::constant(open), |expr| self.number(expr).value);
        let mut inputs = vec![limit(low, 0), limit(high, FAR), present, from, to];
        let mut times = Vec::new();
        for part in parts {
            let height = self.number(part.height).value.times(if part.negated { -1 } else { 1 });
            let (present, from, to) = match part.extent {
                Extent::Pulse(id) => (self.task(id).present, self.task(id).start, Some(self.task(id).end)),
                Extent::StepAt(point, id) => (self.task(id).present, self.time((point, id)), None),
                Extent::Step(time) => (View::ONE, View::constant(time), None),
            };
            times.extend([from].into_iter().chain(to));
            inputs.extend([present, from, to.unwrap_or(View::constant(OPEN)), height]);
        }
        let span = self.cells.span(&times);
        self.cells.satisfied(Profile::new(inputs, span))
    }
}
