//! A search put together from parts. The defaults are plain depth-first search.

use serde::Deserialize;

use super::{Call, Expr, Goal};

/// How to branch, how to move through the tree, and what to learn on the way.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Strategy {
    /// Each fixes its variables before the next begins. The solver completes what they leave open.
    pub phases: Vec<Phase>,
    /// Each explores the tree from the root, unless one before it has seen all of it. None is depth-first.
    pub moves: Vec<Move>,
    /// Left out, it is [`Learn::Nogoods`] if learning is asked for in the settings, and else [`Learn::Nothing`].
    pub learn: Option<Learn>,
    /// When to return to the root.
    pub restart: Restart,
    /// How to improve on the first solution, if not by branch and bound.
    pub lns: Option<Lns>,
    /// The plugin parts that watch the search.
    pub monitors: Vec<PartId>,
    /// Only as advice to `Auto`: a goal whose solutions it starts from.
    pub start: Option<Goal>,
    /// The calls of plugin parts.
    pub parts: Vec<Call>,
}

impl Strategy {
    /// Whether it is one depth-first pass that learns nothing, which is all that a model with real numbers can have.
    pub fn only_branches(&self) -> bool {
        matches!(self.moves[..], [] | [Move::DepthFirst])
            && matches!(self.learn, None | Some(Learn::Nothing))
            && self.restart.cutoff == Cutoff::Never
            && !self.restart.on_solution
            && self.lns.is_none()
            && self.monitors.is_empty()
    }
}

/// A position in [`Strategy::parts`].
pub type PartId = usize;

/// Variables, and how to branch on them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Phase {
    /// Numbers or conditions.
    pub vars: Vec<Expr>,
    /// If the phase is on sets, the elements of each in rising order. `vars` then says of all those in turn
    /// whether their set has them.
    pub sets: Vec<Vec<i64>>,
    /// Each breaks the ties that those before it leave, and the input order breaks the last.
    pub select: Vec<Select>,
    /// The value to branch on.
    pub value: Pick,
    /// The first branch. The second is its negation.
    pub operator: Branch,
}

impl Phase {
    /// Whether its choices have a meaning for sets.
    pub fn suits_sets(&self) -> bool {
        self.select.iter().all(|select| !matches!(select, Select::Activity | Select::Plugin(_)))
            && !matches!(self.value, Pick::Plugin(_))
            && matches!(self.operator, Branch::Equal | Branch::NotEqual)
    }
}

/// Which open variable comes next. MiniZinc's `most_constrained` is `[FirstFail, Occurrence]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Select {
    /// The first.
    InputOrder,
    /// The one with the fewest values.
    FirstFail,
    /// The one with the most values.
    AntiFirstFail,
    /// The one with the lowest value.
    Smallest,
    /// The one with the highest value.
    Largest,
    /// The one that the model uses most often.
    Occurrence,
    /// The one whose two lowest values are furthest apart.
    MaxRegret,
    /// The one with the fewest values for its uses and the failures of its constraints.
    DomWDeg,
    /// The one with the fewest values for how often propagation has lately narrowed it.
    Activity,
    /// The one whose decision failed last, if it is open.
    LastConflict,
    /// Any.
    Random,
    /// The one that a plugin's evaluator scores lowest.
    #[serde(skip)]
    Plugin(PartId),
}

/// Which value to branch on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Pick {
    /// The lowest.
    #[default]
    Min,
    /// The highest.
    Max,
    /// The nearest to the mean of the bounds.
    Middle,
    /// The middle one of the values, or the lower of two.
    Median,
    /// The cut that halves the bounds. With the two splits, it is MiniZinc's `indomain_split` and
    /// `indomain_reverse_split`.
    Half,
    /// Any.
    Random,
    /// That of the best solution while it is possible, and else the lowest.
    Best,
    /// A plugin's choice.
    #[serde(skip)]
    Plugin(PartId),
}

/// What the first branch says of the variable and the value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Branch {
    /// `x == v`, or `v in x` for a set.
    #[default]
    #[serde(alias = "Force")]
    Equal,
    /// `x != v`. With `Min` and `Max`, it is MiniZinc's `outdomain_min` and `outdomain_max`.
    /// For a set it is `!(v in x)`.
    #[serde(alias = "Remove")]
    NotEqual,
    /// `x <= v`
    Split,
    /// `x >= v`
    ReverseSplit,
    /// A plugin's atom.
    #[serde(skip)]
    Plugin(PartId),
}

/// An order in which to visit the tree. A *discrepancy* is a second branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Move {
    /// First branches first.
    DepthFirst,
    /// Passes that allow 0, 1, 2, … discrepancies on a path, up to so many.
    LimitedDiscrepancy(u32),
    /// Passes that allow discrepancies in the first 0, 1, 2, … decisions, up to so many.
    DepthBoundedDiscrepancy(u32),
    /// Short depth-first searches, each from the open node with the best bound.
    BestFirst,
    /// A plugin's passes.
    #[serde(skip)]
    Plugin(PartId),
}

/// What a failure teaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Learn {
    /// Nothing: the last decision is refuted.
    Nothing,
    /// The last decision that the failure rests on is refuted, and those after it are dropped.
    Backjumping,
    /// As backjumping, but the later decisions stay.
    DynamicBacktracking,
    /// A nogood, which propagates from then on.
    Nogoods,
    /// As backjumping, and a plugin records and forgets sets of decisions that fail.
    #[serde(skip)]
    Plugin(PartId),
}

/// When to return to the root.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Restart {
    /// The failures that each run is allowed.
    pub cutoff: Cutoff,
    /// Whether each solution ends a run.
    pub on_solution: bool,
    /// Whether what a run has refuted stays refuted.
    pub nogoods: bool,
}

impl Default for Restart {
    fn default() -> Self {
        Self { cutoff: Cutoff::Never, on_solution: false, nogoods: true }
    }
}

/// The failures of the runs, as a multiple of a scale. A run is allowed at least one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub enum Cutoff {
    /// No limit.
    #[default]
    Never,
    /// 1, 1, 1, …
    Constant(u64),
    /// 1, 2, 3, …
    Linear(u64),
    /// The scale, and then the base `b` of 1, b, b², …
    Geometric(u64, f64),
    /// 1, 1, 2, 1, 1, 2, 4, …
    Luby(u64),
}

/// Large neighbourhood search. MiniZinc's `relax_and_reconstruct(xs, p)` has the `vars` `xs` and the one
/// neighbourhood `Keep(p)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Lns {
    /// What `Random`, `Keep` and `PropagationGuided` fix. If there are none, it is the declared variables.
    pub vars: Vec<Expr>,
    /// At least one.
    pub neighbourhoods: Vec<Neighbourhood>,
    /// Whether they are drawn by their successes, and not taken in turn.
    pub adaptive: bool,
    /// The failures after which a neighbourhood is given up.
    pub failures: u64,
    /// Whether the search also moves to solutions that are only as good.
    pub walk: bool,
}

impl Default for Lns {
    fn default() -> Self {
        let neighbourhoods = vec![Neighbourhood::Random];
        Self { vars: Vec::new(), neighbourhoods, adaptive: false, failures: 100, walk: false }
    }
}

/// What to keep of a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Neighbourhood {
    /// The values of random variables, in a number that adapts.
    Random,
    /// Each value with a chance of so many percent.
    Keep(u8),
    /// The values of variables that narrow each other.
    PropagationGuided,
    /// All values but those of variables that are close in the model.
    Related,
    /// The order of the intervals outside a window of time, a resource or a job.
    Schedule,
    /// What a plugin fixes.
    #[serde(skip)]
    Plugin(PartId),
}
