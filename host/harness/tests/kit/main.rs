//! The extension kit, through the binary interface: the samples, the tester, constraints and goals.

mod samples;
mod support;
mod tester;
