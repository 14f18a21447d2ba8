//! A random search tree without learning, in which every node is checked against the solutions.

use fastrand::Rng;
use tenon_engine::Engine;
use tenon_extract::Mapping;
use tenon_plugin::prelude::*;

use super::Defect;
use super::subject::{Subject, fault};

/// A defect, and what was seen of it.
pub type Symptom = (Defect, String);

/// Searches the whole tree, and tells causes apart by going straight to the bad node again in a new engine.
/// With `spares_guard`, the last variable is never branched on.
pub fn walk(subject: &Subject, spares_guard: bool, seed: u64) -> Result<(), Symptom> {
    let Some(mut walk) = Walk::new(subject, spares_guard)? else { return Ok(()) };
    let everything = Vec::from_iter(0..subject.solutions.len());
    let explored = walk.visit(&[], &everything).and_then(|alive| walk.explore(alive, &mut Rng::with_seed(seed)));
    let Err((defect, seen)) = explored else { return Ok(()) };

    let path = walk.path;
    let replay = |trusts_idempotency: bool| -> Result<(), Symptom> {
        let Some(mut walk) = Walk::new(subject, spares_guard)? else { return Ok(()) };
        if !trusts_idempotency && walk.engine.distrust_idempotency().is_err() {
            return Ok(());
        }
        path.iter().try_fold(Some(everything.clone()), |alive, atoms| match alive {
            Some(alive) => walk.visit(atoms, &alive),
            None => Ok(None),
        })?;
        Ok(())
    };
    let steps: Vec<_> = path[1..].iter().map(|atoms| subject.show_atoms(atoms)).collect();
    let seen = if steps.is_empty() {
        format!("at the root, {seen}")
    } else {
        format!("after {}, {seen}", steps.join(", then "))
    };
    Err(if replay(true).is_ok() {
        (Defect::StateNotRestored, format!("{seen}; but only if another branch was searched before"))
    } else if defect == Defect::MissedWakeUp && replay(false).is_ok() {
        (Defect::FalseIdempotency, seen)
    } else {
        (defect, seen)
    })
}

struct Walk<'a> {
    subject: &'a Subject,
    engine: Engine<false>,
    mapping: Mapping,
    /// The variables to branch on.
    variables: Vec<IntVar>,
    /// For each solution, the atoms that spell it.
    solutions: Vec<Vec<Atom>>,
    /// The atoms imposed at each level. The first level has none.
    path: Vec<Vec<Atom>>,
}

/// The solutions below a node, or `None` if it failed.
type Alive = Option<Vec<usize>>;

impl<'a> Walk<'a> {
    /// `None` if the root rightly fails.
    fn new(subject: &'a Subject, spares_guard: bool) -> Result<Option<Self>, Symptom> {
        let (engine, mapping) =
            subject.engine().map_err(|message| (Defect::Fault, format!("at the root, it {message}")))?;
        let Some(mapping) = mapping else {
            let lost = |solution| format!("it fails at the root, although {} is a solution", subject.show(solution));
            return subject.solutions.first().map_or(Ok(None), |solution| Err((Defect::LostSolution, lost(solution))));
        };
        let mut variables = mapping.declared(&subject.model);
        variables.truncate(variables.len() - usize::from(spares_guard));
        let solutions = subject.solutions.iter().map(|solution| mapping.atoms(&solution.into())).collect();
        Ok(Some(Self { subject, engine, mapping, variables, solutions, path: Vec::new() }))
    }

    fn explore(&mut self, alive: Alive, rng: &mut Rng) -> Result<(), Symptom> {
        let (Some(alive), Some(first)) = (alive, self.random_atom(rng)) else { return Ok(()) };
        // Two changes at once are what other constraints cause, and demons must cope with.
        let branches = match self.random_atom(rng).filter(|_| rng.u32(..4) == 0) {
            Some(second) => vec![vec![first, second], vec![first, !second], vec![!first]],
            None => vec![vec![first], vec![!first]],
        };
        let level = self.engine.level();
        for atoms in branches {
            let below = self.visit(&atoms, &alive)?;
            self.explore(below, rng)?;
            self.engine.backtrack(level);
            self.path.pop();
        }
        Ok(())
    }

    fn open(&self) -> Vec<IntVar> {
        self.variables.iter().copied().filter(|&x| self.engine.is_open(x)).collect()
    }

    fn random_atom(&self, rng: &mut Rng) -> Option<Atom> {
        let x = rng.choice(self.open())?;
        let value = rng.choice(Vec::from_iter(self.engine.values(x)))?;
        let atom = if rng.bool() && value < self.engine.max(x) { x.at_most(value) } else { x.is(value) };
        Some(if rng.bool() { atom } else { !atom })
    }

    fn allows(&self, solution: usize) -> bool {
        !self.solutions[solution].iter().any(|&atom| self.engine.is_false(atom))
    }

    /// Opens a level with `atoms` in it, and checks what propagation makes of them.
    fn visit(&mut self, atoms: &[Atom], above: &[usize]) -> Result<Alive, Symptom> {
        self.path.push(atoms.to_vec());
        self.engine.push_level();
        if atoms.iter().try_for_each(|&atom| self.engine.impose(atom)).is_err() {
            return Ok(None);
        }
        let alive: Vec<_> =
            above.iter().copied().filter(|&solution| atoms.is_empty() || self.allows(solution)).collect();
        let outcome = self.engine.propagate();
        if !self.survives(outcome, &alive)? {
            return Ok(None);
        }

        let before = self.sizes();
        let outcome = self.engine.wake_plugins();
        if !self.survives(outcome, &alive)? || self.sizes() != before {
            let news = if outcome.is_ok() { "prunes more" } else { "fails" };
            return Err((Defect::MissedWakeUp, format!("nothing is left to run, yet another `propagate` {news}")));
        }

        if alive.is_empty() && self.open().is_empty() {
            let values = self.subject.show(&self.mapping.solution(&self.engine));
            return Err((Defect::AcceptedNonSolution, format!("it accepts {values}, which is no solution")));
        }
        Ok(Some(alive))
    }

    /// Whether the node is still there after a propagation that had to keep the solutions in `alive`.
    fn survives(&self, outcome: Outcome, alive: &[usize]) -> Result<bool, Symptom> {
        if let Some(message) = fault(&self.engine) {
            return Err((Defect::Fault, format!("it {message}")));
        }
        let Some(&lost) = alive.iter().find(|&&solution| outcome.is_err() || !self.allows(solution)) else {
            return Ok(outcome.is_ok());
        };
        Err((
            Defect::LostSolution,
            format!("it rules out the solution {}", self.subject.show(&self.subject.solutions[lost])),
        ))
    }

    fn sizes(&self) -> Vec<u64> {
        self.open().into_iter().map(|x| self.engine.size(x)).collect()
    }
}
