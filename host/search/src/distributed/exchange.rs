//! What a member and the lead tell each other.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tenon_engine::Nogood;
use tenon_extract::State;
use tenon_model::Solution;

use super::ledger::{Loan, PlainAtom, Receipt};
use crate::error::Error;
use crate::incumbent::{Costs, Incumbent};
use crate::kind::Sharing;
use crate::report::Work;
use crate::shared::Shared;

/// How long a thread with nothing to do sleeps, unless it is woken, before it looks for a stop.
pub const IDLE: Duration = Duration::from_millis(10);

/// The most nogoods in one message.
pub const NOGOODS_AT_ONCE: usize = 300;

/// What has happened in a member since its last news.
#[derive(Default, Serialize, Deserialize)]
pub struct News {
    /// The stage that the rest is about, once it has begun one.
    pub(super) stage: Option<usize>,
    pub(super) solutions: Vec<Found>,
    pub(super) best: Option<Costs>,
    pub(super) bound: Option<i64>,
    pub(super) is_proved: bool,
    /// Whether its workers have left the stage, and will finish no more loans.
    pub(super) has_left: bool,
    pub(super) receipts: Vec<Receipt>,
    /// How many subproblems it asks for.
    pub(super) wanted: usize,
    pub(super) nogoods: Vec<PlainNogood>,
    /// Nodes, failures and propagations.
    pub(super) stats: [u64; 3],
    /// Calls, prunings and failures, and the time.
    pub(super) profile: Vec<(String, [u64; 3], Duration)>,
    pub(super) subsolvers: Vec<(String, Work)>,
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
    pub(super) nogoods: Vec<PlainNogood>,
}

/// The incumbent, if it beats the `known` costs.
pub fn best_beyond(shared: &Shared, known: Option<&Costs>) -> Option<Found> {
    let best = shared.incumbent().filter(|best| !shared.options.all && known.is_none_or(|known| best.costs < *known));
    best.as_deref().map(Found::from)
}

/// Gives each learning worker an empty inbox. A last one collects nogoods for other processes and snapshots.
pub fn open_inboxes(shared: &Shared, sharing: Sharing) {
    shared.inboxes.open(if sharing == Sharing::Portfolio { shared.probes.len() + 1 } else { 0 });
}

/// Hands nogoods from elsewhere to the workers, and returns those that the workers have passed on.
pub fn trade_nogoods(shared: &Shared, theirs: &[PlainNogood]) -> Vec<PlainNogood> {
    let mut nogoods = theirs.iter().map(Nogood::from).collect();
    shared.inboxes.trade(shared.probes.len(), &mut nogoods);
    nogoods.into_iter().map(PlainNogood::from).collect()
}

/// A solution that has passed the check, on its way.
#[derive(Serialize, Deserialize)]
pub struct Found {
    solution: SharedSolution,
    pub costs: Costs,
    state: Option<Box<[i64]>>,
    nears_limit: bool,
}

impl From<&Incumbent> for Found {
    fn from(Incumbent { solution, costs, state, nears_limit, .. }: &Incumbent) -> Self {
        let state = state.get().map(|state| state.0.clone());
        Self { solution: SharedSolution(solution.clone()), costs: costs.clone(), state, nears_limit: *nears_limit }
    }
}

impl From<Found> for Incumbent {
    fn from(Found { solution, costs, state, nears_limit }: Found) -> Self {
        let state = state.map_or_else(Default::default, |lows| Arc::new(State(lows)).into());
        Self { state, nears_limit, ..Self::new(solution.0, costs) }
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
pub struct PlainNogood {
    pub atoms: Vec<PlainAtom>,
    pub lbd: u32,
}

impl From<Nogood> for PlainNogood {
    fn from(Nogood { atoms, lbd }: Nogood) -> Self {
        Self { atoms: atoms.into_iter().map(PlainAtom::from).collect(), lbd }
    }
}

impl From<&PlainNogood> for Nogood {
    fn from(PlainNogood { atoms, lbd }: &PlainNogood) -> Self {
        Self { atoms: atoms.iter().map(|&atom| atom.into()).collect(), lbd: *lbd }
    }
}
