//! Numbers for the atoms that clauses mention, and their truth.
//!
//! An atom gets a literal only when a clause needs it, and loses it when none does, so the cost never
//! grows with the width of a domain. In return a clause is four bytes a literal, a truth test is one byte,
//! and a change of a bound visits only the watches that it crosses.

use std::ops::Not;

use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::raw::Read as _;
use tenon_plugin::{Atom, BoolVar, Read};

use super::activity::Activity;
use crate::store::{Change, Store};

/// An atom by number. The lowest bit negates it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Literal(pub u32);

impl Literal {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The number that it shares with its negation.
    #[inline]
    pub fn pair(self) -> u32 {
        self.0 >> 1
    }
}

impl Not for Literal {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Literals sorted by their values.
type Rungs = Vec<(i64, Literal)>;

/// The literals of one variable.
#[derive(Default)]
enum Ladder {
    #[default]
    Empty,
    /// It has two neighbouring values, and this literal says that it takes the higher.
    Single(Literal),
    /// It is a Boolean variable that stands for this literal of another variable.
    Twin(Literal),
    /// Those for `x >= v`, and those for `x == v`.
    Many(Box<[Rungs; 2]>),
}

#[derive(Default)]
pub struct Literals {
    atoms: Vec<Atom>,
    /// 1 for true, -1 for false. A literal turns true once the change that implies its atom has been seen.
    truth: Vec<i8>,
    ladders: Vec<Ladder>,
    /// For each literal, the Boolean variable that stands for it, or else false.
    twins: Vec<BoolVar>,
    /// The literals whose twins have become true before them.
    pub lagging: Vec<Literal>,
    free: Vec<Literal>,
    /// The true literals, oldest first.
    pub trail: Vec<Literal>,
    /// For each level, the literals to reset with it that are not on the trail.
    late: Vec<Vec<Literal>>,
    pub activity: Activity,
}

impl Literals {
    #[inline]
    pub fn count(&self) -> usize {
        self.atoms.len()
    }

    #[inline]
    pub fn atom(&self, literal: Literal) -> Atom {
        self.atoms[literal.index()]
    }

    #[inline]
    pub fn truth(&self, literal: Literal) -> i8 {
        self.truth[literal.index()]
    }

    #[inline]
    pub fn make_true(&mut self, literal: Literal) {
        if self.truth(literal) == 0 {
            self.set(literal, 1);
            self.trail.push(literal);
        }
    }

    #[inline]
    fn set(&mut self, literal: Literal, truth: i8) {
        self.truth[literal.index()] = truth;
        self.truth[(!literal).index()] = -truth;
    }

    /// The literal of a Boolean variable's atom, if it has one.
    #[inline]
    pub fn boolean(&self, atom: Atom) -> Option<Literal> {
        match self.ladders.get(atom.side() as usize >> 1)? {
            Ladder::Single(literal) | Ladder::Twin(literal) => Some(*literal),
            _ => None,
        }
    }

    /// The literal of an atom or of its negation, if there is one.
    #[inline]
    pub fn find(&self, atom: Atom) -> Option<Literal> {
        let [bounds, values] = match self.ladders.get(atom.side() as usize >> 1)? {
            Ladder::Many(lists) => &**lists,
            _ => return self.boolean(atom),
        };
        let (rungs, value) = match atom.kind() {
            Kind::AT_LEAST => (bounds, if atom.side() & 1 == 0 { atom.value() } else { 1 - atom.value() }),
            Kind::EQUAL | Kind::NOT_EQUAL => (values, atom.value()),
            _ => return None,
        };
        rungs_from(rungs, value).first().filter(|rung| rung.0 == value).map(|rung| rung.1)
    }

    #[inline(always)]
    pub fn twin(&self, literal: Literal) -> Option<BoolVar> {
        self.twins.get(literal.index()).copied().filter(|&twin| twin != BoolVar::FALSE)
    }

