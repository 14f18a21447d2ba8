//! Goals: their order, their data, and what a search by them may claim.

use std::rc::Rc;

use tenon_plugin::prelude::*;
use tenon_search::{Options, Status};

use crate::support::*;

goal!(
    Say { text: String } | _cx | {
        log(text);
        Ok(Step::done())
    }
);

fn say(text: &str) -> Step {
    Say { text: text.into() }.into()
}

#[test]
fn steps_run_in_the_order_of_a_stack_with_choice_points() {
    goal!(Inner {} | _cx | Ok(say("b").or(say("c"))));
    goal!(Outer {} | _cx | Ok(say("a").and(Inner {}).and(Step::any([say("d"), say("e").and(Step::fail()), say("f")]))));
    goal!(
        Empty {}
            | _cx
            | Ok(Step::any(Vec::<Step>::new()).or(Step::all([say("g"), say("h")]).and(Step::all(Vec::<Step>::new()))))
    );
    let plugin = kit![; Outer, Empty, Say];
    solve_all(&plugin, "", "", "outer() && say('.')");
    assert_eq!(logged(), "a b d . e f . c d . e f .");
    solve_all(&plugin, "", "", "empty()");
    assert_eq!(logged(), "g h");
}

#[test]
fn solutions_come_one_at_a_time() {
    let plugin = kit![; Say];
    let model = model(&plugin, "x: 0..=9", "", "(x == 7 || x == 2 || x == 5) && say('found')");
    assert_eq!(values(&solve(&plugin, model.clone(), Options::default())), [[7]]);
    assert_eq!(logged(), "found");
    assert_eq!(values(&solve(&plugin, model, Options { all: true, ..Options::default() })), [[7], [2], [5]]);
}

#[test]
fn a_labelled_failure_drops_the_later_choice_points() {
    goal!(
        Jump { to: i64 } | _cx | {
            let choices =
                say("a").or(say("A")).and(say("b").or_labelled(Label(0), say("B"))).and(say("c").or(say("C")));
            Ok(choices.and(Step::fail_to(Label(to as u32))))
        }
    );
    // Once `B` is taken no choice point has the label, so the search ends.
    assert_eq!(solve_all(&kit![; Jump], "", "", "jump(0)").status, Status::Unknown);
    assert_eq!(logged(), "a b c B c");
    solve_all(&kit![; Jump], "", "", "jump(1)");
    assert_eq!(logged(), "a b c");
}

#[test]
fn constraints_and_variables_made_by_a_goal_go_on_backtracking() {
    goal!(Halves { x: IntVar, y: IntVar } const COMPLETE; |cx| {
        let half = cx.new_var(0, 9);
        let even = Step::post(builtin::sum_equal([(2, half), (-1, x)], 0)).and(Step::post(basics::Differ { x: half, y }));
        Ok(even.or(Odd { x }))
    });
    goal!(Odd { x: IntVar } const COMPLETE; |cx| {
        let half = cx.new_var(0, 9);
        cx.add(builtin::sum_equal([(1, x), (-2, half)], 1))?;
        Ok(Step::done())
    });
    // The choice before the goal makes it run twice, and the one after it makes its constraints wake again.
    let report =
        solve_all(&kit![; Halves], "x: 0..=3; y: 0..=1", "", "instantiate(y) && halves(x, y) && instantiate(x)");
    assert_eq!(values(&report), [[2, 0], [1, 0], [3, 0], [0, 1], [1, 1], [3, 1]]);
}

#[test]
fn the_default_search_fixes_the_variables_of_a_goal() {
    // Three new variables with two values differ pairwise, which only search can refute.
    goal!(Pigeons { x: IntVar } const COMPLETE; |cx| {
        let [a, b, c] = [(); 3].map(|()| cx.new_var(0, 1));
        let pairs = [(a, b), (b, c), (a, c)].map(|(x, y)| Step::post(basics::Differ { x, y }));
        Ok(Step::from(x.is(0)).and(Step::all(pairs)).or(x.is_not(0)))
    });
    assert_eq!(values(&solve_all(&kit![; Pigeons], "x: 0..=1", "", "pigeons(x)")), [[1]]);
}

