//! Growing a set of free variables along the graph of expressions, in time that follows its size.

use fastrand::Rng;
use rustc_hash::FxHashSet;
use tenon_model::{Expr, Node};
use tenon_presolve::Presolved;
use tenon_presolve::fragment::Values;

use super::decisions::Decisions;

/// The most steps of a random walk up to a constraint, or down to a variable.
const WALK: usize = 16;

/// The nodes that may be looked at for each variable that is wanted.
const STEPS_PER_VARIABLE: usize = 400;

pub struct Growth<'a> {
    pub presolved: &'a Presolved,
    pub decisions: &'a Decisions,
    pub values: &'a Values,
    pub rng: &'a mut Rng,
    /// The places of the free variables, in the order in which they were taken.
    pub free: Vec<usize>,
    taken: FxHashSet<usize>,
    size: usize,
    steps_left: usize,
}

impl<'a> Growth<'a> {
    pub fn new(
        presolved: &'a Presolved,
        decisions: &'a Decisions,
        values: &'a Values,
        size: usize,
        rng: &'a mut Rng,
    ) -> Self {
        let (size, free, taken) = (size.min(decisions.list.len()), Vec::new(), FxHashSet::default());
        Self { presolved, decisions, values, rng, free, taken, size, steps_left: STEPS_PER_VARIABLE * (size + 10) }
    }

    /// The number of variables that are still wanted.
    pub fn room(&self) -> usize {
        self.size - self.free.len()
    }

    pub fn take(&mut self, place: usize) {
        if self.room() > 0 && self.taken.insert(place) {
            self.free.push(place);
        }
    }

    pub fn any_place(&mut self) -> usize {
        self.rng.usize(..self.decisions.list.len())
    }

    /// Repeats `step` while it has a chance of filling the set, and then fills that at random.
    pub fn fill(mut self, mut step: impl FnMut(&mut Self)) -> Vec<usize> {
        let mut idle = 0;
        while self.room() > 0 && self.steps_left > 0 && idle < 2 * WALK {
            let room = self.room();
            step(&mut self);
            idle = if self.room() < room { 0 } else { idle + 1 };
        }
        let count = self.decisions.list.len();
        let mut rest = if 2 * self.size > count { Vec::from_iter(0..count) } else { Vec::new() };
        self.rng.shuffle(&mut rest);
        while self.room() > 0 {
            let place = rest.pop().unwrap_or_else(|| self.any_place());
            self.take(place);
        }
        self.free
    }

    /// The expression of a free variable, or if there is none yet, of any.
    fn seed(&mut self) -> Option<Expr> {
        let place = self.rng.choice(&self.free).copied().unwrap_or_else(|| self.any_place());
        self.take(place);
        Some(self.decisions.list[place].var?.1)
    }

    /// A constraint, or a sum such as a penalty or the objective, that a free variable is in.
    pub fn neighbouring_constraint(&mut self) -> Option<Expr> {
        let (presolved, mut expr) = (self.presolved, self.seed()?);
        let exprs = &presolved.model().exprs;
        for _ in 0..WALK {
            let user = *self.rng.choice(presolved.users().of(expr))?;
            let mut defined = None;
            if presolved.usage.of(user).holds {
                // A definition is only a link in the constraint that uses its variable.
                let mut note = |name: Expr| {
                    let Node::Var(var) = exprs[name] else { return };
                    defined =
                        defined.or(presolved.definitions().of(var).filter(|it| it.equation == user && name != expr));
                };
                exprs[user].operands(&mut note);
                match defined.filter(|_| self.rng.bool()) {
                    Some(definition) => expr = definition.name,
                    None => return Some(user),
                }
            } else if presolved.model().objectives.iter().any(|objective| objective.expr == user) {
                return Some(expr);
            } else {
                expr = user;
            }
        }
        Some(expr)
    }

    /// What an expression is built on. For a defined variable, that is its definition.
    fn inputs(&mut self, expr: Expr) -> Vec<Expr> {
        let (exprs, mut inputs) = (&self.presolved.model().exprs, Vec::new());
        match &exprs[expr] {
            Node::Var(var) => inputs.extend(self.presolved.definitions().of(*var).map(|it| it.equation)),
            Node::Element(position, items) => {
                let chosen = self.values.get(*position).and_then(|at| items.get(usize::try_from(at).ok()?));
                inputs.extend(chosen.into_iter().chain([position]));
            }
            node => node.operands(&mut |operand| inputs.push(operand)),
        }
        self.steps_left = self.steps_left.saturating_sub(1 + inputs.len() / 8);
        inputs.retain(|&input| !matches!(exprs[input], Node::Const(_)));
        inputs
    }

    /// Takes up to `most` variables that an expression is built on, at random.
    ///
    /// With `prefers_active` it goes first to the terms of a sum or a clause that are not 0, such as the jobs that an agent
    /// has, and then to about as many of the others.
    pub fn take_from(&mut self, root: Expr, most: usize, prefers_active: bool) {
        let (mut pending, mut seen, target) = (vec![root], FxHashSet::default(), self.room().saturating_sub(most));
        while let Some(expr) = pending.pop().filter(|_| self.room() > target && self.steps_left > 0) {
            if let Some(place) = self.decisions.place(expr) {
                self.take(place);
            } else if seen.insert(expr) {
                let mut inputs = self.inputs(expr);
                self.rng.shuffle(&mut inputs);
                if prefers_active && matches!(self.presolved.model().exprs[expr], Node::Sum(..) | Node::Or(_)) {
                    inputs.sort_by_key(|&input| self.values.get(input) != Some(0));
                    let idle = inputs.partition_point(|&input| self.values.get(input) == Some(0));
                    // An idle term that is a variable can be switched on. Any other is busy elsewhere.
                    let is_plain = inputs.first().is_some_and(|&input| self.decisions.place(input).is_some());
                    inputs.drain(..idle.saturating_sub(if is_plain { 2 + 2 * (inputs.len() - idle) } else { 1 }));
                }
                pending.extend(inputs);
            }
        }
    }
}
