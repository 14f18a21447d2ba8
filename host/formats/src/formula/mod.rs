//! The syntax of formulas: text to a tree whose names are resolved.

mod lexer;
mod parser;
mod resolve;

use std::sync::Arc;

pub use lexer::{Text, is_name};
pub use parser::{parse, parse_index};
pub use resolve::{Resolver, Scope};

use crate::number::Number;
use crate::source::Span;

/// A formula or a part of one.
#[derive(Debug)]
pub struct Ast {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Debug)]
pub enum Kind {
    Bool(bool),
    Number(Number),
    Text(Arc<str>),
    /// A name as parsed. Resolution replaces it with one of the next two.
    Name(String),
    /// An index name, by its position among those in scope.
    Local(usize),
    /// A parameter, definition or variable, by its position in the document.
    Global(usize),
    /// A list or a tuple. Data files cannot tell the two apart, so formulas do not either.
    List(Vec<Ast>),
    Comprehension(Box<Ast>, Vec<Generator>),
    /// The set of the items of a list or comprehension.
    Set(Box<Ast>),
    /// `a[i][j]` and `a[i, j]` alike.
    Subscript(Box<Ast>, Vec<Ast>),
    Call(Box<Call>),
    /// The conditions and branches of `if .. else if ..`, and the last `else`.
    If(Vec<(Ast, Ast)>, Box<Ast>),
    Not(Box<Ast>),
    Negate(Box<Ast>),
    /// Operators of one level in a row. It is flat so that its length does not add to the depth.
    Chain(Box<Ast>, Vec<(Op, Ast)>),
}

#[derive(Debug)]
pub struct Call {
    /// `name` or `plugin::name`.
    pub name: String,
    pub name_span: Span,
    /// After resolution, a position in [`Scope::functions`].
    pub function: usize,
    pub args: Vec<Ast>,
}

/// `pattern in collection where filter`.
#[derive(Debug)]
pub struct Generator {
    pub pattern: Pattern,
    pub pattern_span: Span,
    pub collection: Ast,
    pub filter: Option<Ast>,
    /// Whether the collection is the same for all values of the generators before this one.
    pub is_independent: bool,
}

#[derive(Debug)]
pub enum Pattern {
    Name(String, Span),
    Tuple(Vec<Pattern>),
}

/// An operator between two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Iff,
    Implies,
    Or,
    Xor,
    And,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    In,
    Subset,
    Through,
    Until,
    Union,
    Diff,
    Intersect,
    Plus,
    Minus,
    Times,
    Over,
    Div,
    Mod,
    Power,
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Any,
    Iff,
    Implies,
    Or,
    And,
    Not,
    Compare,
    Range,
    Union,
    Intersect,
    Sum,
    Product,
    Negate,
    Power,
}

impl Op {
    pub fn level(self) -> Level {
        match self {
            Self::Iff => Level::Iff,
            Self::Implies => Level::Implies,
            Self::Or | Self::Xor => Level::Or,
            Self::And => Level::And,
            Self::Equal | Self::NotEqual | Self::In | Self::Subset => Level::Compare,
            Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual => Level::Compare,
            Self::Through | Self::Until => Level::Range,
            Self::Union | Self::Diff => Level::Union,
            Self::Intersect => Level::Intersect,
            Self::Plus | Self::Minus => Level::Sum,
            Self::Times | Self::Over | Self::Div | Self::Mod => Level::Product,
            Self::Power => Level::Power,
        }
    }
}
