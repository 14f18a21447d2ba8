//! What the host hands to a plugin: domains to read, and functions that change them.

use abi_stable::StableAbi;
use abi_stable::std_types::{RSlice, RStr};

use crate::{Op, Posting};

/// Finds a capability's table by name, or gives null.
#[repr(transparent)]
#[derive(StableAbi, Clone, Copy)]
pub struct FindTable(pub extern "C" fn(name: RStr<'_>) -> *const ());

/// A fact about one variable.
#[repr(C)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom {
    /// The side times 4, plus [`Atom::AT_LEAST`], [`Atom::EQUAL`] or [`Atom::NOT_EQUAL`]. The last two
    /// take only even sides.
    pub key: u32,
    /// What the side is compared with.
    pub value: i64,
}

impl Atom {
    /// `side >= value`
    pub const AT_LEAST: u32 = 0;
    /// `side == value`
    pub const EQUAL: u32 = 1;
    /// `side != value`
    pub const NOT_EQUAL: u32 = 2;
}

/// Where the holes in a variable's domain are kept. Moving a bound does not touch them.
#[repr(C)]
#[derive(StableAbi, Clone, Copy, Debug)]
pub struct Holes {
    /// The value of the first bit.
    pub base: i64,
    /// The first of the variable's words, or [`Holes::NONE`] or [`Holes::SPARSE`].
    pub start: u32,
    /// The number of its words. A set bit is a value that has not been removed.
    pub len: u32,
}

impl Holes {
    /// The domain has no holes.
    pub const NONE: u32 = u32::MAX;
    /// Only [`Reader::skip`] and [`Reader::next_hole`] know the holes.
    pub const SPARSE: u32 = u32::MAX - 1;
}

/// The current domains, for reading in place. Valid until the next call into the host, which renews it.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Reader {
    /// The lower bound of each side.
    pub lows: *const i64,
    /// The number of sides.
    pub sides: usize,
    /// The holes of each variable.
    pub holes: *const Holes,
    /// The bits that `holes` point into.
    pub words: *const u64,
    /// The number of words.
    pub word_count: usize,
    /// The first argument of the functions.
    pub source: *const (),
    /// The lowest value of a side, from `value` on, that is no hole.
    pub skip: unsafe extern "C" fn(source: *const (), side: u32, value: i64) -> i64,
    /// The lowest hole of a side from `value` on, or `i64::MAX`.
    pub next_hole: unsafe extern "C" fn(source: *const (), side: u32, value: i64) -> i64,
}

/// The domains as they were just before a deduction.
#[repr(C)]
#[derive(StableAbi)]
pub struct Past {
    /// The first argument of the functions.
    pub source: *const (),
    /// The lower bound of a side.
    pub low: unsafe extern "C" fn(source: *const (), side: u32) -> i64,
    /// As [`Reader::skip`].
    pub skip: unsafe extern "C" fn(source: *const (), side: u32, value: i64) -> i64,
    /// As [`Reader::next_hole`].
    pub next_hole: unsafe extern "C" fn(source: *const (), side: u32, value: i64) -> i64,
}

/// What a constraint or goal works with during one call.
#[repr(C)]
#[derive(StableAbi)]
pub struct Context {
    /// The domains.
    pub reader: Reader,
    /// The reversible words.
    pub revs: *const i64,
    /// The number of reversible words.
    pub rev_count: usize,
    /// Whether reasons are wanted.
    pub explains: bool,
    /// The host's functions, which take this context.
    pub host: &'static HostTable,
    /// The host's own.
    pub engine: *mut (),
}

/// The changes that a watch can name, as bits.
pub mod event {
    /// The lower bound rose.
    pub const MIN: u32 = 1;
    /// The upper bound fell.
    pub const MAX: u32 = 2;
    /// One value is left.
    pub const VALUE: u32 = 4;
    /// A value between the bounds was removed.
    pub const HOLE: u32 = 8;
    /// The tag of a watch that wakes `propagate` and not a demon.
    pub const NO_DEMON: usize = usize::MAX;
}

