//! The values of declared variables, as every kind of output shows them.

use std::fmt;

use serde::ser::{Serialize, SerializeStruct, Serializer};
use tenon_model::{Model, Placement, Shape, Solution, Symbol};

/// The names of a model's declared variables.
pub struct Names<'a> {
    pub model: &'a Model,
    /// Parallel to the model's `declared`.
    pub declared: Vec<String>,
    /// By interval.
    pub intervals: Vec<String>,
}

impl<'a> Names<'a> {
    pub fn new(model: &'a Model) -> Self {
        let declared: Vec<_> = model.declared.iter().map(|declared| declared.origin.to_string()).collect();
        let mut intervals = vec![String::new(); model.intervals.len()];
        for (variable, name) in model.declared.iter().zip(&declared) {
            if let Shape::Interval(interval) = variable.shape {
                intervals[interval.index()].clone_from(name);
            }
        }
        Self { model, declared, intervals }
    }

    /// Each declared variable with its value.
    pub fn values<'s>(&'s self, solution: &'s Solution) -> impl Iterator<Item = (&'s str, Value<'s>)> {
        self.model.declared.iter().zip(&self.declared).map(|(declared, name)| {
            let value = match declared.shape {
                Shape::Int(var) => Value::Int(solution.values[var.index()]),
                Shape::Bool(var) => Value::Bool(solution.values[var.index()] != 0),
                Shape::Symbol(var) => Value::Symbol(&self.model.symbols[solution.values[var.index()] as usize]),
                Shape::Interval(interval) => Value::Interval(solution.intervals[interval.index()]),
                Shape::Real(var) => Value::Real(tenon_model::cell::value(solution.values[var.index()])),
                Shape::Set(set) => {
                    let set = &self.model.sets[set.index()];
                    let element = |code| {
                        if set.are_symbols {
                            Value::Symbol(&self.model.symbols[code as usize])
                        } else {
                            Value::Int(code)
                        }
                    };
                    Value::Set(set.value(solution).map(element).collect())
                }
                Shape::Sequence(sequence) => {
                    let order = &solution.sequences[sequence.index()];
                    Value::Sequence(order.iter().map(|member| self.intervals[member.index()].as_str()).collect())
                }
            };
            (name.as_str(), value)
        })
    }
}

/// It displays as a person reads it, and serializes as the JSON result has it.
pub enum Value<'a> {
    Int(i64),
    Real(f64),
    Bool(bool),
    Symbol(&'a Symbol),
    Interval(Option<Placement>),
    Sequence(Vec<&'a str>),
    Set(Vec<Value<'a>>),
}

/// The keys of a present interval, in the order of [`measures`].
pub const MEASURES: [&str; 4] = ["start", "end", "length", "size"];

/// What stands for an absent interval outside JSON.
pub const ABSENT: &str = "absent";

pub fn measures(Placement { start, end, size }: Placement) -> [i64; 4] {
    [start, end, end - start, size]
}

impl Value<'_> {
    /// The value as one cell of a table: a string as it is, and anything else as JSON.
    pub fn cell(&self) -> String {
        match self {
            Self::Symbol(Symbol::Text(text)) => text.to_string(),
            Self::Interval(None) => ABSENT.into(),
            _ => serde_json::to_string(self).expect("every key is a string"),
        }
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Int(value) | Self::Symbol(Symbol::Int(value)) => to.serialize_i64(*value),
            Self::Bool(value) => to.serialize_bool(*value),
            Self::Real(value) => to.serialize_f64(*value),
            Self::Symbol(Symbol::Text(text)) => to.serialize_str(text),
            Self::Symbol(Symbol::Tuple(members)) => to.collect_seq(members.iter().map(Value::Symbol)),
            Self::Interval(None) => to.serialize_none(),
            Self::Interval(Some(placement)) => {
                let mut fields = to.serialize_struct("Interval", MEASURES.len())?;
                for (key, value) in MEASURES.into_iter().zip(measures(*placement)) {
                    fields.serialize_field(key, &value)?;
                }
                fields.end()
            }
            Self::Sequence(members) => to.collect_seq(members),
            Self::Set(elements) => to.collect_seq(elements),
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(value) => write!(f, "{value}"),
            Self::Symbol(symbol) => write!(f, "{symbol}"),
            Self::Interval(Some(Placement { start, end, size })) => {
                write!(f, "start {start}, end {end}, length {}", end - start)?;
                if *size == end - start { Ok(()) } else { write!(f, ", size {size}") }
            }
            Self::Sequence(members) => write!(f, "[{}]", members.join(", ")),
            Self::Set(elements) => write!(f, "{{{}}}", Vec::from_iter(elements.iter().map(Self::to_string)).join(", ")),
            _ => f.write_str(&self.cell()),
        }
    }
}

/// The values of objectives' expressions as the user means them: a number, or a list for several.
pub fn objective(model: &Model, values: &[i64]) -> Option<serde_json::Value> {
    let divide = |(&value, objective): (&i64, &tenon_model::Objective)| match value % objective.divisor {
        _ if model.is_real(objective.expr) => serde_json::Value::from(tenon_model::cell::value(value)),
        0 => serde_json::Value::from(value / objective.divisor),
        _ => serde_json::Value::from(value as f64 / objective.divisor as f64),
    };
    let mut numbers: Vec<_> = values.iter().zip(&model.objectives).map(divide).collect();
    if model.objectives.len() > 1 && !numbers.is_empty() { Some(numbers.into()) } else { numbers.pop() }
}
