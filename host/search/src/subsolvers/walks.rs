//! The local searches of `tenon-local`, which work on plain numbers and need no engine.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use tenon_engine::{Fault, Stats};
use tenon_extract::{Operand, PluginCall};
use tenon_local::{Arguments, Graph, Host, Method, Search, Verdict};
use tenon_model::{Expr, Global, IntervalId, Measure, Node};
use tenon_plugin::scheduling::Side;

use crate::incumbent::Costs;
use crate::shared::Shared;
use crate::subsolver::{Context, Subsolver, Weight};
use crate::worker::Exit;

pub fn jump<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    make(cx, Method::Jump)
}

pub fn anneal<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    make(cx, Method::Anneal).filter(|_| !cx.model().objectives.is_empty())
}

pub fn routes<'a>(cx: &Context<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let is_routing = |node: &Node| {
        let Node::Global(global) = node else { return false };
        matches!(**global, Global::Circuit { .. } | Global::Subcircuit { .. } | Global::PathLength { .. })
    };
    make(cx, Method::Routes).filter(|_| cx.stage == 0 && cx.model().exprs.nodes().iter().any(is_routing))
}

fn make<'a>(cx: &Context<'a>, method: Method) -> Option<Box<dyn Subsolver<'a> + 'a>> {
    let plugins = Plugins { shared: cx.shared, thread: cx.index, calls: FxHashMap::default(), fault: None };
    Some(Box::new(Walk { method, progress: Progress::Waiting, plugins, noted: None, effort: 0 }))
}

enum Progress<'a> {
    Waiting,
    Walking(&'a Graph, Box<Search>),
    /// The method does not suit the model, or has proposed what is no solution.
    Retired,
}

struct Walk<'a> {
    method: Method,
    progress: Progress<'a>,
    plugins: Plugins<'a>,
    /// The costs of the incumbent that the search knows of.
    noted: Option<Costs>,
    effort: u64,
}

/// Answers the calls of a search.
struct Plugins<'a> {
    shared: &'a Shared,
    thread: usize,
    calls: FxHashMap<Expr, PluginCall>,
    /// The first panic. It may be on values that other constraints rule out, so it ends only this search.
    fault: Option<Fault>,
}

impl Plugins<'_> {
    fn ask(&mut self, expr: Expr, arguments: &Arguments) -> Result<Verdict, Fault> {
        let (shared, model) = (self.shared, self.shared.problem.model());
        let call = match self.calls.entry(expr) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(shared.problem.judge(&shared.probes[self.thread]).prepare(model, expr)?),
        };
        let mut ranks = FxHashMap::<IntervalId, i64>::default();
        for at in 0..call.operands().len() {
            let value = match call.operands()[at] {
                Operand::Number(expr) | Operand::Truth(expr) | Operand::Real(expr, _) => arguments.number(expr),
                Operand::Present(id) => arguments.interval(id).is_some().into(),
                Operand::Measure(measure, id) => arguments.interval(id).map_or(0, |placed| match measure {
                    Measure::Start => placed.start,
                    Measure::End => placed.end,
                    Measure::Length => placed.end - placed.start,
                    Measure::Size => placed.size,
                }),
                Operand::Rank(id, member, side) => {
                    if (member, side) == (0, Side::Head) {
                        ranks = arguments.order(id).into_iter().zip(0..).collect();
                    }
                    let rank = ranks.get(&model.sequences[id.index()].intervals[member]);
                    rank.map_or(0, |&rank| if side == Side::Head { rank } else { ranks.len() as i64 - 1 - rank })
                }
                Operand::Count(id) => arguments.order(id).len() as i64,
            };
            call.set(at, value);
        }
        let value = if let Node::Apply(_) = model.exprs[expr] { call.value() } else { call.violation() }?;
        Ok(Verdict { value, effort: call.take_effort() * shared.options.parameters.walk_steps_per_effort })
    }
}

impl Host for Plugins<'_> {
    fn judge(&mut self, call: Expr, arguments: &Arguments) -> Verdict {
        self.ask(call, arguments).unwrap_or_else(|fault| {
            self.fault.get_or_insert(fault);
            Verdict { value: 1, effort: 0 }
        })
    }

    fn is_stopped(&self) -> bool {
        self.fault.is_some() || self.shared.control.is_stopped()
    }
}

impl<'a> Subsolver<'a> for Walk<'a> {
    fn weight(&self, cx: &Context<'a>) -> Weight {
        let adaptive = |proving, improving| Weight::Adaptive { proving, improving };
        let has_solution = cx.shared.solution_count() > 0;
        let is_due = cx.main.is_none() || cx.is_warm();
        match (&self.progress, self.method) {
            (Progress::Retired, _) => Weight::None,
            (Progress::Waiting, _) if !is_due => Weight::None,
            (_, Method::Anneal) if !has_solution && !cx.is_named => Weight::None,
            _ if self.is_specialist() => adaptive((4, 200), (100, 400)),
            // Schedules have methods of their own, which derive the times.
            _ if cx.has_specialist || !cx.model().intervals.is_empty() => adaptive((1, 20), (4, 100)),
            (_, Method::Jump) if !has_solution => adaptive((8, 100), (100, 100)),
            (_, Method::Jump) => adaptive((2, 60), (30, 200)),
            (_, Method::Anneal) => adaptive((2, 60), (60, 200)),
            (_, Method::Routes) => adaptive((1, 60), (5, 200)),
        }
    }

    fn step(&mut self, cx: &mut Context<'a>) -> Result<(), Exit> {
        let (shared, parameters) = (cx.shared, cx.parameters());
        if let Progress::Waiting = self.progress {
            let graph = shared.problem.graph().filter(|graph| self.method.suits(graph));
            let seed = shared.rng(cx.number()).u64(..);
            let start = |graph| Progress::Walking(graph, Box::new(Search::new(graph, self.method, seed)));
            self.progress = graph.map_or(Progress::Retired, start);
        }
        let Progress::Walking(graph, search) = &mut self.progress else { return Ok(()) };
        let host = &mut self.plugins;
        if let Some(best) = shared.incumbent().filter(|best| self.noted.as_ref() != Some(&best.costs)) {
            let costs = best.costs.get(..=cx.stage).ok_or(Exit::Satisfied)?;
            search.adopt(graph, host, &best.solution, costs);
            self.noted = Some(best.costs.clone());
        }
        // A turn is long enough that checking its solution is a small part of it.
        let effort =
            parameters.walk_effort * parameters.walk_steps_per_effort + 8 * cx.model().exprs.nodes().len() as u64;
        let found = search.run(graph, host, effort);
        self.effort = search.effort() / parameters.walk_steps_per_effort;
        if self.plugins.fault.is_some() {
            self.progress = Progress::Retired;
            return Ok(());
        }
        if let Some(solution) = found.filter(|_| !shared.control.is_stopped()) {
            if cx.propose(solution)?.is_none() {
                self.progress = Progress::Retired;
            }
            // Small improvements can go on for very long, and limits on nodes and failures have to end those too.
            shared.count(Stats { nodes: 1, failures: 1, propagations: 0 });
        }
        Ok(())
    }

    fn effort(&self) -> u64 {
        self.effort
    }

    fn is_specialist(&self) -> bool {
        matches!(&self.progress, Progress::Walking(_, search) if search.is_specialist())
    }
}
