//! Up to 64 values of a domain as one word.

use tenon_plugin::prelude::*;
use tenon_plugin::raw::Holes;

/// The positions of the set bits, lowest first.
#[inline(always)]
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        position
    })
}

/// Bit `i` says whether `x` can be `first + i`.
#[inline(always)]
pub fn window(cx: &impl Read, x: IntVar, first: i64) -> u64 {
    let (low, high) = (cx.min(x).max(first), cx.max(x).min(first + 63));
    if low > high {
        return 0;
    }
    let (var, count) = (x.side() >> 1, (high - low) as u32 + 1);
    let all = !0 >> (64 - count);
    let solid = match cx.holes(var) {
        Holes::None => all,
        Holes::Bits(base, words) => {
            let is_mirrored = x.side() & 1 == 1;
            let bit = (if is_mirrored { x.offset() - high } else { low - x.offset() } - base) as usize;
            let next = words.get(bit / 64 + 1).copied().unwrap_or(0);
            let bits = ((u128::from(next) << 64 | u128::from(words[bit / 64])) >> (bit % 64)) as u64 & all;
            if is_mirrored { bits.reverse_bits() >> (64 - count) } else { bits }
        }
        Holes::Sparse => one_by_one(cx, x, low, count),
    };
    solid << (low - first)
}

#[inline(never)]
fn one_by_one(cx: &impl Read, x: IntVar, low: i64, count: u32) -> u64 {
    (0..count).fold(0, |bits, at| bits | u64::from(!cx.is_hole(x.side() >> 1, x.to_base(low + i64::from(at)))) << at)
}

#[test]
fn a_window_shows_the_values_of_any_view() {
    let mut engine = crate::new_engine::<false>();
    for width in [5, 64, 200, 10_000] {
        let x = engine.new_var(-7, width - 8);
        (1..width - 1).filter(|at| at * at % 7 < 2).for_each(|at| engine.remove_value(x, at - 7).unwrap());
        for view in [x, -x, x + 3, -x + 70] {
            for first in -150..150 {
                let expected = (0..64).fold(0, |bits, at| bits | u64::from(engine.contains(view, first + at)) << at);
                assert_eq!(window(&engine, view, first), expected, "{view:?} from {first}");
            }
        }
    }
}
