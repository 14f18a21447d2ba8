//! What `watch` and its solving process say to each other: lines of JSON over a socket.

use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tenon_loader::Image;

/// A plugin's name and code. The code itself is sent, so its file may change or go at any time.
pub type Library = (String, Arc<Image>);

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Read the model and its data, and solve. The bytes of the libraries follow the line.
    Solve { libraries: Vec<Heading>, start: Option<String> },
    /// Stop the solve that was last asked for, if it is still running.
    Cancel,
}

#[derive(Serialize, Deserialize)]
pub struct Heading {
    name: String,
    path: String,
    length: usize,
}

/// The one answer to each solve. The solving process has written any message to standard error by then.
#[derive(Default, Serialize, Deserialize)]
pub struct Reply {
    /// What goes on standard output.
    pub output: String,
    /// The best solution.
    pub best: Option<String>,
    /// The position of the library that could not be loaded. Those before it were, and nothing was solved.
    pub refused: Option<usize>,
    /// Why there is no result, or no new report.
    pub problem: Option<String>,
    /// Whether the solve was cancelled before it had its answer.
    pub was_cut_short: bool,
    /// Whether the process must be replaced.
    pub is_spent: bool,
}

pub fn send(to: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    to.write_all(&line)
}

/// The end of the stream is an error.
pub fn receive<T: DeserializeOwned>(from: &mut impl BufRead) -> io::Result<T> {
    let mut line = String::new();
    from.read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}

pub fn send_solve(to: &mut impl Write, libraries: &[Library], start: Option<String>) -> io::Result<()> {
    let heading = |(name, image): &Library| Heading {
        name: name.clone(),
        path: image.path().to_string_lossy().into(),
        length: image.bytes().len(),
    };
    send(to, &Request::Solve { libraries: libraries.iter().map(heading).collect(), start })?;
    libraries.iter().try_for_each(|(_, image)| to.write_all(image.bytes()))
}

pub fn receive_library(from: &mut impl BufRead, Heading { name, path, length }: Heading) -> io::Result<Library> {
    let mut bytes = vec![0; length];
    from.read_exact(&mut bytes)?;
    Ok((name, Image::new(PathBuf::from(path), bytes).map_err(io::Error::other)?.into()))
}
