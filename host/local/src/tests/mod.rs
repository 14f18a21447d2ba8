//! Incremental evaluation against a fresh one and the checker, and the searches against known optima.

mod incremental;
mod searches;

use tenon_formats::{Data, Document};
use tenon_model::check::{self, Evaluation, Judge};
use tenon_model::{Arg, ArgType, Call, Expr, Model, Node, Signature, Solution};

use crate::{Arguments, Host, Verdict};

/// The body of a model. It may call `runs(xs)`: each run of equal values is 2 or 3 long. `swing(xs)` is the sum of
/// the squared steps, less 5.
fn model(body: &str) -> Model {
    let runs = Signature {
        plugin: "rules".into(),
        name: "runs".into(),
        is_goal: false,
        part: None,
        returns: None,
        params: vec![("xs".into(), ArgType::List(Box::new(ArgType::IntVar)))],
        help: String::new(),
    };
    let swing = Signature { name: "swing".into(), returns: Some(ArgType::IntVar), ..runs.clone() };
    let text = format!(r#"Model(plugins: ["rules"], {body})"#);
    let flattened = Document::parse("test.ron", &text).and_then(|it| it.flatten(&Data::default(), &[runs, swing]));
    flattened.unwrap_or_else(|error| panic!("{error}\n{text}")).model
}

/// The violation of `runs`, or the value of `swing`.
fn answer(call: &Call, number: impl Fn(Expr) -> i64) -> i64 {
    let mut values = Vec::new();
    call.args.iter().for_each(|arg: &Arg| arg.operands(&mut |expr| values.push(number(expr))));
    match call.callee {
        0 => values.chunk_by(|a, b| a == b).any(|run| !(2..=3).contains(&run.len())).into(),
        _ => values.windows(2).map(|pair| (pair[0] - pair[1]).pow(2)).sum::<i64>() - 5,
    }
}

struct Rules<'a>(&'a Model);

impl Judge for Rules<'_> {
    fn holds(&mut self, call: &Call, values: &Evaluation) -> bool {
        self.value(call, values) == Some(0)
    }

    fn value(&mut self, call: &Call, values: &Evaluation) -> Option<i64> {
        Some(answer(call, |expr| values.number(expr).unwrap()))
    }
}

impl Host for Rules<'_> {
    fn judge(&mut self, call: Expr, arguments: &Arguments) -> Verdict {
        let (Node::Call(call) | Node::Apply(call)) = &self.0.exprs[call] else { panic!("only calls are judged") };
        Verdict { value: answer(call, |expr| arguments.number(expr)), effort: 50 }
    }

    fn is_stopped(&self) -> bool {
        false
    }
}

/// The objectives as costs, if the checker accepts the solution.
fn checked(model: &Model, solution: &Solution) -> Option<Vec<i64>> {
    let values = check::check(model, solution, &mut Rules(model)).ok()?;
    Some(values.iter().zip(&model.objectives).map(|(value, it)| if it.maximize { -value } else { *value }).collect())
}
