//! A goal on head-tail graphs. Its choices are which task comes next, so their number does not depend on time.

use tenon_plugin::prelude::*;

/// Extends the heads of machines in the order of time, and starts each sequenced task once nothing can delay it.
#[derive(Args)]
pub struct SequenceAndSchedule {
    pub machines: Vec<Sequence>,
}

impl Goal for SequenceAndSchedule {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let (mut sequenced, mut candidates, mut frontier) = (Vec::new(), Vec::new(), i64::MAX);
        for machine in &self.machines {
            let graph = machine.graph(cx);
            for (member, &Member { interval: task, .. }) in machine.members.iter().enumerate() {
                if graph.is_in(Side::Head, member) {
                    sequenced.extend([task.start, task.end].into_iter().find(|&time| !cx.is_fixed(time)));
                } else if !cx.is_absent(task) {
                    frontier = frontier.min(cx.min(task.start));
                    candidates.extend(graph.is_candidate(Side::Head, member).then_some((task, machine, member)));
                }
            }
        }
        // What is still to be sequenced starts at the frontier or later, so it cannot delay a time before that.
        let settled = sequenced.into_iter().min_by_key(|&time| cx.min(time)).filter(|&time| cx.min(time) <= frontier);
        let soonest = candidates.into_iter().min_by_key(|(task, ..)| (cx.min(task.start), cx.max(task.end)));
        Ok(match (settled, soonest) {
            (Some(time), _) => Step::from(time.at_most(cx.min(time))).and(Step::again()),
            (None, Some((_, machine, member))) => machine.try_extend(Side::Head, member).and(Step::again()),
            (None, None) => Step::done(),
        })
    }
}
