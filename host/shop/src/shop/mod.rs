//! A scheduling model as tasks with modes, precedences and resources.
//!
//! Each required condition goes to the first of these that can take it: the modes of a task, a mode's calendar, a
//! precedence, a resource, a *link* between two tasks, or the definition of a variable. A timetable keeps all of
//! those by construction. What is left is a *rule*, whose violation the search weighs.

mod calendar;
mod costs;
mod links;
mod modes;
mod precedences;
mod presence;
mod reads;
mod resources;
mod unary;
mod variables;

use std::sync::Arc;

use tenon_model::{Expr, IntSet, IntervalId, Model, Node};
use tenon_presolve::structure::required;

pub use calendar::{Ban, size_of};
pub use costs::Peak;
pub use links::{Link, NEVER, Part, Term, Test};
pub use presence::Clauses;
pub use reads::Reads;
pub use resources::{Demand, Kind, Resource, Use};
pub use variables::{Bound, Definition};

use crate::curve::Curve;

/// No task, resource or interval.
pub const NONE: u32 = u32::MAX;

/// The mode of a task that is absent.
pub const ABSENT: u32 = u32::MAX;

/// All times stay below this, so that no sum of two overflows and each is exact as a float.
pub const MAX_TIME: i64 = 1 << 52;

/// What to optimise.
#[derive(Clone, Debug, Default)]
pub struct Goal {
    /// The terms of the cost, which is minimised. There are none if any solution will do.
    pub terms: Vec<(i64, Expr)>,
    /// What is added to them.
    pub constant: i64,
    /// For each more important objective: a sign, its expression, and the most that their product may be.
    pub ceilings: Vec<(i64, Expr, i64)>,
}

/// A precedence into a mode. It never lets the later task start before the earlier one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precedence {
    pub task: u32,
    /// The interval that the earlier task's mode must have, or `NONE` if any mode binds.
    pub only_with: u32,
    /// Whether the lag runs from the earlier task's end, or else from its start. It runs to the start of this one.
    pub from_end: bool,
    pub lag: i64,
}

/// Times, each with the percentage of an intensity from then on.
type Steps = Arc<[(i64, i64)]>;

/// One way to do a task: a choice in each of its alternatives.
#[derive(Clone, Debug)]
pub struct Mode {
    /// The intervals that are present, all with one start and one end.
    pub intervals: Vec<IntervalId>,
    /// The least length.
    pub length: i64,
    pub max_length: i64,
    /// The steps of the intensity, and the size.
    pub intensity: Option<(Steps, i64)>,
    /// The earliest start.
    pub release: i64,
    /// The latest end.
    pub deadline: i64,
    pub bans: Vec<(Ban, Arc<IntSet>)>,
    pub precedences: Vec<Precedence>,
    pub uses: Vec<Use>,
    /// Its share of the objective, by its end.
    pub cost: Curve,
}

impl Mode {
    pub fn has(&self, interval: IntervalId) -> bool {
        self.intervals.contains(&interval)
    }
}

/// An interval that is no option of another, with all that starts and ends with it.
#[derive(Clone, Debug)]
pub struct Task {
    pub root: IntervalId,
    pub modes: Vec<Mode>,
    pub is_optional: bool,
    pub cost_if_absent: f64,
    /// The tasks that some precedence puts directly before it, and directly after it.
    pub predecessors: Vec<u32>,
    pub successors: Vec<u32>,
    /// Positions in [`Shop::links`].
    pub links: Vec<u32>,
    /// The successors that must also start within a time of its end, with that time.
    pub followers: Vec<(u32, i64)>,
    /// A position in [`Shop::jobs`].
    pub job: u32,
    /// -1 if it comes first on its machine, 1 if it comes last, and else 0.
    pub tier: i8,
}

impl Task {
    #[inline]
    pub fn mode(&self, mode: u32) -> Option<&Mode> {
        self.modes.get(mode as usize)
    }

    /// The least length of any mode.
    pub fn length(&self) -> i64 {
        self.modes.iter().map(|mode| mode.length).min().unwrap_or(0)
    }

    /// Whether it has just one placement.
    pub fn is_fixed(&self) -> bool {
        matches!(&self.modes[..], [mode] if mode.release + mode.length == mode.deadline && mode.intensity.is_none())
            && !self.is_optional
    }
}

/// An interval that reaches from the first start of its parts to their last end.
#[derive(Clone, Debug)]
pub struct Span {
    pub whole: IntervalId,
    pub parts: Vec<IntervalId>,
}

/// The structure of a scheduling model under one goal. It never changes, so threads can share it.
pub struct Shop {
    pub(crate) goal: Goal,
    pub(crate) tasks: Vec<Task>,
    /// The tasks, each after its predecessors.
    pub(crate) order: Vec<u32>,
    /// The sets of tasks that precedences connect, each in that order.
    pub(crate) jobs: Vec<Vec<u32>>,
    /// The task of each interval, or `NONE` for a span.
    pub(crate) owners: Vec<u32>,
    /// Each comes after those that are parts of it.
    pub(crate) spans: Vec<Span>,
    pub(crate) resources: Vec<Resource>,
    /// For each sequence, the machine whose order it is, or `NONE` if nothing ties it to time.
    pub(crate) machines: Vec<u32>,
    pub(crate) links: Vec<Link>,
    pub(crate) definitions: Vec<Option<Definition>>,
    /// For each variable that a scheduling constraint reads, the one value that it is given.
    pub(crate) pinned: Vec<Option<i64>>,
    /// The defined variables whose domains nothing else keeps.
    pub(crate) bounded: Vec<u32>,
    pub(crate) rules: Vec<Expr>,
    pub(crate) clauses: Clauses,
    /// The terms of the cost that are not in the modes.
    pub(crate) terms: Vec<(i64, Expr)>,
    /// The terms that are a latest end.
    pub(crate) peaks: Vec<Peak>,
    /// Whether one of those is the whole cost.
    pub(crate) is_makespan: bool,
    /// The mean length of a task, which is at least 1.
    pub(crate) unit: i64,
}

