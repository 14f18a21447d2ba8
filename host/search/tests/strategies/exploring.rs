//! What moves, learning, restarts and neighbourhoods each bring.

use tenon_model::PartialSolution;
use tenon_search::{Options, Status};

use crate::parts::events;
use crate::support::{all, one, queens, solve, tour, values, within};

const IN_ORDER: &str = r#"phases: [(vars: "x")]"#;

#[test]
fn discrepancy_moves_visit_their_leaves_and_prove_nothing_short_of_all() {
    let leaves = |kind: &str| {
        let report = solve(r#"vars: {"x[i in 0..<3]": Int("0..=1")}"#, &format!("{IN_ORDER}, moves: {kind}"), all());
        let numbers: Vec<_> = values(&report).iter().map(|bits| bits[0] * 4 + bits[1] * 2 + bits[2]).collect();
        (numbers, report.status)
    };
    assert_eq!(leaves("LimitedDiscrepancy(1)"), (vec![0, 1, 2, 4], Status::Satisfied));
    assert_eq!(leaves("LimitedDiscrepancy(3)"), (vec![0, 1, 2, 4, 3, 5, 6, 7], Status::AllSolutions));
    assert_eq!(leaves("DepthBoundedDiscrepancy(2)"), (vec![0, 4, 2, 6], Status::Satisfied));
    assert_eq!(
        leaves("[DepthBoundedDiscrepancy(1), DepthFirst]"),
        (vec![0, 4, 1, 2, 3, 5, 6, 7], Status::AllSolutions)
    );
    assert_eq!(solve(&queens(6), &format!("{IN_ORDER}, moves: LimitedDiscrepancy(0)"), one()).status, Status::Unknown);
}

#[test]
fn learning_jumps_over_decisions_that_play_no_part() {
    let fields = r#"vars: {"x[i in 0..<13]": Int("0..=1")},
        constraints: {"apart[i in 10..<13, j in 10..<i]": "odd_sum([x[i], x[j]])"}"#;
    let failures = |learn: &str| {
        let report = solve(fields, &format!("{IN_ORDER}, learn: {learn}"), one());
        assert_eq!(report.status, Status::Infeasible);
        report.progress.stats.failures
    };
    assert!(failures("Nothing") > 2000);
    for learn in ["Backjumping", "DynamicBacktracking", "Nogoods", r#"Plugin("short_memory(2, 9)")"#] {
        assert!(failures(learn) < 10, "{learn}");
    }
}

#[test]
fn dynamic_backtracking_keeps_the_decisions_that_backjumping_drops() {
    // The first variable must be 1, which shows only at the last two.
    let fields = r#"vars: {"x[i in 0..<13]": Int("0..=1")},
        constraints: {"one": "odd_sum([x[11], x[12]])", "other": "x[0] == 1 || odd_sum([x[11], x[12], 1])"}"#;
    let nodes = |learn| solve(fields, &format!("{IN_ORDER}, learn: {learn}"), one()).progress.stats.nodes;
    assert_eq!(nodes("Backjumping"), nodes("DynamicBacktracking") + 10);
}

#[test]
fn a_learner_saves_failures_with_what_it_keeps_until_it_forgets() {
    // Under each value of the first variable, the same search of the others fails but for its last branch.
    let fields = r#"vars: {"x[i in 0..<7]": Int("0..=3")}, constraints: {"mark": "x[1] == 3 || x[2] == 0",
        "apart[i in 2..<7, j in 2..<i]": "x[1] == 3 || abs(x[i] - x[j]) > 0", "rest": "x[1] < 3 || sum(x) == x[0] + 3"}"#;
    let failures = |learner: &str| {
        let report = solve(fields, &format!(r#"{IN_ORDER}, learn: Plugin("{learner}")"#), all());
        assert_eq!(report.solutions.len(), 4);
        report.progress.stats.nodes
    };
    assert!(failures("short_memory(9, 999)") < failures("short_memory(0, 999)"));
    assert_eq!(failures("short_memory(9, -1)"), failures("short_memory(0, 999)"));
}

#[test]
fn restarts_come_at_their_cutoffs() {
    let runs = |cutoff: &str| {
        solve(&queens(9), &format!(r#"{IN_ORDER}, restart: (cutoff: {cutoff}), monitors: ["record(x[0])"]"#), all());
        let restarts = events().into_iter().filter(|seen| seen.name == "Restart>").map(|seen| seen.progress.failures);
        let ends: Vec<_> = [0].into_iter().chain(restarts).take(8).collect();
        ends.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()
    };
    assert_eq!(runs("Constant(3)"), [3; 7]);
    assert_eq!(runs("Linear(2)"), [2, 4, 6, 8, 10, 12, 14]);
    assert_eq!(runs("Geometric(1, 2.0)"), [1, 2, 4, 8, 16, 32, 64]);
    assert_eq!(runs("Luby(5)"), [5, 5, 10, 5, 5, 10, 20]);
    solve(&queens(6), &format!(r#"{IN_ORDER}, restart: (on_solution: true), monitors: ["record(x[0])"]"#), all());
    assert_eq!(events().iter().filter(|seen| seen.name == "Restart>").count(), 4);
}

#[test]
fn best_first_search_raises_the_bound_on_its_way() {
    let bound = |kind| solve(&tour(14), &format!("{IN_ORDER}, moves: {kind}"), within(2000)).progress.bounds[0];
    assert!(bound("BestFirst") > bound("DepthFirst"));
}

#[test]
fn neighbourhoods_beat_branch_and_bound_on_a_long_tour() {
    let cost = |rest: &str| solve(&tour(20), &format!("{IN_ORDER}, {rest}"), within(1000)).progress.objectives[0];
    let plain = cost("");
    for kind in ["Random", "Keep(70)", "PropagationGuided", "Related", r#"Plugin("segment(x, 6)")"#] {
        let improved = cost(&format!("lns: (neighbourhoods: {kind}, failures: 20)"));
        assert!(improved * 10 < plain * 9, "{kind}: {improved} against {plain}");
    }
}

#[test]
fn schedule_neighbourhoods_beat_branch_and_bound_on_a_job_shop() {
    let fields = r#"defs: {"N": "0..<7"}, vars: {"a[j in N, k in N]": Interval(size: "1 + (j * j * 7 + k * 13 + j * k * 5) mod 19")},
        constraints: {"job[j in N, k in 1..<7]": "end_before_start(a[j, k - 1], a[j, k])",
            "machine[m in N]": "no_overlap([a[j, k] for j in N, k in N where (k * (j mod 6 + 1) + j * j) mod 7 == m])"},
        objective: Minimize("max(end(t) for t in a)")"#;
    let phases = r#"phases: [(vars: "[start(t) for t in a]")]"#;
    let cost = |rest: &str| solve(fields, &format!("{phases}, {rest}"), within(1500)).progress.objectives[0];
    let (improved, plain) = (cost("lns: (neighbourhoods: Schedule, failures: 20)"), cost(""));
    assert!(improved < plain, "{improved} against {plain}");
}

#[test]
fn walking_moves_to_solutions_that_are_only_as_good() {
    // No neighbourhood can improve, as the cost is not among the free variables, and the root cannot tell.
    let fields = r#"vars: {"x[i in 0..<30]": Int("0..=3"), "y": Int("0..=1"), "z": Int("0..=1")},
        constraints: {"stuck": "odd_sum([y, z])", "also": "y == 1 || odd_sum([y, z, 1])"}, objective: Minimize("y + 0 * z")"#;
    let visits = |walk: bool| {
        let lns = format!(r#"lns: (neighbourhoods: Plugin("pin(x[1])"), walk: {walk})"#);
        let report = solve(fields, &format!(r#"{IN_ORDER}, {lns}, monitors: ["record(y)"]"#), within(60));
        assert_eq!(report.progress.solutions, 1);
        events().iter().filter(|seen| seen.name == "Solution>").count()
    };
    assert_eq!(visits(false), 1);
    assert!(visits(true) > 1);
}

#[test]
fn neighbourhoods_start_from_a_solution_that_is_given() {
    let start = solve(&tour(9), IN_ORDER, within(20));
    let options = Options { start: Some(PartialSolution::from(&*start.solutions[0])), ..one() };
    let (improved, best) = (solve(&tour(9), "lns: ()", options), solve(&tour(9), IN_ORDER, one()));
    assert!(start.progress.objectives > best.progress.objectives);
    assert_eq!((improved.status, improved.progress.objectives), (Status::Optimal, best.progress.objectives));
}

#[test]
fn one_seed_repeats_exactly_and_another_differs() {
    let strategy = r#"phases: [(vars: "x", select: Random, value: Random)], learn: Nogoods, restart: (cutoff: Luby(2)),
        lns: (neighbourhoods: [Random, PropagationGuided, Related], adaptive: true, walk: true, failures: 9)"#;
    let run = |seed| {
        let report = solve(&tour(15), strategy, Options { seed, ..within(500) });
        (values(&report), report.progress)
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn several_workers_share_neighbourhood_search_and_its_proof() {
    let strategy = r#"phases: [(vars: "x", select: DomWDeg)], lns: (neighbourhoods: [Random, Plugin("segment(x, 3)")], walk: true)"#;
    let (alone, shared) =
        (solve(&tour(12), IN_ORDER, one()), solve(&tour(12), strategy, Options { threads: 3, ..one() }));
    assert_eq!((shared.status, shared.progress.objectives), (Status::Optimal, alone.progress.objectives));
}
