//! What follows from one Boolean variable by clauses of two.

use std::collections::BTreeSet;

use tenon_plugin::BoolVar;

use super::{BINARY, Clauses};

/// The most literals that one question looks at.
const MAX_VISITED: usize = 4096;

impl Clauses {
    /// Whether a chain of binary clauses leads from `a` to `b`. Clauses hold at every node, so the answer does too.
    pub fn implies(&self, a: BoolVar, b: BoolVar) -> bool {
        let literal =
            |x: BoolVar| self.literals.boolean(x.atom()).map(|high| if x.side() & 1 == 0 { high } else { !high });
        let (Some(from), Some(to)) = (literal(a), literal(b)) else { return false };
        let (mut seen, mut waiting) = (BTreeSet::from([from]), std::collections::VecDeque::from([from]));
        while let Some(next) = waiting.pop_front().filter(|_| seen.len() < MAX_VISITED) {
            for watch in self.watches[(!next).index()].iter().filter(|watch| watch.clause == BINARY) {
                if watch.blocker == to {
                    return true;
                }
                waiting.extend(seen.insert(watch.blocker).then_some(watch.blocker));
            }
        }
        false
    }
}
