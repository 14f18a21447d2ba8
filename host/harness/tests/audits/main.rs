//! Every built-in constraint against its definition.

mod arithmetic;
mod core;
mod cumuls;
mod cycles;
mod forms;
mod formulas;
mod globals;
mod large;
mod ranges;
mod reals;
mod relaxation;
mod resources;
mod sequences;
mod sets;
mod strength;
mod timing;
