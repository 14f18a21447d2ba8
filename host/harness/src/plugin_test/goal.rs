//! Runs a goal on variables without constraints, where a complete one must reach every assignment.

use std::collections::BTreeSet;

use tenon_engine::{Brancher, Decision, End, Engine, GoalSearch};
use tenon_extract::{Extracted, extract};
use tenon_plugin::prelude::*;

use super::Defect;
use super::subject::{Subject, fault};
use super::walk::Symptom;

/// How the report of a fault before the goal's first branch begins.
pub const AT_ONCE: &str = "at once";

/// A goal may reach an assignment many times, so its search is given up after so many nodes.
const MAX_NODES: u64 = 100_000;

/// Fixes what is open, in the order of its making.
pub struct InOrder;

impl Brancher<false> for InOrder {
    fn decide(&mut self, engine: &mut Engine<false>) -> Option<Decision> {
        let x = (1..engine.var_count()).map(|number| engine.var(number)).find(|&x| engine.is_open(x))?;
        Some(Decision { atom: x.at_most(engine.min(x)), once: false })
    }
}

/// Returns whether the search counts as complete.
pub fn search(subject: &Subject) -> Result<bool, Symptom> {
    let mut engine = tenon_constraints::new_engine();
    engine.allowance.nodes = MAX_NODES;
    let (mut found, mut is_complete) = (BTreeSet::new(), false);
    if let Ok(Extracted { mapping, plan }) = extract(&subject.model, &[subject.maker], |_| {}, &mut engine) {
        let mut search = GoalSearch::new(&engine, plan);
        while search.next(&mut engine, &mut InOrder) == End::Solution {
            found.insert(mapping.solution(&engine).identity(&subject.model));
        }
        is_complete = search.is_complete() && engine.halted().is_none();
    }
    if let Some(message) = fault(&engine) {
        let when = if engine.stats.nodes == 0 { AT_ONCE } else { "during the search" };
        return Err((Defect::Fault, format!("{when}, it {message}")));
    }
    match subject.solutions.iter().find(|solution| !found.contains(&solution.identity(&subject.model))) {
        Some(lost) if is_complete => {
            Err((Defect::FalseCompleteness, format!("its search never reaches {}", subject.show(lost))))
        }
        _ => Ok(is_complete),
    }
}
