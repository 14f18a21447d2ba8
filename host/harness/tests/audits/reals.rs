//! Random models with real numbers. Brute force cannot list their solutions, so those on a grid stand in for all.

use fastrand::Rng;
use tenon_extract::extract;
use tenon_formats::{Data, Document};
use tenon_harness::audit;
use tenon_model::check::{Evaluation, check};
use tenon_model::{Call, Model, Solution, cell};
use tenon_plugin::prelude::*;
use tenon_search::{Limits, Options, Problem, Solve, Status};

fn read(text: &str) -> Model {
    let read = Document::parse("m.ron", text).and_then(|document| document.flatten(&Data::default(), &[]));
    read.unwrap_or_else(|error| panic!("{error}")).model
}

fn cases(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("TENON_SWEEP").ok().and_then(|factor| factor.parse().ok()).unwrap_or(1)
}

fn number(rng: &mut Rng, depth: u32) -> String {
    let Some(depth) = depth.checked_sub(1) else {
        return ["x", "y", "x", "y", "(x - n)", "(0.3 * y + m)"][rng.usize(..6)].into();
    };
    let shallower = rng.u32(..=depth);
    let (a, b) = (number(rng, depth), number(rng, shallower));
    match rng.u32(..16) {
        0..=2 => format!("({a} + {} * {b})", rng.i32(-4..=4) as f64 * 0.7),
        3 | 4 => format!("({a} * {b})"),
        5 => format!("({a} / {b})"),
        6 => format!("({a} ^ {})", ["2", "3", "-1", "1.5", "n", "y"][rng.usize(..6)]),
        7 => format!("{}({a}, {b})", ["min", "max"][rng.usize(..2)]),
        8 => format!("[{a}, {b}, 0.5][n]"),
        9 => format!("(if {} then {a} else {b})", condition(rng, 0)),
        10 => format!("piecewise({a}, [-0.5, 1], [1, -2, 0.5])"),
        11 => format!("({a} + 4 div m)"),
        _ => format!(
            "{}({a})",
            ["abs", "sqrt", "exp", "log", "sin", "cos", "tan", "atan", "floor", "tanh"][rng.usize(..10)]
        ),
    }
}

/// Its constants are odd, so that no point of the grid is on a border.
fn condition(rng: &mut Rng, depth: u32) -> String {
    match rng.u32(..if depth == 0 { 1 } else { 7 }) {
        0 | 1 => format!("{} {} {}", number(rng, depth), ["<=", ">=", "<", ">"][rng.usize(..4)], rng.f64() * 3.0 - 1.0),
        2 => format!("!({})", condition(rng, depth)),
        3 => format!("({} || {})", condition(rng, depth - 1), condition(rng, depth - 1)),
        4 => format!("(b <=> {})", condition(rng, depth - 1)),
        5 => format!("(m > n => {})", condition(rng, depth)),
        _ => format!("({} && 2 * n + m + b <= 3)", condition(rng, depth)),
    }
}

