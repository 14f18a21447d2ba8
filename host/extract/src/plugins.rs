//! Making a model's calls into plugin objects, and deciding them for the checker.

use tenon_engine::{Fault, Probe, holds_for_constants};
use tenon_plugin::abi::{self, Form, Maker};
use tenon_plugin::scheduling::{CumulElement, Member, Sequence, Shape};
use tenon_plugin::{Arg as _, BoolVar, IntVar, Interval, SetVar};

use tenon_model::check::{Evaluation, Judge};
use tenon_model::{Arg, Call, CumulPart, Extent, IntervalId, Placement, Point, SequenceId};

/// Writes arguments as the words of the binary interface. `variable` writes those that are not constants.
pub(crate) fn encode<E>(
    args: &[Arg],
    words: &mut Vec<i64>,
    variable: &mut impl FnMut(&Arg, &mut Vec<i64>) -> Result<(), E>,
) -> Result<(), E> {
    for arg in args {
        match arg {
            Arg::Int(value) => value.write(words),
            Arg::Real(bits) => f64::from_bits(*bits).write(words),
            Arg::Bool(value) => value.write(words),
            Arg::Text(text) => text.write(words),
            Arg::List(items) => {
                words.push(items.len() as i64);
                encode(items, words, variable)?;
            }
            _ => variable(arg, words)?,
        }
    }
    Ok(())
}

fn constant_interval(placement: Option<Placement>) -> Interval {
    let numbers = placement.map_or([0; 4], |p| [p.start, p.end, p.end - p.start, p.size]);
    let [start, end, length, size] = numbers.map(IntVar::constant);
    Interval { present: if placement.is_some() { BoolVar::TRUE } else { BoolVar::FALSE }, start, end, length, size }
}

fn constant_sequence(id: SequenceId, values: &Evaluation) -> Sequence {
    let (declared, order) = (&values.model.sequences[id.index()], &values.solution.sequences[id.index()]);
    let places: rustc_hash::FxHashMap<_, _> = order.iter().zip(0..).collect();
    let count = order.len() as i64;
    let members = declared.intervals.iter().zip(&declared.types).map(|(id, &kind)| Member {
        interval: constant_interval(values.solution.intervals[id.index()]),
        kind,
        ranks: places.get(id).map_or([0; 2], |&place| [place, count - 1 - place]).map(IntVar::constant),
    });
    Sequence { members: members.collect(), count: count.into(), timed: false }
}

/// A part of a cumul function as a plugin sees it. `height` is that of the part before any negation.
pub(crate) fn cumul_element(
    part: CumulPart,
    height: IntVar,
    interval: impl Fn(IntervalId) -> Interval,
) -> CumulElement {
    let (shape, interval) = match part.extent {
        Extent::Pulse(id) => (Shape::Pulse, interval(id)),
        Extent::StepAt(Point::Start, id) => (Shape::StepAtStart, interval(id)),
        Extent::StepAt(Point::End, id) => (Shape::StepAtEnd, interval(id)),
        Extent::Step(time) => {
            (Shape::StepAtStart, constant_interval(Some(Placement { start: time, end: time, size: 0 })))
        }
    };
    CumulElement { interval, shape, height: if part.negated { -height } else { height } }
}

/// One form of a plugin's constraint. An error is the message of a panic.
pub(crate) fn make_constraint(maker: Maker, words: &[i64], form: Form) -> Result<Option<abi::Posting>, String> {
    let Maker::Constraint(make) = maker else { return Err("is a goal, but was called as a constraint".into()) };
    make(words.into(), form).into_result().map(Into::into).map_err(Into::into)
}

/// Decides plugin constraints by their own `holds`, each on a new instance whose arguments are constants.
pub struct PluginJudge<'a> {
    /// One for each of the model's callees.
    pub makers: &'a [Maker],
    /// Shows which plugin is running.
    pub probe: &'a Probe,
    /// The first panic. The verdicts mean nothing once there is one.
    pub fault: Option<Fault>,
}

impl Judge for PluginJudge<'_> {
    fn holds(&mut self, call: &Call, values: &Evaluation) -> bool {
        let mut words = Vec::new();
        let truth = |holds| if holds { BoolVar::TRUE } else { BoolVar::FALSE };
        let interval = |id: IntervalId| constant_interval(values.solution.intervals[id.index()]);
        let Ok(()) = encode::<std::convert::Infallible>(&call.args, &mut words, &mut |arg, words| {
            match *arg {
                Arg::IntVar(expr) | Arg::RealVar(expr, _) => {
                    IntVar::constant(values.number(expr).unwrap_or(0)).write(words)
                }
                Arg::BoolVar(expr) => truth(values.holds(expr)).write(words),
                Arg::SetVar(ref members, card) => {
                    let members = members.iter().map(|&(element, has)| (element, truth(values.holds(has))));
                    SetVar::from_parts(members.collect(), values.number(card).unwrap_or(0).into()).write(words);
                }
                Arg::Interval(id) => interval(id).write(words),
                Arg::Sequence(id) => constant_sequence(id, values).write(words),
                Arg::CumulElement(part) => {
                    cumul_element(part, values.number(part.height).unwrap_or(0).into(), interval).write(words);
                }
                _ => {}
            }
            Ok(())
        });
        let source = crate::sources::call(values.model, values.current());
        let verdict =
            self.probe.during(source, || match make_constraint(self.makers[call.callee], &words, Form::Positive)? {
                Some(abi::Posting::Object(constraint)) => holds_for_constants(&constraint),
                _ => Err("made no constraint".into()),
            });
        verdict.unwrap_or_else(|message| {
            self.fault.get_or_insert(Fault { source, message });
            false
        })
    }
}
