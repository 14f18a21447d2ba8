//! A plugin that breaks a rule gets a fault with its name. The host neither panics nor claims anything.

use std::cell::Cell;

use tenon_harness::{Flaw, audit};
use tenon_plugin::prelude::*;
use tenon_search::{Error, Report, Status};

use crate::support::*;

#[track_caller]
fn assert_fault(report: Report, parts: &[&str]) {
    let Some(Error::Plugin(message)) = &report.error else { panic!("{parts:?}: {report:?}") };
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    assert!(matches!(report.status, Status::Unknown | Status::Satisfied), "{report:?}");
}

thread_local! {
    static KEPT: Cell<(IntVar, Rev<i64>)> = Cell::default();
}

goal!(
    Keep {} | cx | {
        KEPT.set((cx.new_var(0, 9), cx.new_rev(0)));
        Ok(Step::done())
    }
);

/// Uses what [`Keep`] made in a nested solve that is over.
fn use_stale(cx: &mut impl Domains, how: i64, x: IntVar) -> Next {
    cx.solve(Keep {}, |_| ())?;
    let (stale, rev) = KEPT.get();
    match how {
        0 => log(cx.min(stale)),
        1 => cx.set_min(stale, 1)?,
        2 => cx.remove_range(stale, 1, 2)?,
        3 => log(cx.get(rev)),
        4 => cx.set(rev, 1),
        5 => cx.add(builtin::equal(x, stale))?,
        6 => cx.add(basics::Differ { x, y: stale })?,
        7 => drop(cx.solve(stale.is(1), |_| ())?),
        8 => drop(cx.solve(Step::done(), |solution| solution.min(stale))?),
        9 => return Ok(Step::branch(stale.is(1))),
        _ => return Ok(Step::post(builtin::all_different([x, stale]))),
    }
    Ok(Step::done())
}

/// Always holds, and misbehaves once x is fixed.
#[derive(Args)]
struct Rogue {
    how: String,
    number: i64,
    x: IntVar,
    y: IntVar,
}

impl Rogue {
    fn maybe_panic(&self, place: &str) {
        assert!(self.how != place, "as asked, in {place}");
    }
}

impl Constraint for Rogue {
    fn holds(&self, _: &impl Values) -> bool {
        self.maybe_panic("holds");
        true
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.maybe_panic("post");
        cx.on_value(self.x, 0);
    }

    fn demon(&mut self, cx: &mut impl Domains, _: usize, _: &Delta) -> Outcome {
        self.maybe_panic("demon");
        let (x, deduction) = (self.x, self.y.at_least(1));
        match &*self.how {
            "stale" => use_stale(cx, self.number, x).map(drop),
            "false premise" => cx.infer(deduction, [x.is_not(cx.min(x))]),
            "unknown premise" => cx.infer(deduction, [IntVar::from_parts(9000, 0).is(1)]),
            "explain" | "circular" => cx.infer_lazily(deduction, 0),
            "unmade" => cx.set_min(x, cx.get(Rev::default())),
            "again" => cx.solve(Step::again(), |_| ()).map(drop),
            "callback" => cx.solve(Step::done(), |_| self.maybe_panic("callback")).map(drop),
            "empty" => {
                let empty = cx.new_var(1, 0);
                cx.set_min(empty, 0)
            }
            _ => Ok(()),
        }
    }

    fn violated(&self, _: &impl Read) -> bool {
        self.maybe_panic("violated");
        false
    }

    fn watch_truth(&self, _: &mut impl Post) {
        self.maybe_panic("watch_truth");
    }

    fn opposite(&self) -> Option<Posting> {
        self.maybe_panic("opposite");
        None
    }

    fn explain(&self, _: &impl Read, _: u32, atom: Atom, why: &mut Reason) {
        self.maybe_panic("explain");
        why.push(atom);
    }
}

const VARS: &str = "x: 0..=3; y: 0..=3; b: 0..=1; c: 0..=1";

fn rogue(how: &str, number: i64) -> String {
    format!("b == rogue('{how}', {number}, x, y)")
}

/// The message of the fault that an audit meets, in whichever regime.
fn fault_in_audit(rule: &str) -> String {
    match audit(&model(&kit![Rogue], VARS, rule, ""), &kit![Rogue].makers, 0) {
        Err(Flaw::Fault(fault)) => fault.message,
        other => panic!("{rule}: {other:?}"),
    }
}

#[test]
fn a_panic_anywhere_is_a_fault_with_the_names() {
    for place in ["holds", "post", "demon", "violated", "watch_truth", "opposite", "callback"] {
        let report = solve_all(&kit![Rogue], VARS, &rogue(place, 0), "generate([-b, x])");
        assert_fault(report, &["plugin `kit`: `rogue` in `rule0`", &format!("as asked, in {place}")]);
    }
    goal!(Panics {} | _cx | panic!("in a goal"));
    assert_fault(solve_all(&kit![; Panics], VARS, "", "panics()"), &["plugin `kit`: `panics`", "in a goal"]);
}

#[test]
fn a_stale_variable_or_word_is_a_fault() {
    goal!(Stale { how: i64, x: IntVar } | cx | use_stale(cx, how, x));
    for how in 0..=10 {
        assert_fault(solve_all(&kit![; Stale], VARS, "", &format!("stale({how}, x)")), &["`stale`"]);
    }
    for how in 0..=8 {
        assert_fault(solve_all(&kit![Rogue], VARS, &rogue("stale", how), "generate([-b, x])"), &["`rogue`"]);
    }
}

#[test]
fn other_misuse_is_a_fault_that_says_what_was_done() {
    for (how, message) in [("unmade", "before it was made"), ("again", "`Step::again`"), ("empty", "1..=0 is empty")] {
        assert_fault(solve_all(&kit![Rogue], VARS, &rogue(how, 0), "generate([-b, x])"), &["`rogue`", message]);
    }
}

#[test]
fn a_bad_reason_is_a_fault() {
    for (how, message) in [
        ("false premise", "not true"),
        ("unknown premise", "not true"),
        ("circular", "not true before it"),
        ("explain", "as asked, in explain"),
    ] {
        // The other rules make the deduction right, but only search can tell.
        let fault = fault_in_audit(&format!("rogue('{how}', 0, x, y); y > 0 || b != c; y > 0 || b == c"));
        assert!(fault.contains(message), "{how}: {fault}");
    }
}

/// x < y, with a propagator that ignores its failures and goes on.
#[derive(Args)]
struct Careless {
    x: IntVar,
    y: IntVar,
}

impl Constraint for Careless {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) < s.value(self.y)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let _ = cx.set_min(self.y, cx.min(self.x) + 1);
        let _ = cx.set_max(self.x, cx.max(self.y) - 1);
        Ok(())
    }
}

#[test]
fn a_failure_that_is_not_passed_on_still_counts() {
    assert_correct(&kit![Careless]);
    goal!(
        Swallows { x: IntVar } | cx | {
            let _ = cx.set_min(x, 9);
            Ok(Step::done())
        }
    );
    assert_eq!(values(&solve_all(&kit![; Swallows], "x: 0..=3", "", "swallows(x) || x == 2")), [[2]]);
}
