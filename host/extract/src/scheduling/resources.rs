//! Machines and capacities: which propagators and order variables they get.
//!
//! The order variables are made last. By then a neighbourhood has narrowed the model, so that most pairs
//! need none, and all other variables have the numbers that they have in the whole model.

use rustc_hash::FxHashMap;
use tenon_constraints::scheduling::cumulative::{self, Pulse};
use tenon_constraints::scheduling::disjunctive::{self, MAX_ORDERED};
use tenon_constraints::scheduling::energy;
use tenon_engine::{Source, Statement};
use tenon_plugin::{BoolVar, IntVar, Read};

use crate::{Extractor, Order, Posted, Resource};
use tenon_model::{IntervalId, LIMIT};

/// The most order variables in all.
const MAX_PAIRS: usize = 200_000;

/// What extraction remembers of the resources.
#[derive(Default)]
pub struct State {
    /// The members of each machine.
    machines: Vec<(Source, Vec<usize>)>,
    /// The positions of the capacities among the resources.
    capacities: Vec<(Source, usize)>,
    /// Whether one interval comes before another.
    before: FxHashMap<(usize, usize), BoolVar>,
    /// For a neighbourhood, the intervals that it has already ordered among themselves on every resource.
    ordered: Option<Vec<bool>>,
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn no_overlap(&mut self, intervals: &[IntervalId]) -> Posted {
        let members: Vec<_> = intervals.iter().map(|id| id.index()).collect();
        self.check_total(members.iter().map(|&a| self.engine.min(self.mapping.intervals[a].length)))?;
        self.mapping.resources.push(Resource {
            users: members.iter().map(|&a| (a, 1.into())).collect(),
            capacity: 1.into(),
            is_machine: true,
        });
        let users = members.iter().map(|&a| (self.mapping.intervals[a], 1.into()));
        self.engine.state(BoolVar::TRUE, || Statement::Resource { users: users.collect(), capacity: 1.into() });
        self.scheduling.machines.push((self.engine.source, members));
        Ok(())
    }

    pub(super) fn cumulative(&mut self, users: Vec<(usize, IntVar)>, capacity: IntVar) -> Posted {
        self.check_total(users.iter().map(|user| self.engine.max(user.1)))?;
        cumulative::post(self.engine, self.pulses(&users), capacity)?;
        self.scheduling.capacities.push((self.engine.source, self.mapping.resources.len()));
        self.mapping.resources.push(Resource { users, capacity, is_machine: false });
        Ok(())
    }

    fn pulses(&self, users: &[(usize, IntVar)]) -> Vec<Pulse> {
        users.iter().map(|&(a, height)| Pulse { interval: self.mapping.intervals[a], height }).collect()
    }

    fn check_total(&self, amounts: impl Iterator<Item = i64>) -> Posted {
        if amounts.map(i128::from).sum::<i128>() > LIMIT.into() { self.too_large() } else { Ok(()) }
    }

    /// Posts the machines, and the disjunctions that hide in capacities.
    pub(crate) fn finish_scheduling(&mut self, ordered: Option<&[bool]>) -> Posted {
        self.scheduling.ordered = ordered.map(Vec::from);
        std::mem::take(&mut self.schedule.avoiding).plan(self.engine);
        for (source, mut members) in std::mem::take(&mut self.scheduling.machines) {
            self.engine.source = source;
            members.retain(|&a| !self.engine.is_absent(self.mapping.intervals[a]));
            self.machine(&members)?;
        }
        for (source, resource) in std::mem::take(&mut self.scheduling.capacities) {
            self.engine.source = source;
            // A neighbourhood is searched too briefly for this to pay.
            if self.scheduling.ordered.is_none() {
                let Resource { users, capacity, .. } = &self.mapping.resources[resource];
                energy::post(self.engine, self.pulses(users), *capacity);
            }
            if self.model.settings.order_variables {
                self.find_disjunctions(resource)?;
            }
        }
        Ok(())
    }

    fn machine(&mut self, members: &[usize]) -> Posted {
        let intervals: Vec<_> = members.iter().map(|&a| self.mapping.intervals[a]).collect();
        let loose = (0..members.len()).filter(|&place| !self.is_ordered(members[place])).collect::<Vec<_>>();
        if loose.is_empty() || members.len() < 2 {
            return Ok(());
        }
        if !self.model.settings.order_variables
            || loose.len() > MAX_ORDERED
            || self.mapping.orders.len() + loose.len() * loose.len() / 2 > MAX_PAIRS
        {
            disjunctive::post_filters(self.engine, &intervals);
            return Ok(());
        }
        for &a in &loose {
            for b in 0..members.len() {
                if b < a || (b > a && self.is_ordered(members[b])) {
                    self.separate(members[a], members[b])?;
                }
            }
        }
        if members.len() > 2 && members.len() <= MAX_ORDERED && self.scheduling.ordered.is_none() {
            let before =
                |a: usize, b: usize| self.scheduling.before.get(&(members[a], members[b])).copied().unwrap_or_default();
            disjunctive::post_energy(self.engine, &intervals, before);
        }
        Ok(())
    }

    fn is_ordered(&self, interval: usize) -> bool {
        self.scheduling.ordered.as_ref().is_some_and(|ordered| ordered.get(interval) == Some(&true))
    }

    /// Gives an order variable to each pair of pulses that are too tall to overlap.
    fn find_disjunctions(&mut self, resource: usize) -> Posted {
        let Resource { users, capacity, .. } = &self.mapping.resources[resource];
        let lasts = |a: usize| {
            self.engine.min(self.mapping.intervals[a].length) > 0 && !self.engine.is_absent(self.mapping.intervals[a])
        };
        let mut users: Vec<_> =
            users.iter().filter(|user| lasts(user.0)).map(|&(a, height)| (self.engine.min(height), a)).collect();
        users.sort_unstable_by(|a, b| b.cmp(a));
        let capacity = self.engine.max(*capacity);
        let clashes = |place: usize| users[..place].partition_point(|taller| taller.0 + users[place].0 > capacity);
        if self.mapping.orders.len() + (0..users.len()).map(clashes).sum::<usize>() > MAX_PAIRS / 10 {
            return Ok(());
        }
        for (place, &(_, a)) in users.iter().enumerate() {
            for &(_, b) in &users[..clashes(place)] {
                if !(self.is_ordered(a) && self.is_ordered(b)) {
                    self.separate(a, b)?;
                }
            }
        }
        Ok(())
    }

    /// Of two intervals, one ends before the other starts.
    fn separate(&mut self, a: usize, b: usize) -> Posted {
        let (first, second) = (self.mapping.intervals[a], self.mapping.intervals[b]);
        let is_settled =
            |a: tenon_plugin::Interval, b: tenon_plugin::Interval| self.engine.max(a.end) <= self.engine.min(b.start);
        if !is_settled(first, second) && !is_settled(second, first) && !self.scheduling.before.contains_key(&(a, b)) {
            let before = disjunctive::post_pair(self.engine, first, second, [0, 0])?;
            self.scheduling.before.extend([((a, b), before[0]), ((b, a), before[1])]);
            self.mapping.orders.push(Order { intervals: [a, b], first: before });
        }
        Ok(())
    }
}
