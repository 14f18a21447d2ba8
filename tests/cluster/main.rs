//! Tests of checkpoints, and with the feature `mpi` of jobs on this machine's loopback.

mod checkpoints;
mod exchange;
mod models;
#[cfg(feature = "mpi")]
mod mpirun;
#[cfg(feature = "mpi")]
mod ranks;
#[path = "../support/mod.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod support;
