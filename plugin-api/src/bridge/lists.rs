//! One function for each list that [`export!`](crate::export) takes, named like it. Each describes a type.

use abi_stable::std_types::{RResult, RSlice, RString};

use super::definition::function_object;
use super::export::{item, make};
use super::parts::{Freeing, Oracle, part_object};
use super::{constraint_item, goal_item};
use crate::abi::{self, PartKind, Question};
use crate::search::{DecisionOperator, Evaluator, Fragment, Learner, Monitor, Move, Neighbourhood, ValueSelector};
use crate::{Args, Atom, Constraint, Function, Goal, IntVar, Number};

/// An item, with its kind if it is a part of a strategy.
pub type Entry = (Option<PartKind>, abi::Item);

/// What any list gives.
pub enum Listed {
    /// A constraint, a goal or a part of a strategy.
    Entry(Entry),
    /// A function.
    Function(abi::Function),
}

impl From<Entry> for Listed {
    fn from(entry: Entry) -> Self {
        Self::Entry(entry)
    }
}

impl From<abi::Function> for Listed {
    fn from(function: abi::Function) -> Self {
        Self::Function(function)
    }
}

/// A library's exports, as the host's tables list them.
#[derive(Default)]
pub struct Exports {
    /// The constraints and goals.
    pub items: Vec<abi::Item>,
    /// The parts of strategies.
    pub parts: Vec<abi::Part>,
    /// The functions.
    pub functions: Vec<abi::Function>,
}

impl Exports {
    /// Sorts what the lists gave.
    pub fn new(listed: Vec<Listed>) -> Self {
        let mut this = Self::default();
        for one in listed {
            match one {
                Listed::Entry((None, item)) => this.items.push(item),
                Listed::Entry((Some(kind), item)) => this.parts.push(abi::Part { kind, item }),
                Listed::Function(function) => this.functions.push(function),
            }
        }
        this
    }
}

/// Describes a function.
pub fn functions<F: Args + Function>() -> abi::Function {
    extern "C" fn maker<F: Args + Function>(words: RSlice<'_, i64>) -> RResult<abi::GoalObject, RString> {
        make(words, function_object::<F>)
    }
    abi::Function { is_real: F::Output::IS_REAL, item: item::<F>(abi::Maker::Goal(maker::<F>)) }
}

/// Describes a neighbourhood that names what to set free.
pub fn fragments<T: Args + Fragment>() -> Entry {
    extern "C" fn maker<T: Args + Fragment>(words: RSlice<'_, i64>) -> RResult<abi::GoalObject, RString> {
        make(words, |part: T| part_object(Freeing(part)))
    }
    (Some(PartKind::Neighbourhood), item::<T>(abi::Maker::Goal(maker::<T>)))
}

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
                    part_object::<Oracle>(Box::new(move |$cx, question, $answer| {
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
