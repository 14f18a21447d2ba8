//! Models with an objective, whose relaxations are fractional. The audit checks every row, cut and reason.

use fastrand::Rng;
use tenon_formats::{Data, Document};
use tenon_harness::audit;

/// Audits the models with the fields that `fields` writes.
fn sweep_models(cases: u64, fields: impl Fn(&mut Rng) -> String) {
    let factor = std::env::var("TENON_SWEEP").ok().and_then(|factor| factor.parse().ok()).unwrap_or(1);
    let mut solvable = 0;
    for seed in 0..cases * factor {
        let text = format!("Model({})", fields(&mut Rng::with_seed(seed)));
        let document = Document::parse("model.ron", &text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let model = document.flatten(&Data::default(), &[]).unwrap_or_else(|error| panic!("{error}\n{text}")).model;
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| audit(&model, &[], seed))) {
            Ok(Ok(count)) => solvable += u64::from(count > 0),
            Ok(Err(flaw)) => panic!("seed {seed}: {flaw}\n{text}"),
            Err(_) => panic!("seed {seed} panicked\n{text}"),
        }
    }
    assert!(4 * solvable > cases, "only {solvable} models have a solution");
}

fn list(rng: &mut Rng, count: usize, low: i64, high: i64) -> Vec<i64> {
    (0..count).map(|_| rng.i64(low..=high)).collect()
}

fn matrix(rng: &mut Rng, rows: usize, columns: usize, low: i64, high: i64) -> Vec<Vec<i64>> {
    (0..rows).map(|_| list(rng, columns, low, high)).collect()
}

#[test]
fn knapsacks_with_factors_up_to_the_limit() {
    sweep_models(40, |rng| {
        let (size, (count, most)) =
            ([9, 1000, 1 << 30, 1 << 48, 1 << 56][rng.usize(..5)], [(9, 1), (5, 3)][rng.usize(..2)]);
        let (weight, gain) = (matrix(rng, 3, count, -size / 3, size), list(rng, count, 1, size));
        let room = Vec::from_iter(weight.iter().map(|row| row.iter().sum::<i64>() * most / 3));
        format!(
            r#"params: {{ "w": {weight:?}, "g": {gain:?}, "room": {room:?} }}, vars: {{ "x[i in keys(g)]": Int("0..={most}") }},
            constraints: {{ "c[r in 0..<3]": "sum(w[r][i] * x[i] for i in keys(g)) <= room[r]" }},
            objective: Maximize("sum(g[i] * x[i] for i in keys(g))")"#
        )
    });
}

#[test]
fn small_ranges_of_huge_values() {
    sweep_models(30, |rng| {
        let (origin, weight, cost) = (list(rng, 4, -1 << 55, 1 << 55), matrix(rng, 3, 4, -7, 7), list(rng, 4, -9, 9));
        format!(
            r#"params: {{ "o": {origin:?}, "w": {weight:?}, "g": {cost:?} }}, vars: {{ "x[i in 0..<4]": Int("o[i]..=o[i] + 4") }},
            constraints: {{ "c[r in 0..<3]": "sum(w[r][i] * (x[i] - o[i] - 2) for i in 0..<4) <= r - 1" }},
            objective: Minimize("sum(g[i] * x[i] for i in 0..<4)")"#
        )
    });
}

#[test]
fn packing_and_covering_with_odd_cycles() {
    sweep_models(30, |rng| {
        let (edges, gain) = (matrix(rng, 13, 3, 0, 8), list(rng, 9, 3, 5));
        let (rule, goal) =
            [("!x[a] || !x[b]", "Maximize"), ("x[a] || x[b]", "Minimize"), ("x[a] + x[b] + x[c] >= 1", "Minimize")]
                [rng.usize(..3)];
        format!(
            r#"params: {{ "e": {edges:?}, "g": {gain:?} }}, vars: {{ "x[i in 0..<9]": Bool }},
            constraints: {{ "c[(a, b, c) in {{(t[0], t[1], t[2]) for t in e}} where a != b]": "{rule}" }},
            objective: {goal}("sum(g[i] * x[i] for i in 0..<9)")"#
        )
    });
}

#[test]
fn fixed_charges() {
    sweep_models(30, |rng| {
        let (demand, rent, most) = (list(rng, 3, 1, 3), list(rng, 3, 2, 12), rng.i64(3..=7));
        format!(
            r#"params: {{ "d": {demand:?}, "f": {rent:?} }},
            defs: {{ "stock[t in 0..<3]": "sum(made[u] - d[u] for u in 0..=t)" }},
            vars: {{ "made[t in 0..<3]": Int("0..=7"), "run[t in 0..<3]": Bool }},
            constraints: {{ "a[t in 0..<3]": "stock[t] >= 0", "b[t in 0..<3]": "made[t] <= {most} * run[t]" }},
            objective: Minimize("sum(f[t] * run[t] + stock[t] for t in 0..<3)")"#
        )
    });
}

