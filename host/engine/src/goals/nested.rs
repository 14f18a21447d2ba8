//! A search within a goal or a constraint.

use tenon_plugin::abi::Op;
use tenon_plugin::{Fail, Nested, Read};

use super::{Brancher, Decision, End, GoalSearch, Plan};
use crate::Engine;
use crate::engine::OUTSIDE;
use crate::queue::status::QUEUED;

/// Fixes the variables in the order of their making, lowest value first.
struct InOrder;

impl<const LEARN: bool> Brancher<LEARN> for InOrder {
    fn decide(&mut self, engine: &mut Engine<LEARN>) -> Option<Decision> {
        let x = (1..engine.var_count()).map(|number| engine.var(number)).find(|&x| engine.is_open(x))?;
        Some(Decision { atom: x.at_most(engine.min(x)), once: false })
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    /// Searches with a step from the current node and comes back to it.
    pub(crate) fn solve_nested(
        &mut self,
        step: Vec<Op>,
        max_failures: u64,
        found: &mut dyn FnMut(&Self) -> bool,
    ) -> Result<Nested, Fail> {
        let (caller, source) = (self.running, self.new_source());
        let mut plan = Plan::default();
        if step.into_iter().try_for_each(|op| plan.add(op, source, false, None)).is_none() {
            return Err(self.fault(source, "used `Step::again` directly in a nested solve, where it names no goal"));
        }
        // From now on the caller's deductions may rest on the whole state.
        let slot = &mut self.slots[caller as usize];
        slot.sharp = false;
        if std::mem::take(&mut slot.idempotent) && !self.queue.is_waiting(caller) {
            self.queue.clear(caller, QUEUED);
        }
        let family = slot.family;
        self.slots[family as usize].sees_all = true;
        self.slots[family as usize].sharp = false;

        let outer = (self.source, self.goal_pruned, self.set_aside.len());
        self.nesting += 1;
        self.running = OUTSIDE;
        // What is pending belongs to the current node, so it is propagated before a level is opened.
        let end = self.propagate().and_then(|()| self.search_nested(plan, max_failures, found));
        self.running = caller;
        self.nesting -= 1;
        (self.source, self.goal_pruned) = (outer.0, outer.1);
        for (slot, call) in self.set_aside.drain(outer.2..) {
            match call {
                Some(call) => self.queue.calls.push_back(call),
                None => self.queue.push(slot),
            }
        }
        end
    }

    fn search_nested(
        &mut self,
        plan: Plan,
        max_failures: u64,
        found: &mut dyn FnMut(&Self) -> bool,
    ) -> Result<Nested, Fail> {
        let (level, set_aside, removed) = (self.level(), self.set_aside.len(), self.queue.removed.len());
        self.push_level();
        let mut search = GoalSearch::new(self, plan);
        search.failure_limit = self.stats.failures.saturating_add(max_failures);
        let end = loop {
            match search.next(self, &mut InOrder) {
                End::Solution if found(self) => {}
                End::Solution => break Ok(Nested::Stopped),
                End::Exhausted => break Ok(Nested::Exhausted),
                End::Limit => break Ok(Nested::Limit),
                End::Halted => break Err(Fail(())),
            }
            self.set_aside.truncate(set_aside);
        };
        self.backtrack(level);
        self.set_aside.truncate(set_aside);
        self.queue.removed.truncate(removed);
        self.emitted.clear();
        end
    }
}
