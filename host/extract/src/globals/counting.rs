//! Constraints and numbers that count.
//!
//! Each is a sum over Booleans for `x == v`, which propagates incrementally and gives nogoods something to
//! name. A redundant filter then reasons over all the sums at once.

use std::collections::BTreeMap;

use tenon_constraints::distribute;
use tenon_constraints::linear::{self, Sum};
use tenon_constraints::loads;
use tenon_constraints::n_values::NValues;
use tenon_constraints::pack;
use tenon_plugin::{Atom, BoolVar, IntVar, Negated, Post, Read};

use crate::{Extractor, Number, Posted};
use tenon_model::{Expr, IntSet, LIMIT};

/// The most pairs of a variable and a value for which `n_values` has a Boolean for each value.
const MAX_PAIRS: u64 = 100_000;

/// The widest window that has a sum of its own beside the running totals.
const MAX_WINDOW: usize = 64;

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// The total weight of the items that equal `value`.
    fn weight_of(&mut self, value: i64, items: impl IntoIterator<Item = (i64, IntVar)>) -> Posted<Sum> {
        let mut sum = Sum::default();
        for (weight, x) in items {
            if weight != 0 && self.engine.contains(x, value) {
                sum.terms.push((weight.into(), self.all([x.is(value)])?.as_int()));
            }
        }
        Ok(sum)
    }

    /// A Boolean that says whether two views are equal.
    fn equality(&mut self, x: IntVar, y: IntVar) -> Posted<BoolVar> {
        let mut difference = Sum::difference(x, y);
        if let Some(atom) = difference.equal_atom(self.engine) {
            return self.all([atom]);
        }
        let equal = self.engine.new_bool();
        linear::post_equal(self.engine, equal, difference.clone())?;
        linear::post_not_equal(self.engine, !equal, difference)?;
        Ok(equal)
    }

    pub(crate) fn number_of(&mut self, expr: Expr, value: Expr, items: &[Expr]) -> Posted<Number> {
        let (value, (xs, defined)) = (self.number(value)?, self.operands(items)?);
        let terms = xs.iter().map(|&x| Ok((1, self.equality(x, value.value)?.as_int()))).collect::<Posted<_>>()?;
        let count = self.sum_var(Some(expr), Sum { terms, constant: 0 })?;
        if let Some(value) = self.engine.fixed(value.value) {
            self.note_count(xs, value, count);
        }
        Ok(Number { value: count, defined: self.definedness(expr, [value.defined.atom(), defined.atom()])? })
    }

    pub(crate) fn n_values(&mut self, expr: Expr, items: &[Expr]) -> Posted<Number> {
        let (mut xs, defined) = self.operands(items)?;
        xs.sort_unstable();
        xs.dedup();
        if xs.len() < 2 {
            return Ok(Number { value: (xs.len() as i64).into(), defined });
        }
        let count = self.result_var(expr, 1, xs.len() as i128)?;
        if xs.iter().fold(0, |pairs: u64, &x| pairs.saturating_add(self.engine.size(x))) <= MAX_PAIRS {
            let mut takers = BTreeMap::<i64, Vec<Atom>>::new();
            for &x in &xs {
                self.engine.values(x).for_each(|value| takers.entry(value).or_default().push(x.is(value)));
            }
            let used = takers.into_values().map(|atoms| Ok(self.any(atoms)?.as_int())).collect::<Posted<Vec<_>>>()?;
            linear::post_equal(self.engine, BoolVar::TRUE, Sum::of(used, count))?;
        }
        NValues::new(xs, count).post(self.engine);
        Ok(Number { value: count, defined })
    }

    pub(super) fn distribute(
        &mut self,
        guard: BoolVar,
        xs: Vec<IntVar>,
        counts: Vec<(i64, IntVar)>,
        positive: bool,
    ) -> Posted {
        if positive && loads::is_better(self.engine, xs.len(), counts.len()) {
            return self.many_counts(guard, xs, counts);
        }
        let mut wrong = vec![(!guard).atom()];
        for &(value, count) in &counts {
            let mut sum = self.weight_of(value, xs.iter().map(|&x| (1, x)))?;
            sum.terms.push((-1, count));
            if positive {
                linear::post_equal(self.engine, guard, sum)?;
            } else {
                let differs = self.engine.new_bool();
                linear::post_not_equal(self.engine, differs, sum)?;
                wrong.push(differs.atom());
            }
        }
        if !positive {
            return Ok(self.engine.add_clause(wrong)?);
        }
        self.balance_counts(guard, xs, counts)
    }

    /// One propagator for all counts, where Booleans for the pairs of a variable and a value would be too many.
    fn many_counts(&mut self, guard: BoolVar, xs: Vec<IntVar>, mut counts: Vec<(i64, IntVar)>) -> Posted {
        counts.sort_unstable();
        for pair in counts.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            linear::post_equal(self.engine, guard, Sum::difference(pair[0].1, pair[1].1))?;
        }
        counts.dedup_by_key(|count| count.0);
        self.total_counts(guard, &xs, &counts)?;
        loads::post(self.engine, guard, xs.into_iter().map(|x| (1, x)).collect(), counts, |_| ());
        Ok(())
    }

    /// Reasons over the counts of several values at once. While `guard` is true, each is right by itself.
    pub(crate) fn balance_counts(&mut self, guard: BoolVar, xs: Vec<IntVar>, mut counts: Vec<(i64, IntVar)>) -> Posted {
        counts.sort_unstable();
        counts.dedup_by_key(|count| count.0);
        if counts.len() > 1 {
            self.total_counts(guard, &xs, &counts)?;
            self.engine.post_if(guard, distribute::filter(xs, counts));
        }
        Ok(())
    }

    /// The counts of distinct values add up to between the variables that must take one of them and those that can.
    fn total_counts(&mut self, guard: BoolVar, xs: &[IntVar], counts: &[(i64, IntVar)]) -> Posted {
        let listed: IntSet = counts.iter().map(|count| count.0).collect();
        let unlisted = listed.complement();
        let meeting = |set: &IntSet| {
            xs.iter().filter(|&&x| self.engine.ranges(x).any(|(low, high)| set.meets(low, high))).count() as i64
        };
        let (least, most) = (xs.len() as i64 - meeting(&unlisted), meeting(&listed));
        let total = |bound: i64| Sum::of(counts.iter().map(|count| count.1), bound.into());
        linear::post_at_most(self.engine, guard, total(most))?;
        Ok(linear::post_at_most(self.engine, guard, total(least).negated())?)
    }

    pub(super) fn pack(
        &mut self,
        guard: BoolVar,
        items: Vec<(i64, IntVar)>,
        loads: Vec<IntVar>,
        positive: bool,
    ) -> Posted {
        let total: i128 = items.iter().map(|item| i128::from(item.0)).sum();
        if total > LIMIT.into() {
            return self.too_large();
        }
        if !positive {
            self.engine.post_if(guard, Negated(pack::filter(items, loads)));
            return Ok(());
        }
        items.iter().try_for_each(|item| self.confine(guard, item.1, &IntSet::range(0, loads.len() as i64 - 1)))?;
        if loads::is_better(self.engine, items.len(), loads.len()) {
            linear::post_equal(self.engine, guard, Sum::of(loads.iter().copied(), (total as i64).into()))?;
            let (bins, filter) = ((0..).zip(loads.iter().copied()).collect(), pack::filter(items.clone(), loads));
            loads::post(self.engine, guard, items, bins, |engine| engine.post_if(guard, filter));
            return Ok(());
        }
        for (bin, &load) in (0..).zip(&loads) {
            let mut sum = self.weight_of(bin, items.iter().copied())?;
            sum.terms.push((-1, load));
            linear::post_equal(self.engine, guard, sum)?;
        }
        linear::post_equal(self.engine, guard, Sum::of(loads.iter().copied(), (total as i64).into()))?;
        self.engine.post_if(guard, pack::filter(items, loads));
        Ok(())
    }

    /// A Boolean that says whether `x` is in `set`.
    fn membership(&mut self, x: IntVar, set: &IntSet) -> Posted<BoolVar> {
        match *set.intersection(&IntSet::range(self.engine.min(x), self.engine.max(x))).ranges() {
            [] => Ok(BoolVar::FALSE),
            [(low, high)] if low == high => self.all([x.is(low)]),
            [(low, high)] if low == self.engine.min(x) || high == self.engine.max(x) => {
                self.all([x.at_least(low), x.at_most(high)])
            }
            _ => {
                let member = self.engine.new_bool();
                self.confine(member, x, set)?;
                self.confine(!member, x, &set.complement())?;
                Ok(member)
            }
        }
    }

    /// Each window is a difference of two running totals, so the difference graph combines all of them.
    pub(super) fn sequence_of_windows(
        &mut self,
        guard: BoolVar,
        xs: &[IntVar],
        (values, window): (&IntSet, usize),
        (low, high): (i64, i64),
        positive: bool,
    ) -> Posted {
        let members = xs.iter().map(|&x| self.membership(x, values)).collect::<Posted<Vec<_>>>()?;
        let mut totals = vec![IntVar::constant(0)];
        // Each member that is fixed moves all later totals, which in a long list is not worth it.
        let has_totals = window > MAX_WINDOW || !self.engine.is_large(members.len());
        for (count, &member) in (1..).zip(&members).filter(|_| has_totals) {
            let (before, after) = (totals[totals.len() - 1], self.engine.new_var(0, count));
            for (when, step) in [(BoolVar::TRUE, 0), (member, 1)] {
                linear::post_at_most(self.engine, when, Sum::difference(before + step, after))?;
            }
            for (when, step) in [(BoolVar::TRUE, 1), (!member, 0)] {
                linear::post_at_most(self.engine, when, Sum::difference(after, before + step))?;
            }
            totals.push(after);
        }
        let mut broken = vec![(!guard).atom()];
        for (start, inside) in members.windows(window).enumerate() {
            let mut counts = Vec::from_iter(has_totals.then(|| Sum::difference(totals[start + window], totals[start])));
            counts.extend((window <= MAX_WINDOW).then(|| Sum::of(inside.iter().map(|b| b.as_int()), 0.into())));
            let not_above = counts.iter().map(|count| count.clone().plus(-i128::from(high)));
            let not_below = counts.iter().map(|count| count.clone().negated().plus(low.into()));
            if positive {
                not_above.chain(not_below).try_for_each(|sum| linear::post_at_most(self.engine, guard, sum))?;
            } else {
                broken.push(self.witness_of(not_above.map(|sum| sum.negated().plus(1)))?);
                broken.push(self.witness_of(not_below.map(|sum| sum.negated().plus(1)))?);
            }
        }
        Ok(if positive { Ok(()) } else { self.engine.add_clause(broken) }?)
    }

    /// A running Boolean for each value says whether it has occurred yet.
    pub(super) fn value_precedence(&mut self, guard: BoolVar, values: &[i64], xs: &[IntVar], positive: bool) -> Posted {
        let mut broken = vec![(!guard).atom()];
        for pair in values.windows(2) {
            let mut seen = BoolVar::FALSE;
            for &x in xs {
                if positive {
                    self.engine.add_clause([(!guard).atom(), x.is_not(pair[1]), seen.atom()])?;
                } else {
                    broken.push(self.all([x.is(pair[1]), (!seen).atom()])?.atom());
                }
                seen = self.any([seen.atom(), x.is(pair[0])])?;
            }
        }
        Ok(if positive { Ok(()) } else { self.engine.add_clause(broken) }?)
    }
}
