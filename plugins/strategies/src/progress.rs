//! A monitor.

use tenon_plugin::prelude::*;
use tenon_plugin::search::{Event, Monitor, Progress};

/// Writes `cost` at each solution to standard error, and the deepest node at the end.
#[derive(Args)]
pub struct ShowCost {
    cost: IntVar,
    #[state]
    deepest: u32,
}

impl Monitor for ShowCost {
    fn after(&mut self, cx: &impl Read, event: Event, progress: Progress) {
        match event {
            Event::Down => self.deepest = self.deepest.max(progress.depth),
            Event::Solution => eprintln!("cost {} after {} failures", cx.min(self.cost), progress.failures),
            Event::Close => eprintln!("the deepest node was at {}", self.deepest),
            _ => {}
        }
    }
}
