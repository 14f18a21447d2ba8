//! A search: a walk, a method that steers it, and the cost that it has to beat.

mod anneal;
mod jump;
mod routing;

use tenon_model::Solution;

use crate::Host;
use crate::graph::{Graph, OPEN, Range};
use crate::moves::{Mover, Walk};
use anneal::Anneal;
use jump::Jump;
use routing::Routing;

/// How a search moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Repairs violated constraints and raises the weights of those that stay so. The objective is one more constraint.
    Jump,
    /// Simulated annealing on the objective plus weighted violations.
    Anneal,
    /// Searches on the routes alone, and then completes the assignment.
    Routes,
}

impl Method {
    /// Whether the method can do anything for a model.
    pub fn suits(self, graph: &Graph) -> bool {
        match self {
            Self::Jump => true,
            Self::Anneal => !graph.offsets.is_empty(),
            Self::Routes => graph.routes.is_some(),
        }
    }
}

enum Steering {
    Jump(Jump),
    Anneal(Anneal),
    Routes(Box<Routing>),
}

/// What a search is after.
#[derive(Default)]
struct Goal {
    /// The row of the objective, if there is one.
    row: Option<usize>,
    /// That row's value in the best solution that is known; 0 without an objective.
    best: Option<i64>,
    /// Whether the saved assignment is a solution that the caller has not been given.
    is_new: bool,
    /// The effort at which the turn ends.
    until: u64,
}

impl Goal {
    /// Saves the assignment, which meets all constraints, if it is the best.
    fn offer(&mut self, mover: &mut Mover) -> bool {
        let value = self.row.map_or(0, |row| mover.walk.state.rows[row].value);
        let is_better = self.best.is_none_or(|best| value < best);
        if is_better {
            if self.best.is_none() {
                self.until = 0;
            }
            (self.best, self.is_new) = (Some(value), true);
            mover.save();
        }
        is_better
    }

    fn is_on(&self, mover: &Mover) -> bool {
        mover.walk.state.effort < self.until && !mover.host.is_stopped()
    }
}

/// One local search. Every call has to be given the graph that it was made for.
pub struct Search {
    walk: Walk,
    steering: Steering,
    goal: Goal,
}

impl Search {
    /// A search for the first objective.
    pub fn new(graph: &Graph, method: Method, seed: u64) -> Self {
        let mut walk = Walk::new(graph, seed);
        (graph.first_guide..graph.rows.len()).for_each(|guide| walk.state.rows[guide].range = Range::ALL);
        let steering = match (method, &graph.routes) {
            (Method::Routes, Some(routes)) => Steering::Routes(Box::new(Routing::new(routes, seed))),
            (Method::Anneal, _) if method.suits(graph) => Steering::Anneal(Anneal::default()),
            _ => Steering::Jump(Jump::default()),
        };
        Self { walk, steering, goal: Goal { row: graph.offsets.first().map(|_| 0), ..Goal::default() } }
    }

    /// The effort so far. A unit is about one value that is read or written.
    pub fn effort(&self) -> u64 {
        self.walk.state.effort
    }

    /// Whether it searches on routes, and the last better ones that it has found were a better solution as they stood.
    pub fn is_specialist(&self) -> bool {
        matches!(&self.steering, Steering::Routes(routing) if routing.is_fitting)
    }

    /// Tells the search of the best solution. `costs` are its objectives, negated where they are maximised, up to the
    /// one to improve. Those before it are not to get worse. A solution that is no news is ignored.
    pub fn adopt(&mut self, graph: &Graph, host: &mut dyn Host, solution: &Solution, costs: &[i64]) {
        let values: Vec<_> =
            costs.iter().zip(&graph.offsets).map(|(cost, offset)| cost.wrapping_sub(*offset)).collect();
        let (row, best) = (values.len().checked_sub(1), values.last().copied().unwrap_or(0));
        if row == self.goal.row && self.goal.best.is_some_and(|known| known <= best) {
            return;
        }
        let is_first = row != self.goal.row || self.goal.best.is_none();
        self.goal = Goal { row, best: Some(best), ..Goal::default() };
        let mut mover = Mover { graph, host, walk: &mut self.walk };
        if is_first {
            mover.walk.state.soft = None;
            (0..).zip(values).for_each(|(row, value)| mover.walk.state.set_range(row, Range::at_most(value.min(OPEN))));
        }
        let assignment = graph.assignment(solution);
        match &mut self.steering {
            Steering::Jump(jump) => jump.adopt(&mut mover, assignment),
            Steering::Anneal(anneal) => anneal.adopt(&mut mover, assignment, is_first),
            Steering::Routes(routing) => routing.adopt(&mut mover, assignment),
        }
    }

    /// Searches for about `effort`, or until its first solution. Returns the best assignment of the turn that it takes
    /// for a solution and that beats all before it.
    pub fn run(&mut self, graph: &Graph, host: &mut dyn Host, effort: u64) -> Option<Solution> {
        let (goal, mut mover) = (&mut self.goal, Mover { graph, host, walk: &mut self.walk });
        goal.until = mover.walk.state.effort.saturating_add(effort);
        if mover.walk.saved.is_empty() {
            mover.start(false);
        }
        match &mut self.steering {
            _ if goal.row.is_none() && goal.best.is_some() => mover.walk.state.effort = goal.until,
            Steering::Jump(jump) => jump.run(&mut mover, goal),
            Steering::Anneal(anneal) => anneal.run(&mut mover, goal),
            Steering::Routes(routing) => routing.run(&mut mover, goal),
        }
        std::mem::take(&mut goal.is_new).then(|| {
            mover.recall();
            let solution = mover.walk.state.solution(graph, mover.host);
            mover.reject();
            solution
        })
    }
}

/// The weight that makes a typical violation of a row count as 1. A plugin that reads much and only says yes or no
/// gives no way back to where it holds, so its weight keeps the walk there.
fn unit_weight(mover: &Mover, row: usize) -> f64 {
    if is_opaque(mover, row) { 1e6 } else { 1.0 / mover.graph.rows[row].unit }
}

fn is_opaque(mover: &Mover, row: usize) -> bool {
    !mover.walk.state.has_graded_calls && mover.graph.call_of(row as u32).is_some_and(|inputs| inputs.len() > 8)
}
