//! A lead and its members in one process, with members that vanish and leads that start again from snapshots.
//! Every kind of search must give the answer of an ordinary solve.

use std::thread;
use std::time::Duration;

use tenon_formats::{Data, Document};
use tenon_search::{Likeness, Limits, Options, Problem, Report, Seat, Snapshot, Solve, Status};

use crate::support::Place;

const QUEENS: &str = r#"
    vars: { "q[r in 0..<8]": Int("0..<8") },
    constraints: { "columns": "all_different(q)", "rising": "all_different(q[r] + r for r in 0..<8)",
        "falling": "all_different(q[r] - r for r in 0..<8)" },"#;

/// Optional intervals, a sequence, heights that are not declared, holes and negative values.
const TASKS: &str = r#"
    vars: { "t[i in 0..<3]": Interval(size: "1 + i mod 2", end: "0..=5", optional: true),
        "order": Sequence(of: "t"), "x": Int("{-7, -2, 0, 3}") },
    constraints: { "one": "no_overlap(order)", "power": "sum(pulse(t[i], 1..=2) for i in 0..<3) <= 2",
        "link": "x != start(t[0]) - 2" },"#;

const PIGEONS: &str = r#"
    vars: { "p[i in 0..<7]": Int("0..<6") },
    constraints: { "apart[i in 0..<7, j in 0..<i]": "p[i] != p[j]" },"#;

const SETS: &str = r#"
    vars: { "a": Set("1..=5"), "b": Set("1..=5") },
    constraints: { "within": "a subset b", "size": "card(b) <= 3" },"#;

const REALS: &str = r#"
    vars: { "x": Real("-9.0..=9.0"), "k": Int("1..=6") },
    constraints: { "root": "x * x == k" },"#;

const COSTS: &str =
    r#"objective: [Minimize("sum(abs(q[r] - r) for r in 0..<8)"), Maximize("sum(r * r * q[r] for r in 0..<8)")],"#;
const TASK_COSTS: &str = r#"objective: [Maximize("count(present(a) for a in t)"), Minimize("end(t[1]) - x")],"#;
const PLAIN: &str = "settings: (learning: false, presolve: false),";

