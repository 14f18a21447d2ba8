//! Operators, collections, subscripts and declarations.

use tenon_model::{Node, Shape, Symbol};

use crate::support::{assert_counts, count_model, flatten, model, solutions};

const XY: &str = r#""x": Int("-3..=3"), "y": Int("-3..=3")"#;

#[test]
fn constants_fold_to_what_they_should() {
    let truths = [
        "1 + 2 * 3 == 7 && -2 ^ 2 == -4 && 2 ^ 3 ^ 2 == 512 && 10 - 3 - 2 == 5",
        "-7 div 2 == -3 && -7 mod 2 == -1 && 7 mod -2 == 1 && 0 ^ 0 == 1",
        "0.1 + 0.2 == 0.3 && 7 / 2 == 3.5 && 1e3 == 1_000 && 0.5 ^ -2 == 4 && 9 ^ 0.5 == 3",
        "floor(-0.5) == -1 && ceil(0.2) == 1 && round(2.5) == 3 && abs(-1.5) == 1.5",
        "sqrt(16) == 4 && round(100 * log(exp(2))) == 200 && sin(0) == 0 && cos(0) == 1",
        "1 < 2 <= 2 && !(1 < 3 < 2) && !1 == 2 && true + true == 2",
        "(false => false => false) && (true xor false) && !(true || true xor true) && (false <=> false)",
        "(1..=3) union {7} == {7, 3, 2, 1} && (1..=5) diff {2} intersect {2, 3} == {1, 3, 4, 5}",
        "{'a', 'b'} diff {'a'} subset {'b'} && 'it''s' in ['it''s'] && (1, 'a') in {(1, 'a')} && 'a' < 'b'",
        "[i * j for i in 1..=2, j in i..=2] == [1, 2, 4] && [a + b for (a, b) in [(1, 2)]] == [3]",
        "len(0..<inf) == inf && card([1, 1]) == 1 && keys([5, 6]) == 0..<2 && values({2, 1}) == [1, 2]",
        "min(3, 1, 2) == 1 && max(2..=9) == 9 && sum([[1, 2], [3]]) == 6 && product(1..=4) == 24",
        "[[1, 2], [3, 4]][1, 0] == 3 && [[1, 2]][0][1] == 2 && element(1, [5, 6]) == 6",
        "all([]) && !any([]) && sum([]) == 0 && all_different([]) && !all_different([1, 1])",
        "(if 1 > 2 then [][0] else if true then 5 else 6) == 5 && (true || [][0]) && (false => 1 div 0)",
        "piecewise(3, [1], [2, 0.5]) == 3 && exactly(2, i > 1 for i in 1..=3) && n_values([1, 1, 2]) == 2",
    ];
    for truth in truths {
        assert!(flatten(&model("", truth)).rules.is_empty(), "{truth}");
        assert_eq!(count_model(&model("", &format!("!({truth})"))), 0, "{truth}");
    }
}

#[test]
fn undefined_values_make_the_nearest_condition_false() {
    assert_counts(
        XY,
        &[
            ("0 * (6 div y) == 0", 42),
            ("6 div y - 6 div y == 0", 42),
            ("6 div y != 2", 35),
            ("!(6 div y == 2)", 42),
            ("x div 0 == 1 || y == 0", 7),
            ("x ^ y >= -99", 28),
            ("(if y != 0 then 6 div y else 9) >= 6", 14),
            ("(if y > 0 then [1][5] else 2) == 2", 28),
            ("if y > 0 then !([1][5] > 0) else x == 0", 21 + 4),
            ("if y > 0 then [true][5] else x == 0", 4),
            ("(if y > 0 then [true][5] else x == 0) == 0", 24),
            ("[4, 5][x] > 0", 14),
            ("[[1, 2], [3, 4]][x, y] > 0", 4),
            ("[[1], [2, 3, 4], []][x][y] > 1", 3),
        ],
    );
}

#[test]
fn fractions_are_exact() {
    assert_counts(
        XY,
        &[
            ("0.1 * x + 0.2 * y == 0.3", 4),
            ("x / 2 == y", 3),
            ("x / 2 in {1, 5}", 7),
            ("x <= sqrt(5)", 42),
            ("x / y == 1.5", 2),
            ("x / y < 0", 18),
            ("1 / x + 1 / y == 1", 1),
            ("x / (1 / y) == 0", 6),
            ("floor(x / 2) == -1 && ceil(y / 2) == 1", 4),
            ("max(x / 2, 0.4) == 0.4", 28),
            ("[0.5, 1.25][x] * 4 == y + 2", 2),
        ],
    );
}

