//! Conflicts are true at every step, and minimal in the end.

use tenon_formats::{Data, Document};
use tenon_harness::{Sample, assignments};
use tenon_model::check::{Evaluation, Violation, check};
use tenon_model::{ArgType, Call, Global, Model, Node, Origin, Scheduling, Settings, Signature, Strength};
use tenon_search::{Conflict, Finding, Options, Problem, Solve, Witness, explain};

use crate::read;
use crate::sweeps::condition;

/// Keeps every finding, and stops after some solves.
struct Log {
    findings: Vec<Finding>,
    solves_left: usize,
}

impl Witness for Log {
    fn run(&mut self, solve: &Solve) -> bool {
        if self.solves_left == 0 {
            solve.control().stop();
        }
        solve.run();
        self.solves_left.checked_sub(1).map(|left| self.solves_left = left).is_some()
    }

    fn found(&mut self, finding: Finding) {
        self.findings.push(finding);
    }
}

fn findings(model: &Model, has_question: bool, solves: usize) -> Vec<Finding> {
    let mut log = Log { findings: Vec::new(), solves_left: solves };
    explain(Problem::new(model.clone(), Vec::new()), has_question, Options::default(), &mut log).unwrap();
    log.findings
}

fn conflict_of(fields: &str) -> Conflict {
    match findings(&read(fields), false, usize::MAX).pop() {
        Some(Finding::Conflict(conflict)) if conflict.is_minimal => conflict,
        other => panic!("{other:?}"),
    }
}

fn names(origins: &[Origin]) -> Vec<String> {
    origins.iter().map(Origin::to_string).collect()
}

fn random_model(seed: u64) -> Model {
    let s = &mut Sample::new(seed);
    s.model.settings = Settings { presolve: s.rng.u32(..4) > 0, ..Settings::default() };
    let vars = [s.new_var(-1, 2), s.new_var(0, 2), s.new_var(0, 3)];
    let intervals: Vec<_> = (0..2 * usize::from(seed.is_multiple_of(4))).map(|_| s.interval(3)).collect();
    for _ in 0..s.rng.usize(2..=9) {
        let rule = match s.rng.u32(..8) {
            0 => {
                let global = Global::AllDifferent { xs: vars.into(), except_zero: false, strength: Strength::Auto };
                s.add(Node::Global(Box::new(global)))
            }
            1 | 2 if !intervals.is_empty() => {
                s.add(Node::Scheduling(Box::new(Scheduling::NoOverlap(intervals.clone()))))
            }
            _ => {
                let parts = (0..s.rng.usize(1..=2)).map(|_| condition(s, &vars, 1)).collect();
                s.add(Node::Or(parts))
            }
        };
        s.require(rule);
    }
    s.model.clone()
}

#[test]
fn random_conflicts_are_true_and_minimal() {
    let (mut large, mut cut_short, mut solved) = (0, 0, 0);
    for seed in 0..300 {
        let (model, has_question) = (random_model(seed), seed % 3 == 0);
        let bit = |origin: &Origin| 1u32 << model.rules.iter().position(|rule| rule.origin == *origin).unwrap();
        let broken = |solution: &_| {
            let violations = check(&model, solution, &mut |_: &Call, _: &Evaluation| false).err().unwrap_or_default();
            violations.iter().fold(0, |bits, violation| match violation {
                Violation::Rule(origin) => bits | bit(origin),
                other => panic!("{other}"),
            })
        };
        let mut masks = Vec::new();
        assignments(&model, &mut |solution| masks.push(broken(solution)));
        let can_hold = |rules: u32| masks.iter().any(|mask| mask & rules == 0);
        let question = u32::from(has_question) << (model.rules.len() - 1);
        for solves in [usize::MAX, seed as usize % 7] {
            let findings = findings(&model, has_question, solves);
            for finding in &findings {
                match finding {
                    Finding::Unknown => {}
                    Finding::Solution(solution) => assert_eq!(broken(solution), 0, "seed {seed}"),
                    Finding::Conflict(conflict) => {
                        let rules: u32 = conflict.rules.iter().map(bit).sum();
                        assert!(rules & question == 0 && !can_hold(rules | question), "seed {seed}");
                        assert!(!conflict.is_regardless || !can_hold(rules), "seed {seed}");
                        let is_needed = |rule| can_hold(rules ^ bit(rule) | question);
                        assert!(!conflict.is_minimal || conflict.rules.iter().all(is_needed), "seed {seed}");
                    }
                }
            }
            match (findings.last(), solves) {
                (Some(Finding::Solution(_)), _) => solved += 1,
                (Some(Finding::Conflict(conflict)), usize::MAX) => {
                    let is_regardless = has_question && !can_hold(conflict.rules.iter().map(bit).sum());
                    assert!(conflict.is_minimal && conflict.is_regardless == is_regardless, "seed {seed}");
                    large += usize::from(conflict.rules.len() > 1);
                }
                (Some(Finding::Conflict(conflict)), _) => cut_short += usize::from(!conflict.is_minimal),
                _ => assert_eq!(solves, 0, "seed {seed}"),
            }
        }
    }
    assert!(large > 20 && cut_short > 20 && solved > 20, "{large} {cut_short} {solved}");
}

