//! The values of one solution, by name.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value as Json;
use tenon_formats::value::{Names, objective};

use crate::error::{Error, Result};

/// A value for each declared variable. It has passed the independent check.
///
/// It serializes as a solution of `tenon solve --json` does, and displays as that JSON.
#[derive(Clone)]
pub struct Solution {
    index: Arc<Index>,
    values: Vec<Json>,
    objectives: Vec<f64>,
}

/// A present interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub struct Interval {
    /// Its first moment.
    pub start: i64,
    /// The moment after its last.
    pub end: i64,
    /// Its work, which is `end - start` unless it has an intensity.
    pub size: i64,
}

/// The names of a model's variables, which all its solutions share.
pub(crate) struct Index {
    names: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Index {
    pub fn new(model: &tenon_model::Model) -> Arc<Self> {
        let names = Names::new(model).declared;
        Arc::new(Self { positions: names.iter().cloned().zip(0..).collect(), names })
    }
}

/// The values of objectives' expressions as the user means them.
pub(crate) fn numbers(model: &tenon_model::Model, values: &[i64]) -> Vec<f64> {
    match objective(model, values) {
        Some(Json::Array(several)) => several.iter().filter_map(Json::as_f64).collect(),
        one => one.iter().filter_map(Json::as_f64).collect(),
    }
}

impl Solution {
    pub(crate) fn new(
        index: &Arc<Index>,
        model: &tenon_model::Model,
        solution: &tenon_model::Solution,
        objectives: &[i64],
    ) -> Self {
        let json = |(_, value)| serde_json::to_value(value).expect("every key is a string");
        let values = Names::new(model).values(solution).map(json).collect();
        Self { index: index.clone(), values, objectives: numbers(model, objectives) }
    }

    /// The value of one variable, named as in results: `x`, `op[2,1]`, `open[north]`.
    ///
    /// | variable | `T` |
    /// | --- | --- |
    /// | `Int`, `Real`, `Bool` | an integer type, `f64`, `bool` |
    /// | `OneOf` | `String`, or a tuple |
    /// | `Set` | a collection of its members |
    /// | `Interval` | [`Interval`], or `Option<Interval>` if it may be absent |
    /// | `Sequence` | `Vec<String>`: the names of its intervals in order |
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let missing = || Error::Input(format!("the model has no variable `{name}`"));
        self.at(*self.index.positions.get(name).ok_or_else(missing)?)
    }

    /// The values of all members of an indexed variable, in the order of its index.
    pub fn members<T: DeserializeOwned>(&self, name: &str) -> Result<Vec<T>> {
        let is_member = |member: &str| member.strip_prefix(name).is_some_and(|rest| rest.starts_with('['));
        let positions = (0..self.values.len()).filter(|&position| is_member(&self.index.names[position]));
        let members = positions.map(|position| self.at(position)).collect::<Result<Vec<T>>>()?;
        if members.is_empty() {
            return Err(Error::Input(format!("the model has no variable `{name}[…]`")));
        }
        Ok(members)
    }

    /// The names of all variables, in the model's order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.index.names.iter().map(String::as_str)
    }

    /// The value of each objective.
    pub fn objectives(&self) -> &[f64] {
        &self.objectives
    }

    fn at<T: DeserializeOwned>(&self, position: usize) -> Result<T> {
        let (name, value) = (&self.index.names[position], &self.values[position]);
        T::deserialize(value).map_err(|cause| Error::Input(format!("cannot read `{name}`, which is {value}: {cause}")))
    }
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
        to.collect_map(self.names().zip(&self.values))
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