#[test]
fn an_objective_carries_its_divisor() {
    let model = flatten(&format!(r#"Model(vars: {{{XY}}}, objective: [Maximize("0.5 * x + y / 3"), Minimize("x")])"#));
    let described: Vec<_> = model.objectives.iter().map(|o| (o.divisor, o.maximize)).collect();
    assert_eq!(described, [(6, true), (1, false)]);
    assert_eq!(solutions(&model).into_iter().map(|(_, values)| values[0]).max(), Some(15));
}

#[test]
fn counting_and_piecewise() {
    assert_counts(
        r#""x[i in 0..<3]": Int("0..=2")"#,
        &[
            ("at_most(1, [v > 0 for v in x])", 7),
            ("at_least(2, v == 0 for v in x)", 7),
            ("count(v > 0 for v in x) == x[0]", 1 + 1 + 4),
            ("number_of(x[0], x) == 3", 3),
            ("n_values(x) == 2", 18),
            ("all(i > 0 => x[i - 1] < x[i] for i in 0..<3)", 1),
            ("piecewise(x[0] - 1, [0], [-2, 1]) == x[1]", 9),
            ("x[0] in [x[1], 2]", 15),
            ("(x[0], x[1]) in {(0, 1), (2, 2)}", 6),
            ("x != [0, 0, 0]", 26),
        ],
    );
}

#[test]
fn variables_choose_strings_and_index_sparse_maps() {
    let model = flatten(
        r#"Model(
        params: { "fee": {"north": 9, "south": 6}, "cost": {(0, "north"): 1, (0, "south"): 7, (1, "south"): 4} },
        vars: { "serve[c in 0..<2]": OneOf("keys(fee)"), "open[s in keys(fee)]": Bool },
        constraints: { "is_open[c in 0..<2]": "open[serve[c]]" },
        objective: Minimize("sum(fee[s] * open[s] for s in keys(fee)) + sum(cost[c, serve[c]] for c in 0..<2)"),
    )"#,
    );
    let mut costs: Vec<_> = solutions(&model).into_iter().map(|(_, values)| values[0]).collect();
    costs.sort_unstable();
    assert_eq!(costs, [17, 20, 26]);
    let names: Vec<_> = model.declared.iter().map(|declared| declared.origin.to_string()).collect();
    assert_eq!(names, ["serve[0]", "serve[1]", "open[north]", "open[south]"]);
    assert!(matches!(model.declared[0].shape, Shape::Symbol(_)));
    assert_eq!(model.symbols, [Symbol::Text("north".into()), Symbol::Text("south".into())]);
}

#[test]
fn choices_compare_across_domains() {
    assert_counts(
        r#""p": OneOf("{'a', 'b', 'c'}"), "q": OneOf("['c', 'b']")"#,
        &[
            ("p == q", 2),
            ("p != 'a' && p != 'unheard of'", 4),
            ("all_different([p, q, 'c'])", 1),
            ("number_of('b', [p, q]) == 1", 3),
            ("p in {'a', 'c'}", 4),
            ("table([p, q], [('a', 'b'), ('c', 'c'), ('c', 'a')])", 2),
            ("(if p == 'a' then 'b' else p) == q", 3),
            ("distribute([p, q], ['b'], [2])", 1),
        ],
    );
    assert_counts(
        r#""arc": OneOf("{(0, 1), (1, 0), (1, 2)}"), "n": OneOf("{2, 4}")"#,
        &[("arc == (1, 0)", 2), ("arc[1] == n", 1), ("[[9, 2], [4, 9]][arc] == n", 2)],
    );
}

#[test]
fn indexed_names_have_keys_slices_and_any_order() {
    let text = r#"Model(
        constraints: { "rows[i in Rows]": "sum(x[i]) == 1", "picked": "x[pick, 2] && flow[(1, 2)]" },
        vars: { "pick": Int("0..=3"), "x[i in Rows, j in Rows where i <= j]": Bool, "flow[a in {(1, 2)}]": Bool },
        defs: { "Rows": "1..=n" },
        params: { "n": 2 },
    )"#;
    assert_eq!(count_model(text), 3);
    let names: Vec<_> = flatten(text).declared.iter().map(|declared| declared.origin.to_string()).collect();
    assert_eq!(names, ["pick", "x[1,1]", "x[1,2]", "x[2,2]", "flow[1,2]"]);
}

#[test]
fn recurrences_run_in_either_direction() {
    let text = r#"Model(
        defs: {
            "fib[i in 0..=50]": "if i < 2 then i else fib[i - 1] + fib[i - 2]",
            "rest[i in 0..=3]": "if i == 3 then 0 else x[i] + rest[i + 1]",
        },
        vars: { "x[i in 0..<3]": Bool },
        constraints: { "rule": "fib[50] == 12586269025 && rest[0] == 2" },
    )"#;
    assert_eq!(count_model(text), 3);
}

#[test]
fn uses_of_a_list_share_its_items() {
    let model = flatten(&model(r#""x[i in 0..<3]": Int("0..=2")"#, "x[x[0]] < x[x[1]]"));
    let items = model
        .exprs
        .nodes()
        .iter()
        .filter_map(|node| if let Node::Element(_, items) = node { Some(items) } else { None });
    let items: Vec<_> = items.collect();
    assert!(items.len() == 2 && std::sync::Arc::ptr_eq(items[0], items[1]));
}

#[test]
fn settings_switch_sharing_off() {
    let products = |settings: &str| {
        let text =
            format!(r#"Model(vars: {{{XY}}}, constraints: {{"c": "1 < x * y || x * y < 0"}}, settings: ({settings}))"#);
        flatten(&text).exprs.nodes().iter().filter(|node| matches!(node, Node::Binary(..))).count()
    };
    assert_eq!(["seed: 1", "presolve: false", "share_subexpressions: false"].map(products), [1, 2, 2]);
}
