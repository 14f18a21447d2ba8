//! The forms that only large constraints take, here on small ones. Half of the decisions defer propagation.

use tenon_harness::{Sample, sweep};
use tenon_model::{
    CumulPart, Expr, Extent, Global, IntSet, IntervalId, Node, Point, Rows, Scheduling, StateFunction, StateId,
    StateUse, Strength, Window,
};

fn globals(cases: u64, build: impl Fn(&mut Sample) -> Global) {
    sweep(cases, |s| {
        s.is_large = true;
        let global = build(s);
        s.add(Node::Global(Box::new(global)))
    });
}

/// The constraints that `build` gives are all required, but the last, which is used as the sweep likes.
fn schedules(cases: u64, build: impl Fn(&mut Sample, Vec<IntervalId>) -> Vec<Scheduling>) {
    sweep(cases, |s| {
        (s.is_large, s.model.settings.order_variables) = (true, false);
        let all = (0..s.rng.usize(2..=3)).map(|_| s.interval(6)).collect();
        let mut conditions: Vec<_> = build(s, all).into_iter().map(|c| s.add(Node::Scheduling(Box::new(c)))).collect();
        let last = conditions.pop().unwrap();
        conditions.into_iter().for_each(|condition| s.require(condition));
        last
    });
}

fn amount(s: &mut Sample, low: i64, high: i64) -> Expr {
    let value = s.rng.i64(low.max(0)..=high);
    if s.rng.u32(..4) == 0 { s.operand(low, high) } else { s.constant(value) }
}

#[test]
fn rectangles() {
    globals(120, |s| {
        let count = s.rng.usize(2..=4);
        let [xs, ys] = [(); 2].map(|()| s.operands((count, count), -1, 2));
        let [widths, heights] = [(); 2].map(|()| (0..count).map(|_| amount(s, -1, 3)).collect());
        Global::NoOverlap2d { xs, ys, widths, heights }
    });
}

#[test]
fn loads_and_counts() {
    globals(120, |s| {
        let (bin_of, loads) = (s.operands((1, 4), -1, 2), s.operands((2, 3), 0, 5));
        Global::Pack { weights: bin_of.iter().map(|_| s.rng.i64(0..=3)).collect(), bin_of, loads }
    });
    globals(120, |s| {
        let (xs, counts) = (s.operands((1, 4), -1, 3), s.operands((1, 3), 0, 2));
        Global::Distribute { values: counts.iter().map(|_| s.rng.i64(-1..=3)).collect(), xs, counts }
    });
}

#[test]
fn permutations() {
    globals(180, |s| {
        let xs = s.operands((4, 4), 0, 3);
        match s.rng.u32(..5) {
            0 => Global::AllDifferent { xs, except_zero: s.rng.bool(), strength: Strength::Auto },
            1 => Global::Circuit { next: xs },
            2 => Global::Subcircuit { next: xs },
            3 => Global::Inverse { xs: xs[..3].into(), ys: s.operands((3, 3), 0, 2) },
            _ => Global::AllMinDistance { xs: s.operands((2, 3), -2, 4), distance: s.rng.i64(2..=3) },
        }
    });
}

#[test]
fn state_functions() {
    schedules(180, |s, all| {
        let transitions = s.rng.bool().then(|| Rows::new(3, 3, (0..9).map(|_| s.rng.i64(0..=2)).collect::<Vec<_>>()));
        s.model.states.push(StateFunction { transitions });
        let mut uses = Vec::new();
        for index in 0..s.rng.usize(2..=5) {
            let (from, low) = (s.rng.i64(-1..=5), s.rng.i64(0..=2));
            let window = match all.get(index).copied().or(s.rng.choice(all.clone()).filter(|_| s.rng.u32(..3) == 0)) {
                Some(interval) => Window::During(interval),
                None => Window::Fixed(from, from + s.rng.i64(0..=2)),
            };
            let usage = match s.rng.u32(..7) {
                0 => StateUse::NoState,
                1 => StateUse::Within(low, low + s.rng.i64(-1..=1)),
                2 => StateUse::Equal(amount(s, -1, 3)),
                _ => StateUse::Equal(amount(s, 0, 2)),
            };
            uses.push((window, usage));
        }
        vec![Scheduling::State { function: StateId(0), uses }]
    });
}

#[test]
fn resources_with_breaks() {
    schedules(180, |s, all| {
        let (interval, times) = (all[0], IntSet::from_iter((0..3).map(|_| s.rng.i64(-1..=6))).into());
        let forbidden = match s.rng.u32(..3) {
            0 => Scheduling::ForbidStart { interval, times },
            1 => Scheduling::ForbidEnd { interval, times },
            _ => Scheduling::ForbidExtent { interval, times },
        };
        let has_steps = s.rng.bool();
        let part = |&a: &IntervalId| {
            let extent = if has_steps {
                Extent::StepAt([Point::Start, Point::End][s.rng.usize(..2)], a)
            } else {
                Extent::Pulse(a)
            };
            CumulPart { extent, height: amount(s, 0, 2), negated: has_steps && s.rng.bool() }
        };
        let parts = all.iter().map(part).collect();
        let capacity = Scheduling::Cumul { parts, window: Window::Always, low: None, high: Some(s.constant(2)) };
        vec![if s.rng.u32(..3) == 0 { Scheduling::NoOverlap(all) } else { capacity }, forbidden]
    });
}
