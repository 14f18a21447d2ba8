//! The ledger's subproblems of a proof, searched by the learning engine.
//!
//! A subproblem's atoms are only assumed, so all that is learnt in one holds in the others, and the reason
//! why it has no better solution is a nogood for every worker. The search of the whole model keeps a share of
//! the turns. It finds solutions wherever they are, and it ends the proof if the cuts were badly chosen.

use std::time::Instant;

use tenon_engine::{Engine, Nogood};
use tenon_plugin::prelude::*;

use super::Exit;
use super::complete::Complete;
use crate::board::Costs;
use crate::dive::{Dive, Diver, luby};
use crate::spread::{Left, Loan, Subproblem};
use crate::worker::Worker;

/// The conflicts without a better solution before the whole problem is cut. They show which atoms matter.
const WARM_UP: u64 = if cfg!(test) { 1 } else { 5000 };

/// How many subproblems the whole problem is cut into for each worker.
const PER_WORKER: usize = 16;

/// The conflicts after which a subproblem is cut up, if others lack work and in any case.
const PATIENCE: (u64, u64) = if cfg!(test) { (1, 1) } else { (1000, 20_000) };

/// How many it is cut into.
const PIECES: usize = 4;

/// The conflicts in subproblems for each in the whole model.
const SHARE: u64 = if cfg!(test) { 1000 } else { 4 };

/// The conflicts between two restarts are this times the Luby sequence.
const RESTART_UNIT: u64 = if cfg!(test) { 3 } else { 100 };

pub struct Parts {
    diver: Diver,
    held: Option<Held>,
    /// The best costs that the diver is guided by.
    guided_by: Option<Costs>,
    /// The conflicts in the whole model since those.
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

impl Parts {
    pub fn new(worker: &mut Worker<true>) -> Self {
        worker.shared.enrol();
        let mut diver = Diver::new(worker);
        diver.outbox = Some(Vec::new());
        Self { diver, held: None, guided_by: None, stale: 0, credit: 0 }
    }

    /// Searches until the next restart, in a subproblem or in the whole model. The engine is at a propagated root.
    pub fn take_turn(&mut self, worker: &mut Worker<true>, complete: &mut Complete) -> Result<(), Exit> {
        if let Some(best) = complete.best.as_ref().filter(|best| Some(&best.costs) != self.guided_by.as_ref()) {
            self.diver.follow(worker, best);
            (self.guided_by, self.stale, self.credit) = (Some(best.costs.clone()), 0, 0);
        }
        let shared = worker.shared;
        let borrow = || shared.borrow(&mut shared.board.lock());
        let hold = |loan| Held { loan, start: Instant::now(), conflicts: 0, restarts: 0 };
        let held = self.held.take().or_else(|| borrow().map(hold));
        let before = worker.engine.stats.failures;
        let is_due =
            |held: &Held| if held.loan.subproblem.is_whole() { self.stale >= WARM_UP } else { self.credit > 0 };
        match held {
            Some(mut held) if is_due(&held) => {
                let left = self.search(worker, &mut held)?;
                self.credit = self.credit.saturating_sub(1 + worker.engine.stats.failures - before);
                let mut facts = shared.board.lock();
                facts.broadcast(worker.index, &self.diver.outbox.replace(Vec::new()).unwrap_or_default());
                match left {
                    Some(parts) => shared.settle(&mut facts, held.loan.id, Left::Returned(parts), held.start.elapsed()),
                    None => self.held = Some(held),
                }
            }
            held => {
                self.held = held;
                complete.search(worker)?;
                let conflicts = worker.engine.stats.failures - before;
                (self.stale, self.credit) = (self.stale + conflicts, SHARE * conflicts);
            }
        }
        Ok(())
    }

