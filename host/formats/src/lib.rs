//! Reads RON models, their formulas and their data, FlatZinc and AMPL's `.nl` into the flat model.
//!
//! A [`Document`] is a model file with its formulas parsed and its names resolved. It takes [`Data`]
//! and the signatures of its plugins to become a flat model:
//!
//! ```
//! use tenon_formats::{Data, Document};
//!
//! let text = r#"Model(params: {"n": None}, vars: {"x[i in 0..<n]": Bool}, constraints: {"one": "sum(x) == 1"})"#;
//! let mut data = Data::default();
//! data.set("n=3")?;
//! let model = Document::parse("model.ron", text)?.flatten(&data, &[])?.model;
//! assert_eq!(model.declared[2].origin.to_string(), "x[2]");
//! # Ok::<(), tenon_formats::Error>(())
//! ```

mod data;
mod document;
mod error;
mod flatten;
pub mod flatzinc;
mod formula;
mod limits;
mod nl;
mod number;
mod reals;
mod sets;
mod source;
mod text;
#[doc(hidden)]
pub mod value;

pub use data::Data;
pub use document::Document;
pub use error::Error;
pub use flatten::Flattened;
pub use nl::Nl;
pub use text::{decode, read_text};
