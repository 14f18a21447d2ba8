use fastrand::Rng;
use tenon_formats::flatzinc::FlatZinc;
use tenon_model::Model;

use super::{Rules, checked, model};
use crate::Graph;
use crate::moves::{Chain, Mover, Walk};
use crate::state::State;

/// Walks at random, with trials, compound moves and commits. After each, all must be as if computed from scratch, and
/// no row may be violated exactly if the checker accepts. Returns how often it did, and how often not.
fn audit(model: &Model, name: &str, seed: u64, steps: usize) -> [usize; 2] {
    let graph = &Graph::new(model).unwrap_or_else(|| panic!("{name} is not supported"));
    let (mut walk, mut fresh, mut verdicts) = (Walk::new(graph, seed), State::new(graph), [0; 2]);
    let mut mover = Mover { graph, host: &mut Rules(model), walk: &mut walk };
    mover.start(seed % 2 == 1);
    for _ in 0..steps {
        let assignment: Vec<_> =
            (0..graph.decisions.len() as u32).map(|it| mover.walk.state.value(graph, it)).collect();
        assert!(graph.decisions.iter().zip(&assignment).all(|(it, &value)| it.domain.contains(value)), "{name}");
        fresh.reset(graph, mover.host, &assignment);
        let solution = mover.walk.state.solution(graph, mover.host);
        let state = &mover.walk.state;
        assert_eq!(state.values, fresh.values, "{name}");
        assert!(state.rows.iter().map(|row| row.value).eq(fresh.rows.iter().map(|row| row.value)), "{name}");
        assert_eq!(state.violated.len(), fresh.violated.len(), "{name}");
        let is_feasible = state.violated.iter().all(|&row| row as usize >= graph.first_guide);
        let costs = graph.offsets.iter().zip(&state.rows).map(|(offset, row)| offset + row.value);
        assert_eq!(is_feasible.then(|| costs.collect()), checked(model, &solution), "{name} {solution:?}");
        verdicts[usize::from(is_feasible)] += 1;

        let total = |state: &State| state.rows.iter().map(|row| row.violation() as f64).sum::<f64>();
        let before = total(state);
        let step =
            match mover.walk.rng.choice(&mover.walk.state.violated).copied().filter(|_| mover.walk.rng.u8(..4) > 0) {
                Some(row) => {
                    let amount = mover.repair(row);
                    mover.best_move(row, amount, 3, 0).map(|best| best.0)
                }
                None => mover.any_move(),
            };
        if step.is_some_and(|step| mover.apply(step, f64::INFINITY)) && mover.walk.rng.u8(..4) > 0 {
            let patience = mover.walk.rng.u32(..3);
            mover.extend(Chain { samples: 2, patience, forced: 2 });
            let after = total(&mover.walk.state);
            assert!((mover.walk.state.score - (after - before)).abs() <= 1e-9 * before.max(after), "{name}");
            mover.commit();
        } else {
            mover.reject();
        }
    }
    verdicts
}

