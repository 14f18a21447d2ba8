//! The planners of large constraints, which say where the next item fits among those that are fixed.
//!
//! None of them prunes or explains, so a wrong answer costs time and nothing else. See [`tenon_engine::Planner`].

mod bins;
mod levels;
mod shelves;
mod stretches;
mod totals;
mod values;
mod variety;

pub use bins::Bins;
pub use levels::Levels;
pub use shelves::Shelves;
pub use stretches::{Kind, Stretches};
pub use values::Values;
pub use variety::Variety;
