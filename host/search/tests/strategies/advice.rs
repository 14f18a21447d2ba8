//! `Auto(…)` with a user's start, neighbourhoods and monitors, and the searches that guess what a checker means.

use std::cell::RefCell;

use tenon_formats::Document;
use tenon_plugin::bridge::lists;
use tenon_plugin::prelude::*;
use tenon_plugin::search::*;
use tenon_search::{Options, Report, Status};

use crate::support::{one, solve_text, tour, values, within};

pub fn entries() -> [lists::Entry; 4] {
    [lists::constraints::<Runs>(), lists::fragments::<Window>(), lists::fragments::<Tasks>(), lists::monitors::<Seen>()]
}

thread_local! {
    static SEEN: RefCell<Vec<(Event, i64)>> = const { RefCell::new(Vec::new()) };
}

/// Equal values come in runs of 2 or 3. It reads them all before it decides.
#[derive(Args)]
struct Runs {
    xs: Vec<IntVar>,
}

impl Constraint for Runs {
    fn holds(&self, s: &impl Values) -> bool {
        let values: Vec<_> = self.xs.iter().map(|&x| s.value(x)).collect();
        let has_no_single = values.windows(3).all(|three| three[0] == three[1] || three[1] == three[2]);
        has_no_single && values.chunk_by(|a, b| a == b).all(|run| run.len() <= 3)
    }
}

#[derive(Args)]
struct Window {
    xs: Vec<IntVar>,
}

impl Fragment for Window {
    fn free(&mut self, _: &impl Values, size: usize, random: u64, free: &mut Freed) {
        self.xs.iter().cycle().skip(random as usize % self.xs.len()).take(size).for_each(|&x| free.add(x));
    }
}

#[derive(Args)]
struct Tasks {
    tasks: Vec<Interval>,
}

impl Fragment for Tasks {
    fn free(&mut self, solution: &impl Values, size: usize, _: u64, free: &mut Freed) {
        self.tasks.sort_by_key(|task| -solution.value(task.end));
        self.tasks.iter().take(size).for_each(|&task| free.add(task));
    }
}

#[derive(Args)]
struct Seen {
    x: IntVar,
}

impl Monitor for Seen {
    fn after(&mut self, cx: &impl Read, event: Event, _: Progress) {
        SEEN.with_borrow_mut(|seen| seen.push((event, cx.min(self.x))));
    }
}

fn solve(fields: &str, search: &str, options: Options) -> Report {
    let report = solve_text(&format!("Model({fields}, search: {search})"), options);
    assert_eq!(report.error, None);
    report
}

const SUM: &str = r#"vars: {"x[i in 0..<3]": Int("0..=9")}, constraints: {"c": "sum(x) == 12"}"#;

#[test]
fn the_start_gives_the_first_solution_and_cannot_spoil_the_proof() {
    let start = r#"Auto(start: "x[0] == 5 && x[1] == 4")"#;
    assert_eq!(values(&solve(SUM, start, one())), [[5, 4, 3]]);
    let fields = format!(r#"{SUM}, objective: Minimize("x[0] + 2 * x[1]")"#);
    for search in [start, r#"Auto(start: "fail()")"#] {
        let report = solve(&fields, search, one());
        assert_eq!((report.status, values(&report).pop()), (Status::Optimal, Some(vec![3, 0, 9])));
    }
}

#[test]
fn monitors_see_the_last_solution() {
    solve(&format!(r#"{SUM}, objective: Maximize("x[1]")"#), r#"Auto(monitors: ["seen(x[1])"])"#, one());
    let seen = SEEN.take();
    assert_eq!(
        (seen[0].0, seen[seen.len() - 2], seen[seen.len() - 1].0),
        (Event::Initialise, (Event::Solution, 9), Event::Close)
    );
}

#[test]
fn fragments_join_the_neighbourhoods_of_auto_and_of_strategies() {
    let line = r#"vars: {"a[i in 0..<25]": Interval(size: "1 + i * 7 mod 10", end: "0..=300")},
        constraints: {"c": "no_overlap(a)"}, objective: Minimize("sum((1 + i * 3 mod 7) * end(a[i]) for i in 0..<25)")"#;
    for (fields, name, argument) in [(&*tour(30), "window", "x"), (line, "tasks", "a")] {
        let own = format!(r#"neighbourhoods: ["{name}({argument})"]"#);
        let fields = format!(r#"{fields}, settings: (subsolvers: ["lns"])"#);
        for search in [format!("Auto({own})"), format!("Strategy(lns: ({own}))")] {
            let report = format!("{:?}", solve(&fields, &search, within(1500)));
            assert!(report.contains(&format!("lns/{name}")), "{search}");
        }
    }
}

#[test]
fn guesses_solve_a_checker_that_reads_everything_and_prove_nothing() {
    let row =
        r#"vars: {"x[i in 0..<32]": Int("0..=3")}, constraints: {"c": "runs(x)", "d": "x[7] == 2 && x[30] == 1"}"#;
    assert_eq!(solve(row, "Auto", within(20_000)).status, Status::Satisfied);
    let impossible = row.replace("x[30] == 1", "x[20] < x[21] && x[21] < x[22]");
    assert_eq!(solve(&impossible, "Auto", within(1500)).status, Status::Unknown);
}

#[test]
fn another_search_replaces_the_models_own_or_is_added() {
    for own in ["", ", search: Goal(\n\"fail()\")"] {
        let document = Document::parse("m.ron", &format!("// (A sum)\nModel({SUM}{own})")).unwrap();
        let other = document.with_search(r#"Auto(start: "x[0] == 1")"#).unwrap();
        let model = other.flatten(&Default::default(), &[]).unwrap().model;
        assert!(matches!(model.search, tenon_model::Search::Auto) && model.advice.unwrap().start.is_some());
        assert!(document.with_search("Autumn").is_err());
    }
}
