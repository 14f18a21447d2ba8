//! The goal stack with its choice points: chronological search that learns nothing.
//!
//! It lives in the engine because a constraint can run a nested solve. The stack is a linked list in an
//! arena, so a choice point saves it as one index and no depth of goals touches the call stack.

mod nested;
mod plan;

use tenon_plugin::{Atom, BoolVar, Domains, Fail, Outcome, Read};

use plan::Action;
pub use plan::Plan;

use crate::Engine;
use crate::store::NONE;

/// Chooses the decisions that complete a solution.
pub trait Brancher<const LEARN: bool> {
    /// The next decision, or `None` if nothing is open.
    fn decide(&mut self, engine: &mut Engine<LEARN>) -> Option<Decision>;

    /// Is told of each failure, before it is undone.
    fn failed(&mut self, engine: &Engine<LEARN>) {
        let _ = engine;
    }
}

/// An open atom to try before its negation.
#[derive(Clone, Copy, Debug)]
pub struct Decision {
    /// The atom.
    pub atom: Atom,
    /// Whether the negation is of no interest once the atom has led to a solution.
    pub once: bool,
}

/// Why [`GoalSearch::next`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The stack is empty: the engine is at a solution.
    Solution,
    /// No choice point is left.
    Exhausted,
    /// The failure limit was reached. The search can go on.
    Limit,
    /// The engine has halted.
    Halted,
}

#[derive(Clone, Copy)]
enum Alternative {
    Node(u32),
    Refute(Decision),
}

#[derive(Clone, Copy)]
struct Choice {
    alternative: Alternative,
    label: u64,
    top: u32,
    nodes: u32,
    frames: u32,
}

/// A search by goals, which gives one solution at a time. Each choice point has a level of the engine.
pub struct GoalSearch {
    plan: Plan,
    /// Each is a node to run and the frame below it.
    frames: Vec<(u32, u32)>,
    top: u32,
    choices: Vec<Choice>,
    /// The level at which the search began.
    base: u32,
    /// Whether the current node is finished with, and the label of the choice point to resume at.
    retreat: Option<u64>,
    at_solution: bool,
    complete: bool,
    /// Made true on each new branch. Branch and bound tightens it after each solution.
    pub cut: Atom,
    /// [`GoalSearch::next`] returns when the engine's count of failures reaches this.
    pub failure_limit: u64,
}

impl GoalSearch {
    /// Begins a search at the engine's current node, which has been propagated. It changes that node
    /// too, so open a level first if the node is wanted back.
    pub fn new<const LEARN: bool>(engine: &Engine<LEARN>, plan: Plan) -> Self {
        let mut search = Self {
            plan,
            frames: Vec::new(),
            top: NONE,
            choices: Vec::new(),
            base: engine.level(),
            retreat: None,
            at_solution: false,
            complete: true,
            cut: Atom::TRUE,
            failure_limit: u64::MAX,
        };
        search.push_operands();
        search
    }

    /// Whether nothing that ran so far can have skipped a solution.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    /// Runs to the next solution. `brancher` serves `complete()`.
    pub fn next<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, brancher: &mut impl Brancher<LEARN>) -> End {
        if std::mem::take(&mut self.at_solution) {
            let spent =
                |choice: &mut Choice| matches!(choice.alternative, Alternative::Refute(Decision { once: true, .. }));
            while self.choices.pop_if(spent).is_some() {}
            self.retreat = Some(0);
        }
        loop {
            let outcome = match self.retreat {
                Some(_) if engine.halted().is_some() => return End::Halted,
                Some(label) => {
                    while self.choices.pop_if(|choice| label != 0 && choice.label != label).is_some() {}
                    if engine.stats.failures >= self.failure_limit && !self.choices.is_empty() {
                        return End::Limit;
                    }
                    let Some(choice) = self.choices.pop() else { return End::Exhausted };
                    self.resume(choice, engine)
                }
                None if self.top != NONE => self.step(engine, brancher),
                None if engine.verify().is_ok() => {
                    self.at_solution = true;
                    return End::Solution;
                }
                None => Err(Fail(())),
            };
            if outcome.is_err() {
                engine.stats.failures += 1;
                brancher.failed(engine);
                self.retreat.get_or_insert(0);
            }
        }
    }

    #[inline]
    fn push(&mut self, node: u32) {
        self.frames.push((node, self.top));
        self.top = self.frames.len() as u32 - 1;
    }

    #[inline]
    fn push_operands(&mut self) {
        while let Some(node) = self.plan.operands.pop() {
            self.push(node);
        }
    }

    #[inline]
    fn open_choice(&mut self, alternative: Alternative, label: u64) {
        let (nodes, frames) = (self.plan.nodes.len() as u32, self.frames.len() as u32);
        self.choices.push(Choice { alternative, label, top: self.top, nodes, frames });
    }

    /// Takes the second branch, at the level that the choice point was opened from.
    #[inline]
    fn resume<const LEARN: bool>(&mut self, choice: Choice, engine: &mut Engine<LEARN>) -> Outcome {
        engine.backtrack(self.base + self.choices.len() as u32);
        engine.stats.nodes += 1;
        self.retreat = None;
        self.plan.nodes.truncate(choice.nodes as usize);
        self.frames.truncate(choice.frames as usize);
        self.top = choice.top;
        engine.impose(self.cut)?;
        match choice.alternative {
            Alternative::Node(node) => self.push(node),
            Alternative::Refute(decision) => engine.impose(!decision.atom)?,
        }
        engine.propagate()
    }

    /// Runs the node on top of the stack.
    #[inline]
    fn step<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, brancher: &mut impl Brancher<LEARN>) -> Outcome {
        let (index, below) = self.frames[self.top as usize];
        let node = &self.plan.nodes[index as usize];
        let (source, safe) = (node.source, node.safe);
        if matches!(node.action, Action::Complete) {
            // It stays on the stack for as long as it finds something to decide.
            if let Some(decision) = brancher.decide(engine) {
                self.open_choice(Alternative::Refute(decision), 0);
                return engine.decide(decision.atom);
            }
        }
        self.top = below;
        match node.action.clone() {
            Action::Done | Action::Complete => return Ok(()),
            Action::And(first, second) => {
                self.push(second);
                self.push(first);
                return Ok(());
            }
            Action::Or(first, second, label) => {
                self.open_choice(Alternative::Node(second), label);
                engine.push_level();
                engine.stats.nodes += 1;
                self.push(first);
                return Ok(());
            }
            Action::Fail(label) => {
                self.complete &= safe;
                self.retreat = Some(label);
                return Err(Fail(()));
            }
            Action::Atom(atom) if !engine.knows(atom) => {
                return Err(engine.fault(source, "returned a step on a variable that does not exist"));
            }
            Action::Atom(atom) => {
                self.complete &= safe || engine.is_true(atom);
                engine.impose(atom)?;
            }
            Action::Post(posting) => {
                self.complete &= safe;
                engine.source = source;
                engine.post_foreign(BoolVar::TRUE, posting)?;
            }
            Action::Goal(goal) => {
                let safe = goal.table().complete;
                engine.emitted.clear();
                engine.source = source;
                engine.goal_pruned = false;
                let outcome = engine.execute_goal(&goal, source);
                self.complete &= safe || (outcome.is_ok() && !engine.goal_pruned);
                outcome?;
                if engine.emitted.drain(..).try_for_each(|op| self.plan.add(op, source, safe, Some(index))).is_none() {
                    return Err(engine.fault(source, "returned a malformed step"));
                }
                self.push_operands();
            }
        }
        engine.propagate()
    }
}
