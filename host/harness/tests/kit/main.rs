//! The extension kit, through the binary interface: the samples, the tester, constraints and goals.

mod abi;
mod checkers;
mod domains;
mod functions;
mod goals;
mod guide;
mod kinds;
mod misuse;
mod nested;
mod queue;
mod reasons;
mod samples;
mod scheduling;
mod styles;
mod support;
mod tester;
