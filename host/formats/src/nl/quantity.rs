//! Numbers that may be real. An operator is exact while its operands and its result can be.

use std::f64::consts::LN_10;

use tenon_model::{Constant, Expr, Function, Model, Node, Signs};

use super::affine::{Affine, fraction};
use super::operators::*;
use crate::error::{Result, bail};
use crate::reals::{RealSum, Reals, function_named};

#[derive(Clone)]
pub enum Quantity {
    Exact(Affine),
    Real(RealSum),
}

impl Quantity {
    pub fn number(value: f64) -> Result<Self> {
        if value.is_infinite() {
            bail!("this number is infinite");
        }
        Ok(fraction(value)
            .map_or(Self::Real(Constant::rounded(value).into()), |exact| Self::Exact(Affine::number(exact))))
    }

    pub fn is_real(&self) -> bool {
        matches!(self, Self::Real(_))
    }

    /// The same value, as a real number unless it is whole.
    pub fn without_fractions(self) -> Self {
        if matches!(&self, Self::Exact(sum) if sum.divisor > 1) { Self::Real(self.real()) } else { self }
    }

    pub fn real(self) -> RealSum {
        match self {
            Self::Exact(sum) => RealSum::of_fraction(&sum.terms, sum.constant, sum.divisor),
            Self::Real(sum) => sum,
        }
    }

    /// Any number but 0 is true.
    pub fn condition(&self, model: &mut Model) -> Result<Expr> {
        match self {
            Self::Exact(value) => Ok(Algebra(model).condition(value)),
            Self::Real(value) => Reals(model).compare(!Signs::ZERO, value, &RealSum::default()),
        }
    }
}

/// Applies an operator. There are as many `args` as [`operands`] says.
pub fn apply(model: &mut Model, code: i64, mut args: Vec<Quantity>) -> Result<Quantity> {
    let conditions = match code {
        IF => 1,
        OR | AND | NOT | COUNT | FOR_ALL | EXISTS | IMPLIES_ELSE | IFF => args.len(),
        _ => 0,
    };
    for arg in args[..conditions].iter_mut().filter(|arg| arg.is_real()) {
        *arg = Quantity::Exact(Affine::of(arg.condition(model)?, 1));
    }
    let exact = |arg| if let Quantity::Exact(value) = arg { Some(value) } else { None };
    let is_exact = !args.iter().any(Quantity::is_real)
        && function_name(code).is_none()
        && !matches!(code, LOGISTIC | SIGNED_POWER);
    match (code, &args[..]) {
        (DIVIDE, [_, Quantity::Exact(divisor)]) if is_exact && divisor.as_number().is_none() => {}
        // A power is exact only for some operands, and so is a product of long fractions.
        (POWER | SQUARE | CONSTANT_EXPONENT | CONSTANT_BASE, _) if is_exact => {
            if let Ok(power) = Algebra(model).apply(code, args.iter().cloned().filter_map(exact).collect()) {
                return Ok(Quantity::Exact(power));
            }
        }
        _ if is_exact => {
            return Algebra(model).apply(code, args.into_iter().filter_map(exact).collect()).map(Quantity::Exact);
        }
        (IF, [condition, ..]) => {
            let fails = Node::Not(condition.condition(model)?);
            let (position, branches) = (model.exprs.add(fails), Vec::from_iter(args.drain(1..).map(Quantity::real)));
            return Reals(model).element(position, &branches).map(Quantity::Real);
        }
        _ => {}
    }
    let xs: Vec<_> = args.into_iter().map(Quantity::real).collect();
    match comparison(code) {
        Some(signs) => Ok(Quantity::Exact(Affine::of(Reals(model).compare(signs, &xs[0], &xs[1])?, 1))),
        None => arithmetic(&mut Reals(model), code, xs).map(Quantity::Real),
    }
}

