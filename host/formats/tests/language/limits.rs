//! Huge inputs work if they are merely long, and are refused quickly if they are past a limit.

use std::fmt::Write;

use crate::support::{assert_counts, assert_error, assert_refused, count_model, flatten, model, try_flatten};

const X: &str = r#""x": Int("0..=3")"#;

#[test]
fn long_chains_of_operators_need_no_deep_stack() {
    let chain = |link: &str, last: &str| link.repeat(100_000) + last;
    assert_counts(
        X,
        &[
            (&chain("x + ", "0 == 200000"), 1),
            (&chain("x > 0 && ", "x < 3"), 2),
            (&chain("x > 2 || ", "x < 1"), 2),
            (&chain("x > 2 xor ", "x < 1"), 1),
            (&chain("x > 1 => ", "x > 2"), 3),
            (&chain("x <= ", "1"), 2),
            (&chain("if x == 0 then false else ", "true"), 3),
        ],
    );
}

/// A model in which each of `count` definitions applies `step` to `d`, the one after it.
fn chain_of_definitions(count: usize, step: &str, last: &str, rule: &str) -> String {
    let mut defs = format!("\"d{count}\": \"{last}\",");
    for at in 0..count {
        write!(defs, "\"d{at}\": \"{}\",", step.replace('d', &format!("d{}", at + 1))).unwrap();
    }
    format!(r#"Model(vars: {{{X}}}, defs: {{{defs}}}, constraints: {{"rule": "{rule}"}})"#)
}

#[test]
fn long_chains_of_definitions_need_no_deep_stack() {
    assert_eq!(count_model(&chain_of_definitions(50_000, "d + x", "0", "d0 == 100000")), 1);
    let text = r#"Model(defs: {"f[i in 0..=100000]": "if i == 100000 then 0 else f[i + 1] + 1"},
        constraints: {"rule": "f[0] == 100000"})"#;
    assert!(flatten(text).rules.is_empty());
}

#[test]
fn definitions_cannot_build_endless_values() {
    for (step, last) in [("[d]", "1"), ("[d, d]", "1"), ("d && d", "fail()"), ("d || fail()", "fail()"), ("d * 2", "x")]
    {
        assert_error(try_flatten(&chain_of_definitions(300, step, last, "true")), &["limit"]);
    }
}

#[test]
fn deep_nesting_is_refused_and_ordinary_nesting_is_not() {
    let nested = |open: &str, close: &str, depth| format!("{}x{} > 1", open.repeat(depth), close.repeat(depth));
    for (open, close) in
        [("(", ")"), ("-", ""), ("abs(", ")"), ("[", "][0]"), ("(1 + ", ")"), ("sum(", " for i in {1})")]
    {
        assert_error(try_flatten(&model(X, &nested(open, close, 100_000))), &["limit"]);
        // Whatever the deepest accepted depth is, it must fit on a small stack.
        let deepest =
            (1..=200).take_while(|&depth| try_flatten(&model(X, &nested(open, close, depth))).is_ok()).count();
        assert!(deepest >= 60, "{open} only nests {deepest} deep");
    }
    let deep_data = |depth| format!(r#"Model(params: {{"p": {}{}}})"#, "[".repeat(depth), "]".repeat(depth));
    assert_error(try_flatten(&deep_data(100_000)), &["limit"]);
    assert!(try_flatten(&deep_data(50)).is_ok());
}

#[test]
fn huge_expansions_are_refused_before_they_run() {
    assert_error(try_flatten(&model(r#""x[i in 0..<1000000, j in 0..<1000000]": Bool"#, "true")), &["limit"]);
    let rules = [
        "sum(0..<inf) > 0",
        "all(x > i for i in 0..=inf where i < 0)",
        "all(x > i for i in 0..<100000, j in 0..<100000, k in 0..<100000 where i < 0)",
        "all(x > i for i in 0..<1000000, j in i..<1000000 where i < 0)",
    ];
    assert_refused(X, &rules.map(|rule| (rule, "limit")));
}

#[test]
fn expansions_that_are_no_products_are_refused_early() {
    let triangle = r#""y[i in 0..<100000, j in 0..<i]": Bool"#;
    assert_error(try_flatten(&model(triangle, "true")), &["limit of 20000000 items"]);
    let rule = "all(all(y[i] + y[j] * 2 + y[(i + j) mod 10000] != j + i for j in 0..<10000) for i in 0..<10000)";
    // The values of the loops show how far they got.
    let error = try_flatten(&model(r#""y[i in 0..<10000]": Int("0..=9")"#, rule)).unwrap_err().to_string();
    assert!(error.contains("limit of 200000000 terms") && !error.contains("with i ="), "{error}");
}

#[test]
fn a_huge_file_is_refused_by_its_length() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 40).unwrap();
    assert_error(tenon_formats::read_text(file.path()), &["larger than the limit"]);
    assert_error(tenon_formats::Nl::read(file.path()), &["larger than the limit"]);
}

#[test]
fn arithmetic_never_wraps() {
    let rules = [
        "99999999999999999999 > x",
        "1e400 > x",
        "4611686018427387903 + 1 > x",
        "2 ^ 62 > x",
        "3 ^ inf > x",
        "inf * inf > x",
        "inf * (inf * x) > 0",
        "4611686018427387903 * x + x > 0",
        "exp(1000) > x",
    ];
    assert_refused(X, &rules.map(|rule| (rule, "limit")));
    assert_counts(X, &[("(-1) ^ inf + 2 ^ 61 - 2 ^ 61 + 2 == x", 1)]);
}
