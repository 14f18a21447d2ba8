//! A shop in which only the latest end counts, and only precedences, machines and constant capacities bind.

use tenon_model::Rows;

use crate::shop::{Demand, Kind, MAX_TIME, NONE, Shop};

/// The tail of a task whose end does not count.
const NO_TAIL: i64 = -2 * MAX_TIME;

#[derive(Clone)]
pub struct Mode {
    pub length: i64,
    /// Each resource that it takes, and how much.
    pub uses: Vec<(usize, i32)>,
    /// Its type on its machine.
    pub kind: u32,
}

#[derive(Clone)]
pub struct Task {
    /// Its earliest start, and what is added to its end in the makespan.
    pub origins: [i64; 2],
    pub modes: Vec<Mode>,
    /// The tasks that end before it starts, and those that start after it ends, each with the delay.
    pub arcs: [Vec<(u32, i64)>; 2],
}

pub struct Outline {
    /// They are in the shop's order, so each comes after its predecessors.
    pub tasks: Vec<Task>,
    pub capacities: Vec<i32>,
    /// The transition times of each resource.
    pub gaps: Vec<Option<Rows>>,
    /// The tasks that can give the makespan its value.
    pub lasts: Vec<u32>,
    /// Whether each mode takes at most one resource, and all of it.
    pub is_shop: bool,
}

/// A start and a mode for each task.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Schedule {
    pub makespan: i64,
    pub starts: Vec<i64>,
    pub modes: Vec<u32>,
}

impl Outline {
    /// `None` if the shop has anything else, apart from deadlines and the domains of variables.
    pub fn new(shop: &Shop) -> Option<Self> {
        let peak = shop.peaks.first().filter(|_| shop.is_makespan)?;
        if !shop.links.is_empty()
            || !shop.rules.is_empty()
            || !shop.goal.ceilings.is_empty()
            || shop.resources.is_empty()
        {
            return None;
        }
        let capacity = |resource: &crate::shop::Resource| match &resource.kind {
            Kind::Machine { .. } if resource.has_gaps_to_fill => Some(1),
            Kind::Capacity { free } if free.len() == 1 && !resource.can_run_short => free[0].1.try_into().ok(),
            _ => None,
        };
        let capacities: Vec<i32> = shop.resources.iter().map(capacity).collect::<Option<_>>()?;
        let mut ranks = vec![NONE; shop.tasks.len()];
        (0..).zip(&shop.order).for_each(|(rank, &task)| ranks[task as usize] = rank);
        let mut tasks: Vec<_> = shop.order.iter().map(|&task| task_of(shop, task, &ranks)).collect::<Option<_>>()?;
        for later in 0..tasks.len() {
            for (earlier, delay) in tasks[later].arcs[0].clone() {
                tasks[earlier as usize].arcs[1].push((later as u32, delay));
            }
        }
        for &(task, shift) in &peak.ends {
            let tail = &mut tasks[ranks[task as usize] as usize].origins[1];
            *tail = (*tail).max(shift);
        }
        let (mut tails, mut lasts) = (vec![NO_TAIL; tasks.len()], Vec::new());
        for (index, task) in tasks.iter().enumerate().rev() {
            let later = task.arcs[1].iter().map(|arc| tails[arc.0 as usize]).max().unwrap_or(NO_TAIL);
            lasts.extend((task.origins[1] > later).then_some(index as u32));
            tails[index] = later.max(task.origins[1]);
        }
        let is_exclusive =
            |mode: &Mode| mode.uses.len() <= 1 && mode.uses.iter().all(|used| used.1 > capacities[used.0] / 2);
        let is_shop = tasks.iter().flat_map(|task| &task.modes).all(is_exclusive);
        let gaps: Vec<_> =
            shop.resources.iter().map(|resource| resource.gaps.clone().filter(|_| resource.max_gap > 0)).collect();
        (is_shop || gaps.iter().all(Option::is_none)).then_some(Self { tasks, capacities, gaps, lasts, is_shop })
    }

    #[inline]
    pub fn mode(&self, task: usize, modes: &[u32]) -> &Mode {
        &self.tasks[task].modes[modes[task] as usize]
    }
}

fn task_of(shop: &Shop, task: u32, ranks: &[u32]) -> Option<Task> {
    let task = Some(&shop.tasks[task as usize]).filter(|task| !task.is_optional)?;
    let first = task.modes.first()?;
    let mode = |mode: &crate::shop::Mode| {
        let is_plain = mode.bans.is_empty() && mode.intensity.is_none();
        (is_plain && mode.release == first.release && mode.precedences == first.precedences).then_some(())?;
        let (mut uses, mut own) = (Vec::new(), 0);
        for used in &mode.uses {
            let amount = match used.demand {
                Demand::Turn { kind, .. } => {
                    own = kind;
                    1
                }
                Demand::Amount { during, .. } if mode.length > 0 => during.try_into().ok()?,
                _ => continue,
            };
            uses.push((used.resource as usize, amount));
        }
        Some(Mode { length: mode.length, uses, kind: own })
    };
    let arc = |arc: &crate::shop::Precedence| {
        (arc.only_with == NONE && arc.from_end && arc.lag >= 0).then_some((ranks[arc.task as usize], arc.lag))
    };
    Some(Task {
        origins: [first.release, NO_TAIL],
        modes: task.modes.iter().map(mode).collect::<Option<_>>()?,
        arcs: [first.precedences.iter().map(arc).collect::<Option<_>>()?, Vec::new()],
    })
}
