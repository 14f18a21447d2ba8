//! A Boolean that a rule defines as `x == v`, `x != v`, `x <= v` or `x >= v` is that atom.
//!
//! Conditions use the atom in its place. Unless the Boolean is declared or merged, it gets a variable of the engine
//! only if something needs it as a number; otherwise its value is read off the atom at each solution.

use rustc_hash::FxHashMap;
use tenon_plugin::{Atom, BoolVar, IntVar};

use super::{Candidates, Required};
use crate::{Extractor, Posted};
use tenon_model::{Expr, Model, Node, Relation, VarId};

/// A rule that says `var == condition`.
#[derive(Clone, Copy)]
pub struct Alias {
    required: Required,
    pub var: VarId,
    condition: Expr,
}

impl Alias {
    pub(super) fn new(model: &Model, required: Required) -> Option<Self> {
        let Node::Compare(Relation::Equal, name, condition) = model.exprs[required.condition] else { return None };
        let (&Node::Var(var), &Node::Compare(_, a, b)) = (&model.exprs[name], &model.exprs[condition]) else {
            return None;
        };
        // An operand that could be a Boolean could be an alias itself.
        let is_integer = |expr: Expr| matches!(model.exprs[expr], Node::Var(x) if !is_boolean(model, x));
        let is_view = |expr: Expr| match &model.exprs[expr] {
            Node::Sum(terms, _) => matches!(terms[..], [(_, x)] if is_integer(x)),
            _ => is_integer(expr),
        };
        let is_atom = |view, bound| is_view(view) && matches!(model.exprs[bound], Node::Const(_));
        (is_boolean(model, var) && (is_atom(a, b) || is_atom(b, a))).then_some(Self { required, var, condition })
    }
}

pub fn is_boolean(model: &Model, var: VarId) -> bool {
    model.vars[var.index()].bounds() == Some((0, 1))
}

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

impl Candidates {
    /// For each variable, whether it is an alias that can do without a variable of the engine.
    pub fn optional_aliases(&self, model: &Model) -> Vec<bool> {
        let mut is_optional = vec![false; model.vars.len()];
        self.aliases.iter().for_each(|alias| is_optional[alias.var.index()] = true);
        let pairs = self.equal.iter().chain(self.different.iter().map(|(_, pair)| pair));
        let declared = model.declared.iter().filter_map(|declared| match declared.shape {
            tenon_model::Shape::Int(var) | tenon_model::Shape::Bool(var) | tenon_model::Shape::Symbol(var) => Some(var),
            _ => None,
        });
        pairs
            .flat_map(|pair| [pair.x, pair.y])
            .chain(declared)
            .chain(model.sets.iter().flat_map(|set| set.vars()))
            .for_each(|var| is_optional[var.index()] = false);
        is_optional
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

    pub(crate) fn find_aliases(&mut self, candidates: &Candidates, is_optional: &[bool]) -> Posted {
        for &Alias { required, var, condition } in &candidates.aliases {
            // A second definition is an ordinary rule.
            if self.aliases.atom(var).is_some() {
                continue;
            }
            self.engine.source = required.source;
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
