//! Clauses over atoms, both the model's and the learnt ones, propagated by two watched literals.

mod activity;
mod implication;
mod literals;
mod reduce;

use tenon_plugin::{Atom, Outcome, Read};

pub use literals::{Literal, Literals};
pub use reduce::Amount;

use crate::store::{Cause, Store};

/// The `clause` of a watch that holds a whole clause of two.
const BINARY: u32 = u32::MAX;

/// A clause in the arena is its length, its [`Info`], where the last search for a watch ended, and then
/// its literals. The first two literals are the watched ones.
const HEADER: usize = 3;

/// What decides whether a clause is kept.
#[derive(Clone, Copy)]
struct Info {
    /// The number of levels among its literals when it was learnt or used, or 0 for a permanent clause.
    lbd: u16,
    /// How many more reductions its last use in a conflict lets it survive.
    credit: u16,
}

impl Info {
    fn pack(self) -> u32 {
        u32::from(self.lbd) << 16 | u32::from(self.credit)
    }

    fn unpack(word: u32) -> Self {
        Self { lbd: (word >> 16) as u16, credit: word as u16 }
    }
}

#[derive(Clone, Copy)]
struct Watch {
    /// Another literal of the clause. While it is true, the clause is not looked at.
    blocker: Literal,
    clause: u32,
}

#[derive(Default)]
pub struct Clauses {
    pub literals: Literals,
    arena: Vec<u32>,
    /// For each literal, the clauses to visit when it becomes false.
    watches: Vec<Vec<Watch>>,
    /// How much of the literals' trail has been propagated.
    head: usize,
    /// What may be deleted of the arena.
    pub learnt: Amount,
    /// How often that has been done.
    pub reductions: usize,
}

impl Clauses {
    pub fn count(&self) -> usize {
        self.watches.iter().map(Vec::len).sum::<usize>() / 2
    }

    /// Stores and watches a clause of at least two literals. Returns the cause with which it implies the first.
    pub fn attach(&mut self, clause: &[Literal], lbd: u32) -> Cause {
        let start = self.arena.len();
        self.put(start, clause, Info { lbd: lbd.min(u16::MAX.into()) as u16, credit: 0 });
        match *clause {
            [_, other] => Cause::Binary(other.0),
            _ => Cause::Clause { clause: start as u32, literal: clause[0].0 },
        }
    }

    /// Watches a clause, and unless it is binary writes it at `start`. Returns where the next one goes.
    #[inline]
    fn put(&mut self, start: usize, clause: &[Literal], info: Info) -> usize {
        let reference = if clause.len() == 2 { BINARY } else { start as u32 };
        self.watches[clause[0].index()].push(Watch { blocker: clause[1], clause: reference });
        self.watches[clause[1].index()].push(Watch { blocker: clause[0], clause: reference });
        if reference == BINARY {
            return start;
        }
        let end = start + HEADER + clause.len();
        self.arena.resize(self.arena.len().max(end), 0);
        let (header, words) = self.arena[start..end].split_at_mut(HEADER);
        header.copy_from_slice(&[clause.len() as u32, info.pack(), 2]);
        words.iter_mut().zip(clause).for_each(|(word, literal)| *word = literal.0);
        if info.lbd > 0 {
            self.learnt.clauses += 1;
            self.learnt.literals += clause.len();
        }
        end
    }

    /// See [`Literals::intern`].
    pub fn intern<const LEARN: bool>(&mut self, atom: Atom, store: &Store<LEARN>) -> Literal {
        let literal = self.literals.intern(atom, store);
        self.watches.resize_with(self.literals.count(), Vec::new);
        literal
    }

    fn literals_of(&self, clause: u32) -> &[u32] {
        let start = clause as usize;
        &self.arena[start + HEADER..][..self.arena[start] as usize]
    }

    /// Appends the negations of the clause's other literals.
    #[inline]
    pub fn explain(&self, clause: u32, implied: u32, atoms: &mut Vec<Atom>) {
        let others = self.literals_of(clause).iter().filter(|&&literal| literal != implied);
        atoms.extend(others.map(|&literal| self.literals.atom(!Literal(literal))));
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.head == self.literals.trail.len() && self.literals.lagging.is_empty()
    }

