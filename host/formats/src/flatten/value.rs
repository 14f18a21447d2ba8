//! What a formula evaluates to.

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;
use tenon_model::{CumulPart, Expr, Goal, IntSet, IntervalId, SequenceId, StateId, StateUse, Window};

use super::collection::{List, Set, Table};
use crate::data::Datum;
use crate::error::{Error, Result};
use crate::number::Number;
use crate::sets::SetExpr;
use crate::source::shorten;

/// A constant, a collection, or something that depends on variables. Cloning one is cheap.
#[derive(Clone)]
pub enum Value {
    Bool(bool),
    Number(Number),
    Text(Arc<str>),
    /// A list or a tuple.
    List(Rc<List>),
    /// A range, or any other set of integers. The empty set is one.
    Ints(Arc<IntSet>),
    /// A set with a member that is no integer.
    Set(Rc<Set>),
    /// A set that depends on variables.
    SetVar(Rc<SetExpr>),
    /// A range with an end that is no integer.
    RealRange,
    /// A map or an indexed name.
    Table(Rc<Table>),
    /// An integer that depends on variables.
    Term(Expr),
    /// A sum that has no node yet, so that adding to it takes constant time.
    Linear(Rc<Linear>),
    /// A fraction whose denominator depends on variables. It is positive wherever the numerator is defined.
    Quotient(Expr, Expr),
    /// A real number that depends on variables.
    Real(Rc<crate::reals::RealSum>),
    Condition(Expr),
    /// A string or tuple that depends on variables: its position among the symbols, and those it may have.
    Choice(Expr, Rc<IntSet>),
    /// A fault that only matters for some values of the variables, if any.
    Undefined,
    Interval(IntervalId),
    Sequence(SequenceId),
    State(StateId),
    Cumul(Rc<Vec<CumulPart>>),
    Demands(Rc<Demands>),
    Goal(Rc<Plan>),
}

/// `(terms + constant) / divisor`, with a positive divisor.
#[derive(Clone)]
pub struct Linear {
    pub terms: SmallVec<[(i64, Expr); 3]>,
    pub constant: i64,
    pub divisor: i64,
}

/// A conjunction that includes constraints on state functions, which have no node of their own.
#[derive(Default)]
pub struct Demands {
    pub conditions: Vec<Expr>,
    pub uses: Vec<(StateId, Window, StateUse)>,
}

/// A goal, with the measures that the limits apply to.
#[derive(Clone)]
pub struct Plan {
    pub goal: Goal,
    pub depth: usize,
    pub weight: u64,
}

impl Value {
    /// `value` is within the limit on numbers.
    pub fn int(value: i64) -> Self {
        Self::Number(Number::Exact(value, 1))
    }

    pub fn list(items: Vec<Self>) -> Result<Self> {
        Ok(Self::List(List::new(items)?))
    }

    /// A goal with no goals inside it and about `weight` operands.
    pub fn goal(goal: Goal, weight: usize) -> Self {
        Self::Goal(Rc::new(Plan { goal, depth: 1, weight: weight as u64 + 1 }))
    }

    pub fn from_datum(datum: &Datum) -> Result<Self> {
        Ok(match datum {
            Datum::Bool(value) => Self::Bool(*value),
            Datum::Number(number) => Self::Number(*number),
            Datum::Text(text) => Self::Text(text.clone()),
            Datum::List(items) => Self::list(items.iter().map(Self::from_datum).collect::<Result<_>>()?)?,
            Datum::Map(entries) => {
                let entry = |(key, value): &(_, _)| Ok((Self::from_datum(key)?, Self::from_datum(value)?));
                Self::Table(Table::map(entries.iter().map(entry))?)
            }
        })
    }

