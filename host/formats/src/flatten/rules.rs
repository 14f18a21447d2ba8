//! Adds the constraints, the objectives and the search goal to the model.

use std::rc::Rc;

use tenon_model::{Node, Objective, Origin, Rule, Scheduling, Search, StateId, StateUse, Window};

use super::Flattener;
use super::names::Namesakes;
use super::value::Value;
use crate::document::Document;
use crate::error::{Error, Result};
use crate::formula::{Ast, Kind, Op};

/// What is asked of one state function, and the constraint that was the first to ask.
type Gathered = Option<(Origin, Vec<(Window, StateUse)>)>;

impl Flattener {
    pub(super) fn add_constraints(&mut self, document: &Document) -> Result<()> {
        let mut states: Vec<Gathered> = vec![None; self.model.states.len()];
        for constraint in &document.constraints {
            let (first, mut namesakes) = (self.model.rules.len(), Namesakes::default());
            self.for_members(constraint, "constraint", &mut |this, key| {
                let condition = this.eval_as(&constraint.body, |this, value| match value {
                    Value::Demands(demands) => {
                        this.cells += 4 * demands.uses.len() as u64;
                        for &(state, window, usage) in &demands.uses {
                            let first = || (constraint.origin(key), Vec::new());
                            states[state.index()].get_or_insert_with(first).1.push((window, usage));
                        }
                        let conditions = demands.conditions.iter().copied().map(Value::Condition);
                        this.junction(true, conditions.collect())
                    }
                    _ => this.plain_truth(value),
                })?;
                if !matches!(condition, Value::Bool(true)) {
                    let condition = this.condition(&condition)?;
                    namesakes.note(this.model.rules.len() - first, key);
                    this.model.rules.push(Rule { origin: constraint.origin(key), condition });
                }
                Ok(())
            })?;
            namesakes.separate(&mut self.model.rules[first..], |rule| &mut rule.origin);
        }
        for (position, gathered) in (0..).zip(states) {
            if let Some((origin, uses)) = gathered {
                let constraint = Scheduling::State { function: StateId(position), uses };
                let condition = self.node(Node::Scheduling(Box::new(constraint)));
                self.model.rules.push(Rule { origin, condition });
            }
        }
        Ok(())
    }

    pub(super) fn add_objectives(&mut self, document: &Document) -> Result<()> {
        for (position, objective) in (0..).zip(&document.objectives) {
            let (formula, maximize) = &objective.body;
            let (expr, divisor) = self.eval_as(formula, |this, value| match value {
                Value::Real(_) | Value::Quotient(..) if position + 1 < document.objectives.len() as i64 => {
                    Err(Error::new(
                        "a real objective must be the last, because its best value is only known to within a gap",
                    ))
                }
                _ if value.is_inexact() || matches!(value, Value::Quotient(..)) => {
                    this.reals(&[value], |reals, sum| Ok((reals.node(&sum[0])?, 1)))
                }
                _ => this.scaled(value, 1),
            })?;
            let key = (document.objectives.len() > 1).then(|| Value::int(position));
            let origin = objective.origin(key.as_slice());
            self.model.objectives.push(Objective { origin, expr, divisor, maximize: *maximize });
        }
        Ok(())
    }

    pub(super) fn add_search(&mut self, document: &Document) -> Result<()> {
        if let Some(search) = &document.goal {
            let plan = self.eval_goal(&search.body).and_then(|goal| self.plan(goal));
            self.model.search = Search::Goal(plan.map_err(|error| error.at(search.span))?.goal, search.origin(&[]));
        }
        Ok(())
    }

    /// Evaluates a formula whose outer `&&`, `||`, `all` and `any` join goals, even if their operands are
    /// all conditions.
    pub(super) fn eval_goal(&mut self, ast: &Ast) -> Result<Value> {
        let goal = match &ast.kind {
            Kind::Chain(first, rest) if rest.iter().all(|(op, _)| matches!(op, Op::And | Op::Or)) => {
                self.connect(first, rest, Self::eval_goal)
            }
            Kind::Call(call) if matches!(&*call.name, "all" | "any") && call.args.len() == 1 => {
                let goals = match &call.args[0].kind {
                    Kind::Comprehension(body, generators) => self.collect(body, generators, Self::eval_goal),
                    Kind::List(items) => self.eval_all(items, Self::eval_goal),
                    _ => self.eval_as(&call.args[0], |this, list| this.leaves(list, Self::goal)),
                };
                goals.and_then(|goals| self.junction(call.name == "all", goals))
            }
            _ => self.eval_as(ast, Self::goal),
        };
        goal.map_err(|error| error.at(ast.span))
    }

    /// A goal, or a constant that can still cut a connective short.
    fn goal(&mut self, value: &Value) -> Result<Value> {
        match self.truth(value)? {
            done @ (Value::Bool(_) | Value::Goal(_)) => Ok(done),
            condition => Ok(Value::Goal(Rc::new(self.plan(condition)?))),
        }
    }
}
