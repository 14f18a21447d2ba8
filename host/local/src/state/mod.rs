//! An assignment with the value of every cell and row. A move is made on trial, and then kept or undone.

mod evaluate;

use tenon_model::{IntervalId, SequenceId, Solution};

use crate::graph::{Cell, Graph, Op, Range};
use crate::{Arguments, Host};
pub(crate) use evaluate::{around, nearest};

/// The position of a row that is not violated.
const NOWHERE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(crate) struct RowState {
    pub value: i64,
    pub range: Range,
    pub weight: f64,
}

impl RowState {
    #[inline]
    pub fn violation(&self) -> i64 {
        self.range.violation(self.value)
    }
}

/// A moment of a trial to go back to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    cells: usize,
    rows: usize,
    decisions: usize,
    pub score: f64,
}

#[derive(Default)]
pub(crate) struct State {
    pub values: Vec<i64>,
    pub rows: Vec<RowState>,
    /// The change of the weighted violation since the last commit.
    pub score: f64,
    /// The rows that were violated at the last commit, but for `soft`.
    pub violated: Vec<u32>,
    /// A row that counts only in the score.
    pub soft: Option<u32>,
    /// About the number of cells and rows that have been touched.
    pub effort: u64,
    /// The rows and the decisions that the trial has changed, with their values before each change.
    pub changed_rows: Vec<(u32, i64)>,
    pub changed_decisions: Vec<(u32, i64)>,
    /// Whether a plugin has given a violation above 1.
    pub has_graded_calls: bool,
    trail: Vec<(Cell, i64)>,
    places: Vec<u32>,
    /// The cells to compute, by level.
    queue: Vec<Vec<Cell>>,
    queued: usize,
    is_queued: Vec<bool>,
    /// What a sum in the queue has gained. For a global, its position in `changed_inputs` plus 1.
    pending: Vec<i64>,
    changed_inputs: Vec<Vec<u32>>,
    /// The lists of `changed_inputs` that are in use.
    open_globals: usize,
    scratch: Vec<i64>,
    /// Answers of plugins, by the hash of the call.
    answers: Vec<(u64, i64)>,
}

impl State {
    /// A state that has to be [`reset`](Self::reset) before anything else.
    pub fn new(graph: &Graph) -> Self {
        let cells = graph.ops.len();
        Self {
            values: vec![0; cells],
            rows: graph.rows.iter().map(|row| RowState { value: 0, range: row.range, weight: 1.0 }).collect(),
            places: vec![NOWHERE; graph.rows.len()],
            queue: vec![Vec::new(); graph.last_level as usize + 1],
            is_queued: vec![false; cells],
            pending: vec![0; cells],
            ..Self::default()
        }
    }

    /// Gives each decision its entry of `assignment`, and computes all else from scratch.
    pub fn reset(&mut self, graph: &Graph, host: &mut dyn Host, assignment: &[i64]) {
        for (cell, op) in (0..).zip(&graph.ops) {
            self.values[cell as usize] = match op {
                Op::Decision(decision) => assignment[*decision as usize],
                _ => self.fresh(graph, host, cell),
            };
            self.trail.clear();
        }
        for (at, row) in graph.rows.iter().enumerate() {
            self.rows[at].value = evaluate::sum(&row.terms, &self.values);
            self.classify(at as u32);
        }
        self.effort += graph.size();
        self.changed_rows.clear();
        self.commit();
    }

    #[inline]
    pub fn value(&self, graph: &Graph, decision: u32) -> i64 {
        self.values[graph.decisions[decision as usize].cell as usize]
    }

    /// Changes a decision on trial. Other cells are right again after [`propagate`](Self::propagate).
    #[inline]
    pub fn set(&mut self, graph: &Graph, decision: u32, value: i64) {
        let old = self.value(graph, decision);
        if old != value {
            self.changed_decisions.push((decision, old));
            self.write(graph, graph.decisions[decision as usize].cell, value);
        }
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        let decisions = self.changed_decisions.len();
        Mark { cells: self.trail.len(), rows: self.changed_rows.len(), decisions, score: self.score }
    }

    #[inline]
    pub fn undo(&mut self, mark: Mark) {
        self.trail.drain(mark.cells..).rev().for_each(|(cell, old)| self.values[cell as usize] = old);
        self.changed_rows.drain(mark.rows..).rev().for_each(|(row, old)| self.rows[row as usize].value = old);
        self.changed_decisions.truncate(mark.decisions);
        self.score = mark.score;
    }

    /// Keeps the trial.
    pub fn commit(&mut self) {
        while let Some((row, _)) = self.changed_rows.pop() {
            self.classify(row);
        }
        self.trail.clear();
        self.changed_decisions.clear();
        self.score = 0.0;
    }

    /// Changes what a row allows, between trials.
    pub fn set_range(&mut self, row: usize, range: Range) {
        self.rows[row].range = range;
        self.classify(row as u32);
    }

    #[inline]
    fn classify(&mut self, row: u32) {
        let place = self.places[row as usize];
        match (self.rows[row as usize].violation() > 0 && self.soft != Some(row), place) {
            (true, NOWHERE) => {
                self.places[row as usize] = self.violated.len() as u32;
                self.violated.push(row);
            }
            (true, _) | (false, NOWHERE) => {}
            (false, _) => {
                self.violated.swap_remove(place as usize);
                self.violated.get(place as usize).into_iter().for_each(|&moved| self.places[moved as usize] = place);
                self.places[row as usize] = NOWHERE;
            }
        }
    }

    /// The values of the model's variables.
    pub fn solution(&mut self, graph: &Graph, host: &mut dyn Host) -> Solution {
        for (cell, op) in (0..).zip(&graph.ops) {
            if graph.levels[cell as usize] == 0 && !matches!(op, Op::Decision(_)) {
                self.values[cell as usize] = self.fresh(graph, host, cell);
            }
        }
        // The check that follows takes longer than this.
        self.effort += 2 * graph.size();
        let arguments = Arguments { graph, values: &self.values };
        Solution {
            values: graph.vars.iter().map(|view| view.get(&self.values)).collect(),
            intervals: (0..graph.tasks.len() as u32).map(|id| arguments.interval(IntervalId(id))).collect(),
            sequences: (0..graph.sequences.len() as u32).map(|id| arguments.order(SequenceId(id))).collect(),
        }
    }
}

impl Graph {
    /// The decisions that lead to `solution`, as far as any do.
    pub(crate) fn assignment(&self, solution: &Solution) -> Vec<i64> {
        let lowest = self.decisions.iter().map(|decision| decision.domain.ranges()[0].0);
        let mut assignment: Vec<_> = lowest.collect();
        let mut wanted: Vec<_> = self.vars.iter().copied().zip(solution.values.iter().copied()).collect();
        for (task, placement) in self.tasks.iter().zip(&solution.intervals) {
            wanted.push((task.present, placement.is_some().into()));
            wanted.extend(placement.iter().flat_map(|it| [(task.start, it.start), (task.length, it.end - it.start)]));
        }
        for (view, value) in wanted {
            let solved = match self.ops[view.cell as usize] {
                Op::Is(cell, option) if view.at(1) == value => self.solve(crate::graph::View::of(cell), option),
                _ => self.solve(view, value),
            };
            solved.into_iter().for_each(|(decision, value)| assignment[decision as usize] = value);
        }
        assignment
    }
}
