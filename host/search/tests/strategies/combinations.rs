//! Combinations of parts on seeded random models, against brute force. `TENON_SWEEP` multiplies their number.

use fastrand::Rng;
use tenon_harness::assignments;
use tenon_model::check::{Evaluation, check};
use tenon_model::{Call, Model, Solution};
use tenon_search::{Options, Status};

use crate::support::{read, solve, text, within};

const COMPLETE_MOVES: [&str; 6] = [
    "DepthFirst",
    "LimitedDiscrepancy(99)",
    "DepthBoundedDiscrepancy(99)",
    "BestFirst",
    "[LimitedDiscrepancy(1), DepthBoundedDiscrepancy(1), DepthFirst]",
    r#"Plugin("widening(9)")"#,
];
const PARTIAL_MOVES: [&str; 4] =
    ["LimitedDiscrepancy(0)", "LimitedDiscrepancy(1)", "DepthBoundedDiscrepancy(2)", r#"Plugin("erratic()")"#];
const LEARNS: [&str; 5] =
    ["Nothing", "Backjumping", "DynamicBacktracking", "Nogoods", r#"Plugin("short_memory(3, 9)")"#];
const RESTARTS: [&str; 5] = [
    "()",
    "(cutoff: Constant(1))",
    "(cutoff: Luby(1), on_solution: true)",
    "(cutoff: Geometric(2, 2.0), nogoods: false)",
    "(cutoff: Linear(3))",
];

/// A random model, with what brute force knows of it.
struct Case {
    fields: String,
    /// Formulas for the variables of phases.
    lists: &'static [&'static str],
    has_intervals: bool,
    model: Model,
    /// Sorted.
    solutions: Vec<Vec<i64>>,
    /// The objectives' values at the best solution.
    best: Option<Vec<i64>>,
}

fn pick<'a>(rng: &mut Rng, options: &[&'a str]) -> &'a str {
    options[rng.usize(..options.len())]
}

/// A rule over `count` variables `x`.
fn rule(rng: &mut Rng, count: usize) -> String {
    let mut places: Vec<_> = (0..count).collect();
    rng.shuffle(&mut places);
    let ([a, b, c], k) = ([0, 1, 2].map(|at| format!("x[{}]", places[at % count])), rng.i64(0..3));
    match rng.u32(..8) {
        0 => format!("{a} != {b} + {k} - 1"),
        1 => format!("({a} + 2 * {b} + {c}) mod 3 != {k}"),
        2 => format!("all_different([{a}, {b}, {c} + {k}])"),
        3 => format!("{a} < {b} || {b} + {c} == {k} + 2"),
        4 => format!("abs({a} - {b}) != {k}"),
        5 => format!("({a} * {b} + {c}) mod 2 == {}", k % 2),
        6 => format!("odd_sum([{a}, {b}, {c}])"),
        _ => format!("{a} + {b} + {c} != {k} + 3"),
    }
}

