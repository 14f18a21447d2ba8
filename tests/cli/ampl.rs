//! `tenon STUB -AMPL`, and `.nl` files.

use std::collections::BTreeSet;
use std::process::Command;

use tenon_formats::Nl;

use crate::support::{Place, Running};

const MIXED: &str = include_str!("../fixtures/nl/mixed.nl");

/// A problem over two integers with the given bounds, and either one logical constraint or objectives.
fn problem(bounds: &str, segments: &str) -> String {
    let (logical, objectives) = (segments.matches('L').count(), segments.matches('O').count());
    let header =
        format!("g3 1 1 0\n2 0 {objectives} 0 0 {logical}\n0 0\n0 0\n2 2 2\n0 0\n0 0 2 0 0\n0 0\n0 0\n0 0 0 0 0");
    format!("{header}\n{}\nb\n{bounds}\n{bounds}\n", segments.replace(' ', "\n").replace('_', " "))
}

/// The text file in binary, most significant bytes first if `is_big`.
fn binary(text: &str, is_big: bool) -> Vec<u8> {
    let mut lines: Vec<_> = text.lines().collect();
    lines[5] = if is_big { "0 0 2 1" } else { "0 0 1 1" };
    let (mut bytes, mut segment) = (format!("b{}\n", &lines[..10].join("\n")[1..]).into_bytes(), ' ');
    for line in &lines[10..] {
        let first = line.chars().next().unwrap();
        let has_key = first.is_alphabetic() || "rb".contains(segment);
        segment = if first.is_alphabetic() { first } else { segment };
        bytes.extend(has_key.then_some(first as u8));
        for (position, word) in line[usize::from(has_key)..].split_whitespace().enumerate() {
            let is_real = "nrb".contains(segment) || !has_key && position == 1 && segment != 'S';
            let mut number = match word.parse::<f64>() {
                Ok(value) if is_real => value.to_le_bytes().to_vec(),
                Ok(value) if first == 's' => (value as i16).to_le_bytes().to_vec(),
                value => value.map_or(word.len() as i32, |value| value as i32).to_le_bytes().to_vec(),
            };
            if is_big {
                number.reverse();
            }
            bytes.extend(number);
            bytes.extend(word.bytes().filter(u8::is_ascii_alphabetic));
        }
    }
    bytes
}

type Definition = fn(i64, i64) -> bool;

fn count(x: i64, y: i64) -> i64 {
    i64::from(x > 0) + i64::from(y > 0)
}

/// Conditions on x (`v0`) and y (`v1`). `COUNT` counts which are positive.
const DEFINITIONS: &[(&str, Definition)] = &[
    ("o24 o0 o2 n0.1 v0 o2 n0.2 v1 n0.30000000000000004", |x, y| x + 2 * y == 3),
    ("o22 o3 v0 n-3 o2 v1 n0.3333333333333333", |x, y| -x < y),
    ("o23 o1 v0 v1 o16 n0.5", |x, y| x < y),
    ("o28 o2 o3 v0 n2 v1 n1.5", |x, y| x * y >= 3),
    ("o29 o77 o3 v0 n2 v1", |x, y| x * x > 4 * y),
    ("o30 o76 v0 n3 o78 n2 o0 v1 n3", |x, y| x.pow(3) != 1 << (y + 3)),
    ("o24 o5 v0 o15 v1 n1", |x, y| x.pow(y.unsigned_abs() as u32) == 1),
    ("o24 o4 v0 n1.5 o3 v1 n2", |x, y| 2 * x % 3 == y),
    ("o24 o55 v0 v1 n-1", |x, y| x.checked_div(y) == Some(-1)),
    ("o24 o6 v0 v1 n0", |x, y| x <= y),
    ("o24 o13 o3 v0 n2 v1", |x, y| x.div_euclid(2) == y),
    ("o24 o14 o3 v0 n2 v1", |x, y| (x + 1).div_euclid(2) == y),
    ("o24 o11 2 v0 n0.5 o12 2 o3 v1 n2 n-1", |x, y| (2 * x).min(1) == y.max(-2)),
    ("o24 o54 3 v0 v1 v0 n1", |x, y| 2 * x + y == 1),
    ("o24 o35 o29 v0 n0 n0.5 v0 o3 v1 n2", |x, y| y == if x > 0 { 1 } else { 2 * x }),
    ("o24 o64 3 n2 n-1 n0.5 n2 n-1 v0 o3 v1 n2", |x, y| [-9, -5, -1, 0, 1, 2, 0][(x + 3) as usize] == y),
    ("o24 o60 4 v0 v1 n1 n0.5 n1", |x, y| (x == y) != (x == 1)),
    ("o24 COUNT v1", |x, y| count(x, y) == y),
    ("o62 v1 COUNT", |x, y| count(x, y) >= y),
    ("o63 n1 COUNT", |x, y| count(x, y) <= 1),
    ("o66 n1 COUNT", |x, y| count(x, y) == 1),
    ("o67 n1 COUNT", |x, y| count(x, y) < 1),
    ("o68 n1 COUNT", |x, y| count(x, y) > 1),
    ("o69 n1 COUNT", |x, y| count(x, y) != 1),
    ("o20 o22 v0 n0 o21 o24 v1 n1 n1", |x, y| x < 0 || y == 1),
    ("o70 3 o23 v0 v1 o23 v1 n2 o30 v0 n0", |x, y| x <= y && y <= 2 && x != 0),
    ("o71 3 o24 v0 v1 o24 v1 n2 n0", |x, y| x == y || y == 2),
    ("o72 o29 v0 n0 o24 v1 n1 n1", |x, y| x <= 0 || y == 1),
    ("o72 o29 v0 n0 o24 v1 n1 o24 v1 v0", |x, y| y == x.min(1)),
    ("o73 o29 v0 n0 o22 v1 n0", |x, y| (x > 0) == (y < 0)),
    ("o74 3 v0 o3 v1 n2 n1", |x, y| 2 * x != y && x != 1 && y != 2),
    ("o22 o79 v0 o3 o0 v1 n3.3 n6", |x, y| 1.0 / (1.0 + (-x as f64).exp()) < (y as f64 + 3.3) / 6.0),
    ("o22 o80 v0 n2 o0 v1 n0.5", |x, y| x * x.abs() <= y),
    ("o75 3 v0 v1 n1", |x, y| x == y || x == 1 || y == 1),
];

