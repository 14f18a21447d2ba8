//! Plugins for tests. All are made by `tenon new` in one lasting folder, so their dependencies are compiled once.

use std::env::consts::DLL_SUFFIX;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use tenon_loader::{Folders, Location};

use super::{Place, Running, root};

/// A crate that one test has to itself.
pub struct Scaffold {
    name: String,
    _lock: File,
}

/// The folder above the plugins.
pub fn folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("end to end")
}

/// Where all of them are built.
pub fn shared_target() -> PathBuf {
    folder().join("plugins/target")
}

/// Lets `command` use the sample plugins.
pub fn with_samples(command: &mut Command) -> &mut Command {
    // With the profile of the other tests' plugins, their compiled dependencies serve here too.
    command.env("TENON_TARGET_DIR", shared_target()).env("CARGO_PROFILE_RELEASE_LTO", "false");
    command.arg("--plugins").arg(root().join("plugins"))
}

/// Waits until no other test holds the lock of this name.
pub fn lock(name: &str) -> File {
    fs::create_dir_all(folder()).unwrap();
    let file = File::create(folder().join(format!("{name}.lock"))).unwrap();
    file.lock().unwrap();
    file
}

impl Scaffold {
    pub fn new(name: &str) -> Self {
        let this = Self { name: name.into(), _lock: lock(name) };
        let _ = fs::remove_dir_all(this.path(""));
        Running::new(&mut this.command(&format!("new {name}"))).finish().exits(0);
        this
    }

    pub fn path(&self, file: &str) -> PathBuf {
        folder().join("plugins").join(&self.name).join(file)
    }

    /// `tenon`, in the folder above the plugins.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Place::new().command(line);
        command.current_dir(folder());
        command
    }

    /// Changes the source in place.
    pub fn edit(&self, old: &str, new: &str) {
        let source = fs::read_to_string(self.path("src/lib.rs")).unwrap();
        assert!(source.contains(old), "the source has no {old:?}");
        fs::write(self.path("src/lib.rs"), source.replace(old, new)).unwrap();
    }

    fn build(&self) -> Vec<u8> {
        Running::new(&mut self.command(&format!("plugins {}", self.name))).finish().exits(0);
        let Ok(Location::Crate(source)) = Folders::new(vec![folder().join("plugins")]).find(&self.name) else {
            panic!("the scaffold is a crate")
        };
        fs::read(source.fresh_library().expect("it has just been built")).unwrap()
    }
}

/// The library of a scaffold after `prepare`. It is built once for all the tests of a run, even if each is a process.
pub fn library(name: &str, prepare: impl FnOnce(&Scaffold)) -> Vec<u8> {
    let (_lock, kept) = (lock(&format!("{name}-library")), folder().join(format!("{name}.built")));
    let modified = |path: &Path| fs::metadata(path).and_then(|file| file.modified()).ok();
    let programs = [env!("CARGO_BIN_EXE_tenon").into(), std::env::current_exe().unwrap()];
    if programs.iter().any(|program| modified(program) > modified(&kept)) {
        let scaffold = Scaffold::new(name);
        prepare(&scaffold);
        fs::write(&kept, scaffold.build()).unwrap();
    }
    fs::read(kept).unwrap()
}

/// The scaffold's library with `GAP` set. Its `apart` is what [`SPREAD`] calls.
pub fn gap(gap: i64) -> Vec<u8> {
    library(&format!("gap{gap}"), |scaffold| scaffold.edit("GAP: i64 = 3", &format!("GAP: i64 = {gap}")))
}

/// A model for the plugin `gap`, whose optimum is `GAP + extra`.
pub const SPREAD: &str = r#"Model(
    plugins: ["gap"],
    params: { "extra": 0 },
    vars: { "x": Int("0..=20"), "y": Int("0..=20") },
    constraints: { "spread": "apart(x, y)", "order": "x <= y" },
    objective: Minimize("y + extra"),
)"#;

/// Where a [`Place`] has the library of the plugin `name`.
pub fn file(name: &str) -> String {
    format!("plugins/lib{name}{DLL_SUFFIX}")
}

impl Place {
    pub fn install(&self, name: &str, library: &[u8]) {
        self.write(&file(name), library);
    }
}
