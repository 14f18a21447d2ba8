//! The intervals and sequences that a node speaks of.

use tenon_model::{Arg, CumulPart, Extent, IntervalId, Node, Scheduling, SequenceId, Window};

/// What a node reads besides its operands.
#[derive(Default)]
pub struct Reads {
    pub intervals: Vec<IntervalId>,
    pub sequences: Vec<SequenceId>,
}

impl Reads {
    pub fn of(node: &Node) -> Self {
        let mut reads = Self::default();
        match node {
            Node::Present(interval) | Node::Measure(_, interval, _) => reads.intervals.push(*interval),
            Node::Neighbour(neighbour) => reads.sequences.push(neighbour.sequence),
            Node::Scheduling(constraint) => reads.constraint(constraint),
            Node::Call(call) | Node::Apply(call) => call.args.iter().for_each(|arg| reads.argument(arg)),
            _ => {}
        }
        reads
    }

    fn constraint(&mut self, constraint: &Scheduling) {
        match constraint {
            Scheduling::Precedence { from, to, .. } => self.intervals.extend([from.1, to.1]),
            Scheduling::Alternative { whole: first, options: rest }
            | Scheduling::Span { whole: first, parts: rest }
            | Scheduling::Synchronize { leader: first, others: rest } => {
                self.intervals.extend(rest.iter().chain([first]))
            }
            Scheduling::NoOverlap(intervals) => self.intervals.extend(intervals),
            Scheduling::Cumul { parts, window, .. } => {
                parts.iter().for_each(|part| self.part(part));
                self.window(window);
            }
            Scheduling::ForbidStart { interval, .. }
            | Scheduling::ForbidEnd { interval, .. }
            | Scheduling::ForbidExtent { interval, .. } => self.intervals.push(*interval),
            Scheduling::State { uses, .. } => uses.iter().for_each(|used| self.window(&used.0)),
            Scheduling::Ordered { sequence, .. }
            | Scheduling::First(sequence, _)
            | Scheduling::Last(sequence, _)
            | Scheduling::Before(sequence, ..)
            | Scheduling::Previous(sequence, ..) => self.sequences.push(*sequence),
        }
    }

    fn window(&mut self, window: &Window) {
        if let Window::During(interval) = window {
            self.intervals.push(*interval);
        }
    }

    fn part(&mut self, part: &CumulPart) {
        if let Extent::Pulse(interval) | Extent::StepAt(_, interval) = part.extent {
            self.intervals.push(interval);
        }
    }

    fn argument(&mut self, arg: &Arg) {
        match arg {
            Arg::Interval(interval) => self.intervals.push(*interval),
            Arg::Sequence(sequence) => self.sequences.push(*sequence),
            Arg::CumulElement(part) => self.part(part),
            Arg::List(items) => items.iter().for_each(|item| self.argument(item)),
            _ => {}
        }
    }
}
