//! Cumul functions of every shape, and state functions.

use tenon_harness::{Sample, sweep};
use tenon_model::{CumulPart, Extent, IntervalId, Point, Rows, Scheduling, StateFunction, StateId, StateUse, Window};

use crate::timing::{add, amount, intervals, pick};

fn window(s: &mut Sample, among: &[IntervalId]) -> Window {
    let from = s.rng.i64(-1..=3);
    if s.rng.bool() { Window::During(pick(s, among)) } else { Window::Fixed(from, from + s.rng.i64(-1..=4)) }
}

fn any_function(s: &mut Sample, padding: usize) -> Scheduling {
    let all = intervals(s, (1, 3), 4);
    let mut parts = Vec::new();
    for _ in 0..s.rng.usize(1..=4) {
        let (a, time) = (pick(s, &all), s.rng.i64(-2..=3));
        let extents = [Extent::StepAt(Point::Start, a), Extent::StepAt(Point::End, a), Extent::Step(time)];
        let extent = if s.rng.u32(..3) == 0 { Extent::Pulse(a) } else { pick(s, &extents) };
        let lowest = pick(s, &[-1, 0, 1, 1]);
        parts.push(CumulPart { extent, height: amount(s, lowest, 2), negated: s.rng.u32(..3) == 0 });
    }
    let stock = amount(s, 0, 2);
    parts.push(CumulPart { extent: Extent::Step(-1), height: stock, negated: false });
    parts.extend(vec![CumulPart { extent: Extent::Step(0), height: s.constant(0), negated: false }; padding]);
    let window = if s.rng.bool() { Window::Always } else { window(s, &all) };
    let low = (window != Window::Always || s.rng.u32(..8) == 0).then(|| amount(s, 0, 2));
    Scheduling::Cumul { parts, window, low, high: (s.rng.u32(..5) > 0).then(|| amount(s, 2, 4)) }
}

#[test]
fn reservoirs() {
    sweep(240, |s| {
        let constraint = any_function(s, 0);
        add(s, constraint)
    });
}

/// With this many parts the profile has no order variables to help it.
#[test]
fn large_reservoirs() {
    sweep(180, |s| {
        let constraint = any_function(s, 64);
        add(s, constraint)
    });
}

#[test]
fn capacities_that_change_over_time() {
    sweep(150, |s| {
        let all = intervals(s, (1, 3), 5);
        let mut parts: Vec<_> = all
            .iter()
            .map(|&a| CumulPart { extent: Extent::Pulse(a), height: amount(s, 0, 2), negated: false })
            .collect();
        for step in 0..s.rng.i64(0..=3) {
            let (time, height) = (2 * step + s.rng.i64(-2..=2), s.rng.i64(1..=2));
            parts.push(CumulPart { extent: Extent::Step(time), height: s.constant(height), negated: step == 1 });
        }
        let from = s.rng.i64(-2..=4);
        let window = if s.rng.bool() { Window::Always } else { Window::Fixed(from, from + s.rng.i64(0..=4)) };
        let high = Some(amount(s, 1, 4));
        add(s, Scheduling::Cumul { parts, window, low: None, high })
    });
}

#[test]
fn state_functions() {
    sweep(240, |s| {
        let all = intervals(s, (2, 3), 5);
        let transitions = s.rng.bool().then(|| Rows::new(3, 3, (0..9).map(|_| s.rng.i64(0..=2)).collect::<Vec<_>>()));
        s.model.states.push(StateFunction { transitions });
        let mut uses = Vec::new();
        for index in 0..s.rng.usize(2..=4) {
            let window = all.get(index).map_or_else(|| window(s, &all), |&a| Window::During(a));
            let (low, spread) = (s.rng.i64(0..=2), pick(s, &[0, 0, 0, 0, 1]));
            uses.push((
                window,
                match s.rng.u32(..6) {
                    0 => StateUse::NoState,
                    1 => StateUse::Within(low, low + s.rng.i64(-1..=1)),
                    _ => StateUse::Equal(amount(s, -spread, 2 + spread)),
                },
            ));
        }
        add(s, Scheduling::State { function: StateId(0), uses })
    });
}
