//! `tenon flatzinc`, on files written by hand.

use std::collections::BTreeSet;

use tenon_formats::flatzinc::FlatZinc;

use crate::support::{Place, Ran};

const TEXT: &str = include_str!("../fixtures/flatzinc/tasks.fzn");
const JSON: &str = include_str!("../fixtures/flatzinc/tasks.fzn.json");

fn run(flags: &str, text: &str) -> Ran {
    let place = Place::new();
    place.write("m.fzn", text);
    place.run(&format!("flatzinc {flags} m.fzn"))
}

/// The values of the single variables in each solution, in the order printed.
fn solutions(ran: &Ran) -> Vec<Vec<i64>> {
    let value = |line: &str| match line.split_once(" = ")?.1.trim_end_matches(';') {
        "true" => Some(1),
        "false" => Some(0),
        number => number.parse().ok(),
    };
    let mut blocks: Vec<_> = ran.stdout.split("----------\n").collect();
    blocks.pop();
    blocks.iter().map(|block| block.lines().filter_map(value).collect()).collect()
}

type Definition = fn([i64; 3], [bool; 2]) -> bool;

/// Constraints on the integers x, y and z and the Booleans p and q.
const DEFINITIONS: &[(&str, Definition)] = &[
    ("int_eq(x, y)", |[x, y, _], _| x == y),
    ("int_ne(x, y)", |[x, y, _], _| x != y),
    ("int_le(x, 1)", |[x, _, _], _| x <= 1),
    ("int_lt(x, y)", |[x, y, _], _| x < y),
    ("int_lin_eq([2, -1, 0], [x, y, z], 1)", |[x, y, _], _| 2 * x - y == 1),
    ("int_lin_ne([1, 1, 2], [x, x, 1], 0)", |[x, _, _], _| x != -1),
    ("int_lin_le([2, -3, 1], [x, y, z], -1)", |[x, y, z], _| 2 * x - 3 * y + z < 0),
    ("int_abs(x, y)", |[x, y, _], _| x.abs() == y),
    ("int_plus(x, y, z)", |[x, y, z], _| x + y == z),
    ("int_times(x, y, z)", |[x, y, z], _| x * y == z),
    ("int_times(x, y, x)", |[x, y, _], _| x * y == x),
    ("int_div(x, y, z)", |[x, y, z], _| x.checked_div(y) == Some(z)),
    ("int_mod(x, y, z)", |[x, y, z], _| x.checked_rem(y) == Some(z)),
    ("int_min(x, y, z)", |[x, y, z], _| x.min(y) == z),
    ("int_max(x, y, z)", |[x, y, z], _| x.max(y) == z),
    ("int_pow(x, y, z)", |[x, y, z], _| {
        let power = x.pow(y.unsigned_abs() as u32);
        Some(z) == if y < 0 { 1_i64.checked_div(power) } else { Some(power) }
    }),
    ("array_int_maximum(x, [y, z, 0])", |[x, y, z], _| x == y.max(z).max(0)),
    ("array_int_minimum(x, [y, z, 1])", |[x, y, z], _| x == y.min(z).min(1)),
    ("array_int_element(x, [2, -1], y)", |[x, y, _], _| [(1, 2), (2, -1)].contains(&(x, y))),
    ("array_var_int_element(x, [y, x], z)", |[x, y, z], _| [(1, y), (2, x)].contains(&(x, z))),
    ("array_bool_element(x, [true, false], p)", |[x, _, _], [p, _]| [(1, true), (2, false)].contains(&(x, p))),
    ("array_var_bool_element(x, [q, true], p)", |[x, _, _], [p, q]| [(1, q), (2, true)].contains(&(x, p))),
    ("set_in(x, {-2, 0, 1})", |[x, _, _], _| [-2, 0, 1].contains(&x)),
    ("bool2int(p, x)", |[x, _, _], [p, _]| x == i64::from(p)),
    ("bool_eq(p, q)", |_, [p, q]| p == q),
    ("bool_le(p, q)", |_, [p, q]| !p || q),
    ("bool_lt(p, q)", |_, [p, q]| !p && q),
    ("bool_not(p, q)", |_, [p, q]| p != q),
    ("bool_xor(p, q)", |_, [p, q]| p != q),
    ("bool_clause([p], [q])", |_, [p, q]| p || !q),
    ("bool_clause([], [])", |_, _| false),
    ("array_bool_xor([p, q, true])", |_, [p, q]| p == q),
    ("bool_lin_eq([1, 2], [p, q], x)", |[x, _, _], [p, q]| i64::from(p) + 2 * i64::from(q) == x),
    ("bool_lin_le([1, -1], [p, q], 0)", |_, [p, q]| !p || q),
    ("tenon_count([x, y, 1], z, x)", |[x, y, z], _| [x, y, 1].iter().filter(|&&item| item == z).count() as i64 == x),
    ("tenon_circuit([x, y, z], -1)", |xs, _| xs == [0, 1, -1] || xs == [1, -1, 0]),
    ("tenon_inverse([x, y], 0, [z, 0], 1)", |xs, _| xs == [2, 1, 1]),
    ("tenon_value_precede_chain([1, 2, 2], [x, y])", |[x, y, _], _| x != 2 && y != 2),
];

