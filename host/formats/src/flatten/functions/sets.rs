//! Functions on sets that depend on variables.

use tenon_model::Node;

use super::{Args, Builtin};
use crate::error::{Result, bail};
use crate::flatten::Flattener;
use crate::flatten::sets::Guard;
use crate::flatten::value::Value;
use crate::formula::Op;
use crate::sets::SetExpr;

pub const FUNCTIONS: &[Builtin] = &[
    ("disjoint(sets) or disjoint(a, b, ...)", |args| disjoint(args, args.values.len(), false)),
    ("partition(sets, whole)", |args| disjoint(args, 1, true)),
    ("channel(xs, sets)", channel),
];

/// How a function that takes a comprehension leaves out the items that set variables lack, if it can.
pub fn guard(function: &str) -> Option<Guard> {
    match function {
        "sum" => Some(|f, is_member, item| match (&is_member, item.number()) {
            (Value::Condition(condition), None) => f.choose(vec![*condition], vec![item.clone(), Value::int(0)]),
            _ => f.multiply(item, &is_member),
        }),
        "all" => Some(|f, is_member, item| {
            let options = vec![f.not(&is_member)?, f.plain_truth(item)?];
            f.junction(false, options)
        }),
        "any" | "count" | "at_most" | "at_least" | "exactly" => Some(|f, is_member, item| {
            let both = vec![is_member, f.plain_truth(item)?];
            f.junction(true, both)
        }),
        _ => None,
    }
}

/// Whether a list of any depth has a set variable in it.
pub fn has_set_variable(value: &Value) -> bool {
    value.is_set_variable()
        || value.stored().is_some_and(|list| !list.is_key && list.items.iter().any(has_set_variable))
}

/// The sets in the first `count` arguments.
fn listed(args: &mut Args, count: usize) -> Result<Vec<Value>> {
    let mut found = Vec::new();
    (0..count).try_for_each(|at| args.get(at, |f, list| f.sets_in(list, &mut found)))?;
    Ok(found)
}

fn disjoint(args: &mut Args, count: usize, has_whole: bool) -> Result<Value> {
    let mut values = listed(args, count)?;
    values.extend(has_whole.then(|| args.values[1].clone()));
    let all = args.flattener.set_exprs(&values)?;
    let mut parts: Vec<_> = all.iter().map(|set| &**set).collect();
    let whole = parts.pop_if(|_| has_whole);
    args.flattener.set_condition(|sets| sets.disjoint(&parts, whole))
}

fn channel(args: &mut Args) -> Result<Value> {
    let (xs, mut values) = (args.get(0, Flattener::integers)?, Vec::new());
    args.get(1, |f, list| f.sets_in(list, &mut values))?;
    let all = args.flattener.set_exprs(&values)?;
    all.iter().try_for_each(|set| of_numbers(set))?;
    args.flattener.make_room(2 * xs.len() as u128 * all.len() as u128)?;
    args.flattener.set_condition(|sets| sets.channel(&xs, &Vec::from_iter(all.iter().map(|set| &**set))))
}

fn of_numbers(set: &SetExpr) -> Result<()> {
    if set.are_symbols {
        bail!("expected a set of integers, found a set of strings or tuples");
    }
    Ok(())
}

pub fn card(f: &mut Flattener, set: &SetExpr) -> Result<Value> {
    f.sets(|sets| sets.card(set)).map(Value::Term)
}

pub fn extreme(f: &mut Flattener, set: &SetExpr, is_max: bool) -> Result<Value> {
    of_numbers(set)?;
    f.sets(|sets| sets.extreme(set, is_max)).map(Value::Term)
}

pub fn sum(f: &mut Flattener, set: &SetExpr) -> Result<Value> {
    of_numbers(set)?;
    // The cardinality adds nothing, but is undefined where the set is.
    let undefined = (!set.needs.is_empty()).then(|| f.sets(|sets| sets.card(set))).transpose()?;
    let terms = f.sets(|sets| sets.members(set))?.into_iter().chain(undefined.map(|card| (0, card)));
    Ok(Value::Term(f.node(Node::Sum(terms.collect(), 0))))
}

pub fn lex(args: &mut Args, strict: bool) -> Result<Value> {
    if let Some(other) = args.values.iter().find(|value| !value.is_any_set()) {
        return Err(other.mismatch("a set to compare a set with"));
    }
    let both = args.flattener.set_exprs(args.values)?;
    both.iter().try_for_each(|set| of_numbers(set))?;
    args.flattener.set_condition(|sets| sets.precedes(&both[0], &both[1], strict))
}

pub fn all_different(args: &mut Args) -> Result<Value> {
    let (values, mut pairs) = (listed(args, 1)?, Vec::new());
    for (at, b) in values.iter().enumerate() {
        for a in &values[..at] {
            pairs.push(args.flattener.compare(Op::NotEqual, a, b)?);
        }
    }
    args.flattener.junction(true, pairs)
}
