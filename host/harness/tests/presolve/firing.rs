//! Each rewrite is made where it should be, prunes more, and is stopped by its setting.

use tenon_extract::{Rewrites, extract};
use tenon_plugin::Read;
use tenon_search::{Problem, Summary};

use crate::read;

fn summary(fields: &str) -> Summary {
    Problem::new(read(fields), Vec::new()).summary().unwrap()
}

/// The count of a rewrite, after a check that its own setting and `presolve` each stop it.
#[track_caller]
fn fired(fields: &str, setting: &str, count: fn(Rewrites) -> usize) -> usize {
    assert_eq!(count(summary(&format!("{fields}, settings: ({setting}: false)")).rewrites), 0);
    assert_eq!(summary(&format!("{fields}, settings: (presolve: false)")).rewrites, Rewrites::default());
    count(summary(fields).rewrites)
}

/// Asserts that propagation refutes the model with the rewrite, and not without.
#[track_caller]
fn refutes(fields: &str, setting: &str) {
    assert!(summary(fields).infeasible);
    assert!(!summary(&format!("{fields}, settings: ({setting}: false)")).infeasible);
}

/// The values of the model's variables after extraction.
fn domains(fields: &str) -> Vec<Vec<i64>> {
    let mut engine = tenon_constraints::new_engine::<false>();
    let mapping = extract(&read(fields), &[], |_| {}, &mut engine).unwrap().mapping;
    mapping.vars.iter().map(|&x| engine.values(x).collect()).collect()
}

fn count_of(summary: &Summary, name: &str) -> usize {
    summary.counts.iter().filter(|count| count.0.contains(name)).map(|count| count.1).sum()
}

#[test]
fn equations_of_two_variables_leave_one() {
    let fields = r#"vars: {"x": Int("{2, 5, 6, 9}"), "y": Int("0..=5"), "z": Int("4..=9")},
        constraints: {"both": "x == y + 2 && 2 * y + 2 * z == 16"}"#;
    assert_eq!(fired(fields, "merge_variables", |done| done.merged), 2);
    assert_eq!(domains(fields), [[2, 5, 6], [0, 3, 4], [4, 5, 8]]);
    assert_eq!(summary(fields).counts, [("integer variables".into(), 1)]);
}

#[test]
fn a_long_chain_of_equations_is_one_variable() {
    let fields = r#"vars: {"x[i in 0..<20000]": Int("0..=inf")},
        constraints: {"step[i in 1..<20000]": "x[20000 - i] == x[19999 - i] + 3"}"#;
    assert_eq!(summary(fields).counts, [("integer variables".into(), 1)]);
    let cycle = r#"vars: {"x[i in 0..<2000]": Int("-inf..=inf")},
        constraints: {"step[i in 0..<2000]": "x[i] == x[(i + 1) mod 2000] + inf"}"#;
    assert!(summary(cycle).infeasible);
}

#[test]
fn counts_over_one_list_become_a_distribute() {
    let model = |values| {
        format!(
            r#"vars: {{"x[i in 0..<5]": Int("0..=2")}}, constraints: {{"few[v in {values}]": "number_of(v, x) <= 1"}}"#
        )
    };
    assert_eq!(fired(&model("0..=1"), "group_counts", |done| done.distributes), 1);
    assert_eq!(summary(&model("0..=0")).rewrites.distributes, 0);
    refutes(&model("0..=2"), "group_counts");
}

#[test]
fn the_lines_of_queens_and_sudoku_are_cliques() {
    let queens = r#"vars: {"q[i in 0..<40]": Int("0..<40")}, constraints: {"safe[i in 0..<40, j in i + 1..<40]":
        "q[i] != q[j] && q[i] + i != q[j] + j && q[i] - q[j] != i - j"}"#;
    let sudoku = r#"vars: {"x[i in 0..<81]": Int("1..=9")}, constraints: {
        "apart[i in 0..<81, j in 0..<i where i div 9 == j div 9 || i mod 9 == j mod 9
            || i div 27 == j div 27 && i mod 9 div 3 == j mod 9 div 3]": "!(x[i] == x[j])"}"#;
    for (fields, cliques) in [(queens, 3), (sudoku, 27)] {
        assert_eq!(fired(fields, "find_cliques", |done| done.cliques), cliques);
        assert_eq!(count_of(&summary(fields), "Differ"), 0);
    }
    let pigeons =
        r#"vars: {"x[i in 0..<5]": Int("1..=4")}, constraints: {"c[i in 0..<5, j in 0..<i]": "x[i] != x[j]"}"#;
    refutes(pigeons, "find_cliques");
}

#[test]
fn edges_outside_cliques_stay() {
    let ring = summary(
        r#"vars: {"x[i in 0..<9]": Int("1..=4")},
        constraints: {"ring[i in 0..<9]": "x[i] != x[(i + 1) mod 9]", "chord": "x[0] != x[2]"}"#,
    );
    assert_eq!((ring.rewrites.cliques, count_of(&ring, "Differ")), (1, 7));
}

fn over_three(formula: &str) -> String {
    format!(r#"vars: {{"x": Int("1..=9"), "y": Int("1..=9"), "z": Int("1..=9")}}, constraints: {{"c": "{formula}"}}"#)
}

#[test]
fn small_formulas_become_tables() {
    let circle = over_three("x * x + y * y == z * z");
    assert_eq!(fired(&circle, "tabulate", |done| done.tables), 1);
    assert_eq!(domains(&circle), [vec![3, 4], vec![3, 4], vec![5]]);
    assert_eq!(domains(&over_three("x == y + 7 || y == x + 7"))[0], [1, 2, 8, 9]);
    assert_eq!(domains(&over_three("x mod 4 != 1"))[0], [2, 3, 4, 6, 7, 8]);
}

#[test]
fn formulas_that_a_table_would_not_help_stay() {
    for formula in ["x + y == z", "x == 1 || x == 5 || y == 2", "x + 2 <= y || y + 3 <= x", "x == 1 => y != z"] {
        assert_eq!(summary(&over_three(formula)).rewrites.tables, 0, "{formula}");
    }
    let shared = format!(r#"{}, objective: Minimize("x * y")"#, over_three("x * y >= 7"));
    let used_twice = over_three("x * y >= 7 && x * y <= z");
    assert_eq!(summary(&used_twice).rewrites.tables, 0);
    assert_eq!(summary(&shared).rewrites.tables, 0);
}

#[test]
fn tabulation_ends_with_its_budget() {
    let many = summary(
        r#"vars: {"x[i in 0..<1000]": Int("0..<30")}, constraints: {"c[i in 1..<1000]": "x[i] * x[i - 1] != i"}"#,
    );
    assert!((10..500).contains(&many.rewrites.tables), "{many:?}");
}

#[test]
fn sharing_and_half_reification_are_counted() {
    let fields = over_three("x + y <= z && x + y >= 3 && (x < y || y < z)");
    assert_eq!(fired(&fields, "share_subexpressions", |done| done.shared), 1);
    assert_eq!(fired(&fields, "half_reify", |done| done.half_reified), 2);
}
