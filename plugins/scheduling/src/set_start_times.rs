//! A chronological goal with reversible state. It never counts through time: a task starts as early as it can,
//! or waits until another decision has moved that moment.

use std::rc::Rc;

use tenon_plugin::prelude::*;

/// Makes tasks present and fixes their starts in the order of time. It skips schedules in which a task could start sooner.
#[derive(Args)]
pub struct SetStartTimes {
    pub tasks: Rc<[Interval]>,
}

impl Goal for SetStartTimes {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let present = Step::all(self.tasks.iter().map(|task| task.present));
        Ok(present.and(Agenda::new(cx, self.tasks.clone())))
    }
}

/// Tasks, and which of them are waiting.
pub struct Agenda {
    pub tasks: Rc<[Interval]>,
    /// The earliest start that each had when it was last postponed.
    postponed_at: RevArray<i64>,
}

impl Agenda {
    pub fn new(cx: &mut impl Domains, tasks: Rc<[Interval]>) -> Self {
        Self { postponed_at: cx.new_rev_array(tasks.len(), i64::MIN), tasks }
    }

    /// The position of the task to decide on, or `None` if all have started. It fails if a task has waited in vain.
    pub fn select(&self, cx: &mut impl Domains) -> Result<Option<usize>, Fail> {
        let (mut next, mut expiry) = (None, None);
        for (index, &task) in self.tasks.iter().enumerate() {
            let (earliest, latest) = (cx.min(task.start), cx.max(task.start));
            if cx.is_absent(task) || (cx.is_present(task) && earliest == latest) {
                continue;
            }
            if cx.get(self.postponed_at.at(index)) == earliest {
                expiry = Some(latest.min(expiry.unwrap_or(latest)));
            } else {
                let candidate = (earliest, cx.max(task.end), index);
                next = Some(candidate.min(next.unwrap_or(candidate)));
            }
        }
        // Nothing from `now` on can move a task that must start before then, so the branch that started it was as good.
        cx.fail_if(expiry.is_some_and(|expiry| next.is_none_or(|(now, _, _)| expiry < now)))?;
        Ok(next.map(|(_, _, index)| index))
    }

    /// The choice point for a present task.
    pub fn start_or_postpone(&self, cx: &impl Read, index: usize) -> Step {
        let start = self.tasks[index].start;
        Step::from(start.at_most(cx.min(start))).or(Postpone { mark: self.postponed_at.at(index), at: cx.min(start) })
    }
}

impl Goal for Agenda {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        Ok(self.select(cx)?.map_or_else(Step::done, |index| self.start_or_postpone(cx, index).and(Step::again())))
    }
}

struct Postpone {
    mark: Rev<i64>,
    at: i64,
}

impl Goal for Postpone {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        cx.set(self.mark, self.at);
        Ok(Step::done())
    }
}
