//! The trait of every constraint, built in or not.

use crate::symbolic::{Dilemma, Slopes};
use crate::{Atom, Delta, Domains, Outcome, Post, Read, Reason, Scope, Values, abi, checker};

/// A constraint. [`holds`](Constraint::holds) defines it and is enough for it to work, also under `!`,
/// `||`, `=>` and `count`. Everything else makes it prune sooner, and must never remove a solution.
///
/// The solver makes many instances of one call, and each stays on its thread: one in each engine, and others on
/// which it only evaluates `holds`. State that depends on the current node belongs in a [`Rev`](crate::Rev) or a
/// [`RevValue`](crate::RevValue).
pub trait Constraint: Scope + 'static {
    /// Whether the changes that `start` and `propagate` make stay unseen until they return.
    const BUFFERED: bool = false;

    /// Whether the constraint holds when each variable has one value. The solver notes which variables it reads,
    /// so read them as they are needed and return at the first breach.
    fn holds(&self, s: &impl Values) -> bool;

    /// How badly the constraint is broken, which guides local search: 0 if it holds, and else more the further
    /// the values are from a solution. By default the solver makes its own estimate.
    fn violation(&self, s: &impl Values) -> i64 {
        let _ = s;
        0
    }

    /// Says what wakes the constraint, and makes its state. By default any change to an argument does.
    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
    }

    /// Removes values that belong to no solution. By default the solver does, by trying values
    /// against `holds`.
    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        checker::forward_check(self, cx)
    }

    /// The first propagation, each time that the constraint comes into force: at the root, or in the
    /// branch where the condition on it becomes true. No demon has been told of earlier changes.
    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        self.propagate(cx)
    }

    /// Reacts to the change of one variable. `tag` is what `post` gave with the watch. By default it
    /// pushes `propagate`.
    fn demon(&mut self, cx: &mut impl Domains, tag: usize, delta: &Delta) -> Outcome {
        let _ = (tag, delta);
        cx.push();
        Ok(())
    }

    /// Whether the constraint holds for all values left. `false` is always safe.
    fn entailed(&self, cx: &impl Read) -> bool {
        let _ = cx;
        false
    }

    /// Whether the constraint holds for none of the values left. `false` is always safe.
    fn violated(&self, cx: &impl Read) -> bool {
        let _ = cx;
        false
    }

    /// Says, with the `when_` functions, what can change the answer of `entailed` or `violated`. By
    /// default any change to an argument can.
    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
    }

    /// A constraint that holds exactly when this one does not, to prune with when this one is false.
    fn opposite(&self) -> Option<Posting> {
        None
    }

    /// Gives the reason for a deduction made by [`Domains::infer_lazily`]. `past` has the domains from
    /// just before it. `atom` is what the solver needs: the deduction, or a weaker bound of the same variable.
    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let _ = (token, atom);
        self.vars().into_iter().for_each(|x| why.push_domain(past, x));
    }

    /// Gives the relations by which it pushes the bounds that are creeping.
    #[doc(hidden)]
    fn slopes(&self, _: &impl Read, _: &mut Slopes) {}

    /// Gives choices of order that it needs made before the lower bounds can be a solution.
    #[doc(hidden)]
    fn dilemmas(&self, _: &impl Read, _: &mut Vec<Dilemma>) {}
}

/// A constraint that is ready to be added: any [`Constraint`], or one from [`builtin`](crate::builtin).
pub struct Posting(#[doc(hidden)] pub abi::Posting);

impl<C: Constraint> From<C> for Posting {
    fn from(constraint: C) -> Self {
        Self(abi::Posting::Object(crate::bridge::constraint_object(constraint)))
    }
}
