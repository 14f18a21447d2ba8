//! The chronological goal again, with a decision that is not about time: whether a task takes place.

use std::rc::Rc;

use tenon_plugin::prelude::*;

use super::set_start_times::Agenda;

/// Decides the presence and the starts of tasks in the order of time. Pass the options of an alternative, not its whole.
#[derive(Args)]
pub struct SetOptionalTimes {
    pub tasks: Rc<[Interval]>,
}

impl Goal for SetOptionalTimes {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        Ok(PresenceFirst(Agenda::new(cx, self.tasks.clone())).into())
    }
}

struct PresenceFirst(Agenda);

impl Goal for PresenceFirst {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let Some(index) = self.0.select(cx)? else { return Ok(Step::done()) };
        let task = self.0.tasks[index];
        // Presence may move the task, or others, so the selection is made again before any start is fixed.
        let choice = if cx.is_present(task) { self.0.start_or_postpone(cx, index) } else { Step::branch(task.present) };
        Ok(choice.and(Step::again()))
    }
}
