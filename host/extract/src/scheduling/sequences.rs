//! Sequence variables and the constraints on their order.
//!
//! The value of a sequence is the ranks of its members. A short one also gets a variable for the order of each
//! pair, which is what the search branches on and learns about. In a long one only the pairs that a constraint
//! names do, and one propagator ties ranks to times.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use tenon_constraints::element;
use tenon_constraints::linear::Sum;
use tenon_constraints::scheduling::neighbours::{self, MAX_PAIRED};
use tenon_constraints::scheduling::timeline::{self, Gaps};
use tenon_constraints::scheduling::{post_precedence, ranks};
use tenon_plugin::scheduling::{Member, Sequence, Side};
use tenon_plugin::{BoolVar, Domains, IntVar, Interval, Post, Read};

use super::claims::Claim;
use crate::{Extractor, Number, Order, Posted};
use tenon_model::{Expr, IntervalId, Neighbour, Node, Rows, Scheduling, SequenceId};

/// What extraction remembers of a sequence.
#[derive(Default)]
pub struct Notes {
    /// The position of each interval among the members.
    positions: FxHashMap<IntervalId, usize>,
    /// The order variables of two members, the lower position first.
    pairs: BTreeMap<(usize, usize), [BoolVar; 2]>,
    /// Those of each `no_overlap` that is required.
    gaps: Vec<Gaps>,
    /// The successors and the predecessors, once something needs them.
    links: Option<[Vec<IntVar>; 2]>,
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn sequence_variables(&mut self) -> Posted {
        let mut timed = vec![false; self.model.sequences.len()];
        for (index, node) in (0..).zip(self.model.exprs.nodes()) {
            if let Node::Scheduling(constraint) = node
                && let Scheduling::Ordered { sequence, .. } = **constraint
            {
                timed[sequence.index()] |= self.usage.of(Expr(index)).holds;
            }
        }
        for (sequence, timed) in self.model.sequences.iter().zip(timed) {
            let members: Vec<_> =
                self.intervals(&sequence.intervals).into_iter().zip(sequence.types.iter().copied()).collect();
            let variable = ranks::new_sequence(self.engine, &members, timed)?;
            self.mapping.sequences.push((sequence.intervals.clone(), variable));
            let positions = sequence.intervals.iter().copied().zip(0..).collect();
            self.schedule.sequences.push(Notes { positions, ..Notes::default() });
        }
        Ok(())
    }

    fn sequence(&self, id: SequenceId) -> Sequence {
        self.mapping.sequences[id.index()].1.clone()
    }

    fn member(&self, id: SequenceId, interval: IntervalId) -> (usize, Member) {
        let position = self.schedule.sequences[id.index()].positions[&interval];
        (position, self.mapping.sequences[id.index()].1.members[position])
    }

    /// Two variables, of which one is true if both intervals are present, and else none.
    pub(super) fn new_order(&mut self, [a, b]: [Interval; 2]) -> Posted<[BoolVar; 2]> {
        if self.engine.is_absent(a) || self.engine.is_absent(b) {
            return Ok([BoolVar::FALSE; 2]);
        }
        let first = self.new_choice()?;
        if self.engine.is_present(a) && self.engine.is_present(b) {
            return Ok([first, !first]);
        }
        let second = self.engine.new_bool();
        for clause in
            [[!first, a.present], [!first, b.present], [!second, a.present], [!second, b.present], [!first, !second]]
        {
            self.engine.add_clause(clause.map(BoolVar::atom))?;
        }
        self.engine.add_clause([first, second, !a.present, !b.present].map(BoolVar::atom))?;
        Ok([first, second])
    }

    /// Whichever comes first ends its gap before the other starts.
    pub(super) fn time_order(&mut self, [a, b]: [Interval; 2], first: [BoolVar; 2], gaps: [i64; 2]) {
        self.engine.add_difference(first[0], a.end + gaps[0], b.start);
        self.engine.add_difference(first[1], b.end + gaps[1], a.start);
    }

