//! Real numbers in formulas. Arithmetic stays exact until it meets one.

use std::rc::Rc;

use tenon_model::{Constant, Function, INFINITY, Node, Settings, Shape, Signs};

use super::Flattener;
use super::value::Value;
use crate::document::{Document, Global};
use crate::error::{Error, Result, bail};
use crate::formula::{Ast, Kind, Op};
use crate::number::Number;
use crate::reals::{RealSum, Reals};

impl Value {
    pub fn is_real(&self) -> bool {
        matches!(self, Self::Real(_))
    }

    /// Whether exact arithmetic on variables cannot take it.
    pub fn is_inexact(&self) -> bool {
        matches!(self, Self::Real(_) | Self::Number(Number::Rounded(_)))
    }
}

fn constant(number: Number) -> Constant {
    match number {
        Number::Exact(numerator, denominator) => Constant::fraction(numerator, denominator),
        Number::Rounded(value) => Constant::rounded(value),
    }
}

/// Refuses settings that no search could keep to.
pub fn check_settings(settings: &Settings) -> Result<()> {
    let &Settings { precision, tolerance, optimality_gap, .. } = settings;
    for (name, value) in [("precision", precision), ("tolerance", tolerance), ("optimality_gap", optimality_gap)] {
        if !(1e-14..=0.5).contains(&value) {
            bail!("the setting `{name}` must be from 1e-14 to 0.5, but it is {value}");
        }
    }
    Ok(())
}

/// The ends of a formula that is written as a range.
fn ends(ast: &Ast) -> Result<Option<[&Ast; 2]>> {
    match &ast.kind {
        Kind::Chain(low, rest) if let [(Op::Through, high)] = &rest[..] => Ok(Some([low, high])),
        Kind::Chain(_, rest) if let [(Op::Until, _)] = rest[..] => {
            Err(Error::new("a range of real numbers has both its ends")
                .at(ast.span)
                .help("write `..=`, and a constraint with `<` if the end must be left out"))
        }
        _ => Ok(None),
    }
}

impl Flattener {
    /// Runs an operation on numbers of any kind as real numbers, and counts what it adds towards the limits.
    pub(super) fn reals<T>(
        &mut self,
        operands: &[&Value],
        operation: impl FnOnce(&mut Reals, &[RealSum]) -> Result<T>,
    ) -> Result<T> {
        let operands: Vec<_> = operands.iter().map(|operand| self.real_sum(operand)).collect::<Result<_>>()?;
        let size: u64 = operands.iter().map(|operand| 2 + operand.terms.len() as u64).sum();
        (self.cells, self.steps) = (self.cells + 4 * size, self.steps + size);
        self.check_limits()?;
        operation(&mut Reals(&mut self.model), &operands)
    }

    /// As [`Self::reals`], for an operation that gives a real number.
    pub(super) fn real(
        &mut self,
        operands: &[&Value],
        operation: impl FnOnce(&mut Reals, &[RealSum]) -> Result<RealSum>,
    ) -> Result<Value> {
        self.reals(operands, operation).map(|sum| Value::Real(Rc::new(sum)))
    }

    fn real_sum(&mut self, value: &Value) -> Result<RealSum> {
        Ok(match *value {
            Value::Real(ref sum) => (**sum).clone(),
            Value::Term(expr) | Value::Condition(expr) => expr.into(),
            Value::Linear(ref linear) => RealSum::of_fraction(&linear.terms, linear.constant, linear.divisor),
            Value::Quotient(numerator, denominator) => {
                Reals(&mut self.model).over(&numerator.into(), &denominator.into())?
            }
            Value::Undefined => self.node(Node::Undefined).into(),
            _ => constant(value.number().ok_or_else(|| value.mismatch("a number"))?).into(),
        })
    }

    /// `a + b` or `a - b`. A sum that nothing else holds grows in place.
    pub(super) fn add_reals(&mut self, a: Value, b: &Value, subtract: bool) -> Result<Value> {
        let mut sum = if let Value::Real(sum) = a { sum } else { Rc::new(self.real_sum(&a)?) };
        let added = self.real_sum(b)?;
        self.steps += (added.terms.len() + if Rc::strong_count(&sum) > 1 { sum.terms.len() } else { 0 }) as u64;
        if (sum.terms.len() + added.terms.len()) as u64 > crate::limits::ITEMS {
            return Err(crate::limits::too_many());
        }
        Rc::make_mut(&mut sum).add(if subtract { -Constant::ONE } else { Constant::ONE }, &added);
        Ok(Value::Real(sum))
    }

    pub(super) fn apply(&mut self, function: Function, x: &Value) -> Result<Value> {
        self.real(&[x], |reals, x| reals.apply(function, &x[0]))
    }

    pub(super) fn compare_reals(&mut self, op: Op, a: &Value, b: &Value) -> Result<Value> {
        let signs = match op {
            Op::Equal => Signs::ZERO,
            Op::NotEqual => !Signs::ZERO,
            Op::Less => Signs::BELOW,
            _ => Signs::AT_MOST,
        };
        self.reals(&[a, b], |reals, both| reals.compare(signs, &both[0], &both[1])).map(Value::Condition)
    }

    /// `x in collection` for a real number. Whole decimals are integers, so only its text tells a range from a set.
    pub(super) fn real_membership(&mut self, x: &Value, collection: &Ast) -> Result<Value> {
        if let Some([low, high]) = ends(collection)? {
            let (low, high, mut sides) = (self.eval(low)?, self.eval(high)?, Vec::new());
            for (a, b, end, open) in [(&low, x, &low, -INFINITY), (x, &high, &high, INFINITY)] {
                sides.push(if end.whole() == Some(open) {
                    self.compare(Op::Equal, x, x)?
                } else {
                    self.compare(Op::LessEqual, a, b)?
                });
            }
            return self.junction(true, sides);
        }
        let options = self.eval(collection)?;
        if matches!(options, Value::Ints(_)) && !matches!(collection.kind, Kind::Set(_)) {
            return Err(Error::new("for a real number, this could be a range or only its integers")
                .at(collection.span)
                .help("write the range here as `low..=high`, or make a list of the integers"));
        }
        let options = self.each(&options, |this, option| this.compare(Op::Equal, x, option))?;
        self.junction(false, options)
    }

    /// A new variable. Its domain is written as a range, here or in a definition.
    pub(super) fn real_variable<'d>(
        &mut self,
        mut domain: &'d Ast,
        document: &'d Document,
    ) -> Result<(Value, Option<Shape>)> {
        while let Kind::Global(global) = domain.kind
            && let (Global::Def(formula), []) = (&document.globals[global].body, &document.globals[global].index[..])
        {
            domain = formula;
        }
        let wrong =
            || Error::new("expected a range as the domain").at(domain.span).help("write `0.0..=1.5` or `0..=inf`");
        let [low, high] = ends(domain)?.ok_or_else(wrong)?.map(|end| {
            self.eval_as(end, |_, value| match value.as_number()? {
                Number::Exact(end, 1) if end.abs() == INFINITY => {
                    Ok(Constant::exact(f64::INFINITY.copysign(end as f64)))
                }
                number => Ok(constant(number)),
            })
        });
        let (var, expr) = Reals(&mut self.model).variable(low?, high?);
        self.cells += 12;
        Ok((Value::Real(Rc::new(expr.into())), Some(Shape::Real(var))))
    }
}
