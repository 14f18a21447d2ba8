//! A real expression as a list of steps, evaluated forwards on ranges and then contracted backwards (HC4).

use tenon_plugin::prelude::*;
use tenon_plugin::{RealRange as Range, cell};

use tenon_math::{Function, power};

/// A variable of a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Column {
    /// A real variable.
    Real(RealVar),
    /// An integer variable, as a real number.
    Int(IntVar),
}

impl Column {
    /// The engine's variable.
    pub fn var(self) -> IntVar {
        match self {
            Self::Real(x) => x.cells(),
            Self::Int(x) => x,
        }
    }

    /// Its bounds.
    pub fn range(self, cx: &impl Read) -> Range {
        match self {
            Self::Real(x) => x.range(cx),
            Self::Int(x) => Range::whole(cx.min(x), cx.max(x)),
        }
    }

    /// The atoms that keep it within a range.
    pub(super) fn within(self, Range { low, high }: Range) -> [Atom; 2] {
        let whole = |end: f64| (end as i64).clamp(-cell::LAST * 2, cell::LAST * 2);
        match self {
            Self::Real(x) => [x.at_least(low), x.at_most(high)],
            Self::Int(x) => [x.at_least(whole(low.ceil())), x.at_most(whole(high.floor()))],
        }
    }

    /// Whether a range is worth imposing.
    pub(super) fn gains_from(self, cx: &impl Read, range: Range) -> bool {
        if let Self::Real(x) = self { x.gains_from(cx, range) } else { true }
    }
}

/// One operation. Its operands are the positions of earlier steps.
#[derive(Clone, Debug)]
pub enum Step {
    /// The value of a column.
    Column(usize),
    /// Terms with their coefficients, plus a constant.
    Sum(Box<[(Range, usize)]>, Range),
    /// A product.
    Times(usize, usize),
    /// A quotient.
    Over(usize, usize),
    /// A base, an exponent, and whether that is an integer.
    Power(usize, usize, bool),
    /// A function.
    Apply(Function, usize),
    /// The largest of at least one operand if the flag is set, and else the smallest.
    Extreme(bool, Box<[usize]>),
    /// The operand at the position that an integer column gives. Only that one has to be defined.
    Choice(usize, Box<[usize]>),
}

/// An expression. Its value is that of the last step.
#[derive(Clone, Debug, Default)]
pub struct Formula {
    /// The operations.
    pub steps: Vec<Step>,
    /// The variables.
    pub columns: Vec<Column>,
}

/// What is known of each step of a formula. It is kept between evaluations to spare them allocations.
#[derive(Clone, Debug, Default)]
pub struct Values {
    /// The range of each column, which the caller sets.
    pub columns: Vec<Range>,
    /// The values of each step where it is defined.
    pub(super) steps: Vec<Range>,
    /// Whether each is sure to be defined.
    total: Vec<bool>,
    /// Whether each must be defined for the formula to be.
    needed: Vec<bool>,
    pub(super) spare: Vec<Range>,
    /// The columns of choices, each with a position that contraction has ruled out.
    pub(super) excluded: Vec<(usize, i64)>,
}

impl Values {
    /// The values of the formula where it is defined.
    pub fn result(&self) -> Range {
        self.steps[self.steps.len() - 1]
    }

    /// Whether the formula is sure to be defined everywhere.
    pub fn is_total(&self) -> bool {
        self.total[self.total.len() - 1]
    }

    fn require(&mut self, step: usize, range: Range) {
        self.steps[step] = self.steps[step].intersect(range);
        self.needed[step] = true;
    }
}

/// The positions of `count` items that are within a range.
pub(super) fn positions(range: Range, count: usize) -> std::ops::Range<usize> {
    (range.low.max(0.0) as usize)..((range.high + 1.0).max(0.0) as usize).min(count)
}

/// Turns a minimum into a maximum, and back.
pub(super) fn facing(is_max: bool, range: Range) -> Range {
    if is_max { range } else { -range }
}

