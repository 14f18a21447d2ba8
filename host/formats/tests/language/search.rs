//! Goals, and calls into plugins.

use tenon_formats::{Data, Document, Error};
use tenon_model::{Arg, ArgType, Goal, Model, Node, Search, Signature};

use crate::support::assert_error;

fn flatten(rule: &str, goal: &str) -> Result<Model, Error> {
    let signature = |plugin: &str, name: &str, is_goal, params: &[&str]| Signature {
        plugin: plugin.into(),
        name: name.into(),
        is_goal,
        part: None,
        returns: None,
        params: params.iter().zip('a'..).map(|(kind, name)| (name.into(), ArgType::parse(kind).unwrap())).collect(),
        help: String::new(),
    };
    let callees = [
        signature("one", "differ", false, &["var int", "var int"]),
        signature("my-two", "differ", false, &["var int", "var int"]),
        signature("one", "circuit", false, &["[var int]"]),
        signature("one", "tuned", false, &["int", "real", "bool", "string", "[[int]]", "var bool"]),
        signature("one", "pick", true, &["[var int]"]),
    ];
    let text = format!(
        r#"Model(vars: {{"x[i in 0..<2]": Int("0..=3"), "t": Interval()}},
            constraints: {{"rule": "{rule}"}}, search: Goal("{goal}"))"#
    );
    Ok(Document::parse("model.ron", &text)?.flatten(&Data::default(), &callees)?.model)
}

/// The goal as a term whose leaves are the first letters of their kinds.
fn outline(goal: &str) -> String {
    fn show(goal: &Goal) -> String {
        match goal {
            Goal::And(goals) => format!("({})", goals.iter().map(show).collect::<Vec<_>>().join(" & ")),
            Goal::Or(goals) => format!("({})", goals.iter().map(show).collect::<Vec<_>>().join(" | ")),
            leaf => format!("{leaf:?}")[..3].into(),
        }
    }
    let Search::Goal(goal, _) = flatten("true", goal).unwrap().search else { panic!("no goal") };
    show(&goal)
}

#[test]
fn connectives_at_the_top_of_a_goal_join_goals() {
    assert_eq!(outline("(x[0] == 3 || x[0] == 2) && instantiate(x[1])"), "((Req | Req) & Gen)");
    assert_eq!(outline("all(any(v == k for k in 0..<2) for v in x)"), "((Req | Req) & (Req | Req))");
    assert_eq!(outline("!(x[0] == 3 || x[0] == 2)"), "Req");
    assert_eq!(outline("print('x is', x, t) && fail() || set_times([t]) && complete()"), "((Pri & Fai) | (Set & Com))");
    assert_eq!(outline("all(i > 0 => generate([x[i - 1]]) for i in 0..<2) && pick(x)"), "(Gen & Cal)");
}

#[test]
fn clashing_names_need_their_plugin() {
    let called = |rule| {
        let model = flatten(rule, "true").unwrap();
        if let Node::Call(call) = &model.exprs[model.rules[0].condition] { Some(call.callee) } else { None }
    };
    let rules = ["one::differ(x[0], 1)", "my_two::differ(x[0], 1)", "circuit(x)", "one::circuit(x)"];
    assert_eq!(rules.map(called), [Some(0), Some(1), None, Some(2)]);
    assert_error(flatten("differ(x[0], 1)", "true"), &["`one::differ` or `my_two::differ`"]);
}

#[test]
fn arguments_follow_the_signature() {
    let model = flatten("tuned(1 + 1, 0.5, true, 'a', [1..=1], x[0] > 1)", "true").unwrap();
    let Node::Call(call) = &model.exprs[model.rules[0].condition] else { panic!("no call") };
    let matrix = Arg::List(vec![Arg::List(vec![Arg::Int(1)])]);
    assert_eq!(
        call.args[..5],
        [Arg::Int(2), Arg::Real(0.5_f64.to_bits()), Arg::Bool(true), Arg::Text("a".into()), matrix]
    );
    assert_error(flatten("one::differ(x[0])", "true"), &["1 argument", "differ(a: var int, b: var int)"]);
    assert_error(flatten("one::differ(x[0], t)", "true"), &["found an interval", "argument `b` of `differ`"]);
    assert_error(flatten("tuned(x[0], 1, true, 'a', [], true)", "true"), &["a constant integer"]);
    assert_error(flatten("pick(x)", "true"), &["belongs in `search`"]);
    assert_error(flatten("true", "pik(x)"), &["did you mean `pick`"]);
}

#[test]
fn plugins_are_names_with_places() {
    let document = Document::parse("model.ron", "Model(plugins: [\n\"a\", /* and */\n\"b-2\"])").unwrap();
    assert_eq!(document.plugins(), ["a", "b-2"]);
    assert_error(
        Err::<(), _>(document.plugin_error(1, "not found\nlooked here")),
        &["model.ron:3:1", "note: looked here"],
    );
    for name in ["../a", "a.so", "", "a b"] {
        assert_error(Document::parse("model.ron", &format!("Model(plugins: [{name:?}])")), &["not a plugin name"]);
    }
}
