//! A Boolean that a rule defines as `x == v`, `x != v`, `x <= v` or `x >= v` is that atom.
//!
//! Conditions use the atom in its place. Unless the Boolean is declared or merged, it gets a variable of the engine
//! only if something needs it as a number; otherwise its value is read off the atom at each solution.

use rustc_hash::FxHashMap;
use tenon_plugin::{Atom, BoolVar, IntVar};

use tenon_engine::Source;
use tenon_model::VarId;
use tenon_presolve::Alias;

use crate::{Extractor, Posted};

/// The atom of each alias, and whether the alias still lacks a variable.
#[derive(Default)]
pub struct Aliases(FxHashMap<VarId, (Atom, bool)>);

impl Aliases {
    pub fn atom(&self, var: VarId) -> Option<Atom> {
        self.0.get(&var).map(|alias| alias.0)
    }

    /// Those that never got a variable, in order.
    pub fn unmade(&self) -> Vec<(VarId, Atom)> {
        let mut unmade: Vec<_> = self.0.iter().filter(|alias| alias.1.1).map(|(&var, alias)| (var, alias.0)).collect();
        unmade.sort_unstable();
        unmade
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// The view of a variable of the model.
    pub(crate) fn var(&mut self, var: VarId) -> Posted<IntVar> {
        if let Some((atom, unmade @ true)) = self.aliases.0.get_mut(&var) {
            let atom = *atom;
            *unmade = false;
            self.mapping.vars[var.index()] = self.all([atom])?.as_int();
        }
        Ok(self.mapping.vars[var.index()])
    }

    pub(crate) fn post_aliases(&mut self) -> Posted {
        let is_optional = &self.presolved.is_only_alias;
        for &Alias { required, var, condition } in &self.presolved.aliases {
            // A second definition is an ordinary rule.
            if self.aliases.atom(var).is_some() {
                continue;
            }
            self.engine.source = Source(required.rule);
            let atom = self.atom(condition)?;
            if !is_optional[var.index()] {
                let view = self.mapping.vars[var.index()];
                match self.engine.as_bool(view) {
                    Some(boolean) => self.name_atom(boolean, atom)?,
                    None => continue,
                }
            }
            self.aliases.0.insert(var, (atom, is_optional[var.index()]));
            self.settle(required.condition);
        }
        Ok(())
    }

    fn name_atom(&mut self, boolean: BoolVar, atom: Atom) -> Posted {
        self.engine.equate(boolean, atom)?;
        self.booleans.entry(atom).or_insert(boolean);
        self.booleans.entry(!atom).or_insert(!boolean);
        Ok(())
    }
}
