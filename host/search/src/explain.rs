//! A minimal set of a model's rules that cannot hold together.
//!
//! Subsets of the rules are solved afresh, so every constraint keeps its own propagator, and nothing depends
//! on the quality of a plugin's reasons. Rules are dropped in blocks: a block goes if the rest still has no
//! solution, and is halved otherwise. As with QuickXplain, `k` rules of `n` take about `2 k log(n / k)`
//! solves. What is left has at every moment been proved to have no solution, so the search can be stopped.

use std::sync::Arc;

use tenon_model::{Declared, IntervalId, Model, Node, Origin, Relation, Rule, Search, Shape, Signs, Solution};

use crate::error::Error;
use crate::options::Options;
use crate::problem::Problem;
use crate::report::Status;
use crate::solve::Solve;

/// What is known of why a model has no solution.
#[derive(Clone, Debug, Default)]
pub enum Finding {
    /// Nothing yet.
    #[default]
    Unknown,
    /// It has this solution.
    Solution(Arc<Solution>),
    /// It has none.
    Conflict(Conflict),
}

/// Rules that cannot hold together, given the declarations and the question, if there is one.
#[derive(Clone, Debug, Default)]
pub struct Conflict {
    /// The rules in the model's order. An objective is among them if the conflict leaves it undefined.
    pub rules: Vec<Origin>,
    /// Whether it is proved that without any one of them the others can hold.
    pub is_minimal: bool,
    /// Whether it is proved that they cannot hold even without the question.
    pub is_regardless: bool,
    /// If the conflict needs no rule, the variables whose declarations allow no value.
    pub declarations: Vec<Origin>,
}

/// Runs the solves of an explanation, and hears of its progress.
pub trait Witness {
    /// Runs a solve, and returns whether more may follow. The model is only copied for the next one if a
    /// clone of the solve is kept.
    fn run(&mut self, solve: &Solve) -> bool;

    /// Takes what is known now. Each finding is true, and replaces the one before.
    fn found(&mut self, finding: Finding);
}

/// Explains why `problem` has no solution; its goal plays no part. With `has_question`, its last rule is
/// taken for granted, and the conflict is with that.
pub fn explain(
    mut problem: Problem,
    has_question: bool,
    options: Options,
    witness: &mut dyn Witness,
) -> Result<(), Error> {
    let model = problem.model_mut();
    (model.search, model.settings.subsolvers) = (Search::Auto, Vec::new());
    let mut rules = std::mem::take(&mut model.rules);
    let question = rules.pop_if(|_| has_question);
    // An assignment that leaves an objective undefined is no solution, and only then is `e <= e` false.
    for objective in std::mem::take(&mut model.objectives) {
        let (e, is_real) = (objective.expr, model.is_real(objective.expr));
        let condition =
            model.exprs.add(if is_real { Node::Sign(Signs::ANY, e) } else { Node::Compare(Relation::LessEqual, e, e) });
        rules.push(Rule { origin: objective.origin, condition });
    }
    let options = Options { all: false, start: None, listener: None, subsolvers: Vec::new(), ..options };
    let kept = (0..rules.len()).collect();
    Explainer { problem, options, witness, rules, question, kept, has_doubts: false, is_stopped: false }.run()
}

struct Explainer<'a> {
    /// Its rules are replaced for each solve.
    problem: Problem,
    options: Options,
    witness: &'a mut dyn Witness,
    rules: Vec<Rule>,
    question: Option<Rule>,
    /// The positions in `rules` of the conflict so far.
    kept: Vec<usize>,
    /// Whether a rule was kept only because a solve gave no answer.
    has_doubts: bool,
    is_stopped: bool,
}

enum Answer {
    Solution(Arc<Solution>),
    Infeasible,
    Unknown,
}

