//! The library, as a program uses it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use tenon::{Builder, Error, Explanation, Interval, Model, Solver, Status, Stopped, Var, pipeline};
use tenon_plugin::prelude::{Args, Constraint, Domains, Goal, IntVar, Next, Step, Values};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// x is a multiple of k.
#[derive(Args)]
struct Divides {
    k: i64,
    x: IntVar,
}

impl Constraint for Divides {
    fn holds(&self, s: &impl Values) -> bool {
        assert!(self.k != 0, "k must not be 0");
        s.value(self.x) % self.k == 0
    }
}

static BRANCHES: AtomicUsize = AtomicUsize::new(0);

/// Tries the values of x from the highest down.
#[derive(Args)]
struct Downwards {
    x: IntVar,
}

impl Goal for Downwards {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        BRANCHES.fetch_add(1, SeqCst);
        Ok(if cx.is_fixed(self.x) { Step::done() } else { Step::branch(self.x.is(cx.max(self.x))).and(Step::again()) })
    }
}

fn queens() -> Model {
    let builder = Builder::new().param("n", 4).def("Rows", "0..<n").var("queen[r in Rows]", Var::int("Rows"));
    let lines = ["queen[r]", "queen[r] + r", "queen[r] - r"].iter().zip(["columns", "rising", "falling"]);
    let add =
        |builder: Builder, (term, name)| builder.constraint(name, &format!("all_different({term} for r in Rows)"));
    lines.fold(builder, add).build().unwrap()
}

/// It has solutions at once, and is never solved to the end.
fn endless() -> Model {
    let text = fs::read_to_string(format!("{ROOT}/tests/fixtures/ruler.ron")).unwrap();
    Model::parse(&text.replace(" && print('found')", "")).unwrap()
}

#[test]
fn every_solution_comes_once_on_any_number_of_threads() {
    let mut model = queens();
    for (n, count, threads) in [(3, 0, 1), (6, 4, 1), (8, 92, 1), (8, 92, 3)] {
        model.set("n", n).unwrap();
        let mut solutions = Solver::new().threads(threads).solutions(&model).unwrap();
        let boards: Vec<_> = solutions.by_ref().map(|it| it.unwrap().members::<u8>("queen").unwrap()).collect();
        assert_eq!((boards.len(), BTreeSet::from_iter(&boards).len()), (count, count));
        assert!(solutions.next().is_none());
        let expected = if count == 0 { Status::Infeasible } else { Status::AllSolutions };
        assert_eq!(solutions.finish().unwrap().status, expected);
    }
}

#[test]
fn the_search_goes_no_further_than_it_is_asked_to() {
    let model = Builder::new().var("x", Var::int("0..=1000000")).goal("downwards(x)").build().unwrap();
    let mut solutions = Solver::new().goal::<Downwards>().solutions(&model).unwrap();
    assert_eq!(BRANCHES.load(SeqCst), 0);
    for step in 0..3 {
        assert_eq!(solutions.next().unwrap().unwrap().get("x"), Ok(1_000_000 - step));
    }
    assert_eq!(solutions.finish().unwrap().status, Status::Satisfied);
    assert!(BRANCHES.load(SeqCst) <= 8);
}

#[test]
fn solutions_improve_up_to_the_optimum() {
    let model = Model::read(format!("{ROOT}/models/golomb.ron")).unwrap();
    let mut solutions = Solver::new().threads(2).solutions(&model).unwrap();
    let lengths: Vec<_> = solutions.by_ref().map(|solution| solution.unwrap().objectives()[0]).collect();
    assert!(lengths.is_sorted_by(|a, b| a > b) && lengths.last() == Some(&25.0), "{lengths:?}");
    let answer = solutions.finish().unwrap();
    assert_eq!((answer.status, answer.bounds), (Status::Optimal, vec![25.0]));
}

