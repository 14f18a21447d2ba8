//! A solution's variables as tables of text.

use std::collections::HashMap;

use serde::Serialize;
use tenon_model::Solution;

use crate::family::{Family, families};
use crate::schedule::{Kind, Schedule};
use tenon_formats::value::{ABSENT, MEASURES, Names, Value, measures};

/// A wider grid is harder to read than a list.
const MOST_COLUMNS: usize = 60;

#[derive(Serialize)]
pub struct Table {
    title: String,
    /// Whether the rows and the columns are indices.
    grid: bool,
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
}

/// One for each indexed variable, after one for all intervals and one for all else that has no index.
pub fn tables(names: &Names, solution: &Solution, schedule: Option<&Schedule>) -> Vec<Table> {
    let mut machines = HashMap::new();
    if let Some(schedule) = schedule {
        let placed = schedule.tasks.iter().zip(schedule.places(Kind::Machine));
        machines.extend(placed.filter_map(|(task, lane)| Some((&*task.name, &*lane?.name))));
    }
    let is_interval = |family: &Family| matches!(family.members[0].value, Value::Interval(_));
    let (indexed, single): (Vec<_>, Vec<_>) = families(names, solution).into_iter().partition(Family::is_indexed);
    let (intervals, others): (Vec<_>, Vec<_>) = single.into_iter().partition(is_interval);
    let joined = [("Single variables", others), ("Single intervals", intervals)]
        .map(|(name, all)| Family { name, members: all.into_iter().flat_map(|family| family.members).collect() });
    let shown = joined.iter().chain(&indexed).filter(|family| !family.members.is_empty());
    shown.map(|it| if is_interval(it) { times(it, &machines) } else { grid(it).unwrap_or_else(|| list(it)) }).collect()
}

fn list(family: &Family) -> Table {
    let rows = family.members.iter().map(|member| vec![member.name.into(), member.value.to_string()]);
    Table { title: family.name.into(), grid: false, columns: vec!["name".into(), "value".into()], rows: rows.collect() }
}

fn grid(family: &Family) -> Option<Table> {
    let grid = family.grid().filter(|grid| grid.rows != [""] && grid.columns.len() <= MOST_COLUMNS)?;
    let row = |(&name, cells): (&&str, &Vec<Option<&Value>>)| {
        [name.into()].into_iter().chain(cells.iter().map(|cell| cell.map_or(String::new(), Value::to_string))).collect()
    };
    Some(Table {
        title: family.name.into(),
        grid: true,
        columns: [""].iter().chain(&grid.columns).map(|&name| name.into()).collect(),
        rows: grid.rows.iter().zip(&grid.cells).map(row).collect(),
    })
}

/// The size and the machine only get columns if some member has something to say in them.
fn times(family: &Family, machines: &HashMap<&str, &str>) -> Table {
    let placement = |value: &Value| if let Value::Interval(placement) = *value { placement } else { None };
    let has_size = family.members.iter().filter_map(|it| placement(&it.value)).any(|p| p.size != p.end - p.start);
    let has_machine = family.members.iter().any(|member| machines.contains_key(member.name));
    let row = |name: &str, numbers: [String; 4], machine: &str| {
        let numbers = numbers.into_iter().take(3 + usize::from(has_size));
        [name.into()].into_iter().chain(numbers).chain(has_machine.then(|| machine.into())).collect()
    };
    let rows = family.members.iter().map(|member| {
        let absent = || [ABSENT, "", "", ""].map(String::from);
        let numbers = placement(&member.value).map_or_else(absent, |p| measures(p).map(|number| number.to_string()));
        row(member.name, numbers, machines.get(member.name).copied().unwrap_or_default())
    });
    let columns = row("name", MEASURES.map(String::from), "machine");
    Table { title: family.name.into(), grid: false, columns, rows: rows.collect() }
}
