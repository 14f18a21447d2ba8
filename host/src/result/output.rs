//! The file that `--output` names.

use std::fs::{self, File, Permissions};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use tempfile::NamedTempFile;
use tenon_search::Status;

use super::{Outcome, has_extension, json, table};
use crate::args::SolveArgs;
use crate::failure::{Failure, Result, refuse};
use crate::terminal;

impl SolveArgs {
    /// Where the flags ask for the result to be saved.
    pub fn output(&self) -> Result<Option<Output>> {
        self.output.as_ref().map(|path| Output::new(path, &self.input.files())).transpose()
    }
}

/// A place where a result may be saved.
pub struct Output {
    /// As the user wrote it.
    path: PathBuf,
    is_csv: bool,
}

impl Output {
    /// Finds out now, rather than after a long solve, whether the result can be saved at `path` without
    /// loss of one of the `inputs` or of any other file of the user's.
    pub fn new(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        if identity(path).is_some() && inputs.iter().any(|input| identity(input) == identity(path)) {
            refuse!("cannot save the result in `{}`, which is the model or its data", path.display());
        }
        let this = Self { path: path.into(), is_csv: has_extension(path, "csv") };
        if !this.is_csv && !has_extension(path, "json") {
            refuse!("cannot tell the format of `{}`\nthe name of a result ends in .json or .csv", path.display());
        }
        this.prepare().map_err(|cause| this.failure(cause))?;
        Ok(this)
    }

    /// Replaces the file in one step. A solve that found and proved nothing leaves an earlier result alone.
    pub fn save(&self, outcome: &Outcome) -> Result<()> {
        if outcome.status == Status::Unknown && self.path.exists() {
            terminal::warning(&format!("no solution was found, so `{}` stays as it was", self.path.display()));
            return Ok(());
        }
        let save = || {
            let (draft, target) = self.prepare()?;
            let mut out = BufWriter::new(draft.as_file());
            if self.is_csv { table::write(&mut out, outcome) } else { json::write(&mut out, outcome, true) }?;
            out.flush()?;
            drop(out);
            draft.as_file().sync_all()?;
            draft.persist(target).map(drop).map_err(|failure| failure.error)
        };
        save().map_err(|cause| self.failure(cause))
    }

    /// A new file, and the path to rename it to. A link is followed, so that it stays one.
    fn prepare(&self) -> io::Result<(NamedTempFile, PathBuf)> {
        let (target, existing) = match self.path.canonicalize() {
            Ok(target) => (target, Some(fs::metadata(&self.path)?)),
            Err(_) if self.path.is_symlink() => return Err(io::Error::other("it is a link to nothing")),
            Err(cause) if cause.kind() == ErrorKind::NotFound => (std::path::absolute(&self.path)?, None),
            Err(cause) => return Err(cause),
        };
        if let Some(file) = &existing {
            if !file.is_file() || file.len() > 0 && !self.is_earlier_result(File::open(&target)?) {
                return Err(io::Error::other(
                    "it exists and is not an earlier result\nchoose another name, or delete it",
                ));
            }
            if file.permissions().readonly() {
                return Err(io::Error::other("it is read-only"));
            }
        }
        let folder = target.parent().unwrap_or(&target);
        let mut builder = tempfile::Builder::new();
        // The error of tempfile names the draft, which the user has never heard of.
        let draft = builder.prefix(".tenon-").permissions(Permissions::from_mode(0o666)).tempfile_in(folder);
        let draft = draft.map_err(|cause| io::Error::other(format!("{}: {}", folder.display(), cause.kind())))?;
        if let Some(file) = existing {
            draft.as_file().set_permissions(file.permissions())?;
        }
        Ok((draft, target))
    }

    fn is_earlier_result(&self, mut file: File) -> bool {
        #[derive(Deserialize)]
        struct Marked {
            format: String,
        }

        if !self.is_csv {
            return serde_json::from_reader(BufReader::new(file)).is_ok_and(|file: Marked| file.format == json::FORMAT);
        }
        let header = table::HEADER.join(",") + "\n";
        let mut start = vec![0; header.len()];
        file.read_exact(&mut start).is_ok() && start == header.as_bytes()
    }

    fn failure(&self, cause: io::Error) -> Failure {
        Failure::Input(format!("cannot save the result in `{}`: {cause}", self.path.display()))
    }
}
