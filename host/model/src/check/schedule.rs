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
    let steps = interval.intensity.as_deref().unwrap_or_default();
    let (before, later) = steps.split_at(steps.partition_point(|step| step.0 <= start));
    let mut rate = before.last().map_or(100, |step| step.1);
    let mut work = i128::from(rate) * i128::from(end - start);
    for &(time, percent) in later.iter().take_while(|step| step.0 < end) {
        work += i128::from(percent - rate) * i128::from(end - time);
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

/// The rank and the type of each present member of a sequence.
pub type Members = BTreeMap<IntervalId, (usize, i64)>;

pub fn members(sequence: &Sequence, order: &[IntervalId]) -> Members {
    let types: BTreeMap<_, _> = sequence.intervals.iter().zip(&sequence.types).collect();
    order
        .iter()
        .enumerate()
        .map(|(rank, member)| (*member, (rank, types.get(member).map_or(0, |&&kind| kind))))
        .collect()
}

fn rank(values: &Evaluation, sequence: SequenceId, interval: IntervalId) -> Option<usize> {
    values.members[sequence.index()].get(&interval).map(|member| member.0)
}

fn type_of(values: &Evaluation, sequence: SequenceId, interval: IntervalId) -> i64 {
    values.members[sequence.index()].get(&interval).map_or(0, |member| member.1)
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
            // Once neighbours are in order, ends rise, so the first member that is far enough away ends the search.
            let widest = gaps.cells().iter().copied().max().unwrap_or(0);
            (0..order.len()).all(|b| {
                let mut near = (0..b).rev().take_while(|&a| spans[a].1 + widest > spans[b].0);
                near.all(|a| spans[a].1 + gaps.row(types[a])[types[b]] <= spans[b].0)
            })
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
    let mut stretches = Vec::new();
    for &(window, usage) in uses {
        let state = if let StateUse::Equal(state) = usage { Some(values.number(state)?) } else { None };
        let (from, to) = stretch(window, values);
        stretches.extend((from < to).then_some((from, to, state, usage)));
    }
    let is_known = |state: i64| state >= 0 && transitions.is_none_or(|rows| state < rows.count() as i64);
    if !stretches.iter().filter_map(|stretch| stretch.2).all(is_known) {
        return Some(false);
    }
    stretches.sort_by_key(|stretch| stretch.0);
    let gap = |a: i64, b: i64| transitions.map_or(0, |rows| rows.row(a as usize)[b as usize]);
    let widest = transitions.and_then(|rows| rows.cells().iter().copied().max()).unwrap_or(0);
    let allows = |usage, state| matches!(usage, StateUse::Within(low, high) if (low..=high).contains(&state));
    // Of the earlier stretches, those that may be too near. Of two that ask the same, only the later end matters.
    let mut recent: Vec<(i64, Option<i64>, StateUse)> = Vec::new();
    for (from, mut to, state, usage) in stretches {
        let agrees = |&(end, earlier, its_usage): &(i64, Option<i64>, StateUse)| match (earlier, state) {
            (Some(earlier), Some(state)) => earlier == state || end + gap(earlier, state) <= from,
            (Some(earlier), None) => end <= from || allows(usage, earlier),
            (None, Some(state)) => end <= from || allows(its_usage, state),
            (None, None) => true,
        };
        if !recent.iter().all(agrees) {
            return Some(false);
        }
        recent.retain(|&(end, earlier, its_usage)| {
            let is_same = earlier == state && (state.is_some() || its_usage == usage);
            to = if is_same { to.max(end) } else { to };
            !is_same && end + widest > from
        });
        recent.push((to, state, usage));
    }
    Some(true)
}
