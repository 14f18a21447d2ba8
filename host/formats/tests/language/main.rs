//! Tests of the model language through the public interface. They share one binary to link once.

mod scheduling;
mod support;
