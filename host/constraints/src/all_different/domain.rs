//! Domain consistency by matching and strongly connected components (Régin's algorithm).
//!
//! The graph has only the variables as nodes: `x` points to the variable that is matched to each of its
//! values. A variable that reaches an unmatched value is loose. All that any other reaches is a Hall set,
//! whose values leave every other component. A scan of a domain stops at its first unmatched value, so it
//! sees at most `n + 1` values however wide the domain is. The matching stays valid on backtracking.

use std::collections::HashMap;

use tenon_math::{Components, Edges};
use tenon_plugin::prelude::*;

use super::DistinctValues;
use crate::support::{Redundant, Shared, SharedReasons, push_within};

const NOBODY: u32 = u32::MAX;

/// The component of the variables that reach an unmatched value.
const LOOSE: u32 = Components::OUTSIDE;

/// The variable that each value is matched to.
enum Owners {
    Dense(i64, Vec<u32>),
    Sparse(HashMap<i64, u32>),
}

impl Owners {
    #[inline]
    fn of(&self, value: i64) -> Option<usize> {
        match self {
            Self::Dense(base, owners) => Some(owners[(value - base) as usize]).filter(|&owner| owner != NOBODY),
            Self::Sparse(owners) => owners.get(&value).copied(),
        }
        .map(|owner| owner as usize)
    }

    #[inline]
    fn set(&mut self, value: i64, owner: u32) {
        match self {
            Self::Dense(base, owners) => owners[(value - *base) as usize] = owner,
            Self::Sparse(owners) if owner == NOBODY => drop(owners.remove(&value)),
            Self::Sparse(owners) => drop(owners.insert(value, owner)),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Node {
    matched: Option<i64>,
    /// The last search that saw it, and the variable that it was seen from.
    visit: u64,
    parent: u32,
}

/// The matching, and the memory of the searches in it.
struct Matching {
    nodes: Vec<Node>,
    owners: Owners,
    visits: u64,
    /// The variables that the last breadth-first search saw.
    seen: Vec<u32>,
    values: Vec<i64>,
    components: Components,
}

impl Matching {
    /// Searches from a variable, and returns the first variable that has a free value, with that value.
    fn search(&mut self, cx: &impl Read, xs: &[IntVar], from: usize) -> Option<(usize, i64)> {
        self.visits += 1;
        self.nodes[from].visit = self.visits;
        self.seen.clear();
        self.seen.push(from as u32);
        let mut done = 0;
        while let Some(&index) = self.seen.get(done) {
            for value in cx.values(xs[index as usize]) {
                let Some(owner) = self.owners.of(value) else { return Some((index as usize, value)) };
                let node = &mut self.nodes[owner];
                if node.visit != self.visits {
                    (node.visit, node.parent) = (self.visits, index);
                    self.seen.push(owner as u32);
                }
            }
            done += 1;
        }
        None
    }

    /// Matches a variable along an augmenting path, if there is one.
    fn augment(&mut self, cx: &impl Read, base: &DistinctValues, from: usize) -> bool {
        let Some((mut index, mut value)) = self.search(cx, &base.xs, from) else { return false };
        loop {
            if Some(value) != base.except {
                self.owners.set(value, index as u32);
            }
            let Some(released) = self.nodes[index].matched.replace(value) else { return true };
            (index, value) = (self.nodes[index].parent as usize, released);
        }
    }

    /// Says that the variables that `from` reaches have only the values that are matched to them.
    fn explain(&mut self, cx: &impl Read, xs: &[IntVar], from: usize, why: &mut Reason) -> bool {
        self.search(cx, xs, from);
        self.values.clear();
        self.values.extend(self.seen.iter().filter_map(|&index| self.nodes[index as usize].matched));
        self.values.sort_unstable();
        self.seen.iter().all(|&index| push_within(cx, xs[index as usize], &self.values, why))
    }
}

/// The graph of a matching. The key of an edge is its value.
struct Alternating<'a, R> {
    cx: &'a R,
    xs: &'a [IntVar],
    owners: &'a Owners,
}

impl<R: Read> Edges for Alternating<'_, R> {
    #[inline]
    fn first(&self, index: usize) -> Option<i64> {
        Some(self.cx.min(self.xs[index]))
    }

    #[inline]
    fn next(&self, index: usize, value: i64) -> Option<i64> {
        self.cx.next_value(self.xs[index], value)
    }

    #[inline]
    fn target(&self, value: i64) -> Option<usize> {
        self.owners.of(value)
    }
}

#[derive(Scope)]
pub struct DistinctDomains {
    base: DistinctValues,
    #[state]
    matching: Matching,
    /// The value and the component of each open variable that is in a Hall set.
    #[state]
    taken: Vec<(i64, u32)>,
    /// The reason of each component, once it has pruned in this call.
    #[state]
    given: Vec<Option<Shared>>,
    #[state]
    reasons: SharedReasons,
}

impl DistinctDomains {
    /// All values are within `low..=high`.
    pub fn new(base: DistinctValues, (low, high): (i64, i64)) -> Self {
        let count = base.xs.len();
        let owners = match high.abs_diff(low) {
            width if width <= 64 * count as u64 => Owners::Dense(low, vec![NOBODY; width as usize + 1]),
            _ => Owners::Sparse(HashMap::with_capacity(2 * count)),
        };
        let (seen, values, components) = Default::default();
        let matching = Matching { nodes: vec![Node::default(); count], owners, visits: 0, seen, values, components };
        Self { base, matching, taken: Vec::new(), given: vec![None; count], reasons: SharedReasons::default() }
    }
}

impl Redundant for DistinctDomains {
    fn holds(&self, s: &impl Values) -> bool {
        self.base.holds(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.vars());
        cx.set_idempotent();
        self.reasons = SharedReasons::new(cx);
    }

