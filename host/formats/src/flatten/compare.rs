//! Comparisons and membership.

use std::cmp::Ordering;

use tenon_model::{Expr, Global, Node, Relation, Scheduling, Window};

use super::Flattener;
use super::arithmetic::{cumul_parts, divisor};
use super::convert::{is_symbolic, length};
use super::keys::same_key;
use super::loops::ambiguous_map;
use super::value::Value;
use crate::error::{Error, Result, bail};
use crate::formula::{Ast, Op};
use crate::number::{Number, lcm};

fn satisfies(op: Op, order: Ordering) -> Value {
    Value::Bool(match op {
        Op::Equal => order.is_eq(),
        Op::NotEqual => order.is_ne(),
        Op::Less => order.is_lt(),
        _ => order.is_le(),
    })
}

impl Flattener {
    /// `a <= x < b`, which holds if each comparison does.
    pub(super) fn comparisons(&mut self, first: &Ast, rest: &[(Op, Ast)]) -> Result<Value> {
        let (mut left, mut place, mut links) = (self.eval(first)?, first.span, Vec::new());
        for (op, operand) in rest {
            if *op == Op::In && left.is_real() && rest.len() == 1 {
                return self.real_membership(&left, operand);
            }
            let right = self.eval(operand)?;
            let link = self.compare(*op, &left, &right).map_err(|error| error.at(place.to(operand.span)))?;
            if rest.len() == 1 || matches!(link, Value::Bool(false)) {
                return Ok(link);
            }
            self.check_limits()?;
            links.push(link);
            (left, place) = (right, operand.span);
        }
        self.junction(true, links)
    }

    pub(super) fn compare(&mut self, op: Op, a: &Value, b: &Value) -> Result<Value> {
        let is_equality = matches!(op, Op::Equal | Op::NotEqual);
        match (op, a, b) {
            (Op::Greater, ..) => self.compare(Op::Less, b, a),
            (Op::GreaterEqual, ..) => self.compare(Op::LessEqual, b, a),
            (_, Value::Undefined, _) | (_, _, Value::Undefined) => Ok(Value::Bool(false)),
            (_, Value::SetVar(_), _) | (_, _, Value::SetVar(_)) => self.compare_sets(op, a, b),
            (Op::In, ..) => self.membership(a, b),
            (Op::Subset, ..) => Ok(Value::Bool(length(&self.set_operation(Op::Diff, a, b)?)? == 0)),
            (_, Value::Number(a), Value::Number(b)) => Ok(satisfies(op, a.compare(*b))),
            (_, Value::Text(a), Value::Text(b)) => Ok(satisfies(op, a.cmp(b))),
            (_, Value::Interval(a), Value::Interval(b)) if is_equality => Ok(satisfies(op, a.cmp(b))),
            (_, Value::Cumul(_), _) | (_, _, Value::Cumul(_)) => self.bound_cumul(op, a, b),
            (_, Value::Choice(..), _) | (_, _, Value::Choice(..)) if is_equality => {
                let (a, b) = (self.code(a, true)?, self.code(b, true)?);
                Ok(self.relate(op, a, b))
            }
            (_, Value::Choice(..), _) | (_, _, Value::Choice(..)) => {
                bail!("variables over strings or tuples have no order; only `==`, `!=` and `in` apply")
            }
            _ if a.is_collection() && b.is_collection() => self.compare_collections(op, a, b),
            _ => self.compare_numbers(op, a, b),
        }
    }

    fn relate(&mut self, op: Op, a: Expr, b: Expr) -> Value {
        if let (Node::Const(a), Node::Const(b)) = (&self.model.exprs[a], &self.model.exprs[b]) {
            return satisfies(op, a.cmp(b));
        }
        let relation = match op {
            Op::Equal => Relation::Equal,
            Op::NotEqual => Relation::NotEqual,
            Op::Less => Relation::Less,
            _ => Relation::LessEqual,
        };
        self.holds(Node::Compare(relation, a, b))
    }

    fn compare_numbers(&mut self, op: Op, a: &Value, b: &Value) -> Result<Value> {
        if let Some((a, b)) = a.number().zip(b.number()) {
            return Ok(satisfies(op, a.compare(b)));
        }
        // An inexact constant compares exactly with a whole number, but not with a fraction.
        let needs_reals = |a: &Value, b: &Value| {
            a.is_real() || a.is_inexact() && (matches!(b, Value::Quotient(..)) || !matches!(divisor(b), Ok(1)))
        };
        if needs_reals(a, b) || needs_reals(b, a) {
            return self.compare_reals(op, a, b);
        }
        let is_whole = |value: &Value| match value {
            Value::Linear(linear) => linear.divisor == 1,
            _ => matches!(value, Value::Term(_)) || value.whole().is_some(),
        };
        if is_whole(a) && is_whole(b) {
            let (a, b) = (self.integer(a)?, self.integer(b)?);
            return Ok(self.relate(op, a, b));
        }
        if matches!(a, Value::Quotient(..)) || matches!(b, Value::Quotient(..)) {
            let [a, b] = self.cross_multiplied(a, b)?;
            return self.compare_numbers(op, &a, &b);
        }
        // A whole number compares with all numbers between two whole ones alike, so the simplest will do.
        let simplified = |value: &Value, other| match value {
            Value::Number(number) if value.whole().is_none() && divisor(other)? == 1 => {
                Number::fraction(2 * i128::from(number.floor()) + 1, 2).map(Value::Number)
            }
            _ => Ok(value.clone()),
        };
        let (a, b) = (simplified(a, b)?, simplified(b, a)?);
        let common = lcm(divisor(&a)?, divisor(&b)?)?;
        let (a, b) = (self.scaled(&a, common)?.0, self.scaled(&b, common)?.0);
        Ok(self.relate(op, a, b))
    }

