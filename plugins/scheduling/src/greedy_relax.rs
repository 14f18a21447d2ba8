//! A goal that tries whole schedules in nested solves, and commits to one.

use std::rc::Rc;

use tenon_plugin::prelude::*;

/// Schedules tasks greedily to meet their deadlines. While that fails, all deadlines are put off by step.
#[derive(Args)]
pub struct GreedyRelax {
    pub tasks: Rc<[Interval]>,
    pub deadlines: Vec<i64>,
    pub step: i64,
}

impl GreedyRelax {
    /// The start and end of each task in the greedy schedule that begins with `first`, if there is one.
    fn attempt(&self, cx: &mut impl Domains, first: Step) -> Result<Option<Vec<(i64, i64)>>, Fail> {
        let greedy = first.and(Greedy { tasks: self.tasks.clone() });
        cx.solve(greedy, |schedule| self.tasks.iter().filter_map(|&task| schedule.span(task)).collect())
    }
}

impl Goal for GreedyRelax {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        assert!(self.tasks.len() == self.deadlines.len(), "each task needs one deadline");
        assert!(self.step > 0, "the step must be positive");
        // The schedule that ignores the deadlines is the last resort, so it says how far to relax them.
        let Some(mut best) = self.attempt(cx, Step::done())? else { return cx.fail() };
        let lateness = best.iter().zip(&self.deadlines).map(|(&(_, end), deadline)| end - deadline).max();
        for delay in (0..lateness.unwrap_or(0)).step_by(self.step as usize) {
            let limits =
                self.tasks.iter().zip(&self.deadlines).map(|(task, deadline)| task.end.at_most(deadline + delay));
            if let Some(schedule) = self.attempt(cx, Step::all(limits))? {
                best = schedule;
                break;
            }
        }
        // A nested solve leaves no trace, so the schedule is made again here.
        let place =
            |(task, (start, end)): (&Interval, _)| [task.present.atom(), task.start.is(start), task.end.is(end)];
        Ok(Step::all(self.tasks.iter().zip(best).flat_map(place)))
    }
}

/// Places the task that can start first, and of those the most urgent, as early as it goes. It opens no choice point.
struct Greedy {
    tasks: Rc<[Interval]>,
}

impl Goal for Greedy {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let open = self.tasks.iter().filter(|task| !cx.is_present(**task) || !task.is_fixed(cx));
        let Some(task) = open.min_by_key(|task| (cx.min(task.start), cx.max(task.end))) else {
            return Ok(Step::done());
        };
        let time = if cx.is_fixed(task.start) { task.end } else { task.start };
        Ok(Step::from(task.present).and(time.at_most(cx.min(time))).and(Step::again()))
    }
}