    /// The constant number that this is in arithmetic, where a Boolean counts as 0 or 1.
    pub fn number(&self) -> Option<Number> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Bool(value) => Some(Number::Exact((*value).into(), 1)),
            _ => None,
        }
    }

    /// The constant integer that this is, Booleans aside.
    pub fn whole(&self) -> Option<i64> {
        if let Self::Number(Number::Exact(value, 1)) = self { Some(*value) } else { None }
    }

    /// Whether this can be a key or a member of a set: a constant, or a tuple of them.
    pub fn is_key(&self) -> bool {
        match self {
            Self::Bool(_) | Self::Number(_) | Self::Text(_) => true,
            Self::List(list) => list.is_key,
            _ => false,
        }
    }

    pub fn is_collection(&self) -> bool {
        matches!(self, Self::List(_) | Self::Ints(_) | Self::Set(_) | Self::Table(_))
    }

    /// The stored items of a collection. A set of integers stores none.
    pub fn stored(&self) -> Option<&Rc<List>> {
        match self {
            Self::List(list) => Some(list),
            Self::Set(set) => Some(&set.members),
            Self::Table(table) => Some(&table.values),
            _ => None,
        }
    }

    pub fn as_int(&self) -> Result<i64> {
        match self.number() {
            Some(Number::Exact(value, 1)) => Ok(value),
            _ => Err(self.mismatch("a constant integer")),
        }
    }

    pub fn as_natural(&self) -> Result<i64> {
        self.as_int().and_then(|value| if value < 0 { Err(self.mismatch("0 or more")) } else { Ok(value) })
    }

    pub fn as_number(&self) -> Result<Number> {
        self.number().ok_or_else(|| self.mismatch("a constant number"))
    }

    pub fn as_bool(&self) -> Result<bool> {
        match self.number() {
            Some(Number::Exact(value @ (0 | 1), 1)) => Ok(value == 1),
            _ => Err(self.mismatch("a constant `true` or `false`")),
        }
    }

    pub fn as_text(&self) -> Result<Arc<str>> {
        if let Self::Text(text) = self { Ok(text.clone()) } else { Err(self.mismatch("a constant string")) }
    }

    pub fn as_interval(&self) -> Result<IntervalId> {
        if let Self::Interval(interval) = self { Ok(*interval) } else { Err(self.mismatch("an interval")) }
    }

    pub fn as_sequence(&self) -> Result<SequenceId> {
        if let Self::Sequence(sequence) = self { Ok(*sequence) } else { Err(self.mismatch("a sequence")) }
    }

    /// The error for finding this value where `wanted` is needed.
    pub fn mismatch(&self, wanted: &str) -> Error {
        let error = Error::new(format!("expected {wanted}, found {}", self.describe()));
        match self {
            Self::Interval(_) if wanted.contains("number") => error.help("use its `start`, `end`, `length` or `size`"),
            Self::SetVar(_) if wanted.contains("a list") => {
                error.help("only `sum`, `all`, `any`, `count`, `at_most`, `at_least` and `exactly` can run over it")
            }
            Self::Text(text) if Number::parse(&text.replace(',', ".")).is_some() => {
                error.help("it was given as a string, not as a number")
            }
            _ => error,
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Bool(_) => format!("`{self}`"),
            Self::Number(_) => format!("the number {self}"),
            Self::Text(_) => format!("the string {self}"),
            Self::List(list) => format!("a list of length {}", list.items.len()),
            Self::Ints(_) | Self::Set(_) => "a set".into(),
            Self::SetVar(_) => "a set that depends on variables".into(),
            Self::Table(table) if table.is_indexed => "an indexed name without its subscript".into(),
            Self::Table(_) => "a map".into(),
            Self::Term(_) | Self::Linear(_) => "a number that depends on variables".into(),
            Self::Real(_) => "a real number that depends on variables".into(),
            Self::RealRange => "a range of real numbers, whose bounds are not both integers".into(),
            Self::Quotient(..) => "a quotient with a variable divisor".into(),
            Self::Condition(_) => "a condition that depends on variables".into(),
            Self::Choice(..) => "a variable over strings or tuples".into(),
            Self::Undefined => "an undefined value".into(),
            Self::Interval(_) => "an interval".into(),
            Self::Sequence(_) => "a sequence".into(),
            Self::State(_) => "a state function".into(),
            Self::Cumul(_) => "a cumul function".into(),
            Self::Demands(_) => "a constraint on a state function, which must hold unconditionally".into(),
            Self::Goal(_) => "a goal, which belongs in `search`".into(),
        }
    }

    /// Appends the constants in this key to `parts`, with tuples taken apart.
    pub fn push_parts(&self, parts: &mut Vec<Self>) {
        match self {
            Self::List(list) => list.items.iter().for_each(|item| item.push_parts(parts)),
            _ => parts.push(self.clone()),
        }
    }
}

/// Writes key parts as they stand in the name of a member: `2,north`.
pub fn indices(parts: &[Value]) -> Box<str> {
    if let [Value::Number(Number::Exact(only, 1))] = parts {
        return itoa::Buffer::new().format(*only).into();
    }
    let mut text = String::with_capacity(24);
    for (position, part) in parts.iter().enumerate() {
        if position > 0 {
            text.push(',');
        }
        match part {
            Value::Text(word) => text.extend(word.chars().map(|c| if c.is_control() { ' ' } else { c })),
            Value::Number(Number::Exact(whole, 1)) => text.push_str(itoa::Buffer::new().format(*whole)),
            _ => text.push_str(&part.to_string()),
        }
    }
    text.as_str().into()
}

/// Writes the first few of `items`, with commas between them.
pub fn abridged(items: &[Value]) -> String {
    let shown: Vec<_> = items.iter().take(8).map(Value::to_string).collect();
    shown.join(", ") + if items.len() > shown.len() { ", ..." } else { "" }
}

/// Writes a constant as in a formula, abridged, and describes anything else.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Bool(value) => write!(f, "{value}"),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => write!(f, "'{}'", shorten(text)),
            Self::List(list) if list.depth <= 2 => write!(f, "({})", abridged(&list.items)),
            Self::Ints(set) => f.write_str(&shorten(&set.to_string())),
            Self::Set(set) => write!(f, "{{{}}}", abridged(&set.members.items)),
            _ => f.write_str(&self.describe()),
        }
    }
}
