//! The search finds optima that follow from how the instances are built.

use tenon_model::Solution;
use tenon_model::check::check;

use super::{plugins, read, shop, sign};
use crate::Search;

/// The last proposal of a search that stops at `goal`, which the checker must accept.
fn solve(fields: &str, goal: i64) -> (Solution, i64) {
    let (model, judge) = (read(fields), &mut plugins);
    let mut search = Search::new(model.clone(), shop(&model).unwrap(), 1);
    let mut best = (Solution::default(), i64::MAX);
    while search.effort() < 5_000_000 && best.1 != goal {
        search.work(20_000, &|| false, judge);
        if let Some((solution, cost)) = search.propose(judge) {
            let value = check(&model, &solution, judge).unwrap().first().copied().unwrap_or(0);
            assert_eq!((sign(&model) * value) as f64, cost);
            best = (solution, value);
        }
    }
    best
}

fn reaches(fields: &str, optimum: i64) {
    assert_eq!(solve(fields, optimum).1, optimum, "{fields}");
}

/// Fisher and Thompson's 6 by 6 job shop, whose shortest schedule takes 55.
fn job_shop(vars: &str, rules: &str, objective: &str) -> String {
    format!(
        r#"params: {{
            "m": [[2,0,1,3,5,4], [1,2,4,5,0,3], [2,3,5,0,1,4], [1,0,2,3,4,5], [2,1,4,5,0,3], [1,3,5,0,4,2]],
            "p": [[1,3,6,7,3,6], [8,5,10,10,10,4], [5,4,8,9,1,7], [5,5,5,3,8,9], [9,3,5,4,3,1], [3,3,9,10,4,1]] }},
        defs: {{ "N": "0..<6" }}, vars: {{ "op[j in N, k in N]": Interval(size: "p[j][k]"), {vars} }},
        constraints: {{ "route[j in N, k in 1..<6]": "end_before_start(op[j, k - 1], op[j, k])", {rules}
            "busy[i in N]": "no_overlap(op[j, k] for j in N, k in N where m[j][k] == i)" }}, {objective}"#
    )
}

