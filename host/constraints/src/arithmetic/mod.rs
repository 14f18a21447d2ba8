//! Products, quotients, powers and absolute values, by their bounds.
//!
//! Each rule is written once, for lower bounds or for numbers that are not negative, and reaches the other
//! cases through negated views. Results are computed in 128 bits. All of these are total functions of
//! their operands, so none takes a guard.

mod absolute;
mod power;
mod product;
mod quotient;

pub use absolute::post_absolute;
pub use power::{post_power, power};
pub use product::{post_product, product_bounds};
pub use quotient::post_quotient;
use tenon_engine::Engine;
use tenon_plugin::LIMIT;
use tenon_plugin::prelude::*;

use crate::linear::{self, Sum};
use crate::support::is_narrow;

#[inline]
fn min(cx: &impl Read, x: IntVar) -> i128 {
    cx.min(x).into()
}

#[inline]
fn max(cx: &impl Read, x: IntVar) -> i128 {
    cx.max(x).into()
}

/// The largest absolute value of `x`.
#[inline]
pub fn magnitude(cx: &impl Read, x: IntVar) -> i64 {
    cx.max(x).max(-cx.min(x))
}

#[inline]
fn at_least(x: IntVar, bound: i128) -> Atom {
    x.at_least(bound.clamp((-LIMIT).into(), (LIMIT + 1).into()) as i64)
}

#[inline]
fn at_most(x: IntVar, bound: i128) -> Atom {
    at_least(-x, -bound)
}

/// The current lower bound as an atom.
#[inline]
fn floor_of(cx: &impl Read, x: IntVar) -> Atom {
    x.at_least(cx.min(x))
}

/// The current upper bound as an atom.
#[inline]
fn ceiling_of(cx: &impl Read, x: IntVar) -> Atom {
    x.at_most(cx.max(x))
}

/// Whether `x` must be mirrored so as not to be negative, if its sign is known.
#[inline]
fn sign(cx: &impl Read, x: IntVar) -> Option<bool> {
    (cx.min(x) >= 0 || cx.max(x) <= 0).then(|| cx.min(x) < 0)
}

/// States the implied `x <= y` if the domains are wide, so that the difference graph refutes a cycle
/// through it that bounds would crawl along.
fn post_shortcut<const LEARN: bool>(engine: &mut Engine<LEARN>, x: IntVar, y: IntVar) -> Outcome {
    if is_narrow(engine, x) || is_narrow(engine, y) {
        return Ok(());
    }
    linear::post_at_most(engine, BoolVar::TRUE, Sum::difference(x, y))
}
