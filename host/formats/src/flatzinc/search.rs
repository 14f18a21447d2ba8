//! The annotations of the solve item: search, restarts, neighbourhoods and warm starts.

use tenon_model::{Branch, Cutoff, Goal, Lns, Neighbourhood, Node, Phase, Pick, Search, Select, Strategy};

use super::builder::Builder;
use super::value::{Value, same_length};
use crate::error::{Error, Result, bail};
use crate::source::{Span, shorten};

/// The annotations so far.
#[derive(Default)]
struct Plan {
    strategy: Strategy,
    /// Each plugin goal, with the number of phases before it.
    goals: Vec<(usize, Goal)>,
    /// What is not followed, each as a sentence.
    remarks: Vec<String>,
}

impl Builder<'_, '_> {
    pub fn search(&mut self, span: Span, annotations: &[Value]) -> Result<()> {
        let mut plan = Plan::default();
        annotations.iter().try_for_each(|annotation| self.annotation(annotation, &mut plan))?;
        let (Plan { mut strategy, goals, mut remarks }, origin) = (plan, self.origin("search", span));
        if self.model.has_reals() && !strategy.only_branches() {
            remarks.push("restarts and neighbourhoods are ignored in a model with floats".into());
            strategy = Strategy { phases: strategy.phases, ..Strategy::default() };
        }
        if !goals.is_empty() {
            self.model.search = Search::Goal(as_goal(strategy, goals)?, origin);
        } else if !strategy.phases.is_empty() || strategy.lns.is_some() {
            self.model.search = Search::Strategy(Box::new(strategy), origin);
        }
        remarks.sort();
        remarks.dedup();
        self.warnings.extend(remarks.into_iter().map(Error::warning));
        Ok(())
    }

    fn annotation(&mut self, annotation: &Value, plan: &mut Plan) -> Result<()> {
        let Some((name, args)) = annotation.annotation() else { return Err(annotation.mismatch("an annotation")) };
        if let Some(call) = self.plugin_call(name, args, true)? {
            plan.goals.push((plan.strategy.phases.len(), Goal::Call(call)));
            return Ok(());
        }
        let scale = |value: &Value| value.int().map(|scale| scale.max(1) as u64);
        let cutoff = &mut plan.strategy.restart.cutoff;
        match (name, args) {
            ("seq_search" | "warm_start_array", [items]) => {
                items.items()?.iter().try_for_each(|item| self.annotation(item, plan))?;
            }
            ("int_search" | "bool_search", [vars, select, choice] | [vars, select, choice, _]) => {
                let (vars, select) = (self.numbers(vars)?, selection(select, &mut plan.remarks)?);
                let (value, operator) = branching(choice, &mut plan.remarks)?;
                plan.strategy.phases.push(Phase { vars, select, value, operator, sets: Vec::new() });
            }
            ("set_search", [sets, select, choice] | [sets, select, choice, _]) => {
                let select = selection(select, &mut plan.remarks)?;
                let (value, operator) = branching(choice, &mut plan.remarks)?;
                let operator = if operator == Branch::NotEqual { operator } else { Branch::Equal };
                plan.strategy.phases.push(Phase { select, value, operator, ..sets.set_phase()? });
            }
            // Floats are split after all other variables are fixed, and an optimum needs them split finely.
            ("float_search", [_, precision, ..]) if self.model.objectives.is_empty() => {
                self.model.settings.precision = precision.float()?.clamp(1e-14, 0.5);
            }
            ("float_search", [_, _, ..]) => {}
            ("restart_none", []) => *cutoff = Cutoff::Never,
            ("restart_constant", [failures]) => *cutoff = Cutoff::Constant(scale(failures)?),
            ("restart_linear", [failures]) => *cutoff = Cutoff::Linear(scale(failures)?),
            ("restart_luby", [failures]) => *cutoff = Cutoff::Luby(scale(failures)?),
            ("restart_geometric", [base, failures]) => {
                *cutoff = Cutoff::Geometric(scale(failures)?, base.float()?.clamp(1.0, f64::MAX));
            }
            ("relax_and_reconstruct", [vars, percent, first @ ..]) if first.len() <= 1 => {
                first.iter().try_for_each(|values| self.warm_start(vars, values))?;
                let neighbourhoods = vec![Neighbourhood::Keep(percent.int()?.clamp(0, 100) as u8)];
                let lns = Lns { vars: self.numbers(vars)?, neighbourhoods, ..Lns::default() };
                plan.strategy.lns = Some(lns).filter(|_| !self.model.objectives.is_empty());
            }
            ("warm_start", [vars, values]) => self.warm_start(vars, values)?,
            _ => plan.remarks.push(format!("the annotation `{}` is ignored", shorten(name))),
        }
        Ok(())
    }

