//! Machines, capacities and state functions.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_model::{
    CumulPart, Expr, Extent, IntSet, IntervalId, Model, Node, Point, Rows, Scheduling, SequenceId, StateUse, Window,
};

use super::unary::Tracer;
use super::{Ban, MAX_TIME, NONE, Shop};

/// The most types for which the triangle inequality is tested.
const MAX_TYPES: usize = 300;

/// Stands for a capacity that is never reached.
const AMPLE: i64 = 1 << 60;

/// What a mode asks of a resource.
#[derive(Clone, Copy, Debug)]
pub enum Demand {
    /// A turn on a machine, as this member of it and of this type.
    Turn {
        member: u32,
        kind: u32,
    },
    /// An amount while it runs, and an amount from its end on. A negative amount is given.
    Amount {
        during: i64,
        after: i64,
    },
    State(StateUse, i64),
}

#[derive(Clone, Copy, Debug)]
pub struct Use {
    pub resource: u32,
    pub demand: Demand,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// One task at a time. Each member has a type, which is 0 where there are no transitions.
    Machine { members: Vec<IntervalId>, kinds: Vec<u32> },
    /// What is free from each time on, before any task is placed.
    Capacity { free: Vec<(i64, i64)> },
    /// The demands that are at fixed times, each with its start, its end and its state.
    States { fixed: Vec<(i64, i64, StateUse, i64)> },
}

#[derive(Clone, Debug)]
pub struct Resource {
    pub kind: Kind,
    /// The transition times between types or states.
    pub gaps: Option<Rows>,
    pub max_gap: i64,
    /// Whether it is a machine on which only direct neighbours can hold each other up.
    pub is_chain: bool,
    /// Whether a task may be put between two that are already placed.
    pub has_gaps_to_fill: bool,
    /// Whether it is a capacity that can run short however long a task waits, as a stock can.
    pub can_run_short: bool,
    /// The longest time for which one task affects it.
    pub memory: i64,
}

impl Resource {
    fn new(kind: Kind, gaps: Option<Rows>) -> Self {
        let max_gap = gaps.iter().flat_map(|gaps| gaps.cells().iter().copied()).max().unwrap_or(0);
        Self { kind, gaps, max_gap, is_chain: false, has_gaps_to_fill: true, can_run_short: false, memory: 0 }
    }

    pub fn is_machine(&self) -> bool {
        matches!(self.kind, Kind::Machine { .. })
    }

    #[inline]
    pub fn gap(&self, from: u32, to: u32) -> i64 {
        self.gaps.as_ref().map_or(0, |gaps| gaps.cells()[from as usize * gaps.width() + to as usize])
    }
}

/// A bound on a cumul function throughout `from..<to`.
type Limit = (i64, i64, i64);

impl Shop {
    /// `None` if a formula reads the order of a sequence that nothing ties to time, or an amount is too large.
    pub(super) fn take_resources(&mut self, model: &Model) -> Option<()> {
        // All bounds on one function make one resource for its ceiling and one for its floor.
        let (mut functions, mut places) = (Vec::<(&[CumulPart], [Vec<Limit>; 2])>::new(), FxHashMap::default());
        let mut triangles = FxHashMap::default();
        self.take(model, |shop, rule, _| {
            let Node::Scheduling(constraint) = &model.exprs[rule] else { return false };
            match &**constraint {
                Scheduling::NoOverlap(members) => shop.add_list(members),
                Scheduling::Ordered { sequence, gaps } => shop.add_sequence(model, *sequence, gaps, &mut triangles),
                Scheduling::State { function, uses } => {
                    shop.add_states(model, model.states[function.index()].transitions.clone(), uses)
                }
                Scheduling::Cumul { parts, window, low, high } => {
                    let (from, to) = match *window {
                        Window::Always => (i64::MIN, i64::MAX),
                        Window::Fixed(from, to) => (from, to),
                        Window::During(_) => return false,
                    };
                    let place = *places.entry(&parts[..]).or_insert_with(|| {
                        functions.push((parts, [Vec::new(), vec![(i64::MIN, i64::MAX, 0)]]));
                        functions.len() - 1
                    });
                    let mut is_whole = parts.iter().all(|part| shop.amounts(model, part).is_some());
                    for (limits, (sign, bound)) in functions[place].1.iter_mut().zip([(1, high), (-1, low)]) {
                        let value = bound.map(|bound| shop.fixed(model, bound));
                        is_whole &= value != Some(None);
                        limits.extend(value.flatten().map(|value| (from, to, sign * value)));
                    }
                    is_whole
                }
                _ => false,
            }
        });
        for (parts, [ceilings, floors]) in functions {
            self.add_capacity(model, parts, 1, &ceilings)?;
            self.add_capacity(model, parts, -1, &floors)?;
        }
        self.drop_oversized_modes();
        let is_timed = |node: &Node| !matches!(node, Node::Neighbour(n) if self.machines[n.sequence.index()] == NONE);
        model.exprs.nodes().iter().all(is_timed).then_some(())
    }

