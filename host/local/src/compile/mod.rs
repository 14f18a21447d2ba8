//! Turns a flat model into a [`Graph`].
//!
//! A number becomes a view, and a second view that is 0 where it is defined. A condition becomes claims that all hold
//! exactly if it does.

mod conditions;
mod globals;
mod intervals;
mod numbers;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_model::{Expr, IntSet, Model, SequenceId, VarId};
use tenon_presolve::structure::choices::disjoint_choices;
use tenon_presolve::structure::dependence::{Dependence, Follows, shifted_variable};
use tenon_presolve::structure::routes::Routes;

use crate::globals::Accumulation;
use crate::graph::{Builder, Cell, Claim, Graph, Group, OPEN, View};

#[derive(Clone, Copy)]
struct Number {
    value: View,
    /// Not negative, and 0 if the number is defined.
    fault: View,
}

impl From<View> for Number {
    fn from(value: View) -> Self {
        Self { value, fault: View::ZERO }
    }
}

/// The items of a subscript, which many share.
#[derive(Clone)]
enum Items {
    Constants(Arc<[i64]>),
    /// The values, and their faults unless all are defined.
    Numbers(Arc<[View]>, Option<Arc<[View]>>),
}

struct Compiler<'a> {
    model: &'a Model,
    dependence: &'a Dependence,
    routes: Option<&'a Routes>,
    cells: Builder,
    vars: Vec<Option<View>>,
    numbers: Vec<Option<Number>>,
    distances: FxHashMap<(Expr, bool), View>,
    /// The claims of each global, scheduling or plugin constraint.
    claims: FxHashMap<Expr, Rc<[Claim]>>,
    /// The loads, counts or inverse of each global constraint.
    outputs: FxHashMap<Expr, Rc<[View]>>,
    predecessors: FxHashMap<Arc<[Expr]>, Rc<[View]>>,
    /// By the address of the list.
    items: FxHashMap<usize, Items>,
    /// The first word of each sequence's order.
    orders: FxHashMap<SequenceId, Cell>,
    /// The types of each sequence's members, and then the type at its edge.
    types: FxHashMap<(SequenceId, i64), Arc<[i64]>>,
    is_supported: bool,
}

impl Graph {
    /// Compiles `model`. `None` if it has real numbers or state functions, or is too large.
    pub fn new(model: &Model) -> Option<Self> {
        if model.exprs.has_reals() || !model.reals.is_empty() {
            return None;
        }
        let dependence = Dependence::of(model);
        let routes = Routes::find(model, &dependence);
        let mut compiler = Compiler {
            model,
            dependence: &dependence,
            routes: routes.as_ref(),
            cells: Builder::new(model.exprs.nodes().len()),
            vars: vec![None; model.vars.len()],
            numbers: vec![None; model.exprs.nodes().len()],
            distances: FxHashMap::default(),
            claims: FxHashMap::default(),
            outputs: FxHashMap::default(),
            predecessors: FxHashMap::default(),
            items: FxHashMap::default(),
            orders: FxHashMap::default(),
            types: FxHashMap::default(),
            is_supported: true,
        };
        let mut is_kept = vec![false; dependence.conditions.len()];
        compiler.declare_intervals();
        compiler.follow_routes(&mut is_kept);
        compiler.merge_choices(&mut is_kept);
        // Neighbours in a declaration become neighbours among the decisions.
        for var in (0..model.vars.len()).filter(|&var| dependence.follows[var].is_none()) {
            compiler.var(VarId(var as u32));
        }
        for (&(condition, truth), _) in dependence.conditions.iter().zip(is_kept).filter(|it| !it.1) {
            compiler.require(condition, truth);
            if !compiler.is_supported || compiler.cells.is_too_large() {
                return None;
            }
        }
        compiler.cells.graph.vars = (0..model.vars.len() as u32).map(|var| compiler.var(VarId(var))).collect();
        let mut costs = Vec::new();
        for objective in &model.objectives {
            let Number { value, fault } = compiler.number(objective.expr);
            compiler.cells.post(Claim::at_most(fault, 0));
            costs.push(value.times(if objective.maximize { -1 } else { 1 }));
        }
        compiler.find_groups();
        let graph = (compiler.is_supported && !compiler.cells.is_too_large()).then(|| compiler.cells.link(&costs))?;
        Some(Self { routes, ..graph })
    }
}

