//! Clauses on the presence of intervals, which the rules imply. A move follows them, so that a pickup takes its
//! delivery along to another vehicle, and one routing of an order gives way to another as a whole.

use rustc_hash::FxHashMap;
use tenon_model::check::fold;
use tenon_model::{Expr, IntervalId, Model, Node, Relation, Scheduling};

use super::{Shop, Task, linear};

/// The most intervals of a formula whose truth table is read.
const MAX_TABLED: usize = 4;

/// The most nodes of such a formula.
const MAX_NODES: usize = 32;

/// The most intervals of which each two get a clause that one is absent.
const MAX_EXCLUSIVE: usize = 24;

/// An interval, and whether it is present.
pub type Literal = (IntervalId, bool);

#[derive(Default)]
pub struct Clauses {
    pub all: Vec<Vec<Literal>>,
    /// The clauses of each literal.
    uses: FxHashMap<Literal, Vec<u32>>,
}

impl Clauses {
    fn add(&mut self, clause: Vec<Literal>) {
        clause.iter().for_each(|&literal| self.uses.entry(literal).or_default().push(self.all.len() as u32));
        self.all.push(clause);
    }

    pub fn with(&self, literal: Literal) -> &[u32] {
        self.uses.get(&literal).map_or(&[], Vec::as_slice)
    }

    fn add_at_most_one(&mut self, intervals: &[IntervalId]) {
        for (place, &a) in intervals.iter().enumerate().filter(|_| intervals.len() <= MAX_EXCLUSIVE) {
            intervals[..place].iter().for_each(|&b| self.add(vec![(a, false), (b, false)]));
        }
    }

    fn add_table(&mut self, model: &Model, rule: Expr) -> Option<()> {
        let (mut nodes, mut intervals) = (vec![rule], Vec::new());
        for next in 0.. {
            let Some(&expr) = nodes.get(next).filter(|_| nodes.len() <= MAX_NODES) else { break };
            match &model.exprs[expr] {
                Node::Present(interval) if !intervals.contains(interval) => intervals.push(*interval),
                Node::Var(_)
                | Node::Measure(..)
                | Node::Neighbour(_)
                | Node::Scheduling(_)
                | Node::Call(_)
                | Node::Apply(_) => {
                    return None;
                }
                node => node.operands(&mut |operand| nodes.push(operand)),
            }
        }
        if nodes.len() > MAX_NODES || intervals.len() > MAX_TABLED {
            return None;
        }
        for row in 0..1 << intervals.len() {
            let literals: Vec<_> = intervals.iter().enumerate().map(|(bit, &a)| (a, row >> bit & 1 == 0)).collect();
            if value(model, rule, &literals) != Some(1) {
                self.add(literals);
            }
        }
        Some(())
    }

    /// Adds what follows from `sum(present(..)) == 1`, `<= 1` or `>= 1`.
    fn add_count(&mut self, model: &Model, rule: Expr) -> Option<()> {
        let Node::Compare(relation, a, b) = model.exprs[rule] else { return None };
        let (terms, constant) = linear(model, &[(1, a), (-1, b)])?;
        let sign = terms.first().map(|term| term.0).filter(|&sign| sign.abs() == 1 && constant == -sign)?;
        let interval = |&(factor, term): &(i64, Expr)| match model.exprs[term] {
            Node::Present(interval) if factor == sign => Some(interval),
            _ => None,
        };
        let intervals: Vec<_> = terms.iter().map(interval).collect::<Option<_>>()?;
        if relation == Relation::Equal || (relation, sign) == (Relation::LessEqual, 1) {
            self.add_at_most_one(&intervals);
        }
        if relation == Relation::Equal || (relation, sign) == (Relation::LessEqual, -1) {
            self.add(intervals.iter().map(|&interval| (interval, true)).collect());
        }
        Some(())
    }
}

/// The value of a formula when each of the literals is false.
fn value(model: &Model, expr: Expr, literals: &[Literal]) -> Option<i128> {
    match &model.exprs[expr] {
        Node::Present(interval) => Some(literals.contains(&(*interval, false)).into()),
        node => fold(node, &|operand| value(model, operand, literals)),
    }
}

impl Shop {
    /// Whether some clause speaks of an interval of a task.
    pub(crate) fn is_in_clauses(&self, task: &Task) -> bool {
        let mut intervals = task.modes.iter().flat_map(|mode| &mode.intervals);
        intervals.any(|&interval| [true, false].iter().any(|&sign| !self.clauses.with((interval, sign)).is_empty()))
    }

    pub(super) fn find_clauses(&mut self, model: &Model) {
        for &rule in &self.rules {
            if let Node::Scheduling(constraint) = &model.exprs[rule] {
                if let Scheduling::Alternative { options, .. } = &**constraint {
                    self.clauses.add_at_most_one(options);
                }
            } else if self.clauses.add_count(model, rule).is_none() {
                self.clauses.add_table(model, rule);
            }
        }
        let is_optional = |interval: &IntervalId| model.intervals[interval.index()].optional;
        for span in self.spans.iter().filter(|span| span.parts.iter().all(is_optional)) {
            let whole = Some((span.whole, false)).filter(|_| is_optional(&span.whole));
            self.clauses.add(span.parts.iter().map(|&part| (part, true)).chain(whole).collect());
            for &part in span.parts.iter().filter(|_| whole.is_some()) {
                self.clauses.add(vec![(part, false), (span.whole, true)]);
            }
        }
    }
}
