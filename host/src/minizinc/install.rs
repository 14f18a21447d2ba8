//! `tenon minizinc`: the solver configuration, the library, and the declarations of plugins.

use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use clap::Args;
use serde_json::json;
use tenon_formats::flatzinc::declarations;

use super::library;
use crate::args::PluginFolders;
use crate::failure::{Exit, Failure, Result, refuse};
use crate::input;
use crate::process::Supervisor;
use crate::terminal::{self, Stdout};

/// Only a file that says this is ever replaced or removed.
const MARK: &str = "Written by `tenon minizinc`, which may replace any file that has this sentence.";
const LIBRARY: &str = "tenon";

#[derive(Args)]
pub struct InstallArgs {
    /// The folder for tenon.msc and the library [default: ~/.minizinc/solvers]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// Install nothing, and print the MiniZinc declarations of a plugin's constraints and goals
    #[arg(long, value_name = "PLUGIN", conflicts_with = "folder")]
    declare: Option<String>,
    #[command(flatten)]
    plugins: PluginFolders,
}

pub fn run(args: InstallArgs) -> Result<Exit> {
    if let Some(name) = args.declare {
        let (stdout, folders) = (Stdout::take(true)?, args.plugins.open());
        let declare = move |job: &_| Ok(declarations(&name, &input::load(&folders, &name, job)?.signatures));
        stdout.lines(Supervisor::with_limit(None).run(declare).whole()?.lines())?;
        return Ok(Exit::Success);
    }
    let Some(folder) = args.folder.or_else(|| Some(env::home_dir()?.join(".minizinc/solvers"))) else {
        refuse!("there is no home folder\nname the folder to install in");
    };
    let library = folder.join(LIBRARY);
    let mut files: Vec<_> =
        library::files().into_iter().map(|(name, text)| (library.join(name), format!("% {MARK}\n{text}"))).collect();
    files.push((folder.join("tenon.msc"), configuration()?));
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok() && !is_ours(path)) {
        refuse!("`{}` exists and was not written by Tenon\nmove it away, or name another folder", path.display());
    }
    let failure = |cause| Failure::Input(format!("cannot install in `{}`: {cause}", folder.display()));
    write(&library, &files).map_err(failure)?;
    terminal::status(&format!("wrote `{}` and its library", folder.join("tenon.msc").display()));
    Ok(Exit::Success)
}

fn configuration() -> Result<String> {
    let Some(program) = env::current_exe().ok().and_then(|path| path.into_os_string().into_string().ok()) else {
        refuse!("cannot tell MiniZinc where this program is, because its path is unknown or not UTF-8");
    };
    let configuration = json!({
        "id": "org.tenon.tenon",
        "name": "Tenon",
        "description": format!("A constraint solver with learning and plugins. {MARK}"),
        "version": env!("CARGO_PKG_VERSION"),
        "executable": [program, "flatzinc"],
        "mznlib": LIBRARY,
        "tags": ["cp", "lcg", "int", "float", "restart"],
        "stdFlags": ["-a", "-i", "-n", "-f", "-p", "-r", "-s", "-t", "-v"],
        "extraFlags": [["--plugins", "The folder of plugins", "string", "plugins"]],
        "needsSolns2Out": true,
    });
    Ok(format!("{configuration:#}\n"))
}

fn is_ours(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|file| file.is_file())
        && fs::read_to_string(path).is_ok_and(|text| text.contains(MARK))
}

/// Replaces each file in one step, and removes those that only another version of the library has.
fn write(library: &Path, files: &[(PathBuf, String)]) -> io::Result<()> {
    fs::create_dir_all(library)?;
    for (path, text) in files {
        let mut draft = tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(library)?;
        draft.write_all(text.as_bytes())?;
        draft.persist(path)?;
    }
    for entry in fs::read_dir(library)? {
        let path = entry?.path();
        let is_library = path.extension().is_some_and(|extension| extension == "mzn");
        if is_library && files.iter().all(|file| file.0 != path) && is_ours(&path) {
            fs::remove_file(path)
                .or_else(|cause| if cause.kind() == ErrorKind::NotFound { Ok(()) } else { Err(cause) })?;
        }
    }
    Ok(())
}
