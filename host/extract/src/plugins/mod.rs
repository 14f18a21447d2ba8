//! Evaluating the constraints and functions of plugins, and all that follows from evaluating them.
//!
//! | module | job |
//! | --- | --- |
//! | `template` | a call's arguments, with a place for each number that depends on the solution |
//! | `judge` | answers on plain numbers, for the checker and for local search |
//! | `oracle` | an instance to ask, with the cost of its answers and the memory of slow ones |
//! | `explorer` | evaluates on the current domains and prunes by what was read |
//! | `checker`, `function` | the propagators of a bare `holds` and of a function |
//! | `guess` | unsound pruning for searches that prove nothing |

mod checker;
mod coherence;
mod explorer;
mod function;
mod guess;
mod judge;
mod oracle;
mod template;

use std::sync::Arc;

use tenon_engine::Source;
use tenon_plugin::IntVar;
use tenon_plugin::abi::{self, Form, Maker};

pub(crate) use checker::Checker;
pub(crate) use function::FunctionPropagator;
pub use judge::{PluginCall, PluginJudge};
pub(crate) use oracle::Memory;
pub use template::Operand;
pub(crate) use template::Template;

/// A call in one engine.
pub(crate) struct Binding {
    pub template: Template,
    /// The engine's view of each operand.
    pub views: Vec<IntVar>,
    pub maker: Maker,
    pub source: Source,
    pub memory: Arc<Memory>,
}

/// One form of a plugin's constraint. An error is the message of a panic.
pub(crate) fn make_constraint(maker: Maker, words: &[i64], form: Form) -> Result<Option<abi::Posting>, String> {
    let Maker::Constraint(make) = maker else { return Err("is a goal, but was called as a constraint".into()) };
    make(words.into(), form).into_result().map(Into::into).map_err(Into::into)
}

/// The lowest number in `from..to` that passes `test`, if the numbers that do follow those that do not. It takes
/// time logarithmic in the distance from `from`.
fn gallop(from: usize, to: usize, mut test: impl FnMut(usize) -> bool) -> Option<usize> {
    let (mut low, mut step) = (from, 1);
    let mut high = loop {
        let probe = (low + step - 1).min(to.checked_sub(1).filter(|&last| last >= low)?);
        if test(probe) {
            break probe;
        }
        (low, step) = (probe + 1, probe + 1 - from);
    };
    while low < high {
        let middle = low.midpoint(high);
        if test(middle) { high = middle } else { low = middle + 1 }
    }
    Some(high)
}

#[test]
fn galloping_finds_the_first_number_that_passes() {
    for (from, to) in [(0, 0), (3, 3), (0, 1), (2, 40)] {
        for first in 0..45 {
            assert_eq!(gallop(from, to, |number| number >= first), (from..to).find(|&number| number >= first));
        }
    }
}
