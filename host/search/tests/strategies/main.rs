//! Searches that a model puts together from parts.

mod advice;
mod branching;
mod combinations;
mod exploring;
mod manual;
mod parts;
mod reading;
mod support;
