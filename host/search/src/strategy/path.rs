//! The steps from the root to the current node, kept apart from the engine's levels.
//!
//! A step is a *choice* (a given fact or a decision), or a refutation, which follows from earlier choices. The
//! engine takes each as a decision, so nothing that it learns depends on the path, and it can return to the root
//! and take them again at any time.
//!
//! A refutation takes the place of the decision that it refutes, and the steps before it stay. Read as the
//! number of refutations before each decision, the path thus grows in lexicographic order whichever later steps
//! are kept. That is why backjumping and dynamic backtracking end.

use tenon_plugin::Atom;

/// Choices that cannot all hold, by their ids.
#[derive(Clone, Default)]
pub struct Conflict {
    /// It has every choice with a lower id.
    below: u64,
    /// It has these too.
    ids: Vec<u64>,
    /// Whether it stands for branches that were left out, and so proves nothing.
    pub is_guess: bool,
}

impl Conflict {
    pub fn guessed(self) -> Self {
        Self { is_guess: true, ..self }
    }

    fn has(&self, id: u64) -> bool {
        id < self.below || self.ids.binary_search(&id).is_ok()
    }
}

pub enum Role {
    /// It is never refuted: it marks out the region to search.
    Given,
    /// With `once`, it only completes a solution whose declared variables are fixed.
    Decision { once: bool },
    /// The negation of a decision, which failed together with these choices.
    Refutation(Conflict),
}

pub struct Step {
    pub atom: Atom,
    pub role: Role,
    /// Whether it has never been taken.
    pub is_new: bool,
    /// Never less than that of a step before it.
    id: u64,
}

impl Step {
    pub fn is_choice(&self) -> bool {
        !matches!(self.role, Role::Refutation(_))
    }
}

/// What is known of a step that the engine has taken.
#[derive(Clone, Copy, Default)]
struct Mark {
    /// The engine's level after it.
    level: u32,
    /// The refutations up to it, and whether one is a guess.
    discrepancies: u32,
    has_guess: bool,
    /// The lowest cost before it.
    bound: i64,
    /// Whether the engine took an atom in its place that follows from it only with earlier steps.
    is_indirect: bool,
}

#[derive(Default)]
pub struct Path {
    steps: Vec<Step>,
    marks: Vec<Mark>,
    givens: usize,
    next_id: u64,
}

impl Path {
    /// Begins again, with only given steps.
    pub fn reset(&mut self, givens: &[Atom]) {
        self.steps.clear();
        self.marks.clear();
        self.givens = givens.len();
        givens.iter().for_each(|&atom| self.push(atom, Role::Given));
    }

    pub fn push(&mut self, atom: Atom, role: Role) {
        self.steps.push(Step { atom, is_new: matches!(role, Role::Decision { .. }), role, id: self.next_id });
        self.next_id += 1;
    }

    /// The first step that the engine has yet to take.
    pub fn pending(&self) -> Option<&Step> {
        self.steps.get(self.marks.len())
    }

    fn last_mark(&self) -> Mark {
        self.marks.last().copied().unwrap_or_default()
    }

    /// The number of steps taken that are not given.
    pub fn depth(&self) -> u32 {
        self.marks.len().saturating_sub(self.givens) as u32
    }

    pub fn discrepancies(&self) -> u32 {
        self.last_mark().discrepancies
    }

    /// The level that the engine belongs at.
    pub fn level(&self) -> u32 {
        self.last_mark().level
    }

    /// Notes that the pending step has been taken, whether or not it failed.
    pub fn advance(&mut self, level: u32, bound: i64, is_indirect: bool) {
        let (before, step) = (self.last_mark(), &mut self.steps[self.marks.len()]);
        step.is_new = false;
        let discrepancies = before.discrepancies + u32::from(!step.is_choice());
        let has_guess = before.has_guess || matches!(&step.role, Role::Refutation(conflict) if conflict.is_guess);
        self.marks.push(Mark { level, discrepancies, has_guess, bound, is_indirect });
    }

    /// Notes that the engine has gone back to `level`.
    pub fn rewind(&mut self, level: u32) {
        self.marks.truncate(if level == 0 { 0 } else { self.marks.partition_point(|mark| mark.level <= level) });
    }