#[test]
fn assignments_by_value() {
    sweep_models(30, |rng| {
        let (need, cost, room) = (matrix(rng, 5, 3, 2, 9), matrix(rng, 5, 3, 1, 30), list(rng, 3, 8, 16));
        format!(
            r#"params: {{ "n": {need:?}, "c": {cost:?}, "room": {room:?} }},
            vars: {{ "at[j in 0..<5]": Int("0..<3"), "open[a in 0..<3]": Bool }},
            constraints: {{ "r[a in 0..<3]": "sum(n[j][a] * (at[j] == a) for j in 0..<5) <= room[a] * open[a]" }},
            objective: Minimize("sum(c[j, at[j]] for j in 0..<5) + 20 * sum(open) + 3 * count(at[j] >= 1 for j in 0..<2)")"#
        )
    });
}

#[test]
fn hinges_squares_and_products() {
    sweep_models(20, |rng| {
        let (corner, slope, total) = (list(rng, 4, -4, 6), list(rng, 8, -5, 5), rng.i64(-3..9));
        format!(
            r#"params: {{ "k": {corner:?}, "s": {slope:?} }}, vars: {{ "x": Int("-4..=6"), "y": Int("-3..=5"), "z": Int("0..=4") }},
            constraints: {{ "c": "2 * x + 3 * y - z == {total}" }},
            objective: Minimize("s[0] * max(0, x - k[0]) + s[1] * max(1, k[1] - x) + s[2] * min(x, k[2]) + s[3] * abs(y - k[3])
                + s[4] * y ^ 2 + s[5] * x * z + s[6] * z ^ 3 + s[7] * (x div 3)")"#
        )
    });
}

#[test]
fn circuits() {
    sweep_models(40, |rng| {
        let (mut way, shape) = (matrix(rng, 6, 6, 20, 40), ["circuit", "subcircuit"][rng.usize(..2)]);
        // Two triangles are far cheaper than any tour.
        (0..6).for_each(|from| way[from][from / 3 * 3 + (from + 1) % 3] = rng.i64(0..9));
        format!(
            r#"params: {{ "w": {way:?} }}, vars: {{ "next[v in 0..<6]": Int("{{(v + step) mod 6 for step in [0, 1, 3, 4]}}") }},
            constraints: {{ "c": "{shape}(next)" }}, objective: Minimize("sum(w[v, next[v]] for v in 0..<6)")"#
        )
    });
}

#[test]
fn routes_with_loads() {
    sweep_models(8, |rng| {
        let lowest = rng.i64(-1..=1);
        let (way, gap, least) = (matrix(rng, 6, 6, 1, 30), matrix(rng, 4, 6, lowest, 2), list(rng, 4, 0, 1));
        let rule = [
            r#""l[s in 0..<4]": "load[s] + g[s, next[s]] <= load[next[s]]""#,
            r#""l[s in 0..<4, t in 0..<4]": "next[s] == t => load[s] + g[s][t] <= load[t]""#,
        ][rng.usize(..2)];
        format!(
            r#"params: {{ "w": {way:?}, "g": {gap:?}, "least": {least:?} }},
            vars: {{ "next[v in 0..<6]": Int("if v < 4 then {{u for u in 0..<6 where u != v && (u + v) mod 5 != 0}} else {{v - 4, v - 2, 9 - v}}"),
                "load[v in 0..<6]": Int("if v < 4 then least[v]..=2 else 9..=9") }},
            constraints: {{ "c": "circuit(next)", {rule} }},
            objective: Minimize("sum(w[v, next[v]] + (if v >= 4 then 40 else 0) * (next[v] < 4) for v in 0..<6)")"#
        )
    });
}

#[test]
fn resources() {
    sweep_models(30, |rng| {
        let (size, release, weight) = (list(rng, 4, 1, 3), list(rng, 4, 0, 2), list(rng, 4, -2, 6));
        let rule = ["no_overlap(a)", "sum(pulse(a[i], 1 + i mod 2) for i in 0..<4) <= 3"][rng.usize(..2)];
        let (optional, end, goal) = [
            (false, 9, "sum(w[i] * end(a[i]) for i in 0..<4)"),
            (false, 9, "max(end(a[i]) + w[i] for i in 0..<4)"),
            (true, 5, "sum(-w[i] * present(a[i]) for i in 0..<4)"),
        ][rng.usize(..3)];
        format!(
            r#"params: {{ "p": {size:?}, "r": {release:?}, "w": {weight:?} }},
            vars: {{ "a[i in 0..<4]": Interval(size: "p[i]", start: "r[i]..={end} - p[i]", optional: {optional}) }},
            constraints: {{ "c": "{rule}" }}, objective: Minimize("{goal}")"#
        )
    });
}
