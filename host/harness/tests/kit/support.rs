//! Plugins that are compiled into the tests, and models that use them.

use std::cell::RefCell;

use tenon_engine::Engine;
use tenon_extract::Mapping;
use tenon_formats::{Data, Document};
use tenon_harness::{TestOptions, Verdict, audit, test_plugin};
use tenon_loader::Plugin;
use tenon_model::Model;
use tenon_plugin::abi::Item;
use tenon_search::{Options, Problem, Report, Solve};

/// A plugin called `kit` with the listed types, which the host reaches only through the binary interface.
macro_rules! kit {
    ($($constraint:ty),* $(; $($goal:ty),*)?) => {
        $crate::support::plugin("kit", [
            $(tenon_plugin::bridge::constraint_item::<$constraint>(),)*
            $($(tenon_plugin::bridge::goal_item::<$goal>(),)*)?
        ])
    };
}
pub(crate) use kit;

/// Defines a goal that a model can call.
macro_rules! goal {
    ($name:ident { $($field:ident: $kind:ty),* } $(const $flag:ident;)? |$cx:ident| $body:expr) => {
        #[derive(Args, Clone)]
        struct $name { $($field: $kind),* }

        impl Goal for $name {
            $(const $flag: bool = true;)?

            fn execute(&self, $cx: &mut impl Domains) -> Next {
                let Self { $($field),* } = self.clone();
                $body
            }
        }
    };
}
pub(crate) use goal;

thread_local! {
    static LOG: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Lets a constraint or goal tell the test what it saw. A solve on one thread runs on the test's own.
pub fn log(entry: impl ToString) {
    LOG.with_borrow_mut(|log| log.push(entry.to_string()));
}

/// All that was logged since the last call.
pub fn logged() -> String {
    LOG.take().join(" ")
}

pub fn plugin(name: &str, items: impl IntoIterator<Item = Item>) -> Plugin {
    Plugin::linked(name, Vec::from_iter(items), Vec::new()).unwrap()
}

pub fn basics() -> Plugin {
    Plugin::from_exports("basics", basics::tenon_exports()).unwrap()
}

/// A plugin called `kit` with the listed functions.
macro_rules! functions {
    ($($function:ty),*) => {{
        let listed = vec![$(tenon_plugin::bridge::lists::functions::<$function>().into()),*];
        tenon_loader::Plugin::from_exports("kit", tenon_plugin::bridge::lists::Exports::new(listed)).unwrap()
    }};
}
pub(crate) use functions;

/// A model in an engine that learns, after propagation at the root, unless that fails.
pub fn root(plugin: &Plugin, model: &Model, guesses: bool) -> Option<(Engine<true>, Mapping)> {
    let mut engine = tenon_constraints::new_engine();
    engine.guesses = guesses;
    let mapping = tenon_extract::extract(model, &plugin.makers, |_| {}, &mut engine).ok()?.mapping;
    Some((engine, mapping))
}

pub fn join(one: Plugin, other: Plugin) -> Plugin {
    Plugin { signatures: [one.signatures, other.signatures].concat(), makers: [one.makers, other.makers].concat() }
}

/// Reads a whole model, with parameters as `--set` gives them.
pub fn read(plugin: &Plugin, text: &str, settings: &[&str]) -> Model {
    let mut data = Data::default();
    settings.iter().for_each(|setting| data.set(setting).unwrap());
    let flattened = Document::parse("test.ron", text).and_then(|document| document.flatten(&data, &plugin.signatures));
    flattened.unwrap_or_else(|error| panic!("{}", error.render(false))).model
}

/// A model of integers written as `x: 0..=3; y: {1, 5}`, rules separated by `;`, and a goal unless it is empty.
pub fn model(plugin: &Plugin, vars: &str, rules: &str, goal: &str) -> Model {
    let declare = |(name, domain): (&str, &str)| format!("{:?}: Int({domain:?}),", name.trim());
    let vars: String = vars.split(';').filter_map(|var| var.split_once(':')).map(declare).collect();
    let rules = rules.split(';').filter(|rule| !rule.is_empty()).enumerate();
    let rules: String = rules.map(|(number, rule)| format!("\"rule{number}\": {rule:?},")).collect();
    let search = if goal.is_empty() { "Auto".into() } else { format!("Goal({goal:?})") };
    read(plugin, &format!("Model(vars: {{{vars}}}, constraints: {{{rules}}}, search: {search})"), &[])
}

pub fn solve(plugin: &Plugin, model: Model, options: Options) -> Report {
    let solve = Solve::new(Problem::new(model, plugin.makers.clone()), options);
    solve.run();
    solve.report()
}

/// Every solution that a search without learning finds.
pub fn solve_all(plugin: &Plugin, vars: &str, rules: &str, goal: &str) -> Report {
    solve(plugin, model(plugin, vars, rules, goal), Options { all: true, learning: Some(false), ..Options::default() })
}

/// The values of each solution, in the order found.
pub fn values(report: &Report) -> Vec<Vec<i64>> {
    assert_eq!(report.error, None);
    report.solutions.iter().map(|solution| solution.values.clone()).collect()
}

/// The number of solutions, after checking both regimes and every reason against brute force.
pub fn audited(plugin: &Plugin, vars: &str, rules: &str) -> usize {
    let model = model(plugin, vars, rules, "");
    let count = |seed| audit(&model, &plugin.makers, seed).unwrap_or_else(|flaw| panic!("{rules}: {flaw}"));
    let counts = [0, 1, 2, 3].map(count);
    counts[0]
}

pub fn verdicts(plugin: &Plugin, cases: u64) -> Vec<Verdict> {
    test_plugin(&plugin.signatures, &plugin.makers, TestOptions { cases, ..TestOptions::default() })
}

/// Asserts that the tester finds nothing wrong with any constraint of a plugin.
pub fn assert_correct(plugin: &Plugin) {
    let factor = std::env::var("TENON_SWEEP").ok().and_then(|factor| factor.parse().ok()).unwrap_or(1);
    for verdict in verdicts(plugin, 60 * factor) {
        assert!(verdict.passed() && verdict.satisfiable > 0, "{verdict}");
    }
}
