//! Functions on intervals, sequences, cumul functions and state functions.

use std::rc::Rc;
use std::sync::Arc;

use tenon_model::Point::{End, Start};
use tenon_model::{
    CumulPart, Extent, INFINITY, IntSet, IntervalId, Measure, Neighbour, Node, Point, Scheduling, SequenceId, StateId,
    StateUse, Window,
};

use super::{Args, Builtin};
use crate::error::{Result, bail};
use crate::flatten::Flattener;
use crate::flatten::arithmetic::cumul_parts;
use crate::flatten::value::{Demands, Value};

pub const FUNCTIONS: &[Builtin] = &[
    ("present(a)", |args| args.interval(0).map(|interval| args.flattener.holds(Node::Present(interval)))),
    ("start(a) or start(a, absent)", |args| measure(args, Measure::Start)),
    ("end(a) or end(a, absent)", |args| measure(args, Measure::End)),
    ("length(a) or length(a, absent)", |args| measure(args, Measure::Length)),
    ("size(a) or size(a, absent)", |args| measure(args, Measure::Size)),
    ("start_before_start(a, b) or start_before_start(a, b, delay)", |args| precedence(args, Start, Start, false)),
    ("start_before_end(a, b) or start_before_end(a, b, delay)", |args| precedence(args, Start, End, false)),
    ("end_before_start(a, b) or end_before_start(a, b, delay)", |args| precedence(args, End, Start, false)),
    ("end_before_end(a, b) or end_before_end(a, b, delay)", |args| precedence(args, End, End, false)),
    ("start_at_start(a, b) or start_at_start(a, b, delay)", |args| precedence(args, Start, Start, true)),
    ("start_at_end(a, b) or start_at_end(a, b, delay)", |args| precedence(args, Start, End, true)),
    ("end_at_start(a, b) or end_at_start(a, b, delay)", |args| precedence(args, End, Start, true)),
    ("end_at_end(a, b) or end_at_end(a, b, delay)", |args| precedence(args, End, End, true)),
    ("alternative(a, options)", |args| group(args, |whole, options| Scheduling::Alternative { whole, options })),
    ("span(a, parts)", |args| group(args, |whole, parts| Scheduling::Span { whole, parts })),
    ("synchronize(a, others)", |args| group(args, |leader, others| Scheduling::Synchronize { leader, others })),
    ("forbid_start(a, times)", |args| forbid(args, |interval, times| Scheduling::ForbidStart { interval, times })),
    ("forbid_end(a, times)", |args| forbid(args, |interval, times| Scheduling::ForbidEnd { interval, times })),
    ("forbid_extent(a, times)", |args| forbid(args, |interval, times| Scheduling::ForbidExtent { interval, times })),
    ("no_overlap(intervals) or no_overlap(sequence) or no_overlap(sequence, gaps)", no_overlap),
    ("first(sequence, a)", |args| order(args, |sequence, [a]| Scheduling::First(sequence, a))),
    ("last(sequence, a)", |args| order(args, |sequence, [a]| Scheduling::Last(sequence, a))),
    ("before(sequence, a, b)", |args| order(args, |sequence, [a, b]| Scheduling::Before(sequence, a, b))),
    ("previous(sequence, a, b)", |args| order(args, |sequence, [a, b]| Scheduling::Previous(sequence, a, b))),
    ("type_of_next(sequence, a, at_edge) or type_of_next(sequence, a, at_edge, absent)", |args| neighbour(args, true)),
    ("type_of_previous(sequence, a, at_edge) or type_of_previous(sequence, a, at_edge, absent)", |args| {
        neighbour(args, false)
    }),
    ("pulse(a, height)", |args| part(args, |a| a.as_interval().map(Extent::Pulse))),
    ("step_at_start(a, height)", |args| part(args, |a| Ok(Extent::StepAt(Start, a.as_interval()?)))),
    ("step_at_end(a, height)", |args| part(args, |a| Ok(Extent::StepAt(End, a.as_interval()?)))),
    ("step(time, height)", |args| part(args, |time| time.as_int().map(Extent::Step))),
    ("always_in(f, a, low, high) or always_in(f, from, to, low, high)", always_in),
    ("always_equal(f, a, state) or always_equal(f, from, to, state)", always_equal),
    ("always_constant(f, a) or always_constant(f, from, to)", always_constant),
    ("always_no_state(f, a) or always_no_state(f, from, to)", |args| demand(args, 0, StateUse::NoState)),
];

