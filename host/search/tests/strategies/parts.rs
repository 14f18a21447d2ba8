//! Plugin parts: what monitors see, and what becomes of parts that misbehave.

use std::cell::RefCell;

use tenon_plugin::bridge::lists;
use tenon_plugin::prelude::*;
use tenon_plugin::search::*;
use tenon_search::{Error, Status};

use crate::support::{all, one, queens, solve, solve_text, text, tour};

/// Listed by hand, because `export!` defines a symbol that the linked sample plugin has too.
pub fn entries() -> [lists::Entry; 11] {
    [
        lists::constraints::<OddSum>(),
        lists::evaluators::<BadScore>(),
        lists::value_selectors::<BadValue>(),
        lists::operators::<BadDecision>(),
        lists::moves::<Erratic>(),
        lists::moves::<BadMove>(),
        lists::learners::<BadLearner>(),
        lists::neighbourhoods::<Pin>(),
        lists::neighbourhoods::<BadNeighbourhood>(),
        lists::monitors::<Record>(),
        lists::monitors::<BadMonitor>(),
    ]
}

/// Only a checker, so that its failures come late.
#[derive(Args)]
struct OddSum {
    xs: Vec<IntVar>,
}

impl Constraint for OddSum {
    fn holds(&self, s: &impl Values) -> bool {
        self.xs.iter().map(|&x| s.value(x)).sum::<i64>() % 2 != 0
    }
}

/// Leaves out first and second branches by no rule that the solver could know.
#[derive(Args)]
struct Erratic {
    #[state]
    calls: u32,
}

impl Move for Erratic {
    fn has_pass(&mut self, pass: u32) -> bool {
        pass < 2
    }

    fn allows(&mut self, _: &impl Read, _: Branch) -> bool {
        self.calls += 1;
        self.calls % 7 != 3
    }
}

/// Keeps the value of `x`, for ever.
#[derive(Args)]
struct Pin {
    x: IntVar,
    #[state]
    value: i64,
}

impl Neighbourhood for Pin {
    fn record(&mut self, solution: &impl Values) {
        self.value = solution.value(self.x);
    }

    fn fix(&mut self, _: &impl Read, _: u64) -> Vec<Atom> {
        vec![self.x.is(self.value)]
    }
}

/// An event, as `<Down` before it and `Down>` after.
pub struct Seen {
    pub name: String,
    pub progress: Progress,
    value: Option<i64>,
}

thread_local! {
    static SEEN: RefCell<Vec<Seen>> = const { RefCell::new(Vec::new()) };
}

/// What `record` has seen on this thread since the last call.
pub fn events() -> Vec<Seen> {
    SEEN.take()
}

#[derive(Args)]
struct Record {
    x: IntVar,
}

impl Monitor for Record {
    fn before(&mut self, cx: &impl Read, event: Event, progress: Progress) {
        SEEN.with_borrow_mut(|seen| seen.push(Seen { name: format!("<{event:?}"), progress, value: cx.fixed(self.x) }));
    }

    fn after(&mut self, cx: &impl Read, event: Event, progress: Progress) {
        SEEN.with_borrow_mut(|seen| seen.push(Seen { name: format!("{event:?}>"), progress, value: cx.fixed(self.x) }));
    }
}

/// Defines parts that panic if `how` is 0, and else break a rule of their trait.
macro_rules! bad_parts {
    ($($name:ident)*) => {$(
        #[derive(Args)]
        struct $name {
            how: i64,
        }

        impl $name {
            fn or_panic<T>(&self, answer: T) -> T {
                assert!(self.how != 0, "as asked");
                answer
            }
        }
    )*};
}

bad_parts!(BadScore BadValue BadDecision BadMove BadLearner BadNeighbourhood BadMonitor);

impl Evaluator for BadScore {
    fn score(&mut self, _: &impl Read, _: IntVar) -> f64 {
        self.or_panic(f64::NAN)
    }
}

impl ValueSelector for BadValue {
    fn value(&mut self, _: &impl Read, _: IntVar) -> i64 {
        self.or_panic(i64::MIN)
    }
}

impl DecisionOperator for BadDecision {
    fn decide(&mut self, cx: &impl Read, x: IntVar, _: i64) -> Atom {
        self.or_panic(x.at_most(cx.max(x)))
    }
}

