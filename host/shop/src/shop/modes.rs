//! Groups intervals into tasks, and lists the modes of each.

use tenon_model::{IntervalId, Measure, Model, Node, Scheduling};

use super::{MAX_TIME, Mode, NONE, Shop, Span, Task};
use crate::curve::Curve;

/// The most modes of a task with several alternatives, whose choices multiply.
const MAX_MODES: usize = 1024;

/// How deep alternatives may be nested.
const MAX_DEPTH: usize = 16;

/// The most lengths that become modes, where a formula reads a length that is free.
const MAX_LENGTHS: i64 = 8;

/// One of these intervals starts and ends with its parent, or none does if `may_be_none`.
struct Choice {
    options: Vec<IntervalId>,
    may_be_none: bool,
}

impl Shop {
    /// Takes alternatives, spans and synchronisations.
    pub(super) fn take_modes(&mut self, model: &Model) -> Option<()> {
        let count = model.intervals.len();
        let is_span = self.take_spans(model)?;
        let mut choices: Vec<Vec<Choice>> = (0..count).map(|_| Vec::new()).collect();
        let mut has_parent = vec![false; count];
        let is_optional = |interval: &IntervalId| model.intervals[interval.index()].optional;
        for wants_alternatives in [true, false] {
            self.take(model, |_, _, node| {
                let Node::Scheduling(constraint) = node else { return false };
                let (parent, children) = match &**constraint {
                    Scheduling::Alternative { whole, options } if wants_alternatives => (whole, options),
                    // Others that could be present without their leader are tasks of their own.
                    Scheduling::Synchronize { leader, others } if !wants_alternatives && !is_optional(leader) => {
                        (leader, others)
                    }
                    _ => return false,
                };
                let is_taken =
                    |child: &IntervalId| has_parent[child.index()] || is_span[child.index()] || child == parent;
                if is_span[parent.index()] || children.iter().any(is_taken) {
                    return false;
                }
                children.iter().for_each(|child| has_parent[child.index()] = true);
                let choices = &mut choices[parent.index()];
                if wants_alternatives {
                    choices.push(Choice { options: children.clone(), may_be_none: false });
                } else {
                    choices.extend(children.iter().map(|c| Choice { options: vec![*c], may_be_none: is_optional(c) }));
                }
                true
            });
        }
        let mut is_measured = vec![false; count];
        for node in model.exprs.nodes() {
            if let Node::Measure(Measure::Length | Measure::Size, interval, _) = node {
                is_measured[interval.index()] = true;
            }
        }
        for root in (0..count).filter(|&a| !has_parent[a] && !is_span[a]).map(|a| IntervalId(a as u32)) {
            let sets = expand(root, &choices, 0)?;
            let mut members: Vec<_> = sets.concat();
            members.sort_unstable();
            members.dedup();
            members.iter().for_each(|member| self.owners[member.index()] = self.tasks.len() as u32);
            members.retain(|member| !is_optional(member));
            let possible = sets.into_iter().filter(|set| members.iter().all(|member| set.contains(member)));
            self.tasks.push(Task {
                root,
                modes: possible.flat_map(|set| modes_of(model, set, &is_measured)).collect(),
                is_optional: members.is_empty(),
                cost_if_absent: 0.0,
                predecessors: Vec::new(),
                successors: Vec::new(),
                links: Vec::new(),
                followers: Vec::new(),
                job: 0,
                tier: 0,
            });
        }
        for index in 0..self.spans.len() {
            let whole = self.spans[index].whole;
            let limits = &model.intervals[whole.index()];
            if limits.start.0 == 0 && limits.end.1 >= MAX_TIME {
                continue;
            }
            for leaf in self.leaves(whole) {
                for mode in self.modes_with(leaf) {
                    (mode.release, mode.deadline) = (mode.release.max(limits.start.0), mode.deadline.min(limits.end.1));
                }
            }
        }
        // An interval on a cycle of alternatives has no task.
        (0..count).all(|a| is_span[a] || self.owners[a] != NONE).then_some(())
    }

