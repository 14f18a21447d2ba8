//! Solves tiny models by trying every assignment against the independent checker.

use std::collections::BTreeSet;

use tenon_formats::{Data, Document, Error, Flattened};
use tenon_model::check::{Evaluation, check};
use tenon_model::{Call, IntervalId, Model, Placement, Shape, Solution};

pub fn try_flatten(text: &str) -> Result<Flattened, Error> {
    Document::parse("model.ron", text)?.flatten(&Data::default(), &[])
}

pub fn flatten(text: &str) -> Model {
    try_flatten(text).unwrap_or_else(|error| panic!("{error}")).model
}

/// A model with these entries of `vars`, and one constraint.
pub fn model(vars: &str, rule: &str) -> String {
    format!("Model(\nvars: {{{vars}}},\nconstraints: {{\"rule\": \"{rule}\"}},\n)")
}

/// Every way to pick one item from each list.
pub fn combinations<T: Clone>(choices: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    choices.into_iter().fold(vec![Vec::new()], |prefixes, options| {
        let extended = |prefix: &Vec<T>, option: &T| prefix.iter().chain([option]).cloned().collect();
        prefixes.iter().flat_map(|prefix| options.iter().map(|option| extended(prefix, option))).collect()
    })
}

/// Every solution, with its objective values. Intervals are tried within `0..=10`.
pub fn solutions(model: &Model) -> Vec<(Solution, Vec<i64>)> {
    let placements = model.intervals.iter().map(|interval| {
        let spans = (0..=10).flat_map(|start| (start..=interval.end.1.min(10)).map(move |end| (start, end)));
        let sized = spans.flat_map(|(start, end)| (0..=end - start).map(move |size| Placement { start, end, size }));
        let possible = sized.filter(|p| {
            (interval.size.0..=interval.size.1).contains(&p.size)
                && (interval.intensity.is_some() || p.size == p.end - p.start)
        });
        possible.map(Some).chain([None]).collect()
    });
    let assignments = combinations(model.vars.iter().map(|domain| domain.iter().take(12).collect()));
    let mut found = Vec::new();
    for intervals in combinations(placements) {
        let orders = model.sequences.iter().map(|sequence| {
            let present = sequence.intervals.iter().copied().filter(|member| intervals[member.index()].is_some());
            let present: Vec<IntervalId> = present.collect();
            let is_order = |order: &Vec<_>| order.iter().collect::<BTreeSet<_>>().len() == order.len();
            combinations(vec![present.clone(); present.len()]).into_iter().filter(is_order).collect()
        });
        for sequences in combinations(orders) {
            for values in &assignments {
                let (values, intervals, sequences) = (values.clone(), intervals.clone(), sequences.clone());
                let solution = Solution { values, intervals, sequences };
                if let Ok(objectives) = check(model, &solution, &mut |_: &Call, _: &Evaluation| true) {
                    found.push((solution, objectives));
                }
            }
        }
    }
    found
}

/// The number of solutions that differ in a declared variable.
pub fn count_model(text: &str) -> usize {
    let model = flatten(text);
    let declared = |(mut solution, _): (Solution, _)| {
        let value = |shape| match shape {
            Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) => Some(solution.values[var.index()]),
            _ => None,
        };
        solution.values = model.declared.iter().filter_map(|declared| value(declared.shape)).collect();
        solution
    };
    solutions(&model).into_iter().map(declared).collect::<BTreeSet<_>>().len()
}

/// Asserts the number of solutions of each rule over `vars`.
#[track_caller]
pub fn assert_counts(vars: &str, cases: &[(&str, usize)]) {
    for &(rule, expected) in cases {
        assert_eq!(count_model(&model(vars, rule)), expected, "{rule}");
    }
}

/// Asserts that `outcome` is an error whose message has all of `words`.
#[track_caller]
pub fn assert_error<T>(outcome: Result<T, Error>, words: &[&str]) {
    let Err(error) = outcome else { panic!("no error, where one with {words:?} was expected") };
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "expected {words:?} in\n{message}");
}

/// Asserts that each rule over `vars` is refused with these words.
#[track_caller]
pub fn assert_refused(vars: &str, cases: &[(&str, &str)]) {
    for &(rule, words) in cases {
        assert_error(try_flatten(&model(vars, rule)), &[words]);
    }
}
