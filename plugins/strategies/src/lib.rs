//! A sample plugin with one part of a search strategy of each kind; `models/tour_lns.ron` uses it.

mod branching;
mod exploring;
mod progress;
mod segment;

tenon_plugin::export! {
    evaluators: [branching::Heaviest],
    value_selectors: [branching::Cheapest],
    operators: [branching::Towards],
    moves: [exploring::Widening],
    learners: [exploring::ShortMemory],
    neighbourhoods: [segment::Segment],
    monitors: [progress::ShowCost],
}