    fn compare_collections(&mut self, op: Op, a: &Value, b: &Value) -> Result<Value> {
        let is_set = |value: &Value| matches!(value, Value::Ints(_) | Value::Set(_));
        if !matches!(op, Op::Equal | Op::NotEqual) {
            return Err(Error::new("collections have no order").help("use `lex_less` for lists and `subset` for sets"));
        }
        if [a, b].iter().any(|value| matches!(value, Value::Table(table) if !table.is_indexed)) {
            return Err(Error::new("maps cannot be compared").help("compare their `keys(..)` or `values(..)`"));
        }
        if is_set(a) != is_set(b) {
            bail!("a set cannot be compared with a list");
        }
        if is_set(a) {
            let same = self.compare(Op::Subset, a, b)?.as_bool()? && self.compare(Op::Subset, b, a)?.as_bool()?;
            return Ok(Value::Bool(same == (op == Op::Equal)));
        }
        let (a, b) = (self.items(a)?, self.items(b)?);
        if a.items.len() != b.items.len() {
            return Ok(Value::Bool(op == Op::NotEqual));
        }
        let pairs = a.items.iter().zip(&b.items).map(|(a, b)| self.compare(op, a, b)).collect::<Result<_>>()?;
        self.junction(op == Op::Equal, pairs)
    }

    fn membership(&mut self, item: &Value, collection: &Value) -> Result<Value> {
        let is_fixed = collection.stored().is_none_or(|list| list.is_key);
        let holds_numbers = || collection.stored().is_none_or(|list| list.items.iter().all(|c| c.whole().is_some()));
        match (item, collection) {
            (_, Value::Table(table)) if !table.is_indexed => Err(ambiguous_map()),
            _ if length(collection)? == 0 => Ok(Value::Bool(false)),
            (Value::Real(_), Value::Ints(_)) => bail!("`in` cannot be part of a chain of comparisons on a real number"),
            (Value::Text(_) | Value::List(_) | Value::Choice(..), Value::Ints(_)) => Err(item.mismatch("a number")),
            (_, Value::Ints(_) | Value::Set(_)) if item.is_key() => Ok(Value::Bool(collection.has(item))),
            (Value::Text(_) | Value::List(_), _) if item.is_key() && is_fixed => {
                let is_item = |other| same_key(std::slice::from_ref(item), std::slice::from_ref(other));
                Ok(Value::Bool(self.items(collection)?.items.iter().any(is_item)))
            }
            (Value::List(_), _) if is_fixed => self.table(item, collection, true),
            (Value::Choice(expr, _), _) if is_fixed => {
                let symbols = self.code_set(collection, true)?;
                Ok(self.holds(Node::In(*expr, symbols)))
            }
            (Value::Term(_) | Value::Linear(_) | Value::Condition(_), _) if holds_numbers() => {
                let (set, (mut expr, divisor)) = (self.int_set(collection)?, self.scaled(item, 1)?);
                let mut conditions = Vec::new();
                if divisor != 1 {
                    let (numerator, divisor) = (Value::Term(expr), Value::int(divisor));
                    let remainder = self.divide_whole(&numerator, &divisor, true)?;
                    conditions.push(self.compare(Op::Equal, &remainder, &Value::int(0))?);
                    expr = self.divide_whole(&numerator, &divisor, false).and_then(|whole| self.integer(&whole))?;
                }
                conditions.push(self.holds(Node::In(expr, set)));
                self.junction(true, conditions)
            }
            _ => {
                let options = self.each(collection, |this, other| this.compare(Op::Equal, item, other))?;
                self.junction(false, options)
            }
        }
    }

    /// Whether `xs` is one of `rows` if `allowed`, or else whether it is none of them.
    pub(super) fn table(&mut self, xs: &Value, rows: &Value, allowed: bool) -> Result<Value> {
        let columns = self.leaves(xs, |this, x| Ok((this.code(x, is_symbolic(x))?, is_symbolic(x))))?;
        let (xs, are_symbols): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let rows = self.rows(rows, &are_symbols)?;
        self.global(if allowed { Global::Table { xs, rows } } else { Global::Forbidden { xs, rows } })
    }

    /// `a <= b` or `a < b`, where one side is a cumul function.
    fn bound_cumul(&mut self, op: Op, a: &Value, b: &Value) -> Result<Value> {
        if matches!(op, Op::Equal | Op::NotEqual) {
            let error = Error::new("a cumul function can only be bounded");
            return Err(error.help("use `<=`, `>=` or `always_in(f, from, to, low, high)`"));
        }
        let is_upper = matches!(a, Value::Cumul(_));
        let (function, bound) = if is_upper { (a, b) } else { (b, a) };
        if let Value::Cumul(_) = bound {
            return Err(
                Error::new("two cumul functions cannot be compared").help("bound their difference: `g - f >= 0`")
            );
        }
        let bound = self.add(bound.clone(), &Value::Bool(op == Op::Less), is_upper)?;
        let bound = Some(self.integer(&bound)?);
        let (low, high) = if is_upper { (None, bound) } else { (bound, None) };
        let parts = cumul_parts(function)?.to_vec();
        Ok(self.scheduling(Scheduling::Cumul { parts, window: Window::Always, low, high }))
    }
}