/// A model, and its solutions on the grid with their costs. An equation gives `z`, exactly on the grid.
fn sample(seed: u64) -> (String, Model, Vec<(Solution, f64)>) {
    let rng = &mut Rng::with_seed(seed);
    let rules: Vec<_> = (0..rng.usize(1..=3)).map(|at| format!(r#""c{at}": "{}""#, condition(rng, 2))).collect();
    let objective = if seed.is_multiple_of(4) { "m - n + b".into() } else { number(rng, 2) };
    let text = format!(
        r#"Model(vars: {{"x": Real("-2..=2"), "y": Real("-1..=2.5"), "n": Int("-1..=2"), "m": Int("{{-1, 0, 2}}"), "b": Bool, "z": Real("-inf..=inf")}},
        constraints: {{{}, "z": "z == 0.5 * x - y * n"}}, objective: Minimize("{objective}"), settings: (optimality_gap: 1e-3))"#,
        rules.join(", ")
    );
    let (model, mut solutions) = (read(&text), Vec::new());
    for _ in 0..300 {
        let (x, y) = (f64::from(rng.i32(-128..128) * 2 + 1) / 128.0, f64::from(rng.i32(-128..320) * 2 + 1) / 256.0);
        let (n, m) = (rng.i64(-1..=2), [-1, 0, 2][rng.usize(..3)]);
        let values = vec![cell::of(x), cell::of(y), n, m, rng.i64(0..=1), cell::of(0.5 * x - y * n as f64)];
        let solution = Solution { values, ..Solution::default() };
        if let Ok(costs) = check(&model, &solution, &mut |_: &Call, _: &Evaluation| true) {
            solutions.push((solution, model.real_objective(0, costs[0]).unwrap_or(costs[0] as f64)));
        }
    }
    (text, model, solutions)
}

#[test]
fn no_claim_is_beaten_by_a_solution() {
    let mut proved = 0;
    for seed in cases(40) {
        let (text, model, solutions) = sample(seed);
        let least = solutions.iter().map(|solution| solution.1).fold(f64::INFINITY, f64::min);
        let value = |cost: &i64| model.real_objective(0, *cost).unwrap_or(*cost as f64);
        let reports = [true, false].map(|learning| {
            let limits = Limits { nodes: Some(300), ..Limits::default() };
            let solve = Solve::new(
                Problem::new(model.clone(), Vec::new()),
                Options { learning: Some(learning), limits, ..Options::default() },
            );
            solve.run();
            solve.report()
        });
        let found = reports.iter().flat_map(|report| &report.progress.objectives).map(value).fold(least, f64::min);
        for report in &reports {
            let context = format!("seed {seed}: {report:?}, but {found} can be had in\n{text}");
            let slack = 1e-6 * found.abs().clamp(1.0, f64::MAX);
            assert!(
                report.error.is_none() && (report.status != Status::Infeasible || found == f64::INFINITY),
                "{context}"
            );
            assert!(report.progress.bounds.iter().all(|bound| value(bound) <= found + slack), "{context}");
            if report.status == Status::Optimal {
                assert!(value(&report.progress.objectives[0]) <= found + 1100.0 * slack, "{context}");
            }
            proved += u64::from(matches!(report.status, Status::Optimal | Status::Infeasible));
        }
    }
    assert!(proved > cases(40).end, "only {proved} solves came to an end");
}

/// Dives with learning towards each solution's cells. None may be pruned, whatever was learnt from dives to nowhere.
#[test]
fn propagation_and_nogoods_keep_every_solution() {
    for seed in cases(60) {
        let (text, model, solutions) = sample(1000 + seed);
        let (mut engine, mut rng) = (tenon_constraints::new_engine::<true>(), Rng::with_seed(seed));
        let extracted = extract(&model, &[], |_| {}, &mut engine);
        assert!(extracted.is_ok() || solutions.is_empty(), "{text}");
        let Ok(vars) = extracted.map(|extracted| extracted.mapping.vars) else { continue };
        for (solution, _) in solutions.iter().take(8) {
            for _ in 0..12 {
                let at = rng.usize(..vars.len());
                let atom = vars[at].at_most(if (2..5).contains(&at) {
                    rng.i64(-1..=1)
                } else {
                    cell::of(rng.f64() * 4.0 - 2.0)
                });
                if !engine.is_true(atom)
                    && !engine.is_false(atom)
                    && engine.decide(if rng.bool() { atom } else { !atom }).is_err()
                {
                    assert!(engine.recover(|_| {}).is_ok(), "{text}");
                }
            }
            engine.backtrack(0);
            let mut atoms: Vec<_> = vars
                .iter()
                .zip(&solution.values)
                .flat_map(|(x, &value)| [x.at_least(value), x.at_most(value)])
                .collect();
            rng.shuffle(&mut atoms);
            for atom in atoms {
                let is_kept = engine.is_true(atom) || !engine.is_false(atom) && engine.decide(atom).is_ok();
                assert!(is_kept, "seed {seed} loses {solution:?} of\n{text}");
            }
            engine.backtrack(0);
        }
    }
}

/// Each model is made around a point that is optimal, by multipliers that are chosen first.
#[test]
fn convex_programs_have_their_planted_optima() {
    for seed in cases(24) {
        let rng = &mut Rng::with_seed(seed);
        let (count, bend) = (rng.usize(2..=6), if seed % 2 == 0 { 0.0 } else { 0.5 });
        let point: Vec<_> = (0..count).map(|_| f64::from(rng.u32(1..40)) / 4.0).collect();
        let (mut rules, mut costs) = (Vec::new(), vec![0.0; count]);
        for at in 0..count + 2 {
            let factors: Vec<_> = (0..count).map(|_| f64::from(rng.i32(-30..=30))).collect();
            let (weight, slack) = if at < count { (f64::from(rng.u32(1..5)), 0.0) } else { (0.0, 3.0) };
            costs.iter_mut().zip(&factors).for_each(|(cost, factor)| *cost += weight * factor);
            let total: f64 = factors.iter().zip(&point).map(|(factor, x)| factor * x).sum();
            let relation = if at == 0 { "==" } else { ">=" };
            rules.push(format!("sum({factors:?}[i] / 10 * x[i] for i in I) {relation} {} / 10", total - slack));
        }
        let text = format!(
            r#"Model(defs: {{"I": "0..<{count}"}}, vars: {{"x[i in I]": Real("0..=inf")}}, constraints: {{"all": "{}"}},
            objective: Minimize("sum({costs:?}[i] * x[i] + {bend} * (x[i] - {point:?}[i]) ^ 2 for i in I)"))"#,
            rules.join(" && ")
        );
        let (model, optimum) = (read(&text), costs.iter().zip(&point).map(|(cost, x)| cost * x).sum::<f64>());
        let limits = Limits { nodes: Some(500), ..Limits::default() };
        let solve = Solve::new(Problem::new(model, Vec::new()), Options { limits, ..Options::default() });
        solve.run();
        let (report, gap) = (solve.report(), 1e-6 * optimum.abs().max(1.0));
        assert_eq!(report.status, Status::Optimal, "seed {seed}: {text}");
        let [value, bound] = [&report.progress.objectives, &report.progress.bounds].map(|cells| cell::value(cells[0]));
        assert!(
            (value - optimum).abs() <= gap && bound <= optimum + gap * 1e-6,
            "{value}, {bound}, not {optimum}: {text}"
        );
    }
}

/// Real functions of integers have few enough values for the whole audit, reasons included.
#[test]
fn real_functions_of_integers() {
    let rules = [
        "sqrt(n) <= m",
        "sqrt(n * m) == 2",
        "log(n) + exp(m) > 1.3",
        "sin(n) * cos(m) < 0.1",
        "max(n / m, 0.5) != 1.5",
        "[sqrt(2), 0.5, sqrt(m)][n] >= 1",
        "(n / 2) ^ m <= 0.3",
        "floor(sqrt(3) * n) == m + 1",
    ];
    for (seed, rule) in (0..).zip(rules) {
        for form in ["(", "!(", "b <=> (", "b || ("] {
            let vars = r#""n": Int("{-2, -1, 0, 1, 2, 4}"), "m": Int("-1..=3"), "b": Bool"#;
            let model = read(&format!(r#"Model(vars: {{{vars}}}, constraints: {{"rule": "{form}{rule})"}})"#));
            assert!(model.has_reals(), "{rule}");
            assert!(audit(&model, &[], seed).unwrap_or_else(|flaw| panic!("{form}{rule}): {flaw}")) > 0, "{rule}");
        }
    }
}
