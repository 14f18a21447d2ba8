//! Maps a library into the process and finds its root module.

#![allow(unsafe_code, reason = "loading a library runs its code")]

use std::env::consts::DLL_SUFFIX;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use abi_stable::library::{AbiHeader, AbiHeaderRef, LibraryError, ROOT_MODULE_LOADER_NAME_WITH_NUL, RootModule};
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
use tempfile::TempDir;
use tenon_plugin::abi::{self, PluginRef};

use crate::Image;
use crate::error::{Error, Result, failed_to};

const REBUILD: &str = "build it again with the `tenon-plugin` of this Tenon, which `tenon new` writes, \
                       or use the Tenon that it was built for";

/// Loads `image` for the rest of the process's life.
///
/// The system gives the old code for a path that it has opened before, and a mapped file that is
/// overwritten crashes the process. So what is opened is a private copy, named by its contents.
pub fn open(image: &Image) -> Result<PluginRef> {
    let path = || image.path().to_owned();
    let folder = private_folder()?;
    let copy = folder.path().join(format!("{}{DLL_SUFFIX}", image.digest()));
    fs::write(&copy, image.bytes()).map_err(failed_to("write", &copy))?;
    // SAFETY: the file is whole and nobody else can change it. The user asked for its code to be run.
    let library = unsafe { Library::open(Some(&copy), RTLD_NOW | RTLD_LOCAL) }.map_err(|cause| {
        let cause = cause.to_string().replace(&format!("{}: ", copy.display()), "");
        Error::Open { path: path(), cause }
    })?;
    // SAFETY: abi_stable defines this symbol as a header, which starts alike in all its versions.
    let header = unsafe { library.get::<AbiHeaderRef>(ROOT_MODULE_LOADER_NAME_WITH_NUL.as_bytes()) };
    let header = *header.map_err(|_| Error::Foreign(path()))?;
    // Whatever is read from here on points into the library.
    std::mem::forget(library);

    let incompatible = |difference| Error::Incompatible { path: path(), difference, remedy: REBUILD };
    let header = header.upgrade().map_err(|error| incompatible(difference(error, "unknown")))?;
    if header.root_mod_consts().name().as_str() != PluginRef::NAME {
        return Err(Error::Foreign(path()));
    }
    let theirs = header.version_strings().version;
    header.init_root_module().map_err(|error| incompatible(difference(error, theirs.as_str())))
}

fn difference(error: LibraryError, theirs: &str) -> String {
    let ours = abi::VERSION;
    match error {
        LibraryError::InvalidAbiHeader(AbiHeader { abi_major, abi_minor, .. }) => {
            let AbiHeader { abi_major: major, abi_minor: minor, .. } = AbiHeader::VALUE;
            format!("it was built with abi_stable {abi_major}.{abi_minor}, and this Tenon with {major}.{minor}")
        }
        LibraryError::IncompatibleVersionNumber { .. } | LibraryError::ParseVersionError(_) => {
            format!("it has version {theirs} of the plugin interface, and this Tenon has version {ours}")
        }
        LibraryError::AbiInstability(_) => {
            format!("the types in its version {theirs} of the plugin interface differ from this Tenon's version {ours}")
        }
        other => other.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
    }
}

/// A new folder that only this user can enter. The user's cache comes first, because the system's
/// temporary folder may forbid running code.
fn private_folder() -> Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    builder.prefix("tenon-").permissions(Permissions::from_mode(0o700));
    let cached = dirs::cache_dir().and_then(|cache| builder.tempdir_in(cache).ok());
    cached.map_or_else(|| builder.tempdir(), Ok).map_err(failed_to("create a folder in", &std::env::temp_dir()))
}
