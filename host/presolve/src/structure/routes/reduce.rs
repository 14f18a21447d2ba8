//! What is left of an expression once one variable has a value.

use std::cell::Cell;

use tenon_model::check::fold;
use tenon_model::{Expr, Model, Node, Relation, VarId};

use crate::structure::dependence::{Dependence, Follows};

/// The nodes that one reduction may visit.
const FUEL: u32 = 200;

/// A constant plus at most two variables. A factor of 0 marks a free place.
#[derive(Clone, Copy, Debug)]
pub struct Affine {
    pub terms: [(i64, VarId); 2],
    pub constant: i64,
}

/// Why a number is not affine.
pub enum Failure {
    Undefined,
    Unknown,
}

/// What a condition asks.
#[derive(Clone, Copy)]
pub enum Residue {
    Decided(bool),
    /// The sum is at most 0, or with `true` just 0.
    Bounded(Affine, bool),
}

impl Affine {
    pub fn constant(constant: i64) -> Self {
        Self { terms: [(0, VarId(0)); 2], constant }
    }

    pub fn as_constant(self) -> Option<i64> {
        self.terms.iter().all(|term| term.0 == 0).then_some(self.constant)
    }

    pub fn plus(mut self, factor: i64, other: Self) -> Option<Self> {
        self.constant = self.constant.checked_add(other.constant.checked_mul(factor)?)?;
        for (inner, var) in other.terms.into_iter().filter(|term| term.0 != 0) {
            let same = self.terms.iter().position(|term| term.0 != 0 && term.1 == var);
            let at = same.or_else(|| self.terms.iter().position(|term| term.0 == 0))?;
            self.terms[at] = (self.terms[at].0.checked_add(inner.checked_mul(factor)?)?, var);
        }
        Some(self)
    }
}

pub struct Reducer<'a> {
    model: &'a Model,
    dependence: &'a Dependence,
    given: (VarId, i64),
    fuel: Cell<u32>,
}

impl<'a> Reducer<'a> {
    pub fn new(model: &'a Model, dependence: &'a Dependence, var: VarId, value: i64) -> Self {
        Self { model, dependence, given: (var, value), fuel: Cell::new(FUEL) }
    }

    fn burn(&self) -> Option<()> {
        self.fuel.get().checked_sub(1).map(|left| self.fuel.set(left))
    }

    pub fn constant(&self, expr: Expr) -> Result<i64, Failure> {
        self.number(expr)?.as_constant().ok_or(Failure::Unknown)
    }

    fn sum(&self, terms: &[(i64, Expr)], constant: i64) -> Result<Affine, Failure> {
        let add = |sum: Affine, &(factor, term): &_| sum.plus(factor, self.number(term)?).ok_or(Failure::Unknown);
        terms.iter().try_fold(Affine::constant(constant), add)
    }

    pub fn number(&self, expr: Expr) -> Result<Affine, Failure> {
        self.burn().ok_or(Failure::Unknown)?;
        match &self.model.exprs[expr] {
            Node::Const(value) => Ok(Affine::constant(*value)),
            Node::Var(var) if *var == self.given.0 => Ok(Affine::constant(self.given.1)),
            Node::Var(var) => match (&self.dependence.follows[var.index()], self.model.vars[var.index()].bounds()) {
                (Some(Follows::Sum(sum)), _) => self.sum(&sum.terms, sum.constant),
                (Some(_), _) => Err(Failure::Unknown),
                (None, Some((low, high))) if low == high => Ok(Affine::constant(low)),
                (None, _) => Ok(Affine { terms: [(1, *var), (0, *var)], constant: 0 }),
            },
            Node::Sum(terms, constant) => self.sum(terms, *constant),
            Node::Element(index, items) => {
                let item = usize::try_from(self.constant(*index)?).ok().and_then(|index| items.get(index));
                self.number(*item.ok_or(Failure::Undefined)?)
            }
            Node::If(condition, then, otherwise) => {
                self.number(*if self.constant(*condition)? == 1 { then } else { otherwise })
            }
            Node::Measure(..) | Node::Neighbour(_) | Node::Real(_) | Node::Sign(..) | Node::Present(_) => {
                Err(Failure::Unknown)
            }
            Node::Global(_) | Node::Scheduling(_) | Node::Call(_) => Err(Failure::Unknown),
            node => {
                let is_unknown = Cell::new(false);
                let operand = |expr| {
                    let value = self.constant(expr);
                    is_unknown.set(is_unknown.get() || matches!(value, Err(Failure::Unknown)));
                    value.ok().map(i128::from)
                };
                match (fold(node, &operand), is_unknown.get()) {
                    (_, true) => Err(Failure::Unknown),
                    (None, _) => Err(Failure::Undefined),
                    (Some(value), _) => value.try_into().map(Affine::constant).map_err(|_| Failure::Unknown),
                }
            }
        }
    }

    /// What it takes for `expr` to have the value `truth`, if that is simple.
    pub fn condition(&self, expr: Expr, truth: bool) -> Option<Residue> {
        self.burn()?;
        match &self.model.exprs[self.dependence.resolve(self.model, expr)] {
            Node::Not(inner) => self.condition(*inner, !truth),
            node @ (Node::And(items) | Node::Or(items)) => {
                let neutral = matches!(node, Node::And(_)) == truth;
                let mut rest = Some(Residue::Decided(neutral));
                for &item in items {
                    match (self.condition(item, truth), rest) {
                        (Some(Residue::Decided(value)), _) if value == neutral => {}
                        (decided @ Some(Residue::Decided(_)), _) => return decided,
                        (open, Some(Residue::Decided(_))) => rest = open,
                        _ => rest = None,
                    }
                }
                rest
            }
            &Node::Compare(relation, a, b) => {
                let (sign, strict) = match (relation, truth) {
                    (Relation::LessEqual, false) => (-1, 1),
                    (Relation::Less, false) => (-1, 0),
                    (Relation::Less, true) => (1, 1),
                    _ => (1, 0),
                };
                let sum = match self.sum(&[(sign, a), (-sign, b)], strict) {
                    Ok(sum) => sum,
                    Err(Failure::Undefined) => return Some(Residue::Decided(!truth)),
                    Err(Failure::Unknown) => return None,
                };
                let is_order = matches!(relation, Relation::Less | Relation::LessEqual);
                let is_equal = (relation == Relation::Equal) == truth;
                match sum.as_constant() {
                    Some(value) => Some(Residue::Decided(if is_order { value <= 0 } else { (value == 0) == is_equal })),
                    None => (is_order || is_equal).then_some(Residue::Bounded(sum, !is_order)),
                }
            }
            _ => self.constant(expr).ok().map(|value| Residue::Decided((value == 1) == truth)),
        }
    }
}
