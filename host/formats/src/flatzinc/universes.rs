//! Infers the elements that a `var set of int` can have from the constraint that defines it.
//!
//! MiniZinc leaves some of the sets that it introduces without bounds, such as the result of `symdiff` in 2.6.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use tenon_model::{IntSet, SetId};

use super::value::Value;
use crate::error::{Error, Result};
use crate::sets::SetExpr;

#[derive(Default)]
pub struct Universes {
    /// The sets without bounds that the first reading has met, in order.
    open: Vec<SetId>,
    /// Each says that an open set is within the union of some sets.
    covers: Vec<(SetId, Vec<Rc<SetExpr>>)>,
    /// In the second reading, what was inferred for the open sets that are still to come.
    inferred: Option<VecDeque<Option<IntSet>>>,
}

impl Universes {
    /// Whether this reading only serves to infer them.
    pub fn are_wanted(&self) -> bool {
        !self.open.is_empty()
    }

    /// The universe of the next set without bounds. In the first reading it is empty.
    pub fn of(&mut self, set: SetId) -> Result<IntSet> {
        let Some(inferred) = &mut self.inferred else {
            self.open.push(set);
            return Ok(IntSet::default());
        };
        inferred.pop_front().flatten().ok_or_else(|| {
            Error::new("a set variable needs a finite set of elements to choose from")
                .help("declare it as `var set of 1..n`")
        })
    }

    fn open_id(&self, set: &SetExpr) -> Option<SetId> {
        set.variable.filter(|set| self.open.binary_search(set).is_ok())
    }

    /// Takes note of what a constraint says about open sets.
    pub fn note(&mut self, name: &str, args: &[Value]) {
        let mut cover = |set: &Value, by: &[&Value]| {
            let parts = by.iter().map(|part| part.set_expr().ok()).collect();
            let set = set.set_expr().ok().and_then(|set| self.open_id(&set));
            self.covers.extend(set.zip(parts));
        };
        match (name, args) {
            ("set_union", [a, b, result]) => {
                [(result, &[a, b][..]), (a, &[result]), (b, &[result])].into_iter().for_each(|(set, by)| cover(set, by))
            }
            ("set_symdiff", [a, b, c]) => {
                [(c, [a, b]), (a, [b, c]), (b, [a, c])].iter().for_each(|(set, by)| cover(set, by))
            }
            ("set_intersect", [a, b, result]) => [a, b].into_iter().for_each(|by| cover(result, &[by])),
            ("set_diff", [by, _, set]) | ("set_subset", [set, by]) | ("set_superset", [by, set]) => cover(set, &[by]),
            ("set_eq", [a, b]) => [(a, b), (b, a)].into_iter().for_each(|(set, by)| cover(set, &[by])),
            ("array_set_element" | "array_var_set_element", [_, items, result]) => {
                items.items().into_iter().for_each(|items| cover(result, &Vec::from_iter(items)));
            }
            _ => {}
        }
    }

    /// What the second reading starts with. A cover counts as soon as all of its own sets have a universe.
    pub fn inferred(self) -> Self {
        let (mut waiting, mut lacking) = (FxHashMap::<SetId, Vec<usize>>::default(), vec![0; self.covers.len()]);
        for (cover, (_, parts)) in self.covers.iter().enumerate() {
            for part in parts.iter().filter_map(|part| self.open_id(part)) {
                waiting.entry(part).or_default().push(cover);
                lacking[cover] += 1;
            }
        }
        let mut ready: VecDeque<_> = (0..lacking.len()).filter(|&cover| lacking[cover] == 0).collect();
        let mut known = FxHashMap::<SetId, IntSet>::default();
        while let Some((set, parts)) = ready.pop_front().map(|cover| &self.covers[cover]) {
            let universe =
                |part: &Rc<SetExpr>| self.open_id(part).map_or_else(|| part.envelope(), |id| known[&id].clone());
            let union = IntSet::from_ranges(parts.iter().flat_map(|part| universe(part).ranges().to_vec()));
            known.entry(*set).and_modify(|known| *known = known.intersection(&union)).or_insert(union);
            for cover in waiting.remove(set).unwrap_or_default() {
                lacking[cover] -= 1;
                ready.extend((lacking[cover] == 0).then_some(cover));
            }
        }
        Self { inferred: Some(self.open.iter().map(|set| known.remove(set)).collect()), ..Self::default() }
    }
}
