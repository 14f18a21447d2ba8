//! Arithmetic on ranges holds the results of 192-bit arithmetic: forwards, backwards, and in its slopes.

use astro_float_num::{BigFloat, Consts, RoundingMode};
use fastrand::Rng;
use tenon_math::{Function, power};
use tenon_plugin::RealRange as Range;

const BITS: usize = 192;
const NEAREST: RoundingMode = RoundingMode::ToEven;

fn big(value: f64) -> BigFloat {
    // The library misreads subnormal doubles, so those are scaled there and back.
    let scale = if value.is_subnormal() { 2f64.powi(200) } else { return BigFloat::from_f64(value, BITS) };
    BigFloat::from_f64(value * scale, BITS).div(&BigFloat::from_f64(scale, BITS), BITS, NEAREST)
}

fn holds(range: Range, exact: &BigFloat) -> bool {
    (range.low == f64::NEG_INFINITY || big(range.low) <= *exact)
        && (range.high == f64::INFINITY || *exact <= big(range.high))
}

/// A number up to about `2 ^ most`: often a whole one, one next to a landmark, or a tiny one.
fn number(rng: &mut Rng, most: i32) -> f64 {
    let size = match rng.u32(..8) {
        0 => f64::from(rng.u32(..4)),
        1 => {
            [1.0, std::f64::consts::FRAC_PI_2 * f64::from(rng.u32(1..9))][rng.usize(..2)]
                * (1.0 + f64::from(rng.i32(-2..=2)) * f64::EPSILON)
        }
        2 | 3 => (1.0 + rng.f64()) * 2f64.powi(rng.i32(-most..=most)),
        4 => rng.f64(),
        _ => rng.f64() * 8.0,
    };
    if rng.bool() { size } else { -size }
}

/// A range that has `x`, often as an end.
fn around(rng: &mut Rng, x: f64) -> Range {
    let mut reach = || match rng.u32(..8) {
        0..=2 => 0.0,
        3 => f64::INFINITY,
        4 => x.abs() * 1e-9,
        _ => number(rng, 3).abs(),
    };
    Range::new(x - reach(), x + reach())
}

#[test]
fn arithmetic_holds_the_exact_result() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..4000 {
        let (x, y) = (number(&mut rng, 1020), number(&mut rng, 1020));
        let (a, b, wide) = (around(&mut rng, x), around(&mut rng, y), 2200);
        let context = format!("{x:e} in {a:?}, {y:e} in {b:?}");
        assert!(holds(a + b, &big(x).add(&big(y), wide, NEAREST)), "sum: {context}");
        assert!(holds(a - b, &big(x).sub(&big(y), wide, NEAREST)), "difference: {context}");
        assert!(holds(a * b, &big(x).mul(&big(y), BITS, NEAREST)), "product: {context}");
        assert!(y == 0.0 || holds(a / b, &big(x).div(&big(y), BITS, NEAREST)), "quotient: {context}");
        assert!(a.factors(Range::point(x) * y, b).contains(x), "factors: {context}");
    }
}

#[test]
fn arithmetic_is_exact_where_it_can_be() {
    let (a, b) = (Range::new(-3.0, 4.0), Range::new(0.0, 0.5));
    assert_eq!(
        [a + b, a * b, a.square(), a.sqrt()],
        [(-3.0, 4.5), (-1.5, 2.0), (0.0, 16.0), (0.0, 2.0)].map(|(l, h)| Range::new(l, h))
    );
    assert_eq!([Range::point(1.0) / b, a / b, a / 0.0], [Range::new(2.0, f64::INFINITY), Range::ALL, Range::EMPTY]);
    assert_eq!((Range::ALL * 0.0, Range::new(f64::NAN, 1.0).low), (Range::point(0.0), f64::NEG_INFINITY));
    let third = Range::point(1.0) / 3.0;
    assert_eq!(third.high, third.low.next_up());
}

