//! Disequalities, which wait until one variable is left.

use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Dilemma;

/// While the guard is true, `x != y`.
#[derive(Scope)]
pub struct Differ {
    pub guard: BoolVar,
    pub x: IntVar,
    pub y: IntVar,
}

impl Constraint for Differ {
    fn holds(&self, s: &impl Values) -> bool {
        !s.truth(self.guard) || s.value(self.x) != s.value(self.y)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_value([self.x, self.y]);
        cx.when_min([self.guard.as_int()]);
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (fixed, other) = if cx.is_fixed(self.x) { (self.x, self.y) } else { (self.y, self.x) };
        let Some(value) = cx.fixed(fixed) else { return Ok(()) };
        if cx.is_true(self.guard) {
            cx.sleep();
            return cx.infer(other.is_not(value), [fixed.is(value), self.guard.atom()]);
        }
        if cx.fixed(other) == Some(value) {
            cx.infer(!self.guard, [fixed.is(value), other.is(value)])?;
        }
        Ok(())
    }

    fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        if cx.min(self.x) == cx.min(self.y) && !cx.is_false(self.guard) {
            let orders = [[self.x + 1, self.y], [self.y + 1, self.x]].map(|order| order.map(|x| (BoolVar::TRUE, x)));
            found.push(Dilemma { atoms: vec![(!self.guard).atom()], orders: orders.into() });
        }
    }
}

/// While the guard is true, the terms and the constant do not add up to 0. The terms are normalised.
#[derive(Scope)]
pub struct NotZero {
    pub guard: BoolVar,
    pub terms: Vec<(i128, IntVar)>,
    pub constant: i128,
}

impl Constraint for NotZero {
    fn holds(&self, s: &impl Values) -> bool {
        let total: i128 = self.terms.iter().map(|&(factor, x)| factor * i128::from(s.value(x))).sum();
        !s.truth(self.guard) || total + self.constant != 0
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_value(self.vars());
        cx.set_priority(Priority::Fast);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (mut rest, mut open) = (self.constant, None);
        for &(factor, x) in &self.terms {
            match cx.fixed(x) {
                Some(value) => rest += factor * i128::from(value),
                None if open.is_some() => return Ok(()),
                None => open = Some((factor, x)),
            }
        }
        // The one fact that the sum must not meet.
        let fatal = match open {
            None if rest == 0 => Atom::TRUE,
            Some((factor, x)) if rest % factor == 0 => {
                (-rest / factor).try_into().map_or(Atom::FALSE, |value| x.is(value))
            }
            _ => Atom::FALSE,
        };
        let fixed = self.terms.iter().map(|term| term.1).filter(|&x| open.is_none_or(|open| open.1 != x));
        let (deduction, premise) =
            if cx.is_true(self.guard) { (!fatal, self.guard.atom()) } else { ((!self.guard).atom(), fatal) };
        if !cx.is_true(premise) {
            return Ok(());
        }
        cx.sleep();
        cx.infer_with(deduction, |cx, why| why.extend(fixed.map(|x| x.is(cx.min(x))).chain([premise])))
    }
}
