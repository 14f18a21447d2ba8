//! The definitions of intervals, sequences and the constraints on them.

use std::collections::BTreeMap;

use super::Evaluation;
use crate::{
    CumulPart, Extent, Interval, IntervalId, Measure, Neighbour, Placement, Point, Rows, Scheduling, Sequence,
    SequenceId, Solution, StateUse, Window,
};

pub fn interval_fits(interval: &Interval, placement: Option<Placement>) -> bool {
    let Some(Placement { start, end, size }) = placement else { return interval.optional };
    let within = |value, (low, high): (i64, i64)| (low..=high).contains(&value);
    if !within(start, interval.start) || !within(end, interval.end) || !within(end - start, interval.length) {
        return false;
    }
    // Each step changes the rate for the rest of the interval.
    let mut work = 100 * i128::from(end - start);
    let mut rate = 100;
    for &(time, percent) in interval.intensity.as_deref().unwrap_or_default() {
        work += i128::from(percent - rate) * i128::from(end - time.clamp(start, end));
        rate = percent;
    }
    within(size, interval.size) && work / 100 == size.into()
}

pub fn is_order(sequence: &Sequence, order: &[IntervalId], solution: &Solution) -> bool {
    let mut present = sequence.intervals.clone();
    present.retain(|interval| solution.intervals[interval.index()].is_some());
    let mut order = order.to_vec();
    present.sort_unstable();
    order.sort_unstable();
    present == order
}

pub fn measure(measure: Measure, placement: Placement) -> i64 {
    match measure {
        Measure::Start => placement.start,
        Measure::End => placement.end,
        Measure::Length => placement.end - placement.start,
        Measure::Size => placement.size,
    }
}

pub fn neighbour(neighbour: &Neighbour, values: &Evaluation) -> i64 {
    let Some(rank) = rank(values, neighbour.sequence, neighbour.interval) else { return neighbour.absent };
    let order = &values.solution.sequences[neighbour.sequence.index()];
    let other = rank.checked_add_signed(if neighbour.next { 1 } else { -1 }).and_then(|rank| order.get(rank));
    other.map_or(neighbour.at_edge, |&other| type_of(values, neighbour.sequence, other))
}

fn rank(values: &Evaluation, sequence: SequenceId, interval: IntervalId) -> Option<usize> {
    values.solution.sequences[sequence.index()].iter().position(|&member| member == interval)
}

fn type_of(values: &Evaluation, sequence: SequenceId, interval: IntervalId) -> i64 {
    let Sequence { intervals, types } = &values.model.sequences[sequence.index()];
    intervals.iter().position(|&member| member == interval).map_or(0, |position| types[position])
}

fn time(point: Point, placement: Placement) -> i64 {
    if point == Point::Start { placement.start } else { placement.end }
}