/// Fixes xs while it keeps their sum and their values so far in reversible data.
#[derive(Clone)]
struct Tally {
    xs: Rc<[IntVar]>,
    sum: Rev<i64>,
    seen: Rc<RevValue<Vec<i64>>>,
}

impl Goal for Tally {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let mut seen = self.seen.get(cx);
        let Some(&x) = self.xs.get(seen.len()) else {
            return Ok(say(&format!("{seen:?}={}", cx.get(self.sum))));
        };
        let Some(value) = cx.fixed(x) else { return Ok(goals::instantiate(x).and(Step::again())) };
        seen.push(value);
        self.seen.set(cx, seen);
        cx.set(self.sum, cx.get(self.sum) + value);
        Ok(Step::again())
    }
}

#[test]
fn reversible_data_follows_the_choice_points() {
    goal!(Begin { xs: Rc<[IntVar]> } |cx| {
        Ok(Tally { xs, sum: cx.new_rev(0), seen: Rc::new(RevValue::new(cx, Vec::new())) }.into())
    });
    let report = solve_all(&kit![; Begin], "x: 1..=2; y: {10, 20}", "", "begin([x, y])");
    assert_eq!(report.status, Status::AllSolutions);
    assert_eq!(logged(), "[1, 10]=11 [1, 20]=21 [2, 10]=12 [2, 20]=22");
}

