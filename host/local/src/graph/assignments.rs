//! Finds the decisions that can trade values, and those that stand in a line.

use std::collections::BTreeMap;

use super::{Graph, Group, Op, Range, Term, View};

/// Decisions that are counted together, and how many of them need one value, if that is fixed.
struct Tally {
    members: Vec<u32>,
    quotas: Vec<(i64, i64)>,
}

fn root(parents: &mut [u32], mut at: u32) -> u32 {
    while parents[at as usize] != at {
        parents[at as usize] = parents[parents[at as usize] as usize];
        at = parents[at as usize];
    }
    at
}

impl Graph {
    /// The tally of a sum in which most terms ask decisions for one value.
    fn tally(&self, terms: &[Term], range: Range) -> Option<Tally> {
        let literal = |term: &Term| match self.ops[term.index as usize] {
            Op::Is(cell, value) => self.decision(View::of(cell)).zip(Some(value)),
            _ => None,
        };
        let value = terms.iter().take(4).find_map(literal).filter(|_| terms.len() > 2)?.1;
        let members: Vec<_> = terms.iter().filter_map(literal).filter(|it| it.1 == value).map(|it| it.0).collect();
        let is_count = members.len() == terms.len() && terms.iter().all(|term| term.factor == 1);
        let quotas = (is_count && range.low == range.high).then_some((value, range.low)).into_iter().collect();
        let is_long = members.len() > 3 || is_count;
        (is_long && 4 * members.len() >= 3 * terms.len()).then_some(Tally { members, quotas })
    }

    fn tallies(&self) -> Vec<Tally> {
        let constraints = &self.rows[self.offsets.len()..self.first_guide];
        let mut tallies: Vec<_> = constraints.iter().filter_map(|row| self.tally(&row.terms, row.range)).collect();
        for (cell, op) in (0..).zip(&self.ops).filter(|it| self.levels[it.0 as usize] > 0) {
            match op {
                Op::Sum(terms) => tallies.extend(self.tally(terms, Range::ALL)),
                Op::Counter(counter) => {
                    let Some(&(first, _)) = counter.items.first().filter(|it| it.0.scale == 1) else { continue };
                    let is_alike = |item: &&(View, i64)| (item.0.scale, item.0.offset) == (1, first.offset);
                    let members = counter.items.iter().filter(is_alike).filter_map(|item| self.decision(item.0));
                    let quota = |slot: u32| {
                        let rows = self.uses.of(cell + 1 + slot).iter().map(|term| &self.rows[term.index as usize]);
                        let range = rows
                            .filter(|row| row.terms.len() == 1)
                            .map(|row| row.range)
                            .find(|it| it.low == it.high)?;
                        Some((counter.low.wrapping_sub(first.offset).wrapping_add(slot.into()), range.low))
                    };
                    let is_count = counter.items.iter().all(|item| item.1 == 1);
                    let quotas = (0..counter.slots).filter(|_| is_count).filter_map(quota).collect();
                    tallies.push(Tally { members: members.collect(), quotas });
                }
                _ => {}
            }
        }
        tallies
    }

    /// Groups the decisions that have no group yet and are counted together.
    pub(super) fn find_assignments(&mut self) {
        let mut tallies = self.tallies();
        tallies.retain(|it| {
            it.members.len() > 1 && it.members.iter().all(|&at| self.decisions[at as usize].group.is_none())
        });
        // A fixed count says more than any other sum, which must not join its group to another.
        let mut is_counted = vec![false; self.decisions.len()];
        let counted = tallies.iter().filter(|tally| !tally.quotas.is_empty()).flat_map(|tally| &tally.members);
        counted.for_each(|&at| is_counted[at as usize] = true);
        tallies.retain(|tally| !tally.quotas.is_empty() || tally.members.iter().all(|&at| !is_counted[at as usize]));
        // Of sums across a matrix and sums along it, those that come first keep their groups apart.
        tallies.sort_by_key(|tally| {
            std::cmp::Reverse(tally.members.last().map(|last| last - tally.members[0].min(*last)))
        });
        let mut parents: Vec<u32> = (0..self.decisions.len() as u32).collect();
        let mut is_taken = vec![false; self.decisions.len()];
        let mut quotas = Vec::new();
        for Tally { members, quotas: own } in tallies {
            let mut roots = members.iter().filter(|&&at| is_taken[at as usize]).map(|&at| root(&mut parents, at));
            let first = roots.next().unwrap_or(members[0]);
            if roots.all(|other| other == first) {
                members.iter().for_each(|&at| (parents[at as usize], is_taken[at as usize]) = (first, true));
                quotas.push((first, own));
            }
        }
        let mut groups = BTreeMap::<u32, (Vec<u32>, BTreeMap<i64, i64>)>::new();
        for at in (0..self.decisions.len() as u32).filter(|&at| is_taken[at as usize]) {
            groups.entry(root(&mut parents, at)).or_default().0.push(at);
        }
        quotas.into_iter().for_each(|(first, own)| groups.entry(root(&mut parents, first)).or_default().1.extend(own));
        for (members, quotas) in groups.into_values() {
            let counts =
                quotas.into_iter().map(|(value, count)| (value, count.clamp(0, members.len() as i64 + 1) as usize));
            let values = counts.flat_map(|(value, count)| std::iter::repeat_n(value, count)).take(members.len() + 1);
            let values = Some(values.collect::<Vec<_>>()).filter(|it| it.len() == members.len()).unwrap_or_default();
            for (at, &member) in (0..).zip(&members) {
                self.decisions[member as usize].group = Some((self.groups.len() as u32, at));
            }
            let views = members.iter().map(|&member| View::of(self.decisions[member as usize].cell)).collect();
            self.groups.push(Group::Assignment(views, values));
        }
    }

    /// Gives each decision in the list of a plugin or an automaton its follower there.
    pub(super) fn find_lines(&mut self) {
        for op in &self.ops {
            let inputs = match op {
                Op::Call(_, inputs) => &inputs[..],
                Op::Global(global) if global.is_sequential() => global.inputs(),
                _ => continue,
            };
            let pairs: Vec<_> =
                inputs.windows(2).filter_map(|it| self.decision(it[0]).zip(self.decision(it[1]))).collect();
            for (first, second) in pairs.into_iter().filter(|pair| pair.0 != pair.1) {
                self.decisions[first as usize].follower.get_or_insert(second);
            }
        }
    }
}
