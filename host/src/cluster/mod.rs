//! Solves that span processes.

/// The flags of such solves.
#[derive(clap::Args, Clone)]
pub struct ClusterArgs {}
