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
pub trait Number:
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

pub struct Term<N> {
    pub factor: N,
    /// The most by which the term can exceed its lowest value.
    pub reach: N,
    side: u32,
}

impl<N> Term<N> {
    #[inline]
    pub fn var(&self) -> IntVar {
        IntVar::from_parts(self.side, 0)
    }
}

impl<N: Number> Term<N> {
    /// Keeps the term, which is at `index`, from growing by more than `slack`. Returns how much it still can.
    #[inline(always)]
    pub fn fit(&self, cx: &mut impl Domains, slack: N, index: usize) -> Result<N, Fail> {
        let (x, min) = (self.var(), cx.min(self.var()));
        let growth = self.factor * (cx.max(x) - min).into();
        if growth <= slack {
            return Ok(growth);
        }
        let room = if slack < self.factor {
            0
        } else if self.factor == 1.into() {
            slack.narrow()
        } else {
            (slack / self.factor).narrow()
        };
        cx.infer_lazily(x.at_most(min + room), index as u32)?;
        Ok(self.factor * room.into())
    }
}

pub struct AtMost<N> {
    pub guard: BoolVar,
    /// By falling reach, so that pruning stops at the first that is too small to matter.
    pub terms: Box<[Term<N>]>,
    limit: N,
}

/// The token of the deduction that the guard is false. Any other is the position of the pruned term.
pub const REFUTED: u32 = u32::MAX;

/// `sum` is normalised.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, sum: &Sum) {
    if sum.is_narrow(engine) {
        super::tallied::post(engine, AtMost::new(engine, guard, sum));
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
    pub fn slack(&self, cx: &impl Read) -> N {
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
                term.fit(cx, slack, index)?;
            }
        }
        Ok(())
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        // By how much the sum would exceed the limit if `atom` were false, beyond the 1 that is needed.
        let mut spare = N::from(-1) - self.limit;
        if token != REFUTED {
            why.push(self.guard);
        }
        // The terms of least reach come first, so that as many as possible are left out.
        let start = why.0.len();
        for (index, term) in self.terms.iter().enumerate().rev() {
            let mut min = past.min(term.var());
            if index == token as usize {
                min = atom.as_max_of(term.var()).map_or(min, |max| max + 1);
            } else if min > past.root_low(term.side) {
                why.push(Atom::bound(term.side, min));
            }
            spare = spare + term.factor * min.into();
        }
        if spare == 0.into() {
            return;
        }
        let (mut terms, mut kept, mut widest) = (self.terms.iter().rev(), start, None);
        for place in start..why.0.len() {
            let bound = why.0[place];
            let term = terms.find(|term| term.side == bound.side()).expect("each bound is a term's");
            let gain = term.factor * (bound.value() - past.root_low(term.side)).into();
            if gain <= spare {
                spare = spare - gain;
            } else {
                (why.0[kept], kept, widest) = (bound, kept + 1, Some(term));
            }
        }
        why.0.truncate(kept);
        if let Some(term) = widest.filter(|term| spare >= term.factor) {
            why.0[kept - 1].0.value -= (spare / term.factor).narrow();
        }
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        if cx.is_true(self.guard) {
            let terms = self.terms.iter().map(|term| (term.factor.into(), term.var()));
            slopes.at_most(terms, self.limit.into(), [self.guard.atom()]);
        }
    }
}