impl Flattener {
    pub(in crate::flatten) fn scheduling(&mut self, constraint: Scheduling) -> Value {
        self.holds(Node::Scheduling(Box::new(constraint)))
    }
}

impl Args<'_> {
    fn interval(&mut self, at: usize) -> Result<IntervalId> {
        self.read(at, Value::as_interval)
    }

    fn intervals(&mut self, at: usize) -> Result<Vec<IntervalId>> {
        self.get(at, Flattener::intervals).inspect(|intervals| self.flattener.cells += intervals.len() as u64)
    }

    fn member(&mut self, at: usize, sequence: SequenceId) -> Result<IntervalId> {
        self.get(at, |f, value| match value.as_interval()? {
            interval if f.members.contains(&(sequence, interval)) => Ok(interval),
            _ => bail!("this interval is not a member of the sequence"),
        })
    }

    fn state(&mut self) -> Result<StateId> {
        self.read(
            0,
            |value| if let Value::State(state) = value { Ok(*state) } else { Err(value.mismatch("a state function")) },
        )
    }

    /// The interval or the two times between the first argument and the last `trailing` ones.
    fn window(&mut self, trailing: usize) -> Result<Window> {
        if self.values.len() - trailing == 2 {
            return self.interval(1).map(Window::During);
        }
        Ok(Window::Fixed(self.read(1, Value::as_int)?, self.read(2, Value::as_int)?))
    }
}

fn measure(args: &mut Args, measure: Measure) -> Result<Value> {
    let node = Node::Measure(measure, args.interval(0)?, args.or_zero(1, Flattener::integer)?);
    Ok(Value::Term(args.flattener.node(node)))
}

fn precedence(args: &mut Args, from: Point, to: Point, exact: bool) -> Result<Value> {
    let (from, to) = ((from, args.interval(0)?), (to, args.interval(1)?));
    let delay = args.or_zero(2, Flattener::integer)?;
    Ok(args.flattener.scheduling(Scheduling::Precedence { from, to, delay, exact }))
}

fn group(args: &mut Args, build: fn(IntervalId, Vec<IntervalId>) -> Scheduling) -> Result<Value> {
    let constraint = build(args.interval(0)?, args.intervals(1)?);
    Ok(args.flattener.scheduling(constraint))
}

fn forbid(args: &mut Args, build: fn(IntervalId, Arc<IntSet>) -> Scheduling) -> Result<Value> {
    let times = |f: &mut Flattener, times: &Value| match times {
        _ if let Some(known) = times.stored().and_then(|list| list.times.get()) => Ok(known.clone()),
        // A list may hold ranges, which is how a calendar is written.
        Value::List(_) | Value::Table(_) => {
            let ranges = f.each(times, |_, item| match item {
                Value::Ints(set) => Ok(set.ranges().to_vec()),
                _ => item.as_int().map(|time| vec![(time, time)]).map_err(|_| item.mismatch("a time or a range")),
            })?;
            f.cells += 2 * ranges.len() as u64;
            let set = Arc::new(IntSet::from_ranges(ranges.concat()));
            Ok(times.stored().map_or(&set, |list| list.times.get_or_init(|| set.clone())).clone())
        }
        _ => f.int_set(times),
    };
    let constraint = build(args.interval(0)?, args.get(1, times)?);
    Ok(args.flattener.scheduling(constraint))
}

