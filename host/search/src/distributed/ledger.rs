//! Subproblems, and the account of those that are not finished.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use tenon_plugin::{Atom, abi};

/// The most pieces that are split off a subproblem when it comes back.
const PIECES: usize = 8;

/// The side and kind of an atom, and its value.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct PlainAtom(u32, i64);

impl From<Atom> for PlainAtom {
    fn from(atom: Atom) -> Self {
        Self(atom.side() << 2 | atom.kind(), atom.value())
    }
}

impl From<PlainAtom> for Atom {
    fn from(PlainAtom(key, value): PlainAtom) -> Self {
        Self::from_parts(key >> 2, key & 3, value)
    }
}

/// One step down the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "(PlainAtom, bool)", into = "(PlainAtom, bool)")]
pub struct Turn {
    pub atom: Atom,
    /// Whether the other branch is still to be searched.
    pub is_open: bool,
}

impl From<(PlainAtom, bool)> for Turn {
    fn from((atom, is_open): (PlainAtom, bool)) -> Self {
        Self { atom: atom.into(), is_open }
    }
}

impl From<Turn> for (PlainAtom, bool) {
    fn from(turn: Turn) -> Self {
        (turn.atom.into(), turn.is_open)
    }
}

/// What is left of a depth-first search: the node at the end of a path, and the other branch of each open turn.
/// The empty path is the whole problem.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Subproblem(pub Vec<Turn>);

impl Subproblem {
    /// Just the node that `atoms` lead to.
    pub fn at(atoms: impl IntoIterator<Item = Atom>) -> Self {
        Self(atoms.into_iter().map(|atom| Turn { atom, is_open: false }).collect())
    }

    pub fn is_whole(&self) -> bool {
        self.0.is_empty()
    }

    pub fn atoms(&self) -> Vec<Atom> {
        self.0.iter().map(|turn| turn.atom).collect()
    }

    pub fn can_be_split(&self) -> bool {
        self.0.iter().any(|turn| turn.is_open)
    }

    /// Leaves all that is under the turn at `position` for its other branch.
    pub fn turn_at(&mut self, position: usize) {
        self.0.truncate(position + 1);
        self.0[position] = Turn { atom: !self.0[position].atom, is_open: false };
    }

    /// Leaves the node at the end for the next branch. Returns whether there is one.
    pub fn advance(&mut self) -> bool {
        self.0.iter().rposition(|turn| turn.is_open).map(|position| self.turn_at(position)).is_some()
    }

    /// Takes out the branch that would be searched last, which tends to be the largest.
    fn split_off(&mut self) -> Option<Self> {
        let position = self.0.iter().position(|turn| turn.is_open)?;
        self.0[position].is_open = false;
        let mut other = Self(self.0[..=position].to_vec());
        other.turn_at(position);
        Some(other)
    }

    /// The same, less each bound that is tightened before the next open turn. Going through a wide domain
    /// value by value leaves one of those for each.
    pub fn shortened(&self) -> Self {
        let mut bounded = FxHashSet::default();
        let is_needed = |turn: &Turn| {
            if turn.is_open {
                bounded.clear();
            }
            turn.is_open || turn.atom.kind() != abi::Atom::AT_LEAST || bounded.insert(turn.atom.side())
        };
        let mut turns: Vec<_> = self.0.iter().rev().copied().filter(is_needed).collect();
        turns.reverse();
        Self(turns)
    }
}

/// A subproblem that a worker is to search.
#[derive(Debug, Serialize, Deserialize)]
pub struct Loan {
    pub id: u64,
    pub subproblem: Subproblem,
}

/// What is left of a loan.
#[derive(Debug, Serialize, Deserialize)]
pub enum Left {
    /// This, which the worker goes on with.
    Kept(Subproblem),
    /// These, in depth-first order, for anyone to take.
    Returned(Vec<Subproblem>),
    /// Nothing, but the search may have skipped solutions.
    Skimmed,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Receipt {
    pub id: u64,
    pub left: Left,
    /// How long the worker has had it.
    pub time: Duration,
}

/// The subproblems that one process has handed back.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// Their number.
    pub count: u64,
    /// The time spent on them.
    pub time: Duration,
    /// The most time spent on one.
    pub longest: Duration,
}

/// All of a stage that is not known to be finished.
pub struct Ledger {
    pub stage: usize,
    open: VecDeque<Subproblem>,
    /// Each with the rank that has it.
    lent: BTreeMap<u64, (usize, Subproblem)>,
    loans: u64,
    /// Whether the finished subproblems prove nothing.
    pub has_skipped: bool,
    /// Whether somebody has asked in vain since the last subproblem came in.
    pub is_scarce: bool,
}

impl Ledger {
    pub fn new(stage: usize, open: Vec<Subproblem>) -> Self {
        Self { stage, open: open.into(), lent: BTreeMap::new(), loans: 0, has_skipped: false, is_scarce: false }
    }

