//! Errors and warnings, and how they are shown.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use tenon_model::text::{printable, steers};

use crate::source::{Source, Span};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What is wrong with an input, and where. Warnings have the same form.
///
/// It displays as a complete message in the style of rustc, starting with `error:` or `warning:`.
#[derive(Clone)]
pub struct Error(Box<Report>);

/// An error starts as a bare message, and gains its place and context as it is passed up.
#[derive(Clone, Default)]
struct Report {
    message: String,
    is_warning: bool,
    source: Option<Arc<Source>>,
    span: Option<Span>,
    /// The values of the index names, innermost first.
    bindings: Vec<String>,
    notes: Vec<String>,
    helps: Vec<String>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Report { message: message.into(), ..Report::default() }))
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self(Box::new(Report { message: message.into(), is_warning: true, ..Report::default() }))
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// Points at `span`, unless a more exact place is known already.
    pub(crate) fn at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    /// Names the text that the span lies in, unless that is known already.
    pub(crate) fn within(mut self, source: &Arc<Source>) -> Self {
        self.0.source.get_or_insert_with(|| source.clone());
        self
    }

    pub(crate) fn binding(mut self, binding: String) -> Self {
        self.0.bindings.push(binding);
        self
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.helps.push(help.into());
        self
    }

    /// Adds what a warning says, since none is shown beside an error.
    pub(crate) fn with_doubt(mut self, warning: &Self) -> Self {
        self.0.helps.extend(warning.0.helps.iter().cloned());
        self.note(warning.message())
    }

    /// The place that it points at, if that is in the text that is being read.
    pub(crate) fn open_span(&self) -> Option<Span> {
        self.0.span.filter(|_| self.0.source.is_none())
    }

    /// Offers the candidate that `name` is most likely a misspelling of, if any is close.
    pub(crate) fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        let name = name.to_lowercase();
        let allowed = (name.chars().count() / 3).max(1);
        let comparable = |candidate: &&str| name.len() <= 100 && candidate.len() <= 100;
        let distance = |candidate: &'a str| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate);
        match candidates.into_iter().filter(comparable).map(distance).min() {
            Some((distance, best)) if distance <= allowed => self.help(format!("did you mean `{best}`?")),
            _ => self,
        }
    }

    /// The whole message with no final newline, in ANSI colours if `color`.
    pub fn render(&self, color: bool) -> String {
        let report = &*self.0;
        let level = if report.is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(printable(&report.message)));
        match (&report.source, report.span) {
            (Some(source), Some(span)) => group = group.element(excerpt(source, span)),
            (Some(source), None) => group = group.element(annotate_snippets::Origin::path(printable(&source.name))),
            (None, _) => {}
        }
        let bindings: Vec<_> = report.bindings.iter().rev().map(String::as_str).collect();
        let bindings = (!bindings.is_empty()).then(|| format!("with {}", bindings.join(", ")));
        let notes = report.notes.iter().chain(&bindings).map(|note| Level::NOTE.message(printable(note)));
        let helps = report.helps.iter().map(|help| Level::HELP.message(printable(help)));
        let renderer = if color { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group.elements(notes).elements(helps)])
    }
}

/// The lines around `span`, with it underlined.
fn excerpt(source: &Source, span: Span) -> Snippet<'static, annotate_snippets::Annotation<'static>> {
    /// A generated model may be one line of megabytes, and nobody reads a longer underline.
    const REACH: usize = 2000;
    let (text, range) = (&source.text, source.range(span));
    let end = range.end.min(text.floor_char_boundary(range.start + REACH));
    let first = text[..range.start].rfind('\n').map_or(0, |newline| newline + 1);
    let last = text[end..].find('\n').map_or(text.len(), |newline| end + newline);
    let last = last.min(text.floor_char_boundary(end + REACH));
    let [before, marked, after] = [first..range.start, range.start..end, end..last].map(|part| {
        text[part].chars().map(|c| if c == '\n' || c == '\t' { c } else { visible(c) }).collect::<String>()
    });
    let underline = AnnotationKind::Primary.span(before.len()..before.len() + marked.len());
    Snippet::source(before + &marked + &after)
        .line_start(1 + text[..first].matches('\n').count())
        .path(printable(&source.name).into_owned())
        .annotation(underline)
}

/// A stand-in for a character that would steer the terminal. It is one character, so that underlines stay in place.
fn visible(c: char) -> char {
    match c {
        '\0'..='\x1f' => char::from_u32(0x2400 + c as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        _ if steers(c) => char::REPLACEMENT_CHARACTER,
        _ => c,
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// Returns an error with a formatted message.
macro_rules! bail {
    ($($message:tt)*) => {
        return Err($crate::error::Error::new(format!($($message)*)))
    };
}
pub(crate) use bail;