    fn add_use(&mut self, interval: IntervalId, demand: Demand) {
        let resource = self.resources.len() as u32;
        self.modes_with(interval).for_each(|mode| mode.uses.push(Use { resource, demand }));
    }

    /// Fixed members of a machine without types, such as breaks, go into the calendars of the others.
    fn add_list(&mut self, members: &[IntervalId]) -> bool {
        let task = |member: IntervalId| self.owner(member).map(|task| &self.tasks[task]);
        let fixed_time = |member: IntervalId| {
            let mode = task(member).filter(|task| task.is_fixed()).map(|task| &task.modes[0])?;
            mode.has(member).then_some((mode.release, mode.deadline - 1))
        };
        let fixed: Vec<_> = members.iter().filter_map(|&member| fixed_time(member)).collect();
        let breaks = Arc::new(IntSet::from_ranges(fixed.iter().copied()));
        let can_fold = !fixed.is_empty()
            && breaks.len() == fixed.iter().map(|(first, last)| (last + 1 - first) as u128).sum()
            && members.iter().filter_map(|&member| task(member)).all(|task| task.length() > 0);
        let moving: Vec<_> =
            members.iter().copied().filter(|&member| !can_fold || fixed_time(member).is_none()).collect();
        for &member in moving.iter().filter(|_| can_fold) {
            self.modes_with(member).for_each(|mode| mode.bans.push((Ban::Extent, breaks.clone())));
        }
        self.add_machine(moving, &[], None, true)
    }

    fn add_sequence(
        &mut self,
        model: &Model,
        id: SequenceId,
        gaps: &Option<Rows>,
        triangles: &mut FxHashMap<*const i64, i64>,
    ) -> bool {
        let sequence = &model.sequences[id.index()];
        let tasks = sequence.intervals.iter().filter_map(|&member| self.owner(member));
        let shortest = tasks.map(|task| self.tasks[task].length()).filter(|&length| length > 0).min().unwrap_or(0);
        let has_instants = |member: &IntervalId| self.owner(*member).is_some_and(|task| self.tasks[task].length() == 0);
        let shortest = if sequence.intervals.iter().any(has_instants) { 0 } else { shortest };
        let is_chain = gaps.as_ref().is_none_or(|gaps| {
            shortest >= *triangles.entry(gaps.cells().as_ptr()).or_insert_with(|| greatest_shortcut(gaps))
        });
        let is_whole = self.add_machine(sequence.intervals.clone(), &sequence.types, gaps.clone(), is_chain);
        if is_whole && self.machines[id.index()] == NONE {
            self.machines[id.index()] = self.resources.len() as u32 - 1;
        }
        is_whole
    }

    /// Returns `false` if a member is a span, which the machine then leaves out.
    fn add_machine(&mut self, members: Vec<IntervalId>, types: &[i64], gaps: Option<Rows>, is_chain: bool) -> bool {
        let kinds: Vec<_> =
            (0..members.len()).map(|member| if gaps.is_some() { types[member] as u32 } else { 0 }).collect();
        for (member, &interval) in members.iter().enumerate() {
            self.add_use(interval, Demand::Turn { member: member as u32, kind: kinds[member] });
        }
        let is_whole = members.iter().all(|&member| self.owner(member).is_some());
        let resource = Resource::new(Kind::Machine { members, kinds }, gaps);
        self.resources.push(Resource { is_chain, has_gaps_to_fill: is_chain, ..resource });
        is_whole
    }

    fn add_states(&mut self, model: &Model, gaps: Option<Rows>, uses: &[(Window, StateUse)]) -> bool {
        let (mut fixed, mut is_whole) = (Vec::new(), true);
        let is_known = |state: &i64| *state >= 0 && gaps.as_ref().is_none_or(|gaps| *state < gaps.count() as i64);
        for &(window, usage) in uses {
            let state = if let StateUse::Equal(state) = usage { self.fixed(model, state) } else { Some(0) };
            match (window, state.filter(is_known)) {
                (Window::Fixed(from, to), Some(state)) => {
                    fixed.push((from.max(-MAX_TIME), to.min(MAX_TIME), usage, state))
                }
                (Window::During(interval), Some(state)) if self.owner(interval).is_some() => {
                    self.add_use(interval, Demand::State(usage, state));
                }
                _ => is_whole = false,
            }
        }
        fixed.retain(|demand| demand.0 < demand.1);
        self.resources.push(Resource::new(Kind::States { fixed }, gaps));
        is_whole
    }

    /// A part's height in each mode of its task, or its one height if it has no task.
    fn amounts(&self, model: &Model, part: &CumulPart) -> Option<Vec<i64>> {
        let sign = if part.negated { -1 } else { 1 };
        let (Extent::Pulse(interval) | Extent::StepAt(_, interval)) = part.extent else {
            return Some(vec![sign * self.fixed(model, part.height)?]);
        };
        let task = self.owner(interval)?;
        let traced = |mode, height: Expr| {
            self.sole_task(model, [height]).filter(|&sole| sole == task)?;
            Some(Tracer::new(model, self, Some(mode)).curve(height)?.as_constant()? as i64)
        };
        let height = |mode| self.fixed(model, part.height).or_else(|| traced(mode, part.height));
        self.tasks[task]
            .modes
            .iter()
            .map(|mode| Some(if mode.has(interval) { sign * height(mode)? } else { 0 }))
            .collect()
    }

