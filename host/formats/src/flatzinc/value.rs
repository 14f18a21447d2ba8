//! The arguments of constraints and annotations.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use tenon_model::{Expr, IntSet};

use crate::error::{Error, Result};

#[derive(Clone)]
pub enum Value<'a> {
    Bool(bool),
    Int(i64),
    Float(f64),
    Set(Arc<IntSet>),
    /// The ends of its ranges.
    FloatSet(Rc<[(f64, f64)]>),
    /// With its escapes as they are written.
    Text(&'a str),
    BoolVar(Expr),
    IntVar(Expr),
    FloatVar(Expr),
    SetVar(Rc<crate::sets::SetExpr>),
    List(Rc<List<'a>>),
    /// An annotation with no arguments.
    Atom(&'a str),
    Call(&'a str, Rc<[Value<'a>]>),
}

pub struct List<'a> {
    pub items: Vec<Value<'a>>,
    /// The items as numbers, which all subscripts of the array share.
    pub shared: OnceCell<Arc<[Expr]>>,
}

impl<'a> Value<'a> {
    pub fn list(items: Vec<Self>) -> Self {
        Self::List(Rc::new(List { items, shared: OnceCell::new() }))
    }

    /// The union of ranges, given by their ends.
    pub fn set(ranges: &[(Self, Self)]) -> Result<Self> {
        if ranges.iter().any(|range| matches!(range, (Self::Float(_), _) | (_, Self::Float(_)))) {
            return ranges
                .iter()
                .map(|(low, high)| Ok((low.float()?, high.float()?)))
                .collect::<Result<_>>()
                .map(Self::FloatSet);
        }
        let end = |value: &Self| if let Self::Bool(truth) = *value { Ok(truth.into()) } else { value.int() };
        let ranges: Result<Vec<_>> = ranges.iter().map(|(low, high)| Ok((end(low)?, end(high)?))).collect();
        Ok(Self::Set(Arc::new(IntSet::from_ranges(ranges?))))
    }

    pub fn mismatch(&self, wanted: &str) -> Error {
        let found = match self {
            Self::Bool(_) => "a Boolean",
            Self::Int(_) => "an integer",
            Self::Float(_) => "a float",
            Self::Set(_) => "a set of integers",
            Self::FloatSet(_) => "a set of floats",
            Self::FloatVar(_) => "a float variable",
            Self::Text(_) => "a string",
            Self::BoolVar(_) => "a Boolean variable",
            Self::IntVar(_) => "an integer variable",
            Self::SetVar(_) => "a set variable",
            Self::List(_) => "an array",
            Self::Atom(name) => return Error::new(format!("`{name}` is not declared")),
            Self::Call(..) => "an annotation",
        };
        Error::new(format!("expected {wanted}, but found {found}"))
    }

    pub fn int(&self) -> Result<i64> {
        if let Self::Int(value) = self { Ok(*value) } else { Err(self.mismatch("a constant integer")) }
    }

    pub fn float(&self) -> Result<f64> {
        match *self {
            Self::Int(value) => Ok(value as f64),
            Self::Float(value) => Ok(value),
            _ => Err(self.mismatch("a constant number")),
        }
    }

    /// A constant integer, or a constant Boolean as 0 or 1.
    pub fn constant(&self) -> Result<i64> {
        if let Self::Bool(truth) = *self { Ok(truth.into()) } else { self.int() }
    }

    pub fn constants(&self) -> Result<Vec<i64>> {
        self.items()?.iter().map(Self::constant).collect()
    }

    pub fn int_set(&self) -> Result<&Arc<IntSet>> {
        if let Self::Set(set) = self { Ok(set) } else { Err(self.mismatch("a constant set of integers")) }
    }

    pub fn items(&self) -> Result<&[Self]> {
        if let Self::List(list) = self { Ok(&list.items) } else { Err(self.mismatch("an array")) }
    }

    pub fn text(&self) -> Result<String> {
        let Self::Text(text) = self else { return Err(self.mismatch("a string")) };
        serde_json::from_str(&format!("\"{text}\"")).map_err(|_| Error::new("a string has an unknown escape"))
    }

    /// The name and arguments of an annotation.
    pub fn annotation(&self) -> Option<(&'a str, &[Self])> {
        match self {
            Self::Atom(name) => Some((name, &[])),
            Self::Call(name, args) => Some((name, args)),
            _ => None,
        }
    }
}

/// Refuses arrays that should be equally long.
pub fn same_length(lengths: &[usize]) -> Result<()> {
    match lengths.iter().find(|&&length| length != lengths[0]) {
        Some(other) => Err(Error::new(format!("the arrays differ in length: {} and {other}", lengths[0]))),
        None => Ok(()),
    }
}
