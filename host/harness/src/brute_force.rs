//! Every assignment of a small model.

use tenon_model::{Interval, IntervalId, Model, Placement, Solution};

/// Calls `visit` on every assignment that the declarations allow.
pub fn assignments(model: &Model, visit: &mut dyn FnMut(&Solution)) {
    let placements: Vec<_> = model.intervals.iter().map(placements).collect();
    extend(model, &placements, &mut Solution::default(), visit);
}

fn extend(
    model: &Model,
    placements: &[Vec<Option<Placement>>],
    partial: &mut Solution,
    visit: &mut dyn FnMut(&Solution),
) {
    if let Some(domain) = model.vars.get(partial.values.len()) {
        for value in domain.iter() {
            partial.values.push(value);
            extend(model, placements, partial, visit);
            partial.values.pop();
        }
    } else if let Some(options) = placements.get(partial.intervals.len()) {
        for &placement in options {
            partial.intervals.push(placement);
            extend(model, placements, partial, visit);
            partial.intervals.pop();
        }
    } else if let Some(sequence) = model.sequences.get(partial.sequences.len()) {
        let present: Vec<_> =
            sequence.intervals.iter().copied().filter(|a| partial.intervals[a.index()].is_some()).collect();
        for order in permutations(&present) {
            partial.sequences.push(order);
            extend(model, placements, partial, visit);
            partial.sequences.pop();
        }
    } else {
        visit(partial);
    }
}

fn placements(interval: &Interval) -> Vec<Option<Placement>> {
    let mut placements = Vec::from_iter(interval.optional.then_some(None));
    let percent = |time| {
        let steps = interval.intensity.as_deref().unwrap_or_default();
        steps.iter().rev().find(|step| step.0 <= time).map_or(100, |step| step.1)
    };
    for start in interval.start.0..=interval.start.1.min(interval.end.1) {
        let longest =
            if interval.intensity.is_some() { interval.length.1 } else { interval.length.1.min(interval.size.1) };
        for end in interval.end.0.max(start + interval.length.0)..=interval.end.1.min(start + longest) {
            let size = (start..end).map(percent).sum::<i64>() / 100;
            if (interval.size.0..=interval.size.1).contains(&size) {
                placements.push(Some(Placement { start, end, size }));
            }
        }
    }
    placements
}

fn permutations(items: &[IntervalId]) -> Vec<Vec<IntervalId>> {
    let Some((&last, rest)) = items.split_last() else { return vec![Vec::new()] };
    let insertions = |order: Vec<IntervalId>| {
        (0..=order.len()).map(move |place| [&order[..place], &[last], &order[place..]].concat())
    };
    permutations(rest).into_iter().flat_map(insertions).collect()
}
