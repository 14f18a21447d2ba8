//! The examples of the manual, and the example model.

use tenon_search::Status;

use crate::support::{one, solve_text};

const MANUAL: &str = include_str!("../../../../docs/search.md");

fn blocks(language: &str) -> Vec<&'static str> {
    MANUAL.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)).collect()
}

#[test]
fn the_rust_examples_are_the_sample_plugin_s_code() {
    let sample = concat!(
        include_str!("../../../../plugins/strategies/src/lib.rs"),
        include_str!("../../../../plugins/strategies/src/exploring.rs"),
    );
    assert!(!blocks("rust\n").is_empty());
    for block in blocks("rust\n") {
        assert!(sample.contains(block), "{block}");
    }
}

#[test]
fn the_models_are_solved_to_the_end() {
    let models: Vec<_> = blocks("ron\n").into_iter().filter(|block| block.contains("Strategy(")).collect();
    assert!(!models.is_empty());
    for model in models.into_iter().chain([include_str!("../../../../models/tour_lns.ron")]) {
        assert_eq!(solve_text(model, one()).status, Status::Optimal, "{model}");
    }
}
