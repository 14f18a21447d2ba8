//! The variables that a neighbourhood keeps or sets free. All others follow from them.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_model::{Expr, Global, Node, Relation, Shape, VarId};
use tenon_plugin::prelude::*;
use tenon_presolve::Presolved;
use tenon_presolve::fragment::Cutter;
use tenon_presolve::structure::required;

use super::generator::Neighbourhood;
use crate::incumbent::Incumbent;
use crate::worker::Worker;

/// A variable of the engine, and the model's own if it is one.
#[derive(Clone, Copy)]
pub struct Decision {
    pub x: IntVar,
    pub var: Option<(VarId, Expr)>,
}

/// Decision variables, each known by its *place* in the list.
pub struct Decisions {
    pub list: Vec<Decision>,
    places: FxHashMap<Expr, usize>,
    /// Set if neighbourhoods become models of their own.
    cutter: Option<RefCell<Cutter>>,
}

/// The advised or else the declared variables, less those that are fixed, defined, or the result of a global constraint.
pub fn candidates<const LEARN: bool>(worker: &Worker<LEARN>) -> Vec<Decision> {
    let (presolved, model, mapping) = (worker.problem.presolved(), worker.model(), &worker.mapping);
    let own = |var: VarId| {
        presolved.users().node(var).map(|node| Decision { x: mapping.vars[var.index()], var: Some((var, node)) })
    };
    let advised = model.advice.iter().flat_map(|advice| &advice.phases).flat_map(|phase| &phase.vars);
    let mut list: Vec<_> =
        advised.filter_map(|&expr| if let Node::Var(var) = model.exprs[expr] { own(var) } else { None }).collect();
    if list.is_empty() {
        let mut named = FxHashMap::default();
        for declared in &model.declared {
            match declared.shape {
                Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) => named.extend(own(var).map(|it| (it.x, it))),
                Shape::Set(set) => named.extend(model.sets[set.index()].vars().filter_map(own).map(|it| (it.x, it))),
                _ => {}
            }
        }
        let unnamed = |x| (!model.intervals.is_empty()).then_some(Decision { x, var: None });
        list.extend(mapping.declared(model).into_iter().filter_map(|x| named.get(&x).copied().or_else(|| unnamed(x))));
    }
    let mut seen: FxHashSet<_> = worker.cost.map(|cost| cost.side() >> 1).into_iter().chain([0]).collect();
    let results: FxHashSet<_> = required(model).flat_map(|(_, node)| results(node)).collect();
    let is_result = |(var, node): (VarId, Expr)| presolved.definitions().of(var).is_some() || results.contains(&node);
    // An equation between two decisions makes one of them a result, but the other stands for both.
    if list.iter().any(|it| !it.var.is_some_and(is_result)) {
        list.retain(|it| !it.var.is_some_and(is_result));
    }
    list.retain(|it| it.var.is_none_or(|(var, _)| model.vars[var.index()].len() > 1) && seen.insert(it.x.side() >> 1));
    list
}

/// The operands that a global constraint works out from its others.
fn results(node: &Node) -> &[Expr] {
    let Node::Global(global) = node else { return &[] };
    match &**global {
        Global::Pack { loads: results, .. }
        | Global::Distribute { counts: results, .. }
        | Global::PathLength { lengths: results, .. }
        | Global::Inverse { ys: results, .. } => results,
        _ => &[],
    }
}

/// Whether an expression is a *quantity*, such as a time or a stock, whose order matters and whose single values do not.
pub fn is_quantity(presolved: &Presolved, expr: Expr) -> bool {
    let model = presolved.model();
    let is_wide = if let Node::Var(var) = model.exprs[expr] { model.vars[var.index()].len() > 2 } else { true };
    let reads_order = |&user: &Expr| match &model.exprs[user] {
        Node::Sum(terms, _) => terms.len() > 1 || is_quantity(presolved, user),
        Node::Compare(Relation::Equal, ..) => presolved.usage.of(user).holds,
        Node::Compare(relation, ..) => *relation != Relation::NotEqual,
        Node::Element(position, _) => *position != expr,
        Node::Min(_) | Node::Max(_) | Node::Abs(_) | Node::Binary(..) | Node::If(..) => true,
        _ => false,
    };
    is_wide && presolved.users().of(expr).iter().all(reads_order)
}

impl Decisions {
    /// With `cuts`, neighbourhoods become fragments where the model allows that.
    pub fn new(presolved: &Presolved, list: Vec<Decision>, cuts: bool) -> Self {
        let vars: Vec<_> = list.iter().filter_map(|it| Some(it.var?.0)).collect();
        let places = list.iter().enumerate().filter_map(|(place, it)| Some((it.var?.1, place))).collect();
        let cutter = cuts.then(|| Cutter::new(presolved, &vars)).flatten().map(RefCell::new);
        Self { list, places, cutter }
    }

    pub fn place(&self, expr: Expr) -> Option<usize> {
        self.places.get(&expr).copied()
    }

    /// The value of each place in a solution.
    pub fn values<'a, const LEARN: bool>(
        &'a self,
        worker: &Worker<LEARN>,
        found: &'a Incumbent,
    ) -> impl Fn(usize) -> i64 + use<'a, LEARN> {
        let state = (self.places.len() < self.list.len()).then(|| worker.state_of(found));
        move |place| match (self.list[place].var, &state) {
            (Some((var, _)), _) => found.solution.values[var.index()],
            (None, state) => state.as_ref().map_or(0, |state| state.value(self.list[place].x)),
        }
    }

    /// The neighbourhood in which these places are free.
    pub fn neighbourhood<const LEARN: bool>(
        &self,
        worker: &Worker<LEARN>,
        base: &Incumbent,
        free: &[usize],
    ) -> Neighbourhood {
        if let Some(cutter) = self.cutter.as_ref().filter(|_| !worker.problem.values_of(base).is_inexact) {
            let vars: Vec<_> = free.iter().filter_map(|&place| Some(self.list[place].var?.0)).collect();
            let fragment = cutter.borrow_mut().cut(worker.problem.presolved(), worker.problem.values_of(base), &vars);
            return Neighbourhood::Fragment(Box::new(fragment));
        }
        let (value, free): (_, FxHashSet<_>) = (self.values(worker, base), free.iter().collect());
        let kept = (0..self.list.len()).filter(|place| !free.contains(place));
        Neighbourhood::Facts(kept.map(|place| self.list[place].x.is(value(place))).collect())
    }
}
