//! A solve whose work is kept account of, so that processes can share it and a later one can take it up.
//!
//! The *lead* has the ledger of open subproblems and the result. Any other process is a *member*: it
//! sends [`News`] and gets [`Orders`] in return. How those travel, and where a [`Snapshot`] is kept, is
//! for the caller to decide.
//!
//! Two rules keep the answer right whatever is lost. A subproblem stays in the ledger until its receipt is
//! in. And a receipt, bound, nogood or proof never overtakes the solutions that were found before it. Work
//! can thus be done twice, so the lead drops a solution that it has already.

mod exchange;
mod lead;
mod ledger;
mod member;
mod process;
mod snapshot;

pub use exchange::{News, Orders};
pub use ledger::{Left, Loan, Subproblem, Tally, Turn};
pub use process::{Process, Seat};
pub use snapshot::{Likeness, Restored, Snapshot};