/// Audits a condition when it is required, negated, counted, and one of two.
fn audit_forms(vars: &str, condition: &str) {
    let forms = [
        format!(r#"constraints: {{"c": "{condition}"}}"#),
        format!(r#"constraints: {{"c": "!({condition})"}}"#),
        format!(
            r#"constraints: {{"c": "({condition}) || flag == 2"}}, objective: Maximize("3 * ({condition}) + flag")"#
        ),
    ];
    let mut solutions = [0; 3];
    for (seed, form) in (0..).zip(forms.iter().flat_map(|form| [form, form])) {
        let counts = audit(&model(&format!(r#"vars: {{{vars}, "flag": Int("0..=2")}}, {form}"#)), form, seed, 200);
        solutions[seed as usize / 2] += counts[1];
    }
    assert!(!solutions.contains(&0), "{condition} is seen true and false: {solutions:?}");
}

const NUMBERS: &str =
    r#""x[i in 0..<4]": Int("-1..=3"), "y[i in 0..<4]": Int("{-2, 0, 1, 2, 3, 7}"), "b[i in 0..<4]": Bool"#;

#[test]
fn global_constraints_agree_with_the_checker() {
    for condition in [
        "all_different(x)",
        "all_different([x[0], y[0], x[1] + 1, 6 div y[1]])",
        "all_different_except_0([x[0], x[0], y[1], y[2]])",
        "all_different([1000 * v for v in x])",
        "all_different_except_0([1000 * v for v in x])",
        "distribute(x, [0, 2, 9], [y[0], y[1], 0])",
        "distribute([1000 * v for v in x], [0, 2000], [y[0], x[1]])",
        "table([x[0], y[1], x[2]], [[0, 1, 2], [3, 7, -1], [1, 1, 1]])",
        "forbidden([b[0], b[1], x[0]], [[0, 1, 2], [1, 1, 0], [0, 0, 0]])",
        "inverse([x[0], x[1], x[2]], [y[0], y[1], y[2]])",
        "circuit(x)",
        "circuit([x[0], y[0], x[1] - 1, 1])",
        "subcircuit(x)",
        "all_min_distance([x[0], y[0], y[1]], 2)",
        "path_length([x[0], x[1]], y, [[0, 1, 2, 1], [1, 0, 3, 2]])",
        "sequence(x, {0, 2}, 2, 1, 1)",
        "regular(x, [(0, 0, 1), (0, 1, 0), (1, 2, 0), (1, 2, 2), (2, 3, 1), (0, 3, 2)], 0, {1, 2})",
        "lex_less(x, y)",
        "lex_less_equal([b[0], b[1], b[2]], [b[3], b[0]])",
        "pack(x, [1, 2, 0, 1], [y[0], y[1], y[2]])",
        "value_precedence([2, 0, 1], x)",
        "no_overlap_2d([x[0], x[1], x[2]], [y[0], y[1], y[2]], [2, x[3], 3], [4, 3, y[3]])",
        "runs(x)",
        "swing([x[0], 6 div y[0], x[1]]) <= y[1]",
        "runs([x[0], 6 div y[0], x[1], x[2]])",
        "sum(b) == 1 && b[0] != b[1]",
        "sum(b) <= 1 && b[2]",
        "x[0] == y[0] + y[1] && y[0] == x[0] * x[1] && x[2] == abs(x[3]) && x[3] == -x[2]",
        "n_values(x) == y[0] && n_values([1000 * v for v in y]) == 2",
        "[[y[0], 3], [y[1], 0], [1, y[0]]][x[0], x[1]] > 0",
    ] {
        audit_forms(NUMBERS, condition);
    }
}

#[test]
fn scheduling_constraints_agree_with_the_checker() {
    let vars = r#""t[i in 0..<3]": Interval(size: "i..=2", start: "-1..=6", end: "0..=7", optional: "i > 0"),
        "w": Interval(size: "2..=3", start: "0..=5", end: "0..=8", intensity: "[(2, 50), (4, 100)]"),
        "far": Interval(size: "2", start: "0..=9000"), "line": Sequence(of: "t"), "k": Int("0..=3")"#;
    for condition in [
        "end_before_start(t[1], t[0], k)",
        "start_at_end(w, t[2], 1)",
        "alternative(t[0], [t[1], t[2]])",
        "span(t[1], [t[0], t[2]])",
        "synchronize(t[1], [t[0], t[2]])",
        "forbid_start(t[1], {0, 2, 3}) && forbid_end(w, {3, 4})",
        "forbid_extent(w, {1, 6})",
        "no_overlap([t[0], t[1], t[2], w])",
        "no_overlap(line)",
        "no_overlap(line, [[0, 1, 4], [2, 0, 1], [0, 1, 0]])",
        "first(line, t[1]) && last(line, t[0])",
        "before(line, t[2], t[0]) && previous(line, t[0], t[1])",
        "type_of_next(line, t[1], 5, 2) + type_of_previous(line, t[0], 1) == k",
        "end(t[1], k) + size(w) <= length(t[0]) + start(t[2], 3)",
        "sum(pulse(a, 2) for a in t) + pulse(w, 1) <= k",
        "step_at_end(t[1], 2) + step(3, 1) - pulse(t[0], k) - step_at_start(w, 1) >= 0",
        "always_in(pulse(t[0], 1) + pulse(t[2], k) + step(4, 1), w, 1, 2)",
        "always_in(step_at_start(t[1], 1), 20, 30, 1, 1)",
        "pulse(far, 2) + pulse(w, 2) + pulse(t[1], 1) <= k",
    ] {
        audit_forms(vars, condition);
    }
}

fn number(rng: &mut Rng, depth: u32) -> String {
    let inner = |rng: &mut Rng| number(rng, depth - 1);
    let variable = |rng: &mut Rng| format!("{}[{}]", rng.choice(["x", "y", "b"]).unwrap(), rng.u8(..4));
    match rng.u8(..if depth == 0 { 1 } else { 14 }) {
        0 | 1 => variable(rng),
        2 => format!("({} * {} + {})", rng.i8(-3..=3), inner(rng), rng.i8(-2..=2)),
        3 => format!("({} - {})", inner(rng), inner(rng)),
        4 => format!("({} * {})", inner(rng), variable(rng)),
        5 => format!("({} {} {})", inner(rng), rng.choice(["div", "mod"]).unwrap(), variable(rng)),
        6 => format!("({} ^ x[{}])", variable(rng), rng.u8(..4)),
        7 => format!("abs({})", inner(rng)),
        8 => format!("{}({}, {}, {})", rng.choice(["min", "max"]).unwrap(), inner(rng), inner(rng), rng.i8(-2..=4)),
        9 => format!("[4, -1, 0, 2][{}]", variable(rng)),
        10 => format!("[{}, {}, 1][{}]", inner(rng), inner(rng), variable(rng)),
        11 => format!("(if {} then {} else {})", condition(rng, depth - 1), inner(rng), inner(rng)),
        12 => format!("number_of({}, [{}, {}])", variable(rng), inner(rng), inner(rng)),
        _ => format!("count([{}, {}])", condition(rng, depth - 1), condition(rng, depth - 1)),
    }
}

fn condition(rng: &mut Rng, depth: u32) -> String {
    let relation = rng.choice(["==", "!=", "<=", "<"]).unwrap();
    match rng.u8(..if depth == 0 { 4 } else { 7 }) {
        0 | 1 => format!("({} {relation} {})", number(rng, depth), number(rng, depth)),
        2 => format!("({} {relation} {})", number(rng, depth), rng.i8(-2..=4)),
        3 => {
            format!("({} in {})", number(rng, depth), rng.choice(["{-2, 1, 2, 5}", "1..=2", "{-1, 0, 2, 3}"]).unwrap())
        }
        4 => format!("!{}", condition(rng, depth - 1)),
        _ => {
            let connective = rng.choice(["&&", "||", "=>"]).unwrap();
            format!("({} {connective} {})", condition(rng, depth - 1), condition(rng, depth - 1))
        }
    }
}

#[test]
fn random_formulas_agree_with_the_checker() {
    let mut verdicts = [0; 2];
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let (first, second, objective) = (condition(rng, 2), condition(rng, 1), number(rng, 2));
        let body = format!(r#"constraints: {{"a": "{first}", "b": "{second}"}}, objective: Minimize("{objective}")"#);
        let counts = audit(&model(&format!("vars: {{{NUMBERS}}}, {body}")), &body, seed, 40);
        verdicts = [0, 1].map(|at| verdicts[at] + counts[at]);
    }
    assert!(verdicts.iter().all(|&count| count > 4000), "{verdicts:?}");
}

#[test]
fn quantities_along_routes_agree_with_the_checker() {
    let vars = r#"vars: {"next[i in 0..<5]": Int("0..<5"), "q[i in 0..<5]": Int("if i == 0 then 0..=0 else i..=11")}"#;
    for links in [
        "next[i] == 0 || q[i] + [1, 3, 2, 4, 1][next[i]] + i mod 2 <= q[next[i]]",
        "next[i] == 0 || q[i] + 1 + (i + next[i]) mod 4 == q[next[i]]",
        "all(next[i] == j => q[j] >= q[i] + abs(i - j) + 1 for j in 1..<5)",
        "i == 0 || q[next[i]] <= q[i] - 1 - (i * next[i]) mod 4",
    ] {
        for global in ["circuit", "subcircuit"] {
            let rules = format!(r#"constraints: {{"c": "{global}(next)", "l[i in 0..<5]": "{links}"}}"#);
            let model = model(&format!(r#"{vars}, {rules}, objective: Minimize("sum(q)")"#));
            let found = Graph::new(&model).unwrap().routes.unwrap().dimensions.len();
            assert_eq!(found, 1, "{links}");
            assert!(audit(&model, links, 1, 400)[1] > 0, "{global} {links}");
        }
    }
}

#[test]
fn the_variables_that_flatzinc_introduces_follow() {
    let text = "var 1..4: x :: output_var; var 1..4: y :: output_var; var bool: p; var bool: q; var 0..1: i;
        var {2, 5, 7}: e; var 0..9: total :: output_var; var 1..6: m;
        constraint int_lin_eq([1, 1, -1], [i, e, total], 0); constraint bool2int(p, i); constraint int_le_reif(x, y, p);
        constraint array_int_element(x, [5, 2, 7, 3], e); constraint int_times(x, y, m);
        constraint int_ne_imp(x, y, q); constraint bool_clause([q], [p]); solve minimize total;";
    let model = FlatZinc::parse("test.fzn", text.into(), &mut |_| Err(String::new())).unwrap().model;
    assert_eq!(Graph::new(&model).unwrap().decisions.len(), 2);
    assert!(audit(&model, "flatzinc", 0, 300).iter().all(|&count| count > 0));
}

#[test]
fn huge_values_and_long_chains_are_safe() {
    let wide = r#"vars: {"x[i in 0..<3]": Int("-inf..=inf")}, constraints: {"c": "x[0] * x[1] + x[2] ^ 3 >= 7 * x[1]"},
        objective: Minimize("abs(x[0] - 5) + max(x) * 400")"#;
    let chain = r#"vars: {"x[i in 0..<30000]": Int("0..=9")},
        constraints: {"c[i in 1..<30000]": "x[i - 1] == [1, 2, 3, 4, 5, 6, 7, 8, 9, 0][x[i]]"}"#;
    for body in [wide, chain] {
        let model = model(body);
        let graph = Graph::new(&model).unwrap();
        for method in [crate::Method::Jump, crate::Method::Anneal] {
            let mut search = crate::Search::new(&graph, method, 1);
            let found: Vec<_> = (0..4).filter_map(|_| search.run(&graph, &mut Rules(&model), 200_000)).collect();
            assert!(found.iter().any(|solution| checked(&model, solution).is_some()));
        }
    }
}