#[test]
fn a_constraint_of_the_program_nests_and_its_panic_is_an_error() {
    let solver = Solver::new().constraint::<Divides>();
    let with = |formula| Builder::new().var("x", Var::int("1..=30")).constraint("rule", formula).maximize("x / 2");
    let model = with("divides(7, x) && !program::divides(2, x)").build().unwrap();
    let best = solver.solve(&model).unwrap().best.unwrap();
    assert_eq!((best.to_string().as_str(), best.objectives()), (r#"{"x":21}"#, &[10.5][..]));
    assert!(matches!(Solver::new().solve(&model), Err(Error::Input(message)) if message.contains("divides")));

    let faulty = with("divides(0, x)").build().unwrap();
    let items: Vec<_> = solver.solutions(&faulty).unwrap().collect();
    let [Err(Error::Plugin(message))] = &items[..] else { panic!("{items:?}") };
    assert!(message.contains("`divides` in `rule`") && message.contains("k must not be 0"), "{message}");
    assert!(matches!(solver.solve(&faulty), Err(Error::Plugin(_))));
}

#[test]
fn every_kind_of_value_goes_in_and_comes_out() {
    let odd = "a \"b\" \\ ), 'c'";
    let builder = Builder::new()
        .param("hours", BTreeMap::from([("cut", 3), (odd, 2)]))
        .param("arcs", [(0, 1), (4, 2)])
        .var("task[t in keys(hours)]", Var::interval().with("size", "hours[t]"))
        .var("spare", Var::interval().with("size", "1").with("optional", "true"))
        .var("line", Var::sequence("task"))
        .var("oven", Var::state())
        .var("arc", Var::one_of("arcs"))
        .var("name", Var::one_of("keys(hours)"))
        .var("on", Var::bool())
        .constraint("order", "no_overlap(line) && first(line, task['cut']) && !present(spare)")
        .constraint("hot", "always_equal(oven, task['cut'], 1)")
        .constraint("choices", "arc[0] == 4 && name != 'cut' && on")
        .minimize("max(end(t) for t in task)");
    let answer = Solver::new().solve(&builder.build().unwrap()).unwrap();
    assert_eq!(answer.warnings, [""; 0]);
    let best = answer.best.unwrap();
    assert_eq!(best.get(&format!("task[{odd}]")), Ok(Interval { start: 3, end: 5, size: 2 }));
    assert_eq!(best.get("line"), Ok(vec!["task[cut]".to_owned(), format!("task[{odd}]")]));
    assert_eq!((best.get("spare"), best.get("on")), (Ok(None::<Interval>), Ok(true)));
    assert_eq!((best.get("arc"), best.get("name")), (Ok((4, 2)), Ok(odd.to_owned())));
    for wrong in [best.get::<i64>("on"), best.get("nothing"), best.members::<i64>("on").map(|_| 0)] {
        assert!(matches!(wrong, Err(Error::Input(_))));
    }
}

#[test]
fn sets_and_reals_come_out_as_collections_and_numbers() {
    let builder = Builder::new().var("team", Var::set("1..=3")).var("side", Var::real("0.0..=2.0"));
    let builder = builder.constraint("two", "card(team) == 2 && !(2 in team)").constraint("area", "side * side <= 2");
    let model = builder.maximize("side").build().unwrap();
    let last = Solver::new().solutions(&model).unwrap().last().unwrap().unwrap();
    for best in [last, Solver::new().solve(&model).unwrap().best.unwrap()] {
        assert_eq!(best.get("team"), Ok(BTreeSet::from([1, 3])));
        assert!([best.get("side").unwrap(), best.objectives()[0]].iter().all(|side| (side - 2f64.sqrt()).abs() < 1e-3));
    }
}

#[test]
fn files_of_every_format_are_read_with_their_data() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("two.txt"), "2 2\n0 3 1 2\n1 4 0 1\n").unwrap();
    let mut shop = Model::read(format!("{ROOT}/models/jobshop.ron")).unwrap();
    shop.data(folder.path().join("two.txt")).unwrap();
    assert_eq!(Solver::new().solve(&shop).unwrap().best.unwrap().objectives(), [6.0]);
    for file in ["flatzinc/tasks.fzn", "flatzinc/tasks.fzn.json", "nl/mixed.nl"] {
        let mut model = Model::read(format!("{ROOT}/tests/fixtures/{file}")).unwrap();
        assert_eq!(Solver::new().solve(&model).unwrap().status, Status::Optimal, "{file}");
        assert!(model.set("n", 1).is_err());
    }
}

