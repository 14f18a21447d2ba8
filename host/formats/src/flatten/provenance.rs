//! Traces a fault in a formula back to the files whose layout gave its parameters their shape.

use super::declare::Supplies;
use crate::document::{Declaration, Document};
use crate::error::Error;
use crate::source::Span;

/// More notes than this would bury the message.
const MOST_FILES: usize = 3;

/// The place of a declaration's name, and the globals that it uses.
type Uses<'a> = (Span, &'a [(usize, Span)]);

fn uses<T>(declarations: &[Declaration<T>]) -> impl Iterator<Item = Uses<'_>> {
    declarations.iter().map(|declaration| (declaration.span, &declaration.uses[..]))
}

/// Says how the parameters were read that the faulty part of a formula depends on, or else its declaration.
pub fn explain(error: Error, document: &Document, supplied: &Supplies) -> Error {
    let Some(fault) = error.open_span() else { return error };
    let all = uses(&document.globals).chain(uses(&document.constraints)).chain(uses(&document.objectives));
    let before = all.chain(uses(document.goal.as_slice())).filter(|(name, _)| name.start <= fault.start);
    let Some((_, used)) = before.max_by_key(|(name, _)| name.start) else { return error };
    let inside = used.iter().filter(|(_, span)| (fault.start..fault.end).contains(&span.start));
    let mut reached = parameters(document, supplied, inside.map(|used| used.0).collect());
    if reached.is_empty() {
        reached = parameters(document, supplied, used.iter().map(|used| used.0).collect());
    }
    reached.iter().take(MOST_FILES).fold(error, |error, global| supplied[global].explain(error))
}

/// The supplied parameters that `globals` are or depend on, nearest first.
fn parameters(document: &Document, supplied: &Supplies, mut globals: Vec<usize>) -> Vec<usize> {
    let (mut is_seen, mut found, mut next) = (vec![false; document.globals.len()], Vec::new(), 0);
    while let Some(&global) = globals.get(next) {
        next += 1;
        if !std::mem::replace(&mut is_seen[global], true) {
            found.extend(supplied.contains_key(&global).then_some(global));
            globals.extend(document.globals[global].uses.iter().map(|used| used.0));
        }
    }
    found
}
