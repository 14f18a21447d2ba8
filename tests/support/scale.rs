//! An easy model for each global constraint, at any size `n`.

pub struct Case {
    pub name: &'static str,
    /// A usual `n`.
    pub size: usize,
    /// Whether the constraint itself has `n²` parts.
    pub is_quadratic: bool,
    vars: &'static str,
    rule: &'static str,
}

impl Case {
    pub fn model(&self, n: usize) -> String {
        let Self { vars, rule, .. } = self;
        let vars = vars.replace("TASKS", r#""t[i in N]": Interval(size: "1 + i * 7 mod 9")"#);
        // Subsolvers that need no engine would hide the cost of the propagators.
        let settings = r#"(subsolvers: ["cdcl"])"#;
        format!(
            r#"Model(settings: {settings}, params: {{"n": {n}}}, defs: {{{DEFS}}}, vars: {{{vars}}}, constraints: {{"rule": "{rule}"}})"#
        )
    }
}

const DEFS: &str = r#"
    "N": "0..<n",
    "gaps": "[[if a == b then 0 else 1 + (a * 3 + b * 5) mod 7 for b in 0..<8] for a in 0..<8]",
    "nights": "[24 * k + 16..<24 * k + 24 for k in 0..<n div 2]",
    "pace": "[(24 * (k div 2) + 16 * (k mod 2), if k mod 2 == 0 then 100 else 0) for k in N]",
    "rows": "[(a, b, (a + b) mod 20) for a in 0..<20, b in 0..<20]",
    "moves": "[(q, s, (q + s) mod 6) for q in 0..<6, s in 0..<4 where q != s]",
"#;

const PLACES: &str = r#""x[i in N]": Int("N")"#;
const DIGITS: &str = r#""x[i in N]": Int("0..<20")"#;
const LINE: &str = r#"TASKS, "line": Sequence(of: "t", types: "[i mod 8 for i in N]")"#;

const fn linear(name: &'static str, size: usize, vars: &'static str, rule: &'static str) -> Case {
    Case { name, size, is_quadratic: false, vars, rule }
}

const fn quadratic(name: &'static str, size: usize, vars: &'static str, rule: &'static str) -> Case {
    Case { name, size, is_quadratic: true, vars, rule }
}

pub const CASES: &[Case] = &[
    linear("all_different", 1000, PLACES, "all_different(x)"),
    linear(
        "all_different_except_0",
        1000,
        PLACES,
        "all_different_except_0(x) && all(x[i] > 0 for i in N where i mod 2 == 0)",
    ),
    linear("all_min_distance", 500, r#""x[i in N]": Int("0..<4 * n")"#, "all_min_distance(x, 3)"),
    linear("circuit", 500, PLACES, "circuit(x)"),
    linear("subcircuit", 500, PLACES, "subcircuit(x) && all(x[i] != i for i in N where i mod 2 == 0)"),
    linear("inverse", 500, r#""x[i in N]": Int("N"), "y[i in N]": Int("N")"#, "inverse(x, y)"),
    linear(
        "distribute",
        500,
        r#""x[i in N]": Int("0..<n div 4"), "count[v in 0..<n div 4]": Int("2..=5")"#,
        "distribute(x, [v for v in 0..<n div 4], count)",
    ),
    linear(
        "pack",
        500,
        r#""x[i in N]": Int("0..<n div 4"), "load[b in 0..<n div 4]": Int("0..=100")"#,
        "pack(x, [5 + i * 7 mod 30 for i in N], load)",
    ),
    linear(
        "no_overlap_2d",
        200,
        r#""x[i in N]": Int("0..=90"), "y[i in N]": Int("0..=n")"#,
        "no_overlap_2d(x, y, [2 + i mod 7 for i in N], [2 + i * 3 mod 5 for i in N])",
    ),
    linear("number_of", 500, DIGITS, "number_of(3, x) == n div 10"),
    linear("n_values", 500, DIGITS, "n_values(x) == 5"),
    linear("table", 500, DIGITS, "all(table([x[i - 2], x[i - 1], x[i]], rows) for i in 2..<n)"),
    linear("forbidden", 500, DIGITS, "all(forbidden([x[i - 2], x[i - 1], x[i]], rows) for i in 2..<n)"),
    linear("regular", 500, DIGITS, "regular(x, moves, 0, {0, 1})"),
    linear("sequence", 500, DIGITS, "sequence(x, {1, 2}, 7, 2, 5)"),
    linear("lex_less", 500, r#""x[i in N]": Int("0..<20"), "y[i in N]": Int("0..<20")"#, "lex_less(x, y)"),
    linear("value_precedence", 500, DIGITS, "value_precedence([5, 3, 0], x)"),
    linear("sum", 500, DIGITS, "sum((1 + i mod 7) * x[i] for i in N) == 9 * n"),
    linear("max", 500, DIGITS, "max(x) == 12"),
    linear("subscript", 500, r#""x[i in N]": Int("0..<20"), "at": Int("N")"#, "x[at] == 12"),
    linear("no_overlap", 500, "TASKS", "no_overlap(t)"),
    linear("pulse", 500, "TASKS", "sum(pulse(t[i], 1 + i mod 3) for i in N) <= 6"),
    linear("transition times", 500, LINE, "no_overlap(line, gaps)"),
    linear("forbid_extent", 500, "TASKS", "no_overlap(t) && all(forbid_extent(a, nights) for a in t)"),
    linear(
        "intensity",
        500,
        r#""t[i in N]": Interval(size: "1 + i * 7 mod 9", intensity: "pace")"#,
        "no_overlap(t) && all(forbid_start(a, nights) for a in t)",
    ),
    linear(
        "state function",
        500,
        r#"TASKS, "oven": State(transitions: "gaps")"#,
        "all(always_equal(oven, t[i], i mod 8) for i in N) && sum(pulse(a, 1) for a in t) <= 4",
    ),
    linear(
        "steps",
        500,
        "TASKS",
        "no_overlap(t) && sum(step_at_end(t[2 * i], 3) - step_at_start(t[2 * i + 1], 3) for i in 0..<n div 2) <= 12",
    ),
    linear("span", 500, r#"TASKS, "all": Interval(end: "0..=9 * n")"#, "span(all, t) && no_overlap(t)"),
    linear(
        "alternative",
        500,
        r#"TASKS, "on[i in N, m in 0..<2]": Interval(size: "1 + i * 7 mod 9", optional: true)"#,
        "all(alternative(t[i], on[i]) for i in N) && all(no_overlap(on[i, m] for i in N) for m in 0..<2)",
    ),
    quadratic(
        "path_length",
        50,
        r#""x[i in N]": Int("0..=n"), "far[i in 0..=n]": Int("0..=9 * n")"#,
        "path_length(x, far, [[1 + (i + j) mod 7 for j in 0..=n] for i in N])",
    ),
    quadratic("type_of_next", 30, LINE, "no_overlap(line) && sum(type_of_next(line, a, 0) for a in t) >= 0"),
];
