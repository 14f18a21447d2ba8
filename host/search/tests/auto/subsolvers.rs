//! Each subsolver alone, its row in the statistics, and the structure that brings it into play.

use std::sync::{Arc, Mutex, OnceLock};

use tenon_search::{Error, Limits, Listener, Options, Parameters, Report, Solve, Status, Work, subsolver_names};

use crate::{problem, queens, solve, threads};

/// A cover of each three neighbours on a ring.
fn cover(objective: &str, more: &str) -> String {
    format!(
        r#"vars: {{ "x[i in 0..<24]": Bool, "bill": Int("0..=500") }},
        constraints: {{ "ring[i in 0..<24]": "x[i] || x[(i + 1) mod 24] || x[(i + 2) mod 24]",
            "bill": "bill == sum((3 + i * i mod 5) * x[i] for i in 0..<24)" }},
        objective: Minimize("{objective}"), {more}"#
    )
}

fn shop(objective: &str) -> String {
    format!(
        r#"vars: {{ "op[j in 0..<9, k in 0..<9]": Interval(size: "1 + (7 * j + 11 * k + j * k * k) mod 23") }},
        defs: {{ "makespan": "max(end(op[j, 8]) for j in 0..<9)" }},
        constraints: {{ "route[j in 0..<9, k in 1..<9]": "end_before_start(op[j, k - 1], op[j, k])",
            "machine[m in 0..<9]": "no_overlap(op[j, k] for j in 0..<9, k in 0..<9 where (j + k * (1 + j mod 2)) mod 9 == m)" }},
        objective: Minimize("{objective}")"#
    )
}

fn row(report: &Report, name: &str) -> Work {
    report.subsolvers.iter().find(|row| row.0 == name).map(|row| row.1).unwrap_or_default()
}

fn within(failures: u64) -> Options {
    Options { limits: Limits { failures: Some(failures), ..Limits::default() }, ..threads(1) }
}

#[test]
fn each_subsolver_runs_alone_and_contradicts_no_other() {
    for model in [cover("bill", ""), shop("makespan")] {
        let best = solve(&model, threads(1)).progress.objectives[0];
        for name in subsolver_names() {
            let report = solve(&model, Options { subsolvers: vec![name.into()], ..within(300) });
            let is_allowed = |row: &str| [name, "cdcl", "extraction"].contains(&row.split('/').next().unwrap());
            assert!(report.subsolvers.iter().all(|row| is_allowed(&row.0)), "{name}: {:?}", report.subsolvers);
            assert!(report.progress.objectives.iter().all(|&value| value >= best), "{name}");
            assert!(report.progress.bounds.iter().all(|&bound| bound <= best), "{name}");
            let whole = report.subsolvers.iter().filter(|row| !row.0.contains('/'));
            assert_eq!(whole.map(|row| row.1.solutions).sum::<u64>(), report.progress.solutions, "{name}");
        }
    }
}

#[test]
fn a_name_for_a_sum_gets_core_guided_search() {
    let report = solve(&cover("bill", r#"settings: (subsolvers: ["cores"])"#), threads(1));
    assert_eq!(report.status, Status::Optimal);
    assert!(row(&report, "cores").bounds > 3 && row(&report, "cdcl").effort == 0, "{:?}", report.subsolvers);
}

#[test]
fn a_multiple_of_the_makespan_gets_its_local_search() {
    let report = solve(&shop("2 * makespan + 1"), Options { subsolvers: vec!["schedule".into()], ..within(20) });
    assert!(row(&report, "schedule").solutions > 1, "{:?}", report.subsolvers);
}

#[test]
fn an_unknown_subsolver_is_refused_by_name() {
    let solve = Solve::new(problem(&cover("bill", r#"settings: (subsolvers: ["magic"])"#)), threads(1));
    solve.run();
    assert!(
        matches!(solve.report().error, Some(Error::Refused(text)) if text.contains("`magic`") && text.contains("cdcl"))
    );
}

#[test]
fn a_profile_counts_no_call_twice() {
    let parameters = Parameters { warm_up: 0, ..Parameters::default() };
    for names in [&["cores"][..], &["dfs"], &["orders"], &[]] {
        let subsolvers = names.iter().map(|&name| name.into()).collect();
        let options = Options { profile: true, subsolvers, parameters: parameters.clone(), ..threads(1) };
        let report = solve(&cover("bill", ""), options);
        let calls: u64 = report.profile.iter().map(|line| line.1.calls).sum();
        assert!((1..=report.progress.stats.propagations).contains(&calls), "{names:?}: {calls}");
    }
}

#[test]
fn each_stage_tries_the_values_that_its_own_objective_favours() {
    let model = r#"vars: { "x": Int("0..=9"), "y[i in 0..<30]": Int("0..=9") },
        objective: [Minimize("x"), Maximize("sum(y)")]"#;
    let report = solve(model, Options { learning: Some(false), ..threads(1) });
    // The second stage starts from the first one's solution, and each `y` then goes to its highest value at once.
    assert_eq!((report.progress.objectives, report.progress.solutions), (vec![0, 270], 31));
}

#[test]
fn a_listener_may_ask_for_the_report() {
    let (own, counts) = (Arc::new(OnceLock::<Solve>::new()), Arc::new(Mutex::new(Vec::new())));
    let (asked, noted) = (Arc::downgrade(&own), counts.clone());
    let listener = Listener(Arc::new(move |_| {
        let count = asked.upgrade().unwrap().wait().report().progress.solutions;
        noted.try_lock().expect("calls come one at a time").push(count);
        true
    }));
    let options = Options { all: true, listener: Some(listener), ..threads(3) };
    own.get_or_init(|| Solve::new(problem(&queens(9)), options)).run();
    let counts = counts.lock().unwrap();
    assert!(counts.len() == 352 && counts.is_sorted() && counts[351] == 352);
}

#[test]
fn a_start_at_the_limit_of_an_unbounded_objective_is_not_called_optimal() {
    let model = r#"vars: { "x": Int("0..=inf") }, objective: Maximize("1000000 * x")"#;
    let first = solve(model, threads(1));
    let again = solve(model, Options { start: Some((&*first.solutions[0]).into()), ..threads(1) });
    assert!([first, again].iter().all(|report| report.status == Status::Satisfied && report.doubt.is_some()));
}
