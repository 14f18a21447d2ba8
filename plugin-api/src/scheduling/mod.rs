//! Intervals, cumul elements and sequences in constraints and goals.
//!
//! All of it is library code over ordinary variables. A deduction made here is therefore undone, blamed
//! and learnt from like any other.

mod arcs;
mod cumul;
mod graph;
mod interval;
mod sequence;

pub use arcs::*;
pub use cumul::{CumulDelta, CumulElement, CumulWatch, Shape};
pub use graph::{HeadTail, SequenceDelta, SequenceEvent, SequenceWatch};
pub use interval::{IntervalDelta, IntervalWatch};
pub use sequence::{Member, Sequence, Side};
