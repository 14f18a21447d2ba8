//! The size of an interval that works at a varying rate.
//!
//! The work done up to a time is a rising, piecewise linear function, so each bound follows from two others by
//! a binary search. A limited length is handled apart, piece by piece: left to the other rules, an interval
//! that is too short for its size would creep through a slow stretch. Upper bounds are the lower bounds of the
//! mirrored interval.

use std::cell::Cell;
use std::rc::Rc;

use tenon_engine::{Advice, Booking, Engine, Planner, Trial};
use tenon_plugin::LIMIT;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Bounds, Slopes};

/// The rate of work at each time, in percent.
pub struct Calendar {
    /// As time runs, and mirrored.
    facing: [Rates; 2],
    /// The last range of pieces that was asked about, and its slowest and fastest rate. Most intervals ask the same.
    extremes: Cell<Option<[(i64, i64); 2]>>,
}

struct Rates {
    /// When the rate changes. There is at least one.
    times: Vec<i64>,
    /// The rate before each of `times`, and that after the last.
    rates: Vec<i64>,
    /// The work from the first of `times` to each.
    work: Vec<i128>,
}

fn divide_up(amount: i128, rate: i64) -> i128 {
    -(-amount).div_euclid(rate.into())
}

fn clamp(value: i128) -> i64 {
    value.clamp((-LIMIT).into(), LIMIT.into()) as i64
}

impl Calendar {
    /// From at least one `(time, percent)` step, with rising times. The rate is 100 before the first.
    pub fn new(steps: &[(i64, i64)]) -> Self {
        let times: Vec<_> = steps.iter().map(|step| step.0).collect();
        let rates: Vec<_> = [100].into_iter().chain(steps.iter().map(|step| step.1)).collect();
        let mirrored =
            Rates::new(times.iter().rev().map(|time| -time).collect(), rates.iter().rev().copied().collect());
        Self { facing: [Rates::new(times, rates), mirrored], extremes: Cell::default() }
    }

    /// A range that has the length of every interval within `from..=to` whose size is in the range `size`.
    pub fn lengths(&self, (from, to): (i64, i64), size: (i64, i64)) -> (i64, i64) {
        let calendar = &self.facing[0];
        let pieces = (calendar.piece(from) as i64, calendar.piece(to.max(from)) as i64);
        let known = self.extremes.get().filter(|known| known[0] == pieces);
        let (slowest, fastest) = known.map_or_else(
            || {
                let rates = calendar.rates[pieces.0 as usize..=pieces.1 as usize].iter().copied();
                (rates.clone().min().unwrap_or(0), rates.max().unwrap_or(0))
            },
            |known| known[1],
        );
        self.extremes.set(Some([pieces, (slowest, fastest)]));
        let longest = if slowest == 0 { LIMIT } else { clamp((100 * i128::from(size.1) + 99) / i128::from(slowest)) };
        (clamp(divide_up(100 * i128::from(size.0), fastest.max(1))), longest)
    }
}

impl Rates {
    fn new(times: Vec<i64>, rates: Vec<i64>) -> Self {
        let mut work = vec![0];
        for (index, pair) in times.windows(2).enumerate() {
            work.push(work[index] + i128::from(rates[index + 1]) * i128::from(pair[1] - pair[0]));
        }
        Self { times, rates, work }
    }

    /// The position in `rates` of the rate at `time`.
    fn piece(&self, time: i64) -> usize {
        self.times.partition_point(|&change| change <= time)
    }

    fn work_until(&self, time: i64) -> i128 {
        let piece = self.piece(time);
        let anchor = piece.saturating_sub(1);
        self.work[anchor] + i128::from(self.rates[piece]) * (i128::from(time) - i128::from(self.times[anchor]))
    }

    fn work_between(&self, from: i64, to: i64) -> i128 {
        self.work_until(to) - self.work_until(from)
    }

    /// The first time by which `work` is done.
    fn time_for(&self, work: i128) -> i64 {
        let piece = self.work.partition_point(|&done| done < work);
        let anchor = piece.saturating_sub(1);
        match self.rates[piece] {
            0 if piece == 0 => -LIMIT,
            0 => LIMIT,
            rate => clamp(i128::from(self.times[anchor]) + divide_up(work - self.work[anchor], rate)),
        }
    }

    /// The first start in `from..=to` at which `sign` times the work of `length` is at least `wanted`, or else
    /// a time after `to`. That work is linear in the start until one of the two ends meets a change.
    fn slide(&self, (mut from, to): (i64, i64), length: i64, sign: i64, wanted: i128) -> i64 {
        while from <= to {
            let lacking = wanted - i128::from(sign) * self.work_between(from, from + length);
            if lacking <= 0 {
                break;
            }
            let [rear, front] = [from, from + length].map(|time| self.piece(time));
            let change = |piece: usize, shift: i64| self.times.get(piece).map_or(to + 1, |time| time - shift);
            let next = change(rear, 0).min(change(front, length));
            let gain = sign * (self.rates[front] - self.rates[rear]);
            from = if gain > 0 { next.min(clamp(i128::from(from) + divide_up(lacking, gain))) } else { next };
        }
        from
    }

    /// How far the piece with a time reaches back from it, and on.
    fn reach(&self, time: i64) -> (i64, i64) {
        let piece = self.piece(time);
        let begin = piece.checked_sub(1).map_or(-LIMIT, |before| self.times[before]);
        (time.saturating_sub(begin), self.times.get(piece).unwrap_or(&LIMIT).saturating_sub(time))
    }

