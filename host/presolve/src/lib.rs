//! Presolve: what is worked out once for a model, before any search method starts. It needs no engine.
//!
//! [`Presolved`] has the model as written, so the checker and every message still see that. Beside it are the
//! *rewrites*, which are stronger or cheaper forms for conditions that must hold, and the *structure* that search
//! methods look for. One pass over the rules sorts their conditions by the rewrite that could use them, and each
//! rewrite has a budget of work. No choice depends on the clock or on the order of a hash table.

mod candidates;
mod cliques;
mod formula;
pub mod fragment;
mod linear;
mod merge;
pub mod structure;
mod tabulate;
mod usage;

use std::sync::{Arc, OnceLock};

use tenon_model::{Model, Shape};

use candidates::Candidates;
pub use candidates::{Alias, Required};
pub use cliques::{Clique, Cliques};
pub use linear::Parity;
pub use merge::{Merged, View};
use structure::{Definitions, Linear, Users};
pub use tabulate::Table;
pub use usage::{Facts, Usage};

/// A model with its rewrites and its structure. It never changes, so all threads and methods share it.
pub struct Presolved {
    model: Arc<Model>,
    /// What is known of each expression from where it is used.
    pub usage: Usage,
    /// The variables that are views of others.
    pub merged: Merged,
    /// The Booleans that a rule defines as a fact about one variable.
    pub aliases: Vec<Alias>,
    /// For each variable, whether it is an alias that nothing needs as a variable yet.
    pub is_only_alias: Vec<bool>,
    /// The formulas that become tables.
    pub tables: Vec<Table>,
    /// The `!=` that become `all_different`.
    pub cliques: Cliques,
    /// What the equations imply modulo 2.
    pub parities: Vec<Parity>,
    objectives: OnceLock<Vec<Linear>>,
    definitions: OnceLock<Definitions>,
    users: OnceLock<Users>,
}

impl Presolved {
    /// Finds the rewrites. Each kind of structure is found when it is first asked for.
    pub fn new(model: Arc<Model>) -> Self {
        let (usage, candidates) = (Usage::new(&model), Candidates::new(&model));
        let merged = Merged::new(&model, &candidates.equal);
        Self {
            tables: tabulate::tables(&model, &usage, &candidates.formulas),
            cliques: Cliques::new(&model, &merged, &candidates.different),
            is_only_alias: only_aliases(&model, &candidates),
            parities: if model.settings.presolve { linear::parities(&model) } else { Vec::new() },
            aliases: candidates.aliases,
            objectives: OnceLock::new(),
            definitions: OnceLock::new(),
            users: OnceLock::new(),
            merged,
            usage,
            model,
        }
    }

    /// The model as written.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The cost of an objective, which is its negative if it is maximised, as a sum that equals it in every solution.
    /// No term is a sum, or a variable that a rule defines as one. A real objective is one term.
    pub fn objective(&self, index: usize) -> &Linear {
        &self.objectives.get_or_init(|| structure::objectives(&self.model, &self.usage))[index]
    }

    /// The variables that rules define in terms of others.
    pub fn definitions(&self) -> &Definitions {
        self.definitions.get_or_init(|| Definitions::new(&self.model, &self.usage))
    }

    /// The occurrence lists.
    pub fn users(&self) -> &Users {
        self.users.get_or_init(|| Users::new(&self.model))
    }
}

fn only_aliases(model: &Model, candidates: &Candidates) -> Vec<bool> {
    let mut is_only_alias = vec![false; model.vars.len()];
    candidates.aliases.iter().for_each(|alias| is_only_alias[alias.var.index()] = true);
    let pairs = candidates.equal.iter().chain(candidates.different.iter().map(|(_, pair)| pair));
    let declared = model.declared.iter().filter_map(|declared| match declared.shape {
        Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) => Some(var),
        _ => None,
    });
    pairs
        .flat_map(|pair| [pair.x, pair.y])
        .chain(declared)
        .chain(model.sets.iter().flat_map(|set| set.vars()))
        .for_each(|var| is_only_alias[var.index()] = false);
    is_only_alias
}
