//! Every built-in constraint against its definition.

mod arithmetic;
mod core;
mod formulas;
mod globals;
mod resources;
mod strength;
