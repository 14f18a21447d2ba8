//! End-to-end tests, through the `tenon` binary.

mod faults;
mod files;
mod fixtures;
mod loading;
mod models;
mod scaffold;
mod solving;
mod stopping;
#[path = "../support/mod.rs"]
mod support;
mod testing;
mod watching;
