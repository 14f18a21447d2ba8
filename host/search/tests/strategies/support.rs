//! Models as text, solved with the sample plugin and the tests' own parts compiled in.

use tenon_formats::{Data, Document};
use tenon_loader::Plugin;
use tenon_model::Model;
use tenon_search::{Limits, Options, Problem, Report, Solve};

fn plugin() -> Plugin {
    let (mut items, mut parts) = (Vec::new(), Vec::from(strategies::tenon_parts()));
    for (kind, item) in crate::parts::entries().into_iter().chain(crate::advice::entries()) {
        match kind {
            Some(kind) => parts.push(tenon_plugin::abi::Part { kind, item }),
            None => items.push(item),
        }
    }
    Plugin::linked("strategies", items, parts).unwrap()
}

pub fn try_read(text: &str) -> Result<Model, String> {
    let flattened =
        Document::parse("m.ron", text).and_then(|text| text.flatten(&Data::default(), &plugin().signatures));
    flattened.map(|flattened| flattened.model).map_err(|error| error.render(false))
}

/// A model with these fields, and a strategy with those.
pub fn text(fields: &str, strategy: &str) -> String {
    format!("Model({fields},\nsearch: Strategy({strategy}))")
}

pub fn read(text: &str) -> Model {
    try_read(text).unwrap_or_else(|error| panic!("{error}"))
}

pub fn solve_text(text: &str, options: Options) -> Report {
    let solve = Solve::new(Problem::new(read(text), plugin().makers), options);
    solve.run();
    solve.report()
}

#[track_caller]
pub fn solve(fields: &str, strategy: &str, options: Options) -> Report {
    let report = solve_text(&text(fields, strategy), options);
    assert_eq!(report.error, None, "{}", text(fields, strategy));
    report
}

pub fn one() -> Options {
    Options::default()
}

pub fn all() -> Options {
    Options { all: true, ..one() }
}

pub fn within(failures: u64) -> Options {
    Options { limits: Limits { failures: Some(failures), ..Limits::default() }, ..one() }
}

/// The values of each solution, in the order found.
pub fn values(report: &Report) -> Vec<Vec<i64>> {
    report.solutions.iter().map(|solution| solution.values.clone()).collect()
}

pub fn queens(n: usize) -> String {
    format!(
        r#"vars: {{"x[i in 0..<{n}]": Int("0..<{n}")}}, constraints: {{"apart[i in 0..<{n}, j in 0..<i]":
            "x[i] != x[j] && x[i] + i != x[j] + j && x[i] - i != x[j] - j"}}"#
    )
}

/// A round trip through `n` towns.
pub fn tour(n: usize) -> String {
    format!(
        r#"defs: {{"T": "0..<{n}", "e[t in T]": "(t * t * 7919 + t * 104729) mod 1009", "s[t in T]": "(t * t * t * 131) mod 997",
            "d": "[[abs(e[a] - e[b]) + abs(s[a] - s[b]) for b in T] for a in T]"}},
        vars: {{"x[t in T]": Int("T")}}, constraints: {{"trip": "circuit(x)"}},
        objective: Minimize("sum(d[t][x[t]] for t in T)")"#
    )
}
