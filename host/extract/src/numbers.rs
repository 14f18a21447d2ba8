//! Numbers: sums, extrema, subscripts and conditionals.

use std::num::NonZeroU32;

use tenon_constraints::linear::{self, Sum};
use tenon_constraints::{element, maximum};
use tenon_plugin::{Atom, BoolVar, Domains, IntVar, Post, Read};

use super::{Extractor, Number, Posted, deeper};
use tenon_model::{Expr, LIMIT, Node};

/// The numbers that have been made. Most nodes never become one, so each only has a position here.
pub(super) struct Numbers {
    /// For each node, its position in `made`, from 1.
    places: Vec<Option<NonZeroU32>>,
    made: Vec<Number>,
}

impl Numbers {
    pub fn new(nodes: usize) -> Self {
        Self { places: vec![None; nodes], made: Vec::new() }
    }

    /// The view of an expression, if it has one.
    pub fn get(&self, expr: Expr) -> Option<Number> {
        self.places[expr.index()].map(|place| self.made[place.get() as usize - 1])
    }
}

impl Number {
    pub(super) const UNDEFINED: Self = Self { value: IntVar::constant(0), defined: BoolVar::FALSE };
}

impl From<IntVar> for Number {
    fn from(value: IntVar) -> Self {
        Self { value, defined: BoolVar::TRUE }
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// The view of an expression, made once.
    pub(super) fn number(&mut self, expr: Expr) -> Posted<Number> {
        if let Node::Const(_) | Node::Var(_) = self.model.exprs[expr] {
            return self.make_number(expr);
        }
        if let Some(number) = self.numbers.get(expr) {
            return Ok(number);
        }
        let number = deeper(|| self.make_number(expr))?;
        self.numbers.made.push(number);
        self.numbers.places[expr.index()] = NonZeroU32::new(self.numbers.made.len() as u32);
        Ok(number)
    }

    fn make_number(&mut self, expr: Expr) -> Posted<Number> {
        match &self.model.exprs[expr] {
            Node::Const(value) => Ok(IntVar::constant(*value).into()),
            Node::Var(var) => Ok(self.var(*var)?.into()),
            Node::Undefined => Ok(Number::UNDEFINED),
            Node::Sum(terms, constant) => {
                let (sum, defined) = self.linear(terms, *constant)?;
                Ok(Number { value: self.sum_var(Some(expr), sum)?, defined })
            }
            Node::Min(items) => self.extremum(expr, items, |x| -x),
            Node::Max(items) => self.extremum(expr, items, |x| x),
            Node::Element(position, items) => {
                let position = self.number(*position)?;
                self.element(expr, position, items)
            }
            Node::If(condition, then, otherwise) => {
                let position = self.boolean(*condition)?.as_int();
                self.element(expr, position.into(), &[*otherwise, *then])
            }
            Node::Binary(operator, a, b) => self.binary(expr, *operator, *a, *b),
            Node::Abs(a) => self.absolute(expr, *a),
            Node::Lookup(lookup) => self.lookup(expr, lookup),
            Node::NumberOf(value, items) => self.number_of(expr, *value, items),
            Node::NValues(items) => self.n_values(expr, items),
            Node::Measure(measure, interval, absent) => self.measure(expr, *measure, *interval, *absent),
            Node::Neighbour(neighbour) => self.neighbour(neighbour),
            Node::Apply(call) => self.function(expr, call),
            Node::Real(_) => self.refuse("expected an integer, found a real number"),
            Node::Compare(..)
            | Node::Sign(..)
            | Node::In(..)
            | Node::Not(_)
            | Node::And(_)
            | Node::Or(_)
            | Node::Present(_)
            | Node::Global(_)
            | Node::Scheduling(_)
            | Node::Call(_) => Ok(self.boolean(expr)?.as_int().into()),
        }
    }

    /// Weighted expressions as one sum of views, and whether it is defined. A sum within is opened up,
    /// unless others use it too and it is worth a variable of its own.
    pub(super) fn linear(&mut self, terms: &[(i64, Expr)], constant: i64) -> Posted<(Sum, BoolVar)> {
        let mut sum = Sum { terms: Vec::with_capacity(terms.len() + 4), constant: constant.into() };
        let (mut defined, mut inner_sums) = (Vec::new(), Vec::new());
        // One inner sum waits in `next`, so the usual comparison needs no list of them.
        let mut next = Some((1, terms));
        while let Some((scale, terms)) = next.take().or_else(|| inner_sums.pop()) {
            for &(factor, expr) in terms {
                let Some(factor) = i128::from(factor).checked_mul(scale) else { return self.too_large() };
                match &self.model.exprs[expr] {
                    Node::Sum(inner, constant) if self.opens_up(expr, inner) => {
                        sum.terms.push((factor, IntVar::constant(*constant)));
                        inner_sums.extend(next.replace((factor, &inner[..])));
                    }
                    _ => {
                        let number = self.number(expr)?;
                        sum.terms.push((factor, number.value));
                        defined.extend((number.defined != BoolVar::TRUE).then(|| number.defined.atom()));
                    }
                }
            }
        }
        Ok((self.checked(sum)?, if defined.is_empty() { BoolVar::TRUE } else { self.all(defined)? }))
    }

    fn opens_up(&self, sum: Expr, terms: &[(i64, Expr)]) -> bool {
        let is_small =
            || terms.len() <= 2 && terms.iter().all(|term| !matches!(self.model.exprs[term.1], Node::Sum(..)));
        self.usage.of(sum).uses <= 1 || is_small()
    }

    /// A view that equals the sum, which is the value of `expr` if that is given.
    pub(super) fn sum_var(&mut self, expr: Option<Expr>, mut sum: Sum) -> Posted<IntVar> {
        sum.normalise(self.engine);
        if let Some(view) = sum.as_view(self.engine) {
            return Ok(view);
        }
        let (low, high) = sum.bounds(self.engine);
        let result = match expr {
            Some(expr) => self.result_var(expr, low, high)?,
            None if low < (-LIMIT).into() || high > LIMIT.into() => return self.too_large(),
            None => self.engine.new_var(low as i64, high as i64),
        };
        sum.terms.push((-1, result));
        linear::post_equal(self.engine, BoolVar::TRUE, sum)?;
        Ok(result)
    }

    /// A variable for the value of `expr`, which is within `low..=high`. A range beyond the limit is refused,
    /// unless it comes from `inf`, which itself only stands for "large enough".
    pub(super) fn result_var(&mut self, expr: Expr, low: i128, high: i128) -> Posted<IntVar> {
        let [min, max] = [low, high].map(|value| value.clamp((-LIMIT).into(), LIMIT.into()) as i64);
        if let Some(&var) = self.usage.named.get(&expr) {
            let x = self.var(var)?;
            self.engine.set_range(x, min, max)?;
            return Ok(x);
        }
        let is_clamped = (low, high) != (min.into(), max.into());
        if is_clamped && !self.usage.of(expr).unbounded {
            return self.too_large();
        }
        let x = self.engine.new_var(min, max);
        self.mapping.clamped.extend(is_clamped.then_some(x));
        Ok(x)
    }

    /// Whether `expr` is defined, given all that it needs for that. If it must be, they are imposed.
    pub(super) fn definedness(&mut self, expr: Expr, needs: impl IntoIterator<Item = Atom>) -> Posted<BoolVar> {
        if !self.usage.of(expr).defined {
            return self.all(needs);
        }
        needs.into_iter().try_for_each(|need| self.engine.impose(need))?;
        Ok(BoolVar::TRUE)
    }

    /// A variable that is `x` while `valid` is true, which puts `x` within `low..=high`, and else `fallback`.
    pub(super) fn guarded_copy(
        &mut self,
        x: IntVar,
        valid: BoolVar,
        (low, high): (i64, i64),
        fallback: i64,
    ) -> Posted<IntVar> {
        let (low, high) = (low.max(self.engine.min(x)), high.min(self.engine.max(x)));
        if self.engine.is_true(valid) {
            return Ok(x);
        }
        let copy = self.engine.new_var(low.min(fallback), high.max(fallback));
        linear::post_equal(self.engine, valid, Sum::difference(copy, x))?;
        self.engine.add_clause([valid.atom(), copy.is(fallback)])?;
        Ok(copy)
    }

    /// The maximum of the items as `facing` shows them.
    fn extremum(&mut self, expr: Expr, items: &[Expr], facing: fn(IntVar) -> IntVar) -> Posted<Number> {
        let (xs, defined) = self.operands(items)?;
        let mut xs: Vec<_> = xs.into_iter().map(facing).collect();
        let Some(&surest) = xs.iter().max_by_key(|&&x| self.engine.min(x)) else { return Ok(Number::UNDEFINED) };
        let low = self.engine.min(surest);
        xs.retain(|&x| self.engine.max(x) > low && x != surest);
        let Some(high) = xs.iter().map(|&x| self.engine.max(x)).max() else {
            return Ok(Number { value: facing(surest), defined });
        };
        xs.push(surest);
        let ends = [low, high.max(self.engine.max(surest))].map(|end| i128::from(facing(end.into()).offset()));
        let value = self.result_var(expr, ends[0].min(ends[1]), ends[0].max(ends[1]))?;
        maximum::post(self.engine, facing(value), &xs)?;
        Ok(Number { value, defined })
    }

    /// The value of `expr`, which is the item at a position.
    pub(super) fn element(&mut self, expr: Expr, position: Number, items: &[Expr]) -> Posted<Number> {
        let last = items.len() as i64 - 1;
        let Some(fallback) = self.engine.next_value(position.value, -1).filter(|&first| first <= last) else {
            return Ok(Number::UNDEFINED);
        };
        let needs = [position.defined.atom(), position.value.at_least(0), position.value.at_most(last)];
        let in_range = self.definedness(expr, needs)?;
        let index = self.guarded_copy(position.value, in_range, (0, last), fallback)?;
        // Only the items that can be chosen are made.
        let positions: Vec<_> = self.engine.values(index).collect();
        let chosen: Vec<_> =
            positions.iter().map(|&position| self.number(items[position as usize])).collect::<Posted<_>>()?;
        if let [only] = chosen[..] {
            return Ok(Number {
                value: only.value,
                defined: self.definedness(expr, [in_range.atom(), only.defined.atom()])?,
            });
        }
        let mut needs = vec![in_range.atom()];
        let mut views = vec![IntVar::constant(0); positions.last().map_or(0, |last| last - positions[0] + 1) as usize];
        for (&position, item) in positions.iter().zip(&chosen) {
            views[(position - positions[0]) as usize] = item.value;
            needs.push(self.any([index.is_not(position), item.defined.atom()])?.atom());
        }
        let defined = self.definedness(expr, needs)?;
        let ends = chosen.iter().map(|item| (self.engine.min(item.value), self.engine.max(item.value)));
        let (low, high) = ends.fold((i64::MAX, i64::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        let value = self.result_var(expr, low.into(), high.into())?;
        element::post_as(self.engine, value, index - positions[0], &views, self.usage.of(expr).holes_matter)?;
        Ok(Number { value, defined })
    }
}
