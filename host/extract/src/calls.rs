//! The constraints and functions of plugins, and the model's goal.

use std::rc::Rc;

use tenon_engine::{Plan, Source};
use tenon_plugin::abi::{Form, Maker, Op};
use tenon_plugin::{Atom, BoolVar, Domains, IntVar, Next, Post, Read, Step, goals};

use super::{Extractor, Number, Posted, StrategyHandles, deeper};
use crate::plugins::{Binding, Checker, FunctionPropagator, Operand, Template, make_constraint};
use tenon_model::{ArgType, Call, Expr, Goal, Measure, Printed, Search, Strategy};

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// A call's arguments, the view of each of their operands, and whether they are defined.
    fn views(&mut self, call: &Call) -> Posted<(Template, Vec<IntVar>, BoolVar)> {
        let template = Template::new(self.model, call, &|id| self.mapping.sequences[id.index()].1.timed);
        let (mut views, mut defined) = (Vec::with_capacity(template.operands.len()), Vec::new());
        for &operand in &template.operands {
            views.push(match operand {
                Operand::Number(expr) => {
                    let number = self.number(expr)?;
                    defined.push(number.defined.atom());
                    number.value
                }
                Operand::Truth(expr) => self.boolean(expr)?.as_int(),
                Operand::Real(expr, is_defined) => {
                    let (x, is_defined) = self.real_view(expr, is_defined)?;
                    self.note_real_plugin();
                    defined.push(is_defined.atom());
                    x.cells()
                }
                Operand::Present(id) => self.mapping.intervals[id.index()].present.as_int(),
                Operand::Measure(measure, id) => match (measure, self.mapping.intervals[id.index()]) {
                    (Measure::Start, a) => a.start,
                    (Measure::End, a) => a.end,
                    (Measure::Length, a) => a.length,
                    (Measure::Size, a) => a.size,
                },
                Operand::Rank(id, member, side) => self.mapping.sequences[id.index()].1.members[member].rank(side),
                Operand::Count(id) => self.mapping.sequences[id.index()].1.count,
            });
        }
        Ok((template, views, self.all(defined)?))
    }

    /// The words of a call's arguments, and whether they are defined.
    fn arguments(&mut self, call: &Call) -> Posted<(Vec<i64>, BoolVar)> {
        let (template, views, defined) = self.views(call)?;
        Ok((template.words(|operand| views[operand]), defined))
    }

    fn bind(&mut self, expr: Expr, call: &Call) -> Posted<(Rc<Binding>, BoolVar)> {
        let (template, views, defined) = self.views(call)?;
        let (maker, source) = (self.makers[call.callee], crate::sources::call(self.model, expr));
        Ok((Rc::new(Binding { template, views, maker, source, memory: self.tables.plugins.clone() }), defined))
    }

    /// While `guard` is true, the truth of a plugin's constraint is `positive`.
    pub(super) fn call(&mut self, guard: BoolVar, expr: Expr, call: &Call, positive: bool) -> Posted {
        let (binding, defined) = self.bind(expr, call)?;
        let guard = self.where_defined(guard, defined, positive)?;
        let (source, words) = (binding.source, binding.template.words(|operand| binding.views[operand]));
        let rule = std::mem::replace(&mut self.engine.source, source);
        // The negation that follows from `holds` stays the definition; the author's opposite adds strength.
        for &form in if positive { &[Form::Positive][..] } else { &[Form::Negated, Form::Opposite] } {
            match self.engine.probe.during(source, || make_constraint(binding.maker, &words, form)) {
                // A cell of a real variable is many numbers, so trying one of them decides nothing.
                Ok(Some(posting)) if binding.template.has_reals() => self.engine.post_foreign(guard, posting.into())?,
                Ok(Some(posting)) => {
                    let checker = Checker::new(self.engine, binding.clone(), form);
                    self.engine.post_call(guard, posting.into(), Some(Box::new(checker)))?
                }
                Ok(None) => {}
                Err(message) => return Err(self.engine.fault(source, message).into()),
            }
        }
        self.engine.source = rule;
        Ok(())
    }

    /// The value of a plugin's function, or its cell.
    pub(super) fn function(&mut self, expr: Expr, call: &Call) -> Posted<Number> {
        let (binding, defined) = self.bind(expr, call)?;
        let rule = std::mem::replace(&mut self.engine.source, binding.source);
        if binding.template.has_reals() {
            return self.refuse("a function cannot take a real variable; make it a constraint on its result");
        }
        let is_real = self.model.callees[call.callee].returns == Some(ArgType::RealVar);
        let mut function = FunctionPropagator::new(self.engine, binding, is_real)?;
        let (low, high) = function.first_range(self.engine)?;
        // A name for the result is only tied to it where the arguments are defined, which they then are.
        let value =
            if is_real { self.engine.new_var(low, high) } else { self.result_var(expr, low.into(), high.into())? };
        function.result = value;
        self.engine.post_definition(defined, Box::new(function));
        self.engine.source = rule;
        Ok(Number { value, defined: self.definedness(expr, [defined.atom()])? })
    }

    pub(super) fn plan(&mut self, print: fn(&str)) -> Posted<Plan> {
        let mut plan = Plan::default();
        self.engine.source = crate::sources::search(self.model);
        if let Search::Goal(goal, _) = &self.model.search {
            self.goal(goal, print, &mut plan)?;
        }
        if let (Search::Strategy(strategy, _), _) | (Search::Auto, Some(strategy)) =
            (&self.model.search, &self.model.advice)
        {
            self.strategy(strategy, print)?;
        }
        plan.push(Step::complete(), self.engine.source);
        Ok(plan)
    }

    fn strategy(&mut self, strategy: &Strategy, print: fn(&str)) -> Posted {
        let mut views = |xs: &[Expr]| xs.iter().map(|&x| Ok(self.number(x)?.value)).collect::<Posted<Vec<_>>>();
        let phases = strategy.phases.iter().map(|phase| views(&phase.vars)).collect::<Posted<_>>()?;
        let relaxed = views(strategy.lns.as_ref().map_or(&[], |lns| &lns.vars))?;
        let part = |call: &Call| Ok((crate::sources::goal(self.model, call.callee), self.arguments(call)?.0));
        let parts = strategy.parts.iter().map(part).collect::<Posted<_>>()?;
        let mut start = None;
        if let Some(goal) = &strategy.start {
            let plan = start.insert(Plan::default());
            self.goal(goal, print, plan)?;
            plan.push(Step::complete(), self.engine.source);
        }
        self.mapping.strategy = StrategyHandles { phases, relaxed, parts, start };
        Ok(())
    }

    fn goal(&mut self, goal: &Goal, print: fn(&str), plan: &mut Plan) -> Posted {
        let step = match goal {
            Goal::Generate(xs) => goals::generate(self.operands(xs)?.0),
            Goal::SetTimes(intervals) => goals::set_times(self.intervals(intervals)),
            Goal::Complete => Step::complete(),
            Goal::Fail => Step::fail(),
            Goal::Require(condition) => self.atom(*condition)?.into(),
            Goal::Print(items) => {
                Print { items: items.iter().map(|item| self.shown(item)).collect::<Posted<_>>()?, print }.into()
            }
            Goal::Call(call) => return self.plugin_goal(call, plan),
            Goal::And(parts) if parts.is_empty() => Step::done(),
            Goal::Or(parts) if parts.is_empty() => Step::fail(),
            Goal::And(parts) | Goal::Or(parts) => {
                parts.iter().try_for_each(|part| deeper(|| self.goal(part, print, plan)))?;
                for _ in 1..parts.len() {
                    plan.push_op(if matches!(goal, Goal::And(_)) { Op::And } else { Op::Or(0) }, self.engine.source);
                }
                return Ok(());
            }
        };
        plan.push(step, self.engine.source);
        Ok(())
    }

    fn plugin_goal(&mut self, call: &Call, plan: &mut Plan) -> Posted {
        let (words, _) = self.arguments(call)?;
        let source: Source = crate::sources::goal(self.model, call.callee);
        let made = match self.makers[call.callee] {
            Maker::Goal(make) => {
                self.engine.probe.during(source, || make(words[..].into())).into_result().map_err(String::from)
            }
            Maker::Constraint(_) => Err("is a constraint, but was called as a goal".into()),
        };
        plan.push_op(Op::Goal(made.map_err(|message| self.engine.fault(source, message))?), source);
        Ok(())
    }

    fn shown(&mut self, item: &Printed) -> Posted<Shown> {
        Ok(match item {
            Printed::Text(text) => Shown::Text(text.clone()),
            Printed::Number(expr) => {
                self.number(*expr).map(|number| Shown::Number(number.value, number.defined.atom()))?
            }
            Printed::Symbol(expr) => {
                let (number, symbols) = (self.number(*expr)?, &self.model.symbols);
                let first = self.engine.min(number.value).max(0);
                let codes = first..=self.engine.max(number.value).min(symbols.len() as i64 - 1);
                let possible = codes.filter(|&code| self.engine.contains(number.value, code));
                let names = possible.map(|code| (code, symbols[code as usize].to_string())).collect();
                Shown::Symbol(number.value, number.defined.atom(), names)
            }
            Printed::Interval(interval) => Shown::Interval(self.mapping.intervals[interval.index()]),
            Printed::Real(expr, defined) => {
                self.real_view(*expr, *defined).map(|(x, defined)| Shown::Real(x, defined.atom()))?
            }
            Printed::Set(members) => Shown::Set(
                members.iter().map(|(text, has)| Ok((text.clone(), self.atom(*has)?))).collect::<Posted<_>>()?,
            ),
        })
    }
}

