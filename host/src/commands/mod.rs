//! The commands that run once, one in each module.

pub mod check;
pub mod explain;
pub mod plugins;
pub mod solve;
pub mod test;
pub mod verify;
