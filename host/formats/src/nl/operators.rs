//! AMPL's operators, by their codes.

use tenon_model::{Expr, Global, Model, Node, Operator, Relation, Strength};

use super::affine::Affine;
use crate::error::{Error, Result, bail};
use crate::number::{lcm, times};

pub const PLUS: i64 = 0;
pub const MINUS: i64 = 1;
pub const TIMES: i64 = 2;
pub const DIVIDE: i64 = 3;
pub const MOD: i64 = 4;
pub const POWER: i64 = 5;
/// `a less b`, which is `max(a - b, 0)`.
pub const EXCESS: i64 = 6;
pub const MIN: i64 = 11;
pub const MAX: i64 = 12;
pub const FLOOR: i64 = 13;
pub const CEIL: i64 = 14;
pub const ABS: i64 = 15;
pub const NEGATE: i64 = 16;
pub const OR: i64 = 20;
pub const AND: i64 = 21;
pub const LESS: i64 = 22;
pub const LESS_EQUAL: i64 = 23;
pub const EQUAL: i64 = 24;
pub const GREATER_EQUAL: i64 = 28;
pub const GREATER: i64 = 29;
pub const NOT_EQUAL: i64 = 30;
pub const NOT: i64 = 34;
pub const IF: i64 = 35;
pub const SUM: i64 = 54;
pub const DIV: i64 = 55;
pub const COUNT: i64 = 59;
pub const NUMBER_OF: i64 = 60;
pub const AT_LEAST: i64 = 62;
pub const AT_MOST: i64 = 63;
pub const PIECEWISE: i64 = 64;
pub const EXACTLY: i64 = 66;
pub const NOT_AT_LEAST: i64 = 67;
pub const NOT_AT_MOST: i64 = 68;
pub const NOT_EXACTLY: i64 = 69;
pub const FOR_ALL: i64 = 70;
pub const EXISTS: i64 = 71;
pub const IMPLIES_ELSE: i64 = 72;
pub const IFF: i64 = 73;
pub const ALL_DIFFERENT: i64 = 74;
pub const NOT_ALL_DIFFERENT: i64 = 75;
pub const CONSTANT_EXPONENT: i64 = 76;
pub const SQUARE: i64 = 77;
pub const CONSTANT_BASE: i64 = 78;
/// `1 / (1 + exp(-x))`
pub const LOGISTIC: i64 = 79;
/// `signpow(x, y)`, which is `sign(x) * abs(x) ^ y`.
pub const SIGNED_POWER: i64 = 80;

/// The functions with the codes from 37 on.
const REAL_FUNCTIONS: [&str; 17] = [
    "tanh", "tan", "sqrt", "sinh", "sin", "log10", "log", "exp", "cosh", "cos", "atanh", "atan2", "atan", "asinh",
    "asin", "acosh", "acos",
];

/// The name of the real function with this code.
pub fn function_name(code: i64) -> Option<&'static str> {
    REAL_FUNCTIONS.get(usize::try_from(code.checked_sub(37)?).ok()?).copied()
}

pub enum Operands {
    Fixed(usize),
    /// So many for each of a count that follows the code.
    Counted(usize),
}

/// How many operands an operator has, if it is supported.
pub fn operands(code: i64) -> Result<Operands> {
    let name = match code {
        FLOOR..=NEGATE | NOT | SQUARE | LOGISTIC => return Ok(Operands::Fixed(1)),
        PLUS..=EXCESS | OR..=EQUAL | GREATER_EQUAL..=NOT_EQUAL | DIV | AT_LEAST | AT_MOST => {
            return Ok(Operands::Fixed(2));
        }
        EXACTLY..=NOT_EXACTLY | IFF | CONSTANT_EXPONENT | CONSTANT_BASE | SIGNED_POWER => {
            return Ok(Operands::Fixed(2));
        }
        IF | IMPLIES_ELSE => return Ok(Operands::Fixed(3)),
        MIN | MAX | SUM | COUNT | NUMBER_OF | FOR_ALL | EXISTS | ALL_DIFFERENT | NOT_ALL_DIFFERENT => {
            return Ok(Operands::Counted(1));
        }
        // Each slope is followed by a breakpoint, and the last by the argument.
        PIECEWISE => return Ok(Operands::Counted(2)),
        _ if function_name(code) == Some("atan2") => "atan2",
        _ if function_name(code).is_some() => return Ok(Operands::Fixed(1)),
        56 => "precision",
        57 => "round",
        58 => "trunc",
        61 => "symbolic numberof",
        65 => "symbolic if",
        _ => bail!("there is no operator {code}"),
    };
    bail!("the operator `{name}` is not supported")
}

/// Applies operators. A condition is the number 0 or 1.
pub struct Algebra<'a>(pub &'a mut Model);

