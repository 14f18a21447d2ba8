//! The built-in goals.

use tenon_model::{Expr, Goal, Printed};

use super::{Args, Builtin};
use crate::error::Result;
use crate::flatten::Flattener;
use crate::flatten::value::Value;

pub const FUNCTIONS: &[Builtin] = &[
    ("instantiate(x)", |args| {
        let xs = args.get(0, steps)?;
        let weight = xs.len();
        Ok(Value::goal(Goal::Generate(xs), weight))
    }),
    ("generate(xs)", |args| {
        let xs =
            args.get(0, |f, xs| if xs.is_set_variable() { steps(f, xs) } else { Ok(f.leaves(xs, steps)?.concat()) })?;
        let weight = xs.len();
        Ok(Value::goal(Goal::Generate(xs), weight))
    }),
    ("set_times(intervals)", |args| {
        let intervals = args.get(0, Flattener::intervals)?;
        let weight = intervals.len();
        Ok(Value::goal(Goal::SetTimes(intervals), weight))
    }),
    ("complete()", |_| Ok(Value::goal(Goal::Complete, 0))),
    ("fail()", |_| Ok(Value::goal(Goal::Fail, 0))),
    ("print(...)", print),
];

/// Anything that search can fix: a number, a condition, or a choice of symbol.
pub fn decision(f: &mut Flattener, value: &Value) -> Result<Expr> {
    f.code(value, matches!(value, Value::Choice(..)))
}

/// The numbers to fix, each lowest value first, in order to fix a value.
fn steps(f: &mut Flattener, value: &Value) -> Result<Vec<Expr>> {
    match value {
        Value::SetVar(set) => f.set_decisions(set),
        // Real variables are split after the goal.
        Value::Real(_) => Ok(Vec::new()),
        _ => Ok(vec![decision(f, value)?]),
    }
}

fn print(args: &mut Args) -> Result<Value> {
    let printed = |f: &mut Flattener, value: &Value| match value {
        Value::Text(text) => Ok(Printed::Text(text.replace(char::is_control, " "))),
        Value::Bool(_) | Value::Number(_) | Value::Ints(_) => Ok(Printed::Text(value.to_string())),
        Value::Interval(interval) => Ok(Printed::Interval(*interval)),
        Value::Choice(..) => decision(f, value).map(Printed::Symbol),
        Value::SetVar(set) => f.printed_set(set),
        Value::Real(_) => {
            f.reals(&[value], |reals, x| reals.with_definedness(&x[0])).map(|(x, defined)| Printed::Real(x, defined))
        }
        _ => decision(f, value).map(Printed::Number),
    };
    let mut items = Vec::new();
    for at in 0..args.values.len() {
        match args.values[at].stored() {
            Some(_) => items.extend(args.get(at, |f, list| f.leaves(list, printed))?),
            None => items.push(args.get(at, printed)?),
        }
    }
    let weight = items.len();
    Ok(Value::goal(Goal::Print(items), weight))
}
