//! The contexts in which a constraint is set up and domains are changed.

use crate::abi::event::{HOLE, MAX, MIN, NO_DEMON, VALUE};
use crate::{Atom, BoolVar, IntVar, Interval, LIMIT, Posting, Read, Reversible, Snapshot, Step};

/// The current node has no solution. Pass it on with `?`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fail(#[doc(hidden)] pub ());

/// Whether a change left every domain non-empty.
pub type Outcome = Result<(), Fail>;

/// When a woken constraint runs: after all demons, and after every constraint of an earlier priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    /// Constant time.
    Fast,
    /// About linear time. The default.
    Normal,
    /// Sorting, or quadratic time.
    Slow,
    /// Anything dearer.
    Last,
}

/// The atoms that together imply a deduction. Each must be true when the deduction is made.
#[derive(Debug, Default)]
pub struct Reason(#[doc(hidden)] pub Vec<Atom>);

impl Reason {
    /// Adds an atom or a Boolean variable.
    #[inline]
    pub fn push(&mut self, atom: impl Into<Atom>) {
        self.0.push(atom.into());
    }

    /// Adds the lower bound of `x`.
    #[inline]
    pub fn push_min(&mut self, cx: &impl Read, x: IntVar) {
        self.push(Atom::bound(x.side(), cx.low(x.side())));
    }

    /// Adds the upper bound of `x`.
    #[inline]
    pub fn push_max(&mut self, cx: &impl Read, x: IntVar) {
        self.push_min(cx, -x);
    }

    /// Adds both bounds of `x`.
    #[inline]
    pub fn push_bounds(&mut self, cx: &impl Read, x: IntVar) {
        self.push_min(cx, x);
        self.push_max(cx, x);
    }

    /// Adds all that is known of `x`. This takes an atom for each hole between its bounds.
    pub fn push_domain(&mut self, cx: &impl Read, x: IntVar) {
        if let Some(value) = cx.fixed(x) {
            return self.push(x.is(value));
        }
        self.push_bounds(cx, x);
        let mut hole = cx.min(x);
        for (low, high) in cx.ranges(x) {
            self.extend((hole..low).map(|value| x.is_not(value)));
            hole = high + 1;
        }
    }
}

impl Extend<Atom> for Reason {
    #[inline]
    fn extend<I: IntoIterator<Item = Atom>>(&mut self, atoms: I) {
        self.0.extend(atoms);
    }
}

/// Says when a constraint runs, and makes its state.
///
/// The `when_` functions wake [`propagate`](crate::Constraint::propagate). The `on_` functions call
/// [`demon`](crate::Constraint::demon) with `tag` as its argument.
pub trait Post: Read + Reversible {
    /// Propagate when one of `xs` becomes fixed.
    fn when_value(&mut self, xs: impl IntoIterator<Item = IntVar>) {
        xs.into_iter().for_each(|x| self.raw_watch(x, VALUE, NO_DEMON));
    }

    /// Propagate when the lower bound of one of `xs` rises.
    fn when_min(&mut self, xs: impl IntoIterator<Item = IntVar>) {
        xs.into_iter().for_each(|x| self.raw_watch(x, MIN, NO_DEMON));
    }

    /// Propagate when the upper bound of one of `xs` falls.
    fn when_max(&mut self, xs: impl IntoIterator<Item = IntVar>) {
        xs.into_iter().for_each(|x| self.raw_watch(x, MAX, NO_DEMON));
    }

    /// Propagate when either bound of one of `xs` moves.
    fn when_range(&mut self, xs: impl IntoIterator<Item = IntVar>) {
        xs.into_iter().for_each(|x| self.raw_watch(x, MIN | MAX, NO_DEMON));
    }

    /// Propagate when one of `xs` loses any value.
    fn when_domain(&mut self, xs: impl IntoIterator<Item = IntVar>) {
        xs.into_iter().for_each(|x| self.raw_watch(x, MIN | MAX | HOLE, NO_DEMON));
    }

    /// Propagate when the presence of one of `intervals` is decided, or one of its bounds moves.
    fn when_interval(&mut self, intervals: impl IntoIterator<Item = Interval>) {
        for Interval { present, start, end, length, size } in intervals {
            self.when_range([present.as_int(), start, end, length, size]);
        }
    }

    /// Run a demon when `x` becomes fixed.
    fn on_value(&mut self, x: IntVar, tag: usize) {
        self.raw_watch(x, VALUE, tag);
    }

    /// Run a demon when the lower bound of `x` rises.
    fn on_min(&mut self, x: IntVar, tag: usize) {
        self.raw_watch(x, MIN, tag);
    }

    /// Run a demon when the upper bound of `x` falls.
    fn on_max(&mut self, x: IntVar, tag: usize) {
        self.raw_watch(x, MAX, tag);
    }

    /// Run a demon when either bound of `x` moves.
    fn on_range(&mut self, x: IntVar, tag: usize) {
        self.raw_watch(x, MIN | MAX, tag);
    }

    /// Run a demon when `x` loses any value. Its delta lists the values.
    fn on_domain(&mut self, x: IntVar, tag: usize) {
        self.raw_watch(x, MIN | MAX | HOLE, tag);
    }

    /// Sets the place of `propagate` in the queue.
    fn set_priority(&mut self, priority: Priority) {
        self.raw_set_priority(priority);
    }

    /// Promises that `propagate` would find nothing new if it ran twice, so its own changes do not wake
    /// it. The host ignores the promise when two arguments are views of one variable.
    fn set_idempotent(&mut self) {
        self.raw_set_idempotent();
    }

    /// A new variable in `min..=max`. One made during search is gone after backtracking past that point.
    ///
    /// The search fixes a goal's variables. It never branches on a constraint's, which only serve to
    /// deduce things about the constraint's arguments.
    fn new_var(&mut self, min: i64, max: i64) -> IntVar {
        assert!(-LIMIT <= min && min <= max && max <= LIMIT, "{min}..={max} is empty or beyond the limit");
        IntVar::from_parts(self.raw_new_var(min, max), 0)
    }

    /// A new Boolean variable; see [`Post::new_var`].
    fn new_bool(&mut self) -> BoolVar {
        BoolVar::from_side(self.raw_new_var(0, 1))
    }
}

impl<T: crate::raw::Write> Post for T {}

/// How a nested solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nested {
    /// The callback asked for no further solution.
    Stopped,
    /// The goal ran out.
    Exhausted,
    /// The failure limit came first.
    Limit,
}