    /// Takes the spans, and says which intervals are such. An alternative with a span among its options is a span of
    /// its options, and stays a rule. `None` if they are nested too deeply, or in a cycle.
    fn take_spans(&mut self, model: &Model) -> Option<Vec<bool>> {
        let mut is_span = vec![false; model.intervals.len()];
        let mut open = Vec::new();
        for depth in 0..MAX_DEPTH {
            let known = open.len();
            self.take(model, |_, _, node| {
                let Node::Scheduling(constraint) = node else { return false };
                let (whole, parts, is_taken) = match &**constraint {
                    Scheduling::Span { whole, parts } => (whole, parts, true),
                    Scheduling::Alternative { whole, options } if options.iter().any(|a| is_span[a.index()]) => {
                        (whole, options, false)
                    }
                    _ => return false,
                };
                let is_new = !std::mem::replace(&mut is_span[whole.index()], true);
                open.extend(is_new.then(|| Span { whole: *whole, parts: parts.clone() }));
                is_new && is_taken
            });
            if open.len() == known && (depth > 0 || known == 0) {
                break;
            }
        }
        let mut is_open = is_span.clone();
        for _ in 0..MAX_DEPTH {
            let known = self.spans.len();
            self.spans.extend(open.extract_if(.., |span| span.parts.iter().all(|part| !is_open[part.index()])));
            self.spans[known..].iter().for_each(|span| is_open[span.whole.index()] = false);
        }
        open.is_empty().then_some(is_span)
    }
}

/// Each set of intervals that can be present with this one.
fn expand(interval: IntervalId, choices: &[Vec<Choice>], depth: usize) -> Option<Vec<Vec<IntervalId>>> {
    let mut sets = vec![vec![interval]];
    for choice in &choices[interval.index()] {
        let mut endings = if choice.may_be_none { vec![Vec::new()] } else { Vec::new() };
        for &option in &choice.options {
            endings.extend(expand(option, choices, Some(depth + 1).filter(|&depth| depth < MAX_DEPTH)?)?);
        }
        if sets.len() > 1 && sets.len() * endings.len() > MAX_MODES {
            return None;
        }
        sets = sets.iter().flat_map(|set| endings.iter().map(move |ending| [&set[..], ending].concat())).collect();
    }
    Some(sets)
}

/// The modes in which just these intervals are present: the shortest, and some longer ones if the length is read.
fn modes_of(model: &Model, intervals: Vec<IntervalId>, is_measured: &[bool]) -> Vec<Mode> {
    let wide = (-MAX_TIME, MAX_TIME);
    let (mut start, mut end, mut length, mut intensity) = (wide, wide, (0, MAX_TIME), None);
    let meet = |a: (i64, i64), b: (i64, i64)| (a.0.max(b.0), a.1.min(b.1));
    for interval in intervals.iter().map(|interval| &model.intervals[interval.index()]) {
        (start, end, length) = (meet(start, interval.start), meet(end, interval.end), meet(length, interval.length));
        match &interval.intensity {
            Some(steps) => {
                length.0 = length.0.max(interval.size.0);
                // Of two that differ, only the checker knows the second.
                let (known, size) = intensity.get_or_insert((steps.clone(), interval.size));
                *size = if known == steps { meet(*size, interval.size) } else { *size };
            }
            None => length = meet(length, interval.size),
        }
    }
    length.0 = length.0.max(end.0.saturating_sub(start.1));
    if length.0 > length.1
        || start.0 > start.1
        || end.0 > end.1
        || intensity.as_ref().is_some_and(|(_, size)| size.0 > size.1)
    {
        return Vec::new();
    }
    let intensity = intensity.map(|(steps, size)| (steps, size.0));
    let is_free = intensity.is_none() && length.1 < MAX_TIME && intervals.iter().any(|a| is_measured[a.index()]);
    let steps = if is_free { (length.1 - length.0).min(MAX_LENGTHS - 1) } else { 0 };
    let mode = |step: i64| {
        let least = length.0 + (length.1 - length.0) * step / steps.max(1);
        let is_bounded = intensity.is_none() && start.1 < MAX_TIME;
        let mut mode = Mode {
            intervals: intervals.clone(),
            length: least,
            max_length: length.1,
            intensity: intensity.clone(),
            release: start.0.max(end.0 - least),
            deadline: if is_bounded { end.1.min(start.1 + least) } else { end.1 },
            bans: Vec::new(),
            precedences: Vec::new(),
            uses: Vec::new(),
            cost: Curve::constant(0.0),
        };
        if intensity.is_some() && start.1 < mode.deadline {
            mode.bans.push((super::Ban::Start, tenon_model::IntSet::range(start.1 + 1, MAX_TIME).into()));
        }
        (mode.release + least <= mode.deadline).then_some(mode)
    };
    (0..=steps).filter_map(mode).collect()
}
