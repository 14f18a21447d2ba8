//! Input texts and places in them.

use std::ops::Range;
use std::sync::Arc;

/// A decoded file, or a command-line argument.
#[derive(Debug)]
pub struct Source {
    pub name: Arc<str>,
    pub text: String,
}

impl Source {
    pub fn new(name: &str, text: String) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text })
    }

    /// The place of `part`, which is a slice of the text.
    pub fn span_of(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        Span::new(start, start + part.len())
    }

    /// The byte range of `span`, widened to whole characters and kept inside the text.
    pub fn range(&self, span: Span) -> Range<usize> {
        let start = self.text.floor_char_boundary(span.start as usize);
        start..self.text.ceil_char_boundary((span.end as usize).clamp(start, self.text.len()))
    }

    /// The text at `span`, short enough to quote in a sentence.
    pub fn quote(&self, span: Span) -> String {
        shorten(&self.text[self.range(span)])
    }

    /// The line with this number, counted from 1, and where it starts.
    pub fn line(&self, number: usize) -> (&str, usize) {
        let line = self.text.split('\n').nth(number.saturating_sub(1)).unwrap_or(&self.text[self.text.len()..]);
        (line, self.span_of(line).start as usize)
    }
}

/// `text`, cut off if it is too long for a message.
pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}
