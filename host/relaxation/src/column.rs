//! The columns of the relaxation, and whole-number expressions over them.

use tenon_plugin::prelude::*;

/// What a column stands for. Each takes a whole value in every solution. None needs a variable of its own, so an engine
/// with a relaxation numbers its variables like one without.
#[derive(Clone, Copy, Debug)]
pub enum Column {
    /// A variable, shifted so that its values are small.
    Number(IntVar),
    /// 1 if the atom is true, and else 0.
    Truth(Atom),
    /// A choice that the engine knows nothing of, such as whether a row of a table is the one taken.
    Hidden,
}

impl Column {
    #[inline]
    pub fn bounds(self, cx: &impl Read) -> [i64; 2] {
        match self {
            Self::Number(x) => [cx.min(x), cx.max(x)],
            Self::Truth(atom) => [cx.is_true(atom).into(), (!cx.is_false(atom)).into()],
            Self::Hidden => [0, 1],
        }
    }

    /// The atom for a lower bound, or an upper one, that cuts off some of the column's values but not all.
    #[inline]
    pub fn bound(self, is_upper: bool, value: i64) -> Atom {
        match (self, is_upper) {
            (Self::Number(x), false) => x.at_least(value),
            (Self::Number(x), true) => x.at_most(value),
            (Self::Truth(atom), false) => atom,
            (Self::Truth(atom), true) => !atom,
            (Self::Hidden, _) => Atom::TRUE,
        }
    }

    /// The variable that it depends on.
    pub fn var(self) -> Option<IntVar> {
        match self {
            Self::Number(x) => Some(x),
            Self::Truth(atom) => Some(IntVar::from_parts(atom.side(), 0)),
            Self::Hidden => None,
        }
    }
}

/// `sign * column + offset`. With the sign 0 it is a constant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct View {
    pub column: u32,
    pub sign: i8,
    pub offset: i64,
}

impl View {
    pub const ONE: Self = Self::constant(1);

    pub const fn constant(offset: i64) -> Self {
        Self { column: 0, sign: 0, offset }
    }

    pub fn of(column: u32) -> Self {
        Self { column, sign: 1, offset: 0 }
    }

    /// `total - self`
    pub fn from(self, total: i64) -> Self {
        Self { column: self.column, sign: -self.sign, offset: total - self.offset }
    }

    #[inline]
    pub fn value(self, values: &[f64]) -> f64 {
        let moving = if self.sign == 0 { 0.0 } else { f64::from(self.sign) * values[self.column as usize] };
        moving + self.offset as f64
    }
}

/// A sum of columns with factors, and a constant. A column may occur several times. If a number overflows, the sum is
/// spoilt and makes no row.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    pub terms: Vec<(u32, i128)>,
    pub constant: i128,
    pub is_spoilt: bool,
}

impl Linear {
    pub fn of(terms: impl IntoIterator<Item = (i128, View)>) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|(factor, view)| sum.add(factor, view));
        sum
    }

    #[inline]
    pub fn add(&mut self, factor: i128, view: View) {
        if view.sign != 0 && factor != 0 {
            self.is_spoilt |= factor.unsigned_abs() >= 1 << 90;
            self.terms.push((view.column, if view.sign > 0 { factor } else { factor.wrapping_neg() }));
        }
        self.add_product(factor, view.offset.into());
    }

    /// Adds `a * b` to the constant.
    #[inline]
    pub fn add_product(&mut self, a: i128, b: i128) {
        match a.checked_mul(b).and_then(|product| self.constant.checked_add(product)) {
            Some(constant) if constant.unsigned_abs() < 1 << 125 => self.constant = constant,
            _ => self.is_spoilt = true,
        }
    }

    pub fn add_times(&mut self, factor: i128, other: &Self) {
        self.is_spoilt |= other.is_spoilt;
        other.terms.iter().for_each(|&(column, own)| self.add(own.saturating_mul(factor), View::of(column)));
        self.add_product(factor, other.constant);
    }

    #[must_use]
    pub fn plus(mut self, factor: i128, view: View) -> Self {
        self.add(factor, view);
        self
    }

    #[must_use]
    pub fn negated(&self) -> Self {
        let mut negated = Self::default();
        negated.add_times(-1, self);
        negated
    }

    /// Leaves each column at most once, in order.
    pub fn merge(&mut self) {
        if self.is_spoilt {
            return self.terms.clear();
        }
        self.terms.sort_unstable_by_key(|term| term.0);
        self.terms.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        self.terms.retain(|term| term.1 != 0);
    }

    /// The highest value within the columns' bounds, unless it overflows.
    pub fn highest(&self, bounds: &[[i64; 2]]) -> Option<i128> {
        self.terms.iter().try_fold((!self.is_spoilt).then_some(self.constant)?, |total, &(column, factor)| {
            total.checked_add(factor.checked_mul(bounds[column as usize][usize::from(factor > 0)].into())?)
        })
    }
}
