//! The successor and the predecessor of each member of a sequence.
//!
//! A cost for each pair of neighbours is bounded well by the domains of these variables, and hardly at all by
//! ranks. With `n` members, the value `n` is the edge of the sequence, and an absent member is its own neighbour.

use std::rc::Rc;

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

/// The most members for which the order of each pair can be given.
pub const MAX_PAIRED: usize = u64::BITS as usize;

/// For each side, the variables that name each member's neighbour on the way from that side: successors, then
/// predecessors. `before[a * n + b]` says that both are present and `a` comes first; it may be empty. Only at the root.
pub fn post<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    sequence: &Sequence,
    before: Vec<BoolVar>,
) -> Result<[Vec<IntVar>; 2], Fail> {
    let size = sequence.members.len();
    // The edge has neighbours too, which makes both lists permutations.
    let links = [(); 2].map(|()| (0..=size).map(|_| engine.new_var(0, size as i64)).collect::<Vec<_>>());
    let before: Rc<[_]> = before.into();
    for (side, next) in [Side::Head, Side::Tail].into_iter().zip(&links) {
        for ((index, member), x) in (0..).zip(sequence.members.iter()).zip(next) {
            engine.add_clause([member.interval.present.atom(), x.is(index)])?;
            engine.add_clause([(!member.interval.present).atom(), x.is_not(index)])?;
        }
        engine.add_clause([sequence.count.at_most(0), next[size].is_not(size as i64)])?;
        engine.add_clause([sequence.count.at_least(1), next[size].is(size as i64)])?;
        engine.post(Follows { sequence: sequence.clone(), side, next: next.clone(), before: before.clone() });
    }
    engine.post(Opposite { links: links.clone() });
    Ok(links)
}

/// `b` is the successor of `a` exactly if `a` is the predecessor of `b`.
#[derive(Scope)]
struct Opposite {
    links: [Vec<IntVar>; 2],
}

impl Opposite {
    fn mirror(&self, cx: &mut impl Domains, tag: usize, removed: impl Iterator<Item = i64>) -> Outcome {
        let (x, others, own) = (self.links[tag % 2][tag / 2], &self.links[1 - tag % 2], tag as i64 / 2);
        for value in removed {
            cx.infer(others[value as usize].is_not(own), [x.is_not(value)])?;
        }
        cx.fixed(x).map_or(Ok(()), |value| cx.infer(others[value as usize].is(own), [x.is(value)]))
    }
}

impl Constraint for Opposite {
    fn holds(&self, s: &impl Values) -> bool {
        (0..).zip(&self.links[0]).all(|(index, &next)| s.value(self.links[1][s.value(next) as usize]) == index)
    }

    fn post(&mut self, cx: &mut impl Post) {
        (0..2 * self.links[0].len()).for_each(|tag| cx.on_domain(self.links[tag % 2][tag / 2], tag));
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let size = self.links[0].len();
        (0..2 * size).try_for_each(|tag| {
            let x = self.links[tag % 2][tag / 2];
            let removed: Vec<_> = (0..size as i64).filter(|&value| !cx.contains(x, value)).collect();
            self.mirror(cx, tag, removed.into_iter())
        })
    }

    fn demon(&mut self, cx: &mut impl Domains, tag: usize, delta: &Delta) -> Outcome {
        self.mirror(cx, tag, delta.removed())
    }
}

/// Seen from `side`, the neighbour of a member has the next rank.
#[derive(Scope)]
struct Follows {
    sequence: Sequence,
    #[state]
    side: Side,
    next: Vec<IntVar>,
    before: Rc<[BoolVar]>,
}

impl Follows {
    fn before(&self, a: usize, b: usize) -> BoolVar {
        self.before[a * self.sequence.members.len() + b]
    }

    /// Keeps of the neighbours of `a` those whose rank can be one more.
    fn by_ranks(&self, cx: &mut impl Domains, a: usize) -> Outcome {
        let (members, next) = (&self.sequence.members, self.next[a]);
        let (rank, edge) = (members[a].rank(self.side) + 1, members.len() as i64);
        let (to_come, present) = (members[a].ranks[1 - self.side as usize], members[a].interval.present);
        if cx.min(to_come) > 0 {
            cx.infer(next.is_not(edge), [to_come.at_least(1)])?;
        } else if cx.fixed(next) == Some(edge) {
            cx.infer(to_come.at_most(0), [next.is(edge)])?;
        } else if !cx.contains(next, edge) {
            cx.infer(to_come.at_least(1), [next.is_not(edge)])?;
        } else if cx.max(to_come) == 0 && cx.is_true(present) {
            cx.infer(next.is(edge), [to_come.at_most(0), present.atom()])?;
        }
        // A long sequence would spend quadratic time here, so it only looks at the members that have their place.
        let mut candidate = (!self.before.is_empty() || cx.is_fixed(rank) || cx.is_fixed(next)).then(|| cx.min(next));
        while let Some(b) = candidate.filter(|&b| b < edge) {
            let other = members[b as usize].rank(self.side);
            for (x, y) in [(rank, other), (other, rank)].into_iter().filter(|_| b as usize != a) {
                let (low, high) = (cx.min(x), cx.max(x));
                if low > cx.max(y) {
                    cx.infer(next.is_not(b), [x.at_least(low), y.at_most(low - 1)])?;
                } else if cx.fixed(next) == Some(b) {
                    cx.infer(y.at_least(low), [next.is(b), x.at_least(low)])?;
                    cx.infer(y.at_most(high), [next.is(b), x.at_most(high)])?;
                }
            }
            candidate = cx.next_value(next, b);
        }
        Ok(())
    }

    /// A successor comes later, with no third member in between.
    fn by_order(&self, cx: &mut impl Domains) -> Outcome {
        let size = self.sequence.members.len();
        let (mut later, mut earlier) = ([0u64; MAX_PAIRED], [0u64; MAX_PAIRED]);
        let pairs = || (0..size).flat_map(|a| (0..size).map(move |b| (a, b))).filter(|(a, b)| a != b);
        for (a, b) in pairs().filter(|&(a, b)| cx.is_true(self.before(a, b))) {
            later[a] |= 1 << b;
            earlier[b] |= 1 << a;
        }
        for (a, b) in pairs() {
            let (adjacent, between) = (self.next[a].is(b as i64), later[a] & earlier[b]);
            if between != 0 {
                let third = between.trailing_zeros() as usize;
                cx.infer(!adjacent, [self.before(a, third).atom(), self.before(third, b).atom()])?;
            } else if cx.is_false(self.before(a, b)) {
                cx.infer(!adjacent, [(!self.before(a, b)).atom()])?;
            } else if cx.is_true(adjacent) {
                cx.infer(self.before(a, b), [adjacent])?;
            }
        }
        Ok(())
    }
}

impl Constraint for Follows {
    fn holds(&self, s: &impl Values) -> bool {
        let mut order = self.sequence.order(s);
        if self.side == Side::Tail {
            order.reverse();
        }
        order.push(self.sequence.members.len());
        order.windows(2).all(|pair| s.value(self.next[pair[0]]) == pair[1] as i64)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.sequence.when_change(cx);
        cx.when_range(self.next.iter().copied());
        cx.when_value(self.before.iter().map(|before| before.as_int()));
        cx.set_priority(Priority::Slow);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if !self.before.is_empty() && self.side == Side::Head {
            self.by_order(cx)?;
        }
        for (a, member) in self.sequence.members.iter().enumerate() {
            if !cx.is_absent(member.interval) {
                self.by_ranks(cx, a)?;
            }
        }
        Ok(())
    }
}
