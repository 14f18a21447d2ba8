//! What a member and the lead tell each other.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tenon_engine::Nogood;
use tenon_model::Solution;
use tenon_plugin::Atom;

use super::ledger::{Loan, Receipt};
use crate::Error;
use crate::board::{Costs, Facts, Incumbent, State};

/// The most nogoods in one message.
pub const NOGOODS_AT_ONCE: usize = 300;

/// What has happened in a member since its last news.
#[derive(Default, Serialize, Deserialize)]
pub struct News {
    /// The stage that the rest is about, once it has begun one.
    pub(super) stage: Option<usize>,
    pub(super) solutions: Vec<Found>,
    pub(super) best: Option<Merit>,
    pub(super) bound: Option<i64>,
    pub(super) is_proved: bool,
    /// Whether its workers have left the stage, and will finish no more loans.
    pub(super) has_left: bool,
    pub(super) receipts: Vec<Receipt>,
    /// How many subproblems it asks for.
    pub(super) wanted: usize,
    pub(super) nogoods: Vec<Lesson>,
    /// Nodes, failures and propagations.
    pub(super) stats: [u64; 3],
    /// Calls, prunings and failures, and the time.
    pub(super) profile: Vec<(String, [u64; 3], Duration)>,
    pub(super) limit: Option<String>,
    pub(super) error: Option<Error>,
    pub(super) has_more: bool,
}

impl News {
    /// Whether there were too many solutions for one message, so that the next should follow at once.
    pub fn has_more(&self) -> bool {
        self.has_more
    }
}

/// The lead's answer to [`News`].
#[derive(Default, Serialize, Deserialize)]
pub struct Orders {
    /// The stage to be in, once the lead has begun one.
    pub(super) stage: Option<usize>,
    pub(super) proved: usize,
    pub(super) best: Option<Found>,
    pub(super) bound: Option<i64>,
    pub(super) loans: Vec<Loan>,
    pub(super) is_scarce: bool,
    pub(super) nogoods: Vec<Lesson>,
}

/// Orders solutions, best first: by their costs, and then those with a state before those without.
pub type Merit = (Costs, bool);

pub fn merit(solution: &Incumbent) -> Merit {
    (solution.costs.clone(), solution.state.is_none())
}

impl Facts {
    /// The best solution, if it beats one of the merit `known`.
    pub(super) fn best_beyond(&self, known: Option<&Merit>) -> Option<Found> {
        self.best.as_ref().filter(|best| known.is_none_or(|known| merit(best) < *known)).map(Found::from)
    }

    /// Keeps a solution from elsewhere if it beats the best.
    pub(super) fn adopt(&mut self, found: Incumbent) {
        if self.best.as_ref().is_none_or(|best| merit(&found) < merit(best)) {
            self.offer(found);
        }
    }

    /// The nogoods that the workers have passed on, which wait in an inbox after their own.
    pub(super) fn take_nogoods(&mut self) -> Vec<Lesson> {
        self.inboxes.last_mut().into_iter().flat_map(|inbox| inbox.drain(..)).map(Lesson::from).collect()
    }

    /// Hands nogoods from elsewhere to the workers.
    pub(super) fn give_nogoods(&mut self, lessons: &[Lesson]) {
        let nogoods: Vec<_> = lessons.iter().map(Nogood::from).collect();
        self.broadcast(self.inboxes.len().saturating_sub(1), &nogoods);
    }
}

/// A solution that has passed the check, on its way.
#[derive(Serialize, Deserialize)]
pub struct Found {
    solution: SharedSolution,
    costs: Costs,
    state: Option<Box<[i64]>>,
    nears_limit: bool,
}

impl From<&Incumbent> for Found {
    fn from(Incumbent { solution, costs, state, nears_limit }: &Incumbent) -> Self {
        let state = state.as_ref().map(|state| state.0.clone());
        Self { solution: SharedSolution(solution.clone()), costs: costs.clone(), state, nears_limit: *nears_limit }
    }
}

impl From<Found> for Incumbent {
    fn from(Found { solution, costs, state, nears_limit }: Found) -> Self {
        Self { solution: solution.0, costs, state: state.map(|lows| Arc::new(State(lows))), nears_limit }
    }
}

pub struct SharedSolution(pub Arc<Solution>);

impl Serialize for SharedSolution {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(to)
    }
}

impl<'de> Deserialize<'de> for SharedSolution {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Solution::deserialize(from).map(|solution| Self(Arc::new(solution)))
    }
}

/// A nogood on its way.
#[derive(Clone, Serialize, Deserialize)]
pub struct Lesson {
    pub atoms: Vec<PlainAtom>,
    pub lbd: u32,
}

impl From<Nogood> for Lesson {
    fn from(Nogood { atoms, lbd }: Nogood) -> Self {
        Self { atoms: atoms.into_iter().map(PlainAtom::from).collect(), lbd }
    }
}

impl From<&Lesson> for Nogood {
    fn from(Lesson { atoms, lbd }: &Lesson) -> Self {
        Self { atoms: atoms.iter().map(|&atom| atom.into()).collect(), lbd: *lbd }
    }
}

/// The side and kind of an atom, and its value.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct PlainAtom(u32, i64);

impl From<Atom> for PlainAtom {
    fn from(atom: Atom) -> Self {
        Self(atom.side() << 2 | atom.kind(), atom.value())
    }
}

impl From<PlainAtom> for Atom {
    fn from(PlainAtom(key, value): PlainAtom) -> Self {
        Self::from_parts(key >> 2, key & 3, value)
    }
}
