//! `tenon new`: writes a plugin crate that builds away from Tenon's own sources.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use tenon_loader::{Digest, Folders};

use crate::args::NewArgs;
use crate::failure::{Exit, Failure, Result, refuse};
use crate::terminal::Stdout;

type Files = Vec<(PathBuf, Vec<u8>)>;

const TEMPLATES: [(&str, &str); 4] = [
    ("Cargo.toml", include_str!("Cargo.toml.in")),
    ("src/lib.rs", include_str!("lib.rs.in")),
    ("model.ron", include_str!("model.ron.in")),
    (".gitignore", "/target\n"),
];

/// It gives every new crate the versions that Tenon was tested with, so they also share what is compiled.
/// Cargo drops the entries that the crate does not need.
const LOCK: &[u8] = include_bytes!("../../../Cargo.lock");

/// `target` is the build folder, and the others are crates that a plugin depends on.
const RESERVED: [&str; 9] =
    ["target", "std", "core", "alloc", "test", "proc_macro", "tenon_plugin", "tenon_abi", "tenon_plugin_derive"];

pub fn run(NewArgs { name, plugins }: &NewArgs) -> Result<Exit> {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_' || c == '-';
    if !name.starts_with(|c: char| c.is_ascii_lowercase()) || !name.chars().all(is_allowed) || name.len() > 64 {
        refuse!("`{name}` is no name for a plugin\na name is a letter and up to 63 of a-z, 0-9, `_` and `-`");
    }
    if RESERVED.contains(&name.replace('-', "_").as_str()) {
        refuse!("the name `{name}` is reserved\nchoose another");
    }
    let folder = plugins.join(name);
    let mut taken = [folder.clone()].into_iter().chain(Folders::new(vec![plugins.clone()]).candidates(name));
    if let Some(path) = taken.find(|path| path.symlink_metadata().is_ok()) {
        refuse!("`{}` exists already\nchoose another name; nothing was changed", path.display());
    }

    // tenon-plugin is in no registry. Its copy is named by its contents, so that none is ever replaced.
    let api = api_files();
    let contents: Vec<_> = api.iter().flat_map(|(_, bytes)| bytes).copied().collect();
    let api_name = format!(".tenon-plugin-{:.8}", Digest::of(&contents).to_string());
    let fill = |template: &str| template.replace("{name}", name).replace("{api}", &api_name).into_bytes();
    let mut files: Files = TEMPLATES.iter().map(|(path, template)| (path.into(), fill(template))).collect();
    files.push(("Cargo.lock".into(), LOCK.into()));
    match write_folder(plugins, &api_name, &api) {
        Err(cause) if cause.kind() == ErrorKind::DirectoryNotEmpty => Ok(()),
        written => written,
    }
    .and_then(|()| write_folder(plugins, name, &files))
    .map_err(|cause| Failure::Input(format!("cannot create `{}`: {cause}", folder.display())))?;

    let quoted = |path: &Path| shlex::try_quote(&path.to_string_lossy()).unwrap_or_default().into_owned();
    let flag = if plugins == Path::new("plugins") { String::new() } else { format!(" --plugins {}", quoted(plugins)) };
    Stdout::take(false)?.lines([
        format!("Created `{}`. Run", folder.display()),
        format!("    tenon watch {}{flag}", quoted(&folder.join("model.ron"))),
        format!("and change GAP in `{}`.", folder.join("src/lib.rs").display()),
    ])?;
    Ok(Exit::Success)
}

/// The sources of `tenon-plugin` and the two crates inside it, with their licences.
fn api_files() -> Files {
    static SOURCES: [(&str, &[u8], Dir); 3] = [
        ("", include_bytes!("../../../plugin-api/Cargo.toml"), include_dir!("$CARGO_MANIFEST_DIR/../plugin-api/src")),
        (
            "abi",
            include_bytes!("../../../plugin-api/abi/Cargo.toml"),
            include_dir!("$CARGO_MANIFEST_DIR/../plugin-api/abi/src"),
        ),
        (
            "derive",
            include_bytes!("../../../plugin-api/derive/Cargo.toml"),
            include_dir!("$CARGO_MANIFEST_DIR/../plugin-api/derive/src"),
        ),
    ];
    let mut files: Files = vec![
        ("LICENSE-APACHE".into(), include_bytes!("../../../LICENSE-APACHE").into()),
        ("LICENSE-MIT".into(), include_bytes!("../../../LICENSE-MIT").into()),
    ];
    for (root, manifest, sources) in &SOURCES {
        files.push((Path::new(root).join("Cargo.toml"), manifest.to_vec()));
        let mut folders = vec![sources];
        while let Some(folder) = folders.pop() {
            folders.extend(folder.dirs());
            files.extend(
                folder.files().map(|file| (Path::new(root).join("src").join(file.path()), file.contents().into())),
            );
        }
    }
    files
}

/// Writes all of a new folder or none of it. Renaming cannot replace a folder with anything in it.
fn write_folder(parent: &Path, name: &str, files: &Files) -> io::Result<()> {
    fs::create_dir_all(parent)?;
    let holder = tempfile::Builder::new().prefix(".tenon-").tempdir_in(parent)?;
    let draft = holder.path().join(name);
    for (path, contents) in files {
        let path = draft.join(path);
        fs::create_dir_all(path.parent().unwrap_or(&draft))?;
        fs::write(path, contents)?;
    }
    fs::rename(draft, parent.join(name))
}
