//! Modifiers, iteration and deltas, on narrow and wide domains and on views.

use std::collections::BTreeSet;

use tenon_plugin::prelude::*;
use tenon_search::{Options, Status};

use crate::support::*;

const MODIFIERS: i64 = 9;

/// Domains that are kept as one word of bits, as several, and as ranges.
const DOMAINS: [&str; 3] =
    ["-2..=6", "{-70, -3, 0, 1, 2, 4, 63, 64, 200}", "{-4000000000000, -1, 0, 1, 2, 3, 5, 9000}"];

/// Applies one modifier, chosen by number, once `trigger` is fixed. It checks that exactly the right values stay.
#[derive(Args)]
struct Modified {
    which: i64,
    x: IntVar,
    a: i64,
    b: i64,
    trigger: IntVar,
}

impl Modified {
    fn keeps(&self, v: i64) -> bool {
        let Self { a, b, .. } = *self;
        let within = (a..=b).contains(&v);
        [v >= a, v <= a, within, v == a, v != a, !within, [a, b, 0].contains(&v), v % 2 == 0, v != b]
            [self.which.rem_euclid(MODIFIERS) as usize]
    }
}

impl Constraint for Modified {
    fn holds(&self, s: &impl Values) -> bool {
        self.keeps(s.value(self.x))
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { which, x, a, b, trigger } = *self;
        if !cx.is_fixed(trigger) {
            return Ok(());
        }
        let expected: Vec<_> = cx.values(x).filter(|&value| self.keeps(value)).collect();
        match which.rem_euclid(MODIFIERS) {
            0 => cx.set_min(x, a),
            1 => cx.set_max(x, a),
            2 => cx.set_range(x, a, b),
            3 => cx.set_value(x, a),
            4 => cx.remove_value(x, a),
            5 => cx.remove_range(x, a, b),
            6 => cx.set_values(x, [b, 0, a, b]),
            7 => cx.retain(x, |_, value| value % 2 == 0),
            _ => cx.impose(!x.is(b)),
        }?;
        assert_reads_as(cx, x, &expected);
        Ok(())
    }
}

/// Every way to read a domain agrees with `expected`.
fn assert_reads_as(cx: &impl Read, x: IntVar, expected: &[i64]) {
    assert_eq!(Vec::from_iter(cx.values(x)), expected);
    assert_eq!(Vec::from_iter(cx.ranges(x).flat_map(|(low, high)| low..=high)), expected);
    assert_eq!(cx.ranges(x).count(), expected.chunk_by(|a, b| a + 1 == *b).count());
    assert_eq!((cx.size(x), cx.is_fixed(x)), (expected.len() as u64, expected.len() == 1));
    for probe in expected.iter().flat_map(|value| value - 1..=value + 1).chain([i64::MIN, i64::MAX]) {
        assert_eq!(cx.contains(x, probe), expected.contains(&probe));
        assert_eq!(cx.next_value(x, probe), expected.iter().copied().find(|&value| value > probe));
        assert_eq!(cx.previous_value(x, probe), expected.iter().copied().rfind(|&value| value < probe));
    }
}

/// Always holds. It keeps a copy of the domain of x from deltas alone, and checks that the two agree.
#[derive(Args)]
struct Mirror {
    x: IntVar,
    #[state]
    copy: RevValue<BTreeSet<i64>>,
    #[state]
    bounds: [Rev<i64>; 2],
}

impl Constraint for Mirror {
    fn holds(&self, _: &impl Values) -> bool {
        true
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.copy = RevValue::new(cx, BTreeSet::new());
        self.bounds = [cx.new_rev(0), cx.new_rev(0)];
        cx.on_min(self.x, 0);
        cx.on_max(self.x, 1);
        cx.on_domain(self.x, 2);
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        let values = cx.values(self.x).collect();
        self.copy.set(cx, values);
        cx.set(self.bounds[0], cx.min(self.x));
        cx.set(self.bounds[1], cx.max(self.x));
        Ok(())
    }

