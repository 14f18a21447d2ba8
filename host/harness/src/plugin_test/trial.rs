//! The ways in which a call is put to the test, each of which brings one more part of a constraint into play.

use std::cell::Cell;

use tenon_model::{ArgType, Signature};
use tenon_plugin::abi::abi_stable::std_types::{ROption, RResult, RSlice, RString};
use tenon_plugin::abi::{Form, Maker, Posting};

use super::case::Case;
use super::goal::AT_ONCE;
use super::subject::{Subject, Undefined};
use super::walk::{Symptom, walk};
use super::{Defect, Finding};
use crate::{Flaw, audit};

pub struct Trial {
    /// The model's rule, with `{}` for the call.
    rule: &'static str,
    focus: Focus,
}

#[derive(Clone, Copy, PartialEq)]
enum Focus {
    /// The guard stays open, so only the function of this name runs.
    Entailment(&'static str),
    Propagation,
    /// The author's opposite stands alone for the negation.
    Opposite,
    Reasons,
    Violation,
    /// A function, under a rule that every assignment can meet.
    Bounds,
    Goal,
}

pub fn trials(signature: &Signature) -> &'static [Trial] {
    match signature.returns {
        _ if signature.is_goal => &[Trial { rule: "", focus: Focus::Goal }],
        Some(ArgType::RealVar) => &[Trial { rule: "guard <=> {} <= 0.70710678", focus: Focus::Bounds }],
        Some(_) => &[Trial { rule: "guard <=> {} <= 2", focus: Focus::Bounds }],
        None => OF_CONSTRAINTS,
    }
}

/// The last one requires the call, so its solutions are the constraint's.
const OF_CONSTRAINTS: &[Trial] = &[
    Trial { rule: "guard => {}", focus: Focus::Entailment("violated") },
    Trial { rule: "guard => !{}", focus: Focus::Entailment("entailed") },
    Trial { rule: "{}", focus: Focus::Propagation },
    Trial { rule: "guard => {}", focus: Focus::Propagation },
    Trial { rule: "!{}", focus: Focus::Opposite },
    Trial { rule: "guard <=> {}", focus: Focus::Propagation },
    Trial { rule: "{}", focus: Focus::Violation },
    Trial { rule: "guard <=> {}", focus: Focus::Reasons },
    Trial { rule: "{}", focus: Focus::Reasons },
];

pub enum Outcome {
    Passed {
        solutions: usize,
        /// Whether the author's `violation`, or a goal's completeness, was put to the test.
        has_claim: bool,
    },
    /// The constraint does not take these arguments.
    Refused(String),
    Failed(Finding),
}

impl Trial {
    pub fn run(&self, signature: &Signature, maker: Maker, case: &Case, seed: u64) -> Outcome {
        let model = case.model(signature, self.rule);
        let (defect, detail) = match Subject::read(&model, signature, self.disguise(maker)) {
            Err(Undefined::Refused(why)) => return Outcome::Refused(why),
            Err(Undefined::Panicked(detail)) => (Defect::Fault, detail),
            Ok(subject) => match self.examine(&subject, seed) {
                Ok(has_claim) => return Outcome::Passed { solutions: subject.solutions.len(), has_claim },
                // A goal has no `holds` to refuse its arguments in.
                Err((Defect::Fault, why))
                    if self.focus == Focus::Goal && why.starts_with(AT_ONCE) && !case.is_given =>
                {
                    return Outcome::Refused(why);
                }
                Err(symptom) => symptom,
            },
        };
        // Most constraints with several lists expect them to match, and may say so anywhere.
        if defect == Defect::Fault && case.is_ragged() {
            return Outcome::Refused(format!("with lists of different lengths, {detail}"));
        }
        Outcome::Failed(Finding { defect, detail, model })
    }

