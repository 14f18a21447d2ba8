//! The extension kit, through the binary interface: the samples, the tester, constraints and goals.

mod abi;
mod domains;
mod goals;
mod guide;
mod kinds;
mod misuse;
mod nested;
mod queue;
mod samples;
mod scheduling;
mod styles;
mod support;
mod tester;
