//! A neighbourhood for routes.

use tenon_plugin::prelude::*;
use tenon_plugin::search::Neighbourhood;

/// Frees a stretch of the circuit `next`, of `length` stops at first. The stretch gains a stop each time that as
/// many attempts as there are stops have failed.
#[derive(Args)]
pub struct Segment {
    next: Vec<IntVar>,
    length: i64,
    #[state]
    successors: Vec<i64>,
    #[state]
    setbacks: usize,
}

impl Segment {
    fn freed(&self) -> usize {
        self.length.max(0) as usize + self.setbacks / self.next.len().max(1)
    }
}

impl Neighbourhood for Segment {
    fn record(&mut self, solution: &impl Values) {
        self.successors = self.next.iter().map(|&x| solution.value(x)).collect();
    }

    fn fix(&mut self, _: &impl Read, random: u64) -> Vec<Atom> {
        let count = self.next.len();
        let follow = |&stop: &usize| usize::try_from(self.successors[stop]).ok().filter(|&next| next < count);
        let route = std::iter::successors(Some(random as usize % count), follow).take(count);
        route.skip(self.freed()).map(|stop| self.next[stop].is(self.successors[stop])).collect()
    }

    fn restrict_less(&mut self) {
        self.setbacks += 1;
    }

    fn is_complete(&self) -> bool {
        self.freed() >= self.next.len()
    }
}
