//! Keeping control of the process while plugin code, or any long work, runs in it.

pub mod crash;
mod history;
pub mod interrupt;
mod memory;
mod progress;
mod supervise;

pub use history::History;
pub use supervise::{Ended, Job, Stop, Supervisor};