#[test]
fn a_makespan_is_one_however_it_is_written() {
    let (top, whole) = (r#""top": Int("0..=500")"#, r#""whole": Interval()"#);
    for (vars, rules, objective, optimum) in [
        ("", "", r#"objective: Minimize("2 * max(end(o) for o in op) + 1")"#, 111),
        (top, r#""a[j in N]": "end(op[j, 5]) <= top","#, r#"objective: Minimize("top")"#, 55),
        (top, r#""a": "top == max(end(op[j, 5]) for j in N)","#, r#"objective: Maximize("100 - top")"#, 45),
        (whole, r#""a": "span(whole, op)","#, r#"objective: Minimize("end(whole)")"#, 55),
    ] {
        let fields = job_shop(vars, rules, objective);
        assert!(crate::makespan::Population::new(&shop(&read(&fields)).unwrap(), fastrand::Rng::new()).is_some());
        reaches(&fields, optimum);
    }
}

#[test]
fn tardiness_and_deadlines_are_met() {
    let late = r#""a[j in N]": "late[j] >= end(op[j, 5]) - 55","#;
    reaches(&job_shop(r#""late[j in N]": Int("0..=99")"#, late, r#"objective: Minimize("sum(late)")"#), 0);
    reaches(&job_shop("", r#""a[j in N]": "end(op[j, 5]) <= 55","#, ""), 0);
}

#[test]
fn no_wait_shops_are_placed_job_by_job() {
    let rule = r#""a[j in N, k in 1..<6]": "end_at_start(op[j, k - 1], op[j, k])","#;
    reaches(&job_shop("", rule, r#"objective: Minimize("max(end(o) for o in op)")"#), 73);
}

#[test]
fn tasks_wait_where_earliness_costs() {
    // Around one due date the longest tasks lie outermost, so the lengths count 4, 3, 3, 2, 2, 1, 1 and 0 times.
    for busy in ["no_overlap(t)", "sum(pulse(a, 2) for a in t) <= 3"] {
        let fields = format!(
            r#"vars: {{ "t[i in 0..<8]": Interval(size: "1 + i div 2") }}, constraints: {{ "busy": "{busy}" }},
            objective: Minimize("sum(abs(end(a) - 100) for a in t)")"#
        );
        reaches(&fields, 4 + 3 + 3 * 2 + 2 * 2 + 2 * 3 + 3 + 4);
    }
}

#[test]
fn routes_keep_their_depots_and_loads() {
    // The customers lie on a line, six on each side of the depot, and a van takes six.
    let fields = r#"defs: { "C": "1..=12", "V": "0..<3", "x[i in 0..=12]": "if i mod 2 == 0 then 5 * i else -5 * i",
            "far": "[[abs(x[a] - x[b]) for b in 0..=12] for a in 0..=12]" },
        vars: { "visit[c in C]": Interval(size: 1), "by[c in C, v in V]": Interval(size: 1, optional: true),
            "out[v in V]": Interval(size: 0), "home[v in V]": Interval(size: 0),
            "route[v in V]": Sequence(of: "[if c == 0 then out[v] else if c == 13 then home[v] else by[c, v] for c in 0..=13]",
                types: "[c mod 13 for c in 0..=13]") },
        constraints: { "once[c in C]": "alternative(visit[c], by[c])", "load[v in V]": "sum(present(by[c, v]) for c in C) <= 6",
            "drive[v in V]": "no_overlap(route[v], far) && first(route[v], out[v]) && last(route[v], home[v])" },"#;
    reaches(&format!(r#"{fields} objective: Minimize("sum(end(h) for h in home)")"#), 2 * 60 + 2 * 55 + 12);
    let legs = "sum(far[0][type_of_next(route[v], out[v], 0)] for v in V) \
        + sum(far[c][type_of_next(route[v], by[c, v], 0, c)] for c in C, v in V)";
    reaches(&format!(r#"{fields} objective: Minimize("{legs}")"#), 2 * 60 + 2 * 55);
}

#[test]
fn a_charge_is_carried_along_a_sequence() {
    // Tasks 0 and 1 recharge, and each of the others uses 4 of 8. So two of them come before each recharge.
    let fields = r#"defs: { "T": "0..<8", "left": "[if t in T then charge[t] else 8 for t in 0..=8]" },
        vars: { "task[t in T]": Interval(size: 1), "line": Sequence(of: "task"), "charge[t in T]": Int("if t < 2 then 8..=8 else 0..=8") },
        constraints: { "busy": "no_overlap(line)", "used[t in 2..<8]": "charge[t] == left[type_of_previous(line, task[t], 8)] - 4" },
        objective: Minimize("end(task[0]) + end(task[1])")"#;
    reaches(fields, 3 + 6);
}

#[test]
fn one_routing_gives_way_to_another_as_a_whole() {
    // The first routing takes 5 and 5 on one machine, and the second 6 and 6 on another.
    let fields = r#"defs: { "O": "0..<5", "R": "0..<2" },
        vars: { "order[o in O]": Interval(), "way[o in O, r in R]": Interval(optional: true),
            "op[o in O, r in R, k in R]": Interval(size: "5 + r", optional: true) },
        constraints: { "one[o in O]": "alternative(order[o], way[o])", "busy[r in R]": "no_overlap(op[o, r, k] for o in O, k in R)",
            "steps[o in O, r in R]": "span(way[o, r], op[o, r]) && present(op[o, r, 0]) == present(op[o, r, 1])" },
        objective: Minimize("sum(end(o) for o in order)")"#;
    reaches(fields, 10 + 20 + 30 + 12 + 24);
}

#[test]
fn plugins_put_tasks_off_and_bar_orders() {
    let fields = r#"vars: { "t[i in 0..<6]": Interval(size: "9 - i", end: "0..=100"), "line": Sequence(of: "t") },
        constraints: { "busy": "no_overlap(line) && few_descents(line, 0)", "shift[i in 0..<6]": "in_one_shift(t[i], 16)" },
        objective: Minimize("end(t[5])")"#;
    reaches(fields, 32 + 6 + 5 + 4);
}

#[test]
fn one_seed_gives_one_result() {
    let fields = job_shop("", "", r#"objective: Minimize("sum(end(op[j, 5]) for j in N)")"#);
    assert_eq!(solve(&fields, 265), solve(&fields, 265));
}
