//! The relaxation as a constraint of the engine. It runs after all others.

use std::cell::RefCell;
use std::rc::Rc;

use tenon_lp::Status;
use tenon_plugin::prelude::*;

use crate::changes::Changes;
use crate::column::Column;
use crate::program::Program;
use crate::proof::Proofs;

/// The most work for one node. A solve that needs more still bounds the cost, and the next node goes on with it.
pub const NODE_WORK: u64 = 5_000_000;

/// What the constraint and the search share.
pub struct Shared {
    /// While the search has borrowed it, the constraint only notes changes.
    pub program: RefCell<Program>,
    pub changes: RefCell<Changes>,
    pub proofs: RefCell<Proofs>,
    /// The cost's ceiling in the last conclusion, if no solve has come since.
    pub concluded: std::cell::Cell<Option<Option<i128>>>,
}

impl Shared {
    /// Solves the program unless its last answer stands, and propagates what follows.
    pub fn update(&self, program: &mut Program, cx: &mut impl Domains, work: u64) -> Outcome {
        let is_root = !cx.explains();
        program.follow(cx, &mut self.changes.borrow_mut(), is_root);
        let status = match program.status {
            Some(Status::Optimal) => Status::Optimal,
            _ => {
                self.concluded.set(None);
                program.solve(program.cutoff(cx), work, is_root)
            }
        };
        let ceiling = program.ceiling(cx);
        let is_news = self.concluded.replace(Some(ceiling)) != Some(ceiling);
        let outcome = match status {
            Status::Infeasible => self.proofs.borrow_mut().conclude(program, cx, true),
            _ if is_news && ceiling.is_some() => self.proofs.borrow_mut().conclude(program, cx, false),
            _ => Ok(()),
        };
        program.charge(cx);
        outcome
    }
}

pub struct LinearRelaxation(pub Rc<Shared>);

impl Scope for LinearRelaxation {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.0.changes.borrow().groups.iter().all(|group| group.var.all_vars(test))
    }
}

impl Constraint for LinearRelaxation {
    /// It only repeats what the other constraints say.
    fn holds(&self, _: &impl Values) -> bool {
        true
    }

    fn post(&mut self, cx: &mut impl Post) {
        let program = self.0.program.borrow();
        for (tag, group) in self.0.changes.borrow().groups.iter().enumerate() {
            let is_number = |&column: &u32| matches!(program.columns[column as usize], Column::Number(_));
            if group.columns.iter().all(is_number) { cx.on_range(group.var, tag) } else { cx.on_domain(group.var, tag) }
        }
        cx.when_max(program.objective.as_ref().map(|objective| objective.cost));
        cx.set_priority(Priority::Last);
    }

    /// The domains may have changed since the program was made, with no demon told.
    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        let count = self.0.changes.borrow().groups.len();
        (0..count).for_each(|group| self.0.changes.borrow_mut().note(group));
        self.propagate(cx)
    }

    fn demon(&mut self, cx: &mut impl Domains, tag: usize, _: &Delta) -> Outcome {
        self.0.changes.borrow_mut().note(tag);
        cx.push();
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.0.program.try_borrow_mut().map_or(Ok(()), |mut program| self.0.update(&mut program, cx, NODE_WORK))
    }

    fn explain(&self, _: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        self.0.proofs.borrow_mut().explain(token, atom, why);
    }
}
