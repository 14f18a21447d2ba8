//! Walks a formula.

use std::sync::Arc;

use tenon_model::IntSet;

use super::Flattener;
use super::collection::{Set, weight};
use super::value::Value;
use crate::error::{Error, Result};
use crate::formula::{Ast, Generator, Kind, Level, Op};
use crate::limits::{ITEMS, too_many};
use crate::number::{Number, plus, times};

/// How the operands of a connective or the items of a comprehension are evaluated.
pub type Evaluate = fn(&mut Flattener, &Ast) -> Result<Value>;

impl Flattener {
    /// The value of a formula. An error points at the innermost part that has it.
    #[inline]
    pub(super) fn eval(&mut self, ast: &Ast) -> Result<Value> {
        self.steps += 1;
        // Half of all nodes are these, and they should not pay for the large stack frame of the others.
        match &ast.kind {
            Kind::Number(number) => Ok(Value::Number(*number)),
            Kind::Local(slot) => Ok(self.locals[*slot].clone()),
            _ => self.eval_node(ast),
        }
    }

    #[inline(never)]
    fn eval_node(&mut self, ast: &Ast) -> Result<Value> {
        let value = match &ast.kind {
            Kind::Number(_) | Kind::Local(_) => return self.eval(ast),
            Kind::Bool(value) => return Ok(Value::Bool(*value)),
            Kind::Text(text) => return Ok(Value::Text(text.clone())),
            Kind::Name(name) => unreachable!("`{name}` was resolved when the document was read"),
            Kind::Global(global) => self.globals[*global].clone().ok_or_else(used_whole_by_itself),
            Kind::List(items) => self.eval_all(items, Self::eval).and_then(Value::list),
            Kind::Comprehension(body, generators) => self.collect(body, generators, Self::eval).and_then(Value::list),
            Kind::Set(list) => {
                self.eval_as(list, |this, list| this.items(list).and_then(|list| this.set_of(&list.items)))
            }
            Kind::Subscript(base, indices) => self.subscript(base, indices),
            Kind::Call(call) => self.call(call),
            Kind::If(branches, otherwise) => self.conditional(branches, otherwise),
            Kind::Not(operand) => self.eval_as(operand, Self::not),
            Kind::Negate(operand) => self.eval_as(operand, |this, value| this.add(Value::int(0), value, true)),
            Kind::Chain(first, rest) => self.chain(first, rest),
        };
        value.map_err(|error| error.at(ast.span))
    }

    /// Evaluates a formula and converts its value. An error in either points at it.
    pub(super) fn eval_as<T>(&mut self, ast: &Ast, convert: impl FnOnce(&mut Self, &Value) -> Result<T>) -> Result<T> {
        let value = self.eval(ast)?;
        convert(self, &value).map_err(|error| error.at(ast.span))
    }

    pub(super) fn eval_all(&mut self, asts: &[Ast], evaluate: Evaluate) -> Result<Vec<Value>> {
        let mut values = Vec::with_capacity(asts.len());
        for ast in asts {
            values.push(evaluate(self, ast)?);
        }
        Ok(values)
    }

    /// The items of a comprehension.
    pub(super) fn collect(&mut self, body: &Ast, generators: &[Generator], evaluate: Evaluate) -> Result<Vec<Value>> {
        let (mut items, mut total) = (Vec::new(), 0);
        self.for_each(generators, &mut |this| {
            let item = evaluate(this, body)?;
            total += weight(&item);
            items.push(item);
            if total > ITEMS { Err(too_many()) } else { Ok(()) }
        })?;
        Ok(items)
    }

    fn chain(&mut self, first: &Ast, rest: &[(Op, Ast)]) -> Result<Value> {
        match rest[0].0.level() {
            Level::Or | Level::And => self.connect(first, rest, Self::eval_truth),
            Level::Implies => self.implication(first, rest),
            Level::Compare => self.comparisons(first, rest),
            Level::Power => {
                let operands = std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
                let mut bases = operands.map(|operand| self.eval(operand)).collect::<Result<Vec<_>>>()?;
                let exponent = bases.remove(rest.len());
                bases.iter().try_rfold(exponent, |exponent, base| self.power(base, &exponent))
            }
            _ => {
                let mut left = self.eval(first)?;
                for (op, operand) in rest {
                    let right = self.eval(operand)?;
                    left = self.operate(*op, left, &right).map_err(|error| error.at(first.span.to(operand.span)))?;
                    self.check_limits()?;
                }
                Ok(left)
            }
        }
    }

    /// An operator that groups to the left.
    fn operate(&mut self, op: Op, a: Value, b: &Value) -> Result<Value> {
        // Most arithmetic is on indices.
        if let Some((a, b)) = a.whole().zip(b.whole()) {
            match op {
                Op::Plus => return plus(a, b).map(Value::int),
                Op::Minus => return plus(a, -b).map(Value::int),
                Op::Times => return times(a, b).map(Value::int),
                _ => {}
            }
        }
        match op {
            Op::Plus | Op::Minus => self.add(a, b, op == Op::Minus),
            Op::Times => self.multiply(&a, b),
            Op::Over => self.divide(&a, b),
            Op::Div | Op::Mod => self.divide_whole(&a, b, op == Op::Mod),
            Op::Iff => self.equivalence(&a, b, true),
            // It is only of use to a real variable, which reads the ends from the text.
            Op::Through if a.number().zip(b.number()).is_some() && a.as_int().and(b.as_int()).is_err() => {
                Ok(Value::RealRange)
            }
            Op::Through | Op::Until => {
                let bound = |bound: &Value| match bound.number() {
                    Some(Number::Exact(value, 1)) => Ok(value),
                    _ => Err(bound.mismatch("a constant integer as the bound of a range")),
                };
                Ok(Value::Ints(Arc::new(IntSet::range(bound(&a)?, bound(b)? - i64::from(op == Op::Until)))))
            }
            _ => self.set_operation(op, &a, b),
        }
    }

    /// `union`, `intersect` or `diff`.
    pub(super) fn set_operation(&mut self, op: Op, a: &Value, b: &Value) -> Result<Value> {
        if a.is_set_variable() || b.is_set_variable() {
            return self.combine_sets(op, a, b);
        }
        let (a, b) = (self.set(a)?, self.set(b)?);
        if let (Value::Ints(a), Value::Ints(b)) = (&a, &b) {
            self.steps += (a.ranges().len() + b.ranges().len()) as u64;
            return Ok(Value::Ints(Arc::new(match op {
                Op::Union => a.union(b),
                Op::Intersect => a.intersection(b),
                _ => a.difference(b),
            })));
        }
        let mut members = self.items(&a)?.items.clone();
        match op {
            Op::Union => members.extend_from_slice(&self.items(&b)?.items),
            _ => members.retain(|member| b.has(member) == (op == Op::Intersect)),
        }
        Set::of(&members)
    }
}

fn used_whole_by_itself() -> Error {
    Error::new("this definition is defined in terms of itself").help("a recurrence refers to single members")
}
