//! A solution drawn for a terminal: indexed variables as grids, and a small schedule as a chart.

mod chart;
mod grid;

use std::io::{self, IsTerminal};

use clap::ValueEnum;
use tenon_model::Solution;
use unicode_width::UnicodeWidthStr;

use super::value::Names;
use crate::terminal;
use tenon_report::family::families;
use tenon_report::schedule::Schedule;

/// How solutions are written as text.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Layout {
    /// Charts on a terminal, and lines elsewhere
    Auto,
    /// A line for each variable
    Lines,
    /// Grids for indexed variables, and a chart for a small schedule
    Charts,
}

#[derive(Clone, Copy)]
pub struct Screen {
    width: usize,
    has_color: bool,
}

impl Screen {
    /// What is left beside a margin.
    pub fn less(self, margin: usize) -> Self {
        Self { width: self.width - margin, ..self }
    }
}

impl Layout {
    /// What to draw on, unless lines are wanted.
    pub fn screen(self) -> Option<Screen> {
        let is_terminal = io::stdout().is_terminal();
        let measured = || Some(rustix::termios::tcgetwinsize(io::stdout()).ok()?.ws_col.into()).filter(|&w| w > 0);
        let width = measured().or_else(|| std::env::var("COLUMNS").ok()?.parse().ok()).unwrap_or(80);
        let screen = Screen { width: width.clamp(20, 500), has_color: is_terminal && terminal::allows_color() };
        (self == Self::Charts || self == Self::Auto && is_terminal).then_some(screen)
    }
}

/// The lines that show a solution, with an empty one at the end. They are safe to write to a terminal.
pub fn solution_lines(names: &Names, solution: &Solution, screen: Option<Screen>) -> Vec<String> {
    let line = |name, value: &dyn ToString| terminal::printable(&format!("{name} = {}", value.to_string())).into();
    let Some(screen) = screen else {
        return names.values(solution).map(|(name, value)| line(name, &value)).chain([String::new()]).collect();
    };
    let mut lines: Vec<String> = Vec::new();
    let set_apart = |lines: &mut Vec<String>, block: Vec<String>| {
        lines.extend(lines.last().is_some_and(|last| !last.is_empty()).then(String::new));
        lines.extend(block.into_iter().chain([String::new()]));
    };
    for family in families(names, solution) {
        match grid::draw(&family, screen) {
            Some(block) => set_apart(&mut lines, block),
            None => lines.extend(family.members.iter().map(|member| line(member.name, &member.value))),
        }
    }
    let is_small = solution.intervals.iter().flatten().count() <= chart::MOST_TASKS;
    let schedule = is_small.then(|| Schedule::new(names, solution)).flatten();
    if let Some(block) = schedule.and_then(|schedule| chart::draw(&schedule, screen)) {
        set_apart(&mut lines, block);
    }
    lines.extend(lines.last().is_none_or(|last| !last.is_empty()).then(String::new));
    lines
}

/// The spaces that bring `text` to `width` columns.
fn padding(text: &str, width: usize) -> String {
    " ".repeat(width.saturating_sub(text.width()))
}
