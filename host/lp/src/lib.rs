//! Linear programs with bounds on every row and column, by the revised dual simplex method. It knows no model.
//!
//! A [`Simplex`] keeps its basis, so solving again after a change of bounds or rows takes a few pivots. Its answers are
//! floating-point advice: a caller that proves something adds up the rows itself, with the multipliers that it is given.
//!
//! ```
//! use tenon_lp::{Column, Limits, Simplex, Status};
//!
//! let mut lp = Simplex::new([2.0, 3.0].map(|cost| Column { lower: 0.0, upper: 4.0, cost }));
//! lp.add_row([(0, 1.0), (1, 1.0)], 5.0, f64::INFINITY);
//! assert_eq!(lp.solve(&Limits::NONE), Status::Optimal);
//! assert_eq!((lp.value(0), lp.value(1), lp.objective()), (4.0, 1.0, 11.0));
//! assert_eq!(lp.duals(), [(0, 3.0)]);
//! ```

mod answers;
mod dual;
mod factors;
mod markowitz;
mod program;
mod ratio;
mod scaling;
mod vertex;

pub use dual::{Limits, Status};
pub use program::{Basis, Column, Simplex};

/// A position and a coefficient in a sparse row or column.
type Entry = (u32, f64);

/// No position.
const NONE: u32 = u32::MAX;

/// A result of arithmetic that is smaller than this counts as 0.
const TINY: f64 = 1e-13;

/// By how much a scaled value may miss its bounds, and a scaled reduced cost may have the wrong sign.
#[derive(Clone, Copy, Default)]
struct Tolerances {
    primal: f64,
    dual: f64,
}
