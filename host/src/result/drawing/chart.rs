//! A small schedule as a Gantt chart of text, with its loads below.

use std::collections::HashMap;

use unicode_width::UnicodeWidthStr;

use super::{Screen, padding};
use crate::terminal::printable;
use tenon_report::family::split_name;
use tenon_report::schedule::{Kind, Lane, Load, Schedule, Task};

pub const MOST_TASKS: usize = 300;
const MOST_ROWS: usize = 40;
const FEWEST_COLUMNS: usize = 20;
const MOST_COLUMNS_FOR_A_MOMENT: i128 = 8;
/// Light backgrounds, of the 256 colours of a terminal.
const COLORS: [u8; 12] = [117, 216, 114, 218, 222, 147, 80, 210, 186, 183, 152, 180];
const LEVELS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// A row for each machine, for each task that is on none, and for each load. `None` if that is too much.
pub fn draw(schedule: &Schedule, screen: Screen) -> Option<Vec<String>> {
    let machines = schedule.lanes.iter().filter(|lane| lane.kind == Kind::Machine);
    let mut rows: Vec<_> = machines.map(|lane| (&lane.name, lane.tasks.clone(), Some(lane))).collect();
    let loose = schedule.places(Kind::Machine).into_iter().enumerate().filter(|(_, place)| place.is_none());
    rows.extend(loose.map(|(task, _)| (&schedule.tasks[task].name, vec![task], None)));
    let names = rows.iter().map(|row| row.0).chain(schedule.loads.iter().map(|load| &load.name));
    let names: Vec<_> = names.map(|name| printable(name)).collect();
    let notes: Vec<_> = schedule.loads.iter().map(|load| note(load).0).collect();
    let (margin, tail) = (names.iter().map(|name| name.width()).max()?, notes.iter().map(String::len).max());
    let columns = screen.width.checked_sub(margin + 2 + tail.unwrap_or(0)).filter(|&free| free >= FEWEST_COLUMNS)?;
    if names.len() > MOST_ROWS {
        return None;
    }

    let mut chart = Chart { schedule, scale: Scale::new(schedule.span(), columns), screen, jobs: HashMap::new() };
    for task in &schedule.tasks {
        let next = chart.jobs.len();
        chart.jobs.entry(&task.job).or_insert(next);
    }
    let bars = rows.iter().map(|(_, tasks, lane)| chart.bars(tasks, *lane));
    let bodies = bars.chain(schedule.loads.iter().map(|load| chart.levels(load)));
    let named = names.iter().map(|name| &**name).zip(bodies).chain([("", chart.scale.axis())]);
    Some(named.map(|(name, body)| format!("{name}{} {body}", padding(name, margin)).trim_end().into()).collect())
}

/// What stands after a load, and the level that fills its row.
fn note(load: &Load) -> (String, i128) {
    let peak = load.steps.iter().map(|step| step.1).max().unwrap_or(0);
    match load.limits.iter().filter(|limit| limit.during.is_none()).filter_map(|limit| limit.high).min() {
        Some(capacity) => (format!(" peak {peak} of {capacity}"), capacity.into()),
        None => (format!(" peak {peak}"), peak),
    }
}

/// The first letters of a word with `…`, in `room` columns. It is empty if there would be none.
fn beginning(word: &str, room: usize) -> String {
    let ends = word.char_indices().take_while(|(_, c)| c.is_alphabetic()).map(|(at, c)| at + c.len_utf8());
    ends.take_while(|&end| word[..end].width() < room).last().map_or(String::new(), |end| format!("{}…", &word[..end]))
}

/// Where times fall among the columns.
struct Scale {
    from: i128,
    length: i128,
    columns: i128,
}

impl Scale {
    fn new((first, last): (i64, i64), room: usize) -> Self {
        // Idle time at the beginning is shown, unless it would take most of the chart.
        let from = i128::from(if (0..=last / 2).contains(&first) { 0 } else { first });
        let (length, room) = ((i128::from(last) - from).max(1), room as i128);
        let columns = if length <= room { length * (room / length).min(MOST_COLUMNS_FOR_A_MOMENT) } else { room };
        Self { from, length, columns }
    }

