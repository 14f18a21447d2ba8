//! A phase on sets. It chooses a set, and then one of its undecided elements to force or to remove.

use fastrand::Rng;
use tenon_model::{Branch, Phase, Pick, Select};
use tenon_plugin::prelude::*;

use super::select::Scores;
use tenon_extract::State;

/// An element, and the variable that is 1 if its set has it.
type Member = (i64, IntVar);

pub struct SetPhase {
    sets: Vec<Vec<Member>>,
    /// The position before which every set is fixed.
    first_open: Rev<usize>,
    criteria: Vec<Select>,
    pick: Pick,
    forces: bool,
}

impl SetPhase {
    /// `vars` are the engine's handles for those of `phase`.
    pub fn new(cx: &mut impl Post, phase: &Phase, vars: Vec<IntVar>) -> Self {
        let mut vars = vars.into_iter();
        Self {
            sets: phase.sets.iter().map(|elements| elements.iter().copied().zip(&mut vars).collect()).collect(),
            first_open: cx.new_rev(0),
            criteria: phase.select.clone(),
            pick: phase.value,
            forces: phase.operator == Branch::Equal,
        }
    }

    pub fn decide(&self, cx: &mut impl Post, scores: &mut Scores, best: Option<&State>, rng: &mut Rng) -> Option<Atom> {
        let is_open = |set: &Vec<Member>| set.iter().any(|member| !cx.is_fixed(member.1));
        let first = (cx.get(self.first_open)..self.sets.len()).find(|&at| is_open(&self.sets[at]))?;
        let mut candidates: Vec<_> = self.sets[first..].iter().filter(|set| is_open(set)).collect();
        for &criterion in self.criteria.iter().take_while(|&&criterion| criterion != Select::InputOrder) {
            let marks: Vec<_> = candidates.iter().map(|set| score(cx, set, criterion, scores, rng)).collect();
            let (lowest, mut marks) = (marks.iter().copied().fold(f64::INFINITY, f64::min), marks.into_iter());
            candidates.retain(|_| marks.next() == Some(lowest));
        }
        let open: Vec<_> = candidates[0].iter().map(|member| member.1).filter(|&has| !cx.is_fixed(has)).collect();
        let as_in_best = |&has: &IntVar| best.is_some_and(|best| (best.value(has) == 1) == self.forces);
        let has = open[match self.pick {
            Pick::Max => open.len() - 1,
            Pick::Median | Pick::Middle | Pick::Half => (open.len() - 1) / 2,
            Pick::Random => rng.usize(..open.len()),
            Pick::Best => open.iter().position(as_in_best).unwrap_or(0),
            Pick::Min | Pick::Plugin(_) => 0,
        }];
        cx.set(self.first_open, first);
        scores.last_choice = has;
        Some(if self.forces { has.at_least(1) } else { has.at_most(0) })
    }
}

/// The lower, the sooner the set is chosen. Its undecided elements take the place of a number's values.
fn score(cx: &impl Read, set: &[Member], criterion: Select, scores: &Scores, rng: &mut Rng) -> f64 {
    let mut open = set.iter().filter(|member| !cx.is_fixed(member.1)).map(|member| member.0 as f64);
    let total = |count: fn(&Scores, IntVar) -> u32| set.iter().map(|m| f64::from(count(scores, m.1))).sum::<f64>();
    match criterion {
        Select::FirstFail => open.count() as f64,
        Select::AntiFirstFail => -(open.count() as f64),
        Select::Smallest => open.next().unwrap_or(0.0),
        Select::Largest => -open.next_back().unwrap_or(0.0),
        Select::MaxRegret => open.next().zip(open.next()).map_or(0.0, |(lowest, next)| lowest - next),
        Select::Occurrence => -total(Scores::uses),
        Select::DomWDeg => open.count() as f64 / (1.0 + total(Scores::failures)),
        Select::LastConflict => set.iter().all(|member| member.1 != scores.last_conflict).into(),
        Select::Random => rng.f64(),
        Select::InputOrder | Select::Activity | Select::Plugin(_) => 0.0,
    }
}
