//! Calls of the constraints, functions and goals that plugins supply.

use std::fmt;

pub use tenon_plugin::abi::PartKind;

use super::{CumulPart, Expr, IntervalId, SequenceId};

/// What a plugin's constraint, function or goal is called and takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    /// The plugin's name.
    pub plugin: String,
    /// The name in models.
    pub name: String,
    /// A goal or a part of a strategy, or else a constraint or a function.
    pub is_goal: bool,
    /// Its kind, if it is a part of a strategy.
    pub part: Option<PartKind>,
    /// What it returns, if it is a function: [`ArgType::IntVar`] or [`ArgType::RealVar`].
    pub returns: Option<ArgType>,
    /// The name and type of each parameter.
    pub params: Vec<(String, ArgType)>,
    /// The author's doc comment.
    pub help: String,
}

impl Signature {
    /// What messages call its kind.
    pub fn role(&self) -> &'static str {
        match self.part {
            Some(part) => part.name(),
            None if self.is_goal => "goal",
            None if self.returns.is_some() => "function",
            None => "constraint",
        }
    }
}

/// The type of a parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ArgType {
    /// A constant integer.
    Int,
    /// A constant number.
    Real,
    /// A constant `true` or `false`.
    Bool,
    /// A constant string.
    Text,
    /// Any integer expression or condition.
    IntVar,
    /// Any condition.
    BoolVar,
    /// Any number, as a real variable.
    RealVar,
    /// Any set, with or without variables.
    SetVar,
    /// An interval variable.
    Interval,
    /// A sequence variable.
    Sequence,
    /// One pulse or step of a cumul function.
    CumulElement,
    /// A list, set or range of one type.
    List(Box<ArgType>),
}

impl ArgType {
    const NAMES: [(&str, Self); 11] = [
        ("int", Self::Int),
        ("real", Self::Real),
        ("bool", Self::Bool),
        ("string", Self::Text),
        ("var int", Self::IntVar),
        ("var bool", Self::BoolVar),
        ("var set", Self::SetVar),
        ("var real", Self::RealVar),
        ("interval", Self::Interval),
        ("sequence", Self::Sequence),
        ("cumul element", Self::CumulElement),
    ];

    /// Reads a type as it is displayed, such as `[var int]`. Plugins describe their parameters so.
    pub fn parse(text: &str) -> Option<Self> {
        match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(item) => Some(Self::List(Box::new(Self::parse(item)?))),
            None => Self::NAMES.into_iter().find(|(name, _)| *name == text).map(|(_, kind)| kind),
        }
    }
}

impl fmt::Display for ArgType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::List(item) => write!(f, "[{item}]"),
            _ => f.write_str(Self::NAMES.iter().find(|(_, kind)| kind == self).map_or("", |(name, _)| name)),
        }
    }
}

/// Writes `less_equal(x: var int, y: var int, c: int)`, and for a function its result.
impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let params: Vec<_> = self.params.iter().map(|(name, kind)| format!("{name}: {kind}")).collect();
        write!(f, "{}({})", self.name, params.join(", "))?;
        self.returns.iter().try_for_each(|kind| write!(f, " -> {kind}"))
    }
}

/// A call whose arguments match its signature. If one of them is undefined, a constraint is false and a function
/// is undefined.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    /// A position in [`Model::callees`](super::Model::callees).
    pub callee: usize,
    /// One argument for each parameter.
    pub args: Vec<Arg>,
}

/// An argument, of the [`ArgType`] with the same name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "see `ArgType`")]
pub enum Arg {
    Int(i64),
    /// The bits of an `f64`.
    Real(u64),
    Bool(bool),
    Text(String),
    IntVar(Expr),
    BoolVar(Expr),
    /// The elements in rising order, each with the condition that the set has it, and the number of those that hold.
    SetVar(Vec<(i64, Expr)>, Expr),
    /// A real number, and the condition that it is defined.
    RealVar(Expr, Expr),
    Interval(IntervalId),
    Sequence(SequenceId),
    CumulElement(CumulPart),
    List(Vec<Arg>),
}

impl Arg {
    /// Calls `visit` on each expression in the argument.
    pub fn operands(&self, visit: &mut impl FnMut(Expr)) {
        match self {
            Self::IntVar(expr) | Self::BoolVar(expr) => visit(*expr),
            Self::CumulElement(part) => visit(part.height),
            Self::RealVar(number, defined) => [*number, *defined].into_iter().for_each(visit),
            Self::SetVar(members, card) => members.iter().map(|member| member.1).chain([*card]).for_each(visit),
            Self::List(items) => items.iter().for_each(|item| item.operands(visit)),
            _ => {}
        }
    }
}
