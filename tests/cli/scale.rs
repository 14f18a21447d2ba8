//! Large constraints are solved by their planners' advice, which `tests/bench/scale.rs` measures.

use crate::support::Place;

#[path = "../support/scale.rs"]
mod models;

#[test]
fn an_easy_model_of_each_large_constraint_is_solved_without_a_failure() {
    for case in models::CASES.iter().filter(|case| !case.is_quadratic) {
        let place = Place::with(&case.model(2 * case.size));
        let result = place.run("solve m.ron --json --threads 1 --solution-limit 1").exits(0).json();
        assert_eq!(result["stats"]["failures"], 0, "{}", case.name);
    }
}
