//! The global constraints on numbers. Where it can, each becomes many small claims, which get their own weights.

use std::rc::Rc;
use std::sync::Arc;

use tenon_model::{Expr, Global, Node, Scheduling};

use super::Compiler;
use crate::globals::{Automaton, Cycles, Lexical, Nearest, Overlaps, Precedence, RowOf};
use crate::graph::{Claim, Group, Range, View};

impl Compiler<'_> {
    fn values(&mut self, exprs: &[Expr]) -> Vec<View> {
        exprs.iter().map(|&expr| self.number(expr).value).collect()
    }

    /// What the loads of a `pack`, the counts of a `distribute` or the second list of an `inverse` have to be.
    pub(super) fn outputs(&mut self, expr: Expr) -> Rc<[View]> {
        if let Some(known) = self.outputs.get(&expr) {
            return known.clone();
        }
        let global = match &self.model.exprs[expr] {
            Node::Global(global) => global,
            Node::Element(_, next) => return self.predecessors(next),
            _ => return [].into(),
        };
        let outputs = match &**global {
            Global::Pack { bin_of, weights, loads } => {
                let items = self.values(bin_of).into_iter().zip(weights.iter().copied()).collect();
                self.cells.counts(items, 0, loads.len())
            }
            Global::Inverse { xs, ys } => {
                let items = self.values(xs).into_iter().zip(0..).collect();
                self.cells.counts(items, 0, ys.len())
            }
            Global::Distribute { xs, values, .. } => {
                let xs = self.values(xs);
                let counts = self.occurrences(&xs);
                let count = |&value: &i64| match &counts {
                    Some((low, counts)) => counts.get(value.wrapping_sub(*low) as usize).copied().unwrap_or(View::ZERO),
                    None => {
                        let matches: Vec<_> = xs.iter().map(|&x| self.cells.is(x, value)).collect();
                        self.cells.sum(matches)
                    }
                };
                values.iter().map(count).collect()
            }
            _ => Vec::new(),
        };
        self.outputs.entry(expr).insert_entry(outputs.into()).get().clone()
    }

    /// For each value up to the length of a permutation, its position there.
    fn predecessors(&mut self, next: &Arc<[Expr]>) -> Rc<[View]> {
        if !self.predecessors.contains_key(next) {
            let items = self.values(next).into_iter().zip(0..).collect();
            self.predecessors.insert(next.clone(), self.cells.counts(items, 0, next.len() + 1).into());
        }
        self.predecessors[next].clone()
    }

    /// Takes the constants of a required `all_different` out of the domains of the others.
    pub(super) fn exclude_constants(&mut self, expr: Expr) {
        let Node::Global(global) = &self.model.exprs[expr] else { return };
        let Global::AllDifferent { xs, except_zero: false, .. } = &**global else { return };
        let xs = self.values(xs);
        for taken in xs.iter().filter_map(|x| x.as_constant()).take(256) {
            for &view in &xs {
                if self.cells.graph.decision(view).is_some() {
                    self.cells.post(Claim { view, range: Range::except(taken) });
                }
            }
        }
    }

    fn match_outputs(&mut self, expr: Expr, written: &[Expr]) -> Vec<Claim> {
        let (written, outputs) = (self.values(written), self.outputs(expr));
        written.into_iter().zip(outputs.iter()).map(|(a, &b)| Claim::zero(self.cells.difference(a, b))).collect()
    }

    fn all_different(&mut self, xs: &[View], except_zero: bool) -> Vec<Claim> {
        if let Some((low, counts)) = self.occurrences(xs) {
            let counted = (low..).zip(counts).filter(|it| it.0 != 0 || !except_zero);
            return counted.map(|it| Claim::at_most(it.1, 1)).collect();
        }
        let mut boxes = Vec::new();
        for &x in xs {
            boxes.extend([if except_zero { self.cells.is(x, 0).not() } else { View::ONE }, x, View::ONE]);
        }
        vec![self.cells.satisfied(Overlaps::new(boxes, 1))]
    }

    /// The claims that `xs` are different positions among `len`.
    fn injective(&mut self, xs: &[View], len: usize) -> Vec<Claim> {
        let counts = self.cells.counts(xs.iter().map(|&x| (x, 1)).collect(), 0, len);
        let least = i64::from(xs.len() == len);
        let once = counts.into_iter().map(|count| Claim::within(count, least, 1));
        once.chain(xs.iter().map(|&x| Claim::within(x, 0, len as i64 - 1))).collect()
    }

    /// The claims of a constraint, apart from that its operands are defined.
    pub(super) fn global(&mut self, expr: Expr, global: &Global) -> Vec<Claim> {
        match global {
            Global::AllDifferent { xs, except_zero, .. } => {
                let xs = self.values(xs);
                self.all_different(&xs, *except_zero)
            }
            Global::Distribute { counts, .. } => self.match_outputs(expr, counts),
            Global::Pack { bin_of, loads, .. } => {
                let mut claims = self.match_outputs(expr, loads);
                claims.extend(self.values(bin_of).into_iter().map(|bin| Claim::within(bin, 0, loads.len() as i64 - 1)));
                claims
            }
            Global::Inverse { xs, ys } => {
                let xs = self.values(xs);
                [self.injective(&xs, ys.len()), self.match_outputs(expr, ys)].concat()
            }
            Global::Table { rows, .. } if rows.count() == 0 => vec![Claim::FALSE],
            Global::Table { xs, rows } => {
                let xs = self.values(xs);
                vec![self.cells.satisfied(Nearest::new(xs, rows))]
            }
            Global::Forbidden { xs, rows } => {
                let xs = self.values(xs);
                let row = self.cells.global(RowOf::new(xs, rows), -1, rows.count() as i64).0;
                vec![Claim::at_most(self.cells.positive(row.plus(1)), 0)]
            }
            Global::Circuit { next } | Global::Subcircuit { next } => {
                let next = self.values(next);
                let mut claims = self.injective(&next, next.len());
                let may_skip = matches!(global, Global::Subcircuit { .. });
                claims.push(self.cells.satisfied(Cycles { next, allowed: 1, may_skip }));
                claims
            }
            Global::PathLength { next, lengths, transit } => {
                let (next, lengths) = (self.values(next), self.values(lengths));
                let mut claims = self.injective(&next, lengths.len());
                if !self.routes.is_some_and(|routes| routes.global == expr && routes.has_lengths) {
                    let items: Arc<[View]> = lengths.into();
                    for (from, &to) in next.iter().enumerate() {
                        let step = self.cells.table(to, transit.row(from).into());
                        let later = self.cells.element(to, items.clone());
                        claims.push(Claim::at_most(self.cells.sum([items[from], step, later.times(-1)]), 0));
                    }
                }
                claims.push(self.cells.satisfied(Cycles { next, allowed: 0, may_skip: false }));
                claims
            }
            Global::AllMinDistance { distance: ..=0, .. } => Vec::new(),
            Global::AllMinDistance { xs, distance } => {
                let boxes = self.values(xs).into_iter().flat_map(|x| [View::ONE, x, View::constant(*distance)]);
                vec![self.cells.satisfied(Overlaps::new(boxes.collect(), 1))]
            }
            Global::NoOverlap2d { xs, ys, widths, heights } => {
                let lists = [xs, widths, ys, heights].map(|list| self.values(list));
                let boxes =
                    (0..xs.len()).flat_map(|at| [View::ONE, lists[0][at], lists[1][at], lists[2][at], lists[3][at]]);
                vec![self.cells.satisfied(Overlaps::new(boxes.collect(), 2))]
            }
            Global::Sequence { xs, values, window, low, high } => {
                let mut counted = self.values(xs);
                for x in &mut counted {
                    let member = self.cells.member(*x, values);
                    *x = self.cells.truth(member);
                }
                counted.windows(*window).map(|it| Claim::within(self.cells.sum(it.to_vec()), *low, *high)).collect()
            }
            Global::Regular { xs, transitions, start, accepting } => {
                let xs = self.values(xs);
                vec![self.cells.satisfied(Automaton::new(xs, transitions, *start, accepting))]
            }
            Global::Lex { xs, ys, strict } => {
                let may_tie = xs.len() + usize::from(*strict) <= ys.len();
                let pairs = self.values(xs).into_iter().zip(self.values(ys)).flat_map(|(x, y)| [x, y]).collect();
                vec![self.cells.satisfied(Lexical { pairs, may_tie })]
            }
            Global::ValuePrecedence { values, xs } => {
                let xs = self.values(xs);
                vec![self.cells.satisfied(Precedence::new(xs, values))]
            }
        }
    }

    /// The group that a constraint makes of its operands, if it must hold.
    pub(super) fn group(&mut self, expr: Expr) -> Option<Group> {
        match &self.model.exprs[expr] {
            Node::Global(global) => match &**global {
                Global::AllDifferent { xs, except_zero: false, .. } | Global::Inverse { xs, .. } => {
                    let xs = self.values(xs);
                    // `q[i] + i` are different too, but swapping them is no natural move.
                    let mut shifts = xs.iter().filter(|x| x.scale != 0).map(|x| (x.scale, x.offset));
                    let first = shifts.next()?;
                    shifts.all(|shift| shift == first).then_some(Group::Permutation(xs))
                }
                Global::Circuit { next } => Some(Group::Circuit(self.values(next), next.len(), false)),
                Global::Subcircuit { next } => Some(Group::Circuit(self.values(next), next.len(), true)),
                Global::PathLength { next, lengths, .. } => {
                    Some(Group::Circuit(self.values(next), lengths.len(), false))
                }
                _ => None,
            },
            Node::Scheduling(constraint) => match &**constraint {
                Scheduling::NoOverlap(intervals) => Some(Group::Machine(intervals.clone())),
                Scheduling::Ordered { sequence, .. } => {
                    Some(Group::Machine(self.model.sequences[sequence.index()].intervals.clone()))
                }
                _ => None,
            },
            _ => None,
        }
    }
}
