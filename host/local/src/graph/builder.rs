//! Makes cells and rows, and folds what their bounds decide.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_model::{IntSet, Operator};

use super::{Cell, Counter, Decision, Graph, OPEN, Op, Range, Term, View};
use crate::globals::Global;

/// A model that takes more effort to evaluate is left to other methods.
const MOST_OPERANDS: usize = 40_000_000;

/// A condition: a number is in a range.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub view: View,
    pub range: Range,
}

impl Claim {
    pub const FALSE: Self = Self { view: View::ONE, range: Range { low: -OPEN, high: 0 } };

    pub fn within(view: View, low: i64, high: i64) -> Self {
        let (low, high) = (low.max(-OPEN), high.min(OPEN));
        if low > high { Self::FALSE } else { Self { view, range: Range { low, high } } }
    }

    pub fn at_most(view: View, high: i64) -> Self {
        Self::within(view, -OPEN, high)
    }

    pub fn at_least(view: View, low: i64) -> Self {
        Self::within(view, low, OPEN)
    }

    pub fn zero(view: View) -> Self {
        Self::within(view, 0, 0)
    }
}

fn clamp(bound: i128) -> i64 {
    bound.clamp((1 - OPEN).into(), (OPEN - 1).into()) as i64
}

pub(crate) struct Builder {
    pub graph: Graph,
    /// The constraints, each on one cell.
    pub(super) claims: Vec<(Cell, Range)>,
    /// The claim with an interval on each cell.
    claimed: FxHashMap<Cell, usize>,
    literals: FxHashMap<(Cell, i64), Cell>,
    /// The effort of evaluating all cells once.
    operands: usize,
    most_operands: usize,
}

impl Builder {
    /// The graph may be a few times as large as a model of so many `nodes`.
    pub fn new(nodes: usize) -> Self {
        let most_operands = (8_000_000 + 32 * nodes).min(MOST_OPERANDS);
        let graph = Graph { ops: vec![Op::Sum([].into())], bounds: vec![(0, 0)], ..Graph::default() };
        Self {
            graph,
            claims: Vec::new(),
            claimed: FxHashMap::default(),
            literals: FxHashMap::default(),
            operands: 0,
            most_operands,
        }
    }

    pub fn is_too_large(&self) -> bool {
        self.operands > self.most_operands
    }

    fn push(&mut self, op: Op, (low, high): (i64, i64)) -> Cell {
        op.inputs(&mut |_, _| self.operands += 1);
        self.graph.ops.push(op);
        self.graph.bounds.push((low, high));
        self.graph.ops.len() as Cell - 1
    }

    pub fn add(&mut self, op: Op, low: i128, high: i128) -> View {
        if low == high { View::constant(clamp(low)) } else { View::of(self.push(op, (clamp(low), clamp(high)))) }
    }

    fn wide_bounds(&self, view: View) -> (i128, i128) {
        let (low, high) = self.graph.bounds[view.cell as usize];
        let [a, b] = [low, high].map(|end| i128::from(end) * i128::from(view.scale) + i128::from(view.offset));
        (clamp(a.min(b)).into(), clamp(a.max(b)).into())
    }

    pub fn bounds(&self, view: View) -> (i64, i64) {
        let (low, high) = self.wide_bounds(view);
        (low as i64, high as i64)
    }

