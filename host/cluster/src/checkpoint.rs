//! The file of `--checkpoint`.
//!
//! It is a line with the format's name and version; then, in postcard's encoding, the [`Identity`] of the solve,
//! the hash of the program and a [`Snapshot`]; and last the XXH3-128 hash of all that.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use tenon_search::{Likeness, Snapshot};
use xxhash_rust::xxh3::xxh3_128;

use crate::Identity;
use crate::protocol::encode;

const FORMAT: &str = "tenon-checkpoint ";
const VERSION: &str = "1";

const ADVICE: &str = "choose another name for --checkpoint, or delete the file";

/// A place where one solve may be saved.
pub struct Checkpoint {
    /// As the user wrote it.
    path: PathBuf,
    /// With links followed, so that one stays a link.
    target: PathBuf,
    /// What every checkpoint of this solve starts with.
    heading: Vec<u8>,
    /// What the file started with when it was read, which another release may have written.
    first_heading: Vec<u8>,
    build: String,
}

/// What a checkpoint held.
pub struct Saved {
    /// The state of the solve.
    pub snapshot: Snapshot,
    /// How much the program that wrote it has in common with this one.
    pub likeness: Likeness,
    /// The version of that program, if it is another.
    pub other_version: Option<String>,
}

impl Checkpoint {
    /// Reads the checkpoint at `path`, if there is one. A file that is anything else than empty or a sound
    /// checkpoint of this solve is refused.
    pub fn open(path: &Path, identity: &Identity, build: String) -> Result<(Self, Option<Saved>), String> {
        let heading = [format!("{FORMAT}{VERSION}\n").into_bytes(), encode(identity)].concat();
        let mut this = Self { path: path.into(), target: path.into(), first_heading: heading.clone(), heading, build };
        let saved = this.read(identity).map_err(|cause| this.refusal(&cause))?;
        Ok((this, saved))
    }

    /// The message for a file that cannot be resumed from.
    pub fn refusal(&self, cause: &str) -> String {
        format!("cannot use `{}` as the checkpoint: {cause}\nit has not been changed; {ADVICE}", self.path.display())
    }

    fn read(&mut self, identity: &Identity) -> Result<Option<Saved>, String> {
        let Some(bytes) = self.contents().map_err(|cause| cause.to_string())? else { return Ok(None) };
        let damaged = || "it is damaged or cut short".to_owned();
        let line = bytes.iter().position(|&byte| byte == b'\n').ok_or_else(damaged)?;
        let version = String::from_utf8_lossy(&bytes[FORMAT.len()..line]);
        if version != VERSION {
            let number: u32 = version.parse().map_err(|_| damaged())?;
            return Err(format!("it has version {number} of the format, and this Tenon reads version {VERSION}"));
        }
        let (sealed, seal) = bytes.split_last_chunk().ok_or_else(damaged)?;
        let body = sealed.get(line + 1..).filter(|_| xxh3_128(sealed) == u128::from_le_bytes(*seal));
        let (theirs, rest) = postcard::take_from_bytes(body.ok_or_else(damaged)?).map_err(|_| damaged())?;
        let likeness =
            identity.likeness(&theirs).map_err(|cause| format!("it is of another solve, which differs in {cause}"))?;
        self.first_heading = sealed[..sealed.len() - rest.len()].into();
        let (build, snapshot): (String, _) = postcard::from_bytes(rest).map_err(|_| damaged())?;
        let likeness =
            if likeness == Likeness::SameLayout && build == self.build { Likeness::SameBuild } else { likeness };
        let other_version = (theirs.version() != identity.version()).then(|| theirs.version().into());
        Ok(Some(Saved { snapshot, likeness, other_version }))
    }

    /// Copies the file to a new one beside it, before a solve that could not take up all of it saves over it.
    pub fn keep_copy(&self) -> Result<PathBuf, String> {
        let copy = || {
            let target = std::path::absolute(&self.target)?;
            let (folder, name) = (target.parent().unwrap_or(&target), target.file_name().unwrap_or_default());
            let (mut file, path) = tempfile::Builder::new().prefix(name).suffix(".old").tempfile_in(folder)?.keep()?;
            io::copy(&mut File::open(&target)?, &mut file).map(|_| path)
        };
        copy().map_err(|cause| self.refusal(&format!("it cannot be copied: {cause}")))
    }

    /// The bytes of a file that starts with [`FORMAT`]. `None` if there is none yet, or it is empty.
    fn contents(&mut self) -> io::Result<Option<Vec<u8>>> {
        match self.path.canonicalize() {
            Ok(target) => self.target = target,
            Err(_) if self.path.is_symlink() => return Err(io::Error::other("it is a link to nothing")),
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
            Err(cause) => return Err(cause),
        }
        let mut bytes = self.start(FORMAT.len())?;
        if bytes.is_empty() {
            return Ok(None);
        }
        if bytes != FORMAT.as_bytes() {
            return Err(io::Error::other("it exists and is not a checkpoint"));
        }
        bytes = fs::read(&self.target)?;
        Ok(Some(bytes).filter(|bytes| bytes.starts_with(FORMAT.as_bytes())))
    }

    /// The first bytes of the file.
    fn start(&self, count: usize) -> io::Result<Vec<u8>> {
        // Opening a pipe would wait for a writer.
        if !fs::metadata(&self.target)?.is_file() {
            return Err(io::Error::other("it is not a plain file"));
        }
        let mut bytes = Vec::new();
        File::open(&self.target)?.take(count as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Replaces the file in one step, unless something else has taken its place.
    pub fn save(&self, snapshot: &Snapshot) -> Result<(), String> {
        let mut bytes = [&self.heading[..], &encode(&(&self.build, snapshot))].concat();
        bytes.extend(xxh3_128(&bytes).to_le_bytes());
        self.replace(&bytes).map_err(|cause| format!("cannot save the checkpoint `{}`: {cause}", self.path.display()))
    }

    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let target = std::path::absolute(&self.target)?;
        let folder = target.parent().unwrap_or(&target);
        let mut draft = draft_in(folder)?;
        draft.write_all(bytes)?;
        draft.as_file().sync_all()?;
        match self.start(self.heading.len().max(self.first_heading.len())) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => draft.persist_noclobber(&target)?,
            Err(cause) => return Err(cause),
            Ok(start)
                if start.is_empty() || start.starts_with(&self.heading) || start.starts_with(&self.first_heading) =>
            {
                let permissions = fs::metadata(&target)?.permissions();
                if permissions.readonly() {
                    return Err(io::Error::other("it is read-only"));
                }
                draft.as_file().set_permissions(permissions)?;
                draft.persist(&target)?
            }
            Ok(_) => return Err(io::Error::other("another file has taken its place, and is left as it is")),
        };
        // Some file systems cannot sync a folder. A crash of the machine then leaves the checkpoint before.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

/// Its error names the folder, and not a draft that the user has never heard of.
fn draft_in(folder: &Path) -> io::Result<NamedTempFile> {
    let draft =
        tempfile::Builder::new().prefix(".tenon-").permissions(Permissions::from_mode(0o666)).tempfile_in(folder);
    draft.map_err(|cause| io::Error::other(format!("{}: {}", folder.display(), cause.kind())))
}
