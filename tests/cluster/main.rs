//! End-to-end tests of checkpoints and of MPI.