#[track_caller]
fn assert_solutions(constraint: &str, holds: impl Fn([i64; 3], [bool; 2], bool) -> bool) {
    let ints = ["x", "y", "z"].map(|name| format!("var -2..2: {name} :: output_var;")).concat();
    let bools = ["p", "q", "r"].map(|name| format!("var bool: {name} :: output_var;")).concat();
    let all = (0..1000).map(|n| vec![n % 5 - 2, n / 5 % 5 - 2, n / 25 % 5 - 2, n / 125 % 2, n / 250 % 2, n / 500]);
    let expected: BTreeSet<_> = all.filter(|v| holds([v[0], v[1], v[2]], [v[3] == 1, v[4] == 1], v[5] == 1)).collect();
    let ran = run("-a", &format!("{ints}{bools} constraint {constraint}; solve satisfy;")).exits(0);
    let mut found = solutions(&ran);
    found.sort();
    assert!(found.iter().eq(&expected), "{constraint} has {} solutions, not {}", found.len(), expected.len());
    assert!(ran.stdout.ends_with(if found.is_empty() { "=====UNSATISFIABLE=====\n" } else { "==========\n" }));
}

#[test]
fn each_constraint_and_its_reified_forms_have_the_solutions_of_its_definition() {
    for &(call, holds) in DEFINITIONS {
        let form = |suffix| format!("{}, r)", call.strip_suffix(')').unwrap().replacen('(', suffix, 1));
        assert_solutions(call, |ints, bools, _| holds(ints, bools));
        assert_solutions(&form("_reif("), |ints, bools, r| r == holds(ints, bools));
        assert_solutions(&form("_imp("), |ints, bools, r| !r || holds(ints, bools));
    }
    let [and, or]: [fn(bool, bool) -> bool; 2] = [|p, q| p && q, |p, q| p || q];
    for (name, args, value) in [
        ("bool_and", "p, q", and),
        ("bool_or", "p, q", or),
        ("bool_xor", "p, q", |p, q| p != q),
        ("array_bool_and", "[p, q]", and),
        ("array_bool_or", "[p, q]", or),
    ] {
        assert_solutions(&format!("{name}({args}, r)"), |_, [p, q], r| r == value(p, q));
        assert_solutions(&format!("{name}({args}, false)"), |_, [p, q], _| !value(p, q));
        assert_solutions(&format!("{name}_imp({args}, r)"), |_, [p, q], r| !r || value(p, q));
    }
}

#[test]
fn tasks_may_be_optional_or_take_no_time() {
    let apart = |x, y, z| x + z <= y || y + 2 <= x;
    assert_solutions("tenon_disjunctive([], [x, y], [z, 2])", |[x, y, z], _, _| z == 0 || z > 0 && apart(x, y, z));
    assert_solutions("tenon_disjunctive_strict([], [x, y], [z, 2])", |[x, y, z], _, _| z >= 0 && apart(x, y, z));
    assert_solutions("tenon_disjunctive([p, q], [x, y], [z, 2])", |[x, y, z], [p, q], _| {
        z >= 0 && (z == 0 || !p || !q || apart(x, y, z))
    });
    assert_solutions("tenon_disjunctive([p, p], [x, x], [1, 1])", |_, [p, _], _| !p);
    assert_solutions("tenon_cumulative([p, true], [x, 0], [y, 2], [1, 1], z)", |[x, y, z], [p, _], _| {
        y >= 0 && z > i64::from(p && y > 0 && !apart(x, 0, y))
    });
}

