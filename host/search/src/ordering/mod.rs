//! Branching on which event comes before which, where branching on times would try each moment in turn.
//!
//! Tasks that are tied to each other fail alike wherever in time they are put. So the times are left alone until
//! every choice is made: the Boolean variables, the dilemmas that constraints see in the earliest schedule, and the
//! narrower variables. What is left then is linear. The engine refutes its cycles, and its relaxation either refutes
//! it or gives the times. An order gets its variable when a dilemma first names it, so these are seldom quadratic.

mod choices;
mod relaxation;
mod simplex;

pub use choices::{Choice, Ordering, Room, resume};
