use tenon_model::{Model, Solution};

use super::{Rules, checked, model};
use crate::{Graph, Method, Search};

/// Searches until the cost is `wanted`, or for a fixed effort. Returns the solutions, which must pass and improve.
fn solutions(model: &Model, method: Method, seed: u64, wanted: i64) -> Vec<(i64, Solution)> {
    let graph = Graph::new(model).unwrap();
    assert!(method.suits(&graph));
    let (mut search, mut found) = (Search::new(&graph, method, seed), Vec::<(i64, _)>::new());
    while search.effort() < 20_000_000 && found.last().is_none_or(|last| last.0 > wanted) {
        if let Some(solution) = search.run(&graph, &mut Rules(model), 50_000) {
            let cost = checked(model, &solution).expect("a solution").first().copied().unwrap_or(0);
            assert!(found.last().is_none_or(|last| cost < last.0));
            found.push((cost, solution));
        }
    }
    found
}

fn reaches(body: &str, methods: &[Method], optimum: i64) {
    let model = model(body);
    for (&method, seed) in methods.iter().flat_map(|method| [(method, 1), (method, 2)]) {
        let best = solutions(&model, method, seed, optimum).last().map(|last| last.0);
        assert_eq!(best, Some(optimum), "{method:?} on {body}");
    }
}

const GENERAL: &[Method] = &[Method::Jump, Method::Anneal];

#[test]
fn models_without_an_objective_are_solved() {
    let queens = r#"vars: {"q[i in 0..<200]": Int("0..<200")}, constraints: {"rows": "all_different(q)",
        "up": "all_different(q[i] + i for i in 0..<200)", "down": "all_different(q[i] - i for i in 0..<200)"}"#;
    let colours = r#"vars: {"c[i in 0..<120]": Int("0..<4")},
        constraints: {"e[i in 0..<120, j in 0..<i where (i - j) mod 4 != 0 && (i * 31 + j * j) mod 17 == 0]": "c[i] != c[j]"}"#;
    let magic = r#"vars: {"m[i in 0..<4, j in 0..<4]": Int("1..=16")}, constraints: {"a": "all_different(m)",
        "r[i in 0..<4]": "sum(m[i]) == 34", "c[j in 0..<4]": "sum(m[i, j] for i in 0..<4) == 34"}"#;
    [queens, colours, magic].iter().for_each(|body| reaches(body, &[Method::Jump], 0));
}

#[test]
fn tight_packings_are_found() {
    let bins = r#"vars: {"bin[i in 0..<24]": Int("0..<12"), "load[b in 0..<12]": Int("0..=100")},
        constraints: {"p": "pack(bin, [[20 + i, 31 + i, 49 - 2 * i][k] for i in 0..<8, k in 0..<3], load)"},
        objective: Minimize("count(l > 0 for l in load)")"#;
    reaches(bins, &[Method::Jump], 8);
    let crew = r#"vars: {"t[i in 0..<60]": Interval(size: "1 + i mod 5", end: "0..=30"), "crew": Int("0..=60")},
        constraints: {"c": "sum(pulse(a, 1) for a in t) <= crew"}, objective: Minimize("crew")"#;
    reaches(crew, &[Method::Jump], 6);
}

#[test]
fn an_assignment_is_solved_as_numbers_and_as_booleans() {
    let numbers = r#"vars: {"x[i in 0..<20]": Int("0..<20")}, constraints: {"a": "all_different(x)"},
        objective: Maximize("sum((i * 7 mod 20) * x[i] for i in 0..<20)")"#;
    let booleans = r#"vars: {"x[i in 0..<20, j in 0..<20]": Bool},
        constraints: {"r[i in 0..<20]": "sum(x[i]) == 1", "c[j in 0..<20]": "sum(x[i, j] for i in 0..<20) == 1"},
        objective: Maximize("sum((i * 7 mod 20) * j * x[i, j] for i in 0..<20, j in 0..<20)")"#;
    assert_eq!(Graph::new(&model(booleans)).unwrap().decisions.len(), 20);
    [numbers, booleans].iter().for_each(|body| reaches(body, GENERAL, -(0..20).map(|i| i * i).sum::<i64>()));
}

#[test]
fn a_rule_that_only_says_yes_or_no_is_met_and_kept() {
    let body =
        r#"vars: {"x[i in 0..<30]": Int("0..=2")}, constraints: {"r": "runs(x)"}, objective: Minimize("sum(x)")"#;
    // Six runs of three 0s, with a pair of 1s after each.
    let model = model(body);
    for &method in GENERAL {
        let costs: Vec<_> = solutions(&model, method, 1, 12).iter().map(|found| found.0).collect();
        assert!(costs.len() > 1 && costs[costs.len() - 1] <= 22, "{method:?} {costs:?}");
    }
}

