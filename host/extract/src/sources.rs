//! Naming the part of a model that a constraint of the engine came from.
//!
//! Sources are numbered so that the model alone can name them: the rules, the objectives, the search,
//! each callee as a goal, and each expression as a call.

use tenon_engine::Source;
use tenon_model::{Expr, Model, Node, Origin, Search, Signature};

pub(crate) fn objective(model: &Model, index: usize) -> Source {
    Source((model.rules.len() + index) as u32)
}

pub(crate) fn search(model: &Model) -> Source {
    objective(model, model.objectives.len())
}

pub(crate) fn goal(model: &Model, callee: usize) -> Source {
    Source(search(model).0 + 1 + callee as u32)
}

pub(crate) fn call(model: &Model, call: Expr) -> Source {
    goal(model, model.callees.len() + call.index())
}

/// Says which part of a model a [`Source`] is.
pub struct Sources<'a> {
    model: &'a Model,
    /// For each expression, the first rule or objective that uses it, or else the search.
    owners: Vec<Source>,
    search: Origin,
}

impl<'a> Sources<'a> {
    /// Takes time linear in the model.
    pub fn new(model: &'a Model) -> Self {
        let mut owners = vec![search(model); model.exprs.nodes().len()];
        let roots = model.rules.iter().map(|rule| rule.condition).chain(model.objectives.iter().map(|goal| goal.expr));
        for (number, root) in (0..).zip(roots) {
            owners[root.index()] = owners[root.index()].min(Source(number));
        }
        for (index, node) in model.exprs.nodes().iter().enumerate().rev() {
            node.operands(&mut |operand| owners[operand.index()] = owners[operand.index()].min(owners[index]));
        }
        let search = match &model.search {
            Search::Goal(_, origin) | Search::Strategy(_, origin) => origin.clone(),
            Search::Auto => Origin::named("search"),
        };
        Self { model, owners, search }
    }

    /// The number of sources.
    pub fn count(&self) -> u32 {
        call(self.model, Expr(self.owners.len() as u32)).0
    }

    /// The rule, objective or search that the source is part of, and the plugin's item if it is a call.
    pub fn describe(&self, source: Source) -> (&Origin, Option<&'a Signature>) {
        let (model, number) = (self.model, source.0 as usize);
        if let Some(index) = source.0.checked_sub(call(model, Expr(0)).0) {
            let callee = match &model.exprs[Expr(index)] {
                Node::Call(call) | Node::Apply(call) => model.callees.get(call.callee),
                _ => None,
            };
            return (self.describe(self.owners[index as usize]).0, callee);
        }
        let callee = source.0.checked_sub(goal(model, 0).0).and_then(|callee| model.callees.get(callee as usize));
        let objective = || model.objectives.get(number - model.rules.len()).map(|objective| &objective.origin);
        (model.rules.get(number).map(|rule| &rule.origin).or_else(objective).unwrap_or(&self.search), callee)
    }

    /// A sentence's subject for a fault: ``plugin `basics`: `differ` in `corner` (model.ron:9)``.
    pub fn culprit(&self, source: Source) -> String {
        match self.describe(source) {
            (origin, Some(callee)) => {
                format!("plugin `{}`: `{}` in {}", callee.plugin, callee.name, origin.with_place())
            }
            (origin, None) => origin.with_place(),
        }
    }
}