    /// The range of all of `views`.
    pub fn span(&self, views: &[View]) -> (i64, i64) {
        views.iter().map(|&view| self.bounds(view)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0, 0))
    }

    /// A decision, or a constant if `domain` has one value. With none, the model gets a false constraint.
    pub fn decision(&mut self, domain: IntSet) -> View {
        let Some((low, high)) = domain.bounds() else {
            self.post(Claim::FALSE);
            return View::ZERO;
        };
        let view = self.add(Op::Decision(self.graph.decisions.len() as u32), low.into(), high.into());
        if low < high {
            let decision =
                Decision { cell: view.cell, domain, group: None, follower: None, slope: 0.0, favourites: [].into() };
            self.graph.decisions.push(decision);
        }
        view
    }

    pub fn sum(&mut self, views: impl IntoIterator<Item = View>) -> View {
        let (mut terms, mut offset) = (Vec::new(), 0_i64);
        for view in views {
            offset = offset.wrapping_add(view.offset);
            terms.extend((view.scale != 0).then_some(Term { index: view.cell, factor: view.scale }));
        }
        merge(&mut terms);
        match terms[..] {
            [] => View::constant(offset),
            [Term { index, factor }] => View { cell: index, scale: factor, offset },
            _ => {
                let ends = terms.iter().map(|term| self.wide_bounds(View::of(term.index).times(term.factor)));
                let (low, high) = ends.fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
                self.add(Op::Sum(terms.into()), low, high).plus(offset)
            }
        }
    }

    pub fn difference(&mut self, a: View, b: View) -> View {
        self.sum([a, b.times(-1)])
    }

    pub fn is(&mut self, view: View, value: i64) -> View {
        let (rest, scale) = (i128::from(value) - i128::from(view.offset), i128::from(view.scale));
        let (low, high) = self.graph.bounds[view.cell as usize];
        if scale == 0 || rest % scale != 0 || !(low.into()..=high.into()).contains(&(rest / scale)) {
            return View::constant((scale == 0 && rest == 0).into());
        }
        let (cell, value) = (view.cell, (rest / scale) as i64);
        if high.abs_diff(low) <= 1 {
            let above = View::of(cell).plus(-low);
            return if value == low { above.not() } else { above };
        }
        let known = self.literals.get(&(cell, value)).copied();
        let literal = known.unwrap_or_else(|| self.push(Op::Is(cell, value), (0, 1)));
        self.literals.insert((cell, value), literal);
        View::of(literal)
    }

    pub fn excess(&mut self, view: View) -> View {
        let (low, high) = self.wide_bounds(view);
        if low >= 0 { view } else { self.add(Op::Excess(view), 0, high.max(0)) }
    }

    pub fn abs(&mut self, view: View) -> View {
        match self.wide_bounds(view) {
            (0.., _) => view,
            (_, ..=0) => view.times(-1),
            (low, high) => self.add(Op::Abs(view), 0, high.max(-low)),
        }
    }

    pub fn positive(&mut self, view: View) -> View {
        match self.bounds(view) {
            (0, 1) => view,
            (low, high) => self.add(Op::Positive(view), (low > 0).into(), (high > 0).into()),
        }
    }

    /// `items` is not empty.
    pub fn max(&mut self, mut items: Vec<View>) -> View {
        let low = items.iter().map(|&item| self.bounds(item).0).max().unwrap_or(0);
        let high = self.span(&items).1;
        items.retain(|&item| self.bounds(item).1 > low);
        if items.iter().all(|&item| self.bounds(item).0 < low) {
            if let [item] = items[..] {
                return self.excess(item.plus(-low)).plus(low);
            }
            items.push(View::constant(low));
        }
        if let [item] = items[..] { item } else { self.add(Op::Max(items.into()), low.into(), high.into()) }
    }

    pub fn min(&mut self, items: impl IntoIterator<Item = View>) -> View {
        self.max(items.into_iter().map(|item| item.times(-1)).collect()).times(-1)
    }

    /// The positions among `len`, which is positive, that `index` can choose.
    fn reach(&self, index: View, len: usize) -> std::ops::RangeInclusive<usize> {
        let (low, high) = self.bounds(index);
        low.clamp(0, len as i64 - 1) as usize..=high.clamp(0, len as i64 - 1) as usize
    }

    pub fn table(&mut self, index: View, entries: Arc<[i64]>) -> View {
        let reached = entries[self.reach(index, entries.len())].iter();
        let (low, high) = reached.fold((i64::MAX, i64::MIN), |ends, &entry| (ends.0.min(entry), ends.1.max(entry)));
        self.add(Op::Table(index, entries), low.into(), high.into())
    }

    pub fn element(&mut self, index: View, items: Arc<[View]>) -> View {
        match &items[self.reach(index, items.len())] {
            [item] => *item,
            reached => {
                let (low, high) = self.span(reached);
                self.add(Op::Element(index, items), low.into(), high.into())
            }
        }
    }

    pub fn binary(&mut self, operator: Operator, a: View, b: View) -> View {
        let ((a_low, a_high), (b_low, b_high)) = (self.wide_bounds(a), self.wide_bounds(b));
        let (a_most, b_most) = (a_high.max(-a_low), b_high.max(-b_low));
        let (low, high) = match (operator, a.as_constant(), b.as_constant()) {
            (Operator::Times, Some(factor), _) => return b.times(factor),
            (Operator::Times, _, Some(factor)) => return a.times(factor),
            (Operator::Times, ..) => {
                let corners = [a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high];
                (corners.into_iter().fold(i128::MAX, i128::min), corners.into_iter().fold(i128::MIN, i128::max))
            }
            (Operator::Div, ..) if a_low >= 0 && b_low > 0 => (a_low / b_high, a_high / b_low),
            (Operator::Div, ..) => (-a_most, a_most),
            (Operator::Mod, ..) => (a_low.max(1 - b_most).min(0), a_high.min(b_most - 1).max(0)),
            (Operator::Power, ..) => {
                let most = a_most.max(1).saturating_pow(b_high.clamp(0, 128) as u32);
                (if a_low >= 0 { 0 } else { -most }, most)
            }
        };
        self.add(Op::Binary(operator, a, b), low, high)
    }

    /// The weight of the items that have each of `slots` values from `low` on. Weights are not negative.
    pub fn counts(&mut self, items: Vec<(View, i64)>, low: i64, slots: usize) -> Vec<View> {
        let total = clamp(items.iter().map(|item| i128::from(item.1)).sum());
        let head = self.push(Op::Counter(Box::new(Counter { items, low, slots: slots as u32 })), (0, 0));
        (0..slots).map(|_| View::of(self.push(Op::Count(head), (0, total)))).collect()
    }

    /// The value of `global`, and its first word. Each word has the bounds that `global` gives it.
    pub fn global(&mut self, global: impl Global + 'static, low: i64, high: i64) -> (View, Cell) {
        let words = global.words();
        let head = self.push(Op::Global(Box::new(global)), (low, high));
        for bounds in words {
            self.push(Op::Word(head), bounds);
        }
        (View::of(head), head + 1)
    }

    /// The claim that `global`, which is a violation, is 0.
    pub fn satisfied(&mut self, global: impl Global + 'static) -> Claim {
        self.operands = self.operands.saturating_add(global.work());
        if self.is_too_large() { Claim::FALSE } else { Claim::at_most(self.global(global, 0, OPEN - 1).0, 0) }
    }

    /// The claim that `view` is in `set`.
    pub fn member(&mut self, view: View, set: &IntSet) -> Claim {
        let (low, high) = self.bounds(view);
        let set = set.intersection(&IntSet::range(low, high));
        match *set.ranges() {
            [] => Claim::FALSE,
            [(low, high)] => Claim::within(view, low, high),
            [(first, below), (above, last)] if (first, below + 2, last) == (low, above, high) => {
                Claim { view, range: Range::except(below + 1) }
            }
            _ => {
                if let Op::Table(_, entries) = &self.graph.ops[view.cell as usize]
                    && entries.iter().all(|&entry| set.contains(view.at(entry)))
                {
                    return Claim::within(view, low, high);
                }
                Claim::at_most(self.add(Op::Distance(view, Arc::new(set)), 0, i128::from(high) - i128::from(low)), 0)
            }
        }
    }

    /// How far a claim is from holding.
    pub fn distance(&mut self, Claim { view, range }: Claim) -> View {
        let (low, high) = self.bounds(view);
        match range {
            _ if range.low > range.high => self.is(view, range.low),
            _ if range.low <= low && range.high >= high => View::ZERO,
            _ if range.low <= low => self.excess(view.plus(-range.high)),
            _ if range.high >= high => self.excess(view.times(-1).plus(range.low)),
            // The values of a decision are often mere names.
            _ if range.low == range.high && high.abs_diff(low) <= 64 && self.graph.decision(view).is_some() => {
                self.is(view, range.low).not()
            }
            _ if range.low == range.high => self.abs(view.plus(-range.low)),
            _ => self.max(vec![View::ZERO, view.plus(-range.high), view.times(-1).plus(range.low)]),
        }
    }

    /// 1 if a claim holds, or else 0.
    pub fn truth(&mut self, claim @ Claim { view, range }: Claim) -> View {
        let (low, high) = self.bounds(view);
        match range {
            _ if range.low > range.high => self.is(view, range.low).not(),
            _ if range.low == range.high => self.is(view, range.low),
            _ if range.low <= low && range.high >= high => View::ONE,
            _ if range.low <= low => self.positive(view.plus(-range.high)).not(),
            _ if range.high >= high => self.positive(view.plus(1 - range.low)),
            _ => {
                let distance = self.distance(claim);
                self.positive(distance).not()
            }
        }
    }

    pub fn negation(&mut self, claim @ Claim { view, range }: Claim) -> Claim {
        let (low, high) = self.bounds(view);
        match range {
            _ if range.low > range.high => Claim::within(view, range.low, range.low),
            _ if range.low <= low && range.high >= high => Claim::FALSE,
            _ if range.low <= low => Claim::at_least(view, range.high + 1),
            _ if range.high >= high => Claim::at_most(view, range.low - 1),
            _ if range.low == range.high => Claim { view, range: Range::except(range.low) },
            _ => Claim::at_least(self.distance(claim), 1),
        }
    }

    /// The claim that all of `claims` hold.
    pub fn all(&mut self, claims: &[Claim]) -> Claim {
        if let [claim] = claims {
            return *claim;
        }
        let distances: Vec<_> = claims.iter().map(|&claim| self.distance(claim)).collect();
        Claim::at_most(self.sum(distances), 0)
    }

    /// The claim that one of `distances` is 0.
    pub fn any(&mut self, mut distances: Vec<View>) -> Claim {
        distances.retain(|&distance| self.bounds(distance).0 <= 0);
        if distances.iter().all(|&distance| self.bounds(distance).1 <= 1) {
            Claim::at_least(self.sum(distances.into_iter().map(View::not)), 1)
        } else {
            Claim::at_most(self.min(distances), 0)
        }
    }

    /// Makes a claim a constraint.
    pub fn post(&mut self, Claim { view, range }: Claim) {
        let Some(range) = preimage(view, range) else { return self.claims.push((0, Range::except(0))) };
        let (cell, (low, high)) = (view.cell, self.graph.bounds[view.cell as usize]);
        let is_hole = range.low > range.high;
        if if is_hole { !(low..=high).contains(&range.low) } else { range.low <= low && high <= range.high } {
            return;
        }
        match self.graph.ops[cell as usize] {
            Op::Is(inner, value) if range.violation(0) + range.violation(1) == 1 => {
                let range =
                    if range.violation(1) == 0 { Range { low: value, high: value } } else { Range::except(value) };
                return self.post(Claim { view: View::of(inner), range });
            }
            Op::Decision(decision) => {
                let domain = &mut self.graph.decisions[decision as usize].domain;
                let kept = match is_hole {
                    true => domain.difference(&IntSet::range(range.low, range.low)),
                    false => domain.intersection(&IntSet::range(range.low, range.high)),
                };
                if !kept.is_empty() {
                    return *domain = kept;
                }
            }
            _ => {}
        }
        if !is_hole {
            let at = *self.claimed.entry(cell).or_insert(self.claims.len());
            if let Some((_, known)) =
                self.claims.get_mut(at).filter(|it| it.1.low <= range.high && range.low <= it.1.high)
            {
                return *known = Range { low: known.low.max(range.low), high: known.high.min(range.high) };
            }
        }
        self.claims.push((cell, range));
    }
}