    /// The first value that a variable is given counts.
    fn warm_start(&mut self, vars: &Value, values: &Value) -> Result<()> {
        let is_number =
            |item: &Value| matches!(item, Value::Int(_) | Value::Bool(_) | Value::IntVar(_) | Value::BoolVar(_));
        // A warm start is only a hint, and none is taken for sets or floats.
        if !vars.items()?.iter().all(is_number) {
            return Ok(());
        }
        let (vars, values) = (self.numbers(vars)?, values.constants()?);
        if !values.is_empty() {
            same_length(&[vars.len(), values.len()])?;
        }
        let start = &mut self.start.get_or_insert_default().values;
        start.resize(self.model.vars.len(), None);
        for (var, value) in vars.into_iter().zip(values) {
            if let Node::Var(var) = self.model.exprs[var] {
                start[var.index()].get_or_insert(value);
            }
        }
        Ok(())
    }
}

/// Goals run on a goal stack, which knows only the plainest phase.
fn as_goal(strategy: Strategy, mut goals: Vec<(usize, Goal)>) -> Result<Goal> {
    if strategy.lns.is_some() || strategy.restart.cutoff != Cutoff::Never {
        bail!("a plugin's goal cannot be combined with restarts or `relax_and_reconstruct`");
    }
    for (position, phase) in strategy.phases.into_iter().enumerate() {
        if !phase.sets.is_empty() {
            bail!("a plugin's goal cannot be combined with `set_search`");
        }
        if (&phase.select[..], phase.value, phase.operator) != (&[Select::InputOrder], Pick::Min, Branch::Equal) {
            bail!("beside a plugin's goal, a search must be `input_order` with `indomain_min`");
        }
        goals.push((position, Goal::Generate(phase.vars)));
    }
    goals.sort_by_key(|goal| goal.0);
    Ok(Goal::And(goals.into_iter().map(|goal| goal.1).collect()))
}

fn name_of<'a>(value: &Value<'a>) -> Result<&'a str> {
    value.annotation().map(|annotation| annotation.0).ok_or_else(|| value.mismatch("an annotation"))
}

fn selection(value: &Value, remarks: &mut Vec<String>) -> Result<Vec<Select>> {
    Ok(vec![match name_of(value)? {
        "input_order" => Select::InputOrder,
        "first_fail" => Select::FirstFail,
        "anti_first_fail" => Select::AntiFirstFail,
        "smallest" => Select::Smallest,
        "largest" => Select::Largest,
        "occurrence" => Select::Occurrence,
        "max_regret" => Select::MaxRegret,
        "dom_w_deg" => Select::DomWDeg,
        "random_order" => Select::Random,
        "most_constrained" => return Ok(vec![Select::FirstFail, Select::Occurrence]),
        other => {
            remarks.push(format!("`dom_w_deg` stands in for `{}`", shorten(other)));
            Select::DomWDeg
        }
    }])
}

fn branching(value: &Value, remarks: &mut Vec<String>) -> Result<(Pick, Branch)> {
    Ok(match name_of(value)? {
        "indomain" | "indomain_min" => (Pick::Min, Branch::Equal),
        "indomain_max" => (Pick::Max, Branch::Equal),
        "indomain_middle" => (Pick::Middle, Branch::Equal),
        "indomain_median" => (Pick::Median, Branch::Equal),
        "indomain_random" => (Pick::Random, Branch::Equal),
        "indomain_split" => (Pick::Half, Branch::Split),
        "indomain_reverse_split" => (Pick::Half, Branch::ReverseSplit),
        "outdomain_min" => (Pick::Min, Branch::NotEqual),
        "outdomain_max" => (Pick::Max, Branch::NotEqual),
        "outdomain_median" => (Pick::Median, Branch::NotEqual),
        "outdomain_random" => (Pick::Random, Branch::NotEqual),
        other => {
            remarks.push(format!("`indomain_split` stands in for `{}`", shorten(other)));
            (Pick::Half, Branch::Split)
        }
    })
}
