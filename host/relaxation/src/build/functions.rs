//! The relaxations of functions: subscripts, extrema, products, powers and quotients.

use std::collections::BTreeMap;

use tenon_plugin::prelude::*;

use super::{Builder, MAX_BIG_M, base};
use crate::column::{Linear, View};
use crate::cuts::{Convex, Structure};
use crate::row::Role;

/// The most variable items of a subscript that each get conditional rows.
const MAX_CONDITIONAL_ITEMS: usize = 16;

impl Builder<'_> {
    pub(super) fn element(&mut self, result: IntVar, index: IntVar, items: &[IntVar]) {
        let (engine, Some(choices)) = (self.engine, self.encode(index)) else { return };
        let item = |position: i64| items[position as usize];
        let number = self.number(result);
        let end = |side: usize| Linear::of(choices.iter().map(|&(at, view)| (self.range(item(at))[side], view)));
        let [least, most] = [end(0), end(1)];
        if choices.iter().any(|choice| !engine.is_fixed(item(choice.0))) {
            self.at_most(least.plus(-1, number));
            self.at_most(most.negated().plus(1, number));
            for &(position, _) in choices.iter().filter(|_| choices.len() <= MAX_CONDITIONAL_ITEMS) {
                self.chosen_item(result, item(position), (index, position), items);
            }
            return;
        }
        self.define(number, least);
        if self.is_encoded(result) && engine.size(result) > 2 {
            let mut givers = BTreeMap::<_, Linear>::new();
            choices.iter().for_each(|&(at, view)| givers.entry(engine.min(item(at))).or_default().add(1, view));
            for (value, sum) in givers {
                let truth = self.truth(result.is(value));
                self.push(sum.plus(-1, truth), true, Role::Core);
            }
        }
    }

    /// The result is one item, unless another is chosen: then it differs by no more than those two can.
    fn chosen_item(&mut self, result: IntVar, item: IntVar, (index, position): (IntVar, i64), items: &[IntVar]) {
        let engine = self.engine;
        for (result, item, sign) in [(result, item, 1), (-result, -item, -1)] {
            let mut sum = self.linear([(1, result), (-1, item)]);
            for other in engine.values(index).filter(|&other| other != position) {
                let rival = if sign > 0 { items[other as usize] } else { -items[other as usize] };
                let excess = self.range(rival)[1].min(self.range(result)[1]) - self.range(item)[0];
                sum.is_spoilt |= excess.abs() > MAX_BIG_M;
                sum.add(-excess, self.truth(index.is(other)));
            }
            self.at_most(sum);
        }
    }

    /// The rows that put the result above each item are stated apart.
    pub(super) fn maximum(&mut self, result: IntVar, items: &[IntVar]) {
        let floor = items.iter().map(|&x| self.range(x)[0]).max().unwrap_or(0);
        let open: Vec<_> = items.iter().copied().filter(|&x| self.range(x)[1] > floor).collect();
        if let [x] = open[..] {
            let above = self.linear([(1, result)]).plus(-floor, View::ONE);
            return self.hinge(x, floor, above);
        }
        let mut sum = self.linear(open.iter().map(|&x| (-1, x)).chain([(1, result)]));
        sum.add_product(open.iter().map(|&x| self.range(x)[0]).sum::<i128>() - floor, 1);
        self.at_most(sum);
    }

    /// Notes that `sum == max(0, x - corner)`.
    fn hinge(&mut self, x: IntVar, corner: i128, mut sum: Linear) {
        let mut corner = corner - i128::from(x.offset());
        if x.side() & 1 == 1 {
            // max(0, y + k) == max(0, -y - k) + y + k
            sum = sum.plus(1, self.number(base(x))).plus(corner, View::ONE);
            corner = -corner;
        }
        self.hinges.entry(x.side() >> 1).or_default().push((corner, sum));
    }

    /// The convex hull of all hinges of a variable: it fills each stretch between two corners to at least the share to which
    /// it fills the next. So any piecewise linear function of one variable is relaxed to its own hull.
    pub(super) fn join_hinges(&mut self) {
        for (var, mut hinges) in std::mem::take(&mut self.hinges) {
            let x = self.engine.var(var);
            let [min, max] = self.range(x);
            hinges.retain(|hinge| min < hinge.0 && hinge.0 < max);
            hinges.extend([(min, self.linear([(1, x)]).plus(-min, View::ONE)), (max, Linear::default())]);
            hinges.sort_by_key(|hinge| hinge.0);
            let mut stretches = Vec::new();
            for pair in hinges.windows(2) {
                let mut filled = pair[0].1.clone();
                filled.add_times(-1, &pair[1].1);
                match pair[1].0 - pair[0].0 {
                    0 => self.push(filled, true, Role::Core),
                    width => stretches.push((width, filled)),
                }
            }
            for pair in stretches.windows(2) {
                let (ratio, mut sum) = ((pair[0].0 / pair[1].0).max(pair[1].0 / pair[0].0), Linear::default());
                sum.add_times(pair[0].0, &pair[1].1);
                sum.add_times(-pair[1].0, &pair[0].1);
                if ratio <= MAX_BIG_M {
                    self.at_most(sum);
                }
            }
            // These hold even where the widths differ too much.
            for (width, filled) in stretches.into_iter().filter(|_| hinges.len() > 3) {
                self.at_most(filled.negated());
                self.at_most(filled.plus(-width, View::ONE));
            }
        }
    }

    pub(super) fn absolute(&mut self, result: IntVar, x: IntVar) {
        for x in [x, -x] {
            let sum = self.linear([(1, x), (-1, result)]);
            self.at_most(sum);
        }
        self.secant(result, x, self.range(x).map(i128::abs));
    }

    /// A convex function of `x`, with the given values at its bounds, is below the line through those.
    fn secant(&mut self, result: IntVar, x: IntVar, ends: [i128; 2]) {
        let [min, max] = self.range(x);
        let mut sum = self.linear([(max - min, result), (ends[0] - ends[1], x)]);
        sum.add_product(ends[1], min);
        sum.add_product(-ends[0], max);
        if max - min <= MAX_BIG_M {
            self.at_most(sum);
        }
    }

    /// McCormick's envelope: `(x - min x) * (y - min y) >= 0`, and the same from each other corner.
    pub(super) fn product(&mut self, result: IntVar, x: IntVar, y: IntVar) {
        for (x, y, result) in [(x, y, result), (-x, -y, result), (x, -y, -result), (-x, y, -result)] {
            let (a, b) = (self.range(x)[0], self.range(y)[0]);
            if a.abs().max(b.abs()) <= MAX_BIG_M {
                let sum = self.linear([(b, x), (a, y), (-1, result)]);
                self.at_most(sum.plus(-a * b, View::ONE));
            }
        }
    }

    pub(super) fn power(&mut self, result: IntVar, x: IntVar, exponent: IntVar) {
        let Some(exponent @ 2..64) = self.engine.fixed(exponent) else { return };
        let (exponent, range) = (exponent as u32, self.range(x));
        let [Some(low), Some(high)] = range.map(|end| end.checked_pow(exponent).filter(|end| end.abs() < 1 << 100))
        else {
            return;
        };
        if range[0] >= 0 || exponent % 2 == 0 {
            self.secant(result, x, [low, high]);
            let [result, x] = [result, x].map(|x| {
                let view = self.number(x);
                self.pin(view)
            });
            self.structures.push(Structure::Convex(Convex { result, x, exponent }));
        }
    }

    pub(super) fn quotient(&mut self, result: IntVar, x: IntVar, y: IntVar) {
        let Some(divisor) = self.engine.fixed(y).map(i128::from) else { return };
        for (x, result) in [(x, result), (-x, -result)] {
            // The remainder has the sign of the dividend.
            let most = if self.engine.max(x) > 0 { divisor.abs() - 1 } else { 0 };
            let remainder = self.linear([(1, x), (-divisor, result)]);
            self.at_most(remainder.plus(-most, View::ONE));
        }
    }
}
