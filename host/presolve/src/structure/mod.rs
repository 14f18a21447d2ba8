//! Structure that search methods use. It is found from what a model means, in whatever format it was written.

pub mod choices;
mod definitions;
pub mod dependence;
mod objective;
mod required;
pub mod routes;
mod users;

pub use definitions::{Definition, Definitions};
pub use objective::Linear;
pub(crate) use objective::objectives;
pub use required::{required, required_scheduling};
pub use users::Users;
