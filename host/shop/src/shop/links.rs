//! Rules on the times of one or two tasks. The task that is placed second waits until the rule holds.

use tenon_model::{Expr, IntervalId, Measure, Model, Node, Point, Relation, Scheduling};

use super::{MAX_TIME, NONE, Reads, Shop, linear};

/// The delay that stands for "no delay helps".
pub const NEVER: i64 = i64::MAX;

/// The most nodes of a link.
const MAX_NODES: usize = 128;

/// The greatest factor in a comparison whose delay is worked out, so that its sum fits in 64 bits.
const MAX_FACTOR: i64 = 32;

/// An interval as a timetable finds it.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub task: u32,
    /// `NONE` if it is in every mode.
    pub interval: u32,
}

/// A factor times a start or an end.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub factor: i64,
    pub part: Part,
    pub is_end: bool,
    pub if_absent: i64,
}

/// A condition in a form that says how long a task must wait for it.
#[derive(Clone, Debug)]
pub enum Test {
    Any(Vec<Test>),
    All(Vec<Test>),
    /// Whether the interval is present.
    Is(Part, bool),
    /// The terms plus the constant are at most 0.
    AtMost(Vec<Term>, i64),
}

#[derive(Clone, Debug)]
pub struct Link {
    /// The second is the first again if it has one task.
    pub tasks: [u32; 2],
    /// `None` if it can only be evaluated.
    pub test: Option<Test>,
    /// Its nodes, each after its operands.
    pub nodes: Vec<Expr>,
    pub intervals: Vec<IntervalId>,
}

impl Shop {
    pub(super) fn take_links(&mut self, model: &Model) {
        self.take(model, |shop, rule, _| {
            let Some(link) = shop.link(model, rule) else { return false };
            let distinct = if link.tasks[0] == link.tasks[1] { 1 } else { 2 };
            link.tasks[..distinct]
                .iter()
                .for_each(|&task| shop.tasks[task as usize].links.push(shop.links.len() as u32));
            shop.links.push(link);
            true
        });
    }

    fn link(&self, model: &Model, rule: Expr) -> Option<Link> {
        let (mut nodes, mut intervals, mut is_timed) = (vec![rule], Vec::new(), false);
        for next in 0.. {
            let Some(&expr) = nodes.get(next) else { break };
            let node = &model.exprs[expr];
            let reads = Reads::of(node);
            if matches!(node, Node::Var(_)) || !reads.sequences.is_empty() {
                return None;
            }
            is_timed |= !reads.intervals.is_empty() && !matches!(node, Node::Present(_));
            intervals.extend(reads.intervals);
            node.operands(&mut |operand| nodes.push(operand));
            if nodes.len() > MAX_NODES || intervals.len() > MAX_NODES {
                return None;
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        intervals.sort_unstable();
        intervals.dedup();
        let mut tasks: Vec<_> = intervals.iter().map(|interval| self.owners[interval.index()]).collect();
        tasks.sort_unstable();
        tasks.dedup();
        let tasks = [*tasks.first()?, *tasks.last().filter(|&&last| last != NONE && tasks.len() <= 2 && is_timed)?];
        Some(Link { tasks, test: self.test(model, rule, true), nodes, intervals })
    }

    fn part(&self, interval: IntervalId) -> Part {
        let task = self.owners[interval.index()];
        let is_always = self.tasks[task as usize].modes.iter().all(|mode| mode.has(interval));
        Part { task, interval: if is_always { NONE } else { interval.0 } }
    }

    /// The test that a condition holds, or that it does not.
    fn test(&self, model: &Model, condition: Expr, holds: bool) -> Option<Test> {
        let join = |is_any: bool, tests| if is_any == holds { Test::Any(tests) } else { Test::All(tests) };
        let each = |items: &[Expr]| items.iter().map(|&item| self.test(model, item, holds)).collect::<Option<_>>();
        let at_most = |terms: &[Term], constant: i64, sign: i64| {
            let sign = if holds { sign } else { -sign };
            let terms = terms.iter().map(|term| Term { factor: sign * term.factor, ..*term }).collect();
            Test::AtMost(terms, sign * constant + i64::from(!holds))
        };
        let equal =
            |terms: &[Term], constant| join(false, vec![at_most(terms, constant, 1), at_most(terms, constant, -1)]);
        let term = |factor: i64, is_end: bool, interval, if_absent: i64| {
            (factor.abs() <= MAX_FACTOR && if_absent.abs() <= 2 * MAX_TIME).then(|| Term {
                factor,
                part: self.part(interval),
                is_end,
                if_absent,
            })
        };
        Some(match &model.exprs[condition] {
            Node::Not(inner) => self.test(model, *inner, !holds)?,
            Node::And(items) => join(false, each(items)?),
            Node::Or(items) => join(true, each(items)?),
            Node::Present(interval) => Test::Is(self.part(*interval), holds),
            &Node::Compare(relation, a, b) => {
                let (terms, constant) = linear(model, &[(1, a), (-1, b)])?;
                let time = |&(factor, expr): &(i64, Expr)| match model.exprs[expr] {
                    Node::Measure(measure @ (Measure::Start | Measure::End), interval, absent) => {
                        term(factor, measure == Measure::End, interval, self.fixed(model, absent)?)
                    }
                    _ => None,
                };
                let terms: Vec<_> = terms.iter().map(time).collect::<Option<_>>()?;
                match relation {
                    _ if terms.len() > 8 || constant.abs() > 2 * MAX_TIME => return None,
                    Relation::LessEqual => at_most(&terms, constant, 1),
                    Relation::Less => at_most(&terms, constant + 1, 1),
                    Relation::Equal => equal(&terms, constant),
                    Relation::NotEqual => {
                        join(true, vec![at_most(&terms, constant + 1, 1), at_most(&terms, constant - 1, -1)])
                    }
                }
            }
            Node::Scheduling(constraint) => {
                let Scheduling::Precedence { from, to, delay, exact } = **constraint else { return None };
                let terms = [term(1, from.0 == Point::End, from.1, 0)?, term(-1, to.0 == Point::End, to.1, 0)?];
                let delay = self.fixed(model, delay).filter(|delay| delay.abs() <= 2 * MAX_TIME)?;
                let mut tests = vec![if exact { equal(&terms, delay) } else { at_most(&terms, delay, 1) }];
                let optional = [from.1, to.1].into_iter().filter(|interval| model.intervals[interval.index()].optional);
                tests.extend(optional.map(|interval| Test::Is(self.part(interval), !holds)));
                if tests.len() == 1 { tests.pop()? } else { join(true, tests) }
            }
            _ => return None,
        })
    }
}
