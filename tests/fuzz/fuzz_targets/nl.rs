//! No `.nl` file, text or binary, may make the reader panic or give an error without a place.
//!
//! From the project's root: `cargo +nightly fuzz run --fuzz-dir tests/fuzz nl tests/fuzz/corpus/nl tests/fixtures/nl`

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = tenon_formats::Nl::parse("fuzz.nl", bytes) {
        let message = error.to_string();
        assert!(message.contains("fuzz.nl:") || message.contains("at byte "), "no place in {message}");
    }
});
