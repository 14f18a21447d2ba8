//! An indexed variable as a grid of text.

use unicode_width::UnicodeWidthStr;

use super::{Screen, padding};
use crate::result::value::Value;
use crate::terminal::printable;
use tenon_report::family::Family;

/// Wider values read better on lines of their own.
const WIDEST_CELL: usize = 30;

/// Columns that do not fit go into further blocks. `None` if the variable does not suit a grid.
pub fn draw(family: &Family, screen: Screen) -> Option<Vec<String>> {
    let grid = family.grid()?;
    let text = |text: &&str| printable(text).into_owned();
    let mut table = vec![Vec::from_iter([family.name].iter().chain(&grid.columns).map(text))];
    for (name, cells) in grid.rows.iter().zip(&grid.cells) {
        table.push(
            [text(name)].into_iter().chain(cells.iter().map(|value| value.map_or(String::new(), cell))).collect(),
        );
    }
    let width_of = |column: usize| table.iter().map(|row| row[column].width()).max().unwrap_or(0);
    let widths: Vec<_> = (0..=grid.columns.len()).map(width_of).collect();
    if widths[1..].iter().any(|&width| width > WIDEST_CELL || widths[0] + 2 + width > screen.width) {
        return None;
    }
    let (mut lines, mut first) = (Vec::new(), 1);
    while first < widths.len() {
        let mut used = widths[0];
        let fits = |&column: &usize| {
            used += 2 + widths[column];
            used <= screen.width
        };
        let columns: Vec<_> = (first..widths.len()).take_while(fits).collect();
        lines.extend((first > 1).then(String::new));
        for (number, row) in table.iter().enumerate() {
            let shown = |&column: &usize| format!("  {}{}", padding(&row[column], widths[column]), row[column]);
            let cells: String = columns.iter().map(shown).collect();
            let line = format!("{}{}{cells}", row[0], padding(&row[0], widths[0]));
            let line = line.trim_end();
            lines.push(if number == 0 && screen.has_color { format!("\x1b[1m{line}\x1b[0m") } else { line.into() });
        }
        first += columns.len();
    }
    Some(lines)
}

fn cell(value: &Value) -> String {
    match value {
        Value::Interval(Some(p)) if p.size == p.end - p.start => format!("{}..<{}", p.start, p.end),
        Value::Interval(Some(p)) => format!("{}..<{}, size {}", p.start, p.end, p.size),
        _ => printable(&value.to_string()).into(),
    }
}
