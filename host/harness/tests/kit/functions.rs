//! The functions of plugins, and what the tester finds in them, in goals and in a model's own calls.

use std::ops::RangeInclusive;

use tenon_harness::{Defect, TestOptions, audit, test_calls};
use tenon_plugin::prelude::*;
use tenon_search::{Options, Status};

use crate::support::{audited, basics, functions, goal, kit, model, read, root, solve, verdicts};

/// x * x - y, with nothing but `value`.
#[derive(Args)]
struct Bowl {
    x: IntVar,
    y: IntVar,
}

impl Function for Bowl {
    type Output = i64;

    fn value(&self, s: &impl Values) -> i64 {
        s.value(self.x).pow(2) - s.value(self.y)
    }
}

/// 3 * x - y. With `WRONG` 1 it claims to rise with y, and with 2 its bounds are too tight.
#[derive(Args)]
struct Slope<const WRONG: u8> {
    x: IntVar,
    y: IntVar,
}

impl<const WRONG: u8> Function for Slope<WRONG> {
    type Output = i64;

    fn value(&self, s: &impl Values) -> i64 {
        3 * s.value(self.x) - s.value(self.y)
    }

    fn bounds(&self, cx: &impl Read) -> Option<RangeInclusive<i64>> {
        (WRONG == 2).then(|| 3 * cx.min(self.x) - cx.min(self.y)..=i64::MAX)
    }

    fn rises_with(&self) -> Vec<IntVar> {
        vec![self.x, if WRONG == 1 { self.y } else { -self.y }]
    }
}

#[test]
fn functions_agree_with_brute_force_in_any_context() {
    let (plugin, vars) = (functions![Bowl, Slope<0>], "x: -2..=3; y: {-2, 0, 1, 5}; z: -1..=3");
    for rules in [
        "bowl(x, y) == z",
        "bowl(x, x) + slope(z, y) <= 6",
        "bowl(slope(x, y), z) > 20 || slope(x, -x) == z",
        "!(bowl(z div y, x) >= 1)",
        "z == slope(z, x)",
    ] {
        assert!(audited(&plugin, vars, rules) > 0, "{rules}");
    }
    assert_eq!(audited(&plugin, "x: -150..=150; y: 0..=2", "bowl(x, y) <= 99"), 19 + 21 + 21);
    assert_eq!(audited(&plugin, "x: 0..=300; y: 0..=3", "slope(x, y) == 450"), 2);
    let task = r#"Interval(start: "0..=20", size: "2..=5", optional: true)"#;
    let text =
        format!(r#"Model(vars: {{"a": {task}}}, constraints: {{"c": "period_tariff(a, 4, [5, 1, 3]) in 1..=8"}})"#);
    assert!(audit(&read(&basics(), &text, &[]), &basics().makers, 1).unwrap() > 0);
}

#[test]
fn a_range_comes_from_monotonicity_or_from_trying_all_values() {
    let plugin = functions![Bowl, Slope<0>];
    let bounds = |vars, rule| {
        let (engine, mapping) = root(&plugin, &model(&plugin, vars, rule, ""), false).unwrap();
        Vec::from_iter(mapping.vars.iter().map(|&x| (engine.min(x), engine.max(x))))
    };
    assert_eq!(bounds("x: 0..=1000000; y: 0..=900", "slope(x, y) <= 300"), [(0, 400), (0, 900)]);
    assert_eq!(bounds("x: -2000..=1000; z: -9..=9000000", "z == bowl(x, 1)"), [(-2000, 1000), (-1, 3_999_999)]);
}

#[test]
fn functions_serve_as_objectives() {
    let plugin = basics();
    let optimum = |vars: &str, objective: &str| {
        let text = format!(r#"Model(vars: {{{vars}}}, objective: Minimize("{objective}"))"#);
        let report = solve(&plugin, read(&plugin, &text, &[]), Options::default());
        assert_eq!((&report.error, report.status), (&None, Status::Optimal));
        report.solutions.last().unwrap().clone()
    };
    let best = optimum(
        r#""a": Interval(start: "0..=2000", size: 60)"#,
        "period_tariff(a, 60, [9, 7, 1, 8]) * 9999 + start(a)",
    );
    assert_eq!(best.intervals[0].unwrap().start, 120);
    assert_eq!(optimum(r#""n": Int("1..=30")"#, "10 * queue_wait(10, n) + n").values, [20]);
}

#[test]
fn a_value_beyond_the_limit_is_a_fault() {
    let plugin = functions![Bowl];
    let report = solve(&plugin, model(&plugin, "x: 200000000..=200000005", "bowl(x, 0) > 0", ""), Options::default());
    assert!(format!("{:?}", report.error).contains("`bowl` in `rule0`"), "{:?}", report.error);
}

#[test]
fn the_tester_finds_wrong_bounds() {
    assert!(verdicts(&functions![Bowl, Slope<0>], 40).iter().all(|verdict| verdict.passed()));
    for plugin in [functions![Slope<1>], functions![Slope<2>]] {
        let defect = verdicts(&plugin, 40).remove(0).finding.unwrap().defect;
        assert!([Defect::WrongBounds, Defect::Fault].contains(&defect));
    }
}

goal!(Ends { x: IntVar } const COMPLETE; |cx| Ok(Step::from(x.is(cx.min(x))).or(x.is(cx.max(x)))));
goal!(Lowest { x: IntVar } | cx | Ok(x.is(cx.min(x)).into()));
goal!(Halves { x: IntVar } const COMPLETE; |cx| Ok(Step::from(x.at_most(cx.min(x))).or(x.is_not(cx.min(x)))));

#[test]
fn the_tester_finds_a_false_promise_of_completeness() {
    let [ends, lowest, halves] = verdicts(&kit![; Ends, Lowest, Halves], 30).try_into().unwrap();
    assert_eq!(ends.finding.unwrap().defect, Defect::FalseCompleteness);
    assert!(lowest.passed() && halves.passed() && halves.note.is_none(), "{lowest}\n{halves}");
}

/// y is x in whole hundreds. Its propagator is off by `ERROR` from 1000 on, where no small random call gets.
#[derive(Args)]
struct Hundreds<const ERROR: i64> {
    x: IntVar,
    y: IntVar,
}

impl<const ERROR: i64> Constraint for Hundreds<ERROR> {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.y) == s.value(self.x) / 100
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let error = if cx.max(self.x) >= 1000 && !cx.is_fixed(self.x) { ERROR } else { 0 };
        cx.set_range(self.y, cx.min(self.x) / 100 + error, cx.max(self.x) / 100)
    }
}

#[test]
fn the_tester_takes_the_arguments_of_a_model() {
    for (plugin, defect) in [(kit![Hundreds<0>], None), (kit![Hundreds<1>], Some(Defect::LostSolution))] {
        assert!(verdicts(&plugin, 20)[0].passed());
        let model = model(&plugin, "x: 0..=5000; y: 0..=99", "hundreds(x, y)", "");
        let verdict = test_calls(&model, &plugin.makers, 0, TestOptions { cases: 20, seed: 0 }).unwrap();
        assert_eq!((verdict.finding.map(|it| it.defect), verdict.satisfiable > 0 || defect.is_some()), (defect, true));
    }
}
