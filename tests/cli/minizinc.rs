//! `tenon minizinc`, and the real `minizinc` with what it installs.

use std::collections::BTreeSet;
use std::process::Command;

use crate::support::plugins::gap;
use crate::support::{Place, Ran, Running};

fn installed() -> Place {
    let place = Place::new();
    place.run("minizinc solvers").exits(0);
    place
}

fn minizinc(place: &Place, flags: &str, model: &str) -> Ran {
    place.write("m.mzn", model);
    let mut command = Command::new("minizinc");
    command.args(["--solver", "tenon", "m.mzn"]).args(flags.split_whitespace()).current_dir(place.path(""));
    Running::new(command.env("MZN_SOLVER_PATH", place.path("solvers"))).finish().exits(0)
}

#[test]
fn installing_again_replaces_only_what_tenon_wrote() {
    let place = installed();
    let configuration: serde_json::Value = serde_json::from_str(&place.read("solvers/tenon.msc")).unwrap();
    assert_eq!(configuration["executable"][1], "flatzinc");
    place.write("solvers/tenon/fzn_dropped.mzn", place.read("solvers/tenon/fzn_circuit.mzn"));
    place.write("solvers/tenon/mine.mzn", "% mine");
    place.run("minizinc solvers").exits(0);
    assert!(!place.path("solvers/tenon/fzn_dropped.mzn").exists());
    assert_eq!(place.read("solvers/tenon/mine.mzn"), "% mine");

    place.write("solvers/tenon/fzn_circuit.mzn", "% mine");
    place.run("minizinc solvers").refuses(&["fzn_circuit.mzn", "not written by Tenon"]);
    assert_eq!(place.read("solvers/tenon/fzn_circuit.mzn"), "% mine");

    Running::new(place.command("minizinc").env("HOME", place.path("home"))).finish().exits(0);
    assert!(place.path("home/.minizinc/solvers/tenon.msc").exists());
}

/// Calls of globals on `x`, whose indices start at 0, and whether they are native in any context.
const GLOBALS: &[(&str, bool)] = &[
    ("all_different(x)", true),
    ("alldifferent_except_0(x)", true),
    ("alldifferent_except(x, {2})", true),
    ("alldifferent_except(x, {1, 3})", true),
    ("regular(x, 2, 0..2, array2d(1..2, 0..2, [1, 2, 0, 2, 0, 1]), 1, {2})", true),
    ("regular_nfa(x, 2, 2..3, array2d(1..2, 2..3, [{1, 2}, {}, {2}, {1}]), 1, {2})", true),
    ("count_eq(x, x[0], x[1])", true),
    ("nvalue(x[0], x)", true),
    ("global_cardinality(x, [1, 2], [x[0], 1])", true),
    ("global_cardinality(x, [1, 2], [1, 0], [2, 1])", false),
    ("table([x[0], x[1]], [| 0, 1 | 3, 3 | 2, 7 |])", true),
    ("table([x[0] > 1, x[1] = 1], [| true, false | false, true |])", true),
    ("regular(x, 2, 3, [| 1, 2, 0 | 2, 0, 1 |], 1, {2})", true),
    ("regular_nfa(x, 2, 2, [| {1, 2}, {} | {2}, {1} |], 1, {2})", true),
    ("inverse(array1d(1..2, [x[0], x[1]]), array1d(2..3, [x[2], x[3]]))", true),
    ("circuit(x)", true),
    ("subcircuit(x)", true),
    ("lex_less([x[0], x[1]], [x[2], x[3], 0])", true),
    ("lex_lesseq([x[0] > 1, x[1] > 1], [x[2] > 1, x[3] > 1])", true),
    ("value_precede(2, 0, x)", true),
    ("value_precede_chain([3, 1, 2], x)", true),
    ("seq_precede_chain(x)", true),
    ("bin_packing_load(array1d(2..3, [x[0], x[1]]), [x[2], x[3]], [1, 2])", true),
    ("bin_packing(3, x, array1d(0..3, [1, 2, 3, 0]))", false),
    ("bin_packing_capa([3, 4], x, array1d(0..3, [1, 2, 3, 0]))", false),
    ("diffn([x[0], 1], [x[1], 1], [x[2], 2], [1, x[3]])", true),
    ("disjunctive([x[0], x[1]], [x[2], 2])", false),
    ("disjunctive_strict([x[0], x[1]], [x[2], 2])", false),
    ("disjunctive([if x[3] > 1 then x[0] else <> endif, x[1], <>], [x[2], 2, 1])", false),
    ("cumulative([x[0], x[1], 1], [2, x[2], 1], [1, 2, x[3]], 3)", false),
    ("cumulative([if x[3] > 1 then x[0] else <> endif, x[1]], [2, 2], [2, x[2]], 3)", false),
];

#[test]
#[ignore = "needs minizinc"]
fn native_globals_have_the_solutions_of_minizincs_decompositions() {
    let place = installed();
    let head = "include \"globals.mzn\"; include \"nosets.mzn\"; array[0..3] of var 0..3: x; output [show(x)];";
    let solutions = |flags, constraint: &str| {
        let ran = minizinc(&place, flags, &format!("{head} constraint {constraint};")).shows(&["=========="]);
        ran.stdout.lines().filter(|line| line.starts_with('[')).map(String::from).collect::<BTreeSet<_>>()
    };
    let (all, some) = (solutions("-a", "true"), solutions("-a", "x[0] = 3"));
    for &(call, is_reifiable) in GLOBALS {
        let expected = solutions("-a -G std", call);
        assert_eq!(solutions("-a", call), expected, "{call}");
        if is_reifiable {
            assert_eq!(solutions("-a", &format!("not {call}")), &all - &expected, "not {call}");
            assert_eq!(solutions("-a", &format!("x[0] = 3 \\/ {call}")), &some | &expected, "{call} in a disjunction");
        }
    }
}

#[test]
#[ignore = "needs minizinc"]
fn globals_and_sets_stay_whole() {
    let place = installed();
    let model = "include \"globals.mzn\"; var set of 1..4: s; array[1..3] of var 1..4: x;
        constraint all_different(x) /\\ increasing(x) /\\ forall(item in x)(item in s) /\\ card(s) = 3;
        solve :: restart_luby(10) :: int_search(x, dom_w_deg, indomain_min) maximize sum(x);";
    minizinc(&place, "-i -s -p 2 -r 1 -t 60000", model).shows(&["s = 2..4;", "==========", "solveTime="]);
    minizinc(&place, "-c", model);
    assert!(place.read("m.fzn").contains("constraint tenon_all_different("));
    for (call, _) in GLOBALS {
        minizinc(&place, "-c", &format!("include \"globals.mzn\"; array[0..3] of var 0..3: x; constraint {call};"));
        assert!(place.read("m.fzn").contains("constraint tenon_"), "{call}");
    }
}

#[test]
#[ignore = "needs minizinc"]
fn a_model_calls_the_constraint_and_the_goal_of_a_plugin() {
    let place = installed();
    place.install("gap", &gap(3));
    place.write("gap.mzn", place.run("minizinc --declare gap").exits(0).stdout);
    let model = "include \"gap.mzn\"; var 0..9: x; var 0..9: y; var 0..9: z;
        constraint apart(x, y) /\\ not apart(y, z) /\\ (apart(x, z) \\/ z = 9);
        solve :: lowest_first([x, y, z]) satisfy;";
    minizinc(&place, "--plugins plugins", model).shows(&["x = 0;\ny = 3;\nz = 3;\n"]);
}