impl Formula {
    /// Evaluates every step on the ranges of the columns. `has` says whether an integer column may have a value.
    pub fn evaluate(&self, values: &mut Values, has: impl Fn(usize, i64) -> bool) {
        let Values { columns, steps, total, .. } = values;
        steps.clear();
        total.clear();
        for step in &self.steps {
            let (range, is_total) = match *step {
                Step::Column(column) => (columns[column], true),
                Step::Sum(ref terms, constant) => terms
                    .iter()
                    .fold((constant, true), |sum, &(factor, a)| (sum.0 + steps[a] * factor, sum.1 && total[a])),
                Step::Times(a, b) => (steps[a] * steps[b], total[a] && total[b]),
                Step::Over(a, b) => (steps[a] / steps[b], total[a] && total[b] && !steps[b].contains(0.0)),
                Step::Power(a, b, whole) => (
                    power::image(steps[a], steps[b], whole),
                    total[a] && total[b] && power::is_defined_on(steps[a], steps[b], whole),
                ),
                Step::Apply(function, a) => (function.image(steps[a]), total[a] && function.is_defined_on(steps[a])),
                Step::Extreme(is_max, ref items) => {
                    let larger = |a: Range, b: Range| Range::new(a.low.max(b.low), a.high.max(b.high));
                    let most = items.iter().map(|&a| facing(is_max, steps[a])).reduce(larger).unwrap_or(Range::EMPTY);
                    (facing(is_max, most), items.iter().all(|&a| total[a]))
                }
                Step::Choice(column, ref items) => {
                    let is_inside = columns[column].low >= 0.0 && columns[column].high < items.len() as f64;
                    let open = positions(columns[column], items.len()).filter(|&at| has(column, at as i64));
                    open.fold((Range::EMPTY, is_inside), |all, at| {
                        (all.0.hull(steps[items[at]]), all.1 && total[items[at]])
                    })
                }
            };
            steps.push(range);
            total.push(is_total && !range.is_empty());
        }
    }

    /// After an evaluation, narrows the columns to where the formula may be defined and within `target`. Returns
    /// whether there is any such place.
    pub fn contract(&self, values: &mut Values, target: Range, has: impl Fn(usize, i64) -> bool) -> bool {
        values.needed.clear();
        values.needed.resize(self.steps.len(), false);
        values.excluded.clear();
        values.require(self.steps.len() - 1, target);
        for (at, step) in self.steps.iter().enumerate().rev() {
            let result = values.steps[at];
            match *step {
                _ if !values.needed[at] => {}
                _ if result.is_empty() => return false,
                Step::Column(column) => values.columns[column] = values.columns[column].intersect(result),
                Step::Sum(ref terms, constant) => contract_sum(values, terms, result - constant),
                Step::Times(a, b) => {
                    values.require(a, values.steps[a].factors(result, values.steps[b]));
                    values.require(b, values.steps[b].factors(result, values.steps[a]));
                }
                Step::Over(a, b) => {
                    values.require(a, result * values.steps[b]);
                    values.require(b, values.steps[b].factors(values.steps[a], result));
                }
                Step::Power(a, b, whole) => {
                    let [base, exponent] = power::preimage(result, values.steps[a], values.steps[b], whole);
                    values.require(a, base);
                    values.require(b, exponent);
                }
                Step::Apply(function, a) => values.require(a, function.preimage(result, values.steps[a])),
                Step::Extreme(is_max, ref items) => {
                    let most = facing(is_max, result);
                    items
                        .iter()
                        .for_each(|&a| values.require(a, facing(is_max, Range::new(f64::NEG_INFINITY, most.high))));
                    let mut reaching = items.iter().filter(|&&a| facing(is_max, values.steps[a]).high >= most.low);
                    if let (Some(&only), None) = (reaching.next(), reaching.next()) {
                        values.require(only, result);
                    }
                }
                Step::Choice(column, ref items) => {
                    let mut kept = Range::EMPTY;
                    for at in positions(values.columns[column], items.len()).filter(|&at| has(column, at as i64)) {
                        if values.steps[items[at]].intersect(result).is_empty() {
                            values.excluded.push((column, at as i64));
                        } else {
                            kept = kept.hull((at as f64).into());
                        }
                    }
                    values.columns[column] = kept;
                    if kept.low == kept.high {
                        values.require(items[kept.low as usize], result);
                    }
                }
            }
        }
        values.columns.iter().all(|range| !range.is_empty())
    }

    /// After an evaluation, the size of the largest term of the last step, or 1. Tolerances are shares of it.
    pub fn scale(&self, values: &Values) -> f64 {
        let Some(Step::Sum(terms, constant)) = self.steps.last() else { return 1.0 };
        let terms = terms.iter().map(|&(factor, a)| values.steps[a] * factor).chain([*constant]);
        terms.map(|term| term.abs().high).filter(|size| size.is_finite()).fold(1.0, f64::max)
    }
}

/// Each term is what the others leave of `total`. Sums from both ends give that without subtracting infinities.
fn contract_sum(values: &mut Values, terms: &[(Range, usize)], total: Range) {
    values.spare.clear();
    let mut later = Range::point(0.0);
    for &(factor, a) in terms.iter().rev() {
        values.spare.push(later);
        later = later + values.steps[a] * factor;
    }
    let mut rest = total;
    for (at, &(factor, a)) in terms.iter().enumerate() {
        values.require(a, values.steps[a].factors(rest - values.spare[terms.len() - 1 - at], factor));
        rest = rest - values.steps[a] * factor;
    }
}
