//! Checks the slopes and dilemmas of the built-in constraints against full assignments.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Relation, Slope, Time};

/// The value of each of the engine's variables; `None` for one that is absent.
#[derive(Clone, Copy)]
pub struct Witness<'a>(pub &'a [Option<i64>]);

impl Witness<'_> {
    /// The value of a view.
    pub fn value(self, x: IntVar) -> Option<i64> {
        self.0.get(x.side() as usize >> 1).copied().flatten().map(|base| x.at_base(base))
    }

    /// Every atom on an absent variable is true.
    pub fn satisfies(self, atom: Atom) -> bool {
        let x = IntVar::from_parts(atom.side() & !1, 0);
        self.value(x).is_none_or(|value| {
            let bound = atom.as_min_of(x).map(|min| value >= min).or(atom.as_max_of(x).map(|max| value <= max));
            bound.unwrap_or_else(|| atom == x.is(value) || atom.as_removal_from(x).is_some_and(|gone| gone != value))
        })
    }

    fn keeps(self, slope: &Slope) -> bool {
        let holds = || match &slope.relation {
            Relation::AtMost(terms, limit) => {
                let sum = terms.iter().map(|&(factor, x)| Some(factor * i128::from(self.value(x)?)));
                sum.sum::<Option<i128>>().is_none_or(|sum| sum <= *limit)
            }
            Relation::AfterOne(to, among) => {
                self.value(*to).is_none_or(|to| among.iter().any(|&x| self.value(x).is_some_and(|x| x <= to)))
            }
        };
        !slope.premises.iter().all(|&atom| self.satisfies(atom)) || holds()
    }

    fn resolves(self, dilemma: &Dilemma) -> bool {
        let time = |(present, x): Time| self.value(x).filter(|_| self.satisfies(present.atom()));
        dilemma.atoms.iter().any(|&atom| self.satisfies(atom))
            || dilemma.orders.iter().any(|&[a, b]| time(a).zip(time(b)).is_some_and(|(a, b)| a <= b))
    }
}

/// Describes the first slope or dilemma of the engine's current node that is wrong.
pub fn find_flaw<'a>(engine: &Engine<true>, mut witnesses: impl Iterator<Item = Witness<'a>>) -> Option<String> {
    let (slopes, dilemmas) = (engine.slopes(), engine.dilemmas());
    if let Some(slope) = slopes.iter().find(|slope| !slope.premises.iter().all(|&atom| engine.is_true(atom))) {
        return Some(format!("{slope:?} has a false premise"));
    }
    witnesses.find_map(|witness| {
        let slope = slopes.iter().find(|slope| !witness.keeps(slope)).map(|slope| format!("{slope:?}"));
        let wrong = slope.or_else(|| dilemmas.iter().find(|it| !witness.resolves(it)).map(|it| format!("{it:?}")))?;
        Some(format!("{wrong} does not hold in {:?}", witness.0))
    })
}
