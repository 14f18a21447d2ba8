//! Values for the variables of a model.

use super::{IntervalId, Model, Shape};

/// Where a present interval lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Placement {
    /// The start.
    pub start: i64,
    /// The end.
    pub end: i64,
    /// The size, which is the length unless the interval has an intensity.
    pub size: i64,
}

/// A value for every variable of a model, in the model's order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Solution {
    /// The integer variables.
    pub values: Vec<i64>,
    /// The intervals; `None` is absent.
    pub intervals: Vec<Option<Placement>>,
    /// The present members of each sequence, in order.
    pub sequences: Vec<Vec<IntervalId>>,
}

/// Values for some variables of a model. A list that is too short says nothing of the rest.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PartialSolution {
    /// The integer variables.
    pub values: Vec<Option<i64>>,
    /// The intervals; `Some(None)` is absent.
    pub intervals: Vec<Option<Option<Placement>>>,
    /// The sequences.
    pub sequences: Vec<Option<Vec<IntervalId>>>,
}

impl PartialSolution {
    /// The whole solution, if every variable of `model` has a value.
    pub fn whole(&self, model: &Model) -> Option<Solution> {
        fn all<T: Clone>(values: &[Option<T>], count: usize) -> Option<Vec<T>> {
            values.get(..count)?.iter().cloned().collect()
        }
        Some(Solution {
            values: all(&self.values, model.vars.len())?,
            intervals: all(&self.intervals, model.intervals.len())?,
            sequences: all(&self.sequences, model.sequences.len())?,
        })
    }
}

impl From<&Solution> for PartialSolution {
    fn from(solution: &Solution) -> Self {
        Self {
            values: solution.values.iter().copied().map(Some).collect(),
            intervals: solution.intervals.iter().copied().map(Some).collect(),
            sequences: solution.sequences.iter().cloned().map(Some).collect(),
        }
    }
}

impl Solution {
    /// The values of the declared variables as numbers. Two solutions are the same exactly if these are.
    pub fn identity(&self, model: &Model) -> Vec<i64> {
        let mut words = Vec::with_capacity(model.declared.len());
        for declared in &model.declared {
            match declared.shape {
                Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) | Shape::Real(var) => {
                    words.push(self.values[var.index()])
                }
                Shape::Interval(interval) => match self.intervals[interval.index()] {
                    Some(placement) => words.extend([placement.start, placement.end]),
                    None => words.push(i64::MIN),
                },
                Shape::Set(set) => words.extend(model.sets[set.index()].vars().map(|var| self.values[var.index()])),
                Shape::Sequence(sequence) => {
                    words.extend(self.sequences[sequence.index()].iter().map(|member| i64::from(member.0)).chain([-1]));
                }
            }
        }
        words
    }
}
