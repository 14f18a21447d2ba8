//! Tells whether a solution is in a list, without keeping a second copy of it.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use tenon_model::{Model, Solution};

use crate::incumbent::Incumbent;

/// The hash of each solution's identity, and its position.
#[derive(Default)]
pub struct Listed(HashTable<(u64, usize)>);

impl Listed {
    /// Whether `list` lacks `solution`. If so, it must be pushed next.
    pub fn insert(&mut self, model: &Model, list: &[Arc<Incumbent>], solution: &Solution) -> bool {
        let identity = solution.identity(model);
        let hash = FxBuildHasher.hash_one(&identity);
        let is_same =
            |&(other, position): &(u64, usize)| other == hash && list[position].solution.identity(model) == identity;
        let is_new = self.0.find(hash, is_same).is_none();
        if is_new {
            self.0.insert_unique(hash, (hash, list.len()), |entry| entry.0);
        }
        is_new
    }
}