    /// What is left of a subproblem, if it is to go back.
    fn search(&mut self, worker: &mut Worker<true>, held: &mut Held) -> Result<Option<Vec<Subproblem>>, Exit> {
        let atoms = held.loan.subproblem.atoms();
        let patience = if worker.shared.board.lock().is_scarce() { PATIENCE.0 } else { PATIENCE.1 };
        if atoms.is_empty() || held.conflicts >= patience {
            let wanted = if atoms.is_empty() { PER_WORKER * worker.shared.all_workers() } else { PIECES };
            let parts = divide(&mut worker.engine, atoms, wanted)?;
            (held.conflicts, self.stale) = (0, 0);
            return Ok((parts.len() > 1).then(|| parts.into_iter().map(Subproblem::at).collect()));
        }
        held.restarts += 1;
        let before = worker.engine.stats.failures;
        let dive = self.diver.dive(worker, &atoms, RESTART_UNIT * luby(held.restarts), u64::MAX)?;
        held.conflicts += worker.engine.stats.failures - before;
        match dive {
            Dive::Spent => Ok(None),
            Dive::Solution => {
                worker.hand_in()?;
                if worker.cost.is_none() { Err(Exit::Satisfied) } else { Ok(None) }
            }
            Dive::Refuted => {
                let engine = &mut worker.engine;
                let refuted = atoms.iter().copied().find(|&atom| !engine.is_true(atom)).unwrap_or(Atom::FALSE);
                let mut core =
                    engine.blame(Some(!refuted)).map_err(|fault| engine.fault(fault.source, fault.message))?;
                core.insert(0, refuted);
                self.diver.outbox.get_or_insert_default().push(Nogood { atoms: core, lbd: 1 });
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

/// The constants above are such that small models are cut up, and that their subproblems do most of the work.
#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use tenon_formats::{Data, Document};

    use crate::{Limits, Options, Problem, Seat, Solve, Status};

    /// Random clauses, about as many as can hold, over Booleans and the times of optional intervals.
    fn random_problem(rng: &mut Rng, objective: &str) -> Problem {
        let mut literal = || match rng.u32(..24) {
            0 => format!("start(t[{}], 4) < {}", rng.u32(..8), rng.u32(3..7)),
            1 => format!("start(t[{}], 4) > {}", rng.u32(..8), rng.u32(2..6)),
            _ => format!("{}x[{}]", if rng.bool() { "!" } else { "" }, rng.u32(..VARS)),
        };
        let clause = |number| format!(r#""c{number}": "{} || {} || {}","#, literal(), literal(), literal());
        let text = format!(
            r#"Model(vars: {{ "x[i in 0..<{VARS}]": Bool, "t[i in 0..<8]": Interval(size: 1, end: "0..=9", optional: true) }},
                constraints: {{ {} "machine": "no_overlap(t)" }}, {objective})"#,
            (0..VARS * 9 / 2).map(clause).collect::<String>()
        );
        let document = Document::parse("m.ron", &text).unwrap();
        Problem::new(document.flatten(&Data::default(), &[]).unwrap().model, Vec::new())
    }

    const VARS: u32 = 90;

    #[test]
    fn a_proof_by_subproblems_gives_the_ordinary_answer_across_snapshots() {
        let (mut rng, mut finished, mut statuses) = (Rng::with_seed(0), 0, Vec::new());
        let objectives = ["", r#"objective: [Maximize("count(present(a) for a in t)"), Minimize("sum(x)")]"#];
        for objective in objectives.repeat(4) {
            let problem = random_problem(&mut rng, objective);
            let options = Options { learning: Some(true), ..Options::default() };
            let ordinary = Solve::new(problem.clone(), options.clone());
            ordinary.run();
            let (mut snapshot, mut failures) = (None, 150);
            let report = loop {
                let limits = Limits { failures: Some(failures), ..Limits::default() };
                let solve = Solve::spread(problem.clone(), Options { limits, ..options.clone() }, Seat::only(1));
                snapshot.into_iter().for_each(|snapshot| solve.restore(snapshot, true).unwrap().unwrap());
                solve.run();
                finished += solve.tally(0).count;
                if solve.report().limit.is_none() {
                    break solve.report();
                }
                (snapshot, failures) = (solve.snapshot(), failures * 2);
            };
            let wanted = ordinary.report();
            assert_eq!((report.status, report.progress.objectives), (wanted.status, wanted.progress.objectives));
            statuses.push(report.status);
        }
        assert!(finished > 100, "{finished}");
        assert!(
            [Status::Satisfied, Status::Optimal, Status::Infeasible].iter().all(|status| statuses.contains(status))
        );
    }
}
