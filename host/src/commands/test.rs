//! `tenon test`: tests a plugin's constraints, functions and goals against their own definitions.

use std::sync::Arc;

use tenon_harness::{TestOptions, test_calls, test_plugin};
use tenon_loader::Plugin;
use tenon_model::Model;

use crate::args::{Input, TestArgs};
use crate::failure::{Exit, Failure, Result, refuse};
use crate::input;
use crate::process::{Stop, Supervisor};
use crate::terminal::Stdout;

/// The plugin, or else the model with all its callees.
fn load(args: &TestArgs) -> Result<(Plugin, Option<Arc<Model>>)> {
    let TestArgs { name, plugins, data, set, .. } = args;
    let (name, plugins, data, set) = (name.clone(), plugins.clone(), data.clone(), set.clone());
    let Some(model) = args.model.clone() else {
        let plugin = Supervisor::with_limit(None).run(move |job| input::load(&plugins.open(), &name, job)).whole()?;
        return Ok((plugin, None));
    };
    let input = Input { model, data, set, search: None, plugins };
    let read = Supervisor::with_limit(None).run(move |job| {
        let (folders, mut makers) = (input.folders(), Vec::new());
        let problem = input.read_with(job, |name| {
            input::load(&folders, name, job).inspect(|plugin| makers.extend_from_slice(&plugin.makers))
        })?;
        let model = problem.model().clone();
        if model.callees.iter().all(|callee| callee.plugin != name) {
            refuse!("`{}` does not use the plugin `{name}`", input.model.display());
        }
        Ok((Plugin { signatures: model.callees.clone(), makers }, Some(Arc::new(model))))
    });
    read.whole()
}

/// A defect is a plugin's fault. An item that could not be tested has no answer, like a solve that is stopped.
pub fn run(args: &TestArgs) -> Result<Exit> {
    let (stdout, (Plugin { signatures, makers }, model)) = (Stdout::take(true)?, load(args)?);
    let (mut exit, options) = (Exit::Success, TestOptions { cases: args.cases, seed: args.seed });
    let mut left_out = Vec::new();
    for (callee, signature) in signatures.into_iter().enumerate().filter(|(_, it)| it.plugin == args.name) {
        let (name, role) = (signature.name.clone(), signature.role());
        if signature.part.is_some() {
            left_out.push(format!("the {role} `{name}`, which can make a search slow but never wrong"));
            continue;
        }
        let item = format!("plugin `{}`: `{name}`", signature.plugin);
        let (supervisor, model, makers) =
            (Supervisor::with_limit(Some(args.time_limit)), model.clone(), makers.clone());
        let ended = supervisor.run(move |_| {
            Ok(match model {
                Some(model) => test_calls(&model, &makers, callee, options),
                None => test_plugin(&[signature], &[makers[callee]], options).pop(),
            })
        });
        if let Some(what) = ended.crash {
            return Err(Failure::Plugin(format!("{item} {what} while it was being tested")));
        }
        if ended.result.is_none() && ended.stop == Some(Stop::TimeLimit) {
            let limit = humantime::format_duration(args.time_limit);
            return Err(Failure::Plugin(format!(
                "{item} was still being tested after {limit}\n\
                 it may be in an endless loop; if it is only slow, lower `--cases` or raise `--time-limit`"
            )));
        }
        let Some(verdict) = ended.whole()? else {
            left_out
                .push(format!("the {role} `{name}`, which the model's constraints, objectives and goal do not call"));
            continue;
        };
        stdout.lines(verdict.to_string().lines())?;
        if verdict.finding.is_some() {
            exit = Exit::PluginFault;
        } else if !verdict.passed() && exit == Exit::Success {
            exit = Exit::NoSolution;
        }
    }
    left_out.push(match model {
        Some(_) => "domains of more than a few values, and more than a few open variables at once".into(),
        None => "numbers beyond about 10 and lists of more than 4; `--model FILE` takes a model's own".into(),
    });
    stdout.lines(left_out.iter().map(|what| format!("not covered: {what}")))?;
    Ok(exit)
}
