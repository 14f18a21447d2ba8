//! A solution as a planner sees it: tasks on machines, and loads against capacities.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde::Serialize;
use tenon_model::check::Evaluation;
use tenon_model::{
    Call, CumulPart, Expr, Extent, INFINITY, IntSet, IntervalId, Measure, Model, Node, Origin, Placement, Point, Rows,
    Scheduling, SequenceId, Shape, Solution, Window,
};

use crate::family::{parts, split_name};
use tenon_formats::value::Names;

#[derive(Default, Serialize)]
pub struct Schedule {
    /// The present intervals.
    pub tasks: Vec<Task>,
    pub lanes: Vec<Lane>,
    pub loads: Vec<Load>,
    /// The pairs of tasks that a precedence joins.
    pub arrows: Vec<(usize, usize)>,
}

#[derive(Serialize)]
pub struct Task {
    pub name: String,
    /// Its first index, or without one its name.
    pub job: String,
    pub start: i64,
    pub end: i64,
    /// The latest end that its declaration allows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub due: Option<i64>,
    /// The task that it is the chosen alternative of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub whole: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Its tasks do not overlap.
    Machine,
    /// A cumul or state function.
    Resource,
    /// The members of one variable that are on no machine or resource.
    Other,
}

#[derive(Serialize)]
pub struct Lane {
    pub name: String,
    pub kind: Kind,
    pub tasks: Vec<usize>,
    /// The transition times, each directly before the task that needs it.
    pub setups: Vec<(i64, i64)>,
    /// The times at which none of its tasks can work.
    pub breaks: Vec<(i64, i64)>,
}

/// A cumul function.
#[derive(Serialize)]
pub struct Load {
    pub name: String,
    /// The level from each time on. Before the first it is 0.
    pub steps: Vec<(i64, i128)>,
    pub limits: Vec<Limit>,
}

#[derive(Serialize)]
pub struct Limit {
    /// `None` is all times.
    pub during: Option<(i64, i64)>,
    pub low: Option<i64>,
    pub high: Option<i64>,
}

impl Schedule {
    /// `None` if no interval is present.
    pub fn new(names: &Names, solution: &Solution) -> Option<Self> {
        let model = names.model;
        solution.intervals.iter().flatten().next()?;
        // Plugin code only runs under a supervisor, so `constraints` leaves out all that depends on it.
        let values = Evaluation::new(model, solution, &mut |_: &Call, _: &Evaluation| true);
        let mut builder = Builder::new(names, &values);
        for (origin, constraint) in constraints(model, &values) {
            builder.add(origin, constraint);
        }
        Some(builder.finish())
    }

    /// The first start and the last end.
    pub fn span(&self) -> (i64, i64) {
        self.tasks.iter().fold((i64::MAX, i64::MIN), |(from, to), task| (from.min(task.start), to.max(task.end)))
    }

    /// For each task, the first lane of a kind up to `last` that has it or its chosen alternative.
    pub fn places(&self, last: Kind) -> Vec<Option<&Lane>> {
        let mut places = vec![None; self.tasks.len()];
        for lane in self.lanes.iter().filter(|lane| lane.kind <= last) {
            for task in lane.tasks.iter().flat_map(|&task| [Some(task), self.tasks[task].whole]).flatten() {
                places[task].get_or_insert(lane);
            }
        }
        places
    }
}

/// The scheduling constraints that hold in the solution, each with the first rule that it is a part of.
fn constraints<'a>(model: &'a Model, values: &Evaluation) -> Vec<(&'a Origin, &'a Scheduling)> {
    let nodes = model.exprs.nodes();
    let (mut owners, mut needs_plugin) = (vec![usize::MAX; nodes.len()], vec![false; nodes.len()]);
    for (number, rule) in model.rules.iter().enumerate().rev() {
        owners[rule.condition.index()] = number;
    }
    for (index, node) in nodes.iter().enumerate().rev() {
        node.operands(&mut |operand| owners[operand.index()] = owners[operand.index()].min(owners[index]));
    }
    let mut found = Vec::new();
    for (index, node) in nodes.iter().enumerate() {
        needs_plugin[index] = matches!(node, Node::Call(_) | Node::Apply(_));
        node.operands(&mut |operand| needs_plugin[index] |= needs_plugin[operand.index()]);
        if let (Node::Scheduling(constraint), Some(rule)) = (node, model.rules.get(owners[index]))
            && !needs_plugin[index]
            && values.holds(Expr(index as u32))
        {
            found.push((&rule.origin, &**constraint));
        }
    }
    found
}

