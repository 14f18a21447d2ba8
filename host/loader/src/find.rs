//! Finding plugins by name.

use std::collections::BTreeSet;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};

use crate::Crate;
use crate::error::{Error, Result};

/// The folders that plugins are taken from. An earlier one wins.
#[derive(Clone, Debug)]
pub struct Folders(Vec<PathBuf>);

/// Where a plugin is.
#[derive(Clone, Debug)]
pub enum Location {
    /// A built library.
    Library(PathBuf),
    /// A crate's folder.
    Crate(Crate),
}

impl Location {
    /// The library, or the crate's folder.
    pub fn path(&self) -> &Path {
        match self {
            Self::Library(path) => path,
            Self::Crate(source) => source.folder(),
        }
    }
}

impl Folders {
    /// The folders need not exist.
    pub fn new(folders: Vec<PathBuf>) -> Self {
        Self(folders)
    }

    /// Adds, after the others, the folder `plugins` beside a model if there is one. A model in a plugin's own crate, as
    /// `tenon new` writes it, finds that crate and its siblings too.
    pub fn and_beside(mut self, model: &Path) -> Self {
        let folder = model.parent().unwrap_or(model);
        let is_crate = fs::read_to_string(folder.join("Cargo.toml")).is_ok_and(|text| text.contains("cdylib"));
        let above = if folder.file_name().is_some() { folder.with_file_name("") } else { folder.join("..") };
        let above = if above.as_os_str().is_empty() { ".".into() } else { above };
        for extra in [folder.join("plugins")].into_iter().chain(is_crate.then_some(above)) {
            let Ok(real) = extra.canonicalize() else { continue };
            if !self.0.iter().any(|known| known.canonicalize().is_ok_and(|known| known == real)) {
                self.0.push(extra);
            }
        }
        self
    }

    /// The plugin called `name`.
    pub fn find(&self, name: &str) -> Result<Location> {
        for folder in &self.0 {
            let mut found = candidates(folder, name).into_iter().filter(|path| path.is_file()).map(|path| {
                if path.ends_with("Cargo.toml") {
                    Location::Crate(Crate::new(folder, name))
                } else {
                    Location::Library(path)
                }
            });
            match (found.next(), found.next()) {
                (Some(one), Some(other)) => return Err(Error::Ambiguous(one.path().into(), other.path().into())),
                (Some(location), None) => return Ok(location),
                (None, _) => {}
            }
        }
        Err(self.not_found(name))
    }

    /// The files whose coming or going can change what [`find`](Self::find) gives for `name`.
    pub fn candidates(&self, name: &str) -> Vec<PathBuf> {
        self.0.iter().flat_map(|folder| candidates(folder, name)).collect()
    }

    /// The names of all that looks like a plugin.
    pub fn names(&self) -> BTreeSet<String> {
        let entries = self.0.iter().flat_map(fs::read_dir).flatten().flatten();
        let name_of = |entry: fs::DirEntry| {
            let file_name = entry.file_name().into_string().ok()?;
            match file_name.strip_suffix(DLL_SUFFIX) {
                Some(stem) => Some(stem.strip_prefix(DLL_PREFIX).unwrap_or(stem).to_owned()),
                None => entry.path().join("Cargo.toml").is_file().then_some(file_name),
            }
        };
        entries.filter_map(name_of).filter(|name| is_name(name)).collect()
    }

    fn not_found(&self, name: &str) -> Error {
        let describe = |folder: &PathBuf| match fs::read_dir(folder) {
            Ok(_) => format!("`{}`", folder.display()),
            Err(cause) => format!("`{}` ({cause})", folder.display()),
        };
        let folders = self.0.iter().map(describe).collect::<Vec<_>>().join(" or ");
        let mut hint = format!(
            "a plugin is a crate's folder `{name}/` or a library `{DLL_PREFIX}{name}{DLL_SUFFIX}`; \
             `--plugins DIR` looks elsewhere"
        );
        let names = Vec::from_iter(self.names());
        if !names.is_empty() {
            hint += &format!("\nthe plugins there are: {}", names.join(", "));
        }
        Error::NotFound { name: name.into(), folders, hint }
    }
}

/// Whether `name` can be a plugin's. No name leads out of a folder.
fn is_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-')
}

fn candidates(folder: &Path, name: &str) -> BTreeSet<PathBuf> {
    let files = [
        format!("{DLL_PREFIX}{name}{DLL_SUFFIX}"),
        // This is how cargo names the library of a package with dashes.
        format!("{DLL_PREFIX}{}{DLL_SUFFIX}", name.replace('-', "_")),
        format!("{name}{DLL_SUFFIX}"),
        format!("{name}/Cargo.toml"),
    ];
    files.iter().filter(|_| is_name(name)).map(|file| folder.join(file)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder_with(files: &[&str]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for file in files {
            let path = folder.path().join(file.replace(".so", DLL_SUFFIX));
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "").unwrap();
        }
        folder
    }

    #[test]
    fn the_first_folder_wins_and_every_form_is_found() {
        let first = folder_with(&["liba.so", "b/Cargo.toml", "notes.txt", "target/x", ".hidden/Cargo.toml"]);
        let second = folder_with(&["a/Cargo.toml", "c.so", "libd_e.so"]);
        let folders = Folders::new(vec![first.path().into(), second.path().into()]);
        assert_eq!(Vec::from_iter(folders.names()), ["a", "b", "c", "d_e"]);
        assert!(matches!(folders.find("a"), Ok(Location::Library(path)) if path.starts_with(&first)));
        assert!(matches!(folders.find("b"), Ok(Location::Crate(_))));
        assert!(folders.find("c").is_ok() && folders.find("d-e").is_ok());
    }

    #[test]
    fn plugins_beside_the_model_come_last() {
        let root = folder_with(&["given/liba.so", "work/plugins/liba.so", "work/plugins/libb.so", "work/c/model.ron"]);
        fs::write(root.path().join("work/c/Cargo.toml"), "crate-type = [\"cdylib\"]").unwrap();
        let beside = |model: &str| Folders::new(vec![root.path().join("given")]).and_beside(&root.path().join(model));
        let folders = beside("work/model.ron");
        assert!(folders.find("a").unwrap().path().starts_with(root.path().join("given")));
        assert!(folders.find("b").is_ok() && folders.find("c").is_err());
        assert!(matches!(beside("work/c/model.ron").find("c"), Ok(Location::Crate(_))));
    }

    #[test]
    fn two_forms_in_one_folder_are_refused() {
        let folder = folder_with(&["liba.so", "a/Cargo.toml"]);
        assert!(matches!(Folders::new(vec![folder.path().into()]).find("a"), Err(Error::Ambiguous(..))));
    }

    #[test]
    fn a_name_is_never_a_path() {
        let folder = folder_with(&["inner/a.so", "outer/Cargo.toml"]);
        let folders = Folders::new(vec![folder.path().join("inner")]);
        assert!(matches!(folders.find("../outer"), Err(Error::NotFound { .. })));
    }
}
