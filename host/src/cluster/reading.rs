//! Reads a problem, and notes exactly what was read.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use tenon_cluster::{Hello, Identity};
use tenon_loader::{Digest, Image, Location, Plugin};
use tenon_search::Problem;

use super::launch;
use crate::args::SolveArgs;
use crate::failure::Result;
use crate::process::Job;

/// `image` gives the library of a plugin.
pub fn read(args: &SolveArgs, job: &Job, image: impl Fn(&str, &Location) -> Result<Image>) -> Result<(Problem, Hello)> {
    let (folders, mut plugins) = (args.input.folders(), Vec::new());
    let problem = args.input.read_with(job, |name| {
        let location = folders.find(name)?;
        let image = job.off_the_clock(|| image(name, &location))?;
        plugins.push((format!("{}`{name}`", Identity::PLUGIN), image.digest(), location));
        Ok(job.loading(name, || Plugin::load(name, &image))?)
    })?;

    let mut identity = Identity::new(&problem)?;
    for (number, file) in args.input.files().iter().enumerate() {
        let name = if number == 0 { "the model".into() } else { format!("data file {number}") };
        identity.add(&name, digest(file), Some(file.display().to_string()));
    }
    let mut assignments = args.input.set.clone();
    assignments.sort();
    identity.add("the values of --set", Digest::of(assignments.join("\0").as_bytes()), None);
    identity.add("whether --all is given", args.all, None);
    for (name, digest, location) in plugins {
        identity.add(&name, digest, Some(location.path().display().to_string()));
    }
    let threads = args.threads.map(NonZeroUsize::get).or(problem.model().settings.threads);
    Ok((problem, Hello { identity, build: digest(&program()), threads, cores: launch::cores() }))
}

/// Empty for a pipe, whose contents count only through what they mean.
fn digest(file: &Path) -> String {
    Digest::of_path(file).map_or(String::new(), |digest| digest.to_string())
}

/// On Linux this is the running program even after its file has been replaced.
fn program() -> PathBuf {
    if cfg!(target_os = "linux") { "/proc/self/exe".into() } else { std::env::current_exe().unwrap_or_default() }
}
