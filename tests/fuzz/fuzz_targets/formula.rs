//! No formula may make the reader panic, whether it is parsed, expanded or reported on.
//!
//! From the project's root: `cargo +nightly fuzz run --fuzz-dir tests/fuzz formula -- -dict=tests/fuzz/formula.dict`

#![no_main]

use tenon_formats::{Data, Document};

/// Something of every kind for the formula to refer to.
const DECLARATIONS: &str = r#"
    params: { "cost": {(0, "north"): 1.5, (1, "south"): 2}, "d": [[0, 1], [2, 3]] },
    vars: {
        "x[i in 0..<3]": Int("-2..=2"), "b": Bool, "site": OneOf("{'north', 'south'}"), "arc": OneOf("keys(cost)"),
        "t[i in 0..<2]": Interval(optional: true), "line": Sequence(of: "t"), "state": State(),
    },"#;

/// Large numbers make large models, whose expansion is slow by right.
fn may_be_large(formula: &str) -> bool {
    let starts_large_number =
        |pair: &[u8]| pair[0].is_ascii_digit() && !pair[1].is_ascii_whitespace() && pair[1] > b'/';
    formula.contains("..")
        && (formula.contains(['^', '*'])
            || formula.contains("inf")
            || formula.contains("exp")
            || formula.replace([']', '}', '<', '>', '='], " ").as_bytes().windows(2).any(starts_large_number))
}

libfuzzer_sys::fuzz_target!(|formula: &str| {
    let text = format!(r#"Model({DECLARATIONS} defs: {{ "fuzzed": {formula:?} }})"#);
    let outcome = Document::parse("fuzz.ron", &text).and_then(|document| {
        if may_be_large(formula) { Ok(()) } else { document.flatten(&Data::default(), &[]).map(drop) }
    });
    if let Err(error) = outcome {
        let message = error.to_string();
        assert!(message.contains("fuzz.ron:"), "no place in {message}");
        assert!(!message.contains(|c: char| c.is_control() && c != '\n'), "a control character in {message:?}");
    }
});
