//! Proofs that need counting, each within a number of failures that learning alone would pass by far.

use fastrand::Rng;
use tenon_search::{Limits, Options, Parameters, Status};

use crate::{optimum, solve, threads};

fn within(failures: u64) -> Options {
    Options { limits: Limits { failures: Some(failures), ..Limits::default() }, ..threads(1) }
}

fn list(rng: &mut Rng, count: usize, low: i64, high: i64) -> Vec<i64> {
    (0..count).map(|_| rng.i64(low..=high)).collect()
}

fn matrix(rng: &mut Rng, rows: usize, columns: usize, low: i64, high: i64) -> Vec<Vec<i64>> {
    (0..rows).map(|_| list(rng, columns, low, high)).collect()
}

#[test]
fn more_people_than_lockers() {
    let model = r#"vars: { "has[p in 0..<21, l in 0..<20]": Bool },
        constraints: { "one[p in 0..<21]": "sum(has[p]) == 1", "own[l in 0..<20]": "sum(has[p, l] for p in 0..<21) <= 1" }"#;
    assert_eq!(solve(model, within(20_000)).status, Status::Infeasible);
}

#[test]
fn windows_that_gain_and_lose() {
    let model = r#"vars: { "x[i in 0..<10]": Int("-100000..=100000") },
        constraints: { "gain[i in 0..=3]": "sum(x[j] for j in i..<i+7) >= 1", "loss[i in 0..=6]": "sum(x[j] for j in i..<i+4) <= -1" }"#;
    assert_eq!(solve(model, within(20_000)).status, Status::Infeasible);
}

#[test]
fn a_named_sum_of_disjoint_pairs() {
    let model = r#"vars: { "x[i in 0..<80]": Int("0..=5"), "bill": Int("0..=500") },
        constraints: { "need[p in 0..<40]": "x[2*p] + x[2*p+1] >= 5", "total": "bill == sum(x)" }, objective: Minimize("bill")"#;
    assert_eq!(optimum(model, within(2000)), [200]);
}

#[test]
fn the_even_split_is_fairest() {
    for (term, best) in [("abs(sum(on[p]) - 9)", 32), ("sum(on[p]) ^ 2", 4 * 121 + 8 * 144)] {
        let model = format!(
            r#"vars: {{ "on[p in 0..<12, d in 0..<28]": Bool }},
            constraints: {{ "cover[d in 0..<28]": "sum(on[p, d] for p in 0..<12) == 5" }},
            objective: Minimize("sum({term} for p in 0..<12)")"#
        );
        assert_eq!(optimum(&model, within(2000)), [best]);
    }
}

#[test]
fn a_matching_costs_its_planted_prices() {
    let rng = &mut Rng::with_seed(1);
    let (rows, columns, extra) = (list(rng, 30, 0, 50), list(rng, 30, 0, 50), matrix(rng, 30, 30, 1, 20));
    let model = format!(
        r#"params: {{ "u": {rows:?}, "v": {columns:?}, "e": {extra:?} }}, vars: {{ "x[i in 0..<30, j in 0..<30]": Bool }},
        constraints: {{ "row[i in 0..<30]": "sum(x[i]) == 1", "col[j in 0..<30]": "sum(x[i, j] for i in 0..<30) == 1" }},
        objective: Minimize("sum((u[i] + v[j] + (if j == 7 * i mod 30 then 0 else e[i][j])) * x[i, j] for i in 0..<30, j in 0..<30)")"#
    );
    assert_eq!(optimum(&model, within(2000)), [rows.iter().chain(&columns).sum::<i64>()]);
}

#[test]
fn a_budget_over_channels_agrees_with_dynamic_programming() {
    let (gain, cost) = (matrix(&mut Rng::with_seed(2), 80, 3, 5, 120), [2, 5, 11]);
    let mut best = vec![0; 301];
    for own in &gain {
        let with = |room: usize| {
            (0..3).filter_map(|k| Some(best[room.checked_sub(cost[k])?] + own[k])).fold(best[room], i64::max)
        };
        best = (0..=300).map(with).collect();
    }
    let model = format!(
        r#"params: {{ "gain": {gain:?}, "cost": {cost:?} }}, vars: {{ "use[i in 0..<80, k in 0..<3]": Bool }},
        constraints: {{ "one[i in 0..<80]": "sum(use[i]) <= 1", "budget": "sum(cost[k] * use[i, k] for i in 0..<80, k in 0..<3) <= 300" }},
        objective: Maximize("sum(gain[i, k] * use[i, k] for i in 0..<80, k in 0..<3)")"#
    );
    assert_eq!(optimum(&model, within(10_000)), [best[300]]);
}

#[test]
fn equations_with_one_degree_of_freedom() {
    let rng = &mut Rng::with_seed(3);
    let (a, planted) = (matrix(rng, 11, 12, -9, 9), list(rng, 12, -500, 500));
    let b = Vec::from_iter(a.iter().map(|row| row.iter().zip(&planted).map(|(a, x)| a * x).sum::<i64>()));
    let model = format!(
        r#"params: {{ "a": {a:?}, "b": {b:?} }}, vars: {{ "x[j in 0..<12]": Int("-1000..=1000") }},
        constraints: {{ "row[i in 0..<11]": "sum(a[i, j] * x[j] for j in 0..<12) == b[i]" }}"#
    );
    assert_eq!(solve(&model, within(50_000)).status, Status::Satisfied);
}

