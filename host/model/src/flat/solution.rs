//! Values for the variables of a model.

use super::IntervalId;

/// Where a present interval lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Placement {
    /// The start.
    pub start: i64,
    /// The end.
    pub end: i64,
    /// The size, which is the length unless the interval has an intensity.
    pub size: i64,
}

/// A value for every variable of a model, in the model's order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Solution {
    /// The integer variables.
    pub values: Vec<i64>,
    /// The intervals; `None` is absent.
    pub intervals: Vec<Option<Placement>>,
    /// The present members of each sequence, in order.
    pub sequences: Vec<Vec<IntervalId>>,
}
