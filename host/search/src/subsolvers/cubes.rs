//! Cube and conquer (Heule, Kullmann, Wieringa and Biere, 2011): CDCL in the ledger's subproblems of a proof.
//!
//! A subproblem's atoms are only assumed, so all that is learnt in one holds in the others, and the reason
//! why it has no better solution is a nogood for every worker. The search of the whole model keeps a share of
//! the turns. It finds solutions wherever they are, and it ends the proof if the cuts were badly chosen.

use std::time::Instant;

use tenon_engine::{Engine, Nogood};
use tenon_plugin::prelude::*;

use crate::cdcl::{self, Cdcl, RunEnd};
use crate::distributed::{Left, Loan, Process, Subproblem};
use crate::restarts::luby;
use crate::subsolver::Main;
use crate::worker::{Exit, Worker};

pub struct Cubes<'a> {
    process: &'a Process,
    /// Made for the first turn.
    cdcl: Option<Cdcl>,
    held: Option<Held>,
    /// The conflicts in the whole model since the incumbent changed.
    stale: u64,
    /// The conflicts that subproblems may have before it is the whole model's turn.
    credit: u64,
}

struct Held {
    loan: Loan,
    start: Instant,
    conflicts: u64,
    restarts: u64,
}

impl<'a> Cubes<'a> {
    pub fn new(process: &'a Process) -> Self {
        process.enrol();
        Self { process, cdcl: None, held: None, stale: 0, credit: 0 }
    }

    /// Searches until the next restart, in a subproblem or by `whole` in the whole model.
    pub fn take_turn(
        &mut self,
        main: &mut Main,
        whole: impl FnOnce(&mut Main) -> Result<(), Exit>,
    ) -> Result<(), Exit> {
        let (parameters, before) = (main.worker.parameters(), main.worker.engine.stats.failures);
        if self.cdcl.get_or_insert_with(|| Cdcl::new(&mut main.worker)).follow_incumbent(&main.worker) {
            (self.stale, self.credit) = (0, 0);
        }
        let hold = |loan| Held { loan, start: Instant::now(), conflicts: 0, restarts: 0 };
        let held = self.held.take().or_else(|| self.process.borrow(false).map(hold));
        let is_due = |held: &Held| match held.loan.subproblem.is_whole() {
            true => self.stale >= parameters.cube_warm_up,
            false => self.credit > 0,
        };
        match held {
            Some(mut held) if is_due(&held) => {
                let left = self.search(&mut main.worker, &mut held)?;
                self.credit = self.credit.saturating_sub(1 + main.worker.engine.stats.failures - before);
                match left {
                    Some(cubes) => self.process.settle(held.loan.id, Left::Returned(cubes), held.start.elapsed()),
                    None => self.held = Some(held),
                }
            }
            held => {
                self.held = held;
                whole(main)?;
                let conflicts = main.worker.engine.stats.failures - before;
                (self.stale, self.credit) = (self.stale + conflicts, parameters.cube_share * conflicts);
            }
        }
        Ok(())
    }

    /// What is left of a subproblem, if it is to go back.
    fn search(&mut self, worker: &mut Worker<true>, held: &mut Held) -> Result<Option<Vec<Subproblem>>, Exit> {
        let (atoms, parameters) = (held.loan.subproblem.atoms(), worker.parameters());
        let allowed = if self.process.is_scarce() { parameters.cube_conflicts.0 } else { parameters.cube_conflicts.1 };
        if atoms.is_empty() || held.conflicts >= allowed {
            let at_first = parameters.cubes_per_worker * worker.shared.all_workers;
            let wanted = if atoms.is_empty() { at_first } else { parameters.cube_pieces };
            let cubes = divide(&mut worker.engine, atoms, wanted)?;
            (held.conflicts, self.stale) = (0, 0);
            return Ok((cubes.len() > 1).then(|| cubes.into_iter().map(Subproblem::at).collect()));
        }
        held.restarts += 1;
        let (before, cdcl) = (worker.engine.stats.failures, self.cdcl.get_or_insert_with(|| Cdcl::new(worker)));
        let end = cdcl.run(worker, &atoms, parameters.cube_restart_unit * luby(held.restarts), u64::MAX)?;
        held.conflicts += worker.engine.stats.failures - before;
        match end {
            RunEnd::Spent => Ok(None),
            RunEnd::Solution => worker.hand_in_or_finish().map(|()| None),
            RunEnd::Refuted => {
                let mut core = cdcl::core(&mut worker.engine, &atoms)?;
                core.rotate_right(1);
                worker.outbox.get_or_insert_default().push(Nogood { atoms: core, lbd: 1 });
                Ok(Some(Vec::new()))
            }
        }
    }
}

/// Cuts every subproblem under `root` on its most active atom until there are enough. It fails if the root does.
fn divide(engine: &mut Engine<true>, root: Vec<Atom>, wanted: usize) -> Result<Vec<Vec<Atom>>, Fail> {
    let mut paths = vec![root];
    loop {
        let count = paths.len();
        for path in std::mem::take(&mut paths) {
            match cut_at(engine, &path)? {
                Some(atom) => paths.extend([atom, !atom].map(|half| [&path[..], &[half]].concat())),
                None => paths.push(path),
            }
        }
        if paths.len() == count || paths.len() >= wanted {
            return Ok(paths);
        }
    }
}

/// The atom to cut on at the end of `path`. `None` if nothing is active there, or the path fails.
fn cut_at(engine: &mut Engine<true>, path: &[Atom]) -> Result<Option<Atom>, Fail> {
    engine.backtrack(0);
    for &atom in path {
        if engine.is_false(atom) {
            return Ok(None);
        }
        if !engine.is_true(atom) && engine.decide(atom).is_err() {
            return engine.recover(|_| {}).map(|()| None);
        }
    }
    // An atom and its negation are two halves only where their variable is present.
    Ok(engine.most_active().map(|atom| {
        let present = engine.presence(IntVar::from_parts(atom.side(), 0));
        if engine.is_true(present) { atom } else { present.atom() }
    }))
}
