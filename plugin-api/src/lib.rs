//! Write constraints, functions and search goals for the Tenon solver.
//!
//! ```
//! use tenon_plugin::prelude::*;
//!
//! /// x ≤ y + c
//! #[derive(Args)]
//! struct LessEqual { x: IntVar, y: IntVar, c: i64 }
//!
//! impl Constraint for LessEqual {
//!     fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
//!         cx.set_max(self.x, cx.max(self.y) + self.c)?;
//!         cx.set_min(self.y, cx.min(self.x) - self.c)
//!     }
//!
//!     fn holds(&self, s: &impl Values) -> bool { s.value(self.x) <= s.value(self.y) + self.c }
//! }
//!
//! tenon_plugin::export! { constraints: [LessEqual] }
//! # fn main() {}
//! ```
//!
//! Start at [`Constraint`], [`Function`] and [`Goal`]. The solver's own constraints implement the same trait. The
//! parts of a search strategy are in [`search`].

extern crate self as tenon_plugin;

mod args;
#[doc(hidden)]
pub mod bridge;
mod buffer;
pub mod builtin;
mod checker;
mod constraint;
mod delta;
mod domains;
mod function;
mod goal;
pub mod goals;
#[doc(hidden)]
pub mod raw;
mod read;
mod real;
mod reversible;
pub mod scheduling;
pub mod search;
mod set;
#[doc(hidden)]
pub mod symbolic;
mod var;

pub use args::{Arg, Args, Scope};
pub use checker::Negated;
#[doc(hidden)]
pub use checker::{Checked, is_violated};
pub use constraint::{Constraint, Posting};
pub use delta::Delta;
pub use domains::{Domains, Fail, Nested, Outcome, Post, Priority, Reason};
pub use function::{Function, Number};
pub use goal::{Goal, Label, Next, Step};
pub use read::{Read, Snapshot, Values};
#[doc(hidden)]
pub use real::cell;
pub use real::{RealRange, RealVar};
pub use reversible::{Rev, RevArray, RevValue, Reversible, Word};
pub use set::{SetChange, SetVar};
#[doc(hidden)]
pub use tenon_abi as abi;
pub use tenon_plugin_derive::{Args, Scope};
pub use var::{Atom, BoolVar, IntVar, Interval, LIMIT};

/// All that most plugins need.
pub mod prelude {
    pub use crate::scheduling::{CumulElement, Member, Sequence, Side};
    pub use crate::{
        Args, Atom, BoolVar, Constraint, Delta, Domains, Fail, Function, Goal, IntVar, Interval, Label, Nested, Next,
        Outcome, Post, Posting, Priority, Read, RealRange, RealVar, Reason, Rev, RevArray, RevValue, Reversible, Scope,
        SetChange, SetVar, Step, Values, builtin, goals,
    };
}