/// Narrows domains. A change that asks for nothing new does nothing.
///
/// The modifiers blame a deduction on the domains of all the constraint's variables, which is right
/// for any correct propagator. The `infer` functions take a sharper reason, so that the solver learns more.
pub trait Domains: Post {
    /// Makes an atom or a Boolean variable true.
    #[inline(always)]
    fn impose(&mut self, atom: impl Into<Atom>) -> Outcome {
        self.raw_impose(atom.into())
    }

    /// Removes the values below `min`.
    #[inline(always)]
    fn set_min(&mut self, x: IntVar, min: i64) -> Outcome {
        self.impose(x.at_least(min))
    }

    /// Removes the values above `max`.
    #[inline(always)]
    fn set_max(&mut self, x: IntVar, max: i64) -> Outcome {
        self.impose(x.at_most(max))
    }

    /// Removes the values outside `min..=max`.
    #[inline]
    fn set_range(&mut self, x: IntVar, min: i64, max: i64) -> Outcome {
        self.set_min(x, min)?;
        self.set_max(x, max)
    }

    /// Removes every other value.
    #[inline]
    fn set_value(&mut self, x: IntVar, value: i64) -> Outcome {
        self.impose(x.is(value))
    }

    /// Removes the values that are not listed.
    fn set_values(&mut self, x: IntVar, values: impl IntoIterator<Item = i64>) -> Outcome {
        let mut kept: Vec<_> = values.into_iter().filter(|&value| self.contains(x, value)).collect();
        kept.sort_unstable();
        self.set_range(x, *kept.first().unwrap_or(&i64::MAX), *kept.last().unwrap_or(&i64::MIN))?;
        kept.windows(2).try_for_each(|pair| self.remove_range(x, pair[0] + 1, pair[1] - 1))
    }

