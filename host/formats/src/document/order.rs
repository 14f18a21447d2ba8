//! The order in which declarations can be evaluated.

use super::{Declaration, Global};
use crate::error::{Error, Result};

/// The positions of `globals`, each after those that it uses. The search keeps its own stack, since a
/// chain of definitions can be of any length.
pub fn evaluation_order(globals: &[Declaration<Global>]) -> Result<Vec<usize>> {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        New,
        Open,
        Done,
    }
    let mut states = vec![State::New; globals.len()];
    let mut order = Vec::with_capacity(globals.len());
    let mut path = Vec::new();
    for root in 0..globals.len() {
        if states[root] == State::New {
            path.push((root, globals[root].uses.iter()));
        }
        while let Some((current, uses)) = path.last_mut() {
            let current = *current;
            states[current] = State::Open;
            let Some(&(used, span)) = uses.next() else {
                states[current] = State::Done;
                order.push(current);
                path.pop();
                continue;
            };
            // Whether a recurrence is cyclic shows only member by member.
            let may_recur = matches!(globals[used].body, Global::Def(_)) && !globals[used].index.is_empty();
            match states[used] {
                State::New => path.push((used, globals[used].uses.iter())),
                State::Open if !(used == current && may_recur) => {
                    let cycle = path.iter().map(|step| step.0).skip_while(|&step| step != used);
                    return Err(cycle_error(cycle.map(|step| globals[step].label.name.clone()).collect()).at(span));
                }
                State::Open | State::Done => {}
            }
        }
    }
    Ok(order)
}

/// The error for `names`, of which each needs the next and the last needs the first.
pub fn cycle_error(mut names: Vec<String>) -> Error {
    let error = Error::new(format!("`{}` is defined in terms of itself", names[0]));
    names.push(names[0].clone());
    if names.len() > 12 {
        names.splice(6..names.len() - 5, ["...".into()]);
    }
    error.note(format!("the cycle is {}", names.join(" -> ")))
}