#[test]
fn a_search_is_stopped_by_its_time_limit_by_another_thread_and_by_a_drop() {
    let answer = Solver::new().time_limit(Duration::from_millis(50)).solve(&endless()).unwrap();
    assert!(matches!(answer.status, Status::Satisfied | Status::Unknown));

    let mut solutions = Solver::new().solutions(&endless()).unwrap();
    solutions.next().unwrap().unwrap();
    std::thread::spawn(solutions.stopper()).join().unwrap();
    assert!(solutions.by_ref().all(|solution| solution.is_ok()));
    assert_eq!(solutions.finish().unwrap().status, Status::Satisfied);

    assert!(Solver::new().solutions(&endless()).unwrap().next().is_some());
}

#[test]
fn mistakes_are_errors_that_name_their_cause() {
    let solve = |text: &str| Model::parse(text).and_then(|model| Solver::new().solve(&model)).map(drop);
    let mut unknown = queens();
    unknown.set("m", 1).unwrap();
    for (result, part) in [
        (Builder::new().constraint("c", "y > 0").build().map(drop), "`y`"),
        (Builder::new().var("a", Var::interval().with("width", "1")).build().map(drop), "width"),
        (Model::read("none.ron").map(drop), "none.ron"),
        (solve(r#"Model(plugins: ["basics"])"#), "Solver::plugins"),
        (solve(r#"Model(settings: (time_limit: "soon"))"#), "time_limit"),
        (Solver::new().solve(&unknown).map(drop), "`m`"),
        (Solver::new().threads(0).solve(&queens()).map(drop), "threads"),
        (Solver::new().constraint::<Divides>().constraint::<Divides>().solve(&queens()).map(drop), "`divides`"),
    ] {
        assert!(matches!(&result, Err(Error::Input(message)) if message.contains(part)), "{part}: {result:?}");
    }
}

#[test]
fn times_are_read_with_or_without_a_unit() {
    for (text, millis) in [("10s", 10_000), ("0.5s", 500), ("2", 2000), ("250ms", 250), ("1m 30s", 90_000)] {
        assert_eq!(pipeline::duration(text), Ok(Duration::from_millis(millis)));
    }
    for text in ["", "soon", "-1s", "nan", "inf", "1e400"] {
        assert!(pipeline::duration(text).is_err(), "{text}");
    }
}

#[test]
fn sizes_and_shares_need_their_units() {
    use pipeline::{share, size};
    assert_eq!((size("2 GiB"), size("500MB")), (Ok(2 << 30), Ok(500_000_000)));
    assert_eq!((share("0.25"), share("25%")), (Ok(0.25), Ok(0.25)));
    assert!(size("500").is_err() && size("much").is_err() && share("5").is_err() && share("nan").is_err());
}

/// A ruler whose optimum no test could prove.
fn ruler() -> Model {
    let model = Builder::new()
        .var("mark[i in 0..<16]", Var::int("0..=400"))
        .constraint("rising[i in 1..<16]", "mark[i - 1] < mark[i]");
    let apart = "all_different(mark[j] - mark[i] for j in 0..<16, i in 0..<j)";
    model.constraint("apart", apart).minimize("mark[15]").build().unwrap()
}

#[test]
fn each_limit_is_named_in_the_answer() {
    let solver = || Solver::new().threads(1);
    let limits = [
        (solver().node_limit(50), Stopped::NodeLimit),
        (solver().failure_limit(50), Stopped::FailureLimit),
        (solver().solution_limit(1), Stopped::SolutionLimit),
        (solver().memory_limit(1), Stopped::MemoryLimit),
        (solver().gap(0.99), Stopped::Gap),
        (solver().stall_limit(Duration::from_millis(20)), Stopped::StallLimit),
        (solver().time_limit(Duration::from_millis(20)), Stopped::TimeLimit),
    ];
    for (solver, stop) in limits {
        assert_eq!(solver.solve(&ruler()).unwrap().stopped, Some(stop));
    }
    let mut solutions = solver().solutions(&ruler()).unwrap();
    assert!(solutions.next().is_some());
    assert_eq!(solutions.finish().unwrap().stopped, Some(Stopped::Interrupt));
    assert!(matches!(solver().gap(5.0).solve(&ruler()), Err(Error::Input(text)) if text.contains("gap")));
}

#[test]
fn a_solve_starts_from_a_solution_or_from_some_values() {
    let first = Solver::new().threads(1).solution_limit(1).profile().subsolvers(["cdcl"]).solve(&ruler()).unwrap();
    assert_eq!(first.subsolvers.iter().map(|row| &*row.name).collect::<Vec<_>>(), ["cdcl", "extraction"]);
    assert!(first.profile.iter().any(|line| line.constraint == "apart" && line.calls > 0));
    let best = first.best.unwrap();
    let again = Solver::new().start(&best).node_limit(1).solve(&ruler()).unwrap();
    assert_eq!(again.best.unwrap().to_string(), best.to_string());

    assert_eq!(
        Solver::new().start(&best).solutions(&ruler()).unwrap().next().unwrap().unwrap().to_string(),
        best.to_string()
    );

    let hinted = Solver::new().threads(1).start(BTreeMap::from([("mark[1]", 37)])).solution_limit(1).solve(&ruler());
    assert_eq!(hinted.unwrap().best.unwrap().get::<i64>("mark[1]"), Ok(37));
    let misnamed = Solver::new().start(BTreeMap::from([("march", 1)])).solve(&ruler());
    assert!(matches!(misnamed, Err(Error::Input(text)) if text.contains("the start") && text.contains("`march`")));
}

#[test]
fn a_conflict_is_explained() {
    let model = Builder::new().var("x", Var::int("0..=9")).constraint("low", "x < 4").constraint("odd", "x mod 2 == 1");
    let (sound, unsound) = (model.clone().build().unwrap(), model.constraint("high", "x > 5").build().unwrap());
    let members = |explanation| match explanation {
        Ok(Explanation::Conflict { constraints, is_minimal: true, .. }) => constraints,
        other => panic!("{other:?}"),
    };
    assert_eq!(members(Solver::new().explain(&unsound)), ["low", "high"]);
    assert_eq!(members(Solver::new().why_not(&sound, "x == 2")), ["odd"]);
    assert!(
        matches!(Solver::new().why_not(&sound, "x > 1"), Ok(Explanation::Solution(found)) if found.get("x") == Ok(3))
    );
}

/// Takes the second highest value that is left.
#[derive(Args)]
struct RunnerUp {}

impl tenon_plugin::search::ValueSelector for RunnerUp {
    fn value(&mut self, cx: &impl tenon_plugin::Read, x: IntVar) -> i64 {
        cx.max(x) - 1
    }
}

#[test]
fn a_strategy_takes_a_search_part_of_the_program() {
    let text = r#"Model(vars: { "x": Int("0..=9") }, search: Strategy(phases: [(vars: "[x]", value: Plugin("runner_up()"))]))"#;
    let answer = Solver::new().value_selector::<RunnerUp>().solve(&Model::parse(text).unwrap()).unwrap();
    assert_eq!(answer.best.unwrap().get("x"), Ok(8));
}
