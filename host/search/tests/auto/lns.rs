//! LNS on fragments.

use tenon_search::{Limits, Options, Report};

use crate::{solve, threads};

fn by_lns(fields: &str, failures: u64) -> Report {
    let limits = Limits { failures: Some(failures), ..Limits::default() };
    solve(fields, Options { subsolvers: vec!["lns".into()], limits, ..threads(1) })
}

fn generators(report: &Report) -> Vec<&str> {
    report.subsolvers.iter().filter_map(|row| row.0.strip_prefix("lns/")).collect()
}

/// Each of the 12 days can be covered at a cost of 3, by a rota that goes round the 8 people.
const ROTA: &str = r#"vars: { "on[p in 0..<8, d in 0..<12]": Bool, "short[d in 0..<12]": Int("0..=3"), "bill": Int("0..=9999") },
    constraints: { "staffed[d in 0..<12]": "count(on[p, d] for p in 0..<8) + short[d] >= 3",
        "rest[p in 0..<8, d in 0..<9]": "count(on[p, e] for e in d..<d + 4) <= 3",
        "bill": "bill == 20 * sum(short) + sum((if (p + d) mod 8 < 3 then 1 else 4) * on[p, d] for p in 0..<8, d in 0..<12)" },
    objective: Minimize("bill")"#;

#[test]
fn neighbourhoods_follow_indices_and_let_quantities_follow_choices() {
    let report = by_lns(ROTA, 3000);
    assert_eq!(report.progress.objectives, [36]);
    assert!(generators(&report).iter().any(|name| name.ends_with("of choices")), "{:?}", report.subsolvers);
}

#[test]
fn a_step_costs_no_more_in_a_larger_model() {
    let effort_of_a_step = |size: usize| {
        let model = format!(
            r#"vars: {{ "x[i in 0..<{size}]": Int("0..=9") }}, constraints: {{ "c[i in 1..<{size}]": "x[i - 1] + x[i] >= 7" }},
            objective: Minimize("sum((1 + i * i mod 7) * x[i] for i in 0..<40)")"#
        );
        let limits = Limits { solutions: Some(3), failures: Some(200), ..Limits::default() };
        let report = solve(&model, Options { subsolvers: vec!["lns".into()], limits, ..threads(1) });
        let rows = report.subsolvers.iter().filter(|row| row.0.starts_with("lns/"));
        rows.map(|row| row.1.effort).filter(|&effort| effort > 0).min().unwrap()
    };
    // Extracting the whole model would cost ten for each variable.
    assert!(effort_of_a_step(20_000) < 20_000);
}

#[test]
fn a_schedule_frees_its_late_jobs() {
    let model = r#"vars: { "job[j in 0..<14]": Interval(size: "2 + j * j mod 7") }, constraints: { "machine": "no_overlap(job)" },
        objective: Minimize("sum((1 + j mod 4) * max(0, end(job[j]) - 5 * (j mod 9)) for j in 0..<14)")"#;
    let report = by_lns(model, 4000);
    assert!(generators(&report).contains(&"costly tasks") && report.progress.solutions > 1, "{:?}", report.subsolvers);
}

#[test]
fn a_machine_without_tasks_is_no_schedule() {
    let model = ROTA.replace(r#""bill": "bill =="#, r#""idle": "no_overlap([])", "bill": "bill =="#);
    assert!(!generators(&by_lns(&model, 100)).is_empty());
}