/// Places on a line, in a scrambled order. Place 0 is at one end.
const LINE: &str = r#""at": "[i * 11 mod 30 for i in 0..<30]", "way": "[[abs(a - b) for b in at] for a in at]""#;

#[test]
fn tours_are_found_whether_or_not_costs_are_symmetric() {
    let tour = |cost: &str| {
        format!(
            r#"defs: {{{LINE}}}, vars: {{"next[i in 0..<30]": Int("0..<30")}}, constraints: {{"c": "circuit(next)"}},
            objective: Minimize("sum({cost} for i in 0..<30)")"#
        )
    };
    reaches(&tour("way[i, next[i]]"), &[Method::Routes, Method::Anneal], 58);
    reaches(&tour("(at[next[i]] - at[i] + 30) mod 30"), &[Method::Routes], 30);
}

#[test]
fn vans_are_routed_however_they_are_written() {
    // Vans take 6 of the stops at 1 to 12. One goes out to 12, and one to 6.
    let defs = r#"defs: {"at": "[if i < 12 then 1 + i * 5 mod 12 else 0 for i in 0..<18]",
        "way": "[[abs(a - b) for b in at] for a in at]"}"#;
    let circuit = |link: &str| {
        format!(
            r#"{defs}, vars: {{"next[i in 0..<15]": Int("0..<15"), "load[i in 0..<15]": Int("if i < 12 then 1..=6 else 7..=7")}},
            constraints: {{"c": "circuit(next)", "l[i in 0..<12]": "{link}"}},
            objective: Minimize("sum(way[i, next[i]] for i in 0..<15)")"#
        )
    };
    let paths = format!(
        r#"{defs}, vars: {{"next[i in 0..<15]": Int("(0..<12) union (15..<18)"),
            "load[i in 0..<18]": Int("if i in 12..<15 then 0..=0 else 0..=7")}},
        constraints: {{"p": "path_length(next, load, [[1 for j in 0..<18] for i in 0..<15])"}},
        objective: Minimize("sum(way[i, next[i]] for i in 0..<15)")"#
    );
    let links = ["load[i] + 1 <= load[next[i]]", "load[next[i]] == load[i] + 1"];
    for body in
        links.map(circuit).into_iter().chain([circuit("all(next[i] != j || load[j] > load[i] for j in 0..<15)"), paths])
    {
        assert_eq!(Graph::new(&model(&body)).unwrap().routes.unwrap().dimensions.len(), 1);
        reaches(&body, &[Method::Routes, Method::Anneal], 36);
    }
}

#[test]
fn a_budget_decides_which_places_are_visited() {
    let body = format!(
        r#"defs: {{{LINE}}}, vars: {{"next[i in 0..<30]": Int("0..<30")}},
        constraints: {{"c": "subcircuit(next)", "home": "next[0] != 0", "b": "sum(way[i, next[i]] for i in 0..<30) <= 21"}},
        objective: Maximize("sum(at[i] * (next[i] != i) for i in 0..<30)")"#
    );
    assert_eq!(Graph::new(&model(&body)).unwrap().routes.unwrap().budgets.len(), 1);
    reaches(&body, &[Method::Routes, Method::Anneal], -55);
}

#[test]
fn a_seed_gives_the_same_walk() {
    let model = model(
        r#"vars: {"x[i in 0..<40]": Int("0..<8")}, constraints: {"w[i in 1..<40]": "x[i] != x[i - 1]"},
        objective: Minimize("count(v > 3 for v in x)")"#,
    );
    for &method in GENERAL {
        let walk = |seed| solutions(&model, method, seed, 0);
        assert_eq!(walk(5), walk(5));
        assert_ne!(walk(5), walk(6));
    }
}

#[test]
fn a_later_objective_keeps_the_earlier_ones() {
    let mut model = model(
        r#"vars: {"x[i in 0..<10]": Int("0..=3")}, constraints: {"c": "sum(x) >= 12"}, objective: Minimize("max(x)")"#,
    );
    let squares = model.exprs.add(tenon_model::Node::Var(tenon_model::VarId(0)));
    let second = tenon_model::Objective { expr: squares, maximize: true, ..model.objectives[0].clone() };
    model.objectives.push(second);
    let graph = Graph::new(&model).unwrap();
    let start = Solution { values: vec![0, 2, 2, 2, 2, 2, 2, 0, 0, 0], ..Solution::default() };
    for &method in GENERAL {
        let mut search = Search::new(&graph, method, 1);
        search.adopt(&graph, &mut Rules(&model), &start, &[2, 0]);
        let best = search.run(&graph, &mut Rules(&model), 100_000).unwrap();
        assert_eq!(checked(&model, &best), Some(vec![2, -2]));
    }
}
