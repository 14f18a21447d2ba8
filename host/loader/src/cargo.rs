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
}

/// The part of a `compiler-artifact` message that matters here.
#[derive(Deserialize)]
struct Artifact {
    package_id: String,
    manifest_path: PathBuf,
    filenames: Vec<PathBuf>,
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
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["rustc", "--release", "--lib", "--message-format=json-render-diagnostics", "--target-dir"])
        .arg(target)
        .args(["--", "--cfg", &format!("tenon_sources_{version}")])
        .env("CARGO_BUILD_BUILD_DIR", target)
        .current_dir(folder)
        .stdin(Stdio::null())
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
    let mut files = artifacts.last().into_iter().flat_map(|artifact| &artifact.filenames);
    let library = files.find(|file| file.extension().is_some_and(|end| end == DLL_EXTENSION));
    let library = library.ok_or_else(|| Error::NoLibrary(folder.into()))?.clone();
    let dep_info = library.with_extension("d");
    let mut inputs = prerequisites(&fs::read_to_string(&dep_info).map_err(failed_to("read", &dep_info))?);
    let local = artifacts.into_iter().filter(|artifact| artifact.package_id.starts_with("path+"));
    inputs.extend(local.map(|artifact| artifact.manifest_path));
    Ok(Built { library, inputs })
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
