//! Every built-in constraint against its definition.

mod arithmetic;
mod core;
mod cumuls;
mod formulas;
mod globals;
mod resources;
mod sequences;
mod sets;
mod strength;
mod timing;
