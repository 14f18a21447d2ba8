//! From the command line's files to a problem.

use std::path::PathBuf;

pub use tenon::pipeline::Format;
use tenon::pipeline::{Expanded, Source, Stops};
use tenon_formats::Data;
use tenon_loader::{Folders, Image, Location, Plugin};
use tenon_search::Problem;

use crate::args::Input;
use crate::failure::{Failure, Result, refuse};
use crate::process::Job;
use crate::terminal;

impl Input {
    /// The model and its data files.
    pub fn files(&self) -> Vec<PathBuf> {
        [self.model.clone()].into_iter().chain(self.data.iter().map(|spec| Data::path_of(spec))).collect()
    }

    /// The folders of `--plugins`, and then those beside the model.
    pub fn folders(&self) -> Folders {
        self.plugins.open().and_beside(&self.model)
    }

    /// The model's format, if Tenon reads it and the other flags apply to it.
    pub fn format(&self) -> Result<Format> {
        let format = Format::of(&self.model).map_err(Failure::Input)?;
        if format != Format::Ron && !(self.data.is_empty() && self.set.is_empty()) {
            refuse!("`{}` has no parameters for --data or --set to give", self.model.display());
        }
        if format != Format::Ron && self.search.is_some() {
            refuse!("--search needs a RON model, which `{}` is not", self.model.display());
        }
        Ok(format)
    }

    /// Reads the model and its data, with the plugins that are in the folders now.
    pub fn read(&self, job: &Job) -> Result<Problem> {
        let folders = self.folders();
        self.read_with(job, |name| load(&folders, name, job))
    }

    /// Reads the model and its data, with the plugins that `plugin` gives.
    pub fn read_with(&self, job: &Job, plugin: impl FnMut(&str) -> Result<Plugin>) -> Result<Problem> {
        self.read_asking(job, None, plugin)
    }

    /// As [`Input::read_with`]. The condition of `--why`, if there is one, becomes the model's last rule.
    pub fn read_asking(
        &self,
        job: &Job,
        why: Option<&str>,
        plugin: impl FnMut(&str) -> Result<Plugin>,
    ) -> Result<Problem> {
        let expanded = self.expand(job, why, plugin)?;
        expanded.warnings.iter().for_each(terminal::diagnostic);
        let problem = expanded.into_problem();
        job.is_about(&problem);
        Ok(problem)
    }

    fn expand(&self, job: &Job, why: Option<&str>, mut plugin: impl FnMut(&str) -> Result<Plugin>) -> Result<Expanded> {
        let format = self.format()?;
        if why.is_some() && format != Format::Ron {
            refuse!("--why needs a RON model, which `{}` is not", self.model.display());
        }
        let mut source = Source::read(&self.model, format)?;
        if let Source::Ron(document) = &mut source {
            if let Some(search) = &self.search {
                *document = document.with_search(search)?.into();
            }
            let stops = Stops::read(document.settings(), &self.model.to_string_lossy()).map_err(Failure::Input)?;
            stops.time.into_iter().for_each(|limit| job.limit_by_default(limit));
            stops.limits.memory.into_iter().for_each(|bytes| job.limit_memory_by_default(bytes));
        }
        // The data comes before the plugins, so that a mistake in it does not wait for a build.
        let mut data = Data::default();
        self.data.iter().try_for_each(|spec| data.add_file(spec))?;
        self.set.iter().try_for_each(|assignment| data.set(assignment))?;
        Ok(source.expand(&data, why, None, |name| plugin(name).map_err(|failure| failure.message()))?)
    }
}

/// Finds a plugin, builds it if need be, and loads it.
pub fn load(folders: &Folders, name: &str, job: &Job) -> Result<Plugin> {
    let location = folders.find(name)?;
    let image = job.off_the_clock(|| image(name, &location, &|| job.is_stopped()))?;
    Ok(job.loading(name, || Plugin::load(name, &image))?)
}

/// The library of the plugin at `location`, which is built first if it is a stale crate.
pub fn image(name: &str, location: &Location, cancelled: &dyn Fn() -> bool) -> Result<Image> {
    let library = match location {
        Location::Library(path) => path.clone(),
        Location::Crate(source) => match source.fresh_library() {
            Some(library) => library,
            None => {
                terminal::status(&format!("building the plugin `{name}` in `{}`", source.folder().display()));
                source.build(cancelled)?
            }
        },
    };
    Ok(Image::read(&library)?)
}