/// The values of the cell of `view` that put it in `range`; `None` if there is none.
fn preimage(view: View, range: Range) -> Option<Range> {
    if view.scale == 0 {
        return (range.violation(view.offset) == 0).then_some(Range::ALL);
    }
    let (sign, scale) = (i128::from(view.scale.signum()), i128::from(view.scale).abs());
    let [a, b] = [range.low, range.high].map(|end| (i128::from(end) - i128::from(view.offset)) * sign);
    if range.low > range.high {
        return Some(if a % scale == 0 { Range::except(clamp(a / scale)) } else { Range::ALL });
    }
    let is_open = [range.low == -OPEN, range.high == OPEN];
    let [low, high] = if sign > 0 { [(a, is_open[0]), (b, is_open[1])] } else { [(b, is_open[1]), (a, is_open[0])] };
    let low = if low.1 { -OPEN } else { clamp(-(-low.0).div_euclid(scale)) };
    let high = if high.1 { OPEN } else { clamp(high.0.div_euclid(scale)) };
    (low <= high).then_some(Range { low, high })
}

/// Adds up the terms on one cell, and drops those that cancel.
pub(super) fn merge(terms: &mut Vec<Term>) {
    terms.sort_unstable_by_key(|term| term.index);
    terms.dedup_by(|next, kept| {
        if next.index == kept.index {
            kept.factor = kept.factor.wrapping_add(next.factor);
        }
        next.index == kept.index
    });
    terms.retain(|term| term.factor != 0 && term.index != 0);
}
