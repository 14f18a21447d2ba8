//! Tests of the model language through the public interface. They share one binary to link once.

mod data;
mod doubts;
mod formulas;
mod globals;
mod limits;
mod messages;
mod random;
mod scheduling;
mod search;
mod support;
