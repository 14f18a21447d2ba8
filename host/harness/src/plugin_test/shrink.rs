//! The cases that are one step simpler than a given one.

use super::case::{Case, Value, Variable};

/// The larger steps come first.
pub fn simpler(case: &Case) -> Vec<Case> {
    let variables = with_one_changed(&case.variables, simpler_variables);
    let by_variables = variables.into_iter().map(|variables| Case { variables, ..case.clone() });
    if case.is_given {
        return by_variables.collect();
    }
    let longest = case.args.iter().map(|arg| if let Value::List(items) = arg { items.len() } else { 0 }).max();
    let shortened =
        (0..longest.unwrap_or(0)).map(|position| case.args.iter().map(|arg| without(arg, position)).collect());
    let args = shortened.chain(with_one_changed(&case.args, |value| simpler_values(value, case.is_ragged())));
    args.map(|args| Case { args, ..case.clone() }).chain(by_variables).collect()
}

/// Drops one position from every list, so that equally long lists stay so.
fn without(value: &Value, position: usize) -> Value {
    let Value::List(items) = value else { return value.clone() };
    let kept = items.iter().enumerate().filter(|&(index, _)| index != position);
    Value::List(kept.map(|(_, item)| without(item, position)).collect())
}

fn with_one_changed<T: Clone>(items: &[T], changes: impl Fn(&T) -> Vec<T>) -> Vec<Vec<T>> {
    let replace = |index: usize| move |new| [&items[..index], &[new], &items[index + 1..]].concat();
    items.iter().enumerate().flat_map(|(index, item)| changes(item).into_iter().map(replace(index))).collect()
}

fn simpler_values(value: &Value, is_ragged: bool) -> Vec<Value> {
    match *value {
        Value::Int(0) | Value::Constant(_) | Value::View { negated: false, shift: 0, .. } => Vec::new(),
        Value::Int(number) => vec![Value::Int(0), Value::Int(number - number.signum())],
        Value::View { variable, .. } => vec![Value::plain(variable)],
        Value::Call(name, ref items) => {
            let changed = with_one_changed(items, |item| simpler_values(item, is_ragged));
            changed.into_iter().map(|items| Value::Call(name, items)).collect()
        }
        Value::List(ref items) => {
            let shorter = (0..items.len()).filter(|_| is_ragged).map(|position| without(value, position));
            let changed = with_one_changed(items, |item| simpler_values(item, is_ragged));
            shorter.chain(changed.into_iter().map(Value::List)).collect()
        }
    }
}

fn simpler_variables(variable: &Variable) -> Vec<Variable> {
    let narrower = |(low, high): (i64, i64)| [(low, high - 1), (low + 1, high)].into_iter().filter(move |_| low < high);
    match *variable {
        Variable::Int(ref values) if values.len() > 1 => (0..values.len())
            .rev()
            .map(|index| Variable::Int([&values[..index], &values[index + 1..]].concat()))
            .collect(),
        Variable::Int(_) | Variable::Bool => Vec::new(),
        Variable::Set(ref elements) => {
            (0..elements.len()).map(|at| Variable::Set([&elements[..at], &elements[at + 1..]].concat())).collect()
        }
        Variable::Sequence(ref members) => {
            (0..members.len()).map(|at| Variable::Sequence([&members[..at], &members[at + 1..]].concat())).collect()
        }
        Variable::Interval { start, size, optional } => {
            let required = optional.then_some((start, size, false));
            let starts = narrower(start).map(|start| (start, size, optional));
            let sizes = narrower(size).map(|size| (start, size, optional));
            let all = required.into_iter().chain(starts).chain(sizes);
            all.map(|(start, size, optional)| Variable::Interval { start, size, optional }).collect()
        }
    }
}
