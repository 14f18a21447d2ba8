//! The sample plugins and their models.

use tenon_loader::Plugin;
use tenon_search::{Options, Status};

use crate::support::*;

// Every plugin exports the same symbol, so only one can be linked in whole.
#[path = "../../../../plugins/frequency/src/separated.rs"]
mod separated;

fn frequency() -> Plugin {
    plugin("frequency", [tenon_plugin::bridge::constraint_item::<separated::Separated>()])
}

#[test]
fn the_samples_pass_the_tester() {
    assert_correct(&basics());
    assert_correct(&frequency());
}

#[test]
fn the_queens_model_has_92_solutions() {
    let model = read(&basics(), include_str!("../../../../models/queens.ron"), &[]);
    let report = solve(&basics(), model, Options { all: true, ..Options::default() });
    assert_eq!((report.status, report.solutions.len()), (Status::AllSolutions, 92));
}

#[test]
fn the_frequency_constraint_proves_the_same_optimum_as_its_decomposition() {
    let plugins = join(basics(), frequency());
    let [custom, decomposed] = ["custom=true", "custom=false"].map(|choice| {
        let model =
            read(&plugins, include_str!("../../../../models/frequency.ron"), &[choice, "demand=[2,2,2,1,2,2,2,1,2]"]);
        let report = solve(&plugins, model, Options::default());
        assert_eq!(report.status, Status::Optimal, "{:?}", report.error);
        report.progress.objectives
    });
    assert_eq!((custom, decomposed), (vec![18], vec![18]));
}

#[test]
fn smallest_first_takes_the_smallest_domain_and_its_lowest_value() {
    let report = solve_all(&basics(), "x: 0..=2; y: {0, 9}", "", "smallest_first([x, y])");
    assert_eq!(values(&report), [[0, 0], [1, 0], [2, 0], [0, 9], [1, 9], [2, 9]]);
}

#[test]
fn a_repeated_variable_is_refuted_without_a_step_per_value() {
    let plugins = join(basics(), frequency());
    for rule in [
        "differ(x, x)",
        "demon_differ(x, x)",
        "less_equal(x + 1, x, 0)",
        "demon_less_equal(x, x, -1)",
        "!demon_less_equal(x, x, 0)",
        "arg_min(0, [x + 1, x])",
        "either_equal(x, x + 1, x - 1)",
        "either_equal(x, x + 1, -5)",
        "lazy_sum(x, 1, x)",
        "lazy_sum(x, -x, 1)",
        "separated([x, x + 1], [[0, 2], [2, 0]])",
    ] {
        let report = solve_all(&plugins, "x: 0..=inf", rule, "");
        assert_eq!(report.status, Status::Infeasible, "{rule}");
    }
}

#[test]
fn wide_domains_and_extreme_constants_are_handled() {
    let vars = "x: -inf..=inf; y: {-4000000000000, 7}; z: {7, 4000000000000}";
    for (rules, count) in [
        ("either_equal(x, y, z)", 7),
        ("lazy_sum(y, z, x)", 4),
        ("arg_min(x, [y, z])", 5),
        ("less_equal(x, y, 0); demon_less_equal(y, x, 1); demon_differ(x, y)", 4),
        ("less_equal(y, z, 4611686018427387903); !demon_less_equal(y, z, -4611686018427387903); x == 0", 4),
    ] {
        for learning in [false, true] {
            let options = Options { all: true, learning: Some(learning), ..Options::default() };
            let report = solve(&basics(), model(&basics(), vars, rules, ""), options);
            assert_eq!((report.status, report.solutions.len()), (Status::AllSolutions, count), "{rules}");
        }
    }
}

#[test]
fn the_samples_work_together_under_every_connective() {
    let vars = "x: 0..=3; y: 0..=3; z: 0..=3";
    // Each plugin rule with the same in built-in constraints.
    for (rule, reference) in [
        ("!differ(x, y); !less_equal(z, x, 1)", "x == y; z > x + 1"),
        ("demon_differ(x, y) || lazy_sum(x, y, z)", "x != y || x + y == z"),
        ("demon_less_equal(x, y, -1) => either_equal(z, x, y)", "x < y => z == x || z == y"),
        ("count([differ(x, y), demon_differ(y, z), arg_min(0, [x, z])]) == 2", "count([x != y, y != z, x <= z]) == 2"),
        ("demon_less_equal(x, y, 0) <=> !demon_differ(y, z)", "x <= y <=> y == z"),
        ("lazy_sum(2 * x - y, max(y, z), 3 - z); differ(x > 1, y)", "2 * x - y + max(y, z) == 3 - z; (x > 1) != y"),
        ("!less_equal([2, 0][x], y, 0)", "!([2, 0][x] <= y)"),
    ] {
        assert_eq!(audited(&basics(), vars, rule), audited(&basics(), vars, reference), "{rule}");
    }
}
