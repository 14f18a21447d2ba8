//! Structure is found from what a model means.

use std::sync::Arc;

use tenon_formats::{Data, Document};
use tenon_model::{Node, VarId};
use tenon_presolve::Presolved;

/// A model with the variables `x`, `y`, `z`, `part` and `bill`, in that order.
fn presolved(constraints: &[&str], objective: &str) -> Presolved {
    let vars = ["x", "y", "z", "part", "bill"].map(|name| format!(r#""{name}": Int("-50..=50"),"#)).concat();
    let rules: String = constraints.iter().enumerate().map(|(at, rule)| format!(r#""c{at}": "{rule}","#)).collect();
    let text = format!("Model(vars: {{ {vars} }}, constraints: {{ {rules} }}, objective: {objective})");
    Presolved::new(Arc::new(Document::parse("m.ron", &text).unwrap().flatten(&Data::default(), &[]).unwrap().model))
}

/// The factor of each variable in the cost, and the constant.
fn cost(constraints: &[&str], objective: &str) -> ([i64; 5], i64) {
    let (presolved, mut factors) = (presolved(constraints, objective), [0; 5]);
    for &(factor, expr) in &presolved.objective(0).terms {
        let Node::Var(var) = presolved.model().exprs[expr] else { panic!("a term is no variable") };
        factors[var.index()] = factor;
    }
    (factors, presolved.objective(0).constant)
}

#[test]
fn an_objective_is_the_sum_behind_its_definitions() {
    let bill = r#"Minimize("bill")"#;
    assert_eq!(cost(&["bill == x + 2 * y + 3"], bill), ([1, 2, 0, 0, 0], 3));
    assert_eq!(cost(&["x + 2 * y - bill == 0"], r#"Maximize("2 * bill + 1")"#), ([-2, -4, 0, 0, 0], -1));
    assert_eq!(cost(&["bill == 2 * part + z", "part == x + y - 1"], bill), ([2, 2, 1, 0, 0], -2));
    assert_eq!(cost(&["bill == part", "part == x + y"], bill), ([1, 1, 0, 0, 0], 0));
}

#[test]
fn a_share_or_a_conditional_equation_defines_nothing() {
    for rule in ["bill + x + y == 5", "z > 0 => bill == x + y", "2 * bill == x + y"] {
        assert_eq!(cost(&[rule], r#"Minimize("bill")"#), ([0, 0, 0, 0, 1], 0), "{rule}");
    }
}

#[test]
fn a_multiple_of_one_term_is_that_term() {
    let presolved = presolved(&[], r#"Minimize("2 * max(x, y) + 1")"#);
    assert_eq!(presolved.objective(0).sole_term_at(15), Some(7));
}

#[test]
fn definitions_have_no_cycle() {
    let presolved = presolved(&["bill == max(x, y)", "z == abs(part)", "part == z * x"], r#"Minimize("bill")"#);
    let is_defined = [0, 1, 2, 3, 4].map(|var| presolved.definitions().of(VarId(var)).is_some());
    assert_eq!(is_defined, [false, false, false, false, true]);
}
