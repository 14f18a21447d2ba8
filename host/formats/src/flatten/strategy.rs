//! Evaluates the formulas of a strategy: its variables, and its calls of plugin parts.

use tenon_model::{Call, Expr, Goal, Neighbourhood, PartKind, Search};

use super::Flattener;
use super::functions::{Callee, decision};
use super::value::Value;
use crate::document::Declaration;
use crate::document::strategy::Recipe;
use crate::error::{Error, Result};
use crate::formula::{Ast, Kind};

impl Flattener {
    pub(super) fn add_strategy(&mut self, search: &Declaration<Recipe>) -> Result<()> {
        let Recipe { strategy, is_advice, start, phases, relaxed, parts } = &search.body;
        let mut strategy = Box::new(strategy.clone());
        for (phase, vars) in strategy.phases.iter_mut().zip(phases) {
            (phase.vars, phase.sets) = self.decisions(vars)?;
            let error = |message| Err(Error::new(message).at(vars.span));
            if !phase.sets.is_empty() && phase.sets.iter().map(Vec::len).sum::<usize>() != phase.vars.len() {
                return error("a phase takes either sets or numbers, so these need a phase each");
            }
            if !phase.sets.is_empty() && !phase.suits_sets() {
                return error(
                    "a phase on sets branches by `Force` or `Remove`, and takes no `Activity` or plugin part",
                );
            }
        }
        if let Some(lns) = &mut strategy.lns {
            lns.vars = relaxed.as_ref().map_or(Ok(Vec::new()), |vars| self.decisions(vars).map(|(vars, _)| vars))?;
            if self.model.objectives.is_empty() {
                return Err(Error::new("`lns` improves solutions, but the model has no objective").at(search.span));
            }
            if lns.neighbourhoods.contains(&Neighbourhood::Schedule) && self.model.intervals.is_empty() {
                return Err(
                    Error::new("the neighbourhood `Schedule` needs intervals, but the model has none").at(search.span)
                );
            }
        }
        if let Some(start) = start {
            let plan = self.eval_goal(start).and_then(|goal| self.plan(goal));
            strategy.start = Some(plan.map_err(|error| error.at(start.span))?.goal);
        }
        if self.model.has_reals() && (!strategy.only_branches() || start.is_some()) {
            let error = Error::new("a strategy for a model with real numbers can only have phases");
            return Err(error
                .at(search.span)
                .help("leave out its start, moves, learning, restarts, neighbourhoods and monitors"));
        }
        strategy.parts = parts.iter().map(|(kind, call)| self.part(*kind, call)).collect::<Result<_>>()?;
        if *is_advice {
            self.model.advice = Some(strategy);
        } else {
            self.model.search = Search::Strategy(strategy, search.origin(&[]));
        }
        Ok(())
    }

    /// One number, condition or set, or a list of them to any depth, as [`Phase`](tenon_model::Phase) keeps them.
    fn decisions(&mut self, ast: &Ast) -> Result<(Vec<Expr>, Vec<Vec<i64>>)> {
        let (mut vars, mut sets) = (Vec::new(), Vec::new());
        let mut add = |this: &mut Self, value: &Value| {
            match value {
                Value::SetVar(set) => {
                    vars.extend(set.open.iter().map(|member| member.1));
                    sets.push(set.open.iter().map(|member| member.0).collect());
                }
                // Real variables are split after all phases.
                Value::Real(_) => {}
                _ => vars.push(decision(this, value)?),
            }
            Ok(())
        };
        self.eval_as(ast, |this, value| match value.stored() {
            Some(_) => this.visit_leaves(value, &mut add),
            None => add(this, value),
        })?;
        Ok((vars, sets))
    }

    fn part(&mut self, kind: PartKind, ast: &Ast) -> Result<Call> {
        let mut error = Error::new(format!("expected a call of a plugin's {}", kind.name())).at(ast.span);
        if let Kind::Call(call) = &ast.kind
            && let Callee::Plugin(callee) = self.callees[call.function]
        {
            let signature = &self.model.callees[callee];
            error =
                error.note(format!("the plugin `{}` declares the {} {signature}", signature.plugin, signature.role()));
            if signature.part == Some(kind) {
                self.wants_part = true;
                let value = self.eval(ast);
                self.wants_part = false;
                if let Value::Goal(plan) = value?
                    && let Goal::Call(call) = &plan.goal
                {
                    return Ok(call.clone());
                }
            }
        }
        Err(error.help("`tenon plugins` lists the parts that there are"))
    }
}