enum Shown {
    Text(String),
    /// A view, and whether it is defined.
    Number(IntVar, Atom),
    /// The same, with the text for each of its values.
    Symbol(IntVar, Atom, Vec<(i64, String)>),
    Interval(tenon_plugin::Interval),
    Set(Vec<(String, Atom)>),
    Real(tenon_plugin::RealVar, Atom),
}

struct Print {
    items: Vec<Shown>,
    print: fn(&str),
}

impl tenon_plugin::Goal for Print {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let words = self.items.iter().map(|item| match *item {
            Shown::Text(ref text) => text.clone(),
            Shown::Number(_, defined) | Shown::Symbol(_, defined, _) | Shown::Real(_, defined)
                if cx.is_false(defined) =>
            {
                "undefined".into()
            }
            Shown::Number(x, _) => domain_text(cx, x),
            Shown::Symbol(x, _, ref names) => {
                let left: Vec<_> = names.iter().filter(|name| cx.contains(x, name.0)).map(|name| &*name.1).collect();
                if let [only] = left[..] { only.into() } else { format!("{{{}}}", left.join(", ")) }
            }
            Shown::Real(x, _) => {
                let [low, high] = [cx.min(x.cells()), cx.max(x.cells())].map(tenon_model::cell::value);
                let text = |end: f64| if end.abs() > 1e308 { format!("{}", end * 2.0) } else { format!("{end:?}") };
                if low == high { text(low) } else { format!("{}..={}", text(low), text(high)) }
            }
            Shown::Set(ref members) => {
                let envelope = members.iter().filter(|member| !cx.is_false(member.1));
                let marked = envelope.map(|(text, has)| format!("{text}{}", if cx.is_true(*has) { "" } else { "?" }));
                format!("{{{}}}", marked.collect::<Vec<_>>().join(", "))
            }
            Shown::Interval(a) if cx.is_absent(a) => "absent".into(),
            Shown::Interval(a) => {
                let optional = if cx.is_present(a) { "" } else { ", optional" };
                format!("(start {}, end {}{optional})", domain_text(cx, a.start), domain_text(cx, a.end))
            }
        });
        (self.print)(&words.collect::<Vec<_>>().join(" "));
        Ok(Step::done())
    }
}

fn domain_text(cx: &impl Read, x: IntVar) -> String {
    cx.fixed(x).map_or_else(|| tenon_model::IntSet::from_ranges(cx.ranges(x)).to_string(), |value| value.to_string())
}
