//! Tests that look inside the search. The checker is the judge of all of them.

mod families;
mod incremental;
mod models;

use std::sync::Arc;

use tenon_formats::{Data, Document};
use tenon_model::check::Evaluation;
use tenon_model::{Arg, ArgType, Call, Model, Signature};

use crate::{Goal, Shop};

/// Reads the fields of a model, which may call the two constraints of [`plugins`].
fn read(fields: &str) -> Arc<Model> {
    let signature = |name: &str, kind| Signature {
        plugin: "trial".into(),
        name: name.into(),
        is_goal: false,
        part: None,
        returns: None,
        params: vec![("of".into(), kind), ("limit".into(), ArgType::Int)],
        help: String::new(),
    };
    let signatures = [signature("in_one_shift", ArgType::Interval), signature("few_descents", ArgType::Sequence)];
    let document = Document::parse("model.ron", &format!("Model(plugins: [\"trial\"], {fields})"));
    let flattened = document.and_then(|document| document.flatten(&Data::default(), &signatures));
    Arc::new(flattened.unwrap_or_else(|error| panic!("{error}\n{fields}")).model)
}

/// An interval lies within one shift, or a sequence steps back to an earlier interval at most so often.
fn plugins(call: &Call, values: &Evaluation) -> bool {
    match call.args[..] {
        [Arg::Interval(task), Arg::Int(shift)] => {
            let (placed, declared) = (values.solution.intervals[task.index()], &values.model.intervals[task.index()]);
            assert!(
                placed.map_or(declared.optional, |placed| placed.start <= declared.start.1
                    && placed.end <= declared.end.1)
            );
            placed.is_none_or(|placed| placed.start % shift + placed.size <= shift)
        }
        [Arg::Sequence(line), Arg::Int(most)] => {
            values.solution.sequences[line.index()].windows(2).filter(|pair| pair[0] > pair[1]).count() as i64 <= most
        }
        _ => panic!("no such constraint"),
    }
}

/// The sign that makes the objective a cost.
fn sign(model: &Model) -> i64 {
    if model.objectives.first().is_some_and(|objective| objective.maximize) { -1 } else { 1 }
}

fn shop(model: &Model) -> Option<Arc<Shop>> {
    let terms = model.objectives.iter().take(1).map(|objective| (sign(model), objective.expr)).collect();
    Shop::new(model, Goal { terms, ..Goal::default() }).map(Arc::new)
}
