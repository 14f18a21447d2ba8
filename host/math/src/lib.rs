//! Arithmetic and graph algorithms that several of Tenon's crates need.

mod components;
mod functions;
mod graph;
mod signs;

pub use components::{Components, Edges};
pub use functions::{Function, power};
pub use graph::Graph;
pub use signs::Signs;

/// The greatest common divisor, by Euclid's algorithm. It is never negative, and `gcd(0, 0)` is 0.
#[inline]
pub fn gcd(mut a: i128, mut b: i128) -> i128 {
    while b != 0 && a != 1 {
        (a, b) = (b, a % b);
    }
    a.abs()
}

#[test]
fn gcd_ignores_signs_and_zeros() {
    let pairs = [(12, 18), (-12, 18), (12, -18), (0, -7), (1, 9), (9, -1), (0, 0)];
    assert_eq!(pairs.map(|(a, b)| gcd(a, b)), [6, 6, 6, 7, 1, 1, 0]);
}