#[test]
fn one_odd_check_among_wires_that_are_each_in_two() {
    let mut ends: Vec<_> = (0..200).map(|end| end / 2).collect();
    Rng::with_seed(4).shuffle(&mut ends);
    let at: Vec<_> = ends.chunks(4).collect();
    let forms = [
        "(w[at[v,0]] xor w[at[v,1]] xor w[at[v,2]] xor w[at[v,3]]) <=> (v < odd)",
        "sum(w[e] for e in at[v]) mod 2 == (v < odd)",
    ];
    for (form, (odd, status)) in
        forms.iter().flat_map(|form| [(1, Status::Infeasible), (2, Status::Satisfied)].map(|case| (form, case)))
    {
        let model = format!(
            r#"params: {{ "at": {at:?}, "odd": {odd} }}, vars: {{ "w[e in 0..<100]": Bool }}, constraints: {{ "check[v in 0..<50]": "{form}" }}"#
        );
        assert_eq!(solve(&model, within(2000)).status, status, "{form}");
    }
}

#[test]
fn parity_loses_no_solution() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let (at, odd) = (matrix(rng, 6, 4, 0, 7), list(rng, 6, 0, 1));
        let holds = |ones: &u32| {
            at.iter().zip(&odd).all(|(at, &odd)| at.iter().map(|&e| i64::from(ones >> e & 1)).sum::<i64>() % 2 == odd)
        };
        let model = format!(
            r#"params: {{ "at": {at:?}, "odd": {odd:?} }}, vars: {{ "w[e in 0..<8]": Bool }}, constraints: {{
            "a[v in 0..<3]": "(w[at[v,0]] xor w[at[v,1]] xor !w[at[v,2]] xor w[at[v,3]]) <=> (odd[v] == 0)",
            "b[v in 3..<6]": "sum(w[e] for e in at[v]) mod 2 == odd[v]" }}"#
        );
        let count = solve(&model, Options { all: true, ..threads(1) }).progress.solutions;
        assert_eq!(count, (0..256).filter(holds).count() as u64, "seed {seed}");
    }
}

#[test]
fn plants_with_real_flows() {
    let rng = &mut Rng::with_seed(5);
    let (rent, cost) = (list(rng, 12, 300, 900), matrix(rng, 12, 20, 1, 9));
    let model = format!(
        r#"params: {{ "rent": {rent:?}, "cost": {cost:?} }},
        vars: {{ "open[p in 0..<12]": Bool, "flow[p in 0..<12, c in 0..<20]": Real("0..=30.5") }},
        constraints: {{ "made[p in 0..<12]": "sum(flow[p]) <= 150.5 * open[p]", "served[c in 0..<20]": "sum(flow[p, c] for p in 0..<12) == 30.5" }},
        objective: Minimize("sum(rent[p] * open[p] for p in 0..<12) + sum(cost[p][c] * flow[p, c] for p in 0..<12, c in 0..<20)")"#
    );
    assert_eq!(solve(&model, within(1000)).status, Status::Optimal);
}

/// A tour, a lot-sizing plan or several knapsacks.
fn planning(rng: &mut Rng, kind: u64) -> String {
    match kind {
        0 => format!(
            r#"params: {{ "w": {:?} }}, vars: {{ "next[t in 0..<11]": Int("0..<11") }}, constraints: {{ "trip": "circuit(next)" }},
            objective: Minimize("sum([min(w[t][u], w[u][t]) for u in 0..<11][next[t]] for t in 0..<11)")"#,
            matrix(rng, 11, 11, 1, 99)
        ),
        1 => format!(
            r#"params: {{ "d": {:?} }}, defs: {{ "stock[p in 0..<2, t in 0..<4]": "sum(made[p, u] - d[p][u] for u in 0..=t)" }},
            vars: {{ "made[p in 0..<2, t in 0..<4]": Int("0..=20"), "run[p in 0..<2, t in 0..<4]": Bool }},
            constraints: {{ "met[p in 0..<2, t in 0..<4]": "stock[p, t] >= 0 && made[p, t] <= 20 * run[p, t]",
                "plant[t in 0..<4]": "sum(made[p, t] + 2 * run[p, t] for p in 0..<2) <= 18" }},
            objective: Minimize("sum(17 * run[p, t] + (1 + p) * stock[p, t] for p in 0..<2, t in 0..<4)")"#,
            matrix(rng, 2, 4, 0, 7)
        ),
        _ => format!(
            r#"params: {{ "w": {:?} }}, vars: {{ "x[i in 0..<18]": Bool }},
            constraints: {{ "room[r in 0..<4]": "3 * sum(w[r][i] * x[i] for i in 0..<18) <= sum(w[r])" }},
            objective: Maximize("sum(sum(w[r][i] for r in 0..<5) * x[i] for i in 0..<18)")"#,
            matrix(rng, 5, 18, 1, [1000, 1 << 50][kind as usize % 2])
        ),
    }
}

#[test]
fn the_searches_of_the_relaxation_agree_with_learning_alone() {
    let factor = std::env::var("TENON_SWEEP").ok().and_then(|factor| factor.parse().ok()).unwrap_or(1);
    for seed in 0..24 * factor {
        let model = planning(&mut Rng::with_seed(seed), seed % 4);
        // Short turns and few cuts make every method take part.
        let eager = Parameters {
            lp_effort: 100,
            lp_cut_effort: 0,
            lp_plunge_length: 3,
            lp_fragment_conflicts: 1,
            ..Parameters::default()
        };
        let alone = |name: &str, parameters| {
            optimum(&model, Options { subsolvers: vec![name.into()], parameters, ..threads(1) })
        };
        let best = alone("cdcl", Parameters::default());
        assert_eq!([alone("lp", eager), alone("lp", Parameters::default())], [best.clone(), best], "seed {seed}");
    }
}
