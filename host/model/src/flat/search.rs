//! What a model says about how it is to be solved.

use super::{Call, Expr, IntervalId, Origin, Strategy, Strength};

/// How to search.
#[derive(Clone, Debug, Default)]
pub enum Search {
    /// The solver chooses.
    #[default]
    Auto,
    /// Run a goal, then complete what it left open.
    Goal(Goal, Origin),
    /// Branch by phases, with a choice of moves, learning, restarts and neighbourhoods.
    Strategy(Box<Strategy>, Origin),
}

/// A goal as a model writes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Fixes the numbers in the order given, each to its lowest value first. `instantiate(x)` has one.
    Generate(Vec<Expr>),
    /// Schedules the intervals chronologically, each at its earliest start or postponed.
    SetTimes(Vec<IntervalId>),
    /// Fixes everything that is still open.
    Complete,
    /// Writes the items on one line.
    Print(Vec<Printed>),
    /// Fails.
    Fail,
    /// Makes a condition hold.
    Require(Expr),
    /// A plugin's goal.
    Call(Call),
    /// Runs all the goals, left to right.
    And(Vec<Goal>),
    /// Tries the goals, left to right.
    Or(Vec<Goal>),
}

/// An item of `print`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Printed {
    /// Text as it is.
    Text(String),
    /// The value or the domain of a number when the goal runs.
    Number(Expr),
    /// As a number, for one that is a position in [`Model::symbols`](super::Model::symbols).
    Symbol(Expr),
    /// The state of an interval when the goal runs.
    Interval(IntervalId),
    /// The range of a real number, with the condition that it is defined.
    Real(Expr, Expr),
    /// The state of a set: the text of each element, with the condition that the set has it.
    Set(Vec<(String, Expr)>),
}

/// The `settings` field of a model. Flags on the command line win over it.
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The time limit, written as on the command line: `"10s"`.
    pub time_limit: Option<String>,
    /// The most branches.
    pub node_limit: Option<u64>,
    /// The most failures.
    pub failure_limit: Option<u64>,
    /// The most solutions.
    pub solution_limit: Option<u64>,
    /// The most memory, written as on the command line: `"2GB"`.
    pub memory_limit: Option<String>,
    /// The longest time without a better solution, written as on the command line.
    pub stall_limit: Option<String>,
    /// The share of the best value by which it may be off the bound.
    pub gap: Option<f64>,
    /// How far apart two solutions must be in a real variable to count as two.
    pub precision: f64,
    /// How far apart two real numbers may be and still count as equal.
    pub tolerance: f64,
    /// How much better than a real objective's best value a solution may be, once that is called optimal.
    pub optimality_gap: f64,
    /// The number of search threads.
    pub threads: Option<usize>,
    /// The seed of all random choices.
    pub seed: Option<u64>,
    /// Whether `Auto` learns from conflicts. Left out, the solver chooses.
    pub learning: Option<bool>,
    /// The names of the methods that `Auto` runs. Left empty, it runs all that suit the model.
    pub subsolvers: Vec<String>,
    /// The strength of every `all_different` that names none.
    pub all_different: Strength,
    /// Whether pairs of intervals that cannot overlap get a variable for their order, where they are few enough.
    pub order_variables: bool,
    /// Whether any of the rewrites below are made.
    pub presolve: bool,
    /// Equal subexpressions become one.
    pub share_subexpressions: bool,
    /// `x == y + 2` leaves one variable.
    pub merge_variables: bool,
    /// Several `number_of` over one list become one `distribute`.
    pub group_counts: bool,
    /// Cliques of `!=` become `all_different`.
    pub find_cliques: bool,
    /// Formulas over few small variables become tables.
    pub tabulate: bool,
    /// A condition that is only needed in one direction is only enforced in that direction.
    pub half_reify: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            time_limit: None,
            node_limit: None,
            failure_limit: None,
            solution_limit: None,
            memory_limit: None,
            stall_limit: None,
            gap: None,
            precision: 1e-6,
            tolerance: 1e-9,
            optimality_gap: 1e-6,
            threads: None,
            seed: None,
            learning: None,
            subsolvers: Vec::new(),
            all_different: Strength::Auto,
            order_variables: true,
            presolve: true,
            share_subexpressions: true,
            merge_variables: true,
            group_counts: true,
            find_cliques: true,
            tabulate: true,
            half_reify: true,
        }
    }
}
