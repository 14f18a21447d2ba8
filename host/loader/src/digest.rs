//! Hashes of contents.

use std::path::Path;
use std::{fmt, fs};

use serde::{Deserialize, Serialize};
use walkdir::WalkDir;
use xxhash_rust::xxh3::xxh3_128;

/// A hash that tells versions of a file apart. It is no defence against a forger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(u128);

impl Digest {
    /// The hash of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self(xxh3_128(bytes))
    }

    /// The hash of a file, or of all the files in a folder. `None` if it cannot be read, or is a pipe
    /// or a device, which reading would use up.
    pub fn of_path(path: &Path) -> Option<Self> {
        let kind = fs::metadata(path).ok()?;
        if kind.is_dir() {
            let entries = WalkDir::new(path).sort_by_file_name().into_iter().flatten();
            let files = entries.filter(|entry| entry.path().is_file());
            return Some(Self::of_listing(files.map(|file| (file.path().to_owned(), Self::of_path(file.path())))));
        }
        kind.is_file().then(|| fs::read(path).ok()).flatten().map(|bytes| Self::of(&bytes))
    }

    /// The hash of some paths with the hashes of their contents.
    pub(crate) fn of_listing(files: impl Iterator<Item = (impl AsRef<Path>, Option<Self>)>) -> Self {
        let mut listing = Vec::new();
        for (path, digest) in files {
            listing.extend(path.as_ref().as_os_str().as_encoded_bytes());
            listing.extend(digest.map_or(0, |digest| digest.0).to_le_bytes());
        }
        Self::of(&listing)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}