#[test]
fn each_operator_and_its_negation_have_the_solutions_of_its_definition() {
    let place = Place::new();
    for &(condition, holds) in DEFINITIONS {
        for (prefix, truth) in [("L0", true), ("L0 o34", false)] {
            let segment = format!("{prefix} {}", condition.replace("COUNT", "o59 2 o29 v0 n0 o29 v1 n0"));
            place.write("m.nl", problem("0 -3 3", &segment));
            let result = place.run("solve m.nl --all --json").exits(0).json();
            let pair = |values: &serde_json::Value| ["_svar[1]", "_svar[2]"].map(|name| values[name].as_i64().unwrap());
            let found: BTreeSet<_> = result["solutions"].as_array().unwrap().iter().map(pair).collect();
            let all = (0..49).map(|n| [n / 7 - 3, n % 7 - 3]);
            assert_eq!(found, all.filter(|&[x, y]| holds(x, y) == truth).collect(), "{segment}");
        }
    }
}

#[test]
fn text_and_binary_problems_get_the_same_answer() {
    let place = Place::new();
    for bytes in [MIXED.into(), binary(MIXED, false), binary(MIXED, true)] {
        place.write("m.v1.nl", bytes);
        for stub in ["m.v1", "m.v1.nl"] {
            place.run(&format!("{stub} -AMPL")).exits(0);
            let answer = place.read("m.v1.sol");
            assert!(answer.lines().next().unwrap().ends_with("optimal solution; objective 2"), "{answer}");
            assert!(answer.ends_with("\n\nOptions\n3\n1\n1\n0\n2\n0\n3\n3\n4\n3\n1\nobjno 0 0\n"), "{answer}");
        }
    }
    place.write("m.v1.col", "x\ny['a',1]\nb\n");
    place.run("solve m.v1.nl").exits(0).shows(&["x = 4\ny['a',1] = 3\nb = 1\n", "optimal: objective 2"]);
}

#[test]
fn options_choose_the_objective_and_codes_tell_the_result() {
    let two = "L0 o23 o0 v0 v1 n4 O0_1 v0 O1_1 o1 v1 v0";
    for (bounds, segments, options, ending) in [
        ("0 0 3", two, "objno 2 threads=1 seed = 5", "\n0\n3\nobjno 1 0\n"),
        ("0 0 3", two, "multiobj=1 timelimit=60", "\n3\n1\nobjno 0 0\n"),
        ("0 3 9", two, "", "\n2\n0\nobjno 0 200\n"),
        ("3", "O0_0 v0", "", "objno 0 300\n"),
        ("0 0 1e18", "O0_0 o2 v0 v1", "", "\n2\n0\nobjno 0 500\n"),
    ] {
        let place = Place::new();
        place.write("m.nl", problem(bounds, segments));
        Running::new(place.command("m -AMPL outlev=1").env("tenon_options", options))
            .finish()
            .exits(0)
            .shows(&["Tenon"]);
        assert!(place.read("m.sol").ends_with(ending), "{}", place.read("m.sol"));
    }
}