    /// Makes a Boolean variable stand for a literal, unless either is spoken for. Both are open at the root.
    pub fn pair_up(&mut self, twin: BoolVar, literal: Literal) -> bool {
        let var = twin.side() as usize >> 1;
        self.ladders.resize_with(self.ladders.len().max(var + 1), Ladder::default);
        if !matches!(self.ladders[var], Ladder::Empty) || self.twin(literal).is_some() {
            return false;
        }
        self.ladders[var] = Ladder::Twin(Literal(literal.0 ^ twin.side() & 1));
        self.twins.resize(self.atoms.len(), BoolVar::FALSE);
        (self.twins[literal.index()], self.twins[(!literal).index()]) = (twin, !twin);
        true
    }

    /// The literal of an atom that the root leaves open. Without learning, only at the root.
    pub fn intern<const LEARN: bool>(&mut self, atom: Atom, store: &Store<LEARN>) -> Literal {
        let (positive, negated) = canonical(atom, store);
        let (side, value) = (positive.side(), positive.value());
        let var = side as usize >> 1;
        if self.ladders.len() <= var {
            self.ladders.resize_with(var + 1, Ladder::default);
        }
        let fresh = self.free.last().copied().unwrap_or(Literal(self.atoms.len() as u32));
        let ladder = &mut self.ladders[var];
        if matches!(ladder, Ladder::Empty) {
            let two_valued = store.root_low(side) + store.root_low(side ^ 1) == -1;
            *ladder = if two_valued { Ladder::Single(fresh) } else { Ladder::Many(Box::default()) };
        }
        let literal = match ladder {
            Ladder::Many(lists) => {
                let rungs = &mut lists[positive.kind() as usize];
                let place = rungs.partition_point(|rung| rung.0 < value);
                if rungs.get(place).is_none_or(|rung| rung.0 != value) {
                    rungs.insert(place, (value, fresh));
                }
                rungs[place].1
            }
            Ladder::Single(literal) | Ladder::Twin(literal) => *literal,
            Ladder::Empty => fresh,
        };
        if literal == fresh {
            self.create(fresh, positive, store);
        }
        if negated { !literal } else { literal }
    }

    fn create<const LEARN: bool>(&mut self, literal: Literal, atom: Atom, store: &Store<LEARN>) {
        if self.free.pop().is_none() {
            self.atoms.extend([atom; 2]);
            self.truth.extend([0; 2]);
            self.activity.add();
        }
        self.atoms[literal.index()] = atom;
        self.atoms[(!literal).index()] = !atom;
        if let Some(known) = [literal, !literal].into_iter().find(|&literal| store.is_true(self.atom(literal))) {
            self.set(known, 1);
            self.reset_with(store.level_of(self.atom(known)), known);
        }
    }

    /// Makes the literal open, and a candidate for branching, when `level` is undone.
    pub fn reset_with(&mut self, level: u32, literal: Literal) {
        let level = level as usize;
        if self.late.len() <= level {
            self.late.resize_with(level + 1, Vec::new);
        }
        if level > 0 {
            self.late[level].push(literal);
        }
    }

    /// Makes true the literals that a change implies.
    #[inline(always)]
    pub fn follow<const LEARN: bool>(&mut self, change: Change, store: &Store<LEARN>) {
        let (side, flip) = (change.side(), change.side() & 1);
        let [bounds, values] = match self.ladders[side as usize >> 1] {
            Ladder::Many(ref lists) => &**lists,
            Ladder::Single(literal) if change.kind() == Kind::AT_LEAST => {
                return self.make_true(Literal(literal.0 ^ flip));
            }
            Ladder::Twin(literal) if change.kind() == Kind::AT_LEAST => {
                let literal = Literal(literal.0 ^ flip);
                return self.lagging.extend((self.truth(literal) <= 0).then_some(literal));
            }
            _ => return,
        };
        let mut sweep = Sweep { truth: &mut self.truth, trail: &mut self.trail };
        match change.kind() {
            Kind::AT_LEAST => {
                let (first, last) =
                    if flip == 0 { (change.old + 1, change.new) } else { (1 - change.new, -change.old) };
                sweep.over(bounds, first, last, flip);
                if !values.is_empty() {
                    let shift = i64::from(1 - flip);
                    sweep.over(values, first - shift, last - shift, 1);
                    let min = store.low(side & !1);
                    if min == -store.low(side | 1) {
                        sweep.over(values, min, min, 0);
                    }
                }
            }
            Kind::NOT_EQUAL => sweep.over(values, change.old, change.new, 1),
            _ => {}
        }
    }