/// What changed in a variable since its demons last ran, in the values of its even side.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Delta<'a> {
    /// The side that the demon watches.
    pub side: u32,
    /// The offset of the view that the demon watches.
    pub offset: i64,
    /// The lower bound before.
    pub old_min: i64,
    /// The upper bound before.
    pub old_max: i64,
    /// The removed values as inclusive ranges. Filled only for a demon that watches holes.
    pub removed: RSlice<'a, [i64; 2]>,
}

/// The host's core functions. Those that return `bool` give `false` on failure.
#[repr(C)]
#[derive(StableAbi)]
pub struct HostTable {
    /// Makes an atom true, for the default reason. The caller has seen that it is not true yet.
    pub impose: unsafe extern "C" fn(*mut Context, Atom) -> bool,
    /// Makes an atom true because the others are.
    pub infer: unsafe extern "C" fn(*mut Context, Atom, RSlice<'_, Atom>) -> bool,
    /// Makes an atom true for a reason that `explain` gives on demand.
    pub infer_lazily: unsafe extern "C" fn(*mut Context, Atom, token: u32) -> bool,
    /// Removes an inclusive range of a side's values, for the default reason.
    pub remove_range: unsafe extern "C" fn(*mut Context, side: u32, low: i64, high: i64) -> bool,
    /// Reports that `holds` is false although the propagator did not fail.
    pub reject: unsafe extern "C" fn(*mut Context) -> bool,
    /// Adds `count` reversible words and returns the index of the first.
    pub new_revs: unsafe extern "C" fn(*mut Context, count: u32, value: i64) -> u32,
    /// Sets a reversible word.
    pub set_rev: unsafe extern "C" fn(*mut Context, index: u32, value: i64),
    /// Adds a variable and returns its even side.
    pub new_var: unsafe extern "C" fn(*mut Context, min: i64, max: i64) -> u32,
    /// Watches [`event`]s of a view.
    pub watch: unsafe extern "C" fn(*mut Context, side: u32, offset: i64, events: u32, tag: usize),
    /// Sets the constraint's place in the queue, from 0 (first) to 3.
    pub set_priority: unsafe extern "C" fn(*mut Context, priority: u8),
    /// Declares that `propagate` need not run again for its own changes.
    pub set_idempotent: unsafe extern "C" fn(*mut Context),
    /// Queues the constraint's `propagate`.
    pub push: unsafe extern "C" fn(*mut Context),
    /// Stops calling the constraint until the search backtracks.
    pub sleep: unsafe extern "C" fn(*mut Context),
    /// Adds a constraint until the search backtracks.
    pub add: unsafe extern "C" fn(*mut Context, Posting) -> bool,
    /// Hands over the next operation of a step.
    pub emit: unsafe extern "C" fn(*mut Context, Op),
    /// The tables of later capabilities.
    pub table: FindTable,
}

/// How a nested solve ended.
#[repr(u8)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq)]
pub enum NestedEnd {
    /// The callback asked for no further solution.
    Stopped,
    /// The goal ran out.
    Exhausted,
    /// The failure limit came first.
    Limit,
    /// The whole search is ending; the caller must fail.
    Aborted,
}

/// The capability [`NestedTable::NAME`]: a search within a goal or a constraint.
#[repr(C)]
#[derive(StableAbi)]
pub struct NestedTable {
    /// Runs the step emitted last, calls `found` at each solution until it returns `false`, and
    /// restores the state.
    pub solve: unsafe extern "C" fn(*mut Context, max_failures: u64, data: *mut (), found: FoundSolution) -> NestedEnd,
}

/// The callback of [`NestedTable::solve`].
#[repr(transparent)]
#[derive(StableAbi, Clone, Copy)]
pub struct FoundSolution(pub unsafe extern "C" fn(data: *mut (), &Reader) -> bool);

impl NestedTable {
    /// The name that [`HostTable::table`] knows it by.
    pub const NAME: &str = "nested-solve/1";
}

/// The capability [`ImplicationTable::NAME`]: what the host knows of how conditions depend on each other. A
/// plugin can do without it, because `false` is always a safe answer.
#[repr(C)]
#[derive(StableAbi)]
pub struct ImplicationTable {
    /// Whether the first `var bool` is known to imply the second at every node.
    pub implies: unsafe extern "C" fn(*mut Context, u32, u32) -> bool,
}

impl ImplicationTable {
    /// The name that [`HostTable::table`] knows it by.
    pub const NAME: &str = "implication/1";
}
