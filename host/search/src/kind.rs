//! Which kind of search a model gets, on how many threads, and how processes can share it.

use tenon_model::{Cutoff, Goal, Learn, Model, Move, Phase, Pick, Search, Select, Strategy};

use crate::options::Options;
use crate::problem::Problem;

/// A kind of search.
#[derive(Clone, Copy)]
pub enum Kind<'a> {
    /// Subsolvers take turns.
    Portfolio,
    /// CDCL proposes values for the integers, and interval branch and prune searches the reals.
    Boxes,
    /// One depth-first pass without learning: by the model's goal, by a strategy's phases, or by the default branching.
    DepthFirst(Option<&'a Strategy>),
    /// Depth-first enumeration of a tree that is cut up among the threads.
    Enumeration,
    /// A strategy with moves, learning, restarts, neighbourhoods or monitors.
    Tree(&'a Strategy, Learn),
}

impl Kind<'_> {
    /// The name of its row in the statistics. The portfolio has one for each subsolver.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portfolio => "portfolio",
            Self::Boxes => "reals",
            Self::DepthFirst(None) | Self::Enumeration => "dfs",
            Self::DepthFirst(Some(_)) | Self::Tree(..) => "strategy",
        }
    }
}

/// How processes share a search, and how a checkpoint keeps its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// Every worker runs the portfolio, with cubes of the proof among its subsolvers.
    Portfolio,
    /// Workers search subproblems depth-first.
    Split,
    /// Every worker runs the whole search with a seed of its own.
    Seeded,
    /// The lead searches subproblems in the model's order, which decides the solution.
    InOrder,
    /// The lead searches as if it were alone.
    Whole,
}

impl Sharing {
    /// The way that suits a model.
    pub fn of(problem: &Problem, options: &Options) -> Self {
        Choice::of(problem.model(), options, true).sharing
    }

    /// Whether members have anything to do.
    pub fn needs_members(self) -> bool {
        !matches!(self, Self::InOrder | Self::Whole)
    }

    /// Whether a snapshot says where the search has been, and not only what it has found.
    pub fn keeps_place(self) -> bool {
        !matches!(self, Self::Seeded | Self::Whole)
    }

    /// Whether depth-first search goes through the ledger of subproblems.
    pub(crate) fn splits(self) -> bool {
        matches!(self, Self::Split | Self::InOrder)
    }
}

/// The search that a solve runs.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    pub kind: Kind<'a>,
    /// The number of threads that it can use, of those that it has.
    pub workers: usize,
    /// What the sharing is if the solve has a ledger.
    pub sharing: Sharing,
}

impl<'a> Choice<'a> {
    pub fn of(model: &'a Model, options: &Options, has_ledger: bool) -> Self {
        let (all, threads) = (options.all, options.threads.max(1));
        let (wants_first, learns) = (!all && model.objectives.is_empty(), options.learning.unwrap_or(!all));
        let plain = Kind::DepthFirst(None);
        let (kind, workers, sharing) = match &model.search {
            Search::Strategy(strategy, _) if model.has_reals() => (Kind::DepthFirst(Some(strategy)), 1, Sharing::Whole),
            Search::Strategy(strategy, _) => return Self::of_strategy(strategy, options, wants_first),
            Search::Auto if model.has_reals() => (if learns && !all { Kind::Boxes } else { plain }, 1, Sharing::Whole),
            Search::Auto if learns && all => (Kind::Portfolio, 1, Sharing::Whole),
            Search::Auto if learns => (Kind::Portfolio, threads, Sharing::Portfolio),
            Search::Auto if has_ledger => (plain, threads, Sharing::Split),
            Search::Auto if all && threads > 1 => (Kind::Enumeration, threads, Sharing::Split),
            Search::Auto => (plain, 1, Sharing::Split),
            Search::Goal(goal, _) if !model.has_reals() && !wants_first && can_be_split(goal, all) => {
                (plain, if has_ledger { threads } else { 1 }, Sharing::Split)
            }
            Search::Goal(..) => (plain, 1, Sharing::Whole),
        };
        Self { kind, workers, sharing }
    }

    fn of_strategy(strategy: &'a Strategy, options: &Options, wants_first: bool) -> Self {
        let learn =
            strategy.learn.unwrap_or(if options.learning == Some(true) { Learn::Nogoods } else { Learn::Nothing });
        let is_simple = is_one_pass(strategy) && strategy.lns.is_none() && learn == Learn::Nothing;
        let sharing = match () {
            () if !strategy.monitors.is_empty() => Sharing::Whole,
            // Workers differ only in their seeds, so a strategy without chance has no use for a second one.
            () if !options.all && is_random(strategy) => Sharing::Seeded,
            () if !is_simple => Sharing::Whole,
            () if wants_first => Sharing::InOrder,
            () => Sharing::Split,
        };
        let workers = if sharing == Sharing::Seeded { options.threads.max(1) } else { 1 };
        let is_plain = is_simple && strategy.monitors.is_empty() && workers == 1;
        Self {
            kind: if is_plain { Kind::DepthFirst(Some(strategy)) } else { Kind::Tree(strategy, learn) },
            workers,
            sharing,
        }
    }
}

fn is_random(strategy: &Strategy) -> bool {
    let draws = |phase: &Phase| phase.value == Pick::Random || phase.select.contains(&Select::Random);
    strategy.lns.is_some() || strategy.phases.iter().any(draws)
}

/// Whether the search goes through the tree just once.
pub fn is_one_pass(Strategy { moves, restart, .. }: &Strategy) -> bool {
    matches!(moves[..], [] | [Move::DepthFirst, ..]) && restart.cutoff == Cutoff::Never && !restart.on_solution
}

/// Whether running a goal in each subproblem comes to the same as running it once. A plugin's goal that calls
/// itself complete may mean that it keeps an optimum, by an argument that a subproblem's bounds would break.
fn can_be_split(goal: &Goal, all: bool) -> bool {
    match goal {
        Goal::Generate(_) | Goal::Complete => true,
        Goal::Call(_) => all,
        Goal::And(goals) => goals.iter().all(|goal| can_be_split(goal, all)),
        _ => false,
    }
}
