//! AMPL's `.nl` files, text or binary.
//!
//! A file is first read into its parts, because the bounds of the variables follow the expressions on them.

mod affine;
mod cursor;
mod header;
mod operators;
mod quantity;
mod rounding;
mod segments;
mod translate;

use std::path::Path;

use tenon_model::{Model, PartialSolution};

use crate::error::{Result, bail};
use crate::limits::FILE_BYTES;
use cursor::Cursor;

/// A problem from AMPL.
#[derive(Debug)]
pub struct Nl {
    /// The model. It declares the file's variables in order, and has all of its objectives.
    pub model: Model,
    /// The initial values that suit their variables.
    pub start: Option<PartialSolution>,
    /// The options in the first line, which a `.sol` file repeats.
    pub options: Vec<i64>,
    /// AMPL's `vbtol`, which follows them if the second is 3.
    pub bound_tolerance: Option<f64>,
    /// The number of algebraic constraints.
    pub constraints: usize,
}

/// The lines of the files that AMPL writes beside a problem under `option auxfiles rc`.
#[derive(Default)]
struct Names {
    variables: Vec<String>,
    /// The algebraic constraints, the logical ones and the objectives.
    rows: Vec<String>,
}

impl Nl {
    /// Reads a file, with the names in the `.col` and `.row` files beside it if they fit.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = crate::text::read_bytes(path)?;
        let lines = |extension| {
            let text = Some(path.with_extension(extension)).filter(|path| path.is_file());
            let text = text.and_then(|path| crate::read_text(&path).ok()).unwrap_or_default();
            text.lines().map(String::from).collect()
        };
        Self::with_names(&path.to_string_lossy(), &bytes, Names { variables: lines("col"), rows: lines("row") })
    }

    /// Reads the bytes of a file. Messages call it `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self> {
        Self::with_names(name, bytes, Names::default())
    }

    fn with_names(name: &str, bytes: &[u8], names: Names) -> Result<Self> {
        if bytes.len() as u64 > FILE_BYTES {
            bail!("`{name}` is larger than the limit of {FILE_BYTES} bytes");
        }
        let mut cursor = Cursor::new(name, bytes);
        let header = header::read(&mut cursor).map_err(|error| cursor.place(error, cursor.token()))?;
        let parts = segments::read(&mut cursor, &header).map_err(|error| cursor.place(error, cursor.token()))?;
        let (model, start) = translate::translate(&cursor, &header, &parts, names)?;
        Ok(Self {
            model,
            start,
            options: header.options,
            bound_tolerance: header.bound_tolerance,
            constraints: header.constraints,
        })
    }
}
