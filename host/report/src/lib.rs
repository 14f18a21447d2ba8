//! The report of a solve: one HTML page that needs no other file. It holds its [`Content`] as JSON, which the scripts
//! in `page/` draw, so a model's text never becomes markup.
//!
//! [`schedule`] and [`family`] read a solution as machines and loads, or as grids. The terminal's charts use them too.

#![expect(missing_docs, reason = "most fields are named for what the page shows")]

mod content;
pub mod family;
mod history;
pub mod html;
pub mod schedule;
mod tables;

pub use content::{Conflict, Content, Cost, Member, Objective, Subsolver};
pub use history::{History, Sample};