/// The fields of each model, and whether all solutions are wanted.
fn cases() -> Vec<(String, bool)> {
    let case = |parts: &[&str], all| (parts.concat(), all);
    // Its branches on sums hold some solutions twice.
    let on_sums = r#"search: Strategy(phases: [(vars: "[q[0] + q[1], q[2] + q[3]]", branch: NotEqual)]),"#;
    let restarts = r#"search: Strategy(phases: [(vars: "q", value: Random)], restart: (cutoff: Luby(10))),"#;
    let in_order = r#"search: Strategy(phases: [(vars: "q", value: Max)]),"#;
    let skims = r#"search: Strategy(phases: [(vars: "q")], moves: [LimitedDiscrepancy(6)]),"#;
    vec![
        case(&[QUEENS], true),
        case(&[QUEENS], false),
        case(&[QUEENS, COSTS], true),
        case(&[QUEENS, COSTS], false),
        case(&[QUEENS, COSTS, PLAIN], false),
        case(&[QUEENS, on_sums], true),
        case(&[QUEENS, COSTS, on_sums], false),
        case(&[QUEENS, COSTS, restarts], false),
        case(&[QUEENS, in_order], false),
        case(&[QUEENS, skims], true),
        // It takes enough nodes to be cut up.
        ([QUEENS, COSTS, r#"search: Goal("generate(q)"),"#].concat().replace('8', "9"), false),
        case(&[QUEENS, "settings: (learning: true),"], true),
        case(&[TASKS], true),
        case(&[TASKS, TASK_COSTS], false),
        case(&[TASKS, TASK_COSTS, PLAIN], false),
        case(&[SETS], true),
        case(&[REALS], true),
        case(&[REALS, r#"objective: Minimize("x + k"),"#], false),
        case(&[PIGEONS, PLAIN], false),
        case(&[PIGEONS, "settings: (presolve: false),"], false),
    ]
}

fn problem(fields: &str) -> Problem {
    let place = Place::with(&format!("Model({fields})"));
    let flattened = Document::read(&place.path("m.ron")).and_then(|document| document.flatten(&Data::default(), &[]));
    Problem::new(flattened.unwrap_or_else(|error| panic!("{}", error.render(false))).model, Vec::new())
}

fn options(problem: &Problem, all: bool) -> Options {
    Options { all, learning: problem.model().settings.learning, ..Options::default() }
}

fn answer(problem: &Problem, all: bool, report: &Report) -> (Status, Vec<i64>, Vec<i64>, Vec<Vec<i64>>) {
    assert_eq!(report.error, None);
    let is_fixed =
        all || (problem.model().objectives.is_empty() && !matches!(problem.model().search, tenon_model::Search::Auto));
    let solutions = report.solutions.iter().filter(|_| is_fixed);
    let mut identities: Vec<_> = solutions.map(|solution| solution.identity(problem.model())).collect();
    identities.sort();
    (report.status, report.progress.objectives.clone(), report.progress.bounds.clone(), identities)
}

fn ordinary(problem: &Problem, all: bool) -> Report {
    let solve = Solve::new(problem.clone(), options(problem, all));
    solve.run();
    solve.report()
}

/// Runs a lead with two members. The second is never heard of again once it has handed back `lost_after` subproblems.
fn job(problem: &Problem, options: &Options, from: Option<Snapshot>, lost_after: u64) -> Solve {
    let seat = |rank| Seat { rank, first_worker: rank, threads: 1, workers: 3 };
    let ranks = [0, 1, 2].map(|rank| Solve::spread(problem.clone(), options.clone(), seat(rank)));
    let lead = &ranks[0];
    from.into_iter().for_each(|snapshot| _ = lead.restore(snapshot, Likeness::SameBuild).unwrap());
    thread::scope(|scope| {
        let threads = ranks.each_ref().map(|solve| scope.spawn(|| solve.run()));
        while !threads[0].is_finished() {
            ranks[1].obey(lead.answer(1, ranks[1].news()));
            if lead.tally(2).count < lost_after {
                ranks[2].obey(lead.answer(2, ranks[2].news()));
            } else {
                lead.write_off(2);
            }
            thread::sleep(Duration::from_micros(200));
        }
        ranks[1..].iter().for_each(|member| member.control().stop());
    });
    lead.clone()
}

#[test]
fn members_give_the_ordinary_answer_even_if_one_is_lost() {
    for (fields, all) in cases() {
        let problem = problem(&fields);
        let report = job(&problem, &options(&problem, all), None, 2).report();
        assert_eq!(answer(&problem, all, &report), answer(&problem, all, &ordinary(&problem, all)), "{fields}");
    }
}

#[test]
fn a_solve_that_is_stopped_again_and_again_gives_the_ordinary_answer() {
    for (fields, all) in cases() {
        let (problem, mut snapshot, mut nodes) = (problem(&fields), None, 5);
        let wanted = answer(&problem, all, &ordinary(&problem, all));
        let report = loop {
            let options =
                Options { limits: Limits { nodes: Some(nodes), ..Limits::default() }, ..options(&problem, all) };
            let solve = Solve::spread(problem.clone(), options, Seat::only(1));
            snapshot.into_iter().for_each(|snapshot| _ = solve.restore(snapshot, Likeness::SameBuild).unwrap());
            solve.run();
            let report = solve.report();
            if report.limit.is_none() {
                break report;
            }
            // A search without subproblems needs one run that is long enough.
            (snapshot, nodes) = (solve.snapshot(), nodes + nodes / 2);
        };
        assert_eq!(answer(&problem, all, &report), wanted, "{fields}");
    }
}

#[test]
fn resuming_an_enumeration_repeats_next_to_nothing() {
    let (problem, mut snapshot) = (problem(&[QUEENS, r#"search: Strategy(phases: [(vars: "q")]),"#].concat()), None);
    let options = Options { limits: Limits { nodes: Some(50), ..Limits::default() }, ..options(&problem, true) };
    let runs = 1 + ordinary(&problem, true).progress.stats.nodes / 45;
    let finishes = |_| {
        let solve = Solve::spread(problem.clone(), options.clone(), Seat::only(1));
        snapshot.take().into_iter().for_each(|snapshot| _ = solve.restore(snapshot, Likeness::SameBuild).unwrap());
        solve.run();
        snapshot = solve.snapshot();
        Some(solve.report()).filter(|report| report.status == Status::AllSolutions)
    };
    assert_eq!((0..runs).find_map(finishes).unwrap().solutions.len(), 92);
}

#[test]
fn a_limit_on_solutions_is_exact_and_loses_none_for_later() {
    let problem = problem(TASKS);
    let (wanted, mut snapshot) = (ordinary(&problem, true), None);
    let total = wanted.solutions.len() as u64;
    for limit in [total / 4, total / 2, total - 1] {
        let limits = Limits { solutions: Some(limit), ..Limits::default() };
        let lead = job(&problem, &Options { limits, ..options(&problem, true) }, snapshot, u64::MAX);
        assert_eq!((lead.report().status, lead.report().solutions.len() as u64), (Status::Satisfied, limit));
        snapshot = lead.snapshot();
    }
    let report = job(&problem, &options(&problem, true), snapshot, u64::MAX).report();
    assert_eq!(answer(&problem, true, &report), answer(&problem, true, &wanted));
}
