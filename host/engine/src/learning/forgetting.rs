//! How many nogoods are kept. Their number and their literals both have a limit, which keeps memory level.

use crate::Engine;
use crate::clauses::Amount;
use crate::store::Cause;

/// The nogoods that the first deletion keeps, how many more each further one does, and the most.
const FIRST_NOGOODS: usize = 4000;
const FURTHER_NOGOODS: usize = 100;
const MOST_NOGOODS: usize = 30_000;

/// The literals that a deletion keeps: some for any model, and more for each variable, as nogoods are then longer.
const LITERALS: usize = 250_000;
const LITERALS_PER_VAR: usize = 16;

/// After each so many deletions, which take hours, the limits grow by their first size. So any search ends in the end.
const AGE: usize = 1 << 14;

impl Engine<true> {
    /// The number of nogoods that [`Engine::forget`] could delete.
    pub fn nogood_count(&self) -> usize {
        self.clauses.learnt.clauses
    }

    /// Deletes all but the best `keep` nogoods, or fewer if they are long. The engine is at the root and has propagated.
    pub fn forget(&mut self, keep: usize) {
        assert!(self.level() == 0 && self.clauses.is_idle(), "nogoods are deleted at a propagated root");
        self.clauses.reduce(Amount { clauses: keep, literals: self.literal_quota() });
    }

    /// Deletes about half of the nogoods if there are too many. The engine is at the root and has propagated.
    pub fn tidy(&mut self) {
        let keep = (FIRST_NOGOODS + FURTHER_NOGOODS * self.clauses.reductions).min(MOST_NOGOODS * self.ages());
        if self.nogood_count() > 2 * keep || self.must_tidy() {
            self.forget(keep);
        }
    }

    /// Whether the search should return to the root for [`Engine::tidy`] without waiting for its restart.
    #[inline]
    pub fn must_tidy(&self) -> bool {
        self.clauses.learnt.literals > 2 * self.literal_quota()
    }

    /// Counts the nogoods behind the present deductions as used, for a search that will come back here after
    /// [`Engine::tidy`]. They are all that keeps it from searching the same branches again.
    pub fn favour_reasons(&mut self) {
        for position in 0..self.store.changes.len() as u32 {
            if let Cause::Clause { clause, .. } = self.store.record(position).cause {
                self.clauses.touch(clause);
            }
        }
    }

    fn literal_quota(&self) -> usize {
        LITERALS * self.ages() + LITERALS_PER_VAR * self.var_count() as usize
    }

    fn ages(&self) -> usize {
        1 + self.clauses.reductions / AGE
    }
}

#[cfg(test)]
mod tests {
    use tenon_plugin::prelude::*;

    use crate::{Engine, Nogood};

    fn engine_with(count: usize) -> (Engine<true>, Vec<Atom>) {
        let mut engine = Engine::new(|_, _, _, _| None);
        let atoms = (0..count).map(|_| engine.new_bool().atom()).collect();
        (engine, atoms)
    }

    /// Whether the last of the atoms turns false when the others are decided. The engine stays there.
    fn forbids(engine: &mut Engine<true>, atoms: &[Atom]) -> bool {
        engine.backtrack(0);
        let (&last, others) = atoms.split_last().unwrap();
        others.iter().for_each(|&atom| engine.decide(atom).unwrap());
        engine.is_false(last)
    }

    #[test]
    fn long_nogoods_are_deleted_however_few_they_are() {
        let (mut engine, atoms) = engine_with(2000);
        let (mut deletions, short) = (0, [!atoms[0], !atoms[1], !atoms[2]]);
        for (number, long) in atoms.windows(1000).cycle().take(2000).enumerate() {
            engine.import(&Nogood { atoms: long.into(), lbd: 50 }).unwrap();
            if number == 100 {
                engine.import(&Nogood { atoms: short.into(), lbd: 3 }).unwrap();
            }
            deletions += usize::from(engine.must_tidy());
            engine.tidy();
            assert!(!engine.must_tidy() && engine.nogood_count() < 600);
        }
        assert!(deletions > 3);
        assert!(forbids(&mut engine, &short) && forbids(&mut engine, &atoms[998..1998]));
    }

    #[test]
    fn a_favoured_reason_outlasts_a_better_nogood() {
        let (mut engine, atoms) = engine_with(6);
        let (reason, better) = atoms.split_at(3);
        engine.import(&Nogood { atoms: reason.into(), lbd: 9 }).unwrap();
        engine.import(&Nogood { atoms: better.into(), lbd: 3 }).unwrap();
        assert!(forbids(&mut engine, reason));
        engine.favour_reasons();
        engine.backtrack(0);
        engine.forget(1);
        assert!(forbids(&mut engine, reason) && !forbids(&mut engine, better));
    }
}