    #[inline]
    pub fn backtrack<const LEARN: bool>(&mut self, level: u32, from_level: u32, kept: u32) {
        self.literals.backtrack::<LEARN>(level, from_level, kept as usize);
        self.head = kept as usize;
    }

    /// Propagates the literals that became true.
    pub fn propagate<const LEARN: bool>(&mut self, store: &mut Store<LEARN>) -> Outcome {
        while let Some(literal) = self.literals.lagging.pop() {
            self.imply(literal, Cause::Twin(literal.0), store)?;
        }
        while let Some(&literal) = self.literals.trail.get(self.head) {
            self.head += 1;
            let falsified = !literal;
            if let Some(twin) = self.literals.twin(literal).filter(|&twin| !store.is_true(twin)) {
                store.assert(twin.atom(), Cause::Binary(falsified.0))?;
            }
            if !self.watches[falsified.index()].is_empty() {
                let mut watches = std::mem::take(&mut self.watches[falsified.index()]);
                let outcome = self.visit(falsified, &mut watches, store);
                self.watches[falsified.index()] = watches;
                outcome?;
            }
        }
        Ok(())
    }

    #[inline]
    fn visit<const LEARN: bool>(
        &mut self,
        falsified: Literal,
        watches: &mut Vec<Watch>,
        store: &mut Store<LEARN>,
    ) -> Outcome {
        let (mut read, mut kept, mut outcome) = (0, 0, Ok(()));
        let list = watches.as_mut_slice();
        while read < list.len() {
            let Watch { blocker, clause } = list[read];
            list[kept] = Watch { blocker, clause };
            read += 1;
            kept += 1;
            if self.literals.truth(blocker) > 0 {
                continue;
            }
            let (unit, cause) = if clause == BINARY {
                (blocker, Cause::Binary(falsified.0))
            } else {
                let start = clause as usize;
                let len = self.arena[start] as usize;
                let (header, literals) = self.arena[start..start + HEADER + len].split_at_mut(HEADER);
                let other = Literal(literals[0] ^ literals[1] ^ falsified.0);
                list[kept - 1].blocker = other;
                if self.literals.truth(other) > 0 {
                    continue;
                }
                // Searching on from where the last search ended keeps long clauses linear.
                let resume = header[2] as usize;
                let is_open = |&literal: &u32| self.literals.truth(Literal(literal)) >= 0;
                let later = literals[resume..].iter().position(is_open).map(|place| place + resume);
                if let Some(place) =
                    later.or_else(|| literals[2..resume].iter().position(is_open).map(|place| place + 2))
                {
                    let replacement = Literal(literals[place]);
                    header[2] = place as u32;
                    if self.literals.truth(replacement) > 0 {
                        list[kept - 1].blocker = replacement;
                        continue;
                    }
                    (literals[0], literals[1], literals[place]) = (other.0, replacement.0, falsified.0);
                    self.watches[replacement.index()].push(Watch { blocker: other, clause });
                    kept -= 1;
                    continue;
                }
                (other, Cause::Clause { clause, literal: other.0 })
            };
            outcome = self.imply(unit, cause, store);
            if outcome.is_err() {
                break;
            }
        }
        watches.drain(kept..read);
        outcome
    }

    /// Makes true the last literal of a clause whose others are false.
    #[inline]
    pub fn imply<const LEARN: bool>(&mut self, literal: Literal, cause: Cause, store: &mut Store<LEARN>) -> Outcome {
        let atom = self.literals.atom(literal);
        if self.literals.truth(literal) < 0 {
            return store.fail(atom, cause);
        }
        if !store.is_true(atom) {
            store.assert(atom, cause)?;
            // An optional variable may have become absent instead.
            if !store.is_true(atom) {
                return Ok(());
            }
        }
        self.literals.make_true(literal);
        Ok(())
    }
}
