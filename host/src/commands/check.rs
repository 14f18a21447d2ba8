//! `tenon check`: reads and validates a model, and shows what it became.

use std::collections::BTreeMap;

use serde_json::json;
use tenon_model::{Model, Search, Shape};
use tenon_search::Summary;

use crate::args::CheckArgs;
use crate::failure::{Exit, Result};
use crate::process::Supervisor;
use crate::result::json;
use crate::terminal::Stdout;

type Counts = Vec<(String, usize)>;

pub fn run(CheckArgs { input, common }: CheckArgs) -> Result<Exit> {
    let (stdout, file) = (Stdout::take(common.json)?, input.model.clone());
    let ended = Supervisor::with_limit(common.time_limit).run(move |job| {
        let problem = input.read(job)?;
        Ok((problem.summary()?, problem))
    });
    let (Summary { infeasible, counts, rewrites }, problem) = ended.whole()?;
    let model = problem.model();
    let constraints = tally(model.rules.iter().map(|rule| rule.origin.label.name.as_str()));
    let sections = [
        ("variables", variables(model)),
        ("constraints", constraints),
        ("presolve", rewrites.named()),
        ("engine", counts),
    ];
    let senses: Vec<_> =
        model.objectives.iter().map(|goal| if goal.maximize { "maximize" } else { "minimize" }).collect();
    let search = match model.search {
        Search::Auto => "auto",
        Search::Goal(..) => "goal",
        Search::Strategy(..) => "strategy",
    };

    if common.json {
        let mut object = json!({"objectives": senses, "search": search, "infeasible": infeasible});
        for (title, counts) in sections {
            object[title] = counts.into_iter().collect();
        }
        stdout.write(|out| json::write_line(out, &object))?;
        return Ok(Exit::Success);
    }
    let title = model.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
    let mut lines = vec![format!("{}{title} is a valid model", file.display())];
    for (title, counts) in sections.iter().filter(|(_, counts)| !counts.is_empty()) {
        lines.push(format!("{title}:"));
        lines.extend(counts.iter().map(|(name, count)| format!("{count:>10}  {name}")));
    }
    lines.extend((!senses.is_empty()).then(|| format!("objective: {}", senses.join(", then "))));
    lines.push(format!("search: {search}"));
    lines.extend(infeasible.then(|| "propagation alone shows that it has no solution".into()));
    stdout.lines(lines)?;
    Ok(Exit::Success)
}

fn variables(model: &Model) -> Counts {
    tally(model.declared.iter().map(|declared| match declared.shape {
        Shape::Int(_) => "Int",
        Shape::Bool(_) => "Bool",
        Shape::Symbol(_) => "OneOf",
        Shape::Interval(_) => "Interval",
        Shape::Sequence(_) => "Sequence",
        Shape::Set(_) => "Set",
        Shape::Real(_) => "Real",
    }))
}

fn tally<'a>(names: impl Iterator<Item = &'a str>) -> Counts {
    let mut counts = BTreeMap::<_, usize>::new();
    names.for_each(|name| *counts.entry(name).or_default() += 1);
    counts.into_iter().map(|(name, count)| (name.into(), count)).collect()
}