/// `None` outside the function's domain.
fn exactly(function: Function, x: f64, constants: &mut Consts) -> Option<BigFloat> {
    let at = big(x);
    let function = match function {
        Function::Abs => return Some(at.abs()),
        Function::Floor => return Some(big(x.floor())),
        Function::Sqrt => return (x >= 0.0).then(|| at.abs().sqrt(BITS, NEAREST)),
        Function::Entropy => return Some(exactly(Function::Log, x, constants)?.mul(&at, BITS, NEAREST)),
        Function::Log if x <= 0.0 => return None,
        Function::Exp => BigFloat::exp,
        Function::Log => BigFloat::ln,
        Function::Sin => BigFloat::sin,
        Function::Cos => BigFloat::cos,
        Function::Tan => BigFloat::tan,
        Function::Asin => BigFloat::asin,
        Function::Acos => BigFloat::acos,
        Function::Atan => BigFloat::atan,
        Function::Sinh => BigFloat::sinh,
        Function::Cosh => BigFloat::cosh,
        Function::Tanh => BigFloat::tanh,
        Function::Asinh => BigFloat::asinh,
        Function::Acosh => BigFloat::acosh,
        Function::Atanh => BigFloat::atanh,
    };
    Some(function(&at, BITS, NEAREST, constants)).filter(|value| !value.is_nan() && !value.is_inf())
}

#[test]
fn functions_hold_the_exact_result() {
    use Function::*;
    let (mut rng, mut constants) = (Rng::with_seed(2), Consts::new().unwrap());
    for function in
        [Abs, Floor, Sqrt, Exp, Log, Entropy, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh]
    {
        for _ in 0..150 {
            let x = number(&mut rng, if matches!(function, Exp | Sinh | Cosh | Tanh) { 10 } else { 60 });
            let range = around(&mut rng, x);
            let context = format!("{function:?} of {x:e} in {range:?}");
            let Some(y) = exactly(function, x, &mut constants) else {
                assert!(!function.is_defined_on(range), "{context}");
                continue;
            };
            let (image, tight) = (function.image(range), function.image(x.into()));
            assert!(holds(image, &y) && holds(tight, &y), "{context}: {image:?} {tight:?}");
            assert!(
                function == Tan || !tight.width().is_finite() || tight.width() <= 1e-14 * tight.abs().high.max(1e-300),
                "{context}"
            );
            assert!(function.preimage(tight.intersect(image), range).contains(x), "{context}");
            let other = range.nearest(number(&mut rng, 3));
            if function.is_defined_on(range) && other != x {
                let rise = exactly(function, other, &mut constants).unwrap().sub(&y, BITS, NEAREST);
                let slope = rise.div(&big(other).sub(&big(x), BITS, NEAREST), BITS, NEAREST);
                assert!(holds(function.slope(range), &slope), "{context}, to {other:e}");
            }
        }
    }
}

#[test]
fn powers_hold_the_exact_result() {
    let (mut rng, mut constants) = (Rng::with_seed(3), Consts::new().unwrap());
    let mut exactly = |x: f64, e: f64| match e.fract() {
        0.0 if e < 0.0 => big(1.0).div(&big(x).powi(-e as usize, BITS, NEAREST), BITS, NEAREST),
        0.0 => big(x).powi(e as usize, BITS, NEAREST),
        _ if x == 0.0 => big(0.0),
        _ => big(x).ln(BITS, NEAREST, &mut constants).mul(&big(e), BITS, NEAREST).exp(BITS, NEAREST, &mut constants),
    };
    for _ in 0..600 {
        let (whole, x) = (rng.bool(), number(&mut rng, 20));
        let e = if whole { f64::from(rng.i32(-5..=7)) } else { number(&mut rng, 2) };
        let (bases, exponents) =
            (around(&mut rng, x), if rng.bool() { e.into() } else { Range::new(e - 1.0, e + 2.0) });
        let context = format!("{x:e} in {bases:?}, {e:e} in {exponents:?}, whole: {whole}");
        if x < 0.0 && !whole || x == 0.0 && e < 0.0 {
            assert!(!power::is_defined_on(bases, exponents, whole), "{context}");
            continue;
        }
        let (y, tight) = (exactly(x, e), power::image(x.into(), e.into(), whole));
        assert!(holds(power::image(bases, exponents, whole), &y) && holds(tight, &y), "{context}");
        let [kept_bases, kept_exponents] = power::preimage(tight, bases, exponents, whole);
        assert!(kept_bases.contains(x) && kept_exponents.contains(e), "{context}");
        let other = bases.nearest(number(&mut rng, 3));
        if power::is_defined_on(bases, exponents, whole) && other != x {
            let slope =
                exactly(other, e).sub(&y, BITS, NEAREST).div(&big(other).sub(&big(x), BITS, NEAREST), BITS, NEAREST);
            assert!(holds(power::slopes(bases, exponents, whole)[0], &slope), "{context}, to {other:e}");
        }
    }
}
