//! Small formulas over ordinary variables, for the scheduling constraints that are decomposed.
//!
//! An atom on an optional variable holds whenever it is absent, so it has no negation to reason with. These
//! formulas use ordinary copies instead, and can therefore be guarded and negated like any condition.

use std::ops::Not;

use tenon_constraints::linear::{self, Sum};
use tenon_plugin::{Atom, BoolVar, IntVar, Post, Read};

use crate::{Extractor, Posted};
use tenon_model::IntSet;

/// The most values of a delay that each get an edge in the graph of differences.
const MAX_DELAYS: u64 = 32;

#[derive(Clone)]
pub enum Claim {
    Is(Atom),
    /// The sum is at most 0.
    AtMost(Sum),
    Equal(IntVar, IntVar),
    /// The first plus the second is at most the third.
    Delayed(IntVar, IntVar, IntVar),
    In(IntVar, IntSet),
    Not(Box<Claim>),
    All(Vec<Claim>),
    Any(Vec<Claim>),
}

impl Claim {
    pub fn less_equal(x: IntVar, y: IntVar) -> Self {
        Self::AtMost(Sum::difference(x, y))
    }

    /// One of the conditions is false, or else this holds.
    pub fn given(self, conditions: impl IntoIterator<Item = BoolVar>) -> Self {
        Self::Any(conditions.into_iter().map(|condition| (!condition).into()).chain([self]).collect())
    }
}

impl From<BoolVar> for Claim {
    fn from(condition: BoolVar) -> Self {
        Self::Is(condition.atom())
    }
}

impl Not for Claim {
    type Output = Self;

