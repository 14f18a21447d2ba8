//! A solution with its costs. The best one so far is the *incumbent*.

use std::sync::{Arc, OnceLock};

use tenon_extract::State;
use tenon_model::Solution;
use tenon_presolve::fragment::Values;

/// Beyond this, an expression over `inf` suggests that the objective has no bound.
pub const NEAR_LIMIT: i64 = tenon_model::LIMIT >> 10;

/// A solution's costs, which are its objectives' values turned so that less is better.
pub type Costs = Vec<i64>;

#[derive(Clone)]
pub struct Incumbent {
    pub solution: Arc<Solution>,
    pub costs: Costs,
    /// The values of the engine's variables. If no engine found it, they are worked out when first needed.
    pub state: OnceLock<Arc<State>>,
    /// The values of the model's expressions, which are worked out when LNS first needs them.
    pub values: OnceLock<Values>,
    /// Whether an expression over `inf` is near the limit that it is kept within.
    pub nears_limit: bool,
}

impl Incumbent {
    /// A solution that no engine of the whole model found.
    pub fn new(solution: Arc<Solution>, costs: Costs) -> Self {
        Self { solution, costs, state: OnceLock::new(), values: OnceLock::new(), nears_limit: false }
    }
}
