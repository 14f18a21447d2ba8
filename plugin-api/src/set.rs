//! Set variables.

use std::rc::Rc;

use crate::{Arg, BoolVar, Delta, Domains, IntVar, Outcome, Post, Read, Scope, Step, Values};

/// A set of integers that the search chooses. Its *kernel* is the elements that it is sure to have, and its
/// *envelope* those that it may still have.
///
/// Each element has a Boolean variable, [`SetVar::has`], so reasons and decisions about sets are ordinary atoms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SetVar {
    /// Lowest first.
    members: Rc<[(i64, BoolVar)]>,
    card: IntVar,
}

/// What a demon of [`SetVar::on_change`] is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetChange {
    /// The element has entered the kernel.
    Forced(i64),
    /// The element has left the envelope.
    Removed(i64),
}

impl SetVar {
    /// `members` is in rising order, and `card` counts those that are true.
    #[doc(hidden)]
    pub fn from_parts(members: Rc<[(i64, BoolVar)]>, card: IntVar) -> Self {
        Self { members, card }
    }

    /// The number of its elements.
    pub fn card(&self) -> IntVar {
        self.card
    }

    /// Whether it has `element`. Any integer can be asked about.
    pub fn has(&self, element: i64) -> BoolVar {
        self.members.binary_search_by_key(&element, |member| member.0).map_or(BoolVar::FALSE, |at| self.members[at].1)
    }

    /// Every element that it could ever have, lowest first, each with [`SetVar::has`].
    pub fn members(&self) -> &[(i64, BoolVar)] {
        &self.members
    }

    fn those(&self, test: impl Fn(BoolVar) -> bool) -> impl DoubleEndedIterator<Item = i64> {
        self.members.iter().filter(move |member| test(member.1)).map(|member| member.0)
    }

    /// The elements that it is sure to have, lowest first.
    pub fn kernel(&self, cx: &impl Read) -> impl DoubleEndedIterator<Item = i64> {
        self.those(|has| cx.is_true(has))
    }

    /// The elements that it may have, lowest first.
    pub fn envelope(&self, cx: &impl Read) -> impl DoubleEndedIterator<Item = i64> {
        self.those(|has| !cx.is_false(has))
    }

    /// The elements of the envelope that are not in the kernel, lowest first.
    pub fn undecided(&self, cx: &impl Read) -> impl DoubleEndedIterator<Item = i64> {
        self.those(|has| !cx.is_fixed(has.as_int()))
    }

    /// Whether its kernel is its envelope.
    pub fn is_fixed(&self, cx: &impl Read) -> bool {
        self.undecided(cx).next().is_none()
    }

    /// Its elements in a solution, lowest first.
    pub fn value(&self, s: &impl Values) -> impl DoubleEndedIterator<Item = i64> {
        self.those(|has| s.truth(has))
    }

    /// Adds `element` to the kernel.
    pub fn force(&self, cx: &mut impl Domains, element: i64) -> Outcome {
        cx.impose(self.has(element))
    }

    /// Takes `element` out of the envelope.
    pub fn remove(&self, cx: &mut impl Domains, element: i64) -> Outcome {
        cx.impose(!self.has(element))
    }

    /// Tries it with `element`, and then without.
    pub fn branch_force(&self, element: i64) -> Step {
        Step::branch(self.has(element))
    }

    /// Tries it without `element`, and then with.
    pub fn branch_remove(&self, element: i64) -> Step {
        Step::branch(!self.has(element))
    }

    /// Propagate when the kernel grows.
    pub fn when_kernel(&self, cx: &mut impl Post) {
        cx.when_min(self.members.iter().map(|member| member.1.as_int()));
    }

    /// Propagate when the envelope shrinks.
    pub fn when_envelope(&self, cx: &mut impl Post) {
        cx.when_max(self.members.iter().map(|member| member.1.as_int()));
    }

    /// Run a demon for each element that enters the kernel or leaves the envelope. [`SetVar::change`] reads its delta.
    pub fn on_change(&self, cx: &mut impl Post, tag: usize) {
        // Two elements may share a variable, so the view that is watched carries the position in its shift.
        (0..).zip(self.members.iter()).for_each(|(at, member)| cx.on_value(member.1.as_int() + 2 * at, tag));
    }

    /// What happened, for a demon of [`SetVar::on_change`] on this set.
    pub fn change(&self, cx: &impl Read, delta: &Delta) -> SetChange {
        let (element, has) = self.members[(delta.var().offset() / 2) as usize];
        if cx.is_true(has) { SetChange::Forced(element) } else { SetChange::Removed(element) }
    }
}

impl Scope for SetVar {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.members.all_vars(test) && self.card.all_vars(test)
    }
}

impl Arg for SetVar {
    fn kind() -> String {
        "var set".into()
    }

    fn read(words: &mut &[i64]) -> Self {
        let members = (0..i64::read(words)).map(|_| (i64::read(words), BoolVar::read(words))).collect();
        Self { members, card: IntVar::read(words) }
    }

    fn write(&self, words: &mut Vec<i64>) {
        words.push(self.members.len() as i64);
        for (element, has) in self.members.iter() {
            element.write(words);
            has.write(words);
        }
        self.card.write(words);
    }
}
