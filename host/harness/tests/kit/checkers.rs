//! What the solver makes of a constraint that has only `holds`.

use std::cell::Cell;
use std::time::Duration;

use tenon_engine::Probe;
use tenon_extract::PluginJudge;
use tenon_harness::{Defect, audit};
use tenon_model::Model;
use tenon_plugin::prelude::*;

use crate::support::{audited, kit, model, read, root, verdicts};

macro_rules! checker {
    ($name:ident { $($field:ident: $kind:ty),* } |$this:ident, $s:ident| $holds:expr) => {
        #[derive(Args)]
        struct $name { $($field: $kind),* }

        impl Constraint for $name {
            fn holds(&self, $s: &impl Values) -> bool {
                let $this = self;
                $holds
            }
        }
    };
}

checker!(Rises { xs: Vec<IntVar> } |it, s| it.xs.windows(2).all(|pair| s.value(pair[0]) < s.value(pair[1])));
checker!(
    InShift { task: Interval, shift: i64 } | it,
    s | s.span(it.task).is_none_or(|(start, end)| { start.rem_euclid(it.shift.max(1)) + end - start <= it.shift })
);
checker!(NeverFalls { line: Sequence } | it, s | it.line.order(s).is_sorted_by_key(|&at| it.line.members[at].kind));
checker!(Sorted { line: Sequence } | it, s | it.line.walk(s).map(|member| it.line.members[member].kind).is_sorted());
checker!(OddSet { set: SetVar } | it, s | it.set.value(s).sum::<i64>() % 2 != 0);
checker!(Picks { at: IntVar, xs: Vec<IntVar> } |it, s| {
    usize::try_from(s.value(it.at)).ok().and_then(|at| it.xs.get(at)).is_some_and(|&x| s.value(x) > 0)
});
// These two read everything before they decide.
checker!(Runs { xs: Vec<IntVar> } |it, s| {
    let values: Vec<_> = it.xs.iter().map(|&x| s.value(x)).collect();
    values.chunk_by(|a, b| a == b).all(|run| run.len() <= 3) && values.windows(3).all(|it| it[0] == it[1] || it[1] == it[2])
});
checker!(Squares { xs: Vec<IntVar>, most: i64 } |it, s| it.xs.iter().map(|&x| s.value(x).pow(2)).sum::<i64>() <= it.most);
checker!(Quotient { xs: Vec<IntVar> } |it, s| 12 / (s.value(it.xs[0]) - s.value(it.xs[1])) > s.value(it.xs[2]));

#[track_caller]
fn assert_passes(plugin: &tenon_loader::Plugin) {
    verdicts(plugin, 12).iter().for_each(|verdict| assert!(verdict.passed(), "{verdict}"));
}

#[test]
fn integers_and_sets_agree_with_brute_force() {
    assert_passes(&kit![Rises, OddSet, Picks]);
}

#[test]
fn intervals_and_sequences_agree_with_brute_force() {
    assert_passes(&kit![InShift, NeverFalls, Sorted]);
}

#[test]
fn many_open_variables_agree_with_brute_force_in_any_context() {
    let (plugin, vars) = (kit![Rises, Picks], "a: 0..=3; b: {-1, 2, 4, 6}; c: 2..=6; d: 3..=7; e: 0..=1");
    for rule in [
        "rises([a, b, c, d])",
        "e == 1 <=> rises([a, b, c, d, a + 4])",
        "e == 1 && (!rises([a, c, d]) || picks(a, [b, c - 3]))",
    ] {
        assert!(audited(&plugin, vars, rule) > 0);
    }
}

