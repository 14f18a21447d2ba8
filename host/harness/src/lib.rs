//! Tests any constraint against brute force from its definition.
//!
//! The subject is a small flat model, and the definition is the model's independent checker. [`audit`]
//! compares the solutions of both regimes with it and checks every reason and nogood. [`sweep`] audits
//! many random models, with the constraint required, negated and reified. [`test_plugin`] makes
//! such models for a plugin from its signatures, and [`test_calls`] from a user's model, and they name what is wrong.

mod audit;
mod brute_force;
mod plugin_test;
mod sample;
mod symbolic;

pub use audit::{Flaw, audit};
pub use brute_force::assignments;
pub use plugin_test::{Defect, Finding, TestOptions, Verdict, test_calls, test_plugin};
pub use sample::{Sample, sweep};
