//! The relaxations of alternatives and resources.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use tenon_engine::Statement;
use tenon_plugin::prelude::*;

use super::Builder;
use crate::column::Linear;
use crate::cuts::{Resource, Structure, Task};
use crate::row::Role;

/// The most heads, and the most tails, from which a resource's work is counted against the cost.
const MAX_THRESHOLDS: usize = 6;

impl Builder<'_> {
    pub(super) fn alternative(&mut self, whole: Interval, options: &[Interval]) {
        let chosen: Vec<_> = options.iter().map(|option| self.truth(option.present.atom())).collect();
        let present = self.truth(whole.present.atom());
        self.push(Linear::of(chosen.iter().map(|&view| (1, view))).plus(-1, present), true, Role::Core);
        if !self.engine.is_present(whole) {
            return;
        }
        let parts: [fn(&Interval) -> IntVar; 4] = [|a| a.length, |a| -a.length, |a| a.start, |a| -a.end];
        for part in parts {
            let least =
                Linear::of(options.iter().zip(&chosen).map(|(option, &view)| (self.range(part(option))[0], view)));
            let number = self.number(part(&whole));
            if least.terms.iter().all(|term| term.1.abs() <= super::MAX_BIG_M) {
                self.at_most(least.plus(-1, number));
            }
        }
    }

    pub(super) fn resource(&mut self, users: &[(Interval, IntVar)], capacity: IntVar) {
        let (engine, mut tasks) = (self.engine, Vec::new());
        for &(interval, height) in users {
            if !engine.is_absent(interval) && engine.min(interval.length) > 0 && engine.min(height) > 0 {
                let mut pinned = |x: IntVar| {
                    let view = self.number(x);
                    self.pin(view)
                };
                let present = pinned(interval.present.as_int());
                let times = engine.is_present(interval).then(|| [pinned(interval.start), pinned(-interval.end)]);
                tasks.push(Task::new(interval, height, present, times));
            }
        }
        if tasks.len() > 1 && users.iter().all(|user| engine.min(user.1) >= 0) {
            let view = self.number(capacity);
            let amount = self.pin(view);
            self.structures.push(Structure::Resource(Resource::new(tasks, capacity, amount)));
        }
    }

    /// Where the cost is at least the end of a resource's tasks, plus a tail, it leaves time for all their work.
    pub(super) fn makespans(&mut self, statements: &[Statement], cost: Option<IntVar>) {
        let (engine, Some(cost)) = (self.engine, cost) else { return };
        let resources = self.structures.iter().filter_map(|structure| match structure {
            Structure::Resource(resource) => Some(resource),
            _ => None,
        });
        let resources: Vec<_> = resources.cloned().collect();
        let tails = if resources.is_empty() { FxHashMap::default() } else { self.tails(statements, cost) };
        for Resource { tasks, capacity, .. } in resources {
            let ends = |task: &Task| {
                let tail = tails.get(&task.interval.end.side())? - i128::from(task.interval.end.offset());
                let energy = i128::from(engine.min(task.interval.length)) * i128::from(engine.min(task.height));
                Some(([engine.min(task.interval.start).into(), tail], energy, task.present))
            };
            let tasks: Vec<([i128; 2], _, _)> = tasks.iter().filter_map(ends).collect();
            let [heads, tails] = [0, 1].map(|end| {
                let mut values: Vec<_> = tasks.iter().map(|task| task.0[end]).collect();
                values.sort_unstable();
                values.dedup();
                Vec::from_iter(values.iter().copied().step_by(values.len().div_ceil(MAX_THRESHOLDS).max(1)))
            });
            let (capacity, least) = (self.range(capacity)[1], self.range(cost)[0]);
            for (head, tail) in heads.iter().flat_map(|&head| tails.iter().map(move |&tail| (head, tail))) {
                // The row must also hold if all those tasks are absent.
                if head + tail <= least && self.has_room(0) {
                    let within = tasks.iter().filter(|task| task.0[0] >= head && task.0[1] >= tail);
                    let mut sum = Linear::of(within.map(|task| (task.1, task.2))).plus(-capacity, self.number(cost));
                    sum.add_product(capacity, head + tail);
                    self.at_most(sum);
                }
            }
        }
    }

    /// For the sides that precedences lead from to the cost, by how much the cost exceeds them while they have a value.
    fn tails(&self, statements: &[Statement], cost: IntVar) -> FxHashMap<u32, i128> {
        let mut earlier = FxHashMap::<u32, Vec<(u32, i128)>>::default();
        // `x + gap <= y`
        let mut note = |x: IntVar, gap: i128, y: IntVar| {
            earlier
                .entry(y.side())
                .or_default()
                .push((x.side(), gap + i128::from(x.offset()) - i128::from(y.offset())));
        };
        for statement in statements {
            match statement {
                Statement::Linear { guard, terms, constant, .. }
                    if self.engine.is_true(*guard) && self.exist(terms.iter().map(|term| term.1)) =>
                {
                    let unit =
                        |&(factor, x): &(i128, IntVar)| (factor.abs() == 1).then(|| if factor > 0 { x } else { -x });
                    if let [a, b] = &terms[..]
                        && let Some((x, y)) = unit(a).zip(unit(b))
                    {
                        note(x, *constant, -y);
                        note(y, *constant, -x);
                    }
                }
                Statement::Alternative { whole, options } if self.engine.is_present(*whole) => {
                    options.iter().for_each(|option| note(option.end, 0, whole.end));
                }
                _ => {}
            }
        }
        let mut tails = FxHashMap::from_iter([(cost.side(), i128::from(cost.offset()))]);
        let mut queue = VecDeque::from([cost.side()]);
        for _ in 0..8 * statements.len() {
            let Some(side) = queue.pop_front() else { break };
            for &(before, gap) in earlier.get(&side).into_iter().flatten() {
                let tail = tails[&side].saturating_add(gap);
                if tail.abs() < 1 << 62 && tails.get(&before).is_none_or(|&known| known < tail) {
                    tails.insert(before, tail);
                    queue.push_back(before);
                }
            }
        }
        tails
    }
}