    fn column(&self, time: impl Into<i128>) -> usize {
        ((time.into() - self.from) * self.columns / self.length).clamp(0, self.columns) as usize
    }

    /// The times of round numbers, each with its first digit in its column.
    fn axis(&self) -> String {
        let room = self.from.to_string().len().max((self.from + self.length).to_string().len()) as i128 + 4;
        let mut steps = (0..20).flat_map(|power| [1, 2, 5].map(|digit| digit * 10i128.pow(power)));
        let step = steps.find(|step| step * self.columns / self.length >= room).unwrap_or(self.length);
        let (mut line, mut time) = (String::new(), self.from + (-self.from).rem_euclid(step));
        while time <= self.from + self.length {
            if self.column(time) + time.to_string().len() <= self.columns as usize + 1 {
                line += &format!("{}{time}", padding(&line, self.column(time)));
            }
            time += step;
        }
        line
    }
}

struct Chart<'a> {
    schedule: &'a Schedule,
    scale: Scale,
    screen: Screen,
    /// The number of each, for its colour.
    jobs: HashMap<&'a str, usize>,
}

impl Chart<'_> {
    /// `tasks` are in the order of their starts. One that is too short for a column takes one if that is free.
    fn bars(&self, tasks: &[usize], lane: Option<&Lane>) -> String {
        let (scale, mut line, mut drawn) = (&self.scale, String::new(), 0);
        let mut ground = vec!['·'; scale.columns as usize + 1];
        for (spans, glyph) in lane.into_iter().flat_map(|lane| [(&lane.breaks, '░'), (&lane.setups, '~')]) {
            spans.iter().for_each(|&(from, to)| ground[scale.column(from)..scale.column(to)].fill(glyph));
        }
        let idle = |columns: std::ops::Range<usize>| String::from_iter(ground.get(columns).unwrap_or_default());
        for task in tasks.iter().map(|&task| &self.schedule.tasks[task]) {
            let (from, to) = (scale.column(task.start), scale.column(task.end));
            let (from, to) = (from.max(drawn), to.max(from + 1));
            if from < to {
                line += &(idle(drawn..from) + &self.bar(task, to - from));
                drawn = to;
            }
        }
        line + &idle(drawn..scale.columns as usize)
    }

    /// The label is the longest form of the name that fits. A number is never cut, since it would name another task.
    fn bar(&self, task: &Task, width: usize) -> String {
        let name = &task.whole.map_or(task, |whole| &self.schedule.tasks[whole]).name;
        let forms = [Some(&**name), split_name(name).1, Some(&task.job)];
        let label = forms.into_iter().flatten().map(printable).find(|label| label.width() < width);
        let label = label.unwrap_or_else(|| beginning(&printable(&task.job), width - 1).into());
        let rest = padding(&label, width - 1);
        if self.screen.has_color {
            format!("\x1b[38;5;16;48;5;{}m▏{label}{rest}\x1b[0m", COLORS[self.jobs[&*task.job] % COLORS.len()])
        } else {
            format!("|{label}{}", rest.replace(' ', "="))
        }
    }

    /// Each column shows the highest level within it.
    fn levels(&self, load: &Load) -> String {
        let ((note, top), count) = (note(load), self.scale.columns as usize);
        let mut highest = vec![0; count];
        for (index, &(time, level)) in load.steps.iter().enumerate() {
            let from = self.scale.column(time);
            let to = load.steps.get(index + 1).map_or(count, |next| self.scale.column(next.0));
            highest[from..to.max(from + 1).min(count)].iter_mut().for_each(|high| *high = level.max(*high));
        }
        let glyph = |level: i128| LEVELS[((8 * level + top - 1) / top.max(1)).clamp(0, 8) as usize];
        highest.into_iter().map(glyph).chain(note.chars()).collect()
    }
}