    /// Keeps a function times `sign` at or below some limits, unless it could never pass them.
    fn add_capacity(&mut self, model: &Model, parts: &[CumulPart], sign: i64, limits: &[Limit]) -> Option<()> {
        let (mut changes, mut demands) = (BTreeMap::from([(i64::MIN, 0)]), BTreeMap::new());
        let mut total = 0i64;
        for part in parts {
            for (mode, amount) in self.amounts(model, part).into_iter().flatten().enumerate() {
                total = total.checked_add(amount.checked_abs()?).filter(|&total| total < AMPLE / 2)?;
                let amount = sign * amount;
                let (interval, during, after) = match part.extent {
                    Extent::Step(time) => {
                        *changes.entry(time).or_default() += amount;
                        continue;
                    }
                    Extent::Pulse(interval) => (interval, amount, 0),
                    Extent::StepAt(Point::Start, interval) => (interval, amount, amount),
                    Extent::StepAt(Point::End, interval) => (interval, 0, amount),
                };
                let task = self.owner(interval)?;
                if self.tasks[task].is_fixed() {
                    let mode = &self.tasks[task].modes[0];
                    *changes.entry(mode.release).or_default() += during;
                    *changes.entry(mode.deadline).or_default() += after - during;
                } else if amount != 0 {
                    let demand: &mut (i64, i64) = demands.entry((task, mode)).or_default();
                    *demand = (demand.0 + during, demand.1 + after);
                }
            }
        }
        for time in limits.iter().flat_map(|limit| [limit.0, limit.1]).filter(|&time| time < MAX_TIME) {
            changes.entry(time).or_default();
        }
        let mut free: Vec<_> = changes.keys().map(|&time| (time, AMPLE)).collect();
        for &(from, to, limit) in limits {
            let within = free.partition_point(|step| step.0 < from)..free.partition_point(|step| step.0 < to.max(from));
            free[within].iter_mut().for_each(|step| step.1 = step.1.min(limit.max(-AMPLE)));
        }
        let mut level = 0;
        for (step, change) in free.iter_mut().zip(changes.values()) {
            level += change;
            step.1 -= level;
        }
        free.dedup_by_key(|step| step.1);
        let most: i64 = demands.values().map(|demand| demand.0.max(demand.1).max(0)).sum();
        if free.iter().all(|step| step.1 >= most) {
            return Some(());
        }
        let (at_last, at_best) = (free[free.len() - 1].1, free.iter().map(|step| step.1).max()?);
        let can_run_short = free.iter().any(|step| step.1 < 0)
            || demands
                .values()
                .any(|&(during, after)| during < 0 || after != 0 || (at_last + 1..=at_best).contains(&during));
        let (resource, mut memory) = (self.resources.len() as u32, 0);
        for ((task, mode), (during, after)) in demands {
            let mode = &mut self.tasks[task].modes[mode];
            mode.uses.push(Use { resource, demand: Demand::Amount { during, after } });
            memory = memory.max(if mode.intensity.is_some() { mode.max_length } else { mode.length });
        }
        let memory = if can_run_short { 4 * MAX_TIME } else { memory };
        self.resources.push(Resource { can_run_short, memory, ..Resource::new(Kind::Capacity { free }, None) });
        Some(())
    }

    /// Drops the modes that need more than a capacity ever has, or a machine twice.
    fn drop_oversized_modes(&mut self) {
        let fits = |used: &Use, length: i64| match (&self.resources[used.resource as usize], used.demand) {
            (Resource { kind: Kind::Capacity { free }, can_run_short: false, .. }, Demand::Amount { during, .. }) => {
                length == 0 || during <= free[free.len() - 1].1
            }
            _ => true,
        };
        let is_double =
            |pair: &[Use]| pair[0].resource == pair[1].resource && matches!(pair[0].demand, Demand::Turn { .. });
        for task in &mut self.tasks {
            task.modes.retain(|mode| {
                mode.uses.iter().all(|used| fits(used, mode.length)) && !mode.uses.windows(2).any(is_double)
            });
        }
    }
}

/// The most that a detour through a third type saves on a transition, or a bound on that.
fn greatest_shortcut(gaps: &Rows) -> i64 {
    if gaps.count() > MAX_TYPES {
        return gaps.cells().iter().copied().max().unwrap_or(0);
    }
    let saving =
        |row: &[i64], via: usize| row.iter().zip(gaps.row(via)).map(|(a, b)| a - b).max().unwrap_or(0) - row[via];
    gaps.iter().flat_map(|row| (0..gaps.count()).map(move |via| saving(row, via))).max().unwrap_or(0)
}
