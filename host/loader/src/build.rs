//! Keeps a plugin crate's library up to date, without starting cargo when it is.
//!
//! All crates of a plugins folder are built in its `target` folder, so they share their dependencies. That
//! is never the target folder of a workspace around them, whose lock and features are thus left alone.

use std::env::consts::DLL_SUFFIX;
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, thread};

use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

use crate::error::{Error, Result, failed_to};
use crate::{Digest, cargo, toolchain};

/// The folder of a plugin's source.
#[derive(Clone, Debug)]
pub struct Crate {
    /// As the user knows it.
    folder: PathBuf,
    canonical: PathBuf,
    target: PathBuf,
    /// The name of its library and its record, which differs from that of any other crate.
    stem: String,
}

/// What the last good build read. A file that was missing has no digest.
#[derive(Serialize, Deserialize)]
struct Record {
    inputs: Vec<(PathBuf, Option<Digest>)>,
    /// False if an input changed during the build, so that nobody knows which version was compiled.
    settled: bool,
    /// The compiler and its configuration. They are not watched, and a change in them is cargo's to notice.
    tools: Vec<(PathBuf, Option<Digest>)>,
    rustc: Option<PathBuf>,
    /// The variables that the crates read, and the digest of those and of cargo's own.
    variables: Vec<String>,
    environment: Digest,
    /// The packages that come from no registry.
    packages: Vec<String>,
    /// The folders in which a build script may read anything, with the digests of their listings.
    opaque: Vec<(PathBuf, Digest)>,
}

impl Crate {
    pub(crate) fn new(plugins: &Path, name: &str) -> Self {
        let folder = plugins.join(name);
        let canonical = folder.canonicalize().unwrap_or_else(|_| folder.clone());
        let chosen = env::var_os("TENON_TARGET_DIR").filter(|folder| !folder.is_empty());
        let target = chosen.map_or_else(|| plugins.join("target"), PathBuf::from);
        let stem = format!("{name}-{}", Digest::of(canonical.as_os_str().as_encoded_bytes()));
        Self { folder, canonical, target: std::path::absolute(&target).unwrap_or(target), stem }
    }

    /// The folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The library, if it was built from the sources as they are now.
    pub fn fresh_library(&self) -> Option<PathBuf> {
        let (record, library) = (self.record()?, self.product(DLL_SUFFIX));
        let same = |files: &[(PathBuf, _)]| files.iter().all(|(path, digest)| Digest::of_path(path) == *digest);
        let same_files = |(folder, digest): &(PathBuf, Digest)| self.listing(folder) == *digest;
        let same_tools = |rustc| Some(rustc) == record.rustc && same(&record.tools);
        let unchanged = same(&record.inputs)
            && record.opaque.iter().all(same_files)
            && toolchain::on_path().is_none_or(|rustc| {
                same_tools(rustc) && toolchain::environment(&record.variables) == record.environment
            });
        (record.settled && unchanged && library.is_file()).then_some(library)
    }

    /// The files that the last good build read and those that the next is likely to, less any that a build writes.
    pub fn sources(&self) -> Vec<PathBuf> {
        let is_source = |entry: &walkdir::DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
        let own = WalkDir::new(self.canonical.join("src")).into_iter().filter_entry(is_source).flatten();
        let own = own.map(walkdir::DirEntry::into_path).filter(|path| path.extension().is_some_and(|end| end == "rs"));
        let recorded = self.record().into_iter().flat_map(|record| record.inputs).map(|(path, _)| path);
        let fixed = ["Cargo.toml", "build.rs", "src/lib.rs"].map(|file| self.canonical.join(file));
        let mut sources: Vec<_> = own.chain(recorded).chain(fixed).filter(|path| !self.is_written(path)).collect();
        sources.sort();
        sources.dedup();
        sources
    }

