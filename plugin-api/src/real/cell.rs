//! The cells that the line of real numbers is cut into, numbered in order.
//!
//! An even cell is one double whose last two bits are 0, and an odd cell is all numbers between two of those. So
//! every real number is in exactly one cell, and an integer variable over cells stands for a real variable with
//! nothing left out: `x <= k` and `x >= k + 1` are each other's negation. Negating a number negates its cell.

use super::RealRange;

/// The cell of the largest doubles and of all numbers above them.
pub const LAST: i64 = (f64::INFINITY.to_bits() >> 1) as i64 - 1;

/// The cell of a number that is not NaN.
#[inline]
pub fn of(value: f64) -> i64 {
    let bits = value.abs().to_bits();
    let cell = ((bits >> 1 | bits & 1) as i64).min(LAST);
    if value < 0.0 { -cell } else { cell }
}

/// The numbers of the cells `first..=last`, with the ends that those may lack.
#[inline]
pub fn range(first: i64, last: i64) -> RealRange {
    let start = |cell: i64| {
        let even = cell.clamp(-LAST, LAST) & !1;
        f64::from_bits(even.unsigned_abs() << 1).copysign(even as f64)
    };
    RealRange { low: start(first), high: 0.0 - start(-last) }
}

/// The double that stands for a cell: its short decimal if it has one, so that 0.1 stays 0.1.
pub fn value(cell: i64) -> f64 {
    let middle = f64::from_bits(cell.unsigned_abs().min(LAST as u64) << 1).copysign(cell as f64);
    if cell & 1 == 0 {
        return middle;
    }
    format!("{middle:.14e}")
        .parse()
        .ok()
        .filter(|&short: &f64| short.is_finite() && of(short) == cell)
        .unwrap_or(middle)
}

#[test]
fn cells_keep_order_and_hold_their_numbers() {
    let sizes = [0.0, 5e-324, 1e-300, 0.1, 0.3, 1.0, 1.0f64.next_up(), 123456.789, 1e300, f64::MAX];
    for pair in sizes.windows(2) {
        assert!(of(pair[0]) < of(pair[1]));
    }
    for number in sizes.into_iter().flat_map(|size| [size, -size]) {
        let cell = of(number);
        assert!(range(cell, cell).contains(number) && cell.abs() <= crate::LIMIT, "{number}");
        assert_eq!((of(value(cell)), of(-number)), (cell, -cell));
    }
    assert_eq!([0.1, -0.3, 2.0, 123456.789].map(|number| value(of(number))), [0.1, -0.3, 2.0, 123456.789]);
    assert_eq!((range(-LAST, LAST), range(of(2.0), of(2.0))), (RealRange::ALL, 2.0.into()));
}
