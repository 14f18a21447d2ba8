//! End-to-end tests, through the `tenon` binary.

mod ampl;
mod drawing;
mod embedding;
mod explaining;
mod faults;
mod files;
mod fixtures;
mod flatzinc;
mod installing;
mod loading;
mod manual;
mod minizinc;
mod models;
mod reals;
mod released;
mod reporting;
mod scaffold;
mod scale;
mod sets;
mod solving;
mod stopping;
#[path = "../support/mod.rs"]
mod support;
mod testing;
mod watching;
