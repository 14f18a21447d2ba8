//! Several `number_of` with constant values over one list become one `distribute`.
//!
//! Each of them is already the sum that `distribute` would post for its value. What they lack is its
//! reasoning over all values at once, which is added when the last one is known. A count is that of the
//! list's views whether or not it is defined and wherever it is used, so this needs no guard.

use rustc_hash::FxHashMap;
use tenon_engine::Source;
use tenon_plugin::{BoolVar, IntVar};

use crate::{Extractor, Posted};

/// The counts that have been made, by their lists.
#[derive(Default)]
pub struct Counts(FxHashMap<Vec<IntVar>, Group>);

struct Group {
    /// How many lists were met before this one.
    rank: usize,
    source: Source,
    counts: Vec<(i64, IntVar)>,
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// Notes that `count` is the number of `xs` that equal `value`.
    pub(crate) fn note_count(&mut self, mut xs: Vec<IntVar>, value: i64, count: IntVar) {
        if self.model.settings.presolve && self.model.settings.group_counts && xs.len() > 1 {
            xs.sort_unstable();
            let first = Group { rank: self.counts.0.len(), source: self.engine.source, counts: Vec::new() };
            self.counts.0.entry(xs).or_insert(first).counts.push((value, count));
        }
    }

    pub(crate) fn group_counts(&mut self) -> Posted {
        let mut groups: Vec<_> = std::mem::take(&mut self.counts.0).into_iter().collect();
        groups.retain(|(_, group)| group.counts.iter().any(|count| count.0 != group.counts[0].0));
        groups.sort_unstable_by_key(|(_, group)| group.rank);
        for (xs, Group { source, counts, .. }) in groups {
            self.engine.source = source;
            self.mapping.rewrites.distributes += 1;
            self.balance_counts(BoolVar::TRUE, xs, counts)?;
        }
        Ok(())
    }
}
