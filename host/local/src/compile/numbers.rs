//! Numbers.

use std::sync::Arc;

use tenon_model::{Expr, Lookup, Node, Operator};

use super::{Compiler, Items, Number, deeper};
use crate::globals::{Distinct, RowOf};
use crate::graph::{Claim, View};

const UNDEFINED: Number = Number { value: View::ZERO, fault: View::ONE };

impl Compiler<'_> {
    pub(super) fn number(&mut self, expr: Expr) -> Number {
        if let Some(known) = self.numbers[expr.index()] {
            return known;
        }
        if self.cells.is_too_large() {
            return UNDEFINED;
        }
        let number = deeper(|| self.new_number(expr));
        *self.numbers[expr.index()].insert(number)
    }

    /// The values, and the sum of their faults.
    pub(super) fn numbers(&mut self, exprs: &[Expr]) -> (Vec<View>, View) {
        let numbers: Vec<_> = exprs.iter().map(|&expr| self.number(expr)).collect();
        (numbers.iter().map(|it| it.value).collect(), self.cells.sum(numbers.iter().map(|it| it.fault)))
    }

    pub(super) fn sum(&mut self, terms: &[(i64, Expr)], constant: i64) -> Number {
        let numbers: Vec<_> = terms.iter().map(|&(factor, term)| (factor, self.number(term))).collect();
        let value = self.cells.sum(numbers.iter().map(|(factor, it)| it.value.times(*factor))).plus(constant);
        Number { value, fault: self.cells.sum(numbers.iter().map(|it| it.1.fault)) }
    }

    fn new_number(&mut self, expr: Expr) -> Number {
        match &self.model.exprs[expr] {
            Node::Const(value) => View::constant(*value).into(),
            Node::Var(var) => self.var(*var).into(),
            Node::Undefined => UNDEFINED,
            Node::Sum(terms, constant) => self.sum(terms, *constant),
            Node::Binary(operator, a, b) => {
                let (a, b) = (self.number(*a), self.number(*b));
                let own = match operator {
                    Operator::Times => View::ZERO,
                    Operator::Div | Operator::Mod => self.cells.is(b.value, 0),
                    Operator::Power => self.cells.excess(b.value.times(-1)),
                };
                let value = self.cells.binary(*operator, a.value, b.value);
                Number { value, fault: self.cells.sum([a.fault, b.fault, own]) }
            }
            Node::Abs(a) => {
                let a = self.number(*a);
                Number { value: self.cells.abs(a.value), ..a }
            }
            Node::Min(items) | Node::Max(items) if items.is_empty() => UNDEFINED,
            node @ (Node::Min(items) | Node::Max(items)) => {
                let (items, fault) = self.numbers(items);
                Number {
                    value: if let Node::Min(_) = node { self.cells.min(items) } else { self.cells.max(items) },
                    fault,
                }
            }
            Node::Element(index, items) => {
                let index = self.number(*index);
                self.element(index, items)
            }
            Node::Lookup(lookup) => {
                let Lookup { key, keys, values } = &**lookup;
                let (key, fault) = self.numbers(key);
                let value = self.cells.global(RowOf::new(key, keys), -1, keys.count() as i64).0;
                self.element(Number { value, fault }, values)
            }
            Node::If(condition, then, otherwise) => {
                let (condition, then) = (self.number(*condition).value, self.number(*then));
                let otherwise = self.number(*otherwise);
                self.choose(condition, then, otherwise)
            }
            Node::NumberOf(wanted, items) => {
                let (wanted, (items, fault)) = (self.number(*wanted), self.numbers(items));
                let mut matches = Vec::new();
                for item in items {
                    let gap = self.cells.difference(item, wanted.value);
                    matches.push(self.cells.is(gap, 0));
                }
                Number { value: self.cells.sum(matches), fault: self.cells.sum([fault, wanted.fault]) }
            }
            Node::NValues(items) => {
                let (items, fault) = self.numbers(items);
                let value = match self.occurrences(&items) {
                    Some((_, counts)) => {
                        let used: Vec<_> = counts.into_iter().map(|count| self.cells.positive(count)).collect();
                        self.cells.sum(used)
                    }
                    None => self.cells.global(Distinct(items.clone()), 0, items.len() as i64).0,
                };
                Number { value, fault }
            }
            Node::Measure(measure, interval, absent) => self.measure(*measure, *interval, *absent),
            Node::Neighbour(neighbour) => self.neighbour(neighbour).into(),
            Node::Apply(call) => self.function(expr, call),
            Node::Not(inner) => self.number(*inner).value.not().into(),
            Node::Compare(..)
            | Node::In(..)
            | Node::And(_)
            | Node::Or(_)
            | Node::Present(_)
            | Node::Global(_)
            | Node::Scheduling(_)
            | Node::Call(_) => {
                let claim = self.claim(expr, true);
                self.cells.truth(claim).into()
            }
            _ => {
                self.is_supported = false;
                UNDEFINED
            }
        }
    }

    pub(super) fn choose(&mut self, condition: View, then: Number, otherwise: Number) -> Number {
        let mut choose = |then: View, otherwise: View| match then.as_constant().zip(otherwise.as_constant()) {
            Some((then, otherwise)) => condition.times(then.wrapping_sub(otherwise)).plus(otherwise),
            None => self.cells.element(condition, [otherwise, then].into()),
        };
        Number { value: choose(then.value, otherwise.value), fault: choose(then.fault, otherwise.fault) }
    }

    fn element(&mut self, index: Number, items: &Arc<[Expr]>) -> Number {
        if items.is_empty() {
            return UNDEFINED;
        }
        let outside = self.cells.distance(Claim::within(index.value, 0, items.len() as i64 - 1));
        let (value, fault) = match self.items(items) {
            Items::Constants(entries) => (self.cells.table(index.value, entries), View::ZERO),
            Items::Numbers(values, faults) => (
                self.cells.element(index.value, values),
                faults.map_or(View::ZERO, |faults| self.cells.element(index.value, faults)),
            ),
        };
        Number { value, fault: self.cells.sum([index.fault, outside, fault]) }
    }

    fn items(&mut self, exprs: &Arc<[Expr]>) -> Items {
        if let Some(known) = self.items.get(&exprs.as_ptr().addr()) {
            return known.clone();
        }
        let numbers: Vec<_> = exprs.iter().map(|&expr| self.number(expr)).collect();
        let is_defined = numbers.iter().all(|number| number.fault == View::ZERO);
        let items = match numbers.iter().map(|number| number.value.as_constant()).collect() {
            Some(entries) if is_defined => Items::Constants(entries),
            _ => Items::Numbers(
                numbers.iter().map(|number| number.value).collect(),
                (!is_defined).then(|| numbers.iter().map(|number| number.fault).collect()),
            ),
        };
        self.items.insert(exprs.as_ptr().addr(), items.clone());
        items
    }

    /// The lowest value of `items`, and how often it and each later one occurs. `None` if they are too many.
    pub(super) fn occurrences(&mut self, items: &[View]) -> Option<(i64, Vec<View>)> {
        let (low, high) = self.cells.span(items);
        let slots = Some(high.abs_diff(low) as usize + 1).filter(|&slots| slots <= 8 * items.len() + 16)?;
        Some((low, self.cells.counts(items.iter().map(|&item| (item, 1)).collect(), low, slots)))
    }
}
