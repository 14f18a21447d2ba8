//! Puts the page together. The user's text only ever goes into it as JSON.

use std::io::{self, Write};
use std::time::SystemTime;

use serde::Serialize;

use crate::content::Content;

/// How every report begins.
pub const MARK: &str = "<!doctype html><!-- A report of Tenon, which may replace any file that begins like this. -->\n";

const EDITION: &str = "\n<script id=\"edition\" type=\"application/json\">";

/// Each module comes after those that it imports.
const SCRIPTS: [&str; 12] = [
    include_str!("page/dom.js"),
    include_str!("page/content.js"),
    include_str!("page/memory.js"),
    include_str!("page/axis.js"),
    include_str!("page/timeline.js"),
    include_str!("page/lanes.js"),
    include_str!("page/gantt.js"),
    include_str!("page/loads.js"),
    include_str!("page/progress.js"),
    include_str!("page/tables.js"),
    include_str!("page/summary.js"),
    include_str!("page/main.js"),
];

/// What tells one version of the file from the next. It stands near the top, where an open page can read it cheaply.
#[derive(Serialize)]
pub struct Edition<'a> {
    written: String,
    live: bool,
    /// Why the content may be out of date.
    problem: Option<&'a str>,
}

impl<'a> Edition<'a> {
    pub fn new(live: bool, problem: Option<&'a str>) -> Self {
        Self { written: humantime::format_rfc3339_millis(SystemTime::now()).to_string(), live, problem }
    }
}

pub fn write(out: &mut dyn Write, edition: &Edition, content: &Content) -> io::Result<()> {
    write!(
        out,
        include_str!("page/page.html"),
        mark = MARK,
        edition = json(edition),
        live = include_str!("page/live.js"),
        style = include_str!("page/page.css"),
        content = json(content),
        script = bundle(),
    )
}

/// `page` with another edition, if it is a report.
pub fn reissued(page: &str, edition: &Edition) -> Option<String> {
    let (head, rest) = page.split_once(EDITION).filter(|_| page.starts_with(MARK))?;
    Some([head, EDITION, &json(edition), &rest[rest.find("</script>")?..]].concat())
}

/// With no `<`, nothing in it can end a `script` element.
fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("every key is a string").replace('<', "\\u003c")
}

/// The modules as one, in which all their top-level names share a scope. An import takes one line.
fn bundle() -> String {
    let lines = SCRIPTS.iter().flat_map(|script| script.split_inclusive('\n'));
    lines.filter(|line| !line.starts_with("import ")).map(|line| line.trim_start_matches("export ")).collect()
}
