//! Set variables and their constraints.

use std::rc::Rc;

use tenon_model::{Expr, IntSet, Phase, SetVariable, Shape};

use super::builder::Builder;
use super::value::Value;
use crate::error::Result;
use crate::limits::{ITEMS, too_many};
use crate::sets::{SetExpr, SetOperator, Sets, listed};

impl Value<'_> {
    pub fn set_expr(&self) -> Result<Rc<SetExpr>> {
        match self {
            Self::SetVar(set) => Ok(set.clone()),
            Self::Set(set) => Ok(Rc::new(SetExpr::constant((**set).clone()))),
            _ => Err(self.mismatch("a set of integers")),
        }
    }

    fn set_exprs(&self) -> Result<Vec<Rc<SetExpr>>> {
        self.items()?.iter().map(Self::set_expr).collect()
    }

    /// A phase on an array of sets, with the default choices.
    pub fn set_phase(&self) -> Result<Phase> {
        let sets = self.set_exprs()?;
        Ok(Phase {
            vars: sets.iter().flat_map(|set| &set.open).map(|member| member.1).collect(),
            sets: sets.iter().map(|set| set.open.iter().map(|member| member.0).collect()).collect(),
            ..Phase::default()
        })
    }
}

impl<'a> Builder<'a, '_> {
    /// A new variable, or another name for a given set.
    pub fn set_variable(&mut self, universe: Option<&IntSet>, given: Option<Value<'a>>) -> Result<Value<'a>> {
        match (given, universe) {
            (Some(given), _) => {
                let set = given.set_expr()?;
                if let Some(universe) = universe.filter(|universe| !set.envelope().difference(universe).is_empty()) {
                    let fits = Sets(&mut self.model).subset(&set, &SetExpr::constant(universe.clone()))?;
                    self.require("domain", fits);
                }
                Ok(given)
            }
            (None, Some(_)) if self.model.vars.len() as u64 > ITEMS => Err(too_many()),
            (None, Some(universe)) => Ok(Value::SetVar(Rc::new(Sets(&mut self.model).variable(universe, false)?))),
            (None, None) => {
                let universe = self.universes.of(tenon_model::SetId(self.model.sets.len() as u32))?;
                self.set_variable(Some(&universe), None)
            }
        }
    }

    /// How a set is printed. A constant gets variables that are fixed.
    pub fn set_shape(&mut self, value: &Value) -> Result<Shape> {
        let set = value.set_expr()?;
        if let Some(variable) = set.variable {
            return Ok(Shape::Set(variable));
        }
        let members = listed(&set.kernel)?.map(|element| (element, self.model.add_var(IntSet::range(1, 1)))).collect();
        self.model.sets.push(SetVariable { members, are_symbols: false });
        Ok(Shape::Set(tenon_model::SetId(self.model.sets.len() as u32 - 1)))
    }

    /// The condition of a constraint on sets, if there is one with this name and this many arguments.
    pub fn set_constraint(&mut self, name: &str, args: &[Value]) -> Result<Option<Expr>> {
        let (result, set) = match (name, args) {
            ("set_union" | "set_intersect" | "set_diff" | "set_symdiff", [a, b, result]) => {
                let operator = match name {
                    "set_union" => SetOperator::Union,
                    "set_intersect" => SetOperator::Intersect,
                    "set_diff" => SetOperator::Diff,
                    _ => SetOperator::SymmetricDiff,
                };
                (result, Sets(&mut self.model).operate(operator, &*a.set_expr()?, &*b.set_expr()?))
            }
            ("array_set_element" | "array_var_set_element", [index, items, result]) => {
                let (index, items) = (self.number(index)?, items.set_exprs()?);
                let (position, options) = (self.position(index, 1), Vec::from_iter(items.iter().map(|set| &**set)));
                (result, Sets(&mut self.model).choose(&options, position)?)
            }
            _ => return self.set_relation(name, args),
        };
        Sets(&mut self.model).equal(&*result.set_expr()?, &set, true).map(Some)
    }

    fn set_relation(&mut self, name: &str, args: &[Value]) -> Result<Option<Expr>> {
        Ok(Some(match (name, args) {
            ("set_in", [x, set]) => {
                let x = self.number(x)?;
                Sets(&mut self.model).contains(&*set.set_expr()?, x)
            }
            ("set_card", [set, count]) => {
                let (card, count) = (Sets(&mut self.model).card(&*set.set_expr()?)?, self.number(count)?);
                self.compare(tenon_model::Relation::Equal, count, card)
            }
            ("set_eq" | "set_ne" | "set_subset" | "set_superset" | "set_le" | "set_lt", [a, b]) => {
                let (a, b, mut sets) = (a.set_expr()?, b.set_expr()?, Sets(&mut self.model));
                match name {
                    "set_subset" => sets.subset(&a, &b),
                    "set_superset" => sets.subset(&b, &a),
                    "set_le" | "set_lt" => sets.precedes(&a, &b, name == "set_lt"),
                    _ => sets.equal(&a, &b, name == "set_eq"),
                }?
            }
            ("tenon_all_disjoint", [parts]) | ("tenon_partition_set", [parts, _]) => {
                let (parts, whole) = (parts.set_exprs()?, args.get(1).map(Value::set_expr).transpose()?);
                Sets(&mut self.model).disjoint(&Vec::from_iter(parts.iter().map(|set| &**set)), whole.as_deref())?
            }
            _ => return Ok(None),
        }))
    }
}