    /// Drops the steps that the engine has not taken, except given ones.
    pub fn drop_pending(&mut self) {
        self.steps.truncate(self.marks.len().max(self.givens));
    }

    /// All the choices that have been taken.
    pub fn everything(&self) -> Conflict {
        let below = self.marks.len().checked_sub(1).map_or(0, |last| self.steps[last].id + 1);
        Conflict { below, ids: Vec::new(), is_guess: self.last_mark().has_guess }
    }

    /// The choices behind the engine's decisions at `levels`, and with `last` behind the last step taken too.
    pub fn trace(&self, levels: &[u32], last: bool) -> Conflict {
        let mut conflict = Conflict::default();
        let places = levels.iter().map(|&level| self.marks.partition_point(|mark| mark.level < level));
        for place in places.chain(last.then(|| self.marks.len() - 1)) {
            let (step, mark) = (&self.steps[place], self.marks[place]);
            match &step.role {
                _ if mark.is_indirect => {
                    conflict.below = conflict.below.max(step.id + 1);
                    conflict.is_guess |= mark.has_guess;
                }
                Role::Refutation(cause) => {
                    conflict.below = conflict.below.max(cause.below);
                    conflict.ids.extend(&cause.ids);
                    conflict.is_guess |= cause.is_guess;
                }
                _ => conflict.ids.push(step.id),
            }
        }
        conflict.ids.sort_unstable();
        conflict.ids.dedup();
        conflict
    }

    /// The atoms of a conflict.
    pub fn atoms<'a>(&'a self, conflict: &'a Conflict) -> impl Iterator<Item = Atom> + 'a {
        self.steps.iter().filter(|step| step.is_choice() && conflict.has(step.id)).map(|step| step.atom)
    }

    /// Ends the path, which is at a solution, with a step that fails for every choice that led to it.
    pub fn close(&mut self) {
        if let Some(place) = self.steps.iter().position(|step| matches!(step.role, Role::Decision { once: true })) {
            self.steps.truncate(place);
            self.marks.truncate(place);
        }
        self.push(Atom::FALSE, Role::Refutation(self.everything()));
    }

    /// Refutes the last choice of a conflict. With `keeps_later`, the later steps stay unless they rest on it.
    /// If that choice is given, or there is none, it hands the conflict back.
    pub fn refute(&mut self, mut conflict: Conflict, keeps_later: bool) -> Result<(), Conflict> {
        let culprit = self.steps.iter().rposition(|step| step.is_choice() && conflict.has(step.id));
        let Some(place) = culprit.filter(|&place| place >= self.givens) else { return Err(conflict) };
        let Step { atom, id, .. } = self.steps[place];
        conflict.below = conflict.below.min(id);
        conflict.ids.retain(|&other| other < id);
        self.steps[place] = Step { atom: !atom, role: Role::Refutation(conflict), is_new: true, id };
        self.marks.truncate(place);
        if !keeps_later {
            self.steps.truncate(place + 1);
            return Ok(());
        }
        let mut gone = vec![id];
        for step in self.steps.split_off(place + 1) {
            match &step.role {
                Role::Decision { once: true } => gone.push(step.id),
                Role::Refutation(cause) if gone.iter().any(|&id| cause.has(id)) => {}
                _ => self.steps.push(step),
            }
        }
        Ok(())
    }

    /// What the refutations have proved, as clauses.
    pub fn clauses(&self) -> impl Iterator<Item = impl Iterator<Item = Atom>> {
        self.steps.iter().filter_map(|step| match &step.role {
            Role::Refutation(cause) if !cause.is_guess => Some(self.atoms(cause).map(|atom| !atom).chain([step.atom])),
            _ => None,
        })
    }

    /// The atom of each step.
    pub fn all_atoms(&self) -> impl Iterator<Item = Atom> {
        self.steps.iter().map(|step| step.atom)
    }

    /// The place of each decision and then the end of the path, each with a bound on the cost of the node there.
    pub fn forks(&self) -> impl Iterator<Item = (usize, i64)> {
        let decisions = (0..self.steps.len()).filter(|&place| matches!(self.steps[place].role, Role::Decision { .. }));
        let bound = |place: usize| self.marks.get(place).or(self.marks.last()).map_or(i64::MIN, |mark| mark.bound);
        decisions.chain([self.steps.len()]).map(move |place| (place, bound(place)))
    }
}