    fn demon(&mut self, cx: &mut impl Domains, tag: usize, delta: &Delta) -> Outcome {
        assert_eq!(delta.var(), self.x);
        cx.push();
        if let Some(&bound) = self.bounds.get(tag) {
            let (old, new) = [(delta.old_min(), cx.min(self.x)), (delta.old_max(), cx.max(self.x))][tag];
            assert_ne!(old, new, "the demon of the other bound was called");
            cx.set(bound, new);
            return Ok(());
        }
        let mut copy = self.copy.get(cx);
        assert_eq!((copy.first(), copy.last()), (Some(&delta.old_min()), Some(&delta.old_max())));
        assert!(delta.removed().count() > 0 && delta.removed().all(|value| copy.remove(&value)));
        self.copy.set(cx, copy);
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        assert_reads_as(cx, self.x, &Vec::from_iter(self.copy.get(cx)));
        assert_eq!(self.bounds.map(|bound| cx.get(bound)), [cx.min(self.x), cx.max(self.x)]);
        Ok(())
    }
}

#[test]
fn modifiers_and_deltas_pass_the_tester() {
    assert_correct(&kit![Modified, Mirror]);
}

#[test]
fn each_modifier_and_its_delta_are_exact_on_each_form_of_domain_and_view() {
    let plugin = kit![Modified, Mirror];
    for (domain, which) in DOMAINS.into_iter().flat_map(|domain| (0..MODIFIERS).map(move |which| (domain, which))) {
        // A constant trigger makes the change at the root.
        for (view, trigger) in [("x", "t"), ("3 - x", "t"), ("x + 1", "0"), ("-x", "0")] {
            let rules = format!("mirror(x); mirror(2 - x); modified({which}, {view}, -1, 2, {trigger})");
            let count = audited(&plugin, &format!("x: {domain}; t: 0..=1"), &rules);
            assert!(count > 0 || which == 3, "{rules}");
        }
    }
}

#[test]
fn a_delta_reaches_back_to_a_bound_from_before_the_first_hole() {
    for view in ["x", "-x"] {
        let rules = format!("mirror(x); modified(2, {view}, -2, 2, 0) && t == 0; modified(6, {view}, -2, 2, 0)");
        assert_eq!(audited(&kit![Modified, Mirror], "x: -200..=200; t: 0..=1", &rules), 3);
        let rules = format!("mirror(x); modified(6, {view}, -2, 2, 0)");
        assert_eq!(audited(&kit![Modified, Mirror], "x: -200..=200", &rules), 3);
    }
}

#[test]
fn modifiers_take_any_number() {
    for (which, count) in [(0, 18), (1, 0), (2, 18), (3, 0), (4, 18), (5, 0), (6, 2), (8, 18)] {
        let rule = format!("extreme({which}, 3 - x, t)");
        assert_eq!(audited(&kit![Extreme], "x: -2..=6; t: 0..=1", &rule), count, "{rule}");
    }
}

/// [`Modified`] with the lowest and the highest `i64`.
#[derive(Args)]
struct Extreme {
    which: i64,
    x: IntVar,
    trigger: IntVar,
}

impl Extreme {
    fn inner(&self) -> Modified {
        Modified { which: self.which, x: self.x, a: i64::MIN, b: i64::MAX, trigger: self.trigger }
    }
}

impl Constraint for Extreme {
    fn holds(&self, s: &impl Values) -> bool {
        self.inner().holds(s)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.inner().propagate(cx)
    }
}

/// |x| >= y
#[derive(Args)]
struct Outside {
    x: IntVar,
    y: IntVar,
}

impl Constraint for Outside {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x).abs() >= s.value(self.y)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.remove_range(self.x, 1 - cx.min(self.y), cx.min(self.y) - 1)
    }
}

#[test]
fn a_range_of_trillions_is_removed_and_restored_in_one_step() {
    let vars = "x: -4000000000002..=4000000000002; y: 4000000000000..=4000000000003";
    for learning in [false, true] {
        let options = Options { all: true, learning: Some(learning), ..Options::default() };
        let report = solve(&kit![Outside], model(&kit![Outside], vars, "outside(x, y)", ""), options);
        assert_eq!((report.status, report.solutions.len()), (Status::AllSolutions, 6 + 4 + 2));
    }
    goal!(
        Measure { x: IntVar } | cx | {
            log(format!("{}/{}", cx.size(x), cx.ranges(x).count()));
            Ok(Step::done())
        }
    );
    let goal = "instantiate(y) && measure(x) && fail()";
    solve_all(&kit![Outside; Measure], "x: -inf..=inf; y: {1, 9007199254740991}", "outside(x, y)", goal);
    assert_eq!(logged(), format!("{}/2 2/2", 2 * tenon_model::INFINITY));
}
