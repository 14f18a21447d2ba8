//! The subsolvers of `Auto`. A new one is a file here and a line in [`ALL`].

mod alternation;
mod bound;
mod cdcl;
mod cores;
mod cubes;
mod dfs;
mod guess;
mod lns;
mod lp;
mod monitors;
mod orders;
mod schedule;
mod start;
mod walks;

use crate::error::Error;
use crate::shared::Shared;
use crate::subsolver::{Entry, Make};

/// Those that need the engine take their first turns in this order, and then the others.
const ALL: &[Entry] = &[
    with_engine("monitors", monitors::make),
    with_engine("start", start::make),
    without_engine("schedule", schedule::make),
    STANDBY,
    with_engine("guess", guess::make),
    with_engine("lp", lp::make),
    with_engine("bound", bound::make),
    with_engine("cores", cores::make),
    with_engine("dfs", dfs::make),
    with_engine("lns", lns::make),
    with_engine("guess-lns", lns::make_guessing),
    with_engine("orders", orders::make),
    without_engine("routes", walks::routes),
    without_engine("jump", walks::jump),
    without_engine("anneal", walks::anneal),
];

/// It suits every model, so it steps in while those that the user has named have nothing to do.
pub const STANDBY: Entry = with_engine("cdcl", cdcl::make);

const fn with_engine(name: &'static str, make: Make) -> Entry {
    Entry { name, needs_engine: true, make }
}

const fn without_engine(name: &'static str, make: Make) -> Entry {
    Entry { name, needs_engine: false, make }
}

/// The name of every subsolver.
pub fn subsolver_names() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|entry| entry.name)
}

/// The subsolvers of a solve, and whether the user has named them.
pub fn chosen(shared: &Shared) -> Result<(Vec<Entry>, bool), Error> {
    let given = &shared.options.subsolvers;
    let names = if given.is_empty() { &shared.problem.model().settings.subsolvers } else { given };
    if let Some(unknown) = names.iter().find(|&name| subsolver_names().all(|known| known != name)) {
        let known = subsolver_names().collect::<Vec<_>>().join(", ");
        return Err(Error::Refused(format!(
            "`subsolvers` names `{}`, but there are only {known}",
            unknown.escape_debug()
        )));
    }
    // Only CDCL lists every solution, and only an engine keeps pinned values.
    let is_able = |entry: &&Entry| match () {
        () if shared.options.all => entry.name == STANDBY.name,
        () => entry.needs_engine || shared.pinned == Default::default(),
    };
    let is_wanted =
        |entry: &&Entry| names.is_empty() || entry.name == "monitors" || names.iter().any(|name| name == entry.name);
    Ok((ALL.iter().filter(is_able).filter(is_wanted).copied().collect(), !names.is_empty()))
}
