//! Runs cargo, and reads what it says that it built.

use std::env::consts::DLL_EXTENSION;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs, io, thread};

use serde::Deserialize;

use crate::Digest;
use crate::error::{Error, Result, failed_to};

/// How often a wait looks whether it is cancelled.
pub const TICK: Duration = Duration::from_millis(5);

pub struct Built {
    pub library: PathBuf,
    /// The sources and manifests of the crate and of its dependencies that come from no registry.
    pub inputs: Vec<PathBuf>,
    /// The ids of those packages.
    pub packages: Vec<String>,
    /// The folders of those whose build script does not say what it reads, so that it may read any of their files.
    pub opaque: Vec<PathBuf>,
    /// The variables of the environment that they read.
    pub variables: Vec<String>,
}

/// The part of a `compiler-artifact` or `build-script-executed` message that matters here.
#[derive(Deserialize)]
struct Artifact {
    package_id: String,
    manifest_path: Option<PathBuf>,
    #[serde(default)]
    filenames: Vec<PathBuf>,
    /// Where a build script wrote. What it printed is beside that.
    out_dir: Option<PathBuf>,
}

fn cargo(folder: &Path, target: &Path, command: &[&str]) -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.args(command).args(["--release", "--target-dir"]).arg(target);
    cargo.env("CARGO_BUILD_BUILD_DIR", target).current_dir(folder).stdin(Stdio::null());
    // A panic must unwind, or it would end the process instead of being reported.
    cargo.env("CARGO_PROFILE_RELEASE_PANIC", "unwind");
    for (variable, addition) in [("RUSTFLAGS", " -Cpanic=unwind"), ("CARGO_ENCODED_RUSTFLAGS", "\x1f-Cpanic=unwind")] {
        if let Some(flags) = env::var(variable).ok().filter(|flags| flags.contains("panic=")) {
            cargo.env(variable, flags + addition);
        }
    }
    cargo
}

/// Makes cargo forget what it has built of some packages.
pub fn clean(folder: &Path, target: &Path, packages: &[String]) {
    for package in packages {
        // It fails for a package that is no longer a dependency, and then there is nothing to forget.
        let _ = cargo(folder, target, &["clean", "--quiet", "--package", package]).stderr(Stdio::null()).status();
    }
}

/// A process group for cargo and all that it starts. Its leader is a shell that kills the group when its
/// input closes, which also happens if this process is killed and can do nothing itself.
struct Group(Child);

impl Group {
    fn new() -> io::Result<Self> {
        let mut leader = Command::new("/bin/sh");
        leader.args(["-c", "read -r line; kill -s KILL 0"]).stdin(Stdio::piped()).stdout(Stdio::null());
        leader.process_group(0).spawn().map(Self)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // Waiting closes the input first.
        let _ = self.0.wait();
    }
}

/// Builds the crate in `folder` for release.
///
/// Cargo goes by package names and modification times, so it would take a copied crate for the original,
/// and miss a source that was put back from a backup. Passing `version` to the compiler prevents both.
pub fn build(folder: &Path, target: &Path, version: Digest, cancelled: &dyn Fn() -> bool) -> Result<Built> {
    let group = Group::new().map_err(failed_to("start a shell to build", folder))?;
    let mut cargo = cargo(folder, target, &["rustc", "--lib", "--message-format=json-render-diagnostics"])
        .args(["--", "--cfg", &format!("tenon_sources_{version}")])
        .stdout(Stdio::piped())
        .process_group(group.0.id() as i32)
        .spawn()
        .map_err(|cause| Error::NoCargo { folder: folder.into(), cause })?;
    let messages = BufReader::new(cargo.stdout.take().expect("it is piped"));
    let reader = thread::spawn(move || -> Vec<Artifact> {
        messages.split(b'\n').map_while(|line| line.ok()).flat_map(|line| serde_json::from_slice(&line)).collect()
    });
    let status = loop {
        if let Some(status) = cargo.try_wait().map_err(failed_to("wait for the build of", folder))? {
            break status;
        }
        if cancelled() {
            drop(group);
            let _ = cargo.wait();
            return Err(Error::Cancelled(folder.into()));
        }
        thread::sleep(TICK);
    };
    if !status.success() {
        return Err(Error::Build(folder.into()));
    }

    let artifacts = reader.join().unwrap_or_default();
    // The crate that was asked for is finished last.
    let mut files =
        artifacts.iter().rfind(|artifact| artifact.out_dir.is_none()).into_iter().flat_map(|it| &it.filenames);
    let library = files.find(|file| file.extension().is_some_and(|end| end == DLL_EXTENSION));
    let library = library.ok_or_else(|| Error::NoLibrary(folder.into()))?.clone();
    let dep_info = library.with_extension("d");
    let inputs = prerequisites(&fs::read_to_string(&dep_info).map_err(failed_to("read", &dep_info))?);
    let mut built = Built { library, inputs, packages: Vec::new(), opaque: Vec::new(), variables: Vec::new() };
    let local: Vec<_> = artifacts.iter().filter(|artifact| artifact.package_id.starts_with("path+")).collect();
    for artifact in &local {
        built.inputs.extend(artifact.manifest_path.clone());
        built.packages.push(artifact.package_id.clone());
        // The compiler's own dep-info, which is in `deps`, names what `env!` read.
        for file in &artifact.filenames {
            let stem = file.file_stem().unwrap_or_default().to_string_lossy();
            let folder = file.parent().unwrap_or(file);
            let folder = if folder.ends_with("deps") { folder.into() } else { folder.join("deps") };
            let rule = fs::read_to_string(folder.join(format!("{}.d", stem.strip_prefix("lib").unwrap_or(&stem))));
            let rule = rule.unwrap_or_default();
            let read = rule.lines().filter_map(|line| line.strip_prefix("# env-dep:")?.split('=').next());
            built
                .variables
                .extend(read.filter(|name| !name.starts_with("CARGO_") && *name != "OUT_DIR").map(String::from));
        }
        if let Some(out_dir) = &artifact.out_dir {
            let printed = fs::read_to_string(out_dir.with_file_name("output")).unwrap_or_default();
            let orders =
                printed.lines().filter_map(|line| line.strip_prefix("cargo:")?.trim_start_matches(':').split_once('='));
            let orders: Vec<_> = orders.filter(|order| order.0.starts_with("rerun-if")).collect();
            built.variables.extend(orders.iter().filter(|order| order.0.contains("env")).map(|order| order.1.into()));
            let same = local.iter().filter(|other| orders.is_empty() && other.package_id == artifact.package_id);
            built.opaque.extend(same.filter_map(|other| Some(other.manifest_path.as_ref()?.parent()?.into())).take(1));
        }
    }
    built.packages.sort();
    built.packages.dedup();
    Ok(built)
}

/// The files after the colon of a dep-info file, in which only spaces are escaped.
fn prerequisites(rule: &str) -> Vec<PathBuf> {
    let rule = rule.lines().next().unwrap_or_default().replace("\\ ", "\0");
    rule.split(' ').skip(1).filter(|word| !word.is_empty()).map(|word| word.replace('\0', " ").into()).collect()
}

#[test]
fn dep_info_may_have_spaces_and_colons_in_its_paths() {
    let found = prerequisites("/my\\ work:\\ 1/liba.so: /my\\ work:\\ 1/lib.rs /b.rs\n");
    assert_eq!(found, [Path::new("/my work: 1/lib.rs"), Path::new("/b.rs")]);
}
