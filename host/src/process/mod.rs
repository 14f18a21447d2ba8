//! Keeping control of the process while plugin code, or any long work, runs in it.

pub mod budget;
pub mod crash;
pub mod interrupt;
pub mod memory;
mod progress;
mod supervise;

pub use supervise::{Ended, Job, Supervisor};
pub use tenon::pipeline::Stop;
