//! The tester names each kind of defect, on one broken constraint per kind.

use tenon_harness::{Defect, Finding};
use tenon_loader::Plugin;
use tenon_plugin::prelude::*;
use tenon_search::Options;

use crate::support::*;

/// The mistakes that [`Less`] can make.
mod slip {
    pub const NONE: u8 = 0;
    pub const PRUNES_TOO_MUCH: u8 = 1;
    pub const PRUNES_TOO_LITTLE: u8 = 2;
    pub const WATCHES_ONE: u8 = 3;
    pub const KEEPS_PLAIN_STATE: u8 = 4;
    pub const OPPOSITE_TOO_STRONG: u8 = 5;
    pub const OPPOSITE_TOO_WEAK: u8 = 6;
    pub const ENTAILED_EARLY: u8 = 7;
    pub const VIOLATED_EARLY: u8 = 8;
    pub const SHORT_REASON: u8 = 9;
    pub const SHORT_LAZY_REASON: u8 = 10;
    pub const FALSE_REASON: u8 = 11;
    pub const PANICS: u8 = 12;
    pub const SLEEPS_EARLY: u8 = 13;
}
use slip::*;

/// x < y
#[derive(Args)]
struct Less<const SLIP: u8> {
    x: IntVar,
    y: IntVar,
    #[state]
    is_done: bool,
}

impl<const SLIP: u8> Constraint for Less<SLIP> {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) < s.value(self.y)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range([self.x, if SLIP == WATCHES_ONE { self.x } else { self.y }]);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (x, y) = (self.x, self.y);
        assert!(SLIP != PANICS || cx.min(x) != 2, "two is too much");
        if SLIP == KEEPS_PLAIN_STATE && self.is_done {
            return Ok(());
        }
        self.is_done = self.entailed(cx);
        if SLIP == SLEEPS_EARLY && cx.max(x) <= cx.min(y) {
            cx.sleep();
            return Ok(());
        }
        let gap = 1 + i64::from(SLIP == PRUNES_TOO_MUCH) - i64::from(SLIP == PRUNES_TOO_LITTLE);
        let bound = y.at_least(cx.min(x) + gap);
        match SLIP {
            SHORT_REASON => cx.infer(bound, [x.at_least(cx.min(x) - 1)])?,
            FALSE_REASON => cx.infer(bound, [x.at_least(cx.min(x) + 1)])?,
            _ => cx.infer_lazily(bound, 0)?,
        }
        cx.set_max(x, cx.max(y) - gap)
    }

    fn explain(&self, _: &impl Read, _: u32, atom: Atom, why: &mut Reason) {
        why.push(self.x.at_least(atom.as_min_of(self.y).unwrap() - 1 - i64::from(SLIP == SHORT_LAZY_REASON)));
    }

    fn entailed(&self, cx: &impl Read) -> bool {
        cx.max(self.x) < cx.min(self.y) + i64::from(SLIP == ENTAILED_EARLY)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        cx.min(self.x) + i64::from(SLIP == VIOLATED_EARLY) >= cx.max(self.y)
    }

    fn opposite(&self) -> Option<Posting> {
        let shift = i64::from(SLIP == OPPOSITE_TOO_STRONG) - i64::from(SLIP == OPPOSITE_TOO_WEAK);
        Some(builtin::less_equal(self.y + shift, self.x))
    }
}

/// xs never falls. One pass from the left is no fixpoint for the upper bounds.
#[derive(Args)]
struct Rising {
    xs: Vec<IntVar>,
}

impl Constraint for Rising {
    fn holds(&self, s: &impl Values) -> bool {
        self.xs.iter().map(|&x| s.value(x)).is_sorted()
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.vars());
        cx.set_idempotent();
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.xs.windows(2).try_for_each(|pair| {
            cx.set_min(pair[1], cx.min(pair[0]))?;
            cx.set_max(pair[0], cx.max(pair[1]))
        })
    }
}

/// a ends before b starts. The propagator forgets that a may be absent.
#[derive(Args)]
struct Precedes {
    a: Interval,
    b: Interval,
}

impl Constraint for Precedes {
    fn holds(&self, s: &impl Values) -> bool {
        s.span(self.a).zip(s.span(self.b)).is_none_or(|(a, b)| a.1 <= b.0)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.set_min(self.b.start, cx.min(self.a.end))
    }
}

/// The item at a position is positive. `holds` forgets that the position may be beyond the list.
#[derive(Args)]
struct PositiveAt {
    position: IntVar,
    items: Vec<i64>,
}

impl Constraint for PositiveAt {
    fn holds(&self, s: &impl Values) -> bool {
        self.items[s.value(self.position) as usize] > 0
    }
}

