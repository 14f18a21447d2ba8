//! Comparisons of a weighted sum with zero.

mod at_most;
mod balance;
mod not_equal;
mod tallied;

use tenon_engine::{Engine, Statement};
use tenon_math::gcd;
use tenon_plugin::LIMIT;
use tenon_plugin::prelude::*;

use crate::equal;
use crate::logic::post_clause;

/// Factors with their variables, plus a constant.
#[derive(Clone, Debug, Default)]
pub struct Sum {
    /// The terms. A variable may occur in several.
    pub terms: Vec<(i128, IntVar)>,
    /// The constant.
    pub constant: i128,
}

impl Sum {
    /// `x - y`
    pub fn difference(x: IntVar, y: IntVar) -> Self {
        Self { terms: vec![(1, x), (-1, y)], constant: 0 }
    }

    /// The sum of `xs`, minus `total`.
    pub fn of(xs: impl IntoIterator<Item = IntVar>, total: IntVar) -> Self {
        Self { terms: xs.into_iter().map(|x| (1, x)).chain([(-1, total)]).collect(), constant: 0 }
    }

    /// The sum times -1.
    #[must_use]
    pub fn negated(mut self) -> Self {
        self.terms.iter_mut().for_each(|term| term.0 = -term.0);
        self.constant = -self.constant;
        self
    }

    /// The sum plus `shift`.
    #[must_use]
    pub fn plus(mut self, shift: i128) -> Self {
        self.constant += shift;
        self
    }

    /// A bound on the magnitude of every partial sum, if 128 bits hold it.
    fn magnitude(&self, cx: &impl Read) -> Option<i128> {
        self.terms.iter().try_fold(self.constant.checked_abs()?, |total, &(factor, x)| {
            let size = [cx.min(x), cx.max(x), x.offset()].iter().map(|&value| i128::from(value).abs()).sum::<i128>();
            total.checked_add(factor.checked_abs()?.checked_mul(size.max(1))?)
        })
    }

    /// Whether it can be computed without overflow, which every other function here takes for granted.
    pub fn fits(&self, cx: &impl Read) -> bool {
        self.magnitude(cx).is_some_and(|magnitude| magnitude < 1 << 125)
    }

    /// Whether 64 bits are enough to compute it.
    fn is_narrow(&self, cx: &impl Read) -> bool {
        self.magnitude(cx).is_some_and(|magnitude| magnitude < 1 << 61)
    }

    /// The lowest and the highest value.
    pub fn bounds(&self, cx: &impl Read) -> (i128, i128) {
        self.terms.iter().fold((self.constant, self.constant), |(low, high), &(factor, x)| {
            let [a, b] = [cx.min(x), cx.max(x)].map(|value| factor * i128::from(value));
            (low + a.min(b), high + a.max(b))
        })
    }

    /// Leaves each open variable once, with no shift and a positive factor.
    pub fn normalise(&mut self, cx: &impl Read) {
        for (factor, x) in &mut self.terms {
            if let Some(value) = cx.fixed(*x) {
                self.constant += std::mem::take(factor) * i128::from(value);
            }
            self.constant += *factor * i128::from(x.offset());
            *factor *= if x.side() & 1 == 0 { 1 } else { -1 };
            *x = IntVar::from_parts(x.side() & !1, 0);
        }
        self.terms.sort_unstable_by_key(|term| term.1);
        self.terms.dedup_by(|next, kept| {
            kept.0 += if next.1 == kept.1 { next.0 } else { 0 };
            next.1 == kept.1
        });
        self.terms.retain(|term| term.0 != 0);
        self.terms.iter_mut().filter(|term| term.0 < 0).for_each(|term| *term = (-term.0, -term.1));
    }

    /// Normalises, and divides by the factors' common divisor with the constant rounded up. That keeps
    /// the meaning of `<= 0`, and that of `== 0` if the result is `true`.
    fn reduce(&mut self, cx: &impl Read) -> bool {
        self.normalise(cx);
        let divisor = self.terms.iter().fold(0, |divisor, term| gcd(divisor, term.0));
        if divisor <= 1 {
            return true;
        }
        self.terms.iter_mut().for_each(|term| term.0 /= divisor);
        let exact = self.constant % divisor == 0;
        self.constant = -(-self.constant).div_euclid(divisor);
        exact
    }

    /// The sum as one view, if it is one.
    pub fn as_view(&self, cx: &impl Read) -> Option<IntVar> {
        let (low, high) = self.bounds(cx);
        let x = match self.terms[..] {
            [] => IntVar::constant(0),
            [(1, x)] => x,
            _ => return None,
        };
        let offset = self.constant + i128::from(x.offset());
        [low, high, offset]
            .iter()
            .all(|value| value.abs() <= LIMIT.into())
            .then(|| IntVar::from_parts(x.side(), offset as i64))
    }

    /// The atom that says `sum <= 0`, if there is one.
    pub fn at_most_atom(&mut self, cx: &impl Read) -> Option<Atom> {
        self.reduce(cx);
        match (self.bounds(cx), &self.terms[..]) {
            ((_, high), _) if high <= 0 => Some(Atom::TRUE),
            ((low, _), _) if low > 0 => Some(Atom::FALSE),
            (_, &[(_, x)]) => Some(x.at_most(-self.constant as i64)),
            _ => None,
        }
    }