    /// A variable that is true exactly when both members are present and `a` comes first.
    fn comes_before(&mut self, id: SequenceId, a: usize, b: usize) -> Posted<BoolVar> {
        let pair = (a.min(b), a.max(b));
        if a == b {
            return Ok(BoolVar::FALSE);
        }
        if let Some(first) = self.schedule.sequences[id.index()].pairs.get(&pair) {
            return Ok(first[usize::from(a > b)]);
        }
        let [x, y] = [pair.0, pair.1].map(|position| self.mapping.sequences[id.index()].1.members[position]);
        let first = self.new_order([x.interval, y.interval])?;
        for (order, x, y) in [(first[0], x, y), (first[1], y, x)] {
            self.engine.add_difference(order, x.rank(Side::Head) + 1, y.rank(Side::Head));
            if !x.ranks[0].shares_variable(x.ranks[1]) {
                self.engine.add_difference(order, y.rank(Side::Tail) + 1, x.rank(Side::Tail));
            }
        }
        self.schedule.sequences[id.index()].pairs.insert(pair, first);
        Ok(first[usize::from(a > b)])
    }

    /// [`Self::comes_before`] for all pairs, row by row.
    fn order_matrix(&mut self, id: SequenceId) -> Posted<Vec<BoolVar>> {
        let size = self.sequence(id).members.len();
        (0..size * size).map(|cell| self.comes_before(id, cell / size, cell % size)).collect()
    }

    /// While `guard` is true, the truth of `no_overlap` on a sequence is `positive`.
    pub(super) fn ordered(&mut self, guard: BoolVar, id: SequenceId, gaps: Option<&Rows>, positive: bool) -> Posted {
        let gaps = gaps.map_or_else(Gaps::default, |rows| Gaps { cells: rows.cells().clone(), width: rows.width() });
        let sequence = self.sequence(id);
        let (size, required) = (sequence.members.len(), positive && self.engine.is_true(guard));
        if required {
            if self.schedule.sequences[id.index()].gaps.is_empty() {
                self.no_overlap(&self.model.sequences[id.index()].intervals)?;
            }
            self.schedule.sequences[id.index()].gaps.push(gaps.clone());
        }
        if positive && size > MAX_PAIRED {
            timeline::post(self.engine, guard, sequence, gaps);
            return Ok(());
        }
        let before = self.order_matrix(id)?;
        if required {
            return Ok(());
        }
        let mut claims = Vec::new();
        for (cell, &order) in before.iter().enumerate().filter(|(_, order)| **order != BoolVar::FALSE) {
            let (a, b) = (&sequence.members[cell / size], &sequence.members[cell % size]);
            let (end, start) = (self.plain(a.interval.end)?, self.plain(b.interval.start)?);
            claims.push(Claim::AtMost(Sum::difference(end, start).plus(gaps.between(a, b).into())).given([order]));
        }
        self.claim(guard, Claim::All(claims), positive)
    }

