//! Every built-in constraint against its definition.

mod core;
mod resources;
