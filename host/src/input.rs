//! From the command line's files to a problem.

use std::path::PathBuf;

use tenon_formats::{Data, Document};
use tenon_loader::{Folders, Image, Location, Plugin};
use tenon_search::Problem;

use crate::args::{self, Input};
use crate::failure::{Failure, Result, refuse};
use crate::limits::LimitArgs;
use crate::process::Job;
use crate::result::has_extension;
use crate::terminal;

impl Input {
    /// The model and its data files.
    pub fn files(&self) -> Vec<PathBuf> {
        [self.model.clone()].into_iter().chain(self.data.iter().map(|spec| Data::path_of(spec))).collect()
    }

    /// Refuses the formats that cannot be read yet.
    pub fn check_format(&self) -> Result<()> {
        for (extension, format) in [("fzn", "FlatZinc"), ("mzn", "MiniZinc"), ("nl", "AMPL .nl")] {
            if has_extension(&self.model, extension) {
                refuse!("cannot read `{}`: this version reads RON models, and no {format}", self.model.display());
            }
        }
        Ok(())
    }

    /// Reads the model and its data, with the plugins that are in the folders now.
    pub fn read(&self, job: &Job) -> Result<Problem> {
        let folders = self.plugins.open();
        self.read_with(job, |name| load(&folders, name, job))
    }

    /// Reads the model and its data, with the plugins that `plugin` gives.
    pub fn read_with(&self, job: &Job, mut plugin: impl FnMut(&str) -> Result<Plugin>) -> Result<Problem> {
        self.check_format()?;
        let document = Document::read(&self.model)?;
        if let Some(text) = &document.settings().time_limit {
            job.limit_by_default(args::duration(text).map_err(|why| self.bad_setting("time_limit", text, &why))?);
        }
        if let Some(count) = document.settings().threads {
            args::threads(count).map_err(|why| self.bad_setting("threads", &count.to_string(), &why))?;
        }
        LimitArgs::default()
            .over(document.settings())
            .map_err(|(name, value, why)| self.bad_setting(name, &value, &why))?;
        // The data comes before the plugins, so that a mistake in it does not wait for a build.
        let mut data = Data::default();
        self.data.iter().try_for_each(|spec| data.add_file(spec))?;
        self.set.iter().try_for_each(|assignment| data.set(assignment))?;

        let (mut signatures, mut makers) = (Vec::new(), Vec::new());
        for (index, name) in document.plugins().iter().enumerate() {
            let plugin = plugin(name).map_err(|failure| document.plugin_error(index, &failure.message()))?;
            signatures.extend(plugin.signatures);
            makers.extend(plugin.makers);
        }
        let flattened = document.flatten(&data, &signatures)?;
        flattened.warnings.iter().for_each(terminal::diagnostic);
        let problem = Problem::new(flattened.model, makers);
        job.is_about(&problem);
        Ok(problem)
    }

    fn bad_setting(&self, name: &str, value: &str, why: &str) -> Failure {
        Failure::Input(format!("the setting `{name}` of `{}` cannot be `{value}`\n{why}", self.model.display()))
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
