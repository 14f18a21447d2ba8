//! Float variables and their constraints. Each is false where its function is undefined.

use std::f64::consts::{LN_2, LN_10};

use tenon_model::{Constant, Expr, Function, Node, Real, Shape, Signs};

use super::builder::Builder;
use super::value::{Value, same_length};
use crate::error::{Result, bail};
use crate::reals::{RealSum, Reals, function_named};

impl Value<'_> {
    /// Any number, as a real one.
    pub fn real(&self) -> Result<RealSum> {
        match *self {
            Self::FloatVar(expr) | Self::IntVar(expr) | Self::BoolVar(expr) => Ok(expr.into()),
            Self::Int(value) => Ok(Constant::fraction(value, 1).into()),
            Self::Float(value) => Ok(Constant::rounded(value).into()),
            _ => Err(self.mismatch("a float")),
        }
    }

    fn reals(&self) -> Result<Vec<RealSum>> {
        self.items()?.iter().map(Self::real).collect()
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Self::Float(_) | Self::FloatVar(_))
    }

    /// The ends of the ranges of a set of floats.
    fn float_ranges(&self) -> Result<Vec<(f64, f64)>> {
        match self {
            Self::FloatSet(ranges) => Ok(ranges.to_vec()),
            Self::Set(set) => Ok(set.ranges().iter().map(|&(low, high)| (low as f64, high as f64)).collect()),
            _ => Err(self.mismatch("a set of floats")),
        }
    }
}

fn signs(suffix: &str) -> Option<Signs> {
    Some(match suffix {
        "eq" => Signs::ZERO,
        "ne" => !Signs::ZERO,
        "le" => Signs::AT_MOST,
        "lt" => Signs::BELOW,
        "ge" => -Signs::AT_MOST,
        "gt" => -Signs::BELOW,
        _ => return None,
    })
}

impl<'a> Builder<'a, '_> {
    /// A new variable, or another name for a given float.
    pub fn float_variable(&mut self, domain: Option<&Value>, given: Option<Value<'a>>) -> Result<Value<'a>> {
        let ranges = domain.map_or(Ok(vec![(f64::NEG_INFINITY, f64::INFINITY)]), Value::float_ranges)?;
        let is_plain = if given.is_some() { domain.is_none() } else { ranges.len() <= 1 };
        let value = given.unwrap_or_else(|| {
            let (low, high) =
                ranges.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |all, r| (all.0.min(r.0), all.1.max(r.1)));
            Value::FloatVar(Reals(&mut self.model).variable(Constant::rounded(low), Constant::rounded(high)).1)
        });
        let number = value.real()?;
        if !is_plain {
            let fits = Reals(&mut self.model).within(&number, &ranges)?;
            self.require("domain", fits);
        }
        Ok(value)
    }

    /// How a float is printed. A constant gets a variable that is fixed.
    pub fn float_shape(&mut self, value: &Value) -> Result<Shape> {
        if let Value::FloatVar(expr) = *value
            && let Node::Real(real) = &self.model.exprs[expr]
            && let Real::Var(var) = **real
        {
            return Ok(Shape::Real(var));
        }
        let constant = Constant::exact(value.float()?);
        Ok(Shape::Real(Reals(&mut self.model).variable(constant, constant).0))
    }

    /// The condition of a constraint on floats, if there is one with this name and this many arguments.
    pub fn float_constraint(&mut self, name: &str, args: &[Value]) -> Result<Option<Expr>> {
        let position = match (name, args) {
            ("array_float_element" | "array_var_float_element", [index, _, _]) => {
                Some(self.number(index).map(|index| self.position(index, 1))?)
            }
            _ => None,
        };
        let (mut reals, name) = (Reals(&mut self.model), name.strip_prefix("float_").unwrap_or(name));
        let (result, value) = match (name, args) {
            (_, [_, items, result]) if let Some(position) = position => {
                (result, reals.element(position, &items.reals()?)?)
            }
            (_, [a, b]) if let Some(signs) = signs(name) => {
                return reals.compare(signs, &a.real()?, &b.real()?).map(Some);
            }
            (_, [factors, xs, total]) if let Some(signs) = name.strip_prefix("lin_").and_then(signs) => {
                let (factors, xs, mut sum) = (factors.items()?, xs.reals()?, RealSum::default());
                same_length(&[factors.len(), xs.len()])?;
                for (factor, x) in factors.iter().zip(&xs) {
                    sum.add(Constant::rounded(factor.float()?), x);
                }
                return reals.compare(signs, &sum, &total.real()?).map(Some);
            }
            ("in", [x, low, high]) => return reals.within(&x.real()?, &[(low.float()?, high.float()?)]).map(Some),
            ("dom", [x, ends]) => {
                let ends: Vec<_> = ends.items()?.iter().map(Value::float).collect::<Result<_>>()?;
                let (pairs, []) = ends.as_chunks() else { bail!("each range has two ends") };
                return reals
                    .within(&x.real()?, &Vec::from_iter(pairs.iter().map(|&[low, high]| (low, high))))
                    .map(Some);
            }
            ("array_float_maximum" | "array_float_minimum", [result, items]) => {
                (result, reals.extreme(name.ends_with("maximum"), &items.reals()?)?)
            }
            (_, [a, result]) if let Some(value) = unary(&mut reals, name, a)? => (result, value),
            ("plus" | "minus" | "times" | "div" | "pow" | "min" | "max", [a, b, result]) => {
                let (a, b) = (a.real()?, b.real()?);
                let value = match name {
                    "plus" => Ok(a.minus(&b.scaled(-Constant::ONE))),
                    "minus" => Ok(a.minus(&b)),
                    "times" => reals.times(&a, &b),
                    "div" => reals.over(&a, &b),
                    "pow" => reals.power(&a, &b),
                    _ => reals.extreme(name == "max", &[a, b]),
                };
                (result, value?)
            }
            _ => return Ok(None),
        };
        reals.compare(Signs::ZERO, &result.real()?, &value).map(Some)
    }
}

fn unary(reals: &mut Reals, name: &str, x: &Value) -> Result<Option<RealSum>> {
    match name {
        "int2float" => x.real(),
        "ln" => reals.apply(Function::Log, &x.real()?),
        "log10" => reals.log(&x.real()?, LN_10),
        "log2" => reals.log(&x.real()?, LN_2),
        "ceil" => reals.ceil(&x.real()?),
        _ if let Some(function) = function_named(name) => reals.apply(function, &x.real()?),
        _ => return Ok(None),
    }
    .map(Some)
}