impl Shop {
    /// `None` if the model has no intervals, has reals, or has numbers that are too large.
    pub fn new(model: &Model, goal: Goal) -> Option<Self> {
        if model.intervals.is_empty() || model.exprs.has_reals() || model.vars.iter().any(IntSet::is_empty) {
            return None;
        }
        let mut shop = Self {
            goal,
            tasks: Vec::new(),
            order: Vec::new(),
            jobs: Vec::new(),
            owners: vec![NONE; model.intervals.len()],
            spans: Vec::new(),
            resources: Vec::new(),
            machines: vec![NONE; model.sequences.len()],
            links: Vec::new(),
            definitions: vec![None; model.vars.len()],
            pinned: vec![None; model.vars.len()],
            bounded: Vec::new(),
            rules: required(model).filter(|rule| *rule.1 != Node::Const(1)).map(|rule| rule.0).collect(),
            clauses: Clauses::default(),
            terms: Vec::new(),
            peaks: Vec::new(),
            is_makespan: false,
            unit: 1,
        };
        shop.take_modes(model)?;
        shop.take_definitions(model);
        shop.take_unary_rules(model);
        shop.take_resources(model)?;
        shop.take_precedences(model);
        shop.find_clauses(model);
        shop.take_links(model);
        shop.take_costs(model);
        let extent = |mode: &Mode| {
            let lags = mode.precedences.iter().map(|arc| arc.lag.abs()).max().unwrap_or(0);
            let gaps = mode.uses.iter().map(|used| shop.resources[used.resource as usize].max_gap).max().unwrap_or(0);
            [mode.length, lags, gaps].map(i128::from).iter().sum::<i128>()
        };
        let total: i128 = shop.tasks.iter().filter_map(|task| task.modes.iter().map(extent).max()).sum();
        let is_small = total < (MAX_TIME / 2).into()
            && shop.tasks.iter().flat_map(|task| &task.modes).all(|mode| mode.release.abs() < MAX_TIME / 2);
        if !is_small
            || shop.tasks.is_empty()
            || shop.tasks.iter().any(|task| task.modes.is_empty() && !task.is_optional)
        {
            return None;
        }
        shop.unit = (shop.tasks.iter().map(Task::length).sum::<i64>() / shop.tasks.len() as i64).max(1);
        Some(shop)
    }

    /// Removes the rules for which `take` returns `true`.
    fn take(&mut self, model: &Model, mut take: impl FnMut(&mut Self, Expr, &Node) -> bool) {
        let mut rules = std::mem::take(&mut self.rules);
        rules.retain(|&rule| !take(self, rule, &model.exprs[rule]));
        self.rules = rules;
    }

    fn owner(&self, interval: IntervalId) -> Option<usize> {
        Some(self.owners[interval.index()]).filter(|&task| task != NONE).map(|task| task as usize)
    }

    /// The modes in which an interval is present.
    fn modes_with(&mut self, interval: IntervalId) -> impl Iterator<Item = &mut Mode> {
        let modes = self.tasks.get_mut(self.owners[interval.index()] as usize).map(|task| &mut task.modes);
        modes.into_iter().flatten().filter(move |mode| mode.has(interval))
    }

    /// The intervals of tasks that a span is made of, or the interval itself if it is none.
    fn leaves(&self, interval: IntervalId) -> Vec<IntervalId> {
        if self.owner(interval).is_some() {
            return vec![interval];
        }
        let mut open = rustc_hash::FxHashSet::from_iter([interval]);
        let mut leaves = Vec::new();
        for span in self.spans.iter().rev() {
            if open.remove(&span.whole) {
                leaves.extend(span.parts.iter().filter(|&&part| self.owner(part).is_some()));
                open.extend(span.parts.iter().filter(|&&part| self.owner(part).is_none()));
            }
        }
        leaves
    }
}

/// A weighted sum of expressions, plus a constant.
type Linear = (Vec<(i64, Expr)>, i64);

/// Opens up the sums among some terms. `None` if a number overflows, or the sums are nested beyond reason.
fn linear(model: &Model, terms: &[(i64, Expr)]) -> Option<Linear> {
    let mut pending = std::collections::BTreeMap::new();
    let add = |to: &mut i64, a: i64, b: i64| {
        *to = to.checked_add(a.checked_mul(b)?).filter(|sum| *sum > i64::MIN + 1 && *sum < i64::MAX)?;
        Some(())
    };
    for &(factor, term) in terms {
        add(pending.entry(term).or_default(), factor, 1)?;
    }
    let (mut leaves, mut constant) = (Vec::new(), 0);
    // Operands come before their users, so going backwards opens each sum once.
    while let Some((expr, factor)) = pending.pop_last() {
        match &model.exprs[expr] {
            _ if factor == 0 => {}
            Node::Const(value) => add(&mut constant, factor, *value)?,
            Node::Sum(parts, shift) => {
                add(&mut constant, factor, *shift)?;
                for &(inner, part) in parts {
                    add(pending.entry(part).or_default(), factor, inner)?;
                }
            }
            _ => leaves.push((factor, expr)),
        }
    }
    leaves.reverse();
    Some((leaves, constant))
}
