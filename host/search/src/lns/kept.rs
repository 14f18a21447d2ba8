//! Searching a neighbourhood in an engine of its own.
//!
//! What is kept is then a fact of that engine's root. So its nogoods are short, it needs order variables only for
//! the pairs that are open, and it leaves the main engine's nogoods and activities alone. Plugin constraints work
//! there like any other.

use tenon_engine::Engine;
use tenon_extract::{Mapping, Resource, Restriction};
use tenon_plugin::prelude::*;

use crate::error::Error;
use crate::problem::Problem;
use crate::worker::Worker;

/// The start and end of each interval that is present.
pub type Spans = [Option<(i64, i64)>];

/// What singles a neighbourhood out.
#[derive(Default)]
pub struct Kept {
    pub atoms: Vec<Atom>,
    /// Whether checkers prune by guesses, which may lose some of its solutions.
    pub guesses: bool,
    /// The first of each two intervals ends before the second starts.
    precedences: Vec<(usize, usize)>,
    /// The intervals whose presence and mutual order are kept.
    ordered: Vec<bool>,
}

impl Kept {
    /// Keeps just these facts.
    pub fn values(atoms: Vec<Atom>) -> Self {
        Self { atoms, ..Self::default() }
    }

    /// Keeps of the `ordered` intervals their presence, and a partial order that keeps every resource
    /// within its capacity, but not their times. `amount` gives a height, or with `true` a capacity.
    pub fn schedule(
        mapping: &Mapping,
        spans: &Spans,
        ordered: Vec<bool>,
        amount: impl Fn(IntVar, bool) -> i64,
    ) -> Self {
        let kept = (0..spans.len()).filter(|&a| ordered[a]);
        let atoms = kept
            .map(|a| {
                if spans[a].is_some() { mapping.intervals[a].present } else { !mapping.intervals[a].present }.atom()
            })
            .collect();
        let mut precedences = Vec::new();
        for resource in &mapping.resources {
            let mut users = busy(resource, spans, |height| amount(height, false));
            users.retain(|user| ordered[user.interval]);
            if resource.is_machine {
                precedences.extend(users.windows(2).map(|pair| (pair[0].interval, pair[1].interval)));
            } else {
                chain(&users, amount(resource.capacity, true), &mut precedences);
            }
        }
        precedences.sort_unstable();
        precedences.dedup();
        Self { atoms, precedences, ordered, guesses: false }
    }

    /// Runs `search` on the neighbourhood's solutions whose cost is at most `ceiling`, unless propagation refutes them.
    pub fn search<'a, T, const LEARN: bool>(
        &self,
        whole: &Worker<'a, LEARN>,
        ceiling: Option<i64>,
        effort: &mut u64,
        search: impl FnOnce(&mut Worker<'a, true>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.search_in(whole.problem, whole, ceiling, effort, search)
    }

    /// The same in `problem`, which may be a fragment of the one that `whole` has.
    pub fn search_in<'a, T, const LEARN: bool>(
        &self,
        problem: &'a Problem,
        whole: &Worker<'a, LEARN>,
        ceiling: Option<i64>,
        effort: &mut u64,
        search: impl FnOnce(&mut Worker<'a, true>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let narrow = |engine: &mut Engine<true>, mapping: &Mapping| {
            ceiling.map_or(Ok(()), |ceiling| engine.set_max(mapping.costs[whole.stage], ceiling))?;
            self.atoms.iter().try_for_each(|&atom| engine.impose(atom))?;
            for &(a, b) in &self.precedences {
                engine.add_difference(BoolVar::TRUE, mapping.intervals[a].end, mapping.intervals[b].start);
            }
            Ok(())
        };
        let (mut own, restriction) = (
            Worker::new(whole.shared, whole.index, whole.stage),
            Restriction { narrow: &narrow, ordered: &self.ordered },
        );
        (own.problem, own.engine.guesses) = (problem, self.guesses);
        let result = own.load(Some(restriction))?.map(|_| search(&mut own)).transpose();
        *effort += own.engine.effort + own.extraction_effort();
        result
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct User {
    span: (i64, i64),
    pub interval: usize,
    height: i64,
}

/// The intervals that take some of a resource, in the order of time.
pub fn busy(resource: &Resource, spans: &Spans, height: impl Fn(IntVar) -> i64) -> Vec<User> {
    let users = resource
        .users
        .iter()
        .filter_map(|&(interval, x)| Some(User { span: spans[interval]?, interval, height: height(x) }));
    let mut users: Vec<_> =
        users.filter(|user| user.height > 0 && (resource.is_machine || user.span.0 < user.span.1)).collect();
    users.sort_unstable();
    users
}

/// Passes the units of a resource from user to user, and orders each after those that it got units from. It
/// takes from those that ended first, which leaves the most slack.
fn chain(users: &[User], capacity: i64, precedences: &mut Vec<(usize, usize)>) {
    let mut unused = capacity;
    // The users that have units to pass on, by their ends, and how many.
    let mut holders = std::collections::BTreeMap::<(i64, usize), i64>::new();
    for user in users {
        let mut wanted = (user.height - unused).max(0);
        unused -= user.height - wanted;
        while let Some(mut holder) = holders.first_entry().filter(|holder| wanted > 0 && holder.key().0 <= user.span.0)
        {
            let passed = wanted.min(*holder.get());
            precedences.push((holder.key().1, user.interval));
            wanted -= passed;
            *holder.get_mut() -= passed;
            if *holder.get() == 0 {
                holder.remove();
            }
        }
        *holders.entry((user.span.1, user.interval)).or_default() += user.height;
    }
}