    /// Ties the order variables of each sequence to its times, and to those that its machine has got.
    pub(crate) fn finish_sequences(&mut self) -> Posted {
        if self.schedule.sequences.iter().all(|notes| notes.gaps.is_empty()) {
            return Ok(());
        }
        let both_ways = |&Order { intervals: [a, b], first: [x, y] }: &Order| [([a, b], [x, y]), ([b, a], [y, x])];
        let known: FxHashMap<_, _> = self.mapping.orders.iter().flat_map(both_ways).collect();
        for (index, notes) in std::mem::take(&mut self.schedule.sequences).into_iter().enumerate() {
            let (ids, sequence) = self.mapping.sequences[index].clone();
            for (&(a, b), &first) in notes.pairs.iter().filter(|_| !notes.gaps.is_empty()) {
                let (positions, [a, b]) = ([ids[a].index(), ids[b].index()], [a, b].map(|at| sequence.members[at]));
                let gap = |a, b| notes.gaps.iter().map(|gaps| gaps.between(a, b)).max().unwrap_or(0);
                let gaps = [gap(&a, &b), gap(&b, &a)];
                // Two intervals of length zero can each end before the other starts, so time does not order them.
                let has_length = [a, b].iter().any(|member| self.engine.min(member.interval.length) > 0);
                let twins = known.get(&positions).filter(|_| has_length);
                match twins {
                    Some(twins) => (0..2).try_for_each(|way| {
                        let (own, twin, other) = (first[way], twins[way], first[1 - way]);
                        self.engine.add_clause([!own, twin].map(BoolVar::atom))?;
                        self.engine.add_clause([!twin, !other].map(BoolVar::atom))
                    })?,
                    None if first[0] != BoolVar::FALSE => {
                        self.mapping.orders.push(Order { intervals: positions, first })
                    }
                    None => {}
                }
                if twins.is_none() || gaps != [0; 2] {
                    self.time_order([a.interval, b.interval], first, gaps);
                }
            }
        }
        Ok(())
    }

    /// The member is absent, or at one end. If that is `required`, it is posted at once.
    pub(super) fn outermost(&mut self, id: SequenceId, a: IntervalId, side: Side, required: bool) -> Posted<Claim> {
        let (_, member) = self.member(id, a);
        if required {
            self.engine.set_max(member.rank(side), 0)?;
            return Ok(BoolVar::TRUE.into());
        }
        Ok(Claim::Is(self.plain(member.rank(side))?.at_most(0)).given([member.interval.present]))
    }

    /// One member is absent, or the first comes before the second, `directly` if so asked.
    pub(super) fn earlier(
        &mut self,
        id: SequenceId,
        pair: [IntervalId; 2],
        directly: bool,
        required: bool,
    ) -> Posted<Claim> {
        let [(i, a), (j, b)] = pair.map(|interval| self.member(id, interval));
        let (x, y) = (a.interval.present, b.interval.present);
        if i == j {
            return Ok((!x).into());
        }
        let mut claims = vec![(!self.comes_before(id, j, i)?).into()];
        if required {
            // These also bound an optional member before its presence is known.
            for (from, to) in [((x, a.ranks[0] + 1), (y, b.ranks[0])), ((y, b.ranks[1] + 1), (x, a.ranks[1]))] {
                post_precedence(self.engine, BoolVar::TRUE, from, to);
                if directly {
                    post_precedence(self.engine, BoolVar::TRUE, to, from);
                }
            }
        } else if directly {
            let (from, to) = (self.plain(a.ranks[0])?, self.plain(b.ranks[0])?);
            claims.push(Claim::less_equal(to, from + 1).given([x, y]));
        }
        Ok(Claim::All(claims))
    }

    pub(crate) fn neighbour(&mut self, neighbour: &Neighbour) -> Posted<Number> {
        let (id, sequence) = (neighbour.sequence, self.sequence(neighbour.sequence));
        let links = match self.schedule.sequences[id.index()].links.take() {
            Some(links) => links,
            None => {
                let before = if sequence.members.len() <= MAX_PAIRED { self.order_matrix(id)? } else { Vec::new() };
                neighbours::post(self.engine, &sequence, before)?
            }
        };
        let (position, _) = self.member(id, neighbour.interval);
        let link = links[usize::from(!neighbour.next)][position];
        self.schedule.sequences[id.index()].links = Some(links);
        let mut types: Vec<_> = sequence.members.iter().map(|member| member.kind).chain([neighbour.at_edge]).collect();
        types[position] = neighbour.absent;
        let (low, high) = types.iter().fold((i64::MAX, i64::MIN), |(low, high), &kind| (low.min(kind), high.max(kind)));
        let kind = self.engine.new_var(low, high);
        element::post(self.engine, kind, link, &types.into_iter().map(IntVar::constant).collect::<Vec<_>>())?;
        Ok(kind.into())
    }
}
