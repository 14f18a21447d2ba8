//! The capability [`SearchTable::NAME`]: parts of a search strategy.
//!
//! A part is made by a [`Maker::Goal`](crate::Maker::Goal), so it is owned as a goal is, but it is asked
//! questions and never run. The root module's table lists the parts, and a part's own table answers for it.

use abi_stable::StableAbi;
use abi_stable::std_types::{RSlice, RVec};

use crate::{Atom, Item, Reader, Status};

/// The functions of the capability.
#[repr(C)]
#[derive(StableAbi)]
pub struct SearchTable {
    /// The library's parts. They are not among its items, so an older host does not see them.
    pub parts: extern "C" fn() -> RVec<Part>,
    /// Asks a part a question of its kind. The status is the answer to one of yes or no.
    pub ask: unsafe extern "C" fn(*mut (), &Reader, &Question<'_>, &mut Answer) -> Status,
}

impl SearchTable {
    /// The name that a plugin's `table` functions know it by.
    pub const NAME: &str = "search-parts/1";
}

/// The capability of a neighbourhood that names what to set free, and answers no [`Question`]. The part's own
/// table has it.
#[repr(C)]
#[derive(StableAbi)]
pub struct FragmentTable {
    /// Appends a side of each variable to set free. The reader shows the solution to improve.
    pub free: unsafe extern "C" fn(*mut (), &Reader, size: usize, random: u64, &mut RVec<u32>) -> Status,
}

impl FragmentTable {
    /// The name that a part's `table` function knows it by.
    pub const NAME: &str = "fragment/1";
}

/// One exported part.
#[repr(C)]
#[derive(StableAbi, Clone)]
pub struct Part {
    /// Which questions it answers.
    pub kind: PartKind,
    /// Its name, parameters and maker.
    pub item: Item,
}

/// The place of a part in a strategy.
#[repr(u8)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    /// Scores variables.
    Evaluator,
    /// Chooses a value.
    ValueSelector,
    /// Makes an atom of a variable and a value.
    Operator,
    /// Cuts branches off, and starts passes.
    Move,
    /// Keeps and drops conflicts.
    Learner,
    /// Fixes part of a solution.
    Neighbourhood,
    /// Watches.
    Monitor,
}

impl PartKind {
    /// What messages call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Evaluator => "evaluator",
            Self::ValueSelector => "value selector",
            Self::Operator => "decision operator",
            Self::Move => "move",
            Self::Learner => "learner",
            Self::Neighbourhood => "neighbourhood",
            Self::Monitor => "monitor",
        }
    }
}

/// What the host asks of a part. A variable is given as its side and its offset.
#[repr(u8)]
#[derive(StableAbi, Clone, Copy)]
pub enum Question<'a> {
    /// The score of a variable.
    Score(u32, i64),
    /// A value of a variable.
    Value(u32, i64),
    /// One atom, for a variable and a value.
    Decide(u32, i64, i64),
    /// Whether there is a pass with this number.
    HasPass(u32),
    /// Whether the branch is taken.
    Allows(Branch),
    /// Whether to keep these atoms that cannot all hold.
    Record(RSlice<'a, Atom>),
    /// Whether to drop kept atoms that have been of no use for so many failures.
    Forget(RSlice<'a, Atom>, u64),
    /// The reader shows a new solution.
    Solution,
    /// The atoms of a neighbourhood, given a random number.
    Fix(u64),
    /// The last neighbourhood gave nothing better.
    RestrictLess,
    /// Whether the neighbourhood has grown to the whole problem.
    IsComplete,
    /// Something is about to happen.
    Before(Event, Progress),
    /// Something has happened.
    After(Event, Progress),
}

/// What a part answers. It fills in what the question asks for.
#[repr(C)]
#[derive(StableAbi, Default)]
pub struct Answer {
    /// A score.
    pub score: f64,
    /// A value.
    pub value: i64,
    /// Atoms.
    pub atoms: RVec<Atom>,
}

/// A branch that the search is about to take.
#[repr(C)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq)]
pub struct Branch {
    /// The number of the pass, from 0.
    pub pass: u32,
    /// The number of branches above it.
    pub depth: u32,
    /// The number of second branches on its path, with itself.
    pub discrepancies: u32,
    /// Whether it is the negation of a decision.
    pub is_second: bool,
}

/// A step of the search loop.
#[repr(u8)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The search is set up at the propagated root.
    Initialise,
    /// A decision is chosen, or none is left.
    OpenNode,
    /// A decision or its negation is made true, and propagated.
    Down,
    /// The search goes back to an earlier decision.
    Up,
    /// A solution is checked and handed in.
    Solution,
    /// A failure is analysed.
    Contradiction,
    /// The search returns to the root: for a restart, a further pass, an open node or a neighbourhood.
    Restart,
    /// The search ends.
    Close,
}

/// How far a search has come.
#[repr(C)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// The number of branches from the root to the current node.
    pub depth: u32,
    /// The branches taken.
    pub nodes: u64,
    /// The branches that failed.
    pub failures: u64,
    /// The solutions handed in.
    pub solutions: u64,
}
