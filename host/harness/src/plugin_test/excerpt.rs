//! Cases from a model's own calls.
//!
//! The constants stay as they are. The variables are cut down until brute force can list their assignments: the call
//! is solved alone, at random, and then again with one variable moved. Each variable keeps its values in those two
//! solutions, and a few more next to them, so that a case has both solutions and near misses.

use std::collections::BTreeMap;

use fastrand::Rng;
use tenon_engine::{Brancher, Decision, End, Engine, GoalSearch, Probe};
use tenon_extract::{Extracted, PluginJudge, extract};
use tenon_model::check::Evaluation;
use tenon_model::{
    Arg, Call, Expr, Extent, Goal, IntervalId, Model, Node, Origin, Point, Rule, Search, SequenceId, Solution,
};
use tenon_plugin::abi::Maker;
use tenon_plugin::prelude::*;

use super::case::{Case, Value, Variable};
use super::goal::InOrder;

/// The most calls of one callee that are taken. Each costs an extraction of the model's variables.
const MAX_CALLS: usize = 10;

/// About how many assignments the variables of a case have together.
const ASSIGNMENTS: u64 = 200;

/// The most members of a sequence whose orders can be listed.
const MAX_MEMBERS: usize = 4;

/// The failures after which the search for a solution of a call is given up.
const MAX_FAILURES: u64 = 300;

/// So many cases from the calls of a callee, or why there are none. `None` if the model does not call it.
pub fn cases(
    model: &Model,
    makers: &[Maker],
    callee: usize,
    count: u64,
    rng: &mut Rng,
) -> Option<Result<Vec<Case>, String>> {
    let mut calls = Vec::new();
    for (expr, node) in (0..).map(Expr).zip(model.exprs.nodes()) {
        match node {
            Node::Call(call) => calls.push((&**call, Some(expr))),
            Node::Apply(call) => calls.push((&**call, None)),
            _ => {}
        }
    }
    let mut goals = Vec::from_iter(if let Search::Goal(goal, _) = &model.search { Some(goal) } else { None });
    goals.extend(model.advice.as_ref().and_then(|advice| advice.start.as_ref()));
    while let Some(goal) = goals.pop() {
        match goal {
            Goal::Call(call) => calls.push((call, None)),
            Goal::And(parts) | Goal::Or(parts) => goals.extend(parts),
            _ => {}
        }
    }
    calls.retain(|(call, _)| call.callee == callee);
    rng.shuffle(&mut calls);
    calls.truncate(MAX_CALLS.min(count as usize));
    let (mut cases, mut refusal) = (Vec::new(), None);
    for (index, &(call, condition)) in (0..).zip(&calls) {
        let share = (count + index) / calls.len() as u64;
        match cases_of(model, makers, call, condition, share, rng) {
            Ok(own) => cases.extend(own),
            Err(why) => refusal = Some(why),
        }
    }
    (!calls.is_empty()).then(|| refusal.filter(|_| cases.is_empty()).map_or(Ok(cases), Err))
}

fn cases_of(
    model: &Model,
    makers: &[Maker],
    call: &Call,
    condition: Option<Expr>,
    count: u64,
    rng: &mut Rng,
) -> Result<Vec<Case>, String> {
    let alone = |condition: Option<Expr>| {
        let rules = condition.map(|condition| Rule { origin: Origin::named("call"), condition }).into_iter().collect();
        Solver::new(
            Model { rules, objectives: Vec::new(), search: Search::Auto, advice: None, ..model.clone() },
            makers,
        )
    };
    // Where no solution of the call is found, any assignment serves.
    let mut solvers = [alone(condition), alone(None)];
    let mut case = || {
        let pair = solvers.iter_mut().flatten().find_map(|solver| solver.two_solutions(call, rng));
        let pair = pair.ok_or("no values were found for its variables")?;
        let mut judge = PluginJudge { makers, probe: &Probe::default(), fault: None };
        let values = pair.each_ref().map(|solution| Evaluation::new(model, solution, &mut judge));
        let mut excerpt = Excerpt { values, case: Case::default(), known: BTreeMap::new(), choices: Vec::new() };
        let args = call.args.iter().map(|arg| excerpt.value(arg)).collect::<Result<_, _>>()?;
        excerpt.widen(rng);
        Ok(Case { args, is_given: true, ..excerpt.case })
    };
    (0..count).map(|_| case()).collect()
}

/// A model with at most one rule, in an engine.
struct Solver {
    model: Model,
    engine: Engine<false>,
    extracted: Extracted,
}

/// Tries some atoms, and then the lowest values.
struct Hinted(Vec<Atom>, Rev<usize>);

impl Brancher<false> for Hinted {
    fn decide(&mut self, engine: &mut Engine<false>) -> Option<Decision> {
        let is_open = |&at: &usize| !engine.is_true(self.0[at]) && !engine.is_false(self.0[at]);
        let Some(next) = (engine.get(self.1)..self.0.len()).find(is_open) else { return InOrder.decide(engine) };
        engine.set(self.1, next);
        Some(Decision { atom: self.0[next], once: false })
    }
}

