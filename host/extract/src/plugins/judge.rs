//! Evaluating calls on plain numbers: for the checker, and for searches without an engine.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_engine::{Fault, Probe, Source};
use tenon_model::check::{Evaluation, Judge};
use tenon_model::{ArgType, Call, Expr, INFINITY, Measure, Model, Node, cell};
use tenon_plugin::abi::{Maker, Query};
use tenon_plugin::scheduling::Side;

use super::guess::Pieces;
use super::oracle::Oracle;
use super::template::{Group, HEAD, MEMBER, TAIL};
use super::{Operand, Template, gallop};

/// Evaluates the calls of a model for its checker, each on a new instance.
pub struct PluginJudge<'a> {
    /// One for each of the model's callees.
    pub makers: &'a [Maker],
    /// Shows which plugin is running.
    pub probe: &'a Probe,
    /// The first panic. The verdicts mean nothing once there is one.
    pub fault: Option<Fault>,
}

impl PluginJudge<'_> {
    /// An instance of a [`Node::Call`] or a [`Node::Apply`] to ask many times.
    pub fn prepare(&self, model: &Model, expr: Expr) -> Result<PluginCall, Fault> {
        let (Node::Call(call) | Node::Apply(call)) = &model.exprs[expr] else { panic!("{expr:?} is no call") };
        let (template, maker) = (Template::new(model, call, &|_| false), self.makers[call.callee]);
        let source = crate::sources::call(model, expr);
        let oracle = Oracle::new(&template, maker, source, self.probe, Arc::default());
        let oracle = oracle.map_err(|message| Fault { source, message })?;
        let is_real = model.callees[call.callee].returns == Some(ArgType::RealVar);
        Ok(PluginCall { pieces: Pieces::new(maker, source, self.probe), template, oracle, source, is_real })
    }

    fn evaluate(&mut self, values: &Evaluation) -> Option<i64> {
        let value = self.prepare(values.model, values.current()).and_then(|mut call| {
            call.load(values);
            call.value()
        });
        value.map_err(|fault| _ = self.fault.get_or_insert(fault)).ok()
    }
}

impl Judge for PluginJudge<'_> {
    fn holds(&mut self, _: &Call, values: &Evaluation) -> bool {
        self.evaluate(values) == Some(1)
    }

    fn value(&mut self, _: &Call, values: &Evaluation) -> Option<i64> {
        self.evaluate(values)
    }
}

/// The largest size of a function's value, or of its cell.
pub(super) fn limit(is_real: bool) -> i64 {
    if is_real { cell::LAST - 1 } else { INFINITY }
}

/// The value of a function, unless it is beyond the limit.
pub(super) fn within_limit(value: i64, is_real: bool) -> Result<i64, String> {
    match is_real {
        _ if value.unsigned_abs() <= limit(is_real) as u64 => Ok(value),
        false => Err(format!("gave {value}, which is beyond ±{INFINITY}")),
        true => Err("gave an infinite number".into()),
    }
}

/// One call of a plugin's constraint or function, with a value for each of its operands. They start at 0, and keep
/// their values between questions, so a move costs only the operands that it changes and the plugin's own time.
///
/// The values must be those of some assignment within the declarations: a sequence's ranks are those of an order.
pub struct PluginCall {
    template: Template,
    oracle: Oracle,
    pieces: Pieces,
    source: Source,
    is_real: bool,
}

impl PluginCall {
    /// What each operand stands for.
    pub fn operands(&self) -> &[Operand] {
        &self.template.operands
    }

    /// Gives an operand a value.
    #[inline]
    pub fn set(&mut self, operand: usize, value: i64) {
        self.oracle.cells.set(operand, value);
    }

    /// Gives every operand the value that it has in an evaluation, which has come as far as the call.
    pub fn load(&mut self, values: &Evaluation) {
        let (solution, mut places) = (values.solution, FxHashMap::default());
        for (index, &operand) in self.template.operands.iter().enumerate() {
            let value = match operand {
                Operand::Number(expr) | Operand::Real(expr, _) => values.number(expr).unwrap_or(0),
                Operand::Truth(expr) => values.holds(expr).into(),
                Operand::Present(id) => solution.intervals[id.index()].is_some().into(),
                Operand::Measure(measure, id) => solution.intervals[id.index()].map_or(0, |placed| match measure {
                    Measure::Start => placed.start,
                    Measure::End => placed.end,
                    Measure::Length => placed.end - placed.start,
                    Measure::Size => placed.size,
                }),
                Operand::Rank(id, member, side) => {
                    let order = &solution.sequences[id.index()];
                    if (member, side) == (0, Side::Head) {
                        places = order.iter().copied().zip(0..).collect();
                    }
                    let place = places.get(&values.model.sequences[id.index()].intervals[member]);
                    place.map_or(0, |&place| if side == Side::Head { place } else { order.len() as i64 - 1 - place })
                }
                Operand::Count(id) => solution.sequences[id.index()].len() as i64,
            };
            self.oracle.cells.set(index, value);
        }
    }

