//! Property tests: random formulas mean what a direct evaluation says, and no text makes the reader panic.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::{flatten, model, solutions, try_flatten};

const VARS: &str = r#""x": Int("-2..=2"), "y": Int("-2..=2")"#;

/// A formula, with its value for each of the 25 assignments. `None` is undefined.
#[derive(Clone, Debug)]
struct Sample {
    text: String,
    values: Vec<Option<i64>>,
}

fn sample(text: String, value: impl Fn(usize) -> Option<i64>) -> Sample {
    Sample { text, values: (0..25).map(value).collect() }
}

fn assignment(at: usize) -> Vec<i64> {
    vec![at as i64 / 5 - 2, at as i64 % 5 - 2]
}

type Operation = (&'static str, fn(i64, i64) -> Option<i64>);

/// In each pattern, `A` and `B` stand for the operands.
const ARITHMETIC: [Operation; 11] = [
    ("(A + B)", |a, b| Some(a + b)),
    ("(A - B)", |a, b| Some(a - b)),
    ("(A * B)", |a, b| Some(a * b)),
    ("(A div B)", |a, b| a.checked_div(b)),
    ("(A mod B)", |a, b| a.checked_rem(b)),
    ("min(A, B)", |a, b| Some(a.min(b))),
    ("abs(-A + 0 * B)", |a, _| Some(a.abs())),
    ("floor(A / B)", |a, b| (b != 0).then(|| (a * b.signum()).div_euclid(b.abs()))),
    ("round(0.5 * A + B / 4)", |a, b| Some((2 * a + b + 2).div_euclid(4))),
    ("[[7, -1], [0, 3]][A, B]", |a, b| ((a | b) >> 1 == 0).then(|| [[7, -1], [0, 3]][a as usize][b as usize])),
    ("number_of(A, [B, 1])", |a, b| Some(i64::from(a == b) + i64::from(a == 1))),
];
const COMPARISONS: [Operation; 8] = [
    ("(A == B)", |a, b| Some((a == b).into())),
    ("(A != B)", |a, b| Some((a != b).into())),
    ("(A < B)", |a, b| Some((a < b).into())),
    ("(2 > A >= B)", |a, b| Some((2 > a && a >= b).into())),
    ("(A / B <= 0.5)", |a, b| (b != 0).then(|| (2 * a * b.signum() <= b.abs()).into())),
    ("(A + B in {0, 2})", |a, b| Some(matches!(a + b, 0 | 2).into())),
    ("all_different([A, B, 0])", |a, b| Some((a != b && a * b != 0).into())),
    ("(A * 0.3 < B / 2)", |a, b| Some((3 * a < 5 * b).into())),
];
const CONNECTIVES: [Operation; 6] = [
    ("(A && B)", |a, b| Some(a & b)),
    ("(!A || B)", |a, b| Some((1 - a) | b)),
    ("(A => B)", |a, b| Some((1 - a) | b)),
    ("(A <=> B)", |a, b| Some(1 - (a ^ b))),
    ("(A xor B)", |a, b| Some(a ^ b)),
    ("exactly(1, [A, B])", |a, b| Some(a ^ b)),
];

/// One of `operations` on two operands. `undefined` is the result where it is not defined.
fn apply(operations: &[Operation], operand: BoxedStrategy<Sample>, undefined: Option<i64>) -> BoxedStrategy<Sample> {
    let combine = move |((pattern, operate), a, b): (Operation, Sample, Sample)| {
        let value = |at: usize| a.values[at].zip(b.values[at]).and_then(|(a, b)| operate(a, b)).or(undefined);
        sample(pattern.replace('A', &a.text).replace('B', &b.text), value)
    };
    (prop::sample::select(operations.to_vec()), operand.clone(), operand).prop_map(combine).boxed()
}

fn choice(condition: BoxedStrategy<Sample>, branch: BoxedStrategy<Sample>) -> BoxedStrategy<Sample> {
    let combine = |(condition, a, b): (Sample, Sample, Sample)| {
        let text = format!("(if {} then {} else {})", condition.text, a.text, b.text);
        sample(text, |at| if condition.values[at] == Some(1) { a.values[at] } else { b.values[at] })
    };
    (condition, branch.clone(), branch).prop_map(combine).boxed()
}

fn conditions() -> BoxedStrategy<Sample> {
    let variable = (0..2_usize).prop_map(|var| sample(["x", "y"][var].into(), |at| Some(assignment(at)[var])));
    let constant = (-2..=3_i64).prop_map(|value| sample(format!("({value})"), |_| Some(value)));
    let mut number = prop_oneof![3 => variable, 1 => constant].boxed();
    let mut condition = apply(&COMPARISONS, number.clone(), Some(0));
    for _ in 0..3 {
        let (arithmetic, chosen) =
            (apply(&ARITHMETIC, number.clone(), None), choice(condition.clone(), number.clone()));
        number = prop_oneof![2 => number, 4 => arithmetic, 1 => chosen, 1 => condition.clone()].boxed();
        let (joined, chosen) = (apply(&CONNECTIVES, condition.clone(), None), choice(condition.clone(), condition));
        condition = prop_oneof![3 => apply(&COMPARISONS, number.clone(), Some(0)), 2 => joined, 1 => chosen].boxed();
    }
    condition
}

const WORDS: &str = "x y i 0 1 -1 inf 0.5 'a' ' ( ) [ ] { } , + - * / ^ div mod == < <= in subset union ..= ..< .. ! && || \
    => <=> xor if then else for where sum( min( len( all( table( all_different( pulse( :: true é \\n \\\\";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn nested_formulas_agree_with_direct_evaluation(formula in conditions()) {
        // Under a condition on variables, a fault among constants is undefined like any other.
        let rule = format!("if x < 9 then {} else false", formula.text);
        let found: BTreeSet<_> = solutions(&flatten(&model(VARS, &rule))).into_iter().map(|s| s.0.values).collect();
        let expected: BTreeSet<_> = (0..25).filter(|&at| formula.values[at] == Some(1)).map(assignment).collect();
        prop_assert_eq!(found, expected, "{}", formula.text);
    }

    #[test]
    fn any_tokens_give_a_model_or_an_error_with_a_place(
        words in prop::collection::vec(prop::sample::select(WORDS.split(' ').collect::<Vec<_>>()), 0..10),
    ) {
        if let Err(error) = try_flatten(&model(VARS, &words.join(" "))) {
            prop_assert!(error.to_string().contains("model.ron:3:"), "{}", error);
        }
    }

    #[test]
    fn any_damage_to_a_file_gives_a_model_or_an_error(at in 0..90_usize, cut in 0..4_usize, junk in ".{0,3}") {
        let mut text = model(VARS, "sum(x * i for i in 1..=3) > y");
        text.replace_range(at..at + cut, &junk);
        if let Err(error) = try_flatten(&text) {
            prop_assert!(error.to_string().contains("model.ron:"), "{}", error);
        }
    }
}
