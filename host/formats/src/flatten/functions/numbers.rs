//! Functions on numbers, conditions and collections.

use tenon_model::{Function, Node, check};

use super::{Args, Builtin, sets};
use crate::error::{Error, Result, bail};
use crate::flatten::Flattener;
use crate::flatten::convert::{is_symbolic, length};
use crate::flatten::value::Value;
use crate::formula::Op;
use crate::number::{Number, bounded};

pub const FUNCTIONS: &[Builtin] = &[
    ("len(collection)", len),
    ("card(set)", |args| match &args.values[0] {
        Value::SetVar(set) => sets::card(args.flattener, set),
        _ => args.get(0, |f, set| count_items(&f.set(set)?)),
    }),
    ("keys(collection)", keys),
    ("values(collection)", |args| args.get(0, |f, collection| f.items(collection).map(Value::List))),
    ("sum(list)", |args| match &args.values[0] {
        Value::SetVar(set) => sets::sum(args.flattener, set),
        _ => args.get(0, |f, list| sum(f, list, |_, item| Ok(item.clone()))),
    }),
    ("product(list)", product),
    ("min(list) or min(a, b, ...)", |args| extreme(args, false)),
    ("max(list) or max(a, b, ...)", |args| extreme(args, true)),
    ("abs(x)", |args| args.get(0, abs)),
    ("floor(x)", |args| args.get(0, floor)),
    ("ceil(x)", |args| args.get(0, ceil)),
    ("round(x)", |args| args.get(0, round)),
    ("sqrt(x)", |args| real(args, Function::Sqrt)),
    ("exp(x)", |args| real(args, Function::Exp)),
    ("log(x)", |args| real(args, Function::Log)),
    ("sin(x)", |args| real(args, Function::Sin)),
    ("cos(x)", |args| real(args, Function::Cos)),
    ("piecewise(x, breakpoints, slopes)", piecewise),
    ("all(conditions)", |args| quantify(args, true)),
    ("any(conditions)", |args| quantify(args, false)),
    ("count(conditions)", |args| args.get(0, count)),
    ("at_most(k, conditions)", |args| bound_count(args, Op::LessEqual)),
    ("at_least(k, conditions)", |args| bound_count(args, Op::GreaterEqual)),
    ("exactly(k, conditions)", |args| bound_count(args, Op::Equal)),
    ("number_of(value, list)", number_of),
    ("n_values(list)", |args| {
        let items = args.get(0, Flattener::operands)?;
        args.flattener.folded(Node::NValues(items.exprs[..].into()))
    }),
    ("element(index, list)", |args| {
        let list = Value::List(args.get(1, Flattener::items)?);
        args.flattener.descend(list, &args.values[..1], args.asts[1].span)
    }),
];

pub const TRIGONOMETRY: &[Builtin] = &[
    ("tan(x)", |args| real(args, Function::Tan)),
    ("asin(x)", |args| real(args, Function::Asin)),
    ("acos(x)", |args| real(args, Function::Acos)),
    ("atan(x)", |args| real(args, Function::Atan)),
    ("sinh(x)", |args| real(args, Function::Sinh)),
    ("cosh(x)", |args| real(args, Function::Cosh)),
    ("tanh(x)", |args| real(args, Function::Tanh)),
    ("asinh(x)", |args| real(args, Function::Asinh)),
    ("acosh(x)", |args| real(args, Function::Acosh)),
    ("atanh(x)", |args| real(args, Function::Atanh)),
    ("pi()", |_| Ok(Value::Number(Number::Rounded(std::f64::consts::PI)))),
];

fn count_items(collection: &Value) -> Result<Value> {
    bounded(length(collection)?.into()).map(Value::int)
}

fn len(args: &mut Args) -> Result<Value> {
    if let Value::SetVar(set) = &args.values[0] { sets::card(args.flattener, set) } else { args.read(0, count_items) }
}

fn keys(args: &mut Args) -> Result<Value> {
    args.get(0, |f, collection| match collection {
        Value::Table(table) => {
            f.steps += table.keys.len() as u64;
            table.key_set()
        }
        Value::List(list) => Ok(Value::Ints(tenon_model::IntSet::range(0, list.items.len() as i64 - 1).into())),
        _ => Err(collection.mismatch("a map, a list or an indexed name")),
    })
}

fn sum(f: &mut Flattener, list: &Value, term: fn(&mut Flattener, &Value) -> Result<Value>) -> Result<Value> {
    let mut total = Value::int(0);
    f.visit_leaves(list, &mut |f, item| {
        let term = term(f, item)?;
        total = f.add(std::mem::replace(&mut total, Value::Undefined), &term, false)?;
        f.check_limits()
    })?;
    Ok(total)
}

fn product(args: &mut Args) -> Result<Value> {
    args.get(0, |f, list| {
        let factors = f.leaves(list, |_, item| Ok(item.clone()))?;
        factors.iter().try_fold(Value::int(1), |product, factor| f.multiply(&product, factor))
    })
}

fn count(f: &mut Flattener, conditions: &Value) -> Result<Value> {
    sum(f, conditions, Flattener::plain_truth)
}

fn bound_count(args: &mut Args, op: Op) -> Result<Value> {
    let count = args.get(1, count)?;
    args.get(0, |f, bound| f.compare(op, &count, bound))
}

fn quantify(args: &mut Args, is_and: bool) -> Result<Value> {
    let conditions = args.get(0, |f, list| f.leaves(list, Flattener::truth))?;
    args.flattener.junction(is_and, conditions)
}

