//! The flat model: variables, one graph of expressions, and named rules over it. It has no indices,
//! parameters or comprehensions left.

mod call;
mod expr;
mod global;
mod int_set;
mod real;
mod schedule;
mod search;
mod solution;
mod strategy;

use std::fmt;
use std::sync::Arc;

pub use call::*;
pub use expr::*;
pub use global::*;
pub use int_set::IntSet;
pub use real::*;
pub use schedule::*;
pub use search::*;
pub use solution::*;
pub use strategy::*;

/// The largest magnitude that a variable, a constant or an intermediate result may have.
pub const LIMIT: i64 = (1 << 62) - 1;

/// What `inf` stands for in a domain, and the latest time of an interval with no horizon. It is the
/// largest integer that every JSON reader keeps exact.
pub const INFINITY: i64 = (1 << 53) - 1;

macro_rules! id_types {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            /// The position in the list that this id points into.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

id_types! {
    /// A position in [`Model::vars`].
    VarId
    /// A position in [`Model::intervals`].
    IntervalId
    /// A position in [`Model::sequences`].
    SequenceId
    /// A position in [`Model::sets`].
    SetId
    /// A position in [`Model::states`].
    StateId
    /// A node of [`Model::exprs`].
    Expr
}

/// A whole problem.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// The title.
    pub name: Option<String>,
    /// The domain of each integer variable. Booleans are `0..=1`. An empty domain makes the model infeasible.
    pub vars: Vec<IntSet>,
    /// The interval variables.
    pub intervals: Vec<Interval>,
    /// The sequence variables.
    pub sequences: Vec<Sequence>,
    /// The real variables, in the order of their entries in `vars`.
    pub reals: Vec<RealVariable>,
    /// The set variables.
    pub sets: Vec<SetVariable>,
    /// The state functions.
    pub states: Vec<StateFunction>,
    /// The variables that the user declared, in the order of the results. They alone tell solutions
    /// apart; any other variable only has to have some value.
    pub declared: Vec<Declared>,
    /// The objects that [`Shape::Symbol`] variables range over.
    pub symbols: Vec<Symbol>,
    /// Every expression.
    pub exprs: Exprs,
    /// The conditions that must hold.
    pub rules: Vec<Rule>,
    /// What to optimise, most important first.
    pub objectives: Vec<Objective>,
    /// How to search.
    pub search: Search,
    /// Phases, with no part from a plugin, that [`Search::Auto`] takes turns with.
    pub advice: Option<Box<Strategy>>,
    /// The model's own settings.
    pub settings: Settings,
    /// The plugin constraints and goals that [`Call::callee`] points into.
    pub callees: Vec<Signature>,
}

impl Model {
    /// Adds an integer variable that is not declared yet.
    pub fn add_var(&mut self, domain: IntSet) -> VarId {
        self.vars.push(domain);
        VarId(self.vars.len() as u32 - 1)
    }
}

/// A set variable. It is only a name for Boolean variables, one for each element that it may have.
#[derive(Clone, Debug, Default)]
pub struct SetVariable {
    /// The elements in rising order, each with the variable that is 1 if the set has it.
    pub members: Vec<(i64, VarId)>,
    /// Whether the elements are positions in [`Model::symbols`].
    pub are_symbols: bool,
}

impl SetVariable {
    /// The variables of its elements.
    pub fn vars(&self) -> impl Iterator<Item = VarId> {
        self.members.iter().map(|member| member.1)
    }

    /// Its elements in a solution, lowest first.
    pub fn value(&self, solution: &Solution) -> impl Iterator<Item = i64> {
        self.members.iter().filter(|member| solution.values[member.1.index()] == 1).map(|member| member.0)
    }
}

/// A variable as the user knows it.
#[derive(Clone, Debug)]
pub struct Declared {
    /// Its name and place.
    pub origin: Origin,
    /// What it is.
    pub shape: Shape,
}

/// The kind of a declared variable, which decides how its value is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A number.
    Int(VarId),
    /// `true` or `false`.
    Bool(VarId),
    /// The entry of [`Model::symbols`] at the variable's value.
    Symbol(VarId),
    /// An interval, or nothing when it is absent.
    Interval(IntervalId),
    /// An order of intervals.
    Sequence(SequenceId),
    /// A set of numbers or of symbols.
    Set(SetId),
    /// A real number.
    Real(VarId),
}

/// An object that a variable can take as its value.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    /// A number, as a member of a tuple.
    Int(i64),
    /// A string.
    Text(Arc<str>),
    /// A tuple.
    Tuple(Vec<Symbol>),
}

/// Writes a string without quotes, and a tuple as `(north, 2)`.
impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(value) => write!(f, "{value}"),
            Self::Text(text) => f.write_str(text),
            Self::Tuple(members) => {
                write!(f, "({})", members.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// A named condition that must hold.
#[derive(Clone, Debug)]
pub struct Rule {
    /// Its name and place.
    pub origin: Origin,
    /// The condition.
    pub condition: Expr,
}

/// One criterion to optimise. An assignment that leaves it undefined is no solution.
#[derive(Clone, Debug)]
pub struct Objective {
    /// Its place.
    pub origin: Origin,
    /// The value times `divisor`. Only the last objective's may be a real number.
    pub expr: Expr,
    /// Positive; 1 unless the formula has fractional coefficients.
    pub divisor: i64,
    /// Whether larger is better.
    pub maximize: bool,
}

/// Where a part of the model was written. It displays as the name with its indices: `route[2,1]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The declaration, shared by all its members.
    pub label: Arc<Label>,
    /// The indices without brackets (`2,1`), or empty.
    pub indices: Box<str>,
}

/// The name and place of a declaration.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Label {
    /// The name without indices.
    pub name: String,
    /// The file, as the user named it.
    pub file: Arc<str>,
    /// The line, from 1.
    pub line: u32,
}

impl Origin {
    /// An origin with no indices and no place in a file.
    pub fn named(name: &str) -> Self {
        Self { label: Arc::new(Label { name: name.into(), ..Label::default() }), indices: Box::default() }
    }

    /// The name with its place, for messages: `` `route[2,1]` (model.ron:12) ``.
    pub fn with_place(&self) -> String {
        match &*self.label {
            Label { line: 0, .. } => format!("`{self}`"),
            Label { file, line, .. } => format!("`{self}` ({file}:{line})"),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.label.name)?;
        if self.indices.is_empty() { Ok(()) } else { write!(f, "[{}]", self.indices) }
    }
}
