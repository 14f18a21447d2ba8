//! `tenon test`: tests a plugin's constraints against their own `holds`.

use tenon_harness::{TestOptions, test_plugin};

use crate::args::TestArgs;
use crate::failure::{Exit, Failure, Result};
use crate::input;
use crate::process::{Stop, Supervisor};
use crate::terminal::Stdout;

/// A defect is a plugin's fault. A constraint that could not be tested has no answer, like a solve that is stopped.
pub fn run(args: &TestArgs) -> Result<Exit> {
    let (stdout, folders, name) = (Stdout::take(true)?, args.plugins.open(), args.name.clone());
    let plugin = Supervisor::with_limit(None).run(move |job| input::load(&folders, &name, job)).whole()?;
    if plugin.signatures.iter().all(|signature| signature.is_goal) {
        stdout.lines([format!("`{}` has no constraints, and goals are not tested", args.name)])?;
    }
    let (mut exit, options) = (Exit::Success, TestOptions { cases: args.cases, seed: args.seed });
    for (signature, maker) in plugin.signatures.into_iter().zip(plugin.makers) {
        let item = format!("plugin `{}`: `{}`", signature.plugin, signature.name);
        let supervisor = Supervisor::with_limit(Some(args.time_limit));
        let ended = supervisor.run(move |_| Ok(test_plugin(&[signature], &[maker], options)));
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
        for verdict in ended.whole()? {
            stdout.lines(verdict.to_string().lines())?;
            if verdict.finding.is_some() {
                exit = Exit::PluginFault;
            } else if !verdict.passed() && exit == Exit::Success {
                exit = Exit::NoSolution;
            }
        }
    }
    Ok(exit)
}
