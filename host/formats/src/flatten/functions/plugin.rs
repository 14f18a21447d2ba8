//! Calls of the constraints, functions and goals of plugins, checked against their signatures.

use tenon_model::{Arg, ArgType, Call, Goal, Node, Real};

use super::Args;
use crate::error::{Result, bail};
use crate::flatten::Flattener;
use crate::flatten::arithmetic::cumul_parts;
use crate::flatten::value::Value;

/// Calls the function at `callee` among the signatures. The number of arguments is right.
pub fn call(args: &mut Args, callee: usize) -> Result<Value> {
    let signature = &args.flattener.model.callees[callee];
    if signature.part.is_some() && !args.flattener.wants_part {
        bail!("the {} `{}` belongs in `search: Strategy(..)` or `Auto(..)`", signature.role(), signature.name);
    }
    let mut call = Call { callee, args: Vec::with_capacity(args.values.len()) };
    for at in 0..args.values.len() {
        let kind = args.flattener.model.callees[callee].params[at].1.clone();
        call.args.push(args.get(at, |f, value| argument(f, value, &kind)).map_err(|error| {
            let signature = &args.flattener.model.callees[callee];
            error.note(format!("in the argument `{}` of `{}`", signature.params[at].0, signature.name))
        })?);
    }
    if args.flattener.model.callees[callee].is_goal {
        let weight = args.values.iter().map(crate::flatten::collection::weight).sum::<u64>();
        return Ok(Value::goal(Goal::Call(call), weight as usize));
    }
    let f = &mut *args.flattener;
    match f.model.callees[callee].returns {
        None => Ok(f.holds(Node::Call(Box::new(call)))),
        Some(ArgType::RealVar) => {
            let cell = f.node(Node::Apply(Box::new(call)));
            f.real(&[], |reals, _| Ok(reals.0.exprs.add(Node::Real(Box::new(Real::Cell(cell)))).into()))
        }
        Some(_) => Ok(Value::Term(f.node(Node::Apply(Box::new(call))))),
    }
}

fn argument(f: &mut Flattener, value: &Value, kind: &ArgType) -> Result<Arg> {
    f.cells += 2;
    f.check_limits()?;
    Ok(match kind {
        ArgType::Int => Arg::Int(value.as_int()?),
        ArgType::Real => Arg::Real(value.as_number()?.to_f64().to_bits()),
        ArgType::Bool => Arg::Bool(value.as_bool()?),
        ArgType::Text => Arg::Text(value.as_text()?.to_string()),
        // A plugin sees a variable over strings or tuples as an integer, so that its goals can branch on it.
        ArgType::IntVar => Arg::IntVar(f.code(value, matches!(value, Value::Choice(..)))?),
        ArgType::BoolVar => Arg::BoolVar(f.condition(value)?),
        ArgType::SetVar => f.set_expr(value).and_then(|set| f.sets(|sets| sets.argument(&set)))?,
        ArgType::RealVar => f.reals(&[value], |reals, x| reals.argument(&x[0]))?,
        ArgType::Interval => Arg::Interval(value.as_interval()?),
        ArgType::Sequence => Arg::Sequence(value.as_sequence()?),
        ArgType::CumulElement => match cumul_parts(value)?[..] {
            [part] => Arg::CumulElement(part),
            ref parts => bail!("expected one pulse or step, but this cumul function has {}", parts.len()),
        },
        // A cumul function is the list of its parts.
        ArgType::List(item) if **item == ArgType::CumulElement => {
            let parts = |_: &mut Flattener, value: &Value| Ok(cumul_parts(value)?.to_vec());
            let parts = match value {
                Value::List(_) | Value::Table(_) => f.leaves(value, parts)?.concat(),
                _ => parts(f, value)?,
            };
            f.cells += 2 * parts.len() as u64;
            Arg::List(parts.into_iter().map(Arg::CumulElement).collect())
        }
        ArgType::List(item) => {
            let convert = |f: &mut Flattener, value: &Value| argument(f, value, item);
            Arg::List(match (&**item, value) {
                (ArgType::List(_), Value::Table(table)) => {
                    f.each(&Value::Table(table.by_first_part()?.clone()), convert)?
                }
                (ArgType::List(_), _) => f.each(value, convert)?,
                (ArgType::SetVar, _) => {
                    let mut sets = Vec::new();
                    f.sets_in(value, &mut sets)?;
                    sets.iter().map(|set| convert(f, set)).collect::<Result<_>>()?
                }
                _ => f.leaves(value, convert)?,
            })
        }
    })
}
