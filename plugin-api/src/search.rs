//! Parts of a search strategy. Each derives [`Args`](trait@crate::Args), is listed in
//! [`export!`](crate::export), and is called in a model's `search: Strategy(…)`.
//!
//! Parts read domains but never change them, and the solver keeps account of what they skip. So a poor part
//! can make a search slow or incomplete, but cannot make it give a wrong answer. Each worker has its own
//! instance for each objective, and state in `#[state]` fields is not undone on backtracking.

pub use crate::abi::{Branch, Event, Progress};
use crate::{Atom, IntVar, Read, Scope, Values};

/// Chooses among a phase's open variables. Export it under `evaluators`.
pub trait Evaluator: 'static {
    /// The lowest score wins, and ties go on to the next criterion. NaN is a fault.
    fn score(&mut self, cx: &impl Read, x: IntVar) -> f64;
}

/// Chooses the value to branch on. Export it under `value_selectors`.
pub trait ValueSelector: 'static {
    /// A value that `x` still has. Any other is a fault.
    fn value(&mut self, cx: &impl Read, x: IntVar) -> i64;
}

/// Makes a decision of a variable and a value. Export it under `operators`.
pub trait DecisionOperator: 'static {
    /// The first branch; the second is its negation. An atom that is already true or false is a fault.
    fn decide(&mut self, cx: &impl Read, x: IntVar, value: i64) -> Atom;
}

/// Explores the tree in depth-first passes that leave branches out. Export it under `moves`.
///
/// The search is complete, and ends, once a pass has left nothing out.
pub trait Move: 'static {
    /// Whether to make the pass with this number, from 0.
    fn has_pass(&mut self, pass: u32) -> bool;

    /// Whether to take a branch from the current node.
    fn allows(&mut self, cx: &impl Read, branch: Branch) -> bool;
}

/// Chooses which conflicts are remembered. Export it under `learners`.
///
/// A conflict is the decisions that a failure rests on. A node where all of a kept one hold fails at once.
pub trait Learner: 'static {
    /// Whether to keep a new conflict. It is asked before the search backjumps.
    fn record(&mut self, cx: &impl Read, conflict: &[Atom]) -> bool;

    /// Whether to drop a kept conflict, which has been of no use for `idle` failures. It is asked of each
    /// after the search has backjumped.
    fn forget(&mut self, cx: &impl Read, conflict: &[Atom], idle: u64) -> bool;
}

/// Keeps part of a solution for large neighbourhood search. Export it under `neighbourhoods`.
pub trait Neighbourhood: 'static {
    /// Is shown the solution to improve, before `fix` and whenever it has changed.
    fn record(&mut self, solution: &impl Values);

    /// The facts to keep. `cx` is the root, and `random` is a new number that follows from the solve's seed.
    fn fix(&mut self, cx: &impl Read, random: u64) -> Vec<Atom>;

    /// Is told that the last facts led to nothing better.
    fn restrict_less(&mut self) {}

    /// Whether it has grown to the whole problem. The solver then searches that, with no failure limit, and ends.
    fn is_complete(&self) -> bool {
        false
    }
}

/// A neighbourhood that only names what to set free. Export it under `fragments`.
///
/// The solver keeps the rest of the solution: the values of other variables, and the presence and order of other
/// intervals but not their times.
pub trait Fragment: 'static {
    /// Adds about `size` variables or intervals to `free`. The solver adapts `size` so that the fragment can be
    /// searched quickly, and `random` is a new number that follows from the solve's seed.
    fn free(&mut self, solution: &impl Values, size: usize, random: u64, free: &mut Freed);
}

/// What a [`Fragment`] sets free.
pub struct Freed(pub(crate) Vec<IntVar>);

impl Freed {
    /// Adds a variable, an interval, a set, or a list of them.
    pub fn add(&mut self, part: impl Scope) {
        self.0.extend(part.vars());
    }
}

/// Watches the search. Export it under `monitors`.
pub trait Monitor: 'static {
    /// Is called before each step of the search loop.
    fn before(&mut self, cx: &impl Read, event: Event, progress: Progress) {
        let _ = (cx, event, progress);
    }

    /// Is called after it.
    fn after(&mut self, cx: &impl Read, event: Event, progress: Progress) {
        let _ = (cx, event, progress);
    }
}
