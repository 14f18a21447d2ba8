//! A linear relaxation for the learning engine. It bounds the cost, proves by counting, and shows where good solutions lie.
//!
//! Call [`Engine::record_statements`] before extraction, and [`Relaxation::attach`] after it. From then on the engine solves
//! the relaxation whenever all other propagation has ended. The handle is only needed for cuts and for advice on branching.

mod branching;
mod build;
mod changes;
mod column;
mod cuts;
mod pool;
mod program;
mod proof;
mod propagator;
mod root;
mod row;

use std::cell::{Cell, RefCell, RefMut};
use std::rc::Rc;

use tenon_engine::Engine;
use tenon_lp::Status;
use tenon_plugin::prelude::*;

pub use branching::Branch;
use changes::Changes;
use column::Column;
use program::Program;
use proof::Proofs;
use propagator::{LinearRelaxation, NODE_WORK, Shared};

/// The relaxation that is attached to one engine.
pub struct Relaxation {
    shared: Rc<Shared>,
    rounds: root::Rounds,
}

/// A bound that keeps a column at the whole value that it has in the relaxation's point.
#[derive(Clone, Copy, Debug)]
pub struct WholeValue {
    /// The bound.
    pub atom: Atom,
    /// Whether the column has only one other value.
    pub is_binary: bool,
    /// The magnitude of its reduced cost.
    pub price: f64,
}

impl Relaxation {
    /// Relaxes the statements that the engine has recorded, and posts the result. `cost` is what the search minimises. The
    /// engine is at a propagated root, and keeps its variables. `None` if nothing of the model is linear.
    pub fn attach(engine: &mut Engine<true>, cost: Option<IntVar>) -> Option<Self> {
        let statements = engine.take_statements();
        let mut program = Program::new(build::formulate(engine, &statements, cost), engine.control.clone());
        program.charge(engine);
        if program.pool.rows.is_empty() && program.structures.is_empty() {
            return None;
        }
        program.structures.iter_mut().for_each(|structure| structure.refresh(engine, &program.root));
        let shared = Rc::new(Shared {
            changes: RefCell::new(Changes::new(&program.columns, engine)),
            proofs: RefCell::new(Proofs::new(program.columns.len(), engine)),
            program: RefCell::new(program),
            concluded: Cell::new(None),
        });
        engine.post(LinearRelaxation(shared.clone()));
        Some(Self { rounds: root::Rounds::new(&shared), shared })
    }

    /// The program with an optimal point for the engine's present node, if it has one.
    fn solved(&self, engine: &mut Engine<true>) -> Option<RefMut<'_, Program>> {
        let (mut program, is_root) = (self.shared.program.borrow_mut(), engine.level() == 0);
        program.follow(engine, &mut self.shared.changes.borrow_mut(), is_root);
        if matches!(program.status, None | Some(Status::Unfinished)) {
            let cutoff = program.cutoff(engine);
            self.shared.concluded.set(None);
            program.solve(cutoff, NODE_WORK, is_root);
            program.charge(engine);
        }
        (program.status == Some(Status::Optimal)).then_some(program)
    }

    /// The least cost of a solution at the present node, which is proved in exact integers. It is `i64::MAX` if the node has
    /// no solution.
    pub fn bound(&self, engine: &mut Engine<true>) -> i64 {
        drop(self.solved(engine));
        let (program, mut proofs) = (&mut *self.shared.program.borrow_mut(), self.shared.proofs.borrow_mut());
        let is_ray = program.status == Some(Status::Infeasible);
        match program.ceiling(engine) {
            None if !is_ray => return -tenon_plugin::LIMIT,
            ceiling if !is_ray && self.shared.concluded.get() == Some(ceiling) => {}
            _ => {
                self.shared.concluded.set(None);
                proofs.combine(program, engine, is_ray);
            }
        }
        proofs.bound
    }

    /// Runs `body` without solving the relaxation, as on the way to a node that is known already.
    pub fn paused<T>(&self, body: impl FnOnce() -> T) -> T {
        let _busy = self.shared.program.borrow_mut();
        body()
    }

    /// The branch that is best for a proof, unless the point is whole or there is none.
    pub fn branch(&self, engine: &mut Engine<true>) -> Option<Branch> {
        let mut program = self.solved(engine)?;
        let cutoff = program.cutoff(engine);
        let branch = program.best_branch(cutoff);
        program.charge(engine);
        branch
    }

    /// The branch that `rate` likes best, for a dive.
    pub fn branch_by(&self, engine: &mut Engine<true>, mut rate: impl FnMut(&Branch) -> f64) -> Option<Branch> {
        let mut program = self.solved(engine)?;
        let rated = program.candidates().into_iter().map(|column| (rate(&program.branch_on(column)), column));
        let (_, column) = rated.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(program.branch_on(column))
    }

    /// The open atoms that put each column with a whole value at that value. Those that make a choice come first, and those
    /// of the widest columns last. Empty if there is no point.
    pub fn whole_values(&self, engine: &mut Engine<true>) -> Vec<WholeValue> {
        let Some(program) = self.solved(engine) else { return Vec::new() };
        let mut ranked = [const { Vec::new() }; 3];
        for column in program.live.iter().map(|&column| column as usize) {
            let ([lower, upper], value) = (program.bounds[column], program.values[column]);
            let (whole, own) = ((value.round() as i64).clamp(lower, upper), program.columns[column]);
            if lower < upper && (value - whole as f64).abs() <= program::FRACTIONAL && !matches!(own, Column::Hidden) {
                let (is_binary, price) = (program.is_binary(column), program.lp.reduced_cost(column).abs());
                let bounds =
                    [(whole > lower).then(|| own.bound(false, whole)), (whole < upper).then(|| own.bound(true, whole))];
                let rank = if is_binary { usize::from(whole == lower) } else { 2 };
                ranked[rank].extend(bounds.into_iter().flatten().map(|atom| WholeValue { atom, is_binary, price }));
            }
        }
        engine.effort += program.live.len() as u64 / 8;
        ranked.concat()
    }

    /// The number of columns that the root has not dropped.
    pub fn width(&self) -> usize {
        self.shared.program.borrow().live.len()
    }

    /// For tests: a row or cut that a solution violates, given its values and truths. Rows with columns that have no variable are not looked at.
    pub fn violated_row(&self, value: impl Fn(IntVar) -> i64, satisfies: impl Fn(Atom) -> bool) -> Option<String> {
        let program = self.shared.program.borrow();
        let value = |column: u32| match program.columns[column as usize] {
            Column::Number(x) => Some(i128::from(value(x))),
            Column::Truth(atom) => Some(satisfies(atom).into()),
            Column::Hidden => None,
        };
        let is_violated = |row: &&row::Row| {
            let activity = row
                .terms
                .iter()
                .map(|&(column, factor)| Some(i128::from(factor) * value(column)?))
                .sum::<Option<i128>>();
            activity.is_some_and(|activity| {
                activity < row.bounds[0].into() && row.bound(0).is_some()
                    || activity > row.bounds[1].into() && row.bound(1).is_some()
            })
        };
        let row = program.pool.rows.iter().find(is_violated)?;
        let terms: Vec<_> =
            row.terms.iter().map(|&(column, factor)| (factor, program.columns[column as usize])).collect();
        Some(format!("{:?} {terms:?} within {:?}", row.role, row.bounds))
    }
}
