//! Each way to write a constraint. The tester checks them all against brute force, in both regimes and under
//! `!`, `=>` and `<=>`; that they pass also shows that it raises no false alarm.

use std::sync::{Condvar, Mutex};
use std::thread::{self, ThreadId};

use tenon_plugin::prelude::*;
use tenon_search::{Options, Status};

use crate::support::*;

/// A checker alone, with a parameter of every type.
#[derive(Args)]
struct Medley {
    x: IntVar,
    flags: Vec<BoolVar>,
    a: Interval,
    rows: Vec<Vec<i64>>,
    scale: f64,
    is_odd: bool,
    text: String,
}

impl Constraint for Medley {
    fn holds(&self, s: &impl Values) -> bool {
        let constants = self.rows.concat().iter().sum::<i64>() + self.scale as i64 + self.text.len() as i64;
        let flags = self.flags.iter().filter(|&&flag| s.truth(flag)).count() as i64;
        let time = s.span(self.a).map_or(1, |(start, end)| start * end);
        ((constants + flags + time + s.value(self.x)) % 2 != 0) == self.is_odd
    }
}

/// x * x == y, by demons alone. They only move bounds, so the default `propagate` would prune more.
#[derive(Args)]
struct Square {
    x: IntVar,
    y: IntVar,
}

impl Constraint for Square {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x).pow(2) == s.value(self.y)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.on_value(self.x, 0);
    }

    fn demon(&mut self, cx: &mut impl Domains, _: usize, delta: &Delta) -> Outcome {
        cx.set_value(self.y, cx.min(delta.var()).pow(2))
    }
}

/// x < y, which checks whether it sees its own changes.
#[derive(Args)]
struct Below<const BUFFERS: bool> {
    x: IntVar,
    y: IntVar,
}

impl<const BUFFERS: bool> Constraint for Below<BUFFERS> {
    const BUFFERED: bool = BUFFERS;

    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) < s.value(self.y)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { x, y } = *self;
        let (old, wanted) = (cx.min(y), cx.min(x) + 1);
        cx.infer_with(y.at_least(wanted), |cx, why| why.push_min(cx, x))?;
        assert!(if BUFFERS { cx.min(y) == old } else { cx.min(y) >= wanted });
        cx.infer_lazily(x.at_most(cx.max(y) - 1), 7)
    }

    fn explain(&self, _: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        assert_eq!(token, 7);
        log("explained");
        why.push(self.y.at_most(atom.as_max_of(self.x).unwrap() + 1));
    }
}

/// x + y != z, through a private variable. With `LATE`, that is made only once x is fixed, during search.
#[derive(Args)]
struct SumDiffers<const LATE: bool> {
    x: IntVar,
    y: IntVar,
    z: IntVar,
}

impl<const LATE: bool> Constraint for SumDiffers<LATE> {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) + s.value(self.y) != s.value(self.z)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if LATE && !cx.is_fixed(self.x) {
            return Ok(());
        }
        cx.sleep();
        let sum = cx.new_var(-100, 100);
        cx.add(builtin::sum_equal([(1, self.x), (1, self.y), (-1, sum)], 0))?;
        cx.add(basics::DemonDiffer { x: sum, y: self.z })
    }
}

/// x < y < z by its checker, with two redundant propagators that are added when it starts.
#[derive(Args)]
struct Chain {
    x: IntVar,
    y: IntVar,
    z: IntVar,
}

impl Constraint for Chain {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) < s.value(self.y) && s.value(self.y) < s.value(self.z)
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.add(Below::<false> { x: self.x + 1, y: self.z })?;
        cx.add(basics::DemonLessEqual { x: self.x, y: self.y, c: -1 })?;
        self.propagate(cx)
    }
}

/// Each constraint in `builtin`, chosen by number, is added in its place.
#[derive(Args)]
struct Delegate {
    which: i64,
    x: IntVar,
    y: IntVar,
    p: BoolVar,
}

impl Constraint for Delegate {
    fn holds(&self, s: &impl Values) -> bool {
        let (x, y, p) = (s.value(self.x), s.value(self.y), s.value(self.p.as_int()));
        let all_differ = x != y && y != p && x != p;
        [x <= y, x == y, x != y, 2 * x - y + p <= 1, x + y + p == 3, x - 2 * y != p, all_differ, p == 0]
            [self.which.rem_euclid(8) as usize]
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (x, y, p) = (self.x, self.y, self.p.as_int());
        cx.sleep();
        cx.add(match self.which.rem_euclid(8) {
            0 => builtin::less_equal(x, y),
            1 => builtin::equal(x, y),
            2 => builtin::not_equal(x, y),
            3 => builtin::sum_at_most([(2, x), (-1, y), (1, p)], 1),
            4 => builtin::sum_equal([(1, x), (1, y), (1, p)], 3),
            5 => builtin::sum_not_equal([(1, x), (-2, y), (-1, p)], 0),
            6 => builtin::all_different([x, y, p]),
            _ => builtin::any([!self.p, BoolVar::FALSE]),
        })
    }
}

/// a ends `delay` before b starts, if both are present: by the built-in constraint, or else by its own propagator.
#[derive(Args)]
struct Waits {
    a: Interval,
    b: Interval,
    delay: i64,
    delegates: bool,
}

impl Constraint for Waits {
    fn holds(&self, s: &impl Values) -> bool {
        s.span(self.a).zip(s.span(self.b)).is_none_or(|(a, b)| a.1 + self.delay <= b.0)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_interval([self.a, self.b]);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { a, b, delay, delegates } = *self;
        if delegates {
            cx.sleep();
            cx.add(builtin::end_before_start(a, b, delay))
        } else if cx.is_present(a) {
            cx.infer(b.start.at_least(cx.min(a.end) + delay), [a.present.atom(), a.end.at_least(cx.min(a.end))])
        } else {
            Ok(())
        }
    }
}