impl Solver {
    fn new(model: Model, makers: &[Maker]) -> Option<Self> {
        let mut engine = tenon_constraints::new_engine();
        engine.guesses = true;
        let extracted = extract(&model, makers, |_| {}, &mut engine).ok()?;
        Some(Self { model, engine, extracted })
    }

    /// A random solution, and one like it in which a variable of the call has moved.
    fn two_solutions(&mut self, call: &Call, rng: &mut Rng) -> Option<[Solution; 2]> {
        let (engine, mapping) = (&self.engine, &self.extracted.mapping);
        let mut vars = mapping.declared(&self.model);
        rng.shuffle(&mut vars);
        let mut draw = |x: IntVar| {
            // The ends of a domain are where mistakes gather, and a domain without an end is entered near 0.
            let low = engine.min(x).max(engine.max(x).min(0) - 1_000_000);
            let high = engine.max(x).min(low.max(0) + 1_000_000);
            x.is([low, high, rng.i64(low..=high)][rng.usize(..8).min(2)])
        };
        let hints = vars.iter().map(|&x| draw(x)).collect();
        let mut own = Vec::new();
        call.args.iter().for_each(|arg| self.vars_in(arg, &mut own));
        own.retain(|&x| !self.engine.is_fixed(x));
        let (first, lows) = self.solve(hints)?;
        let value = |x: IntVar| x.offset() + lows[x.side() as usize];
        let moved = rng.choice(own).map(|x| {
            let step = rng.i64(1..=3);
            x.is(value(x)
                + if value(x) + step > self.engine.max(x) || rng.bool() && value(x) > self.engine.min(x) {
                    -step
                } else {
                    step
                })
        });
        let second = self.solve(moved.into_iter().chain(vars.iter().map(|&x| x.is(value(x)))).collect());
        Some([second.map_or_else(|| first.clone(), |(second, _)| second), first])
    }

    fn vars_in(&self, arg: &Arg, vars: &mut Vec<IntVar>) {
        let mapping = &self.extracted.mapping;
        match *arg {
            Arg::List(ref items) => items.iter().for_each(|item| self.vars_in(item, vars)),
            Arg::Interval(id) => vars.extend(mapping.intervals[id.index()].vars()),
            _ => arg.operands(&mut |expr| {
                if let Node::Var(var) = self.model.exprs[expr] {
                    vars.push(mapping.vars[var.index()]);
                }
            }),
        }
    }

