//! One solve over several processes, and its checkpoints.
//!
//! What is shared and saved is decided in `tenon-search`. This crate carries it: between the [`Hub`] on rank 0
//! and each [`Spoke`], over a [`Network`], and to and from a [`Checkpoint`].

mod checkpoint;
mod hub;
mod identity;
mod keeper;
#[cfg(feature = "mpi")]
mod mpi;
mod network;
mod protocol;
mod spoke;

pub use checkpoint::{Checkpoint, Saved};
pub use hub::{Hub, Traffic};
pub use identity::Identity;
pub use keeper::Keeper;
pub use network::{HAS_MPI, Network, join};
pub use protocol::{Ending, Hello, Urgency};
pub use spoke::Spoke;
