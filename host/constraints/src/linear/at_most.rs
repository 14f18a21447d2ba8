//! Bounds propagation of `sum <= limit`.
//!
//! Reasons are lazy, because most deductions never meet a conflict and a reason is as long as the sum. A
//! reason spends what the deduction has to spare: first on leaving terms out, then on weaker bounds.

use std::ops::{Add, Div, Mul, Sub};

use tenon_engine::Engine;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Slopes;

use super::Sum;

/// `i64` where no partial sum can overflow it, and `i128` elsewhere.
trait Number:
    Copy
    + Ord
    + From<i64>
    + Into<i128>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + 'static
{
    fn from_wide(value: i128) -> Self;
    fn narrow(self) -> i64;
}

macro_rules! numbers {
    ($($kind:ty),*) => {$(
        impl Number for $kind {
            fn from_wide(value: i128) -> Self {
                value as Self
            }

            #[inline]
            fn narrow(self) -> i64 {
                self as i64
            }
        }
    )*};
}

numbers!(i64, i128);

struct Term<N> {
    factor: N,
    /// The most by which the term can exceed its lowest value.
    reach: N,
    side: u32,
}

impl<N> Term<N> {
    #[inline]
    fn var(&self) -> IntVar {
        IntVar::from_parts(self.side, 0)
    }
}

struct AtMost<N> {
    guard: BoolVar,
    /// By falling reach, so that pruning stops at the first that is too small to matter.
    terms: Box<[Term<N>]>,
    limit: N,
}

/// The token of the deduction that the guard is false. Any other is the position of the pruned term.
const REFUTED: u32 = u32::MAX;

/// `sum` is normalised.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, sum: &Sum) {
    if sum.magnitude(engine).is_some_and(|magnitude| magnitude < 1 << 61) {
        engine.post(AtMost::<i64>::new(engine, guard, sum));
    } else {
        engine.post(AtMost::<i128>::new(engine, guard, sum));
    }
}

impl<N: Number> AtMost<N> {
    fn new(cx: &impl Read, guard: BoolVar, sum: &Sum) -> Self {
        let term = |&(factor, x): &(i128, IntVar)| Term {
            factor: N::from_wide(factor),
            reach: N::from_wide(factor * i128::from(cx.max(x) - cx.min(x))),
            side: x.side(),
        };
        let mut terms: Box<[_]> = sum.terms.iter().map(term).collect();
        terms.sort_by_key(|term| std::cmp::Reverse(term.reach));
        Self { guard, terms, limit: N::from_wide(-sum.constant) }
    }

    /// How far the lowest value of the sum is below the limit.
    #[inline]
    fn slack(&self, cx: &impl Read) -> N {
        self.terms.iter().fold(self.limit, |slack, term| slack - term.factor * cx.min(term.var()).into())
    }
}

impl<N> Scope for AtMost<N> {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.guard.all_vars(test) && self.terms.iter().all(|term| term.var().all_vars(test))
    }
}

impl<N: Number> Constraint for AtMost<N> {
    fn holds(&self, s: &impl Values) -> bool {
        !s.truth(self.guard) || self.slack(s) >= 0.into()
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_min(self.terms.iter().map(Term::var).chain([self.guard.as_int()]));
        cx.set_priority(if self.terms.len() <= 4 { Priority::Fast } else { Priority::Normal });
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if cx.is_false(self.guard) {
            cx.sleep();
            return Ok(());
        }
        let slack = self.slack(cx);
        if slack < 0.into() {
            return cx.infer_lazily(!self.guard, REFUTED);
        }
        if cx.is_true(self.guard) {
            for (index, term) in self.terms.iter().enumerate().take_while(|(_, term)| term.reach > slack) {
                let (x, min) = (term.var(), cx.min(term.var()));
                if term.factor * (cx.max(x) - min).into() > slack {
                    let room = if slack < term.factor {
                        0
                    } else if term.factor == 1.into() {
                        slack.narrow()
                    } else {
                        (slack / term.factor).narrow()
                    };
                    cx.infer_lazily(x.at_most(min + room), index as u32)?;
                }
            }
        }
        Ok(())
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        // By how much the sum would exceed the limit if `atom` were false, beyond the 1 that is needed.
        let mut spare = N::from(-1) - self.slack(past);
        if let Some(pruned) = self.terms.get(token as usize) {
            why.push(self.guard);
            let beyond = atom.as_max_of(pruned.var()).map_or(past.min(pruned.var()), |max| max + 1);
            spare = spare + pruned.factor * (beyond - past.min(pruned.var())).into();
        }
        // The terms of least reach come first, so that as many as possible are left out.
        let mut widest = None;
        for (_, term) in self.terms.iter().enumerate().rev().filter(|&(index, _)| index != token as usize) {
            let min = past.min(term.var());
            let gain = term.factor * (min - past.root_low(term.side)).into();
            if gain <= spare {
                spare = spare - gain;
            } else if let Some((kept, min)) = widest.replace((term, min)) {
                why.push(kept.var().at_least(min));
            }
        }
        if let Some((term, min)) = widest {
            why.push(term.var().at_least(min - (spare / term.factor).narrow()));
        }
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        if cx.is_true(self.guard) {
            let terms = self.terms.iter().map(|term| (term.factor.into(), term.var()));
            slopes.at_most(terms, self.limit.into(), [self.guard.atom()]);
        }
    }
}
