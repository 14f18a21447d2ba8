//! Search goals and the steps that they return.

use abi_stable::std_types::RBox;
use smallvec::{SmallVec, smallvec};

use crate::abi::Op;
use crate::{Atom, BoolVar, Domains, Fail, Posting};

/// A piece of search. The host keeps a stack of steps: it pops one, runs it, and propagates.
///
/// A goal is never changed by running, because the search may return to it. Pass state on in a subgoal's
/// fields, or keep it in a [`Rev`](crate::Rev).
pub trait Goal: 'static {
    /// Promises that the goal skips no solution, although it changes domains, adds constraints, fails
    /// or offers choices that are not an atom and its negation. Without the promise, a search that does
    /// any of these proves nothing. It does not cover subgoals of other types.
    const COMPLETE: bool = false;

    /// Looks at the current node and says what to do next.
    fn execute(&self, cx: &mut impl Domains) -> Next;
}

/// The step that a goal returns, or its failure.
pub type Next = Result<Step, Fail>;

/// Names a choice point, for [`Step::fail_to`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

/// What the search does next. An atom, a Boolean variable and a goal each convert into one.
#[must_use]
pub struct Step(#[doc(hidden)] pub SmallVec<[Op; 8]>);

impl Step {
    /// Succeeds: the next step on the stack runs.
    #[inline]
    pub fn done() -> Self {
        Self(smallvec![Op::Done])
    }

    /// Runs the goal that returns this step again.
    #[inline]
    pub fn again() -> Self {
        Self(smallvec![Op::Again])
    }

    /// Fixes every variable that is still open, by the solver's default search.
    pub fn complete() -> Self {
        Self(smallvec![Op::Complete])
    }

    /// Backtracks to the latest choice point.
    pub fn fail() -> Self {
        Self(smallvec![Op::Fail(0)])
    }

    /// Backtracks to the latest open choice point with `label`, dropping all later ones. If there is
    /// none, the search ends.
    pub fn fail_to(label: Label) -> Self {
        Self(smallvec![Op::Fail(u64::from(label.0) + 1)])
    }

    /// Adds a constraint until the search backtracks.
    pub fn post(constraint: impl Into<Posting>) -> Self {
        Self(smallvec![Op::Post(RBox::new(constraint.into().0))])
    }

    /// Tries `atom`, and then its negation. This skips no solution.
    #[inline]
    pub fn branch(atom: impl Into<Atom>) -> Self {
        let atom = atom.into();
        Self(smallvec![Op::Atom(atom.0), Op::Atom((!atom).0), Op::Or(0)])
    }

    /// Runs this step and then `next`.
    #[inline]
    pub fn and(self, next: impl Into<Self>) -> Self {
        self.join(next.into(), Op::And)
    }

    /// A choice point: runs this step, and `other` from the same state when all that follows has failed.
    #[inline]
    pub fn or(self, other: impl Into<Self>) -> Self {
        self.join(other.into(), Op::Or(0))
    }

    /// As [`Step::or`], with a label.
    pub fn or_labelled(self, label: Label, other: impl Into<Self>) -> Self {
        self.join(other.into(), Op::Or(u64::from(label.0) + 1))
    }

    /// Runs all the steps in order.
    pub fn all(steps: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::chain(steps, || Op::And).unwrap_or_else(Self::done)
    }

    /// Tries the steps in order.
    pub fn any(steps: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::chain(steps, || Op::Or(0)).unwrap_or_else(Self::fail)
    }

    /// Joins from the right, so that only one choice point is open at a time.
    fn chain(steps: impl IntoIterator<Item = impl Into<Self>>, join: impl Fn() -> Op) -> Option<Self> {
        let mut steps = steps.into_iter().map(Into::into);
        let mut chain: Self = steps.next()?;
        let joins = steps.map(|step| chain.0.extend(step.0)).count();
        chain.0.extend((0..joins).map(|_| join()));
        Some(chain)
    }

    #[inline]
    fn join(mut self, other: Self, op: Op) -> Self {
        self.0.extend(other.0);
        self.0.push(op);
        self
    }
}

impl From<Atom> for Step {
    #[inline]
    fn from(atom: Atom) -> Self {
        Self(smallvec![Op::Atom(atom.0)])
    }
}

impl From<BoolVar> for Step {
    fn from(condition: BoolVar) -> Self {
        condition.atom().into()
    }
}

impl<G: Goal> From<G> for Step {
    fn from(goal: G) -> Self {
        Self(smallvec![Op::Goal(crate::bridge::goal_object(goal))])
    }
}
