//! What decides how a crate is compiled, apart from its sources: the compiler, cargo's configuration, and variables of
//! the environment.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::Digest;

/// The beginnings of the names of variables that change what cargo builds.
const SETTINGS: [&str; 8] = [
    "RUSTFLAGS",
    "RUSTC",
    "RUSTUP_TOOLCHAIN",
    "CARGO_HOME",
    "CARGO_ENCODED_RUSTFLAGS",
    "CARGO_BUILD_RUSTFLAGS",
    "CARGO_BUILD_RUSTC",
    "CARGO_PROFILE_RELEASE_",
];

/// The digest of those variables, and of the named ones, which the crates read while they are compiled.
pub fn environment(named: &[String]) -> Digest {
    let is_setting = |name: &str| {
        SETTINGS.iter().any(|prefix| name.starts_with(prefix))
            || name.starts_with("CARGO_TARGET_") && (name.ends_with("_RUSTFLAGS") || name.ends_with("_LINKER"))
    };
    let matters = |name: &str| is_setting(name) || named.iter().any(|own| own == name);
    let mut set: Vec<_> = env::vars_os().filter(|(name, _)| name.to_str().is_some_and(matters)).collect();
    set.sort();
    Digest::of_listing(set.into_iter().map(|(name, value)| (name, Some(Digest::of(value.as_encoded_bytes())))))
}

/// The `rustc` that the path leads to. Without one, a library that is built is all there can be.
pub fn on_path() -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).find_map(|folder| folder.join("rustc").canonicalize().ok())
}

/// The files that choose and configure the compiler for a crate, whether they exist or not, and the compiler itself.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let home =
        |variable, usual| env::var_os(variable).map(PathBuf::from).or_else(|| Some(dirs::home_dir()?.join(usual)));
    let cargo = folder.ancestors().map(|folder| folder.join(".cargo")).chain(home("CARGO_HOME", ".cargo"));
    let configs = cargo.flat_map(|folder| ["config", "config.toml"].map(|file| folder.join(file)));
    let pins = folder.ancestors().flat_map(|it| ["rust-toolchain", "rust-toolchain.toml"].map(|file| it.join(file)));
    let default = home("RUSTUP_HOME", ".rustup").map(|folder| folder.join("settings.toml"));
    configs.chain(pins).chain(default).chain(compiler(folder)).collect()
}

fn compiler(folder: &Path) -> Option<PathBuf> {
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    let output = rustc.args(["--print", "sysroot"]).current_dir(folder).stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| Path::new(String::from_utf8_lossy(&output.stdout).trim()).join("bin/rustc"))
}