fn number_of(args: &mut Args) -> Result<Value> {
    let items = args.get(1, Flattener::operands)?;
    let is_symbol = if items.exprs.is_empty() { is_symbolic(&args.values[0]) } else { items.are_symbols };
    let wanted = args.get(0, |f, wanted| f.code(wanted, is_symbol))?;
    args.flattener.folded(Node::NumberOf(wanted, items.exprs))
}

fn extreme(args: &mut Args, is_max: bool) -> Result<Value> {
    let items = match args.values {
        [Value::SetVar(set)] => return sets::extreme(args.flattener, set, is_max),
        [Value::Ints(set)] => set.bounds().map_or(Vec::new(), |(low, high)| vec![Value::int(low), Value::int(high)]),
        [_] => args.get(0, |f, list| f.leaves(list, |_, item| Ok(item.clone())))?,
        several => several.to_vec(),
    };
    extreme_of(args.flattener, &items, is_max)
}

fn extreme_of(f: &mut Flattener, items: &[Value], is_max: bool) -> Result<Value> {
    if let Some(numbers) = items.iter().map(Value::number).collect::<Option<Vec<_>>>() {
        let best = numbers.into_iter().reduce(|a, b| if a.compare(b).is_lt() == is_max { b } else { a });
        let empty = || Error::new(format!("an empty list has no {}", if is_max { "maximum" } else { "minimum" }));
        return best.map_or_else(|| f.fault(empty), |best| Ok(Value::Number(best)));
    }
    if items.iter().any(|item| item.is_inexact() || matches!(item, Value::Quotient(..))) {
        return f.real(&Vec::from_iter(items), |reals, items| reals.extreme(is_max, items));
    }
    let (exprs, divisor) = f.over_common_divisor(items)?;
    let expr = match exprs[..] {
        [only] => only,
        _ => f.node(if is_max { Node::Max(exprs.into()) } else { Node::Min(exprs.into()) }),
    };
    Ok(Flattener::fraction(expr, divisor))
}

fn negated(f: &mut Flattener, value: &Value) -> Result<Value> {
    f.add(Value::int(0), value, true)
}

fn abs(f: &mut Flattener, value: &Value) -> Result<Value> {
    Ok(match (value, value.number()) {
        (_, Some(number)) => Value::Number(if number.floor() < 0 { number.negated() } else { number }),
        (Value::Real(_), _) => f.apply(Function::Abs, value)?,
        (&Value::Quotient(numerator, denominator), _) => Value::Quotient(f.node(Node::Abs(numerator)), denominator),
        _ => {
            let (numerator, divisor) = f.scaled(value, 1)?;
            Flattener::fraction(f.node(Node::Abs(numerator)), divisor)
        }
    })
}

fn floor(f: &mut Flattener, value: &Value) -> Result<Value> {
    if let Some(number) = value.number() {
        return Ok(Value::int(number.floor()));
    }
    if value.is_real() {
        return f.apply(Function::Floor, value);
    }
    let (numerator, denominator) = f.parts(value)?;
    if denominator.whole() == Some(1) {
        return Ok(numerator);
    }
    // `div` truncates, which is one too high exactly when the remainder is negative.
    let quotient = f.divide_whole(&numerator, &denominator, false)?;
    let remainder = f.divide_whole(&numerator, &denominator, true)?;
    let is_high = f.compare(Op::Less, &remainder, &Value::int(0))?;
    f.add(quotient, &is_high, true)
}

fn ceil(f: &mut Flattener, value: &Value) -> Result<Value> {
    let mirrored = negated(f, value).and_then(|mirrored| floor(f, &mirrored))?;
    negated(f, &mirrored)
}

/// Halves go up.
fn round(f: &mut Flattener, value: &Value) -> Result<Value> {
    let raised = f.add(value.clone(), &Value::Number(Number::Exact(1, 2)), false)?;
    floor(f, &raised)
}

fn real(args: &mut Args, function: Function) -> Result<Value> {
    let Some(argument) = args.values[0].number() else { return args.get(0, |f, x| f.apply(function, x)) };
    match check::apply(function, argument.to_f64()) {
        None => args.flattener.fault(|| Error::new(format!("this is undefined for {argument}"))),
        Some(result) => Number::rounded(result).map(Value::Number),
    }
}

/// The first slope times `x`, and at each breakpoint `b` the change of slope times `max(x, b) - max(0, b)`.
fn piecewise(args: &mut Args) -> Result<Value> {
    let numbers = |f: &mut Flattener, list: &Value| f.each(list, |_, item| item.as_number());
    let breakpoints = args.get(1, |f, list| match numbers(f, list)? {
        points if points.is_sorted_by(|a, b| a.compare(*b).is_le()) => Ok(points),
        _ => bail!("the breakpoints must not fall"),
    })?;
    let explain = |error: Error| error.help("there is one more slope than there are breakpoints");
    let slopes = args.matching(2, breakpoints.len() + 1, numbers).map_err(explain)?;
    args.get(0, |f, x| {
        let mut total = f.multiply(x, &Value::Number(slopes[0]))?;
        for (&point, pair) in breakpoints.iter().zip(slopes.windows(2)) {
            let at_x = extreme_of(f, &[x.clone(), Value::Number(point)], true)?;
            let at_zero = extreme_of(f, &[Value::int(0), Value::Number(point)], true)?;
            let hinge = f.add(at_x, &at_zero, true)?;
            let change = f.multiply(&hinge, &Value::Number(pair[1].plus(pair[0].negated())?))?;
            total = f.add(total, &change, false)?;
        }
        Ok(total)
    })
}