#[test]
fn coefficients_with_all_their_digits_do_not_overflow() {
    let place = Place::new();
    let (costs, weights) = (
        "o0 o2 n84.11896337925236 v0 o2 n0.02404163056034261 v1",
        "o0 o2 n9123.456789012345 v0 o2 n0.0012345678901234567 v1",
    );
    place.write("m.nl", problem("0 0 1000", &format!("L0 o28 o0 v0 v1 n1001 O0_0 {costs}")));
    let result = place.run("solve m.nl --json").exits(0).json();
    assert_eq!(result["status"], "optimal");
    assert!((result["objective"].as_f64().unwrap() - 108.160_593_939_594_97).abs() < 1e-6, "{result}");

    place.write("m.nl", problem("0 0 1000", &format!("L0 o23 {weights} n18247.1 O0_1 o0 o2 n1000 v0 v1")));
    place.run("solve m.nl").exits(0).shows(&["optimal: objective 2151"]);
}

#[test]
fn hints_are_passed_over_and_a_tolerance_is_repeated() {
    let place = Place::new();
    let hinted = problem("0 1 3", "S0_2_sos 0_1 1_1 S4_2_sosref 0_1 1_4 O0_0 o0 v0 v1");
    place.write("m.nl", hinted.replace("g3 1 1 0", "g3 1 3 0 1e-05"));
    place.run("m -AMPL").exits(0);
    let answer = place.read("m.sol");
    assert!(answer.ends_with("Options\n5\n1\n3\n0\n0\n0\n2\n2\n1e-5\n1\n1\nobjno 0 0\n"), "{answer}");
}

#[test]
fn what_is_not_supported_is_refused_by_name_and_place() {
    let place = Place::new();
    for (text, parts) in [
        (problem("3", "O0_0 o0 v0 o48 v0 v1"), ["m.nl:14:2", "`atan2`"]),
        (problem("3", "O0_0 o4 o41 v0 v1"), ["m.nl:12:1", "`mod`"]),
        (problem("3", "O0_0 o99 v0"), ["m.nl:12:2", "no operator 99"]),
        (problem("3", "O0_0 v2"), ["m.nl:12:2", "out of range"]),
        (problem("3", "S0_1_sosno 0_1"), ["m.nl:11:6", "special ordered sets"]),
    ] {
        place.write("m.nl", text);
        place.run("m -AMPL").refuses(&parts);
    }
    place.write("m.nl", MIXED);
    place.run("m -AMPL speed=9").refuses(&["`speed`"]);
    place.run("m -AMPL objno=2").refuses(&["1 objective"]);
    place.write("m.sol", "contract Mine {}");
    place.run("m -AMPL").refuses(&["m.sol", "not a solver's answer"]);
    assert_eq!(place.read("m.sol"), "contract Mine {}");
}

#[test]
fn no_damage_makes_the_reader_panic_and_every_cut_is_noticed() {
    let is_placed = |bytes: &[u8]| {
        Nl::parse("m.nl", bytes)
            .err()
            .map(|error| ["m.nl:", "at byte "].iter().any(|at| error.to_string().contains(at)))
    };
    for bytes in [MIXED.into(), binary(MIXED, false)] {
        for at in 1..bytes.len() {
            assert_eq!(is_placed(&bytes[..at]), Some(true), "cut at {at}");
            for patch in ["", "0", "9", "-", "\n", "\u{7f}", "é", "9e18"] {
                assert_ne!(is_placed(&[&bytes[..at], patch.as_bytes(), &bytes[at + 1..]].concat()), Some(false));
            }
        }
    }
    let deep = problem("0 0 1", &format!("O0_0 {}v0", "o0 v1 ".repeat(200_000)));
    assert_eq!(is_placed(deep.as_bytes()), None);
}

#[test]
#[ignore = "needs Pyomo: pip install pyomo"]
fn pyomo_solves_a_model_through_tenon() {
    let (place, mut python) = (Place::new(), Command::new("python3"));
    python
        .args(["-c", include_str!("../fixtures/knapsack.py"), env!("CARGO_BIN_EXE_tenon")])
        .current_dir(place.path(""));
    Running::new(&mut python).finish().exits(0).shows(&["optimal [2, 3, 1] 15.5\ninfeasible\n"]);
}
