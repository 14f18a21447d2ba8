//! What follows from `holds` within a plugin: checking, negation, and forward checking for a constraint that the
//! host does not propagate from its definition.

use std::any::TypeId;
use std::cell::Cell;

use crate::buffer::Buffer;
use crate::raw::{self, Holes};
use crate::{Atom, BoolVar, Constraint, Delta, Domains, IntVar, Outcome, Post, Read, Reason, Scope, Values};

/// The largest domain whose values are tried one by one.
const MAX_TRIED: u64 = 256;

#[inline]
fn is_settled(cx: &impl Read, x: IntVar, present: BoolVar) -> bool {
    cx.is_fixed(x) || (present != BoolVar::TRUE && cx.is_false(present))
}

/// The value of `holds`, once every variable that matters is fixed.
#[inline]
fn verdict(constraint: &impl Constraint, cx: &impl Read) -> Option<bool> {
    constraint.all_vars(&mut |x, present| is_settled(cx, x, present)).then(|| constraint.holds(cx))
}

/// Whether the constraint can no longer hold, by its own test or by its definition.
pub fn is_violated(constraint: &impl Constraint, cx: &impl Read) -> bool {
    verdict(constraint, cx).map_or_else(|| constraint.violated(cx), |holds| !holds)
}

/// Whether the host offers to propagate the constraint that is starting. Only running it shows whether its
/// `propagate` is the default one.
#[derive(Clone, Copy, PartialEq)]
enum Offer {
    None,
    Open(TypeId),
    Taken(TypeId),
}

thread_local! {
    static OFFER: Cell<Offer> = const { Cell::new(Offer::None) };
}

/// Runs the `start` of a `C`, which does not unwind, and says whether it came to the default `propagate`.
pub(crate) fn offer_to_host<C: 'static, T>(start: impl FnOnce() -> T) -> (T, bool) {
    let outer = OFFER.replace(Offer::Open(TypeId::of::<C>()));
    (start(), matches!(OFFER.replace(outer), Offer::Taken(_)))
}

/// The default `propagate`.
pub(crate) fn forward_check<C: Constraint + ?Sized>(constraint: &C, cx: &mut impl Domains) -> Outcome {
    if OFFER.get() == Offer::Open(TypeId::of::<C>()) {
        OFFER.set(Offer::Taken(TypeId::of::<C>()));
        return Ok(());
    }
    let mut open: Option<IntVar> = None;
    let at_most_one_open = constraint.all_vars(&mut |x, present| {
        is_settled(cx, x, present) || open.get_or_insert(IntVar::from_parts(x.side() & !1, 0)).shares_variable(x)
    });
    match open {
        None if !constraint.holds(cx) => cx.fail(),
        Some(x) if at_most_one_open && cx.size(x) <= MAX_TRIED => {
            cx.retain(x, |cx, value| constraint.holds(&Assuming { domains: cx, var: x.side() >> 1, value }))
        }
        Some(_) if constraint.violated(cx) => cx.fail(),
        _ => Ok(()),
    }
}

/// Domains in which one more variable is fixed. Only lower bounds are read, as [`Values`] does.
struct Assuming<'a, D> {
    domains: &'a D,
    var: u32,
    value: i64,
}

impl<D: raw::Read> raw::Read for Assuming<'_, D> {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        if side >> 1 == self.var { IntVar::from_parts(side, 0).at_base(self.value) } else { self.domains.low(side) }
    }

    fn holes(&self, _: u32) -> Holes<'_> {
        Holes::None
    }

    fn skip_sparse(&self, _: u32, value: i64) -> i64 {
        value
    }

    fn next_sparse_hole(&self, _: u32, _: i64) -> i64 {
        i64::MAX
    }
}

/// The negation of a constraint, from its `holds` and `entailed`.
pub struct Negated<C>(pub C);

impl<C: Scope> Scope for Negated<C> {
    #[inline]
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.0.all_vars(test)
    }
}

impl<C: Constraint> Constraint for Negated<C> {
    fn holds(&self, s: &impl Values) -> bool {
        !self.0.holds(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.watch_truth(cx);
    }

    fn entailed(&self, cx: &impl Read) -> bool {
        self.0.violated(cx)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.0.entailed(cx)
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        self.0.watch_truth(cx);
        cx.when_value(self.vars());
    }
}

/// A plugin's constraint as the host runs it: buffered if it asks, and checked against `holds` when its
/// variables are fixed, so that a weak propagator is still a right one.
pub struct Checked<C>(pub C);

impl<C: Constraint> Checked<C> {
    #[inline]
    fn check(&self, cx: &mut impl Domains) -> Outcome {
        if verdict(&self.0, cx) == Some(false) { cx.raw_reject() } else { Ok(()) }
    }
}

impl<C: Scope> Scope for Checked<C> {
    #[inline]
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.0.all_vars(test)
    }
}

impl<C: Constraint> Constraint for Checked<C> {
    fn holds(&self, s: &impl Values) -> bool {
        self.0.holds(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.0.post(cx);
    }

    #[inline]
    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if C::BUFFERED {
            Buffer::run(cx, |cx| self.0.propagate(cx))?
        } else {
            self.0.propagate(cx)?
        }
        self.check(cx)
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        if C::BUFFERED {
            Buffer::run(cx, |cx| self.0.start(cx))?
        } else {
            self.0.start(cx)?
        }
        if OFFER.get() == Offer::Taken(TypeId::of::<C>()) { Ok(()) } else { self.check(cx) }
    }

    #[inline]
    fn demon(&mut self, cx: &mut impl Domains, tag: usize, delta: &Delta) -> Outcome {
        self.0.demon(cx, tag, delta)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.0.violated(cx)
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        self.0.watch_truth(cx);
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        self.0.explain(past, token, atom, why);
    }
}
