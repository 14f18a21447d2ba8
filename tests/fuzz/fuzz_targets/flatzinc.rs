//! No FlatZinc, as text or as JSON, may make the reader panic or give an error without a place.
//!
//! From the project's root: `cargo +nightly fuzz run --fuzz-dir tests/fuzz flatzinc tests/fuzz/corpus/flatzinc tests/fixtures/flatzinc`

#![no_main]

use tenon_formats::flatzinc::FlatZinc;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = FlatZinc::parse("fuzz.fzn", text.into(), &mut |_| Err("there are no plugins".into())) {
        let message = error.to_string();
        assert!(message.contains("fuzz.fzn:"), "no place in {message}");
    }
});