    /// The atom that says `sum == 0`, if there is one.
    pub fn equal_atom(&mut self, cx: &impl Read) -> Option<Atom> {
        let exact = self.reduce(cx);
        match (self.bounds(cx), &self.terms[..]) {
            ((low, high), _) if !exact || low > 0 || high < 0 => Some(Atom::FALSE),
            (_, []) => Some(Atom::TRUE),
            (_, &[(_, x)]) => Some(x.is(-self.constant as i64)),
            _ => None,
        }
    }

    fn statement(&self, guard: BoolVar, is_equal: bool) -> Statement {
        Statement::Linear { guard, terms: self.terms.clone(), constant: self.constant, is_equal }
    }

    /// `x` and `y`, if the reduced sum is `x - y`.
    fn as_difference(&self, cx: &impl Read) -> Option<(IntVar, IntVar)> {
        let [(1, x), (1, minus_y)] = self.terms[..] else { return None };
        Some((Self { terms: vec![(1, x)], constant: self.constant }.as_view(cx)?, -minus_y))
    }
}

fn is_two_valued(cx: &impl Read, x: IntVar) -> bool {
    cx.max(x) - cx.min(x) == 1
}

/// `sum <= 0`
pub fn post_at_most<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, mut sum: Sum) -> Outcome {
    if let Some(atom) = sum.at_most_atom(engine) {
        return post_clause(engine, [(!guard).atom(), atom]);
    }
    let excess = sum.bounds(engine).1;
    if sum.terms.iter().all(|&(factor, x)| factor >= excess && engine.presence(x) == BoolVar::TRUE) {
        // It is enough that any one variable stays below its highest value.
        let atoms: Vec<_> = sum.terms.iter().map(|&(_, x)| x.at_most(engine.max(x) - 1)).collect();
        return post_clause(engine, atoms.into_iter().chain([(!guard).atom()]));
    }
    engine.state(BoolVar::TRUE, || sum.statement(guard, false));
    match sum.as_difference(engine) {
        Some((x, y)) if engine.takes_links() => engine.add_difference(guard, x, y),
        _ => at_most::post(engine, guard, &sum),
    }
    Ok(())
}

/// `sum == 0`
pub fn post_equal<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, mut sum: Sum) -> Outcome {
    if let Some(atom) = sum.equal_atom(engine) {
        return post_clause(engine, [(!guard).atom(), atom]);
    }
    engine.state(BoolVar::TRUE, || sum.statement(guard, true));
    if let Some((x, y)) = sum.as_difference(engine).filter(|&(x, y)| equal::is_worth_it(engine, x, y)) {
        equal::post(engine, guard, x, y);
        return Ok(());
    }
    if let [(1, x), (1, y), (1, z)] = sum.terms[..]
        && guard == BoolVar::TRUE
        && sum.is_narrow(engine)
        && [x, y, z].iter().all(|&x| engine.presence(x) == BoolVar::TRUE)
    {
        engine.post(balance::Balance { x: x + sum.constant as i64, y, z });
        return Ok(());
    }
    post_at_most(engine, guard, sum.clone().negated())?;
    post_at_most(engine, guard, sum)
}

/// The most two-valued terms of a disequality that becomes clauses, of which there are then at most six.
const FEW_TERMS: usize = 4;

/// `sum != 0`
pub fn post_not_equal<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, mut sum: Sum) -> Outcome {
    if let Some(atom) = sum.equal_atom(engine) {
        return post_clause(engine, [(!guard).atom(), !atom]);
    }
    let is_flag = |&(_, x): &(i128, IntVar)| is_two_valued(engine, x) && engine.presence(x) == BoolVar::TRUE;
    match (sum.bounds(engine), sum.as_difference(engine)) {
        ((0, _), _) => return post_at_most(engine, guard, sum.negated().plus(1)),
        ((_, 0), _) => return post_at_most(engine, guard, sum.plus(1)),
        (_, Some((x, y))) if is_two_valued(engine, x) || is_two_valued(engine, y) => {
            let narrow = if is_two_valued(engine, x) { x } else { y };
            for value in [engine.min(narrow), engine.max(narrow)] {
                post_clause(engine, [(!guard).atom(), x.is_not(value), y.is_not(value)])?;
            }
        }
        (_, Some((x, y))) => engine.post(not_equal::Differ { guard, x, y }),
        _ if sum.terms.len() <= FEW_TERMS && sum.terms.iter().all(is_flag) => return forbid_zeros(engine, guard, &sum),
        _ => engine.post(not_equal::NotZero { guard, terms: sum.terms, constant: sum.constant }),
    }
    Ok(())
}

/// A clause against each assignment that makes a sum of two-valued variables 0.
fn forbid_zeros<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, sum: &Sum) -> Outcome {
    let lows: Vec<_> = sum.terms.iter().map(|&(_, x)| engine.min(x)).collect();
    for choice in 0..1 << lows.len() {
        let terms =
            || sum.terms.iter().enumerate().map(|(at, &(factor, x))| (factor, x, lows[at] + (choice >> at & 1)));
        if terms().map(|(factor, _, value)| factor * i128::from(value)).sum::<i128>() + sum.constant == 0 {
            post_clause(engine, terms().map(|(_, x, value)| x.is_not(value)).chain([(!guard).atom()]))?;
        }
    }
    Ok(())
}