#[test]
fn text_and_json_give_the_same_output() {
    let expected = "end = 6;\nsoon = false;\nstarts = array2d(0..1, 1..2, [0, 2, 5, 7]);\n----------\n==========\n";
    for text in [TEXT, JSON] {
        assert_eq!(run("", text).exits(0).stdout, expected);
        run("-f -p 2 -r -7 -t 60000 -s -v", text).exits(0).says(&["optimal"]).shows(&[
            "end = 6;",
            "==========\n%%%mzn-stat: initTime=",
            "%%%mzn-stat: solveTime=",
            "%%%mzn-stat: objective=6\n",
            "%%%mzn-stat-end\n",
        ]);
    }
    let place = Place::new();
    place.write("m.fzn.json", JSON);
    let result = place.run("solve m.fzn.json --json").exits(0).json();
    assert_eq!((&result["objective"], &result["solutions"][0]["starts[1,2]"]), (&6.into(), &7.into()));
}

#[test]
fn flags_choose_the_solutions_that_are_printed() {
    let model = |goal| {
        format!(
            "var 1..3: x :: output_var; var 1..2: y; solve :: int_search([y, x], input_order, indomain_min) {goal};"
        )
    };
    for (flags, goal, values, is_complete) in [
        ("", "satisfy", &[1][..], false),
        ("-i", "satisfy", &[1], false),
        ("-a", "satisfy", &[1, 2, 3], true),
        ("-n 2", "satisfy", &[1, 2], false),
        ("-n 9", "satisfy", &[1, 2, 3], true),
        ("", "maximize x", &[3], true),
        ("-i", "maximize x", &[1, 2, 3], true),
        ("-a", "maximize x", &[1, 2, 3], true),
        ("-a", "minimize x", &[1], true),
        ("-n 2", "maximize x", &[1, 2], false),
    ] {
        let ran = run(flags, &model(goal)).exits(0);
        assert_eq!(solutions(&ran).concat(), values, "{flags} {goal}");
        assert_eq!(ran.stdout.ends_with("==========\n"), is_complete, "{flags} {goal}");
    }
}

#[test]
fn annotations_steer_the_search() {
    let model = |annotation| {
        let vars = "var 1..5: x :: output_var; var 3..5: y :: output_var;";
        format!("{vars} constraint int_ne(x, y); solve :: {annotation} satisfy;")
    };
    for (annotation, first) in [
        ("int_search([x, y], input_order, indomain_max, complete)", [5, 4]),
        ("int_search([x, y], first_fail, indomain_max, complete)", [4, 5]),
        ("int_search([y, x], smallest, indomain_reverse_split, complete)", [4, 5]),
        ("seq_search([int_search([x], largest, indomain_median), int_search([y], largest, indomain)])", [3, 4]),
        ("int_search([x, y], input_order, indomain_max) :: restart_luby(5)", [5, 4]),
        ("warm_start_array([warm_start([x, y], [2, 4])])", [2, 4]),
    ] {
        assert_eq!(solutions(&run("", &model(annotation)).exits(0)), [first], "{annotation}");
    }
    run("", &model("my_search(x)")).exits(0).says(&["`my_search` is ignored"]).shows(&["----------"]);
}

#[test]
fn an_optimum_at_the_end_of_an_unbounded_variable_is_not_claimed() {
    let vars = "var int: x; var int: y :: output_var; constraint int_lin_eq([3, -1], [x, y], 0);";
    let ran = run("", &format!("{vars} solve :: int_search([x], input_order, indomain_max) maximize y;"));
    assert!(ran.exits(0).says(&["may be unbounded"]).stdout.ends_with("----------\n"));
}