impl Algebra<'_> {
    /// There are as many `args` as [`operands`] says.
    pub fn apply(&mut self, code: i64, mut args: Vec<Affine>) -> Result<Affine> {
        match code {
            PLUS | SUM => return args.into_iter().try_fold(Affine::number((0, 1)), Affine::plus),
            NEGATE => return args.remove(0).scaled((-1, 1)),
            SQUARE => return self.power(args.remove(0), Affine::number((2, 1))),
            FLOOR | CEIL => return self.rounded(args.remove(0), code == CEIL),
            PIECEWISE => return self.piecewise(args),
            MINUS | TIMES | DIVIDE | POWER | EXCESS | CONSTANT_EXPONENT | CONSTANT_BASE => {
                let (b, a) = (args.remove(1), args.remove(0));
                return self.binary(code, a, b);
            }
            OR | AND | NOT | COUNT | FOR_ALL | EXISTS | IMPLIES_ELSE | IFF => return self.logic(code, &args),
            IF => {
                let condition = self.condition(&args.remove(0));
                let (branches, divisor) = self.aligned(args)?;
                return Ok(self.node(Node::If(condition, branches[0], branches[1]), divisor));
            }
            MIN | MAX | NUMBER_OF if args.is_empty() => bail!("this operator needs an operand"),
            _ => {}
        }
        let (mut xs, divisor) = self.aligned(args)?;
        let condition = match code {
            ABS => return Ok(self.node(Node::Abs(xs[0]), divisor)),
            MIN => return Ok(self.node(Node::Min(xs.into()), divisor)),
            MAX => return Ok(self.node(Node::Max(xs.into()), divisor)),
            MOD => return Ok(self.node(Node::Binary(Operator::Mod, xs[0], xs[1]), divisor)),
            DIV => return Ok(self.node(Node::Binary(Operator::Div, xs[0], xs[1]), 1)),
            NUMBER_OF => return Ok(self.node(Node::NumberOf(xs.remove(0), xs.into()), 1)),
            // The counting operators compare a number with a count, in that order.
            LESS | NOT_AT_MOST => Node::Compare(Relation::Less, xs[0], xs[1]),
            LESS_EQUAL | AT_LEAST => Node::Compare(Relation::LessEqual, xs[0], xs[1]),
            EQUAL | EXACTLY => Node::Compare(Relation::Equal, xs[0], xs[1]),
            GREATER_EQUAL | AT_MOST => Node::Compare(Relation::LessEqual, xs[1], xs[0]),
            GREATER | NOT_AT_LEAST => Node::Compare(Relation::Less, xs[1], xs[0]),
            NOT_EQUAL | NOT_EXACTLY => Node::Compare(Relation::NotEqual, xs[0], xs[1]),
            _ => {
                let all =
                    Node::Global(Box::new(Global::AllDifferent { xs, except_zero: false, strength: Strength::Auto }));
                if code == ALL_DIFFERENT { all } else { Node::Not(self.add(all)) }
            }
        };
        Ok(self.node(condition, 1))
    }

    fn add(&mut self, node: Node) -> Expr {
        self.0.exprs.add(node)
    }

    fn node(&mut self, node: Node, divisor: i64) -> Affine {
        Affine::of(self.add(node), divisor)
    }

    /// The numerators over a common divisor.
    fn aligned(&mut self, args: Vec<Affine>) -> Result<(Vec<Expr>, i64)> {
        let divisor = args.iter().try_fold(1, |common, arg| lcm(common, arg.divisor))?;
        let numerators = args.into_iter().map(|arg| Ok(arg.over(divisor)?.numerator(&mut self.0.exprs)));
        Ok((numerators.collect::<Result<_>>()?, divisor))
    }

    /// Any number but 0 is true.
    pub fn condition(&mut self, value: &Affine) -> Expr {
        let expr = value.numerator(&mut self.0.exprs);
        match self.0.exprs[expr] {
            Node::Const(number) => self.0.exprs.constant((number != 0).into()),
            Node::Compare(..) | Node::Sign(..) | Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Global(_) => expr,
            _ => {
                let zero = self.0.exprs.constant(0);
                self.add(Node::Compare(Relation::NotEqual, expr, zero))
            }
        }
    }

    fn logic(&mut self, code: i64, args: &[Affine]) -> Result<Affine> {
        let items: Box<[_]> = args.iter().map(|arg| self.condition(arg)).collect();
        let node = match code {
            COUNT => {
                return Ok(Affine { terms: items.iter().map(|&item| (1, item)).collect(), constant: 0, divisor: 1 });
            }
            OR | EXISTS => Node::Or(items),
            AND | FOR_ALL => Node::And(items),
            NOT => Node::Not(items[0]),
            IFF => Node::Compare(Relation::Equal, items[0], items[1]),
            _ => {
                let fails = self.add(Node::Not(items[0]));
                let then = Node::Or([fails, items[1]].into());
                if self.0.exprs[items[2]] == Node::Const(1) {
                    then
                } else {
                    Node::And([self.add(then), self.add(Node::Or([items[0], items[2]].into()))].into())
                }
            }
        };
        Ok(self.node(node, 1))
    }

    fn binary(&mut self, code: i64, a: Affine, b: Affine) -> Result<Affine> {
        match (code, a.as_number(), b.as_number()) {
            (MINUS, ..) => a.minus(b),
            (EXCESS, ..) => self.apply(MAX, vec![a.minus(b)?, Affine::number((0, 1))]),
            (TIMES, Some(factor), _) => b.scaled(factor),
            (TIMES, _, Some(factor)) => a.scaled(factor),
            (TIMES, ..) => {
                let [x, y] = [&a, &b].map(|factor| factor.numerator(&mut self.0.exprs));
                Ok(self.node(Node::Binary(Operator::Times, x, y), times(a.divisor, b.divisor)?))
            }
            (DIVIDE, _, Some((0, _))) => bail!("this divides by zero"),
            (DIVIDE, _, Some((numerator, denominator))) => a.scaled((denominator, numerator)),
            (DIVIDE, ..) => bail!("a quotient with variables in the divisor is not exact"),
            _ => self.power(a.reduced(), b.reduced()),
        }
    }

    fn power(&mut self, base: Affine, exponent: Affine) -> Result<Affine> {
        let refusal = |case| Err(Error::new(format!("a power is not exact with {case}")));
        let divisor = match exponent.as_number() {
            _ if exponent.divisor > 1 => return refusal("a fractional exponent"),
            _ if self.may_be_negative(&exponent) => return refusal("an exponent that may be negative"),
            _ if base.divisor == 1 => 1,
            Some((count, _)) => (0..count).try_fold(1, |power, _| times(power, base.divisor))?,
            None => return refusal("a fractional base and a variable exponent"),
        };
        let [base, exponent] = [&base, &exponent].map(|operand| operand.numerator(&mut self.0.exprs));
        Ok(self.node(Node::Binary(Operator::Power, base, exponent), divisor))
    }

    /// Whether the bounds of the variables fail to show that a sum is at least 0.
    fn may_be_negative(&self, sum: &Affine) -> bool {
        let least = |&(factor, term): &(i64, Expr)| {
            let (low, high) = match self.0.exprs[term] {
                Node::Var(var) => self.0.vars[var.index()].bounds().unwrap_or((0, 0)),
                Node::Compare(..) | Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Global(_) => (0, 1),
                Node::Abs(_) | Node::NumberOf(..) => (0, tenon_model::LIMIT),
                _ => return None,
            };
            Some(i128::from(factor) * i128::from(if factor > 0 { low } else { high }))
        };
        let add = |total: i128, term| total.checked_add(least(term)?);
        sum.terms.iter().try_fold(sum.constant.into(), add).is_none_or(|least| least < 0)
    }

    /// The truncated quotient, corrected by the sign of the remainder.
    fn rounded(&mut self, value: Affine, up: bool) -> Result<Affine> {
        let value = value.reduced();
        if value.divisor == 1 {
            return Ok(value);
        }
        let exprs = &mut self.0.exprs;
        let (numerator, divisor, zero) = (value.numerator(exprs), exprs.constant(value.divisor), exprs.constant(0));
        let [quotient, rest] = [Operator::Div, Operator::Mod].map(|by| exprs.add(Node::Binary(by, numerator, divisor)));
        let (step, low, high) = if up { (1, zero, rest) } else { (-1, rest, zero) };
        let is_off = exprs.add(Node::Compare(Relation::Less, low, high));
        Ok(Affine { terms: vec![(1, quotient), (step, is_off)], constant: 0, divisor: 1 })
    }

    /// The first slope's line, bent at each breakpoint and moved so that it is 0 at 0.
    fn piecewise(&mut self, mut args: Vec<Affine>) -> Result<Affine> {
        let Some(x) = args.pop() else { bail!("a piecewise-linear term needs a slope") };
        let Some(numbers) = args.iter().map(Affine::as_number).collect::<Option<Vec<_>>>() else {
            bail!("the slopes and breakpoints of a piecewise-linear term are constants");
        };
        let mut sum = x.clone().scaled(numbers[0])?;
        for at in (1..numbers.len()).step_by(2) {
            let (point, bend) = (numbers[at], args[at + 1].clone().minus(args[at - 1].clone())?);
            if at > 1 && args[at].clone().minus(args[at - 2].clone())?.constant < 0 {
                bail!("the breakpoints of a piecewise-linear term are out of order");
            }
            let beyond = self.binary(EXCESS, x.clone(), Affine::number(point))?;
            let shifted = beyond.plus(Affine::number((point.0.min(0), point.1)))?;
            sum = sum.plus(shifted.scaled((bend.constant, bend.divisor))?)?;
        }
        Ok(sum)
    }
}
