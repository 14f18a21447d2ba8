//! The messages. Each spoke sends a [`Call`], waits for the hub's [`Reply`], and begins again. So no rank is sent
//! more than it can read, and each side can tell when the other is gone.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tenon_search::{Error, News, Orders, Seat};

use crate::Identity;

/// Starts every message. Programs with different messages have different marks.
const MARK: &str = concat!("tenon ", env!("CARGO_PKG_VERSION"), "\n");

/// The longest time between two calls of a spoke. With many ranks it grows, to keep the hub's load level.
pub fn period(ranks: usize) -> Duration {
    Duration::from_millis(20).max(Duration::from_micros(200) * ranks as u32)
}

/// What a rank has read, and what it has to search with.
#[derive(Clone, Serialize, Deserialize)]
pub struct Hello {
    /// What it has read.
    pub identity: Identity,
    /// The hash of its program.
    pub build: String,
    /// The number of threads that the user asked for.
    pub threads: Option<usize>,
    /// The cores that it may use: a name, which ranks on the same cores share, and their number.
    pub cores: (String, usize),
}

/// How a spoke's work ended.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ending {
    /// Its fault or bad input.
    pub error: Option<Error>,
    /// Whether it was sent a signal to stop.
    pub was_interrupted: bool,
    /// Whether it has reached the limit on memory.
    pub is_out_of_memory: bool,
}

/// How soon the ranks are to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Urgency {
    /// The search has ended by itself, and a plugin's call may finish.
    Calm,
    /// The time is up, or the user wants it.
    Urgent,
}

/// How far rank 0 is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Phase {
    /// It is reading the model and building its plugins.
    #[default]
    Reading,
    /// It is waiting for the others, or searching.
    Ready,
    /// Its search is over.
    Over(Urgency),
    /// It has written the result. This is the last reply.
    Gone,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Call {
    pub hello: Option<Hello>,
    pub news: Option<News>,
    /// Comes with the last news.
    pub ending: Option<Ending>,
}

#[derive(Serialize, Deserialize)]
pub struct Reply {
    pub phase: Phase,
    pub seat: Option<Seat>,
    pub orders: Option<Orders>,
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("every list knows its length")
}

pub fn pack(message: &impl Serialize) -> Vec<u8> {
    encode(&(MARK, message))
}

/// `None` for a message of another program.
pub fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let (mark, rest): (&str, _) = postcard::take_from_bytes(bytes).ok()?;
    postcard::from_bytes(rest).ok().filter(|_| mark == MARK)
}