    fn solve(&mut self, hints: Vec<Atom>) -> Option<(Solution, Vec<i64>)> {
        let engine = &mut self.engine;
        engine.push_level();
        let mut brancher = Hinted(hints, engine.new_rev(0));
        let mut search = GoalSearch::new(engine, self.extracted.plan.clone());
        search.failure_limit = engine.stats.failures + MAX_FAILURES;
        let is_found = search.next(engine, &mut brancher) == End::Solution;
        let found = is_found.then(|| (self.extracted.mapping.solution(engine), engine.lows().to_vec()));
        engine.backtrack(0);
        found
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Number(Expr),
    Truth(Expr),
    Interval(usize),
    Sequence(usize),
}

/// A case under construction. Its variables begin with their values in the first solution.
struct Excerpt<'a> {
    values: [Evaluation<'a>; 2],
    case: Case,
    known: BTreeMap<Key, usize>,
    /// For some variables: whether the solutions differ in it, and wider declarations, narrowest first.
    choices: Vec<(bool, usize, Vec<Variable>)>,
}

impl Excerpt<'_> {
    fn value(&mut self, arg: &Arg) -> Result<Value, String> {
        let first = &self.values[0];
        Ok(match *arg {
            Arg::Int(value) => Value::Int(value),
            Arg::Real(bits) => Value::Constant(format!("{:?}", f64::from_bits(bits))),
            Arg::Bool(value) => Value::Constant(value.to_string()),
            Arg::Text(ref text) => Value::Constant(format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))),
            Arg::List(ref items) => Value::List(items.iter().map(|item| self.value(item)).collect::<Result<_, _>>()?),
            Arg::IntVar(expr) => self.number(expr, Key::Number(expr)),
            Arg::BoolVar(expr) => Value::Call("0 < ", vec![self.number(expr, Key::Truth(expr))]),
            Arg::RealVar(expr, _) => Value::Constant(format!("{:?}", first.real(expr).unwrap_or(0.0))),
            Arg::SetVar(ref members, _) => {
                let elements = members.iter().filter(|member| first.holds(member.1)).map(|member| member.0);
                match elements.collect::<tenon_model::IntSet>() {
                    _ if (1..=MAX_MEMBERS).contains(&members.len()) && self.case.variables.len() < 2 => {
                        self.case.variables.push(Variable::Set(members.iter().map(|member| member.0).collect()));
                        Value::plain(self.case.variables.len() - 1)
                    }
                    set => Value::Constant(set.to_string()),
                }
            }
            Arg::Interval(id) => Value::plain(self.interval(id)),
            Arg::Sequence(id) => Value::plain(self.sequence(id)?),
            Arg::CumulElement(part) => {
                let (shape, place) = match part.extent {
                    Extent::Pulse(id) => ("pulse", Value::plain(self.interval(id))),
                    Extent::StepAt(Point::Start, id) => ("step_at_start", Value::plain(self.interval(id))),
                    Extent::StepAt(Point::End, id) => ("step_at_end", Value::plain(self.interval(id))),
                    Extent::Step(time) => ("step", Value::Int(time)),
                };
                let element = Value::Call(shape, vec![place, self.number(part.height, Key::Number(part.height))]);
                if part.negated { Value::Call("-", vec![element]) } else { element }
            }
        })
    }

    fn add(&mut self, key: Key, differs: bool, mut widths: Vec<Variable>) -> usize {
        *self.known.entry(key).or_insert_with(|| {
            self.case.variables.push(widths.remove(0));
            self.choices.push((differs, self.case.variables.len() - 1, widths));
            self.case.variables.len() - 1
        })
    }

    fn number(&mut self, expr: Expr, key: Key) -> Value {
        let ([a, b], model) = (self.values.each_ref().map(|it| it.number(expr).unwrap_or(0)), self.values[0].model);
        // Only a variable's other values are known to be possible.
        let is_possible = |value: &i64| match model.exprs[expr] {
            Node::Var(var) => model.vars[var.index()].contains(*value),
            _ => [a, b].contains(value) || matches!(key, Key::Truth(_)) && (0..=1).contains(value),
        };
        let near = |reach: i64| {
            let values = (a - reach..=a + reach).chain(b - reach..=b + reach).filter(is_possible);
            Variable::Int(values.collect::<tenon_model::IntSet>().iter().collect())
        };
        let widths = vec![Variable::Int(vec![a]), near(0), near(1), near(3)];
        if let Node::Const(value) = model.exprs[expr] {
            Value::Int(value)
        } else {
            Value::plain(self.add(key, a != b, widths))
        }
    }

    fn interval(&mut self, id: IntervalId) -> usize {
        let declared = &self.values[0].model.intervals[id.index()];
        let [a, b] = self.values.each_ref().map(|values| values.solution.intervals[id.index()]);
        let earliest = (declared.start.0, declared.length.0.max(declared.size.0));
        let spans = [a.or(b), b.or(a)].map(|placed| placed.map_or(earliest, |it| (it.start, it.end - it.start)));
        let (start, size) = spans[0];
        let near = |reach: i64| {
            let sizes = (size.min(spans[1].1).max(size - reach), size.max(spans[1].1).min(size + reach));
            let first = (start - reach).max(declared.start.0).max(declared.end.0 - sizes.0).min(start);
            let last = (start + reach).min(declared.start.1).min(declared.end.1 - sizes.1).max(start);
            Variable::Interval {
                start: (first, last),
                size: sizes,
                optional: declared.optional && (reach > 0 || a.is_none()),
            }
        };
        self.add(Key::Interval(id.index()), a != b, [0, 1, 3].map(near).into())
    }

    fn sequence(&mut self, id: SequenceId) -> Result<usize, String> {
        let declared = &self.values[0].model.sequences[id.index()];
        if declared.intervals.len() > MAX_MEMBERS {
            return Err(format!(
                "the orders of more than {MAX_MEMBERS} intervals are too many; test it without `--model`"
            ));
        }
        let members = declared.intervals.iter().zip(&declared.types).map(|(&a, &kind)| (self.interval(a), kind));
        let sequence = Variable::Sequence(members.collect());
        Ok(self.add(Key::Sequence(id.index()), false, vec![sequence]))
    }

    /// Widens variables at random for as long as there is room, first those in which the solutions differ.
    fn widen(&mut self, rng: &mut Rng) {
        rng.shuffle(&mut self.choices);
        self.choices.sort_by_key(|&(differs, ..)| !differs);
        let variables = &mut self.case.variables;
        // An interval that is absent in the solution cannot be declared so. Each would double the count.
        let optionals = variables.iter_mut().filter_map(|variable| match variable {
            Variable::Interval { optional: optional @ true, .. } => Some(optional),
            _ => None,
        });
        optionals.skip(MAX_MEMBERS).for_each(|optional| *optional = false);
        let mut size = variables.iter().map(Variable::size).fold(1, u64::saturating_mul);
        for step in 0..3 {
            for (differs, variable, widths) in &self.choices {
                let Some(wider) = widths.get(step + usize::from(!differs && widths.len() > 2)) else { continue };
                let then = (size / variables[*variable].size()).saturating_mul(wider.size());
                if then <= ASSIGNMENTS {
                    (size, variables[*variable]) = (then, wider.clone());
                }
            }
        }
    }
}
