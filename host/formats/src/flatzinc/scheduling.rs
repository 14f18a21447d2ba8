//! Tasks, which FlatZinc gives as starts and durations, as intervals.
//!
//! An interval only exists if its duration is not negative, so these constraints have no reified forms.

use tenon_model::{CumulPart, Expr, Extent, Interval, IntervalId, LIMIT, Measure, Node, Relation, Scheduling, Window};

use super::builder::Builder;
use super::value::{Value, same_length};
use crate::error::Result;
use crate::limits::too_large;

impl Builder<'_, '_> {
    /// The condition of a constraint on tasks, if there is one with this name and this many arguments.
    pub fn scheduling(&mut self, name: &str, args: &[Value]) -> Result<Option<Expr>> {
        let constraint = match (name, args) {
            ("tenon_disjunctive" | "tenon_disjunctive_strict", [present, starts, durations]) => {
                let mut intervals = Vec::new();
                for [start, duration, mut present] in self.task_list(present, starts, durations)? {
                    // Unless it is strict, a task that takes no time may lie anywhere.
                    if name == "tenon_disjunctive" && self.bounds(duration).0 <= 0 {
                        if self.bounds(duration).1 <= 0 {
                            continue;
                        }
                        let zero = self.constant(0);
                        let lasts = self.compare(Relation::Less, zero, duration);
                        present = self.add(Node::And([present, lasts].into()));
                    }
                    intervals.push(self.task([start, duration, present])?);
                }
                Scheduling::NoOverlap(self.distinct(intervals)?)
            }
            ("tenon_cumulative", [present, starts, durations, heights, capacity]) => {
                let (tasks, heights) = (self.task_list(present, starts, durations)?, self.numbers(heights)?);
                same_length(&[tasks.len(), heights.len()])?;
                let mut parts = Vec::new();
                for (task, height) in tasks.into_iter().zip(heights) {
                    self.not_negative(height);
                    if self.bounds(task[1]).1 > 0 && self.bounds(height).1 > 0 {
                        parts.push(CumulPart { extent: Extent::Pulse(self.task(task)?), height, negated: false });
                    }
                }
                Scheduling::Cumul { parts, window: Window::Always, low: None, high: Some(self.number(capacity)?) }
            }
            _ => return Ok(None),
        };
        Ok(Some(self.add(Node::Scheduling(Box::new(constraint)))))
    }

    /// The start, duration and presence of each task. With no presences, all are present.
    fn task_list(&mut self, present: &Value, starts: &Value, durations: &Value) -> Result<Vec<[Expr; 3]>> {
        let (mut present, starts, durations) =
            (self.booleans(present)?, self.numbers(starts)?, self.numbers(durations)?);
        if present.is_empty() {
            present = vec![self.constant(1); starts.len()];
        }
        same_length(&[starts.len(), durations.len(), present.len()])?;
        durations.iter().for_each(|&duration| self.not_negative(duration));
        Ok((0..starts.len()).map(|task| [starts[task], durations[task], present[task]]).collect())
    }

    fn not_negative(&mut self, number: Expr) {
        if self.bounds(number).0 < 0 {
            let zero = self.constant(0);
            let tie = self.compare(Relation::LessEqual, zero, number);
            self.ties.push(tie);
        }
    }

    /// Gives a task that is listed twice an interval for each place.
    fn distinct(&mut self, mut intervals: Vec<IntervalId>) -> Result<Vec<IntervalId>> {
        let mut seen = rustc_hash::FxHashSet::default();
        for interval in intervals.iter_mut().filter(|interval| !seen.insert(**interval)) {
            let task = self.tasks.iter().find(|entry| entry.1 == interval).map(|entry| *entry.0);
            *interval = self.new_task(task.expect("every interval is a task's"))?;
        }
        Ok(intervals)
    }

    /// The interval with a start, a duration and a presence. All constraints on the task share it.
    pub fn task(&mut self, task: [Expr; 3]) -> Result<IntervalId> {
        if let Some(&known) = self.tasks.get(&task) {
            return Ok(known);
        }
        let interval = self.new_task(task)?;
        self.tasks.insert(task, interval);
        Ok(interval)
    }

    fn new_task(&mut self, [start, duration, present]: [Expr; 3]) -> Result<IntervalId> {
        let (starts, (shortest, longest)) = (self.bounds(start), self.bounds(duration));
        if [starts.0, starts.1, longest].iter().any(|time| time.abs() > LIMIT / 4) {
            return Err(too_large());
        }
        let (length, optional) = ((shortest.max(0), longest), self.model.exprs[present] != Node::Const(1));
        let (id, end) = (IntervalId(self.model.intervals.len() as u32), (starts.0 + length.0, starts.1 + length.1));
        self.model.intervals.push(Interval { start: starts, end, length, size: length, optional, intensity: None });
        for (measure, number) in [(Measure::Start, start), (Measure::Length, duration)] {
            if !matches!(self.model.exprs[number], Node::Const(_)) {
                let absent = if optional { number } else { self.constant(0) };
                let measured = self.add(Node::Measure(measure, id, absent));
                let tie = self.compare(Relation::Equal, number, measured);
                self.ties.push(tie);
            }
        }
        if optional {
            let exists = self.add(Node::Present(id));
            let tie = self.compare(Relation::Equal, present, exists);
            self.ties.push(tie);
        }
        Ok(id)
    }
}