    fn filter(&mut self, cx: &mut impl Domains) -> Result<bool, Fail> {
        let (xs, matching) = (&self.base.xs, &mut self.matching);
        for (node, &x) in matching.nodes.iter_mut().zip(xs) {
            if let Some(lost) = node.matched.take_if(|value| !cx.contains(x, *value)) {
                matching.owners.set(lost, NOBODY);
            }
        }
        for index in 0..xs.len() {
            if matching.nodes[index].matched.is_none() && !matching.augment(cx, &self.base, index) {
                self.reasons.add(cx, |cx, why| matching.explain(cx, xs, index, why)).infer(cx, Atom::FALSE)?;
            }
        }
        matching.components.find(xs.len(), &Alternating { cx, xs, owners: &matching.owners });
        let open = (0..xs.len()).filter(|&index| matching.components.of(index) != LOOSE && !cx.is_fixed(xs[index]));
        self.taken.clear();
        self.taken.extend(open.filter_map(|at| Some((matching.nodes[at].matched?, matching.components.of(at)))));
        self.given.fill(None);
        let mut pruned = false;
        for (index, &x) in xs.iter().enumerate() {
            let (own, crosses) = (matching.components.of(index), matching.components.crosses(index));
            for &(value, component) in if crosses || own == LOOSE { &self.taken[..] } else { &[] } {
                if component != own && cx.contains(x, value) {
                    // The search starts at the value's owner, because with a repeated variable the
                    // component may since have come apart. Such a reason is not shared.
                    let owner = matching.owners.of(value).expect("the value is matched");
                    let reason = self.given[component as usize].unwrap_or_else(|| {
                        let reason = self.reasons.add(cx, |cx, why| matching.explain(cx, xs, owner, why));
                        let is_whole = |other: &(i64, u32)| {
                            other.1 != component || matching.values.binary_search(&other.0).is_ok()
                        };
                        self.given[component as usize] =
                            (!cx.explains() || self.taken.iter().all(is_whole)).then_some(reason);
                        reason
                    });
                    reason.infer(cx, x.is_not(value))?;
                    pruned = true;
                }
            }
        }
        Ok(pruned)
    }

    fn reasons(&self) -> Option<&SharedReasons> {
        Some(&self.reasons)
    }
}
