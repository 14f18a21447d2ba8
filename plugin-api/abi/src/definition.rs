//! The capabilities [`DefinitionTable::NAME`] and [`FunctionTable::NAME`]: evaluating what an author defined.

use abi_stable::StableAbi;
use abi_stable::std_types::{RSliceMut, RVec};

use crate::{Context, Item, Reader, Status};

/// Evaluates a constraint or a function, and says what that read. The object's own table has it.
#[repr(C)]
#[derive(StableAbi)]
pub struct DefinitionTable {
    /// Answers a query. The status is [`Status::No`] if the author gives no such answer.
    pub evaluate: unsafe extern "C" fn(*const (), &Reader, Query, &mut Evaluation<'_>) -> Status,
    /// As a constraint's `start`. If that comes to the default `propagate`, it sets the flag and prunes nothing,
    /// and the host propagates the definition from then on.
    pub start: unsafe extern "C" fn(*mut (), *mut Context, is_checker: &mut bool) -> Status,
}

impl DefinitionTable {
    /// The name that an object's `table` function knows it by.
    pub const NAME: &str = "definition/1";
}

/// What the host asks of a definition. A real number is given as its cell.
#[repr(u8)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// The value of a function, or 1 if a constraint holds and else 0. All variables are fixed.
    Value,
    /// How badly a constraint is broken. All variables are fixed.
    Violation,
    /// A lower bound of a function over the domains.
    Lowest,
    /// An upper bound of it.
    Highest,
}

/// The answer to a [`Query`].
#[repr(C)]
#[derive(StableAbi)]
pub struct Evaluation<'a> {
    /// The number that was asked for.
    pub value: i64,
    /// For each side, whether its bound has been read. The host clears it.
    pub is_read: RSliceMut<'a, bool>,
    /// Those sides, in the order of their first reading. It has room for all.
    pub reads: RSliceMut<'a, u32>,
    /// Their number.
    pub read_count: usize,
    /// The evaluation is given up, as by a panic, after this many readings of bounds.
    pub most_readings: u64,
}

/// Lists a library's functions. The root module's table has it.
#[repr(C)]
#[derive(StableAbi)]
pub struct FunctionTable {
    /// They are not among the library's items, so an older host does not see them.
    pub functions: extern "C" fn() -> RVec<Function>,
}

impl FunctionTable {
    /// The name that the root module's `table` function knows it by.
    pub const NAME: &str = "functions/1";
}

/// One exported function. It is made by a [`Maker::Goal`](crate::Maker::Goal), so it is owned as a goal is, but
/// it is only evaluated, through its [`DefinitionTable`].
#[repr(C)]
#[derive(StableAbi, Clone)]
pub struct Function {
    /// Whether it returns a real number, or else an integer.
    pub is_real: bool,
    /// Its name, parameters and maker.
    pub item: Item,
}
