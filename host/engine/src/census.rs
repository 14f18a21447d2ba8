//! Counting what an engine holds.

use std::collections::BTreeMap;

use tenon_plugin::Read;

use crate::Engine;

impl<const LEARN: bool> Engine<LEARN> {
    /// How many there are of each kind of variable and constraint. Propagators go by their types' names.
    pub fn census(&self) -> Vec<(String, usize)> {
        let sizes = (1..self.var_count()).map(|number| self.var(number)).map(|x| self.max(x) - self.min(x));
        let mut counts = vec![
            ("integer variables".to_owned(), sizes.clone().filter(|&width| width > 1).count()),
            ("Boolean variables".to_owned(), sizes.clone().filter(|&width| width == 1).count()),
            ("fixed variables".to_owned(), sizes.filter(|&width| width == 0).count()),
            ("clauses".to_owned(), self.clauses.count()),
            ("difference edges".to_owned(), self.differences.edge_count()),
        ];
        let mut kinds = BTreeMap::<_, usize>::new();
        for kind in self.slots.iter().filter_map(|slot| slot.propagator.as_ref()?.kind()) {
            *kinds.entry(kind).or_default() += 1;
        }
        let mut propagators = BTreeMap::new();
        for (kind, count) in kinds {
            *propagators.entry(format!("{} propagators", without_paths(kind))).or_insert(0) += count;
        }
        counts.extend(propagators);
        counts.retain(|count| count.1 > 0);
        counts
    }
}

/// `a::B<c::D>` as `B<D>`.
fn without_paths(name: &str) -> String {
    name.split_inclusive(['<', ' ']).filter_map(|part| part.rsplit("::").next()).collect()
}
