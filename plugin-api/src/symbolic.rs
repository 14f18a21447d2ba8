//! What a compiled-in constraint can say of its variables without naming their values. Reasoning on this takes
//! the same number of steps however wide the domains are. The solver asks only when bounds or the search creep.
//! Not for authors: nothing here crosses the boundary to a library, and it may change in any release.

use crate::{Atom, BoolVar, IntVar, Read, raw};

/// A moment that exists under a condition, such as an interval's presence and its start.
pub type Time = (BoolVar, IntVar);

/// A relation by which lower bounds follow each other upwards. It holds wherever its premises do.
#[derive(Clone, Debug)]
pub struct Slope {
    /// What holds.
    pub relation: Relation,
    /// Atoms that are true now.
    pub premises: Vec<Atom>,
}

/// The two forms of a [`Slope`].
#[derive(Clone, Debug)]
pub enum Relation {
    /// The terms, whose factors are positive, add up to at most the number, if all their variables are present.
    AtMost(Vec<(i128, IntVar)>, i128),
    /// If the first is present, then one of the others is present and no greater than it.
    AfterOne(IntVar, Vec<IntVar>),
}

/// Collects the slopes that push the lower bounds which are creeping.
pub struct Slopes<'a> {
    /// How far the lower bound of each side has crept, or 0.
    pub gains: &'a [i64],
    /// The work that may still be spent, in visits of a variable.
    pub budget: usize,
    /// The slopes so far.
    pub found: Vec<Slope>,
}

impl Slopes<'_> {
    /// Whether the lower bound of `x` is creeping.
    pub fn creeps(&self, x: IntVar) -> bool {
        self.gains[x.side() as usize] > 0
    }

    /// Whether a slope that pushes `x` is worth `work`, which then counts as spent.
    pub fn wants(&mut self, x: IntVar, work: usize) -> bool {
        let left = self.budget.checked_sub(work).filter(|_| self.creeps(x));
        self.budget = left.unwrap_or(self.budget);
        left.is_some()
    }

    /// Adds [`Relation::AfterOne`].
    pub fn after_one(
        &mut self,
        to: IntVar,
        among: impl IntoIterator<Item = IntVar>,
        premises: impl IntoIterator<Item = Atom>,
    ) {
        let among: Vec<_> = among.into_iter().collect();
        if self.creeps(to) && among.iter().any(|&x| self.creeps(x)) {
            self.found.push(Slope { relation: Relation::AfterOne(to, among), premises: Vec::from_iter(premises) });
        }
    }

    /// Adds [`Relation::AtMost`], for factors of any sign. No partial sum passes 2^125.
    pub fn at_most(
        &mut self,
        terms: impl IntoIterator<Item = (i128, IntVar)>,
        limit: i128,
        premises: impl IntoIterator<Item = Atom>,
    ) {
        let turned = |(factor, x): (i128, IntVar)| if factor < 0 { (-factor, -x) } else { (factor, x) };
        let terms: Vec<_> = terms.into_iter().filter(|term| term.0 != 0).map(turned).collect();
        if terms.iter().any(|term| self.creeps(term.1)) && terms.iter().any(|term| self.creeps(-term.1)) {
            self.found.push(Slope { relation: Relation::AtMost(terms, limit), premises: Vec::from_iter(premises) });
        }
    }

    /// Adds that the terms add up to 0.
    pub fn balance(&mut self, terms: &[(i128, IntVar)], premises: &[Atom]) {
        for sign in [1, -1] {
            self.at_most(terms.iter().map(|&(factor, x)| (sign * factor, x)), 0, premises.iter().copied());
        }
    }
}

/// A choice that every solution makes: one of the atoms or one of the orders is true.
#[derive(Clone, Debug, Default)]
pub struct Dilemma {
    /// Atoms on variables that are always present.
    pub atoms: Vec<Atom>,
    /// Each says that both times exist, and that the first is no later than the second.
    pub orders: Vec<[Time; 2]>,
}

impl Dilemma {
    /// Whether it is settled: an atom is true, or an order holds with every variable at its lower bound.
    pub fn is_met(&self, cx: &impl Read) -> bool {
        let holds = |&[(a, x), (b, y)]: &[Time; 2]| cx.is_true(a) && cx.is_true(b) && cx.min(x) <= cx.min(y);
        self.atoms.iter().any(|&atom| cx.is_true(atom)) || self.orders.iter().any(holds)
    }
}

/// Domains without holes, as the lower bound of each side. Dilemmas are sought in these.
pub struct Bounds<'a>(pub &'a [i64]);

impl raw::Read for Bounds<'_> {
    fn low(&self, side: u32) -> i64 {
        self.0[side as usize]
    }

    fn holes(&self, _: u32) -> raw::Holes<'_> {
        raw::Holes::None
    }

    fn skip_sparse(&self, _: u32, value: i64) -> i64 {
        value
    }

    fn next_sparse_hole(&self, _: u32, _: i64) -> i64 {
        i64::MAX
    }
}
