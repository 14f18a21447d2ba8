//! A greedy first schedule, and then local search for a short makespan.

use crate::incumbent::Costs;
use crate::local::Local;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::Exit;

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let is_first = cx.shared.options.start.is_none() && cx.shared.solution_count() == 0;
    Some(Box::new(Schedule { local: Local::new(cx.worker())?, is_first, noted: None }))
}

struct Schedule {
    local: Local,
    /// Whether the greedy schedule is still to be built.
    is_first: bool,
    /// The costs of the incumbent that it has last looked at.
    noted: Option<Costs>,
}

impl<'a> Subsolver<'a> for Schedule {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        let has_news = || cx.can_improve() && cx.shared.incumbent().map(|best| best.costs.clone()) != self.noted;
        match self.is_first || self.local.is_useful() || has_news() {
            true => Weight::Adaptive { proving: (10, 100), improving: (100, 100) },
            false => Weight::None,
        }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        let (whole, was_first) = (cx.worker(), std::mem::take(&mut self.is_first));
        if was_first {
            self.local.first_schedule(whole)?;
        }
        let Some(best) = cx.shared.incumbent() else { return Ok(()) };
        if whole.cost.is_none() {
            return Err(Exit::Satisfied);
        }
        if self.noted.replace(best.costs.clone()).as_ref() != Some(&best.costs) {
            self.local.note_best(&best, whole);
        }
        if self.local.is_useful() && !was_first {
            self.local.step(whole, &best)?;
        }
        Ok(())
    }

    fn effort(&self) -> u64 {
        self.local.effort
    }

    fn is_specialist(&self) -> bool {
        self.local.is_useful()
    }
}