#[test]
fn bad_files_are_refused_with_a_place() {
    for (text, parts) in [
        ("var 1..3: x;\nconstraint int_le(x, y);", ["m.fzn:2:22", "`y` is not declared"]),
        ("var 1..3: x;\nvar bool: x;", ["m.fzn:2:11", "twice"]),
        ("var string: x;", ["m.fzn:1:13", "string variables are not supported"]),
        (
            "var set of int: x; constraint set_in(1, x); solve satisfy;",
            ["m.fzn:1:17", "needs a finite set of elements"],
        ),
        ("constraint magic(1);", ["m.fzn:1:12", "no constraint `magic`"]),
        ("constraint int_lin_eq([1], [], 0);", ["m.fzn:1:12", "differ in length"]),
        ("var 0..5: x; constraint bool_clause([x], []);", ["m.fzn:1:25", "expected a Boolean"]),
        ("int: n = 99999999999999999999;", ["m.fzn:1:10", "limit"]),
        ("array [1..2] of int: a = [1];", ["m.fzn:1:22", "2 items"]),
        ("solve satisfy; solve satisfy;", ["m.fzn:1:16", "the end of the file"]),
        ("{\"variables\": {}}", ["m.fzn:1:17", "no `arrays`"]),
        (&format!("solve :: {}", "[".repeat(100_000)), ["m.fzn:1:", "nested"]),
    ] {
        run("", text).refuses(&parts);
    }
}

#[test]
fn no_damage_makes_the_reader_panic_and_every_cut_is_noticed() {
    let error = |text: String| FlatZinc::parse("m.fzn", text, &mut |_| Err(String::new())).err().map(|e| e.to_string());
    for text in [TEXT.trim_end(), JSON.trim_end()] {
        for at in 1..text.len() {
            assert!(error(text[..at].into()).is_some_and(|error| error.contains("m.fzn:")), "cut at {at}");
            for patch in ["", "0", "-", "[", "\"", "\\é", "4611686018427387903"] {
                let error = error(format!("{}{patch}{}", &text[..at], &text[at + 1..]));
                assert!(error.is_none_or(|error| error.contains("m.fzn:")), "{patch} at {at}");
            }
        }
    }
}

#[test]
fn free_search_starts_with_the_annotation_and_still_proves_the_optimum() {
    let model = |method: &str| {
        format!(
            "var 0..9: x :: output_var; var 0..9: y :: output_var; var 0..9: z :: output_var;
            constraint int_lin_eq([1, 1, 1], [x, y, z], 12); constraint int_ne(x, y);
            solve :: int_search([y, x, z], input_order, indomain_max, complete) {method};"
        )
    };
    assert_eq!(solutions(&run("-f", &model("satisfy")).exits(0)), [[3, 9, 0]]);
    let best = solutions(&run("-f", &model("maximize z")).exits(0).shows(&["=========="]));
    assert_eq!(best[0][2], 9);
}

#[test]
fn an_equation_with_the_annotation_domain_leaves_only_supported_values() {
    let model = |annotation: &str| {
        format!(
            "var 1..12: at :: output_var; var 0..3: row :: output_var; var {{1, 3}}: column :: output_var;
            constraint int_lin_eq([3, 1, -1], [row, column, at], 0) {annotation};
            solve :: int_search([at], input_order, indomain_median, complete) satisfy;"
        )
    };
    let [strong, weak] = [":: domain", ""].map(|annotation| run("-a -s", &model(annotation)).exits(0));
    let [all, same] = [&strong, &weak].map(|ran| BTreeSet::from_iter(solutions(ran)));
    assert_eq!((all.len(), &all), (8, &same));
    assert!(strong.stdout.contains("failures=0\n") && !weak.stdout.contains("failures=0\n"));
}

#[test]
fn a_set_without_bounds_gets_those_of_its_definition() {
    let place = Place::new();
    let model = "var set of 1..3: a :: output_var; var set of 1..3: b :: output_var;
        var set of int: both; var set of int: one;
        constraint set_union(one, {5}, both); constraint set_symdiff(a, b, one);
        constraint set_card(both, 3); constraint set_in(2, one); constraint set_in(3, one); solve satisfy;";
    place.write("m.fzn", model);
    assert_eq!(place.run("flatzinc -a m.fzn").exits(0).stdout.matches("----------").count(), 8);
}
