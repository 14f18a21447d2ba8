//! The Tenon solver as a library.
//!
//! Read a [`Model`] or put one together with a [`Builder`]. A [`Solver`] holds the options and the program's own
//! constraints. It gives an [`Answer`], or [`Solutions`] one at a time.
//!
//! ```
//! use tenon::{Builder, Solver, Status, Var};
//!
//! let model = Builder::new()
//!     .var("x[i in 0..<3]", Var::int("1..=3"))
//!     .constraint("distinct", "all_different(x)")
//!     .maximize("2 * x[0] + x[1]")
//!     .build()?;
//! let answer = Solver::new().solve(&model)?;
//! assert_eq!(answer.status, Status::Optimal);
//! assert_eq!(answer.best.unwrap().members::<i64>("x")?, [3, 2, 1]);
//! # Ok::<(), tenon::Error>(())
//! ```

mod answer;
mod builder;
mod conflict;
mod error;
mod model;
#[doc(hidden)]
pub mod pipeline;
mod solution;
mod solutions;
mod solver;

pub use answer::{Answer, Profiled, Stopped, Subsolver};
pub use builder::{Builder, Var};
pub use conflict::Explanation;
pub use error::Error;
pub use model::Model;
pub use solution::{Interval, Solution};
pub use solutions::Solutions;
pub use solver::Solver;
pub use tenon_search::Status;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/embedding.md")]
struct Manual;