fn no_overlap(args: &mut Args) -> Result<Value> {
    let constraint = match *args.values {
        [Value::Sequence(sequence)] => Scheduling::Ordered { sequence, gaps: None },
        [_] => Scheduling::NoOverlap(args.intervals(0)?),
        _ => {
            let sequence = args.read(0, Value::as_sequence)?;
            let gaps = args.get(1, |f, gaps| {
                let gaps = f.transition_times(gaps)?;
                match f.model.sequences[sequence.index()].types.iter().find(|&&kind| kind >= gaps.count() as i64) {
                    Some(kind) => bail!("the sequence has the type {kind}, but the gaps cover 0..<{}", gaps.count()),
                    None => Ok(gaps),
                }
            })?;
            Scheduling::Ordered { sequence, gaps: Some(gaps) }
        }
    };
    Ok(args.flattener.scheduling(constraint))
}

fn order<const N: usize>(args: &mut Args, build: fn(SequenceId, [IntervalId; N]) -> Scheduling) -> Result<Value> {
    let sequence = args.read(0, Value::as_sequence)?;
    let mut members = [IntervalId(0); N];
    for (at, member) in members.iter_mut().enumerate() {
        *member = args.member(at + 1, sequence)?;
    }
    Ok(args.flattener.scheduling(build(sequence, members)))
}

fn neighbour(args: &mut Args, next: bool) -> Result<Value> {
    let sequence = args.read(0, Value::as_sequence)?;
    let (interval, at_edge) = (args.member(1, sequence)?, args.read(2, Value::as_int)?);
    let neighbour = Neighbour { sequence, interval, next, at_edge, absent: args.or_zero(3, |_, v| v.as_int())? };
    Ok(Value::Term(args.flattener.node(Node::Neighbour(Box::new(neighbour)))))
}

fn part(args: &mut Args, extent: fn(&Value) -> Result<Extent>) -> Result<Value> {
    let extent = args.read(0, extent)?;
    let height = args.get(1, |f, height| match height {
        Value::Ints(range) if range.is_empty() => bail!("the range of heights is empty"),
        Value::Ints(range) => {
            let var = f.model.add_var((**range).clone());
            Ok(f.node(Node::Var(var)))
        }
        _ => f.integer(height),
    })?;
    Ok(Value::Cumul(Rc::new(vec![CumulPart { extent, height, negated: false }])))
}

fn always_in(args: &mut Args) -> Result<Value> {
    let (low, high) = (args.values.len() - 2, args.values.len() - 1);
    if let Value::State(_) = args.values[0] {
        let usage = StateUse::Within(args.read(low, Value::as_int)?, args.read(high, Value::as_int)?);
        return demand(args, 2, usage);
    }
    let (parts, window) = (args.read(0, cumul_parts)?.to_vec(), args.window(2)?);
    let (low, high) = (Some(args.get(low, Flattener::integer)?), Some(args.get(high, Flattener::integer)?));
    Ok(args.flattener.scheduling(Scheduling::Cumul { parts, window, low, high }))
}

fn demand(args: &mut Args, trailing: usize, usage: StateUse) -> Result<Value> {
    let uses = vec![(args.state()?, args.window(trailing)?, usage)];
    Ok(Value::Demands(Rc::new(Demands { conditions: Vec::new(), uses })))
}

/// The highest state that the function in the first argument can be in.
fn last_state(args: &mut Args) -> Result<i64> {
    let function = args.state()?;
    Ok(args.flattener.model.states[function.index()]
        .transitions
        .as_ref()
        .map_or(INFINITY, |rows| rows.count() as i64 - 1))
}

fn always_equal(args: &mut Args) -> Result<Value> {
    let last = last_state(args)?;
    let state = args.get(args.values.len() - 1, |f, state| match state.whole() {
        Some(..0) => Err(state.mismatch("a state of 0 or more")),
        Some(constant) if constant > last => bail!("the function has no state {constant}; its last is {last}"),
        _ => f.integer(state),
    })?;
    demand(args, 1, StateUse::Equal(state))
}

fn always_constant(args: &mut Args) -> Result<Value> {
    let states = IntSet::range(0, last_state(args)?.max(0));
    let var = args.flattener.model.add_var(states);
    let state = args.flattener.node(Node::Var(var));
    demand(args, 0, StateUse::Equal(state))
}
