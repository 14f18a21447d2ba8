//! One function for each list that [`export!`](crate::export) takes, named like it. Each describes a type.

use abi_stable::std_types::{RResult, RSlice, RString};

use super::export::{item, make};
use super::parts::part_object;
use super::{constraint_item, goal_item};
use crate::abi::{self, PartKind, Question};
use crate::search::{DecisionOperator, Evaluator, Learner, Monitor, Move, Neighbourhood, ValueSelector};
use crate::{Args, Atom, Constraint, Goal, IntVar};

/// An item, with its kind if it is a part of a strategy.
pub type Entry = (Option<PartKind>, abi::Item);

/// Describes a constraint.
pub fn constraints<C: Args + Constraint>() -> Entry {
    (None, constraint_item::<C>())
}

/// Describes a goal.
pub fn goals<G: Args + Goal>() -> Entry {
    (None, goal_item::<G>())
}

/// Defines lists of parts by how they answer. A question that has a `return` is one of yes or no.
macro_rules! parts {
    ($($list:ident: $bound:ident as $kind:ident, |$part:ident, $cx:ident, $answer:pat_param| {
        $($question:pat => $reply:expr,)*
    })*) => {$(
        /// Describes a part of a strategy.
        pub fn $list<T: Args + $bound>() -> Entry {
            extern "C" fn maker<T: Args + $bound>(words: RSlice<'_, i64>) -> RResult<abi::GoalObject, RString> {
                make(words, |mut $part: T| {
                    part_object(Box::new(move |$cx, question, $answer| {
                        match *question {
                            $($question => $reply,)*
                            _ => return false,
                        }
                        #[allow(unreachable_code, reason = "some parts only answer yes or no")]
                        true
                    }))
                })
            }
            (Some(PartKind::$kind), item::<T>(abi::Maker::Goal(maker::<T>)))
        }
    )*};
}

parts! {
    evaluators: Evaluator as Evaluator, |part, cx, answer| {
        Question::Score(side, offset) => answer.score = part.score(cx, IntVar::from_parts(side, offset)),
    }
    value_selectors: ValueSelector as ValueSelector, |part, cx, answer| {
        Question::Value(side, offset) => answer.value = part.value(cx, IntVar::from_parts(side, offset)),
    }
    operators: DecisionOperator as Operator, |part, cx, answer| {
        Question::Decide(side, offset, value) => {
            answer.atoms.push(part.decide(cx, IntVar::from_parts(side, offset), value).0)
        },
    }
    moves: Move as Move, |part, cx, _| {
        Question::HasPass(pass) => return part.has_pass(pass),
        Question::Allows(branch) => return part.allows(cx, branch),
    }
    learners: Learner as Learner, |part, cx, _| {
        Question::Record(conflict) => return part.record(cx, atoms(conflict)),
        Question::Forget(conflict, idle) => return part.forget(cx, atoms(conflict), idle),
    }
    neighbourhoods: Neighbourhood as Neighbourhood, |part, cx, answer| {
        Question::Solution => part.record(cx),
        Question::Fix(random) => answer.atoms.extend(part.fix(cx, random).into_iter().map(|atom| atom.0)),
        Question::RestrictLess => part.restrict_less(),
        Question::IsComplete => return part.is_complete(),
    }
    monitors: Monitor as Monitor, |part, cx, _| {
        Question::Before(event, progress) => part.before(cx, event, progress),
        Question::After(event, progress) => part.after(cx, event, progress),
    }
}

fn atoms(raw: RSlice<'_, abi::Atom>) -> &[Atom] {
    // SAFETY: `Atom` is a transparent wrapper.
    unsafe { std::slice::from_raw_parts(raw.as_ptr().cast(), raw.len()) }
}
