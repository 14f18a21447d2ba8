//! Finds, builds and loads plugins.
//!
//! A name leads to a [`Location`] in one of the [`Folders`]. That gives a library, which is read into
//! an [`Image`] and checked before any of its code runs. Loading the image gives a [`Plugin`].
//!
//! ```no_run
//! use tenon_loader::{Folders, Image, Location, Plugin};
//!
//! let library = match Folders::new(vec!["plugins".into()]).find("basics")? {
//!     Location::Library(path) => path,
//!     Location::Crate(source) => source.fresh_library().map_or_else(|| source.build(&|| false), Ok)?,
//! };
//! let plugin = Plugin::load("basics", &Image::read(&library)?)?;
//! # Ok::<(), tenon_loader::Error>(())
//! ```

mod build;
mod cargo;
mod digest;
mod error;
mod find;
mod image;
mod open;
mod plugin;
mod toolchain;

pub use build::Crate;
pub use digest::Digest;
pub use error::Error;
pub use find::{Folders, Location};
pub use image::Image;
pub use plugin::Plugin;