/// The name of each interval. A task of FlatZinc has none, and takes that of the variable that is its start.
fn interval_names(names: &Names) -> Vec<String> {
    let (model, mut found) = (names.model, names.intervals.clone());
    if found.iter().any(String::is_empty) {
        let numbers: HashMap<_, _> = (model.declared.iter())
            .filter_map(|declared| if let Shape::Int(var) = declared.shape { Some((var, declared)) } else { None })
            .collect();
        for node in model.exprs.nodes() {
            if let Node::Compare(_, a, b) = *node
                && let (Node::Var(var), Node::Measure(Measure::Start, id, _)) = (&model.exprs[a], &model.exprs[b])
                && let Some(declared) = numbers.get(var).filter(|_| found[id.index()].is_empty())
            {
                found[id.index()] = declared.origin.to_string();
            }
        }
    }
    let named = |(number, name): (usize, String)| if name.is_empty() { format!("task[{number}]") } else { name };
    found.into_iter().enumerate().map(named).collect()
}

struct Builder<'a> {
    values: &'a Evaluation<'a>,
    schedule: Schedule,
    /// For each interval, its place among the tasks.
    task_of: Vec<Option<usize>>,
    /// For each task, the sets of times at which it cannot work.
    calendars: Vec<Vec<Arc<IntSet>>>,
    load_of: HashMap<&'a [CumulPart], usize>,
    /// How many lanes have asked for each name.
    taken: HashMap<String, usize>,
}

impl<'a> Builder<'a> {
    fn new(names: &Names, values: &'a Evaluation<'a>) -> Self {
        let (mut schedule, mut task_of, mut calendars) = (Schedule::default(), Vec::new(), Vec::new());
        let mut pauses = HashMap::new();
        let intervals = values.model.intervals.iter().zip(&values.solution.intervals);
        for (name, (declared, placement)) in interval_names(names).into_iter().zip(intervals) {
            task_of.push(placement.map(|_| schedule.tasks.len()));
            let Some(Placement { start, end, .. }) = *placement else { continue };
            let job = split_name(&name).1.map_or(&*name, |indices| parts(indices)[0]).to_owned();
            let due = Some(declared.end.1).filter(|&due| due < INFINITY / 2);
            schedule.tasks.push(Task { name, job, start, end, due, whole: None });
            let paused = |steps| pauses.entry(Arc::as_ptr(steps)).or_insert_with(|| standstills(steps)).clone();
            calendars.push(declared.intensity.iter().map(paused).collect());
        }
        Self { values, schedule, task_of, calendars, load_of: HashMap::new(), taken: HashMap::new() }
    }

    fn add(&mut self, origin: &Origin, constraint: &'a Scheduling) {
        let task = |id: &IntervalId| self.task_of[id.index()];
        match constraint {
            Scheduling::Precedence { from, to, .. } => self.schedule.arrows.extend(task(&from.1).zip(task(&to.1))),
            Scheduling::Alternative { whole, options } => {
                if let Some(chosen) = options.iter().find_map(task) {
                    self.schedule.tasks[chosen].whole = task(whole);
                }
            }
            Scheduling::ForbidExtent { interval, times } => {
                task(interval).into_iter().for_each(|task| self.calendars[task].push(times.clone()));
            }
            Scheduling::NoOverlap(intervals) => _ = self.add_lane(origin, Kind::Machine, intervals.iter().copied()),
            Scheduling::Ordered { sequence, gaps } => self.add_sequence(origin, *sequence, gaps.as_ref()),
            Scheduling::Cumul { parts, window, low, high } => self.add_cumul(origin, parts, *window, [*low, *high]),
            Scheduling::State { uses, .. } => {
                let user = |used: &(Window, _)| if let Window::During(id) = used.0 { Some(id) } else { None };
                self.add_lane(origin, Kind::Resource, uses.iter().filter_map(user));
            }
            _ => {}
        }
    }

    fn add_lane(&mut self, origin: &Origin, kind: Kind, intervals: impl Iterator<Item = IntervalId>) -> &mut Lane {
        let mut tasks: Vec<_> = intervals.filter_map(|id| self.task_of[id.index()]).collect();
        tasks.sort_unstable_by_key(|&task| (self.schedule.tasks[task].start, task));
        tasks.dedup();
        let count = self.taken.entry(origin.to_string()).and_modify(|count| *count += 1).or_insert(1);
        let name = if *count == 1 { origin.to_string() } else { format!("{origin} ({count})") };
        self.schedule.lanes.push_mut(Lane { name, kind, tasks, setups: Vec::new(), breaks: Vec::new() })
    }

