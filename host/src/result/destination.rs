//! Writing a file without loss of any of the user's.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::{Failure, Result, refuse};

/// A place that is free, or holds an empty file or one that Tenon wrote for the same purpose.
pub struct Destination {
    /// As the user wrote it.
    pub path: PathBuf,
    /// What messages call the contents.
    pub noun: &'static str,
    pub is_ours: fn(File) -> bool,
}

/// A new file, and the path to rename it to. Unless that is done, it is deleted.
pub struct Draft(NamedTempFile, PathBuf);

impl Destination {
    /// Refuses a place that is one of `inputs`.
    pub fn spare(&self, inputs: &[PathBuf]) -> Result<()> {
        let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        if identity(&self.path).is_some_and(|own| inputs.iter().any(|input| identity(input) == Some(own))) {
            refuse!("cannot save the {} in `{}`, which is the model or its data", self.noun, self.path.display());
        }
        Ok(())
    }

    /// Finds out now, rather than after a long solve, whether the file can be written.
    pub fn try_out(&self) -> Result<()> {
        self.prepare().map(drop).map_err(|cause| self.failure(cause))
    }

    /// Replaces the file in one step.
    pub fn replace(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let (draft, file) = self.draft()?;
        let mut out = BufWriter::new(file);
        let written = write(&mut out).and_then(|()| out.flush());
        self.adopt(draft, written)
    }

    /// What is to replace the file, and a handle to write that with.
    pub fn draft(&self) -> Result<(Draft, File)> {
        let open =
            |(file, target): (NamedTempFile, _)| file.as_file().try_clone().map(|out| (Draft(file, target), out));
        self.prepare().and_then(open).map_err(|cause| self.failure(cause))
    }

    /// Replaces the file with a draft, if that was `written` without fault and the place is still Tenon's.
    pub fn adopt(&self, Draft(file, target): Draft, written: io::Result<()>) -> Result<()> {
        let save = || {
            written?;
            file.as_file().sync_all()?;
            self.prepare()?;
            file.persist(target).map(drop).map_err(|failure| failure.error)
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
            if !file.is_file() || file.len() > 0 && !(self.is_ours)(File::open(&target)?) {
                let noun = self.noun;
                let message = format!("it exists and is not an earlier {noun}\nchoose another name, or delete it");
                return Err(io::Error::other(message));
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

    fn failure(&self, cause: io::Error) -> Failure {
        Failure::Input(format!("cannot save the {} in `{}`: {cause}", self.noun, self.path.display()))
    }
}

pub fn starts_with(mut file: File, text: &str) -> bool {
    let mut start = vec![0; text.len()];
    file.read_exact(&mut start).is_ok() && start == text.as_bytes()
}
