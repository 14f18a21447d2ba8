//! Choosing and making moves.

mod chains;
mod descent;
mod groups;
mod plain;

use fastrand::Rng;

use crate::Host;
use crate::graph::Graph;
use crate::state::{Mark, State};
pub(crate) use chains::Chain;

/// Gives a decision a value. If it is in a group, others change with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    pub decision: u32,
    pub value: i64,
    pub style: Style,
}

/// What else a move changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Style {
    Alone,
    /// The member of its group at this position takes its old value. So many pairs of decisions after the two trade
    /// values as well.
    Swap(u32, u8),
    /// The members up to the one at this position shift by one, or with `true` are reversed.
    Reorder(u32, bool),
    /// One of the moves of a permutation, a circuit or a machine. With 0, it changes alone if the move is not possible.
    InGroup(u8),
    /// So many followers take the value too.
    Fill(u8),
    /// The value is put in, and the others move back over so many followers.
    Insert(u8),
    /// Its old value is taken out, so many followers move up, and the last takes the value.
    Remove(u8),
}

/// An assignment that moves, and the best one that it has passed.
pub(crate) struct Walk {
    pub state: State,
    pub rng: Rng,
    /// The number of commits.
    pub steps: u64,
    /// The step at which each decision last changed. One with `u64::MAX` is not to change.
    pub ages: Vec<u64>,
    /// The saved assignment.
    pub saved: Vec<i64>,
    /// The decisions that may differ from `saved`.
    unsaved: Vec<u32>,
    is_unsaved: Vec<bool>,
    /// The moves that `best_move` has tried last, with their scores.
    pub tried: Vec<(Move, f64)>,
    /// For a group and a value, the member that last had it. It saves most searches for one.
    partners: rustc_hash::FxHashMap<(u32, i64), u32>,
    changes: Vec<(u32, i64)>,
}

/// A walk with all that it needs for one turn.
pub(crate) struct Mover<'a> {
    pub graph: &'a Graph,
    pub host: &'a mut dyn Host,
    pub walk: &'a mut Walk,
}

impl Walk {
    pub fn new(graph: &Graph, seed: u64) -> Self {
        let count = graph.decisions.len();
        Self {
            state: State::new(graph),
            rng: Rng::with_seed(seed),
            steps: 1 << 20,
            ages: vec![0; count],
            saved: Vec::new(),
            unsaved: Vec::new(),
            is_unsaved: vec![false; count],
            tried: Vec::new(),
            partners: rustc_hash::FxHashMap::default(),
            changes: Vec::new(),
        }
    }
}

impl Mover<'_> {
    /// Makes a move on trial. False if it cannot be made, or its score is sure to be above `cutoff`. The trial then has
    /// to be undone.
    #[inline]
    pub fn apply(&mut self, step: Move, cutoff: f64) -> bool {
        self.walk.state.effort += 4;
        if step.style == Style::Alone {
            self.walk.state.set(self.graph, step.decision, step.value);
        } else if self.move_together(step).is_none() {
            return false;
        }
        self.walk.state.propagate(self.graph, self.host, cutoff)
    }

    /// Sets decisions on trial.
    pub fn assign(&mut self, changes: impl IntoIterator<Item = (u32, i64)>) {
        changes.into_iter().for_each(|(decision, value)| self.walk.state.set(self.graph, decision, value));
        self.walk.state.propagate(self.graph, self.host, f64::INFINITY);
    }

    pub fn commit(&mut self) {
        let walk = &mut *self.walk;
        walk.steps += 1;
        for &(decision, _) in &walk.state.changed_decisions {
            walk.ages[decision as usize] = walk.ages[decision as usize].max(walk.steps);
            if !std::mem::replace(&mut walk.is_unsaved[decision as usize], true) {
                walk.unsaved.push(decision);
            }
        }
        walk.state.commit();
    }

    pub fn reject(&mut self) {
        self.walk.state.undo(Mark::default());
    }

    /// Saves the assignment, at a cost that follows the changes since the last time.
    pub fn save(&mut self) {
        for decision in self.walk.unsaved.drain(..) {
            self.walk.saved[decision as usize] = self.walk.state.value(self.graph, decision);
            self.walk.is_unsaved[decision as usize] = false;
        }
    }

    /// Goes to the saved assignment, on trial.
    pub fn recall(&mut self) {
        for &decision in &self.walk.unsaved {
            self.walk.state.set(self.graph, decision, self.walk.saved[decision as usize]);
        }
        self.walk.state.propagate(self.graph, self.host, f64::INFINITY);
    }

    /// Saves an assignment without going there.
    pub fn replace_saved(&mut self, assignment: Vec<i64>) {
        self.walk.state.effort += self.graph.vars.len() as u64;
        self.walk.saved = assignment;
        self.walk.unsaved = (0..self.graph.decisions.len() as u32).collect();
        self.walk.is_unsaved.fill(true);
    }

    /// Goes to an assignment, and saves it.
    pub fn jump_to(&mut self, assignment: Vec<i64>) {
        self.walk.state.reset(self.graph, self.host, &assignment);
        self.walk.saved = assignment;
        self.save();
    }

    /// The change that would satisfy a violated row.
    pub fn repair(&mut self, row: u32) -> i64 {
        let row = self.walk.state.rows[row as usize];
        match row.range {
            range if range.low > range.high => 0,
            range => row.value.clamp(range.low, range.high).saturating_sub(row.value),
        }
    }

    /// Tries up to `samples` moves that shift `row` by `amount`, and undoes them. Returns the best with its score. It
    /// leaves alone the decisions that the trial has changed, or that changed in the last `tenure` steps.
    pub fn best_move(&mut self, row: u32, amount: i64, samples: u32, tenure: u64) -> Option<(Move, f64)> {
        let (mark, mut best, mut misses) = (self.walk.state.mark(), None::<(Move, f64)>, 0);
        self.walk.tried.clear();
        while self.walk.tried.len() < samples as usize
            && misses < 3 + self.walk.tried.len() / 2
            && !self.host.is_stopped()
        {
            let is_new = |step: &Move, walk: &Walk| {
                walk.ages[step.decision as usize] <= walk.steps - tenure
                    && walk.state.changed_decisions.iter().all(|change| change.0 != step.decision)
                    && walk.tried.iter().all(|other| other.0 != *step)
            };
            self.walk.state.effort += (self.walk.tried.len() + self.walk.state.changed_decisions.len()) as u64 / 8;
            let Some(step) = self.suggest(row, amount).filter(|step| is_new(step, self.walk)) else {
                misses += 1;
                continue;
            };
            let cutoff = best.map_or(f64::INFINITY, |best| best.1);
            let score = if self.apply(step, cutoff) { self.walk.state.score } else { f64::INFINITY };
            self.walk.state.undo(mark);
            self.walk.tried.push((step, score));
            let age = |step: Move| self.walk.ages[step.decision as usize];
            if score < cutoff || best.is_some_and(|best| score == best.1 && age(step) < age(best.0)) {
                best = Some((step, score));
            }
        }
        best
    }
}