    fn add_sequence(&mut self, rule: &Origin, id: SequenceId, gaps: Option<&Rows>) {
        let (model, solution) = (self.values.model, self.values.solution);
        let (sequence, order) = (&model.sequences[id.index()], &solution.sequences[id.index()]);
        let types: HashMap<_, _> = sequence.intervals.iter().zip(&sequence.types).collect();
        let setup = |pair: &[IntervalId]| {
            let gap = gaps?.row(*types[&pair[0]] as usize)[*types[&pair[1]] as usize];
            solution.intervals[pair[1].index()].filter(|_| gap > 0).map(|next| (next.start - gap, next.start))
        };
        let declared = model.declared.iter().rev().find(|declared| declared.shape == Shape::Sequence(id));
        let lane = self.add_lane(declared.map_or(rule, |it| &it.origin), Kind::Machine, order.iter().copied());
        lane.setups = order.windows(2).filter_map(setup).collect();
    }

    fn add_cumul(&mut self, origin: &Origin, parts: &'a [CumulPart], window: Window, bounds: [Option<Expr>; 2]) {
        let values = self.values;
        let during = match window {
            Window::Always => None,
            Window::Fixed(from, to) => Some((from, to)),
            Window::During(id) => Some(values.solution.intervals[id.index()].map_or((0, 0), |p| (p.start, p.end))),
        };
        let load = *self.load_of.entry(parts).or_insert(self.schedule.loads.len());
        if load == self.schedule.loads.len() {
            let user = |part: &CumulPart| match part.extent {
                Extent::Pulse(id) | Extent::StepAt(_, id) if values.number(part.height) != Some(0) => Some(id),
                _ => None,
            };
            let name = self.add_lane(origin, Kind::Resource, parts.iter().filter_map(user)).name.clone();
            self.schedule.loads.push(Load { name, steps: levels(parts, values), limits: Vec::new() });
        }
        let [low, high] = bounds.map(|bound| values.number(bound?));
        self.schedule.loads[load].limits.push(Limit { during, low, high });
    }

    fn finish(self) -> Schedule {
        let Self { mut schedule, calendars, .. } = self;
        schedule.lanes.sort_by_key(|lane| lane.kind);
        let mut others: Vec<Lane> = Vec::new();
        for (task, _) in schedule.places(Kind::Resource).iter().enumerate().filter(|(_, place)| place.is_none()) {
            let name = split_name(&schedule.tasks[task].name).0;
            match others.last_mut().filter(|lane| lane.name == name) {
                Some(lane) => lane.tasks.push(task),
                None => others.push(Lane {
                    name: name.into(),
                    kind: Kind::Other,
                    tasks: vec![task],
                    setups: Vec::new(),
                    breaks: Vec::new(),
                }),
            }
        }
        schedule.lanes.append(&mut others);
        let (from, to) = schedule.span();
        for lane in &mut schedule.lanes {
            let candidates = lane.tasks.first().map_or(&[][..], |&first| &calendars[first]);
            let shared = candidates.iter().filter(|set| lane.tasks.iter().all(|&task| calendars[task].contains(set)));
            let closed = IntSet::from_ranges(shared.flat_map(|set| set.ranges()).copied());
            let shown = closed.intersection(&IntSet::range(from.min(0), to));
            lane.breaks = shown.ranges().iter().map(|&(first, last)| (first, last + 1)).collect();
        }
        schedule
    }
}

/// The times at which an intensity is 0.
fn standstills(steps: &[(i64, i64)]) -> Arc<IntSet> {
    let ends = steps.iter().skip(1).map(|next| next.0 - 1).chain([INFINITY]);
    let stretches = steps.iter().zip(ends).filter(|(step, _)| step.1 == 0);
    IntSet::from_ranges(stretches.map(|(step, last)| (step.0, last))).into()
}

fn levels(parts: &[CumulPart], values: &Evaluation) -> Vec<(i64, i128)> {
    let mut changes = BTreeMap::new();
    for part in parts {
        let placed = |id: IntervalId| values.solution.intervals[id.index()];
        let (rise, fall) = match part.extent {
            Extent::Pulse(id) => placed(id).map(|p| (p.start, p.end)).unzip(),
            Extent::StepAt(point, id) => {
                (placed(id).map(|p| if point == Point::Start { p.start } else { p.end }), None)
            }
            Extent::Step(time) => (Some(time), None),
        };
        let height = i128::from(values.number(part.height).unwrap_or(0)) * if part.negated { -1 } else { 1 };
        for (time, change) in rise.zip(Some(height)).into_iter().chain(fall.zip(Some(-height))) {
            *changes.entry(time).or_insert(0) += change;
        }
    }
    let mut steps: Vec<(i64, i128)> = Vec::new();
    for (time, change) in changes.into_iter().filter(|entry| entry.1 != 0) {
        steps.push((time, steps.last().map_or(0, |last| last.1) + change));
    }
    steps
}
