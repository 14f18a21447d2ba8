//! Sequence variables: the ranks of the present members are `0..count`, each once.
//!
//! Only bounds are used, so that memory stays linear. A rank steps over the places that are taken, and the
//! first free place from either end goes to its only candidate. That is what makes the head and the tail grow.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::linear::{self, Sum};
use crate::planning;

/// A sequence of intervals with their types. Only at the root.
pub fn new_sequence<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    members: &[(Interval, i64)],
    timed: bool,
) -> Result<Sequence, Fail> {
    let size = members.len() as i64;
    let is_full = members.iter().all(|member| member.0.present == BoolVar::TRUE);
    let count = if is_full { size.into() } else { engine.new_var(0, size) };
    linear::post_equal(engine, BoolVar::TRUE, Sum::of(members.iter().map(|member| member.0.present.as_int()), count))?;
    let members = members.iter().map(|&(interval, kind)| {
        let rank = engine.new_optional_var(0, size - 1, interval.present);
        let back = if is_full { -rank + (size - 1) } else { engine.new_optional_var(0, size - 1, interval.present) };
        Member { interval, kind, ranks: [rank, back] }
    });
    let sequence = Sequence { members: members.collect(), count, timed };
    let ranks = Ranks { sequence: sequence.clone(), is_full, owners: Vec::new() };
    // The order of a timed sequence follows from its times, all at once.
    let places = Vec::from_iter(sequence.members.iter().map(|member| member.ranks[0]).filter(|_| is_full && !timed));
    planning::Values::plan(engine, BoolVar::TRUE, &places, (None, None), |engine| engine.post(ranks));
    Ok(sequence)
}

#[derive(Scope)]
struct Ranks {
    sequence: Sequence,
    /// Whether no member is optional, so that the two ranks of each are one variable.
    is_full: bool,
    /// For each place, a present member that is fixed there.
    #[state]
    owners: Vec<Option<usize>>,
}

impl Ranks {
    /// The two ranks of a present member add up to `count - 1`.
    fn balance(&self, cx: &mut impl Domains, Member { interval, ranks: [a, b], .. }: Member) -> Outcome {
        let last = self.sequence.count - 1;
        for [sum, x, y] in [[a, last, -b], [b, last, -a], [-a, -last, b], [-b, -last, a]] {
            let (low, high) = (cx.min(x), cx.min(y));
            cx.infer(sum.at_least(low + high), [x.at_least(low), y.at_least(high)])?;
        }
        if cx.is_present(interval) {
            for [sum, x, y] in [[last, a, b], [-last, -a, -b]] {
                let (low, high) = (cx.min(x), cx.min(y));
                cx.infer(sum.at_least(low + high), [x.at_least(low), y.at_least(high), interval.present.atom()])?;
            }
        }
        Ok(())
    }

    /// Moves each bound of a rank off the places that others own.
    fn separate(&mut self, cx: &mut impl Domains, side: Side) -> Outcome {
        let members = &self.sequence.members;
        self.owners.clear();
        self.owners.resize(members.len(), None);
        for (index, member) in members.iter().enumerate() {
            if let Some(place) = cx.fixed(member.rank(side)).filter(|_| cx.is_present(member.interval)) {
                self.owners[place as usize] = Some(index);
            }
        }
        for (index, member) in members.iter().enumerate() {
            for sign in [1, -1] {
                let facing = |member: &Member| if sign > 0 { member.rank(side) } else { -member.rank(side) };
                while !cx.is_absent(member.interval) {
                    let bound = cx.min(facing(member));
                    let Some(owner) = self.owners[(sign * bound) as usize].filter(|&owner| owner != index) else {
                        break;
                    };
                    let (taken, present) = (facing(&members[owner]), members[owner].interval.present);
                    let reason =
                        [facing(member).at_least(bound), present.atom(), taken.at_least(bound), taken.at_most(bound)];
                    cx.infer(facing(member).at_least(bound + 1), reason)?;
                }
            }
        }
        Ok(())
    }

    /// The first place without an owner is taken by someone, unless the sequence ends before it.
    fn fill(&self, cx: &mut impl Domains, side: Side) -> Outcome {
        let Sequence { members, count, .. } = &self.sequence;
        let Some(place) = self.owners.iter().position(Option::is_none).map(|place| place as i64) else { return Ok(()) };
        let fits = |member: &&Member| !cx.is_absent(member.interval) && cx.contains(member.rank(side), place);
        let mut candidates = members.iter().filter(fits);
        let (only, None) = (candidates.next(), candidates.next()) else { return Ok(()) };
        let deductions = match only {
            None => [count.at_most(place), Atom::TRUE],
            Some(_) if cx.min(*count) <= place => return Ok(()),
            Some(only) => [only.interval.present.atom(), only.rank(side).is(place)],
        };
        deductions.into_iter().try_for_each(|atom| {
            cx.infer_with(atom, |cx, why| {
                why.extend(only.map(|_| count.at_least(place + 1)));
                for member in members.iter().filter(|&member| Some(member) != only) {
                    let rank = member.rank(side);
                    let ways = [rank.at_least(place + 1), rank.at_most(place - 1), rank.is_not(place)];
                    why.push(
                        ways.into_iter().find(|&way| cx.is_true(way)).unwrap_or((!member.interval.present).atom()),
                    );
                }
            })
        })
    }
}

impl Constraint for Ranks {
    fn holds(&self, s: &impl Values) -> bool {
        let order = self.sequence.order(s);
        let last = order.len() as i64 - 1;
        let ranks = |member: usize| self.sequence.members[member].ranks.map(|rank| s.value(rank));
        (0..).zip(order).all(|(place, member)| ranks(member) == [place, last - place])
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.sequence.when_change(cx);
        cx.when_range([self.sequence.count]);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if !self.is_full {
            for &member in self.sequence.members.iter() {
                if !cx.is_absent(member.interval) {
                    self.balance(cx, member)?;
                }
            }
        }
        for side in [Side::Head, Side::Tail] {
            self.separate(cx, side)?;
            self.fill(cx, side)?;
        }
        Ok(())
    }
}