impl Explainer<'_> {
    fn run(mut self) -> Result<(), Error> {
        match self.solve_without(0, 0)? {
            Answer::Solution(solution) => self.witness.found(Finding::Solution(solution)),
            Answer::Unknown => {}
            Answer::Infeasible => {
                self.witness.found(Finding::Conflict(self.conflict()));
                self.shrink(0, self.kept.len(), false)?;
                let mut conflict = Conflict { is_minimal: !self.has_doubts, ..self.conflict() };
                self.witness.found(Finding::Conflict(conflict.clone()));
                let has_question = self.question.take().is_some();
                conflict.is_regardless = has_question && self.can_drop(0, 0)?;
                if self.kept.is_empty() && (conflict.is_regardless || !has_question) {
                    conflict.declarations = self.empty_declarations()?;
                }
                self.witness.found(Finding::Conflict(conflict));
            }
        }
        Ok(())
    }

    fn conflict(&self) -> Conflict {
        Conflict {
            rules: self.kept.iter().map(|&rule| self.rules[rule].origin.clone()).collect(),
            ..Conflict::default()
        }
    }

    /// Drops what it can of `kept[from..to]`, later rules first, and returns whether that was all of them.
    /// `is_needed` says that dropping all has been tried. A rule that is needed stays so as others go.
    fn shrink(&mut self, from: usize, to: usize, is_needed: bool) -> Result<bool, Error> {
        if from == to {
            return Ok(true);
        }
        if !is_needed && self.can_drop(from, to)? {
            self.kept.drain(from..to);
            self.witness.found(Finding::Conflict(self.conflict()));
            return Ok(true);
        }
        if to - from > 1 {
            self.has_doubts |= self.is_stopped;
            if !self.is_stopped {
                let middle = from.midpoint(to);
                let is_gone = self.shrink(middle, to, false)?;
                self.shrink(from, middle, is_gone)?;
            }
        }
        Ok(false)
    }

    /// Whether it is proved that the conflict stays one without `kept[from..to]`.
    fn can_drop(&mut self, from: usize, to: usize) -> Result<bool, Error> {
        let answer = match self.solve_without(from, to) {
            // The dropped rules were what kept some value within the limit.
            Err(Error::Refused(_)) => Answer::Unknown,
            answer => answer?,
        };
        self.has_doubts |= matches!(answer, Answer::Unknown);
        Ok(matches!(answer, Answer::Infeasible))
    }

    fn solve_without(&mut self, from: usize, to: usize) -> Result<Answer, Error> {
        let others = self.kept[..from].iter().chain(&self.kept[to..]).map(|&rule| &self.rules[rule]);
        self.problem.model_mut().rules = self.question.iter().chain(others).cloned().collect();
        self.solve(self.problem.clone())
    }

    fn solve(&mut self, problem: Problem) -> Result<Answer, Error> {
        if self.is_stopped {
            return Ok(Answer::Unknown);
        }
        let solve = Solve::new(problem, self.options.clone());
        self.is_stopped = !self.witness.run(&solve);
        let mut report = solve.report();
        report.error.map_or(Ok(()), Err)?;
        Ok(match report.solutions.pop() {
            Some(solution) => Answer::Solution(solution),
            None if report.status == Status::Infeasible => Answer::Infeasible,
            None => Answer::Unknown,
        })
    }

    fn empty_declarations(&mut self) -> Result<Vec<Origin>, Error> {
        let (problem, mut empty) = (self.problem.clone(), Vec::new());
        let model = problem.model();
        for Declared { origin, shape } in &model.declared {
            let is_empty = match *shape {
                Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) | Shape::Real(var) => {
                    model.vars[var.index()].is_empty()
                }
                Shape::Interval(interval) => {
                    let alone = Model {
                        intervals: vec![model.intervals[interval.index()].clone()],
                        declared: vec![Declared { origin: origin.clone(), shape: Shape::Interval(IntervalId(0)) }],
                        ..Model::default()
                    };
                    matches!(self.solve(Problem::new(alone, Vec::new()))?, Answer::Infeasible)
                }
                _ => false,
            };
            empty.extend(is_empty.then(|| origin.clone()));
        }
        Ok(empty)
    }
}
