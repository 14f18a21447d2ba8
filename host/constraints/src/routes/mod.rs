//! Constraints on successor variables: circuits, subcircuits and routes with lengths.
//!
//! Each is `all_different` and a ban on wrong cycles, which together enforce it, and a dearer filter on
//! the graph of possible arcs.

mod chains;
mod connected;
mod transit;

use std::cell::RefCell;
use std::sync::Arc;

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
pub use transit::Transit;

use crate::all_different::{self, Filter};
use crate::planning;
use crate::support::{Sparing, position};

/// Which cycles are allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One, through every node.
    Circuit,
    /// At most one, beside loops.
    Subcircuit,
    /// None. The nodes without a successor variable end the routes.
    Paths,
}

/// Distinct successors in a [`Shape`]. As a constraint it bans wrong cycles.
#[derive(Clone, Scope)]
pub struct Routes {
    next: Vec<IntVar>,
    nodes: usize,
    #[state]
    shape: Shape,
    #[state]
    chains: RefCell<chains::Chains>,
}

impl Routes {
    /// `nodes` is the length of `next`, or for paths at least that.
    pub fn new(next: Vec<IntVar>, nodes: usize, shape: Shape) -> Self {
        Self { next, nodes, shape, chains: RefCell::default() }
    }

    /// Posts it with all its filters.
    pub fn post<const LEARN: bool>(self, engine: &mut Engine<LEARN>, guard: BoolVar) -> Outcome {
        engine.state(guard, || Statement::Routes { next: self.next.clone(), nodes: self.nodes });
        let (next, shape) = (self.next.clone(), self.shape);
        planning::Values::plan(engine, guard, &next, (None, Some(shape)), |engine| {
            engine.post_if(guard, self.clone());
            all_different::post_unplanned(engine, guard, next.clone(), None, Filter::Adaptive)?;
            engine.post_if(guard, Sparing::new(connected::Connected::new(self), true));
            Ok(())
        })
    }

    /// Adds lengths that grow by `transit`, a matrix with a row for each successor variable.
    pub fn with_lengths(self, lengths: Vec<IntVar>, transit: Arc<[i64]>) -> Transit {
        Transit::new(self, lengths, transit)
    }

    /// The successor of a node, if it has a variable and that is fixed to a node.
    #[inline]
    fn successor(&self, cx: &impl Read, node: usize) -> Option<usize> {
        self.next.get(node).filter(|&&x| cx.is_fixed(x)).and_then(|&x| position(cx, x, self.nodes))
    }

    /// Whether a node is known to be on the cycle of a subcircuit.
    #[inline]
    fn is_visited(&self, cx: &impl Read, node: usize) -> bool {
        !cx.contains(self.next[node], node as i64)
    }

    /// The fact that a node is its own successor.
    #[inline]
    fn skips(&self, node: usize) -> Atom {
        self.next[node].is(node as i64)
    }
}