impl Move for BadMove {
    fn has_pass(&mut self, _: u32) -> bool {
        true
    }

    fn allows(&mut self, _: &impl Read, _: Branch) -> bool {
        self.or_panic(true)
    }
}

impl Learner for BadLearner {
    fn record(&mut self, _: &impl Read, _: &[Atom]) -> bool {
        true
    }

    fn forget(&mut self, _: &impl Read, _: &[Atom], _: u64) -> bool {
        self.or_panic(true)
    }
}

impl Neighbourhood for BadNeighbourhood {
    fn record(&mut self, _: &impl Values) {}

    fn fix(&mut self, _: &impl Read, _: u64) -> Vec<Atom> {
        self.or_panic(vec![IntVar::from_parts(1 << 20, 0).is(1)])
    }
}

impl Monitor for BadMonitor {
    fn before(&mut self, _: &impl Read, event: Event, _: Progress) {
        if event == Event::Contradiction {
            self.or_panic(());
        }
    }
}

#[test]
fn a_monitor_sees_each_step_before_and_after() {
    let fields = r#"vars: {"x": Int("0..=1")}, constraints: {"odd": "odd_sum([x]) || odd_sum([x, x])"}"#;
    solve(fields, r#"phases: [(vars: "x")], monitors: ["record(x)"]"#, one());
    let show = |seen: &Seen| format!("{}{}", seen.name, seen.value.map_or(String::new(), |value| value.to_string()));
    assert_eq!(
        events().iter().map(show).collect::<Vec<_>>().join(" "),
        "<Initialise Initialise> <OpenNode OpenNode> <Down Down>0 <Contradiction0 Contradiction>0 <Up0 Up> \
         <Down Down>1 <OpenNode1 OpenNode>1 <Solution1 Solution>1 <Close1 Close>"
    );
}

#[test]
fn a_monitor_counts_what_the_report_does_and_changes_nothing() {
    for learn in ["Nothing", "Backjumping", "DynamicBacktracking"] {
        let run = |rest| solve(&queens(6), &format!(r#"phases: [(vars: "x")], learn: {learn}, {rest}"#), all());
        let (report, seen) = (run(r#"monitors: ["record(x[0])"]"#), events());
        let count = |name| seen.iter().filter(|seen| seen.name == name).count() as u64;
        let stats = report.progress.stats;
        assert_eq!([count("Down>"), count("<Contradiction"), count("Solution>")], [stats.nodes, stats.failures, 4]);
        let unwatched = run("").progress.stats;
        assert_eq!((unwatched.nodes, unwatched.failures), (stats.nodes, stats.failures));
    }
}

#[test]
fn a_part_that_panics_or_breaks_a_rule_is_a_named_fault_and_no_proof() {
    let cases = [
        (r#"phases: [(vars: "x", select: Plugin("bad_score(HOW)"))]"#, "bad_score", Some("NaN")),
        (r#"phases: [(vars: "x", value: Plugin("bad_value(HOW)"))]"#, "bad_value", Some("does not have")),
        (
            r#"phases: [(vars: "x", branch: Plugin("bad_decision(HOW)"))]"#,
            "bad_decision",
            Some("already true or false"),
        ),
        (r#"lns: (neighbourhoods: Plugin("bad_neighbourhood(HOW)"))"#, "bad_neighbourhood", Some("does not exist")),
        (r#"moves: Plugin("bad_move(HOW)")"#, "bad_move", None),
        (r#"learn: Plugin("bad_learner(HOW)")"#, "bad_learner", None),
        (r#"monitors: ["bad_monitor(HOW)"]"#, "bad_monitor", None),
    ];
    for (strategy, name, broken) in cases {
        for (how, words) in [("0", "as asked")].into_iter().chain(broken.map(|words| ("1", words))) {
            for learning in [None, Some(true)] {
                let options = tenon_search::Options { learning, ..one() };
                let report = solve_text(&text(&tour(8), &strategy.replace("HOW", how)), options);
                let Some(Error::Plugin(message)) = &report.error else { panic!("{name}: {:?}", report.error) };
                assert!([name, words, "`search` (m.ron:5)"].iter().all(|part| message.contains(part)), "{message}");
                assert!(matches!(report.status, Status::Satisfied | Status::Unknown));
            }
        }
    }
}
