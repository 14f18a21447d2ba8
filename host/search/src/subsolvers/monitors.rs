//! The monitors of `Auto(monitors: …)`. The portfolio has no one tree to watch, so between turns of the first thread they
//! are shown the incumbent whenever it is new.

use std::sync::Arc;

use tenon_engine::Stats;
use tenon_model::PartId;
use tenon_plugin::abi::{Event, Progress, Question};

use crate::branching::Parts;
use crate::incumbent::Incumbent;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::{Exit, Worker};

pub fn make<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let advice = cx.model().advice.as_ref().filter(|advice| !advice.monitors.is_empty() && cx.number() == 0)?;
    // The main engine is gone by the time that the last solution is shown.
    let (mut worker, _) = cx.new_worker().ok()?;
    let parts = Parts::new(&mut worker, advice).ok()?;
    let mut this = Monitors { worker, parts, monitors: &advice.monitors, shown: None };
    this.tell(Event::Initialise, None);
    Some(Box::new(this))
}

struct Monitors<'a> {
    worker: Worker<'a, false>,
    parts: Parts,
    monitors: &'a [PartId],
    shown: Option<Arc<Incumbent>>,
}

impl Monitors<'_> {
    fn news(&self) -> Option<Arc<Incumbent>> {
        self.worker.shared.incumbent().filter(|best| self.shown.as_ref().is_none_or(|shown| shown.costs != best.costs))
    }

    fn show_news(&mut self) {
        if let Some(best) = self.news() {
            self.tell(Event::Solution, Some(&best));
            self.shown = Some(best);
        }
    }

    /// The monitors see the solution, or else the root.
    fn tell(&mut self, event: Event, solution: Option<&Incumbent>) {
        let (shared, state) = (self.worker.shared, solution.map(|solution| self.worker.state_of(solution)));
        let Stats { nodes, failures, .. } = shared.count(Stats::default());
        let progress = Progress { depth: 0, nodes, failures, solutions: shared.solution_count() };
        for question in [Question::Before(event, progress), Question::After(event, progress)] {
            for &monitor in self.monitors {
                match &state {
                    Some(state) => self.worker.engine.tell_at(&self.parts[monitor], question, &state.0),
                    None => _ = self.worker.engine.ask(&self.parts[monitor], question),
                }
            }
        }
    }
}

impl<'a> Subsolver<'a> for Monitors<'a> {
    fn weight(&self, _: &Context<'a>) -> Weight {
        if self.news().is_some() { Weight::Fixed(f64::INFINITY) } else { Weight::None }
    }

    fn step(&mut self, _: &mut Context<'a>) -> Result<(), Exit> {
        self.show_news();
        Ok(())
    }
}

impl Drop for Monitors<'_> {
    fn drop(&mut self) {
        if self.worker.engine.halted().is_none() && !std::thread::panicking() {
            self.show_news();
            self.tell(Event::Close, None);
        }
    }
}