/// Whether `constraint` holds; `None` if an operand is undefined.
pub fn holds(constraint: &Scheduling, values: &Evaluation) -> Option<bool> {
    let placed = |interval: &IntervalId| values.solution.intervals[interval.index()];
    let ends = |interval: &IntervalId| placed(interval).map(|placement| (placement.start, placement.end));
    let ranks = |sequence, a, b| rank(values, sequence, a).zip(rank(values, sequence, b));
    Some(match constraint {
        Scheduling::Precedence { from, to, delay, exact } => {
            let delay = i128::from(values.number(*delay)?);
            placed(&from.1).zip(placed(&to.1)).is_none_or(|(a, b)| {
                let distance = i128::from(time(to.0, b)) - i128::from(time(from.0, a));
                if *exact { distance == delay } else { distance >= delay }
            })
        }
        Scheduling::Alternative { whole, options } => options.iter().filter_map(ends).eq(ends(whole)),
        Scheduling::Span { whole, parts } => {
            parts.iter().filter_map(ends).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) == ends(whole)
        }
        Scheduling::Synchronize { leader, others } => {
            ends(leader).is_none_or(|leader| others.iter().filter_map(ends).all(|other| other == leader))
        }
        Scheduling::NoOverlap(intervals) => {
            let mut spans: Vec<_> = intervals.iter().filter_map(ends).collect();
            spans.sort_unstable();
            spans.windows(2).all(|pair| pair[0].1 <= pair[1].0)
        }
        Scheduling::Ordered { sequence, gaps } => {
            let order = &values.solution.sequences[sequence.index()];
            let spans: Vec<_> = order.iter().filter_map(ends).collect();
            let Some(gaps) = gaps else { return Some(spans.windows(2).all(|pair| pair[0].1 <= pair[1].0)) };
            let types: Vec<_> = order.iter().map(|&member| type_of(values, *sequence, member) as usize).collect();
            (0..order.len()).all(|b| (0..b).all(|a| spans[a].1 + gaps.row(types[a])[types[b]] <= spans[b].0))
        }
        Scheduling::First(sequence, a) => rank(values, *sequence, *a).is_none_or(|rank| rank == 0),
        Scheduling::Last(sequence, a) => {
            rank(values, *sequence, *a).is_none_or(|rank| rank + 1 == values.solution.sequences[sequence.index()].len())
        }
        Scheduling::Before(sequence, a, b) => ranks(*sequence, *a, *b).is_none_or(|(a, b)| a < b),
        Scheduling::Previous(sequence, a, b) => ranks(*sequence, *a, *b).is_none_or(|(a, b)| a + 1 == b),
        Scheduling::Cumul { parts, window, low, high } => {
            let bound = |bound: Option<_>, open| bound.map_or(Some(open), |expr| values.number(expr).map(i128::from));
            let allowed = bound(*low, i128::MIN)?..=bound(*high, i128::MAX)?;
            let (from, to) = stretch(*window, values);
            let levels = profile(parts, values)?;
            levels.iter().enumerate().all(|(index, &(since, level))| {
                let until = levels.get(index + 1).map_or(i64::MAX, |next| next.0);
                level >= 0 && (since.max(from) >= until.min(to) || allowed.contains(&level))
            })
        }
        Scheduling::ForbidStart { interval, times } => ends(interval).is_none_or(|(start, _)| !times.contains(start)),
        Scheduling::ForbidEnd { interval, times } => ends(interval).is_none_or(|(_, end)| !times.contains(end - 1)),
        Scheduling::ForbidExtent { interval, times } => {
            ends(interval).is_none_or(|(start, end)| !times.meets(start, end - 1))
        }
        Scheduling::State { function, uses } => {
            states_agree(values.model.states[function.index()].transitions.as_ref(), uses, values)?
        }
    })
}

/// The times `from..<to` of a window.
fn stretch(window: Window, values: &Evaluation) -> (i64, i64) {
    match window {
        Window::Always => (i64::MIN, i64::MAX),
        Window::Fixed(from, to) => (from, to),
        Window::During(interval) => values.solution.intervals[interval.index()].map_or((0, 0), |p| (p.start, p.end)),
    }
}

/// The level of a cumul function from each time on at which it may change, starting before all time.
fn profile(parts: &[CumulPart], values: &Evaluation) -> Option<Vec<(i64, i128)>> {
    let mut changes = BTreeMap::from([(i64::MIN, 0)]);
    for part in parts {
        let height = i128::from(values.number(part.height)?) * if part.negated { -1 } else { 1 };
        let mut change = |time, by| *changes.entry(time).or_default() += by;
        match part.extent {
            Extent::Step(time) => change(time, height),
            Extent::StepAt(point, interval) => {
                values.solution.intervals[interval.index()].into_iter().for_each(|p| change(time(point, p), height));
            }
            Extent::Pulse(interval) => {
                let (start, end) = stretch(Window::During(interval), values);
                change(start, height);
                change(end, -height);
            }
        }
    }
    let mut level = 0;
    let accumulate = |(time, change)| {
        level += change;
        (time, level)
    };
    Some(changes.into_iter().map(accumulate).collect())
}

/// The course that is in a state only where one is demanded meets the uses if any course does.
fn states_agree(transitions: Option<&Rows>, uses: &[(Window, StateUse)], values: &Evaluation) -> Option<bool> {
    let mut agree = true;
    for &(window, usage) in uses {
        let StateUse::Equal(state) = usage else { continue };
        let (state, (from, to)) = (values.number(state)?, stretch(window, values));
        let known = |state: i64| state >= 0 && transitions.is_none_or(|rows| state < rows.count() as i64);
        agree &= from >= to || known(state);
        for &(other_window, other) in uses {
            let (other_from, other_to) = stretch(other_window, values);
            let apart = to <= other_from || other_to <= from;
            agree &= from >= to
                || other_from >= other_to
                || match other {
                    StateUse::NoState => apart,
                    StateUse::Within(low, high) => apart || (low..=high).contains(&state),
                    StateUse::Equal(other) => {
                        let other = values.number(other)?;
                        let gap = |a: i64, b: i64| transitions.map_or(0, |rows| rows.row(a as usize)[b as usize]);
                        other == state
                            || (known(state) && known(other))
                                && (to + gap(state, other) <= other_from || other_to + gap(other, state) <= from)
                    }
                };
        }
    }
    Some(agree)
}