#[test]
fn a_million_goals_deep_fit_on_a_small_stack() {
    const DEPTH: i64 = 1_000_000;
    // Each leaves a step waiting on the stack, so none is a tail call.
    goal!(
        Descend { depth: i64 } | _cx | {
            Ok(if depth == 0 { say("bottom") } else { Step::from(Descend { depth: depth - 1 }).and(Step::done()) })
        }
    );
    // Each leaves a choice point open.
    goal!(
        Climb { x: IntVar } | cx | {
            Ok(if cx.is_fixed(x) { Step::done() } else { Step::branch(x.at_least(cx.min(x) + 1)).and(Step::again()) })
        }
    );
    goal!(Long {} | _cx | Ok(Step::all((0..DEPTH).map(|_| Step::done()))));
    let search = || {
        let (plugin, goal) = (kit![; Descend, Climb, Long], format!("descend({DEPTH}) && long() && climb(x)"));
        let report = solve(&plugin, model(&plugin, &format!("x: 0..={DEPTH}"), "", &goal), Options::default());
        assert_eq!((values(&report), logged()), (vec![vec![DEPTH]], "bottom".into()));
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(search).unwrap().join().unwrap();
}

/// One way to branch on x, chosen by number, of which only the first three are complete by construction.
fn branching(cx: &mut impl Domains, way: i64, x: IntVar) -> Next {
    let (low, high) = (x.at_most(1), x.at_least(2));
    Ok(match way {
        0 => Step::branch(low),
        1 => Step::from(high).and(goals::instantiate(x)).or(Step::from(low).and(Step::complete())),
        2 => Step::from(x.at_least(0)),
        3 => Step::any([x.is(0), x.is(1), high]),
        4 => Step::post(builtin::less_equal(x, 1.into())).or(high),
        5 => Step::from(low).or(Step::from(high).and(x.is_not(9)).and(Step::fail().or(Step::done()))),
        6 => cx.remove_value(x, 3).map(|()| Step::done())?,
        _ => cx.add(builtin::not_equal(x, 3.into())).map(|()| Step::done())?,
    })
}

goal!(Unsure { way: i64, x: IntVar } | cx | branching(cx, way, x));
goal!(Sure { way: i64, x: IntVar } const COMPLETE; |cx| branching(cx, way, x));

#[test]
fn only_a_complete_search_claims_a_proof() {
    let plugin = kit![; Unsure, Sure];
    for (way, name) in (0..8).flat_map(|way| [(way, "unsure"), (way, "sure")]) {
        let (goal, proves) = (format!("{name}({way}, x)"), way < 3 || name == "sure");
        let status = |proof, otherwise| if proves { proof } else { otherwise };
        // Only search finds that x is not 3, and that y cannot be what the second rule wants.
        let vars = "x: 0..=3; y: 0..=1; z: 0..=1";
        let rules = "x != 3 || y != z; x != 3 || y == z";
        let all = solve_all(&plugin, vars, rules, &goal);
        assert_eq!((all.status, all.solutions.len()), (status(Status::AllSolutions, Status::Satisfied), 12), "{goal}");

        let none = solve_all(&plugin, vars, "y != z || x > 9; y + z != 1", &goal);
        assert_eq!(none.status, status(Status::Infeasible, Status::Unknown), "{goal}");

        let mut model = model(&plugin, vars, rules, &goal);
        let expr = model.exprs.add(tenon_model::Node::Var(tenon_model::VarId(0)));
        let origin = tenon_model::Origin::named("objective");
        model.objectives.push(tenon_model::Objective { origin, expr, divisor: 1, maximize: true });
        let best = solve(&plugin, model, Options::default());
        assert_eq!(
            (best.status, best.progress.objectives),
            (status(Status::Optimal, Status::Satisfied), vec![2]),
            "{goal}"
        );
    }
}

#[test]
fn a_promise_of_completeness_does_not_cover_subgoals() {
    goal!(Delegates { x: IntVar } const COMPLETE; |_cx| Ok(Unsure { way: 6, x }.into()));
    goal!(GivesUp {} | cx | cx.fail());
    let plugin = kit![; Delegates, GivesUp];
    assert_eq!(solve_all(&plugin, "x: 0..=3", "", "delegates(x)").status, Status::Satisfied);
    assert_eq!(solve_all(&plugin, "x: 0..=3", "", "gives_up()").status, Status::Unknown);
}

#[test]
fn generate_fixes_in_the_order_given_and_proves() {
    goal!(Both { xs: Vec<IntVar> } |_cx| Ok(goals::generate(xs)));
    for goal in ["both([y, -x])", "generate([y, -x])", "instantiate(y) && instantiate(-x) && complete()"] {
        let report = solve_all(&kit![; Both], "x: 0..=1; y: {3, 5}", "", goal);
        assert_eq!(
            (values(&report), report.status),
            (vec![vec![1, 3], vec![0, 3], vec![1, 5], vec![0, 5]], Status::AllSolutions)
        );
    }
}

#[test]
fn set_times_finds_the_shortest_schedule_and_claims_no_proof() {
    goal!(Schedule { intervals: Vec<Interval> } |_cx| Ok(goals::set_times(intervals)));
    let plugin = kit![; Schedule];
    let mut rng = fastrand::Rng::with_seed(0);
    for _ in 0..30 {
        let mut numbers = |low, high| format!("{:?}", [(); 5].map(|()| rng.i64(low..=high)));
        let (sizes, heights, releases) = (numbers(1, 4), numbers(1, 3), numbers(0, 3));
        let best = |search: &str| {
            let text = format!(
                r#"Model(
                    params: {{ "sizes": {sizes}, "heights": {heights}, "releases": {releases} }},
                    vars: {{ "a[i in 0..<5]": Interval(size: "sizes[i]", start: "releases[i]..=40", optional: "i > 2") }},
                    constraints: {{
                        "room": "sum(pulse(a[i], heights[i]) for i in 0..<5) <= 3",
                        "order": "end_before_start(a[0], a[1])",
                        "one": "present(a[3]) != present(a[4])",
                    }},
                    objective: Minimize("max(end(a[i]) for i in 0..<5)"),
                    search: {search},
                )"#
            );
            let report = solve(&plugin, read(&plugin, &text, &[]), Options::default());
            (report.status, report.progress.objectives)
        };
        let (status, optimum) = best("Auto");
        assert_eq!(status, Status::Optimal);
        for goal in ["set_times(a)", "schedule(a)"] {
            assert_eq!(
                best(&format!("Goal({goal:?})")),
                (Status::Satisfied, optimum.clone()),
                "{sizes} {heights} {releases}"
            );
        }
    }
}
