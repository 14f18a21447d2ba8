//! What a search asks of its caller.

use tenon_model::{Expr, IntervalId, Placement, SequenceId};

use crate::Graph;

/// Runs the plugins, and can end a turn.
pub trait Host {
    /// Evaluates a plugin's constraint or function. Its arguments are defined, and its variables are within their domains.
    fn judge(&mut self, call: Expr, arguments: &Arguments) -> Verdict;

    /// Whether to return as soon as possible.
    fn is_stopped(&self) -> bool;
}

/// A plugin's answer.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// The value of a function, or the violation of a constraint: 0 if it holds, and 1 if it cannot say how far it is
    /// from that.
    pub value: i64,
    /// What the answer has cost, in the unit of [`Search::effort`](crate::Search::effort).
    pub effort: u64,
}

/// The values of what a call reads.
pub struct Arguments<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) values: &'a [i64],
}

impl Arguments<'_> {
    /// The value of an operand of the call. That of a condition is 0 or 1.
    pub fn number(&self, expr: Expr) -> i64 {
        self.graph.arguments.get(&expr).map_or(0, |view| view.get(self.values))
    }

    /// Where an interval lies; `None` if it is absent.
    pub fn interval(&self, id: IntervalId) -> Option<Placement> {
        let task = self.graph.tasks[id.index()];
        let [present, start, length, size] =
            [task.present, task.start, task.length, task.size].map(|it| it.get(self.values));
        (present == 1).then(|| Placement { start, end: start.wrapping_add(length), size })
    }

    /// The present members of a sequence, in order.
    pub fn order(&self, id: SequenceId) -> Vec<IntervalId> {
        let members = self.graph.sequences[id.index()].iter();
        let mut placed: Vec<_> =
            members.filter_map(|&id| self.interval(id).map(|it| ((it.start, it.end), id))).collect();
        placed.sort_by_key(|it| it.0);
        placed.into_iter().map(|it| it.1).collect()
    }
}