    /// Builds the library, with cargo's progress and messages on standard error. It gives up as soon as
    /// `cancelled` says so. A failure leaves the last good library in place.
    pub fn build(&self, cancelled: &dyn Fn() -> bool) -> Result<PathBuf> {
        let _lock = self.lock(cancelled)?;
        if let Some(library) = self.fresh_library() {
            return Ok(library);
        }
        let own = self.sources().into_iter().filter(|path| path.starts_with(&self.canonical));
        let version = Digest::of_listing(own.map(|path| (path.clone(), Digest::of_path(&path))));
        self.forget_backdated();
        let started = SystemTime::now();
        let built = cargo::build(&self.folder, &self.target, version, cancelled)?;

        let around = self.canonical.ancestors().filter(|folder| folder.join("Cargo.toml").is_file());
        let settings = around.flat_map(|folder| ["Cargo.toml", "Cargo.lock"].map(|file| folder.join(file)));
        let mut paths: Vec<_> = built.inputs.into_iter().chain(settings).collect();
        paths.push(self.canonical.join("build.rs"));
        paths.extend(built.opaque.iter().flat_map(|folder| self.files_in(folder)));
        paths.sort();
        paths.dedup();
        let inputs: Vec<_> = paths.iter().map(|path| (path.clone(), Digest::of_path(path))).collect();
        let during = started..=SystemTime::now();
        let edited = |path: &PathBuf| {
            let modified = fs::metadata(path).and_then(|file| file.modified());
            !self.is_written(path) && modified.is_ok_and(|time| during.contains(&time))
        };
        let digested = |path: PathBuf| (path.clone(), Digest::of_path(&path));
        let record = Record {
            inputs,
            settled: !paths.iter().any(edited),
            tools: toolchain::files(&self.canonical).into_iter().map(digested).collect(),
            rustc: toolchain::on_path(),
            environment: toolchain::environment(&built.variables),
            variables: built.variables,
            packages: built.packages,
            opaque: built.opaque.into_iter().map(|folder| (folder.clone(), self.listing(&folder))).collect(),
        };

        let library = self.product(DLL_SUFFIX);
        replace(&library, &fs::read(&built.library).map_err(failed_to("read", &built.library))?)?;
        // A path that is not Unicode cannot be recorded, and then cargo is asked every time.
        replace(&self.product(".json"), &serde_json::to_vec(&record).unwrap_or_default())?;
        Ok(library)
    }

    /// Cargo goes by modification times, so it misses a file that has changed and is no newer than the last build. The
    /// version that it is given covers only what the compiler reads for this crate itself.
    fn forget_backdated(&self) {
        let modified = |path: &Path| fs::metadata(path).and_then(|file| file.modified()).ok();
        let (Some(record), built) = (self.record(), modified(&self.product(".json"))) else { return };
        let is_missed = |(path, digest): &(PathBuf, Option<Digest>)| {
            let is_covered =
                path.starts_with(self.canonical.join("src")) && path.extension().is_some_and(|end| end == "rs");
            !is_covered
                && !self.is_written(path)
                && modified(path).is_some_and(|time| Some(time) <= built)
                && Digest::of_path(path) != *digest
        };
        if record.inputs.iter().any(is_missed) {
            cargo::clean(&self.folder, &self.target, &record.packages);
        }
    }

    /// The files of a package, less hidden ones and what builds write.
    fn files_in(&self, folder: &Path) -> Vec<PathBuf> {
        let is_own = |entry: &walkdir::DirEntry| {
            let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".") || entry.file_name() == "target";
            entry.depth() == 0 || !is_hidden && !self.is_written(entry.path())
        };
        let entries = WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_own).flatten();
        entries.map(walkdir::DirEntry::into_path).filter(|path| path.is_file()).collect()
    }

    /// Changes when a file comes or goes.
    fn listing(&self, folder: &Path) -> Digest {
        Digest::of_listing(self.files_in(folder).into_iter().map(|path| (path, None)))
    }

    /// Waits until no other process builds in the target folder, where libraries may have the same name.
    fn lock(&self, cancelled: &dyn Fn() -> bool) -> Result<File> {
        let products = self.target.join("tenon");
        let is_new = !self.target.exists();
        fs::create_dir_all(&products).map_err(failed_to("create the build folder", &products))?;
        if is_new {
            replace(&self.target.join(".gitignore"), b"*\n")?;
        }
        let path = products.join("lock");
        let file = File::create(&path).map_err(failed_to("create", &path))?;
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(file),
                // Some network file systems have no locks. Cargo goes on without them too.
                Err(TryLockError::Error(_)) => return Ok(file),
                Err(TryLockError::WouldBlock) if cancelled() => return Err(Error::Cancelled(self.folder.clone())),
                Err(TryLockError::WouldBlock) => thread::sleep(cargo::TICK),
            }
        }
    }

    fn is_written(&self, path: &Path) -> bool {
        path.ends_with("Cargo.lock") || path.starts_with(&self.target)
    }

    fn product(&self, suffix: &str) -> PathBuf {
        self.target.join("tenon").join(format!("{}{suffix}", self.stem))
    }

    fn record(&self) -> Option<Record> {
        serde_json::from_slice(&fs::read(self.product(".json")).ok()?).ok()
    }
}

/// Writes a file of the target folder, so that a reader sees all of it or none.
fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let partial = path.with_extension(format!("partial-{}", std::process::id()));
    let written = File::create(&partial).and_then(|mut file| file.write_all(bytes));
    written.and_then(|()| fs::rename(&partial, path)).map_err(failed_to("write", path))
}
