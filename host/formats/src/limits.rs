//! The limits that keep a mistaken model from exhausting the stack, the memory or the user's patience.

use crate::error::Error;

/// The bytes of one input file. Positions in a file then fit in 32 bits, whatever its encoding.
pub const FILE_BYTES: u64 = 1 << 30;

/// The depth of a formula or a value. Everything that walks one is recursive.
pub const NESTING: usize = 200;

/// The items of one collection, nested ones included, and the variables or constraints of a model.
pub const ITEMS: u64 = 20_000_000;

/// The elements that a set which depends on variables may have. Each takes a variable or a node.
pub const ELEMENTS: u32 = 1_000_000;

/// The operations, operands and stored items of a whole model. This bounds the memory.
pub const CELLS: u64 = 200_000_000;

/// The operations evaluated while a model is expanded. This bounds the time.
pub const STEPS: u64 = 2_000_000_000;

pub fn too_deep() -> Error {
    Error::new(format!("this is nested deeper than the limit of {NESTING} levels"))
}

pub fn too_many() -> Error {
    Error::new(format!("this expands to more than the limit of {ITEMS} items"))
}

pub fn too_big() -> Error {
    Error::new(format!("the model expands to more than the limit of {CELLS} terms"))
}

pub fn too_long() -> Error {
    Error::new(format!("expanding this takes more than the limit of {STEPS} steps"))
        .help("`where` tests every combination; run over a smaller set instead")
}

pub fn too_large() -> Error {
    Error::new(format!("a number here is beyond the limit of ±{}", tenon_model::LIMIT))
}

/// `ron` and `serde_json` each have a limit of their own, which leaves at least this much.
pub fn too_deep_in_data() -> Error {
    Error::new("this is nested deeper than the limit of 50 levels for data")
}