    fn not(self) -> Self {
        Self::Not(Box::new(self))
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// An ordinary variable that is `x` whenever that has a value.
    pub(super) fn plain(&mut self, x: IntVar) -> Posted<IntVar> {
        let present = self.engine.presence(x);
        if present == BoolVar::TRUE {
            return Ok(x);
        }
        let base = IntVar::from_parts(x.side() & !1, 0);
        let copy = match self.schedule.copies.get(&base) {
            Some(&copy) => copy,
            None => {
                let copy = self.engine.new_var(self.engine.min(base), self.engine.max(base));
                self.equate_times((present, base), (BoolVar::TRUE, copy));
                self.engine.add_clause([present.atom(), copy.at_most(self.engine.min(copy))])?;
                self.schedule.copies.insert(base, copy);
                copy
            }
        };
        Ok(IntVar::from_parts(copy.side() | x.side() & 1, x.offset()))
    }

    /// A Boolean variable that a learning search can branch on. Conflicts only raise the activity of those
    /// that some clause has named, and an order may occur in edges and sums alone.
    pub(super) fn new_choice(&mut self) -> Posted<BoolVar> {
        let choice = self.engine.new_bool();
        self.engine.add_clause([choice.atom(), !choice.atom()])?;
        Ok(choice)
    }

    /// A variable that is true exactly when `x <= y`, for ordinary variables.
    pub(super) fn is_less_equal(&mut self, x: IntVar, y: IntVar) -> Posted<BoolVar> {
        let mut sum = Sum::difference(x, y);
        if let Some(atom) = sum.at_most_atom(self.engine) {
            return self.all([atom]);
        }
        let key = |x: IntVar, y: IntVar| (x - x.offset(), y - x.offset());
        if let Some(&known) = self.schedule.comparisons.get(&key(x, y)) {
            return Ok(known);
        }
        let truth = self.new_choice()?;
        self.schedule.comparisons.extend([(key(x, y), truth), (key(y + 1, x), !truth)]);
        linear::post_at_most(self.engine, truth, sum.clone())?;
        linear::post_at_most(self.engine, !truth, sum.negated().plus(1))?;
        Ok(truth)
    }

    /// While `guard` is true, the truth of the claim is `positive`.
    pub(super) fn claim(&mut self, guard: BoolVar, claim: Claim, positive: bool) -> Posted {
        if self.engine.is_false(guard) {
            return Ok(());
        }
        match claim {
            Claim::Is(atom) => self.engine.add_clause([(!guard).atom(), if positive { atom } else { !atom }])?,
            Claim::AtMost(sum) => {
                let sum = self.checked(if positive { sum } else { sum.negated().plus(1) })?;
                linear::post_at_most(self.engine, guard, sum)?;
            }
            Claim::Equal(x, y) if positive => linear::post_equal(self.engine, guard, Sum::difference(x, y))?,
            Claim::Equal(x, y) => linear::post_not_equal(self.engine, guard, Sum::difference(x, y))?,
            Claim::Delayed(from, delay, to) if positive => self.delayed(guard, from, delay, to)?,
            Claim::Delayed(from, delay, to) => self.delayed(guard, to + 1, -delay, from)?,
            Claim::In(x, set) => self.confine(guard, x, &if positive { set } else { set.complement() })?,
            Claim::Not(inner) => self.claim(guard, *inner, !positive)?,
            Claim::All(items) if !positive => self.one_of(guard, items, false)?,
            Claim::Any(items) if positive => self.one_of(guard, items, true)?,
            Claim::All(items) | Claim::Any(items) => {
                items.into_iter().try_for_each(|item| self.claim(guard, item, positive))?;
            }
        }
        Ok(())
    }

    /// While `guard` is true, the truth of one of the items is `positive`.
    fn one_of(&mut self, guard: BoolVar, items: Vec<Claim>, positive: bool) -> Posted {
        let (mut clause, mut compound) = (vec![(!guard).atom()], Vec::new());
        for mut item in items {
            match self.claim_atom(&mut item) {
                Some(atom) => clause.push(if positive { atom } else { !atom }),
                None => compound.push(item),
            }
        }
        if clause.iter().any(|&atom| self.engine.is_true(atom)) {
            return Ok(());
        }
        // The last is required exactly when nothing else is, so it needs no choice of its own.
        let Some(last) = compound.pop() else { return Ok(self.engine.add_clause(clause)?) };
        for item in compound {
            let chosen = self.engine.new_bool();
            self.claim(chosen, item, positive)?;
            clause.push(chosen.atom());
        }
        let needed = self.all(clause.into_iter().map(|atom| !atom))?;
        self.claim(needed, last, positive)
    }

    fn claim_atom(&self, claim: &mut Claim) -> Option<Atom> {
        match claim {
            Claim::Is(atom) => Some(*atom),
            Claim::AtMost(sum) if sum.fits(self.engine) => sum.at_most_atom(self.engine),
            Claim::Equal(x, y) => Sum::difference(*x, *y).equal_atom(self.engine),
            Claim::Delayed(from, delay, to) => Sum::of([*from, *delay], *to).at_most_atom(self.engine),
            Claim::Not(inner) => self.claim_atom(inner).map(|atom| !atom),
            _ => None,
        }
    }

    /// While `guard` is true, `from + delay <= to`. The graph of differences refutes a cycle sooner than a sum
    /// of three does, so it is told the delay too: each value if they are few, and else its sign.
    fn delayed(&mut self, guard: BoolVar, from: IntVar, delay: IntVar, to: IntVar) -> Posted {
        let least = self.engine.min(delay);
        let mut steps = vec![least];
        if self.engine.size(delay) <= MAX_DELAYS {
            steps.extend(self.engine.values(delay).skip(1));
        } else {
            steps.extend([0, 1].into_iter().filter(|&step| step > least));
            linear::post_at_most(self.engine, guard, Sum::of([from, delay], to))?;
        }
        for step in steps {
            let reached = self.all([guard.atom(), delay.at_least(step)])?;
            linear::post_at_most(self.engine, reached, Sum::difference(from, to).plus(step.into()))?;
        }
        Ok(())
    }
}
