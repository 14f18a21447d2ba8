//! What a generator of neighbourhoods is.

use std::sync::Arc;

use fastrand::Rng;
use tenon_plugin::Atom;
use tenon_presolve::fragment::Fragment;

use super::kept::Kept;
use crate::incumbent::Incumbent;
use crate::worker::Worker;

/// The solutions near one solution.
pub enum Neighbourhood {
    /// Those in which these facts hold.
    Facts(Vec<Atom>),
    /// Those in which precedences hold too, which takes an engine of its own.
    Order(Kept),
    /// The solutions of a model of their own.
    Fragment(Box<Fragment>),
    /// All of them, to be searched to the end.
    Whole,
}

/// One way to choose what is set free.
pub trait Generator<const LEARN: bool> {
    /// Its name in the statistics.
    fn name(&self) -> &str;

    /// The number of things that it can set free.
    fn units(&self) -> usize;

    /// Sets about `size` of them free. The worker has the whole model, and is at its root before and after.
    fn generate(
        &mut self,
        worker: &mut Worker<LEARN>,
        base: &Arc<Incumbent>,
        size: usize,
        rng: &mut Rng,
    ) -> Neighbourhood;

    /// Is told that its last neighbourhood gave no better solution.
    fn found_nothing(&mut self, _: &mut Worker<LEARN>) {}
}