impl Case {
    fn new(rng: &mut Rng, has_intervals: bool, objectives: usize) -> Self {
        let count = if has_intervals { 2 } else { 5 };
        let mut vars =
            format!(r#""x[i in 0..<{count}]": Int("{}")"#, pick(rng, &["0..=3", "{0, 1, 3}", "{-1, 1, 2, 4}"]));
        let rules = if has_intervals { 0 } else { rng.usize(5..10) };
        let mut rules: Vec<_> = (0..rules).map(|_| rule(rng, count)).collect();
        let mut terms: Vec<_> = (0..count).map(|at| format!("x[{at}]")).collect();
        let mut lists: &[&str] = &["x", "[x[4], x[3], x[1]]", "[x[0] + x[4], x[2] > 1, x[1] div x[3]]"];
        if has_intervals {
            let (size, always) = (pick(rng, &["1 + i mod 2", "1..=2", "2"]), rng.usize(..4));
            vars += &format!(r#", "a[i in 0..<3]": Interval(size: "{size}", end: "0..=4", optional: "i != {always}")"#);
            rules.extend([
                "no_overlap(a)".into(),
                format!("count(present(t) for t in a) >= {}", rng.usize(1..=2)),
                format!("start(a[{}], 1) == x[0]", rng.usize(..3)),
                format!("(end(a[{}]) + x[1] + start(a[2])) mod 3 == 1", rng.usize(..2)),
            ]);
            terms.extend((0..3).map(|at| format!("end(a[{at}], 3)")));
            lists = &["x", "[start(t) for t in a]", "[present(t) for t in a]", "[]"];
        }
        let mut objective = |_| {
            let sum: Vec<_> = terms.iter().map(|term| format!("{} * {term}", rng.i64(-3..=3))).collect();
            format!(r#"Minimize("{}")"#, sum.join(" + "))
        };
        let objectives: Vec<_> = (0..objectives).map(&mut objective).collect();
        let rules: Vec<_> = rules.iter().enumerate().map(|(at, rule)| format!(r#""rule{at}": "{rule}""#)).collect();
        let fields =
            format!("vars: {{{vars}}}, constraints: {{{}}}, objective: [{}]", rules.join(", "), objectives.join(", "));
        let (model, mut solutions, mut costs) = (read(&text(&fields, "")), Vec::new(), Vec::new());
        assignments(&model, &mut |solution| {
            let mut odd_sum = |call: &Call, values: &Evaluation| {
                let mut sum = 0;
                call.args[0].operands(&mut |x| sum += values.number(x).unwrap());
                sum % 2 != 0
            };
            if let Ok(values) = check(&model, solution, &mut odd_sum) {
                solutions.push(solution.identity(&model));
                costs.push(values);
            }
        });
        solutions.sort();
        Self { fields, lists, has_intervals, model, solutions, best: costs.into_iter().min() }
    }

    fn phases(&self, rng: &mut Rng) -> String {
        let criteria =
            ["InputOrder", "FirstFail", "Largest", "MaxRegret", "DomWDeg", "Activity", "LastConflict", "Random"];
        let mut phase = |_| {
            let (vars, first, second) = (pick(rng, self.lists), pick(rng, &criteria), pick(rng, &criteria));
            let value = pick(rng, &["Min", "Max", "Middle", "Median", "Half", "Random", "Best"]);
            let branch = pick(rng, &["Equal", "NotEqual", "Split", "ReverseSplit", r#"Plugin("towards()")"#]);
            format!(r#"(vars: "{vars}", select: [{first}, {second}], value: {value}, branch: {branch})"#)
        };
        format!("phases: [{}]", [0, 1].map(&mut phase).join(", "))
    }

    /// Solves, and checks that all that is claimed is true. Returns whether the answer was proved.
    fn is_settled_by(&self, strategy: &str, options: Options) -> bool {
        let context = format!("{options:?}\n{}", text(&self.fields, strategy));
        let (all, report) = (options.all, solve(&self.fields, strategy, options));
        let identity = |solution: &Solution| solution.identity(&self.model);
        let mut found: Vec<_> = report.solutions.iter().map(|solution| identity(solution)).collect();
        found.sort();
        assert!(found.windows(2).all(|pair| pair[0] != pair[1]), "a solution came twice: {context}");
        assert!(found.iter().all(|solution| self.solutions.binary_search(solution).is_ok()), "{context}");
        if let (Some(best), Some(bound)) = (&self.best, report.progress.bounds.first()) {
            assert!(*bound <= best[0], "{context}");
        }
        match report.status {
            Status::Infeasible | Status::AllSolutions => assert_eq!(found, self.solutions, "{context}"),
            Status::Optimal => assert_eq!(Some(&report.progress.objectives), self.best.as_ref(), "{context}"),
            Status::Satisfied => return !all && self.model.objectives.is_empty(),
            Status::Unknown => return false,
        }
        true
    }
}

fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("TENON_SWEEP").ok().and_then(|factor| factor.parse().ok()).unwrap_or(1)
}

/// Calls `visit` with each of `moves` under each kind of learning and of restart, on each random model.
fn sweep(models: u64, moves: &[&str], mut visit: impl FnMut(&Case, &str, Options)) {
    let mut solvable = 0;
    for seed in seeds(models) {
        let mut rng = Rng::with_seed(seed);
        let objectives = [0, 1, 0, 2, 1][seed as usize % 5];
        let case = Case::new(&mut rng, seed % 3 == 2, objectives);
        solvable += u64::from(case.best.is_some());
        for (kind, learn) in moves.iter().flat_map(|kind| LEARNS.map(|learn| (kind, learn))) {
            for restart in RESTARTS {
                let strategy = format!("{}, moves: {kind}, learn: {learn}, restart: {restart}", case.phases(&mut rng));
                let (all, threads) = (objectives == 0 && rng.u32(..8) > 0, rng.usize(1..=2));
                visit(&case, &strategy, Options { all, threads, seed, ..Options::default() });
            }
        }
    }
    assert!(2 * solvable > seeds(models).end, "most models have solutions");
}

#[test]
fn complete_combinations_agree_with_brute_force() {
    sweep(15, &COMPLETE_MOVES, |case, strategy, options| {
        assert!(case.is_settled_by(strategy, options), "{}", text(&case.fields, strategy));
    });
}

#[test]
fn incomplete_combinations_claim_only_what_is_true() {
    let mut unsettled = 0;
    sweep(10, &PARTIAL_MOVES, |case, strategy, options| unsettled += u32::from(!case.is_settled_by(strategy, options)));
    assert!(unsettled > 100, "only {unsettled} searches were incomplete");
}

#[test]
fn neighbourhood_search_ends_at_the_optimum_or_claims_nothing() {
    for seed in seeds(12) {
        let mut rng = Rng::with_seed(seed);
        let case = Case::new(&mut rng, seed % 2 == 1, 1 + usize::from(seed % 5 == 0));
        let own = if case.has_intervals { "Schedule" } else { r#"Plugin("segment(x, 1)")"# };
        for kinds in ["Random", "PropagationGuided", "Related", own, "Keep(70)", &format!("[Keep(90), {own}, Random]")]
        {
            for learn in LEARNS {
                let (adaptive, walk, failures) = (rng.bool(), rng.bool(), rng.u32(1..5));
                let is_complete = rng.u32(..4) > 0;
                let kind = pick(&mut rng, if is_complete { &COMPLETE_MOVES } else { &PARTIAL_MOVES });
                let strategy = format!(
                    "{}, moves: {kind}, learn: {learn}, restart: {},
                    lns: (neighbourhoods: {kinds}, adaptive: {adaptive}, walk: {walk}, failures: {failures})",
                    case.phases(&mut rng),
                    pick(&mut rng, &RESTARTS),
                );
                let options =
                    Options { threads: rng.usize(1..=2), seed, ..within(if is_complete { 1 << 20 } else { 300 }) };
                assert!(case.is_settled_by(&strategy, options) || !is_complete, "{}", text(&case.fields, &strategy));
            }
        }
    }
}
