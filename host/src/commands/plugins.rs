//! `tenon plugins`: what is loadable, with signatures and help.

use tenon_loader::Folders;
use tenon_model::Signature;

use crate::args::PluginsArgs;
use crate::failure::{Exit, Failure, Result};
use crate::input;
use crate::process::Supervisor;
use crate::terminal::{self, Stdout};

/// Lists every entry. It fails only if one that was asked for by name cannot be loaded.
pub fn run(args: &PluginsArgs) -> Result<Exit> {
    let (stdout, folders) = (Stdout::take(true)?, args.plugins.open());
    let names = if args.names.is_empty() { folders.names().into_iter().collect() } else { args.names.clone() };
    if names.is_empty() {
        let places: Vec<_> = args.plugins.folders.iter().map(|folder| format!("`{}`", folder.display())).collect();
        terminal::status(&format!("there are no plugins in {}\n`tenon new NAME` writes one", places.join(" or ")));
    }
    let mut exit = Exit::Success;
    for name in names {
        let place = folders.find(&name).map(|location| format!(" ({})", location.path().display()));
        let mut lines = vec![format!("{name}{}", place.unwrap_or_default())];
        match signatures(folders.clone(), name) {
            Ok(signatures) => lines.extend(signatures.iter().flat_map(describe)),
            Err(failure @ (Failure::Stopped(_) | Failure::Internal(_))) => return Err(failure),
            Err(failure) => {
                let message = format!("cannot be loaded: {}", failure.message());
                lines.extend(message.lines().map(|line| format!("  {line}")));
                exit = if args.names.is_empty() { exit } else { failure.exit() };
            }
        }
        if !stdout.lines(lines.into_iter().chain([String::new()]))? {
            break;
        }
    }
    Ok(exit)
}

fn signatures(folders: Folders, name: String) -> Result<Vec<Signature>> {
    Supervisor::with_limit(None).run(move |job| Ok(input::load(&folders, &name, job)?.signatures)).whole()
}

fn describe(signature: &Signature) -> impl Iterator<Item = String> {
    let kind = signature.role();
    let help = signature.help.lines().map(|line| format!("      {line}").trim_end().to_owned());
    [format!("  {kind} {signature}")].into_iter().chain(help)
}
