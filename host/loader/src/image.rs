//! The bytes of a library, checked before any of its code runs.

use std::env::consts::ARCH;
use std::fs;
use std::path::{Path, PathBuf};

use abi_stable::library::ROOT_MODULE_LOADER_NAME;
use object::{Architecture, FileKind, Object, ObjectKind, ObjectSegment, ObjectSymbol};

use crate::Digest;
use crate::error::{Error, Result, failed_to};

/// A whole library for this machine that has a plugin's entry point. Later changes to its file do not reach it.
pub struct Image {
    path: PathBuf,
    bytes: Vec<u8>,
    digest: Digest,
}

impl Image {
    /// Reads and checks a library.
    pub fn read(path: &Path) -> Result<Self> {
        Self::new(path.into(), fs::read(path).map_err(failed_to("read", path))?)
    }

    /// Checks `bytes`, which messages call `path`. The system's loader cannot be left to do that: it dies
    /// of a file that ends early, and it runs the initialisers of any library.
    pub fn new(path: PathBuf, bytes: Vec<u8>) -> Result<Self> {
        let file = match object::File::parse(&*bytes) {
            Ok(file) if file.segments().all(|segment| segment.data().is_ok()) => file,
            Err(_) if !starts_like_a_library(&bytes) => return Err(Error::NotALibrary(path)),
            _ => return Err(Error::Truncated(path)),
        };
        if file.kind() != ObjectKind::Dynamic {
            return Err(Error::NotALibrary(path));
        }
        if this_architecture().is_some_and(|ours| ours != file.architecture()) {
            let difference = format!("it was built for {:?}, and this machine is {ARCH}", file.architecture());
            return Err(Error::Incompatible { path, difference, remedy: "build it again on this machine" });
        }
        // A linker may size the file first and fill it in later. The table of sections comes last.
        if file.sections().all(|section| object::ObjectSection::size(&section) == 0) {
            return Err(Error::Truncated(path));
        }
        let mut symbols = file.dynamic_symbols().chain(file.symbols());
        if !symbols.any(|symbol| symbol.name().is_ok_and(|name| name.ends_with(ROOT_MODULE_LOADER_NAME))) {
            return Err(Error::Foreign(path));
        }
        Ok(Self { path, digest: Digest::of(&bytes), bytes })
    }

    /// What messages call it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The contents.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The hash of the contents.
    pub fn digest(&self) -> Digest {
        self.digest
    }
}

fn starts_like_a_library(bytes: &[u8]) -> bool {
    FileKind::parse(bytes).is_ok() || bytes.iter().zip(b"\x7fELF").all(|(byte, magic)| byte == magic)
}

fn this_architecture() -> Option<Architecture> {
    match ARCH {
        "x86_64" => Some(Architecture::X86_64),
        "aarch64" => Some(Architecture::Aarch64),
        "riscv64" => Some(Architecture::Riscv64),
        _ => None,
    }
}