    /// Removes one value.
    #[inline(always)]
    fn remove_value(&mut self, x: IntVar, value: i64) -> Outcome {
        self.impose(x.is_not(value))
    }

    /// Removes `low..=high`. The cost does not grow with the width of a wide domain.
    fn remove_range(&mut self, x: IntVar, low: i64, high: i64) -> Outcome {
        let (low, high) = (low.max(self.min(x)), high.min(self.max(x)));
        if low > high { Ok(()) } else { self.raw_remove_range(x.side(), low - x.offset(), high - x.offset()) }
    }

    /// Removes the values that `keep` refuses.
    fn retain(&mut self, x: IntVar, mut keep: impl FnMut(&Self, i64) -> bool) -> Outcome {
        let mut next = Some(self.min(x));
        while let Some(value) = next {
            if !keep(self, value) {
                self.remove_value(x, value)?;
            }
            next = self.next_value(x, value);
        }
        Ok(())
    }

    /// Fails the current node.
    #[inline]
    fn fail<T>(&mut self) -> Result<T, Fail> {
        self.impose(Atom::FALSE).and(Err(Fail(())))
    }

    /// Fails the current node if `condition` is true.
    #[inline]
    fn fail_if(&mut self, condition: bool) -> Outcome {
        if condition { self.fail() } else { Ok(()) }
    }

    /// Makes `atom` true because all of `reason` is. Infer [`Atom::FALSE`] to fail.
    #[inline(always)]
    fn infer(&mut self, atom: impl Into<Atom>, reason: impl IntoIterator<Item = Atom>) -> Outcome {
        self.raw_infer(atom.into(), |_, why| why.extend(reason))
    }

    /// As [`Domains::infer`], with a closure that is only called if the atom is news and the solver learns.
    #[inline]
    fn infer_with(&mut self, atom: impl Into<Atom>, why: impl FnOnce(&Self, &mut Reason)) -> Outcome {
        self.raw_infer(atom.into(), why)
    }

    /// Makes `atom` true. If a conflict comes to depend on it, [`explain`](crate::Constraint::explain)
    /// is called with `token`.
    #[inline(always)]
    fn infer_lazily(&mut self, atom: impl Into<Atom>, token: u32) -> Outcome {
        self.raw_infer_lazily(atom.into(), token)
    }

    /// Whether reasons are wanted, for skipping work that only serves them.
    #[inline]
    fn explains(&self) -> bool {
        self.wants_reasons()
    }

    /// Queues `propagate`, to run once after all demons however often it is pushed.
    #[inline]
    fn push(&mut self) {
        self.raw_push();
    }

    /// Stops calling this constraint until the search backtracks, because it is sure to hold.
    #[inline]
    fn sleep(&mut self) {
        self.raw_sleep();
    }

    /// Adds a constraint until the search backtracks.
    ///
    /// What a constraint adds must follow from it and the current domains of its arguments: a
    /// redundant propagator, say, or a decomposition over variables of its own.
    fn add(&mut self, constraint: impl Into<Posting>) -> Outcome {
        self.raw_add(constraint.into())
    }

    /// Searches from the current node, one solution at a time, and then restores the node.
    ///
    /// `found` is called each time `step` succeeds, until it returns `false` or `max_failures` are
    /// spent. Only what `step` fixes is fixed. All constraints but the caller take part.
    fn solve_each(
        &mut self,
        step: impl Into<Step>,
        max_failures: u64,
        mut found: impl FnMut(&Snapshot) -> bool,
    ) -> Result<Nested, Fail> {
        self.raw_solve(step.into(), max_failures, &mut found)
    }

    /// What `read` makes of the first solution of `step`; see [`Domains::solve_each`].
    fn solve<T>(&mut self, step: impl Into<Step>, mut read: impl FnMut(&Snapshot) -> T) -> Result<Option<T>, Fail> {
        let mut first = None;
        self.solve_each(step, u64::MAX, |solution| {
            first = Some(read(solution));
            false
        })?;
        Ok(first)
    }
}

impl<T: crate::raw::Write> Domains for T {}