    /// While `premise` holds, the work from `from` to `to` is at least `work`. Then `to` keeps its distance, if it
    /// meets no faster rate than `from` does, until one of them comes to a change.
    fn slope(&self, cx: &impl Read, [from, to]: [IntVar; 2], work: i128, premise: Atom, slopes: &mut Slopes) {
        let rear = cx.min(from);
        let front = self.time_for(self.work_until(rear) + work) - 1;
        let rates = [rear, front].map(|time| self.rates[self.piece(time)]);
        if front.abs() < LIMIT / 2 && rates[1] <= rates[0] && self.work_between(rear, front) < work {
            let (a, b) = (self.reach(rear), self.reach(front));
            let back = if rates[0] == rates[1] { a.0.min(b.0) } else { 0 };
            let limit = IntVar::constant(front + 1 + a.1.min(b.1).min(LIMIT / 2));
            slopes.after_one(to, [from + (front + 1 - rear), limit], [premise, from.at_least(rear - back)]);
        }
    }
}

/// The size of the interval is its work by the calendar, divided by 100 and rounded down.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, interval: Interval, calendar: Rc<Calendar>) {
    engine.post(Intensity { interval, calendar });
}

/// Tells the planners of large resources how long each of these intervals would last from a given start.
pub fn plan<const LEARN: bool>(engine: &mut Engine<LEARN>, intervals: Vec<(Interval, Rc<Calendar>)>) {
    if engine.is_large(intervals.len()) {
        let starts: Vec<_> = intervals.iter().map(|(interval, _)| [interval.start]).collect();
        engine.planned(BoolVar::TRUE, Durations(intervals), starts, |_| ());
    }
}

struct Durations(Vec<(Interval, Rc<Calendar>)>);

impl Planner for Durations {
    fn clear(&mut self, _: &Bounds) {}

    fn book(&mut self, _: &Bounds, _: usize) -> Booking {
        Booking::Open
    }

    fn advise(&mut self, cx: &Bounds, item: usize, _: usize, Trial { value, falls, .. }: Trial) -> Advice {
        let (Interval { size, length, .. }, rates) = (self.0[item].0, &self.0[item].1.facing[0]);
        let work = 100 * i128::from(cx.min(size));
        match rates.time_for(rates.work_until(value) + work) - value {
            _ if falls => Advice::Fits,
            needed if needed <= cx.max(length) => Advice::Lasts(needed),
            _ => Advice::Skip(rates.slide((value, cx.max(self.0[item].0.start)), cx.max(length), 1, work)),
        }
    }
}

#[derive(Scope)]
struct Intensity {
    interval: Interval,
    #[state]
    calendar: Rc<Calendar>,
}

impl Constraint for Intensity {
    fn holds(&self, s: &impl Values) -> bool {
        let size = |(start, end)| self.calendar.facing[0].work_between(start, end) / 100;
        s.span(self.interval).is_none_or(|span| size(span) == s.value(self.interval.size).into())
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range([self.interval.start, self.interval.end, self.interval.length, self.interval.size]);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Interval { start, end, length, size, .. } = self.interval;
        let (smallest, largest) = (cx.min(size), cx.max(size));
        let (least, most) = (100 * i128::from(smallest), 100 * i128::from(largest) + 99);
        let (big_enough, small_enough) = (size.at_least(smallest), size.at_most(largest));
        for (rates, (start, end)) in self.calendar.facing.iter().zip([(start, end), (-end, -start)]) {
            let (shortest, longest) = (cx.min(length), cx.max(length));
            for (span, sign, wanted, limits) in [
                (longest, 1, least, [length.at_most(longest), big_enough]),
                (shortest, -1, -most, [length.at_least(shortest), small_enough]),
            ] {
                let from = cx.min(start);
                let first = rates.slide((from, cx.max(start)), span, sign, wanted);
                cx.infer(start.at_least(first), limits.into_iter().chain([start.at_least(from)]))?;
            }
            let from = cx.min(start);
            let finish = rates.time_for(rates.work_until(from) + least);
            cx.infer(end.at_least(finish), [start.at_least(from), big_enough])?;
            let to = cx.min(end);
            cx.infer(start.at_least(rates.time_for(rates.work_until(to) - most)), [end.at_least(to), small_enough])?;
        }
        let size_of = |from, to| clamp(self.calendar.facing[0].work_between(from, to).div_euclid(100));
        let (from, to) = (cx.max(start), cx.min(end));
        cx.infer(size.at_least(size_of(from, to)), [start.at_most(from), end.at_least(to)])?;
        let (from, to) = (cx.min(start), cx.max(end));
        cx.infer(size.at_most(size_of(from, to)), [start.at_least(from), end.at_most(to)])
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        let Interval { start, end, size, .. } = self.interval;
        let (smallest, largest) = (cx.min(size), cx.max(size));
        for (rates, (start, end)) in self.calendar.facing.iter().zip([(start, end), (-end, -start)]) {
            rates.slope(cx, [start, end], 100 * i128::from(smallest), size.at_least(smallest), slopes);
            rates.slope(cx, [end, start], -100 * i128::from(largest) - 99, size.at_most(largest), slopes);
        }
    }
}
