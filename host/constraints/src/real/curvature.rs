//! Whether a formula is convex or concave, by the rules for sums and compositions.

use std::ops::Neg;

use tenon_plugin::RealRange as Range;

use super::formula::{Formula, Step, Values, positions};
use tenon_math::{Function, power};

/// What is sure of a function's shape. One that is both convex and concave is affine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Curvature {
    pub convex: bool,
    pub concave: bool,
    constant: bool,
}

const AFFINE: Curvature = Curvature { convex: true, concave: true, constant: false };
const CONSTANT: Curvature = Curvature { constant: true, ..AFFINE };
const CONVEX: Curvature = Curvature { concave: false, ..AFFINE };
const UNKNOWN: Curvature = Curvature { convex: false, ..CONVEX };

impl Neg for Curvature {
    type Output = Self;

    fn neg(self) -> Self {
        Self { convex: self.concave, concave: self.convex, ..self }
    }
}

impl Curvature {
    /// That of a sum.
    fn and(self, other: Self) -> Self {
        Self {
            convex: self.convex && other.convex,
            concave: self.concave && other.concave,
            constant: self.constant && other.constant,
        }
    }

    /// That of a multiple.
    fn times(self, factor: Range) -> Self {
        match factor {
            Range { low: 0.0.., .. } => self,
            Range { high: ..=0.0, .. } => -self,
            _ => self.and(-self),
        }
    }

    /// That of a function with the given curvature and slopes, applied to this one.
    fn under(self, outer: Self, slope: Range) -> Self {
        if self.constant { self } else { outer.and(self.times(slope)) }
    }
}

/// The curvature of a function on a range where it is defined.
fn of_function(function: Function, x: Range) -> Curvature {
    use Function::*;
    match function {
        Abs | Exp | Entropy | Cosh => CONVEX,
        Sqrt | Log | Acosh => -CONVEX,
        Sin | Cos => CONVEX.times(-function.image(x)),
        Tan => CONVEX.times(function.image(x)),
        Asin | Sinh | Atanh => CONVEX.times(x),
        Acos | Atan | Tanh | Asinh => CONVEX.times(-x),
        Floor => UNKNOWN,
    }
}

impl Formula {
    /// After an evaluation that is total, the curvature over the ranges of the columns.
    pub(super) fn curvature(&self, values: &Values) -> Curvature {
        let (steps, one) = (&values.steps, Range::point(1.0));
        let mut shapes: Vec<Curvature> = Vec::with_capacity(steps.len());
        for (step, &own) in self.steps.iter().zip(steps) {
            shapes.push(match *step {
                _ if own.is_empty() => UNKNOWN,
                Step::Column(_) if own.low == own.high => CONSTANT,
                Step::Column(_) => AFFINE,
                Step::Sum(ref terms, _) => {
                    terms.iter().fold(CONSTANT, |sum, &(factor, a)| sum.and(shapes[a].times(factor)))
                }
                Step::Times(a, b) | Step::Over(a, b) if shapes[b].constant => shapes[a].times(steps[b]),
                Step::Times(a, b) if shapes[a].constant => shapes[b].times(steps[a]),
                Step::Over(a, b) if shapes[a].constant => shapes[b].under(CONVEX.times(steps[b]), -one).times(steps[a]),
                Step::Power(a, b, whole) if shapes[b].constant => {
                    let bend = steps[b] * (steps[b] - 1.0) * power::image(steps[a], steps[b] - 2.0, whole);
                    shapes[a].under(
                        if bend.is_empty() { UNKNOWN } else { CONVEX.times(bend) },
                        power::slopes(steps[a], steps[b], whole)[0],
                    )
                }
                // At a kink the slope of one side may be given for both, which only suits an affine operand.
                Step::Apply(Function::Abs, a) => shapes[a].under(CONVEX, Range::ALL),
                Step::Apply(function, a) => shapes[a].under(of_function(function, steps[a]), function.slope(steps[a])),
                Step::Extreme(is_max, ref items) => {
                    let all = items.iter().fold(CONSTANT, |all, &a| all.and(shapes[a]));
                    all.under(if is_max { CONVEX } else { -CONVEX }, one)
                }
                Step::Choice(column, ref items) => match positions(values.columns[column], items.len()) {
                    open if open.len() == 1 => shapes[items[open.start]],
                    _ => UNKNOWN,
                },
                Step::Times(..) | Step::Over(..) | Step::Power(..) => UNKNOWN,
            });
        }
        shapes[steps.len() - 1]
    }
}
