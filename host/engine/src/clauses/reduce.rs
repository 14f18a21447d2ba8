//! Deleting the learnt clauses that have not earned their place.
//!
//! There are three tiers by LBD. Core clauses stay unless they crowd out the others, middle ones survive
//! two reductions without being used, and the rest one.

use super::{BINARY, Clauses, HEADER, Info, Literal};

const CORE_LBD: u16 = 2;
const MIDDLE_LBD: u16 = 6;

/// An amount of learnt clauses of three literals or more.
#[derive(Clone, Copy, Default)]
pub struct Amount {
    pub clauses: usize,
    pub literals: usize,
}

impl Clauses {
    /// The clause took part in a conflict.
    #[inline]
    pub fn touch(&mut self, clause: u32) {
        let word = &mut self.arena[clause as usize + 1];
        let lbd = Info::unpack(*word).lbd;
        *word = Info { lbd, credit: if lbd <= MIDDLE_LBD { 2 } else { 1 } }.pack();
    }

    /// Keeps no more learnt clauses than `keep`, and drops what the root has settled. Only at a propagated root.
    pub fn reduce(&mut self, keep: Amount) {
        let next = |&start: &usize| self.arena.get(start).map(|&len| start + HEADER + len as usize);
        let starts = std::iter::successors(Some(0), next).take_while(|&start| start < self.arena.len());
        let info = |clause: u32| Info::unpack(self.arena[clause as usize + 1]);
        let is_open =
            |&clause: &u32| self.literals_of(clause).iter().all(|&literal| self.literals.truth(Literal(literal)) <= 0);
        let (mut survivors, mut learnt): (Vec<_>, Vec<_>) =
            starts.map(|start| start as u32).filter(is_open).partition(|&clause| info(clause).lbd == 0);
        learnt.sort_unstable_by_key(|&clause| {
            let Info { lbd, credit } = info(clause);
            (lbd > CORE_LBD && credit == 0, lbd, std::cmp::Reverse(clause))
        });
        let mut literals = 0;
        survivors.extend(learnt.into_iter().take(keep.clauses).take_while(|&clause| {
            literals += self.literals_of(clause).len();
            literals <= keep.literals
        }));
        survivors.sort_unstable();
        self.rebuild(&survivors);
        self.reductions += 1;
    }

    /// Moves the survivors, which are in order, to the front of the arena.
    fn rebuild(&mut self, survivors: &[u32]) {
        let mut used = vec![false; self.literals.count() / 2];
        for (literal, watches) in self.watches.iter_mut().enumerate() {
            let is_open = |literal| self.literals.truth(literal) == 0;
            watches
                .retain(|watch| watch.clause == BINARY && is_open(watch.blocker) && is_open(Literal(literal as u32)));
            used[literal / 2] |= !watches.is_empty();
            // Watches wander, so without this each list would keep the most room that it ever needed.
            watches.shrink_to(watches.capacity() / 2);
        }
        self.learnt = Amount::default();
        let (mut open, mut end) = (Vec::new(), 0);
        for &clause in survivors {
            let literals = self.literals_of(clause).iter().map(|&literal| Literal(literal));
            open.clear();
            open.extend(literals.filter(|&literal| self.literals.truth(literal) == 0));
            // A single open literal belongs to an absent variable, which satisfies it.
            if open.len() < 2 {
                continue;
            }
            open.iter().for_each(|literal| used[literal.pair() as usize] = true);
            let Info { lbd, credit } = Info::unpack(self.arena[clause as usize + 1]);
            end = self.put(end, &open, Info { lbd, credit: credit.saturating_sub(1) });
        }
        self.arena.truncate(end);
        self.literals.trail.clear();
        self.head = 0;
        self.literals.collect(|literal| used[literal.pair() as usize]);
    }
}