impl Compiler<'_> {
    /// Makes each group of Booleans one decision: which of them is true.
    fn merge_choices(&mut self, is_kept: &mut [bool]) {
        for choice in disjoint_choices(self.model, self.dependence) {
            if choice.options.iter().any(|var| self.vars[var.index()].is_some()) {
                continue;
            }
            let chosen = self.cells.decision(IntSet::range(choice.is_exact.into(), choice.options.len() as i64));
            for (value, var) in (1..).zip(choice.options) {
                self.vars[var.index()] = Some(self.cells.is(chosen, value));
            }
            is_kept[choice.condition] = true;
        }
    }

    /// Makes the loads and times of routes follow from the successors.
    fn follow_routes(&mut self, is_kept: &mut [bool]) {
        let Some(routes) = self.routes else { return };
        for (&successor, allowed) in routes.next.iter().zip(routes.allowed.chunks(routes.nodes)) {
            let mut domain = (0..).zip(allowed).filter(|it| *it.1).map(|it| it.0);
            match shifted_variable(self.model, successor) {
                Some((var, shift)) => {
                    self.vars[var.index()] = Some(self.cells.decision(domain.map(|to: i64| to - shift).collect()));
                }
                None if domain.next().is_none() => self.cells.post(Claim::FALSE),
                None => {}
            }
        }
        let next = self.numbers(&routes.next).0;
        for dimension in &routes.dimensions {
            let (violation, first) = self.cells.global(Accumulation::new(next.clone(), dimension.clone()), 0, OPEN - 1);
            self.cells.post(Claim::at_most(violation, 0));
            for (word, var) in (first..).zip(&dimension.vars).filter_map(|(word, var)| Some((word, (*var)?))) {
                let value = View::of(word).times(dimension.sign);
                match self.vars[var.index()] {
                    Some(known) => {
                        let gap = self.cells.difference(known, value);
                        self.cells.post(Claim::zero(gap));
                    }
                    None => _ = self.define(var, value),
                }
            }
        }
        routes.implied.iter().for_each(|&condition| is_kept[condition] = true);
        self.cells.graph.successors = next;
    }

    fn define(&mut self, var: VarId, value: View) -> View {
        let fits = self.cells.member(value, &self.model.vars[var.index()]);
        self.cells.post(fits);
        *self.vars[var.index()].insert(value)
    }

    fn var(&mut self, var: VarId) -> View {
        if let Some(known) = self.vars[var.index()] {
            return known;
        }
        let value = match &self.dependence.follows[var.index()] {
            None => return *self.vars[var.index()].insert(self.cells.decision(self.model.vars[var.index()].clone())),
            Some(Follows::Sum(sum)) => {
                let Number { value, fault } = self.sum(&sum.terms, sum.constant);
                self.cells.post(Claim::at_most(fault, 0));
                value
            }
            Some(Follows::Output { global, position, shift }) => self.outputs(*global)[*position].plus(-shift),
        };
        self.define(var, value)
    }

    /// Gives each decision at most one group, whose moves it then takes part in.
    fn find_groups(&mut self) {
        let required = self.dependence.conditions.iter().filter(|condition| condition.1);
        let mut groups: Vec<_> = required.filter_map(|&(expr, _)| self.group(expr)).collect();
        groups.sort_by_key(|group| !matches!(group, Group::Circuit(..)));
        let graph = &mut self.cells.graph;
        for group in groups {
            let views = match &group {
                Group::Permutation(views) | Group::Assignment(views, _) | Group::Circuit(views, ..) => views.clone(),
                Group::Machine(intervals) => intervals.iter().map(|id| graph.tasks[id.index()].start).collect(),
            };
            let members: Vec<_> =
                (0..).zip(&views).filter_map(|(at, &view)| Some((at, graph.decision(view)?))).collect();
            let is_free = |member: &(u32, u32)| graph.decisions[member.1 as usize].group.is_none();
            let variables = views.iter().filter(|view| view.scale != 0).count();
            if members.len() == variables && variables > 1 && members.iter().all(is_free) {
                for (at, decision) in members {
                    graph.decisions[decision as usize].group = Some((graph.groups.len() as u32, at));
                }
                graph.groups.push(group);
            }
        }
    }
}

/// Runs a step of a recursion that may go very deep.
fn deeper<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 17, 1 << 22, step)
}
