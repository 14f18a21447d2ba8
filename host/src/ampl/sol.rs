//! The `.sol` file, which is text even when the problem was binary.

use std::fs::{self, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use tempfile::NamedTempFile;

use crate::failure::{Failure, Result};

/// What the file repeats of the problem, so that AMPL knows it for the right one.
pub struct Echo {
    pub options: Vec<i64>,
    pub bound_tolerance: Option<f64>,
    pub constraints: usize,
    pub variables: usize,
    /// Counted from 0.
    pub objective: usize,
}

pub struct Sol(PathBuf);

impl Sol {
    /// Finds out now, rather than after a long solve, whether the file can be written.
    pub fn new(path: PathBuf) -> Result<Self> {
        let this = Self(path);
        this.draft().map_err(|cause| this.failure(cause))?;
        Ok(this)
    }

    /// `values` is empty if there is no solution.
    pub fn write(&self, message: &[String], echo: &Echo, values: &[String], code: u32) -> Result<()> {
        let write = || {
            let draft = self.draft()?;
            let mut out = BufWriter::new(draft.as_file());
            // Readers take the options for granted, so a problem without any gets the usual ones.
            let options = if echo.options.len() < 3 { &[1, 1, 0] } else { &echo.options[..] };
            // A tolerance is announced as two more options, but comes after the dimensions.
            let tolerance = echo.bound_tolerance.filter(|_| options[1] == 3);
            let count = options.len() + 2 * usize::from(tolerance.is_some());
            writeln!(out, "{}\n\nOptions\n{count}", message.join("\n"))?;
            options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
            writeln!(out, "{}\n0\n{}\n{}", echo.constraints, echo.variables, values.len())?;
            tolerance.iter().try_for_each(|tolerance| writeln!(out, "{tolerance:e}"))?;
            values.iter().try_for_each(|value| writeln!(out, "{value}"))?;
            writeln!(out, "objno {} {code}", echo.objective)?;
            out.into_inner()?;
            draft.persist(&self.0).map(drop).map_err(|failure| failure.error)
        };
        write().map_err(|cause| self.failure(cause))
    }

    /// A new file beside the target, which is absent, empty or some solver's answer.
    fn draft(&self) -> io::Result<NamedTempFile> {
        let is_answer = |bytes: Vec<u8>| {
            let has = |word: &[u8]| bytes.windows(word.len()).any(|window| window == word);
            bytes.is_empty() || has(b"\nOptions") && has(b"\nobjno ") || bytes.get(4..10) == Some(b"binary")
        };
        match fs::symlink_metadata(&self.0) {
            Ok(file) if file.is_file() && is_answer(fs::read(&self.0)?) => {}
            Ok(_) => return Err(io::Error::other("it exists and is not a solver's answer\nmove it away")),
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(cause),
        }
        let folder = std::path::absolute(&self.0)?.with_file_name("");
        let draft = tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder);
        draft.map_err(|cause| cause.kind().into())
    }

    fn failure(&self, cause: io::Error) -> Failure {
        Failure::Input(format!("cannot write `{}`: {cause}", self.0.display()))
    }
}
