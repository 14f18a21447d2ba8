//! Random nested formulas over a few variables.

use tenon_harness::{Sample, sweep};
use tenon_model::{Expr, Global, IntSet, Lookup, Node, Operator, Rows, Strength};

use crate::core::compare;
use crate::globals::rows;

/// Makes expressions, and uses earlier ones again.
struct Formulas<'a> {
    s: &'a mut Sample,
    vars: Vec<Expr>,
    numbers: Vec<Expr>,
    conditions: Vec<Expr>,
}

impl Formulas<'_> {
    fn list(&mut self, most: usize, depth: u32, make: fn(&mut Self, u32) -> Expr) -> Vec<Expr> {
        (0..self.s.rng.usize(1..=most)).map(|_| make(self, depth)).collect()
    }

    fn number(&mut self, depth: u32) -> Expr {
        let Some(inner) = depth.checked_sub(1).filter(|_| self.s.rng.u32(..4) > 0) else {
            return match (self.s.rng.u32(..30), self.s.rng.i64(-2..=3)) {
                (0, _) => self.s.add(Node::Undefined),
                (1..=6, value) => self.s.constant(value),
                (7..=12, _) if !self.numbers.is_empty() => self.numbers[self.s.rng.usize(..self.numbers.len())],
                _ => self.vars[self.s.rng.usize(..self.vars.len())],
            };
        };
        let node = match self.s.rng.u32(..14) {
            0 => {
                let terms = self.list(3, inner, Self::number);
                Node::Sum(terms.into_iter().map(|term| (self.s.rng.i64(-2..=2), term)).collect(), 1)
            }
            1 => Node::Sum(self.list(3, inner, Self::condition).into_iter().map(|term| (1, term)).collect(), 0),
            kind @ 2..=4 => {
                let operator = [Operator::Times, Operator::Div, Operator::Mod][kind as usize - 2];
                Node::Binary(operator, self.number(inner), self.number(inner))
            }
            5 => Node::Binary(Operator::Power, self.number(inner), self.vars[0]),
            6 => Node::Abs(self.number(inner)),
            7 => Node::Min(self.list(3, inner, Self::number).into()),
            8 | 9 => Node::Element(self.number(inner), self.list(3, inner, Self::number).into()),
            10 => Node::If(self.condition(inner), self.number(inner), self.number(inner)),
            11 => Node::NumberOf(self.number(inner), self.list(3, inner, Self::number).into()),
            12 => Node::NValues(self.list(3, inner, Self::number).into()),
            _ => {
                let values = self.list(3, inner, Self::number);
                let keys = Rows::new(values.len(), 1, &[1, -1, 0][..values.len()]);
                Node::Lookup(Box::new(Lookup { key: [self.number(inner)].into(), keys, values: values.into() }))
            }
        };
        self.numbers.push(self.s.add(node));
        self.numbers[self.numbers.len() - 1]
    }

    fn global(&mut self, depth: u32) -> Global {
        let xs = self.list(3, depth, Self::number);
        match self.s.rng.u32(..7) {
            0 => Global::AllDifferent { xs, except_zero: self.s.rng.bool(), strength: Strength::Auto },
            1 => Global::Table { rows: rows(self.s, 12, xs.len(), -1, 2), xs },
            2 => Global::Lex { xs, ys: self.list(3, depth, Self::number), strict: self.s.rng.bool() },
            3 => Global::Distribute { xs, values: vec![0, 1], counts: vec![self.number(depth), self.number(0)] },
            4 => Global::Subcircuit { next: xs },
            5 => Global::AllMinDistance { xs, distance: 2 },
            _ => Global::ValuePrecedence { values: vec![1, 0], xs },
        }
    }

    fn condition(&mut self, depth: u32) -> Expr {
        let inner = depth.saturating_sub(1);
        let node = match self.s.rng.u32(..if depth == 0 { 5 } else { 12 }) {
            0 if !self.conditions.is_empty() => return self.conditions[self.s.rng.usize(..self.conditions.len())],
            0..=3 => {
                let (a, b) = (self.number(depth), self.number(inner));
                let comparison = compare(self.s, a, b);
                self.conditions.push(comparison);
                return comparison;
            }
            4 => Node::In(self.number(depth), IntSet::from_ranges([(-2, -1), (1, 1), (4, 40)]).into()),
            5 | 6 => Node::Not(self.condition(inner)),
            7 => Node::And(self.list(3, inner, Self::condition).into()),
            8 | 9 => Node::Or(self.list(3, inner, Self::condition).into()),
            _ => Node::Global(Box::new(self.global(inner))),
        };
        self.conditions.push(self.s.add(node));
        self.conditions[self.conditions.len() - 1]
    }
}

#[test]
fn nested_formulas() {
    sweep(1000, |s| {
        s.model.settings.half_reify = s.rng.u32(..4) > 0;
        let vars = vec![s.new_var(-1, 2), s.new_var(-2, 3), s.new_var(0, 3)];
        Formulas { s, vars, numbers: Vec::new(), conditions: Vec::new() }.condition(3)
    });
}
