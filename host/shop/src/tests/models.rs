//! Random small models that mix all that a schedule can have.

use fastrand::Rng;

/// Jobs of three steps, each of which runs on one of two machines.
const BASE: &str = r#"
    "op[j in J, k in K]": Interval(length: "0..=40", start: "r[j]..=300", optional: OPTIONAL),
    "on[j in J, k in K, m in M]": Interval(size: "p[j][2 * k + m]", optional: true INTENSITY),
    "line[m in M]": Sequence(of: "[on[j, k, m] for j in J, k in K]", types: "[j mod 3 for j in J, k in K]"),
    "job[j in J]": Interval(optional: OPTIONAL),
    "heat": State(transitions: "[[0, 2, 1], [3, 0, 2], [1, 1, 0]]"),
    "late[j in J]": Int("0..=150"), "early[j in J]": Int("0..=400"), "top": Int("0..=400"), "total": Int("0..=9000"),
    "extra": Int("{0, 2, 5}"),"#;

const MACHINES: &[&str] = &[
    "all(no_overlap(line[m]) for m in M)",
    "all(no_overlap(line[m], [[0, 2, 3], [2, 0, 2], [3, 1, 0]]) for m in M)",
    "all(no_overlap(line[m], [[0, 1, 19], [1, 2, 1], [14, 1, 0]]) for m in M)",
];

const RULES: &[&str] = &[
    "all(end_before_start(op[j, k - 1], op[j, k], j mod 2) for j in J, k in 1..=2)",
    "all(start_before_start(op[j, 0], op[j, 1], 1) && end_before_end(op[j, 1], op[j, 2]) for j in J)",
    "all(end_at_start(op[j, 0], op[j, 1]) for j in J)",
    "all(end_before_start(op[j, 1], op[j, 2]) && start_before_end(op[j, 2], op[j, 1], -6) for j in J)",
    "all(end_before_start(on[j, 0, m], on[j, 1, 1 - m], 4) for j in J, m in M)",
    "end_before_start(job[0], job[1]) && start_before_start(job[2], op[3, 0])",
    "no_overlap([job[1], job[2], op[0, 0]])",
    "no_overlap(op[j, 1] for j in J)",
    "all(forbid_extent(on[j, k, 0], [10..<14, 30..<36]) for j in J, k in K)",
    "all(forbid_start(op[j, 0], [2..<5]) && forbid_end(op[j, 2], [20..<27]) for j in J)",
    "all(end(op[j, 2]) <= 60 + 9 * j && (start(op[j, 1]) < 8 || start(op[j, 1]) > 15) for j in J)",
    "sum(pulse(op[j, k], 1 + (j + k) mod 3) for j in J, k in K) <= 4",
    "always_in(sum(pulse(op[j, k], 1) for j in J, k in K), 12, 25, 0, 1)",
    "sum(pulse(op[j, 0], 1 + present(on[j, 0, 1])) for j in J) + step(20, 1) <= 3",
    "step(0, 1) + sum(step_at_end(op[j, 0], 2) - step_at_start(op[j, 2], 2) for j in J) <= 5",
    "all(always_equal(heat, op[j, 1], j mod 3) for j in J) && always_no_state(heat, 15, 18) && always_in(heat, op[0, 2], 0, 1)",
    "all(start(op[i, 0]) == start(op[j, 1]) || end_before_start(op[i, 0], op[j, 1]) || end_before_start(op[j, 1], op[i, 0]) for i in J, j in J where i < j)",
    "all(start(op[j, 0]) != start(op[j + 1, 0]) + 3 && !end_at_start(op[j, 2], op[j + 1, 2]) || !present(op[j, 2]) for j in 0..<3)",
    "all(start(op[j, 1]) mod 16 + size(op[j, 1]) <= 16 for j in J)",
    "all(in_one_shift(op[j, 2], 20) for j in J)",
    "few_descents(line[0], 2)",
    "all(present(on[j, 0, 0]) == present(on[j, 2, 0]) for j in J)",
    "sum((1 + j) * present(on[j, k, 1]) for j in J, k in K) <= 14 + extra",
    "first(line[0], on[1, 0, 0]) && before(line[1], on[2, 1, 1], on[0, 1, 1]) && previous(line[0], on[3, 0, 0], on[3, 1, 0])",
    "synchronize(op[0, 2], [op[3, 2]])",
];

/// Each is a term, and what defines its variables.
const COSTS: &[(&str, &str)] = &[
    ("max(end(op[j, k]) for j in J, k in K)", "true"),
    ("sum((1 + j) * max(0, end(op[j, 2]) - d[j]) for j in J)", "true"),
    ("sum(2 * abs(end(op[j, k], d[j]) - d[j] - 5 * k) for j in J, k in K)", "true"),
    ("sum(7 * (end(op[j, 2]) > d[j]) + 20 * !present(op[j, 1]) for j in J)", "true"),
    ("sum([0, 4, 9, 1][type_of_next(line[m], on[j, k, m], 3, 0)] for j in J, k in K, m in M)", "true"),
    ("sum(length(job[j]) + 3 * present(on[j, 1, 0]) for j in J)", "true"),
    ("sum(start(op[j, 1]) - end(op[j, 0]) for j in J) + 2 * extra", "true"),
    ("3 * top", "all(top >= end(op[j, 2]) + j for j in J)"),
    ("total", "total == sum(2 * late[j] for j in J) && all(late[j] >= end(op[j, 2]) - d[j] for j in J)"),
    ("sum(early[j] + late[j] for j in J)", "all(late[j] - early[j] == end(op[j, 2]) - d[j] for j in J)"),
];

pub fn random(rng: &mut Rng) -> String {
    let mut list = |count: usize, low: i64, high: i64| (0..count).map(|_| rng.i64(low..=high)).collect::<Vec<_>>();
    let least = list(1, 0, 2)[0];
    let (p, r, d) = ([(); 4].map(|()| list(6, least, 7)), list(4, 0, 9), list(4, 5, 40));
    let mut rules = vec![MACHINES[rng.usize(..MACHINES.len())]];
    rules.extend(Some(RULES[0]).filter(|_| rng.bool()));
    rules.extend((0..rng.u8(..4)).map(|_| RULES[rng.usize(..RULES.len())]));
    let costs: Vec<_> = (0..rng.u8(1..=2)).map(|_| COSTS[rng.usize(..COSTS.len())]).collect();
    rules.extend(costs.iter().map(|cost| cost.1));
    let rules: String = rules.iter().enumerate().map(|(index, rule)| format!("\"r{index}\": \"{rule}\",\n")).collect();
    let intensity = if rng.u8(..5) == 0 { r#", intensity: "[(8, 0), (12, 100), (20, 50), (31, 100)]""# } else { "" };
    let vars =
        BASE.replace("OPTIONAL", if rng.u8(..3) == 0 { "true" } else { "false" }).replace(" INTENSITY", intensity);
    let cost = costs.iter().map(|cost| cost.0).collect::<Vec<_>>().join(" + ");
    format!(
        r#"params: {{ "p": {p:?}, "r": {r:?}, "d": {d:?} }}, defs: {{ "J": "0..<4", "K": "0..<3", "M": "0..<2" }},
        vars: {{ {vars} }},
        constraints: {{ "choice[j in J, k in K]": "alternative(op[j, k], on[j, k])", "whole[j in J]": "span(job[j], op[j])",
        {rules} }}, objective: Minimize("{cost}")"#
    )
}