/// The sum of xs is even. It is kept up to date in each kind of reversible state.
#[derive(Args)]
struct EvenSum {
    xs: Vec<IntVar>,
    #[state]
    counted: RevArray<bool>,
    #[state]
    sum: Rev<i64>,
    #[state]
    order: RevValue<Vec<usize>>,
}

impl EvenSum {
    fn count(&self, cx: &mut impl Domains, index: usize) {
        if let Some(value) = cx.fixed(self.xs[index]).filter(|_| !cx.get(self.counted.at(index))) {
            cx.set(self.counted.at(index), true);
            cx.set(self.sum, cx.get(self.sum) + value);
            self.order.set(cx, [self.order.get(cx), vec![index]].concat());
        }
    }
}

impl Constraint for EvenSum {
    fn holds(&self, s: &impl Values) -> bool {
        self.xs.iter().map(|&x| s.value(x)).sum::<i64>() % 2 == 0
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.counted = cx.new_rev_array(self.xs.len(), false);
        self.sum = cx.new_rev(0);
        self.order = RevValue::new(cx, Vec::new());
        self.xs.iter().enumerate().for_each(|(index, &x)| cx.on_value(x, index));
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        (0..self.xs.len()).for_each(|index| self.count(cx, index));
        self.propagate(cx)
    }

    fn demon(&mut self, cx: &mut impl Domains, index: usize, _: &Delta) -> Outcome {
        self.count(cx, index);
        cx.push();
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let order = self.order.get(cx);
        assert_eq!(order.iter().map(|&index| cx.min(self.xs[index])).sum::<i64>(), cx.get(self.sum));
        assert_eq!(order.len(), self.xs.iter().filter(|&&x| cx.is_fixed(x)).count());
        cx.fail_if(order.len() == self.xs.len() && cx.get(self.sum) % 2 != 0)
    }
}

#[test]
fn a_checker_alone_is_a_constraint() {
    assert_correct(&kit![Medley]);
}

#[test]
fn demons_alone_are_a_propagator() {
    assert_correct(&kit![Square]);
}

#[test]
fn changes_are_seen_at_once_unless_they_are_buffered() {
    assert_correct(&kit![Below<false>]);
    assert_correct(&kit![Below<true>]);
}

#[test]
fn a_lazy_reason_is_asked_for_only_with_learning() {
    let (plugin, vars) = (kit![Below<false>], "x: 0..=5; y: 0..=5; z: 0..=5");
    let rules = "below(x, y); below(y, z); x + y + z == 8 || x == 2";
    assert_eq!((solve_all(&plugin, vars, rules, "").solutions.len(), logged()), (6, String::new()));
    assert_eq!(audited(&plugin, vars, rules), 6);
    assert!(logged().contains("explained"));
}

#[test]
fn private_variables_and_added_constraints_work_at_the_root_and_in_search() {
    let vars = "x: 0..=3; y: 0..=3; z: 0..=3";
    let expected = audited(&kit![Chain], vars, "x + y != z; y + z != x + 2; z + x != y || x == y");
    for plugin in [kit![SumDiffers<false>], kit![SumDiffers<true>]] {
        assert_correct(&plugin);
        let rules = "sum_differs(x, y, z); sum_differs(y, z, x + 2); sum_differs(z, x, y) || x == y";
        assert_eq!(audited(&plugin, vars, rules), expected);
    }
}

#[test]
fn redundant_propagators_prune_what_the_checker_cannot() {
    assert_correct(&kit![Chain]);
    let report = solve_all(&kit![Chain], "x: 0..=9; y: 0..=9; z: 0..=1", "chain(x, y, z)", "");
    assert_eq!((report.status, report.progress.stats.nodes), (Status::Infeasible, 0));
}

#[test]
fn each_built_in_constraint_can_be_added() {
    assert_correct(&kit![Delegate, Waits]);
}

#[test]
fn reversible_state_follows_the_search() {
    assert_correct(&kit![EvenSum]);
    let rules = "even_sum([x, y, z]); even_sum([x, -z]) || y > x";
    assert_eq!(audited(&kit![EvenSum], "x: 0..=3; y: 0..=3; z: 0..=3", rules), 24);
}

static THREADS: Mutex<Vec<ThreadId>> = Mutex::new(Vec::new());
static ARRIVAL: Condvar = Condvar::new();

/// Always holds. It waits until three threads have an instance each.
#[derive(Args)]
struct Meeting {
    x: IntVar,
    #[state]
    home: Option<ThreadId>,
}

impl Constraint for Meeting {
    fn holds(&self, _: &impl Values) -> bool {
        true
    }

    fn propagate(&mut self, _: &mut impl Domains) -> Outcome {
        let here = thread::current().id();
        assert_eq!(*self.home.get_or_insert(here), here);
        let mut threads = THREADS.lock().unwrap();
        if !threads.contains(&here) {
            threads.push(here);
        }
        ARRIVAL.notify_all();
        drop(ARRIVAL.wait_while(threads, |threads| threads.len() < 3));
        Ok(())
    }
}

#[test]
fn each_thread_has_an_instance_of_its_own() {
    let model = model(&kit![Meeting], "x: 0..=9", "meeting(x)", "");
    let report = solve(&kit![Meeting], model, Options { threads: 3, ..Options::default() });
    assert_eq!((report.status, report.error), (Status::Satisfied, None));
    assert_eq!(THREADS.lock().unwrap().len(), 3);
}
