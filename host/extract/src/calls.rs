//! Plugin constraints, and the model's goal.

use tenon_engine::{Plan, Source};
use tenon_plugin::abi::{Form, Maker, Op};
use tenon_plugin::{Arg as _, Atom, BoolVar, Domains, IntVar, Next, Read, SetVar, Step, goals};

use super::{Extractor, Posted, StrategyHandles, deeper};
use crate::plugins::{cumul_element, encode, make_constraint};
use tenon_model::{Arg, Call, Expr, Goal, Printed, Search, Strategy};

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// The words of a call's arguments, and whether they are defined.
    fn arguments(&mut self, call: &Call) -> Posted<(Vec<i64>, BoolVar)> {
        let (mut words, mut defined) = (Vec::new(), Vec::new());
        encode(&call.args, &mut words, &mut |arg, words| -> Posted {
            match *arg {
                Arg::IntVar(expr) => {
                    let number = self.number(expr)?;
                    defined.push(number.defined.atom());
                    number.value.write(words);
                }
                Arg::BoolVar(expr) => self.boolean(expr)?.write(words),
                Arg::RealVar(expr, is_defined) => {
                    let (x, is_defined) = self.real_view(expr, is_defined)?;
                    self.note_real_plugin();
                    defined.push(is_defined.atom());
                    x.write(words);
                }
                Arg::SetVar(ref members, card) => {
                    let members = members.iter().map(|&(element, has)| Ok((element, self.boolean(has)?)));
                    let (members, card) = (members.collect::<Posted<_>>()?, self.number(card)?);
                    defined.push(card.defined.atom());
                    SetVar::from_parts(members, card.value).write(words);
                }
                Arg::Interval(interval) => self.mapping.intervals[interval.index()].write(words),
                Arg::Sequence(sequence) => self.mapping.sequences[sequence.index()].1.write(words),
                Arg::CumulElement(part) => {
                    let height = self.number(part.height)?;
                    defined.push(height.defined.atom());
                    cumul_element(part, height.value, |id| self.mapping.intervals[id.index()]).write(words);
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok((words, self.all(defined)?))
    }

    /// While `guard` is true, the truth of a plugin's constraint is `positive`.
    pub(super) fn call(&mut self, guard: BoolVar, expr: Expr, call: &Call, positive: bool) -> Posted {
        let (words, defined) = self.arguments(call)?;
        let guard = self.where_defined(guard, defined, positive)?;
        let source = crate::sources::call(self.model, expr);
        let rule = std::mem::replace(&mut self.engine.source, source);
        // The negation that follows from `holds` stays the definition; the author's opposite adds strength.
        for &form in if positive { &[Form::Positive][..] } else { &[Form::Negated, Form::Opposite] } {
            match self.engine.probe.during(source, || make_constraint(self.makers[call.callee], &words, form)) {
                Ok(Some(posting)) => self.engine.post_foreign(guard, posting.into())?,
                Ok(None) => {}
                Err(message) => return Err(self.engine.fault(source, message).into()),
            }
        }
        self.engine.source = rule;
        Ok(())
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
            self.strategy(strategy)?;
        }
        plan.push(Step::complete(), self.engine.source);
        Ok(plan)
    }

    fn strategy(&mut self, strategy: &Strategy) -> Posted {
        let mut views = |xs: &[Expr]| xs.iter().map(|&x| Ok(self.number(x)?.value)).collect::<Posted<Vec<_>>>();
        let phases = strategy.phases.iter().map(|phase| views(&phase.vars)).collect::<Posted<_>>()?;
        let relaxed = views(strategy.lns.as_ref().map_or(&[], |lns| &lns.vars))?;
        let part = |call: &Call| Ok((crate::sources::goal(self.model, call.callee), self.arguments(call)?.0));
        let parts = strategy.parts.iter().map(part).collect::<Posted<_>>()?;
        self.mapping.strategy = StrategyHandles { phases, relaxed, parts };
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
