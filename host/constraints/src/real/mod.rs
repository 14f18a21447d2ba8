//! Constraints on real numbers, by interval arithmetic that rounds outward.
//!
//! A [`Comparison`] asks for the sign of a [`Formula`], and contracts the formula's variables on its own. The
//! [`System`] of all comparisons bounds them together by a linear program, and is what a search finds points in.

mod comparison;
mod curvature;
mod formula;
mod relaxation;
pub mod simplex;
mod slopes;
mod system;

pub use comparison::Comparison;
pub use formula::{Column, Formula, Step, Values};
pub use system::{Row, System};
