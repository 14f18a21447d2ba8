//! Machines and capacities: which propagators and order variables they get.

use rustc_hash::FxHashMap;
use tenon_constraints::scheduling::cumulative::{self, Pulse};
use tenon_constraints::scheduling::disjunctive;
use tenon_plugin::{BoolVar, IntVar, Read};

use crate::extract::{Extractor, Order, Posted, Resource};
use crate::{IntervalId, LIMIT};

/// What extraction remembers of the resources.
#[derive(Default)]
pub struct State {
    /// The order variables of two intervals, the lower position first.
    pairs: FxHashMap<(usize, usize), [BoolVar; 2]>,
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn no_overlap(&mut self, intervals: &[IntervalId]) -> Posted {
        let members: Vec<_> = intervals.iter().map(|id| id.index()).collect();
        for (count, &a) in members.iter().enumerate() {
            members[..count].iter().try_for_each(|&b| self.separate(a, b))?;
        }
        self.mapping
            .resources
            .push(Resource { users: members.iter().map(|&a| (a, 1.into())).collect(), capacity: 1.into() });
        Ok(())
    }

    /// Of two intervals, one ends before the other starts.
    fn separate(&mut self, a: usize, b: usize) -> Posted {
        let (a, b) = (a.min(b), a.max(b));
        if !self.scheduling.pairs.contains_key(&(a, b)) {
            let first =
                disjunctive::post_pair(self.engine, self.mapping.intervals[a], self.mapping.intervals[b], [0, 0])?;
            self.scheduling.pairs.insert((a, b), first);
            self.mapping.orders.push(Order { intervals: [a, b], first });
        }
        Ok(())
    }

    pub(super) fn cumulative(&mut self, users: Vec<(usize, IntVar)>, capacity: IntVar) -> Posted {
        if users.iter().map(|user| i128::from(self.engine.max(user.1))).sum::<i128>() > LIMIT.into() {
            return self.too_large();
        }
        let pulses = users.iter().map(|&(a, height)| Pulse { interval: self.mapping.intervals[a], height }).collect();
        cumulative::post(self.engine, pulses, capacity)?;
        self.mapping.resources.push(Resource { users, capacity });
        Ok(())
    }

    /// Posts what can only be decided once every constraint is known.
    pub(in crate::extract) fn finish_scheduling(&mut self) -> Posted {
        Ok(())
    }
}