#[test]
fn few_rules_among_many_take_few_solves() {
    let model = read(
        r#"vars: {"x[i in 0..<1000]": Int("0..=9")},
        constraints: {"low[i in 0..<1000]": "x[i] >= 5", "sum": "x[123] + x[789] <= 9"}"#,
    );
    let Some(Finding::Conflict(conflict)) = findings(&model, false, 60).pop() else { panic!("no conflict") };
    assert!(conflict.is_minimal);
    assert_eq!(names(&conflict.rules), ["low[123]", "low[789]", "sum"]);
}

#[test]
fn a_conflict_runs_through_scheduling() {
    let conflict = conflict_of(
        r#"vars: {"job[j in 0..<3]": Interval(size: 4)}, constraints: {
            "crew": "sum(pulse(a, 2) for a in job) <= 3",
            "due[j in 0..<3]": "end(job[j]) <= [7, 30, 6][j]",
            "order": "end_before_start(job[0], job[1])"}"#,
    );
    assert_eq!(names(&conflict.rules), ["crew", "due[0]", "due[2]"]);
}

#[test]
fn a_conflict_runs_through_plugins() {
    let item = basics::tenon_items().into_iter().find(|item| item.name == "differ").unwrap();
    let params = item.params.iter().map(|param| (param.name.into(), ArgType::parse(&param.kind).unwrap())).collect();
    let differ = Signature {
        plugin: "basics".into(),
        name: "differ".into(),
        is_goal: false,
        part: None,
        returns: None,
        params,
        help: String::new(),
    };
    let text = r#"Model(vars: {"x[i in 0..<4]": Bool},
        constraints: {"ring[i in 0..<4]": "differ(x[i], x[(i + 1) mod 4])", "same": "!differ(x[1], x[2])"})"#;
    let model = Document::parse("m.ron", text).unwrap().flatten(&Data::default(), &[differ]).unwrap().model;
    let mut log = Log { findings: Vec::new(), solves_left: usize::MAX };
    explain(Problem::new(model, vec![item.maker]), false, Options::default(), &mut log).unwrap();
    let Some(Finding::Conflict(conflict)) = log.findings.pop() else { panic!("no conflict") };
    assert_eq!(names(&conflict.rules), ["ring[1]", "same"]);
}

#[test]
fn impossible_declarations_are_named() {
    let conflict = conflict_of(
        r#"vars: {"x[i in 0..<2]": Int("1..=i"), "long": Interval(size: 5, end: "0..=3"),
            "spare": Interval(size: 5, end: "0..=3", optional: true)}, constraints: {"c": "x[1] > 7"}"#,
    );
    assert_eq!((conflict.rules.len(), names(&conflict.declarations)), (0, vec!["x[0]".into(), "long".into()]));
}

#[test]
fn an_objective_that_is_undefined_takes_part() {
    let conflict = conflict_of(
        r#"vars: {"x": Int("0..=5")}, constraints: {"odd": "x != 4", "far": "x >= 2"}, objective: Minimize("[7, 8][x]")"#,
    );
    assert_eq!(names(&conflict.rules), ["far", "objective"]);
}