    /// Undoes all levels above `level`; `kept` is the length that the trail had there.
    #[inline]
    pub fn backtrack<const LEARN: bool>(&mut self, level: u32, from_level: u32, kept: usize) {
        self.lagging.clear();
        if LEARN {
            for late in self.late.iter_mut().take(from_level as usize + 1).skip(level as usize + 1) {
                self.trail.append(late);
            }
        }
        for literal in self.trail.drain(kept..) {
            self.truth[literal.index()] = 0;
            self.truth[(!literal).index()] = 0;
            if LEARN {
                self.activity.release(literal);
            }
        }
    }

    /// Frees the literals of integer variables that `is_used` refuses. Only at the root.
    pub fn collect(&mut self, is_used: impl Fn(Literal) -> bool) {
        let first_freed = self.free.len();
        let is_used = |literal: Literal| {
            is_used(literal) || self.twins.get(literal.index()).is_some_and(|&twin| twin != BoolVar::FALSE)
        };
        for ladder in &mut self.ladders {
            let Ladder::Many(lists) = ladder else { continue };
            for rungs in &mut **lists {
                self.free.extend(rungs.extract_if(.., |rung| !is_used(rung.1)).map(|rung| rung.1));
            }
        }
        for index in first_freed..self.free.len() {
            self.set(self.free[index], 0);
            self.activity.forget(self.free[index].pair());
        }
    }
}

struct Sweep<'a> {
    truth: &'a mut [i8],
    trail: &'a mut Vec<Literal>,
}

impl Sweep<'_> {
    /// Makes true the rungs in `first..=last`, or with `flip` their negations.
    #[inline(always)]
    fn over(&mut self, rungs: &Rungs, first: i64, last: i64, flip: u32) {
        for rung in rungs_from(rungs, first).iter().take_while(|rung| rung.0 <= last) {
            let literal = Literal(rung.1.0 ^ flip);
            if self.truth[literal.index()] == 0 {
                (self.truth[literal.index()], self.truth[(!literal).index()]) = (1, -1);
                self.trail.push(literal);
            }
        }
    }
}

/// The rungs from a value on. Where no value is skipped, as in most small domains, no search is needed.
#[inline(always)]
fn rungs_from(rungs: &[(i64, Literal)], first: i64) -> &[(i64, Literal)] {
    let Some(lowest) = rungs.first().map(|rung| rung.0).filter(|&lowest| lowest < first) else { return rungs };
    let most = ((first - lowest) as usize).min(rungs.len());
    &rungs[if rungs[most - 1].0 < first { most } else { rungs[..most].partition_point(|rung| rung.0 < first) }..]
}

/// The atom as `x >= v` or `x == v` on an even side, and whether that is its negation.
fn canonical<const LEARN: bool>(atom: Atom, store: &Store<LEARN>) -> (Atom, bool) {
    let (side, value) = (atom.side(), atom.value());
    let unequal = atom.kind() == Kind::NOT_EQUAL;
    match atom.kind() {
        Kind::AT_LEAST if side & 1 == 0 => (atom, false),
        Kind::AT_LEAST => (!atom, true),
        _ if value == store.root_low(side) => (Atom::bound(side, value + 1), !unequal),
        _ if value == -store.root_low(side ^ 1) => (Atom::bound(side, value), unequal),
        _ => (Atom::from_parts(side, Kind::EQUAL, value), unequal),
    }
}
