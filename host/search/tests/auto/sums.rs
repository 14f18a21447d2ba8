//! Integer objectives: cores, plain search beside learning, several objectives, and wide ranges.

use fastrand::Rng;
use tenon_model::PartialSolution;
use tenon_search::{Options, Status};

use crate::{optimum, queens, solve, threads};

#[test]
fn a_knapsack_has_the_value_that_dynamic_programming_gives() {
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let weights: Vec<_> = (0..22).map(|_| rng.usize(20..100)).collect();
        let values: Vec<_> = weights.iter().map(|&weight| weight as i64 + rng.i64(0..25)).collect();
        let mut best = vec![0; 601];
        for (&weight, value) in weights.iter().zip(&values) {
            (weight..=600).rev().for_each(|room| best[room] = best[room].max(best[room - weight] + value));
        }
        let model = format!(
            r#"params: {{ "w": {weights:?}, "v": {values:?} }}, vars: {{ "x[i in 0..<22]": Bool }},
            constraints: {{ "room": "sum(w[i] * x[i] for i in 0..<22) <= 600" }},
            objective: Maximize("sum(v[i] * x[i] for i in 0..<22)")"#
        );
        assert_eq!(optimum(&model, threads(1 + seed as usize % 2)), [best[600]]);
    }
}

/// Branch and bound multiplies the work of independent parts, and cores add it up.
#[test]
fn a_sum_over_many_independent_parts_is_proved() {
    let mut rng = Rng::with_seed(1);
    let costs: Vec<Vec<i64>> = (0..60).map(|_| (0..4).map(|_| rng.i64(1..9)).collect()).collect();
    // Of each four, at most one is left out, and that is the dearest.
    let expected: i64 = costs.iter().map(|part| part.iter().sum::<i64>() - part.iter().max().unwrap()).sum();
    let model = format!(
        r#"params: {{ "c": {costs:?} }}, vars: {{ "x[p in 0..<60, i in 0..<4]": Bool }},
        constraints: {{ "cover[p in 0..<60, i in 0..<4, j in 0..<i]": "x[p, i] || x[p, j]" }},
        objective: Minimize("sum(c[p, i] * x[p, i] for p in 0..<60, i in 0..<4)")"#
    );
    for count in [1, 2] {
        assert_eq!(optimum(&model, threads(count)), [expected]);
    }
}

#[test]
fn later_objectives_keep_the_earlier_at_their_best() {
    let model = r#"vars: { "x": Int("0..=9"), "y": Int("0..=9"), "z": Int("-5..=5") },
        constraints: { "a": "x + y <= 12", "b": "z >= x - y" },
        objective: [Maximize("x + y"), Maximize("x"), Minimize("z")]"#;
    for learning in [true, false] {
        assert_eq!(optimum(model, Options { learning: Some(learning), ..threads(2) }), [12, 8, 4]);
    }
}

#[test]
fn a_wide_objective_is_not_improved_by_ones() {
    let model = r#"vars: { "x": Int("0..=1000000000000"), "y": Int("0..=1000000000000") },
        constraints: { "a": "3 * x + y == 1000000000000" }, objective: Maximize("abs(y - x - 400000000000)")"#;
    for learning in [true, false] {
        let report = solve(model, Options { learning: Some(learning), ..threads(1) });
        assert_eq!((report.status, &report.progress.objectives[..]), (Status::Optimal, &[733_333_333_332][..]));
        assert!(report.progress.solutions < 1000);
    }
}

#[test]
fn an_unbounded_objective_is_not_called_optimal() {
    for rule in ["x >= 0", "3 * x + 1 == y", "x * x >= y"] {
        let model = format!(
            r#"vars: {{ "x": Int("0..=inf"), "y": Int("0..=inf") }}, constraints: {{ "rule": "{rule}" }},
            objective: Maximize("x")"#
        );
        let report = solve(&model, threads(1));
        assert_eq!((report.status, report.progress.bounds.len()), (Status::Satisfied, 0), "{rule}");
        assert!(report.doubt.unwrap().contains("unbounded"));
    }
}

#[test]
fn every_number_of_threads_enumerates_the_same_solutions() {
    let all = |count| {
        let mut report = solve(&queens(10), Options { all: true, ..threads(count) });
        assert_eq!(report.status, Status::AllSolutions);
        report.solutions.sort();
        report.solutions
    };
    let alone = all(1);
    assert_eq!(alone.len(), 724);
    assert!(alone == all(2) && alone == all(5));
    assert_eq!(solve(&queens(3), Options { all: true, ..threads(3) }).status, Status::Infeasible);
}

#[test]
fn a_feasible_start_is_never_lost() {
    let model = queens(6) + r#"objective: Minimize("q[0]")"#;
    let start = PartialSolution { values: [4, 2, 0, 5, 3, 1].map(Some).into(), ..PartialSolution::default() };
    let limits = tenon_search::Limits { nodes: Some(0), ..Default::default() };
    let stopped = solve(&model, Options { start: Some(start.clone()), limits, ..threads(1) });
    assert_eq!((stopped.status, stopped.progress.objectives), (Status::Satisfied, vec![4]));
    assert_eq!(optimum(&model, Options { start: Some(start), ..threads(1) }), [1]);
}
