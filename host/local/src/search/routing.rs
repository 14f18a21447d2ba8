//! Joins the search on routes to the whole model.

use tenon_presolve::structure::routes::Routes;

use super::Goal;
use super::jump::Jump;
use crate::graph::Range;
use crate::moves::Mover;
use crate::routes::Planner;

/// The effort that the other variables get to fit new routes, in evaluations of the model.
const COMPLETION: u64 = 100;

pub(super) struct Routing {
    planner: Planner,
    jump: Jump,
    /// Whether the last better routes were a better solution.
    pub is_fitting: bool,
}

impl Routing {
    pub fn new(routes: &Routes, seed: u64) -> Self {
        Self { planner: Planner::new(routes, seed), jump: Jump::default(), is_fitting: false }
    }

    pub fn adopt(&mut self, mover: &mut Mover, assignment: Vec<i64>) {
        mover.jump_to(assignment);
        let next: Vec<_> = mover.graph.successors.iter().map(|it| it.get(&mover.walk.state.values) as usize).collect();
        mover.graph.routes.iter().for_each(|routes| self.planner.adopt(routes, &next));
    }

    pub fn run(&mut self, mover: &mut Mover, goal: &mut Goal) {
        let graph = mover.graph;
        let Some(routes) = &graph.routes else { return };
        let mut has_news = false;
        while goal.is_on(mover) && !(has_news && goal.best.is_none()) {
            has_news |= self.planner.step(routes, &mut mover.walk.state.effort);
        }
        if !has_news {
            return;
        }
        let next = graph.successors.iter().zip(self.planner.best());
        let changes: Vec<_> = next.filter_map(|(&view, &to)| graph.solve(view, to as i64)).collect();
        mover.assign(changes.iter().copied());
        mover.commit();
        goal.row.into_iter().for_each(|row| mover.walk.state.set_range(row, Range::ALL));
        // The other variables are fitted to the routes, and if that fails the routes may give way.
        for age in [u64::MAX, 0] {
            changes.iter().for_each(|change| mover.walk.ages[change.0 as usize] = age);
            let until = mover.walk.state.effort + COMPLETION * graph.size().clamp(1 << 12, 1 << 17);
            if !mover.walk.state.violated.is_empty() {
                self.jump.reweigh(mover);
            }
            while !mover.walk.state.violated.is_empty() && mover.walk.state.effort < until && !mover.host.is_stopped() {
                self.jump.step(mover);
            }
            if mover.walk.state.violated.is_empty() {
                self.is_fitting = goal.offer(mover) && age > 0;
                return;
            }
        }
        self.is_fitting = false;
    }
}