    /// The whole problem is for the lead, so that an easy one is solved just as by one process.
    pub fn lend(&mut self, rank: usize) -> Option<Loan> {
        let subproblem = self.open.pop_front_if(|next| rank == 0 || !next.is_whole());
        self.is_scarce = subproblem.is_none();
        let subproblem = subproblem?;
        self.loans += 1;
        self.lent.insert(self.loans, (rank, subproblem.clone()));
        Some(Loan { id: self.loans, subproblem })
    }

    /// Takes in what is left of a loan, in pieces if fewer than `wanted` are open. A loan that was taken back
    /// is somebody else's by now, so its receipt counts for nothing.
    pub fn settle(&mut self, id: u64, left: Left, wanted: usize) {
        let Some((rank, _)) = self.lent.remove(&id) else { return };
        match left {
            Left::Kept(rest) => drop(self.lent.insert(id, (rank, rest))),
            Left::Skimmed => self.has_skipped = true,
            Left::Returned(subproblems) => {
                for mut rest in subproblems.into_iter().rev() {
                    let pieces = wanted.saturating_sub(self.open.len()).min(PIECES);
                    (0..pieces).map_while(|_| rest.split_off()).for_each(|piece| self.open.push_front(piece));
                    self.open.push_front(rest);
                    self.is_scarce = false;
                }
            }
        }
    }

    /// Takes back all that `rank` has.
    pub fn reclaim(&mut self, rank: usize) {
        for (_, (_, subproblem)) in self.lent.extract_if(.., |_, loan| loan.0 == rank) {
            self.open.push_front(subproblem);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty() && self.lent.is_empty()
    }

    pub fn unfinished(&self) -> Vec<Subproblem> {
        self.lent.values().map(|loan| &loan.1).chain(&self.open).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use tenon_plugin::IntVar;

    use super::*;

    const VARS: usize = 3;
    const VALUES: i64 = 6;

    fn var(index: usize) -> IntVar {
        IntVar::from_parts(2 * (index as u32 + 1), 0)
    }

    fn holds(atom: Atom, point: &[i64]) -> bool {
        let index = atom.side() as usize / 2 - 1;
        match atom.as_min_of(var(index)) {
            Some(min) => point[index] >= min,
            None => point[index] <= atom.as_max_of(var(index)).unwrap(),
        }
    }

    /// Each point as often as the subproblems have it.
    fn points(subproblems: Vec<Subproblem>) -> Vec<[i64; VARS]> {
        let grid = (0..VALUES.pow(3)).map(|n| [n % VALUES, n / VALUES % VALUES, n / VALUES / VALUES]);
        let mut points = Vec::new();
        for mut subproblem in subproblems {
            loop {
                points.extend(grid.clone().filter(|point| subproblem.0.iter().all(|turn| holds(turn.atom, point))));
                if !subproblem.advance() {
                    break;
                }
            }
        }
        points.sort_unstable();
        points
    }

    /// Each turn narrows its variable, as those of a search do.
    fn random_path(rng: &mut fastrand::Rng) -> Subproblem {
        let (mut bounds, mut path) = ([(0, VALUES - 1); VARS], Subproblem::default());
        for _ in 0..12 {
            let index = rng.usize(..VARS);
            let (low, high) = &mut bounds[index];
            if low < high {
                let atom = if rng.bool() {
                    *low += 1;
                    var(index).at_least(*low)
                } else {
                    *high -= 1;
                    var(index).at_most(*high)
                };
                path.0.push(Turn { atom, is_open: rng.bool() });
            }
        }
        path
    }

    #[test]
    fn shortening_and_splitting_keep_each_point_once() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut dropped, mut pieces) = (0, 0);
        for _ in 0..100 {
            let (path, mut ledger) = (random_path(&mut rng), Ledger::new(0, vec![Subproblem::default()]));
            let loan = ledger.lend(0).unwrap();
            dropped += path.0.len() - path.shortened().0.len();
            ledger.settle(loan.id, Left::Returned(vec![path.shortened()]), rng.usize(..6));
            pieces += ledger.unfinished().len() - 1;
            assert_eq!(points(ledger.unfinished()), points(vec![path]));
        }
        assert!(dropped > 0 && pieces > 0);
    }

    #[test]
    fn a_loan_is_unfinished_until_its_own_receipt_is_in() {
        let half = Subproblem::at([var(0).at_most(2)]);
        let mut ledger = Ledger::new(0, vec![half.clone()]);
        let lost = ledger.lend(1).unwrap();
        assert_eq!(ledger.unfinished(), [half]);
        ledger.reclaim(1);
        let again = ledger.lend(2).unwrap();
        ledger.settle(lost.id, Left::Returned(Vec::new()), 0);
        assert!(!ledger.is_empty());
        ledger.settle(again.id, Left::Returned(Vec::new()), 0);
        assert!(ledger.is_empty());
    }
}