    /// The value of a function, which is a cell if it is real, or 1 if a constraint holds and else 0.
    #[inline]
    pub fn value(&mut self) -> Result<i64, Fault> {
        let value = self.oracle.value().and_then(|value| within_limit(value, self.is_real));
        value.map_err(|message| Fault { source: self.source, message })
    }

    /// Whether a constraint holds.
    #[inline]
    pub fn holds(&mut self) -> Result<bool, Fault> {
        self.value().map(|value| value == 1)
    }

    /// What the author's `violation` says, which is 0 if there is none.
    pub fn authors_violation(&mut self) -> Result<i64, Fault> {
        let violation = self.oracle.ask(Query::Violation).map_err(|message| Fault { source: self.source, message })?;
        Ok(violation.unwrap_or(0))
    }

    /// 0 if a constraint holds, and else at least 1: the author's `violation`, or without one an estimate that takes
    /// several calls of `holds`. That counts the breaks which cut its list or sequence into accepted pieces.
    pub fn violation(&mut self) -> Result<i64, Fault> {
        if self.holds()? {
            return Ok(0);
        }
        Ok(match self.authors_violation()? {
            ..=0 if self.oracle.is_slow() => 1,
            ..=0 => self.breaks_in_sequence().or_else(|| self.breaks_in_lists()).unwrap_or(1).max(1) as i64,
            violation => violation,
        })
    }

    /// The effort of the questions since the last call of this, in the engine's units. A slow plugin's time is in it.
    pub fn take_effort(&mut self) -> u64 {
        std::mem::take(&mut self.oracle.effort) + std::mem::take(&mut self.pieces.effort)
    }

    fn breaks_in_lists(&mut self) -> Option<usize> {
        let (template, cells, pieces) = (&self.template, &self.oracle.cells, &mut self.pieces);
        let len = Some(template.list_len()).filter(|&len| len > 2 && pieces.are_usable(template))?;
        let mut rejects = |from, to| pieces.accepts(template, from..to, |operand| cells.get(operand)) == Some(false);
        // Where data goes by position, only a beginning of the lists means anything.
        let breaks = if template.has_parallel_data {
            gallop(1, len, |to| rejects(0, to)).map_or(1, |to| len + 1 - to)
        } else {
            count_breaks(len, rejects)
        };
        pieces.are_usable(template).then_some(breaks)
    }

    /// A piece of a sequence is the same sequence with all other members absent.
    fn breaks_in_sequence(&mut self) -> Option<usize> {
        let mut sequences = self.template.groups.iter().filter_map(|group| match group {
            Group::Sequence(members) => Some(members.clone()),
            _ => None,
        });
        let (Some(members), None, false) = (sequences.next(), sequences.next(), self.pieces.has_panicked) else {
            return None;
        };
        let (oracle, has_panicked) = (&mut self.oracle, &mut self.pieces.has_panicked);
        let mut order: Vec<_> = members.clone().step_by(MEMBER).filter(|&first| oracle.cells.get(first) == 1).collect();
        order.sort_unstable_by_key(|&first| oracle.cells.get(first + HEAD));
        let mut shown = 0..order.len();
        let mut show = |oracle: &mut Oracle, from: usize, to: usize| {
            order[std::mem::replace(&mut shown, from..to)].iter().for_each(|&first| oracle.cells.set(first, 0));
            for (rank, &first) in order[from..to].iter().enumerate() {
                oracle.cells.set(first, 1);
                oracle.cells.set(first + HEAD, rank as i64);
                oracle.cells.set(first + TAIL, (to - from - 1 - rank) as i64);
            }
            oracle.cells.set(members.end, (to - from) as i64);
        };
        let breaks = count_breaks(order.len(), |from, to| {
            show(oracle, from, to);
            !*has_panicked && oracle.value().map_err(|_| *has_panicked = true) == Ok(0)
        });
        show(oracle, 0, order.len());
        Some(breaks)
    }
}

/// Goes through so many items, and starts a new piece after each that makes its piece a rejected one.
fn count_breaks(len: usize, mut rejects: impl FnMut(usize, usize) -> bool) -> usize {
    let (mut from, mut breaks) = (0, 0);
    while from < len && (from == 0 || rejects(from, len)) {
        (from, breaks) = (gallop(from + 1, len, |to| rejects(from, to)).unwrap_or(len), breaks + 1);
    }
    breaks
}