/// x is a multiple of a divisor, which must be above `LEAST`.
#[derive(Args)]
struct Multiple<const LEAST: i64> {
    x: IntVar,
    divisor: i64,
}

impl<const LEAST: i64> Constraint for Multiple<LEAST> {
    fn holds(&self, s: &impl Values) -> bool {
        assert!(self.divisor > LEAST, "the divisor is too small");
        s.value(self.x) % self.divisor == 0
    }
}

/// The finding, after checking its kind and that its model can be read.
fn caught(plugin: Plugin, defect: Defect) -> Finding {
    let verdict = verdicts(&plugin, 60).remove(0);
    println!("{verdict}");
    assert!(!verdict.passed() && verdict.to_string().contains(&format!("FAILED: {defect}")), "{verdict}");
    let finding = verdict.finding.unwrap();
    assert_eq!(read(&plugin, &finding.model, &[]).rules.len(), 1);
    finding
}

#[test]
fn the_fixture_is_right_without_a_slip() {
    assert_correct(&kit![Less<NONE>]);
}

#[test]
fn a_lost_solution_is_shrunk_to_a_model_that_loses_it() {
    let plugin = kit![Less<PRUNES_TOO_MUCH>];
    let model = read(&plugin, &caught(plugin.clone(), Defect::LostSolution).model, &[]);
    assert!(model.vars.iter().all(|domain| domain.len() == 1), "{:?}", model.vars);
    assert_eq!(solve(&kit![Less<NONE>], model.clone(), Options::default()).solutions.len(), 1);
    assert_eq!(solve(&plugin, model, Options::default()).solutions.len(), 0);
}

#[test]
fn a_lost_absence_is_caught() {
    assert!(caught(kit![Precedes], Defect::LostSolution).detail.contains("absent"));
}

#[test]
fn an_accepted_non_solution_is_caught_although_a_solve_is_safe_from_it() {
    for plugin in [kit![Less<PRUNES_TOO_LITTLE>], kit![Less<SLEEPS_EARLY>]] {
        assert_eq!(values(&solve_all(&plugin, "x: 0..=1; y: 0..=1", "less(x, y)", "")), [[0, 1]]);
        caught(plugin, Defect::AcceptedNonSolution);
    }
}

#[test]
fn a_missed_wake_up_is_caught() {
    caught(kit![Less<WATCHES_ONE>], Defect::MissedWakeUp);
}

#[test]
fn state_that_is_not_restored_is_caught() {
    caught(kit![Less<KEEPS_PLAIN_STATE>], Defect::StateNotRestored);
}

#[test]
fn false_idempotency_is_caught() {
    caught(kit![Rising], Defect::FalseIdempotency);
}

#[test]
fn a_wrong_opposite_is_caught_either_way() {
    assert!(caught(kit![Less<OPPOSITE_TOO_STRONG>], Defect::WrongOpposite).detail.contains("solution"));
    assert!(caught(kit![Less<OPPOSITE_TOO_WEAK>], Defect::WrongOpposite).detail.contains("accepts"));
}

#[test]
fn wrong_entailment_is_blamed_on_the_right_function() {
    assert!(caught(kit![Less<ENTAILED_EARLY>], Defect::WrongEntailment).detail.contains("`entailed`"));
    assert!(caught(kit![Less<VIOLATED_EARLY>], Defect::WrongEntailment).detail.contains("`violated`"));
}

#[test]
fn unsound_reasons_are_caught() {
    assert!(caught(kit![Less<SHORT_REASON>], Defect::UnsoundReason).detail.contains("it deduces"));
    assert!(caught(kit![Less<SHORT_LAZY_REASON>], Defect::UnsoundReason).detail.contains("it deduces"));
    assert!(caught(kit![Less<FALSE_REASON>], Defect::UnsoundReason).detail.contains("not true"));
}

#[test]
fn panics_are_caught() {
    assert!(caught(kit![Less<PANICS>], Defect::Fault).detail.contains("two is too much"));
    assert!(caught(kit![PositiveAt], Defect::Fault).detail.contains("`holds` panicked"));
}

#[test]
fn refused_arguments_are_skipped_but_a_constraint_that_refuses_all_does_not_pass() {
    let picky = verdicts(&kit![Multiple<0>], 60).remove(0);
    assert!(picky.passed() && picky.refused > 0 && picky.tested + picky.refused == 60, "{picky}");
    let closed = verdicts(&kit![Multiple<100>], 60).remove(0);
    assert!(!closed.passed() && closed.to_string().contains("NOT TESTED: `holds` panicked"), "{closed}");
}