    fn examine(&self, subject: &Subject, seed: u64) -> Result<bool, Symptom> {
        match self.focus {
            Focus::Goal => return super::goal::search(subject),
            Focus::Violation => return subject.check_violation().map_err(|seen| (Defect::WrongViolation, seen)),
            Focus::Reasons => {
                let audited = audit(&subject.model, &[subject.maker], seed);
                return audited.map(|_| false).map_err(|flaw| from_audit(flaw, subject));
            }
            _ => {}
        }
        let spares_guard = matches!(self.focus, Focus::Entailment(_));
        walk(subject, spares_guard, seed).map(|()| false).map_err(|(defect, seen)| match (self.focus, defect) {
            (Focus::Bounds, Defect::LostSolution) => (Defect::WrongBounds, seen),
            (Focus::Entailment(function), Defect::LostSolution) => {
                (Defect::WrongEntailment, format!("`{function}` is true too early: {seen}"))
            }
            (Focus::Opposite, Defect::LostSolution | Defect::AcceptedNonSolution) => {
                (Defect::WrongOpposite, format!("in the opposite, {seen}"))
            }
            (Focus::Opposite, _) => (defect, format!("in the negation, {seen}")),
            _ => (defect, seen),
        })
    }

    /// A maker that gives only the forms of the constraint that the trial is about.
    fn disguise(&self, maker: Maker) -> Maker {
        let Maker::Constraint(make) = maker else { return maker };
        DISGUISED.set(Some(make));
        match self.focus {
            Focus::Entailment(_) => Maker::Constraint(with_one_negation::<false>),
            Focus::Opposite => Maker::Constraint(with_one_negation::<true>),
            _ => maker,
        }
    }
}

type Made = RResult<ROption<Posting>, RString>;

thread_local! {
    /// The maker behind [`with_one_negation`], which as a bare function can carry no data.
    static DISGUISED: Cell<Option<extern "C" fn(RSlice<'_, i64>, Form) -> Made>> = const { Cell::new(None) };
}

/// Negates either by `holds` and `entailed` alone, or by the author's opposite alone if there is one.
extern "C" fn with_one_negation<const BY_OPPOSITE: bool>(words: RSlice<'_, i64>, form: Form) -> Made {
    match (DISGUISED.get(), form) {
        (None, _) | (_, Form::Opposite) => RResult::ROk(ROption::RNone),
        (Some(make), Form::Negated) if BY_OPPOSITE => match make(words, Form::Opposite) {
            RResult::ROk(ROption::RNone) => make(words, form),
            opposite => opposite,
        },
        (Some(make), _) => make(words, form),
    }
}

/// The trials without learning have passed, so what goes wrong only with learning is due to a reason.
fn from_audit(flaw: Flaw, subject: &Subject) -> Symptom {
    let claim = |premises: &[_], conclusion| {
        format!("it deduces {} from {}", subject.show_atoms(&[conclusion]), subject.show_atoms(premises))
    };
    match flaw {
        Flaw::Unsound(premises, atom, solution) => (
            Defect::UnsoundReason,
            format!("{}, but {} is a solution", claim(&premises, atom), subject.show(&solution)),
        ),
        Flaw::Premature(premises, atom) => {
            (Defect::UnsoundReason, format!("{}, which was not true yet", claim(&premises, atom)))
        }
        Flaw::Lost(solution, learning) => {
            let defect = if learning { Defect::UnsoundReason } else { Defect::LostSolution };
            (defect, format!("the search misses the solution {}", subject.show(&solution)))
        }
        Flaw::Accepted(values, _) => {
            (Defect::AcceptedNonSolution, format!("it accepts {}, which is no solution", subject.show(&values)))
        }
        Flaw::Fault(fault) => {
            let defect = if fault.message.starts_with("panicked") { Defect::Fault } else { Defect::UnsoundReason };
            (defect, format!("with learning, it {}", fault.message))
        }
        Flaw::Refused(message) => (Defect::Fault, message),
    }
}
