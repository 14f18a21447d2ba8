//! Structure that search methods use. It is found from what a model means, in whatever format it was written.

mod definitions;
mod objective;
mod required;
mod users;

pub use definitions::{Definition, Definitions};
pub use objective::Linear;
pub(crate) use objective::objectives;
pub use required::{required, required_scheduling};
pub use users::Users;
