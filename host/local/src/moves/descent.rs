//! Finds a move that shifts a row, by carrying the wanted change down one random path to a decision. It is the
//! propagation of target values of Niemetz, Preiner and Biere (2016), with the objective as a bias.

use fastrand::Rng;
use tenon_model::Operator;

use super::{Move, Mover};
use crate::globals::{Advice, rotation};
use crate::graph::{Cell, Decision, Op, Term, View};
use crate::state::around;

/// A cell and the change that is wanted of it. 0 stands for any change.
type Wish = (Cell, i64);

/// A position below `len`, where each doubling is about as likely as the one before.
#[inline]
fn early(len: usize, rng: &mut Rng) -> usize {
    let doublings = rng.u32(..usize::BITS - len.leading_zeros());
    rng.usize(..len.min(2 << doublings))
}

/// The change of a cell that changes `factor` times it by at least `amount`.
#[inline]
fn divide(amount: i64, factor: i64) -> i64 {
    let size = match factor.unsigned_abs() {
        1 => amount.unsigned_abs(),
        factor => amount.unsigned_abs().div_ceil(factor),
    };
    size.min(1 << 62) as i64 * amount.signum() * factor.signum()
}

impl Mover<'_> {
    /// A move that may shift `row` by `amount`, or with 0 by anything.
    pub fn suggest(&mut self, row: u32, amount: i64) -> Option<Move> {
        let wish = self.in_sum(&self.graph.rows[row as usize].terms, amount, true)?;
        self.descend(wish)
    }

    /// A move of any decision.
    pub fn any_move(&mut self) -> Option<Move> {
        let cell = self.walk.rng.choice(&self.graph.decisions)?.cell;
        self.descend((cell, 0))
    }

    #[inline]
    fn get(&self, view: View) -> i64 {
        view.get(&self.walk.state.values)
    }

    #[inline]
    fn wish(&self, view: View, target: i64) -> Option<Wish> {
        let amount = target.saturating_sub(self.get(view));
        (view.scale != 0 && amount != 0).then(|| (view.cell, divide(amount, view.scale)))
    }

    fn change(view: View) -> Option<Wish> {
        (view.scale != 0).then_some((view.cell, 0))
    }

    fn descend(&mut self, (mut cell, mut amount): Wish) -> Option<Move> {
        let graph = self.graph;
        loop {
            self.walk.state.effort += 3;
            let (value, (low, high)) = (self.walk.state.values[cell as usize], graph.bounds[cell as usize]);
            let op = &graph.ops[cell as usize];
            if let Op::Decision(decision) = *op {
                return self.decide(decision, value, amount);
            }
            let target = match amount {
                0 => self.step(value, low, high),
                _ => value.saturating_add(amount).clamp(low.min(value), high.max(value)),
            };
            let is_any = amount == 0;
            amount = Some(target.saturating_sub(value)).filter(|&amount| amount != 0)?;
            (cell, amount) = match op {
                Op::Decision(_) | Op::Counter(_) => None,
                Op::Sum(terms) => self.in_sum(terms, if is_any { 0 } else { amount }, false),
                Op::Is(inner, wanted) if amount > 0 => self.wish(View::of(*inner), *wanted),
                Op::Is(inner, _) => Some((*inner, 0)),
                Op::Table(index, _) if is_any => Self::change(*index),
                Op::Table(index, entries) => self.reindex(*index, entries.len(), value, target, |_, at| entries[at]),
                Op::Element(index, items) => {
                    let item = items[self.get(*index).clamp(0, items.len() as i64 - 1) as usize];
                    match item.scale != 0 && self.walk.rng.bool() {
                        true => self.wish(item, target),
                        false => self.reindex(*index, items.len(), value, target, |this, at| this.get(items[at])),
                    }
                }
                Op::Excess(view) => self.wish(*view, target),
                Op::Abs(view) => {
                    let is_negative = (self.get(*view) < 0) != (self.walk.rng.u8(..4) == 0);
                    self.wish(*view, if is_negative { -target } else { target })
                }
                Op::Positive(view) => self.wish(*view, target),
                Op::Distance(view, set) if amount < 0 => {
                    let side = self.walk.rng.usize(..2);
                    self.wish(*view, around(set, self.get(*view))[side])
                }
                Op::Distance(view, _) => Self::change(*view),
                Op::Max(items) => {
                    self.walk.state.effort += items.len() as u64 / 4;
                    let mut order = rotation(items.len(), &mut self.walk.rng).map(|at| items[at]);
                    let item = order.find(|&item| item.scale != 0 && (amount > 0 || self.get(item) == value))?;
                    self.wish(item, target)
                }
                Op::Binary(operator, a, b) => self.in_binary(*operator, [*a, *b], value, target),
                Op::Count(head) => self.in_counter(*head, cell, amount),
                Op::Global(global) => {
                    match global.advise(target, &mut self.walk.state.memory(cell), &mut self.walk.rng) {
                        Some(Advice::Set(view, target)) => self.wish(view, target),
                        Some(Advice::Change(view)) => Self::change(view),
                        None => self.any_of(global.inputs()),
                    }
                }
                Op::Word(head) => {
                    let Op::Global(global) = &graph.ops[*head as usize] else { return None };
                    // Words are mostly in the order of the inputs that they describe.
                    let own = global.inputs().get((cell - head - 1) as usize).filter(|_| self.walk.rng.bool());
                    own.and_then(|&view| Self::change(view)).or_else(|| self.any_of(global.inputs()))
                }
                Op::Call(_, inputs) if self.get(inputs[0]) > 0 => self.wish(inputs[0], 0),
                Op::Call(_, inputs) => self.any_of(&inputs[1..]),
            }?;
        }
    }

    fn any_of(&mut self, views: &[View]) -> Option<Wish> {
        rotation(views.len(), &mut self.walk.rng).find_map(|at| Self::change(views[at]))
    }

    /// Another value within the bounds. In a wide range, small steps are as likely as large ones.
    fn step(&mut self, value: i64, low: i64, high: i64) -> i64 {
        let rng = &mut self.walk.rng;
        let width = high.abs_diff(low);
        if width == 0 || !(low..=high).contains(&value) {
            return low;
        }
        if width <= 64 || width < 1 << 32 && rng.bool() {
            let other = rng.i64(low..high);
            return other + i64::from(other >= value);
        }
        let size = 1 + early(width.min(1 << 32) as usize, rng) as i64;
        if value == high || value > low && rng.bool() { (value - size).max(low) } else { (value + size).min(high) }
    }

    /// Another value for a decision: often one that the trial has vacated, or a cheap one.
    fn other_value(&mut self, decision: &Decision, value: i64) -> i64 {
        let (ranges, walk) = (decision.domain.ranges(), &mut *self.walk);
        let (low, high) = (ranges[0].0, ranges[ranges.len() - 1].1);
        if high.abs_diff(low) == 1 {
            return if value == low { high } else { low };
        }
        let vacated = walk.state.changed_decisions.first().filter(|_| walk.rng.u8(..3) == 0).map(|change| change.1);
        if let Some(vacated) = vacated.filter(|&it| it != value && decision.domain.contains(it)) {
            return vacated;
        }
        if decision.favourites.len() > 2 && walk.rng.u8(..8) > 0 {
            let at = early(decision.favourites.len() - 1, &mut walk.rng);
            let favourite = decision.favourites[at];
            return if favourite == value { decision.favourites[at + 1] } else { favourite };
        }
        let other = self.step(value, low, high);
        around(&decision.domain, other)[usize::from(other > value)]
    }

    fn decide(&mut self, at: u32, value: i64, amount: i64) -> Option<Move> {
        let decision = &self.graph.decisions[at as usize];
        let new = match amount {
            0 => self.other_value(decision, value),
            _ => around(&decision.domain, value.saturating_add(amount))[usize::from(amount > 0)],
        };
        (new != value).then(|| Move { decision: at, value: new, style: self.style(decision, new) })
    }

    /// Chooses a term with room to move. Those of a row are sorted by what raising them costs.
    fn in_sum(&mut self, terms: &[Term], amount: i64, is_sorted: bool) -> Option<Wish> {
        let (bounds, walk) = (&self.graph.bounds, &mut *self.walk);
        if amount == 0 {
            return walk.rng.choice(terms).map(|term| (term.index, 0));
        }
        let values = &walk.state.values;
        let has_room = |term: &Term| {
            let (value, (low, high)) = (values[term.index as usize], bounds[term.index as usize]);
            if (term.factor > 0) == (amount > 0) { value < high } else { value > low }
        };
        let is_biased = is_sorted && terms.len() > 16 && walk.rng.u8(..4) > 0;
        let mut found = None;
        for tries in 0..terms.len().min(256) {
            let mut at = walk.rng.usize(..terms.len());
            if is_biased && (tries >= 32 || (terms[at].factor > 0) == (amount > 0)) {
                at = early(terms.len(), &mut walk.rng).max(early(terms.len(), &mut walk.rng));
            }
            walk.state.effort += 1;
            if has_room(&terms[at]) {
                found = Some(terms[at]);
                break;
            }
        }
        let term = found.or_else(|| {
            let order = rotation(terms.len(), &mut walk.rng).inspect(|_| walk.state.effort += 1);
            order.map(|at| terms[at]).find(has_room)
        })?;
        let (low, high) = bounds[term.index as usize];
        let mut amount =
            if high.abs_diff(low) == 1 { amount.signum() * term.factor.signum() } else { divide(amount, term.factor) };
        // Several terms may have to share the change.
        if amount.abs() > 1 && terms.len() > 1 && walk.rng.u8(..4) == 0 {
            amount = amount.signum() * (1 + early(amount.unsigned_abs() as usize, &mut walk.rng) as i64);
        }
        Some((term.index, amount))
    }

    /// Chooses a position whose entry is `target`, or else lies on that side of `value`.
    fn reindex(
        &mut self,
        index: View,
        len: usize,
        value: i64,
        target: i64,
        entry: impl Fn(&Self, usize) -> i64,
    ) -> Option<Wish> {
        if self.walk.rng.u8(..if len <= 32 { 2 } else { 8 }) == 0 {
            self.walk.state.effort += len.min(1024) as u64 / 4;
            if let Some(at) = rotation(len, &mut self.walk.rng).take(1024).find(|&at| entry(self, at) == target) {
                return self.wish(index, at as i64);
            }
        }
        let decision = self.graph.decision(index).map(|decision| &self.graph.decisions[decision as usize]);
        for _ in 0..8 {
            self.walk.state.effort += 2;
            let at = match decision {
                Some(it) => index.at(self.other_value(it, self.walk.state.values[it.cell as usize])),
                None => self.walk.rng.i64(0..len as i64),
            };
            if (0..len as i64).contains(&at) && entry(self, at as usize).cmp(&value) == target.cmp(&value) {
                return self.wish(index, at);
            }
        }
        None
    }

    fn in_binary(&mut self, operator: Operator, operands: [View; 2], value: i64, target: i64) -> Option<Wish> {
        let side = if operands[1].scale == 0 { 0 } else { usize::from(operands[0].scale == 0 || self.walk.rng.bool()) };
        let (own, other) = (operands[side], self.get(operands[1 - side]));
        let amount = target.saturating_sub(value);
        match operator {
            Operator::Times if other == 0 => Self::change(operands[1 - side]),
            Operator::Times if operands[0] != operands[1] => {
                self.wish(own, self.get(own).saturating_add(divide(amount, other)))
            }
            Operator::Div if side == 0 => self.wish(own, self.get(own).saturating_add(amount.saturating_mul(other))),
            Operator::Mod if side == 0 => {
                let turn = other.saturating_mul(self.walk.rng.i64(-1..=1));
                self.wish(own, self.get(own).saturating_add(amount).saturating_add(turn))
            }
            _ => Self::change(own),
        }
    }

    fn in_counter(&mut self, head: Cell, cell: Cell, amount: i64) -> Option<Wish> {
        let Op::Counter(counter) = &self.graph.ops[head as usize] else { return None };
        let (value, len) = (counter.low + i64::from(cell - head - 1), counter.items.len());
        let mut tries = 0;
        let found = rotation(len, &mut self.walk.rng).map(|at| counter.items[at].0).find(|&item| {
            tries += 1;
            item.scale != 0 && (self.get(item) == value) == (amount < 0)
        });
        self.walk.state.effort += tries / 4;
        if amount < 0 { Self::change(found?) } else { self.wish(found?, value) }
    }
}
