//! Choosing the next decision: by default, or by the phases that a model gives.

mod default;
mod parts;
mod phases;
mod select;
mod sets;

pub use default::DefaultBranching;
pub use parts::Parts;
pub use phases::Phases;