#[test]
fn a_breach_fails_at_once_and_blames_only_what_was_read() {
    let plugin = kit![Rises];
    let model = read(&plugin, r#"Model(vars: {"x[i in 0..<9]": Int("0..=20")}, constraints: {"c": "rises(x)"})"#, &[]);
    let (mut engine, mapping) = root(&plugin, &model, false).unwrap();
    let x = &mapping.vars;
    engine.decide(x[8].is(20)).unwrap();
    engine.decide(x[0].is(7)).unwrap();
    assert_eq!((engine.min(x[1]), engine.awaited()), (8, Some(x[1])));
    assert_eq!(engine.blame(Some(x[1].at_least(8))).unwrap(), [x[0].is(7)]);
}

fn shift_model(plugin: &tenon_loader::Plugin, task: &str, rule: &str) -> Model {
    read(plugin, &format!(r#"Model(vars: {{"a": Interval({task}), "b": Bool}}, constraints: {{"c": "{rule}"}})"#), &[])
}

#[test]
fn the_bounds_of_a_wide_domain_move_to_accepted_values_even_while_it_may_be_absent() {
    let plugin = kit![InShift];
    for optional in [false, true] {
        let task = format!(r#"start: "400..=10000", size: 100, optional: {optional}"#);
        let (engine, mapping) = root(&plugin, &shift_model(&plugin, &task, "in_shift(a, 480)"), false).unwrap();
        let start = mapping.intervals[0].start;
        assert_eq!((engine.min(start), engine.max(start)), (480, 9980));
    }
    for rule in ["in_shift(a, 40)", "b <=> in_shift(a, 40)"] {
        let model = shift_model(&plugin, r#"start: "20..=310", size: 25, optional: true"#, rule);
        assert!(audit(&model, &plugin.makers, 1).unwrap() > 100);
    }
}

#[test]
fn a_walk_along_a_sequence_rejects_a_bad_beginning() {
    let (plugin, line) = (kit![Sorted], r#"Sequence(of: "a", types: "[i for i in 0..<9]")"#);
    let text = format!(
        r#"Model(vars: {{"a[i in 0..<9]": Interval(size: 1), "s": {line}}}, constraints: {{"c": "sorted(s)"}})"#
    );
    let (mut engine, mapping) = root(&plugin, &read(&plugin, &text, &[]), false).unwrap();
    let rank = |member: usize| mapping.sequences[0].1.members[member].ranks[0];
    assert!(
        engine.decide(rank(4).is(0)).is_err()
            || engine.is_false(rank(2).is(1))
            || engine.decide(rank(2).is(1)).is_err()
    );
}

#[test]
fn a_panic_on_values_that_another_constraint_rules_out_is_no_fault() {
    let plugin = kit![Quotient];
    let model = model(&plugin, "x: 0..=9; y: 0..=9; z: 0..=9", "quotient([x, y, z]); x > y", "");
    let report = crate::support::solve(&plugin, model, tenon_search::Options { all: true, ..Default::default() });
    let expected: i64 = (1..=9).map(|gap| (10 - gap) * (12 / gap).min(10)).sum();
    assert_eq!(crate::support::values(&report).len() as i64, expected);
}

#[test]
fn only_an_engine_that_guesses_prunes_a_rule_which_reads_everything() {
    let plugin = kit![Runs, Squares];
    let text = |rule| format!(r#"Model(vars: {{"x[i in 0..<20]": Int("0..=3")}}, constraints: {{"c": "{rule}"}})"#);
    for guesses in [false, true] {
        let (mut engine, mapping) = root(&plugin, &read(&plugin, &text("runs(x)"), &[]), guesses).unwrap();
        let x = &mapping.vars;
        [x[8].is(0), x[9].is(0), x[10].is(2)].into_iter().for_each(|atom| engine.decide(atom).unwrap());
        assert_eq!(engine.fixed(x[11]), guesses.then_some(2));
        assert!(!guesses || engine.blame(Some(x[11].is_not(1))).unwrap().len() == 2);

        let (mut engine, mapping) = root(&plugin, &read(&plugin, &text("squares(x, 13)"), &[]), guesses).unwrap();
        engine.decide(mapping.vars[5].is(3)).unwrap();
        assert_eq!(engine.max(mapping.vars[0]), if guesses { 2 } else { 3 });
    }
}

#[test]
fn without_a_violation_the_breaks_in_a_list_are_counted() {
    let plugin = kit![Rises];
    let model = read(&plugin, r#"Model(vars: {"x[i in 0..<9]": Int("0..=9")}, constraints: {"c": "rises(x)"})"#, &[]);
    let judge = PluginJudge { makers: &plugin.makers, probe: &Probe::default(), fault: None };
    let mut call = judge.prepare(&model, model.rules[0].condition).unwrap();
    for (values, breaks) in
        [([0, 1, 2, 3, 4, 5, 6, 7, 8], 0), ([0, 1, 2, 0, 4, 5, 6, 7, 8], 1), ([1, 0, 2, 3, 1, 5, 6, 7, 0], 3)]
    {
        values.into_iter().enumerate().for_each(|(operand, value)| call.set(operand, value));
        assert_eq!(call.violation().unwrap(), breaks);
    }
}

/// x is at most 1. Its violation is off by `ERROR`.
#[derive(Args)]
struct Small<const ERROR: i64> {
    x: IntVar,
}

impl<const ERROR: i64> Constraint for Small<ERROR> {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) <= 1
    }

    fn violation(&self, s: &impl Values) -> i64 {
        (s.value(self.x) - 1 + ERROR).max(0)
    }
}

#[test]
fn the_tester_compares_a_violation_with_holds() {
    let [right, high, low] = [kit![Small<0>], kit![Small<1>], kit![Small<-1>]].map(|it| verdicts(&it, 30).remove(0));
    assert!(right.to_string().contains("`violation` agrees"), "{right}");
    assert_eq!([high, low].map(|verdict| verdict.finding.unwrap().defect), [Defect::WrongViolation; 2]);
}

thread_local! {
    static CALLS: Cell<u64> = const { Cell::new(0) };
}

checker!(Simulated { xs: Vec<IntVar> } |it, s| {
    CALLS.set(CALLS.get() + 1);
    std::thread::sleep(Duration::from_millis(1));
    it.xs.iter().map(|&x| s.value(x)).sum::<i64>() % 2 == 0
});

#[test]
fn a_slow_checker_is_asked_rarely_and_its_time_is_effort() {
    let plugin = kit![Simulated];
    let (mut engine, mapping) =
        root(&plugin, &model(&plugin, "x: 0..=200; y: 0..=200", "simulated([x, y])", ""), false).unwrap();
    engine.decide(mapping.vars[0].is(200)).unwrap();
    assert!(CALLS.get() <= 4, "{} calls", CALLS.get());
    for new_calls in [1, 0] {
        let (calls, effort) = (CALLS.get(), engine.effort);
        engine.decide(mapping.vars[1].is(100)).and_then(|()| engine.verify()).unwrap();
        assert_eq!((CALLS.get() - calls, engine.effort - effort > 30_000), (new_calls, new_calls > 0));
        engine.backtrack(1);
    }
}

checker!(UnderHundred { x: IntVar } | it, s | s.value(it.x) < 100);
// On a subtour that misses stop 0, it never ends.
checker!(ShortTour { next: Vec<IntVar> } |it, s| {
    let (mut stop, mut length) = (s.value(it.next[0]), 0);
    while stop != 0 {
        (length, stop) = (length + 1, s.value(it.next[stop as usize]));
    }
    length < 100
});

#[test]
fn propagation_does_not_crawl_across_an_endless_domain() {
    let plugin = kit![UnderHundred];
    let model = read(&plugin, r#"Model(vars: {"x": Int("0..=inf")}, constraints: {"c": "under_hundred(x)"})"#, &[]);
    let (engine, _) = root(&plugin, &model, false).unwrap();
    assert!(engine.effort < 100_000, "{}", engine.effort);
}

#[test]
fn a_rule_that_follows_successors_survives_guesses_that_form_a_subtour() {
    let plugin = kit![ShortTour];
    let text = r#"Model(vars: {"x[i in 0..<6]": Int("if i == 0 then 1..<6 else if i < 3 then {3 - i, 5} else 0..<6")},
        constraints: {"tour": "circuit(x)", "short": "short_tour(x)"})"#;
    assert!(root(&plugin, &read(&plugin, text, &[]), false).is_some());
}