fn comparison(code: i64) -> Option<Signs> {
    Some(match code {
        LESS | NOT_AT_MOST => Signs::BELOW,
        LESS_EQUAL | AT_LEAST => Signs::AT_MOST,
        EQUAL | EXACTLY => Signs::ZERO,
        GREATER_EQUAL | AT_MOST => -Signs::AT_MOST,
        GREATER | NOT_AT_LEAST => -Signs::BELOW,
        NOT_EQUAL | NOT_EXACTLY => !Signs::ZERO,
        _ => return None,
    })
}

fn arithmetic(reals: &mut Reals, code: i64, mut xs: Vec<RealSum>) -> Result<RealSum> {
    match code {
        PLUS | SUM => {
            // A long chain of additions takes linear time if the longest operand grows in place.
            xs.sort_by_key(|x| x.terms.len());
            let mut sum = xs.pop().unwrap_or_default();
            xs.iter().for_each(|x| sum.add(Constant::ONE, x));
            Ok(sum)
        }
        MINUS => Ok(xs.remove(0).minus(&xs[0])),
        NEGATE => Ok(xs[0].scaled(-Constant::ONE)),
        TIMES => reals.times(&xs[0], &xs[1]),
        DIVIDE => reals.over(&xs[0], &xs[1]),
        POWER | CONSTANT_EXPONENT | CONSTANT_BASE => reals.power(&xs[0], &xs[1]),
        SQUARE => reals.times(&xs[0], &xs[0]),
        EXCESS => reals.extreme(true, &[xs.remove(0).minus(&xs[0]), RealSum::default()]),
        MIN | MAX => reals.extreme(code == MAX, &xs),
        FLOOR => reals.apply(Function::Floor, &xs[0]),
        CEIL => reals.ceil(&xs[0]),
        ABS => reals.apply(Function::Abs, &xs[0]),
        LOGISTIC => {
            let mut divisor = reals.apply(Function::Exp, &xs[0].scaled(-Constant::ONE))?;
            divisor.constant = Constant::ONE;
            reals.over(&Constant::ONE.into(), &divisor)
        }
        SIGNED_POWER => {
            if !xs[1].as_constant().is_some_and(|exponent| exponent.value > 0.0) {
                bail!("the operator `signpow` is only supported with a positive constant as its exponent");
            }
            let mut side = |sign| {
                let part = reals.extreme(true, &[xs[0].scaled(sign), RealSum::default()])?;
                reals.power(&part, &xs[1])
            };
            Ok(side(Constant::ONE)?.minus(&side(-Constant::ONE)?))
        }
        PIECEWISE => piecewise(reals, &xs),
        _ if function_name(code) == Some("log10") => reals.log(&xs[0], LN_10),
        _ if let Some(function) = function_name(code).and_then(function_named) => reals.apply(function, &xs[0]),
        _ => bail!("`div`, `mod`, `numberof` and `alldiff` are not supported on continuous values"),
    }
}

/// As for integers: the first slope's line, bent at each breakpoint and moved so that it is 0 at 0.
fn piecewise(reals: &mut Reals, args: &[RealSum]) -> Result<RealSum> {
    let Some((x, numbers)) = args.split_last() else { bail!("a piecewise-linear term needs a slope") };
    let Some(numbers) = numbers.iter().map(RealSum::as_constant).collect::<Option<Vec<_>>>() else {
        bail!("the slopes and breakpoints of a piecewise-linear term are constants");
    };
    if !numbers.iter().skip(1).step_by(2).is_sorted_by_key(|point| point.value) {
        bail!("the breakpoints of a piecewise-linear term are out of order");
    }
    let mut sum = x.scaled(numbers[0]);
    for at in (1..numbers.len()).step_by(2) {
        let point = numbers[at];
        let at_zero = if point.value > 0.0 { point } else { Constant::ZERO };
        sum.add(
            numbers[at + 1] + -numbers[at - 1],
            &reals.extreme(true, &[x.clone(), point.into()])?.minus(&at_zero.into()),
        );
    }
    Ok(sum)
}
